//! The inverse block sort.
//!
//! One chain of links would wait for memory at every byte. So some rows are marked, many lanes walk
//! backwards from a mark to the next one in step, and the pieces are put in order afterwards
//! (Kärkkäinen, Kempa and Puglisi, "Slashing the Time for BWT Inversion", 2012).

use crate::memory::{Arena, plain_struct, recast_slice};
use crate::simd::{Simd, prefetch};

const LANES: usize = 32;
/// In a link: a piece begins at this row.
const MARK: u32 = 1 << 31;
/// Smaller blocks are in the nearest cache, where one chain is faster.
const MIN_LANE_BLOCK: usize = 3000;
const MAX_SPACING_BITS: u32 = 8;
/// How many average pieces a lane may walk beyond its share, while the last pieces end.
const OVERTIME: usize = 6;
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
    (len / LANES + (OVERTIME << spacing_bits)).next_multiple_of(128) + 64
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

impl Walk<'_> {
    #[inline(always)]
    fn row_before(&self, link: u32) -> u32 {
        self.first_rows[usize::from(link as u8)] + (link >> 8)
    }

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
            let row = self.row_before(link);
            link = self.links[row as usize];
            if link & MARK != 0 {
                self.close(piece, start, row);
                return start;
            }
        }
    }

    /// Walks all `count` pieces. Until the last is begun every lane stores a byte at every step, so
    /// that happens within `len / LANES` steps.
    #[inline(always)]
    fn walk_in_lanes(&mut self, len: usize, count: usize) {
        // A lane with no piece spins on this extra row. Every lane starts at a marked one.
        let idle = (len as u32) << 8;
        self.links[len] = MARK;
        let (mut rows, mut walking) = ([len as u32; LANES], [NONE; LANES]);
        let (mut begun, mut ended) = (0, 0);
        let lane_size = lane_size(len, self.spacing_bits);

        let mut column = lane_size;
        while column > 0 && ended + 2 < count {
            column -= 1;
            for lane in 0..LANES {
                let place = lane * lane_size + column;
                let mut link = self.links[rows[lane] as usize];
                if link & MARK != 0 {
                    if walking[lane] != NONE {
                        self.close(walking[lane], place + 1, rows[lane]);
                        ended += 1;
                    }
                    (walking[lane], link) = (NONE, idle);
                    if begun < count {
                        self.pieces[begun].end = place as u32 + 1;
                        (walking[lane], link) = (begun as u32, self.pieces[begun].link);
                        begun += 1;
                    }
                }
                self.store[place] = link as u8;
                rows[lane] = self.row_before(link);
                prefetch(self.links, rows[lane] as usize);
            }
            self.links[len] = idle;
        }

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
