//! Blocks with few runs, which the decoder tries to invert without the LF mapping, and each way in
//! which it comes to need that after all.

use crate::decode::in_every_mode;
use crate::harness::block::{Block, stream};
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;
use crate::harness::{data, stock};
use crate::support::{Cases, for_seeds};

/// `count` runs of up to `longest` bytes. Counts of RLE1 stay small, and so does the output.
fn runs(rng: &mut Rng, count: usize, longest: usize) -> Vec<u8> {
    (0..count)
        .flat_map(|nth| vec![(nth % 2 + 2 * rng.below(9)) as u8; rng.within(1..=longest)])
        .collect()
}

/// Lines from a small stock, as in a log.
fn log(rng: &mut Rng, len: usize) -> Vec<u8> {
    let lines: Vec<Vec<u8>> = (0..2 + rng.size(30)).map(|_| data::text(rng, 150)).collect();
    (0..len / 150).flat_map(|_| lines[rng.below(lines.len())].clone()).collect()
}

#[test]
fn logs_of_any_size() {
    for_seeds(12, |rng| {
        let len = 1500 + rng.size(250_000);
        let text = log(rng, len);
        assert!(in_every_mode(&stock::compress(&text, 2), Pace::STDIO).output == text);
    });
}

#[test]
fn columns_that_take_each_path() {
    let (mut cases, rng) = (Cases::default(), &mut Rng::new(1));
    let columns = [
        ("one batch", runs(rng, 300, 200)),
        ("several batches", runs(rng, 9000, 60)),
        ("too many runs for the whole", runs(rng, 6000, 20)),
        ("too many runs to save", runs(rng, 20_000, 20)),
        ("short runs after long ones", [runs(rng, 4500, 10), runs(rng, 9000, 1)].concat()),
        ("too many copies", [vec![1; 50_000], vec![0]].concat()),
    ];
    // In one stream, each block meets what the one before it left.
    let mut blocks = vec![];
    for (name, column) in &columns {
        for randomised in [false, true] {
            let block = |origin| Block { randomised, ..Block::of_column(column, origin) }.fields();
            let valid = (100..).map(block).find(|block| block.is_valid()).unwrap();
            cases.run(name, || in_every_mode(&stream(3, [&valid]), Pace::STDIO));
            blocks.push(valid);
        }
    }
    let decoded = cases.run("all", || in_every_mode(&stream(3, &blocks), Pace::STDIO));
    assert_eq!(decoded.code, bzip2_sys::BZ_STREAM_END);
}
