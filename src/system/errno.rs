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
        // SAFETY: the address is that of this thread's own `errno`.
        unsafe { *errno_location() = self.0 };
    }

    /// Runs `action` and then restores `errno`. It is for calls that stock does not make, whose
    /// failures the C caller must not see.
    pub fn preserved<T>(action: impl FnOnce() -> T) -> T {
        let before = Self::get();
        let result = action();
        before.set();
        result
    }
}
