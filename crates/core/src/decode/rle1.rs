//! The first run-length stage (RLE1): in a block's text, four equal bytes are followed by a count
//! of more. So `baaaa`, 2, `n` expands to `baaaaaan`.
//!
//! A vector compare finds the runs in a window of 64 bytes, and the stretch before each is copied
//! whole. Many windows are searched before any is expanded, so a branch on what a window holds never
//! waits for its search. Wide stores go to our own memory, never to the caller's, and a call for a
//! few bytes is just a copy from there.

use crate::cpu::Tier;
use crate::crc::Crc;
use crate::format::RUN_PREFIX;
use crate::memory::plain_struct;
use crate::output::Output;
use crate::simd::{Simd, prefetch, window, window_mut};

/// Output that is staged at once, within the nearest cache.
const STAGED: usize = 16 << 10;
/// Bytes that are searched, and stored, at once.
const WIDTH: usize = 64;
/// Windows that are searched before any is expanded.
const SEARCHED: usize = 32;
/// The longest run, rounded up to whole 32-bit words.
const RUN_ROOM: usize = (RUN_PREFIX + u8::MAX as usize).next_multiple_of(4);
/// The most that one step writes, with the overshoot of its stores.
const STEP_ROOM: usize = WIDTH + RUN_ROOM;
/// What one call of `expand` may overwrite.
pub const STAGE_ROOM: usize = STAGED + STEP_ROOM;

plain_struct! {
    pub struct Expander {
        staged: [u8; STAGE_ROOM],
        /// Output that is still to be delivered is `staged[start..end]`.
        start: u32,
        end: u32,
        /// How much of the text is expanded.
        pub consumed: u32,
    }
}

impl Expander {
    pub fn reset(&mut self) {
        (self.start, self.end, self.consumed) = (0, 0, 0);
    }

    /// Delivers staged output, and says whether that was all of it.
    #[inline]
    pub fn deliver(&mut self, output: &mut Output) -> bool {
        self.start += output.put(&self.staged[self.start as usize..self.end as usize]) as u32;
        self.start == self.end
    }

    /// Stages more of `text`, or gives `None` once everything that begins before `stop` is done.
    /// The bytes after `stop` can only complete a run.
    pub fn stage(&mut self, tier: Tier, text: &[u8], stop: usize) -> Option<&[u8]> {
        let consumed = Some(self.consumed as usize).filter(|&consumed| consumed < stop)?;
        let (consumed, end) = expand(tier, text, consumed, stop, &mut self.staged);
        (self.start, self.end, self.consumed) = (0, end as u32, consumed as u32);
        Some(&self.staged[..end])
    }

    /// The CRC and length of a whole block's output. `text` has one byte more than the block;
    /// `None` means that a last run took that byte as its count.
    pub fn measure(&mut self, tier: Tier, text: &[u8]) -> Option<(u32, usize)> {
        self.reset();
        let (mut crc, mut len) = (Crc::EMPTY, 0);
        while let Some(bytes) = self.stage(tier, text, text.len() - 1) {
            crc.add(tier, bytes);
            len += bytes.len();
        }
        ((self.consumed as usize) < text.len()).then_some((crc.value(), len))
    }

    /// Delivers as much as fits of a block that has been measured. Call `reset` first.
    pub fn deliver_block(&mut self, tier: Tier, text: &[u8], output: &mut Output) {
        while self.deliver(output) && self.stage(tier, text, text.len() - 1).is_some() {}
    }
}

#[inline(always)]
fn expand_on(
    simd: impl Simd,
    text: &[u8],
    mut at: usize,
    stop: usize,
    staged: &mut [u8; STAGE_ROOM],
) -> (usize, usize) {
    // `done` bytes of the window at `at` are expanded: it may begin within a run.
    let (mut end, mut done) = (0, 0);
    let windows_end = stop.saturating_sub(2 * WIDTH - 1);
    let mut masks = [0; SEARCHED];
    while end < STAGED && at < windows_end {
        let count = (windows_end - at).min(STAGED - end).div_ceil(WIDTH).min(SEARCHED);
        for (nth, mask) in masks[..count].iter_mut().enumerate() {
            prefetch(text, at + (nth + SEARCHED) * WIDTH);
            *mask = simd.four_equal(window(text, at + nth * WIDTH));
        }
        for &(mut runs) in &masks[..count] {
            let ahead: &[u8; 2 * WIDTH] = window(text, at);
            loop {
                if end >= STAGED {
                    return (at + done, end);
                }
                *window_mut::<u8, WIDTH>(staged, end) = *window(ahead, done);
                runs &= u64::MAX << done;
                if runs == 0 {
                    (end, done) = (end + WIDTH - done, 0);
                    break;
                }
                let start = runs.trailing_zeros() as usize;
                end = put_run(staged, end + start - done, ahead[start], ahead[start + RUN_PREFIX]);
                done = start + RUN_PREFIX + 1;
                if done >= WIDTH {
                    done -= WIDTH;
                    break;
                }
            }
            at += WIDTH;
        }
    }
    at += done;
    while at < stop && end < STAGED {
        (at, end) = match text[at..] {
            [a, b, c, d, count, ..] if [b, c, d] == [a; 3] => {
                (at + RUN_PREFIX + 1, put_run(staged, end, a, count))
            }
            _ => {
                staged[end] = text[at];
                (at + 1, end + 1)
            }
        };
    }
    (at, end)
}

/// Stages a run at `end`, and gives the new end.
#[inline(always)]
fn put_run(staged: &mut [u8; STAGE_ROOM], end: usize, byte: u8, count: u8) -> usize {
    let len = RUN_PREFIX + usize::from(count);
    *window_mut(staged, end) = [byte; WIDTH];
    if len > WIDTH {
        *window_mut(staged, end + WIDTH) = [byte; RUN_ROOM - WIDTH];
    }
    end + len
}

per_tier! {
    /// Expands some of `text[at..stop]`. Says how far it came, and how many bytes that made.
    pub fn expand(text: &[u8], at: usize, stop: usize, staged: &mut [u8; STAGE_ROOM])
        -> (usize, usize) = expand_on
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::Heap;
    use crate::test_data::Random;

    #[test]
    fn every_tier_expands_runs_at_any_place() {
        let (mut random, mut expander) =
            (Random::new(6), Heap::GLOBAL.boxed_zeros::<Expander>().unwrap());
        for _ in 0..300 {
            let (rarity, longest) = (1 + random.below(99), [3, 256][random.below(2)]);
            let (mut text, mut wanted, mut byte) = (Vec::new(), Vec::new(), 0);
            for _ in 0..random.below(3000) {
                // Bytes are small, so that some equal the count before them.
                byte = (byte + 1 + random.below(2) as u8) % 3;
                let is_run = random.below(rarity) == 0;
                let len = if is_run { RUN_PREFIX } else { 1 + random.below(3) };
                let count = is_run.then(|| random.below(longest) as u8);
                text.extend(vec![byte; len].into_iter().chain(count));
                wanted.extend(vec![byte; len + usize::from(count.unwrap_or(0))]);
            }
            text.push(9);
            for tier in Tier::all() {
                let mut output = vec![0; wanted.len()];
                let (_, len) = expander.measure(tier, &text).unwrap();
                expander.reset();
                expander.deliver_block(tier, &text, &mut Output::from(&mut output[..]));
                assert!(len == wanted.len() && output == wanted, "{tier:?}");
            }
        }
    }
}
