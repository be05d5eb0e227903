//! Blocks with few runs, which the decoder tries to invert without the LF mapping, and each way in
//! which it comes to need that after all.

use crate::decode::in_every_mode;
use crate::harness::block::{Block, stream};
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;
use crate::harness::{crafted, data, stock};
use crate::support::{Cases, for_seeds};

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
    let mut runs = |parts: &[(usize, usize)]| crafted::column_of_runs(rng, parts);
    let columns = [
        ("one batch", runs(&[(300, 200)])),
        ("several batches, of near copies", runs(&[(5000, 60)])),
        ("short runs and strips, as in records", runs(&[(9000, 3), (100, 2000), (9000, 3)])),
        ("too few short rows for lanes", runs(&[(600, 2), (20, 3000)])),
        ("too many short rows", runs(&[(6000, 20)])),
        ("too many runs to save", runs(&[(20, 3000), (65_000, 1)])),
        ("short runs before long ones", runs(&[(9000, 1), (100, 2000)])),
        ("short runs after long ones", runs(&[(4500, 10), (30_000, 1)])),
        ("too many towers", runs(&[(9000, 60)])),
        ("a long run at the origin", [vec![1; 50_000], vec![0]].concat()),
        ("a long word", [vec![0; 200], vec![2; 50_000], vec![1]].concat()),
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

#[test]
fn random_repetitive_blocks() {
    for_seeds(40, |rng| {
        let block = crafted::repetitive_block(rng, 100_000).fields();
        in_every_mode(&stream(1, [&block, &block]), Pace::STDIO);
    });
}
