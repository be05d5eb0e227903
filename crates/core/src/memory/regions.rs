//! One allocation, cut into regions that are each zeroed up to a high-water mark.

use super::ALIGNMENT;
use super::heap::{Allocation, Heap, OutOfMemory};
use core::{array, slice};

/// A huge page is cleared in the time of some tens or hundreds of small pages' faults.
const WORTH_HUGE_PAGES: usize = 256 << 10;

#[derive(Clone, Copy)]
struct Region {
    offset: usize,
    capacity: usize,
    /// The high-water mark: so many bytes are initialised.
    initialised: usize,
}

/// `N` disjoint regions. A byte is zero when it is first lent out, and keeps its value from then on.
///
/// For huge pages, a large region goes first, and one that is touched before its need is known, last.
pub struct Regions<const N: usize> {
    allocation: Allocation,
    regions: [Region; N],
}

pub type Buffer = Regions<1>;

impl<const N: usize> Regions<N> {
    pub fn new(heap: Heap, capacities: [usize; N]) -> Result<Self, OutOfMemory> {
        let mut regions = capacities.map(|capacity| Region { offset: 0, capacity, initialised: 0 });
        let mut size = 0usize;
        for region in &mut regions {
            region.offset = size.checked_next_multiple_of(ALIGNMENT).ok_or(OutOfMemory)?;
            size = region.offset.checked_add(region.capacity).ok_or(OutOfMemory)?;
        }
        Ok(Self { allocation: Allocation::new(heap, size)?, regions })
    }

    pub fn heap(&self) -> Heap {
        self.allocation.heap()
    }

    /// Tells that a region is about to be needed for at least `len` bytes.
    pub fn expect(&mut self, len: usize) {
        if len >= WORTH_HUGE_PAGES {
            self.allocation.ask_for_huge_pages();
        }
    }

    #[inline(always)]
    pub fn capacity(&self, index: usize) -> usize {
        self.regions[index].capacity
    }

    /// The first `lens[i]` bytes of each region. No length may exceed its capacity.
    #[inline(always)]
    pub fn prefixes(&mut self, lens: [usize; N]) -> [&mut [u8]; N] {
        array::from_fn(
            #[inline(always)]
            |index| {
                let start = self.initialise(index, lens[index]);
                // SAFETY: the bytes are initialised, no two regions overlap, and `self` stays
                // borrowed for as long as any of the slices lives.
                unsafe { slice::from_raw_parts_mut(start, lens[index]) }
            },
        )
    }

    /// The first `len` bytes of one region.
    #[inline(always)]
    pub fn prefix(&mut self, index: usize, len: usize) -> &mut [u8] {
        // SAFETY: the bytes are initialised, and `self` stays borrowed while the slice lives.
        unsafe { slice::from_raw_parts_mut(self.initialise(index, len), len) }
    }

    /// All of a region that has been lent out so far.
    #[inline(always)]
    pub fn used(&self, index: usize) -> &[u8] {
        // SAFETY: the bytes are initialised, and `self` stays borrowed while the slice lives.
        unsafe { slice::from_raw_parts(self.start(index), self.regions[index].initialised) }
    }

    #[inline(always)]
    fn start(&self, index: usize) -> *mut u8 {
        // SAFETY: `new` put every region within the allocation.
        unsafe { self.allocation.start().as_ptr().add(self.regions[index].offset) }
    }

    /// Makes sure that a region has `len` initialised bytes, and gives their address.
    #[inline(always)]
    fn initialise(&mut self, index: usize, len: usize) -> *mut u8 {
        if len > self.regions[index].initialised {
            self.raise_mark(index, len);
        }
        self.start(index)
    }

    #[cold]
    fn raise_mark(&mut self, index: usize, len: usize) {
        let Region { capacity, initialised, .. } = self.regions[index];
        assert!(initialised <= len && len <= capacity);
        self.expect(len);
        // SAFETY: the bytes are within the region, and none of them has been lent out.
        unsafe { self.start(index).add(initialised).write_bytes(0, len - initialised) };
        self.regions[index].initialised = len;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use core::alloc::Layout;
    use core::cell::Cell;

    unsafe fn dirty(_: *const (), layout: Layout) -> *mut u8 {
        Box::into_raw(vec![0xEEu8; layout.size()].into_boxed_slice()).cast()
    }

    unsafe fn free(_: *const (), address: *mut u8, layout: Layout) {
        // SAFETY: `dirty` made a box of this layout.
        unsafe { alloc::alloc::dealloc(address, layout) }
    }

    #[test]
    fn bytes_begin_as_zeros_and_then_keep_their_values() {
        // SAFETY: the two act as `malloc` and `free`.
        let heap = unsafe { Heap::new(dirty, free, core::ptr::null()) };
        let mut memory = Regions::new(heap, [5, 100]).unwrap();
        let [first, second] = memory.prefixes([5, 2]);
        assert_eq!((&*first, &*second), (&[0; 5][..], &[0; 2][..]));
        assert_eq!(second.as_ptr().addr() % ALIGNMENT, 0);
        first.fill(1);
        second.fill(2);
        assert_eq!(memory.prefix(1, 4), [2, 2, 0, 0]);
        assert_eq!(memory.used(0), [1; 5]);
    }

    #[test]
    fn huge_pages_are_asked_for_once_and_only_when_much_is_needed() {
        thread_local!(static ADVICE: Cell<Vec<(usize, usize)>> = Cell::default());
        let heap = Heap::with_huge_pages(|start, len| {
            ADVICE.set([ADVICE.take(), vec![(start.addr(), len)]].concat());
        });
        for (capacity, pages) in [(1_000_000, 0), (1_900_000, 1), (3_000_000, 1), (4_700_000, 2)] {
            let mut memory = Buffer::new(heap, [capacity]).unwrap();
            let start = memory.prefix(0, WORTH_HUGE_PAGES - 1).as_ptr().addr();
            assert_eq!(ADVICE.take(), []);
            memory.prefix(0, WORTH_HUGE_PAGES);
            memory.prefix(0, capacity);
            let wanted = (pages > 0).then_some((start.next_multiple_of(2 << 20), pages << 21));
            assert_eq!(ADVICE.take(), wanted.as_slice());
        }
        assert!(Buffer::new(heap, [usize::MAX - 100]).is_err());
    }

    #[test]
    fn sizes_that_would_wrap_are_refused() {
        for size in [usize::MAX, usize::MAX - 10, usize::MAX - 100, usize::MAX / 2 + 1] {
            assert!(Buffer::new(Heap::GLOBAL, [size]).is_err());
            assert!(Regions::new(Heap::GLOBAL, [size, size]).is_err());
        }
    }

    #[test]
    #[should_panic]
    fn no_prefix_passes_its_capacity() {
        Regions::new(Heap::GLOBAL, [5, 100]).unwrap().prefix(0, 6);
    }
}
