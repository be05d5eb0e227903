//! Public conformance files and worked examples, which are kept beside the checkout, not in it.
//!
//! `../shared/format` has the two texts named below. `../shared/vectors` has the files, and
//! `expected.tsv`: a heading, then for each file its name and stock's result for its first stream, as
//! the code's name, the bytes taken and the bytes given.

use std::fs;
use std::path::{Path, PathBuf};

use bzip2_sys::*;

use crate::decode::in_every_mode;
use crate::encode::finish;
use crate::harness::pace::Pace;
use crate::harness::stream::Setup;
use crate::harness::{buffers, lockstep, threaded};
use crate::support::{Cases, best_tier, tiers};

fn shared(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name)
}

fn read(name: &str) -> String {
    fs::read_to_string(shared(name)).unwrap()
}

/// Passes each file to `check`, with the fields of its row in the table of stock's results.
fn for_each_vector(mut check: impl FnMut(&[u8], &[&str])) {
    let table = read("vectors/expected.tsv");
    let mut cases = Cases::default();
    for row in table.lines().skip(1) {
        let fields: Vec<&str> = row.split('\t').collect();
        let packed = fs::read(shared("vectors").join(fields[0])).unwrap();
        cases.run(fields[0], || check(&packed, &fields[1..]));
    }
}

#[test]
#[ignore = "needs ../shared; make test runs it if that is there"]
fn conformance_files() {
    for_each_vector(|packed, expected| {
        let decoded = in_every_mode(packed, Pace::STDIO);
        if expected[0] == "BZ_DATA_ERROR" {
            assert_eq!(decoded.code, BZ_DATA_ERROR);
            return;
        }
        assert_eq!(decoded.code, BZ_STREAM_END);
        assert_eq!(
            [decoded.taken, decoded.output.len()].map(|len| len.to_string()),
            expected[1..3]
        );
        if decoded.output.len() < 500_000 {
            lockstep::decode(tiers(), Setup::DEFAULT, packed, Pace::fixed(1, 50));
            finish((packed[3] - b'0').into(), &decoded.output);
        }
    });
}

#[test]
#[ignore = "needs ../shared; make test runs it if that is there"]
fn conformance_files_with_threads() {
    for_each_vector(|packed, _| {
        threaded::decode(best_tier(), Setup { threads: 2, ..Setup::DEFAULT }, packed, Pace::STDIO);
        buffers::check_decompress_all(best_tier(), packed, 8, 1);
    });
}

fn from_hex(digits: &str) -> Vec<u8> {
    let digits: Vec<u32> = digits.chars().filter_map(|digit| digit.to_digit(16)).collect();
    digits.chunks(2).map(|pair| (pair[0] << 4 | pair[1]) as u8).collect()
}

/// Returns what the example's text compresses to.
fn check_example(packed: &[u8], level: i32, len: usize) -> Vec<u8> {
    let decoded = in_every_mode(packed, Pace::BYTEWISE);
    assert_eq!(
        (decoded.code, decoded.taken, decoded.output.len()),
        (BZ_STREAM_END, packed.len(), len)
    );
    finish(level, &decoded.output)
}

#[test]
#[ignore = "needs ../shared; make test runs it if that is there"]
fn the_worked_example_of_wuffs() {
    let text = read("format/wuffs-worked-example.txt");
    let dump = text.lines().skip_while(|line| *line != "$ hd abraca.txt.bz2").skip(1);
    let rows = dump.take_while(|line| !line.is_empty());
    let digits: String = rows.map(|row| &row[8..row.find('|').unwrap()]).collect();
    let packed = from_hex(&digits);
    assert_eq!(check_example(&packed, 9, 6), packed);
}

#[test]
#[ignore = "needs ../shared; make test runs it if that is there"]
fn the_worked_example_of_the_specification() {
    let text = read("format/tsai-specification.txt");
    let listing = text.lines().skip_while(|line| !line.contains("bz2_data = ")).skip(1);
    let digits: String = listing.take_while(|line| !line.contains("decode")).collect();
    check_example(&from_hex(&digits), 1, 108);
}
