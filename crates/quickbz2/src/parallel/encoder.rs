//! Compression with any number of threads. The stream's own workspace codes each block until a
//! second one is certain, and from then on a pool does.

use super::pool::{Job, Pool, SPARE_JOBS, Setup};
use super::{Settings, System};
use crate::encode::{Action, Coded, Misuse, Progress, Queue, Stream, Text, Workspace, coded_size};
use crate::format::Level;
use crate::memory::{Boxed, Heap, OutOfMemory, Regions};
use crate::output::Output;

/// The most bytes that an encoder takes.
pub fn encoder_memory(level: Level, threads: usize) -> usize {
    let workspace = 310_000 + level.block_size() / 2 * 15;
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
    coded: Coded,
}

/// The regions of a job's memory.
const TEXT: usize = 0;
const BITS: usize = 1;

impl Job for EncodeJob {
    type Scratch = Workspace;
    type Label = ();

    fn new(Setup { level, .. }: Setup) -> Result<Self, OutOfMemory> {
        let size = level.block_size();
        let memory = Regions::new(Heap::GLOBAL, [size, coded_size(size)])?;
        Ok(Self { memory, text: Text::default(), coded: Coded::default() })
    }

    fn scratch(Setup { tier, level }: Setup) -> Result<Workspace, OutOfMemory> {
        Workspace::new(Heap::GLOBAL, tier, level)
    }

    fn run(&mut self, workspace: &mut Workspace) {
        workspace.text(self.text.len).copy_from_slice(self.memory.prefix(TEXT, self.text.len));
        self.coded = workspace.encode(self.text);
        self.memory.prefix(BITS, self.coded.size()).copy_from_slice(workspace.coded(self.coded));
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
    setup: Setup,
    /// Workers for a pool that has not been tried yet.
    threads: usize,
    workspace: Workspace,
    own: OwnBlock,
    pool: Option<Boxed<Pool<EncodeJob, S>>>,
}

impl<S: System> Blocks<S> {
    #[cold]
    fn start_pool(&mut self, text: Text) {
        self.pool = Pool::new(self.setup, core::mem::take(&mut self.threads)).ok();
        if let Some(job) = self.pool.as_mut().and_then(|pool| pool.open()) {
            job.memory.prefix(TEXT, text.len).copy_from_slice(self.workspace.text(text.len));
        }
    }
}

impl<S: System> Queue for Blocks<S> {
    #[inline]
    fn open_text(&mut self, len: usize) -> Option<&mut [u8]> {
        match &mut self.pool {
            Some(pool) => Some(pool.open()?.memory.prefix(TEXT, len)),
            None => matches!(self.own, OwnBlock::Filling).then(|| self.workspace.text(len)),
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

    fn finish_oldest(&mut self) -> Option<Coded> {
        if let Some(pool) = &mut self.pool {
            let (job, was_run) = pool.oldest()?;
            if !was_run {
                job.run(&mut self.workspace);
            }
            return Some(job.coded);
        }
        let OwnBlock::Full(text) = self.own else { return None };
        let coded = self.workspace.encode(text);
        self.own = OwnBlock::Coded(coded);
        Some(coded)
    }

    #[inline]
    fn oldest(&mut self) -> &mut [u8] {
        match (self.pool.as_mut().and_then(|pool| pool.oldest()), self.own) {
            (Some((job, _)), _) => job.memory.prefix(BITS, job.coded.size()),
            (None, OwnBlock::Coded(coded)) => self.workspace.coded(coded),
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
        let Settings { heap, tier, observer, threads } = settings;
        let (setup, workspace) = (Setup { tier, level }, Workspace::new(heap, tier, level)?);
        let blocks = Blocks { setup, threads, workspace, own: OwnBlock::Filling, pool: None };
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
