//! Another Rust static library, with `std`, an allocator and unwinding of its own.

/// Returns 1 if a panic was raised and caught.
#[unsafe(no_mangle)]
pub extern "C" fn neighbour_catches_a_panic() -> i32 {
    let raise = || std::panic::resume_unwind(Box::new(vec![0u8; 100]));
    i32::from(std::panic::catch_unwind::<_, ()>(raise).is_err())
}
