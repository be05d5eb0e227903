//! The dense mode, which spends time on smaller output. The stream is cut into blocks as usual, and
//! each is then coded in no more bits than usual: `split` may cut it further, and `tables` searches
//! for better Huffman tables and selectors, with `lengths` and `selectors`.
//!
//! All arithmetic is on integers, and a block's result depends on its text alone. So the bytes are
//! the same with any number of threads, on any machine.

mod blocks;
mod cut;
mod lengths;
mod selectors;
mod split;
mod tables;
mod text;

use crate::cpu::Tier;
use crate::encode::{EncoderWorkspace, Finished, Text};
use crate::format::Level;
use crate::memory::{Boxed, Heap, OutOfMemory};
use split::Splitter;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Mode {
    /// Stock's bytes.
    Normal,
    Dense,
}

impl Mode {
    /// The most bytes that a [`Coder`] takes beyond its workspace.
    pub(crate) fn extra_memory(self, level: Level) -> usize {
        if self == Self::Dense { Splitter::memory(level) } else { 0 }
    }
}

/// Codes a block's text in either mode.
pub struct Coder {
    pub workspace: EncoderWorkspace,
    splitter: Option<Boxed<Splitter>>,
}

impl Coder {
    /// Only the workspace comes from `heap`.
    pub fn new(heap: Heap, tier: Tier, level: Level, mode: Mode) -> Result<Self, OutOfMemory> {
        let workspace = EncoderWorkspace::new(heap, tier, level)?;
        let splitter = (mode == Mode::Dense).then(|| Splitter::new(tier, level)).transpose()?;
        Ok(Self { workspace, splitter })
    }

    /// Codes the workspace's text, which is not empty, into the workspace's `coded`.
    pub fn encode(&mut self, text: Text) -> Finished {
        match &mut self.splitter {
            Some(splitter) => splitter.encode(&mut self.workspace, text.len),
            None => Finished { coded: self.workspace.encode(text), blocks: 1, crc: text.crc },
        }
    }
}

/// The unit of [`log2`].
const LOG_ONE: u32 = 1 << 16;

/// The logarithm of a number above 0, to within a thousandth.
#[inline(never)]
fn log2(number: u32) -> u32 {
    let whole = number.ilog2();
    let x = (number << (31 - whole) >> 15) % LOG_ONE;
    // log2(1 + x) is near x + x(1 - x)(0.4225 - 0.157x).
    let bow = x * (LOG_ONE - x) / LOG_ONE * (27_690 - 10_290 * x / LOG_ONE) / LOG_ONE;
    whole * LOG_ONE + x + bow
}
