//! The C runtime's streams, and what their handles tell about whether a read would block.

use super::OsHandle;
use crate::system::file::{File, FileKind, Standard};
use core::ffi::{c_int, c_uint, c_void};
use core::ptr::null_mut;

unsafe extern "C" {
    fn __acrt_iob_func(descriptor: c_uint) -> *mut libc::FILE;
    fn _setmode(descriptor: c_int, mode: c_int) -> c_int;
}

#[link(name = "kernel32")]
unsafe extern "system" {
    fn GetFileType(file: OsHandle) -> u32;
    safe fn GetLastError() -> u32;
    fn PeekNamedPipe(
        pipe: OsHandle,
        buffer: *mut c_void,
        room: u32,
        copied: *mut u32,
        available: &mut u32,
        left_in_message: *mut u32,
    ) -> c_int;
    safe fn SwitchToThread() -> c_int;
}

pub fn standard_stream(which: Standard) -> *mut libc::FILE {
    // SAFETY: the runtime has these three streams.
    unsafe { __acrt_iob_func(which as c_uint) }
}

/// The file's descriptor, if it has one. The standard streams of a program without a console have
/// none, and the C runtime ends a process that passes it an invalid descriptor.
fn descriptor(file: File) -> Option<c_int> {
    Some(file.descriptor()).filter(|&descriptor| descriptor >= 0)
}

/// Puts the file in binary mode. Text mode would change line ends, and take byte 26 for the end of
/// the file.
pub fn make_binary(file: File) {
    if let Some(descriptor) = descriptor(file) {
        // Flush first, so that text that the program has buffered is still written in text mode.
        if file.as_ptr() == standard_stream(Standard::Output) {
            file.flush();
        }
        // SAFETY: the descriptor is open.
        unsafe { _setmode(descriptor, libc::O_BINARY) };
    }
}

fn handle(file: File) -> OsHandle {
    // SAFETY: the descriptor is open.
    descriptor(file).map_or(null_mut(), |open| unsafe { libc::get_osfhandle(open) } as OsHandle)
}

pub fn kind(file: File) -> FileKind {
    const DISK: u32 = 1;
    const PIPE: u32 = 3;
    // SAFETY: the call only fails on a handle that is not valid.
    match unsafe { GetFileType(handle(file)) } {
        DISK => FileKind::Stored,
        PIPE => FileKind::Live,
        _ => FileKind::Unknown,
    }
}

pub fn arrived(file: File, patient: bool) -> usize {
    const BROKEN_PIPE: u32 = 109;
    let peek = || {
        let (pipe, mut count) = (handle(file), 0);
        // SAFETY: the call writes only the count.
        match unsafe { PeekNamedPipe(pipe, null_mut(), 0, null_mut(), &mut count, null_mut()) } {
            // Once the writer has gone, no read can block, so any amount may be read.
            0 if GetLastError() == BROKEN_PIPE => usize::MAX,
            _ => count as usize,
        }
    };
    match peek() {
        // A wait on a pipe cannot time out, and the shortest sleep is 15 ms, so this only yields.
        0 if patient => {
            SwitchToThread();
            peek()
        }
        count => count,
    }
}
