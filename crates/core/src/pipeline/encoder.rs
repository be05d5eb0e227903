//! Takes plain bytes, and gives coded blocks in order, joined into one stream. The calling thread's
//! workspace codes each block until a second one is certain, and from then on workers do.

use super::{Pipeline, Poll, Settings, Supply};
use crate::cpu::Tier;
use crate::dense::{Coder, Mode};
use crate::encode::{Action, Carry, Filler, Finished, Text, Workspace, coded_size};
use crate::format::{Level, combine_crcs};
use crate::memory::{Boxed, Heap, OutOfMemory, Regions};
use crate::observer::{Event, Observer};
use crate::pool::{JOB_OVERHEAD, Job, Pool, SPARE_JOBS, System};
use alloc::vec::Vec;
use core::ops::Range;

/// A block on its way through a worker.
struct EncodeJob {
    memory: Regions<2>,
    text: Text,
    finished: Finished,
}

/// The regions of a job's memory.
const TEXT: usize = 0;
const BITS: usize = 1;

impl EncodeJob {
    fn sizes(level: Level) -> [usize; 2] {
        [level.block_size(), coded_size(level.block_size())]
    }
}

impl Job for EncodeJob {
    type Setup = (Tier, Level, Mode, Heap);
    type Scratch = Coder;
    type Label = Filled;

    fn new((_, level, ..): Self::Setup) -> Result<Self, OutOfMemory> {
        let memory = Regions::new(Heap::GLOBAL, Self::sizes(level))?;
        Ok(Self { memory, text: Text::default(), finished: Finished::default() })
    }

    fn scratch((tier, level, mode, heap): Self::Setup) -> Result<Coder, OutOfMemory> {
        Coder::new(heap, tier, level, mode)
    }

    fn run(&mut self, coder: &mut Coder) {
        let len = self.text.len;
        coder.workspace.text(len).copy_from_slice(self.memory.prefix(TEXT, len));
        self.finished = coder.encode(self.text);
        let bits = coder.workspace.coded(self.finished.coded);
        self.memory.prefix(BITS, bits.len()).copy_from_slice(bits);
    }
}

/// A block's text, and the length of the input that it stands for.
#[derive(Clone, Copy)]
pub struct Filled(Text, usize);

/// A compressed block. In the dense mode it may be several blocks of the format.
#[derive(Debug)]
#[non_exhaustive]
pub struct CodedBlock {
    /// The stream's next bytes. A block's last few bits come with what follows it.
    pub bytes: Vec<u8>,
    /// Where it lies in the stream, in bits.
    pub bits: Range<u64>,
    /// The bytes of input that it stands for.
    pub input_len: usize,
    /// Their length after the first run-length stage, which the level limits.
    pub text_len: usize,
    /// Their CRC.
    pub crc: u32,
}

/// What an encoder gives. The bytes of all items, in order, are the stream.
#[derive(Debug)]
pub enum Encoded {
    /// The next block.
    Block(CodedBlock),
    /// The stream is complete.
    End {
        /// Its last bytes, which are given once.
        bytes: Vec<u8>,
        /// Its CRC.
        crc: u32,
    },
}

pub enum EncoderStep {
    /// `output` has the bytes of this block.
    Block(Filled, Range<u64>),
    /// `output` has the bytes that end the flush or the stream.
    Closed,
    NeedInput,
    Pending,
}

/// Where the output of the last step lies, and how long it is.
#[derive(Clone, Copy)]
enum Ready {
    Block(usize),
    Edge(usize),
}

pub struct Encoder<S: System> {
    setup: (Tier, Level, Mode, Heap),
    /// Workers for a pool that has not been tried yet.
    threads: usize,
    filler: Filler,
    coder: Coder,
    /// A text that waits in the workspace, while there is no pool.
    own: Option<Filled>,
    pool: Option<Boxed<Pool<EncodeJob, S>>>,
    /// The flush or finish whose input is all taken. A finish stays here.
    closing: Option<Action>,
    ready: Option<Ready>,
    carry: Carry,
    /// Output that belongs to no block: the trailer, or a header that was flushed alone.
    edge: [u8; Carry::EDGE_SIZE],
    has_ended: bool,
    has_lost_output: bool,
    /// The input, the bits and the CRC of the blocks that have been given.
    position: u64,
    bit_len: u64,
    crc: u32,
    /// For the observer: the texts submitted, and the stream's CRC if each were one block.
    texts: (u32, u32),
    observer: Observer,
}

impl<S: System> Encoder<S> {
    /// The most bytes that an encoder takes, apart from the blocks that it has given.
    pub fn memory(level: Level, mode: Mode, threads: usize) -> usize {
        let coder = Workspace::size(level) + mode.extra_memory(level);
        let job = EncodeJob::sizes(level).iter().sum::<usize>() + JOB_OVERHEAD;
        coder + if threads > 1 { threads * coder + (threads + SPARE_JOBS) * job } else { 0 }
    }

    /// Makes one allocation from the heap in `settings`, and no other later.
    pub fn new(settings: Settings, level: Level, mode: Mode) -> Result<Self, OutOfMemory> {
        let Settings { heap, tier, observer, threads } = settings;
        Ok(Self {
            setup: (tier, level, mode, heap.global()),
            threads,
            filler: Filler::new(level),
            coder: Coder::new(heap, tier, level, mode)?,
            own: None,
            pool: None,
            closing: None,
            ready: None,
            carry: Carry::header(level),
            edge: [0; Carry::EDGE_SIZE],
            has_ended: false,
            has_lost_output: false,
            position: 0,
            bit_len: 32,
            crc: 0,
            texts: (0, 0),
            observer,
        })
    }

    /// It has no effect once workers have started.
    pub fn set_threads(&mut self, threads: usize) {
        self.threads = if self.pool.is_none() { threads } else { 0 };
    }

    /// Changes the thread count between two polls. It has no effect while workers hold a block.
    pub fn rescale(&mut self, threads: usize) {
        self.end_output();
        if let Some(mut pool) = self.pool.take_if(|pool| pool.len() == 0)
            && let Some(job) = pool.open()
        {
            // The block that is being filled moves back to the calling thread's workspace.
            let len = self.filler.reach(0);
            self.coder.workspace.text(len).copy_from_slice(job.memory.prefix(TEXT, len));
        }
        self.set_threads(threads);
    }

    /// The bytes of the last step. The next step ends them.
    #[inline]
    pub(crate) fn output(&mut self) -> &[u8] {
        match (self.ready, self.pool.as_mut()) {
            (None, _) => &[],
            (Some(Ready::Edge(len)), _) => &self.edge[..len],
            (Some(Ready::Block(len)), None) => self.coder.workspace.coded_prefix(len),
            (Some(Ready::Block(len)), Some(pool)) => {
                pool.oldest().map_or(&[], |(job, _)| job.memory.prefix(BITS, len))
            }
        }
    }

    /// As `poll`, without a copy of the output. Input comes first, so that workers stay busy. A run
    /// that `drains` gives every full block before it asks for more.
    #[inline]
    pub(crate) fn advance(
        &mut self,
        input: &mut &[u8],
        action: Action,
        drains: bool,
    ) -> EncoderStep {
        if self.ready.is_some() {
            self.end_output();
        }
        while self.closing.is_none() {
            let len = self.filler.reach(input.len());
            let text = match &mut self.pool {
                Some(pool) => pool.open().map(|job| job.memory.prefix(TEXT, len)),
                None => self.own.is_none().then(|| self.coder.workspace.text(len)),
            };
            let Some(text) = text else { return self.collect() };
            self.filler.fill(self.setup.0, input, text);
            if action != Action::Run && input.is_empty() {
                self.filler.flush(self.setup.0, text);
                self.submit(false);
                self.closing = Some(action);
            } else if self.filler.is_full() {
                self.submit(true);
            } else if !drains {
                return EncoderStep::NeedInput;
            } else {
                break;
            }
        }
        self.collect()
    }

    #[inline(never)]
    fn end_output(&mut self) {
        if let (Some(Ready::Block(_)), Some(pool)) = (self.ready.take(), &mut self.pool) {
            pool.release_oldest();
        }
    }

    /// `is_full` means that another block is sure to follow at once.
    #[inline(never)]
    fn submit(&mut self, is_full: bool) {
        let (text, input_len) = self.filler.take_block();
        let filled = Filled(text, input_len);
        self.texts.0 = self.texts.0.wrapping_add(1);
        if text.len == 0 {
            return;
        }
        self.texts.1 = combine_crcs(self.texts.1, text.crc);
        let ((number, stream_crc), Text { len, crc }) = (self.texts, text);
        self.observer.note(Event::EncodingBlock { number, crc, stream_crc, len });

        if is_full && self.threads > 1 {
            self.pool = Pool::new(self.setup, core::mem::take(&mut self.threads)).ok();
            if let Some(job) = self.pool.as_mut().and_then(|pool| pool.open()) {
                job.memory.prefix(TEXT, len).copy_from_slice(self.coder.workspace.text(len));
            }
        }
        let Some(pool) = &mut self.pool else { return self.own = Some(filled) };
        if let Some(job) = pool.open() {
            job.text = text;
        }
        // The caller is about to wait for a flushed block, so a worker helps only beside another.
        let is_for_workers = is_full || pool.len() > 0;
        pool.submit(filled, is_for_workers);
    }

    /// The oldest block, or else the end of the flush or finish in progress.
    #[inline(never)]
    fn collect(&mut self) -> EncoderStep {
        let (filled, finished, buffer) = if let Some(filled) = self.own.take() {
            let finished = self.coder.encode(filled.0);
            (filled, finished, self.coder.workspace.coded(finished.coded))
        } else if let Some(pool) = &mut self.pool
            && let Some(filled) = pool.oldest_label()
        {
            let Some((job, was_run)) = pool.is_oldest_back().then(|| pool.oldest()).flatten()
            else {
                return EncoderStep::Pending;
            };
            if !was_run {
                job.run(&mut self.coder);
            }
            (filled, job.finished, job.memory.prefix(BITS, job.finished.coded.size()))
        } else {
            return self.close();
        };
        let Finished { coded, blocks, crc } = finished;
        self.crc = self.crc.rotate_left(blocks) ^ crc;
        self.ready = Some(Ready::Block(self.carry.join(coded, buffer)));
        let start = self.bit_len;
        self.position += filled.1 as u64;
        self.bit_len += coded.bits as u64;
        EncoderStep::Block(filled, start..self.bit_len)
    }

    fn close(&mut self) -> EncoderStep {
        let len = match self.closing {
            None => return EncoderStep::NeedInput,
            Some(Action::Finish) if core::mem::replace(&mut self.has_ended, true) => 0,
            Some(Action::Finish) => {
                self.observer.note(Event::EncodedStream { crc: self.crc });
                self.carry.write_trailer(self.crc, &mut self.edge)
            }
            Some(_) => {
                self.closing = None;
                self.carry.flush(&mut self.edge)
            }
        };
        self.ready = Some(Ready::Edge(len));
        EncoderStep::Closed
    }
}

impl<S: System> Pipeline for Encoder<S> {
    type Item = Encoded;
    type Error = OutOfMemory;

    fn poll(&mut self, input: &mut &[u8], supply: Supply) -> Result<Poll<Encoded>, OutOfMemory> {
        let action = if supply == Supply::Ended { Action::Finish } else { Action::Run };
        (!self.has_lost_output).then_some(()).ok_or(OutOfMemory)?;
        let (step, mut bytes) = (self.advance(input, action, supply == Supply::Paused), Vec::new());
        let len = self.output().len();
        bytes.try_reserve_exact(len).inspect_err(|_| self.has_lost_output = true)?;
        bytes.extend_from_slice(self.output());
        Ok(match step {
            EncoderStep::Block(Filled(Text { len: text_len, crc }, input_len), bits) => {
                Poll::Ready(Encoded::Block(CodedBlock { bytes, bits, input_len, text_len, crc }))
            }
            EncoderStep::Closed => Poll::Ready(Encoded::End { bytes, crc: self.crc }),
            EncoderStep::NeedInput => Poll::NeedInput,
            EncoderStep::Pending => Poll::Pending,
        })
    }

    fn wait(&mut self) {
        self.pool.as_mut().map(|pool| pool.oldest());
    }

    fn position(&self) -> u64 {
        self.position
    }
}
