//! Goes from block to block of a file on the calling thread, and counts the work that this takes.

use super::file::FileBytes;
use super::view::HEADER_BITS;
use super::{Magics, RECORD_BYTES, ReadError};
use crate::cpu::Tier;
use crate::decode::magic::Magic;
use crate::decode::{BlockDecoder, Error, Reader, Stop};
use crate::format::{Level, MAGIC_BITS, has_header};
use crate::memory::{Heap, OutOfMemory};
use crate::output::Output;
use crate::pipeline::TrailingSearch;
use core::ops::Range;

// The unit of work is the time that it takes to parse one bit. These weights are rough. A *row* is
// one byte of a block's Burrows-Wheeler transform.
const TABLES_WORK: u64 = 500;
const WORK_PER_ROW: u64 = 8;
const OUTPUT_BYTES_PER_WORK: u64 = 4;
const SCANNED_BITS_PER_WORK: u64 = 32;

/// This many bytes hold a trailer and the header after it.
const BOUNDARY_BYTES: u64 = RECORD_BYTES + HEADER_BITS / 8;

/// Where a block leads: to the position of the next block, or to `None` at the end of the file.
pub type Lead = Option<u64>;

pub struct Walker<'a, 'source> {
    pub tier: Tier,
    pub file: FileBytes<'a, 'source>,
    pub work: u64,
    decoder: BlockDecoder,
}

/// A block whose CRC is right.
pub struct ValidBlock {
    /// The bit after the block's last bit.
    pub end: u64,
    pub output_len: usize,
}

impl<'a, 'source> Walker<'a, 'source> {
    pub fn new(tier: Tier, file: FileBytes<'a, 'source>) -> Result<Self, OutOfMemory> {
        let decoder = BlockDecoder::fast(Heap::GLOBAL, tier, Level::MAX)?;
        Ok(Self { tier, file, work: 0, decoder })
    }

    /// The first magic that begins within `bits`.
    pub fn magic_in(&mut self, mut bits: Range<u64>) -> Result<Option<(u64, Magic)>, ReadError> {
        let end = self.file.len().min(bits.end.saturating_add(MAGIC_BITS.into()).div_ceil(8));
        loop {
            let view = self.file.view(bits.start / 8, RECORD_BYTES)?.before(end);
            let mut magics = Magics::new(self.tier, view, bits.start);
            let found = magics.next();
            self.work += (magics.searched - bits.start) / SCANNED_BITS_PER_WORK;
            if found.is_some() || view.end() >= end {
                return Ok(found.filter(|&(bit, _)| bit < bits.end));
            }
            bits.start = magics.searched;
        }
    }

    /// The first block magic that begins within `bits`.
    pub fn block_magic_in(&mut self, mut bits: Range<u64>) -> Result<Option<u64>, ReadError> {
        loop {
            match self.magic_in(bits.clone())? {
                Some((bit, Magic::End)) => bits.start = bit + 1,
                found => return Ok(found.map(|(bit, _)| bit)),
            }
        }
    }

    pub fn has_block_at(&mut self, bit: u64) -> Result<bool, ReadError> {
        let record = self.file.view(bit / 8, RECORD_BYTES)?.record_at(bit);
        Ok(matches!(record, Some((Magic::Block, _))))
    }

    /// Where the start of the file leads. A missing header is damage, and so counts as a block in
    /// byte 0, at a bit where none can be decoded.
    pub fn first_block(&mut self) -> Result<Lead, ReadError> {
        match has_header(self.file.view(0, BOUNDARY_BYTES)?.bytes) {
            Some(true) => self.lead_from(HEADER_BITS),
            _ => Ok(Some(self.has_block_at(0)?.into())),
        }
    }

    /// Where the block that ends at `bit` leads.
    pub fn lead_from(&mut self, mut bit: u64) -> Result<Lead, ReadError> {
        let len = self.file.len();
        while let Some(trailer) = self.file.view(bit / 8, BOUNDARY_BYTES)?.trailer_at(bit) {
            self.work += trailer.next_magic() - bit;
            let rest = 8 * trailer.end;
            match trailer.has_next_header {
                Some(true) => bit = trailer.next_magic(),
                Some(false) if !self.is_damage_from(trailer.end)? => return Ok(None),
                // Damage must not decode, even if a block stands where the header should.
                Some(false) => return Ok(Some(rest - u64::from(self.has_block_at(rest)?))),
                None => return Ok((trailer.end < len).then_some(rest)),
            }
        }
        // If the file is cut exactly at `bit`, the lead is the file's last bit. The cut then lies
        // within some range of the file's bytes, whose reader reports it.
        Ok(Some(bit.min(8 * len - 1)))
    }

    /// Whether the trailing bytes that begin at `offset` are damage.
    fn is_damage_from(&mut self, offset: u64) -> Result<bool, ReadError> {
        let (mut search, mut verdict) = (TrailingSearch::new(self.tier, offset), Ok(()));
        while verdict.is_ok() && search.position() < self.file.len() {
            verdict = search.take(&mut self.file.view(search.position(), 1)?.bytes);
        }
        self.work += 8 * (search.position() - offset) / SCANNED_BITS_PER_WORK;
        match verdict.and_then(|()| search.finish()) {
            Err(Error::OutOfMemory) => Err(OutOfMemory.into()),
            verdict => Ok(verdict.is_err()),
        }
    }

    /// Where the block whose magic is at `bit` ends, or `None` if the block is malformed or cut
    /// short. The Burrows-Wheeler transform is not inverted, so the block's CRC may be wrong.
    pub fn skim(&mut self, bit: u64) -> Result<Option<u64>, ReadError> {
        Ok(self.parse(bit, |decoder, input| decoder.skim(input).map(drop))?.ok())
    }

    /// Decodes the block whose magic is at `bit`, and checks its CRC. A valid block is written to
    /// `output` if all of it fits.
    pub fn check(
        &mut self,
        bit: u64,
        output: Option<&mut Output>,
    ) -> Result<Result<ValidBlock, Stop>, ReadError> {
        let parsed = self.parse(bit, BlockDecoder::read)?;
        self.work += WORK_PER_ROW * self.decoder.column_len() as u64;
        Ok(parsed.and_then(|end| {
            let stored_crc = self.decoder.stored_crc();
            let (expander, text) = self.decoder.expander_and_text();
            let (crc, output_len) = expander.measure(self.tier, text).ok_or(Stop::Corrupt)?;
            self.work += output_len as u64 / OUTPUT_BYTES_PER_WORK;
            (crc == stored_crc).then_some(()).ok_or(Stop::Corrupt)?;
            if let Some(output) = output.filter(|output| output_len <= output.room()) {
                expander.reset();
                expander.deliver_block(self.tier, text, output);
            }
            Ok(ValidBlock { end, output_len })
        }))
    }

    /// Passes the block whose magic is at `bit` to `read`, view by view, and returns where the
    /// block ends.
    fn parse(
        &mut self,
        bit: u64,
        read: fn(&mut BlockDecoder, &mut Reader) -> Result<(), Stop>,
    ) -> Result<Result<u64, Stop>, ReadError> {
        let (len, start) = (self.file.len(), bit + u64::from(MAGIC_BITS));
        let mut view = self.file.view(start / 8, 1)?;
        let mut input = Reader::at(view.bytes, start % 8);
        self.decoder.begin();
        loop {
            let (result, view_end) = (read(&mut self.decoder, &mut input), view.end());
            let is_starved = result == Err(Stop::NeedInput);
            let (held, rest) = input.finish(is_starved);
            if !is_starved || view_end >= len {
                let end = 8 * (view_end - rest.len() as u64) - u64::from(held.count());
                self.work += TABLES_WORK + end - bit;
                return Ok(result.and(Ok(end)));
            }
            view = self.file.view(view_end, 1)?;
            input = Reader::new(held, view.bytes);
        }
    }
}
