//! `qbz2_compress`, `qbz2_decompress` and their companions.

use bzip2_sys::*;

use crate::calls::random_file;
use crate::harness::buffers::{check_compress, check_decompress_all, check_recover};
use crate::harness::rng::Rng;
use crate::harness::stream::{Setup, Stream};
use crate::harness::{crafted, data, stock};
use crate::support::{Cases, best_tier, for_seeds, tiers};
use crate::threads::files_with_false_magics;

#[test]
fn compress_gives_the_bytes_of_stocks_one_shot() {
    for_seeds(60, |rng| {
        let len = if rng.one_in(4) { rng.within(99_980..=300_000) } else { rng.size(20_000) };
        let data = data::sample(rng, len);
        let setup =
            Setup { threads: rng.pick(&[0, 1, 2, 8]), ..Setup::level(rng.pick(&[1, 1, 2, 9])) };
        let needed = stock::compress(&data, setup.level).len();
        let room = rng.pick(&[needed, needed, needed + 1, needed - 1, needed / 2, 0]);
        check_compress(best_tier(), &data, room, setup);
    });
}

#[test]
fn neither_input_nor_room() {
    check_compress(best_tier(), b"", 0, Setup::DEFAULT);
    assert_eq!(best_tier()[0].compress_all(b"", 0, 1, 1).code, BZ_OUTBUFF_FULL);
}

#[test]
fn the_bound_holds_for_what_grows_most() {
    let mut cases = Cases::default();
    let library = &best_tier()[0];
    for len in [0, 1, 2, 10, 100, 256, 700, 3000, 20_000, 250_000] {
        let noise = data::noise(&mut Rng::new(1), len);
        let fours = noise.iter().flat_map(|&byte| [byte; 4]).take(len).collect();
        for data in [noise, fours] {
            cases.run(len, || {
                assert!(stock::compress(&data, 1).len() <= library.compress_bound(len))
            });
        }
    }
    assert_eq!(library.compress_bound(usize::MAX - 1000), usize::MAX);
    assert!((usize::MAX / 2..usize::MAX).contains(&library.compress_bound(usize::MAX / 2)));
}

#[test]
fn decompress_reads_every_stream() {
    for_seeds(150, |rng| {
        let packed = random_file(rng, 100_000);
        check_decompress_all(tiers(), &packed, rng.pick(&[0, 1, 2, 8]), rng.size(50_000));
        check_recover(&best_tier()[0], &packed, 2, rng.size(50_000));
    });
}

/// `qbz2_decompress_stream` gathers short blocks, and passes long ones on at once.
#[test]
fn a_short_block_comes_before_the_long_one_that_follows_it() {
    let text = data::text(&mut Rng::new(1), 250_000);
    let packed = [&text[..1], &text].map(|part| stock::compress(part, 9)).concat();
    check_decompress_all(best_tier(), &packed, 1, packed.len());
}

#[test]
fn many_streams_of_any_level_and_size() {
    let text = data::text(&mut Rng::new(1), 250_000);
    let sizes = [(0, 9), (1, 1), (700, 5), (20_000, 1), (64_000, 9), (250_000, 1), (250_000, 3)];
    let streams = sizes.map(|(len, level)| stock::compress(&text[..len], level));
    for_seeds(60, |rng| {
        let (mut packed, mut starts) = (vec![], vec![]);
        for _ in 0..rng.within(2..=12) {
            starts.push(packed.len());
            match rng.one_in(16) {
                true => packed.extend(crafted::stream(rng)),
                false => packed.extend(&streams[rng.below(streams.len())]),
            }
        }
        let start = rng.pick(&starts[1..]);
        match rng.below(8) {
            // The stream's CRC before it, its level, its first magic, and anywhere.
            0 => packed[start.saturating_sub(2)] ^= 1,
            1 if start + 3 < packed.len() => packed[start + 3] = b'1',
            2 => packed.truncate(start + rng.below(12)),
            3 => packed[start / 2] ^= 0x10,
            _ => {}
        }
        check_decompress_all(best_tier(), &packed, rng.pick(&[2, 2, 8]), 1000 + rng.size(200_000));
    });
}

/// The stream must then read by itself what has been handed to a job.
#[test]
fn false_magics_in_many_streams() {
    let files = files_with_false_magics();
    for_seeds(20, |rng| {
        let mut packed: Vec<u8> =
            (0..4).flat_map(|_| files[rng.below(files.len())].clone()).collect();
        if rng.one_in(4) {
            packed.truncate(rng.below(packed.len()));
        }
        check_decompress_all(best_tier(), &packed, rng.pick(&[2, 8]), 1 + rng.size(50_000));
    });
}

#[test]
fn what_follows_the_last_stream() {
    let mut cases = Cases::default();
    let packed = stock::compress_in_blocks(b"two blocks", 5);
    for (tail, code) in [
        (&b""[..], BZ_OK),
        (b"\0", BZ_OK),
        (b"junk", BZ_OK),
        (b"BZx", BZ_OK),
        (b"BZh0", BZ_OK),
        (b"B", BZ_UNEXPECTED_EOF),
        (b"BZh", BZ_UNEXPECTED_EOF),
        (b"BZh9", BZ_UNEXPECTED_EOF),
        (b"BZh9junk", BZ_DATA_ERROR),
    ] {
        for threads in [1, 2] {
            let file = [&packed, tail].concat();
            let result = cases
                .run(tail.escape_ascii(), || check_decompress_all(best_tier(), &file, threads, 1));
            assert_eq!(result, code);
        }
    }
    assert_eq!(check_decompress_all(best_tier(), b"junk", 1, 1), BZ_DATA_ERROR_MAGIC);
}

#[test]
fn every_truncation_of_several_streams() {
    let mut cases = Cases::default();
    let packed = [&b"first of three"[..], b"", b"last"]
        .map(|text| stock::compress_in_blocks(text, 5))
        .concat();
    for len in 0..=packed.len() {
        for threads in [1, 2] {
            cases.run(len, || check_decompress_all(best_tier(), &packed[..len], threads, 1));
        }
    }
}

#[test]
fn a_negative_thread_count_is_refused() {
    let library = &best_tier()[0];
    assert_eq!(library.compress_all(b"x", 100, 1, -1).code, BZ_PARAM_ERROR);
    assert_eq!(library.decompress_all(&stock::compress(b"x", 1), 100, -1).code, BZ_PARAM_ERROR);
    assert_eq!(Stream::decoder(library, Setup::DEFAULT).set_threads(-1), BZ_PARAM_ERROR);
}

#[test]
fn threads_are_set_before_the_first_call() {
    let library = &best_tier()[0];
    let setup = Setup { threads: 2, ..Setup::DEFAULT };
    let mut streams = [Stream::encoder(library, setup), Stream::decoder(library, setup)];
    assert_eq!(streams.each_mut().map(|stream| stream.set_threads(0)), [BZ_OK; 2]);
    streams[0].compress(BZ_RUN, b"x", 10);
    streams[1].decompress(b"B", 10);
    assert_eq!(streams.each_mut().map(|stream| stream.set_threads(2)), [BZ_SEQUENCE_ERROR; 2]);
}
