//! The seven calls that resemble zlib's `gz` family.

use super::bzfile::*;
use super::handle::Handle;
use super::types::*;
use crate::system::{File, Standard, fopen, standard_stream};
use core::ffi::{CStr, c_char, c_int, c_void};
use core::ptr::null_mut;
use libc::FILE;
use quickbz2_core::Boxed;

/// # Safety
/// `file` is open, and is not used again.
unsafe fn close_unless_standard(file: *mut FILE) {
    // SAFETY: the caller promises that `file` is open, and is not used again.
    unsafe {
        if File::new(file).is_some_and(|file| !file.is_stdin_or_stdout()) {
            libc::fclose(file);
        }
    }
}

/// Opens a handle as `mode` says. `open_file` gets whether that is for writing, and the mode for
/// stdio.
///
/// # Safety
/// `mode` is null or a C string. `open_file` gives null or an open file.
unsafe fn open(
    mode: *const c_char,
    open_file: impl FnOnce(bool, *const c_char) -> *mut FILE,
) -> *mut BZFILE {
    if mode.is_null() {
        return null_mut();
    }
    let (mut writing, mut small, mut level) = (false, 0, 9);
    // SAFETY: `mode` is not null, so the caller promises that it is a C string.
    for &letter in unsafe { CStr::from_ptr(mode) }.to_bytes() {
        match letter {
            b'r' | b'w' => writing = letter == b'w',
            b's' => small = 1,
            b'0'..=b'9' => level = c_int::from(letter - b'0').max(1),
            _ => {}
        }
    }
    let file = open_file(writing, if writing { c"wb" } else { c"rb" }.as_ptr());
    // SAFETY: the file is null or open, and on failure nothing else holds it.
    unsafe {
        File::new(file).into_iter().for_each(File::make_binary);
        let handle = if writing {
            BZ2_bzWriteOpen(null_mut(), file, level, 0, 0)
        } else {
            BZ2_bzReadOpen(null_mut(), file, 0, small, null_mut(), 0)
        };
        if handle.is_null() && !file.is_null() {
            close_unless_standard(file);
        }
        handle
    }
}

/// Opens a file, or standard input or output if path is null or empty. In mode, 'r' reads, 'w'
/// writes, a digit is the level, and 's' saves memory when reading. Gives null on failure.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzopen(path: *const c_char, mode: *const c_char) -> *mut BZFILE {
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe {
        open(mode, |writing, mode| match path.as_ref() {
            None | Some(0) if writing => standard_stream(Standard::Output),
            None | Some(0) => standard_stream(Standard::Input),
            Some(_) => fopen(path, mode),
        })
    }
}

/// Like BZ2_bzopen, on a descriptor, which BZ2_bzclose will close.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzdopen(fd: c_int, mode: *const c_char) -> *mut BZFILE {
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe { open(mode, |_, mode| libc::fdopen(fd, mode)) }
}

/// Reads up to len bytes, and returns how many: 0 after the end of the first stream, and -1 on an
/// error.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzread(b: *mut BZFILE, buf: *mut c_void, len: c_int) -> c_int {
    let mut code = BZ_OK;
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe {
        if b.cast::<Handle>().as_ref().is_some_and(|handle| handle.last_code == BZ_STREAM_END) {
            return 0;
        }
        let count = BZ2_bzRead(&mut code, b, buf, len);
        if code < 0 { -1 } else { count }
    }
}

/// Compresses len bytes into the file. Returns len, or -1 on an error.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzwrite(b: *mut BZFILE, buf: *mut c_void, len: c_int) -> c_int {
    let mut code = BZ_OK;
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe { BZ2_bzWrite(&mut code, b, buf, len) };
    if code < 0 { -1 } else { len }
}

/// Does nothing, and gives 0.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub extern "system" fn BZ2_bzflush(b: *mut BZFILE) -> c_int {
    let _ = b;
    0
}

/// Ends the stream, frees the handle, and closes the file unless it is standard input or output.
/// It cannot report an error: to learn of one, use BZ2_bzWriteClose.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzclose(b: *mut BZFILE) {
    if b.is_null() {
        return;
    }
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    // A closed handle is not used again, so its box can be taken back.
    let mut handle = unsafe { Boxed::from_raw(b.cast::<Handle>()) };
    let _unreportable = handle.finish(false);
    // SAFETY: the handle's file is open, and nothing uses it after this call.
    unsafe { close_unless_standard(handle.file.as_ptr()) };
}

/// Gives the name of the handle's last error, and sets *errnum to its code, or to 0 if it had none.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzerror(b: *mut BZFILE, errnum: *mut c_int) -> *const c_char {
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    let code = unsafe { b.cast::<Handle>().as_ref() }
        .map_or(BZ_PARAM_ERROR, |handle| handle.last_code.min(BZ_OK));
    // SAFETY: the C caller promises that `errnum` is null or writable.
    unsafe { set(errnum, code) };
    let name = match code {
        BZ_SEQUENCE_ERROR => c"SEQUENCE_ERROR",
        BZ_PARAM_ERROR => c"PARAM_ERROR",
        BZ_MEM_ERROR => c"MEM_ERROR",
        BZ_DATA_ERROR => c"DATA_ERROR",
        BZ_DATA_ERROR_MAGIC => c"DATA_ERROR_MAGIC",
        BZ_IO_ERROR => c"IO_ERROR",
        BZ_UNEXPECTED_EOF => c"UNEXPECTED_EOF",
        _ => c"OK",
    };
    name.as_ptr()
}
