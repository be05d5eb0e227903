//! Seeded inputs for the unit tests.

pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// SplitMix64, by Steele, Lea and Flood.
    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.word() % bound as u64) as usize
    }

    pub fn bytes(&mut self, len: usize, alphabet: usize) -> Vec<u8> {
        (0..len).map(|_| self.below(alphabet) as u8).collect()
    }

    /// Text made of runs, copies of its earlier parts and a few fresh bytes.
    pub fn repetitive(&mut self, len: usize, alphabet: usize) -> Vec<u8> {
        let mut text = self.bytes(1, alphabet);
        let longest = 1 + self.below(len);
        while text.len() < len {
            let (count, from) = (1 + self.below(longest), self.below(text.len()));
            match self.below(4) {
                0 => text.extend(self.bytes(count % 9, alphabet)),
                1 => text.extend(vec![self.below(alphabet) as u8; count % 300]),
                _ => (from..from + count).for_each(|at| text.push(text[at])),
            }
        }
        text.truncate(len);
        text
    }
}
