//! What a library without `std` must supply for itself.

#[link(name = "c")]
unsafe extern "C" {}

/// A panic is a bug in the library. Stopping is safer than going on with wrong data.
#[panic_handler]
fn abort_on_panic(_: &core::panic::PanicInfo) -> ! {
    crate::report::internal_error();
    // SAFETY: `abort` has no preconditions.
    unsafe { libc::abort() }
}
