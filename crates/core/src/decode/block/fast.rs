//! The fast form's use of its workspace.
//!
//! | Region | While the block is read | While it is inverted | Afterwards |
//! |---|---|---|---|
//! | `rows` | The LF mapping | The LF mapping, or all that the inverse by words needs | The text |
//! | `spare` | The three-symbol Huffman tables, then any saved runs | The plain walk's pieces | |

use super::deferred::{self, Deferred};
use crate::cpu::Tier;
use crate::decode::header::Header;
use crate::decode::huffman::triples;
use crate::decode::inverse_bwt::TEXT_START;
use crate::decode::inverse_bwt::by_words::{self, Inverse, Plan, Run};
use crate::decode::randomised::Flips;
use crate::decode::workspace::{Extent, Parts, Scratch, Workspace};
use crate::decode::{Expander, inverse_bwt, lf_mapping};
use crate::format::GROUP_SIZE;
use crate::memory::{Arena, recast_slice};

/// A block with fewer groups is read in less time than the three-symbol tables take to build.
const MIN_TRIPLE_GROUPS: usize = 120;

pub const WHILE_READING: Extent = Extent { rows: 0, spare: Arena::size::<triples::Memory>(1) };

#[inline]
pub fn has_triples(header: &Header) -> bool {
    header.selector_count() >= MIN_TRIPLE_GROUPS
}

const fn rows_size(len: usize) -> usize {
    const { assert!(lf_mapping::SLACK <= inverse_bwt::SLACK) };
    size_of::<u32>() * (len + inverse_bwt::SLACK)
}

/// What the plain walk needs for a block of `len` rows.
pub const fn while_walking(len: usize) -> Extent {
    Extent { rows: rows_size(len), spare: inverse_bwt::scratch_size(len) }
}

/// The most that any block of a level needs.
pub const fn capacity(block_size: usize) -> Extent {
    let Extent { rows, spare } = while_walking(block_size);
    let reading = WHILE_READING.spare + Deferred::max_size(block_size);
    Extent { rows, spare: if spare > reading { spare } else { reading } }
}

/// The scratch, the saved runs, and so many bytes of `rows`.
fn with_saved<'a>(
    workspace: &'a mut Workspace,
    header: &Header,
    deferred: Deferred,
    rows: usize,
) -> (&'a mut Scratch, &'a mut [Run], &'a mut [u8]) {
    let tables = if has_triples(header) { WHILE_READING.spare } else { 0 };
    let mut parts = workspace.parts(0, Extent { rows, spare: tables + deferred.size() });
    parts.spare.take::<u8>(tables);
    (parts.scratch, parts.spare.take(deferred.runs), parts.rows)
}

/// Writes the LF mapping of the rows so far, if it was put off.
fn catch_up(tier: Tier, workspace: &mut Workspace, header: &Header, deferred: Option<Deferred>) {
    let Some(deferred) = deferred else { return };
    let size = rows_size(workspace.scratch().column.len());
    let (Scratch { column, batch, .. }, runs, rows) = with_saved(workspace, header, deferred, size);
    deferred::write_links(tier, runs, column, batch, recast_slice(rows));
}

/// Adds the batch's `count` bytes, which take the last column to `len` rows.
pub fn add_batch(
    tier: Tier,
    workspace: &mut Workspace,
    header: &Header,
    deferred: &mut Option<Deferred>,
    (count, len): (usize, usize),
    block_size: usize,
) {
    if let Some(Deferred { runs: before }) = *deferred {
        // Only a block's first run can be empty.
        let is_empty = workspace.scratch().batch.positions[0] == 0;
        let more = Deferred { runs: before + count - usize::from(is_empty) };
        let is_promising = more.is_promising(len, header.selector_count() * GROUP_SIZE, block_size);
        if is_promising || before > 0 {
            let (Scratch { column, batch, .. }, runs, _) = with_saved(workspace, header, more, 0);
            deferred::save(tier, column, batch, count, &mut runs[before..]);
            *deferred = Some(more);
            if !is_promising {
                catch_up(tier, workspace, header, deferred.take());
            }
            return;
        }
        *deferred = None;
    }
    let Parts { scratch: Scratch { batch, column, .. }, rows, .. } =
        workspace.parts(0, Extent { rows: rows_size(len), spare: 0 });
    lf_mapping::write(tier, column, &batch.indices[..count], &batch.positions, recast_slice(rows));
}

/// Makes the text from the saved runs, unless the plain walk would be faster.
fn invert_by_words(
    tier: Tier,
    workspace: &mut Workspace,
    header: &Header,
    deferred: Deferred,
) -> Option<()> {
    let (scratch, runs, _) = with_saved(workspace, header, deferred, 0);
    let plan = Plan::choose(runs, scratch.column.len(), header.origin)?;
    let (_, runs, memory) = with_saved(workspace, header, deferred, by_words::text_size(plan.rows));
    let inverse = Inverse::begin(plan, runs, memory);
    if inverse.is_promising() && inverse.memory_size() <= workspace.rows_capacity() {
        let (_, runs, memory) = with_saved(workspace, header, deferred, inverse.memory_size());
        if inverse.finish(tier, runs, memory).is_some() {
            return Some(());
        }
    }
    let (_, runs, memory) = with_saved(workspace, header, deferred, by_words::text_size(plan.rows));
    inverse.abandon(runs, memory);
    None
}

/// Makes the text, and gives its length. With `lent`, it uses no more of the `spare` region than
/// reading did.
pub fn invert(
    tier: Tier,
    workspace: &mut Workspace,
    header: &Header,
    deferred: Option<Deferred>,
    lent: Option<Arena>,
) -> usize {
    let len = workspace.scratch().column.len();
    if deferred.and_then(|deferred| invert_by_words(tier, workspace, header, deferred)).is_none() {
        catch_up(tier, workspace, header, deferred);
        let spare = if lent.is_some() { 0 } else { while_walking(len).spare };
        let Parts { scratch, rows, spare, .. } =
            workspace.parts(0, Extent { spare, ..while_walking(len) });
        inverse_bwt::invert(&scratch.column, header, recast_slice(rows), lent.unwrap_or(spare));
    }
    if header.randomised {
        let rows = workspace.parts(0, Extent { rows: TEXT_START + len + 1, spare: 0 }).rows;
        Flips::new().undo(&mut rows[TEXT_START..]);
    }
    len + 1
}

/// The `len` bytes that `invert` made, and their expander.
#[inline]
pub fn text(workspace: &mut Workspace, len: usize) -> (&mut Expander, &[u8]) {
    let parts = workspace.parts(0, Extent { rows: TEXT_START + len, spare: 0 });
    (&mut parts.scratch.expander, &parts.rows[TEXT_START..])
}
