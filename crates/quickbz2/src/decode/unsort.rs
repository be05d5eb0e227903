//! The inverse block sort.
//!
//! One chain of links would wait for memory at every byte. So some rows are marked, many lanes walk
//! backwards from a mark to the next one in step, and the pieces are put in order afterwards
//! (Kärkkäinen, Kempa and Puglisi, "Slashing the Time for BWT Inversion", 2012).

use crate::memory::{Arena, plain_struct, recast_slice};
use crate::simd::{Simd, prefetch, window_mut};
use core::ops::Range;

const LANES: usize = 32;
/// In a link: a piece begins at this row.
const MARK: u32 = 1 << 31;
/// Smaller blocks are in the nearest cache, where one chain is faster.
const MIN_LANE_BLOCK: usize = 3000;
const MAX_SPACING_BITS: u32 = 8;
/// How many average pieces a lane may walk beyond its share, while the last pieces end.
const OVERTIME: usize = 6;
/// Steps whose bytes are gathered before they go to the store.
const TILE: usize = 64;
const NONE: u32 = u32::MAX;

plain_struct! {
    /// A stretch of the text, at `start..end` in the store.
    struct Piece {
        start: u32,
        end: u32,
        /// The piece that follows in the text.
        next: u32,
        /// The link at its marked row.
        link: u32,
    }
}

const fn max_pieces(block_size: usize) -> usize {
    // The spacing is at least a quarter of the square root, until it reaches its maximum.
    (block_size >> MAX_SPACING_BITS) + 4 * block_size.isqrt() + LANES
}

/// Bytes of the store that each lane has. An odd number of cache lines spreads them over the cache.
const fn lane_size(len: usize, spacing_bits: u32) -> usize {
    (len / LANES + (OVERTIME << spacing_bits)).next_multiple_of(2 * TILE) + TILE
}

const fn store_size(block_size: usize) -> usize {
    LANES * lane_size(block_size, MAX_SPACING_BITS) + block_size
}

pub const fn scratch_size(block_size: usize) -> usize {
    Arena::size::<Piece>(max_pieces(block_size)) + Arena::size::<u8>(store_size(block_size))
}

pub struct Block<'a> {
    /// `len` links, and room for one more.
    pub links: &'a mut [u32],
    pub len: usize,
    pub first_rows: [u32; 256],
    pub origin: usize,
}

struct Walk<'a> {
    links: &'a mut [u32],
    first_rows: &'a [u32; 256],
    pieces: &'a mut [Piece],
    store: &'a mut [u8],
    /// Each window of `1 << spacing_bits` rows has one mark, and gives its piece its number.
    spacing_bits: u32,
}

struct Lanes {
    /// The piece that each lane is in, or `NONE`.
    walking: [u32; LANES],
    waiting: Range<usize>,
    unfinished: usize,
    idle_link: u32,
}

#[inline(always)]
fn row_before(first_rows: &[u32; 256], link: u32) -> u32 {
    first_rows[usize::from(link as u8)] + (link >> 8)
}

impl Walk<'_> {
    /// Scatters the marks within their windows, so that no regular text avoids them.
    #[inline(always)]
    fn mark(&mut self, len: usize, origin: usize) -> usize {
        let count = len.div_ceil(1 << self.spacing_bits);
        for (number, piece) in self.pieces[..count].iter_mut().enumerate() {
            let scatter = (number as u32).wrapping_mul(0x9E37_79B1) >> (32 - self.spacing_bits);
            let row = match (number << self.spacing_bits) + scatter as usize {
                _ if number == origin >> self.spacing_bits => origin,
                row => row.min(len - 1),
            };
            piece.link = self.links[row];
            self.links[row] |= MARK;
        }
        count
    }

    /// Ends `piece`, which has reached the mark at `row`.
    #[inline(always)]
    fn close(&mut self, piece: u32, start: usize, row: u32) {
        self.pieces[piece as usize].start = start as u32;
        self.pieces[(row >> self.spacing_bits) as usize].next = piece;
    }

    /// Walks one chain from `link` to a mark, storing bytes downwards from `end`.
    #[inline(always)]
    fn walk_alone(&mut self, piece: u32, mut link: u32, end: usize) -> usize {
        self.pieces[piece as usize].end = end as u32;
        let mut start = end;
        loop {
            start -= 1;
            self.store[start] = link as u8;
            let row = row_before(self.first_rows, link);
            link = self.links[row as usize];
            if link & MARK != 0 {
                self.close(piece, start, row);
                return start;
            }
        }
    }

    /// `lane` has come to a marked row. Ends its piece, and gives the first link of its next one,
    /// which will be stored just below `end`.
    #[cold]
    #[inline(never)]
    fn change_piece(&mut self, lanes: &mut Lanes, lane: usize, row: u32, end: usize) -> u32 {
        let piece = core::mem::replace(&mut lanes.walking[lane], NONE);
        if piece != NONE {
            self.close(piece, end, row);
            lanes.unfinished -= 1;
        }
        let Some(piece) = lanes.waiting.next() else { return lanes.idle_link };
        lanes.walking[lane] = piece as u32;
        self.pieces[piece].end = end as u32;
        self.pieces[piece].link
    }

    /// Walks all `count` pieces. Until the last is begun every lane stores a byte at every step, so
    /// that happens within `len / LANES` steps.
    #[inline(always)]
    fn walk_in_lanes(&mut self, len: usize, count: usize) {
        // A lane with no piece spins on this extra row. Every lane starts at a marked one.
        let idle_link = (len as u32) << 8;
        self.links[len] = MARK;
        let mut rows = [len as u32; LANES];
        let mut lanes =
            Lanes { walking: [NONE; LANES], waiting: 0..count, unfinished: count, idle_link };
        let (lane_size, first_rows) = (lane_size(len, self.spacing_bits), *self.first_rows);

        let (mut column, mut tile) = (lane_size, [[0; TILE]; LANES]);
        while column > 0 && lanes.unfinished > 2 {
            column -= TILE;
            for step in (0..TILE).rev() {
                // Written out, each lane has its row and its bytes at fixed addresses.
                macro_rules! step {
                    ($($lane:literal)*) => {$(
                        let mut link = self.links[rows[$lane] as usize];
                        if link & MARK != 0 {
                            let end = lane_size.wrapping_mul($lane) + column + step + 1;
                            link = self.change_piece(&mut lanes, $lane, rows[$lane], end);
                        }
                        tile[$lane][step] = link as u8;
                        rows[$lane] = row_before(&first_rows, link);
                        prefetch(self.links, rows[$lane] as usize);
                    )*};
                }
                step!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
                step!(16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
                self.links[len] = idle_link;
            }
            for (lane, bytes) in tile.iter().enumerate() {
                *window_mut(self.store, lane * lane_size + column) = *bytes;
            }
        }

        let walking = lanes.walking;
        let mut free_end = LANES * lane_size + len;
        for lane in (0..LANES).filter(|&lane| walking[lane] != NONE) {
            let (piece, start) = (walking[lane], lane * lane_size + column);
            let link = self.links[rows[lane] as usize];
            if link & MARK != 0 {
                self.close(piece, start, rows[lane]);
            } else {
                let rest = count + lane;
                self.pieces[piece as usize].start = start as u32;
                self.pieces[rest].next = piece;
                free_end = self.walk_alone(rest as u32, link, free_end);
            }
        }
    }

    /// Writes the text over the links. It ends with piece `last`.
    #[inline(always)]
    fn join(&mut self, last: u32, len: usize) {
        let text = &mut recast_slice(self.links)[..=len];
        let (mut number, mut joined) = (last, 0);
        loop {
            number = self.pieces[number as usize].next;
            let Piece { start, end, .. } = self.pieces[number as usize];
            let piece = &self.store[start as usize..end as usize];
            text[joined..][..piece.len()].copy_from_slice(piece);
            joined += piece.len();
            if number == last {
                break;
            }
        }
        // If the origin's cycle is shorter than the block, the text goes round it again.
        while joined < text.len() {
            let repeated = joined.min(text.len() - joined);
            text.copy_within(..repeated, joined);
            joined += repeated;
        }
    }
}

#[inline(always)]
fn unsort_on(_: impl Simd, block: &mut Block, mut scratch: Arena) {
    let Block { len, origin, .. } = *block;
    let mut walk = Walk {
        links: block.links,
        first_rows: &block.first_rows,
        pieces: scratch.take(max_pieces(len)),
        store: scratch.take(store_size(len)),
        spacing_bits: 31,
    };
    if len < MIN_LANE_BLOCK {
        walk.mark(len, origin);
        walk.walk_alone(0, walk.pieces[0].link, len);
    } else {
        walk.spacing_bits = (len.ilog2() / 2 - 1).min(MAX_SPACING_BITS);
        let count = walk.mark(len, origin);
        walk.walk_in_lanes(len, count);
    }
    walk.join((origin >> walk.spacing_bits) as u32, len);
}

per_tier! {
    /// Replaces the links by the block's `len` bytes and the one that a longer walk would give next.
    pub fn unsort(block: &mut Block, scratch: Arena) = unsort_on
}
