//! `--recover`, on files with each kind of damage.

use std::ops::Range;

use crate::data::{BLOCK, block_starts, flipped, from_bits, pack, text, to_bits};
use crate::sandbox::{Run, Sandbox};

const BLOCK_MAGIC: &[u8] = b"1AY&SY";

#[track_caller]
fn recover(file: &[u8], status: i32, phrases: &[&str]) -> Run {
    Sandbox::with(&[("a", file)]).expect("cat a | quickbz2 --recover", status, phrases)
}

fn without(text: &[u8], blocks: Range<usize>) -> Vec<u8> {
    [&text[..blocks.start * BLOCK], &text[blocks.end * BLOCK..]].concat()
}

#[test]
fn a_valid_file_comes_out_whole_and_stays() {
    let plain = text(2 * BLOCK);
    let file = [pack(b""), pack(&plain), pack(b""), pack(b"end")].concat();
    let sandbox = Sandbox::with(&[("a.bz2", &file)]);
    sandbox.output("quickbz2 --recover a.bz2");
    assert!(sandbox.read("a") == [&plain[..], b"end"].concat() && sandbox.read("a.bz2") == file);
    sandbox.expect("quickbz2 --recover a.bz2", 1, &["already exists"]);
    recover(&[&file[..], b"garbage"].concat(), 0, &["trailing garbage"]);
}

#[test]
fn only_damaged_blocks_are_lost_and_the_report_says_where() {
    let plain = text(4 * BLOCK - 10);
    let file = pack(&plain);
    let starts = block_starts(&file);
    for block in 0..3 {
        let (start, end) = (starts[block] / 8, starts[block + 1].div_ceil(8));
        let report =
            format!("bytes {start} to {end} of the file: a gap at output byte {}", block * BLOCK);
        // The damage lies in the block's magic, its CRC, its tables or its codes.
        for at in [start + 2, start + 8, start + 20, end - 100] {
            let run = recover(&flipped(&file, at), 2, &[&report, "blocks recovered: 3"]);
            assert!(run.stdout == without(&plain, block..block + 1), "byte {at}");
        }
    }

    let (early, late) = (starts[1] / 8 + 50, starts[2] / 8 + 50);
    let mut zeroed = file.clone();
    zeroed[early..late].fill(0);
    for (damaged, wanted) in [
        (zeroed, without(&plain, 1..3)),
        ([&file[..early], &file[early + 1..]].concat(), without(&plain, 1..2)),
        ([&file[..early], b"more", &file[early..]].concat(), without(&plain, 1..2)),
        (file[early..].to_vec(), without(&plain, 0..2)),
        (file[..late].to_vec(), plain[..2 * BLOCK].to_vec()),
        (file[..file.len() - 3].to_vec(), plain.clone()),
        ([&file[..late], &file[..]].concat(), [&plain[..2 * BLOCK], &plain[..]].concat()),
    ] {
        assert!(recover(&damaged, 2, &["lost bytes"]).stdout == wanted);
    }
}

#[test]
fn a_block_that_is_missing_without_a_trace_is_noticed() {
    let plain = text(3 * BLOCK - 10);
    let file = pack(&plain);
    let (starts, mut bits) = (block_starts(&file), to_bits(&file));
    bits.replace_range(starts[1]..starts[2], "");
    // The old padding may now fill a byte of its own, which is garbage.
    assert!(recover(&from_bits(&bits), 2, &["wrong CRC"]).stdout == without(&plain, 1..2));
}

#[test]
fn no_flipped_bit_loses_data_in_silence() {
    let texts: [&[u8]; 3] = [b"one ", b"two ", b"three"];
    let file = texts.map(pack).concat();
    let sandbox = Sandbox::new();
    for at in 0..file.len() {
        std::fs::write(sandbox.path("a"), flipped(&file, at)).unwrap();
        let run = sandbox.run("exec quickbz2 --recover -c a");
        let output = String::from_utf8(run.stdout).unwrap();
        let lost_one = ["two three", "one three", "one two "].contains(&&*output);
        assert!(output == "one two three" || lost_one && run.status == Some(2), "byte {at}");
    }
}

#[test]
fn a_file_with_no_valid_block_leaves_no_output() {
    for bytes in [&b""[..], b"plain text", &flipped(&pack(b"text"), 12)] {
        let sandbox = Sandbox::with(&[("a.bz2", bytes)]);
        sandbox.expect("quickbz2 --recover a.bz2", 2, &["a.bz2: ", "blocks recovered: 0"]);
        assert_eq!(sandbox.names(), "a.bz2");
    }
}

#[test]
fn what_was_saved_stays_although_data_was_lost() {
    let file = [flipped(&pack(b"lost"), 12), pack(b"saved")].concat();
    let sandbox = Sandbox::with(&[("a.bz2", &file), ("b.bz2", &pack(b"next"))]);
    sandbox.expect("quickbz2 -q --recover a.bz2 b.bz2", 2, &["a.bz2: lost bytes"]);
    assert_eq!(sandbox.output("cat a b"), b"savednext");
    assert_eq!(sandbox.names(), "a a.bz2 b b.bz2");
}

/// A false block that takes the 900 kB after it for its codes, each of 8 bits.
fn greedy_block() -> Vec<u8> {
    const SELECTORS: usize = 18_000;
    let header = to_bits(BLOCK_MAGIC) + &"1".repeat(32) + &"0".repeat(25) + &"1".repeat(271) + "0";
    let selectors = format!("010{SELECTORS:015b}{}", "10".repeat(SELECTORS));
    from_bits(&(header + &selectors + &("01000".to_owned() + &"10110".repeat(257)).repeat(2)))
}

/// Parsing each false block to its end would take half a minute. The limit is on CPU time, and is
/// about ten times what is needed.
#[test]
fn crafted_files_take_linear_time() {
    let valid = pack(b"x");
    for (piece, valid_blocks) in [
        (BLOCK_MAGIC.to_vec(), 0),
        (greedy_block(), 0),
        ([greedy_block(), valid.clone()].concat(), 1),
        ([flipped(&valid, 12).repeat(9), valid.clone()].concat(), 1),
    ] {
        let count = if piece.len() > 1000 { 2000 } else { 1_000_000 / piece.len() };
        let sandbox = Sandbox::with(&[("a", &[piece.repeat(count), valid.clone()].concat())]);
        let run = sandbox.expect("ulimit -t 10; quickbz2 --recover -c a", 2, &[]);
        assert_eq!(run.stdout.len(), valid_blocks * count + 1);
    }
}
