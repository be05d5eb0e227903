//! The standard streams, and what a stream's descriptor tells about whether a read would block.

use crate::system::file::{File, FileKind, Standard};
use crate::system::os;
use core::ffi::c_int;
use core::mem::MaybeUninit;

pub fn standard_stream(which: Standard) -> *mut libc::FILE {
    // SAFETY: no thread may set these variables while another uses stdio.
    unsafe {
        match which {
            Standard::Input => os::stdin,
            Standard::Output => os::stdout,
            Standard::Error => os::stderr,
        }
    }
}

/// Every stream is binary here.
pub fn make_binary(_: File) {}

pub fn kind(file: File) -> FileKind {
    let mut status = MaybeUninit::uninit();
    // SAFETY: the file is open, and the status is read only once it has been written.
    unsafe {
        if os::fstat(file.descriptor(), status.as_mut_ptr()) != 0 {
            return FileKind::Unknown;
        }
        match status.assume_init().st_mode & libc::S_IFMT {
            libc::S_IFREG | libc::S_IFBLK => FileKind::Stored,
            libc::S_IFIFO => FileKind::Live,
            libc::S_IFSOCK if gives_single_bytes(file.descriptor()) => FileKind::Live,
            _ => FileKind::Unknown,
        }
    }
}

/// Whether a read of the socket returns as soon as one byte is there. `SO_RCVLOWAT` can make it
/// wait for more than have arrived.
fn gives_single_bytes(socket: c_int) -> bool {
    let (mut least, mut size): (c_int, _) = (0, size_of::<c_int>() as libc::socklen_t);
    let value = (&raw mut least).cast();
    // SAFETY: the size is that of the value.
    unsafe { libc::getsockopt(socket, libc::SOL_SOCKET, libc::SO_RCVLOWAT, value, &mut size) };
    least == 1
}

pub fn arrived(file: File, patient: bool) -> usize {
    const MOMENT_MS: c_int = 1;
    let mut poll = libc::pollfd { fd: file.descriptor(), events: libc::POLLIN, revents: 0 };
    let mut count: c_int = 0;
    // SAFETY: each call writes only the value that it is given.
    unsafe {
        libc::poll(&mut poll, 1, if patient { MOMENT_MS } else { 0 });
        libc::ioctl(poll.fd, libc::FIONREAD, &mut count);
    }
    // Once the writer has gone, no read can block, so any amount may be read. But a socket reports
    // an error only once, so after an error the rest is left for the read that stock would make.
    let has_ended = poll.revents & (libc::POLLHUP | libc::POLLERR) == libc::POLLHUP;
    if has_ended { usize::MAX } else { count.max(0) as usize }
}
