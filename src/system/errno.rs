//! The calling thread's `errno`.

use super::os::errno_location;
use core::ffi::c_int;

#[derive(Clone, Copy)]
pub struct Errno(c_int);

impl Errno {
    pub fn get() -> Self {
        // SAFETY: the address is this thread's own.
        Self(unsafe { *errno_location() })
    }

    pub fn set(self) {
        // SAFETY: as above.
        unsafe { *errno_location() = self.0 };
    }

    /// Runs something that stock does not, so that the caller sees no trace of its failures.
    pub fn preserved<T>(action: impl FnOnce() -> T) -> T {
        let before = Self::get();
        let result = action();
        before.set();
        result
    }
}
