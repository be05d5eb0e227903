//! Workers as threads of the C runtime.

use super::OsHandle;
use crate::system::threads;
use core::ffi::{c_int, c_uint, c_void};
use core::ptr::null_mut;
use quickbz2_core::windows::loader;

/// A worker's stack has Windows's usual size. The default would be the program's, which may be
/// tiny.
const STACK_SIZE: c_uint = 1 << 20;

unsafe extern "C" {
    fn _beginthreadex(
        security: *mut c_void,
        stack_size: c_uint,
        entry: extern "system" fn(*mut c_void) -> c_uint,
        argument: *mut c_void,
        flags: c_uint,
        id: &mut c_uint,
    ) -> OsHandle;
}

#[link(name = "kernel32")]
unsafe extern "system" {
    fn CloseHandle(handle: OsHandle) -> c_int;
}

/// A thread that has not been joined.
pub struct Thread(OsHandle);

// SAFETY: a handle serves any thread.
unsafe impl Send for Thread {}

impl Thread {
    /// # Safety
    /// It is sound for another thread to call `threads::run::<F>` on `main`.
    pub unsafe fn start<F: FnOnce()>(main: *mut c_void) -> Option<Self> {
        const ONLY_RESERVE_STACK: c_uint = 0x1_0000;
        extern "system" fn entry<F: FnOnce()>(main: *mut c_void) -> c_uint {
            // SAFETY: `start`'s caller promised that this thread may run `main`.
            unsafe { threads::run::<F>(main) };
            0
        }
        loader::prepare_for_thread().then_some(())?;
        // SAFETY: the caller promises that another thread may run `main`, which is all that `entry`
        // does.
        let handle = unsafe {
            _beginthreadex(null_mut(), STACK_SIZE, entry::<F>, main, ONLY_RESERVE_STACK, &mut 0)
        };
        (!handle.is_null()).then(|| Self(handle))
    }

    pub fn join(self) {
        // SAFETY: the handle is open.
        unsafe { loader::join(self.0) };
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and has no other owner.
        unsafe { CloseHandle(self.0) };
    }
}
