//! Memory from the caller's `bzalloc`, and typed views of it. The library has no other heap.

use core::ffi::{c_int, c_void};
use core::mem::ManuallyDrop;
use core::ops::{Deref, DerefMut};
use core::ptr::{self, NonNull};

/// Every allocation and every slice of an [`Arena`] starts on a cache line.
pub const ALIGNMENT: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct OutOfMemory;

/// A type that can be laid over memory without being initialised.
///
/// # Safety
/// Every bit pattern is a valid value, and there is no padding and no destructor.
pub unsafe trait Plain: Sized {}
// SAFETY: integers meet the terms.
unsafe impl Plain for u8 {}
// SAFETY: as above.
unsafe impl Plain for u16 {}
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

/// The last three fields of a `bz_stream`.
#[repr(C)]
pub struct Callbacks {
    pub allocate: Option<unsafe extern "C" fn(*mut c_void, c_int, c_int) -> *mut c_void>,
    pub free: Option<unsafe extern "C" fn(*mut c_void, *mut c_void)>,
    pub opaque: *mut c_void,
}

pub unsafe extern "C" fn system_allocate(_: *mut c_void, items: c_int, size: c_int) -> *mut c_void {
    // SAFETY: `malloc` takes any size.
    unsafe { libc::malloc((items as usize).saturating_mul(size as usize)) }
}

pub unsafe extern "C" fn system_free(_: *mut c_void, address: *mut c_void) {
    // SAFETY: callers pass what `system_allocate` gave them.
    unsafe { libc::free(address) }
}

/// Reads the callbacks at each use, as stock does.
#[derive(Clone, Copy)]
pub struct Allocator(*const Callbacks);

impl Allocator {
    pub const SYSTEM: Self = Self(&Callbacks {
        allocate: Some(system_allocate),
        free: Some(system_free),
        opaque: ptr::null_mut(),
    });

    /// # Safety
    /// `callbacks` behave like `malloc` and `free`, and can be read whenever this allocator is
    /// used or something that it made is dropped.
    pub unsafe fn new(callbacks: *const Callbacks) -> Self {
        Self(callbacks)
    }

    fn callbacks(self) -> Callbacks {
        // The read is volatile so that the compiler never learns that the callee is `malloc`: dirty
        // bytes are then values that foreign code left, not undefined ones. Clearing them would
        // cost a small stream more than its coding does.
        // SAFETY: promised to `new`.
        unsafe { self.0.read_volatile() }
    }

    fn allocate(self, size: usize) -> Result<Allocation, OutOfMemory> {
        let Callbacks { allocate, opaque, .. } = self.callbacks();
        let padded = c_int::try_from(size + ALIGNMENT - 1).or(Err(OutOfMemory))?;
        // SAFETY: it behaves like `malloc`.
        let base = unsafe { allocate.ok_or(OutOfMemory)?(opaque, padded, 1) };
        let base = NonNull::new(base.cast::<u8>()).ok_or(OutOfMemory)?;
        // SAFETY: the offset is within the padding.
        let start = unsafe { base.add(base.addr().get().wrapping_neg() % ALIGNMENT) };
        Ok(Allocation { start, base, allocator: self })
    }

    /// `len` bytes of any value.
    pub fn buffer(self, len: usize) -> Result<Buffer, OutOfMemory> {
        Ok(Buffer { allocation: self.allocate(len)?, len })
    }

    pub fn boxed<T>(self, value: T) -> Result<Boxed<T>, OutOfMemory> {
        let record = self.record::<T>()?;
        // SAFETY: the record is allocated and aligned.
        unsafe { (&raw mut (*record.as_ptr()).value).write(value) };
        Ok(Boxed(record))
    }

    /// A `T` of any value.
    pub fn dirty<T: Plain>(self) -> Result<Boxed<T>, OutOfMemory> {
        self.record().map(Boxed)
    }

    fn record<T>(self) -> Result<NonNull<Record<T>>, OutOfMemory> {
        const { assert!(align_of::<T>() <= ALIGNMENT) };
        let allocation = self.allocate(size_of::<Record<T>>())?;
        let record = allocation.start.cast::<Record<T>>();
        // SAFETY: the allocation is fresh, aligned and large enough.
        unsafe { (&raw mut (*record.as_ptr()).allocation).write(allocation) };
        Ok(record)
    }
}

struct Allocation {
    start: NonNull<u8>,
    base: NonNull<u8>,
    allocator: Allocator,
}

impl Drop for Allocation {
    fn drop(&mut self) {
        if let Callbacks { free: Some(free), opaque, .. } = self.allocator.callbacks() {
            // SAFETY: `base` came from this allocator, and is freed once.
            unsafe { free(opaque, self.base.as_ptr().cast()) }
        }
    }
}

pub struct Buffer {
    allocation: Allocation,
    len: usize,
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: the allocation has `len` bytes, and `self` owns it.
        unsafe { core::slice::from_raw_parts(self.allocation.start.as_ptr(), self.len) }
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `deref`.
        unsafe { core::slice::from_raw_parts_mut(self.allocation.start.as_ptr(), self.len) }
    }
}

/// The value comes first, so that C can hold the whole record by a pointer to it.
#[repr(C)]
struct Record<T> {
    value: T,
    allocation: Allocation,
}

pub struct Boxed<T>(NonNull<Record<T>>);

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
        unsafe { &self.0.as_ref().value }
    }
}

impl<T> DerefMut for Boxed<T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as in `deref`.
        unsafe { &mut self.0.as_mut().value }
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

/// Cuts a buffer into typed slices. It must start on a cache line.
pub struct Arena<'a>(pub &'a mut [u8]);

impl<'a> Arena<'a> {
    /// The bytes that `take::<T>(count)` uses up.
    pub const fn size<T>(count: usize) -> usize {
        (count * size_of::<T>()).next_multiple_of(ALIGNMENT)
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
