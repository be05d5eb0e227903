//! An index as it is stored. `docs/maintainers/blocks.md` specifies the format, and every later
//! release must read it.

use super::{FileIdentity, Index};
use crate::blocks::{RECORD_BITS, stream_end};
use crate::cpu::Tier;
use crate::crc::Crc;
use crate::format::MAX_BLOCK_OUTPUT;
use crate::memory::OutOfMemory;
use alloc::vec::Vec;
use core::fmt;

const MAGIC: [u8; 4] = *b"BZix";
/// An index without a file's identity is stored in this version, which every release can read.
const PLAIN_VERSION: u32 = 1;
/// This version adds the identity, right after the prelude.
const STAMPED_VERSION: u32 = 2;
/// The length of the prelude with which every version begins: the magic, the version, the whole
/// length, and a CRC of those.
pub const PRELUDE_LEN: usize = 20;
const CRC_LEN: usize = 4;

/// Why an index cannot be used.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum IndexError {
    /// The bytes are no index, or some of them have changed.
    Damaged,
    /// The index ends too soon.
    Truncated,
    /// A later release wrote the index, in a format that this one does not know.
    LaterVersion,
    /// The index describes another file, or this one before it was rewritten.
    OtherFile,
    /// Memory could not be allocated.
    OutOfMemory,
}

impl fmt::Display for IndexError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Damaged => "the index is damaged, or is no index",
            Self::Truncated => "the index is cut short",
            Self::LaterVersion => "the index is from a later version of quickbz2",
            Self::OtherFile => "the index is from another file, or the file has changed",
            Self::OutOfMemory => "out of memory",
        })
    }
}

impl core::error::Error for IndexError {}

fn crc_of(bytes: &[u8]) -> [u8; CRC_LEN] {
    let mut crc = Crc::EMPTY;
    crc.add(Tier::best(), bytes);
    crc.value().to_le_bytes()
}

/// Splits the CRC off the end of `bytes`, and returns the rest if the CRC matches it.
fn checked(bytes: &[u8]) -> Result<&[u8], IndexError> {
    let (bytes, crc) = bytes.split_last_chunk().ok_or(IndexError::Damaged)?;
    if crc_of(bytes) == *crc { Ok(bytes) } else { Err(IndexError::Damaged) }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], IndexError> {
    let (taken, rest) = bytes.split_first_chunk().ok_or(IndexError::Damaged)?;
    *bytes = rest;
    Ok(*taken)
}

/// Reads a varint: seven bits a byte, lowest first. The top bit says that more bytes follow.
fn take_number(bytes: &mut &[u8]) -> Result<u64, IndexError> {
    let mut number = 0;
    for shift in (0..63).step_by(7) {
        let [byte] = take(bytes)?;
        number |= u64::from(byte & 127) << shift;
        if byte < 128 {
            return Ok(number);
        }
    }
    Err(IndexError::Damaged)
}

#[inline(never)]
fn put(stored: &mut Vec<u8>, bytes: &[u8]) -> Result<(), OutOfMemory> {
    stored.try_reserve(bytes.len())?;
    stored.extend_from_slice(bytes);
    Ok(())
}

fn put_number(stored: &mut Vec<u8>, mut number: u64) -> Result<(), OutOfMemory> {
    while number >= 128 {
        put(stored, &[number as u8 | 128])?;
        number >>= 7;
    }
    put(stored, &[number as u8])
}

/// The version and the whole length of the stored index that begins with these bytes.
fn read_prelude(start: &[u8]) -> Result<(u32, u64), IndexError> {
    let has_magic = start.iter().zip(MAGIC).all(|(&byte, wanted)| byte == wanted);
    has_magic.then_some(()).ok_or(IndexError::Damaged)?;
    let fields = &mut &checked(start.get(..PRELUDE_LEN).ok_or(IndexError::Truncated)?)?[4..];
    match u32::from_le_bytes(take(fields)?) {
        0 => Err(IndexError::Damaged),
        version @ (PLAIN_VERSION | STAMPED_VERSION) => {
            Ok((version, u64::from_le_bytes(take(fields)?)))
        }
        _ => Err(IndexError::LaterVersion),
    }
}

fn take_identity(bytes: &mut &[u8]) -> Result<FileIdentity, IndexError> {
    let mut identity = FileIdentity::default();
    for field in &mut identity {
        *field = u64::from_le_bytes(take(bytes)?);
    }
    Ok(identity)
}

impl Index {
    /// The length of the stored index that begins with these bytes, of which 20 are enough.
    pub fn stored_len(start: &[u8]) -> Result<u64, IndexError> {
        read_prelude(start).map(|(_, len)| len)
    }

    /// Reads a stored index. The memory that this takes is in proportion to `stored`.
    pub fn from_bytes(stored: &[u8]) -> Result<Self, IndexError> {
        Self::from_bytes_within(stored, usize::MAX)
    }

    /// As [`from_bytes`](Self::from_bytes), but it fails with [`IndexError::OutOfMemory`] as soon as
    /// the index's [`memory`](Self::memory) exceeds `memory_limit`.
    pub fn from_bytes_within(stored: &[u8], memory_limit: usize) -> Result<Self, IndexError> {
        let require = |holds: bool| holds.then_some(()).ok_or(IndexError::Damaged);
        let (version, len) = read_prelude(stored)?;
        match (stored.len() as u64).checked_sub(len) {
            Some(extra) => require(extra == 0)?,
            None => return Err(IndexError::Truncated),
        }
        let body = &mut checked(&stored[PRELUDE_LEN..])?;
        let identity = (version == STAMPED_VERSION).then(|| take_identity(body)).transpose()?;
        let mut index = Self { compressed_len: take_number(body)?, identity, ..Self::EMPTY };
        let (mut bit, mut is_trailer) = (0u64, false);
        while !body.is_empty() {
            let tagged = take_number(body)?;
            require(tagged >> 1 >= if bit == 0 { 32 } else { RECORD_BITS })?;
            (bit, is_trailer) = (bit.saturating_add(tagged >> 1), tagged & 1 == 1);
            require(bit < 1 << 62 && stream_end(bit) <= index.compressed_len)?;
            let added = if is_trailer {
                index.add_trailer(bit)
            } else {
                let len = take_number(body)?;
                require((1..=MAX_BLOCK_OUTPUT as u64).contains(&len))?;
                index.add_block(bit, len as usize, u32::from_le_bytes(take(body)?))
            };
            // The stored bytes that are still to be parsed are in memory too.
            if added.is_err() || index.memory() + body.len() > memory_limit {
                return Err(IndexError::OutOfMemory);
            }
        }
        require(is_trailer).and(Ok(index))
    }

    /// The index as it is stored. Unless the index is stamped with a file's identity, the same
    /// content always gives the same bytes.
    pub fn to_bytes(&self) -> Result<Vec<u8>, OutOfMemory> {
        let stored = &mut Vec::new();
        put(stored, &[0; PRELUDE_LEN])?;
        for field in self.identity.iter().flatten() {
            put(stored, &field.to_le_bytes())?;
        }
        put_number(stored, self.compressed_len)?;
        let (mut blocks, mut last) = (self.blocks.iter().peekable(), 0);
        for trailer in &self.trailers {
            while let Some(block) = blocks.next_if(|block| block.bit < trailer.bit) {
                put_number(stored, block.bit.wrapping_sub(last) << 1)?;
                put_number(stored, block.len.into())?;
                put(stored, &block.crc.to_le_bytes())?;
                last = block.bit;
            }
            put_number(stored, trailer.bit.wrapping_sub(last) << 1 | 1)?;
            last = trailer.bit;
        }
        let crc = crc_of(&stored[PRELUDE_LEN..]);
        put(stored, &crc)?;
        let len = (stored.len() as u64).to_le_bytes();
        stored[..4].copy_from_slice(&MAGIC);
        let version = if self.identity.is_some() { STAMPED_VERSION } else { PLAIN_VERSION };
        stored[4..8].copy_from_slice(&version.to_le_bytes());
        stored[8..16].copy_from_slice(&len);
        let crc = crc_of(&stored[..16]);
        stored[16..PRELUDE_LEN].copy_from_slice(&crc);
        Ok(core::mem::take(stored))
    }
}
