//! The state machine of one compressed stream: its header, its blocks and its trailer.

use super::{BlockDecoder, Held, Reader, Stop, require};
use crate::cpu::Tier;
use crate::format::{BLOCK_MAGIC, END_MAGIC, Level, MAGIC_BITS, STREAM_MAGIC, combine_crcs};
use crate::memory::{Heap, OutOfMemory};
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

/// Where a stream is, for those who search its input for magics.
#[derive(Clone, Copy)]
pub enum Place {
    /// The next magic begins with these bits, which are fewer than 8.
    BeforeMagic(Held),
    /// The next magic begins in input that has not been taken.
    InBlock,
    /// In a header, a magic or a trailer.
    Elsewhere,
}

impl Place {
    pub fn held_before_magic(self) -> Option<u32> {
        if let Self::BeforeMagic(held) = self { Some(held.count()) } else { None }
    }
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
    /// Take memory for the highest level at once, since workers may leave none for a later stream.
    pub reserves_any_level: bool,
    heap: Heap,
    tier: Tier,
    observer: Observer,
}

impl Stream {
    pub fn new(heap: Heap, tier: Tier, small: bool, observer: Observer) -> Self {
        let (state, held) = (State::Header { read: 0 }, Held::default());
        Self {
            state,
            held,
            block: None,
            blocks_begun: 0,
            crc: 0,
            small,
            reserves_any_level: false,
            heap,
            tier,
            observer,
        }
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

    /// The level, once it is known, unless the stream is short of memory or asked to save it.
    #[inline]
    pub fn fast_level(&self) -> Option<Level> {
        let (level, block) = self.block.as_ref()?;
        let lacks_reserve = self.reserves_any_level && !block.has_memory_for(Level::MAX);
        (!block.is_compact() && !lacks_reserve).then_some(*level)
    }

    pub fn place(&self) -> Place {
        match self.state {
            State::Delivering | State::Magic { read: 0, .. } if self.held.count() < 8 => {
                Place::BeforeMagic(self.held)
            }
            State::Reading => Place::InBlock,
            _ => Place::Elsewhere,
        }
    }

    /// If the next thing to do is to read a magic: the bits of it that are held.
    pub fn between_blocks(&self) -> Option<Held> {
        let is_between = matches!(self.state, State::Magic { read: 0, .. });
        (is_between && self.held.count() < 8).then_some(self.held)
    }

    pub fn is_unstarted(&self) -> bool {
        matches!(self.state, State::Header { read: 0 })
    }

    /// Makes ready for the stream after one that has ended. Its memory is kept.
    pub fn restart(&mut self) {
        (self.state, self.held) = (State::Header { read: 0 }, Held::default());
        (self.blocks_begun, self.crc) = (0, 0);
    }

    /// The next block was read elsewhere. `held` follows it.
    pub fn begin_adopted_block(&mut self, held: Held) {
        self.begin_block();
        self.observer.note(Event::InvertingBlock);
        self.held = held;
    }

    /// That block is delivered. `crc` is that of its output, or why it has none.
    pub fn end_adopted_block(
        &mut self,
        stored_crc: u32,
        crc: Result<u32, Stop>,
    ) -> Result<(), Error> {
        crc.and_then(|crc| self.end_block(stored_crc, crc)).map_err(|_| {
            self.state = State::Failed(Error::Corrupt);
            Error::Corrupt
        })
    }

    fn begin_block(&mut self) {
        self.blocks_begun = self.blocks_begun.wrapping_add(1);
        self.observer.note(Event::ReadingBlock { number: self.blocks_begun });
    }

    fn end_block(&mut self, stored_crc: u32, crc: u32) -> Result<(), Stop> {
        self.observer.note(Event::DecodedBlock { stored_crc, crc });
        require(crc == stored_crc)?;
        (self.crc, self.state) = (combine_crcs(self.crc, crc), BETWEEN_BLOCKS);
        Ok(())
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
                    let stored_crc = block.stored_crc();
                    self.end_block(stored_crc, crc)?;
                    return Ok(Ok(Progress::BetweenBlocks));
                }
                (State::Reading, Some((_, block))) => {
                    block.read(input)?;
                    self.observer.note(Event::InvertingBlock);
                    block.invert();
                    State::Delivering
                }
                (State::Magic { read: MAGIC_BITS, prefix: BLOCK_MAGIC }, Some((_, block))) => {
                    block.begin();
                    self.begin_block();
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
        if !self.block.as_mut().is_some_and(|(_, block)| block.set_level(level)) {
            // The old memory goes first. If the heap never returns, every later call fails.
            (self.block, self.state) = (None, State::Failed(Error::OutOfMemory));
        }
        let block = match self.block.take() {
            Some((_, block)) => Ok(block),
            None => self.new_block_decoder(level),
        };
        self.block = Some((level, block.or(Err(Error::OutOfMemory))?));
        self.state = BETWEEN_BLOCKS;
        Ok(Progress::BetweenBlocks)
    }

    fn new_block_decoder(&self, level: Level) -> Result<BlockDecoder, OutOfMemory> {
        if self.reserves_any_level
            && !self.small
            && let Ok(mut block) = BlockDecoder::fast(self.heap, self.tier, Level::MAX)
        {
            block.set_level(level);
            return Ok(block);
        }
        BlockDecoder::new(self.heap, self.tier, level, self.small)
    }
}
