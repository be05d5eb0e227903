//! The fast form's use of its workspace.
//!
//! | Region | While the block is read | While it is inverted | Afterwards |
//! |---|---|---|---|
//! | `rows` | The LF mapping | The LF mapping, or the steps of the inverse by runs | The text |
//! | `spare` | The three-symbol Huffman tables, then any saved batches | The walk's pieces | |

use super::deferred::Deferred;
use crate::cpu::Tier;
use crate::decode::header::Header;
use crate::decode::huffman::triples;
use crate::decode::inverse_bwt::TEXT_START;
use crate::decode::inverse_bwt::by_runs::Induction;
use crate::decode::randomised::Flips;
use crate::decode::workspace::{Extent, Parts, Scratch, Workspace};
use crate::decode::{Expander, inverse_bwt, lf_mapping};
use crate::format::Level;
use crate::memory::{Arena, recast_slice};

/// A block with fewer groups is read in less time than the three-symbol tables take to build.
const MIN_TRIPLE_GROUPS: usize = 120;

pub const WHILE_READING: Extent = Extent { rows: 0, spare: Arena::size::<triples::Memory>(1) };
// From level to level, the room grows faster than what is saved in it.
const _: () = {
    let size = Level::MIN.block_size();
    assert!(WHILE_READING.spare + Deferred::max_size(size) <= capacity(size).spare);
};

#[inline]
pub fn has_triples(header: &Header) -> bool {
    header.selector_count() >= MIN_TRIPLE_GROUPS
}

const fn rows_size(len: usize) -> usize {
    const { assert!(lf_mapping::SLACK <= inverse_bwt::SLACK) };
    size_of::<u32>() * (len + inverse_bwt::SLACK)
}

/// What a block of `len` rows needs while it is inverted, which is when it needs the most.
pub const fn capacity(len: usize) -> Extent {
    Extent { rows: rows_size(len), spare: inverse_bwt::scratch_size(len) }
}

/// The parts, with so many bytes of `rows`, and the saved batches as `spare`.
fn with_saved<'a>(
    workspace: &'a mut Workspace,
    header: &Header,
    deferred: Deferred,
    rows: usize,
) -> Parts<'a> {
    let tables = if has_triples(header) { WHILE_READING.spare } else { 0 };
    let mut parts = workspace.parts(0, Extent { rows, spare: tables + deferred.size() });
    parts.spare.take::<u8>(tables);
    parts
}

/// Writes the LF mapping of the rows so far, if it was put off.
fn catch_up(tier: Tier, workspace: &mut Workspace, header: &Header, deferred: Option<Deferred>) {
    let Some(deferred) = deferred else { return };
    let size = rows_size(workspace.scratch().column.len());
    let Parts { scratch, rows, spare, .. } = with_saved(workspace, header, deferred, size);
    deferred.write_links(tier, spare, &mut scratch.column, recast_slice(rows));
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
    if let Some(more) = deferred.and_then(|so_far| so_far.with_batch(count, len, block_size)) {
        let Parts { scratch, spare, .. } = with_saved(workspace, header, more, 0);
        more.save(&scratch.batch, count, spare);
        scratch.column.set_len(len);
        *deferred = Some(more);
        return;
    }
    catch_up(tier, workspace, header, deferred.take());
    let Parts { scratch: Scratch { batch, column, .. }, rows, .. } =
        workspace.parts(0, Extent { rows: rows_size(len), spare: 0 });
    lf_mapping::write(tier, column, &batch.indices[..count], &batch.positions, recast_slice(rows));
}

fn invert_by_runs(workspace: &mut Workspace, header: &Header, deferred: Deferred) -> Option<()> {
    /// The memory grows by so much at a time, since fresh pages cost more than the steps in them.
    const GROWTH: usize = 64 << 10;
    let size = deferred.column_size(workspace.scratch().column.len())?;
    let (mut used, most) = (size.least_memory(), size.most_memory().min(rows_size(size.rows)));
    let Parts { scratch, rows, spare, .. } = with_saved(workspace, header, deferred, used);
    let runs = deferred.runs(spare, scratch.column.front());
    let mut induction = Induction::begin(size, runs, header.origin, Arena(rows));
    while used < most {
        used = most.min(used + GROWTH);
        let rows = workspace.parts(0, Extent { rows: used, spare: 0 }).rows;
        if induction.drop_rows(Arena(rows)).is_some() {
            induction.write_text(Arena(rows));
            return Some(());
        }
    }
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
    if deferred.and_then(|deferred| invert_by_runs(workspace, header, deferred)).is_none() {
        catch_up(tier, workspace, header, deferred);
        let spare = if lent.is_some() { 0 } else { capacity(len).spare };
        let Parts { scratch, rows, spare, .. } =
            workspace.parts(0, Extent { spare, ..capacity(len) });
        inverse_bwt::invert(
            &scratch.column,
            header.origin,
            recast_slice(rows),
            lent.unwrap_or(spare),
        );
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
