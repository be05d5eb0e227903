//! What the calling thread and the workers share, and the life of a worker.

use super::{Guard, Job, MAX_THREADS, Monitor, Signal};
use crate::memory::OutOfMemory;
use alloc::collections::VecDeque;
use core::ptr::NonNull;
use core::time::Duration;

/// A worker leaves after this long without a job, so an abandoned stream keeps no thread. The
/// calling thread waits as long for a new worker to begin.
pub const PATIENCE: Duration = Duration::from_millis(250);

/// Who may touch a job.
pub enum JobState<J> {
    /// Nobody, until a worker takes it or the calling thread takes it back.
    Waiting(NonNull<J>),
    /// The worker in this slot.
    Running(usize),
    /// The calling thread.
    Back { was_run: bool },
}

// SAFETY: the pointer stands for an exclusive borrow of its job.
unsafe impl<J: Send> Send for JobState<J> {}

#[derive(Clone, Copy, PartialEq)]
pub enum WorkerState {
    Absent,
    /// Its thread is made, but may be held up by a lock of the loader that the caller holds.
    Starting,
    /// It will look at the jobs again.
    Active,
}

/// Every field is read and written under the monitor's lock only.
pub struct Queue<J> {
    /// Oldest first. The calling thread adds and removes them, and both sides change them.
    pub jobs: VecDeque<JobState<J>>,
    /// By slot. The calling thread sets `Starting`, and the worker the other two.
    pub workers: [WorkerState; MAX_THREADS],
    /// Set by the calling thread: it no longer waits for workers that are `Starting`.
    are_starts_blocked: bool,
    /// Set by the calling thread: workers take no further job, and leave.
    pub is_closed: bool,
}

impl<J> Queue<J> {
    pub fn new(max_jobs: usize) -> Result<Self, OutOfMemory> {
        let (mut jobs, workers) = (VecDeque::new(), [WorkerState::Absent; MAX_THREADS]);
        jobs.try_reserve_exact(max_jobs)?;
        Ok(Self { jobs, workers, are_starts_blocked: false, is_closed: false })
    }

    pub fn count(&self, wanted: WorkerState) -> usize {
        self.workers.iter().filter(|&&state| state == wanted).count()
    }

    /// Whether some worker can be relied on to look at the queue.
    pub fn expects_workers(&self) -> bool {
        self.count(WorkerState::Active) > 0
            || !self.are_starts_blocked && self.count(WorkerState::Starting) > 0
    }

    pub fn notice_blocked_starts(&mut self, has_timed_out: bool) {
        self.are_starts_blocked |= has_timed_out && self.count(WorkerState::Active) == 0;
    }

    /// Makes a job wait for a worker. If workers are too few, gives the slot in which to start one.
    pub fn offer(&mut self, index: usize, job: NonNull<J>, max_workers: usize) -> Option<usize> {
        *self.jobs.get_mut(index)? = JobState::Waiting(job);
        let unfinished = self.jobs.iter().filter(|job| !matches!(job, JobState::Back { .. }));
        let wanted = unfinished.count().min(max_workers);
        let slot = self.workers.iter().position(|&state| state == WorkerState::Absent)?;
        (MAX_THREADS - self.count(WorkerState::Absent) < wanted).then(|| {
            self.workers[slot] = WorkerState::Starting;
            slot
        })
    }

    /// If the oldest job is back, or can be taken back now: whether a worker ran it.
    pub fn collect(&mut self, cancels: bool) -> Option<bool> {
        let was_run = match *self.jobs.front()? {
            JobState::Back { was_run } => was_run,
            JobState::Waiting(_) if cancels || !self.expects_workers() => false,
            _ => return None,
        };
        *self.jobs.front_mut()? = JobState::Back { was_run };
        Some(was_run)
    }

    /// Gives the oldest waiting job to a worker.
    fn take(&mut self, slot: usize) -> Option<NonNull<J>> {
        self.jobs.iter_mut().find_map(|state| {
            let JobState::Waiting(job) = *state else { return None };
            *state = JobState::Running(slot);
            Some(job)
        })
    }
}

/// Gives a worker's job back, also if running it panics. The worker is then gone.
struct Running<'a, J, M: Monitor<Queue<J>>> {
    queue: &'a M,
    slot: usize,
    job: NonNull<J>,
    was_run: bool,
}

impl<J, M: Monitor<Queue<J>>> Drop for Running<'_, J, M> {
    fn drop(&mut self) {
        let mut queue = self.queue.lock();
        let is_ours =
            |state: &JobState<J>| matches!(*state, JobState::Running(it) if it == self.slot);
        let is_oldest = queue.jobs.front().is_some_and(is_ours);
        if let Some(state) = queue.jobs.iter_mut().find(|state| is_ours(state)) {
            *state = JobState::Back { was_run: self.was_run };
        }
        if !self.was_run {
            queue.workers[self.slot] = WorkerState::Absent;
        }
        // The calling thread only ever waits for the oldest job, or for workers to leave.
        if is_oldest || !self.was_run {
            queue.unlock_and_wake_one(Signal::Done);
        }
    }
}

/// # Safety
/// Until the queue is closed and no worker is active, a job that is waiting or running is valid,
/// and is left to the workers.
pub unsafe fn work<J: Job>(queue: &impl Monitor<Queue<J>>, slot: usize, scratch: &mut J::Scratch) {
    while let Some(job) = next_job(queue, slot) {
        let mut running = Running { queue, slot, job, was_run: false };
        // SAFETY: this worker alone took the job, and stays active until it has given it back.
        unsafe { running.job.as_mut() }.run(scratch);
        running.was_run = true;
    }
}

/// Gives `None`, and leaves the slot, when the queue is closed or has been idle for too long.
fn next_job<J>(queue: &impl Monitor<Queue<J>>, slot: usize) -> Option<NonNull<J>> {
    let (mut queue, mut is_idle) = (queue.lock(), false);
    queue.workers[slot] = WorkerState::Active;
    while !queue.is_closed {
        if let Some(job) = queue.take(slot) {
            return Some(job);
        } else if is_idle {
            break;
        }
        (queue, is_idle) = queue.wait(Signal::Submitted, PATIENCE);
    }
    queue.workers[slot] = WorkerState::Absent;
    queue.unlock_and_wake_one(Signal::Done);
    None
}
