//! Tells whether a valid block follows a magic, and counts the work that this takes.

use super::{MAX_BLOCK_BYTES, bit_len};
use crate::cpu::Tier;
use crate::decode::{BlockDecoder, Expander, Reader, Stop, magic};
use crate::format::{Level, MAGIC_BITS};
use crate::memory::{Heap, OutOfMemory};
use crate::output::Output;

/// Bits that false blocks may parse, for each bit of the file that is passed.
const CREDIT_RATE: u64 = 4;
const MAX_CREDIT: u64 = CREDIT_RATE * 8 * MAX_BLOCK_BYTES as u64;

/// Work is counted in the time that it takes to parse one bit. These weights are rough.
const TABLES_WORK: u64 = 500;
const WORK_PER_ROW: u64 = 8;
const OUTPUT_BYTES_PER_WORK: u64 = 4;
const SCANNED_BITS_PER_WORK: u64 = 32;
/// Five rows can stand for 259 bytes.
const MAX_EXPANSION: u64 = 52;

/// The most that checking a block of so many rows adds to parsing it.
pub fn most_inversion_work(rows: usize) -> u64 {
    (WORK_PER_ROW + MAX_EXPANSION / OUTPUT_BYTES_PER_WORK) * rows as u64
}

pub struct Checker {
    pub tier: Tier,
    decoder: BlockDecoder,
    pub work: u64,
    credit: u64,
}

pub struct ValidBlock<'a> {
    /// The bit after its last.
    pub end: u64,
    /// The length of its output.
    pub len: usize,
    tier: Tier,
    text: &'a [u8],
    expander: &'a mut Expander,
}

impl ValidBlock<'_> {
    /// Writes as much of the output as fits.
    pub fn deliver(self, output: &mut Output) {
        self.expander.deliver_block(self.tier, self.text, output);
    }
}

fn after_magic(file: &[u8], bit: u64) -> Reader<'_> {
    Reader::at(file, bit + u64::from(MAGIC_BITS))
}

impl Checker {
    pub fn new(tier: Tier) -> Result<Self, OutOfMemory> {
        let decoder = BlockDecoder::fast(Heap::GLOBAL, tier, Level::MAX)?;
        Ok(Self { tier, decoder, work: 0, credit: MAX_CREDIT })
    }

    /// The length of the longest block that can be skimmed before the work comes to `limit`.
    pub fn affordable_bits(&self, limit: u64) -> u64 {
        limit.saturating_sub(self.work + TABLES_WORK)
    }

    pub fn count_scan(&mut self, bits: u64) {
        self.work += bits / SCANNED_BITS_PER_WORK;
    }

    /// Parses the block whose magic is at `bit`. Gives the bit at which that stopped, and the
    /// block's rows if its codes make sense.
    pub fn skim(&mut self, file: &[u8], bit: u64) -> (u64, Result<usize, Stop>) {
        let mut input = after_magic(file, bit);
        self.decoder.begin();
        let skimmed = self.decoder.skim(&mut input);
        self.work += TABLES_WORK + input.position() - bit;
        (input.position(), skimmed)
    }

    /// Decodes the block whose magic is at `bit`, and checks its CRC.
    pub fn check(&mut self, file: &[u8], bit: u64) -> Result<ValidBlock<'_>, Stop> {
        let mut input = after_magic(file, bit);
        self.decoder.begin();
        let read = self.decoder.read(&mut input);
        let end = input.position();
        self.work += TABLES_WORK + end - bit + WORK_PER_ROW * self.decoder.column_len() as u64;
        let credit_left = self.credit.saturating_sub(end - bit);
        let credit = core::mem::replace(&mut self.credit, credit_left);
        read?;

        let (tier, stored_crc) = (self.tier, self.decoder.stored_crc());
        let (expander, text) = self.decoder.expander_and_text();
        let measured = expander.measure(tier, text);
        self.work += measured.map_or(0, |(_, len)| len as u64) / OUTPUT_BYTES_PER_WORK;
        let (_, len) = measured.filter(|&(crc, _)| crc == stored_crc).ok_or(Stop::Corrupt)?;
        expander.reset();
        self.credit = credit;
        Ok(ValidBlock { end, len, tier, text, expander })
    }

    pub fn renew_credit(&mut self) {
        self.credit = MAX_CREDIT;
    }

    pub fn is_short_of_credit(&self) -> bool {
        self.credit < MAX_CREDIT / 2
    }

    /// Checks one of a series of candidates, which lies `advanced` bits after the one before.
    ///
    /// False blocks can overlap, so that each parses megabytes of the others. The series stays
    /// linear because they parse on credit. With none left a candidate must end by the next magic,
    /// as every block does that holds no false one.
    pub fn check_next(
        &mut self,
        file: &[u8],
        bit: u64,
        advanced: u64,
    ) -> Result<ValidBlock<'_>, Stop> {
        self.credit = self.credit.saturating_add(CREDIT_RATE * advanced).min(MAX_CREDIT);
        let mut reach = bit_len(file);
        if self.is_short_of_credit() {
            let next_magic = magic::find(file, bit + 1).map_or(reach, |(next, _)| next);
            reach = reach.min(next_magic.max(bit + self.credit));
        }
        let allowed = &file[..reach.div_ceil(8) as usize];
        self.check(allowed, bit)
            .map_err(|stop| if allowed.len() < file.len() { Stop::Corrupt } else { stop })
    }
}
