//! Holds the inverse by runs against the walk.

use super::*;
use crate::cpu::Tier;
use crate::decode::{inverse_bwt, lf_mapping};
use crate::memory::{Buffer, Heap};
use crate::test_data::Random;

/// Each run's byte and end, after an empty run.
fn runs_of(column: &[u8]) -> Vec<(u8, u32)> {
    let runs = column.chunk_by(u8::eq).scan(0, |end, run| {
        *end += run.len() as u32;
        Some((run[0], *end))
    });
    [(7, 0)].into_iter().chain(runs).collect()
}

fn walked(column: &[u8], origin: usize) -> Vec<u8> {
    let (len, (mut bytes, ends)): (_, (Vec<u8>, Vec<u32>)) =
        (column.len(), runs_of(column).into_iter().unzip());
    let sizes = [4 * (len + inverse_bwt::SLACK), inverse_bwt::scratch_size(len)];
    let mut memory = crate::memory::Regions::new(Heap::GLOBAL, sizes).unwrap();
    let [links, scratch] = memory.prefixes(sizes);
    let mut counts = Heap::GLOBAL.boxed_zeros::<lf_mapping::LastColumn>().unwrap();
    counts.begin(bytes.remove(0));
    bytes.push(0);
    lf_mapping::write(Tier::BASELINE, &mut counts, &bytes, &ends, recast_slice(links));
    inverse_bwt::invert(&counts, origin, recast_slice(links), Arena(scratch));
    links[TEXT_START..][..=len].to_vec()
}

/// Inverts in dirty memory that grows, in two steps, to room for so many copies.
fn induced(column: &[u8], origin: usize, copies: usize) -> Option<Vec<u8>> {
    let ends = runs_of(column);
    let size = Size { runs: ends.len(), rows: column.len() };
    let [least, some, most] =
        [0, copies / 50, copies].map(|copies| size.least_memory() + copies * size_of::<WordCopy>());
    let mut buffer = Buffer::new(Heap::GLOBAL, [most]).unwrap();
    let memory = buffer.prefix(0, most);
    memory.fill(0xEE);
    let mut induction =
        Induction::begin(size, ends.into_iter(), origin, Arena(&mut memory[..least]));
    [some, most].into_iter().find_map(|len| induction.drop_rows(Arena(&mut memory[..len])))?;
    induction.write_text(Arena(memory));
    Some(memory[TEXT_START..][..=size.rows].to_vec())
}

/// Each copy drops a row, so this room is always enough.
fn check(column: &[u8], origin: usize) -> Vec<u8> {
    let text = induced(column, origin, column.len() + 1).unwrap();
    assert!(text == walked(column, origin), "{column:?} from {origin}");
    text
}

fn transform(text: &[u8]) -> (Vec<u8>, usize) {
    let doubled = text.repeat(2);
    let mut rotations: Vec<&[u8]> = doubled.windows(text.len()).take(text.len()).collect();
    rotations.sort_unstable();
    let origin = rotations.iter().position(|&rotation| rotation == text).unwrap();
    (rotations.iter().map(|rotation| rotation[text.len() - 1]).collect(), origin)
}

/// Most of them have several cycles, and are the transform of no text.
#[test]
fn every_short_column_from_every_origin() {
    for len in 1..=7 {
        for number in 0..3usize.pow(len) {
            let column: Vec<u8> = (0..len).map(|at| (number / 3usize.pow(at) % 3) as u8).collect();
            (0..column.len()).for_each(|origin| _ = check(&column, origin));
        }
    }
}

#[test]
fn valid_periodic_and_damaged_columns() {
    let mut random = Random::new(13);
    for case in 0..400 {
        let len = 1 + random.below(if case % 40 == 0 { 20_000 } else { 1000 });
        let word = random.repetitive(len, [2, 4, 256][case % 3]);
        let text = word.repeat(if case % 4 == 1 { 2 + random.below(5) } else { 1 });
        let (mut column, origin) = transform(&text);
        assert!(check(&column, origin)[..text.len()] == text);
        check(&column, random.below(text.len()));
        column[random.below(text.len())] ^= 1;
        check(&column, origin);
    }
}

#[test]
fn columns_of_long_random_runs_up_to_the_most() {
    let mut random = Random::new(14);
    for count in (1..200).chain([MAX_RUNS - 1]) {
        let (longest, mut byte) = (if count < 200 { 1 + random.below(300) } else { 9 }, 0u8);
        let mut column = Vec::new();
        for _ in 0..count {
            byte = byte.wrapping_add(1 + random.below(255) as u8);
            column.resize(column.len() + 3 + random.below(longest), byte);
        }
        // Within a run, the origin makes the most intervals.
        check(&column, 1);
        check(&column, random.below(column.len()));
    }
}

#[test]
fn gives_up_when_the_copies_fill_their_room() {
    // One row goes through the other run's rows one by one.
    let column = [&[b'b'; 1000][..], b"a"].concat();
    assert_eq!(induced(&column, 1000, 900), None);
    assert_eq!(induced(&column, 1000, 1001), Some(walked(&column, 1000)));
}
