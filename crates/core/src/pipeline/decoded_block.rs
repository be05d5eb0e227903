//! A decoded block, which owns its output.

use super::store::{Entry, Store};
use crate::cpu::Tier;
use crate::decode::rle1::{self, STAGE_ROOM};
use crate::format::Level;
use crate::memory::{Boxed, Buffer, Heap, OutOfMemory, Shared};
use crate::output::Output;
use crate::simd::window_mut;
use core::ops::Range;

/// A block of long runs expands this much output at a time: enough for a system call, and little
/// enough for the cache.
const PIECE: usize = 128 << 10;
const SMALL_PIECE: usize = 32 << 10;

/// The most recently expanded part of a block whose runs are expanded as it is read.
struct ExpandedPart {
    buffer: Buffer,
    /// The range of the block's output that is in the buffer, and how many bytes of the block's
    /// text (see `store.rs`) have been expanded to reach the end of that range.
    output: Range<usize>,
    consumed: usize,
}

/// A decoded block, which owns its output. Its memory is used again once it is dropped.
///
/// The output can reach 46 MB. So a block of long runs keeps them encoded, in at most 2 MB, and
/// expands them as it is read.
pub struct Block {
    pub(crate) bits: Range<u64>,
    pub(crate) offset: u64,
    /// The number of output bytes that have been read.
    position: usize,
    pub(super) entry: Entry,
    store: Shared<Store>,
    /// Present only if the store holds the block's text. The box keeps a block cheap to move, which
    /// matters in a file of tiny streams.
    piece: Option<Boxed<ExpandedPart>>,
    tier: Tier,
}

impl Block {
    /// The most memory that a block takes in addition to its store.
    pub(super) const fn memory(small: bool) -> usize {
        size_of::<ExpandedPart>() + Self::piece_room(small)
    }

    const fn piece_room(small: bool) -> usize {
        STAGE_ROOM + if small { SMALL_PIECE } else { PIECE }
    }

    /// The most memory that a block takes together with its store, which it may keep alive alone.
    pub(crate) const MAX_MEMORY: usize = Self::memory(false) + Store::usual_size(Level::MAX);

    #[inline]
    pub(super) fn new(
        tier: Tier,
        store: &Shared<Store>,
        entry: Entry,
        bits: Range<u64>,
        small: bool,
    ) -> Result<Self, OutOfMemory> {
        let piece = if entry.is_text { Some(ExpandedPart::new(small)?) } else { None };
        Ok(Self { bits, offset: 0, position: 0, entry, store: store.clone(), piece, tier })
    }

    /// Where the block lies in the input, in bits: from its magic to the next one.
    pub fn bits(&self) -> Range<u64> {
        self.bits.clone()
    }

    /// The length of all output before this block.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The length of the block's output.
    #[inline]
    pub fn output_len(&self) -> usize {
        self.entry.len
    }

    /// The CRC in the block's header.
    pub fn stored_crc(&self) -> u32 {
        self.entry.stored_crc
    }

    /// The CRC computed from the block's output. It is `None` for a damaged block that ends on a
    /// run without its count, since that output is incomplete.
    pub fn crc(&self) -> Option<u32> {
        self.entry.crc
    }

    /// Marks `count` more bytes of the output as read.
    #[inline]
    pub fn consume(&mut self, count: usize) {
        self.position = self.position.saturating_add(count);
    }

    /// Marks all of the output as unread.
    pub fn rewind(&mut self) {
        self.position = 0;
    }

    /// The next part of the output that is not [consumed](Self::consume). It is empty only at the end.
    #[inline]
    pub fn unread(&mut self) -> &[u8] {
        let Entry { at, len, text_len, .. } = self.entry;
        let stored = &self.store.bytes()[at..];
        match &mut self.piece {
            _ if self.position >= len => &[],
            None => &stored[self.position..len],
            Some(piece) => {
                if !piece.output.contains(&self.position) {
                    piece.move_to(self.position, self.tier, &stored[..=text_len]);
                }
                &piece.buffer.used(0)[self.position - piece.output.start..piece.output.len()]
            }
        }
    }
}

impl core::fmt::Debug for Block {
    fn fmt(&self, formatter: &mut core::fmt::Formatter) -> core::fmt::Result {
        write!(formatter, "Block({} bytes from bits {:?})", self.entry.len, self.bits)
    }
}

impl Output<'_> {
    /// Writes as much of a block as fits, and returns whether all of it is written now.
    #[inline(never)]
    pub fn put_block(&mut self, block: &mut Block) -> bool {
        while block.position < block.entry.len && self.room() > 0 {
            block.position += self.put(block.unread());
        }
        block.position >= block.entry.len
    }
}

impl ExpandedPart {
    #[inline(never)]
    fn new(small: bool) -> Result<Boxed<Self>, OutOfMemory> {
        let buffer = Buffer::new(Heap::GLOBAL, [Block::piece_room(small)])?;
        Heap::GLOBAL.boxed(Self { buffer, output: 0..0, consumed: 0 })
    }

    /// Expands the part of the output that holds `position`, which must lie within the output of
    /// `text`.
    #[inline(never)]
    fn move_to(&mut self, position: usize, tier: Tier, text: &[u8]) {
        if position < self.output.start {
            (self.output, self.consumed) = (0..0, 0);
        }
        let stop = text.len() - 1;
        while self.output.end <= position && self.consumed < stop {
            let mut len = 0;
            while len + STAGE_ROOM < self.buffer.capacity(0) && self.consumed < stop {
                let room = window_mut(self.buffer.prefix(0, len + STAGE_ROOM), len);
                let (consumed, count) = rle1::expand(tier, text, self.consumed, stop, room);
                (self.consumed, len) = (consumed, len + count);
            }
            self.output = self.output.end..self.output.end + len;
        }
    }
}
