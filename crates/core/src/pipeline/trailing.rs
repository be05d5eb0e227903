//! The rule for bytes that follow the last stream.
//!
//! A stream whose header is damaged looks like trailing garbage, and so does all that follows it.
//! Ignoring such bytes would lose their data in silence. So they are searched for a block magic.

use crate::blocks::MagicWindow;
use crate::cpu::Tier;
use crate::decode::Error;
use crate::decode::magic::Magic;

/// What a decoder does with bytes that follow a stream and do not begin like another.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
#[non_exhaustive]
pub enum Trailing {
    /// It ends at once and leaves them unread, as the `bzip2` program does.
    #[default]
    Unread,
    /// It reads them to the end of the input. They are damage if they hold a block magic.
    Searched,
    /// As `Searched`, and a header that no block follows counts as trailing bytes too, as it does
    /// for Python's `bz2` module.
    SearchedLeniently,
}

pub struct TrailingSearch {
    window: MagicWindow,
    has_found_block: bool,
}

impl TrailingSearch {
    /// For trailing bytes that begin at `offset`.
    pub fn new(tier: Tier, offset: u64) -> Self {
        Self { window: MagicWindow::new(tier, offset), has_found_block: false }
    }

    /// The byte after the last one that it has taken.
    pub fn position(&self) -> u64 {
        self.window.view().end()
    }

    /// Takes all of `input`, unless it fails. Once it has found a block magic, every call fails.
    pub fn take(&mut self, input: &mut &[u8]) -> Result<(), Error> {
        while !self.has_found_block {
            let Some((_, magic)) = self.window.next_in(input)? else { return Ok(()) };
            self.has_found_block = magic == Magic::Block;
        }
        Err(Error::Corrupt)
    }
}
