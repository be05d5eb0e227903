//! Writes the links with no branch that depends on the length of a run.
//!
//! Within a run each link is 1 more than the one before. A row's jump is how far it departs from
//! that, so each run only notes the jump at its start, and a running sum turns jumps into links.

use super::{FETCH_AHEAD, LastColumn, SLACK as LINE};
use crate::decode::running_sums::{RunningSums, WIDTH};
use crate::simd::{prefetch, window};

/// Rows whose jumps are noted before they are summed. They take 4 kB of the stack.
const STRETCH: usize = 1024;
/// Runs that are noted together.
const RUNS: usize = 4;

struct Jumps<'a> {
    column: &'a mut LastColumn,
    /// By row, modulo `STRETCH`. All are 0 that have not been noted.
    by_row: &'a mut [u32; STRETCH],
    /// The link that would continue the latest run.
    continuation: u32,
}

impl Jumps<'_> {
    /// Notes the run of `bytes[nth]` from `bounds[nth]` to the next bound, for each of `N` runs.
    #[inline(always)]
    fn note<const N: usize>(&mut self, bytes: &[u8; N], bounds: &[u32]) {
        let mut jumps = [0; N];
        for nth in 0..N {
            let len = bounds[nth + 1] - bounds[nth];
            let first = self.column.count(bytes[nth], len);
            (jumps[nth], self.continuation) = (first.wrapping_sub(self.continuation), first + len);
        }
        // Stores to the same cache line are faster when no others come between them.
        for nth in 0..N {
            self.by_row[bounds[nth] as usize % STRETCH] = jumps[nth];
        }
    }
}

/// Turns jumps into `links`, which are whole lines, and leaves the jumps 0.
#[inline(always)]
fn sum(simd: impl RunningSums, total: &mut [u32; WIDTH], jumps: &mut [u32], links: &mut [u32]) {
    let jumps = jumps.as_chunks_mut::<LINE>().0;
    for (links, jumps) in links.as_chunks_mut::<LINE>().0.iter_mut().zip(jumps) {
        prefetch(links, FETCH_AHEAD);
        for (links, jumps) in links.as_chunks_mut().0.iter_mut().zip(jumps.as_chunks_mut().0) {
            *links = simd.running_sums::<1>(total, core::mem::take(jumps));
        }
    }
}

#[inline(always)]
pub fn write(
    simd: impl RunningSums,
    column: &mut LastColumn,
    bytes: &[u8],
    positions: &[u32],
    links: &mut [u32],
) {
    // The last byte's run has no end yet.
    let Some((&last_byte, bytes)) = bytes.split_last() else { return };
    let positions = &positions[..=bytes.len()];
    let (start, end) = (column.len(), positions[bytes.len()] as usize);
    // The front's run comes first. It may be empty, and so has no row for a jump.
    let front_len = positions[0] - column.len;
    let first = column.count(column.front as u8, front_len);
    (column.len, column.front) = (end as u32, last_byte.into());
    let mut jumps = Jumps { column, by_row: &mut [0; STRETCH], continuation: first + front_len };

    // Whole lines are written, so the links before `start` are put back afterwards.
    let aligned = start - start % LINE;
    let earlier: [u32; LINE] = *window(links, aligned);
    let mut total = [first.wrapping_sub((start - aligned) as u32 + 1); WIDTH];
    let (mut row, mut run) = (aligned, 0);
    while row < end {
        let stop = (row + 1).next_multiple_of(STRETCH).min(end);
        while run + RUNS <= bytes.len() && (positions[run + RUNS - 1] as usize) < stop {
            let bounds: [u32; RUNS + 1] = *window(positions, run);
            jumps.note::<RUNS>(window(bytes, run), &bounds);
            run += RUNS;
        }
        while run < bytes.len() && (positions[run] as usize) < stop {
            jumps.note(&[bytes[run]], &[positions[run], positions[run + 1]]);
            run += 1;
        }
        let links = &mut links[row..stop.next_multiple_of(LINE)];
        sum(simd, &mut total, &mut jumps.by_row[row % STRETCH..], links);
        row = stop;
    }
    links[aligned..start].copy_from_slice(&earlier[..start - aligned]);
}
