//! Inputs made to exhaust a decoder. Each is decoded within the memory limit, and is long enough
//! that time beyond linear would show as a hang.

use bzip2_sys::*;

use crate::harness::bits::{Bits, bits};
use crate::harness::block::*;
use crate::harness::compare::assert_same;
use crate::harness::limits::STOCK_DECODER;
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;
use crate::harness::stream::{Setup, Stream};
use crate::harness::{buffers, crafted, data, drive, stock};
use crate::memory::{DECODER, SMALL_DECODER};
use crate::support::{Cases, best_tier, tiers};

/// Decodes on every tier, in every memory mode and with threads. Returns the output's length.
fn withstand(packed: &[u8], code: i32) -> usize {
    let level = (packed[3] - b'0').into();
    let expected = stock::decompress(packed);
    assert_eq!(expected.code, code, "stock's verdict");
    let plain = Setup { grant: Setup::UNLIMITED, ..Setup::DEFAULT };
    let lean = STOCK_DECODER.at(level);
    for (libraries, setup, limit) in [
        (tiers(), plain, DECODER.at(level)),
        (best_tier(), Setup { grant: Some(lean), ..plain }, lean),
        (best_tier(), Setup { small: true, ..plain }, SMALL_DECODER.at(level)),
        (best_tier(), Setup { threads: 2, ..plain }, DECODER.at(level)),
        (best_tier(), Setup { threads: 8, ..plain }, DECODER.at(level)),
    ] {
        for library in libraries {
            let name = format!("{} with {setup:?}", library.name);
            let ours = drive::decode(Stream::decoder(library, setup), packed, Pace::STDIO);
            assert_eq!(ours.code, code, "{name}");
            assert_same(&name, &ours.output, &expected.output);
            assert!(ours.usage.peak <= limit, "{name}: {:?}", ours.usage);
        }
    }
    expected.output.len()
}

#[test]
fn crafted_permutations() {
    const LEN: usize = 900_000;
    let rng = &mut Rng::new(1);
    let column =
        |byte_at: &dyn Fn(usize) -> usize| (0..LEN).map(|row| byte_at(row) as u8).collect();
    let columns: [(&str, Vec<u8>); 10] = [
        ("every row its own cycle", column(&|row| row * 200 / LEN)),
        ("cycles of two rows", column(&|row| usize::from(row < LEN / 2))),
        ("one cycle in row order", column(&|row| usize::from(row == 0))),
        ("one cycle against row order", column(&|row| usize::from(row < LEN - 1))),
        ("cycles that step by 4096 rows", column(&|row| usize::from(row < 4096))),
        ("a perfect shuffle", column(&|row| row % 2)),
        ("many towers", crafted::column_of_runs(rng, &[(17_000, 100)])),
        ("words as long as the block", column(&|row| usize::from(row > 4097 && row < LEN - 3) * 9)),
        ("long runs in many cycles", column(&|row| (row / 500 % 7) ^ usize::from(row % 9001 == 0))),
        ("a few long cycles", data::letters(rng, LEN, b"\0\x01\x02")),
    ];
    let mut cases = Cases::default();
    for (name, column) in columns {
        let block = Block::of_column(&column, 0);
        let origins = [1, 2, 4097, LEN / 2, LEN - 1].into_iter();
        let mut blocks = origins.map(|origin| Block { origin, ..block.clone() }.fields());
        let block = blocks.find(Fields::is_valid).expect(name);
        cases.run(name, || withstand(&stream(9, [&block, &block]), BZ_STREAM_END));
    }
}

#[test]
fn endless_code_length_deltas() {
    let plain = Block::of_text(b"ab").fields();
    let wandering = bits("5:2") + bits("10 11").repeat(16_000_000);
    let tables = wandering + bits("0 0 0 0  5:2 0 0 0 0");
    let packed = stream(1, [&plain, &Fields { tables, ..plain.clone() }, &plain]);
    assert_eq!(withstand(&packed, BZ_STREAM_END), 6);
    assert_eq!(withstand(&packed[..packed.len() / 2], BZ_OK), 2);
}

#[test]
fn thousands_of_tiny_blocks() {
    let blocks = [b"a", b"b", b"c"].map(|text| Block::of_text(text).fields());
    assert_eq!(withstand(&stream(9, blocks.iter().cycle().take(20_000)), BZ_STREAM_END), 20_000);
}

#[test]
fn tiny_blocks_with_the_largest_headers() {
    let block = Block::of_column_with_map(b"ba", 0, (0..=255).collect());
    let tables = vec![(0..258).map(|symbol| 9 + symbol as u8 % 12).collect(); 6];
    let block = Block { tables, selectors: vec![5; 32_767], ..block }.fields();
    assert_eq!(withstand(&stream(9, [&block; 300]), BZ_STREAM_END), 600);
}

#[test]
fn thousands_of_false_magics() {
    let block = Block::carrying(&Bits::number(48, BLOCK_MAGIC).repeat(3000));
    withstand(&stream(1, [&block; 10]), BZ_STREAM_END);
}

#[test]
fn thousands_of_tiny_streams() {
    let packed = [stock::compress(b"x", 9), stock::compress(b"", 9)].concat().repeat(5000);
    for threads in [1, 8] {
        let ours = best_tier()[0].decompress_all(&packed, 5000, threads);
        assert_eq!((ours.code, ours.output), (BZ_OK, vec![b'x'; 5000]));
    }
    assert_eq!(buffers::check_decompress_all(tiers(), &packed[..20_000], 2, 1), BZ_UNEXPECTED_EOF);
}

#[test]
fn forty_bytes_that_expand_to_46_mb() {
    let block = Block::of_symbols(vec![255], run_symbols(900_000));
    let packed = stream(9, [&Block { tables: vec![vec![1, 2, 2]; 2], ..block }.fields()]);
    assert!(packed.len() <= 41, "{} bytes", packed.len());
    assert_eq!(withstand(&packed, BZ_STREAM_END), 46_620_000);
    let (block, next) = best_tier()[0].decode_block(&packed, 32, 1000);
    assert_eq!((block.code, block.len, next), (BZ_OUTBUFF_FULL, 46_620_000, None));
}
