//! A ring of jobs that workers run in any order, and the calling thread collects in order.
//!
//! A job belongs to the calling thread, except from `submit` until its `done` flag is seen. Jobs and
//! workers are made as they are needed; when one cannot be had, the pool goes on with fewer.

use super::monitor::{Event, Monitor, Thread};
use super::{Setup, Threads};
use core::cell::UnsafeCell;
use core::ffi::c_void;
use core::ptr::null_mut;
use quickbz2::internals::{Boxed, OutOfMemory};

/// Beyond one a worker: one that is being filled, and one that is being delivered.
const SPARE_JOBS: usize = 2;
const MAX_JOBS: usize = Threads::MAX + SPARE_JOBS;

/// `run` must leave the job's input as it is: if a `fork` takes the worker away in mid-run, the
/// calling thread starts again from that input.
///
/// # Safety
/// `run` can be called on another thread: it uses only the job and the scratch, and never allocates
/// or frees.
pub unsafe trait Job: Sized {
    type Scratch;
    fn new(setup: Setup) -> Result<Self, OutOfMemory>;
    fn scratch(setup: Setup) -> Result<Self::Scratch, OutOfMemory>;
    fn run(&mut self, scratch: &mut Self::Scratch);
}

/// What the lock guards. Job number `n` is at place `n % MAX_JOBS`.
struct Board<J> {
    jobs: [*mut J; MAX_JOBS],
    done: [bool; MAX_JOBS],
    submitted: u64,
    started: u64,
    closing: bool,
}

fn place(number: u64) -> usize {
    (number % MAX_JOBS as u64) as usize
}

struct Worker<J: Job> {
    board: *const Monitor<Board<J>>,
    scratch: UnsafeCell<J::Scratch>,
}

extern "C" fn work<J: Job>(worker: *mut c_void) -> *mut c_void {
    // SAFETY: the pool keeps the worker and the board until it has joined this thread, and only
    // this thread uses the scratch.
    let (board, scratch) = unsafe {
        let worker = &*worker.cast::<Worker<J>>();
        (&*worker.board, &mut *worker.scratch.get())
    };
    let mut guard = board.lock();
    while !guard.closing {
        if guard.started == guard.submitted {
            guard.wait(Event::Submitted);
            continue;
        }
        let place = place(guard.started);
        let job = guard.jobs[place];
        guard.started += 1;
        drop(guard);
        // SAFETY: the job is submitted and not done, and no other worker took this number.
        unsafe { (*job).run(scratch) };
        guard = board.lock();
        guard.done[place] = true;
        guard.wake_one(Event::Done);
    }
    null_mut()
}

pub struct Pool<J: Job> {
    setup: Setup,
    board: Boxed<Monitor<Board<J>>>,
    jobs: [Option<Boxed<UnsafeCell<J>>>; MAX_JOBS],
    workers: [Option<(Thread, Boxed<Worker<J>>)>; Threads::MAX],
    ring_size: usize,
    worker_count: usize,
    max_workers: usize,
    /// Jobs are numbered from 0. These are the oldest and the open one.
    released: u64,
    submitted: u64,
    /// The place in the ring of the oldest job.
    oldest: usize,
    /// Once the oldest job is back with the calling thread: whether a worker ran it.
    collected: Option<bool>,
    process: libc::pid_t,
}

fn this_process() -> libc::pid_t {
    // SAFETY: `getpid` has no preconditions.
    unsafe { libc::getpid() }
}

impl<J: Job> Pool<J> {
    /// Makes the first job, but no thread yet.
    pub fn new(setup: Setup, threads: Threads) -> Result<Boxed<Self>, OutOfMemory> {
        let board = Board {
            jobs: [null_mut(); MAX_JOBS],
            done: [false; MAX_JOBS],
            submitted: 0,
            started: 0,
            closing: false,
        };
        let mut pool = setup.allocator.boxed(Self {
            setup,
            board: setup.allocator.boxed(Monitor::new(board))?,
            jobs: [const { None }; MAX_JOBS],
            workers: [const { None }; Threads::MAX],
            ring_size: threads.get() + SPARE_JOBS,
            worker_count: 0,
            max_workers: threads.get(),
            released: 0,
            submitted: 0,
            oldest: 0,
            collected: None,
            process: this_process(),
        })?;
        pool.add_job(0)?;
        Ok(pool)
    }

    fn add_job(&mut self, at: usize) -> Result<(), OutOfMemory> {
        self.jobs[at] = Some(self.setup.allocator.boxed(UnsafeCell::new(J::new(self.setup)?))?);
        Ok(())
    }

    fn add_worker(&mut self) -> Option<()> {
        let scratch = UnsafeCell::new(J::scratch(self.setup).ok()?);
        let worker =
            self.setup.allocator.boxed(Worker::<J> { board: &*self.board, scratch }).ok()?;
        // SAFETY: `drop` joins the thread before it frees the worker, the board or any job.
        let thread = unsafe { Thread::start(work::<J>, (&raw const *worker).cast_mut().cast()) }?;
        self.workers[self.worker_count] = Some((thread, worker));
        self.worker_count += 1;
        Some(())
    }

    /// A child of `fork` has none of the workers, and the lock may be held for ever.
    fn is_inherited(&self) -> bool {
        self.process != this_process()
    }

    #[inline]
    pub fn queued(&self) -> usize {
        (self.submitted - self.released) as usize
    }

    pub fn has_had_a_job(&self) -> bool {
        self.submitted > 0
    }

    #[inline]
    fn job(&self, age: usize) -> Option<*mut J> {
        let at = self.oldest + age;
        self.jobs[at.min(at.wrapping_sub(self.ring_size))].as_ref().map(|job| job.get())
    }

    /// The job to fill next, unless the ring is full.
    #[inline]
    pub fn open(&mut self) -> Option<&mut J> {
        let job = self.job(self.queued()).filter(|_| self.queued() < self.ring_size)?;
        // SAFETY: this job is not submitted.
        Some(unsafe { &mut *job })
    }

    /// Hands the open job to the workers.
    pub fn submit(&mut self) {
        let Some(job) = self.open().map(|job| &raw mut *job) else { return };
        self.submitted += 1;
        // On the first lap, the ring ends where memory does.
        if self.submitted < self.ring_size as u64 && self.add_job(self.submitted as usize).is_err()
        {
            self.ring_size = self.submitted as usize;
        }
        if self.is_inherited() {
            return;
        }
        if self.worker_count < self.max_workers.min(self.queued()) && self.add_worker().is_none() {
            self.max_workers = self.worker_count;
        }
        let (mut board, place) = (self.board.lock(), place(self.submitted - 1));
        (board.jobs[place], board.done[place], board.submitted) = (job, false, self.submitted);
        board.wake_one(Event::Submitted);
    }

    /// Waits for the oldest job. With it comes whether it was run: if there is no worker, it was not.
    #[inline]
    pub fn oldest(&mut self) -> Option<(&mut J, bool)> {
        let job = self.job(0).filter(|_| self.queued() > 0)?;
        let was_run = self.collected.unwrap_or_else(|| self.wait());
        self.collected = Some(was_run);
        // SAFETY: the job is done, or no worker exists or ever will.
        Some((unsafe { &mut *job }, was_run))
    }

    fn wait(&self) -> bool {
        if self.worker_count == 0 || self.is_inherited() {
            return false;
        }
        let mut board = self.board.lock();
        while !board.done[place(self.released)] {
            board.wait(Event::Done);
        }
        true
    }

    pub fn release_oldest(&mut self) {
        if self.oldest().is_some() {
            (self.released, self.collected) = (self.released + 1, None);
            self.oldest = (self.oldest + 1) % self.ring_size;
        }
    }
}

impl<J: Job> Drop for Pool<J> {
    fn drop(&mut self) {
        if self.worker_count == 0 || self.is_inherited() {
            return;
        }
        let mut board = self.board.lock();
        board.closing = true;
        board.wake_all(Event::Submitted);
        drop(board);
        for (thread, _worker) in self.workers.iter_mut().filter_map(Option::take) {
            // SAFETY: this is the process that started it.
            unsafe { thread.join() };
        }
    }
}
