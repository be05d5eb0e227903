//! One tar header: a block of 512 bytes in the V7, ustar or GNU layout.

use std::ops::Range;

pub const BLOCK: usize = 512;
pub type Block = [u8; BLOCK];

const NAME: Range<usize> = 0..100;
const MODE: Range<usize> = 100..108;
const SIZE: Range<usize> = 124..136;
const CHECKSUM: Range<usize> = 148..156;
const TYPE: usize = 156;
const LINK_NAME: Range<usize> = 157..257;
const MAGIC: Range<usize> = 257..263;
const PREFIX: Range<usize> = 345..500;
/// The length of a field that holds a size or an offset.
const NUMBER: usize = 12;

/// The bytes of a header, and of each further block, that hold a GNU sparse file's map: pairs of a
/// region's offset and length. The byte after the pairs is not zero if the map goes on in the next
/// block.
pub const MAP_IN_HEADER: Range<usize> = 386..482;
pub const MAP_IN_BLOCK: Range<usize> = 0..504;

/// A header whose data describes the next member.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extension {
    LongName,
    LongLinkName,
    Pax,
    /// Solaris's access control list or extended attributes.
    Attributes,
}

/// What tar does with a member's data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Tar stores the data as a file's content, if there is any.
    File,
    Folder,
    /// A folder of an incremental archive. The data, its "listing", names the folder's files. An
    /// incremental extraction deletes every file in the folder that the listing lacks.
    Listing,
    /// Tar takes the data as instructions, or may do so: global pax records, a script of renames,
    /// or a member of an unknown type.
    Instructions,
    /// A `._NAME` file. On macOS, tar applies its data to `NAME` as attributes and access rights.
    AppleDouble,
}

pub struct Header<'a> {
    block: &'a Block,
    pub size: u64,
}

impl<'a> Header<'a> {
    pub fn parse(block: &'a Block) -> Option<Self> {
        let stored = octal(&block[CHECKSUM])?;
        let sum = checksum(block);
        // Some old programs added the bytes as signed numbers.
        let signed_sum =
            || sum.checked_sub(256 * block.iter().filter(|&&b| b >= 128).count() as u64);
        if stored != sum && Some(stored) != signed_sum() {
            return None;
        }
        Some(Self { block, size: size(&block[SIZE])? })
    }

    pub fn extension(&self) -> Option<Extension> {
        match self.block[TYPE] {
            b'L' => Some(Extension::LongName),
            b'K' => Some(Extension::LongLinkName),
            b'x' | b'X' => Some(Extension::Pax),
            b'A' | b'E' => Some(Extension::Attributes),
            _ => None,
        }
    }

    pub fn kind(&self) -> Kind {
        match self.block[TYPE] {
            b'5' => Kind::Folder,
            b'D' => Kind::Listing,
            0 | b'0'..=b'7' | b'S' | b'M' => Kind::File,
            _ => Kind::Instructions,
        }
    }

    /// Links, devices, folders and pipes have no data, whatever their size field says.
    pub fn has_data(&self) -> bool {
        !(b'1'..=b'6').contains(&self.block[TYPE])
    }

    pub fn is_gnu_sparse(&self) -> bool {
        self.block[TYPE] == b'S' && self.block[MAGIC] == *b"ustar "
    }

    pub fn name(&self) -> Vec<u8> {
        let name = before_nul(&self.block[NAME]);
        match before_nul(&self.block[PREFIX]) {
            prefix @ [_, ..] if self.block[MAGIC] == *b"ustar\0" => [prefix, b"/", name].concat(),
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
pub fn find(bytes: &[u8]) -> Option<usize> {
    // A cheap test comes first, because adding up a checksum at every byte would be slow, and would
    // now and then match by chance.
    let may_be_header = |block: &Block| block[MAGIC].starts_with(b"ustar") || looks_like_v7(block);
    let mut blocks = bytes.windows(BLOCK).filter_map(<[u8]>::first_chunk);
    blocks.position(|block| may_be_header(block) && Header::parse(block).is_some())
}

/// A V7 header has no magic, so it is known by its type and by the form of its numbers. These tests
/// must also reject a real header read one byte off, which often has the right checksum.
fn looks_like_v7(block: &Block) -> bool {
    let is_number = |field: &[u8]| {
        matches!(field, [b' ' | b'0'..=b'7', .., b'0'..=b'7', _, 0 | b' '])
            && octal(field).is_some()
    };
    matches!(block[TYPE], 0 | b'0'..=b'7')
        && [CHECKSUM, MODE, SIZE].into_iter().all(|field| is_number(&block[field]))
        && block[0] != 0
}

/// The header of a GNU long name whose data is `len` bytes.
pub fn for_long_name(len: u64) -> Block {
    let mut block = [0; BLOCK];
    block[..13].copy_from_slice(b"././@LongLink");
    // The mode, the owner, the group, the size and the time.
    let fields = format!("0000644\0{0:07}\0{0:07}\0{len:011o}\0{0:011}\0", 0);
    block[MODE.start..CHECKSUM.start].copy_from_slice(fields.as_bytes());
    block[TYPE] = b'L';
    block[MAGIC.start..][..8].copy_from_slice(b"ustar  \0");
    seal(&mut block);
    block
}

pub fn set_size(block: &mut Block, size: u64) {
    set_number(&mut block[SIZE], size);
}

pub fn set_folder_type(block: &mut Block) {
    block[TYPE] = b'5';
}

/// Stores the checksum of a header that has been changed.
pub fn seal(block: &mut Block) {
    let field = format!("{:06o}\0 ", checksum(block));
    block[CHECKSUM].copy_from_slice(field.as_bytes());
}

/// The sum of a header's bytes, with the checksum's own field counted as spaces.
fn checksum(block: &Block) -> u64 {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
    (sum(block) - sum(&block[CHECKSUM]) + sum(&[b' '; 8])).into()
}

/// Replaces the length of each region in a part of a GNU sparse map by what `change` makes of it.
/// Returns `None` if `map` is malformed.
pub fn change_regions(map: &mut [u8], mut change: impl FnMut(u64) -> u64) -> Option<()> {
    for entry in map.chunks_exact_mut(2 * NUMBER).take_while(|entry| entry[NUMBER] != 0) {
        let field = &mut entry[NUMBER..];
        set_number(field, change(size(field)?));
    }
    Some(())
}

pub fn is_zero(bytes: &[u8]) -> bool {
    // Without an early exit, the compiler can use vectors.
    bytes.iter().fold(0, |all, &byte| all | byte) == 0
}

pub fn before_nul(field: &[u8]) -> &[u8] {
    field.split(|&byte| byte == 0).next().unwrap_or(field)
}

/// Reads digits in a base up to 10. The result is below 2^63, as tar's sizes are, so adding an
/// offset to it cannot wrap.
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

fn set_number(field: &mut [u8], value: u64) {
    match format!("{value:011o}\0") {
        digits if digits.len() == NUMBER => field.copy_from_slice(digits.as_bytes()),
        _ => field.copy_from_slice(&[&[0x80, 0, 0, 0][..], &value.to_be_bytes()].concat()),
    }
}
