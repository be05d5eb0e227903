//! Follows links from row to row, and collects a token at each: a byte, or the number of a word.
//!
//! One walk would wait for memory at every step. So some rows are marked, many lanes walk from a
//! mark to the next one in step, and the pieces are put in order afterwards (Kärkkäinen, Kempa and
//! Puglisi, "Slashing the Time for BWT Inversion", 2012).
//!
//! The lanes' tokens go to a store of tiles. A tile has a line for each lane, which holds its next
//! 64 tokens. The links lead backwards through the text, so lines and tiles are filled downwards,
//! and a piece reads forwards.

use crate::memory::{ALIGNMENT, Arena, Plain, plain_struct};
use crate::simd::{prefetch, window, window_mut};
use core::ops::Range;

/// Enough walks to keep as many cache misses in flight as a core can have.
const LANES: usize = 32;
/// Fewer rows are in the nearest cache, where one walk is faster.
const MIN_LANE_ROWS: usize = 3000;
/// Longer pieces would save few more branch misses, and leave more lanes idle at the end.
const MAX_SPACING_BITS: u32 = 8;
/// With this, one window holds any block.
const ONE_PIECE_BITS: u32 = u32::BITS - 1;
/// How many average pieces the lanes go on for, once the last piece is begun.
const OVERTIME: usize = 6;
/// So many last pieces are faster alone than among idle lanes.
const LONE_PIECES: usize = 2;
/// Consecutive tokens of one lane that lie together in the store, in whole cache lines.
pub const LINE: usize = 64;
/// A line for each lane.
const TILE: usize = LANES * LINE;
const NO_PIECE: u32 = u32::MAX;

/// How a link holds a token and the next row. Adding to a link adds as much to its row, and link 0
/// leads to row 0.
pub trait LinkFormat {
    type Token: Plain + Copy;

    /// A link's token, and the row that it leads to.
    fn follow(&self, link: u32) -> (Self::Token, u32);
}

plain_struct! {
    /// A stretch of the walk, from `first` to `last` in the store.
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
const fn spacing_bits(rows: usize) -> u32 {
    if rows < MIN_LANE_ROWS {
        return ONE_PIECE_BITS;
    }
    // Near the square root, the cost of changing pieces equals that of idle lanes at the end.
    let balanced = rows.ilog2() / 2 - 1;
    if balanced < MAX_SPACING_BITS { balanced } else { MAX_SPACING_BITS }
}

const fn max_pieces(rows: usize) -> usize {
    if rows < MIN_LANE_ROWS {
        return 1;
    }
    // The spacing is above a quarter of the square root, until it reaches its maximum. Each lane
    // may also leave the rest of a piece to a lone walk.
    (rows >> MAX_SPACING_BITS) + 4 * (rows.isqrt() + 1) + LANES
}

/// A link must be able to name any row below this. After the real rows comes one on which idle lanes
/// spin. A marked link leads past that one, by the number of the piece that goes on from the mark.
/// So the check that a row is in bounds also finds the end of a piece.
pub const fn row_numbers(rows: usize) -> usize {
    rows + 1 + max_pieces(rows)
}

const fn overtime_tiles(rows: usize) -> usize {
    if rows < MIN_LANE_ROWS { 0 } else { (OVERTIME << spacing_bits(rows)).div_ceil(LINE) }
}

/// Before overtime no lane is idle, so every token that is stored is one of the rows'.
const fn store_len(rows: usize) -> usize {
    (rows + overtime_tiles(rows) * TILE).next_multiple_of(LINE)
}

/// Ends `piece`, whose first token is at `first`. It has come to the mark where `earlier` begins.
#[inline(always)]
fn close(pieces: &mut [Piece], piece: u32, first: usize, earlier: usize) {
    pieces[piece as usize].first = first as u32;
    pieces[earlier].next = piece;
}

/// Which lane walks which piece.
struct Schedule<'a> {
    pieces: &'a mut [Piece],
    /// The piece that each lane is in, or `NO_PIECE`.
    walking: [u32; LANES],
    waiting: Range<usize>,
    unfinished: usize,
    tile_start: usize,
}

impl Schedule<'_> {
    /// `lane` has come to a mark. Ends its piece, and gives the first link of its next one. A lane
    /// with no piece gets the idle row's link, which is the last.
    #[cold]
    #[inline(never)]
    fn change_piece(&mut self, links: &[u32], lane: usize, mark: u32, step: usize) -> u32 {
        let at = self.tile_start + lane * LINE + step;
        let piece = core::mem::replace(&mut self.walking[lane], NO_PIECE);
        if piece != NO_PIECE {
            // The token of the step before may be in the tile above.
            let first = at + 1 + if step == LINE - 1 { TILE - LINE } else { 0 };
            close(self.pieces, piece, first, mark as usize - links.len());
            self.unfinished -= 1;
        }
        let Some(piece) = self.waiting.next() else { return links[links.len() - 1] };
        self.walking[lane] = piece as u32;
        self.pieces[piece].last = at as u32;
        prefetch(links, self.pieces[piece + 1].row as usize);
        links[self.pieces[piece].row as usize]
    }
}

pub struct Walk<'a, Token> {
    rows: usize,
    origin: usize,
    pieces: &'a mut [Piece],
    /// Filled downwards: first by tiles, then by lone walks.
    store: &'a mut [Token],
    /// The lowest tile.
    tiles_start: usize,
}

impl<'a, Token: Plain + Copy> Walk<'a, Token> {
    /// It never falls as `rows` grows.
    pub const fn scratch_size(rows: usize) -> usize {
        Arena::size::<Piece>(max_pieces(rows)) + Arena::size::<Token>(store_len(rows) + LINE)
    }

    /// The links that it is given must permute the `rows`, and have room for one more.
    #[inline(always)]
    pub fn new(rows: usize, origin: usize, mut scratch: Arena<'a>) -> Self {
        let (pieces, store) =
            (scratch.take(max_pieces(rows)), scratch.take(store_len(rows) + LINE));
        Self { rows, origin, pieces, store, tiles_start: store_len(rows) }
    }

    pub fn is_one_piece(&self) -> bool {
        self.rows < MIN_LANE_ROWS
    }

    /// Scatters the marks within their windows, so that no regular text avoids them. The origin is
    /// one of them. Says how many there are.
    fn mark(&mut self, format: &impl LinkFormat, links: &mut [u32]) -> usize {
        /// 2^32 over the golden ratio, whose multiples are spread most evenly.
        const GOLDEN: u32 = 0x9E37_79B1;
        let spacing_bits = spacing_bits(self.rows);
        let count = self.rows.div_ceil(1 << spacing_bits);
        for (number, piece) in self.pieces[..count].iter_mut().enumerate() {
            let scatter = (number as u32).wrapping_mul(GOLDEN) >> (u32::BITS - spacing_bits);
            let row = match (number << spacing_bits) + scatter as usize {
                _ if number == self.origin >> spacing_bits => self.origin,
                row => row.min(self.rows - 1),
            };
            piece.row = format.follow(links[row]).1;
            links[row] += (links.len() + number) as u32 - piece.row;
        }
        count
    }

    /// Walks from `row` to a mark, storing tokens downwards from `end`, and says how far down.
    fn walk_piece<F>(&mut self, format: &F, links: &[u32], piece: u32, from: (u32, usize)) -> usize
    where
        F: LinkFormat<Token = Token>,
    {
        let (mut row, mut first) = from;
        self.pieces[piece as usize].last = first as u32 - 1;
        while let Some(&link) = links.get(row as usize) {
            first -= 1;
            (self.store[first], row) = format.follow(link);
        }
        close(self.pieces, piece, first, row as usize - links.len());
        first
    }

    /// Walks rows that are one piece.
    pub fn alone(&mut self, format: &impl LinkFormat<Token = Token>, links: &mut [u32]) {
        let links = &mut links[..=self.rows];
        self.mark(format, links);
        self.walk_piece(format, links, 0, (self.pieces[0].row, self.tiles_start));
    }

    /// Walks rows that are many pieces.
    #[inline(never)]
    pub fn in_lanes(&mut self, format: &impl LinkFormat<Token = Token>, links: &mut [u32]) {
        let links = &mut links[..=self.rows];
        let count = self.mark(format, links);
        links[self.rows] = self.rows as u32;
        let mut schedule = Schedule {
            pieces: self.pieces,
            walking: [NO_PIECE; LANES],
            waiting: 0..count,
            unfinished: count,
            tile_start: self.tiles_start,
        };
        let (mut rows, mut overtime) = ([u32::MAX; LANES], overtime_tiles(self.rows));
        while overtime > 0 && schedule.unfinished > LONE_PIECES {
            schedule.tile_start -= TILE;
            let tile = window_mut(self.store, schedule.tile_start);
            fill_tile(format, links, &mut schedule, &mut rows, tile);
            overtime -= usize::from(schedule.waiting.is_empty());
        }
        debug_assert!(schedule.waiting.is_empty());
        let Schedule { walking, tile_start, .. } = schedule;
        self.tiles_start = tile_start;

        let mut free_end = tile_start;
        for lane in (0..LANES).filter(|&lane| walking[lane] != NO_PIECE) {
            let (piece, first) = (walking[lane], tile_start + lane * LINE);
            if let Some(earlier) = (rows[lane] as usize).checked_sub(links.len()) {
                close(self.pieces, piece, first, earlier);
            } else {
                let rest = count + lane;
                close(self.pieces, piece, first, rest);
                free_end = self.walk_piece(format, links, rest as u32, (rows[lane], free_end));
            }
        }
    }

    /// Gives the tokens of the origin's cycle in the text's order, but the origin's own, which is
    /// the text's last, comes first. Each call of `take` gets a line, and how much of it counts.
    #[inline(always)]
    pub fn for_each_line(&self, mut take: impl FnMut(&[Token; LINE], usize)) {
        /// Pieces whose first lines are being fetched.
        const AHEAD: usize = 8;
        /// Twice as many as an average piece has.
        const FETCHED_LINES: usize = (2 << MAX_SPACING_BITS) / LINE;
        let next = |piece: u32| self.pieces[piece as usize].next;
        let last_piece = (self.origin >> spacing_bits(self.rows)) as u32;
        let mut piece = last_piece;
        let mut ahead = (0..if self.is_one_piece() { 0 } else { AHEAD })
            .fold(last_piece, |piece, _| next(piece));
        loop {
            (piece, ahead) = (next(piece), next(ahead));
            let Piece { first, last, .. } = self.pieces[ahead as usize];
            // A copy that begins within a line also reads the line beside it.
            prefetch(self.store, first as usize + LINE);
            for line in 0..FETCHED_LINES {
                let at = (first as usize + line * TILE).min(last as usize);
                prefetch(self.store, at);
                if size_of::<[Token; LINE]>() > ALIGNMENT {
                    prefetch(self.store, at ^ (LINE / 2));
                }
            }
            let Piece { first, last, .. } = self.pieces[piece as usize];
            let (mut at, last) = (first as usize, last as usize);
            let stride = if at < self.tiles_start { LINE } else { TILE };
            loop {
                let line_end = at | (LINE - 1);
                take(window(self.store, at), line_end.min(last) + 1 - at);
                if last <= line_end {
                    break;
                }
                at = at - at % LINE + stride;
            }
            if piece == last_piece {
                return;
            }
        }
    }
}

/// Takes every lane `LINE` steps on from its row. This loop is where the decoder spends the most.
#[inline(never)]
fn fill_tile<F: LinkFormat>(
    format: &F,
    links: &[u32],
    schedule: &mut Schedule,
    rows: &mut [u32; LANES],
    tile: &mut [F::Token; TILE],
) {
    for step in (0..LINE).rev() {
        prefetch(tile, (step * LANES).wrapping_sub(TILE));
        // Left to itself, the compiler would store each row twice.
        let rows = core::hint::black_box(&mut *rows);
        // Written out, each lane has its row and its tokens at fixed offsets.
        macro_rules! step {
            ($($lane:literal)*) => {$(
                let link = match links.get(rows[$lane] as usize) {
                    Some(&link) => link,
                    None => schedule.change_piece(links, $lane, rows[$lane], step),
                };
                (tile[$lane * LINE + step], rows[$lane]) = format.follow(link);
                prefetch(links, rows[$lane] as usize);
            )*};
        }
        step!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        step!(16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
    }
}
