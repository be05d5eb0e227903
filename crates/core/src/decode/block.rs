//! One block, from the bit after its magic to its output, apart from any stream.
//!
//! The stages up to move-to-front are the same for both forms of the decoder. From the last column
//! on, [`fast`] takes about 5 bytes a row and [`compact`] 2.5.

mod compact;
mod deferred;
mod fast;

use self::deferred::Deferred;
use super::header::Header;
use super::huffman::{self, Codes, Filled};
use super::workspace::{Extent, Parts, Scratch, Workspace};
use super::{Reader, Stop, mtf, require};
use crate::cpu::Tier;
use crate::crc::Crc;
use crate::format::{GROUP_SIZE, Level};
use crate::memory::{Arena, Heap, OutOfMemory};
use crate::output::Output;

pub struct BlockDecoder {
    tier: Tier,
    block_size: usize,
    made_for: Level,
    form: Form,
    /// The caller asked for the compact form, so stock would be in its small mode.
    small: bool,
    workspace: Workspace,
    header: Header,
    symbols: huffman::SymbolReader,
    crc: Crc,
    /// Bytes of text that the expander can see: all of it, or in the compact form a part.
    text_len: usize,
}

enum Form {
    /// With what is saved of the block, for as long as its LF mapping is put off.
    Fast(Option<Deferred>),
    Compact(compact::Unread),
}

impl BlockDecoder {
    /// Falls back to the compact form when the memory for the fast one is refused. Each form is
    /// one allocation.
    pub fn new(heap: Heap, tier: Tier, level: Level, small: bool) -> Result<Self, OutOfMemory> {
        let fast = if small { Err(OutOfMemory) } else { Self::fast(heap, tier, level) };
        fast.or_else(|_| {
            let workspace = Workspace::new(heap, compact::extent(level.block_size()))?;
            let form = Form::Compact(compact::Unread::default());
            Ok(Self { small, ..Self::with(tier, level, form, workspace) })
        })
    }

    /// A decoder that has `inverted_text`.
    pub fn fast(heap: Heap, tier: Tier, level: Level) -> Result<Self, OutOfMemory> {
        let workspace = Workspace::new(heap, fast::capacity(level.block_size()))?;
        Ok(Self::with(tier, level, Form::Fast(None), workspace))
    }

    /// The most bytes that `fast` asks of its heap.
    pub const fn fast_size(level: Level) -> usize {
        Workspace::size(fast::capacity(level.block_size()))
    }

    /// The same for the compact form.
    pub const fn compact_size(level: Level) -> usize {
        Workspace::size(compact::extent(level.block_size()))
    }

    fn with(tier: Tier, level: Level, form: Form, workspace: Workspace) -> Self {
        Self {
            tier,
            block_size: level.block_size(),
            made_for: level,
            form,
            small: false,
            workspace,
            header: Header::default(),
            symbols: huffman::SymbolReader::default(),
            crc: Crc::EMPTY,
            text_len: 0,
        }
    }

    pub fn has_memory_for(&self, level: Level) -> bool {
        level.block_size() <= self.made_for.block_size()
    }

    /// Goes over to another stream's level, if the memory is enough for it.
    pub fn set_level(&mut self, level: Level) -> bool {
        let fits = self.has_memory_for(level);
        if fits {
            self.block_size = level.block_size();
        }
        fits
    }

    pub fn is_compact(&self) -> bool {
        matches!(self.form, Form::Compact(_))
    }

    pub fn stored_crc(&self) -> u32 {
        self.header.crc
    }

    /// Bytes of the last column that `read` has made so far.
    pub fn column_len(&mut self) -> usize {
        if self.header.is_read() { self.workspace.scratch().column.len() } else { 0 }
    }

    /// Makes ready to read a block.
    pub fn begin(&mut self) {
        (self.header, self.symbols) = Default::default();
    }

    /// Reads up to the end of the block.
    #[inline]
    pub fn read(&mut self, input: &mut Reader) -> Result<(), Stop> {
        self.read_symbols(input, true)?;
        require(self.header.origin < self.workspace.scratch().column.len())
    }

    /// Finds the end of the block and the length of its last column, and nothing else.
    pub fn skim(&mut self, input: &mut Reader) -> Result<usize, Stop> {
        self.read_symbols(input, false).map(|()| self.symbols.column_len())
    }

    #[inline]
    fn has_triples(&self) -> bool {
        !self.is_compact() && fast::has_triples(&self.header)
    }

    #[inline]
    fn read_symbols(&mut self, input: &mut Reader, keep: bool) -> Result<(), Stop> {
        if !self.header.is_read() {
            self.read_header(input)?;
        }
        loop {
            let has_triples = self.has_triples();
            let extent = if has_triples { fast::WHILE_READING } else { Extent::default() };
            let Parts { scratch: Scratch { tables, batch, .. }, selectors, mut spare, .. } =
                self.workspace.parts(self.header.selector_count(), extent);
            let codes = &mut Codes {
                codes: &tables.codes,
                triples: has_triples.then(|| spare.take_one()),
                selectors,
                block_size: self.block_size,
            };
            let filled = huffman::fill(self.tier, &mut self.symbols, input, codes, batch)?;
            let count = self.symbols.take_batch();
            if keep {
                self.add_to_column(count);
            }
            if filled == Filled::EndOfBlock {
                return Ok(());
            }
        }
    }

    #[inline(never)]
    fn read_header(&mut self, input: &mut Reader) -> Result<(), Stop> {
        while !self.header.is_read() {
            let parts = self.workspace.parts(self.header.selector_count(), Extent::default());
            self.header.read(input, &mut parts.scratch.tables, parts.selectors, self.block_size)?;
        }
        let Scratch { tables, column, .. } = self.workspace.scratch();
        column.begin(tables.mtf_list[0]);
        if let Form::Fast(deferred) = &mut self.form {
            *deferred = Some(Deferred::default());
            // Each symbol stands for at least a row.
            self.workspace.expect(fast::while_walking(self.header.selector_count() * GROUP_SIZE));
        }
        if self.has_triples() {
            let Parts { scratch, mut spare, .. } = self.workspace.parts(0, fast::WHILE_READING);
            let codes = &scratch.tables.codes[..self.header.table_count];
            huffman::triples::build(self.tier, codes, spare.take_one());
        }
        Ok(())
    }

    /// Takes a batch of `count` MTF indices into the last column.
    #[inline(never)]
    fn add_to_column(&mut self, count: usize) {
        let Scratch { tables, batch, .. } = self.workspace.scratch();
        let Some(&len) = batch.positions[..count].last() else { return };
        let used = self.header.used_bytes;
        mtf::decode(self.tier, &mut tables.mtf_list, used, &mut batch.indices, count);
        let (Self { tier, workspace, header, block_size, form, .. }, len) = (self, len as usize);
        match form {
            Form::Fast(deferred) => {
                fast::add_batch(*tier, workspace, header, deferred, (count, len), *block_size)
            }
            Form::Compact(_) => compact::add_batch(workspace, count, len),
        }
    }

    /// Makes a block that has been read ready to deliver.
    pub fn invert(&mut self) {
        self.workspace.scratch().expander.reset();
        self.crc = Crc::EMPTY;
        self.text_len = match &mut self.form {
            Form::Fast(deferred) => {
                fast::invert(self.tier, &mut self.workspace, &self.header, *deferred, None)
            }
            Form::Compact(unread) => {
                *unread = compact::Unread::begin(&mut self.workspace, &self.header);
                0
            }
        };
    }

    /// The bytes of scratch that inverting the block takes, once it has been read.
    pub fn scratch_size(&mut self) -> usize {
        fast::while_walking(self.column_len()).spare
    }

    /// Gives the text of a block that has been read, for an [`Expander`](super::Expander): its bytes
    /// before RLE1 is undone, and one more. It works in `scratch` if there is one.
    pub fn inverted_text(&mut self, scratch: Option<Arena>) -> &[u8] {
        debug_assert!(!self.is_compact());
        let deferred = if let Form::Fast(deferred) = self.form { deferred } else { None };
        let len = fast::invert(self.tier, &mut self.workspace, &self.header, deferred, scratch);
        fast::text(&mut self.workspace, len).1
    }

    /// As `inverted_text`, with the decoder's own expander.
    pub fn expander_and_text(&mut self) -> (&mut super::Expander, &[u8]) {
        let len = self.inverted_text(None).len();
        fast::text(&mut self.workspace, len)
    }

    /// As `inverted_text`, for the compact form, which has no room for the text.
    pub fn write_compact_text(&mut self, text: &mut [u8]) {
        compact::write_text(&mut self.workspace, &self.header, text);
    }

    /// Delivers what is ready, and says whether that was all of it.
    #[inline]
    pub fn deliver_staged(&mut self, output: &mut Output) -> bool {
        self.workspace.scratch().expander.deliver(output)
    }

    /// Delivers output. Once it is all delivered, gives its CRC.
    #[inline]
    pub fn deliver(&mut self, output: &mut Output) -> Result<Option<u32>, Stop> {
        while self.deliver_staged(output) {
            if !self.stage() {
                if self.workspace.scratch().expander.consumed as usize != self.text_len {
                    return Ok(Some(self.crc.value()));
                }
                // The last run has no count. In its slower modes stock says so only if it has room.
                require(output.room() == 0 && (self.small || self.header.randomised))?;
                break;
            }
        }
        Ok(None)
    }

    /// Expands more of the text, and says whether there was any.
    #[inline(never)]
    fn stage(&mut self) -> bool {
        let staged = match &mut self.form {
            Form::Fast(_) => {
                let (expander, text) = fast::text(&mut self.workspace, self.text_len);
                expander.stage(self.tier, text, text.len().saturating_sub(1))
            }
            Form::Compact(unread) => {
                unread.stage(self.tier, &mut self.workspace, &mut self.text_len)
            }
        };
        staged.inspect(|bytes| self.crc.add(self.tier, bytes)).is_some()
    }
}
