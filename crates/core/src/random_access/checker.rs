//! Tells whether a sound block follows a magic, and counts the work that this takes.

use super::{MAX_BLOCK_BYTES, bit_len};
use crate::cpu::Tier;
use crate::decode::{BlockDecoder, Expander, Reader, Stop, magic};
use crate::format::{Level, MAGIC_BITS};
use crate::memory::{Boxed, Heap, OutOfMemory};
use crate::output::Output;

/// Bits that false blocks may parse, for each bit of the file that is passed.
const CREDIT_RATE: u64 = 4;
const MAX_CREDIT: u64 = CREDIT_RATE * 8 * MAX_BLOCK_BYTES as u64;

pub struct Checker {
    tier: Tier,
    decoder: BlockDecoder,
    expander: Boxed<Expander>,
    /// The bits that were parsed or decoded, or that a search scanned.
    pub(super) work: u64,
    credit: u64,
}

pub struct SoundBlock<'a> {
    /// The bit after its last.
    pub end: u64,
    pub crc: u32,
    /// The length of its output.
    pub len: usize,
    tier: Tier,
    text: &'a [u8],
    expander: &'a mut Expander,
}

impl SoundBlock<'_> {
    /// Delivers more of the output, and says whether that was the last of it.
    pub fn deliver(&mut self, output: &mut Output) -> bool {
        self.expander.deliver_block(self.tier, self.text, output)
    }
}

fn after_magic(file: &[u8], bit: u64) -> Reader<'_> {
    Reader::at(file, bit + u64::from(MAGIC_BITS))
}

impl Checker {
    pub fn new(tier: Tier) -> Result<Self, OutOfMemory> {
        let decoder = BlockDecoder::fast(Heap::GLOBAL, tier, Level::MAX)?;
        Ok(Self { tier, decoder, expander: Expander::boxed()?, work: 0, credit: MAX_CREDIT })
    }

    /// Where the block whose magic is at `bit` ends, if its codes make sense.
    pub(super) fn skim(&mut self, file: &[u8], bit: u64) -> Option<u64> {
        let mut input = after_magic(file, bit);
        self.decoder.begin();
        let skimmed = self.decoder.skim(&mut input);
        self.work += input.position() - bit;
        skimmed.ok().map(|()| input.position())
    }

    /// Decodes the block whose magic is at `bit`, and checks its CRC.
    pub(super) fn check(&mut self, file: &[u8], bit: u64) -> Result<SoundBlock<'_>, Stop> {
        let mut input = after_magic(file, bit);
        self.decoder.begin();
        let read = self.decoder.read(&mut input);
        let end = input.position();
        self.work += end - bit + 8 * self.decoder.column_len() as u64;
        let credit_left = self.credit.saturating_sub(end - bit);
        let credit = core::mem::replace(&mut self.credit, credit_left);
        read?;

        let (tier, stored_crc) = (self.tier, self.decoder.stored_crc());
        let (text, expander) = (self.decoder.inverted_text(None), &mut *self.expander);
        let measured = expander.measure(tier, text, &mut []);
        let (crc, len) = measured.filter(|&(crc, _)| crc == stored_crc).ok_or(Stop::Corrupt)?;
        expander.reset();
        self.credit = credit;
        Ok(SoundBlock { end, crc, len, tier, text, expander })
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
    ) -> Result<SoundBlock<'_>, Stop> {
        self.credit = self.credit.saturating_add(CREDIT_RATE * advanced).min(MAX_CREDIT);
        let mut reach = bit_len(file);
        if self.credit < MAX_CREDIT / 2 {
            let next_magic = magic::find(file, bit + 1).map_or(reach, |(next, _)| next);
            reach = reach.min(next_magic.max(bit + self.credit));
        }
        let allowed = &file[..reach.div_ceil(8) as usize];
        self.check(allowed, bit)
            .map_err(|stop| if allowed.len() < file.len() { Stop::Corrupt } else { stop })
    }
}
