//! The rule for bytes that follow the last stream.
//!
//! A stream whose header is damaged looks like trailing garbage, and so does all that follows it.
//! Ignoring such bytes would lose their data in silence. So they are searched for a block magic, and
//! for a trailer, which is all that shows of a one-block stream that has lost its first ten bytes.
//! The trailer of an empty stream, whose CRC is zero, is no loss.

use crate::blocks::MagicWindow;
use crate::cpu::Tier;
use crate::decode::Error;
use crate::decode::magic::Magic;

/// What a decoder does with bytes that follow a stream and do not begin like another.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
#[non_exhaustive]
pub enum Trailing {
    /// The decoder ends at once and leaves the bytes unread, as the `bzip2` program does.
    #[default]
    Unread,
    /// The decoder reads them to the end of the input. They are damage if they hold a block magic,
    /// or the trailer of a stream that is not empty.
    Searched,
    /// As `Searched`, and a header that no magic of either kind follows counts as trailing bytes
    /// too, as it does for Python's `bz2` module.
    SearchedLeniently,
}

pub struct TrailingSearch {
    window: MagicWindow,
    /// The position of an end magic whose CRC has not come yet.
    open_trailer: Option<u64>,
    has_found_damage: bool,
}

impl TrailingSearch {
    /// Makes a search of trailing bytes that begin at `offset`.
    pub fn new(tier: Tier, offset: u64) -> Self {
        Self { window: MagicWindow::new(tier, offset), open_trailer: None, has_found_damage: false }
    }

    /// The byte after the last one that the search has taken.
    pub fn position(&self) -> u64 {
        self.window.view().end()
    }

    /// Takes all of `input`, unless it fails. Once it has found damage, every call fails.
    pub fn take(&mut self, input: &mut &[u8]) -> Result<(), Error> {
        while !self.has_found_damage {
            if let Some(bit) = self.open_trailer {
                self.window.take(input, size_of::<u32>())?;
                let Some((_, crc)) = self.window.view().record_at(bit) else { return Ok(()) };
                (self.open_trailer, self.has_found_damage) = (None, crc != 0);
                continue;
            }
            match self.window.next_in(input)? {
                Some((_, Magic::Block)) => self.has_found_damage = true,
                Some((bit, Magic::End)) => self.open_trailer = Some(bit),
                None => return Ok(()),
            }
        }
        Err(Error::Corrupt)
    }

    /// The verdict at the end of the input. A trailer that is cut short may have stood for data.
    pub fn finish(&self) -> Result<(), Error> {
        self.open_trailer.map_or(Ok(()), |_| Err(Error::Corrupt))
    }
}
