//! Searches 32 bytes a step. Wherever a magic begins, five whole bytes follow its first 0 to 7 bits,
//! its lead. Each of the five has a table, which says for a byte's low four bits which leads fit.
//! All five agree by chance about once in 4,000 bytes.

use super::{Magic, confirm_earliest, find};
use crate::format::{BLOCK_MAGIC, END_MAGIC, MAGIC_BITS};
use crate::simd::{Simd, rarely, try_window, unrolled, window};

pub const STEP: usize = 32;
const WHOLE_BYTES: usize = 5;

pub trait Nibbles: Simd {
    /// Keeps in `leads[i]` only the bits of `table[bytes[i] % 16]`.
    fn narrow(self, leads: [u8; STEP], table: &[u8; 16], bytes: &[u8; STEP]) -> [u8; STEP];
}

/// Bit `lead` of `LEADS[nth][nibble]`: with that lead, a magic's `nth` whole byte ends in `nibble`.
static LEADS: [[u8; 16]; WHOLE_BYTES] = {
    let mut leads = [[0; 16]; WHOLE_BYTES];
    let mut index = 0;
    while index < 8 * WHOLE_BYTES {
        let (nth, lead) = (index / 8, index % 8);
        let shift = MAGIC_BITS as usize - 8 - index;
        leads[nth][(BLOCK_MAGIC >> shift & 15) as usize] |= 1 << lead;
        leads[nth][(END_MAGIC >> shift & 15) as usize] |= 1 << lead;
        index += 1;
    }
    leads
};

#[inline(always)]
pub fn scan(simd: impl Nibbles, bytes: &[u8], from: u64) -> Option<(u64, Magic)> {
    let mut at = usize::try_from(from.div_ceil(8)).ok()?;
    while let Some(ahead) = try_window::<u8, { STEP + WHOLE_BYTES - 1 }>(bytes, at) {
        let mut leads = [u8::MAX; STEP];
        unrolled!(nth in 0..WHOLE_BYTES => {
            leads = simd.narrow(leads, &LEADS[nth], window(ahead, nth));
        });
        if leads != [0; STEP] {
            rarely();
            if let Some(found) = confirm(bytes, from, at, leads) {
                return Some(found);
            }
        }
        at += STEP;
    }
    find(bytes, from.max((8 * at as u64).saturating_sub(7)))
}

/// The first magic from bit `from` on that has one of `leads[i]` before byte `at + i`.
#[inline(never)]
fn confirm(bytes: &[u8], from: u64, at: usize, leads: [u8; STEP]) -> Option<(u64, Magic)> {
    (at as u64..)
        .zip(leads)
        .find_map(|(byte, leads)| confirm_earliest(bytes, from, 8 * byte, leads.into(), 1))
}
