//! Joins blocks into a stream. Blocks are not padded to bytes, so each is shifted in place, behind
//! the bits that the one before it left over: after `101`, the block `00110001 0…` begins `10100110 0010…`.

use super::Coded;
use super::bits::{HEADROOM, MAX_PUT, Writer};
use crate::format::{END_MAGIC, Level, MAGIC_BITS, STREAM_MAGIC};
use crate::simd::{window, window_mut};

/// Bytes that are shifted between bounds checks.
const STRIDE: usize = 32;

/// The stream's last bits, at most 32, which are not yet output. As in stock, the last field stays
/// here until another follows it.
pub struct Carry {
    bits: u64,
    count: u32,
    last_field: u32,
}

impl Carry {
    /// The carried bits, the trailer's 80 and a wide store.
    pub const EDGE_SIZE: usize = 24;

    pub fn header(level: Level) -> Self {
        let [b, z, h] = STREAM_MAGIC;
        Self { bits: u32::from_be_bytes([b, z, h, level.digit()]).into(), count: 32, last_field: 8 }
    }

    fn writer<'a>(&self, buffer: &'a mut [u8]) -> Writer<'a> {
        let mut writer = Writer { buffer, len: 0, bits: self.bits, count: self.count };
        writer.store();
        writer
    }

    /// Keeps the last field and the part of a byte before it. The rest is output; says how much.
    fn keep_end(&mut self, writer: Writer) -> usize {
        let written = 8 * writer.len + writer.count as usize;
        let released = (written - self.last_field as usize) / 8;
        self.count = (written - 8 * released) as u32;
        self.bits = writer.bits & ((1 << self.count) - 1);
        released
    }

    /// Moves a block to the start of its buffer, behind the carried bits.
    #[inline(never)]
    pub fn join(&mut self, coded: Coded, buffer: &mut [u8]) -> usize {
        let mut writer = self.writer(buffer);
        let word = |bytes: &[u8], at: usize| u64::from_be_bytes(*window(bytes, at));
        let (mut done, count) = (0, writer.count);
        while done + STRIDE <= coded.bits / 8 {
            let source: [u8; STRIDE] = *window(writer.buffer, HEADROOM + done);
            let target: &mut [u8; STRIDE] = window_mut(writer.buffer, writer.len);
            for at in (0..STRIDE).step_by(8) {
                let next = word(&source, at);
                *window_mut(target, at) =
                    (writer.bits << 1 << (63 - count) | next >> count).to_be_bytes();
                writer.bits = next;
            }
            (done, writer.len) = (done + STRIDE, writer.len + STRIDE);
        }
        writer.store();
        for done in (8 * done..coded.bits).step_by(MAX_PUT as usize) {
            let length = (coded.bits - done).min(MAX_PUT as usize) as u32;
            writer.put(word(writer.buffer, HEADROOM + done / 8) >> (64 - length), length);
        }
        self.last_field = coded.last_code_length;
        self.keep_end(writer)
    }

    pub fn flush(&mut self, edge: &mut [u8; Self::EDGE_SIZE]) -> usize {
        let writer = self.writer(edge);
        self.keep_end(writer)
    }

    pub fn write_trailer(&self, crc: u32, edge: &mut [u8; Self::EDGE_SIZE]) -> usize {
        let mut writer = self.writer(edge);
        writer.put(END_MAGIC, MAGIC_BITS);
        writer.put(crc.into(), 32);
        writer.len + usize::from(writer.count > 0)
    }
}
