//! The environment variables.

use core::ffi::CStr;
use core::sync::atomic::{AtomicU8, Ordering::Relaxed};
use quickbz2::internals::Tier;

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
    }
    Tier::best().capped(CAPS[usize::from(cap)])
}
