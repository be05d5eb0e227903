//! Code lengths that count their own cost. A table is written as steps from each length to the
//! next, at two bits a step, so the frequencies 3 0 2 0 are better served by 2 2 2 2 than by
//! Huffman's 1 3 2 3.
//!
//! If lengths could be fractions, the best would be those of the frequencies after total-variation
//! denoising, with the price of a step as its weight. So they are denoised, and then Huffman-coded.

use crate::encode::MAX_LENGTH;
use crate::format::MAX_SYMBOLS;
use crate::memory::plain_struct;

pub const STEP_BITS: u32 = 2;
/// The weight of one occurrence. A block's weights add up to less than 2^30.
const ONE: i64 = 1 << 10;

/// Denoises by the taut string: the shortest line that stays within `STEP_BITS` of the running sum
/// of the frequencies has the weights as its slopes. No weight is 0.
pub fn smooth(frequencies: &[u32], weights: &mut [u32]) {
    // Where the string last bent, and how far it is above the running sum there.
    let (mut start, mut height) = (0, 0);
    while start < weights.len() {
        // The steepest and the flattest line from there, as (rise, run).
        let (mut upper, mut lower, mut sum) = ((1, 0), (-1, 0), -height);
        let is_below = |a: (i64, i64), b: (i64, i64)| a.0 * b.1 < b.0 * a.1;
        let mut bend = None;
        for (run, at) in (1..).zip(start..weights.len()) {
            sum += i64::from(frequencies[at]);
            let slack = if at + 1 < weights.len() { STEP_BITS.into() } else { 0 };
            let (top, bottom) = ((sum + slack, run), (sum - slack, run));
            if is_below(upper, bottom) || is_below(top, lower) {
                bend = Some(if is_below(upper, bottom) { (upper, 1) } else { (lower, -1) });
                break;
            }
            upper = if is_below(upper, top) { upper } else { top };
            lower = if is_below(bottom, lower) { lower } else { bottom };
        }
        let ((rise, run), side) = bend.unwrap_or((upper, 0));
        weights[start..][..run as usize].fill((ONE * rise / run).max(1) as u32);
        (start, height) = (start + run as usize, side * i64::from(STEP_BITS));
    }
}

plain_struct! {
    /// The scratch of [`huffman`], which would take much of a small stack.
    pub struct Tree {
        /// The symbols, lightest first.
        order: [u16; MAX_SYMBOLS],
        /// The leaves and then the inner nodes. Each holds its weight, then its parent, then its depth.
        nodes: [u32; 2 * MAX_SYMBOLS],
    }
}

/// A complete code for at least two weights. Where equal weights get two lengths, the later symbols
/// get the longer one, so that this costs a single step.
pub fn huffman(weights: &[u32], lengths: &mut [u8], Tree { order, nodes }: &mut Tree) {
    let count = weights.len();
    // Later symbols are mostly rarer, so an insertion sort has little to move.
    for (mut place, symbol) in (0..count).rev().enumerate() {
        while place > 0 && weights[usize::from(order[place - 1])] > weights[symbol] {
            order[place] = order[place - 1];
            place -= 1;
        }
        order[place] = symbol as u16;
    }
    // A floor under the weights limits the lengths, and is raised until it does.
    let mut floor = weights.iter().sum::<u32>() >> (MAX_LENGTH + 1);
    let root = 2 * count - 2;
    loop {
        for (node, &symbol) in nodes.iter_mut().zip(&order[..count]) {
            *node = weights[usize::from(symbol)].max(floor);
        }
        let (mut leaf, mut inner) = (0, count);
        for parent in count..=root {
            nodes[parent] = 0;
            for _ in 0..2 {
                let takes_leaf = leaf < count && (inner == parent || nodes[leaf] <= nodes[inner]);
                let child = if takes_leaf { &mut leaf } else { &mut inner };
                nodes[parent] += core::mem::replace(&mut nodes[*child], parent as u32);
                *child += 1;
            }
        }
        nodes[root] = 0;
        for node in (0..root).rev() {
            nodes[node] = nodes[nodes[node] as usize] + 1;
        }
        if nodes[0] <= MAX_LENGTH.into() {
            break;
        }
        floor += floor / 4 + 1;
    }
    for (&symbol, &depth) in order[..count].iter().zip(&*nodes) {
        lengths[usize::from(symbol)] = depth as u8;
    }
}

/// The bits of a table, and of the symbols that it codes.
pub fn cost(frequencies: &[u32], lengths: &[u8]) -> u32 {
    // The first length takes five bits, and a bit ends each symbol's steps.
    let (mut bits, mut previous) = (5, lengths[0]);
    for (&frequency, &length) in frequencies.iter().zip(lengths) {
        bits +=
            frequency * u32::from(length) + STEP_BITS * u32::from(length.abs_diff(previous)) + 1;
        previous = length;
    }
    bits
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_data::Random;

    fn lengths_of(frequencies: &[u32]) -> Vec<u8> {
        let (mut weights, mut lengths) = (frequencies.to_vec(), vec![0; frequencies.len()]);
        smooth(frequencies, &mut weights);
        let mut tree = Tree { order: [0; MAX_SYMBOLS], nodes: [0; 2 * MAX_SYMBOLS] };
        huffman(&weights, &mut lengths, &mut tree);
        lengths
    }

    #[test]
    fn only_rare_symbols_are_levelled() {
        assert_eq!(lengths_of(&[3, 0, 2, 0]), [2, 2, 2, 2]);
        assert_eq!(lengths_of(&[300, 0, 200, 0]), [1, 3, 2, 3]);
        assert_eq!(lengths_of(&[0; 6]), [2, 2, 3, 3, 3, 3]);
    }

    #[test]
    fn every_code_is_complete_and_within_the_limit() {
        let mut random = Random::new(16);
        for _ in 0..2000 {
            let (count, first) = (3 + random.below(MAX_SYMBOLS - 2), random.below(250_000));
            let (decay, noise) = (40 + random.below(30), 1 << random.below(10));
            let falling = core::iter::successors(Some(first), |last| Some(last * decay / 100));
            let frequencies = falling.take(count).map(|part| (part + random.below(noise)) as u32);
            let lengths = lengths_of(&frequencies.collect::<Vec<_>>());
            assert!(lengths.iter().all(|length| (1..=MAX_LENGTH).contains(length)));
            let space: u32 = lengths.iter().map(|length| 1 << (MAX_LENGTH - length)).sum();
            assert_eq!(space, 1 << MAX_LENGTH);
        }
    }
}
