//! Guesses which input buffer is the last that a caller will pass to `BZ2_bzDecompress`.
//!
//! A decoder that reads ahead takes input early for its worker threads, and may hold output back
//! until a call brings no input. Some callers never make that call when a file is cut short, and
//! would lose the output. Their last buffer tends to be their only one, or shorter than those
//! before it. So for the first buffer, and for a shorter one, the decoder delivers all its output.

use super::codec::BufferDecoder;
use quickbz2_core::{Output, Supply, decode::Error, stock::DecodeStatus};

#[derive(Default)]
pub struct LastInput {
    /// Whether the current buffer is likely to be the last.
    likely: bool,
    /// Whether part of the current buffer is unread, so that the next call brings its rest.
    in_use: bool,
    /// The current buffer's length, or 0 before the first.
    size: usize,
    /// How many buffers in a row before the current one had that length too.
    repeats: u32,
    /// The least `repeats` at which a shorter buffer is taken for the last. It grows with each such
    /// guess (0, 1, 3, 7 and so on), because a wrong guess stalls the workers.
    repeats_needed: u32,
}

impl LastInput {
    /// Runs one `BZ2_bzDecompress` call, and lets the decoder hold output back unless the input may
    /// end here.
    #[inline(never)]
    pub fn run(
        &mut self,
        decoder: &mut BufferDecoder,
        input: &mut &[u8],
        output: &mut Output,
    ) -> Result<DecodeStatus, Error> {
        let brought = input.len();
        let supply =
            if self.is_likely(brought) || brought == 0 { Supply::Paused } else { Supply::More };
        let result = decoder.run(input, output, supply);
        self.leave(brought, input.len());
        result
    }

    /// Whether the `len` bytes that a call brings are likely to be the last.
    fn is_likely(&mut self, len: usize) -> bool {
        if len > 0 && !self.in_use {
            let shorter = len < self.size && self.repeats >= self.repeats_needed;
            if shorter {
                self.repeats_needed = self.repeats_needed.saturating_mul(2) | 1;
            }
            self.likely = shorter || self.size == 0;
            self.repeats = if len == self.size { self.repeats.saturating_add(1) } else { 0 };
            self.size = len;
        }
        self.likely
    }

    /// Notes whether a call has used up its buffer. A call without input says nothing about that.
    fn leave(&mut self, brought: usize, left: usize) {
        if brought > 0 {
            self.in_use = left > 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn first_and_shorter_inputs_are_likely_but_ever_more_rarely() {
        let mut last = LastInput::default();
        let guesses = [9, 9, 5, 9, 5, 9, 9, 5, 9, 9, 5].map(|len| u8::from(last.is_likely(len)));
        assert_eq!(guesses, [1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0]);
    }

    #[test]
    fn the_rest_of_an_input_is_not_a_new_one() {
        let mut last = LastInput::default();
        assert_eq!([last.is_likely(9), last.is_likely(9)], [true, false]);
        last.leave(9, 4);
        assert!(!last.is_likely(4));
    }

    #[test]
    fn a_call_without_input_does_not_end_the_first() {
        let mut last = LastInput::default();
        for (brought, left) in [(9, 4), (0, 0), (20, 0)] {
            assert!(last.is_likely(brought));
            last.leave(brought, left);
        }
    }
}
