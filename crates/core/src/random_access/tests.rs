//! Walks over damaged and crafted files, counting the work instead of timing it.

use core::iter::once;

use super::search::{self, SPARE_WORK, next_block_magic};
use super::*;
use crate::decode::BlockDecoder;
use crate::encode::Action;
use crate::format::{BLOCK_MAGIC, END_MAGIC};
use crate::memory::Heap;
use crate::stock::Encoder;
use crate::test_data::Random;
use crate::{Mode, NoThreads, Settings};

fn checker() -> Checker {
    Checker::new(Tier::best()).ok().unwrap()
}

fn stream(text: &[u8]) -> Vec<u8> {
    let mut encoder =
        Encoder::<NoThreads>::new(Settings::default(), Level::MAX, Mode::Normal).ok().unwrap();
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

/// Salvages as a caller does. Gives each position, and whether a valid block is there.
fn walk(checker: &mut Checker, file: &[u8]) -> Vec<(u64, bool)> {
    let (mut steps, mut next) = (vec![], first_in_stream(file, 0));
    while let Some(bit) = next {
        let end = end_if_valid(checker, file, bit);
        steps.push((bit, end.is_some()));
        next = match end {
            Some(end) => after_block(file, end),
            None => search::find(checker, file, bit as usize / 8 + 1),
        };
    }
    steps
}

fn end_if_valid(checker: &mut Checker, file: &[u8], bit: u64) -> Option<u64> {
    has_block_magic(file, bit).then(|| checker.check(file, bit).ok().map(|block| block.end))?
}

/// The work of testing each block once. Magics inside a valid block cost nothing.
fn work_of_testing(file: &[u8]) -> u64 {
    let (mut checker, mut from) = (checker(), 0);
    while let Some(bit) = next_block_magic(checker.tier, file, from) {
        from = end_if_valid(&mut checker, file, bit).unwrap_or(bit + 1);
    }
    checker.count_scan(bit_len(file));
    checker.work
}

fn pack(bits: &str) -> Vec<u8> {
    let pack =
        |byte: &[u8]| (0..8).fold(0, |all, n| all << 1 | byte.get(n).map_or(0, |bit| bit & 1));
    bits.as_bytes().chunks(8).map(pack).collect()
}

fn unpack(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:08b}")).collect()
}

/// A stream whose first code length goes up and down for `len` bytes.
fn padded_stream(len: usize) -> Vec<u8> {
    // The header, the fields before the map, a map of one row, the counts, a selector and a length.
    let (mut bits, at) = (unpack(&stream(b"x")), 32 + 105 + 32 + 18 + 1 + 5);
    bits.insert_str(at, &"1011".repeat(2 * len));
    pack(&bits)
}

/// A valid stream whose symbols spell `payload`, which must not hold 18 ones in a row. With `run`
/// digits before them, it expands hugely.
fn carrier(payload: &[u8], run: usize) -> Vec<u8> {
    // Symbol 2 + n is n ones and a zero; the run and end symbols have the longest codes.
    let table = format!("10011{}{}{}{}", "0100", "11".repeat(19), "0", "100".repeat(17)) + "10100";
    let payload = unpack(payload) + "0";
    let selectors = (run + payload.matches('0').count()) / 50 + 1;
    let mut rest = format!("11{:014b}{}111{:013b}", 0, "1".repeat(16), 0);
    rest += &format!("010{selectors:015b}{}{table}{table}", "0".repeat(selectors));
    rest += &(("1".repeat(18) + "0").repeat(run) + &payload + &"1".repeat(20));
    let with = |crc: u32, origin: u32| {
        let block = format!("{BLOCK_MAGIC:048b}{crc:032b}{origin:025b}{rest}");
        [b"BZh9".to_vec(), pack(&format!("{block}{END_MAGIC:048b}{crc:032b}"))].concat()
    };
    let mut decoder = BlockDecoder::fast(Heap::GLOBAL, Tier::best(), Level::MAX).unwrap();
    let with_true_crc = |origin| {
        decoder.begin();
        decoder.read(&mut Reader::at(&with(0, origin), 80)).unwrap();
        let (expander, text) = decoder.expander_and_text();
        let (crc, _) = expander.measure(Tier::best(), text)?;
        Some(with(crc, origin))
    };
    (0..).find_map(with_true_crc).unwrap()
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

fn magic() -> Vec<u8> {
    BLOCK_MAGIC.to_be_bytes()[2..].to_vec()
}

/// A false block that takes the 100 kB after it for its own, and that `carrier` can hold.
fn greedy_block() -> Vec<u8> {
    const SELECTORS: usize = 2000;
    let mut bits = format!("{BLOCK_MAGIC:048b}{:032b}{:025b}", 0x5555_5555, 0x5555);
    bits += &format!("0{}{}", "1".repeat(15), "0111111111111111".repeat(15));
    bits += &format!("010{SELECTORS:015b}{}", "10".repeat(SELECTORS));
    // The run symbols have long codes, and 128 others take all of the code space, with 7 bits each.
    bits += &format!("01000{}110{}100{}", "00", "10110".repeat(127), "10110".repeat(96)).repeat(2);
    pack(&bits)
}

/// Walks a file of so many `piece`s, each with `valid` valid blocks.
fn check_walk(name: &str, piece: &[&[u8]], count: usize, valid: usize) {
    let (file, checker) = (piece.concat().repeat(count), &mut checker());
    let found = walk(checker, &file).iter().filter(|&&(_, is_valid)| is_valid).count();
    assert_eq!(found, valid * count, "{name}");
    let (walked, tested) = (checker.work, work_of_testing(&file));
    let allowed = 3 * tested + SPARE_WORK / 20;
    assert!(walked <= allowed, "{name}: {walked} against {tested}");
}

#[test]
fn a_walk_takes_at_most_three_times_the_work_of_testing() {
    let kinds = [
        ("tiny", stream(b"x"), 20_000),
        ("large", stream(&Random::new(1).bytes(60_000, 256)), 12),
        ("bomb", stream(&vec![0xFB; 5_000_000]), 12),
        ("padded", padded_stream(100_000), 12),
    ];
    let (magic, junk) = (&magic()[..], &b"junk"[..]);
    for (name, valid, count) in kinds {
        let (valid, bad) = (&valid[..], &with_wrong_crc(valid.clone())[..]);
        let cut = &valid[..valid.len() * 2 / 3];
        let pieces: [(&[&[u8]], _); 8] = [
            (&[bad], 0),
            (&[valid, bad], 1),
            (&[valid, valid, bad], 2),
            (&[valid, bad, bad, bad], 1),
            (&[valid, cut], 1),
            (&[valid, junk], 1),
            (&[valid, junk, magic], 1),
            (&[valid, &magic.repeat(40)], 1),
        ];
        for (index, (piece, valid)) in pieces.into_iter().enumerate() {
            check_walk(&format!("{name}, pattern {index}"), piece, count, valid);
        }
    }
}

#[test]
fn false_blocks_do_not_multiply_the_work_of_a_walk() {
    let (tiny, junk) = (&stream(b"x")[..], &b"junk"[..]);
    let steps = [tiny, junk].concat().repeat(40);
    check_walk("magics", &[&magic()], 100_000, 0);
    check_walk("greedy blocks between", &[tiny, &greedy_block()], 200, 1);
    check_walk("greedy blocks inside", &[&carrier(&greedy_block().repeat(30), 0), junk], 30, 1);
    check_walk("a bomb around valid blocks", &[&with_wrong_crc(carrier(&steps, 19))], 1, 40);

    let (file, checker) = (block_and_stray_bits().repeat(500), &mut checker());
    assert!(walk(checker, &file).len() > 500);
    assert!(checker.work <= 3 * work_of_testing(&file) + SPARE_WORK / 20);
}

#[test]
fn a_search_gives_what_trying_every_magic_gives() {
    let (mut random, checker) = (Random::new(2), &mut checker());
    let streams = [stream(b"one"), stream(b"and another"), stream(b"")];
    for _ in 0..4 {
        let mut file: Vec<u8> = (0..70).flat_map(|_| streams[random.below(3)].clone()).collect();
        for _ in 0..random.below(60) {
            let at = random.below(file.len());
            file[at] ^= 1 << random.below(8);
        }
        let valid: Vec<_> = (0..bit_len(&file))
            .filter_map(|bit| Some((bit, after_block(&file, end_if_valid(checker, &file, bit)?))))
            .collect();
        for offset in 1..file.len() {
            let wanted = 8 * offset as u64;
            let before = valid.iter().filter(|&&(bit, _)| bit < wanted).map(|&(_, next)| next);
            let expected = (once(first_in_stream(&file, 0)).chain(before))
                .find(|next| next.is_none_or(|next| next >= wanted))
                .unwrap_or_else(|| valid.iter().map(|&(bit, _)| bit).find(|&bit| bit >= wanted));
            assert_eq!(search::find(checker, &file, offset), expected, "from byte {offset}");
        }
    }
}

/// The file is so long that a search has no spare work.
#[test]
fn false_magics_mislead_no_search_in_a_long_file() {
    let (valid, checker) = (stream(b"x"), &mut checker());
    let bad = with_wrong_crc(valid.clone());
    let payloads = [
        magic().repeat(100),
        bad.repeat(10),
        [bad.clone(), magic()].concat().repeat(5),
        [magic(), magic(), valid[4..].to_vec()].concat(),
        valid.repeat(5),
        greedy_block().repeat(8),
        greedy_block().repeat(200),
    ];
    for (index, payload) in payloads.iter().enumerate() {
        let carrier = carrier(payload, 0);
        let file = [carrier.repeat(2), padded_stream(1 << 20)].concat();
        for offset in
            (5..carrier.len()).step_by(if carrier.len() < 1000 { 1 } else { carrier.len() / 7 })
        {
            let found = search::find(checker, &file, offset);
            assert_eq!(found, Some(8 * carrier.len() as u64 + 32), "{index}, from byte {offset}");
        }
    }
}

#[test]
fn a_false_magic_before_the_byte_hides_no_damage() {
    let carrier = carrier(&magic().repeat(3), 0);
    let file = [carrier.clone(), with_wrong_crc(stream(b"x")), padded_stream(1 << 20)].concat();
    for offset in 5..carrier.len() {
        assert_eq!(
            search::find(&mut checker(), &file, offset),
            Some(8 * carrier.len() as u64 + 32)
        );
    }
}

#[test]
fn one_step_passes_a_row_of_damaged_blocks() {
    let valid = stream(b"a valid block");
    for row in [1, 2, 100] {
        let file = [valid.repeat(40), with_wrong_crc(valid.clone()).repeat(row), valid.clone()];
        let steps = walk(&mut checker(), &file.concat());
        let damaged = steps.iter().filter(|&&(_, is_valid)| !is_valid).count();
        assert_eq!((damaged, steps.len() - damaged), (1, 41));
    }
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
