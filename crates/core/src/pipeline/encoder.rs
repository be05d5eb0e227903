//! Takes plain bytes, and gives coded blocks in order, joined into one stream. The calling thread
//! codes each block until it is certain that another block follows. From then on, workers do.

use super::{Pipeline, Poll, Settings, Supply};
use crate::cpu::Tier;
use crate::dense::{Coder, Mode};
use crate::encode::{Action, Carry, EncoderWorkspace, Filler, Finished, Text, coded_size};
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

/// The indices of the two regions of a job's memory.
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
    type Label = FilledText;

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

/// A block's *text*, which is its input after the first run-length stage, and the length of that
/// input.
#[derive(Clone, Copy)]
pub struct FilledText(Text, usize);

/// A compressed block. In the dense mode it may be several blocks of the format.
#[derive(Debug)]
#[non_exhaustive]
pub struct CodedBlock {
    /// The stream's next bytes. A block's last few bits come with what follows it.
    pub bytes: Vec<u8>,
    /// Where the block lies in the stream, in bits.
    pub bits: Range<u64>,
    /// The number of input bytes in the block.
    pub input_len: usize,
    /// The length of that input after the first run-length stage, which the level limits.
    pub text_len: usize,
    /// The CRC of that input.
    pub crc: u32,
}

/// What an encoder gives. The bytes of all items, in order, are the stream.
#[derive(Debug)]
pub enum Encoded {
    /// The next block.
    Block(CodedBlock),
    /// The stream is complete.
    End {
        /// The stream's last bytes. They are empty when this item is repeated.
        bytes: Vec<u8>,
        /// The stream's combined CRC.
        crc: u32,
    },
}

pub enum EncoderStep {
    /// `output` has the bytes of this block.
    Block(FilledText, Range<u64>),
    /// `output` has the bytes that end the flush or the stream.
    Closed,
    NeedInput,
    Pending,
}

/// Where the output of the last step lies, and how long it is.
#[derive(Clone, Copy)]
enum StepOutput {
    Block(usize),
    Edge(usize),
}

pub struct Encoder<S: System> {
    setup: (Tier, Level, Mode, Heap),
    /// The number of workers for a pool that is yet to be made, or 0 once that was tried.
    threads: usize,
    filler: Filler,
    coder: Coder,
    /// A full text that waits in the calling thread's workspace, while there is no pool.
    own: Option<FilledText>,
    pool: Option<Boxed<Pool<EncodeJob, S>>>,
    /// A flush or finish that has taken all its input and still owes output. A finish is never
    /// cleared.
    closing: Option<Action>,
    ready: Option<StepOutput>,
    carry: Carry,
    /// Output that belongs to no block: the trailer, or a header that was flushed alone.
    edge: [u8; Carry::EDGE_SIZE],
    has_ended: bool,
    has_lost_output: bool,
    /// The input length, the length in bits and the combined CRC of the blocks that have been
    /// given.
    position: u64,
    bit_len: u64,
    crc: u32,
    /// For the observer: the number of texts submitted, and the CRC that the stream would have if
    /// each were one block.
    texts: (u32, u32),
    observer: Observer,
}

impl<S: System> Encoder<S> {
    /// The most bytes that an encoder takes, apart from the blocks that it has given.
    pub fn memory(level: Level, mode: Mode, threads: usize) -> usize {
        let coder = EncoderWorkspace::size(level) + mode.extra_memory(level);
        let job = EncodeJob::sizes(level).iter().sum::<usize>() + JOB_OVERHEAD;
        coder + if threads > 1 { threads * coder + (threads + SPARE_JOBS) * job } else { 0 }
    }

    /// Makes one allocation from the heap in `settings`. All later memory comes from the global
    /// heap.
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

    /// Sets the thread count, unless workers have started.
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

    /// The output of the last step. It is valid until the next step.
    #[inline]
    pub(crate) fn output(&mut self) -> &[u8] {
        match (self.ready, self.pool.as_mut()) {
            (None, _) => &[],
            (Some(StepOutput::Edge(len)), _) => &self.edge[..len],
            (Some(StepOutput::Block(len)), None) => self.coder.workspace.coded_prefix(len),
            (Some(StepOutput::Block(len)), Some(pool)) => {
                pool.oldest().map_or(&[], |(job, _)| job.memory.prefix(BITS, len))
            }
        }
    }

    /// As `poll`, without a copy of the output. It takes input before it gives output, so that
    /// workers stay busy. If `drains` is set, it gives every full block before it asks for more
    /// input.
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
        if let (Some(StepOutput::Block(_)), Some(pool)) = (self.ready.take(), &mut self.pool) {
            pool.release_oldest();
        }
    }

    /// Passes the filled text on to be coded. `is_full` means that another block is sure to follow
    /// at once.
    #[inline(never)]
    fn submit(&mut self, is_full: bool) {
        let (text, input_len) = self.filler.take_block();
        let filled = FilledText(text, input_len);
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
        // The caller is about to wait for a flushed block, so a worker gains nothing unless other
        // blocks are under way.
        let is_for_workers = is_full || pool.len() > 0;
        pool.submit(filled, is_for_workers);
    }

    /// Gives the oldest block, or else the end of the flush or finish in progress.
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
        self.ready = Some(StepOutput::Block(self.carry.join(coded, buffer)));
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
        self.ready = Some(StepOutput::Edge(len));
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
            EncoderStep::Block(FilledText(Text { len: text_len, crc }, input_len), bits) => {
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
