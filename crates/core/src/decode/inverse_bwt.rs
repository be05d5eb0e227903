//! The inverse Burrows-Wheeler transform (BWT): the LF mapping leads from the origin's row backwards
//! through the text. With the last column `nnbaaa`, the mapping 4 5 3 0 1 2 and origin 3, the walk
//! visits rows 3 0 4 1 5 2 and reads `ananab`, which is `banana` from its end.
//!
//! One walk would wait for memory at every byte. So some rows are marked, many lanes walk from a
//! mark to the next one in step, and the pieces are put in order afterwards (Kärkkäinen, Kempa and
//! Puglisi, "Slashing the Time for BWT Inversion", 2012).
//!
//! The lanes' bytes go to a store of tiles. A tile has a line for each lane, which holds its next
//! 64 bytes. Lines and tiles are filled downwards, so that a piece reads forwards.

pub mod by_runs;
pub mod compact;

use super::lf_mapping::{BYTE_SHIFT, LastColumn};
use crate::format::Level;
use crate::memory::{Arena, plain_struct, recast_slice};
use crate::simd::{prefetch, window, window_mut};
use core::ops::Range;

/// Enough walks to keep as many cache misses in flight as a core can have.
const LANES: usize = 32;
/// A marked link leads to this "row" plus the number of the piece that goes on from there. So the
/// check that a row is in bounds also finds the end of a piece.
const MARK: u32 = 1 << (BYTE_SHIFT - 1);
const _: () = assert!(Level::MAX.block_size() + SLACK <= MARK as usize);
/// Smaller blocks are in the nearest cache, where one walk is faster.
const MIN_LANE_BLOCK: usize = 3000;
/// Longer pieces would save few more branch misses, and leave more lanes idle at the end.
const MAX_SPACING_BITS: u32 = 8;
/// With this, one window holds any block.
const ONE_PIECE_BITS: u32 = u32::BITS - 1;
/// How many average pieces the lanes go on for, once the last piece is begun.
const OVERTIME: usize = 6;
/// So many last pieces are faster alone than among idle lanes.
const LONE_PIECES: usize = 2;
/// Consecutive bytes of one lane that lie together in the store: a cache line.
const LINE: usize = 64;
/// A line for each lane.
const TILE: usize = LANES * LINE;
/// Links past the block's end: one for idle lanes, and room for a line's copy past the text.
pub const SLACK: usize = 1 + LINE / size_of::<u32>();
/// Where the text begins. The origin's mark cuts off its last byte, which lands before it.
pub const TEXT_START: usize = 1;
const NO_PIECE: u32 = u32::MAX;

plain_struct! {
    /// A stretch of the text, from `first` to `last` in the store.
    struct Piece {
        first: u32,
        last: u32,
        /// The piece that follows in the text.
        next: u32,
        /// Where its walk begins: the row that its mark's link really leads to.
        row: u32,
    }
}

/// Each window of `1 << spacing_bits` rows has one mark, and gives its piece its number.
const fn spacing_bits(len: usize) -> u32 {
    if len < MIN_LANE_BLOCK {
        return ONE_PIECE_BITS;
    }
    // Near the square root, the cost of changing pieces equals that of idle lanes at the end.
    let balanced = len.ilog2() / 2 - 1;
    if balanced < MAX_SPACING_BITS { balanced } else { MAX_SPACING_BITS }
}

const fn max_pieces(len: usize) -> usize {
    // The spacing is above a quarter of the square root, until it reaches its maximum. Each lane
    // may also leave the rest of a piece to a lone walk.
    (len >> MAX_SPACING_BITS) + 4 * (len.isqrt() + 1) + LANES
}

const fn overtime_tiles(len: usize) -> usize {
    if len < MIN_LANE_BLOCK { 0 } else { (OVERTIME << spacing_bits(len)).div_ceil(LINE) }
}

/// Before overtime no lane is idle, so every byte that is stored is one of the text's.
const fn store_size(len: usize) -> usize {
    (len + overtime_tiles(len) * TILE).next_multiple_of(LINE)
}

/// It never falls as `len` grows.
pub const fn scratch_size(len: usize) -> usize {
    Arena::size::<Piece>(max_pieces(len)) + Arena::size::<u8>(store_size(len) + LINE)
}

/// For each byte, what turns one of its links into a row.
struct Offsets([u32; 256]);

impl Offsets {
    #[inline(always)]
    fn fill(&mut self, column: &LastColumn) {
        column.for_first_rows(|byte, first| {
            self.0[usize::from(byte)] = first.wrapping_sub(u32::from(byte) << BYTE_SHIFT);
        });
    }

    /// A link's byte, and the row that it leads to.
    #[inline(always)]
    fn follow(&self, link: u32) -> (u8, u32) {
        let byte = link >> BYTE_SHIFT;
        (byte as u8, link.wrapping_add(self.0[byte as usize]))
    }
}

/// Ends `piece`, which has come to `mark`.
#[inline(always)]
fn close(pieces: &mut [Piece], piece: u32, first: usize, mark: u32) {
    pieces[piece as usize].first = first as u32;
    pieces[(mark - MARK) as usize].next = piece;
}

/// Which lane walks which piece.
struct Schedule<'a> {
    pieces: &'a mut [Piece],
    /// The piece that each lane is in, or `NO_PIECE`.
    walking: [u32; LANES],
    waiting: Range<usize>,
    unfinished: usize,
    /// A lane with no piece spins on this extra row.
    idle_row: u32,
    tile_start: usize,
}

impl Schedule<'_> {
    /// `lane` has come to a mark. Ends its piece, and gives the first link of its next one.
    #[cold]
    #[inline(never)]
    fn change_piece(&mut self, links: &[u32], lane: usize, mark: u32, step: usize) -> u32 {
        let at = self.tile_start + lane * LINE + step;
        let piece = core::mem::replace(&mut self.walking[lane], NO_PIECE);
        if piece != NO_PIECE {
            // The byte of the step before may be in the tile above.
            let first = at + 1 + if step == LINE - 1 { TILE - LINE } else { 0 };
            close(self.pieces, piece, first, mark);
            self.unfinished -= 1;
        }
        let Some(piece) = self.waiting.next() else { return self.idle_row };
        self.walking[lane] = piece as u32;
        self.pieces[piece].last = at as u32;
        prefetch(links, self.pieces[piece + 1].row as usize);
        links[self.pieces[piece].row as usize]
    }
}

struct Walk<'a> {
    offsets: Offsets,
    pieces: &'a mut [Piece],
    /// Filled downwards: first by tiles, then by lone walks.
    store: &'a mut [u8],
    /// The lowest tile.
    tiles_start: usize,
}

impl Walk<'_> {
    /// Scatters the marks within their windows, so that no regular text avoids them. The origin is
    /// one of them. Says how many there are.
    fn mark(&mut self, links: &mut [u32], len: usize, origin: usize) -> usize {
        /// 2^32 over the golden ratio, whose multiples are spread most evenly.
        const GOLDEN: u32 = 0x9E37_79B1;
        let spacing_bits = spacing_bits(len);
        let count = len.div_ceil(1 << spacing_bits);
        for (number, piece) in self.pieces[..count].iter_mut().enumerate() {
            let scatter = (number as u32).wrapping_mul(GOLDEN) >> (u32::BITS - spacing_bits);
            let row = match (number << spacing_bits) + scatter as usize {
                _ if number == origin >> spacing_bits => origin,
                row => row.min(len - 1),
            };
            piece.row = self.offsets.follow(links[row]).1;
            links[row] += MARK + number as u32 - piece.row;
        }
        count
    }

    /// Walks from `row` to a mark, storing bytes downwards from `end`, and says how far down.
    fn walk_alone(&mut self, links: &[u32], piece: u32, mut row: u32, end: usize) -> usize {
        self.pieces[piece as usize].last = end as u32 - 1;
        let mut first = end;
        while let Some(&link) = links.get(row as usize) {
            first -= 1;
            (self.store[first], row) = self.offsets.follow(link);
        }
        close(self.pieces, piece, first, row);
        first
    }

    /// Walks a block of one piece. Each step waits for the one before it, so the offsets are added
    /// beforehand.
    fn walk_whole(&mut self, links: &mut [u32]) {
        for link in &mut *links {
            let (byte, row) = self.offsets.follow(*link);
            *link = row << u8::BITS | u32::from(byte);
        }
        let (mut row, mut first) = (self.pieces[0].row, self.tiles_start);
        self.pieces[0].last = first as u32 - 1;
        while let Some(&link) = links.get(row as usize) {
            first -= 1;
            (self.store[first], row) = (link as u8, link >> u8::BITS);
        }
        close(self.pieces, 0, first, row);
    }

    /// Walks all `count` pieces.
    fn walk_in_lanes(&mut self, links: &mut [u32], len: usize, count: usize) {
        // As a link of byte 0, whose rows begin at 0, the idle row leads to itself.
        links[len] = len as u32;
        let mut schedule = Schedule {
            pieces: self.pieces,
            walking: [NO_PIECE; LANES],
            waiting: 0..count,
            unfinished: count,
            idle_row: len as u32,
            tile_start: self.tiles_start,
        };
        let (mut rows, mut overtime) = ([MARK; LANES], overtime_tiles(len));
        while overtime > 0 && schedule.unfinished > LONE_PIECES {
            schedule.tile_start -= TILE;
            let tile = window_mut(self.store, schedule.tile_start);
            fill_tile(&self.offsets, links, &mut schedule, &mut rows, tile);
            overtime -= usize::from(schedule.waiting.is_empty());
        }
        debug_assert!(schedule.waiting.is_empty());
        let Schedule { walking, tile_start, .. } = schedule;
        self.tiles_start = tile_start;

        let mut free_end = tile_start;
        for lane in (0..LANES).filter(|&lane| walking[lane] != NO_PIECE) {
            let (piece, first) = (walking[lane], tile_start + lane * LINE);
            if rows[lane] >= MARK {
                close(self.pieces, piece, first, rows[lane]);
            } else {
                let rest = count + lane;
                self.pieces[piece as usize].first = first as u32;
                self.pieces[rest].next = piece;
                free_end = self.walk_alone(links, rest as u32, rows[lane], free_end);
            }
        }
    }

    /// Writes the pieces in order, and says how long they are. They end with `last_piece`.
    fn join(&self, text: &mut [u8], last_piece: u32) -> usize {
        /// Pieces whose first lines are being fetched.
        const AHEAD: usize = 8;
        /// Twice as many as an average piece has.
        const FETCHED_LINES: usize = (2 << MAX_SPACING_BITS) / LINE;
        let next = |piece: u32| self.pieces[piece as usize].next;
        let (mut piece, mut joined) = (last_piece, 0);
        let mut ahead = (0..AHEAD).fold(last_piece, |piece, _| next(piece));
        loop {
            (piece, ahead) = (next(piece), next(ahead));
            let Piece { first, last, .. } = self.pieces[ahead as usize];
            // A copy that begins within a line also reads the line beside it.
            prefetch(self.store, first as usize + LINE);
            for line in 0..FETCHED_LINES {
                prefetch(self.store, (first as usize + line * TILE).min(last as usize));
            }
            let Piece { first, last, .. } = self.pieces[piece as usize];
            let (mut at, last) = (first as usize, last as usize);
            let stride = if at < self.tiles_start { LINE } else { TILE };
            loop {
                *window_mut::<u8, LINE>(text, joined) = *window(self.store, at);
                if at / LINE == last / LINE {
                    break;
                }
                (joined, at) = (joined + LINE - at % LINE, at - at % LINE + stride);
            }
            joined += last + 1 - at;
            if piece == last_piece {
                return joined;
            }
        }
    }
}

/// Takes every lane `LINE` steps on from its row. This loop is where the decoder spends the most.
#[inline(never)]
fn fill_tile(
    offsets: &Offsets,
    links: &[u32],
    schedule: &mut Schedule,
    rows: &mut [u32; LANES],
    tile: &mut [u8; TILE],
) {
    for step in (0..LINE).rev() {
        prefetch(tile, (step * LANES).wrapping_sub(TILE));
        // Left to itself, the compiler would store each row twice.
        let rows = core::hint::black_box(&mut *rows);
        // Written out, each lane has its row and its bytes at fixed offsets.
        macro_rules! step {
            ($($lane:literal)*) => {$(
                let link = match links.get(rows[$lane] as usize) {
                    Some(&link) => link,
                    None => schedule.change_piece(links, $lane, rows[$lane], step),
                };
                (tile[$lane * LINE + step], rows[$lane]) = offsets.follow(link);
                prefetch(links, rows[$lane] as usize);
            )*};
        }
        step!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        step!(16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
    }
}

/// Replaces the links, from byte `TEXT_START` on, by the text and the byte that a longer walk would
/// give next.
#[inline(never)]
pub fn invert(column: &LastColumn, origin: usize, links: &mut [u32], mut scratch: Arena) {
    let len = column.len();
    debug_assert!(origin < len && len + SLACK <= links.len());
    let mut walk = Walk {
        offsets: Offsets([0; 256]),
        pieces: scratch.take(max_pieces(len)),
        store: scratch.take(store_size(len) + LINE),
        tiles_start: store_size(len),
    };
    walk.offsets.fill(column);
    match walk.mark(links, len, origin) {
        1 => walk.walk_whole(&mut links[..len]),
        count => walk.walk_in_lanes(links, len, count),
    }
    let text = recast_slice(links);
    let cycle = walk.join(text, (origin >> spacing_bits(len)) as u32);
    repeat_cycle(text, cycle, len);
}

/// If the origin's cycle, of which `joined` bytes begin `text`, is shorter than the block, the text
/// goes round it again.
fn repeat_cycle(text: &mut [u8], mut joined: usize, len: usize) {
    debug_assert!((1..=len).contains(&joined));
    let end = TEXT_START + len + 1;
    while joined < end {
        let repeated = joined.min(end - joined);
        text.copy_within(..repeated, joined);
        joined += repeated;
    }
}
