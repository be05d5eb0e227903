//! One block, from its text to its bits, apart from any stream.

use super::bwt::{self, MARGIN, Shape, Transformed};
use super::{bits, huffman, max, mtf, tables};
use crate::cpu::Tier;
use crate::format::{GROUP_SIZE, Level, MAX_SYMBOLS, MAX_TABLES};
use crate::memory::{ALIGNMENT, Arena, Heap, OutOfMemory, Regions};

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

/// A buffer that holds any block of `len` bytes, or of `len` symbols and end-of-block.
pub const fn coded_size(len: usize) -> usize {
    // A selector takes less than a byte, a table's first length 5 bits, and each length at most 16
    // steps of 2 bits and a stop bit.
    let alphabet = if len + 2 < MAX_SYMBOLS { len + 2 } else { MAX_SYMBOLS };
    let tables = MAX_TABLES * (5 + 33 * alphabet).div_ceil(8);
    len * huffman::MAX_LENGTH as usize / 8 + len / GROUP_SIZE + tables + FIXED_SIZE
}

/// More than the headroom, the header with a full symbol map, end-of-block and the last wide store.
const FIXED_SIZE: usize = 128;

/// The scratch after the BWT, which leaves nothing in it.
struct Coding<'a> {
    /// First, where [`EncoderWorkspace::coded`] finds it.
    coded: &'a mut [u8],
    symbols: &'a mut [u16],
    selectors: &'a mut [u8],
    /// For each stage in turn.
    stage: Arena<'a>,
}

impl<'a> Coding<'a> {
    const fn size(max_symbols: usize) -> usize {
        Arena::size::<u8>(coded_size(max_symbols))
            + Arena::size::<u16>(max_symbols + mtf::SLACK)
            + Arena::size::<u8>(max_symbols / GROUP_SIZE + 1)
            + max(max(mtf::SCRATCH_SIZE, tables::scratch_size(max_symbols)), bits::SCRATCH_SIZE)
    }

    fn new(max_symbols: usize, mut scratch: Arena<'a>) -> Self {
        Self {
            coded: scratch.take(coded_size(max_symbols)),
            symbols: scratch.take(max_symbols + mtf::SLACK),
            selectors: scratch.take(max_symbols / GROUP_SIZE + 1),
            stage: scratch,
        }
    }
}

// A workspace is sized for the BWT, and the later stages fit in that. Both grow linearly.
const _: () = {
    let (least, most) = (Level::MIN.block_size(), Level::MAX.block_size());
    assert!(Coding::size(least) <= bwt::scratch_size(least));
    assert!(Coding::size(most) <= bwt::scratch_size(most));
};

/// The regions of a workspace: the stages' scratch, and the text with its margins.
const SCRATCH: usize = 0;
const TEXT: usize = 1;

/// Given a block's symbols, may replace its selectors and tables by others that take no more bits.
type Improve<'a> = dyn FnMut(&[u16], &mut [u8], &mut tables::Tables) + 'a;

/// The memory in which blocks are coded.
pub struct EncoderWorkspace {
    tier: Tier,
    memory: Regions<2>,
}

impl EncoderWorkspace {
    /// Makes one allocation.
    pub fn new(heap: Heap, tier: Tier, level: Level) -> Result<Self, OutOfMemory> {
        Ok(Self { tier, memory: Regions::new(heap, Self::capacities(level))? })
    }

    fn capacities(level: Level) -> [usize; 2] {
        [bwt::scratch_size(level.block_size()), level.block_size() + 2 * MARGIN]
    }

    /// The most that `new` asks of its heap.
    pub fn size(level: Level) -> usize {
        Self::capacities(level).iter().map(|capacity| capacity + ALIGNMENT).sum()
    }

    /// The first `len` bytes of the text, at most the block size.
    #[inline]
    pub fn text(&mut self, len: usize) -> &mut [u8] {
        &mut self.memory.prefix(TEXT, MARGIN + len)[MARGIN..]
    }

    /// Codes the text, which is not empty, into `coded`.
    pub fn encode(&mut self, text: Text) -> Coded {
        self.encode_improved(text, None)
    }

    /// As `encode`, with a last word on the tables for the dense mode.
    pub fn encode_improved(&mut self, text: Text, improve: Option<&mut Improve>) -> Coded {
        let shape = Shape::of(self.text(text.len));
        let max_symbols = mtf::max_symbols(text.len, shape.period());
        let wanted = shape.wanted_scratch().max(Coding::size(max_symbols));
        let size = wanted.min(self.memory.capacity(SCRATCH));
        let [scratch, padded] = self.memory.prefixes([size, text.len + 2 * MARGIN]);
        let transformed = bwt::transform(self.tier, padded, shape, Arena(scratch));
        let coding = Coding::new(max_symbols, Arena(scratch));
        code_column(self.tier, padded, text, &transformed, coding, improve)
    }

    /// The buffer of the block that `encode` gave.
    #[inline]
    pub fn coded(&mut self, coded: Coded) -> &mut [u8] {
        self.coded_prefix(coded.size())
    }

    #[inline]
    pub fn coded_prefix(&mut self, len: usize) -> &mut [u8] {
        self.memory.prefix(SCRATCH, len)
    }
}

/// The stages after the BWT. Out of line, so that their stack and the BWT's do not add up.
#[inline(never)]
fn code_column(
    tier: Tier,
    padded: &mut [u8],
    text: Text,
    transformed: &Transformed,
    Coding { coded, symbols, selectors, mut stage }: Coding,
    improve: Option<&mut Improve>,
) -> Coded {
    let count = mtf::encode(tier, padded, text.len, &transformed.used, symbols, stage.rest());
    let (symbols, selectors) = (&symbols[..count], &mut selectors[..count.div_ceil(GROUP_SIZE)]);
    let mut tables = tables::Tables::blank();
    tables::choose(tier, symbols, &mut tables, selectors, stage.rest());
    if let Some(improve) = improve {
        improve(symbols, selectors, &mut tables);
    }
    let fields = bits::Fields { crc: text.crc, transformed, tables: &tables, selectors, symbols };
    bits::write_block(tier, &fields, coded, stage)
}
