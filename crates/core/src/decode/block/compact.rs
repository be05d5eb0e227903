//! The compact form's use of its workspace, for `small` mode and for when memory is refused.
//!
//! There is no room for the whole text. It is made a part at a time, in the batch, which is idle
//! once the block has been read.

use crate::cpu::Tier;
use crate::decode::header::Header;
use crate::decode::inverse_bwt::compact::{self, CompactWalk, Links};
use crate::decode::randomised::Flips;
use crate::decode::workspace::{Extent, Parts, Scratch, Workspace};
use crate::format::RUN_PREFIX;
use crate::memory::{Arena, recast_slice};

/// What a block of `len` rows needs.
pub const fn extent(len: usize) -> Extent {
    let spare = Arena::size::<CompactWalk>(1) + Arena::size::<u8>(len.div_ceil(2));
    Extent { rows: size_of::<u16>() * len, spare }
}

/// Adds the batch's `count` bytes, which take the last column to `len` rows.
pub fn add_batch(workspace: &mut Workspace, count: usize, len: usize) {
    let Parts { scratch: Scratch { batch, column, .. }, rows, .. } =
        workspace.parts(0, Extent { spare: 0, ..extent(len) });
    compact::write_column(column, &batch.indices[..count], &batch.positions, recast_slice(rows));
}

fn parts(workspace: &mut Workspace) -> (&mut Scratch, &mut CompactWalk, Links<'_>) {
    let len = workspace.scratch().column.len();
    let Parts { scratch, rows, mut spare, .. } = workspace.parts(0, extent(len));
    let walk = spare.take_one();
    (scratch, walk, Links { low: recast_slice(rows), high_nibbles: spare.take(len.div_ceil(2)) })
}

/// Makes all of the text at once, and one byte more.
pub fn write_text(workspace: &mut Workspace, header: &Header, text: &mut [u8]) {
    let flips = Unread::begin(workspace, header).flips;
    let (_, walk, links) = parts(workspace);
    walk.read(&links, text);
    flips.into_iter().for_each(|mut flips| flips.undo(text));
}

/// The text that is still to be made.
#[derive(Default)]
pub struct Unread {
    len: usize,
    flips: Option<Flips>,
}

impl Unread {
    pub fn begin(workspace: &mut Workspace, header: &Header) -> Self {
        let (Scratch { column, .. }, walk, mut links) = parts(workspace);
        walk.begin(&mut links, column, header.origin);
        Self { len: column.len() + 1, flips: header.randomised.then(Flips::new) }
    }

    /// Stages more output, if there is any. `part_len` is the length of the text at hand.
    pub fn stage<'a>(
        &mut self,
        tier: Tier,
        workspace: &'a mut Workspace,
        part_len: &mut usize,
    ) -> Option<&'a [u8]> {
        let (Scratch { expander, batch, .. }, walk, links) = parts(workspace);
        let part: &mut [u8] = recast_slice(&mut batch.positions);
        let consumed = expander.consumed as usize;
        if self.len > 0 && consumed + RUN_PREFIX >= *part_len {
            part.copy_within(consumed..*part_len, 0);
            let kept = *part_len - consumed;
            *part_len = part.len().min(kept + self.len);
            let fresh = &mut part[kept..*part_len];
            walk.read(&links, fresh);
            if let Some(flips) = &mut self.flips {
                flips.undo(fresh);
            }
            self.len -= fresh.len();
            expander.reset();
        }
        // A run that begins in the last bytes of a part may end in the next part.
        let lookahead = if self.len == 0 { 1 } else { RUN_PREFIX };
        expander.stage(tier, &part[..*part_len], part_len.saturating_sub(lookahead))
    }
}
