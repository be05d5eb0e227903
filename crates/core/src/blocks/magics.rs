//! The search for magics. A magic is only a candidate: both patterns can also occur inside a block.

use super::View;
use crate::cpu::Tier;
use crate::decode::magic::{self, Magic};
use crate::format::MAGIC_BITS;
use crate::memory::OutOfMemory;
use crate::pipeline::Window;

/// Iterates over the magics that lie wholly within a view, with their positions.
pub struct Magics<'a> {
    tier: Tier,
    view: View<'a>,
    /// Every magic before this bit has been returned. Once the view is used up, a search of later
    /// bytes must go on from here, so that it finds a magic that straddles the view's end.
    pub searched: u64,
}

impl<'a> Magics<'a> {
    /// Searches from bit `from` on, or from the start of the view if that is later.
    pub fn new(tier: Tier, view: View<'a>, from: u64) -> Self {
        Self { tier, view, searched: from.max(view.first_bit()) }
    }
}

impl Iterator for Magics<'_> {
    type Item = (u64, Magic);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let base = self.view.first_bit();
        let found = magic::scan(self.tier, self.view.bytes, self.searched - base);
        let first_cut_magic = (8 * self.view.end() + 1).saturating_sub(MAGIC_BITS.into());
        self.searched = found.map_or(self.searched.max(first_cut_magic), |(bit, _)| base + bit + 1);
        found.map(|(bit, magic)| (base + bit, magic))
    }
}

/// Searches for magics in input that arrives in pieces. It keeps a copy of the input until
/// `forget_before` drops that.
pub struct MagicWindow {
    tier: Tier,
    /// The input from byte `offset` on.
    window: Window,
    offset: u64,
    /// The search goes on from this bit.
    search_from: u64,
}

impl MagicWindow {
    /// The input that `next_in` copies at a time: little enough for the first-level cache.
    const COPY_STEP: usize = 1 << 13;

    /// Makes a window for input that begins at byte `offset` of the file.
    pub fn new(tier: Tier, offset: u64) -> Self {
        Self { tier, window: Window::default(), offset, search_from: 8 * offset }
    }

    /// Finds the next magic, and takes as much of `input` as that needs. `None` means that `input`
    /// is used up.
    pub fn next_in(&mut self, input: &mut &[u8]) -> Result<Option<(u64, Magic)>, OutOfMemory> {
        loop {
            if let Some((bit, magic)) = self.peek() {
                self.skip_to(bit + 1);
                return Ok(Some((bit, magic)));
            } else if input.is_empty() {
                return Ok(None);
            }
            self.forget_before(u64::MAX);
            self.take(input, Self::COPY_STEP)?;
        }
    }

    pub(crate) fn view(&self) -> View<'_> {
        View { offset: self.offset, bytes: self.window.bytes() }
    }

    /// Moves up to `most` bytes from the front of `input` into the window.
    pub(crate) fn take(&mut self, input: &mut &[u8], most: usize) -> Result<(), OutOfMemory> {
        let (piece, rest) = input.split_at(input.len().min(most));
        self.window.append(piece)?;
        *input = rest;
        Ok(())
    }

    /// The next magic in the window. It stays the next until `skip_to` passes it.
    pub(super) fn peek(&mut self) -> Option<(u64, Magic)> {
        let mut magics = Magics::new(self.tier, self.view(), self.search_from);
        let found = magics.next();
        self.search_from = found.map_or(magics.searched, |(bit, _)| bit);
        found
    }

    /// Leaves out any magics before `bit`.
    pub(super) fn skip_to(&mut self, bit: u64) {
        self.search_from = self.search_from.max(bit);
    }

    /// Drops the input before `byte`, apart from what is still to be searched.
    pub(super) fn forget_before(&mut self, byte: u64) {
        let byte = byte.min(self.search_from / 8).clamp(self.offset, self.view().end());
        self.window.consume((byte - self.offset) as usize);
        self.offset = byte;
    }
}
