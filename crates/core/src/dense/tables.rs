//! A search for a block's Huffman tables and selectors, which starts from stock's and keeps the
//! cheapest that it meets.
//!
//! A round gives each group a table, and then fits each table to its groups, as in k-means. That
//! soon sticks, mostly because lengths are whole bits. So the search anneals from fractional lengths
//! to whole ones, and then shakes its best result, again and again.

use super::lengths;
use super::selectors::{self, BIT, Costs, Lanes};
use super::{LOG_ONE, log2};
use crate::encode::{MAX_LENGTH, Tables};
use crate::format::{GROUP_SIZE, MAX_SELECTORS, MAX_SYMBOLS, MAX_TABLES, MIN_TABLES, RUN_B};
use crate::memory::plain_struct;

#[derive(Clone, Copy)]
pub enum Effort {
    /// Enough to compare one way to cut a text with another.
    Estimate,
    /// So much work, counted in groups priced. It begins as `Estimate` does, so it never does worse.
    Full { work: usize },
}

const LAST_SYMBOL: u16 = MAX_SYMBOLS as u16 - 1;
/// A blend of so many parts prices symbols by whole lengths alone, and one of 0 by fractional ones.
const WHOLE: u32 = 16;
/// The rounds of an annealing from a seed, and of one after a shake.
const SEED_ROUNDS: u32 = 16;
const SHAKE_ROUNDS: u32 = 8;
/// The most rounds of a descent, and of an estimate's.
const DESCENT_ROUNDS: u32 = 5;
const ESTIMATE_ROUNDS: u32 = 2;
/// A shake takes up to so many 256ths off each weight of a table.
const JITTER: usize = 96;
/// More attempts find next to nothing, even where they are cheap.
const MAX_ATTEMPTS: usize = 200;

plain_struct! {
    pub struct SearchScratch {
        costs: Costs,
        frequencies: [[u32; MAX_SYMBOLS]; MAX_TABLES],
        weights: [u32; MAX_SYMBOLS],
        tree: lengths::Tree,
        lengths: [[u8; MAX_SYMBOLS]; MAX_TABLES],
        links: [Lanes; MAX_SELECTORS],
        selectors: [u8; MAX_SELECTORS.next_multiple_of(4)],
    }
}

struct Search<'a> {
    symbols: &'a [u16],
    alphabet: usize,
    /// The present state. Its frequencies always agree with its selectors.
    now: &'a mut SearchScratch,
    count: usize,
    best_tables: &'a mut Tables,
    best_selectors: &'a mut [u8],
    best_cost: u32,
    random: u32,
    work: usize,
}

impl<'a> Search<'a> {
    fn below(&mut self, limit: usize) -> usize {
        self.random = self.random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        ((self.random >> 16) as usize * limit) >> 16
    }

    fn groups(&self) -> usize {
        self.best_selectors.len()
    }

    fn group(&self, index: usize) -> &'a [u16] {
        let rest = &self.symbols[index * GROUP_SIZE..];
        &rest[..rest.len().min(GROUP_SIZE)]
    }

    #[inline(always)]
    fn select(&mut self, group: usize, table: u8) {
        if self.now.selectors[group] != table {
            self.move_group(group, table);
        }
    }

    #[inline(never)]
    fn move_group(&mut self, group: usize, table: u8) {
        let old = core::mem::replace(&mut self.now.selectors[group], table);
        for &symbol in self.group(group) {
            self.now.frequencies[usize::from(old)][usize::from(symbol)] -= 1;
            self.now.frequencies[usize::from(table)][usize::from(symbol)] += 1;
        }
    }

    /// Gives each group a table by the present costs.
    #[inline(never)]
    fn assign(&mut self) {
        // Fitting a symbol takes about half as long as pricing a group.
        self.work += self.groups() + self.count * self.alphabet / 2 + 1;
        let SearchScratch { costs, links, .. } = self.now;
        let mut table = selectors::shortest_path(self.symbols, costs, self.count, links);
        for group in (0..self.groups()).rev() {
            self.select(group, table);
            table = selectors::previous(&self.now.links[group], table);
        }
    }

    /// Sets one table's lengths and costs from its frequencies, each scaled at random by up to
    /// `jitter` 256ths.
    #[inline(never)]
    fn fit_table(&mut self, table: usize, blend: u32, jitter: usize) {
        lengths::smooth(&self.now.frequencies[table], &mut self.now.weights[..self.alphabet]);
        for symbol in (0..self.alphabet).take_while(|_| jitter > 0) {
            let loss = self.below(jitter) as u32;
            self.now.weights[symbol] -= self.now.weights[symbol] / 256 * loss;
        }
        let SearchScratch { costs, weights, tree, lengths, .. } = self.now;
        let weights = &weights[..self.alphabet];
        lengths::huffman(weights, &mut lengths[table], tree);
        let total = log2(weights.iter().sum());
        for ((&weight, &length), costs) in weights.iter().zip(&lengths[table]).zip(costs) {
            let ideal =
                total.saturating_sub(log2(weight)).clamp(LOG_ONE, u32::from(MAX_LENGTH) * LOG_ONE);
            let cost = blend * u32::from(length) * LOG_ONE + (WHOLE - blend) * ideal;
            costs[table] = (cost / (WHOLE * LOG_ONE / BIT as u32)) as i16;
        }
    }

    fn fit(&mut self, blend: u32) {
        (0..self.count).for_each(|table| self.fit_table(table, blend, 0));
    }

    /// Gives the present cost, and keeps the present state if that is the least so far.
    #[inline(never)]
    fn record(&mut self) -> u32 {
        let selectors = &self.now.selectors[..self.groups()];
        let tables = self.now.frequencies.iter().zip(&self.now.lengths).take(self.count);
        let cost = tables.fold(selectors::cost(selectors), |sum, (frequencies, lengths)| {
            sum + lengths::cost(frequencies, &lengths[..self.alphabet])
        });
        if cost < self.best_cost {
            (self.best_cost, self.best_tables.count) = (cost, self.count);
            self.best_tables.lengths = self.now.lengths;
            self.best_selectors.copy_from_slice(selectors);
        }
        cost
    }

    #[inline(never)]
    fn return_to_best(&mut self) {
        self.count = self.best_tables.count;
        (0..self.groups()).for_each(|group| self.select(group, self.best_selectors[group]));
    }

    /// Runs rounds for as long as, at the last one's pace, those that are left could beat the best.
    #[inline(never)]
    fn descend(&mut self, rounds: u32) {
        let mut previous = u32::MAX;
        for left in (0..=rounds).rev() {
            self.fit(WHOLE);
            let cost = self.record();
            let pace = previous.saturating_sub(cost);
            if pace.saturating_mul(left) <= cost - self.best_cost {
                break;
            }
            previous = cost;
            self.assign();
        }
    }

    #[inline(never)]
    fn anneal(&mut self, rounds: u32) {
        for round in 0..rounds {
            self.fit(WHOLE * round / rounds);
            self.assign();
        }
        self.descend(DESCENT_ROUNDS);
    }

    /// Gives the groups of a table to the others, and frees the last number.
    #[inline(never)]
    fn drop_table(&mut self, table: usize) {
        self.fit(WHOLE);
        self.count -= 1;
        self.now.costs.iter_mut().for_each(|costs| costs[table] = costs[self.count]);
        self.assign();
    }

    /// How often a table's groups have the symbols from `first` to `last`.
    #[inline(never)]
    fn uses(&self, table: usize, first: u16, last: u16) -> u32 {
        self.now.frequencies[table][first.into()..=last.into()].iter().sum()
    }

    /// Moves those of a table's groups to a new one that have more than its share of some symbols.
    #[inline(never)]
    fn split_table(&mut self, table: usize, first: u16, last: u16) {
        let (total, share) = (self.uses(table, 0, LAST_SYMBOL), self.uses(table, first, last));
        for group in 0..self.groups() {
            if usize::from(self.now.selectors[group]) == table
                && among(self.group(group), first, last) as u32 * total > share * GROUP_SIZE as u32
            {
                self.select(group, self.count as u8);
            }
        }
        self.count += 1;
    }

    /// Replaces one table of the best state by half of another.
    #[inline(never)]
    fn shake_groups(&mut self) {
        self.return_to_best();
        if self.count == MAX_TABLES {
            let table = self.below(self.count);
            self.drop_table(table);
        }
        // The first few symbols are the most frequent, and say most about a group.
        let (table, first) = (self.below(self.count), self.below(4) as u16);
        let last = first + self.below(2 * usize::from(first) + 2) as u16;
        self.split_table(table, first, last);
        self.anneal(SHAKE_ROUNDS);
    }

    /// Rounds some of the best state's lengths another way.
    #[inline(never)]
    fn shake_lengths(&mut self) {
        self.return_to_best();
        self.fit(WHOLE);
        for _ in 0..2 {
            let table = self.below(self.count);
            self.fit_table(table, WHOLE, JITTER);
        }
        self.assign();
        self.descend(DESCENT_ROUNDS);
    }

    /// Drops tables for as long as that pays.
    #[inline(never)]
    fn thin_out(&mut self, rounds: u32) {
        self.return_to_best();
        while self.count > MIN_TABLES && self.count == self.best_tables.count {
            let least_used = (0..self.count).min_by_key(|&table| self.uses(table, 0, LAST_SYMBOL));
            self.drop_table(least_used.unwrap_or(0));
            self.descend(rounds);
        }
    }

    /// Starts afresh, with the tables that `table_of` gives the groups.
    #[inline(never)]
    fn seed(&mut self, count: usize, table_of: &dyn Fn(usize, &[u16]) -> usize) {
        self.count = count;
        for group in 0..self.groups() {
            self.select(group, table_of(group, self.group(group)).min(count - 1) as u8);
        }
    }
}

/// How many of a group's symbols are from `first` to `last`.
#[inline(never)]
fn among(group: &[u16], first: u16, last: u16) -> usize {
    group
        .iter()
        .fold(0u16, |count, symbol| count + u16::from((first..=last).contains(symbol)))
        .into()
}

/// Replaces the tables and selectors of `symbols` by cheaper ones, if it finds any.
#[inline(never)]
pub fn improve(
    effort: Effort,
    symbols: &[u16],
    selectors: &mut [u8],
    tables: &mut Tables,
    now: &mut SearchScratch,
) {
    let (groups, count) = (selectors.len(), tables.count);
    now.lengths = tables.lengths;
    now.selectors[..groups].copy_from_slice(selectors);
    now.frequencies.as_flattened_mut().fill(0);
    for (group, &table) in symbols.chunks(GROUP_SIZE).zip(&*selectors) {
        group
            .iter()
            .for_each(|&symbol| now.frequencies[usize::from(table)][usize::from(symbol)] += 1);
    }
    let mut search = Search {
        symbols,
        alphabet: tables.alphabet,
        now,
        count,
        best_tables: tables,
        best_selectors: selectors,
        best_cost: u32::MAX,
        random: 0,
        work: 0,
    };
    search.record();
    search.descend(ESTIMATE_ROUNDS);
    search.thin_out(1);
    let Effort::Full { work } = effort else { return };

    // Noise needs one table, and the format two.
    search.seed(MIN_TABLES, &|_, _| 0);
    search.descend(ESTIMATE_ROUNDS);
    search.thin_out(DESCENT_ROUNDS);
    for attempt in 0..MAX_ATTEMPTS {
        match attempt {
            0 => search.return_to_best(),
            1 => search.seed(count, &|index, _| count * index / groups),
            // Runs seldom make up more than four fifths of a group.
            2 => search
                .seed(count, &|_, group| count * among(group, 0, RUN_B) / (GROUP_SIZE * 4 / 5)),
            _ if attempt % 2 == 0 => search.shake_lengths(),
            _ => search.shake_groups(),
        }
        if attempt < 3 {
            search.anneal(SEED_ROUNDS);
        }
        if search.work >= work {
            break;
        }
    }
    search.thin_out(DESCENT_ROUNDS);
}
