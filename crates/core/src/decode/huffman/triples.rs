//! Reads up to three Huffman codes with one look-up. If `10` is the code of 3 and `00` that of RUNA,
//! every entry that begins `10 00 10` holds 3 RUNA 3, and a step of three symbols and six bits.
//!
//! Each look-up must wait for the length that the one before it gave. So the lengths have a small
//! table of their own, and nothing else is done here: symbols are only stored, a byte each.

use super::code::{Code, Codeword};
use crate::cpu::Tier;
use crate::decode::Reader;
use crate::format::MAX_TABLES;
use crate::memory::plain_struct;
use crate::simd::{Simd, window, window_mut};

/// With more, the tables cost more in building and in cache misses than they save.
const BITS: u32 = 11;
const SIZE: usize = 1 << BITS;
/// Look-ups between refills. They leave enough of a word for the next one, which so need not wait
/// for the refill.
const LOOK_UPS: u32 = u64::BITS / BITS - 1;
const _: () = assert!(LOOK_UPS * BITS <= Reader::REFILLED);
/// Entries that are built at once, and may be spoilt past a table's end.
const WIDTH: usize = 8;
/// A step is a count of symbols above their total length, where a shift finds it without masking.
const COUNT_SHIFT: u32 = 6;
/// Symbols that can be read at once.
pub const CAPACITY: usize = 4096;

/// Up to three symbols, the first one lowest, and then their step.
type Entries = [u32; SIZE + WIDTH];
const STEP_SHIFT: u32 = 24;

plain_struct! {
    pub struct Triples {
        /// 0 where the first code is too long, or its symbol is not one that fits a byte. It comes
        /// first because a load with no offset is a cycle faster on some CPUs.
        steps: [u8; SIZE],
        entries: Entries,
        lengths: [u8; 256],
    }
}

plain_struct! {
    pub struct Memory {
        pub tables: [Triples; MAX_TABLES],
        /// A whole entry is stored each time, so there is room for one more.
        pub symbols: [u8; CAPACITY + 4],
        /// Tables of none, one and two symbols, for each smaller number of bits: at `1 << bits`.
        layers: [Entries; 3],
    }
}

#[inline(always)]
fn prepend_on(_: impl Simd, table: &Code, bits: u32, rests: &Entries, entries: &mut [u32]) {
    let mut filled = 0;
    for length in 1..=bits {
        let span = 1 << (bits - length);
        for &symbol in table.symbols_of(length).iter().take(((1 << bits) - filled) / span) {
            let first = (1 << COUNT_SHIFT | length) << STEP_SHIFT | u32::from(symbol);
            let keep = if table.fits_byte(symbol) { u32::MAX } else { 0 };
            let mut done = 0;
            while done < span {
                // The rest's two symbols move up a byte, and its step is added to the first one's.
                // Lanes past the span hold any bits, and are written over later.
                let join =
                    |rest| u32::wrapping_add(rest & 0xFF00_0000 | (rest & 0xFFFF) << 8, first);
                *window_mut::<u32, WIDTH>(entries, filled + done) =
                    window(rests, span + done).map(|rest| join(rest) & keep);
                // Left to itself, the compiler makes this short loop slow to enter.
                done = core::hint::black_box(done + WIDTH);
            }
            filled += span;
        }
    }
    entries[filled..1 << bits].fill(0);
}

per_tier! {
    /// Fills a table of `bits` bits with each first symbol, followed by what `rests` has for the
    /// bits left.
    fn prepend(table: &Code, bits: u32, rests: &Entries, entries: &mut [u32])
        = prepend_on, up_to = avx2
}

pub fn build(tier: Tier, tables: &[Code], memory: &mut Memory) {
    let [none, one, two] = &mut memory.layers;
    none.fill(0);
    for (table, triples) in tables.iter().zip(&mut memory.tables) {
        let shortest = (1..BITS).find(|&length| !table.symbols_of(length).is_empty());
        let shortest = shortest.unwrap_or(BITS);
        for bits in 0..(BITS + 1).saturating_sub(2 * shortest) {
            prepend(tier, table, bits, none, &mut one[1 << bits..]);
        }
        for bits in 0..=BITS - shortest {
            prepend(tier, table, bits, one, &mut two[1 << bits..]);
        }
        prepend(tier, table, BITS, two, &mut triples.entries);
        for (step, entry) in triples.steps.iter_mut().zip(&triples.entries) {
            *step = (entry >> STEP_SHIFT) as u8;
        }
        for length in shortest..=BITS {
            for &symbol in table.symbols_of(length).iter().filter(|&&symbol| symbol < 256) {
                triples.lengths[usize::from(symbol)] = length as u8;
            }
        }
    }
}

impl Triples {
    /// Reads symbols into `symbols[len..end]`, and says how far it came. It stops early near the
    /// input's end, and at any code that does not give a byte.
    #[inline(always)]
    pub fn read(
        &self,
        table: &Code,
        input: &mut Reader,
        symbols: &mut [u8; CAPACITY + 4],
        mut len: usize,
        end: usize,
    ) -> usize {
        const LENGTH: usize = (1 << COUNT_SHIFT) - 1;
        // With this, the test for the group's end also checks the store.
        assert!(len < end && end <= CAPACITY);
        if !input.refill_fast() {
            return len;
        }
        let mut index = (input.peek() >> (64 - BITS)) as usize;
        loop {
            // The sum of the steps, on top of `len`.
            let (mut bits, mut total, mut step) = (input.peek(), len << COUNT_SHIFT, 0);
            for _ in 0..LOOK_UPS {
                step = usize::from(self.steps[index]);
                let entry = self.entries[index];
                *window_mut(symbols, len) = entry.to_le_bytes();
                (bits, total) = (bits.wrapping_shl(step as u32), total + step);
                (index, len) = ((bits >> (64 - BITS)) as usize, total >> COUNT_SHIFT);
                if len >= end {
                    // Up to two symbols belong to the next group.
                    let length = |back: usize| {
                        let nth =
                            (entry >> (STEP_SHIFT + COUNT_SHIFT)).wrapping_sub(back as u32) % 4;
                        let length = self.lengths[usize::from((entry >> (8 * nth)) as u8)];
                        u32::from(length) * u32::from(len >= end + back)
                    };
                    input.skip((total & LENGTH) as u32 - length(1) - length(2));
                    return end;
                }
            }
            input.skip((total & LENGTH) as u32);
            if !input.refill_fast() {
                return len;
            }
            // A step of 0 goes nowhere, so it is enough to look at the last one.
            if step == 0 {
                let long = table.search::<{ BITS as usize }>(input.peek());
                let Some(Codeword { symbol, length }) =
                    long.filter(|long| table.fits_byte(long.symbol))
                else {
                    return len;
                };
                input.skip(length);
                index = (input.peek() >> (64 - BITS)) as usize;
                symbols[len] = symbol as u8;
                len += 1;
                if len >= end || !input.refill_fast() {
                    return len;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::{Arena, Buffer, Heap};
    use crate::test_data::Random;

    #[test]
    fn reads_what_single_look_ups_do_even_in_dirty_memory() {
        let (mut random, mut total) = (Random::new(11), 0);
        let mut buffer = Buffer::new(Heap::GLOBAL, [1 << 18]).unwrap();
        let dirty = buffer.prefix(0, 1 << 18);
        for _ in 0..500 {
            dirty.fill(0xFE);
            let mut arena = Arena(dirty);
            let (tables, memory): (&mut [Code], &mut Memory) = (arena.take(1), arena.take_one());
            let (shortest, spread) = (1 + random.below(10), 1 + random.below(10));
            let lengths = random.bytes(258, spread).into_iter().map(|more| shortest as u8 + more);
            tables[0].build(&lengths.take(3 + random.below(256)).collect::<Vec<u8>>());
            let (input, end) = (random.bytes(200, 256), 1 + random.below(50));

            let (mut wanted, mut single) = (Vec::new(), Reader::at(&input, 0));
            single.refill();
            while let Some(code) = tables[0].look_up(single.peek())
                && tables[0].fits_byte(code.symbol)
                && wanted.len() < end
            {
                wanted.push(code.symbol as u8);
                single.skip(code.length);
                single.refill();
            }
            total += wanted.len();
            for tier in Tier::all() {
                build(tier, tables, memory);
                let (mut reader, symbols) = (Reader::at(&input, 0), &mut memory.symbols);
                let len = memory.tables[0].read(&tables[0], &mut reader, symbols, 0, end);
                assert_eq!((&symbols[..len], reader.position()), (&wanted[..], single.position()));
            }
        }
        assert!(total > 5000);
    }
}
