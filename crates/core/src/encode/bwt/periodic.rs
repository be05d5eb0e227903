//! Blocks that are one word repeated. Equal rotations tie, so several origins are valid: in `abab`,
//! rows 0 and 1 are both the text.
//!
//! Stock's choice is position 0's place after these steps. List the positions of the first byte,
//! from the highest down. For H = 1, 2, 4 and so on, sort the list by the H bytes that start H
//! after each, with one particular unstable sort, and keep what ties with position 0.
//!
//! The word's rotations are sorted by then, so no bytes are compared. Those that begin with the first
//! byte are numbered in their order, as slots, and neighbours tie as far as their common prefix goes.

use crate::memory::Arena;
use crate::simd::window_mut;
use core::cmp::Ordering::{Equal, Greater, Less};
use core::mem::replace;

/// From this length, stock puts position 0 first in a block of a single byte value.
const LARGE_BLOCK: usize = 10_000;
/// The unstable sort partitions ranges that are longer than this, and shell-sorts the others.
const SMALL_RANGE: usize = 10;
/// Entries that may be partitioned, for each byte of the text. Fair pivots need under 30 a sort, and
/// the list shrinks from sort to sort.
const WORK_PER_BYTE: usize = 128;
/// More of them for any text, so that a small block can take even the sort's quadratic worst case.
const WORK_PER_BLOCK: usize = 1 << 26;

/// The length of the shortest word of which `text` is a whole number of copies.
pub fn period(text: &[u8]) -> usize {
    let (mut period, mut unfactored, mut factor) = (text.len() as u32, text.len() as u32, 2);
    while unfactored > 1 {
        if factor * factor > unfactored {
            factor = unfactored;
        }
        while unfactored % factor == 0 {
            unfactored /= factor;
            let (word, shorter) = (&text[..period as usize], (period / factor) as usize);
            if word.starts_with(&word[shorter..]) {
                period /= factor;
            }
        }
        factor += 1;
    }
    period as usize
}

/// Turns the last column of a word into that of its `copies`, of which there are at least two.
pub fn repeat_rows(column: &mut [u8], period: usize, copies: usize) {
    const WIDE: usize = 8;
    for row in (0..period).rev() {
        let (byte, end) = (column[row], (row + 1) * copies);
        // From there on, a wide store stays above the rows that are still to be read.
        if copies <= WIDE && row >= WIDE {
            *window_mut(column, end - WIDE) = [byte; WIDE];
        } else {
            column[end - copies..end].fill(byte);
        }
    }
}

/// The unstable sort. An entry's key is in `keys`, by its slot.
struct Sorter<'a> {
    keys: &'a [u32],
    generator: u32,
    /// Entries that may still be partitioned, which bounds the time that crafted keys can take.
    budget: usize,
}

impl Sorter<'_> {
    /// An entry is its slot, and this bit if it is position 0.
    const ORIGIN: u32 = 1 << 31;

    fn key(&self, entry: u32) -> u32 {
        self.keys[(entry & !Self::ORIGIN) as usize]
    }

    fn sort(&mut self, mut list: &mut [u32]) -> Option<()> {
        while list.len() > SMALL_RANGE {
            self.budget = self.budget.checked_sub(list.len())?;
            // Stock's generator, which picks the pivot.
            self.generator = (7621 * self.generator + 1) % 32768;
            let choices = [0, (list.len() - 1) / 2, list.len() - 1];
            let (less, greater) =
                self.partition(list, self.key(list[choices[self.generator as usize % 3]]));
            let (left, rest) = list.split_at_mut(less);
            let right = rest.split_at_mut(rest.len() - greater).1;
            let (first, second) = if less <= greater { (left, right) } else { (right, left) };
            // The smaller side, so the recursion is at most 17 deep.
            self.sort(first)?;
            list = second;
        }
        for gap in [4, 1] {
            for mut at in (0..list.len().saturating_sub(gap)).rev() {
                while at + gap < list.len() && self.key(list[at + gap]) < self.key(list[at]) {
                    list.swap(at, at + gap);
                    at += gap;
                }
            }
        }
        Some(())
    }

    /// Bentley and McIlroy's three-way partition. Says how many are less and how many greater.
    fn partition(&self, list: &mut [u32], pivot: u32) -> (usize, usize) {
        // Equal, less, unseen, greater and equal again, divided at these four.
        let (mut a, mut b, mut c, mut d) = (0, 0, list.len(), list.len());
        while b < c {
            match self.key(list[b]).cmp(&pivot) {
                Less => {}
                Equal => {
                    list.swap(a, b);
                    a += 1;
                }
                Greater => loop {
                    c -= 1;
                    match self.key(list[c]).cmp(&pivot) {
                        Greater if c == b => return Self::gather_equals(list, a, b, d),
                        Greater => {}
                        Equal => {
                            d -= 1;
                            list.swap(c, d);
                        }
                        Less => break list.swap(b, c),
                    }
                },
            }
            b += 1;
        }
        Self::gather_equals(list, a, b, d)
    }

    fn gather_equals(
        list: &mut [u32],
        less_start: usize,
        middle: usize,
        greater_end: usize,
    ) -> (usize, usize) {
        let (left, right) = list.split_at_mut(middle);
        for (side, divide) in [(left, less_start), (right, greater_end - middle)] {
            let moved = divide.min(side.len() - divide);
            let (front, back) = side.split_at_mut(side.len() - moved);
            front[..moved].swap_with_slice(back);
        }
        (middle - less_start, greater_end - middle)
    }
}

/// Walks the LF mapping of the word's last `column` from `origin`, which passes its places from the
/// highest down. Writes the `word`, the `slots` of those that hold the byte `first` in that order, and
/// the `places` of the slots.
fn locate(
    (column, origin): (&[u8], usize),
    first: u8,
    links: &mut [u32],
    word: &mut [u8],
    slots: &mut [u32],
    places: &mut [u32],
) {
    let mut next_rows = [0u32; 256];
    column.iter().for_each(|&byte| next_rows[usize::from(byte)] += 1);
    next_rows.iter_mut().fold(0, |row, count| row + replace(count, row));
    let first_row = next_rows[usize::from(first)];
    for (link, &byte) in links.iter_mut().zip(column) {
        *link = next_rows[usize::from(byte)] << 8 | u32::from(byte);
        next_rows[usize::from(byte)] += 1;
    }
    let (mut row, mut slots) = (origin as u32, slots.iter_mut());
    for (place, byte) in word.iter_mut().enumerate().rev() {
        let link = links[row as usize];
        (row, *byte) = (link >> 8, link as u8);
        if *byte == first
            && let Some(slot) = slots.next()
        {
            *slot = row - first_row;
            places[*slot as usize] = place as u32;
        }
    }
}

/// For each slot but the first, how many bytes its rotation shares with the one before it. From place
/// to place that falls by no more than their distance, so the time is linear (Kasai and others, 2001).
fn common_prefixes(word: &[u8], slots: &[u32], places: &[u32], shared: &mut [u32]) {
    // Where the latest comparison ended.
    let mut reached = 0;
    for slot in slots.iter().rev().map(|&slot| slot as usize).filter(|&slot| slot > 0) {
        let (place, other) = (places[slot] as usize, places[slot - 1] as usize);
        let byte = |at: usize| word[at.min(at.wrapping_sub(word.len()))];
        let mut len = reached.max(place) - place;
        // The word is no repeat itself, so two rotations differ.
        while byte(place + len) == byte(other + len) {
            len += 1;
        }
        (shared[slot], reached) = (len as u32, place + len);
    }
}

/// A block that is `repeats` copies of a word.
#[derive(Clone, Copy)]
pub struct Repeats {
    period: usize,
    repeats: usize,
    first: u8,
    /// How many of the word's places hold its `first` byte.
    count: usize,
}

impl Repeats {
    pub fn of(text: &[u8], period: usize) -> Self {
        let count = text[..period].iter().filter(|&&byte| byte == text[0]).count();
        Self { period, repeats: text.len() / period, first: text[0], count }
    }

    /// The scratch with which `place_among_equals` does not give up.
    pub fn scratch_size(self) -> usize {
        let sizes = [self.count * self.repeats, self.count, self.period].map(Arena::size::<u32>);
        if self.count == 1 { 0 } else { sizes.iter().sum() }
    }

    /// Position 0's place among the rotations that equal it. `block` begins with the word's last
    /// column, and the rest of it is spoilt. For a large block with a long period, memory or time
    /// may run out; stock's choice is not fixed there, and any place is valid.
    #[inline(never)]
    pub fn place_among_equals(
        self,
        block: &mut [u8],
        origin: usize,
        mut scratch: Arena,
    ) -> Option<usize> {
        let Self { period, repeats, first, count } = self;
        if period == 1 && repeats >= LARGE_BLOCK {
            return Some(0);
        } else if count == 1 {
            return Some(repeats - 1);
        }
        scratch.0.get(..self.scratch_size())?;
        let mut list: &mut [u32] = scratch.take(count * repeats);
        let (places, links) = (scratch.take(count), scratch.take(period));
        let (column, word) = block[..2 * period].split_at_mut(period);
        locate((column, origin), first, links, word, &mut list[..count], places);
        let shared = &mut links[..count];
        common_prefixes(word, &list[..count], places, shared);

        let own = list[count - 1] as usize;
        (count..list.len()).for_each(|at| list[at] = list[at - count]);
        list[list.len() - 1] |= Sorter::ORIGIN;
        let (keys, mut tied) = (places, 0..count);
        let (mut depth, mut budget) = (2, WORK_PER_BYTE * period * repeats + WORK_PER_BLOCK);
        while tied.len() > 1 {
            // The list's rotations share half of `depth` bytes, and are sorted by the other half.
            keys[tied.start] = 0;
            for slot in tied.start + 1..tied.end {
                keys[slot] = keys[slot - 1] + u32::from(shared[slot] < depth);
            }
            let mut sorter = Sorter { keys, generator: 0, budget };
            sorter.sort(list)?;
            let less = keys[tied.clone()].partition_point(|&key| key < keys[own]);
            let equal = keys[tied.clone()].partition_point(|&key| key <= keys[own]) - less;
            list = &mut list[less * repeats..][..equal * repeats];
            (tied, depth, budget) =
                (tied.start + less..tied.start + less + equal, 2 * depth, sorter.budget);
        }
        list.iter().position(|entry| entry & Sorter::ORIGIN != 0)
    }
}
