//! Compares an index with its file, without decoding.
//!
//! A trailer's CRC covers all blocks of its stream. But it is only their XOR, turned by a bit for
//! each, so equal blocks can cancel. Blocks that repeat are therefore compared one by one.

use super::feed::{RECORD_BYTES, has_record, read_exact};
use super::{Error, Index, Source};
use crate::decode::magic::Magic;
use crate::format::{MAGIC_BITS, has_header};
use crate::memory::OutOfMemory;
use alloc::vec::Vec;

/// Records within so many bytes are compared in one read.
const REACH: u64 = 1 << 18;
/// A block that finds no slot in so many probes counts as repeated, which bounds the work.
const PROBES: usize = 32;

/// The position of a magic, and the CRC that follows it.
type Record = (u64, Magic, u32);

/// The records that the file must have, in order, and how many it has been seen to have.
pub struct Verifier {
    records: Vec<Record>,
    verified: usize,
    /// Where trailing garbage begins, until it has been seen to be no further stream.
    garbage: Option<u64>,
}

fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut items = Vec::new();
    items.try_reserve_exact(len)?;
    items.resize(len, value);
    Ok(items)
}

/// For each block, whether another has its CRC.
fn repeats(index: &Index) -> Result<Vec<bool>, OutOfMemory> {
    let blocks = &index.blocks;
    let (mut slots, mut repeats) =
        (filled(usize::MAX, 4 * blocks.len())?, filled(true, blocks.len())?);
    for (number, block) in blocks.iter().enumerate() {
        for probe in 0..PROBES {
            let slot = (block.crc as usize).wrapping_add(probe) % slots.len();
            let Some(other) = blocks.get(slots[slot]) else {
                (slots[slot], repeats[number]) = (number, false);
                break;
            };
            if other.crc == block.crc {
                repeats[slots[slot]] = true;
                break;
            }
        }
    }
    Ok(repeats)
}

impl Verifier {
    pub fn new(index: &Index) -> Result<Self, OutOfMemory> {
        let (repeats, mut records) = (repeats(index)?, Vec::new());
        records
            .try_reserve_exact(index.trailers.len() + repeats.iter().filter(|&&it| it).count())?;
        let mut blocks =
            index.blocks.iter().zip(repeats).filter(|&(_, repeats)| repeats).peekable();
        for trailer in &index.trailers {
            while let Some((block, _)) = blocks.next_if(|(block, _)| block.bit < trailer.bit) {
                records.push((block.bit, Magic::Block, block.crc));
            }
            records.push((trailer.bit, Magic::End, trailer.crc));
        }
        let end = (index.last_bit() + u64::from(MAGIC_BITS) + 32).div_ceil(8);
        Ok(Self { records, verified: 0, garbage: (end < index.compressed_len).then_some(end) })
    }

    /// Compares what it has not yet, up to the record at `last_bit`. `u64::MAX` stands for the end.
    pub fn verify(
        &mut self,
        source: &mut Source,
        last_bit: u64,
        file_len: u64,
    ) -> Result<(), Error> {
        while let rest @ [(first_bit, ..), ..] = &self.records[self.verified..]
            && *first_bit <= last_bit
        {
            let start = first_bit / 8;
            let is_near = |it: &&Record| it.0 <= last_bit && (it.0 / 8).wrapping_sub(start) < REACH;
            let near = &rest[..rest.iter().take_while(is_near).count()];
            let end = near.last().map_or(start, |last| last.0 / 8) + RECORD_BYTES;
            let mut bytes = filled(0, end.min(file_len).saturating_sub(start) as usize)?;
            read_exact(source, start, &mut bytes)?;
            if !near
                .iter()
                .all(|&(bit, magic, crc)| has_record(&bytes, bit - 8 * start, magic, crc))
            {
                return Err(Error::OtherFile);
            }
            self.verified += near.len();
        }
        if let Some(start) = self.garbage.filter(|_| last_bit == u64::MAX) {
            let bytes = &mut [0; 4][..(file_len - start).min(4) as usize];
            read_exact(source, start, bytes)?;
            (has_header(bytes) == Some(false)).then_some(()).ok_or(Error::OtherFile)?;
            self.garbage = None;
        }
        Ok(())
    }
}
