//! One tar header: a block of 512 bytes in the V7, ustar or GNU layout.

use std::ops::Range;

pub const BLOCK: usize = 512;
pub type Block = [u8; BLOCK];

const NAME: Range<usize> = 0..100;
const SIZE: Range<usize> = 124..136;
const CHECKSUM: Range<usize> = 148..156;
const KIND: usize = 156;
const LINK_NAME: Range<usize> = 157..257;
const MAGIC: Range<usize> = 257..263;
const PREFIX: Range<usize> = 345..500;
/// Says that the map of a GNU sparse file goes on in the next block.
const HAS_SPARSE_BLOCK: usize = 482;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    V7,
    /// Pax archives have these headers too.
    Ustar,
    Gnu,
}

/// What a header's data holds, if it describes other members.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extension {
    LongName,
    LongLinkName,
    Pax,
    GlobalPax,
}

pub struct Header<'a> {
    block: &'a Block,
    pub size: u64,
}

impl<'a> Header<'a> {
    pub fn parse(block: &'a Block) -> Option<Self> {
        let stored = octal(&block[CHECKSUM])?;
        let others = || block[..CHECKSUM.start].iter().chain(&block[CHECKSUM.end..]);
        // The field itself counts as spaces. Some old programs added signed bytes.
        let sum = others().map(|&byte| u64::from(byte)).sum::<u64>() + 8 * u64::from(b' ');
        let signed_sum = || sum.checked_sub(256 * others().filter(|&&b| b >= 128).count() as u64);
        if stored != sum && Some(stored) != signed_sum() {
            return None;
        }
        Some(Self { block, size: size(&block[SIZE])? })
    }

    /// As `parse`, but quick to refuse other data, and it refuses V7 headers.
    pub fn parse_with_magic(block: &'a Block) -> Option<Self> {
        block[MAGIC].starts_with(b"ustar").then(|| Self::parse(block))?
    }

    pub fn format(&self) -> Format {
        match &self.block[MAGIC] {
            b"ustar\0" => Format::Ustar,
            b"ustar " => Format::Gnu,
            _ => Format::V7,
        }
    }

    pub fn extension(&self) -> Option<Extension> {
        match self.block[KIND] {
            b'L' => Some(Extension::LongName),
            b'K' => Some(Extension::LongLinkName),
            b'x' | b'X' => Some(Extension::Pax),
            b'g' => Some(Extension::GlobalPax),
            _ => None,
        }
    }

    /// Links, devices, folders and pipes have none, whatever their size says.
    pub fn has_data(&self) -> bool {
        !(b'1'..=b'6').contains(&self.block[KIND])
    }

    pub fn has_sparse_block(&self) -> bool {
        self.block[KIND] == b'S' && self.block[HAS_SPARSE_BLOCK] != 0
    }

    pub fn name(&self) -> Vec<u8> {
        let name = before_nul(&self.block[NAME]);
        match before_nul(&self.block[PREFIX]) {
            prefix @ [_, ..] if self.format() == Format::Ustar => [prefix, b"/", name].concat(),
            _ => name.to_vec(),
        }
    }

    pub fn name_fills_its_field(&self) -> bool {
        !self.block[NAME].contains(&0)
    }

    pub fn link_name_fills_its_field(&self) -> bool {
        !self.block[LINK_NAME].contains(&0)
    }
}

/// The first byte at which a header begins.
pub fn find(bytes: &[u8], may_be_v7: bool) -> Option<usize> {
    bytes.windows(BLOCK).position(|window| {
        window.try_into().is_ok_and(|block| {
            if may_be_v7 { Header::parse(block) } else { Header::parse_with_magic(block) }.is_some()
        })
    })
}

/// The header of an empty file.
pub fn placeholder() -> Block {
    let mut block = [0; BLOCK];
    // The mode, the owner, the group, the size and the time, and spaces for the checksum.
    let fields = format!("0000600\0{0:07}\0{0:07}\0{0:011}\0{0:011}\0{1:8}0", 0, "");
    block[..4].copy_from_slice(b"lost");
    block[NAME.end..=KIND].copy_from_slice(fields.as_bytes());
    block[MAGIC.start..MAGIC.end + 2].copy_from_slice(b"ustar\x0000");
    let sum: u32 = block.iter().map(|&byte| u32::from(byte)).sum();
    block[CHECKSUM].copy_from_slice(format!("{sum:06o}\0 ").as_bytes());
    block
}

pub fn is_zero(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0)
}

pub fn before_nul(field: &[u8]) -> &[u8] {
    field.split(|&byte| byte == 0).next().unwrap_or(field)
}

/// Digits in a base up to 10. The result is below 2^63, as tar's sizes are, so sums cannot wrap.
pub fn number(digits: &[u8], base: u8) -> Option<u64> {
    let value = digits.iter().try_fold(0i64, |value, digit| {
        let digit = digit.checked_sub(b'0').filter(|&digit| digit < base)?;
        value.checked_mul(base.into())?.checked_add(digit.into())
    });
    value.map(|value| value as u64)
}

fn octal(field: &[u8]) -> Option<u64> {
    number(before_nul(field).trim_ascii(), 8)
}

/// GNU tar writes sizes of 8 GiB and more in base 256, after a marker.
fn size(field: &[u8]) -> Option<u64> {
    match field {
        [0x80, 0, 0, 0, low @ ..] => i64::from_be_bytes(low.try_into().ok()?).try_into().ok(),
        _ => octal(field),
    }
}
