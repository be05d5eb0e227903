//! Blocks that are one word repeated. Equal rotations tie, so several origins are valid: in `abab`,
//! rows 0 and 1 are both the text.
//!
//! Stock's choice is position 0's place after these steps. List the positions of the first byte,
//! from the highest down. For H = 1, 2, 4 and so on, sort the list by the H bytes that start H
//! after each, with one particular unstable sort, and keep what ties with position 0.

use super::quicksort::{self, ID_BITS, ID_MASK};
use crate::cpu::Tier;
use crate::memory::{Arena, recast_slice};
use core::cmp::Ordering::{Equal, Greater, Less};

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

/// The unstable sort. An entry's key is its rank in `keys`, by its place in the period.
struct Sorter<'a> {
    keys: &'a [u32],
    shift: usize,
    generator: u32,
    /// Entries that may still be partitioned, which bounds the time that crafted keys can take.
    budget: usize,
}

impl Sorter<'_> {
    /// An entry is its place in the period, and this bit if it is position 0.
    const ORIGIN: u32 = 1 << 31;

    fn key(&self, entry: u32) -> u32 {
        let at = (entry & !Self::ORIGIN) as usize + self.shift;
        self.keys[at.min(at.wrapping_sub(self.keys.len()))]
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

/// Turns ranks of `span` bytes into ranks of twice as many.
fn double(tier: Tier, ranks: &mut [u32], span: usize, words: &mut [u64], spare: &mut [u64]) {
    let later = ranks.iter().cycle().skip(span % ranks.len());
    for (word, (place, (&rank, &next))) in words.iter_mut().zip((0..).zip(ranks.iter().zip(later)))
    {
        *word = (u64::from(rank) << ID_BITS | u64::from(next)) << ID_BITS | place;
    }
    quicksort::sort_many(tier, words, spare);
    for (rank, equals) in (0..).zip(words.chunk_by(|a, b| a ^ b <= ID_MASK)) {
        equals.iter().for_each(|word| ranks[(word & ID_MASK) as usize] = rank);
    }
}

fn list_and_ranks_size(entries: usize, period: usize) -> usize {
    Arena::size::<u32>(entries) + Arena::size::<u32>(period) + Arena::size::<u64>(period)
}

/// The scratch with which `place_among_equals` does not give up, and has a spare buffer to sort in.
pub fn scratch_size(text: &[u8], period: usize) -> usize {
    let count = text[..period].iter().filter(|&&byte| byte == text[0]).count();
    let entries = if count == 1 { 0 } else { count * (text.len() / period) };
    list_and_ranks_size(entries, period) + Arena::size::<u64>(period)
}

/// Position 0's place among the rotations that equal it. For a large block with a long period,
/// memory or time may run out; stock's choice is not fixed there, and any place is valid.
#[inline(never)]
pub fn place_among_equals(
    tier: Tier,
    text: &[u8],
    period: usize,
    mut scratch: Arena,
) -> Option<usize> {
    let (word, repeats) = (&text[..period], text.len() / period);
    let firsts = (0..period as u32).rev().filter(|&place| word[place as usize] == word[0]);
    let count = firsts.clone().count();
    if period == 1 && repeats >= LARGE_BLOCK {
        return Some(0);
    } else if count == 1 {
        return Some(repeats - 1);
    }
    scratch.0.get(..list_and_ranks_size(count * repeats, period))?;
    let mut list: &mut [u32] = scratch.take(count * repeats);
    let (ranks, words): (&mut [u32], _) = (scratch.take(period), scratch.take(period));
    list.iter_mut().zip(firsts).for_each(|(entry, place)| *entry = place);
    (count..list.len()).for_each(|at| list[at] = list[at - count]);
    list[list.len() - 1] |= Sorter::ORIGIN;
    ranks.iter_mut().zip(word).for_each(|(rank, &byte)| *rank = byte.into());

    let (mut span, mut budget) = (1, WORK_PER_BYTE * text.len() + WORK_PER_BLOCK);
    loop {
        let mut sorter = Sorter { keys: ranks, shift: span % period, generator: 0, budget };
        sorter.sort(list)?;
        let start = list.partition_point(|&entry| sorter.key(entry) < sorter.key(0));
        let end = list.partition_point(|&entry| sorter.key(entry) <= sorter.key(0));
        (list, budget) = (&mut list[start..end], sorter.budget);
        if list.len() == repeats {
            return list.iter().position(|entry| entry & Sorter::ORIGIN != 0);
        }
        double(tier, ranks, span, words, recast_slice(scratch.0));
        span *= 2;
    }
}
