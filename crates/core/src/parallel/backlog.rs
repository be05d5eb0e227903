//! Input that has been taken from the caller, and that the stream has not come to.
//!
//! The bulk of a span moves to its job, and leaves a hole here. What stays is the few bytes around
//! each magic and the span that is still open, so it stays in the cache however far workers are ahead.
//! Offsets count bytes from the start of all the input.

use super::Window;
use super::cutter::Sight;
use crate::memory::OutOfMemory;
use core::ops::Range;

#[derive(Default)]
pub struct Backlog {
    /// Everything but the holes. Some bytes follow the last hole.
    pub window: Window,
    end: u64,
    last_hole_end: u64,
}

impl Backlog {
    pub fn is_empty(&self) -> bool {
        self.window.bytes().is_empty()
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    /// `position` is the stream's, where an empty backlog begins.
    pub fn append(&mut self, position: u64, bytes: &[u8]) -> Result<(), OutOfMemory> {
        let start = if self.is_empty() { position } else { self.end };
        self.window.append(bytes)?;
        self.end = start + bytes.len() as u64;
        Ok(())
    }

    /// The index in the window of an offset that no hole follows.
    fn index(&self, offset: u64) -> usize {
        self.window.bytes().len() - (self.end - offset) as usize
    }

    /// Gives back what lies from `end` on, which no hole follows.
    pub fn truncate(&mut self, end: u64) {
        let end = end.min(self.end);
        self.window.truncate(self.index(end));
        self.end = end;
    }

    /// All that follows both the stream's `position` and the last hole.
    pub fn tail(&self, position: u64) -> Sight<'_> {
        let offset = position.max(self.last_hole_end);
        Sight { offset, bytes: &self.window.bytes()[self.index(offset)..] }
    }

    /// Drops the bytes of those `holes`, in rising order, that are new.
    pub fn make_holes(&mut self, holes: impl Iterator<Item = Range<u64>>) {
        for hole in holes {
            if hole.end > self.last_hole_end {
                self.window.remove(self.index(hole.start)..self.index(hole.end));
                self.last_hole_end = hole.end;
            }
        }
    }
}
