//! Constants of the bzip2 format.

pub const STREAM_MAGIC: [u8; 3] = *b"BZh";
/// The digits of pi.
pub const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
/// The digits of the square root of pi.
pub const END_MAGIC: u64 = 0x1772_4538_5090;
pub const MAGIC_BITS: u32 = 48;

/// Symbols 0 and 1, RUNA and RUNB, are the digits in which RLE2 counts a run of MTF index 0.
pub const RUN_B: u16 = 1;
/// RUNA, RUNB, MTF indices 1 to 255, and end-of-block.
pub const MAX_SYMBOLS: usize = 258;

pub const MIN_TABLES: usize = 2;
pub const MAX_TABLES: usize = 6;
/// Symbols coded with one table before the next selector applies.
pub const GROUP_SIZE: usize = 50;
/// Enough selectors for the largest block and its end-of-block, and one to spare. Stock ignores any
/// more.
pub const MAX_SELECTORS: usize = 2 + Level::MAX.block_size() / GROUP_SIZE;

/// More bytes than any compressed block has, unless its header is padded: 900,000 codes of 20 bits,
/// and the tables.
pub const MAX_BLOCK_BYTES: usize = 2_400_000;

/// The longest output of a block. That is a text of runs alone, in which each five bytes stand for
/// 259.
pub const MAX_BLOCK_OUTPUT: usize = Level::MAX.block_size() / 5 * 259;

/// In RLE1, this many equal bytes are followed by a count of further ones.
pub const RUN_PREFIX: usize = 4;

/// The block size, in units of 100,000 bytes.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Level(u8);

impl Level {
    pub const MIN: Self = Self(1);
    pub const MAX: Self = Self(9);

    pub fn new(level: i32) -> Option<Self> {
        (1..=9).contains(&level).then_some(Self(level as u8))
    }

    pub fn from_digit(digit: u8) -> Option<Self> {
        Self::new(i32::from(digit) - i32::from(b'0'))
    }

    pub fn digit(self) -> u8 {
        b'0' + self.0
    }

    pub const fn block_size(self) -> usize {
        self.0 as usize * 100_000
    }
}

/// Adds a block's CRC to the CRC of its stream.
pub fn combine_crcs(stream: u32, block: u32) -> u32 {
    stream.rotate_left(1) ^ block
}

/// Whether `bytes` begin with a stream header, or `None` if they are too few to tell.
pub fn has_header(bytes: &[u8]) -> Option<bool> {
    match bytes.strip_prefix(&STREAM_MAGIC).and_then(<[u8]>::first) {
        None if STREAM_MAGIC.starts_with(bytes) => None,
        digit => Some(digit.is_some_and(|&digit| Level::from_digit(digit).is_some())),
    }
}
