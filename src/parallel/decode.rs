//! Decodes ahead of the stream. Input is cut into segments at whatever looks like a magic, and
//! workers try each segment as a block.
//!
//! The one-thread stream stays in charge. When it stands at the start of a segment that proved to
//! be exactly one sound block, it skips that block. Anything else (a false magic, damage, a cut or
//! outsize block, the trailer) it reads itself, so every result is the one that it would give alone.

use super::last_input::LastInput;
use super::pool::{Job, Pool};
use super::{Setup, Threads};
use alloc::vec::Vec;
use core::ops::Range;
use quickbz2::internals::MAGIC_BITS;
use quickbz2::internals::Observer;
use quickbz2::internals::Output;
use quickbz2::internals::Tier;
use quickbz2::internals::decode::magic::{self, Magic};
use quickbz2::internals::decode::{BlockDecoder, Error, Expander, Progress, Reader, Stream};
use quickbz2::internals::{Boxed, Heap, OutOfMemory};

/// Input that is copied before it is searched.
const STEP: usize = 1 << 14;

/// Compressed bytes, from the one in which a magic begins up to the one in which the next begins.
struct Segment {
    bytes: Vec<u8>,
    len: usize,
    /// The bit positions in `bytes` of the two magics. `bytes` goes on to the end of the second.
    start: u64,
    end: u64,
    result: Vec<u8>,
    /// If it is one sound block: its CRC, and what `result` holds.
    decoded: Option<(u32, Decoded)>,
}

enum Decoded {
    /// The part of the output that is still to be delivered.
    Output(Range<usize>),
    /// The output is too long to keep, so this much text is left for the calling thread to expand.
    Text(usize),
}

// SAFETY: decoding a block uses only buffers that the job and the block own.
unsafe impl Job for Segment {
    type Scratch = (BlockDecoder, Boxed<Expander>, Tier);

    fn new(Setup { level, .. }: Setup) -> Result<Self, OutOfMemory> {
        let bytes = super::zeros(level.block_size() / 8 * 9)?;
        let result = super::zeros(2 * level.block_size())?;
        Ok(Self { bytes, len: 0, start: 0, end: 0, result, decoded: None })
    }

    fn scratch(setup: Setup) -> Result<Self::Scratch, OutOfMemory> {
        Ok((
            BlockDecoder::fast(setup.allocator, setup.tier, setup.level)?,
            Expander::boxed()?,
            setup.tier,
        ))
    }

    fn run(&mut self, (block, expander, tier): &mut Self::Scratch) {
        let mut input = Reader::at(&self.bytes[..=self.len], self.start);
        self.decoded = None;
        if magic::read(&mut input) == Some(Magic::Block)
            && let Ok(stored_crc) = { input }.take(32)
            && let Ok(text) = block.read_text(&mut input)
            && let Some((crc, len)) = expander.measure(*tier, text, &mut self.result)
            && crc == stored_crc
            && input.position() == self.end
        {
            let decoded = if len <= self.result.len() {
                Decoded::Output(0..len)
            } else {
                self.result[..text.len()].copy_from_slice(text);
                Decoded::Text(text.len())
            };
            self.decoded = Some((crc, decoded));
        }
    }
}

/// Where input goes.
#[derive(Clone, Copy)]
enum Intake {
    /// Straight to the stream. No segment is waiting.
    Direct,
    /// To a new segment, once there is room for one. It begins with these bytes, at bit `start`.
    Seed { bytes: [u8; 8], len: usize, start: u64 },
    /// To the open segment, in which no magic begins between its own and this bit.
    Open { searched: u64 },
    /// Nowhere, until the stream has read the open segment: it is full, or the stream may end there.
    Stalled,
}

struct Ahead {
    pool: Boxed<Pool<Segment>>,
    expander: Boxed<Expander>,
    tier: Tier,
    intake: Intake,
    /// Bytes of the oldest segment that the stream has taken.
    taken: usize,
}

impl Ahead {
    fn new(setup: Setup, threads: Threads) -> Result<Self, OutOfMemory> {
        let mut expander = setup.allocator.boxed_zeros::<Expander>()?;
        expander.reset();
        Ok(Self {
            pool: Pool::new(setup, threads)?,
            expander,
            tier: setup.tier,
            intake: Intake::Direct,
            taken: 0,
        })
    }

    /// Moves input into segments until it ends or has nowhere to go.
    fn take_input(&mut self, input: &mut &[u8]) {
        let has_had_a_job = self.pool.has_had_a_job();
        let Some(segment) = self.pool.open() else { return };
        let mut searched = match self.intake {
            Intake::Direct | Intake::Stalled => return,
            Intake::Open { searched } => searched,
            Intake::Seed { bytes, len, start } => {
                segment.bytes[..bytes.len()].copy_from_slice(&bytes);
                (segment.len, segment.start) = (len, start);
                start
            }
        };
        self.intake = loop {
            let (old_len, step) =
                (segment.len, input.len().min(STEP).min(segment.bytes.len() - segment.len));
            segment.bytes[old_len..][..step].copy_from_slice(&input[..step]);
            let found = magic::find(&segment.bytes[..old_len + step], searched);
            // Nothing is taken past a magic, so the stream's last bytes stay with the caller.
            segment.len = found.map_or(old_len + step, |(bit, _)| {
                (bit + u64::from(MAGIC_BITS)).div_ceil(8) as usize
            });
            *input = &input[segment.len - old_len..];
            match found {
                Some((bit, Magic::Block)) if bit == segment.start => searched = bit + 1,
                // A stream of one block needs no thread.
                Some((bit, Magic::End)) if bit == segment.start || !has_had_a_job => {
                    break Intake::Stalled;
                }
                Some((bit, _)) => {
                    let (mut bytes, next) = ([0; 8], &segment.bytes[bit as usize / 8..segment.len]);
                    bytes[..next.len()].copy_from_slice(next);
                    let seed = Intake::Seed { bytes, len: next.len(), start: bit % 8 };
                    (segment.len, segment.end) = (bit as usize / 8, bit);
                    self.pool.submit();
                    break seed;
                }
                None if segment.len == segment.bytes.len() => break Intake::Stalled,
                None => {
                    searched = searched
                        .max((8 * segment.len as u64 + 1).saturating_sub(MAGIC_BITS.into()));
                    if input.is_empty() {
                        break Intake::Open { searched };
                    }
                }
            }
        };
    }

    /// Takes the stream one step through the waiting segments. `NeedInput` means "call again".
    fn advance(&mut self, stream: &mut Stream, output: &mut Output) -> Result<Progress, Error> {
        let (segment, was_run, is_open) = match self.pool.oldest() {
            Some((segment, was_run)) => (segment, was_run, false),
            None => (self.pool.open().ok_or(Error::Corrupt)?, false, true),
        };
        let at_start = stream.between_fast_blocks().is_some_and(|(_, held)| {
            8 * self.taken as u64 == segment.start + u64::from(held.count())
        });
        let progress = if was_run
            && at_start
            && let Some((crc, decoded)) = &mut segment.decoded
        {
            let is_delivered = match decoded {
                Decoded::Output(rest) => {
                    rest.start += output.put(&segment.result[rest.clone()]);
                    rest.start == rest.end
                }
                Decoded::Text(len) => {
                    self.expander.deliver_block(self.tier, &segment.result[..*len], output)
                }
            };
            if !is_delivered {
                return Ok(Progress::NeedRoom);
            }
            self.expander.reset();
            let (held, rest) = Reader::at(&segment.bytes, segment.end).finish(false);
            self.taken = segment.bytes.len() - rest.len();
            stream.pass_block(*crc, held);
            Progress::BetweenBlocks
        } else {
            let mut rest = &segment.bytes[self.taken.min(segment.len)..segment.len];
            let before = rest.len();
            let progress = stream.run(&mut rest, output)?;
            self.taken += before - rest.len();
            progress
        };
        if self.taken >= segment.len {
            self.taken -= segment.len;
            if is_open { self.intake = Intake::Direct } else { self.pool.release_oldest() }
        }
        Ok(progress)
    }

    fn run(
        &mut self,
        stream: &mut Stream,
        input: &mut &[u8],
        output: &mut Output,
        may_be_last: bool,
    ) -> Result<Progress, Error> {
        // Input comes first, to keep the workers busy. A call without any is asking for all output.
        let came_for_output = input.is_empty() || may_be_last;
        // The last byte is then left for the stream, which gets to it after all that comes before.
        let kept = input.len().min(may_be_last.into());
        loop {
            if let Intake::Direct = self.intake {
                let Some((_, held)) = stream.between_fast_blocks().filter(|_| input.len() > kept)
                else {
                    match stream.run(input, output)? {
                        Progress::BetweenBlocks => continue,
                        progress => return Ok(progress),
                    }
                };
                self.taken = held.count().div_ceil(8) as usize;
                let start = u64::from(8 - held.count()) % 8;
                self.intake = Intake::Seed { bytes: [held.as_byte(); 8], len: self.taken, start };
            }
            let mut offered = &input[..input.len() - kept];
            self.take_input(&mut offered);
            *input = &input[input.len() - kept - offered.len()..];
            match self.intake {
                Intake::Seed { .. } if self.pool.open().is_some() => continue,
                Intake::Seed { .. } | Intake::Open { .. }
                    if input.is_empty() && !came_for_output =>
                {
                    return Ok(Progress::NeedInput);
                }
                _ => {}
            }
            if let progress @ (Progress::NeedRoom | Progress::Ended) =
                self.advance(stream, output)?
            {
                return Ok(progress);
            }
        }
    }
}

pub struct Decoder {
    pub threads: Threads,
    /// `None` for a caller that is sure to call without input when it has no more.
    pub last_input: Option<LastInput>,
    stream: Stream,
    allocator: Heap,
    tier: Tier,
    ahead: Option<Ahead>,
}

impl Decoder {
    pub fn new(
        allocator: Heap,
        tier: Tier,
        small: bool,
        verbosity: Observer,
        threads: Threads,
    ) -> Self {
        Self {
            threads,
            last_input: Some(LastInput::default()),
            stream: Stream::new(allocator, tier, small, verbosity),
            allocator,
            tier,
            ahead: None,
        }
    }

    /// Says whether the stream has ended. If not, the input is used up or the output is full.
    #[inline]
    pub fn run(&mut self, input: &mut &[u8], output: &mut Output) -> Result<bool, Error> {
        if self.ahead.is_none() && self.stream.fill_from_staged(output) {
            return Ok(false);
        }
        self.run_stream(input, output)
    }

    /// Delivers output that threads have held back, and says whether it filled all the room.
    pub fn fill_from_workers(&mut self, output: &mut Output) -> bool {
        self.ahead.is_some() && self.run(&mut &[][..], output) == Ok(false) && output.room() == 0
    }

    #[inline(never)]
    fn run_stream(&mut self, input: &mut &[u8], output: &mut Output) -> Result<bool, Error> {
        while self.ahead.is_none() {
            match self.stream.run(input, output)? {
                Progress::BetweenBlocks if self.threads == Threads::ONE => {}
                Progress::BetweenBlocks => self.begin_looking_ahead(),
                progress => return Ok(progress == Progress::Ended),
            }
        }
        self.run_ahead(input, output)
    }

    #[inline(never)]
    fn begin_looking_ahead(&mut self) {
        let threads = core::mem::replace(&mut self.threads, Threads::ONE);
        if let Some((level, _)) = self.stream.between_fast_blocks() {
            self.ahead =
                Ahead::new(Setup { allocator: self.allocator, tier: self.tier, level }, threads)
                    .ok();
        }
    }

    #[inline(never)]
    fn run_ahead(&mut self, input: &mut &[u8], output: &mut Output) -> Result<bool, Error> {
        let Some(ahead) = &mut self.ahead else { return Ok(false) };
        let brought = input.len();
        let may_be_last = self.last_input.as_mut().is_some_and(|last| last.is_likely(brought));
        let result = ahead.run(&mut self.stream, input, output, may_be_last);
        let result = result.map(|progress| progress == Progress::Ended);
        self.last_input.iter_mut().for_each(|last| last.leave(brought, input.len()));
        if result != Ok(false) {
            self.ahead = None;
        }
        result
    }
}
