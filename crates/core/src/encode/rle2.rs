//! The second run-length stage (RLE2): MTF indices become the symbols that Huffman codes. An index
//! above 0 becomes that plus 1. A run of zeros is counted in the digits RUNA (symbol 0, worth 1) and
//! RUNB (symbol 1, worth 2), lowest first: 2 0 2 2 0 0 gives 3 RUNA 3 3 RUNB.
//!
//! The digits are the bits of the run's length plus 1, less the top one, so a table writes them all
//! at once, and a run of no zeros needs no branch. The column is taken eight bytes at a time: after
//! their first change, the symbols are one shuffle of the indices, looked up by where the changes are.

use crate::simd::{NO_BYTE, Simd, window, window_mut};

/// The symbols so far.
pub struct SymbolWriter<'a> {
    pub symbols: &'a mut [u16],
    pub len: usize,
    /// The place of the last change.
    pub previous: u32,
}

/// The bits of a byte, lowest first.
static DIGITS: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        table[index / 8][index % 8] = ((index / 8) >> (index % 8)) as u8 & 1;
        index += 1;
    }
    table
};

/// The place of a byte's top bit. The compiler's own way to find it is slow on AMD.
static TOP_BITS: [u8; 256] = {
    let (mut table, mut byte) = ([0; 256], 1);
    while byte < 256 {
        table[byte] = byte.ilog2() as u8;
        byte += 1;
    }
    table
};

/// For each mask of changes, the symbols from the first change to the last: the arguments of
/// [`Simd::spread`], and how many there are.
struct Patterns {
    orders: [[u8; 8]; 256],
    addends: [[u8; 8]; 256],
    lens: [u8; 256],
}

static PATTERNS: Patterns = {
    let mut all = Patterns { orders: [[NO_BYTE; 8]; 256], addends: [[0; 8]; 256], lens: [0; 256] };
    let mut mask = 1usize;
    while mask < 256 {
        let (mut rest, mut len, mut nth) = (mask >> mask.trailing_zeros(), 0, 0);
        while rest != 0 {
            (all.orders[mask][len], all.addends[mask][len]) = (nth, 1);
            (len, nth) = (len + 1, nth + 1);
            let mut gap = if rest == 1 { 1 } else { (rest - 1).trailing_zeros() };
            rest >>= gap;
            while gap > 1 {
                all.addends[mask][len] = gap as u8 & 1;
                (len, gap) = (len + 1, gap >> 1);
            }
        }
        all.lens[mask] = len as u8;
        mask += 1;
    }
    all
};

/// The eight bytes of the column from `start`, with a bit for each that differs from the one before it.
#[inline(always)]
pub fn eight(start: usize, changes: u8) -> u32 {
    (start as u32) << 8 | u32::from(changes)
}

impl SymbolWriter<'_> {
    /// Writes the run up to `place`. Its digits are the bits of the gap below the top one.
    #[inline(always)]
    fn write_run(&mut self, place: u32, widen: impl Fn(&[u8; 8]) -> [u16; 8]) {
        let mut gap = place.wrapping_sub(self.previous);
        while gap > 255 {
            *window_mut(self.symbols, self.len) = widen(&DIGITS[gap as usize % 256]);
            (self.len, gap) = (self.len + 8, gap >> 8);
        }
        *window_mut(self.symbols, self.len) = widen(&DIGITS[gap as usize]);
        self.len += usize::from(TOP_BITS[gap as usize]);
    }

    /// Writes the run up to `place`, then `symbol`.
    #[inline(always)]
    pub fn write(&mut self, place: u32, symbol: u16) {
        self.write_run(place, |digits| core::array::from_fn(|nth| digits[nth].into()));
        self.symbols[self.len] = symbol;
        (self.len, self.previous) = (self.len + 1, place);
    }

    /// Each [`eight`] has a change. `indices` has one for each change, and 8 to spare.
    #[inline(always)]
    pub fn write_eights(&mut self, simd: impl Simd, eights: &[u32], indices: &[u8]) {
        // A copy can live in registers.
        let (mut local, mut taken) = (SymbolWriter { symbols: self.symbols, ..*self }, 0);
        for &eight in eights {
            let (start, changes) = (eight >> 8, eight % 256);
            local.write_run(
                start + eight.trailing_zeros(),
                #[inline(always)]
                |digits| simd.spread(&[0; 8], &[NO_BYTE; 8], digits),
            );
            let (order, addends) =
                (&PATTERNS.orders[changes as usize], &PATTERNS.addends[changes as usize]);
            *window_mut(local.symbols, local.len) =
                simd.spread(window(indices, taken), order, addends);
            local.len += usize::from(PATTERNS.lens[changes as usize]);
            local.previous = start + u32::from(TOP_BITS[changes as usize]);
            taken += changes.count_ones() as usize;
        }
        (self.len, self.previous) = (local.len, local.previous);
    }
}
