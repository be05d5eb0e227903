//! Compression with any number of threads. The stream's own workspace codes each block until a
//! second one is certain, and from then on a pool does.

use super::pool::{Job, Pool, SPARE_JOBS, Setup};
use super::{Settings, System};
use crate::dense::{Coder, Mode};
use crate::encode::{Action, Coded, Finished, Misuse, Progress, Queue, Stream, Text, coded_size};
use crate::format::Level;
use crate::memory::{Boxed, Heap, OutOfMemory, Regions};
use crate::output::Output;

/// The most bytes that an encoder takes.
pub fn encoder_memory(level: Level, mode: Mode, threads: usize) -> usize {
    let workspace = 300_000 + level.block_size() / 20 * 157 + mode.extra_memory(level);
    let job = level.block_size() + coded_size(level.block_size());
    match threads {
        0 | 1 => workspace,
        _ => (workspace + job).saturating_mul(threads).saturating_add(workspace + SPARE_JOBS * job),
    }
}

/// A block on its way through a worker.
struct EncodeJob {
    memory: Regions<2>,
    text: Text,
    finished: Finished,
}

/// The regions of a job's memory.
const TEXT: usize = 0;
const BITS: usize = 1;

impl Job for EncodeJob {
    type Setup = (Setup, Mode);
    type Scratch = Coder;
    type Label = ();

    fn new((Setup { level, .. }, _): Self::Setup) -> Result<Self, OutOfMemory> {
        let size = level.block_size();
        let memory = Regions::new(Heap::GLOBAL, [size, coded_size(size)])?;
        Ok(Self { memory, text: Text::default(), finished: Finished::default() })
    }

    fn scratch((Setup { tier, level }, mode): Self::Setup) -> Result<Coder, OutOfMemory> {
        Coder::new(Heap::GLOBAL, tier, level, mode)
    }

    fn run(&mut self, coder: &mut Coder) {
        coder
            .workspace
            .text(self.text.len)
            .copy_from_slice(self.memory.prefix(TEXT, self.text.len));
        self.finished = coder.encode(self.text);
        let bits = coder.workspace.coded(self.finished.coded);
        self.memory.prefix(BITS, bits.len()).copy_from_slice(bits);
    }
}

/// The block that is in the stream's own workspace.
#[derive(Clone, Copy)]
enum OwnBlock {
    Filling,
    Full(Text),
    Coded(Coded),
}

struct Blocks<S: System> {
    setup: (Setup, Mode),
    /// Workers for a pool that has not been tried yet.
    threads: usize,
    coder: Coder,
    own: OwnBlock,
    pool: Option<Boxed<Pool<EncodeJob, S>>>,
}

impl<S: System> Blocks<S> {
    #[cold]
    fn start_pool(&mut self, text: Text) {
        self.pool = Pool::new(self.setup, core::mem::take(&mut self.threads)).ok();
        if let Some(job) = self.pool.as_mut().and_then(|pool| pool.open()) {
            job.memory.prefix(TEXT, text.len).copy_from_slice(self.coder.workspace.text(text.len));
        }
    }
}

impl<S: System> Queue for Blocks<S> {
    #[inline]
    fn open_text(&mut self, len: usize) -> Option<&mut [u8]> {
        match &mut self.pool {
            Some(pool) => Some(pool.open()?.memory.prefix(TEXT, len)),
            None => matches!(self.own, OwnBlock::Filling).then(|| self.coder.workspace.text(len)),
        }
    }

    fn submit(&mut self, text: Text, full: bool) {
        if full && self.threads > 1 {
            self.start_pool(text);
        }
        let Some(pool) = &mut self.pool else { return self.own = OwnBlock::Full(text) };
        if let Some(job) = pool.open() {
            job.text = text;
        }
        // The caller is about to wait for a flushed block, so a worker helps only beside another.
        if full || pool.len() > 0 { pool.submit(()) } else { pool.keep(()) }
    }

    fn finish_oldest(&mut self) -> Option<Finished> {
        if let Some(pool) = &mut self.pool {
            let (job, was_run) = pool.oldest()?;
            if !was_run {
                job.run(&mut self.coder);
            }
            return Some(job.finished);
        }
        let OwnBlock::Full(text) = self.own else { return None };
        let finished = self.coder.encode(text);
        self.own = OwnBlock::Coded(finished.coded);
        Some(finished)
    }

    #[inline]
    fn oldest(&mut self) -> &mut [u8] {
        match (self.pool.as_mut().and_then(|pool| pool.oldest()), self.own) {
            (Some((job, _)), _) => job.memory.prefix(BITS, job.finished.coded.size()),
            (None, OwnBlock::Coded(coded)) => self.coder.workspace.coded(coded),
            (None, _) => &mut [],
        }
    }

    fn release_oldest(&mut self) {
        match &mut self.pool {
            Some(pool) => pool.release_oldest(),
            None => self.own = OwnBlock::Filling,
        }
    }
}

pub struct Encoder<S: System>(Stream<Blocks<S>>);

impl<S: System> Encoder<S> {
    /// Makes one allocation from the heap in `settings`, and no other later.
    pub fn new(settings: Settings, level: Level) -> Result<Self, OutOfMemory> {
        Self::in_mode(settings, level, Mode::Normal)
    }

    /// What the dense mode adds comes from the global heap.
    pub fn in_mode(settings: Settings, level: Level, mode: Mode) -> Result<Self, OutOfMemory> {
        let Settings { heap, tier, observer, threads } = settings;
        let (setup, coder) = ((Setup { tier, level }, mode), Coder::new(heap, tier, level, mode)?);
        let blocks = Blocks { setup, threads, coder, own: OwnBlock::Filling, pool: None };
        Ok(Self(Stream::new(blocks, tier, level, observer)))
    }

    /// It has no effect once workers have started.
    pub fn set_threads(&mut self, threads: usize) {
        if self.0.queue.pool.is_none() {
            self.0.queue.threads = threads;
        }
    }

    /// Does what `BZ2_bzCompress` does. `action` is `None` if the caller named an unknown one.
    #[inline]
    pub fn run(
        &mut self,
        action: Option<Action>,
        input: &mut &[u8],
        output: &mut Output,
    ) -> Result<Progress, Misuse> {
        self.0.run(action, input, output)
    }
}
