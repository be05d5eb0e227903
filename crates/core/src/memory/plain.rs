//! Typed views of bytes.

use super::ALIGNMENT;

/// A type that can be laid over any initialised bytes.
///
/// # Safety
/// Every bit pattern is a valid value, and there is no padding and no destructor.
pub unsafe trait Plain: Sized {}
// SAFETY: integers meet the terms.
unsafe impl Plain for u8 {}
// SAFETY: as above.
unsafe impl Plain for u16 {}
// SAFETY: as above.
unsafe impl Plain for i16 {}
// SAFETY: as above.
unsafe impl Plain for u32 {}
// SAFETY: as above.
unsafe impl Plain for u64 {}
// SAFETY: an array adds no padding.
unsafe impl<T: Plain, const N: usize> Plain for [T; N] {}

/// Declares a struct that is [`Plain`], and checks at compile time that it may be.
macro_rules! plain_struct {
    ($(#[$meta:meta])* $vis:vis struct $name:ident {
        $($(#[$field_meta:meta])* $field_vis:vis $field:ident: $type:ty,)*
    }) => {
        $(#[$meta])*
        #[repr(C)]
        $vis struct $name { $($(#[$field_meta])* $field_vis $field: $type,)* }
        const _: () = assert!(size_of::<$name>() == 0 $(+ size_of::<$type>())*);
        // SAFETY: the fields are plain and, by the assertion, fill the struct.
        unsafe impl $crate::memory::Plain for $name where $($type: $crate::memory::Plain,)* {}
    };
}
pub(crate) use plain_struct;

/// The same bytes as another type. Between arrays and vectors, this is the load and the store.
#[inline(always)]
#[allow(dead_code, reason = "some targets have no vector kernels")]
pub fn recast<From: Plain, To: Plain>(value: From) -> To {
    const { assert!(size_of::<From>() == size_of::<To>()) };
    // SAFETY: the sizes are equal, and both types are plain.
    unsafe { core::mem::transmute_copy(&value) }
}

/// As many `To` as fit in `items`, which must be aligned for them.
#[inline(always)]
pub fn recast_slice<From: Plain, To: Plain>(items: &mut [From]) -> &mut [To] {
    let start = items.as_mut_ptr().cast::<To>();
    assert!(start.is_aligned());
    // SAFETY: both types are plain, and the view is aligned and lies within `items`.
    unsafe { core::slice::from_raw_parts_mut(start, size_of_val(items) / size_of::<To>()) }
}

/// Cuts a buffer into typed slices. It must start on a cache line.
pub struct Arena<'a>(pub &'a mut [u8]);

impl<'a> Arena<'a> {
    /// The bytes that `take::<T>(count)` uses up.
    pub const fn size<T>(count: usize) -> usize {
        count.saturating_mul(size_of::<T>()).next_multiple_of(ALIGNMENT)
    }

    #[inline(always)]
    pub fn take<T: Plain>(&mut self, count: usize) -> &'a mut [T] {
        let (taken, rest) = core::mem::take(&mut self.0).split_at_mut(Self::size::<T>(count));
        self.0 = rest;
        &mut recast_slice(taken)[..count]
    }

    #[inline(always)]
    pub fn take_one<T: Plain>(&mut self) -> &'a mut T {
        &mut self.take(1)[0]
    }

    /// What is left, for slices that are dropped before the next `take`.
    pub fn rest(&mut self) -> Arena<'_> {
        Arena(self.0)
    }
}
