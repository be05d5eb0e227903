//! The panic handler and the allocator, which a library without `std` must supply for itself.

use core::alloc::{GlobalAlloc, Layout};
use core::ptr::null_mut;

/// A panic is a bug in the library. Stopping is safer than going on with wrong data.
#[panic_handler]
fn abort_on_panic(panic: &core::panic::PanicInfo) -> ! {
    crate::report::internal_error(panic.location());
    // SAFETY: `abort` has no preconditions.
    unsafe { libc::abort() }
}

struct Malloc;

#[global_allocator]
static MALLOC: Malloc = Malloc;

/// The alignment that every `malloc` guarantees. No type in the library needs more.
const MALLOC_ALIGNMENT: usize = 8;

// SAFETY: these are libc's functions of the same meaning, and any stricter alignment is refused.
unsafe impl GlobalAlloc for Malloc {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.align() > MALLOC_ALIGNMENT {
            return null_mut();
        }
        // SAFETY: `malloc` takes any size.
        unsafe { libc::malloc(layout.size().max(MALLOC_ALIGNMENT)).cast() }
    }

    unsafe fn dealloc(&self, address: *mut u8, _: Layout) {
        // SAFETY: the caller passes what this allocator gave.
        unsafe { libc::free(address.cast()) }
    }

    unsafe fn realloc(&self, address: *mut u8, _: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller passes what this allocator gave, and `realloc` takes any size.
        unsafe { libc::realloc(address.cast(), size.max(MALLOC_ALIGNMENT)).cast() }
    }
}

// On 32-bit MinGW, the unwinding tables of Rust's 64-bit division name this routine of `std`.
// Division calls nothing that unwinds, so the routine never runs. This stub is in assembly because
// a Rust function with that name would be exported from the DLL.
#[cfg(all(windows, target_arch = "x86", target_env = "gnu"))]
core::arch::global_asm!(".globl _rust_eh_personality", "_rust_eh_personality:", "ud2");
