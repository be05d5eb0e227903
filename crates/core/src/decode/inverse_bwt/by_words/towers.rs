//! From a short row, the LF mapping leads to a short row, or into a strip and from there through
//! further strips until it comes out on a short row. The bytes on the way are the row's word.
//!
//! Rows that go in side by side stay together, and so share their word, until the edge of a strip
//! parts them. So whole intervals are followed, and split at the edges. Each interval that comes
//! out is a tower, after Rokhlin's towers in ergodic theory. The mapping permutes the rows, so every
//! tower does come out, and no row is passed twice.

use super::climb::{self, BATCH, Climber};
use super::strips::{Directory, Strip, Survey};
use crate::memory::{Arena, plain_struct};
use crate::simd::{Simd, window};
use core::hint::select_unpredictable as select;

/// The longest word. A tower that would pass more strips is cut: it comes out on extra short rows,
/// from which another tower goes on. So every word is spelt by one copy.
pub const WORD: usize = 32;
/// The first words are the single bytes. Each later one has the number of its tower.
pub const BYTE_WORDS: usize = 256;
/// Ends a list of towers.
pub const NO_TOWER: u16 = 0;
/// Waiting for a batch's look-ups takes as long as so many steps.
const BATCH_STEPS: usize = 4;

plain_struct! {
    #[derive(Clone, Copy)]
    pub struct Tower {
        /// The number of the first short row on which it comes out.
        pub row: u32,
        pub width: u32,
        /// The next tower in the same list, or `NO_TOWER`. Each byte value and each cut has one
        /// list, in the order of the rows at which its towers began.
        pub next: u16,
        /// The length of its word while the towers are built, and afterwards the word's number.
        pub word: u16,
    }
}

/// All slices have an entry for each word's number, and their length is a power of two.
pub struct Towers<'a> {
    pub towers: &'a mut [Tower],
    /// While the towers are built, each word grows from its array's end towards the front, since the
    /// mapping leads backwards through the text. Afterwards each begins where its array does.
    pub words: &'a mut [[u8; WORD]],
    pub word_lens: &'a mut [u8],
    /// For each byte, the first of the towers that its short runs lead into.
    pub firsts: [u16; 256],
    /// For each cut, the first of the towers that its extra rows lead into.
    pub cuts: &'a mut [u16],
    pub cut_count: usize,
    /// The short rows, and the cuts' extra ones.
    pub rows: usize,
    climbers: &'a mut [Climber],
}

impl<'a> Towers<'a> {
    pub const fn size(capacity: usize) -> usize {
        Arena::size::<Tower>(capacity)
            + Arena::size::<[u8; WORD]>(capacity)
            + Arena::size::<u8>(capacity)
            + Arena::size::<u16>(capacity)
            + Arena::size::<Climber>(capacity)
    }

    pub fn new(capacity: usize, short_rows: usize, memory: &mut Arena<'a>) -> Self {
        Self {
            towers: memory.take(capacity),
            words: memory.take(capacity),
            word_lens: memory.take(capacity),
            firsts: [NO_TOWER; 256],
            cuts: memory.take(capacity),
            cut_count: 0,
            rows: short_rows,
            climbers: memory.take(capacity),
        }
    }

    /// Begins a tower on each interval that short runs lead to: what the strips' images leave of
    /// each byte's rows. Gives the first number that is unused.
    #[inline(always)]
    fn begin(&mut self, survey: &Survey, strips: &[Strip]) -> Option<usize> {
        let mut count = BYTE_WORDS;
        let mut begin = |byte: u8, row: u32, end: u32| {
            if row < end {
                let next = core::mem::replace(&mut self.firsts[usize::from(byte)], count as u16);
                self.towers.get_mut(count)?.next = next;
                self.words[count][WORD - 1] = byte;
                self.climbers[count - BYTE_WORDS] = Climber::new(count, 1, row, end - row);
                count += 1;
            }
            Some(())
        };
        // Each tower goes to the front of its byte's list, so the last interval comes first.
        let mut ends: [u32; 256] = *window(&survey.first_rows, 1);
        for &strip in strips[..survey.strips].iter().rev() {
            let end = core::mem::replace(&mut ends[usize::from(strip.byte())], strip.image());
            begin(strip.byte(), strip.image() + (strip.end - strip.start), end)?;
        }
        for byte in 0..=u8::MAX {
            begin(byte, survey.first_rows[usize::from(byte)], ends[usize::from(byte)])?;
        }
        Some(count)
    }

    /// Follows the towers below `count` until they, and all that come from them, have come out.
    /// Gives the new count.
    #[inline(always)]
    fn follow(
        &mut self,
        mut count: usize,
        directory: Directory,
        max_steps: usize,
    ) -> Option<usize> {
        // The mask changes no tower's number, but spares the checks of bounds.
        let mask = self.towers.len().checked_sub(1)?;
        let (towers, words) = (&mut self.towers[..=mask], &mut self.words[..=mask]);
        let (climbers, mut stopped) = (&mut self.climbers[..=mask], [Climber::default(); BATCH]);
        // In a round, each of the `waiting` climbers steps once, and joins the `done` ones at the front.
        let (mut done, mut waiting, mut steps) = (0, 0..count - BYTE_WORDS, 0);
        while !waiting.is_empty() {
            let batch = BATCH.min(waiting.len());
            steps += batch + BATCH_STEPS;
            if count + batch > mask || steps > max_steps {
                return None;
            }
            let (first, end) = (waiting.start - done, waiting.start + batch);
            let stops =
                climb::step(directory, &mut climbers[done..end], first, &mut stopped, words);
            (done, waiting.start) = (done + batch - stops, end);
            for &climber in &stopped[..stops] {
                let (own, new) = (climber.number() & mask, count & mask);
                let (Climber { row, width, .. }, len) = (climber, climber.word_len());
                let (next, word) = (towers[own].next, len as u16);
                if len >= WORD {
                    towers[own] = Tower { row: self.rows as u32, width, next, word };
                    (towers[new].next, self.cuts[self.cut_count]) = (NO_TOWER, new as u16);
                    (self.cut_count, self.rows) = (self.cut_count + 1, self.rows + width as usize);
                    climbers[done & mask] = Climber::new(new, 0, row, width);
                    (count, done) = (count + 1, done + 1);
                    continue;
                }
                // The tower splits, or comes out, or both, and no branch could predict which. So all
                // is written, and the counts keep what is true: first the part past the strip's edge
                // as a new tower, and then the rest, both as having come out and as climbing on.
                let strip = directory.strips[usize::from(directory.strip_at(row))];
                let is_inside = row >= strip.start;
                let kept = width.min(select(is_inside, strip.end, strip.start) - row);
                let splits = kept < width;
                (towers[new].next, words[new]) = (next, words[own]);
                climbers[waiting.end & mask] = Climber::new(new, len, row + kept, width - kept);
                count += usize::from(splits);
                waiting.end += usize::from(splits);
                let next = select(splits, new as u16, next);
                towers[own] =
                    Tower { row: row.wrapping_sub(strip.skipped), width: kept, next, word };
                climbers[done & mask] = Climber::new(own, len, row, kept);
                done += usize::from(is_inside);
            }
            if waiting.is_empty() {
                waiting = 0..core::mem::take(&mut done);
            }
        }
        Some(count)
    }

    /// Gives each tower below `count` its word's number, and moves the words to their arrays' fronts.
    #[inline(always)]
    fn number_words(&mut self, count: usize) {
        for number in BYTE_WORDS..count {
            let len = usize::from(self.towers[number].word);
            self.words[number] = *window(self.words.as_flattened(), (number + 1) * WORD - len);
            self.word_lens[number] = len as u8;
            // Most rows have a word of one byte. Sharing those keeps the words in the nearest cache.
            self.towers[number].word =
                select(len == 1, self.words[number][0].into(), number as u16);
        }
        for byte in 0..BYTE_WORDS {
            (self.words[byte][0], self.word_lens[byte]) = (byte as u8, 1);
        }
    }
}

#[inline(always)]
fn build_on(
    _: impl Simd,
    towers: &mut Towers,
    survey: &Survey,
    directory: Directory,
    max_steps: usize,
) -> Option<()> {
    let count = towers.begin(survey, directory.strips)?;
    let count = towers.follow(count, directory, max_steps)?;
    towers.number_words(count);
    Some(())
}

per_tier! {
    /// Gives `None` if there are more towers than there is room for, or more than `max_steps`.
    pub fn build(towers: &mut Towers, survey: &Survey, directory: Directory, max_steps: usize)
        -> Option<()> = build_on, up_to = avx2
}
