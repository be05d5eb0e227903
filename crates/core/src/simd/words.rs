//! The operations on 64-bit words that sorting needs.

/// Vectors of 64-bit words, for partitioning. Words that are compared are below `1 << 63`.
pub trait Words: Copy {
    type Vector: Copy;
    const LANES: usize;

    fn load(self, words: &[u64], at: usize) -> Self::Vector;

    fn store(self, vector: Self::Vector, words: &mut [u64], at: usize);

    /// Bit `i` says that lane `i` is below `bound`.
    fn below(self, vector: Self::Vector, bound: u64) -> u8;

    /// Moves the lanes in `mask` to the front, and the others behind them.
    fn chosen_first(self, vector: Self::Vector, mask: u8) -> Self::Vector;
}

/// Words below this go through [`Comparators`] unchanged. The others stay at least as great as this.
pub const SORTABLE: u64 = 7 << 60;

/// Rows of 64-bit words for a sorting network, in whatever form the CPU compares fastest.
pub trait Comparators: Copy {
    type Row: Copy;
    const WIDTH: usize;

    /// The words from `start` on, in any order. If there are too few, [`SORTABLE`] or more fills the
    /// other lanes.
    fn load_row(self, words: &[u64], start: usize) -> Self::Row;

    /// The first `WIDTH` words, each less `base` modulo `1 << 63`.
    fn load_row_less(self, words: &[u64], base: u64) -> Self::Row;

    /// Stores as many lanes as fit from `start` on. If not all do, it may spoil the last `WIDTH` words
    /// as far as they lie before `start`.
    fn store_row(self, row: Self::Row, words: &mut [u64], start: usize);

    /// The lesser and the greater of each lane.
    fn order(self, a: Self::Row, b: Self::Row) -> (Self::Row, Self::Row);

    /// Lane `i` meets lane `i ^ flip` of `other`. The lower-numbered one keeps the lesser word.
    fn order_across(self, row: Self::Row, other: Self::Row, flip: usize) -> Self::Row;

    /// Lanes of `a` and `b` in turn.
    fn interleave(self, a: Self::Row, b: Self::Row) -> (Self::Row, Self::Row);
}

/// Where there is no 64-bit integer minimum, words are compared as doubles, which are in the same order
/// while positive. Adding this makes them normal numbers, which no floating-point mode alters.
#[allow(dead_code, reason = "some targets have no vector kernels")]
pub const LEAST_NORMAL: u64 = f64::MIN_POSITIVE.to_bits();
/// The minimum with this, taken in signed 32-bit halves, keeps a word from becoming a NaN.
#[allow(dead_code, reason = "as above")]
pub const CEILING: u64 = SORTABLE | i32::MAX as u64;
