//! A sliding view of an input of any length, for searching it by bit position.

use quickbz2::block::{Magic, find_magic};

use crate::files::buffer::BUFFER_LEN;
use crate::files::stream::Source;
use crate::ui::report::Failure;

pub struct Window<'a, 'file> {
    source: &'a mut Source<'file>,
    /// The input from byte `start` on is `buffer[..len]`.
    buffer: Vec<u8>,
    start: u64,
    len: usize,
    has_ended: bool,
}

impl<'a, 'file> Window<'a, 'file> {
    pub fn new(source: &'a mut Source<'file>) -> Self {
        Self { source, buffer: Vec::new(), start: 0, len: 0, has_ended: false }
    }

    /// The byte after the last one read.
    fn end(&self) -> u64 {
        self.start + self.len as u64
    }

    /// The input from byte `from` on: at least `wanted` bytes, unless it ends first. What lies
    /// before `from` may be forgotten, so no later call can ask for it.
    pub fn view(&mut self, from: u64, wanted: usize) -> Result<&[u8], Failure> {
        while self.end() < from + wanted as u64 && !self.has_ended {
            if self.len == self.buffer.len() {
                self.make_room(from, wanted)?;
            }
            let count = self.source.read(&mut self.buffer[self.len..])?;
            self.len += count;
            self.has_ended = count == 0;
        }
        Ok(&self.buffer[(from.min(self.end()) - self.start) as usize..self.len])
    }

    /// The buffer is twice what is wanted, so that each byte moves about once.
    fn make_room(&mut self, from: u64, wanted: usize) -> Result<(), Failure> {
        let spent = (from.min(self.end()) - self.start) as usize;
        self.buffer.copy_within(spent..self.len, 0);
        self.start += spent as u64;
        self.len -= spent;
        let more = (2 * wanted).max(BUFFER_LEN).saturating_sub(self.buffer.len());
        self.buffer.try_reserve_exact(more).or(Err(Failure::OutOfMemory))?;
        self.buffer.resize(self.buffer.len() + more, 0);
        Ok(())
    }

    /// The number in the `count` bits at `bit`, up to 32 of them, unless the input ends first.
    pub fn field(&mut self, bit: u64, count: u32) -> Result<Option<u32>, Failure> {
        let end = (bit % 8) as u32 + count;
        let len = end.div_ceil(8) as usize;
        Ok(self.view(bit / 8, len)?.get(..len).map(|bytes| {
            let word = bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
            (word >> (8 * len as u32 - end) & ((1 << count) - 1)) as u32
        }))
    }

    /// The first magic at or after bit `from`.
    pub fn next_magic(&mut self, mut from: u64) -> Result<Option<(u64, Magic)>, Failure> {
        loop {
            let base = from / 8 * 8;
            let bytes = self.view(from / 8, Magic::BITS as usize / 8 + 2)?;
            if let Some((bit, magic)) = find_magic(bytes, from - base) {
                return Ok(Some((base + bit, magic)));
            } else if self.has_ended {
                return Ok(None);
            }
            from = 8 * self.end() - u64::from(Magic::BITS - 1);
        }
    }
}
