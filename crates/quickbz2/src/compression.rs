//! The choice of block size and mode.

use core::fmt;
use quickbz2_core::Level;
use quickbz2_core::Mode;

/// How to compress: a level from 1 to 9, which is the block size in units of 100,000 bytes.
///
/// Larger blocks give smaller output, and take more memory to write and to read. The default is 6.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Compression(u32);

/// The bit beside the level that asks for the dense mode.
const DENSE: u32 = 1 << 31;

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

    /// The same level in the dense mode, which takes many times as long for slightly smaller output.
    ///
    /// The output is one ordinary stream, and never larger than in the normal mode. Its bytes are
    /// not libbz2's, and may change between releases, but do not depend on threads or on the
    /// machine.
    ///
    /// ```
    /// use quickbz2::{Compression, compress, decompress};
    ///
    /// let data = b"Peter Piper picked a peck of pickled peppers";
    /// let packed = compress(data, Compression::best().dense(), 1);
    /// assert!(packed.len() < compress(data, Compression::best(), 1).len());
    /// assert_eq!(decompress(&packed, data.len(), 1)?, data);
    /// # Ok::<(), quickbz2::DecodeError>(())
    /// ```
    #[must_use]
    pub const fn dense(self) -> Self {
        Self(self.0 | DENSE)
    }

    /// The level as a number.
    pub const fn level(&self) -> u32 {
        self.0 & !DENSE
    }

    pub(crate) fn mode(self) -> Mode {
        if self.0 & DENSE == 0 { Mode::Normal } else { Mode::Dense }
    }

    pub(crate) fn format_level(self) -> Level {
        Level::new(self.level() as i32).expect("the bzip2 format has no level 0")
    }
}

impl fmt::Debug for Compression {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut tuple = formatter.debug_tuple("Compression");
        tuple.field(&self.level());
        if self.mode() == Mode::Dense {
            tuple.field(&Mode::Dense);
        }
        tuple.finish()
    }
}

impl Default for Compression {
    fn default() -> Self {
        Self::new(6)
    }
}
