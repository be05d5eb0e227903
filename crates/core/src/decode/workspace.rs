//! A block decoder's one allocation, and where each stage finds its part of it.
//!
//! Only [`Scratch`] has a fixed size. The other regions are touched as far as the block needs them,
//! so a short stream pays for little.

use super::header::HeaderTables;
use super::lf_mapping::LastColumn;
use super::rle1::Expander;
use super::rle2::Batch;
use crate::format::MAX_SELECTORS;
use crate::memory::{ALIGNMENT, Arena, Heap, OutOfMemory, Regions, plain_struct};

plain_struct! {
    pub struct Scratch {
        pub batch: Batch,
        pub column: LastColumn,
        pub expander: Expander,
        pub tables: HeaderTables,
    }
}

const SCRATCH_SIZE: usize = Arena::size::<Scratch>(1);

/// Bytes of the regions that each form of the decoder lays out in its own way.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub rows: usize,
    pub spare: usize,
}

pub struct Parts<'a> {
    pub scratch: &'a mut Scratch,
    pub selectors: &'a mut [u8],
    /// An entry for each row of the sorted block.
    pub rows: &'a mut [u8],
    pub spare: Arena<'a>,
}

pub struct Workspace(Regions<4>);

impl Workspace {
    pub fn new(heap: Heap, Extent { rows, spare }: Extent) -> Result<Self, OutOfMemory> {
        Regions::new(heap, [rows, spare, SCRATCH_SIZE, MAX_SELECTORS]).map(Self)
    }

    /// The most that `new` asks of its heap.
    pub const fn size(Extent { rows, spare }: Extent) -> usize {
        SCRATCH_SIZE + MAX_SELECTORS + rows + spare + 3 * ALIGNMENT
    }

    /// Tells that a block will need about so much, before any of it is touched.
    pub fn expect(&mut self, extent: Extent) {
        self.0.expect(extent.rows);
    }

    pub fn rows_capacity(&self) -> usize {
        self.0.capacity(0)
    }

    #[inline(always)]
    pub fn scratch(&mut self) -> &mut Scratch {
        Arena(self.0.prefix(2, SCRATCH_SIZE)).take_one()
    }

    #[inline(always)]
    pub fn parts(&mut self, selector_count: usize, extent: Extent) -> Parts<'_> {
        let [rows, spare, scratch, selectors] =
            self.0.prefixes([extent.rows, extent.spare, SCRATCH_SIZE, selector_count]);
        Parts { scratch: Arena(scratch).take_one(), selectors, rows, spare: Arena(spare) }
    }
}
