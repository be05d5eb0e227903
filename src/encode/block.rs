//! One block, from its text to its bits, apart from any stream.

use super::sort::{self, MARGIN};
use super::{Queue, bits, mtf, tables};
use crate::cpu::Tier;
use crate::format::{GROUP_SIZE, Level};
use crate::memory::{Allocator, Arena, Buffer, OutOfMemory};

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
    /// How much of the buffer is in use.
    pub fn size(self) -> usize {
        bits::HEADROOM + self.bits.div_ceil(8)
    }
}

/// A buffer that holds any block of `len` bytes: 17 bits a symbol, the selectors and the tables.
pub const fn coded_size(len: usize) -> usize {
    len * 17 / 8 + len / GROUP_SIZE + 8192
}

/// The memory in which blocks are coded. As a queue, it holds one block and codes it on demand.
pub struct Workspace {
    tier: Tier,
    memory: Buffer,
    /// The text, with its margins, comes first in `memory`. The rest is the stages' scratch.
    text_size: usize,
    queued: Option<Text>,
}

impl Workspace {
    pub fn new(allocator: Allocator, tier: Tier, level: Level) -> Result<Self, OutOfMemory> {
        let text_size = Arena::size::<u8>(level.block_size() + 2 * MARGIN);
        let memory = allocator.buffer(text_size + sort::scratch_size(level.block_size()))?;
        Ok(Self { tier, memory, text_size, queued: None })
    }

    #[inline]
    pub fn text(&mut self) -> &mut [u8] {
        &mut self.memory[MARGIN..self.text_size]
    }

    /// Codes the text, which is not empty, into `coded`.
    pub fn encode(&mut self, text: Text) -> Coded {
        let (padded, scratch) = self.memory.split_at_mut(self.text_size);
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

    #[inline]
    pub fn coded(&mut self) -> &mut [u8] {
        &mut self.memory[self.text_size..]
    }
}

impl Queue for Workspace {
    #[inline]
    fn open_text(&mut self) -> Option<&mut [u8]> {
        self.queued.is_none().then(|| self.text())
    }

    fn submit(&mut self, text: Text, _: bool) {
        self.queued = Some(text);
    }

    fn finish_oldest(&mut self) -> Option<Coded> {
        self.queued.map(|text| self.encode(text))
    }

    #[inline]
    fn oldest(&mut self) -> &mut [u8] {
        self.coded()
    }

    fn release_oldest(&mut self) {
        self.queued = None;
    }
}
