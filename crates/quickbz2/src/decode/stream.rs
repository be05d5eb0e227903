//! The state machine of one compressed stream: its header, its blocks and its trailer.

use super::{BlockDecoder, Held, Reader, Stop, require};
use crate::cpu::Tier;
use crate::format::{BLOCK_MAGIC, END_MAGIC, Level, MAGIC_BITS, STREAM_MAGIC, combine_crcs};
use crate::memory::Heap;
use crate::observer::{Event, Observer};
use crate::output::Output;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Error {
    NotBzip2,
    Corrupt,
    OutOfMemory,
    AlreadyEnded,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Progress {
    NeedInput,
    NeedRoom,
    /// The next bit begins a magic. Nothing is pending, and fewer than 8 bits are held.
    BetweenBlocks,
    Ended,
}

#[derive(Clone, Copy)]
enum State {
    Header { read: usize },
    Magic { read: u32, prefix: u64 },
    Reading,
    Delivering,
    Trailer,
    Failed(Error),
}

const BETWEEN_BLOCKS: State = State::Magic { read: 0, prefix: 0 };

pub struct Stream {
    state: State,
    held: Held,
    /// There from the end of the stream's header on.
    block: Option<(Level, BlockDecoder)>,
    blocks_begun: u32,
    crc: u32,
    small: bool,
    heap: Heap,
    tier: Tier,
    observer: Observer,
}

impl Stream {
    pub fn new(heap: Heap, tier: Tier, small: bool, observer: Observer) -> Self {
        let (state, held) = (State::Header { read: 0 }, Held::default());
        Self { state, held, block: None, blocks_begun: 0, crc: 0, small, heap, tier, observer }
    }

    /// Decodes until there is a reason to stop, and leaves in `input` what was not needed.
    #[inline]
    pub fn run(&mut self, input: &mut &[u8], output: &mut Output) -> Result<Progress, Error> {
        let mut reader = Reader::new(self.held, input);
        let result = match self.advance(&mut reader, output) {
            Ok(result) => result,
            Err(Stop::NeedInput) => Ok(Progress::NeedInput),
            Err(Stop::Corrupt) => Err(Error::Corrupt),
        };
        (self.held, *input) = reader.finish(result == Ok(Progress::NeedInput));
        if let Err(error) = result {
            self.state = State::Failed(error);
        }
        result
    }

    /// The short way through a call for a few bytes. Says whether it filled the output.
    #[inline]
    pub fn fill_from_staged(&mut self, output: &mut Output) -> bool {
        match (&self.state, &mut self.block) {
            (State::Delivering, Some((_, block))) => !block.deliver_staged(output),
            _ => false,
        }
    }

    /// If the stream is between blocks and has its full memory: its level and the bits it holds.
    pub fn between_fast_blocks(&self) -> Option<(Level, Held)> {
        match (self.state, &self.block) {
            (State::Magic { read: 0, .. }, Some((level, block)))
                if !block.is_compact() && self.held.count() < 8 =>
            {
                Some((*level, self.held))
            }
            _ => None,
        }
    }

    /// Takes note of a sound block that was decoded and delivered elsewhere. `held` follows it.
    pub fn pass_block(&mut self, crc: u32, held: Held) {
        self.blocks_begun = self.blocks_begun.wrapping_add(1);
        self.observer.note(Event::ReadingBlock { number: self.blocks_begun });
        self.observer.note(Event::InvertingBlock);
        self.observer.note(Event::DecodedBlock { stored_crc: crc, crc });
        (self.crc, self.held) = (combine_crcs(self.crc, crc), held);
    }

    #[inline]
    fn advance(
        &mut self,
        input: &mut Reader,
        output: &mut Output,
    ) -> Result<Result<Progress, Error>, Stop> {
        loop {
            self.state = match (self.state, &mut self.block) {
                (State::Delivering, Some((_, block))) => {
                    let Some(crc) = block.deliver(output)? else {
                        return Ok(Ok(Progress::NeedRoom));
                    };
                    self.observer.note(Event::DecodedBlock { stored_crc: block.stored_crc(), crc });
                    require(crc == block.stored_crc())?;
                    (self.crc, self.state) = (combine_crcs(self.crc, crc), BETWEEN_BLOCKS);
                    return Ok(Ok(Progress::BetweenBlocks));
                }
                (State::Reading, Some((_, block))) => {
                    block.read(input)?;
                    self.observer.note(Event::InvertingBlock);
                    block.invert();
                    State::Delivering
                }
                (State::Magic { read: MAGIC_BITS, prefix: BLOCK_MAGIC }, Some((_, block))) => {
                    self.blocks_begun = self.blocks_begun.wrapping_add(1);
                    self.observer.note(Event::ReadingBlock { number: self.blocks_begun });
                    block.begin();
                    State::Reading
                }
                (State::Magic { read: MAGIC_BITS, .. }, _) => State::Trailer,
                (State::Magic { read, prefix }, _) => {
                    let (read, prefix) = (read + 8, prefix << 8 | u64::from(input.take(8)?));
                    require(
                        [BLOCK_MAGIC, END_MAGIC]
                            .iter()
                            .any(|magic| magic >> (MAGIC_BITS - read) == prefix),
                    )?;
                    State::Magic { read, prefix }
                }
                (State::Trailer, _) => {
                    let stored = input.take(32)?;
                    self.observer.note(Event::DecodedStream { stored_crc: stored, crc: self.crc });
                    require(stored == self.crc)?;
                    self.state = State::Failed(Error::AlreadyEnded);
                    return Ok(Ok(Progress::Ended));
                }
                (State::Header { read }, _) => match (input.take(8)? as u8, STREAM_MAGIC.get(read))
                {
                    (byte, Some(&wanted)) if byte == wanted => State::Header { read: read + 1 },
                    (_, Some(_)) => return Ok(Err(Error::NotBzip2)),
                    (digit, None) => return Ok(self.set_level(digit)),
                },
                (State::Failed(error), _) => return Ok(Err(error)),
                (State::Reading | State::Delivering, None) => return Err(Stop::Corrupt),
            };
        }
    }

    #[inline(never)]
    fn set_level(&mut self, digit: u8) -> Result<Progress, Error> {
        let level = Level::from_digit(digit).ok_or(Error::NotBzip2)?;
        let block = BlockDecoder::new(self.heap, self.tier, level, self.small);
        self.block = Some((level, block.or(Err(Error::OutOfMemory))?));
        self.state = BETWEEN_BLOCKS;
        Ok(Progress::BetweenBlocks)
    }
}
