//! The rule for bytes that follow the last stream.
//!
//! A stream whose header is damaged looks like trailing garbage, and so does all that follows it.
//! Ignoring such bytes would lose their data in silence. So they are searched for a block magic.

use crate::blocks::MagicWindow;
use crate::cpu::Tier;
use crate::decode::Error;
use crate::decode::magic::Magic;
use crate::format::has_header;

/// What a decoder does with bytes that follow a stream and do not begin like another.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
#[non_exhaustive]
pub enum Trailing {
    /// The decoder ends at once and leaves the bytes unread, as the `bzip2` program does.
    #[default]
    Unread,
    /// The decoder reads them to the end of the input. They are damage if they hold a block magic.
    Searched,
    /// As `Searched`, and a header that no magic of either kind follows counts as trailing bytes
    /// too, as it does for Python's `bz2` module.
    SearchedLeniently,
}

pub struct TrailingSearch {
    window: MagicWindow,
    /// Whether the bytes begin with a whole stream header. If so, an end magic is damage too: it
    /// shows a stream whose only block has lost its own magic.
    has_header: bool,
    has_found_damage: bool,
}

impl TrailingSearch {
    /// Makes a search of trailing bytes that begin at `offset` with the bytes `start`.
    pub fn new(tier: Tier, offset: u64, start: &[u8]) -> Self {
        let has_header = has_header(start) == Some(true);
        Self { window: MagicWindow::new(tier, offset), has_header, has_found_damage: false }
    }

    /// The byte after the last one that the search has taken.
    pub fn position(&self) -> u64 {
        self.window.view().end()
    }

    /// Takes all of `input`, unless it fails. Once it has found damage, every call fails.
    pub fn take(&mut self, input: &mut &[u8]) -> Result<(), Error> {
        while !self.has_found_damage {
            let Some((_, magic)) = self.window.next_in(input)? else { return Ok(()) };
            self.has_found_damage = magic == Magic::Block || self.has_header;
        }
        Err(Error::Corrupt)
    }
}
