//! Holds the inverse by words against the definition of the walk.

use super::*;
use crate::memory::{Buffer, Heap};
use crate::test_data::Random;

fn runs_of(column: &[u8]) -> Vec<Run> {
    column.chunk_by(u8::eq).map(|run| Run::new(run[0], run.len() as u32)).collect()
}

/// The text and one byte more, as a walk forwards from the origin reads them.
fn walked(column: &[u8], origin: usize) -> Vec<u8> {
    let mut next_rows: Vec<usize> = (0..column.len()).collect();
    next_rows.sort_by_key(|&row| column[row]);
    let rows = core::iter::successors(Some(origin), |&row| Some(next_rows[row]));
    rows.skip(1).take(column.len() + 1).map(|row| column[row]).collect()
}

/// Inverts in dirty memory of just the stated sizes. A failure must leave the runs as they were.
fn inverted(tier: Tier, column: &[u8], plan: Plan) -> Option<Vec<u8>> {
    let (mut runs, most) = (runs_of(column), 8 * column.len() + (1 << 20));
    let mut buffer = Buffer::new(Heap::GLOBAL, [most]).unwrap();
    buffer.prefix(0, text_size(plan.rows)).fill(0xEE);
    let inverse = Inverse::begin(plan, &mut runs, buffer.prefix(0, text_size(plan.rows)));
    let memory = buffer.prefix(0, inverse.memory_size());
    memory[text_size(plan.rows)..].fill(0xEE);
    if inverse.finish(tier, &runs, memory).is_none() {
        inverse.abandon(&mut runs, memory);
        assert!(runs == runs_of(column));
        return None;
    }
    Some(memory[TEXT_START..][..=plan.rows].to_vec())
}

fn plan(column: &[u8], origin: usize, strip_bits: u32, strips_a_base: usize) -> Plan {
    Plan { rows: column.len(), origin, strip_bits, strips_a_base, max_steps: usize::MAX }
}

/// Says whether the block had room for its towers.
fn check(column: &[u8], origin: usize, random: &mut Random) -> bool {
    let plan = plan(column, origin, 1 + random.below(6) as u32, 1 + random.below(200));
    let wanted = walked(column, origin);
    Tier::all().all(|tier| {
        let text = inverted(tier, column, plan);
        text.inspect(|text| assert!(*text == wanted, "{tier:?} {plan:?}")).is_some()
    })
}

fn transform(text: &[u8]) -> (Vec<u8>, usize) {
    let doubled = text.repeat(2);
    let mut rotations: Vec<&[u8]> = doubled.windows(text.len()).take(text.len()).collect();
    rotations.sort_unstable();
    let origin = rotations.iter().position(|&rotation| rotation == text).unwrap();
    (rotations.iter().map(|rotation| rotation[text.len() - 1]).collect(), origin)
}

/// `count` runs of 1 to `longest` bytes.
fn random_runs(random: &mut Random, count: usize, longest: usize) -> Vec<u8> {
    let (mut column, mut byte) = (Vec::new(), 0u8);
    for _ in 0..count {
        byte = byte.wrapping_add(1 + random.below(255) as u8);
        column.resize(column.len() + 1 + random.below(longest), byte);
    }
    column
}

/// Most of them have several cycles, and are the transform of no text.
#[test]
fn every_short_column_from_every_origin() {
    for len in 1..=7 {
        for number in 0..3usize.pow(len) {
            let column: Vec<u8> = (0..len).map(|at| (number / 3usize.pow(at) % 3) as u8).collect();
            for origin in 0..column.len() {
                let text = inverted(Tier::best(), &column, plan(&column, origin, 1, 9));
                assert_eq!(text, Some(walked(&column, origin)), "{column:?} from {origin}");
            }
        }
    }
}

#[test]
fn valid_periodic_and_damaged_columns() {
    let (mut random, mut done) = (Random::new(13), 0);
    for case in 0..400 {
        let len = 1 + random.below(if case % 40 == 0 { 20_000 } else { 1000 });
        let word = random.repetitive(len, [2, 4, 256][case % 3]);
        let text = word.repeat(if case % 4 == 1 { 2 + random.below(5) } else { 1 });
        let (mut column, origin) = transform(&text);
        assert!(walked(&column, origin)[..text.len()] == text);
        done += usize::from(check(&column, origin, &mut random));
        done += usize::from(check(&column, random.below(text.len()), &mut random));
        column[random.below(text.len())] ^= 1;
        done += usize::from(check(&column, origin, &mut random));
    }
    assert!(done > 1150, "{done}");
}

/// The longer ones have enough short rows for lanes, and for each width of a link's row.
#[test]
fn columns_of_random_runs() {
    let (mut random, mut done) = (Random::new(14), 0);
    for count in 1..200 {
        let longest = 1 + random.below(300);
        let column = random_runs(&mut random, count, longest);
        done += usize::from(check(&column, random.below(column.len()), &mut random));
    }
    assert!(done > 190, "{done}");
    for count in [2000, 30_000, 60_000, 120_000, 250_000] {
        let column =
            [random_runs(&mut random, count, 4), random_runs(&mut random, 300, 500)].concat();
        let origin = random.below(column.len());
        let text = inverted(Tier::best(), &column, plan(&column, origin, 6, 128));
        assert!(text == Some(walked(&column, origin)), "{count} runs");
    }
}

#[test]
fn a_long_word_is_cut_until_the_steps_or_the_room_run_out() {
    // The one short row goes through the strip's rows one by one.
    let invert = |len: usize, max_steps| {
        let column = [&vec![b'b'; len][..], b"a"].concat();
        let text = inverted(Tier::best(), &column, Plan { max_steps, ..plan(&column, len, 6, 9) });
        text.inspect(|text| assert!(*text == walked(&column, len))).is_some()
    };
    assert!(invert(1000, 6000));
    assert!(!invert(1000, 1000));
    assert!(!invert(100_000, usize::MAX));
}

#[test]
fn gives_up_on_too_many_towers() {
    let column = random_runs(&mut Random::new(15), 20_000, 60);
    assert_eq!(inverted(Tier::best(), &column, plan(&column, 0, 3, 32)), None);
}

#[test]
fn strips_that_the_list_has_no_room_for_stay_short() {
    let column: Vec<u8> = (0..40_000).map(|row| (row / 8 % 2) as u8).collect();
    let plan = plan(&column, 3, 3, 10_000);
    let (mut runs, mut strips) = (runs_of(&column), [Strip::default(); 11]);
    let survey = strips::find(plan, &mut runs, &mut strips);
    assert_eq!((survey.strips, survey.short_rows), (10, column.len() - 80));
    assert!(inverted(Tier::best(), &column, plan) == Some(walked(&column, 3)));
}

#[test]
fn the_plan_tells_prose_from_records_and_from_copies() {
    let mut random = Random::new(16);
    let mut strip_bits = |parts: &[(usize, usize)]| {
        let parts = parts.iter().map(|&(count, longest)| random_runs(&mut random, count, longest));
        let column = parts.collect::<Vec<_>>().concat();
        Plan::choose(&runs_of(&column), column.len(), 0).map(|plan| plan.strip_bits)
    };
    assert_eq!(strip_bits(&[(50_000, 4), (100, 500)]), None);
    assert_eq!(strip_bits(&[(50_000, 4), (1000, 1000)]), Some(6));
    assert_eq!(strip_bits(&[(5000, 100)]), Some(3));
}
