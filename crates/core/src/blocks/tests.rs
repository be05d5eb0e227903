//! Searches in crafted and damaged files. Work is counted, not timed.

use super::file::FileBytes;
use super::walker::{Lead, Walker};
use crate::cpu::Tier;
use crate::decode::{BlockDecoder, Reader};
use crate::encode::Action;
use crate::format::{BLOCK_MAGIC, END_MAGIC, Level, MAX_BLOCK_BYTES};
use crate::memory::Heap;
use crate::stock::BufferEncoder;
use crate::test_data::Random;
use crate::{Mode, NoThreads, Output, Settings};

fn walker(file: &[u8]) -> Walker<'_, '_> {
    Walker::new(Tier::best(), FileBytes::InMemory(file)).unwrap()
}

fn locate(file: &[u8], offset: usize) -> Lead {
    walker(file).locate(offset as u64).unwrap()
}

fn stream(text: &[u8]) -> Vec<u8> {
    let mut encoder =
        BufferEncoder::<NoThreads>::new(Settings::default(), Level::MAX, Mode::Normal)
            .ok()
            .unwrap();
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

fn pack(bits: &str) -> Vec<u8> {
    let pack =
        |byte: &[u8]| (0..8).fold(0, |all, n| all << 1 | byte.get(n).map_or(0, |bit| bit & 1));
    bits.as_bytes().chunks(8).map(pack).collect()
}

fn unpack(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:08b}")).collect()
}

/// A valid stream whose symbols spell `payload`, which must not hold 18 ones in a row. Its first code
/// length goes up and down for `padding` bytes.
fn carrier(payload: &[u8], padding: usize) -> Vec<u8> {
    // Symbol 2 + n is n ones and a zero; the run and end symbols have the longest codes.
    let table = format!("10011{}{}{}{}", "0100", "11".repeat(19), "0", "100".repeat(17)) + "10100";
    let padded = format!("{}{}{}", &table[..5], "1110".repeat(2 * padding), &table[5..]);
    let payload = unpack(payload) + "0";
    let selectors = payload.matches('0').count() / 50 + 1;
    let mut rest = format!("11{:014b}{}111{:013b}", 0, "1".repeat(16), 0);
    rest += &format!("010{selectors:015b}{}{padded}{table}", "0".repeat(selectors));
    rest += &(payload + &"1".repeat(20));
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

fn magic() -> Vec<u8> {
    BLOCK_MAGIC.to_be_bytes()[2..].to_vec()
}

/// A false block whose codes run on through the 100 kB after it. `carrier` can hold it.
fn greedy_block() -> Vec<u8> {
    const SELECTORS: usize = 2000;
    let mut bits = format!("{BLOCK_MAGIC:048b}{:032b}{:025b}", 0x5555_5555, 0x5555);
    bits += &format!("0{}{}", "1".repeat(15), "0111111111111111".repeat(15));
    bits += &format!("010{SELECTORS:015b}{}", "10".repeat(SELECTORS));
    // The run symbols have long codes, and 128 others take all of the code space, with 7 bits each.
    bits += &format!("01000{}110{}100{}", "00", "10110".repeat(127), "10110".repeat(96)).repeat(2);
    pack(&bits)
}

/// Valid streams that put the start of the file out of a search's reach.
fn long_prefix() -> Vec<u8> {
    stream(&Random::new(1).bytes(800_000, 256)).repeat(3)
}

fn payloads() -> [Vec<u8>; 8] {
    let valid = stream(b"x");
    let bad = with_wrong_crc(valid.clone());
    [
        magic().repeat(100),
        bad.repeat(10),
        [bad, magic()].concat().repeat(5),
        [magic(), magic(), valid[4..].to_vec()].concat(),
        valid.repeat(5),
        [&valid[..], b"junk"].concat().repeat(5),
        [valid[..valid.len() - 10].to_vec(), valid].concat().repeat(5),
        greedy_block().repeat(8),
    ]
}

#[test]
fn no_false_block_misleads_a_search() {
    // Zeros are damage, so after them the search cannot follow the blocks from the file's start.
    for prefix in [vec![], vec![0; 99]] {
        for (index, payload) in payloads().iter().enumerate() {
            let carrier = carrier(payload, 0);
            let (file, end) =
                ([&prefix[..], &carrier, &carrier].concat(), prefix.len() + carrier.len());
            for offset in (prefix.len() + 5..end).step_by(carrier.len() / 300 + 1) {
                assert_eq!(locate(&file, offset), Some(8 * end as u64 + 32), "{index}, {offset}");
            }
        }
    }
}

#[test]
fn a_block_is_found_however_long_its_padding_is() {
    let carrier = carrier(&stream(b"x").repeat(9), 2 * MAX_BLOCK_BYTES);
    let file = [long_prefix(), carrier, stream(b"last")].concat();
    let end = file.len() - stream(b"last").len();
    for offset in [end - MAX_BLOCK_BYTES, end - 200, end - 100] {
        assert_eq!(locate(&file, offset), Some(8 * end as u64 + 32), "from byte {offset}");
    }
}

/// The false blocks use up the survey's allowance of work before the survey reaches the true block.
#[test]
fn overlapping_false_blocks_cost_linear_work_and_hide_nothing() {
    let (greedy, planted) =
        (carrier(&greedy_block().repeat(200), 0), carrier(&stream(b"x").repeat(9), 0));
    let file = [long_prefix(), greedy.repeat(30), planted].concat();
    let walker = &mut walker(&file);
    assert_eq!(walker.locate(file.len() as u64 - 200), Ok(None));
    assert!(walker.work < 16 * 8 * file.len() as u64, "{} for {}", walker.work, file.len());
}

#[test]
fn a_search_in_an_ordinary_file_looks_back_a_few_megabytes() {
    let file = long_prefix().repeat(5);
    let (walker, stream_len) = (&mut walker(&file), file.len() as u64 / 15);
    assert_eq!(walker.locate(14 * stream_len - 999), Ok(Some(8 * 14 * stream_len + 32)));
    assert!(walker.work < 8 * 6_000_000, "{}", walker.work);
}

#[test]
fn damage_after_any_number_of_empty_streams_counts_as_a_block() {
    let before = [long_prefix(), stream(b"").repeat(400_000)].concat();
    let file = [before.clone(), with_wrong_crc(stream(b"x")), stream(b"y")].concat();
    assert_eq!(locate(&file, before.len() - 99), Some(8 * before.len() as u64 + 32));
}

#[test]
fn a_search_through_a_small_cache_finds_the_same() {
    let file = [long_prefix(), carrier(&stream(b"x").repeat(9), 999), long_prefix()].concat();
    let source = &mut |offset: u64, buffer: &mut [u8]| {
        buffer.copy_from_slice(&file[offset as usize..][..buffer.len()]);
        Some(buffer.len())
    };
    let cached = FileBytes::cached(source, file.len() as u64, 0..9999).unwrap();
    let walker = &mut Walker::new(Tier::best(), cached).unwrap();
    for offset in [1, file.len() / 2 + 600, file.len() - 900_000, file.len() - 1] {
        assert_eq!(walker.locate(offset as u64), Ok(locate(&file, offset)));
    }
}

#[test]
fn a_search_in_a_damaged_file_gives_what_trying_every_bit_gives() {
    let mut random = Random::new(2);
    let streams = [stream(b"one"), stream(b"and another"), stream(b"")];
    for _ in 0..4 {
        let mut file: Vec<u8> = (0..40).flat_map(|_| streams[random.below(3)].clone()).collect();
        for _ in 0..random.below(40) {
            let at = random.below(file.len());
            file[at] ^= 1 << random.below(8);
        }
        let walker = &mut walker(&file);
        let lead_if_valid = |bit| {
            walker.has_block_at(bit).unwrap().then_some(())?;
            let end = walker.check(bit, None).unwrap().ok()?.end;
            Some((bit, walker.lead_from(end).unwrap()))
        };
        let valid: Vec<_> = (0..8 * file.len() as u64).filter_map(lead_if_valid).collect();
        for offset in 1..file.len() as u64 {
            let wanted = 8 * offset;
            let before = valid.iter().filter(|&&(bit, _)| bit < wanted).map(|&(_, lead)| lead);
            let expected = (core::iter::once(walker.first_block().unwrap()).chain(before))
                .find(|lead| lead.is_none_or(|next| next >= wanted))
                .unwrap_or_else(|| valid.iter().map(|&(bit, _)| bit).find(|&bit| bit >= wanted));
            assert_eq!(walker.locate(offset), Ok(expected), "from byte {offset}");
        }
    }
}

#[test]
fn a_false_magic_before_the_byte_hides_no_damage() {
    let carrier = carrier(&magic().repeat(3), 0);
    let file = [carrier.clone(), with_wrong_crc(stream(b"x")), stream(b"y")].concat();
    for offset in 5..carrier.len() {
        assert_eq!(locate(&file, offset), Some(8 * carrier.len() as u64 + 32));
    }
}

#[test]
fn one_search_passes_a_row_of_damaged_blocks() {
    let valid = stream(b"a valid block");
    for row in [1, 2, 100] {
        let file = [valid.repeat(40), with_wrong_crc(valid.clone()).repeat(row), valid.clone()];
        let last = 8 * (40 + row) * valid.len() + 32;
        assert_eq!(locate(&file.concat(), 40 * valid.len() + 5), Some(last as u64));
    }
}
