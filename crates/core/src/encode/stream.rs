//! The state machine of one stream: it cuts the input into blocks and joins their bits.

use super::carry::Carry;
use super::rle1::Filler;
use super::{Coded, Text};
use crate::cpu::Tier;
use crate::format::{Level, combine_crcs};
use crate::observer::{Event, Observer};
use crate::output::Output;
use core::ops::Range;

/// What a text was coded as: one block, or in the dense mode perhaps several.
#[derive(Clone, Copy, Default)]
pub struct Finished {
    pub coded: Coded,
    pub blocks: u32,
    /// The CRC of a stream of these blocks alone.
    pub crc: u32,
}

/// Codes blocks, and gives them back in order.
pub trait Queue {
    /// The first `len` bytes of the next block's text, or `None` until the oldest block is released.
    fn open_text(&mut self, len: usize) -> Option<&mut [u8]>;
    /// `full` means that another block is sure to follow at once.
    fn submit(&mut self, text: Text, full: bool);
    /// Finishes the oldest block, if there is any.
    fn finish_oldest(&mut self) -> Option<Finished>;
    /// The buffer of the block that `finish_oldest` gave.
    fn oldest(&mut self) -> &mut [u8];
    fn release_oldest(&mut self);
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Action {
    Run,
    Flush,
    Finish,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Progress {
    Running,
    Flushing,
    Finishing,
    Ended,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Misuse {
    /// An unknown action, or a run that could move nothing.
    Parameter,
    Sequence,
}

/// The steps of a flush or finish, once its input is in.
#[derive(Clone, Copy, PartialEq)]
enum Closing {
    NotYet,
    Blocks,
    Edge,
}

pub struct Stream<Q> {
    pub queue: Q,
    filler: Filler,
    carry: Carry,
    /// The action in progress, or `None` after the end.
    action: Option<Action>,
    /// Input that a flush or finish has still to take.
    expected: usize,
    closing: Closing,
    /// Output that waits in the oldest block's buffer.
    pending_block: Option<Range<usize>>,
    /// Output that belongs to no block: the trailer, or a header that was flushed alone.
    edge: [u8; Carry::EDGE_SIZE],
    pending_edge: Range<usize>,
    /// For the observer: the texts submitted, and the stream's CRC if each were one block.
    texts: u32,
    texts_crc: u32,
    /// Of the blocks that are finished.
    crc: u32,
    tier: Tier,
    observer: Observer,
}

impl<Q: Queue> Stream<Q> {
    pub fn new(queue: Q, tier: Tier, level: Level, observer: Observer) -> Self {
        Self {
            queue,
            filler: Filler::new(level),
            carry: Carry::header(level),
            action: Some(Action::Run),
            expected: 0,
            closing: Closing::NotYet,
            pending_block: None,
            edge: [0; Carry::EDGE_SIZE],
            pending_edge: 0..0,
            texts: 0,
            texts_crc: 0,
            crc: 0,
            tier,
            observer,
        }
    }

    /// `action` is `None` if the caller named an unknown one.
    #[inline]
    pub fn run(
        &mut self,
        action: Option<Action>,
        input: &mut &[u8],
        output: &mut Output,
    ) -> Result<Progress, Misuse> {
        let action = match self.action.ok_or(Misuse::Sequence)? {
            Action::Run => action.ok_or(Misuse::Parameter)?,
            begun if action == Some(begun) && self.expected == input.len() => begun,
            _ => return Err(Misuse::Sequence),
        };
        let before = (input.len(), output.room());
        let done = self.advance(action, input, output).is_some();
        let moved = before != (input.len(), output.room());
        (self.action, self.expected) = (Some(action), input.len());
        match action {
            Action::Run if moved => Ok(Progress::Running),
            Action::Run => Err(Misuse::Parameter),
            Action::Flush if done => {
                (self.action, self.closing) = (Some(Action::Run), Closing::NotYet);
                Ok(Progress::Running)
            }
            Action::Flush => Ok(Progress::Flushing),
            Action::Finish if done => {
                self.action = None;
                Ok(Progress::Ended)
            }
            Action::Finish if moved => Ok(Progress::Finishing),
            Action::Finish => Err(Misuse::Sequence),
        }
    }

    /// Gives `None` when the output is full. Input comes first, so that a long queue stays busy.
    #[inline]
    fn advance(&mut self, action: Action, input: &mut &[u8], output: &mut Output) -> Option<()> {
        let came_for_output = input.is_empty();
        while self.closing == Closing::NotYet {
            let Some(text) = self.queue.open_text(self.filler.reach(input.len())) else {
                self.deliver_oldest(output)?;
                continue;
            };
            self.filler.fill(self.tier, input, text);
            if action != Action::Run && input.is_empty() {
                self.filler.flush(self.tier, text);
                self.submit(false);
                self.closing = Closing::Blocks;
            } else if self.filler.is_full() {
                self.submit(true);
            } else {
                while came_for_output && self.deliver_oldest(output)? {}
                return Some(());
            }
        }
        if self.closing == Closing::Blocks {
            while self.deliver_oldest(output)? {}
            self.pending_edge = 0..if action == Action::Finish {
                self.carry.write_trailer(self.crc, &mut self.edge)
            } else {
                self.carry.flush(&mut self.edge)
            };
            self.closing = Closing::Edge;
            if action == Action::Finish {
                self.observer.note(Event::EncodedStream { crc: self.crc });
            }
        }
        self.pending_edge.start += output.put(&self.edge[self.pending_edge.clone()]);
        self.pending_edge.is_empty().then_some(())
    }

    #[inline(never)]
    fn submit(&mut self, full: bool) {
        let text = self.filler.take_block();
        self.texts = self.texts.wrapping_add(1);
        if text.len > 0 {
            self.texts_crc = combine_crcs(self.texts_crc, text.crc);
            let (number, Text { len, crc }) = (self.texts, text);
            let stream_crc = self.texts_crc;
            self.observer.note(Event::EncodingBlock { number, crc, stream_crc, len });
            self.queue.submit(text, full);
        }
    }

    /// Says whether there was a block, or gives `None` when the output is full.
    #[inline]
    fn deliver_oldest(&mut self, output: &mut Output) -> Option<bool> {
        let pending = match &mut self.pending_block {
            Some(pending) => pending,
            none => match self.queue.finish_oldest() {
                Some(Finished { coded, blocks, crc }) => {
                    self.crc = self.crc.rotate_left(blocks) ^ crc;
                    none.insert(0..self.carry.join(coded, self.queue.oldest()))
                }
                None => return Some(false),
            },
        };
        pending.start += output.put(&self.queue.oldest()[pending.clone()]);
        (pending.start == pending.end).then(|| {
            self.pending_block = None;
            self.queue.release_oldest();
            true
        })
    }
}
