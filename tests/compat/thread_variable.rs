//! `QUICKBZ2_THREADS` changes no result: every decoding call equals stock's, whatever the file.

use std::fs;

use bzip2_sys::*;

use crate::calls::random_file;
use crate::harness::bits::flip;
use crate::harness::block_access::magic_bits;
use crate::harness::compare::{Evidence, assert_same};
use crate::harness::lockstep::{self, Lockstep};
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;
use crate::harness::stream::{Setup, Stream};
use crate::harness::{buffers, crafted, data, files, stock};
use crate::support::{best_tier, child_argument, for_seeds, in_child};
use crate::threads::files_with_false_magics;

fn with_the_variable_set(test: impl FnOnce(i32)) {
    match child_argument() {
        Some(count) => test(count.parse().unwrap()),
        None => ["2", "32"].into_iter().for_each(|count| drop(in_child(count, Some(count)))),
    }
}

fn thread_count() -> usize {
    fs::read_dir("/proc/self/task").unwrap().count()
}

/// Cuts or damages the file, often just at a magic or in the trailer.
fn spoil(rng: &mut Rng, packed: &mut Vec<u8>) {
    let (bits, magics) = (8 * packed.len(), magic_bits(packed));
    let bit = match rng.below(3) {
        0 => rng.below(bits),
        1 => (rng.pick(&magics) + rng.below(120)).saturating_sub(20).min(bits - 1),
        _ => bits - 1 - rng.below(100),
    };
    match rng.below(5) {
        0 | 1 => packed.truncate(bit.div_ceil(8)),
        2 | 3 => flip(packed, bit),
        _ => packed.extend_from_within(..bit / 8),
    }
}

/// Reads as libarchive, Perl and Python do: no call is without input, so whatever a call holds back
/// at the end is lost. Says whether it saw a worker.
fn read_without_empty_calls(packed: &[u8], read_size: usize, room: usize) -> bool {
    let _evidence = Evidence::new(packed, (read_size, room));
    let (threads_before, mut has_seen_worker) = (thread_count(), false);
    let mut all = Lockstep::new(best_tier(), Setup::DEFAULT, Stream::decoder);
    for mut input in packed.chunks(read_size) {
        while !input.is_empty() {
            let step = all.decompress(input, room);
            if step.code != BZ_OK {
                if step.code != BZ_STREAM_END {
                    stock::decompress(packed).assert_delivered("ours", all.ours[0].output());
                }
                return has_seen_worker;
            }
            has_seen_worker = has_seen_worker || thread_count() > threads_before;
            input = &input[step.taken..];
        }
    }
    has_seen_worker
}

#[test]
fn nothing_is_withheld_from_a_caller_that_never_calls_without_input() {
    with_the_variable_set(|_| {
        let text = data::text(&mut Rng::new(1), 450_000);
        let files = [stock::compress(&text, 1), stock::compress_in_blocks(&text, 17_000)];
        let mut threaded = 0;
        for_seeds(80, |rng| {
            let mut packed = files[rng.below(2)].clone();
            spoil(rng, &mut packed);
            let any_size = rng.within(3000..=200_000);
            let read_size = rng.pick(&[1 << 20, 1 << 20, 1 << 17, 1 << 16, 8192, any_size]);
            let room = rng.pick(&[1 << 20, 1 << 17, 1 << 16, 8192]);
            threaded += usize::from(read_without_empty_calls(&packed, read_size, room));
        });
        assert!(threaded >= 20, "only {threaded} cases had workers");
    });
}

/// Sizes that show the decoder several blocks at a time, or sizes of any kind.
fn far_sighted(rng: &mut Rng) -> Pace {
    match rng.one_in(4) {
        true => Pace::any(rng),
        false => Pace::fixed(rng.pick(&[1 << 30, 1 << 16]), rng.pick(&[1 << 20, 5000, 333])),
    }
}

#[test]
fn crafted_blocks_reach_workers_and_change_no_call() {
    with_the_variable_set(|_| {
        for_seeds(200, |rng| {
            let packed = crafted::stream_among_fillers(rng);
            lockstep::decode(best_tier(), Setup::DEFAULT, &packed, far_sighted(rng));
        });
    });
}

#[test]
fn false_magics_change_no_call() {
    with_the_variable_set(|_| {
        for packed in files_with_false_magics() {
            for len in [packed.len(), packed.len() * 2 / 3] {
                lockstep::decode(best_tier(), Setup::DEFAULT, &packed[..len], Pace::AMPLE);
            }
        }
    });
}

/// Stock has not looked at input that it has not taken, so a caller may replace it.
#[test]
fn input_that_changes_between_calls_is_read_anew() {
    with_the_variable_set(|_| {
        let text = data::text(&mut Rng::new(2), 600_000);
        let mut other = text.clone();
        other[350_000..].reverse();
        let [first, second] = [&text, &other].map(|text| stock::compress(text, 1));
        let mut all = Lockstep::new(best_tier(), Setup::DEFAULT, Stream::decoder);
        let taken = all.decompress(&first, 150_000).taken;
        assert_eq!(all.decompress(&second[taken..], 1 << 20).code, BZ_STREAM_END);
        assert_same("the second file", all.ours[0].output(), &other);
    });
}

#[test]
fn one_shots_and_files_give_stocks_results() {
    with_the_variable_set(|threads| {
        let setup = Setup { threads, ..Setup::DEFAULT };
        let text = data::text(&mut Rng::new(8), 450_000);
        let packed = stock::compress(&text, 1);
        files::check_write(best_tier(), &text, setup, Pace::STDIO);
        for short in [0, 1] {
            buffers::check_compress(best_tier(), &text, packed.len() - short, setup);
            buffers::check_decompress(best_tier(), &packed, text.len() - short, setup);
        }
        for_seeds(60, |rng| {
            let mut file = packed.clone();
            match rng.below(3) {
                0 => file = random_file(rng, 200_000),
                1 => file = crafted::stream_among_fillers(rng),
                _ => spoil(rng, &mut file),
            }
            if !file.is_empty() {
                buffers::check_decompress(best_tier(), &file, text.len() + 1, setup);
                files::check_read(best_tier(), &file, setup, Pace::any(rng));
            }
        });
    });
}
