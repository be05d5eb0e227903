//! A queue of jobs that workers run in any order, and the calling thread collects in order.
//!
//! Workers start as jobs arrive, and leave when none do. Whenever no worker can be started, a job
//! comes back without having been run, and the calling thread does the work itself.

mod no_threads;
mod queue;
mod system;
#[cfg(all(test, target_os = "linux", target_arch = "x86_64"))]
mod tests;

pub use no_threads::NoThreads;
pub use system::{Monitor, Signal, System};

use crate::MAX_THREADS;
use crate::memory::{Boxed, Heap, OutOfMemory, Shared};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::cell::UnsafeCell;
use core::ptr::NonNull;
use queue::{JobState, PATIENCE, Queue, WorkerState};

/// The jobs that a pool has beyond one for each worker: one that is being filled, and one that is
/// being delivered.
pub const SPARE_JOBS: usize = 2;

/// A bound on the memory that a job and its share of the pool take for bookkeeping, padding and
/// thread handles.
pub const JOB_OVERHEAD: usize = 4096;

pub trait Job: Send + Sized + 'static {
    /// What it takes to make a job or a worker's scratch.
    type Setup: Copy + Send;
    type Scratch: Send;
    /// What the calling thread can know of a job while a worker has it.
    type Label: Copy + Send;

    fn new(setup: Self::Setup) -> Result<Self, OutOfMemory>;

    fn scratch(setup: Self::Setup) -> Result<Self::Scratch, OutOfMemory>;

    /// Does the job. It must leave the job's input as it is, and neither move nor free a buffer: if
    /// the worker vanishes in mid-run, the calling thread starts again from that input.
    fn run(&mut self, scratch: &mut Self::Scratch);
}

type JobBox<J> = Boxed<UnsafeCell<J>>;

/// The threads and their queue. Once the workers have vanished, as in the child of a `fork`, this
/// value must be neither used nor dropped, since a vanished worker may hold the lock for ever.
struct Workers<J: Job, S: System> {
    queue: Shared<S::Monitor<Queue<J>>>,
    /// The thread in each worker slot. One that has left stays here until it is joined.
    threads: Vec<Option<S::Thread>>,
    epoch: u64,
}

/// Only the calling thread touches these fields. All that workers reach is in [`Queue`].
pub struct Pool<J: Job, S: System> {
    setup: J::Setup,
    workers: Option<Workers<J, S>>,
    max_workers: usize,
    /// The submitted jobs, oldest first. Each has a state in the queue, which says who may touch
    /// it.
    submitted: VecDeque<(J::Label, JobBox<J>)>,
    /// Jobs that no worker can reach. The last one is the open job, which the caller fills next.
    spares: Vec<JobBox<J>>,
    max_jobs: usize,
    /// Whether a worker ran the oldest job, or `None` until that job is known to be back.
    collected: Option<bool>,
}

impl<J: Job, S: System> Pool<J, S> {
    /// Makes the first job, but no thread yet.
    #[inline(never)]
    pub fn new(setup: J::Setup, threads: usize) -> Result<Boxed<Self>, OutOfMemory> {
        let max_workers = threads.min(MAX_THREADS);
        let max_jobs = max_workers + SPARE_JOBS;
        let (mut submitted, mut spares, mut threads) = (VecDeque::new(), Vec::new(), Vec::new());
        submitted.try_reserve_exact(max_jobs)?;
        spares.try_reserve_exact(max_jobs)?;
        threads.try_reserve_exact(max_workers)?;
        threads.resize_with(max_workers, || None);
        let queue = Shared::new(Monitor::new(Queue::new(max_jobs)?).ok_or(OutOfMemory)?)?;
        spares.push(Self::new_job(setup)?);
        let (workers, collected) = (Some(Workers { queue, threads, epoch: S::epoch() }), None);
        let pool = Self { setup, workers, max_workers, submitted, spares, max_jobs, collected };
        Heap::GLOBAL.boxed(pool)
    }

    fn new_job(setup: J::Setup) -> Result<JobBox<J>, OutOfMemory> {
        Heap::GLOBAL.boxed(UnsafeCell::new(J::new(setup)?))
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.submitted.len()
    }

    /// Whether a worker may run a job that is submitted now.
    pub fn has_workers(&self) -> bool {
        self.max_workers > 0
    }

    /// The job to fill next, or `None` if every job is submitted and no further one can be made.
    /// There is always a job to fill while none is submitted.
    #[inline]
    pub fn open(&mut self) -> Option<&mut J> {
        if self.spares.is_empty() && self.len() < self.max_jobs {
            match Self::new_job(self.setup) {
                Ok(job) => self.spares.push(job),
                Err(OutOfMemory) => self.max_jobs = self.len(),
            }
        }
        self.spares.last_mut().map(|job| job.get_mut())
    }

    /// Queues the open job. Unless it `is_for_workers`, it comes back in its turn without being
    /// run.
    #[inline(never)]
    pub fn submit(&mut self, label: J::Label, is_for_workers: bool) {
        let Some(job) = self.spares.pop() else { return };
        self.submitted.push_back((label, job));
        self.with_queue(|queue| queue.jobs.push_back(JobState::Back { was_run: false }));
        if is_for_workers {
            self.hand_over(self.len() - 1);
        }
    }

    /// Has the oldest job run again, ahead of all others.
    pub fn resubmit_oldest(&mut self) {
        if self.oldest().is_some() {
            self.collected = None;
            self.hand_over(0);
        }
    }

    fn hand_over(&mut self, index: usize) {
        let Some((_, job)) = self.submitted.get(index) else { return };
        let (job, max_workers) = (NonNull::from(&**job).cast(), self.max_workers);
        let (Some(workers), mut slot) = (self.workers(), None) else { return };
        workers.queue.update(|queue| {
            slot = queue.offer(index, job, max_workers);
            Some(Signal::Submitted)
        });
        slot.into_iter().for_each(|slot| self.start_worker(slot));
    }

    #[cold]
    fn start_worker(&mut self, slot: usize) {
        let Some(Workers { queue, threads, .. }) = &mut self.workers else { return };
        threads[slot].take().into_iter().for_each(S::join);
        threads[slot] = J::scratch(self.setup).ok().and_then(|mut scratch| {
            let queue = queue.clone();
            // SAFETY: the pool reaches or frees a submitted job only once its state is `Back`, or
            // once the queue is closed and no worker is active.
            S::start(move || unsafe { queue::work(&*queue, slot, &mut scratch) })
        });
        if threads[slot].is_none() {
            let others = self.with_queue(|queue| {
                queue.workers[slot] = WorkerState::Absent;
                MAX_THREADS - queue.count(WorkerState::Absent)
            });
            self.max_workers = others.unwrap_or(0);
        }
    }

    /// Runs `change` under the lock, unless the workers have vanished.
    fn with_queue<R>(&mut self, mut change: impl FnMut(&mut Queue<J>) -> R) -> Option<R> {
        Some(self.workers()?.queue.wait_for(Signal::Done, PATIENCE, |queue, _| Some(change(queue))))
    }

    fn workers(&mut self) -> Option<&mut Workers<J, S>> {
        if let Some(vanished) = self.workers.take_if(|workers| workers.epoch != S::epoch()) {
            core::mem::forget(vanished);
            self.max_workers = 0;
        }
        self.workers.as_mut()
    }

    #[inline]
    pub fn oldest_label(&self) -> Option<J::Label> {
        self.submitted.front().map(|&(label, _)| label)
    }

    /// Whether `oldest` would return without waiting.
    pub fn is_oldest_back(&mut self) -> bool {
        if self.collected.is_none() && self.len() > 0 {
            self.collected = self.with_queue(|queue| queue.collect(false)).unwrap_or(Some(false));
        }
        self.collected.is_some() || self.len() == 0
    }

    /// Waits for the oldest job, and returns it and whether a worker ran it. Returns `None` if no
    /// job is submitted.
    #[inline]
    pub fn oldest(&mut self) -> Option<(&mut J, bool)> {
        self.wait_for_oldest(false)
    }

    /// As `oldest`, but takes the job back if no worker has begun it.
    pub fn cancel_oldest(&mut self) -> Option<(&mut J, bool)> {
        self.wait_for_oldest(true)
    }

    #[inline]
    fn wait_for_oldest(&mut self, cancels: bool) -> Option<(&mut J, bool)> {
        if self.collected.is_none() && self.len() > 0 {
            self.collected = Some(self.workers().is_some_and(|workers| workers.wait(cancels)));
        }
        Some((self.submitted.front_mut()?.1.get_mut(), self.collected?))
    }

    pub fn release_oldest(&mut self) {
        if self.cancel_oldest().is_some()
            && let Some((_, job)) = self.submitted.pop_front()
        {
            // The freed job goes below the open one, which may be half filled.
            self.spares.insert(0, job);
            self.collected = None;
            self.with_queue(|queue| queue.jobs.pop_front());
        }
    }
}

impl<J: Job, S: System> Workers<J, S> {
    /// Waits until the oldest job is back, and says whether a worker ran it.
    #[inline(never)]
    fn wait(&self, cancels: bool) -> bool {
        self.queue.wait_for(Signal::Done, PATIENCE, |queue, has_timed_out| {
            queue.notice_blocked_starts(has_timed_out);
            queue.collect(cancels)
        })
    }
}

impl<J: Job, S: System> Drop for Pool<J, S> {
    fn drop(&mut self) {
        let Some(Workers { queue, threads, .. }) = self.workers() else { return };
        queue.update(|queue| {
            queue.is_closed = true;
            Some(Signal::Closed)
        });
        let states = queue.wait_for(Signal::Done, PATIENCE, |queue, has_timed_out| {
            queue.notice_blocked_starts(has_timed_out);
            (!S::NEEDS_LOADER || !queue.expects_workers()).then_some(queue.workers)
        });
        for (thread, state) in threads.drain(..).zip(states) {
            let may_join = !S::NEEDS_LOADER || state == WorkerState::Absent;
            thread.into_iter().filter(|_| may_join).for_each(S::join);
        }
    }
}
