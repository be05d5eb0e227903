//! `BZ2_bzCompress`: which calls may follow which, and what each reports.

use crate::dense::Mode;
use crate::encode::Action;
use crate::format::Level;
use crate::memory::OutOfMemory;
use crate::output::Output;
use crate::pipeline::{self, EncoderStep, Pipeline, Settings};
use crate::pool::System;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum EncodeStatus {
    Running,
    Flushing,
    Finishing,
    Ended,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Misuse {
    /// The action is unknown, or an `Action::Run` could neither take input nor give output.
    Parameter,
    Sequence,
}

pub struct BufferEncoder<S: System> {
    pub pipeline: pipeline::Encoder<S>,
    /// The action in progress, or `None` after the end.
    action: Option<Action>,
    /// Input that a flush or finish has still to take.
    expected: usize,
    /// Set while the pipeline has output: the bytes delivered so far, and whether that output ends
    /// the action.
    pending: Option<(usize, bool)>,
}

impl<S: System> BufferEncoder<S> {
    pub fn new(settings: Settings, level: Level, mode: Mode) -> Result<Self, OutOfMemory> {
        let pipeline = pipeline::Encoder::new(settings, level, mode)?;
        Ok(Self { pipeline, action: Some(Action::Run), expected: 0, pending: None })
    }

    /// Makes one call. `action` is `None` if the caller named an unknown one. An `Action::Run`
    /// without input delivers the blocks that workers hold.
    #[inline]
    pub fn run(
        &mut self,
        action: Option<Action>,
        input: &mut &[u8],
        output: &mut Output,
    ) -> Result<EncodeStatus, Misuse> {
        let action = match self.action.ok_or(Misuse::Sequence)? {
            Action::Run => action.ok_or(Misuse::Parameter)?,
            begun if action == Some(begun) && self.expected == input.len() => begun,
            _ => return Err(Misuse::Sequence),
        };
        let before = (input.len(), output.room());
        let is_done = self.transfer(action, input, output);
        let has_moved = before != (input.len(), output.room());
        (self.action, self.expected) = (Some(action), input.len());
        match action {
            Action::Run if has_moved => Ok(EncodeStatus::Running),
            Action::Run => Err(Misuse::Parameter),
            Action::Flush if is_done => {
                self.action = Some(Action::Run);
                Ok(EncodeStatus::Running)
            }
            Action::Flush => Ok(EncodeStatus::Flushing),
            Action::Finish if is_done => {
                self.action = None;
                Ok(EncodeStatus::Ended)
            }
            Action::Finish if has_moved => Ok(EncodeStatus::Finishing),
            Action::Finish => Err(Misuse::Sequence),
        }
    }

    /// Moves input and output, and returns whether a flush or finish is complete.
    #[inline]
    fn transfer(&mut self, action: Action, input: &mut &[u8], output: &mut Output) -> bool {
        let drains = input.is_empty();
        loop {
            if let Some((delivered, is_last)) = self.pending {
                let rest = &self.pipeline.output()[delivered..];
                let count = output.put(rest);
                self.pending = (count < rest.len()).then_some((delivered + count, is_last));
                if self.pending.is_some() || is_last {
                    return self.pending.is_none();
                }
            }
            match self.pipeline.advance(input, action, drains) {
                EncoderStep::Block(..) => self.pending = Some((0, false)),
                EncoderStep::Closed => self.pending = Some((0, true)),
                EncoderStep::Pending => self.pipeline.wait(),
                EncoderStep::NeedInput => return false,
            }
        }
    }
}
