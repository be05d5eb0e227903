//! The environment variables.

use crate::system::{best_tier, is_privileged, usable_cpus};
use core::ffi::CStr;
use core::sync::atomic::{AtomicU8, Ordering::Relaxed};
use quickbz2_core::{Tier, parse_threads};

/// Gives a variable's value, without surrounding space, to `read`.
fn with_variable<T>(name: &CStr, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
    // SAFETY: the name is a C string.
    let value = unsafe { libc::getenv(name.as_ptr()) };
    // SAFETY: the value is one too, and no thread may change the environment during our calls.
    (!value.is_null()).then(|| read(unsafe { CStr::from_ptr(value) }.to_bytes().trim_ascii()))
}

/// The best tier that the CPU and `QUICKBZ2_CPU` allow. The variable is read once.
pub fn tier() -> Tier {
    const CAPS: [&[u8]; 3] = [b"", b"baseline", b"avx2"];
    const UNREAD: u8 = u8::MAX;
    static CAP: AtomicU8 = AtomicU8::new(UNREAD);
    let mut cap = CAP.load(Relaxed);
    if cap == UNREAD || cfg!(fuzzing) {
        let find = |name: &[u8]| CAPS.iter().position(|cap| name.eq_ignore_ascii_case(cap));
        cap = with_variable(c"QUICKBZ2_CPU", find).flatten().unwrap_or(0) as u8;
        // A store would do, but helgrind cannot tell that one is atomic, and reports a race.
        _ = CAP.compare_exchange(UNREAD, cap, Relaxed, Relaxed);
        #[cfg(unix)]
        mark_first_use();
    }
    best_tier().capped(CAPS[usize::from(cap)])
}

/// Tells `quickbz2-run --verbose` that the library has work, by making the folder that it names.
/// A folder takes no descriptor, and making one can harm no file.
#[cfg(unix)]
#[cold]
fn mark_first_use() {
    // SAFETY: the name is a C string, and so is any value, as in `with_variable`.
    crate::system::Errno::preserved(|| unsafe {
        let path = libc::getenv(c"QUICKBZ2_USE_MARK".as_ptr());
        if !path.is_null() && !is_privileged() {
            libc::mkdir(path, 0o700);
        }
    });
}

/// As `QUICKBZ2_THREADS` says. Only a program's own user may set that.
pub fn threads() -> usize {
    let count = with_variable(c"QUICKBZ2_THREADS", parse_threads).flatten();
    count.filter(|_| !is_privileged()).map_or(1, or_every_cpu)
}

/// Whether `QUICKBZ2_READ_AHEAD` is 1.
pub fn reads_ahead() -> bool {
    with_variable(c"QUICKBZ2_READ_AHEAD", |value| value == b"1") == Some(true)
}

/// 0 means every CPU that the process may use.
pub fn or_every_cpu(threads: usize) -> usize {
    if threads == 0 { usable_cpus() } else { threads }
}
