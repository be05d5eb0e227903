//! A store holds decoded blocks one after another, until the last of them is dropped. A block's
//! *text* is its content before the run-length stage, RLE1, is undone.

use crate::cpu::Tier;
use crate::crc::Crc;
use crate::decode::BlockDecoder;
use crate::decode::rle1::{self, STAGE_ROOM};
use crate::format::Level;
use crate::memory::{ALIGNMENT, Arena, Buffer, Heap, OutOfMemory, Shared};
use crate::simd::window_mut;

/// What is known of a block in a store.
#[derive(Clone, Copy)]
pub struct Entry {
    pub stored_crc: u32,
    /// The CRC of the block's output. There is none if the block ends on a run that lacks its
    /// count.
    pub crc: Option<u32>,
    pub len: usize,
    /// The length of the block's text, which its stream's level must allow.
    pub text_len: usize,
    /// The offset of the block in the store.
    pub at: usize,
    /// Whether the store holds the block's text and one more byte, in place of an output that would
    /// take much more room.
    pub is_text: bool,
}

pub struct Store {
    buffer: Buffer,
    len: usize,
}

/// How far a text has been expanded.
struct Expansion {
    consumed: usize,
    len: usize,
    crc: Crc,
}

impl Expansion {
    fn step(&mut self, tier: Tier, text: &[u8], room: &mut [u8; STAGE_ROOM]) {
        let (consumed, count) = rle1::expand(tier, text, self.consumed, text.len() - 1, room);
        self.crc.add(tier, &room[..count]);
        (self.consumed, self.len) = (consumed, self.len + count);
    }

    fn is_done(&self, text: &[u8]) -> bool {
        self.consumed >= text.len() - 1
    }
}

impl Store {
    /// A size with room for a batch of small blocks and then the text of a full one, or for the
    /// output of one full block that RLE1 has halved.
    pub const fn usual_size(level: Level) -> usize {
        2 * level.block_size() + (1 << 16)
    }

    /// The room that `add` needs for any block of this level.
    pub const fn least_size(level: Level) -> usize {
        level.block_size() + 1 + STAGE_ROOM
    }

    pub fn new(heap: Heap, capacity: usize) -> Result<Shared<Self>, OutOfMemory> {
        Shared::new(Self { buffer: Buffer::new(heap, [capacity])?, len: 0 })
    }

    /// Empties a store, or replaces it with a new one if a block still holds it.
    pub fn renew(store: &mut Shared<Self>) -> Result<&mut Self, OutOfMemory> {
        if store.get_mut().is_none() {
            *store = Self::new(store.buffer.heap(), store.buffer.capacity(0))?;
        }
        let store = store.get_mut().ok_or(OutOfMemory)?;
        store.len = 0;
        Ok(store)
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        self.buffer.used(0)
    }

    pub fn room(&self) -> usize {
        self.buffer.capacity(0) - self.len
    }

    /// Inverts and adds the block that `decoder` has read.
    #[inline(never)]
    pub fn add(&mut self, tier: Tier, decoder: &mut BlockDecoder) -> Entry {
        let (at, stored_crc, text_len) = (self.len, decoder.stored_crc(), decoder.column_len());
        let mut expansion = Expansion { consumed: 0, len: 0, crc: Crc::EMPTY };
        let mut is_text = true;
        if decoder.is_compact() {
            decoder.write_compact_text(self.room_at(at, text_len + 1));
        } else {
            let scratch = self.scratch(decoder.scratch_size());
            let text = decoder.inverted_text(scratch);
            let most = (2 * text.len() + 2 * STAGE_ROOM).min(self.room()) - STAGE_ROOM;
            while !expansion.is_done(text) && expansion.len <= most {
                let room = self.room_at(at + expansion.len, STAGE_ROOM);
                expansion.step(tier, text, window_mut(room, 0));
            }
            is_text = !expansion.is_done(text);
            if is_text {
                self.room_at(at, text.len()).copy_from_slice(text);
            }
        }
        if is_text {
            let (text, room) =
                self.room_at(at, text_len + 1 + STAGE_ROOM).split_at_mut(text_len + 1);
            while !expansion.is_done(text) {
                expansion.step(tier, text, window_mut(room, 0));
            }
        }
        self.len += if is_text { text_len + 1 } else { expansion.len };
        let crc = (expansion.consumed <= text_len).then(|| expansion.crc.value());
        Entry { stored_crc, crc, len: expansion.len, text_len, at, is_text }
    }

    fn room_at(&mut self, at: usize, len: usize) -> &mut [u8] {
        &mut self.buffer.prefix(0, at + len)[at..]
    }

    /// Lends the room of the next block as scratch, unless that room is too small. Inverting the
    /// block there passes a sixth less memory through the cache that the workers share.
    fn scratch(&mut self, size: usize) -> Option<Arena<'_>> {
        let start = self.len.next_multiple_of(ALIGNMENT);
        (start + size <= self.buffer.capacity(0)).then(|| Arena(self.room_at(start, size)))
    }
}
