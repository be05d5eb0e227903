//! Selectors that count their own cost. A selector is written as its table's place in a
//! move-to-front list, in one to six bits, so a change of table must save more than that.
//!
//! This is the Viterbi algorithm with a state for each table. The true state is the whole list, so
//! each state carries the list of the best path that leads to it. All tables are priced at once, in
//! the lanes of a vector. The steps are functions from memory to memory, and out of line, because
//! only then does the compiler keep the lanes together.

use crate::format::{GROUP_SIZE, MAX_TABLES};
use core::array::from_fn;

/// Costs are in these parts of a bit. A group of the longest codes fits in an `i16`.
pub const BIT: i16 = 32;
const LANES: usize = 8;
/// A value for each table.
pub type Lanes = [i16; LANES];
/// Each symbol's cost. The size makes any index safe.
pub type Costs = [Lanes; 512];

/// While paths are compared, the low bits of a cost name the state that it comes from.
const STATE_BITS: u32 = LANES.ilog2();
/// What a selector costs for each place that its table is from the front, in that form.
const PLACE: i16 = BIT << STATE_BITS;
/// No path survives that is so far behind the best.
const HOPELESS: i16 = 64 * BIT;

/// The bits that `selectors` are written in.
pub fn cost(selectors: &[u8]) -> u32 {
    const ONES: u64 = u64::MAX / 255;
    // A byte for each table holds its place.
    let (mut places, mut bits) = (u64::from_le_bytes(from_fn(|table| table as u8)), 0);
    for &table in selectors {
        let shift = 8 * u32::from(table);
        let place = places >> shift & 255;
        let are_before = (ONES * (place + 127) - places) >> 7 & ONES;
        places = places + are_before - (place << shift);
        bits += place as u32 + 1;
    }
    bits
}

/// Each table's place in the list of the best path that ends in each table, in units of `PLACE`.
type Lists = [Lanes; LANES];

/// The best path so far that ends in each table.
#[repr(align(16))]
struct Paths {
    /// How much more it costs than the best of all, above its `STATE_BITS`.
    behind: Lanes,
    /// The same with the next group's selector, above the state that it comes from.
    links: Lanes,
    /// What the next group costs.
    prices: Lanes,
    /// The least that a group can cost, which bars the tables that are not in use.
    floor: Lanes,
}

impl Paths {
    #[inline(never)]
    fn link(&mut self, lists: &Lists) {
        let mut links = [i16::MAX; LANES];
        for (&so_far, list) in self.behind.iter().zip(&lists[..MAX_TABLES]) {
            links = from_fn(|table| links[table].min(so_far + list[table]));
        }
        self.links = links;
    }

    #[inline(never)]
    fn price(&mut self, group: &[u16; GROUP_SIZE], costs: &Costs) {
        let mut sums = [0i16; LANES];
        for &symbol in group {
            let cost = costs[usize::from(symbol) % costs.len()];
            sums = from_fn(|table| sums[table].wrapping_add(cost[table]));
        }
        self.prices = sums;
    }

    #[inline(never)]
    fn move_to_front(&self, old: &Lists, new: &mut Lists) {
        for table in 0..MAX_TABLES {
            let list = &old[usize::from(previous(&self.links, table as u8))];
            let place = list[table];
            new[table] = list.map(|other| {
                (other + (PLACE & -i16::from(other < place))) & -i16::from(other != place)
            });
        }
    }

    #[inline(never)]
    fn extend(&mut self) {
        let Self { links, prices, floor, .. } = self;
        let totals: Lanes =
            from_fn(|table| (prices[table] + (links[table] >> STATE_BITS)).max(floor[table]));
        let least = totals.into_iter().fold(i16::MAX, i16::min);
        self.behind =
            from_fn(|table| (totals[table] - least).min(HOPELESS) << STATE_BITS | table as i16);
    }
}

/// The table of the group before, on the best path through `table` in the group that has `links`.
pub fn previous(links: &Lanes, table: u8) -> u8 {
    links[usize::from(table) % LANES] as u8 % LANES as u8
}

/// Finds the cheapest path through the first `tables` tables, and gives the last group's table.
/// The links lead back from there.
#[inline(never)]
pub fn shortest_path(symbols: &[u16], costs: &Costs, tables: usize, links: &mut [Lanes]) -> u8 {
    let mut paths = Paths {
        behind: from_fn(|table| table as i16),
        links: [0; LANES],
        prices: [0; LANES],
        floor: from_fn(|table| if table < tables { 0 } else { i16::MAX }),
    };
    let mut lists = [[from_fn(|table| table as i16 * PLACE); LANES]; 2];
    let [mut old, mut new] = lists.each_mut();
    let (groups, rest) = symbols.as_chunks();
    // A symbol beyond the alphabet costs nothing.
    let mut last = [u16::MAX; GROUP_SIZE];
    last[..rest.len()].copy_from_slice(rest);
    for (index, links) in links[..symbols.len().div_ceil(GROUP_SIZE)].iter_mut().enumerate() {
        paths.link(old);
        paths.price(groups.get(index).unwrap_or(&last), costs);
        paths.move_to_front(old, new);
        paths.extend();
        (*links, old, new) = (paths.links, new, old);
    }
    paths.behind.into_iter().fold(i16::MAX, i16::min) as u8
}
