//! One block, from the bit after its magic to its output, apart from any stream.

use super::header::{Header, Tables};
use super::huffman::{self, Codes, Filled, Symbols};
use super::links::{self, Column};
use super::places::Batch;
use super::randomised::Flips;
use super::runs::Expander;
use super::{Reader, Stop, compact, mtf, require, triples, unsort};
use crate::cpu::Tier;
use crate::crc::Crc;
use crate::format::{Level, RUN_PREFIX};
use crate::memory::{Arena, Heap, OutOfMemory, Regions, plain_struct, recast_slice};
use crate::output::Output;

/// A block with fewer groups is read before the larger tables would be built.
const MIN_TRIPLE_GROUPS: usize = 120;

plain_struct! {
    struct Scratch {
        batch: Batch,
        expander: Expander,
        column: Column,
        walk: compact::Walk,
        tables: Tables,
    }
}

pub struct BlockDecoder {
    tier: Tier,
    block_size: usize,
    made_for: Level,
    compact: bool,
    /// The caller asked for the compact form, so stock would be in its small mode.
    small: bool,
    memory: Memory,
    header: Header,
    symbols: Symbols,
    has_triples: bool,
    crc: Crc,
    /// The compact form gives its text a part at a time, in the idle batch.
    part_len: usize,
    unread_text: usize,
    flips: Flips,
}

const fn links_len(block_size: usize) -> usize {
    block_size + links::SLACK
}

/// They borrow the inverse sort's scratch, which is idle while a block is read.
#[inline]
fn triples_in(rows: &mut [u8], block_size: usize) -> &mut triples::Memory {
    const { assert!(size_of::<triples::Memory>() < unsort::scratch_size(Level::MIN.block_size())) };
    Arena(&mut rows[Arena::size::<u32>(links_len(block_size))..]).take_one()
}

/// The fixed scratch, and the rows.
struct Memory(Regions<2>);

impl Memory {
    fn new(heap: Heap, rows: usize) -> Result<Self, OutOfMemory> {
        Regions::new(heap, [Arena::size::<Scratch>(1), rows]).map(Self)
    }

    #[inline(always)]
    fn parts(&mut self) -> (&mut Scratch, &mut [u8]) {
        let [scratch, rows] = self.0.prefixes([0, 1].map(|index| self.0.capacity(index)));
        (Arena(scratch).take_one(), rows)
    }
}

impl BlockDecoder {
    /// Falls back to the compact form when the memory for the fast one is refused. Each form is
    /// one allocation.
    pub fn new(heap: Heap, tier: Tier, level: Level, small: bool) -> Result<Self, OutOfMemory> {
        let fast = if small { Err(OutOfMemory) } else { Self::fast(heap, tier, level) };
        fast.or_else(|_| {
            let memory = Memory::new(heap, compact::size(level.block_size()))?;
            Ok(Self { small, ..Self::with(tier, level, true, memory) })
        })
    }

    /// A block that has `read_text`.
    pub fn fast(heap: Heap, tier: Tier, level: Level) -> Result<Self, OutOfMemory> {
        let size = level.block_size();
        let rows = Arena::size::<u32>(links_len(size)) + unsort::scratch_size(size);
        Ok(Self::with(tier, level, false, Memory::new(heap, rows)?))
    }

    fn with(tier: Tier, level: Level, compact: bool, memory: Memory) -> Self {
        Self {
            tier,
            block_size: level.block_size(),
            made_for: level,
            compact,
            small: false,
            memory,
            header: Header::default(),
            symbols: Symbols::default(),
            has_triples: false,
            crc: Crc::EMPTY,
            part_len: 0,
            unread_text: 0,
            flips: Flips::new(),
        }
    }

    /// Goes over to another stream's level, if the memory is enough for it.
    pub fn set_level(&mut self, level: Level) -> bool {
        let fits = level.block_size() <= self.made_for.block_size();
        if fits {
            self.block_size = level.block_size();
        }
        fits
    }

    pub fn is_randomised(&self) -> bool {
        self.header.randomised
    }

    pub fn is_compact(&self) -> bool {
        self.compact
    }

    pub fn stored_crc(&self) -> u32 {
        self.header.crc
    }

    /// Makes ready to read a block.
    pub fn begin(&mut self) {
        (self.header, self.symbols) = Default::default();
    }

    /// Reads up to the end of the block.
    #[inline]
    pub fn read(&mut self, input: &mut Reader) -> Result<(), Stop> {
        self.read_codes(input, true)?;
        require(self.header.origin < self.memory.parts().0.column.len as usize)
    }

    /// Finds the end of the block, and nothing else.
    pub fn skim(&mut self, input: &mut Reader) -> Result<(), Stop> {
        self.read_codes(input, false)
    }

    #[inline]
    fn read_codes(&mut self, input: &mut Reader, keep: bool) -> Result<(), Stop> {
        if !self.header.is_read() {
            self.read_header(input)?;
        }
        loop {
            let (Scratch { tables, batch, .. }, rows) = self.memory.parts();
            let codes = &mut Codes {
                tables: &tables.codes,
                triples: self.has_triples.then(|| triples_in(rows, self.block_size)),
                selectors: self.header.selectors(tables),
                block_size: self.block_size,
            };
            let filled = huffman::fill(self.tier, &mut self.symbols, input, codes, batch)?;
            let count = self.symbols.take_batch();
            if keep {
                self.add_to_column(count);
            }
            if filled == Filled::Block {
                return Ok(());
            }
        }
    }

    #[inline(never)]
    fn read_header(&mut self, input: &mut Reader) -> Result<(), Stop> {
        let (Scratch { tables, column, .. }, rows) = self.memory.parts();
        self.header.read(input, tables, self.block_size)?;
        *column = Column::new(tables.bytes[0]);
        self.has_triples =
            !self.compact && self.header.selectors(tables).len() >= MIN_TRIPLE_GROUPS;
        if self.has_triples {
            let memory = triples_in(rows, self.block_size);
            triples::build(self.tier, &tables.codes[..self.header.table_count], memory);
        }
        Ok(())
    }

    #[inline(never)]
    fn add_to_column(&mut self, count: usize) {
        let (Scratch { tables, batch, column, .. }, rows) = self.memory.parts();
        mtf::decode(self.tier, &mut tables.bytes, self.header.byte_count, &mut batch.ranks, count);
        let (bytes, mut memory) = (&batch.ranks[..count], Arena(rows));
        if self.compact {
            compact::Rows::new(&mut memory, self.block_size).add_runs(column, bytes, &batch.places);
        } else {
            let links = memory.take(links_len(self.block_size));
            links::write(self.tier, column, bytes, &batch.places, links);
        }
    }

    /// Makes a block that has been read ready to deliver.
    pub fn invert(&mut self) {
        let (Scratch { column, walk, expander, .. }, rows) = self.memory.parts();
        let (len, origin) = (column.len as usize, self.header.origin);
        expander.reset();
        (self.crc, self.flips) = (Crc::EMPTY, Flips::new());
        let mut memory = Arena(rows);
        if self.compact {
            walk.begin(&mut compact::Rows::new(&mut memory, self.block_size), column, origin);
            (self.part_len, self.unread_text) = (0, len + 1);
        } else {
            let links = memory.take(links_len(self.block_size));
            let block = &mut unsort::Block { links, len, first_rows: column.first_rows(), origin };
            unsort::unsort(self.tier, block, memory);
            if self.header.randomised {
                self.flips.undo(&mut rows[..=len]);
            }
            (self.part_len, self.unread_text) = (len + 1, 0);
        }
    }

    /// Reads a whole block with a decoder made by `fast`, and gives its text for an [`Expander`]:
    /// the block's bytes before RLE1 is undone, and one more.
    pub fn read_text(&mut self, input: &mut Reader) -> Result<&[u8], Stop> {
        self.begin();
        self.read(input)?;
        self.invert();
        Ok(&self.memory.parts().1[..self.part_len])
    }

    /// Delivers what is ready, and says whether that was all of it.
    #[inline]
    pub fn deliver_staged(&mut self, output: &mut Output) -> bool {
        self.memory.parts().0.expander.deliver(output)
    }

    /// Delivers output. Once it is all delivered, gives its CRC.
    #[inline]
    pub fn deliver(&mut self, output: &mut Output) -> Result<Option<u32>, Stop> {
        while self.deliver_staged(output) {
            if !self.stage() {
                if self.memory.parts().0.expander.consumed as usize != self.part_len {
                    return Ok(Some(self.crc.value()));
                }
                // The last run has no count. In its slower modes stock says so only if it has room.
                require(output.room() == 0 && (self.small || self.header.randomised))?;
                break;
            }
        }
        Ok(None)
    }

    #[inline(never)]
    fn stage(&mut self) -> bool {
        let (Scratch { expander, batch, walk, .. }, rows) = self.memory.parts();
        let text = if self.compact { recast_slice(&mut batch.places) } else { &mut *rows };
        let lookahead = if self.unread_text == 0 { 1 } else { RUN_PREFIX };
        if let Some(bytes) = expander.stage(
            self.tier,
            &text[..self.part_len],
            self.part_len.saturating_sub(lookahead),
        ) {
            self.crc.add(self.tier, bytes);
            return true;
        }
        if self.unread_text == 0 {
            return false;
        }
        let part: &mut [u8] = recast_slice(&mut batch.places);
        part.copy_within(expander.consumed as usize..self.part_len, 0);
        let kept = self.part_len - expander.consumed as usize;
        self.part_len = part.len().min(kept + self.unread_text);
        let fresh = &mut part[kept..self.part_len];
        walk.read(&compact::Rows::new(&mut Arena(rows), self.block_size), fresh);
        if self.header.randomised {
            self.flips.undo(fresh);
        }
        self.unread_text -= fresh.len();
        expander.reset();
        true
    }
}
