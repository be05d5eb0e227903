//! The first run-length stage (RLE1), which fills a block from the input. A run of 4 to 255 equal
//! bytes becomes four of them and a count of the rest: `abbbbbbc` gives `abbbb\x02c`.
//!
//! A vector compare finds the next run, and the stretch before it is copied whole. Near the end of
//! the input or the block, bytes go one at a time, which puts the boundary where stock's is.

use super::Text;
use crate::cpu::Tier;
use crate::crc::Crc;
use crate::format::{Level, RUN_PREFIX};
use crate::simd::{Simd, window, window_mut};

const MAX_RUN: usize = 255;
/// Stock calls a block full this far short of its size.
pub const RESERVE: usize = 19;
/// Input that one wide step looks at, and more than it writes.
const AHEAD: usize = 64 + 2 * RUN_PREFIX;

pub struct Filler {
    /// The run in progress, which is not yet in any block.
    byte: u8,
    run: usize,
    len: usize,
    full_len: usize,
    /// The input that the text stands for: its CRC and its length.
    crc: Crc,
    input_len: usize,
}

impl Filler {
    pub fn new(level: Level) -> Self {
        Self {
            byte: 0,
            run: 0,
            len: 0,
            full_len: level.block_size() - RESERVE,
            crc: Crc::EMPTY,
            input_len: 0,
        }
    }

    /// How much text `fill` and then `flush` may touch, given so much input.
    #[inline]
    pub fn reach(&self, input_len: usize) -> usize {
        // RLE1 turns four bytes into five at worst.
        let added = input_len.saturating_add(input_len / RUN_PREFIX);
        (self.len + 2 * AHEAD).saturating_add(added).min(self.full_len + RESERVE)
    }

    pub fn is_full(&self) -> bool {
        self.len >= self.full_len
    }

    /// Takes input until the block is full.
    #[inline]
    pub fn fill(&mut self, tier: Tier, input: &mut &[u8], text: &mut [u8]) {
        let (byte, run, len) = (self.byte, self.run, self.len);
        let taken = if input.len() < AHEAD {
            self.fill_singly(input, text)
        } else {
            fill_wide(tier, self, input, text)
        };
        if self.len > len {
            self.add_run_to_crc(tier, byte, run);
            self.crc.add(tier, &input[..taken - self.run]);
            self.input_len += run + taken - self.run;
        }
        *input = &input[taken..];
    }

    /// Adds the run in progress, whether the block is full or not.
    pub fn flush(&mut self, tier: Tier, text: &mut [u8]) {
        self.add_run_to_crc(tier, self.byte, self.run);
        self.input_len += self.run;
        self.end_run(text);
    }

    /// Ends the block and begins the next. With the text comes the length of its input.
    pub fn take_block(&mut self) -> (Text, usize) {
        let block = Text { len: self.len, crc: self.crc.value() };
        (self.len, self.crc) = (0, Crc::EMPTY);
        (block, core::mem::take(&mut self.input_len))
    }

    #[inline]
    fn add_run_to_crc(&mut self, tier: Tier, byte: u8, run: usize) {
        if run == 1 { self.crc.add_byte(byte) } else { self.crc.add(tier, &[byte; MAX_RUN][..run]) }
    }

    #[inline(always)]
    fn end_run(&mut self, text: &mut [u8]) {
        let (byte, count) = (self.byte, self.run.wrapping_sub(RUN_PREFIX) as u8);
        *window_mut(text, self.len) = [byte, byte, byte, byte, count];
        self.len += if self.run < RUN_PREFIX { self.run } else { RUN_PREFIX + 1 };
        self.run = 0;
    }

    #[inline(always)]
    fn fill_singly(&mut self, input: &[u8], text: &mut [u8]) -> usize {
        for (taken, &byte) in input.iter().enumerate() {
            if self.is_full() {
                return taken;
            }
            if byte != self.byte || self.run == MAX_RUN {
                self.end_run(text);
                self.byte = byte;
            }
            self.run += 1;
        }
        input.len()
    }
}

/// How many bytes at the start of `input` are `byte`, up to `most`.
#[inline(always)]
fn run_length(simd: impl Simd, input: &[u8], byte: u8, most: usize) -> usize {
    let mut run = 0;
    while let Some(ahead) = input[run..].first_chunk() {
        let equal = simd.equal(ahead, &[byte; 64]).trailing_ones() as usize;
        run += equal;
        if equal < 64 || run >= most {
            return run.min(most);
        }
    }
    run + input[run..].iter().take(most - run).take_while(|&&next| next == byte).count()
}

#[inline(always)]
fn fill_on(simd: impl Simd, filler: &mut Filler, input: &[u8], text: &mut [u8]) -> usize {
    let mut at = 0;
    // Whatever a step adds, stock has added too by the time it has seen the step's input.
    'runs: while filler.len + AHEAD < filler.full_len {
        let more = run_length(simd, &input[at..], filler.byte, MAX_RUN - filler.run);
        (at, filler.run) = (at + more, filler.run + more);
        if at == input.len() {
            break;
        }
        filler.end_run(text);
        let mut len = filler.len;
        while let Some(ahead) =
            input[at..].first_chunk::<AHEAD>().filter(|_| len + AHEAD < filler.full_len)
        {
            *window_mut::<u8, 64>(text, len) = *window(ahead, 0);
            let runs = simd.four_equal(window(ahead, 0));
            if runs != 0 {
                let plain = runs.trailing_zeros() as usize;
                (filler.byte, filler.run, filler.len) = (ahead[plain], RUN_PREFIX, len + plain);
                at += plain + RUN_PREFIX;
                continue 'runs;
            }
            (at, len) = (at + 64, len + 64);
        }
        filler.len = len;
        break;
    }
    at + filler.fill_singly(&input[at..], text)
}

per_tier!(fn fill_wide(filler: &mut Filler, input: &[u8], text: &mut [u8]) -> usize = fill_on);
