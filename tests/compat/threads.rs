//! Streams with 2 and 8 threads, against stock's final results.

use bzip2_sys::*;

use crate::calls::random_file;
use crate::decode::small_streams;
use crate::harness::bits::{Bits, bits, flip};
use crate::harness::block::{BLOCK_MAGIC, Block, END_MAGIC, Fields, stream};
use crate::harness::block_access::magic_bits;
use crate::harness::limits::{ENCODER, Limit, STOCK_DECODER};
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;
use crate::harness::stream::{Setup, Stream};
use crate::harness::{buffers, crafted, data, drive, files, stock, threaded};
use crate::memory;
use crate::support::{Cases, best_tier, child_argument, for_seeds, in_child, tiers};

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
    for_seeds(400, |rng| {
        let packed = crafted::stream(rng);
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

#[test]
fn false_magics_at_every_alignment() {
    let mut cases = Cases::default();
    let plain = Block::of_text(b"an honest block").fields();
    for (index, decoy) in crafted::decoys().into_iter().enumerate() {
        for shift in 0..8 {
            let carrier = Block::carrying(
                &(bits("0").repeat(shift) + decoy.clone() + bits("0110").repeat(30)),
            );
            let blocks = [&carrier, &plain, &carrier, &carrier, &plain, &carrier];
            let packed = [stream(1, blocks), stream(1, [&plain])].concat();
            cases.run(format_args!("decoy {index}, shifted by {shift}"), || {
                decode_at_several_paces(&packed, BZ_STREAM_END);
                decode_at_several_paces(&packed[..packed.len() / 2], BZ_OK);
            });
        }
    }
}

#[test]
fn false_magics_among_the_selectors() {
    let plain = Block::of_text(b"an honest block").fields();
    for magic in [BLOCK_MAGIC, END_MAGIC] {
        let selectors = bits("0") + Bits::number(48, magic);
        let count = selectors.iter().filter(|one| !one).count() + 1;
        let block = Block::of_text(b"ab");
        let block = Block { tables: vec![block.tables[0].clone(); 6], ..block }.fields();
        let selector_count = Bits::number(15, count as u64);
        let block = Fields { selector_count, selectors: selectors + bits("0"), ..block };
        decode_at_several_paces(
            &stream(1, [&plain, &block, &block, &plain, &block]),
            BZ_STREAM_END,
        );
    }
}

/// Text whose bytes are those that make each block's symbol map spell `magic`.
pub fn text_with_map(magic: u64, len: usize) -> Vec<u8> {
    let alphabet: Vec<u8> =
        (0..48).filter(|bit| magic << bit >> 47 & 1 == 1).map(|bit| b'@' + bit).collect();
    let mut text = data::letters(&mut Rng::new(4), 2 * len, &alphabet);
    text.dedup();
    text[..len].to_vec()
}

#[test]
fn false_magics_from_stocks_own_encoder() {
    for (magic, magics) in [(BLOCK_MAGIC, 8), (END_MAGIC, 4)] {
        let packed = stock::compress(&text_with_map(magic, 350_000), 1);
        assert_eq!(magic_bits(&packed).len(), magics);
        decode_at_several_paces(&packed, BZ_STREAM_END);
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
fn short_memory_means_fewer_threads() {
    let mut cases = Cases::default();
    let text = data::text(&mut Rng::new(6), 450_000);
    let packed = stock::compress(&text, 1);
    for step in 0..12 {
        let granted =
            |limit: Limit| Setup { grant: Some(limit.at(1) * (2 + step) / 2), ..with_threads(8) };
        cases.run(format_args!("{} halves of stock's memory", 2 + step), || {
            threaded::encode(best_tier(), granted(ENCODER), &[(BZ_FINISH, &text)], Pace::STDIO);
            threaded::decode(best_tier(), granted(STOCK_DECODER), &packed, Pace::STDIO);
        });
    }
}

#[test]
fn memory_is_bounded_however_long_or_compressible_the_input() {
    let mut cases = Cases::default();
    let library = &best_tier()[0];
    let noise = data::noise(&mut Rng::new(7), 6_000_000);
    let nearly_zeros = data::cycled(&[&noise[..100], &[0; 50_000]].concat(), 60_000_000);
    for (name, data) in [("noise", noise), ("nearly all zeros", nearly_zeros)] {
        for threads in COUNTS {
            cases.run(format_args!("{name}, {threads} threads"), || {
                let (setup, pace) = (with_threads(threads), Pace::fixed(1 << 30, 5000));
                let encoded =
                    drive::encode(Stream::encoder(library, setup), &[(BZ_FINISH, &data)], pace);
                assert!(
                    encoded.usage.peak <= memory::threaded_encoder(1, threads),
                    "{:?}",
                    encoded.usage
                );
                let decoded = drive::decode(Stream::decoder(library, setup), &encoded.output, pace);
                assert!(
                    decoded.usage.peak <= memory::threaded_decoder(1, threads),
                    "{:?}",
                    decoded.usage
                );
                assert!(decoded.output == data);
            });
        }
    }
}

#[test]
fn the_variable_reaches_one_shots_and_files() {
    let Some(count) = child_argument() else {
        return ["2", "8"].into_iter().for_each(|count| drop(in_child(count, Some(count))));
    };
    let setup = Setup { threads: count.parse().unwrap(), ..Setup::DEFAULT };
    let text = data::text(&mut Rng::new(8), 450_000);
    let packed = stock::compress(&text, 1);
    files::check_write(best_tier(), &text, setup, Pace::STDIO);
    for short in [0, 1] {
        buffers::check_compress(best_tier(), &text, packed.len() - short, setup);
        buffers::check_decompress(best_tier(), &packed, text.len() - short, setup);
    }
    buffers::check_decompress(best_tier(), &packed[..packed.len() - 1], text.len() + 1, setup);
    for_seeds(40, |rng| {
        files::check_read(best_tier(), &random_file(rng, 200_000), setup, Pace::any(rng))
    });
}
