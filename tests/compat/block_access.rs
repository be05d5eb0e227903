//! `qbz2_find_block` and `qbz2_decode_block`: every block exactly once, and no silent gap.

use std::ops::Range;

use bzip2_sys::*;

use crate::calls::random_file;
use crate::harness::bits::{Bits, bits, flip};
use crate::harness::block::{BLOCK_MAGIC, Block, END_MAGIC, Fields, stream};
use crate::harness::block_access::{self, Found, magic_bits, read_range, read_split};
use crate::harness::compare::Evidence;
use crate::harness::rng::Rng;
use crate::harness::{crafted, data, stock};
use crate::support::{Cases, best_tier, for_seeds, tiers};
use crate::threads::text_with_map;

/// A file whose blocks are known, because it was put together from them.
#[derive(Default)]
struct Known {
    packed: Vec<u8>,
    /// Each block's bits and output.
    blocks: Vec<(Range<usize>, Vec<u8>)>,
    stream_ends: Vec<usize>,
}

impl Known {
    fn new(streams: &[&[&Fields]]) -> Self {
        let mut file = Self::default();
        for (blocks, level) in streams.iter().zip([1, 9, 2].into_iter().cycle()) {
            let mut start = 8 * (file.packed.len() + 4);
            for block in *blocks {
                let end = start + block.bits().count();
                file.blocks.push((start..end, block.output()));
                start = end;
            }
            file.packed.extend(stream(level, blocks.iter().copied()));
            file.stream_ends.push(file.packed.len());
        }
        file
    }

    fn found(&self) -> Vec<Found> {
        self.blocks.iter().map(|(bits, output)| (bits.start, Ok(output.clone()))).collect()
    }

    fn check_every_offset(&self, cases: &mut Cases, name: &str) {
        let _evidence = Evidence::new(&self.packed, name);
        for library in tiers() {
            assert_eq!(read_range(library, &self.packed, 0..usize::MAX), self.found());
        }
        for offset in (0..self.packed.len() + 2).chain([usize::MAX]) {
            let next = self.blocks.iter().map(|(bits, _)| bits.start).find(|bit| bit / 8 >= offset);
            cases.run(format_args!("{name}, from byte {offset}"), || {
                assert_eq!(best_tier()[0].find_block(&self.packed, offset), next);
            });
        }
    }
}

fn plain_file() -> Known {
    let texts = [&b"one"[..], b"the second block", b"threeeee\x05e", b"4", b"and a fifth"];
    let [a, b, c, d, e] = &texts.map(|text| Block::of_text(text).fields());
    Known::new(&[&[a, b, c], &[], &[d], &[e, a]])
}

fn check_decoys(decoys: &[Bits]) {
    let mut cases = Cases::default();
    let plain = Block::of_text(b"an honest block").fields();
    for (index, decoy) in decoys.iter().enumerate() {
        for shift in 0..8 {
            let carrier = Block::carrying(
                &(bits("0").repeat(shift) + decoy.clone() + bits("0110").repeat(30)),
            );
            let file = Known::new(&[&[&carrier, &plain, &carrier, &carrier], &[&carrier]]);
            file.check_every_offset(&mut cases, &format!("decoy {index}, shifted by {shift}"));
        }
    }
}

#[test]
fn every_offset_across_streams() {
    let mut cases = Cases::default();
    let block = Block::of_text(b"alone").fields();
    plain_file().check_every_offset(&mut cases, "four streams");
    Known::new(&[&[], &[], &[&block], &[], &[]])
        .check_every_offset(&mut cases, "empty streams around");
    Known::new(&[&[]]).check_every_offset(&mut cases, "an empty stream");
    let mut with_junk = plain_file();
    with_junk.packed.extend(b"junk after the last stream");
    with_junk.packed.extend(stock::compress(b"", 9));
    with_junk.check_every_offset(&mut cases, "junk at the end");
}

#[test]
fn false_magics_are_passed_over() {
    check_decoys(&crafted::decoys()[..4]);
}

#[test]
fn a_whole_stream_inside_a_block_is_passed_over() {
    check_decoys(&crafted::decoys()[4..]);
}

#[test]
fn splits_of_real_streams_with_false_magics() {
    let mut cases = Cases::default();
    for magic in [BLOCK_MAGIC, END_MAGIC] {
        let text = text_with_map(magic, 250_000);
        let packed = stock::compress(&text, 1);
        let near_magics = magic_bits(&packed).into_iter().flat_map(|bit| [bit / 8, bit / 8 + 1]);
        for offset in near_magics.chain([20_000, packed.len()]) {
            cases.run(format_args!("{magic:x}, split at {offset}"), || {
                let found = read_split(&best_tier()[0], &packed, offset);
                assert!(
                    found
                        .into_iter()
                        .flat_map(|(_, block)| block.unwrap())
                        .eq(text.iter().copied())
                );
            });
        }
    }
}

#[test]
fn only_a_blocks_first_bit_decodes() {
    let mut cases = Cases::default();
    let file = plain_file();
    for bit in (0..8 * file.packed.len() + 9).chain([usize::MAX - 1]) {
        let is_start = file.blocks.iter().any(|(bits, _)| bits.start == bit);
        cases.run(bit, || {
            assert_eq!(block_access::decode(&best_tier()[0], &file.packed, bit).is_ok(), is_start)
        });
    }
}

#[test]
fn short_room_reports_the_size_needed() {
    let packed = stock::compress_in_blocks(&data::runs(&mut Rng::new(1), 9000), 5000);
    for room in [0, 1, 4999, 5000, 5001] {
        let (block, next) = best_tier()[0].decode_block(&packed, 32, room);
        let code = if room < 5000 { BZ_OUTBUFF_FULL } else { BZ_OK };
        assert_eq!((block.code, block.len, next), (code, 5000, Some(magic_bits(&packed)[1])));
    }
}

#[test]
fn a_flipped_bit_costs_one_block_at_most_and_is_located() {
    let mut cases = Cases::default();
    let file = plain_file();
    let rng = &mut Rng::new(2);
    for bit in 0..8 * file.packed.len() {
        let mut damaged = file.packed.clone();
        flip(&mut damaged, bit);
        for offset in [0, bit / 8, (bit / 8 + rng.below(40)).min(damaged.len())] {
            cases.run(format_args!("bit {bit}, split at {offset}"), || {
                let found = read_split(&best_tier()[0], &damaged, offset);
                let mut expected = file.found();
                let hit = file.blocks.iter().position(|(bits, _)| bits.contains(&bit));
                if let Some(hit) = hit.filter(|&hit| !found.contains(&expected[hit])) {
                    let (start, _) = expected.remove(hit);
                    assert!(found.iter().any(|(at, _)| *at == start), "a silent gap: {found:?}");
                }
                assert_eq!(
                    Vec::from_iter(found.into_iter().filter(|(_, block)| block.is_ok())),
                    expected
                );
            });
        }
    }
}

#[test]
fn a_stream_that_has_lost_its_start_is_reported_by_every_split() {
    let mut cases = Cases::default();
    let one = stock::compress(b"one block", 9);
    let tails = (1..=one.len() - 11)
        .flat_map(|lost| [one[lost..].to_vec(), [&vec![0; lost], &one[lost..]].concat()]);
    for packed in tails.flat_map(|tail| [[&one[..], &tail].concat(), tail]) {
        for offset in [0, 1, one.len() - 1, one.len(), one.len() + 1] {
            cases.run(format_args!("{packed:x?}, split at {offset}"), || {
                let found = read_split(&best_tier()[0], &packed, offset);
                assert!(found.iter().any(|(_, block)| block.is_err()));
            });
        }
    }
}

#[test]
fn a_cut_is_reported_after_the_whole_blocks() {
    let mut cases = Cases::default();
    let file = plain_file();
    for len in 1..file.packed.len() {
        for offset in [0, len / 2, len - 1] {
            cases.run(format_args!("{len} bytes, split at {offset}"), || {
                let found = read_split(&best_tier()[0], &file.packed[..len], offset);
                let whole = file.blocks.iter().filter(|(bits, _)| bits.end <= 8 * len).count();
                let (good, rest) = found.split_at(whole.min(found.len()));
                assert_eq!(good, &file.found()[..whole]);
                let errors: Vec<_> = rest.iter().map(|(_, block)| block.clone()).collect();
                let is_cut = !file.stream_ends.contains(&len);
                assert_eq!(errors, Vec::from_iter(is_cut.then_some(Err(BZ_UNEXPECTED_EOF))));
            });
        }
    }
}

#[test]
fn random_files() {
    for_seeds(300, |rng| {
        let packed = if rng.one_in(2) { random_file(rng, 20_000) } else { crafted::stream(rng) };
        let offset = rng.within(0..=packed.len());
        let _evidence = Evidence::new(&packed, offset);
        block_access::check_any_file(&tiers()[rng.below(3)], &packed, offset);
    });
}
