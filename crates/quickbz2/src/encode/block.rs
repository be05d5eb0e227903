//! One block, from its text to its bits, apart from any stream.

use super::sort::{self, MARGIN};
use super::{bits, mtf, tables};
use crate::cpu::Tier;
use crate::format::{GROUP_SIZE, Level};
use crate::memory::{Arena, Heap, OutOfMemory, Regions};

/// A block's text is `len` bytes, and stands for input with this CRC.
#[derive(Clone, Copy, Default)]
pub struct Text {
    pub len: usize,
    pub crc: u32,
}

/// A block's bits begin at byte [`bits::HEADROOM`] of its buffer.
#[derive(Clone, Copy, Default)]
pub struct Coded {
    pub bits: usize,
    pub last_code_length: u32,
}

impl Coded {
    /// How much of the buffer is in use, with room for the last wide load and store.
    pub fn size(self) -> usize {
        bits::HEADROOM + self.bits.div_ceil(8) + size_of::<u64>()
    }
}

/// A buffer that holds any block of `len` bytes: 17 bits a symbol, the selectors and the tables.
pub const fn coded_size(len: usize) -> usize {
    len * 17 / 8 + len / GROUP_SIZE + 8192
}

/// The regions of a workspace: the text with its margins, and the stages' scratch.
const TEXT: usize = 0;
const SCRATCH: usize = 1;

/// The memory in which blocks are coded.
pub struct Workspace {
    tier: Tier,
    memory: Regions<2>,
}

impl Workspace {
    /// Makes one allocation.
    pub fn new(heap: Heap, tier: Tier, level: Level) -> Result<Self, OutOfMemory> {
        let size = level.block_size();
        Ok(Self {
            tier,
            memory: Regions::new(heap, [size + 2 * MARGIN, sort::scratch_size(size)])?,
        })
    }

    /// The first `len` bytes of the text, at most the block size.
    #[inline]
    pub fn text(&mut self, len: usize) -> &mut [u8] {
        &mut self.memory.prefix(TEXT, MARGIN + len)[MARGIN..]
    }

    /// Codes the text, which is not empty, into `coded`.
    pub fn encode(&mut self, text: Text) -> Coded {
        let [padded, scratch] =
            self.memory.prefixes([text.len + 2 * MARGIN, sort::scratch_size(text.len)]);
        let mut scratch = Arena(scratch);
        let sorted = sort::sort(self.tier, padded, text.len, scratch.rest());

        let coded = scratch.take(coded_size(text.len));
        let symbols = scratch.take(text.len + mtf::SLACK);
        let count = mtf::encode(self.tier, padded, text.len, &sorted.used, symbols, scratch.rest());
        let symbols = &symbols[..count];

        let selectors = scratch.take(count.div_ceil(GROUP_SIZE));
        let tables = tables::choose(symbols, selectors, scratch.rest());
        let block =
            bits::Block { crc: text.crc, sorted: &sorted, tables: &tables, selectors, symbols };
        bits::write_block(self.tier, &block, coded)
    }

    /// The buffer of the block that `encode` gave.
    #[inline]
    pub fn coded(&mut self, coded: Coded) -> &mut [u8] {
        self.memory.prefix(SCRATCH, coded.size())
    }
}
