//! The commonest step in building the [`towers`](super::towers): a tower lies wholly within a strip,
//! so the LF mapping moves it as it is, and its word gains the strip's byte.
//!
//! A step must wait for the look-up of its strip. So a batch of towers steps together, without a
//! branch, and their look-ups overlap.

use super::strips::Directory;
use super::towers::WORD;
use crate::memory::plain_struct;
use core::cell::Cell;
use core::hint::select_unpredictable as select;

/// Towers that step together.
pub const BATCH: usize = 64;

plain_struct! {
    /// A tower that has not come out of the strips.
    #[derive(Clone, Copy, Default)]
    pub struct Climber {
        /// The first row that it has reached.
        pub row: u32,
        pub width: u32,
        /// The tower's number, above the length of its word so far.
        bits: u32,
    }
}

impl Climber {
    /// A word's length can be `WORD` itself.
    const LENS: usize = 2 * WORD;

    #[inline(always)]
    pub fn new(number: usize, word_len: usize, row: u32, width: u32) -> Self {
        Self { row, width, bits: (number * Self::LENS + word_len) as u32 }
    }

    #[inline(always)]
    pub fn number(self) -> usize {
        self.bits as usize / Self::LENS
    }

    #[inline(always)]
    pub fn word_len(self) -> usize {
        self.bits as usize % Self::LENS
    }
}

/// Takes each of `climbers[first..]`, which are at most a batch, through one strip. Those that can go
/// on move to the front of `climbers`. The others, which do not lie within one strip or whose word is
/// now full, go to `stopped`. Says how many have stopped.
#[inline(never)]
pub fn step(
    directory: Directory,
    climbers: &mut [Climber],
    first: usize,
    stopped: &mut [Climber; BATCH],
    words: &mut [[u8; WORD]],
) -> usize {
    let mut strips = [0; BATCH];
    for (strip, climber) in strips.iter_mut().zip(&climbers[first..]) {
        *strip = directory.strip_at(climber.row);
    }
    let (climbers, mut going) = (Cell::from_mut(climbers).as_slice_of_cells(), 0);
    for (nth, (climber, &strip)) in climbers[first..].iter().zip(&strips).enumerate() {
        let (old, strip) = (climber.get(), directory.strips[usize::from(strip)]);
        // A margin is negative where the tower juts out of the strip. Comparisons would be slower:
        // x86 puts their results into byte registers, which chains each step to the one before.
        let margins =
            old.row.wrapping_sub(strip.start) | strip.end.wrapping_sub(old.row + old.width);
        let passes = !margins >> 31;
        // If the tower does not pass, this byte stays outside its word.
        words[old.number()][WORD - 1 - old.word_len() % WORD] = strip.byte();
        let row = select(passes == 1, strip.image_of(old.row), old.row);
        let new = Climber { row, width: old.width, bits: old.bits + passes };
        climbers[going].set(new);
        stopped[(nth - going) % BATCH] = new;
        going += passes as usize & !(new.word_len() / WORD);
    }
    climbers.len() - first - going
}
