//! Workers as threads of the C runtime.

use super::Handle;
use crate::system::threads;
use core::ffi::{c_int, c_uint, c_void};
use core::ptr::null_mut;

/// Windows's usual size. It is stated because the default is the program's, which may be tiny.
const STACK_SIZE: c_uint = 1 << 20;

unsafe extern "C" {
    fn _beginthreadex(
        security: *mut c_void,
        stack_size: c_uint,
        entry: extern "system" fn(*mut c_void) -> c_uint,
        argument: *mut c_void,
        flags: c_uint,
        id: &mut c_uint,
    ) -> Handle;
}

#[link(name = "kernel32")]
unsafe extern "system" {
    fn CloseHandle(handle: Handle) -> c_int;
    fn GetModuleHandleExW(flags: u32, name: *const c_void, module: &mut Handle) -> c_int;
    fn WaitForSingleObject(handle: Handle, milliseconds: u32) -> u32;
}

/// A thread that has not been joined.
pub struct Thread(Handle);

// SAFETY: a handle serves any thread.
unsafe impl Send for Thread {}

impl Thread {
    /// # Safety
    /// It is sound for another thread to call `threads::run::<F>` on `main`.
    pub unsafe fn start<F: FnOnce()>(main: *mut c_void) -> Option<Self> {
        const ONLY_RESERVE_STACK: c_uint = 0x1_0000;
        extern "system" fn entry<F: FnOnce()>(main: *mut c_void) -> c_uint {
            // SAFETY: promised to `start`.
            unsafe { threads::run::<F>(main) };
            0
        }
        stay_loaded().then_some(())?;
        // SAFETY: promised by the caller.
        let handle = unsafe {
            _beginthreadex(null_mut(), STACK_SIZE, entry::<F>, main, ONLY_RESERVE_STACK, &mut 0)
        };
        (!handle.is_null()).then(|| Self(handle))
    }

    pub fn join(self) {
        const FOR_EVER: u32 = u32::MAX;
        // SAFETY: the handle is open.
        unsafe { WaitForSingleObject(self.0, FOR_EVER) };
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and has no other owner.
        unsafe { CloseHandle(self.0) };
    }
}

/// Workers of a stream that was never ended must not lose their code to `FreeLibrary`.
fn stay_loaded() -> bool {
    const PIN_BY_ADDRESS: u32 = 1 | 4;
    // SAFETY: with these flags the name is any address in the module, and is not read.
    unsafe { GetModuleHandleExW(PIN_BY_ADDRESS, stay_loaded as *const _, &mut null_mut()) != 0 }
}
