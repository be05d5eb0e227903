//! A strip is a long run of the last column. The LF mapping moves it as one interval, so its rows
//! need no links. All other rows are the short rows, and are numbered without the strips.

use super::Plan;
use crate::memory::plain_struct;
use crate::simd::{rarely, window_mut};

/// The directory numbers strips in 16 bits.
const MAX_STRIPS: usize = u16::MAX as usize;

plain_struct! {
    /// A run of the last column: its length above its byte.
    #[derive(Clone, Copy, PartialEq)]
    pub struct Run {
        bits: u32,
    }
}

impl Run {
    #[inline(always)]
    pub fn new(byte: u8, len: u32) -> Self {
        Self { bits: len << u8::BITS | u32::from(byte) }
    }

    #[inline(always)]
    pub fn byte(self) -> u8 {
        self.bits as u8
    }

    #[inline(always)]
    pub fn len(self) -> u32 {
        self.bits >> u8::BITS
    }
}

plain_struct! {
    #[derive(Clone, Copy, Default)]
    pub struct Strip {
        pub start: u32,
        pub end: u32,
        /// The row that the LF mapping takes `start` to, above the strip's byte.
        image: u32,
        /// The rows in all earlier strips.
        pub skipped: u32,
    }
}

impl Strip {
    #[inline(always)]
    pub fn byte(self) -> u8 {
        self.image as u8
    }

    #[inline(always)]
    pub fn image(self) -> u32 {
        self.image >> u8::BITS
    }

    /// Where the LF mapping takes `row`, if that is in the strip.
    #[inline(always)]
    pub fn image_of(self, row: u32) -> u32 {
        self.image().wrapping_add(row.wrapping_sub(self.start))
    }
}

/// What a pass over the runs finds.
pub struct Survey {
    /// For each byte, the first row that begins with it; and then the number of rows.
    pub first_rows: [u32; 257],
    /// How many strips there are. One more stands at the column's end, and has no rows.
    pub strips: usize,
    pub short_rows: usize,
    /// The origin's number among the short rows.
    pub origin: usize,
}

/// Lists the long runs as `strips`, and sets their lengths in `runs` to 0. Some long runs stay short:
/// the origin's, the plan's bases, and those for which the list has no room.
#[inline(never)]
pub fn find(plan: Plan, runs: &mut [Run], strips: &mut [Strip]) -> Survey {
    /// A count must wait for the last one of the same byte, so the runs take turns with tables.
    const TABLES: usize = 4;
    let mut counts = [[0u32; 256]; TABLES];
    let (mut row, mut found, mut skipped, mut skipped_to_origin) = (0, 0, 0, 0);
    let (origin, long) = (plan.origin as u32, Run::new(0, 1 << plan.strip_bits).bits);
    let (mut next_base, room) = (plan.strips_a_base, MAX_STRIPS.min(strips.len() - 1));
    let longest_base = plan.longest_base();
    let mut add = |run: &mut Run, table: usize| {
        let (byte, len, start) = (usize::from(run.byte()), run.len(), row);
        row += len;
        if run.bits >= long {
            rarely();
            if found >= next_base && len <= longest_base {
                next_base = found + plan.strips_a_base;
            } else if origin.wrapping_sub(start) >= len && found < room {
                let earlier: u32 = counts.iter().map(|counts| counts[byte]).sum();
                let image = earlier << u8::BITS | byte as u32;
                strips[found] = Strip { start, end: row, image, skipped };
                (found, skipped, *run) = (found + 1, skipped + len, Run::new(byte as u8, 0));
                skipped_to_origin = if start < origin { skipped } else { skipped_to_origin };
            }
        }
        counts[table][byte] += len;
    };
    let (turns, rest) = runs.as_chunks_mut::<TABLES>();
    for [a, b, c, d] in turns {
        add(a, 0);
        add(b, 1);
        add(c, 2);
        add(d, 3);
    }
    rest.iter_mut().for_each(|run| add(run, 0));

    let mut first_rows = [0; 257];
    for byte in 0..256 {
        let count: u32 = counts.iter().map(|counts| counts[byte]).sum();
        first_rows[byte + 1] = first_rows[byte] + count;
    }
    for strip in &mut strips[..found] {
        strip.image += first_rows[usize::from(strip.byte())] << u8::BITS;
    }
    strips[found] = Strip { start: row, end: u32::MAX, image: 0, skipped };
    let (short_rows, origin) = ((row - skipped) as usize, (origin - skipped_to_origin) as usize);
    Survey { first_rows, strips: found, short_rows, origin }
}

/// Gives back to `runs` the lengths that `find` took.
pub fn restore(runs: &mut [Run], strips: &[Strip]) {
    for (run, strip) in runs.iter_mut().filter(|run| run.len() == 0).zip(strips) {
        *run = Run::new(strip.byte(), strip.end - strip.start);
    }
}

/// Finds the strip at any row without a search.
#[derive(Clone, Copy)]
pub struct Directory<'a> {
    /// The last one stands at the column's end, and has no rows.
    pub strips: &'a [Strip],
    /// For each window of `1 << bits` rows, the first strip that ends after the window's first row.
    /// No strip is shorter than a window, so at most one ends within it.
    windows: &'a [u16],
    bits: u32,
}

impl<'a> Directory<'a> {
    /// Windows that are written at once.
    const STRIDE: usize = 32;

    pub const fn windows(rows: usize, bits: u32) -> usize {
        (rows >> bits) + 1 + Self::STRIDE
    }

    pub fn new(strips: &'a [Strip], bits: u32, windows: &'a mut [u16]) -> Self {
        let rows = strips[strips.len() - 1].start;
        let mut filled = 0;
        for (number, strip) in strips.iter().enumerate() {
            let end = ((strip.end.min(rows) + (1 << bits) - 1) >> bits) as usize;
            loop {
                *window_mut(windows, filled) = [number as u16; Self::STRIDE];
                filled += Self::STRIDE;
                if filled >= end {
                    break;
                }
            }
            filled = end;
        }
        Self { strips, windows, bits }
    }

    /// The number of the strip that holds `row`, or else of the next one.
    #[inline(always)]
    pub fn strip_at(self, row: u32) -> u16 {
        let near = self.windows[(row >> self.bits) as usize];
        near + u16::from(row >= self.strips[usize::from(near)].end)
    }
}
