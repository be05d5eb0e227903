//! Streams that no encoder writes, and stock's verdict on each.

use bzip2_sys::*;

use crate::decode::in_every_mode;
use crate::harness::bits::{Bits, bits};
use crate::harness::block::*;
use crate::harness::compare::assert_same;
use crate::harness::data;
use crate::harness::drive::Decoded;
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;

/// Decodes with large and small buffers. The zeros after the stream let a fast loop reach its end.
#[track_caller]
fn decode(packed: &[u8], code: i32) -> Decoded {
    let padded = [packed, &[0; 64]].concat();
    let decoded = in_every_mode(&padded, Pace::AMPLE);
    assert_eq!(decoded.code, code, "stock's verdict");
    in_every_mode(packed, Pace::fixed(1, 1 + decoded.output.len() / 1000));
    decoded
}

#[track_caller]
fn accepted(block: &Fields, output: &[u8]) {
    assert_same("stock", &decode(&stream(1, [block]), BZ_STREAM_END).output, output);
}

#[track_caller]
fn rejected(block: &Fields) {
    decode(&stream(1, [block]), BZ_DATA_ERROR);
}

/// The block for "ab", bit by bit. Its last column is "ba", and its symbols are 2, 2 and the end.
fn ab() -> Fields {
    Fields {
        magic: bits("48:0x314159265359"),
        crc: crc(b"ab"),
        randomised: bits("0"),
        origin: bits("24:0"),
        map: bits("16:0x0200 16:0x6000"),
        table_count: bits("3:2"),
        selector_count: bits("15:1"),
        selectors: bits("0"),
        tables: bits("5:2 0 0 0 0   5:2 0 0 0 0"),
        symbols: bits("10 10 11"),
    }
}

/// "ab" with another first table.
fn ab_coded(lengths: [u8; 4], symbols: &str) -> Fields {
    Fields { tables: table_bits(&lengths) + bits("5:2 0 0 0 0"), symbols: bits(symbols), ..ab() }
}

/// A block of `len` bytes, all "a", from a single run.
fn run_of(len: usize) -> Block {
    Block::of_symbols(vec![b'a'], run_symbols(len))
}

/// `len` symbols before the end, none of them a run.
fn alternating(len: usize) -> Block {
    Block::of_symbols(b"ab".to_vec(), vec![2; len])
}

#[test]
fn the_plain_block() {
    accepted(&ab(), b"ab");
    accepted(&Fields { origin: bits("24:1"), crc: crc(b"ba"), ..ab() }, b"ba");
    accepted(&Fields { randomised: bits("1"), ..ab() }, b"ab");
}

#[test]
fn magic_bytes_are_judged_one_at_a_time() {
    for packed in [stream(1, [&ab()]), stream(1, [])] {
        for byte in 0..10 {
            let mut cut = packed[..=byte].to_vec();
            cut[byte] ^= 0x40;
            let code = if byte < 4 { BZ_DATA_ERROR_MAGIC } else { BZ_DATA_ERROR };
            assert_eq!(in_every_mode(&cut, Pace::BYTEWISE).code, code);
        }
    }
    for header in [b"BZh0", b"BZh:", b"BZ01"] {
        decode(header, BZ_DATA_ERROR_MAGIC);
    }
    rejected(&Fields { magic: bits("24:0x314159 24:0x385090"), ..ab() });
}

#[test]
fn a_block_with_a_wrong_crc_is_delivered_whole() {
    let packed = stream(1, [&ab(), &Fields { crc: 1, ..ab() }, &ab()]);
    assert_eq!(decode(&packed, BZ_DATA_ERROR).output, b"abab");
}

#[test]
fn a_wrong_combined_crc() {
    let trailer = bits("48:0x177245385090 32:1");
    decode(&(Bits::of_bytes(b"BZh1") + ab().bits() + trailer.clone()).into_bytes(), BZ_DATA_ERROR);
    decode(&(Bits::of_bytes(b"BZh1") + trailer).into_bytes(), BZ_DATA_ERROR);
}

#[test]
fn any_padding() {
    for spare in 0..8 {
        let selectors = bits("0").repeat(1 + spare);
        let block =
            Fields { selector_count: Bits::number(15, 1 + spare as u64), selectors, ..ab() };
        let unpadded = stream_bits(1, [&block]);
        let len = unpadded.count().div_ceil(8);
        assert_eq!(decode(&(unpadded + bits("1111111")).into_bytes(), BZ_STREAM_END).taken, len);
    }
}

#[test]
fn an_origin_far_too_large_fails_at_once() {
    for (level, origin, code) in [
        (b"BZh1", "24:100010", BZ_OK),
        (b"BZh1", "24:100011", BZ_DATA_ERROR),
        (b"BZh9", "24:900010", BZ_OK),
        (b"BZh9", "24:900011", BZ_DATA_ERROR),
        (b"BZh9", "24:0xffffff", BZ_DATA_ERROR),
    ] {
        let cut = Bits::of_bytes(level) + bits("48:0x314159265359 32:0 0") + bits(origin);
        assert_eq!(in_every_mode(&cut.into_bytes(), Pace::BYTEWISE).code, code);
    }
}

#[test]
fn an_origin_outside_the_block() {
    rejected(&Fields { origin: bits("24:2"), ..ab() });
    rejected(&Fields { origin: bits("24:100010"), ..ab() });
    rejected(&Fields { symbols: bits("11"), crc: crc(b""), ..ab() });
}

#[test]
fn maps() {
    rejected(&Fields { map: bits("16:0"), ..ab() });
    rejected(&Fields { map: bits("16:0x0200 16:0"), ..ab() });
    accepted(&Fields { map: bits("16:0x8201 16:0 16:0x6000 16:0"), ..ab() }, b"ab");
    accepted(&Block::of_column_with_map(b"ba", 0, (0..=255).collect()).fields(), b"ab");
}

#[test]
fn table_counts() {
    for count in 0..8 {
        let tables = bits("5:2 0 0 0 0").repeat(count);
        let block = Fields { table_count: Bits::number(3, count as u64), tables, ..ab() };
        if (2..=6).contains(&count) { accepted(&block, b"ab") } else { rejected(&block) }
    }
}

#[test]
fn selector_values() {
    accepted(&Fields { selectors: bits("10"), ..ab() }, b"ab");
    rejected(&Fields { selectors: bits("110"), ..ab() });
    let six = Fields { table_count: bits("3:6"), tables: bits("5:2 0 0 0 0").repeat(6), ..ab() };
    accepted(&Fields { selectors: bits("111110"), ..six.clone() }, b"ab");
    rejected(&Fields { selectors: bits("1111110"), ..six });
}

#[test]
fn spare_selectors_are_read_and_ignored() {
    for count in [2, 18_001, 18_002, 18_003, 32_767] {
        let selector_count = Bits::number(15, count as u64);
        let with_last = |last| {
            let selectors = bits("10").repeat(count - 1) + bits(last);
            Fields { selector_count: selector_count.clone(), selectors, ..ab() }
        };
        accepted(&with_last("0"), b"ab");
        rejected(&with_last("110"));
    }
}

#[test]
fn too_few_selectors() {
    rejected(&Fields { selector_count: bits("15:0"), selectors: bits(""), ..ab() });
    for groups in [1, 2, 40] {
        let with_symbols = |len| Block { selectors: vec![0; groups], ..alternating(len) }.fields();
        decode(&stream(1, [&with_symbols(groups * GROUP - 1)]), BZ_STREAM_END);
        rejected(&with_symbols(groups * GROUP));
    }
}

#[test]
fn the_most_symbols_a_block_can_have() {
    let block = Block { selectors: vec![1; 32_767], ..alternating(900_000) };
    assert_eq!(in_every_mode(&stream(9, [&block.fields()]), Pace::STDIO).code, BZ_STREAM_END);
}

#[test]
fn running_code_lengths() {
    let with_second = |table| Fields { tables: bits("5:2 0 0 0 0") + bits(table), ..ab() };
    accepted(&with_second("5:1 0 0 0 0"), b"ab");
    accepted(&with_second("5:20 0 0 0 0"), b"ab");
    accepted(&with_second("5:2 10 11 11 10 0 0 0 0"), b"ab");
    rejected(&with_second("5:0 10 0 0 0 0"));
    rejected(&with_second("5:21 11 0 0 0 0"));
    rejected(&with_second("5:1 0 11 10 0 0 0"));
    rejected(&with_second("5:20 0 0 0 10 11 0"));
    rejected(&with_second("5:20 0 0 0 10 0"));
}

#[test]
fn codes_of_every_length_up_to_20() {
    let lengths: Vec<u8> = (1..=20).chain([20]).collect();
    let symbols = (0..2000).map(|index| index * 7 % 20).collect();
    let block = Block::of_symbols((b'a'..=b's').collect(), symbols);
    let reversed = lengths.iter().rev().copied().collect();
    let selectors = (0..41).map(|group| group % 2).collect();
    let block = Block { tables: vec![lengths, reversed], selectors, ..block };
    decode(&stream(1, [&block.fields()]), BZ_STREAM_END);
    accepted(&ab_coded([20; 4], "20:2 20:2 20:3"), b"ab");
}

#[test]
fn incomplete_tables() {
    accepted(&ab_coded([3, 3, 3, 3], "010 010 011"), b"ab");
    accepted(&ab_coded([9, 14, 1, 17], "0 0 17:0x10108"), b"ab");
    rejected(&ab_coded([3, 3, 3, 3], "010 100"));
    rejected(&ab_coded([20; 4], "20:2 20:4"));
}

#[test]
fn an_unassigned_pattern_fails_once_21_bits_are_there() {
    for spare in 0..8 {
        let selectors = bits("0").repeat(1 + spare);
        let selector_count = Bits::number(15, 1 + spare as u64);
        let head = Fields { selector_count, selectors, ..ab_coded([3; 4], "010") };
        let head = Bits::of_bytes(b"BZh1") + head.bits();
        let needed = (head.count() + 21).div_ceil(8);
        let packed = (head + bits("32:0xffffffff")).into_bytes();
        assert_eq!(in_every_mode(&packed[..needed - 1], Pace::AMPLE).code, BZ_OK);
        assert_eq!(in_every_mode(&packed[..needed], Pace::AMPLE).code, BZ_DATA_ERROR);
    }
}

#[test]
fn over_full_tables() {
    accepted(&ab_coded([2, 2, 1, 1], "0 0 1"), b"ab");
    accepted(&ab_coded([2, 20, 1, 2], "0 0 11"), b"ab");
    // Only the run symbols have codes, so the block cannot end.
    rejected(&ab_coded([1, 1, 1, 1], "0 0 1"));
    let mut lengths = vec![3; 258];
    (lengths[99], lengths[257]) = (1, 2);
    let block = Block::of_symbols((0..=255).collect(), vec![99, 0, 99, 1, 99]);
    decode(&stream(1, [&Block { tables: vec![lengths; 2], ..block }.fields()]), BZ_STREAM_END);
}

#[test]
fn count_bytes_up_to_255() {
    for count in [0, 1, b'a', 251, 252, 255] {
        let run = vec![b'a'; 4 + usize::from(count)];
        let text = [b"aaaa", &[count][..]].concat();
        accepted(&Block::of_text(&text).fields(), &run);
        let twice = [&text, &text, &b"aaab"[..]].concat();
        accepted(&Block::of_text(&twice).fields(), &[&run, &run, &b"aaab"[..]].concat());
    }
}

#[test]
fn a_run_does_not_cross_blocks() {
    let block = Block::of_text(b"aaa").fields();
    assert_eq!(decode(&stream(1, [&block, &block, &block]), BZ_STREAM_END).output, [b'a'; 9]);
}

#[test]
fn a_block_that_ends_before_a_count() {
    for text in [&b"aaaa"[..], b"\0aaaa", b"\x05bcaaaa", b"aaaa\x01aaaa"] {
        for randomised in [false, true] {
            rejected(&Block { randomised, ..Block::of_text(text) }.fields());
        }
    }
}

#[test]
fn a_permutation_with_several_cycles() {
    accepted(&Block::of_column(b"abc", 1).fields(), b"bbb");
    accepted(&Block::of_column(b"badce", 2).fields(), b"cdcdc");
    let mut rng = Rng::new(1);
    for len in [10, 1000, 99_999] {
        let block = Block::of_column(&data::noise(&mut rng, len), rng.below(len));
        decode(&stream(1, [&block.fields()]), BZ_STREAM_END);
    }
}

#[test]
fn a_22nd_run_symbol_fails_at_once() {
    for (count, code) in [(21, BZ_OK), (22, BZ_DATA_ERROR)] {
        let symbols = bits("00000000").repeat(count);
        let cut = Bits::of_bytes(b"BZh9") + Fields { symbols, ..ab_coded([8; 4], "") }.bits();
        assert_eq!(in_every_mode(&cut.into_bytes(), Pace::BYTEWISE).code, code);
    }
    rejected(&Block::of_symbols(vec![b'a'], vec![RUN_B; 21]).fields());
    rejected(&Block::of_symbols(vec![b'a'], vec![RUN_B; 70]).fields());
}

#[test]
fn the_longest_block_of_a_level() {
    for (level, most) in [(1, 100_000), (2, 200_000)] {
        let run_then_byte =
            |len| Block::of_symbols(vec![0, 1], [run_symbols(len - 1), vec![2]].concat());
        let zeros = |len| Block { used: vec![0], ..run_of(len) };
        for block_of in [&alternating as &dyn Fn(usize) -> Block, &zeros, &run_then_byte] {
            decode(&stream(level, [&block_of(most).fields()]), BZ_STREAM_END);
            decode(&stream(level, [&block_of(most + 1).fields()]), BZ_DATA_ERROR);
        }
    }
}
