//! `--recover`: decodes every sound block, and tells what lies between them.
//!
//! It goes from magic to magic, once. A block counts if its CRC is right, and the search goes on
//! from its end, so the false magics inside it are never met. A trailer counts if it is just where
//! one may be. Whatever is neither, nor a header, is lost.

use std::fmt::Arguments;

use quickbz2::internals::decode::Stop;
use quickbz2::internals::decode::magic::Magic;
use quickbz2::internals::random_access::{Checker, MAX_BLOCK_BYTES};
use quickbz2::internals::{MAGIC_BITS, Output, combine_crcs};

use crate::report::Failure;
use crate::stream::Sink;
use crate::transfer::{Ending, Header, Transfer};
use crate::window::Window;

pub const WINDOW_MEMORY: usize = 2 * MAX_BLOCK_BYTES;
/// The format lets a block's header be padded without limit. No encoder does that.
const MAX_PADDED_BLOCK_BYTES: usize = 16 * MAX_BLOCK_BYTES;
const HEADER_BITS: u64 = 32;

/// What may come after the last sound part of the file.
#[derive(Clone, Copy)]
enum Expected {
    /// With whether a header is indeed there.
    Stream(Header),
    /// With the combined CRC so far, unless some of the stream is lost.
    BlockOrTrailer(Option<u32>),
}

struct Recovery<'a, 'file> {
    window: Window<'a, 'file>,
    sink: &'a mut Sink<'file>,
    buffer: &'a mut [u8],
    checker: Checker,
    say: &'a dyn Fn(Arguments),
    expected: Expected,
    /// The bit after the last sound part, and whether a magic has been passed over since.
    sound_end: u64,
    passed_magic: bool,
    blocks: u64,
    losses: u64,
}

pub fn run(transfer: &mut Transfer, say: &dyn Fn(Arguments)) -> Result<Ending, Failure> {
    let mut window = Window::new(&mut transfer.source);
    let mut recovery = Recovery {
        expected: Expected::Stream(Header::of(window.view(0, 4)?)),
        window,
        sink: &mut transfer.sink,
        buffer: &mut transfer.buffers.output,
        checker: Checker::new(transfer.resources.tier)?,
        say,
        sound_end: 0,
        passed_magic: false,
        blocks: 0,
        losses: 0,
    };
    let (mut last, mut from) = (0, 0);
    while let Some((bit, magic)) = recovery.window.next_magic(from)? {
        let is_sound = match magic {
            Magic::Block => recovery.try_block(bit, bit - std::mem::replace(&mut last, bit))?,
            Magic::End => recovery.try_trailer(bit)?,
        };
        recovery.passed_magic = !is_sound;
        from = if is_sound { recovery.sound_end } else { bit + 1 };
        transfer.progress.advance(from / 8);
    }
    Ok(recovery.end())
}

impl Recovery<'_, '_> {
    fn try_block(&mut self, bit: u64, mut advanced: u64) -> Result<bool, Failure> {
        let output_start = self.sink.total;
        let mut wanted = MAX_BLOCK_BYTES;
        let mut block = loop {
            let bytes = self.window.view(bit / 8, wanted)?;
            match self.checker.check_next(bytes, bit % 8, advanced) {
                Ok(block) => break block,
                Err(Stop::NeedInput) if (wanted..MAX_PADDED_BLOCK_BYTES).contains(&bytes.len()) => {
                    (wanted, advanced) = (2 * bytes.len(), 0);
                }
                Err(_) => return Ok(false),
            }
        };
        loop {
            let mut output = Output::from(&mut *self.buffer);
            let has_ended = block.deliver(&mut output);
            let room = output.room();
            self.sink.write(&self.buffer[..self.buffer.len() - room])?;
            if has_ended {
                break;
            }
        }
        let (end, block_crc) = (bit / 8 * 8 + block.end, block.crc);

        let stream_crc = self.crc_at(bit);
        if stream_crc.is_none() && bit != self.sound_end {
            self.lose(bit, output_start);
        }
        self.expected =
            Expected::BlockOrTrailer(stream_crc.map(|crc| combine_crcs(crc, block_crc)));
        self.sound_end = end;
        self.blocks += 1;
        Ok(true)
    }

    fn try_trailer(&mut self, bit: u64) -> Result<bool, Failure> {
        let crc_bit = bit + u64::from(MAGIC_BITS);
        if bit != self.next_place() {
            return Ok(false);
        }
        // The search may have to go on from here, so the window must not move past the magic.
        if self.window.view(bit / 8, 11)?.len() < (bit % 8 + 80).div_ceil(8) as usize {
            return Ok(false);
        }
        let stored_crc = self.window.field(crc_bit, 32)?;
        let end = (crc_bit + 32).next_multiple_of(8);
        if self.crc_at(bit).is_some_and(|crc| Some(crc) != stored_crc) {
            (self.say)(format_args!(
                "the stream that ends at byte {} has the wrong CRC: whole blocks may be missing \
                 before output byte {}",
                end / 8,
                self.sink.total,
            ));
            self.losses += 1;
        }
        self.expected = Expected::Stream(Header::of(self.window.view(end / 8, 4)?));
        self.sound_end = end;
        Ok(true)
    }

    /// Where the next magic is, unless there is damage.
    fn next_place(&self) -> u64 {
        match self.expected {
            Expected::Stream(_) => self.sound_end + HEADER_BITS,
            Expected::BlockOrTrailer(_) => self.sound_end,
        }
    }

    /// The stream's combined CRC up to a sound part at `bit`, if nothing before it is lost.
    fn crc_at(&self, bit: u64) -> Option<u32> {
        match self.expected {
            _ if bit != self.next_place() => None,
            Expected::BlockOrTrailer(crc) => crc,
            Expected::Stream(Header::Present) => Some(0),
            Expected::Stream(_) => {
                let byte = self.sound_end / 8;
                (self.say)(format_args!("the header at byte {byte} is damaged; it holds no data"));
                Some(0)
            }
        }
    }

    fn lose(&mut self, end: u64, output_byte: u64) {
        let has_header = matches!(self.expected, Expected::Stream(Header::Present));
        let start = if has_header { self.next_place() } else { self.sound_end };
        let (start, end) = (start.min(end) / 8, end.div_ceil(8));
        (self.say)(format_args!(
            "lost bytes {start} to {end} of the file: a gap at output byte {output_byte}"
        ));
        self.losses += 1;
    }

    fn end(mut self) -> Ending {
        let file_end = 8 * self.window.end();
        let ending = match self.expected {
            Expected::Stream(_) if self.sound_end == file_end && file_end > 0 => Ending::Clean,
            Expected::Stream(Header::Absent) if self.sound_end > 0 && !self.passed_magic => {
                Ending::Garbage { near_byte: self.sound_end / 8 }
            }
            _ => {
                self.lose(file_end, self.sink.total);
                Ending::DataLost
            }
        };
        if self.losses == 0 {
            return ending;
        }
        let Self { blocks, losses, .. } = self;
        let bytes = self.sink.total;
        (self.say)(format_args!("blocks recovered: {blocks} ({bytes} bytes); losses: {losses}"));
        Ending::DataLost
    }
}
