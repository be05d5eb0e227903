//! What the calling thread and the workers share, and the life of a worker.

use super::{Job, MAX_THREADS, Monitor, Signal};
use crate::memory::OutOfMemory;
use alloc::collections::VecDeque;
use core::ptr::NonNull;
use core::time::Duration;

/// A worker leaves after this long without a job, so an abandoned stream keeps no thread. The
/// calling thread waits as long for a new worker to begin.
pub const PATIENCE: Duration = Duration::from_millis(250);

/// Who may touch a job.
pub enum JobState<J> {
    /// Nobody may touch the job until a worker takes it or the calling thread takes it back.
    Waiting(NonNull<J>),
    /// The worker in this slot has the job.
    Running(usize),
    /// The calling thread has the job.
    Back { was_run: bool },
}

// SAFETY: the pointer stands for an exclusive borrow of its job.
unsafe impl<J: Send> Send for JobState<J> {}

#[derive(Clone, Copy, PartialEq)]
pub enum WorkerState {
    Absent,
    /// The thread has been created, but has not begun. It may be waiting for the dynamic loader's
    /// lock, which the calling thread can hold.
    Starting,
    /// The worker is running, and will look at the jobs again.
    Active,
}

/// Every field is read and written under the monitor's lock only.
pub struct Queue<J> {
    /// The jobs' states, oldest first. The calling thread adds and removes them, and both sides
    /// change them.
    pub jobs: VecDeque<JobState<J>>,
    /// The state of each worker slot. The calling thread sets `Starting`, and `Absent` if the start
    /// fails. Otherwise the worker sets `Active` and `Absent`.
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

    /// Makes a job wait for a worker. If there are too few workers, returns the slot in which to
    /// start one.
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

    /// Returns whether a worker ran the oldest job, or `None` if that job is not back and cannot be
    /// taken back now.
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
        self.jobs.iter_mut().filter(|_| !self.is_closed).find_map(|state| {
            let JobState::Waiting(job) = *state else { return None };
            *state = JobState::Running(slot);
            Some(job)
        })
    }

    /// Marks a worker's job as back, if the worker has one, and returns the job's place in the
    /// queue.
    fn give_back(&mut self, slot: usize, was_run: bool) -> Option<usize> {
        let index =
            self.jobs.iter().position(|job| matches!(*job, JobState::Running(it) if it == slot))?;
        *self.jobs.get_mut(index)? = JobState::Back { was_run };
        Some(index)
    }
}

/// A running worker. Dropping it wakes the calling thread, and gives back the job in hand if that
/// has panicked.
struct Worker<'a, J, M: Monitor<Queue<J>>> {
    queue: &'a M,
    slot: usize,
    /// The job in hand. The queue cannot tell whether this worker has a job, since the slot of a
    /// worker that has left may already belong to another.
    job: Option<NonNull<J>>,
}

impl<J, M: Monitor<Queue<J>>> Drop for Worker<'_, J, M> {
    fn drop(&mut self) {
        self.queue.update(|queue| {
            if self.job.is_some() {
                queue.give_back(self.slot, false);
                queue.workers[self.slot] = WorkerState::Absent;
            }
            Some(Signal::Done)
        });
    }
}

/// # Safety
/// Until the queue is closed and no worker is active, a job that is waiting or running is valid,
/// and is left to the workers.
pub unsafe fn work<J: Job>(queue: &impl Monitor<Queue<J>>, slot: usize, scratch: &mut J::Scratch) {
    let mut worker = Worker { queue, slot, job: None };
    while let Some(job) = queue.wait_for(Signal::Submitted, PATIENCE, |queue, is_idle| {
        let job = queue.take(slot);
        let leaves = job.is_none() && (is_idle || queue.is_closed);
        queue.workers[slot] = if leaves { WorkerState::Absent } else { WorkerState::Active };
        (leaves || job.is_some()).then_some(job)
    }) {
        // SAFETY: this worker alone took the job, and stays active until it has given it back.
        unsafe { worker.job.insert(job).as_mut() }.run(scratch);
        worker.job = None;
        // The calling thread only ever waits for the oldest job.
        queue.update(|queue| (queue.give_back(slot, true) == Some(0)).then_some(Signal::Done));
    }
}
