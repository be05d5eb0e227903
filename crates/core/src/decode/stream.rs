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
    /// The input has ended inside a stream.
    Cut,
}

impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Progress {
    NeedInput,
    /// `deliver` or `finish_block_with` comes next.
    BlockRead {
        text_len: usize,
    },
    /// The next bit begins a magic. Nothing is pending, and fewer than 8 bits are held.
    BetweenBlocks,
    /// If the two differ, the next call fails.
    Ended {
        stored_crc: u32,
        crc: u32,
    },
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
    Header {
        read: usize,
    },
    Magic {
        read: u32,
        prefix: u64,
    },
    Reading,
    Read,
    Delivering,
    /// A block's output is made. It has no CRC if it is incomplete.
    Decoded {
        stored_crc: u32,
        crc: Option<u32>,
    },
    Trailer,
    Failed(Error),
}

const BETWEEN_BLOCKS: State = State::Magic { read: 0, prefix: 0 };

fn is_at_magic(input: &mut Reader) -> bool {
    input.need(MAGIC_BITS).is_ok()
        && matches!(input.peek() >> (u64::BITS - MAGIC_BITS), BLOCK_MAGIC | END_MAGIC)
}

pub struct Stream {
    state: State,
    held: Held,
    /// There from the end of the stream's header on.
    block: Option<(Level, BlockDecoder)>,
    blocks_begun: u32,
    /// There is none if the stream was resumed.
    crc: Option<u32>,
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
            crc: Some(0),
            small,
            reserves_any_level: false,
            heap,
            tier,
            observer,
        }
    }

    /// Reads until there is a reason to stop, and leaves in `input` what was not needed.
    #[inline]
    pub fn read(&mut self, input: &mut &[u8]) -> Result<Progress, Error> {
        let mut reader = Reader::new(self.held, input);
        let result = match self.advance(&mut reader) {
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
            State::Read
            | State::Delivering
            | State::Decoded { .. }
            | State::Magic { read: 0, .. }
                if self.held.count() < 8 =>
            {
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

    pub fn is_delivering(&self) -> bool {
        matches!(self.state, State::Delivering)
    }

    pub fn held_bits(&self) -> u32 {
        self.held.count()
    }

    /// Goes on at a block's magic, which begins with `held`. Until the next stream, any level is
    /// allowed and the stream's CRC is not checked.
    pub fn resume(&mut self, held: Held) -> Result<(), Error> {
        (self.held, self.crc) = (held, None);
        self.set_level(Level::MAX)
    }

    /// Makes ready for the stream after one that has ended. Its memory is kept.
    pub fn restart(&mut self) {
        (self.state, self.held) = (State::Header { read: 0 }, Held::default());
        (self.blocks_begun, self.crc) = (0, Some(0));
    }

    /// The next block was decoded elsewhere. `held` follows it.
    pub fn accept(&mut self, held: Held, stored_crc: u32, crc: Option<u32>) {
        self.begin_block();
        self.observer.note(Event::InvertingBlock);
        (self.held, self.state) = (held, State::Decoded { stored_crc, crc });
    }

    /// Has `finish` make the output of the block that has been read, and give its CRC.
    pub fn finish_block_with(
        &mut self,
        finish: impl FnOnce(&mut BlockDecoder) -> Result<Option<u32>, OutOfMemory>,
    ) {
        if let (State::Read, Some((_, block))) = (self.state, &mut self.block) {
            let stored_crc = block.stored_crc();
            let decoded = |crc| State::Decoded { stored_crc, crc };
            self.state = finish(block).map_or(State::Failed(Error::OutOfMemory), decoded);
        }
    }

    /// Delivers the block that has been read, if there is one. Says whether `read` may go on.
    #[inline]
    pub fn deliver(&mut self, output: &mut Output) -> bool {
        let (State::Read | State::Delivering, Some((_, block))) = (self.state, &mut self.block)
        else {
            return true;
        };
        if let State::Read = core::mem::replace(&mut self.state, State::Delivering) {
            block.invert();
        }
        let Some(crc) = block.deliver(output).transpose() else { return false };
        self.state = State::Decoded { stored_crc: block.stored_crc(), crc: crc.ok() };
        true
    }

    fn begin_block(&mut self) {
        self.blocks_begun = self.blocks_begun.wrapping_add(1);
        self.observer.note(Event::ReadingBlock { number: self.blocks_begun });
    }

    #[inline]
    fn advance(&mut self, input: &mut Reader) -> Result<Result<Progress, Error>, Stop> {
        loop {
            self.state = match (self.state, &mut self.block) {
                (State::Reading, Some((_, block))) => {
                    block.read(input)?;
                    self.observer.note(Event::InvertingBlock);
                    self.state = State::Read;
                    return Ok(Ok(Progress::BlockRead { text_len: block.column_len() }));
                }
                (State::Decoded { stored_crc, crc: Some(crc) }, _) => {
                    self.observer.note(Event::DecodedBlock { stored_crc, crc });
                    require(crc == stored_crc)?;
                    self.crc = self.crc.map(|stream_crc| combine_crcs(stream_crc, crc));
                    self.state = BETWEEN_BLOCKS;
                    return Ok(Ok(Progress::BetweenBlocks));
                }
                (State::Magic { read: MAGIC_BITS, prefix: BLOCK_MAGIC }, Some((_, block))) => {
                    block.begin();
                    self.begin_block();
                    State::Reading
                }
                (State::Magic { read: MAGIC_BITS, .. }, _) => State::Trailer,
                (State::Magic { read: 0, .. }, _) if is_at_magic(input) => {
                    let prefix = input.peek() >> (u64::BITS - MAGIC_BITS);
                    input.skip(MAGIC_BITS);
                    State::Magic { read: MAGIC_BITS, prefix }
                }
                // Stock judges a magic a byte at a time, and so must we where it is cut or wrong.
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
                    let stored_crc = input.take(32)?;
                    let crc = self.crc.unwrap_or(stored_crc);
                    self.observer.note(Event::DecodedStream { stored_crc, crc });
                    let later =
                        if stored_crc == crc { Error::AlreadyEnded } else { Error::Corrupt };
                    self.state = State::Failed(later);
                    return Ok(Ok(Progress::Ended { stored_crc, crc }));
                }
                (State::Header { read }, _) => match (input.take(8)? as u8, STREAM_MAGIC.get(read))
                {
                    (byte, Some(&wanted)) if byte == wanted => State::Header { read: read + 1 },
                    (_, Some(_)) => return Ok(Err(Error::NotBzip2)),
                    (digit, None) => {
                        let level = Level::from_digit(digit).ok_or(Error::NotBzip2);
                        let result = level.and_then(|level| self.set_level(level));
                        return Ok(result.and(Ok(Progress::BetweenBlocks)));
                    }
                },
                (State::Failed(error), _) => return Ok(Err(error)),
                _ => return Err(Stop::Corrupt),
            };
        }
    }

    #[inline(never)]
    fn set_level(&mut self, level: Level) -> Result<(), Error> {
        if let Some((current, block)) = &mut self.block
            && block.set_level(level)
        {
            *current = level;
        } else {
            // The old memory goes first. If the heap never returns, every later call fails.
            (self.block, self.state) = (None, State::Failed(Error::OutOfMemory));
            self.block = Some((level, self.new_block_decoder(level)?));
        }
        self.state = BETWEEN_BLOCKS;
        Ok(())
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
