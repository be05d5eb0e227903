//! Proposes where to cut a text: at the place where the two sides' byte frequencies differ most,
//! which is where their entropies have the least sum.

use super::log2;

/// A cut leaves at least one part in so many on each side.
const MARGIN: usize = 16;
/// The places that one scan compares.
const STEPS: usize = 64;

/// The bits of these frequencies under a perfect code, in the unit of [`log2`].
#[inline(never)]
fn entropy(frequencies: &[u32]) -> u64 {
    let term = |count: u32| u64::from(count) * u64::from(log2(count.max(1)));
    let terms: u64 = frequencies.iter().map(|&count| term(count)).sum();
    term(frequencies.iter().sum()).saturating_sub(terms)
}

#[inline(never)]
fn transfer(bytes: &[u8], from: &mut [u32; 256], to: &mut [u32; 256]) {
    for &byte in bytes {
        from[usize::from(byte)] = from[usize::from(byte)].wrapping_sub(1);
        to[usize::from(byte)] += 1;
    }
}

/// Each scan looks more finely around the best place of the one before. `before` and `after` are
/// scratch, and `text` is not short.
#[inline(never)]
pub fn propose(text: &[u8], [before, after]: &mut [[u32; 256]; 2]) -> usize {
    let (margin, mut best) = (text.len() / MARGIN, (u64::MAX, 0));
    let (mut start, mut end) = (margin, text.len() - margin);
    after.fill(0);
    transfer(text, before, after);
    before.fill(0);
    transfer(&text[..start], after, before);
    loop {
        let step = (end - start).div_ceil(STEPS);
        for at in (start..end).step_by(step) {
            best = best.min((entropy(before) + entropy(after), at));
            transfer(&text[at..end.min(at + step)], after, before);
        }
        if step == 1 {
            return best.1;
        }
        start = start.max(best.1 - step);
        transfer(&text[start..end], before, after);
        end = end.min(best.1 + step);
    }
}
