//! What threads may cost in work and in memory, measured on the codec's crate.

use std::alloc::{GlobalAlloc, Layout, System};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use quickbz2_core::blocks::{Salvage, Salvaged};
use quickbz2_core::pipeline::{self, Decoded, Pipeline, WorkDone};
use quickbz2_core::stock::{BufferEncoder, EncodeStatus};
use quickbz2_core::{Level, Mode, Output, Settings, Supply, encode::Action};

use crate::harness::bits::Bits;
use crate::harness::block::{BLOCK_MAGIC, Block, stream};
use crate::harness::effort::{self, Caller};
use crate::harness::native::Native;
use crate::harness::rng::Rng;
use crate::harness::{crafted, data, stock};
use crate::support::{Cases, child_argument, for_seeds, in_child};

fn callers() -> impl Iterator<Item = Caller> {
    let ways = [(usize::MAX, false, false), (5000, true, false), (1 << 17, true, true)];
    ways.into_iter().flat_map(|(piece, reads_ahead, joins_streams)| {
        [(2, usize::MAX), (32, usize::MAX), (32, 1)].map(|(threads, wanted)| Caller {
            threads,
            piece,
            reads_ahead,
            joins_streams,
            wanted,
        })
    })
}

/// Valid files that tempt workers to do much for little.
fn wasteful_files(scale: usize) -> [(&'static str, Vec<u8>); 5] {
    let tiny = Block::of_text(b"a").fields();
    let false_blocks = Block::carrying(&crafted::costly_decoy(899_995).repeat(300));
    let false_magics = Block::carrying(&Bits::number(48, BLOCK_MAGIC).repeat(3000));
    let boastful = Block::carrying(&crafted::costly_decoy(899_995));
    let files = [
        ("false blocks", stream(9, vec![&false_blocks; 3 * scale])),
        ("false magics", stream(9, vec![&false_magics; 3 * scale])),
        ("tiny blocks", stream(9, vec![&tiny; 3000 * scale])),
        ("tiny blocks that seem large", stream(9, vec![&boastful; 3000 * scale])),
        ("tiny streams", stream(9, [&tiny; 4]).repeat(500 * scale)),
    ];
    for (name, packed) in &files {
        assert_eq!(stock::decompress_all(packed).code, bzip2_sys::BZ_OK, "{name}");
    }
    files
}

#[test]
#[ignore = "make bench runs it, and times the files"]
fn save_wasteful_files() {
    let folder = PathBuf::from(std::env::var_os("WASTEFUL_FILES").unwrap());
    std::fs::create_dir_all(&folder).unwrap();
    for (name, packed) in wasteful_files(10) {
        std::fs::write(folder.join(format!("{name}.bz2")), packed).unwrap();
    }
}

#[test]
fn wasted_work_is_bounded() {
    let mut cases = Cases::default();
    for (name, packed) in wasteful_files(1) {
        for caller in callers() {
            cases.run(format_args!("{name}, {caller:?}"), || effort::check(&packed, caller));
        }
    }
}

#[test]
fn wasted_work_is_bounded_on_random_files() {
    let callers = callers().collect::<Vec<_>>();
    for_seeds(20, |rng| {
        effort::check(&crafted::wasteful_stream(rng), rng.pick(&callers));
    });
}

#[test]
fn workers_do_nearly_all_of_an_ordinary_file() {
    let text = data::text(&mut Rng::new(1), 2_000_000);
    let one_stream = stock::compress(&text, 1);
    let many = text.chunks(20_000).flat_map(|piece| stock::compress(piece, 9)).collect::<Vec<_>>();
    for caller in callers().filter(|caller| caller.wanted > 1) {
        let files = [Some(&one_stream), caller.joins_streams.then_some(&many)];
        for packed in files.into_iter().flatten() {
            let effort = effort::check(packed, caller);
            assert!((1_700_000..2_200_000).contains(&effort.work), "{caller:?}: {effort:?}");
        }
    }
}

/// Blocks of zeros compress to a few bytes, which tells nothing of their work.
#[test]
fn workers_do_nearly_all_of_a_file_with_long_runs() {
    let (text, zeros) = (data::text(&mut Rng::new(1), 99_000), vec![0; 5_000_000]);
    let image = stock::compress(&[&zeros[..], &zeros, &zeros, &text].concat().repeat(8), 1);
    let [text, zeros] = [&text, &zeros].map(|part| stock::compress(part, 1));
    let streams = [zeros.repeat(3), text].concat().repeat(8);
    // Every 255 zeros are five bytes of text.
    let all_work = 8 * (99_000 + 15_000_000 / 51);
    for caller in callers().filter(|caller| caller.wanted > 1) {
        for packed in [Some(&image), caller.joins_streams.then_some(&streams)].into_iter().flatten()
        {
            let effort = effort::check(packed, caller);
            assert!(effort.work > all_work / 4 * 3, "{caller:?}: {effort:?} of {all_work}");
        }
    }
}

/// pbzip2 writes such streams, where RLE1 has not shortened the data.
#[test]
fn a_tiny_block_that_ends_a_stream_gets_no_job_of_its_own() {
    const STREAMS: u64 = 12;
    let packed = stock::compress(&data::noise(&mut Rng::new(1), 300_000), 3);
    let packed = packed.repeat(STREAMS as usize);
    for caller in callers().filter(|caller| caller.wanted > 1 && caller.joins_streams) {
        let WorkDone { jobs, work } = effort::check(&packed, caller);
        assert!(jobs <= STREAMS && work > (STREAMS - 2) * 300_000, "{caller:?}: {jobs}, {work}");
    }
}

struct Counting;

#[global_allocator]
static COUNTING: Counting = Counting;
static LIVE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(LIVE.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn realloc(&self, address: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        LIVE.fetch_sub(layout.size(), Relaxed);
        PEAK.fetch_max(LIVE.fetch_add(size, Relaxed) + size, Relaxed);
        // SAFETY: as above.
        unsafe { System.realloc(address, layout, size) }
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        LIVE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: as above.
        unsafe { System.dealloc(address, layout) }
    }
}

fn peak_during(work: impl FnOnce()) -> usize {
    let before = LIVE.load(Relaxed);
    PEAK.store(before, Relaxed);
    work();
    PEAK.load(Relaxed) - before
}

/// Takes output in small pieces, so that the workers get as far ahead as they may.
fn encode_slowly(settings: Settings, level: Level, mode: Mode, mut data: &[u8]) {
    let mut encoder = BufferEncoder::<Native>::new(settings, level, mode).unwrap();
    let mut room = [0; 5000];
    while encoder.run(Some(Action::Finish), &mut data, &mut Output::from(&mut room[..]))
        != Ok(EncodeStatus::Ended)
    {}
}

fn run_to_end<P: Pipeline>(mut pipeline: P, packed: &[u8], is_end: fn(P::Item) -> bool) {
    let pieces = packed.chunks(30_000).map(|piece| (piece, Supply::More));
    for (mut piece, supply) in pieces.chain([(&[][..], Supply::Ended)]) {
        while let Some(item) = pipeline.next(&mut piece, supply).ok().unwrap() {
            if is_end(item) {
                return;
            }
        }
    }
    panic!("the file never ended");
}

fn decode(settings: Settings, packed: &[u8]) {
    let decoder = pipeline::Decoder::<Native>::new(settings, false, true);
    run_to_end(decoder, packed, |item| matches!(item, Decoded::End(_)));
}

fn salvage(settings: Settings, packed: &[u8]) {
    let salvage = Salvage::<Native>::new(settings, false);
    run_to_end(salvage, packed, |item| matches!(item, Salvaged::End(_)));
}

#[test]
fn memory_is_as_stated_however_long_or_compressible_the_input() {
    if child_argument().is_none() {
        return drop(in_child("alone, so that only its allocations count", None));
    }
    let noise = data::noise(&mut Rng::new(7), 5_400_000);
    let nearly_zeros = data::cycled(&[&noise[..100], &[0; 50_000]].concat(), 40_000_000);
    for (data, digit) in [(&noise[..3_000_000], b'1'), (&nearly_zeros, b'1'), (&noise, b'9')] {
        let level = Level::from_digit(digit).unwrap();
        let packed = stock::compress(data, (digit - b'0').into());
        for threads in [1, 2, 8] {
            let settings = Settings { threads, ..Settings::default() };
            let peak = peak_during(|| encode_slowly(settings, level, Mode::Normal, data));
            assert!(
                (1..=pipeline::Encoder::<Native>::memory(level, Mode::Normal, threads))
                    .contains(&peak),
                "{threads}: {peak}"
            );
            let peak = peak_during(|| decode(settings, &packed));
            let stated = pipeline::Decoder::<Native>::memory(Level::MAX, threads, false);
            assert!((1..=stated).contains(&peak), "{threads}: {peak}");
            let peak = peak_during(|| salvage(settings, &packed));
            let stated = Salvage::<Native>::memory(threads, false);
            assert!((1..=stated).contains(&peak), "{threads}: {peak}");
        }
    }
    for threads in [1, 2] {
        let settings = Settings { threads, ..Settings::default() };
        let peak =
            peak_during(|| encode_slowly(settings, Level::MIN, Mode::Dense, &noise[..700_000]));
        assert!(
            peak <= pipeline::Encoder::<Native>::memory(Level::MIN, Mode::Dense, threads),
            "{threads}: {peak}"
        );
    }
}

#[test]
fn the_docs_state_the_memory_that_the_layouts_take() {
    let encoder = |threads| pipeline::Encoder::<Native>::memory(Level::MAX, Mode::Normal, threads);
    let decoder = |threads| pipeline::Decoder::<Native>::memory(Level::MAX, threads, false);
    let megabytes = |bytes: usize| bytes.div_ceil(100_000) as f64 / 10.0;
    for (name, [two, three]) in
        [("Compressing", [2, 3].map(encoder)), ("Decompressing", [2, 3].map(decoder))]
    {
        let (each, fixed) = (three - two, two - 2 * (three - two));
        let row = format!("| {name} | {:.1} MB | {:.1} MB |", megabytes(fixed), megabytes(each));
        assert!(include_str!("../../docs/threads.md").contains(&row), "{row}");
    }
}
