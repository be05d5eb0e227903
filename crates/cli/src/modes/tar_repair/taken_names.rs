//! Remembers, in fixed memory, the names of the members that have been written.

use std::collections::TryReserveError;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::member::Member;

/// The number of bits that are set for each name. In a filter of 8 MB that holds a million names,
/// about one lookup of a free name in 27 million finds it taken.
const BITS_PER_NAME: u64 = 8;

/// A Bloom filter. It never misses a name that is taken, and seldom reports a free name as taken.
pub struct TakenNames {
    bits: Vec<u8>,
    /// The members that have been inserted, and how many of them had a name that was taken.
    members: u64,
    repeats: u64,
}

impl TakenNames {
    pub fn new(len: usize) -> Result<Self, TryReserveError> {
        let mut bits = Vec::new();
        bits.try_reserve_exact(len)?;
        bits.resize(len, 0);
        Ok(Self { bits, members: 0, repeats: 0 })
    }

    /// Whether more than a quarter of the members repeat a name, as in an archive of appended
    /// backups.
    pub fn often_repeat(&self) -> bool {
        self.repeats > self.members / 4
    }

    pub fn insert(&mut self, member: &Member) {
        self.members += 1;
        self.repeats += u64::from(self.has(member, member.is_folder()));
        for (byte, bit) in self.places(&member.name, member.is_folder()) {
            self.bits[byte] |= bit;
        }
    }

    /// Whether a member of this name has been written. Only folders count if `is_folder` is true,
    /// and only other members if it is false.
    pub fn has(&self, member: &Member, is_folder: bool) -> bool {
        self.places(&member.name, is_folder).all(|(byte, bit)| self.bits[byte] & bit != 0)
    }

    fn places(&self, name: &[u8], is_folder: bool) -> impl Iterator<Item = (usize, u8)> + use<> {
        // For tar, `./a/b`, `/a//b` and `a/b/` all mean `a/b`.
        let parts = name.split(|&byte| byte == b'/').filter(|part| !matches!(part, [] | [b'.']));
        let mut hasher = DefaultHasher::new();
        parts.for_each(|part| part.hash(&mut hasher));
        is_folder.hash(&mut hasher);
        let len = self.bits.len() as u64;
        (0..BITS_PER_NAME).map(move |round| {
            hasher.write_u64(round);
            let hash = hasher.finish();
            ((hash / 8 % len) as usize, 1 << (hash % 8))
        })
    }
}
