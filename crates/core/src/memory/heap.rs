//! The source of a stream's memory: Rust's global allocator, or one that a C caller brings.

use super::{ALIGNMENT, Plain};
use core::alloc::Layout;
use core::mem::{ManuallyDrop, take};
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
    advise_huge_pages: Option<Advise>,
}

/// Asks the system to back so many bytes from an address with huge pages.
type Advise = fn(*mut u8, usize);

const HUGE_PAGE: usize = 2 << 20;
/// An allocation may grow by so much to fill its last huge page.
const MAX_ROUNDING: usize = HUGE_PAGE / 8;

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
        advise_huge_pages: None,
    };

    /// The global heap. An allocation that can fill a huge page begins on one, which takes up to
    /// 2 MB more of address space, and is advised once much of it is needed.
    pub fn with_huge_pages(advise: Advise) -> Self {
        Self { advise_huge_pages: Some(advise), ..Self::GLOBAL }
    }

    /// The global heap, with huge pages if this one has them.
    pub fn global(self) -> Self {
        Self { advise_huge_pages: self.advise_huge_pages, ..Self::GLOBAL }
    }

    /// # Safety
    /// Given `context`, the functions act as `malloc` and `free` do, at every time and on every
    /// thread at which this heap is used or something from it is dropped. No alignment is asked.
    pub unsafe fn new(
        allocate: unsafe fn(*const (), Layout) -> *mut u8,
        free: unsafe fn(*const (), *mut u8, Layout),
        context: *const (),
    ) -> Self {
        Self { allocate, free, context, advise_huge_pages: None }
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
    /// From `base` to the first byte.
    padding: u32,
    layout: Layout,
    heap: Heap,
    /// Whole huge pages from the first byte on, until they have been asked for.
    unadvised: u32,
}

// SAFETY: it is the only owner of its bytes, and its heap is `Send`.
unsafe impl Send for Allocation {}
// SAFETY: a shared `Allocation` gives only an address.
unsafe impl Sync for Allocation {}

impl Allocation {
    pub fn new(heap: Heap, size: usize) -> Result<Self, OutOfMemory> {
        let huge = size.saturating_add(MAX_ROUNDING) / HUGE_PAGE * HUGE_PAGE;
        if huge > 0
            && heap.advise_huge_pages.is_some()
            && let Ok(mut allocation) = Self::aligned(heap, size.max(huge), HUGE_PAGE)
        {
            allocation.unadvised = (huge / HUGE_PAGE).try_into().unwrap_or(0);
            return Ok(allocation);
        }
        Self::aligned(heap, size, ALIGNMENT)
    }

    /// By padding, since a C caller's allocator takes no alignment, and glibc would map a block
    /// that it had to align afresh for every stream.
    fn aligned(heap: Heap, size: usize, alignment: usize) -> Result<Self, OutOfMemory> {
        let padded = size.checked_add(alignment - 1).ok_or(OutOfMemory)?;
        let layout = Layout::array::<u8>(padded).or(Err(OutOfMemory))?;
        // SAFETY: the size is not zero, and the rest was promised to `Heap::new`.
        let base = unsafe { (heap.allocate)(heap.context, layout) };
        let base = NonNull::new(base).ok_or(OutOfMemory)?;
        let padding = (base.addr().get().wrapping_neg() & (alignment - 1)) as u32;
        Ok(Self { base, padding, layout, heap, unadvised: 0 })
    }

    #[inline(always)]
    pub fn start(&self) -> NonNull<u8> {
        // SAFETY: the padding is within the allocation.
        unsafe { self.base.add(self.padding as usize) }
    }

    pub fn heap(&self) -> Heap {
        self.heap
    }

    /// Only a huge page of which nothing has been touched yet can become one.
    pub fn ask_for_huge_pages(&mut self) {
        if let (Some(advise), pages @ 1..) =
            (self.heap.advise_huge_pages, take(&mut self.unadvised))
        {
            advise(self.start().as_ptr(), pages as usize * HUGE_PAGE);
        }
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
