//! The source of a stream's memory: Rust's global allocator, or one that a C caller brings.

use super::{ALIGNMENT, Plain};
use core::alloc::Layout;
use core::mem::ManuallyDrop;
use core::ops::{Deref, DerefMut};
use core::ptr::{self, NonNull};

/// Memory could not be allocated, or a limit on it is too low.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct OutOfMemory;

impl core::fmt::Display for OutOfMemory {
    fn fmt(&self, formatter: &mut core::fmt::Formatter) -> core::fmt::Result {
        formatter.write_str("out of memory")
    }
}

impl core::error::Error for OutOfMemory {}

impl From<alloc::collections::TryReserveError> for OutOfMemory {
    fn from(_: alloc::collections::TryReserveError) -> Self {
        Self
    }
}

/// A foreign allocator may never return. So whoever uses one owns no memory in a local variable
/// while it asks for more.
#[derive(Clone, Copy)]
pub struct Heap {
    allocate: unsafe fn(*const (), Layout) -> *mut u8,
    free: unsafe fn(*const (), *mut u8, Layout),
    context: *const (),
}

// SAFETY: the global allocator serves any thread, and `new` asks the same of any other.
unsafe impl Send for Heap {}
// SAFETY: a shared `Heap` can only be copied, which `Send` covers.
unsafe impl Sync for Heap {}

impl Heap {
    pub const GLOBAL: Self = Self {
        // SAFETY: `Allocation` never asks for zero bytes.
        allocate: |_, layout| unsafe { alloc::alloc::alloc(layout) },
        // SAFETY: `Allocation` frees what it was given, once, with the same layout.
        free: |_, address, layout| unsafe { alloc::alloc::dealloc(address, layout) },
        context: ptr::null(),
    };

    /// # Safety
    /// Given `context`, the functions act as `malloc` and `free` do, at every time and on every
    /// thread at which this heap is used or something from it is dropped. No alignment is asked.
    pub unsafe fn new(
        allocate: unsafe fn(*const (), Layout) -> *mut u8,
        free: unsafe fn(*const (), *mut u8, Layout),
        context: *const (),
    ) -> Self {
        Self { allocate, free, context }
    }

    pub fn boxed<T>(self, value: T) -> Result<Boxed<T>, OutOfMemory> {
        const { assert!(align_of::<Record<T>>() <= ALIGNMENT) };
        let allocation = Allocation::new(self, size_of::<Record<T>>())?;
        let record = allocation.start().cast::<Record<T>>();
        // SAFETY: the allocation is fresh, aligned and large enough.
        unsafe { record.write(Record { value, allocation }) };
        Ok(Boxed(record))
    }

    /// A value of all zero bits, which never passes through the stack.
    pub fn boxed_zeros<T: Plain>(self) -> Result<Boxed<T>, OutOfMemory> {
        const { assert!(align_of::<Record<T>>() <= ALIGNMENT) };
        let allocation = Allocation::new(self, size_of::<Record<T>>())?;
        let record = allocation.start().cast::<Record<T>>();
        // SAFETY: the allocation is fresh, aligned and large enough, and zeros make a plain value.
        unsafe {
            (&raw mut (*record.as_ptr()).value).write_bytes(0, 1);
            (&raw mut (*record.as_ptr()).allocation).write(allocation);
        }
        Ok(Boxed(record))
    }
}

/// Uninitialised bytes that begin on a cache line.
pub(super) struct Allocation {
    base: NonNull<u8>,
    layout: Layout,
    heap: Heap,
}

// SAFETY: it is the only owner of its bytes, and its heap is `Send`.
unsafe impl Send for Allocation {}
// SAFETY: a shared `Allocation` gives only an address.
unsafe impl Sync for Allocation {}

impl Allocation {
    pub fn new(heap: Heap, size: usize) -> Result<Self, OutOfMemory> {
        let padded = size.checked_add(ALIGNMENT - 1).ok_or(OutOfMemory)?;
        let layout = Layout::array::<u8>(padded).or(Err(OutOfMemory))?;
        // SAFETY: the size is not zero, and the rest was promised to `Heap::new`.
        let base = unsafe { (heap.allocate)(heap.context, layout) };
        Ok(Self { base: NonNull::new(base).ok_or(OutOfMemory)?, layout, heap })
    }

    #[inline(always)]
    pub fn start(&self) -> NonNull<u8> {
        // SAFETY: the offset is within the padding.
        unsafe { self.base.add(self.base.addr().get().wrapping_neg() % ALIGNMENT) }
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: `base` came from this heap with this layout, and is freed once.
        unsafe { (self.heap.free)(self.heap.context, self.base.as_ptr(), self.layout) }
    }
}

/// The value comes first, so that C can hold the whole record by a pointer to it.
#[repr(C)]
struct Record<T> {
    value: T,
    allocation: Allocation,
}

/// A `Box` on a [`Heap`]. The value never moves, and moving the box does not disturb pointers to it.
pub struct Boxed<T>(NonNull<Record<T>>);

// SAFETY: it owns its value as a `Box` does.
unsafe impl<T: Send> Send for Boxed<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Boxed<T> {}

impl<T> Boxed<T> {
    pub fn into_raw(self) -> *mut T {
        ManuallyDrop::new(self).0.as_ptr().cast()
    }

    /// # Safety
    /// `value` came from `into_raw`, and is not used again.
    pub unsafe fn from_raw(value: *mut T) -> Self {
        // SAFETY: `into_raw` never gives null.
        Self(unsafe { NonNull::new_unchecked(value.cast()) })
    }
}

impl<T> Deref for Boxed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the record is valid, and `self` owns it.
        unsafe { &(*self.0.as_ptr()).value }
    }
}

impl<T> DerefMut for Boxed<T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`.
        unsafe { &mut (*self.0.as_ptr()).value }
    }
}

impl<T> Drop for Boxed<T> {
    fn drop(&mut self) {
        let record = self.0.as_ptr();
        // SAFETY: the record is valid and not used again. Its allocation is moved out to be freed.
        unsafe {
            (&raw mut (*record).value).drop_in_place();
            drop((&raw const (*record).allocation).read());
        }
    }
}
