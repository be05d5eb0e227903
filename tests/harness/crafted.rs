//! Random streams that use the whole format. Their CRCs are right, so decoding goes deep.

use std::sync::LazyLock;

use super::bits::{Bits, bits, flip};
use super::block::*;
use super::data;
use super::rng::Rng;

const LONGEST_CODE: u8 = 20;
const MOST_SELECTORS: usize = (1 << 15) - 1;

pub fn stream(rng: &mut Rng) -> Vec<u8> {
    stream_with(rng, |level, blocks| stream_bits(level, blocks))
}

/// The same, with enough ordinary blocks around the crafted ones for workers to be given those.
pub fn stream_among_fillers(rng: &mut Rng) -> Vec<u8> {
    stream_with(rng, among_fillers)
}

/// Workers start at the second batch of blocks, and a batch has work for most of a full block.
pub fn among_fillers(level: u8, blocks: &[Fields]) -> Bits {
    static FILLER: LazyLock<Fields> = LazyLock::new(|| {
        // Its first rotation sorts last, which has the decoder expect a long block.
        let text = [&b"z"[..], &data::letters(&mut Rng::new(0), 6000, b"abc")].concat();
        Block::of_text(&shorten_runs(&text)).fields()
    });
    let batch = 7 * usize::from(level.min(3));
    let fillers = |count| std::iter::repeat_n(&*FILLER, count);
    stream_bits(level, fillers(2 * batch).chain(blocks).chain(fillers(batch)))
}

/// A few bytes that look like a block of `len` bytes, and take as long to decode.
pub fn costly_decoy(len: usize) -> Bits {
    let decoy = Block { origin: len - 1, ..Block::of_symbols(vec![1], run_symbols(len)) };
    Fields { crc: 0x2345_6789, ..decoy.fields() }.bits()
}

/// Valid blocks that are tiny, or that hide decoys.
pub fn wasteful_stream(rng: &mut Rng) -> Vec<u8> {
    let level = rng.pick(&[1, 9]);
    let mut blocks = vec![];
    for _ in 0..rng.within(1..=4) {
        let decoy = match rng.below(3) {
            0 => costly_decoy(rng.pick(&[99_000, 30_000]) * usize::from(level)),
            1 => decoys()[rng.below(5)].clone(),
            _ => bits("0110"),
        };
        let block = Block::carrying(&decoy.repeat(1 + rng.size(100)));
        blocks.extend(std::iter::repeat_n(block, 1 + rng.size(100)));
    }
    if rng.one_in(2) { among_fillers(level, &blocks) } else { stream_bits(level, &blocks) }
        .into_bytes()
}

fn stream_with(rng: &mut Rng, assemble: fn(u8, &[Fields]) -> Bits) -> Vec<u8> {
    let level = rng.pick(&[1, 1, 1, 1, 1, 1, 2, 9]);
    let count = rng.pick(&[1, 1, 1, 2, 2, 3, 6, 0]);
    let blocks: Vec<Fields> =
        (0..count).map(|_| fields(rng, 100_000 * usize::from(level))).collect();
    let padding = Bits::number(7, rng.below(128) as u64);
    let mut packed = (assemble(level, &blocks) + padding).into_bytes();
    match rng.below(16) {
        15 => packed.truncate(rng.below(packed.len())),
        14 => {
            let bit = rng.below(8 * packed.len());
            flip(&mut packed, bit);
        }
        8.. => packed.extend(data::noise(&mut rng.fork(), 40)),
        _ => {}
    }
    packed
}

/// Bits that a decoder which searches for blocks could take for a block's start or a stream's end.
pub fn decoys() -> [Bits; 5] {
    let block = Block::of_text(b"a decoy").fields();
    [
        Bits::number(48, BLOCK_MAGIC),
        Bits::number(48, END_MAGIC) + bits("32:0x12345678"),
        bits("48:0x314159265359 48:0x314159265359 48:0x177245385090 0 48:0x314159265359"),
        Fields { crc: 0, ..block.clone() }.bits(),
        stream_bits(1, [&block]),
    ]
}

fn fields(rng: &mut Rng, block_size: usize) -> Fields {
    if rng.one_in(12) {
        let decoy = decoys()[rng.below(5)].clone();
        return Block::carrying(&(bits("0").repeat(rng.below(40)) + decoy));
    }
    let mut block = contents(rng, block_size);
    block.randomised = rng.one_in(8);
    let alphabet = block.used.len() + 2;
    block.tables = (0..rng.within(2..=6)).map(|_| code_lengths(rng, alphabet)).collect();
    let spare = if rng.one_in(16) { rng.size(25_000) } else { 0 };
    let mut choices = rng.fork();
    let count = (block.selectors.len() + spare).min(MOST_SELECTORS);
    let selectors = (0..count).map(|_| choices.below(block.tables.len()));
    block.selectors = selectors.collect();

    let mut fields = block.fields();
    if rng.one_in(12) {
        let Fields { origin, map, selector_count, selectors, tables, symbols, .. } = &mut fields;
        let parts = [origin, map, selector_count, selectors, tables, symbols];
        let part = parts.into_iter().nth(rng.below(6)).unwrap();
        let flipped = rng.below(part.count());
        *part = part.iter().enumerate().map(|(index, bit)| bit ^ (index == flipped)).collect();
        return fields.with_true_crc();
    }
    fields
}

/// For each part, so many runs of up to so many bytes. The bytes are small, and so are the counts
/// of RLE1 and the output.
pub fn column_of_runs(rng: &mut Rng, parts: &[(usize, usize)]) -> Vec<u8> {
    let longests = parts.iter().flat_map(|&(count, longest)| std::iter::repeat_n(longest, count));
    let run = |(nth, longest)| vec![(nth % 2 + 2 * rng.below(9)) as u8; rng.within(1..=longest)];
    longests.enumerate().flat_map(run).collect()
}

/// A block whose rows lie mostly in long runs, so that the decoder tries to invert it by words. It
/// may have many towers, long words or several cycles.
pub fn repetitive_block(rng: &mut Rng, block_size: usize) -> Block {
    let parts: Vec<_> = (0..rng.within(1..=6))
        .map(|_| match rng.pick(&[3, 2000, 20, 100, 30_000]) {
            longest @ ..100 => (rng.size(5000), longest),
            longest => (1 + rng.size(100_000 / longest), longest),
        })
        .collect();
    let mut column = column_of_runs(&mut rng.fork(), &parts);
    column.truncate(block_size - 1);
    column.push(rng.pick(&[0, 9, 30]));
    Block::of_column(&column, rng.below(column.len()))
}

fn contents(rng: &mut Rng, block_size: usize) -> Block {
    match rng.below(10) {
        8.. => repetitive_block(rng, block_size),
        0..3 => {
            let len = 1 + rng.size(3000);
            Block::of_text(&shorten_runs(&data::sample(rng, len)))
        }
        3..6 => {
            let len = match rng.by_luck(block_size / 5000) {
                true if rng.one_in(2) => block_size + 1 - rng.size(100),
                true => rng.within(20_000..=block_size),
                false => 1 + rng.size(20_000),
            };
            Block::of_column(&data::sample(rng, len), rng.below(len))
        }
        _ => {
            let used: Vec<u8> = (0..=rng.byte()).collect();
            let mut symbols = vec![];
            for _ in 0..=rng.size(200) {
                match rng.size(used.len()) {
                    place @ 2.. => symbols.push(place),
                    _ if symbols.last().is_some_and(|&last| last <= RUN_B) => {}
                    _ => symbols.extend(run_symbols(1 + rng.size(20_000))),
                }
            }
            Block { origin: rng.below(symbols.len()), ..Block::of_symbols(used, symbols) }
        }
    }
}

/// A random complete code, bushy or deep, now and then made incomplete or over-full.
fn code_lengths(rng: &mut Rng, alphabet: usize) -> Vec<u8> {
    let mut shape = rng.fork();
    let depth_odds = rng.pick(&[1000, 8, 2]);
    let mut lengths = vec![1, 1];
    while lengths.len() < alphabet {
        let leaf =
            if shape.one_in(depth_odds) { lengths.len() - 1 } else { shape.below(lengths.len()) };
        if lengths[leaf] < LONGEST_CODE {
            lengths[leaf] += 1;
            lengths.push(lengths[leaf]);
        }
    }
    shape.shuffle(&mut lengths);
    let symbol = rng.below(alphabet);
    match rng.below(32) {
        31 => lengths[symbol] = 1 + rng.below(lengths[symbol].into()) as u8,
        26.. => lengths[symbol] = rng.within(lengths[symbol].into()..=LONGEST_CODE.into()) as u8,
        24.. => lengths.iter_mut().for_each(|length| *length = LONGEST_CODE.min(*length + 5)),
        _ => {}
    }
    lengths
}
