//! Walks over damaged and crafted files, counting the work instead of timing it.

use core::iter::successors;

use super::search::{self, ROW};
use super::*;
use crate::encode::Action;
use crate::format::BLOCK_MAGIC;
use crate::parallel::{Encoder, NoThreads, Settings};
use crate::test_data::Random;

fn checker() -> Checker {
    Checker::new(Tier::best()).ok().unwrap()
}

fn stream(text: &[u8]) -> Vec<u8> {
    let mut encoder = Encoder::<NoThreads>::new(Settings::default(), Level::MAX).ok().unwrap();
    let mut packed = vec![0; 2 * text.len() + 100];
    let mut output = Output::from(&mut packed[..]);
    encoder.run(Some(Action::Finish), &mut &*text, &mut output).unwrap();
    let room = output.room();
    packed.truncate(packed.len() - room);
    packed
}

fn with_wrong_crc(mut stream: Vec<u8>) -> Vec<u8> {
    stream[10] ^= 1;
    stream
}

/// Follows the chain as a caller does. Gives each place, and whether it is sound.
fn walk(checker: &mut Checker, file: &[u8]) -> Vec<(u64, bool)> {
    let (mut places, mut next) = (vec![], first_in_stream(file, 0));
    while let Some(bit) = next {
        let has_magic = magic::read(&mut Reader::at(file, bit)) == Some(Magic::Block);
        let end = has_magic.then(|| checker.check(file, bit).ok().map(|block| block.end)).flatten();
        places.push((bit, end.is_some()));
        next = match end {
            Some(end) => after_block(file, end),
            None => search::find(checker, file, bit as usize / 8 + 1),
        };
    }
    places
}

/// A block alone, and then junk up to within a byte of the next one's magic.
fn block_and_stray_bits() -> Vec<u8> {
    let ends_inside_a_byte = |text: &Vec<u8>| {
        let packed = stream(text);
        let end = checker().check(&packed, 32).ok()?.end;
        (end % 8 == 6).then(|| packed[4..=end as usize / 8].to_vec())
    };
    let block = (1..).map(|len| (0..len).collect()).find_map(|text| ends_inside_a_byte(&text));
    // Eight copies, each a bit short of whole bytes, fill whole bytes.
    let block = block.unwrap();
    let bits = (0..8 * block.len() - 1).map(|bit| block[bit / 8] >> (7 - bit % 8) & 1);
    let bits: Vec<_> = bits.cycle().take(8 * (8 * block.len() - 1)).collect();
    bits.chunks(8).map(|byte| byte.iter().fold(0, |byte, bit| byte << 1 | bit)).collect()
}

/// Pieces that are repeated to make a file, with how many sound blocks a walk finds in each.
fn patterns() -> Vec<(&'static str, Vec<u8>, Option<usize>)> {
    let sound = stream(b"a sound block");
    let bad = with_wrong_crc(sound.clone());
    let magic = BLOCK_MAGIC.to_be_bytes()[2..].to_vec();
    let after_sound = |rest: Vec<u8>| [sound.clone(), rest].concat();
    vec![
        ("magics", magic.clone(), Some(0)),
        ("wrong CRCs", bad.clone(), Some(0)),
        ("large wrong CRCs", with_wrong_crc(stream(&Random::new(1).bytes(5000, 256))), Some(0)),
        ("every other", after_sound(bad.clone()), Some(1)),
        ("two in three", after_sound(bad.repeat(2)), Some(1)),
        ("junk between streams", after_sound(b"junk".to_vec()), Some(1)),
        ("short rows", after_sound(magic.repeat(ROW - 1)), Some(1)),
        ("full rows", after_sound(magic.repeat(ROW)), Some(1)),
        ("long rows", after_sound(bad.repeat(ROW + 2)), Some(1)),
        ("stray bits", block_and_stray_bits(), None),
    ]
}

#[test]
fn stepping_over_damage_takes_linear_work() {
    for (name, piece, sound_blocks) in patterns() {
        // A search looks back over a bounded number of magics, so the first pieces cost less.
        let magics =
            successors(next_block_magic(&piece, 0), |bit| next_block_magic(&piece, bit + 1));
        let unit = (2 * ROW).div_ceil(magics.count());
        let [one, two, three] = [unit, 2 * unit, 3 * unit].map(|count| {
            let checker = &mut checker();
            let places = walk(checker, &[b"BZh9".to_vec(), piece.repeat(count)].concat());
            let found = places.iter().filter(|&&(_, is_sound)| is_sound).count();
            assert!(sound_blocks.is_none_or(|each| found == each * count), "{name}: {found}");
            checker.work
        });
        // Quadratic work would grow by five thirds.
        assert!(4 * (three - two) <= 5 * (two - one), "{name}: {one}, {two}, {three}");
    }
}

#[test]
fn a_search_gives_what_trying_every_earlier_magic_gives() {
    let (mut random, checker) = (Random::new(2), &mut checker());
    let streams = [stream(b"one"), stream(b"and another"), stream(b"")];
    for _ in 0..4 {
        let mut file: Vec<u8> = (0..70).flat_map(|_| streams[random.below(3)].clone()).collect();
        for _ in 0..random.below(60) {
            let at = random.below(file.len());
            file[at] ^= 1 << random.below(8);
        }
        let after_places = walk(checker, &file).into_iter().map(|(bit, _)| bit as usize / 8 + 1);
        for offset in after_places.chain((1..file.len()).step_by(97)) {
            let wanted = 8 * offset as u64;
            let first = first_in_stream(&file, 0);
            let expected = (first.is_none_or(|first| first >= wanted).then_some(first))
                .or_else(|| search::follow_sound_block(checker, &file, 0, wanted))
                .unwrap_or_else(|| next_block_magic(&file, wanted));
            assert_eq!(search::find(checker, &file, offset), expected, "from byte {offset}");
        }
    }
}

#[test]
fn each_damaged_block_of_a_row_gets_a_step_up_to_a_limit() {
    let sound = stream(b"a sound block");
    for row in [1, 2, ROW, ROW + 1, 3 * ROW] {
        let file = [sound.repeat(40), with_wrong_crc(sound.clone()).repeat(row), sound.clone()];
        let places = walk(&mut checker(), &file.concat());
        let damaged = places.iter().filter(|&&(_, is_sound)| !is_sound).count();
        assert_eq!((damaged, places.len() - damaged), (row.min(ROW), 41));
    }
}

/// A false block whose codes are 8 bits each, and which takes the 100 kB after it for its own.
/// It holds no long stretch of zeros, which another such block would read as too long a run.
fn greedy_block() -> Vec<u8> {
    const SELECTORS: usize = 2000;
    let mut bits = format!("{BLOCK_MAGIC:048b}{:032b}{:025b}", u32::MAX, 0);
    bits += &("1".repeat(16 + 255) + "0");
    bits += &format!("010{SELECTORS:015b}{}", "10".repeat(SELECTORS));
    // Each length goes up and down again. No code is left for the symbol that would end the block.
    bits += &(String::from("01000") + &"10110".repeat(257)).repeat(2);
    let pack =
        |byte: &[u8]| (0..8).fold(0, |all, n| all << 1 | byte.get(n).map_or(0, |bit| bit & 1));
    bits.as_bytes().chunks(8).map(pack).collect()
}

#[test]
fn a_series_of_overlapping_false_blocks_parses_on_credit() {
    const COUNT: u64 = 2000;
    let block = greedy_block();
    let (file, checker) = (block.repeat(COUNT as usize), &mut checker());
    let step = 8 * block.len() as u64;
    assert!(checker.check(&file, 0).is_err());
    let unbounded = COUNT * checker.work;
    assert!(unbounded > 100 * bit_len(&file));
    for index in 0..COUNT {
        assert!(checker.check_next(&file, index * step, step).is_err());
    }
    assert!(checker.work < unbounded / 10, "{} of {unbounded}", checker.work);
}
