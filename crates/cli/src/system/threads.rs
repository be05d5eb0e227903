//! The program's own threads. The codec starts its workers itself.

use std::hint::black_box;
use std::thread::Builder;

/// Far more than a stack and what the other threads take while this one starts.
const HEADROOM: usize = 40_000_000;

/// Starts a thread, unless memory is short: one that gets its stack, but not the few bytes that it
/// then allocates, aborts the process. Says whether it did.
pub fn spawn(main: impl FnOnce() + Send + 'static) -> bool {
    let mut probe = Vec::<u8>::new();
    _ = probe.try_reserve_exact(HEADROOM);
    // An allocation that nothing sees may be optimised away.
    let has_headroom = black_box(probe).capacity() > 0;
    has_headroom && Builder::new().spawn(main).is_ok()
}
