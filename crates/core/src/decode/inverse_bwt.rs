//! The inverse Burrows-Wheeler transform (BWT): the LF mapping leads from the origin's row backwards
//! through the text. With the last column `nnbaaa`, the mapping 4 5 3 0 1 2 and origin 3, the walk
//! visits rows 3 0 4 1 5 2 and reads `ananab`, which is `banana` from its end.
//!
//! [`invert`] walks every row, and reads a byte at each. [`by_words`] leaves the long runs of a
//! repetitive block out, and reads a word at each of the other rows. Both use the lanes of [`walk`].

pub mod by_words;
pub mod compact;
mod walk;

use self::walk::{LINE, LinkFormat, Walk};
use super::header::Header;
use super::lf_mapping::{BYTE_SHIFT, LastColumn};
use crate::format::Level;
use crate::memory::{Arena, recast_slice};
use crate::simd::window_mut;

/// Where the text begins. A walk's first token is the text's last, and lands before it.
pub const TEXT_START: usize = 64;
/// Links past the block's end: one for idle lanes, and room for the text's start and a line's copy
/// past its end.
pub const SLACK: usize = 1 + (TEXT_START + LINE) / size_of::<u32>();

const _: () = assert!(walk::row_numbers(Level::MAX.block_size()) <= 1 << BYTE_SHIFT);

/// It never falls as `len` grows.
pub const fn scratch_size(len: usize) -> usize {
    Walk::<u8>::scratch_size(len)
}

/// For each byte, what turns one of its links into a row.
struct Offsets([u32; 256]);

impl LinkFormat for Offsets {
    type Token = u8;

    #[inline(always)]
    fn follow(&self, link: u32) -> (u8, u32) {
        let byte = link >> BYTE_SHIFT;
        (byte as u8, link.wrapping_add(self.0[byte as usize]))
    }
}

/// Links that need no offsets.
struct ByteAboveRow;

impl LinkFormat for ByteAboveRow {
    type Token = u8;

    #[inline(always)]
    fn follow(&self, link: u32) -> (u8, u32) {
        ((link >> BYTE_SHIFT) as u8, link % (1 << BYTE_SHIFT))
    }
}

/// Replaces the links, from byte `TEXT_START` on, by the text and the byte that a longer walk would
/// give next.
#[inline(never)]
pub fn invert(column: &LastColumn, header: &Header, links: &mut [u32], scratch: Arena) {
    let (len, origin) = (column.len(), header.origin);
    debug_assert!(origin < len && len + SLACK <= links.len());
    let mut offsets = Offsets([0; 256]);
    column.for_first_rows(header.map_rows, |byte, first| {
        offsets.0[usize::from(byte)] = first.wrapping_sub(u32::from(byte) << BYTE_SHIFT);
    });
    let mut walk = Walk::new(len, origin, scratch);
    if walk.is_one_piece() {
        // Each step of a lone walk waits for the one before it, so the offsets are added beforehand.
        for link in &mut links[..len] {
            let (byte, row) = offsets.follow(*link);
            *link = u32::from(byte) << BYTE_SHIFT | row;
        }
        walk.alone(&ByteAboveRow, links);
    } else {
        walk.in_lanes(&offsets, links);
    }
    let text = recast_slice(links);
    let mut end = TEXT_START - 1;
    walk.for_each_line(
        #[inline(always)]
        |line, count| {
            *window_mut(text, end) = *line;
            end += count;
        },
    );
    repeat_cycle(text, TEXT_START - 1..end, len);
}

/// `cycle` is where the bytes of the origin's cycle lie in `text`. If the cycle is shorter than the
/// block, the text goes round it again.
fn repeat_cycle(text: &mut [u8], mut cycle: core::ops::Range<usize>, len: usize) {
    debug_assert!((1..=len).contains(&cycle.len()));
    let end = TEXT_START + len + 1;
    while cycle.end < end {
        let repeated = cycle.len().min(end - cycle.end);
        text.copy_within(cycle.start..cycle.start + repeated, cycle.end);
        cycle.end += repeated;
    }
}
