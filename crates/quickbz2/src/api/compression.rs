//! The choice of block size.

use crate::format::Level;

/// How to compress: a level from 1 to 9, which is the block size in units of 100,000 bytes.
///
/// Larger blocks give smaller output, and take more memory to write and to read. The default is 6.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Compression(u32);

impl Compression {
    /// The given level.
    ///
    /// # Panics
    /// If `level` is not from 1 to 9. [`try_new`](Self::try_new) does not panic.
    #[track_caller]
    pub const fn new(level: u32) -> Self {
        Self::try_new(level).expect("a bzip2 level must be from 1 to 9")
    }

    /// The given level, if it is from 1 to 9.
    pub const fn try_new(level: u32) -> Option<Self> {
        if matches!(level, 1..=9) { Some(Self(level)) } else { None }
    }

    /// Level 0, with which every encoder panics, as in the `bzip2` crate.
    #[deprecated = "the bzip2 format has no level 0"]
    pub fn none() -> Self {
        Self(0)
    }

    /// Level 1.
    pub const fn fast() -> Self {
        Self::new(1)
    }

    /// Level 9, which the `bzip2` program uses by default.
    pub const fn best() -> Self {
        Self::new(9)
    }

    /// The level as a number.
    pub const fn level(&self) -> u32 {
        self.0
    }

    pub(super) fn format_level(self) -> Level {
        Level::new(self.level() as i32).expect("the bzip2 format has no level 0")
    }
}

impl Default for Compression {
    fn default() -> Self {
        Self::new(6)
    }
}
