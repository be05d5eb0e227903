//! Decoding in parallel for a caller that brings its input in small pieces, at a price that the
//! caller has chosen: a call may take input, keep it in a window, and hold back its output and its
//! errors. A call without input delivers them.

use super::last_input::LastInput;
use super::segment::Custody;
use super::{Decoder, System, Window};
use crate::decode::{Error, Progress};
use crate::format::MAGIC_BITS;
use crate::output::Output;

/// Input that is copied to the window before it is searched.
const STEP: usize = 1 << 14;

#[derive(Default)]
pub struct ReadAhead {
    window: Window,
    /// `None` for a caller that is sure to call without input when it has no more.
    last_input: Option<LastInput>,
}

impl ReadAhead {
    pub fn is_empty(&self) -> bool {
        self.window.bytes().is_empty()
    }
}

impl<S: System> Decoder<S> {
    /// Call it before the first `run`. Unless streams are joined, the stream's last byte is taken
    /// only when all output has been delivered, and what follows it is never taken.
    pub fn read_ahead(&mut self) {
        self.read_ahead = Some(ReadAhead::default());
    }

    /// As `read_ahead`, for a caller that may never call without input.
    pub fn read_ahead_warily(&mut self) {
        let last_input = Some(LastInput::default());
        self.read_ahead = Some(ReadAhead { last_input, ..ReadAhead::default() });
    }

    #[inline(never)]
    pub(super) fn run_ahead(
        &mut self,
        input: &mut &[u8],
        output: &mut Output,
    ) -> Result<bool, Error> {
        let brought = input.len();
        let last_input = self.read_ahead.as_mut().and_then(|ahead| ahead.last_input.as_mut());
        let may_be_last = last_input.is_some_and(|last| last.is_likely(brought));
        let result = loop {
            match self.step_ahead(input, output, brought == 0, may_be_last) {
                Ok(Progress::BetweenBlocks) => {}
                result => break result,
            }
        };
        if let Some(last) = self.read_ahead.as_mut().and_then(|ahead| ahead.last_input.as_mut()) {
            last.leave(brought, input.len());
        }
        Ok(result? == Progress::Ended)
    }

    /// Input comes first, to keep the workers busy. `BetweenBlocks` means "call again".
    fn step_ahead(
        &mut self,
        input: &mut &[u8],
        output: &mut Output,
        brought_none: bool,
        may_be_last: bool,
    ) -> Result<Progress, Error> {
        let may_hold_back = !brought_none && !may_be_last;
        let Some(ahead) = self.read_ahead.as_mut().filter(|ahead| !ahead.is_empty()) else {
            // The caller's own buffer serves for as long as it shows enough. The window is not
            // taken out here, where the stream may call a heap that never returns.
            if self.look(input)
                && may_hold_back
                && self.read_ahead.as_mut().is_some_and(|ahead| ahead.window.append(input).is_ok())
            {
                *input = &input[input.len()..];
                return Ok(Progress::NeedInput);
            }
            return self.step(input, input, output);
        };
        let mut window = core::mem::take(&mut ahead.window);
        // A caller that may stop once its input is taken must be left a byte until it has it all.
        let wants_more = self.fill(&mut window, input, may_be_last.into());
        let result = if wants_more && may_hold_back && input.is_empty() {
            Ok(Progress::NeedInput)
        } else {
            let mut unread = window.bytes();
            let result = self.step(&mut unread, window.bytes(), output);
            window.consume(window.bytes().len() - unread.len());
            match result {
                Ok(Progress::NeedInput) if !input.is_empty() => Ok(Progress::BetweenBlocks),
                result => result,
            }
        };
        if let Some(ahead) = &mut self.read_ahead {
            ahead.window = window;
        }
        result
    }

    /// Moves input to the window while the workers can use it, and says whether they still can.
    fn fill(&mut self, window: &mut Window, input: &mut &[u8], kept: usize) -> bool {
        let mut wants_more = self.look_in(Custody::Decoder, window.bytes());
        while wants_more && input.len() > kept {
            let (old_len, step) = (window.bytes().len(), STEP.min(input.len() - kept));
            if window.append(&input[..step]).is_err() {
                return false;
            }
            wants_more = self.look_in(Custody::Decoder, window.bytes());
            if !self.lookahead.cutter.joins_streams {
                // No job has a byte that this gives back: each ends at a magic that has been seen.
                window.truncate(self.bytes_before_last().max(old_len));
            }
            *input = &input[window.bytes().len() - old_len..];
        }
        wants_more
    }

    /// How many of the next bytes are sure to come before the stream's last one.
    fn bytes_before_last(&self) -> usize {
        const TRAILER_BITS: u64 = MAGIC_BITS as u64 + 32;
        let last_byte = (self.lookahead.cutter.searched + TRAILER_BITS - 1) / 8;
        usize::try_from(last_byte.saturating_sub(self.total_in())).unwrap_or(usize::MAX)
    }
}
