//! Gives each short row a link: the short row that it leads to, and the number of its word.
//!
//! Each byte value has a list of towers. The short rows that end in that byte are assigned to those
//! towers in order, and use up one tower's width before the next. Within a run and a tower the
//! links go up by 1, so they are written a vector at a time, as a ramp.

use super::strips::Run;
use super::towers::{NO_TOWER, Tower, Towers};
use crate::decode::inverse_bwt::walk::{self, LinkFormat};
use crate::simd::{Simd, prefetch, rarely, window_mut};
use core::array::from_fn;

/// Links that are written at once. Nineteen runs in twenty need no more.
const RAMP: usize = 16;
/// A run of more than `RAMP` rows gets so many further ramps at a time. One round of them is enough
/// unless the run is long enough to be a strip.
const MORE_RAMPS: usize = 3;
/// Links that may be spoilt past the last row.
pub const SLACK: usize = (1 + MORE_RAMPS) * RAMP;
/// How far ahead of the writing the links' memory is fetched.
const FETCH_AHEAD: usize = 512;

/// A link holds the next short row in its low `row_bits` bits, and a word's number above them. The
/// walk records a link's upper 16 bits as its token, which may include some bits of the row.
#[derive(Clone, Copy)]
pub struct WordLinks {
    row_bits: u32,
}

impl WordLinks {
    pub fn new(max_rows: usize) -> Self {
        Self { row_bits: walk::row_numbers(max_rows).next_power_of_two().ilog2().max(u16::BITS) }
    }

    /// How many words a link can name.
    pub fn words(self) -> usize {
        1 << (u32::BITS - self.row_bits)
    }

    pub fn word(self, link: u32) -> usize {
        (link >> self.row_bits) as usize
    }

    #[inline(always)]
    pub fn word_of_token(self, token: u16) -> u16 {
        token >> (self.row_bits % u16::BITS)
    }

    /// The link of a tower's first row.
    #[inline(always)]
    fn first_link(self, tower: Tower) -> u32 {
        u32::from(tower.word) << self.row_bits | tower.row
    }
}

impl LinkFormat for WordLinks {
    type Token = u16;

    #[inline(always)]
    fn follow(&self, link: u32) -> (u16, u32) {
        ((link >> u16::BITS) as u16, link & ((1 << self.row_bits) - 1))
    }
}

/// How far each byte's runs have filled its towers.
struct Cursors {
    links: [u32; 256],
    /// The link after the last one of the tower that is being filled.
    ends: [u32; 256],
    next_towers: [u16; 256],
}

impl Cursors {
    /// Moves `byte` on to its next tower.
    #[inline(always)]
    fn advance(&mut self, format: WordLinks, towers: &[Tower], byte: usize) {
        let tower = towers[usize::from(self.next_towers[byte])];
        let link = format.first_link(tower);
        (self.links[byte], self.ends[byte], self.next_towers[byte]) =
            (link, link + tower.width, tower.next);
        // Left to itself, the compiler would store the end after every run.
        core::hint::black_box(self);
    }
}

struct RampWriter<'a> {
    links: &'a mut [u32],
    /// The links that are written.
    len: usize,
    /// 0, 1, 2 and so on.
    ramp: &'a [u32; RAMP],
}

impl RampWriter<'_> {
    #[inline(always)]
    fn write_ramp(&mut self, first: u32, done: usize) {
        let (first, ramp) = (first.wrapping_add(done as u32), *self.ramp);
        *window_mut::<u32, RAMP>(self.links, self.len + done) =
            from_fn(|nth| first.wrapping_add(ramp[nth]));
    }

    /// Appends `count` links that go up from `first`.
    #[inline(always)]
    fn append(&mut self, first: u32, count: u32) {
        self.write_ramp(first, 0);
        let mut done = RAMP;
        while done < count as usize {
            rarely();
            for _ in 0..MORE_RAMPS {
                self.write_ramp(first, done);
                done += RAMP;
            }
        }
        self.len += count as usize;
    }

    #[inline(always)]
    fn add_run(&mut self, format: WordLinks, towers: &[Tower], cursors: &mut Cursors, run: Run) {
        let (byte, mut len) = (usize::from(run.byte()), run.len());
        while len > cursors.ends[byte] - cursors.links[byte] {
            rarely();
            let room = cursors.ends[byte] - cursors.links[byte];
            self.append(cursors.links[byte], room);
            len -= room;
            cursors.advance(format, towers, byte);
        }
        let link = cursors.links[byte];
        cursors.links[byte] += len;
        self.append(link, len);
    }
}

#[inline(always)]
fn write_on(_: impl Simd, format: WordLinks, towers: &Towers, runs: &[Run], links: &mut [u32]) {
    // Left to itself, the compiler would write some links of a ramp one by one.
    let ramp = &core::hint::black_box(from_fn(|nth| nth as u32));
    let mut writer = RampWriter { links, len: 0, ramp };
    let mut cursors = Cursors { links: [0; 256], ends: [0; 256], next_towers: towers.firsts };
    let (cuts, rows, towers) = (&towers.cuts[..towers.cut_count], towers.rows, &*towers.towers);
    for &run in runs {
        prefetch(writer.links, writer.len + FETCH_AHEAD);
        writer.add_run(format, towers, &mut cursors, run);
    }
    for &(mut number) in cuts {
        while number != NO_TOWER {
            let tower = towers[usize::from(number)];
            writer.append(format.first_link(tower), tower.width);
            number = tower.next;
        }
    }
    debug_assert_eq!(writer.len, rows);
}

per_tier! {
    /// Writes the links of the short rows of `runs`, and then those of the cuts' extra rows.
    pub fn write(format: WordLinks, towers: &Towers, runs: &[Run], links: &mut [u32]) = write_on
}
