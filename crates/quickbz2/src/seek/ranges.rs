//! The blocks that begin in a range of compressed bytes.

use super::{SeekableDecoder, with_source};
use crate::pipeline::Block;
use std::io::{self, Read, Seek};
use std::mem;
use std::ops::Range;

impl<R: Read + Seek> SeekableDecoder<R> {
    /// The blocks that begin in a range of compressed bytes. It needs no index.
    ///
    /// Each block belongs to exactly one of several adjoining ranges, even if bits inside a block
    /// look like another block. Damage is an error in the range that holds it, and can be an error
    /// in the range before as well. The blocks' `offset` values mean nothing here, since the length
    /// of the earlier output is unknown.
    pub fn blocks(&mut self, bytes: Range<u64>) -> Blocks<'_, R> {
        Blocks { decoder: self, state: RangeState::Unsought(bytes) }
    }

    /// As [`blocks`](Self::blocks), in an iterator that owns the decoder.
    pub fn into_blocks(self, bytes: Range<u64>) -> IntoBlocks<R> {
        IntoBlocks { decoder: self, state: RangeState::Unsought(bytes) }
    }

    fn next_in_range(&mut self, state: &mut RangeState) -> Option<io::Result<Block>> {
        let next = with_source(&mut self.source, |source| {
            let end = match mem::replace(state, RangeState::Over) {
                RangeState::Unsought(Range { start, end })
                    if self.reader.begin_range(source, start, end)? =>
                {
                    end
                }
                RangeState::Reading { end } => end,
                _ => return Ok(None),
            };
            let block = self.reader.next_in_range(source, end)?;
            Ok(block.inspect(|_| *state = RangeState::Reading { end }))
        });
        next.transpose()
    }
}

enum RangeState {
    /// The first block of these bytes has not been sought yet.
    Unsought(Range<u64>),
    Reading {
        end: u64,
    },
    Over,
}

/// What [`SeekableDecoder::blocks`] gives. It ends after an error.
pub struct Blocks<'a, R> {
    decoder: &'a mut SeekableDecoder<R>,
    state: RangeState,
}

impl<R: Read + Seek> Iterator for Blocks<'_, R> {
    type Item = io::Result<Block>;

    fn next(&mut self) -> Option<Self::Item> {
        self.decoder.next_in_range(&mut self.state)
    }
}

/// What [`SeekableDecoder::into_blocks`] gives. It ends after an error.
pub struct IntoBlocks<R> {
    decoder: SeekableDecoder<R>,
    state: RangeState,
}

impl<R> IntoBlocks<R> {
    /// The decoder, which knows the [compressed position](SeekableDecoder::compressed_position).
    pub fn decoder(&self) -> &SeekableDecoder<R> {
        &self.decoder
    }
}

impl<R: Read + Seek> Iterator for IntoBlocks<R> {
    type Item = io::Result<Block>;

    fn next(&mut self) -> Option<Self::Item> {
        self.decoder.next_in_range(&mut self.state)
    }
}
