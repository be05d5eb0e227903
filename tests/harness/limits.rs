//! The memory that stock needs.

/// A fixed part, and a multiple of the block size in tenths.
#[derive(Clone, Copy)]
pub struct Limit(pub usize, pub usize);

/// This is our limit too.
pub const ENCODER: Limit = Limit(400_000, 80);
pub const STOCK_DECODER: Limit = Limit(100_000, 40);

impl Limit {
    pub fn at(self, level: i32) -> usize {
        self.0 + self.1 * level as usize * 10_000
    }

    /// At the level in this stream's header, which may be damaged or cut.
    pub fn for_stream(self, packed: &[u8]) -> usize {
        self.at(packed.get(3).map_or(1, |digit| digit.wrapping_sub(b'0').min(9)).into())
    }
}
