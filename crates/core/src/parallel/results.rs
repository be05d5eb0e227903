//! Where a worker leaves the products of a job's blocks, one after another.

use crate::cpu::Tier;
use crate::crc::Crc;
use crate::decode::rle1::{self, STAGE_ROOM};
use crate::memory::{ALIGNMENT, Arena, Buffer, Heap, OutOfMemory};
use crate::simd::window_mut;

#[derive(Clone, Copy)]
pub enum Product {
    Output {
        crc: u32,
    },
    /// The output is too long to keep, so the calling thread undoes RLE1.
    Text,
}

pub struct Results {
    buffer: Buffer,
    len: usize,
}

impl Results {
    pub fn new(capacity: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { buffer: Buffer::new(Heap::GLOBAL, [capacity])?, len: 0 })
    }

    pub fn capacity(&self) -> usize {
        self.buffer.capacity(0)
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    pub fn bytes(&self) -> &[u8] {
        &self.buffer.used(0)[..self.len]
    }

    pub fn room(&self) -> usize {
        self.capacity() - self.len
    }

    /// Adds a block's output, or else its `text`, for which there must be room. `text` has one byte
    /// more than the block; `None` means that a last run took that byte as its count.
    pub fn push(&mut self, tier: Tier, text: &[u8]) -> Option<Product> {
        let (mut end, mut consumed, mut crc) = (self.len, 0, Crc::EMPTY);
        let stop = text.len() - 1;
        while consumed < stop {
            if end + STAGE_ROOM > self.capacity() {
                self.buffer.prefix(0, self.len + text.len())[self.len..].copy_from_slice(text);
                self.len += text.len();
                return Some(Product::Text);
            }
            let room = window_mut(self.buffer.prefix(0, end + STAGE_ROOM), end);
            let (reached, count) = rle1::expand(tier, text, consumed, stop, room);
            crc.add(tier, &room[..count]);
            (consumed, end) = (reached, end + count);
        }
        if consumed > stop {
            return None;
        }
        self.len = end;
        Some(Product::Output { crc: crc.value() })
    }

    /// Scratch where the next product will lie. A block that is inverted there passes a sixth less
    /// memory through the cache that the workers share.
    pub fn scratch(&mut self, size: usize) -> Option<Arena<'_>> {
        let start = self.len.next_multiple_of(ALIGNMENT);
        let fits = start + size <= self.capacity();
        fits.then(|| Arena(&mut self.buffer.prefix(0, start + size)[start..]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn output_that_does_not_fit_is_kept_as_text() {
        let text = [&b"aaaa\xFFb".repeat(100)[..], b"?"].concat();
        let output = [&[b'a'; 259][..], b"b"].concat().repeat(100);
        let mut wanted_crc = Crc::EMPTY;
        wanted_crc.add(Tier::best(), &output);
        for capacity in (3 + text.len()..2 * output.len()).step_by(61) {
            let mut results = Results::new(capacity).unwrap();
            results.push(Tier::best(), b"xy?").unwrap();
            let before = results.bytes().to_vec();
            let wanted = match results.push(Tier::best(), &text).unwrap() {
                Product::Output { crc } => {
                    assert_eq!(crc, wanted_crc.value());
                    &output
                }
                Product::Text => {
                    assert!(capacity < before.len() + output.len() + STAGE_ROOM);
                    &text
                }
            };
            assert!(results.bytes() == [&before[..], wanted].concat(), "{capacity}");
        }
    }

    #[test]
    fn a_last_run_without_a_count_adds_nothing() {
        let mut results = Results::new(2 * STAGE_ROOM).unwrap();
        assert!(results.push(Tier::best(), b"baaaa\x02?").is_some());
        assert!(results.push(Tier::best(), b"baaaa\x02").is_none());
        assert_eq!(results.bytes(), b"baaaaaa");
    }
}
