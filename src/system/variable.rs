//! Reads an environment variable without allocating.

use core::ffi::CStr;

/// Calls `read` on the variable's value, without surrounding space. Gives `None` if it is unset.
pub fn with_variable<T>(name: &CStr, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
    // SAFETY: the name is a C string.
    let value = unsafe { libc::getenv(name.as_ptr()) };
    // SAFETY: the value is a C string too, and no thread may change the environment during our
    // calls.
    (!value.is_null()).then(|| read(unsafe { CStr::from_ptr(value) }.to_bytes().trim_ascii()))
}
