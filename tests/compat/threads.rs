//! Streams given 2 and 8 threads by `qbz2_set_threads`, against stock's final results.

use bzip2_sys::*;

use crate::calls::random_file;
use crate::decode::small_streams;
use crate::harness::bits::{Bits, bits, flip};
use crate::harness::block::{BLOCK_MAGIC, Block, END_MAGIC, Fields, stream};
use crate::harness::block_access::magic_bits;
use crate::harness::limits::{ENCODER, STOCK_DECODER};
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;
use crate::harness::stream::{Setup, Stream};
use crate::harness::{crafted, data, drive, stock, threaded};
use crate::support::{Cases, best_tier, for_seeds, tiers};

const COUNTS: [i32; 2] = [2, 8];

fn with_threads(threads: i32) -> Setup {
    Setup { threads, grant: Setup::UNLIMITED, ..Setup::DEFAULT }
}

fn decode_at_several_paces(packed: &[u8], code: i32) {
    for threads in COUNTS {
        for pace in [Pace::AMPLE, Pace::STDIO, Pace::fixed(7, 300)] {
            assert_eq!(
                threaded::decode(best_tier(), with_threads(threads), packed, pace).code,
                code
            );
        }
    }
}

#[test]
fn random_scripts() {
    for_seeds(24, |rng| {
        let len = rng.within(90_000..=600_000);
        let data = data::sample(rng, len);
        let script = threaded::random_script(rng, &data);
        threaded::encode(tiers(), with_threads(rng.pick(&COUNTS)), &script, Pace::any(rng));
    });
}

#[test]
fn more_blocks_than_threads() {
    let text = data::text(&mut Rng::new(1), 2_500_000);
    let packed = [stock::compress(&text, 1), b"BZh1 and more".to_vec()].concat();
    for threads in COUNTS {
        let script = [(BZ_RUN, &text[..]), (BZ_FINISH, &[])];
        threaded::encode(best_tier(), with_threads(threads), &script, Pace::STDIO);
    }
    decode_at_several_paces(&packed, BZ_STREAM_END);
}

#[test]
fn the_largest_blocks() {
    let rng = &mut Rng::new(9);
    let data = [data::noise(rng, 900_000), data::text(rng, 1_000_000)].concat();
    let packed = stock::compress(&data, 9);
    for threads in COUNTS {
        let setup = Setup { level: 9, ..with_threads(threads) };
        threaded::encode(best_tier(), setup, &[(BZ_FINISH, &data)], Pace::STDIO);
        threaded::decode(best_tier(), setup, &packed, Pace::STDIO);
    }
}

#[test]
fn input_that_ends_where_a_later_block_is_full() {
    let mut cases = Cases::default();
    let noise = data::noise(&mut Rng::new(2), 200_000);
    let run_free: Vec<u8> =
        noise.iter().zip([0, 128].iter().cycle()).map(|(byte, top)| byte & 127 | top).collect();
    for len in 2 * 99_981..2 * 99_981 + 3 {
        for action in [BZ_RUN, BZ_FLUSH, BZ_FINISH] {
            let script = [(action, &run_free[..len]), (BZ_FINISH, &[])];
            let script = &script[..if action == BZ_FINISH { 1 } else { 2 }];
            cases.run(format_args!("{len} bytes, action {action}"), || {
                threaded::encode(best_tier(), with_threads(2), script, Pace::AMPLE);
            });
        }
    }
}

#[test]
fn random_files() {
    for_seeds(150, |rng| {
        let packed = random_file(rng, 200_000);
        let setup = Setup { small: rng.one_in(8), ..with_threads(rng.pick(&COUNTS)) };
        threaded::decode(tiers(), setup, &packed, Pace::any(rng));
    });
}

#[test]
fn random_crafted_streams() {
    for_seeds(200, |rng| {
        let packed = crafted::stream_among_fillers(rng);
        threaded::decode(best_tier(), with_threads(rng.pick(&COUNTS)), &packed, Pace::any(rng));
    });
}

#[test]
fn every_truncation_and_bit_flip() {
    let mut cases = Cases::default();
    let (_, mut packed) =
        small_streams().into_iter().find(|(name, _)| *name == "three blocks").unwrap();
    for bit in 0..8 * packed.len() {
        let setup = Setup { threads: COUNTS[bit % 2], ..Setup::DEFAULT };
        let pace =
            [Pace::AMPLE, Pace::BYTEWISE, Pace::fixed(40, 30), Pace::fixed(1000, 1)][bit / 2 % 4];
        cases.run(format_args!("cut before bit {bit}"), || {
            threaded::decode(best_tier(), setup, &packed[..bit / 8], pace);
        });
        flip(&mut packed, bit);
        cases
            .run(format_args!("bit {bit}"), || threaded::decode(best_tier(), setup, &packed, pace));
        flip(&mut packed, bit);
    }
}

#[test]
fn all_before_a_damaged_block_is_delivered() {
    let mut cases = Cases::default();
    let packed = stock::compress_in_blocks(&data::text(&mut Rng::new(3), 240_000), 20_000);
    for (index, start) in magic_bits(&packed).into_iter().enumerate().step_by(3) {
        for (part, offset) in [("magic", 20), ("CRC", 60), ("symbols", 20_000)] {
            let mut damaged = packed.clone();
            flip(&mut damaged, start + offset);
            cases.run(format_args!("{part} of block {index}"), || {
                decode_at_several_paces(&damaged, BZ_DATA_ERROR)
            });
        }
    }
}

fn false_magics_at_every_alignment() -> Vec<Vec<u8>> {
    let plain = Block::of_text(b"an honest block").fields();
    let with_decoy = |decoy: Bits| {
        let carrier = Block::carrying(&(decoy + bits("0110").repeat(30)));
        let blocks = [&carrier, &plain, &carrier, &carrier, &plain, &carrier].map(Fields::clone);
        [crafted::among_fillers(1, &blocks).into_bytes(), stream(1, [&plain])].concat()
    };
    let shifted = |decoy: Bits| (0..8).map(move |shift| bits("0").repeat(shift) + decoy.clone());
    crafted::decoys().into_iter().flat_map(shifted).map(with_decoy).collect()
}

fn false_magic_among_the_selectors(magic: u64) -> Vec<u8> {
    let selectors = bits("0") + Bits::number(48, magic);
    let count = selectors.iter().filter(|one| !one).count() + 1;
    let block = Block::of_text(b"ab");
    let block = Block { tables: vec![block.tables[0].clone(); 6], ..block }.fields();
    let selector_count = Bits::number(15, count as u64);
    let block = Fields { selector_count, selectors: selectors + bits("0"), ..block };
    crafted::among_fillers(1, &vec![block; 3]).into_bytes()
}

/// Text whose bytes are those that make each block's symbol map spell `magic`.
pub fn text_with_map(magic: u64, len: usize) -> Vec<u8> {
    let alphabet: Vec<u8> =
        (0..48).filter(|bit| magic << bit >> 47 & 1 == 1).map(|bit| b'@' + bit).collect();
    let mut text = data::letters(&mut Rng::new(4), 2 * len, &alphabet);
    text.dedup();
    text[..len].to_vec()
}

pub fn files_with_false_magics() -> Vec<Vec<u8>> {
    let mut files = false_magics_at_every_alignment();
    for (magic, magics) in [(BLOCK_MAGIC, 8), (END_MAGIC, 4)] {
        let from_stock = stock::compress(&text_with_map(magic, 350_000), 1);
        assert_eq!(magic_bits(&from_stock).len(), magics);
        files.extend([from_stock, false_magic_among_the_selectors(magic)]);
    }
    files
}

#[test]
fn false_magics() {
    let mut cases = Cases::default();
    for (index, packed) in files_with_false_magics().iter().enumerate() {
        let setup = with_threads(COUNTS[index % 2]);
        for (len, code) in [(packed.len(), BZ_STREAM_END), (packed.len() * 2 / 3, BZ_OK)] {
            cases.run(format_args!("{len} bytes of file {index}"), || {
                for pace in [Pace::AMPLE, Pace::STDIO, Pace::fixed(7, 300)] {
                    let verdict = threaded::decode(best_tier(), setup, &packed[..len], pace);
                    assert_eq!(verdict.code, code);
                }
            });
        }
    }
}

#[test]
fn end_in_mid_stream() {
    let text = data::text(&mut Rng::new(5), 700_000);
    let packed = stock::compress_in_blocks(&text[..200_000], 15_000);
    for_seeds(30, |rng| {
        threaded::abandon(&best_tier()[0], with_threads(rng.pick(&COUNTS)), &text, &packed, rng)
    });
}

#[test]
fn threads_take_nothing_from_bzalloc() {
    let library = &best_tier()[0];
    let text = data::text(&mut Rng::new(6), 450_000);
    let [alone, threaded] = [1, 8].map(|threads| {
        let (setup, pace) = (with_threads(threads), Pace::STDIO);
        let encoded = drive::encode(Stream::encoder(library, setup), &[(BZ_FINISH, &text)], pace);
        let decoded = drive::decode(Stream::decoder(library, setup), &encoded.output, pace);
        [encoded.usage, decoded.usage].map(|usage| (usage.requests, usage.peak))
    });
    assert_eq!(threaded, alone);
}

#[test]
fn stocks_memory_is_enough_with_threads() {
    let text = data::text(&mut Rng::new(6), 450_000);
    let granted = |bytes| Setup { grant: Some(bytes), ..with_threads(8) };
    threaded::encode(best_tier(), granted(ENCODER.at(1)), &[(BZ_FINISH, &text)], Pace::STDIO);
    let packed = stock::compress(&text, 1);
    threaded::decode(best_tier(), granted(STOCK_DECODER.at(1)), &packed, Pace::STDIO);
}

/// Workers have seen input that was not taken, and the caller may still replace it.
#[test]
fn input_that_changes_before_it_is_taken_is_read_anew() {
    let text = data::text(&mut Rng::new(2), 1_200_000);
    let first = stock::compress(&text, 1);
    for piece in [first.len(), first.len() / 8] {
        for start in magic_bits(&first).into_iter().skip(1) {
            let mut second = first.clone();
            let changed = (start + 2000).min(8 * first.len() - 9);
            flip(&mut second, changed);
            let mut stream = Stream::decoder(&best_tier()[0], with_threads(2));
            let mut taken = stream.decompress(&first[..piece], 50_000).taken;
            taken += stream.decompress(&first[taken..], 100_000).taken;
            let code = stream.decompress(&second[taken..], 2 << 20).code;
            assert_eq!(code, if changed / 8 < taken { BZ_STREAM_END } else { BZ_DATA_ERROR });
        }
    }
}
