//! Aids for hot loops on every tier: cheap bounds checks, unrolling and hints.

/// Repeats `$body` for each `$index` below `$count`, at most 16, where a loop might not be unrolled.
macro_rules! unrolled {
    ($index:ident in 0..$count:expr => $body:block) => {
        unrolled!(@each $index, $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    (@each $index:ident, $count:expr, $body:block, $($value:literal)*) => {
        $(if const { $value < $count } {
            // The remainder keeps lints quiet about the copies that never run.
            let $index: usize = $value % $count;
            $body
        })*
    };
}
pub(crate) use unrolled;

/// Whether `size` items from `at` on lie within `len`. It takes one comparison, where slicing takes two.
#[inline(always)]
fn fits(len: usize, at: usize, size: usize) -> bool {
    at < len.saturating_sub(size - 1)
}

/// The `N` items from `at` on, if there are so many.
#[inline(always)]
pub fn try_window<T, const N: usize>(items: &[T], at: usize) -> Option<&[T; N]> {
    // SAFETY: `at + N` is at most the length, and an array is laid out as a slice is.
    if fits(items.len(), at, N) { Some(unsafe { &*items.as_ptr().add(at).cast() }) } else { None }
}

#[inline(always)]
pub fn window<T, const N: usize>(items: &[T], at: usize) -> &[T; N] {
    try_window(items, at).unwrap()
}

#[inline(always)]
pub fn window_mut<T, const N: usize>(items: &mut [T], at: usize) -> &mut [T; N] {
    assert!(fits(items.len(), at, N));
    // SAFETY: as in `try_window`.
    unsafe { &mut *items.as_mut_ptr().add(at).cast() }
}

/// Tells the compiler that a branch is seldom taken.
#[cold]
#[inline(always)]
pub fn rarely() {}

/// Starts to load `items[index]` into the cache. Any index will do.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let _address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 CPU has it.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
    #[cfg(all(target_arch = "aarch64", target_pointer_width = "64", not(miri)))]
    // SAFETY: a prefetch never faults, and changes nothing that a program can see.
    unsafe {
        core::arch::asm!(
            "prfm pldl1keep, [{}]",
            in(reg) _address,
            options(readonly, nostack, preserves_flags),
        );
    }
}
