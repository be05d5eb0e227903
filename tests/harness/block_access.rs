//! Reads files by block, as a job that splits them by byte range does.

use std::ops::Range;

use bzip2_sys::*;

use super::api::Library;
use super::bits::Bits;
use super::block::{BLOCK_MAGIC, END_MAGIC, crc};
use super::compare::assert_same;
use super::stock;

/// A block's first bit, with its bytes or its error.
pub type Found = (usize, Result<Vec<u8>, i32>);

const MAX_BLOCK_OUTPUT: usize = 46_620_000;

/// Every bit at which the block magic stands, true or false.
pub fn magic_bits(packed: &[u8]) -> Vec<usize> {
    places_of(BLOCK_MAGIC, packed)
}

/// Whether these bytes hold a block magic, or an end magic that no CRC of zero follows.
pub fn shows_data(packed: &[u8]) -> bool {
    let is_zero = |bit: usize| packed.get(bit / 8).is_some_and(|byte| byte << (bit % 8) < 0x80);
    let ends_empty_stream = |&bit: &usize| (bit + 48..bit + 80).all(is_zero);
    !magic_bits(packed).is_empty() || !places_of(END_MAGIC, packed).iter().all(ends_empty_stream)
}

fn places_of(magic: u64, packed: &[u8]) -> Vec<usize> {
    let mut starts = vec![];
    let mut window = 0u64;
    for (index, &byte) in packed.iter().enumerate() {
        window = window << 8 | u64::from(byte);
        let spares = (0..8).filter(|spare| window >> spare << 16 == magic << 16);
        starts.extend(spares.filter_map(|spare| (8 * index + 8).checked_sub(48 + spare)));
    }
    starts
}

/// Asks for a block's size, then for its bytes. Whatever is accepted must be a valid block to stock.
pub fn decode(
    library: &Library,
    packed: &[u8],
    bit: usize,
) -> Result<(Vec<u8>, Option<usize>), i32> {
    let name = library.name;
    let (sized, next) = library.decode_block(packed, bit, 0);
    match sized.code {
        BZ_OUTBUFF_FULL => assert!((1..=MAX_BLOCK_OUTPUT).contains(&sized.len)),
        BZ_DATA_ERROR | BZ_DATA_ERROR_MAGIC | BZ_UNEXPECTED_EOF => return Err(sized.code),
        code => panic!("{name}: the block at bit {bit} gave {code} with no room"),
    }
    let (block, next_again) = library.decode_block(packed, bit, sized.len);
    assert_eq!((block.code, block.len, next_again), (BZ_OK, sized.len, next), "{name}: bit {bit}");
    assert_same(name, &block.output, &stock::block_output(packed, bit));
    assert_eq!(Bits::peek(packed, bit + 48, 32), Some(crc(&block.output).into()), "{name}: CRC");
    assert!(next.is_none_or(|next| next > bit), "{name}: bit {bit} leads back to {next:?}");
    Ok((block.output, next))
}

/// The blocks that start in a range of bytes. Damage is noted and passed.
pub fn read_range(library: &Library, packed: &[u8], range: Range<usize>) -> Vec<Found> {
    let find = |offset| {
        let bit = library.find_block(packed, offset);
        assert!(bit.is_none_or(|bit| bit / 8 >= offset), "byte {offset} leads back to bit {bit:?}");
        bit
    };
    let mut found = vec![];
    let mut next = find(range.start);
    while let Some(bit) = next.filter(|bit| bit / 8 < range.end) {
        assert!(bit <= 8 * packed.len(), "bit {bit} is outside the file");
        let block = decode(library, packed, bit);
        next = block.as_ref().map_or_else(|_| find(bit / 8 + 1), |(_, next)| *next);
        found.push((bit, block.map(|(output, _)| output)));
    }
    found
}

pub fn read_split(library: &Library, packed: &[u8], offset: usize) -> Vec<Found> {
    [0..offset, offset..usize::MAX].map(|range| read_range(library, packed, range)).concat()
}

/// What must hold of any file: a valid one reads whole, and a reader that reports no damage has
/// missed nothing that stock can decode.
pub fn check_any_file(library: &Library, packed: &[u8], offset: usize) {
    let name = library.name;
    let expected = stock::decompress_all(packed);
    let whole = read_range(library, packed, 0..usize::MAX);
    let split = read_split(library, packed, offset);
    let is_valid = expected.code == BZ_OK && expected.taken == packed.len();
    assert!(!is_valid || whole.iter().all(|(_, block)| block.is_ok()), "{name}: false damage");
    for found in [whole, split] {
        let blocks: Result<Vec<_>, _> = found.into_iter().map(|(_, block)| block).collect();
        if let Ok(output) = blocks.map(|blocks| blocks.concat()) {
            let compared = if is_valid { output.len() } else { output.len().min(expected.due) };
            assert_same(name, &output[..compared], &expected.output[..expected.due]);
        }
    }
}
