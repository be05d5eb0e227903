//! Any system without a file of its own, such as Android, NetBSD, OpenBSD or illumos.
//!
//! This module uses only POSIX and the function that locates `errno`. It starts no threads.

use super::Errno;
use super::file::{File, FileKind, Standard};
use core::ffi::{CStr, c_int};
use core::ptr::null_mut;
use core::sync::atomic::{AtomicPtr, Ordering::SeqCst};
use libc::FILE;
use quickbz2_core::Tier;

pub use libc::fopen;

#[link(name = "c")]
unsafe extern "C" {
    #[cfg_attr(
        any(target_os = "android", target_os = "netbsd", target_os = "openbsd"),
        link_name = "__errno"
    )]
    #[cfg_attr(any(target_os = "illumos", target_os = "solaris"), link_name = "___errno")]
    #[cfg_attr(target_vendor = "apple", link_name = "__error")]
    #[cfg_attr(target_os = "aix", link_name = "_Errno")]
    #[cfg_attr(target_os = "cygwin", link_name = "__errno")]
    #[cfg_attr(target_os = "haiku", link_name = "_errnop")]
    #[cfg_attr(target_os = "nto", link_name = "__get_errno_ptr")]
    pub fn __errno_location() -> *mut c_int;
}

pub use __errno_location as errno_location;

pub fn is_privileged() -> bool {
    // SAFETY: these calls have no preconditions.
    unsafe { libc::getuid() != libc::geteuid() || libc::getgid() != libc::getegid() }
}

pub fn best_tier() -> Tier {
    Tier::best()
}

pub fn usable_cpus() -> usize {
    1
}

/// A stream of our own on the standard descriptor, or null if that is closed. The program's own
/// streams cannot be used: `stdin` and the others are macros, over symbols that differ between
/// systems.
pub fn standard_stream(which: Standard) -> *mut FILE {
    static STREAMS: [AtomicPtr<FILE>; 3] = [const { AtomicPtr::new(null_mut()) }; 3];
    let stream = &STREAMS[which as usize];
    if stream.load(SeqCst).is_null() {
        // A thread that loses this race leaks its stream: `fclose` would close the descriptor too.
        _ = stream.compare_exchange(null_mut(), open_standard(which), SeqCst, SeqCst);
    }
    let stream = stream.load(SeqCst);
    // SAFETY: the stream is null or never closed, and to `fflush` null stands for every stream.
    Errno::preserved(|| unsafe {
        match which {
            // The program may have rewound or reopened `stdin` since our stream met end-of-file.
            Standard::Input => File::new(stream).into_iter().for_each(File::clear),
            // What the program has written to its own `stdout` must come out first.
            Standard::Output => _ = libc::fflush(null_mut()),
            Standard::Error => {}
        }
    });
    stream
}

fn open_standard(which: Standard) -> *mut FILE {
    let mode: &CStr = if matches!(which, Standard::Input) { c"r" } else { c"w" };
    // SAFETY: the mode is a C string, and the buffering is set before the stream's first use.
    Errno::preserved(|| unsafe {
        let file = libc::fdopen(which as c_int, mode.as_ptr());
        if !file.is_null() && matches!(which, Standard::Error) {
            libc::setvbuf(file, null_mut(), libc::_IONBF, 0);
        }
        file
    })
}

/// Goes by the descriptor, since this module cannot name the program's `stdin` and `stdout`.
pub fn is_stdin_or_stdout(file: File) -> bool {
    matches!(Errno::preserved(|| file.descriptor()), 0 | 1)
}

/// Every stream is binary here.
pub fn make_binary(_: File) {}

/// Never asks the system, since only workers have a use for reading ahead, and there are none here.
pub fn kind(_: File) -> FileKind {
    FileKind::Unknown
}

pub fn arrived(_: File, _patient: bool) -> usize {
    0
}
