//! Holds the work that a decoder gives to its workers against the work that was needed.

use std::cell::Cell;

use quickbz2_core::pipeline::WorkDone;
use quickbz2_core::stock::{BufferDecoder, DecodeStatus};
use quickbz2_core::{Event, Observer, Output, Settings, Supply};

use super::compare::Evidence;
use super::native::Native;

/// What a block costs beside its text, in bytes of text.
const BLOCK_OVERHEAD: u64 = 1000;
/// Full blocks that may be decoded before any has been of use.
const FREE_BLOCKS: u64 = 12;
/// Jobs that may be handed over for next to nothing: a few milliseconds' worth.
const FREE_JOBS: u64 = 160;
/// Work may be under way for half of what has been of use, and a job may hold three blocks.
const WORK_PER_USEFUL: u64 = 3;

thread_local!(static BLOCKS_READ: Cell<u64> = const { Cell::new(0) });

fn count_block(event: Event) {
    if let Event::ReadingBlock { .. } = event {
        BLOCKS_READ.set(BLOCKS_READ.get() + 1);
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Caller {
    pub threads: usize,
    /// Input for each call.
    pub piece: usize,
    pub reads_ahead: bool,
    pub joins_streams: bool,
    /// It stops once it has so much output.
    pub wanted: usize,
}

/// Decodes `packed`, and asserts that the workers' effort is in proportion to what was delivered.
pub fn check(packed: &[u8], caller: Caller) -> WorkDone {
    let _evidence = Evidence::new(packed, caller);
    BLOCKS_READ.set(0);
    let observer = Observer(Some(count_block));
    let settings = Settings { threads: caller.threads, observer, ..Settings::default() };
    let mut decoder = BufferDecoder::<Native>::new(settings, false, caller.joins_streams);
    let (mut buffer, mut delivered) = (vec![0; caller.wanted.min(1 << 16)], 0);
    'input: for mut input in packed.chunks(caller.piece).chain([&[][..]]) {
        let is_last = input.is_empty();
        let supply = if caller.reads_ahead && !is_last { Supply::More } else { Supply::Paused };
        loop {
            let mut output = Output::from(&mut buffer[..]);
            let result = decoder.run(&mut input, &mut output, supply);
            let room = output.room();
            delivered += buffer.len() - room;
            let is_between_streams = caller.joins_streams && result == Ok(DecodeStatus::StreamEnd);
            if result != Ok(DecodeStatus::Unfinished) && !is_between_streams
                || delivered >= caller.wanted
            {
                break 'input;
            } else if input.is_empty() && !is_between_streams && (room > 0 || !is_last) {
                break;
            }
        }
    }
    let effort = decoder.pipeline.into_effort();
    // RLE1 makes five bytes of text from four of output at worst.
    let useful = delivered as u64 * 5 / 4 + BLOCKS_READ.get() * BLOCK_OVERHEAD;
    let bound = WORK_PER_USEFUL * useful + FREE_BLOCKS * 900_000;
    assert!(effort.work <= bound, "{effort:?} for useful work of {useful}");
    // Handing a job over costs as much as thousands of bytes.
    assert!(effort.jobs <= FREE_JOBS + useful / 10_000, "{effort:?} for {useful}");
    effort
}
