//! Decoding in parallel for a caller that brings its input in small pieces, at a price that the
//! caller has chosen: a call may take input, keep it in a backlog, and hold back its output and its
//! errors. A call without input delivers them.

use super::backlog::Backlog;
use super::last_input::LastInput;
use super::segment::Custody;
use super::{Decoder, System};
use crate::decode::{Error, Progress};
use crate::format::MAGIC_BITS;
use crate::output::Output;

/// Input that is copied to the backlog before it is searched.
const STEP: usize = 1 << 14;

#[derive(Default)]
pub struct ReadAhead {
    backlog: Backlog,
    /// `None` for a caller that is sure to call without input when it has no more.
    last_input: Option<LastInput>,
}

impl ReadAhead {
    pub fn is_empty(&self) -> bool {
        self.backlog.is_empty()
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
            // The caller's own buffer serves for as long as it shows enough. The backlog is not
            // taken out here, where the stream may call a heap that never returns.
            let position = self.total_in();
            if self.look(input)
                && may_hold_back
                && self
                    .read_ahead
                    .as_mut()
                    .is_some_and(|ahead| ahead.backlog.append(position, input).is_ok())
            {
                *input = &input[input.len()..];
                return Ok(Progress::NeedInput);
            }
            return self.step(input, input, output);
        };
        let mut backlog = core::mem::take(&mut ahead.backlog);
        // A caller that may stop once its input is taken must be left a byte until it has it all.
        let wants_more = self.fill(&mut backlog, input, may_be_last.into());
        let result = if wants_more && may_hold_back && input.is_empty() {
            Ok(Progress::NeedInput)
        } else {
            match self.step_in(&mut backlog, output) {
                Ok(Progress::NeedInput) if !(input.is_empty() && backlog.is_empty()) => {
                    Ok(Progress::BetweenBlocks)
                }
                result => result,
            }
        };
        if let Some(ahead) = &mut self.read_ahead {
            ahead.backlog = backlog;
        }
        result
    }

    /// One step on as much of the backlog as lies in one piece.
    fn step_in(&mut self, backlog: &mut Backlog, output: &mut Output) -> Result<Progress, Error> {
        let position = self.total_in();
        let distance = |offset: u64| (offset - position) as usize;
        let hole = self.lookahead.holes().find(|hole| hole.end > position);
        if let Some(hole) = hole.as_ref().filter(|hole| hole.start <= position) {
            let (offset, bytes) = self.lookahead.take_bytes(position).ok_or(Error::Corrupt)?;
            let piece = &bytes[(position - offset) as usize..][..distance(hole.end)];
            let result = self.step(&mut { piece }, piece, output);
            self.lookahead.restore_bytes(bytes);
            return result;
        }
        let bytes = backlog.window.bytes();
        let piece = hole.map_or(bytes, |hole| &bytes[..distance(hole.start)]);
        let result = self.step(&mut { piece }, piece, output);
        backlog.window.consume(distance(self.total_in()));
        result
    }

    /// Moves input to the backlog while the workers can use it, and says whether they still can.
    fn fill(&mut self, backlog: &mut Backlog, input: &mut &[u8], kept: usize) -> bool {
        let mut wants_more = self.hand_over(backlog);
        while wants_more && input.len() > kept {
            let (old_end, step) = (backlog.end(), STEP.min(input.len() - kept));
            if backlog.append(self.total_in(), &input[..step]).is_err() {
                return false;
            }
            wants_more = self.hand_over(backlog);
            if !self.lookahead.cutter.joins_streams {
                backlog.truncate(self.earliest_last_byte().max(old_end));
            }
            *input = &input[(backlog.end() - old_end) as usize..];
        }
        wants_more
    }

    /// As `look`, but the jobs keep the bytes.
    fn hand_over(&mut self, backlog: &mut Backlog) -> bool {
        let wants_more = self.look_in(Custody::Job, backlog.tail(self.total_in()));
        backlog.make_holes(self.lookahead.holes());
        wants_more
    }

    /// An offset that the stream's last byte is sure not to lie before. It is beyond every span.
    fn earliest_last_byte(&self) -> u64 {
        const TRAILER_BITS: u64 = MAGIC_BITS as u64 + 32;
        (self.lookahead.cutter.searched + TRAILER_BITS - 1) / 8
    }
}
