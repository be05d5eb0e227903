//! The fast form's use of its workspace.
//!
//! | Region | While the block is read | While it is inverted | Afterwards |
//! |---|---|---|---|
//! | `rows` | The LF mapping | The LF mapping | The text |
//! | `spare` | The three-symbol Huffman tables | The inverse BWT's pieces | |

use crate::cpu::Tier;
use crate::decode::header::Header;
use crate::decode::huffman::triples;
use crate::decode::inverse_bwt::TEXT_START;
use crate::decode::randomised::Flips;
use crate::decode::workspace::{Extent, Parts, Scratch, Workspace};
use crate::decode::{Expander, inverse_bwt, lf_mapping};
use crate::format::Level;
use crate::memory::{Arena, recast_slice};

pub const WHILE_READING: Extent = Extent { rows: 0, spare: Arena::size::<triples::Memory>(1) };
const _: () = assert!(WHILE_READING.spare <= capacity(Level::MIN.block_size()).spare);

const fn rows_size(len: usize) -> usize {
    const { assert!(lf_mapping::SLACK <= inverse_bwt::SLACK) };
    size_of::<u32>() * (len + inverse_bwt::SLACK)
}

/// What a block of `len` rows needs while it is inverted, which is when it needs the most.
pub const fn capacity(len: usize) -> Extent {
    Extent { rows: rows_size(len), spare: inverse_bwt::scratch_size(len) }
}

/// Adds the batch's `count` bytes, which take the last column to `len` rows.
pub fn add_batch(tier: Tier, workspace: &mut Workspace, count: usize, len: usize) {
    let Parts { scratch: Scratch { batch, column, .. }, rows, .. } =
        workspace.parts(0, Extent { rows: rows_size(len), spare: 0 });
    lf_mapping::write(tier, column, &batch.indices[..count], &batch.positions, recast_slice(rows));
}

/// Makes the text, and gives its length. With `lent`, it leaves the `spare` region alone.
pub fn invert(workspace: &mut Workspace, header: &Header, lent: Option<Arena>) -> usize {
    let len = workspace.scratch().column.len();
    let extent = if lent.is_some() { Extent { spare: 0, ..capacity(len) } } else { capacity(len) };
    let Parts { scratch, rows, spare, .. } = workspace.parts(0, extent);
    let spare = lent.unwrap_or(spare);
    inverse_bwt::invert(&scratch.column, header.origin, recast_slice(rows), spare);
    if header.randomised {
        Flips::new().undo(&mut rows[TEXT_START..][..=len]);
    }
    len + 1
}

/// The `len` bytes that `invert` made, and their expander.
#[inline]
pub fn text(workspace: &mut Workspace, len: usize) -> (&mut Expander, &[u8]) {
    let parts = workspace.parts(0, Extent { rows: TEXT_START + len, spare: 0 });
    (&mut parts.scratch.expander, &parts.rows[TEXT_START..])
}
