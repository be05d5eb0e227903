//! Move-to-front (MTF): each byte of the BWT's output becomes its index in a list of recent bytes.
//! With the list `abn`, `nnbaaa` gives 2 0 2 2 0 0. Runs become zeros, which `rle2` then shortens.
//!
//! Only places where the byte changes need the list, so those are gathered first, 64 at a time. The
//! list is never shifted: `lanes` and `avx512` count comparisons in vectors, and `recency` counts bits.

#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
mod lanes;
mod recency;

use super::bwt::MARGIN;
use super::rle2::{self, SymbolWriter};
use crate::cpu::Tier;
use crate::memory::{Arena, Plain, plain_struct};
use crate::simd::{SET_BITS, Simd, window, window_mut};
use recency::Recency;

/// Symbols that may be written past the column's length.
pub const SLACK: usize = 64;

/// Changes that are gathered before they are given indices. A power of two, so that remainders can stand
/// in for bounds checks.
const BATCH: usize = 2048;
/// Room for wide stores after them.
const SPARE: usize = 64;

plain_struct! {
    struct MtfScratch {
        /// The eights of the column in which the byte changes, see [`rle2::eight`].
        eights: [u32; BATCH],
        /// The byte at each change, and then its index.
        bytes: [u8; BATCH + SPARE],
    }
}

/// Each kernel checks that it needs no more.
pub const SCRATCH_SIZE: usize = 15 << 10;

/// A form of the list.
trait Indexer<S>: Plain + 'static {
    /// The list begins with the bytes in use, in order.
    fn begin(&mut self, used: &[bool; 256]);

    /// Replaces the first `count` bytes by their indices.
    fn index(&mut self, simd: S, bytes: &mut [u8; BATCH + SPARE], count: usize);
}

/// The most symbols before end-of-block, for a column of `len` bytes in at most `runs` runs.
pub fn max_symbols(len: usize, runs: usize) -> usize {
    len.min(runs * (1 + len.ilog2() as usize))
}

/// The last column. The least byte in use stands before it, and its own last byte after it.
#[derive(Clone, Copy)]
struct PaddedColumn<'a> {
    padded: &'a [u8],
    len: usize,
    used: &'a [bool; 256],
}

impl PaddedColumn<'_> {
    #[inline(always)]
    fn bytes(&self) -> &[u8] {
        &self.padded[MARGIN..]
    }

    /// A bit for each of the 64 bytes from `start` that differs from the one before it.
    #[inline(always)]
    fn changes(self, simd: impl Simd, start: usize) -> u64 {
        !simd.equal(window(self.padded, MARGIN + start - 1), window(self.bytes(), start))
    }
}

#[inline(always)]
fn write_changes_on<S: Simd, List: Indexer<S>>(
    simd: S,
    column: PaddedColumn,
    writer: &mut SymbolWriter,
    mut scratch: Arena,
) {
    let MtfScratch { eights, bytes } = scratch.take_one();
    const { assert!(Arena::size::<MtfScratch>(1) + Arena::size::<List>(1) <= SCRATCH_SIZE) };
    let list: &mut List = scratch.take_one();
    list.begin(column.used);
    let mut start = 0;
    while start < column.len {
        let (mut changed_eights, mut count) = (0, 0);
        while start < column.len && count < BATCH - 64 {
            let (changes, near) =
                (column.changes(simd, start), window::<u8, 64>(column.bytes(), start));
            if changes == 0 {
                start += 64;
                continue;
            }
            for (nth, changes) in changes.to_le_bytes().into_iter().enumerate() {
                *window_mut(bytes, count % BATCH) =
                    simd.shuffle(*window(near, 8 * nth), SET_BITS[usize::from(changes)]);
                eights[changed_eights % BATCH] = rle2::eight(start + 8 * nth, changes);
                count += changes.count_ones() as usize;
                changed_eights += usize::from(changes != 0);
            }
            start += 64;
        }
        list.index(simd, bytes, count);
        writer.write_eights(simd, &eights[..changed_eights], bytes);
    }
}

per_tier! {
    fn write_changes(column: PaddedColumn, writer: &mut SymbolWriter, scratch: Arena)
        = write_changes_on::<_, Recency>, avx2 = write_changes_on::<_, lanes::LaneList>,
        avx512 = avx512::write_changes, neon = write_changes_on::<_, lanes::LaneList>
}

/// Codes the column of `len` bytes that lies between margins, and says how many symbols it took.
pub fn encode(
    tier: Tier,
    padded: &mut [u8],
    len: usize,
    used: &[bool; 256],
    symbols: &mut [u16],
    scratch: Arena,
) -> usize {
    padded[MARGIN - 1] = used.iter().position(|&used| used).unwrap_or(0) as u8;
    let last = padded[MARGIN + len - 1];
    padded[MARGIN + len..][..64].fill(last);
    let mut writer = SymbolWriter { symbols, len: 0, previous: u32::MAX };
    write_changes(tier, PaddedColumn { padded, len, used }, &mut writer, scratch);
    writer.write(len as u32, used.iter().map(|&used| u16::from(used)).sum::<u16>() + 1);
    writer.len
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        memory::{Buffer, Heap},
        test_data::Random,
    };

    fn by_definition(column: &[u8], used: &[bool; 256]) -> Vec<u16> {
        let mut list: Vec<u8> = (0..=255).filter(|&byte| used[usize::from(byte)]).collect();
        let (mut symbols, mut run) = (Vec::new(), 0u32);
        for byte in column.iter().map(Some).chain([None]) {
            let index = list.iter().position(|listed| Some(listed) == byte).unwrap_or(list.len());
            if index == 0 {
                run += 1;
                continue;
            }
            while run > 0 {
                symbols.push((run - 1) as u16 % 2);
                run = (run - 1) / 2;
            }
            symbols.push(index as u16 + 1);
            list.get_mut(..=index).unwrap_or_default().rotate_right(byte.is_some().into());
        }
        symbols
    }

    #[test]
    fn every_tier_equals_the_definition() {
        let mut random = Random::new(10);
        let mut scratch = Buffer::new(Heap::GLOBAL, [SCRATCH_SIZE]).unwrap();
        for _ in 0..300 {
            let (alphabet, longest) = ([2, 60, 130, 256][random.below(4)], 1 << random.below(11));
            let (mut column, mut used) = (Vec::new(), [false; 256]);
            for _ in 0..1 + random.below(5000) {
                let byte = random.below(alphabet) * 77 % 256;
                let run = 1 + random.below(longest) * usize::from(random.below(4) == 0);
                column.resize(column.len() + run, byte as u8);
                used[byte] = true;
            }
            let wanted = by_definition(&column, &used);
            for tier in Tier::all() {
                let mut padded = [&[0xEE; MARGIN], &column[..], &[0xEE; MARGIN]].concat();
                let (mut symbols, scratch) =
                    (vec![0; column.len() + SLACK], Arena(scratch.prefix(0, SCRATCH_SIZE)));
                let len = encode(tier, &mut padded, column.len(), &used, &mut symbols, scratch);
                assert!(symbols[..len] == wanted, "{tier:?}");
            }
        }
    }
}
