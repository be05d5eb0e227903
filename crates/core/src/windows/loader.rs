//! What a [`System`](crate::System) on Windows needs to live with the loader.
//!
//! A DLL's constructors and destructors run under the loader's lock, which a thread needs both to
//! begin and to end. At exit, all other threads are killed before the destructors run.

use core::ffi::c_void;
use core::ptr::null_mut;

type Handle = *mut c_void;

#[link(name = "kernel32")]
unsafe extern "system" {
    fn GetModuleHandleA(name: *const u8) -> Handle;
    fn GetModuleHandleExW(flags: u32, name: *const c_void, module: &mut Handle) -> i32;
    fn GetProcAddress(module: Handle, name: *const u8) -> Option<extern "system" fn() -> u8>;
    fn WaitForSingleObject(handle: Handle, milliseconds: u32) -> u32;
}

/// Whether the process is exiting, so that no other thread runs or ever will.
pub fn is_exiting() -> bool {
    // SAFETY: the names are C strings, ntdll is in every process, and the function has that type.
    let function = unsafe {
        let ntdll = GetModuleHandleA(c"ntdll.dll".as_ptr().cast());
        GetProcAddress(ntdll, c"RtlDllShutdownInProgress".as_ptr().cast())
    };
    function.is_some_and(|is_shutting_down| is_shutting_down() != 0)
}

/// Says whether a thread may be started. This module then stays loaded, since the thread can
/// outlive its pool.
pub fn prepare_for_thread() -> bool {
    const PIN_BY_ADDRESS: u32 = 1 | 4;
    let address = prepare_for_thread as *const c_void;
    // SAFETY: with these flags the name is any address in the module, and is not read.
    !is_exiting() && unsafe { GetModuleHandleExW(PIN_BY_ADDRESS, address, &mut null_mut()) != 0 }
}

/// Waits for a thread that has left its pool, but not for one that the loader's lock holds up.
///
/// # Safety
/// `thread` is an open handle.
pub unsafe fn join(thread: Handle) {
    const LIMIT_MILLISECONDS: u32 = 100;
    // SAFETY: promised by the caller.
    unsafe { WaitForSingleObject(thread, LIMIT_MILLISECONDS) };
}
