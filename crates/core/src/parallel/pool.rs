//! A queue of jobs that workers run in any order, and the calling thread collects in order.
//!
//! Workers start as jobs arrive, and leave when none do. Whenever a worker cannot be had, a job
//! comes back without having been run, and the calling thread does without it.

mod board;

use super::{Guard, MAX_THREADS, Monitor, Signal, System};
use crate::cpu::Tier;
use crate::format::Level;
use crate::memory::{Boxed, Heap, OutOfMemory};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use board::{Board, IDLE_LIMIT, Ticket};
use core::cell::UnsafeCell;
use core::ptr::NonNull;

/// Beyond one a worker: one that is being filled, and one that is being delivered.
pub const SPARE_JOBS: usize = 2;

/// What it takes to make a job or a worker.
#[derive(Clone, Copy)]
pub struct Setup {
    pub tier: Tier,
    pub level: Level,
}

pub trait Job: Send + Sized + 'static {
    type Setup: Copy + Send;
    type Scratch: Send;
    /// What the calling thread can know of a job while a worker has it.
    type Label: Copy + Send;

    fn new(setup: Self::Setup) -> Result<Self, OutOfMemory>;

    fn scratch(setup: Self::Setup) -> Result<Self::Scratch, OutOfMemory>;

    /// It leaves the job's input as it is, and neither moves nor frees a buffer: if a `fork` takes
    /// the worker away in mid-run, the child starts again from that input.
    fn run(&mut self, scratch: &mut Self::Scratch);
}

type Slot<J> = Boxed<UnsafeCell<J>>;

/// The workers' side of a pool. A child of `fork` must leave it alone: the threads are gone, and
/// one of them may hold the lock for ever.
struct Crew<J: Job, S: System> {
    board: Boxed<S::Monitor<Board<J>>>,
    /// By seat. A thread that has left stays here until it is joined.
    threads: Vec<Option<S::Thread>>,
    process: u64,
}

pub struct Pool<J: Job, S: System> {
    setup: J::Setup,
    crew: Option<Crew<J, S>>,
    max_workers: usize,
    /// Jobs that have been submitted, oldest first. Each has a ticket on the board.
    queue: VecDeque<(J::Label, Slot<J>)>,
    /// Jobs that no worker can reach. The last one is open.
    spares: Vec<Slot<J>>,
    max_jobs: usize,
    /// Once the oldest job is back with the calling thread: whether a worker ran it.
    collected: Option<bool>,
}

// SAFETY: no method reaches a job or a thread through a shared reference to the pool.
unsafe impl<J: Job, S: System> Sync for Pool<J, S> {}

/// A worker's way to the board.
struct BoardAddress<M>(NonNull<M>);

// SAFETY: it stands for a shared reference.
unsafe impl<M: Sync> Send for BoardAddress<M> {}

impl<J: Job, S: System> Pool<J, S> {
    /// Makes the first job, but no thread yet.
    #[inline(never)]
    pub fn new(setup: J::Setup, threads: usize) -> Result<Boxed<Self>, OutOfMemory> {
        let max_workers = threads.min(MAX_THREADS);
        let max_jobs = max_workers + SPARE_JOBS;
        let (mut tickets, mut queue) = (VecDeque::new(), VecDeque::new());
        let (mut spares, mut threads) = (Vec::new(), Vec::new());
        tickets.try_reserve_exact(max_jobs)?;
        queue.try_reserve_exact(max_jobs)?;
        spares.try_reserve_exact(max_jobs)?;
        threads.try_reserve_exact(max_workers)?;
        threads.resize_with(max_workers, || None);
        let board = Board { tickets, retired: 0, seated: [false; MAX_THREADS], closing: false };
        let board = Heap::GLOBAL.boxed(Monitor::new(board).ok_or(OutOfMemory)?)?;
        spares.push(Self::new_job(setup)?);
        let crew = Some(Crew { board, threads, process: S::process() });
        Heap::GLOBAL.boxed(Self {
            setup,
            crew,
            max_workers,
            queue,
            spares,
            max_jobs,
            collected: None,
        })
    }

    fn new_job(setup: J::Setup) -> Result<Slot<J>, OutOfMemory> {
        Heap::GLOBAL.boxed(UnsafeCell::new(J::new(setup)?))
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.queue.len()
    }

    /// Whether a job that is submitted now may be run.
    pub fn has_workers(&self) -> bool {
        self.max_workers > 0
    }

    /// The job to fill next. There is always one while the queue is empty.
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

    /// Hands the open job to the workers.
    pub fn submit(&mut self, label: J::Label) {
        self.enqueue(label, Ticket::Waiting);
    }

    /// Queues the open job for the calling thread to run.
    pub fn keep(&mut self, label: J::Label) {
        self.enqueue(label, |_| Ticket::Returned { was_run: false });
    }

    #[inline(never)]
    fn enqueue(&mut self, label: J::Label, ticket: fn(NonNull<J>) -> Ticket<J>) {
        let Some(job) = self.spares.pop() else { return };
        let ticket = ticket(NonNull::from(&*job).cast());
        let is_waiting = matches!(ticket, Ticket::Waiting(_));
        self.queue.push_back((label, job));
        let max_workers = self.max_workers;
        let Some(crew) = self.crew() else { return };
        let mut board = crew.board.lock();
        board.tickets.push_back(ticket);
        if !is_waiting {
            return;
        }
        let workers = board.workers();
        let is_short = workers < max_workers.min(board.unfinished());
        let empty_seat = board.seated.iter().position(|&seated| !seated).filter(|_| is_short);
        board.unlock_and_wake_one(Signal::Submitted);
        if empty_seat.is_some_and(|seat| self.add_worker(seat).is_none()) {
            self.max_workers = workers;
        }
    }

    #[cold]
    fn add_worker(&mut self, seat: usize) -> Option<()> {
        let crew = self.crew.as_mut()?;
        crew.threads[seat].take().into_iter().for_each(S::join);
        let mut scratch = J::scratch(self.setup).ok()?;
        let address = BoardAddress(NonNull::from(&*crew.board));
        crew.board.lock().seated[seat] = true;
        crew.threads[seat] = S::start(move || {
            // SAFETY: the pool joins this thread before it frees the board or any job, and reaches
            // a submitted job only once `collect` has seen it returned.
            unsafe { board::work({ address }.0.as_ref(), seat, &mut scratch) }
        });
        if crew.threads[seat].is_none() {
            crew.board.lock().seated[seat] = false;
            return None;
        }
        Some(())
    }

    fn crew(&mut self) -> Option<&mut Crew<J, S>> {
        if let Some(inherited) = self.crew.take_if(|crew| crew.process != S::process()) {
            core::mem::forget(inherited);
            self.max_workers = 0;
        }
        self.crew.as_mut()
    }

    #[inline]
    pub fn oldest_label(&self) -> Option<J::Label> {
        self.queue.front().map(|&(label, _)| label)
    }

    /// Oldest first.
    pub fn labels(&self) -> impl Iterator<Item = J::Label> {
        self.queue.iter().map(|&(label, _)| label)
    }

    /// Whether `oldest` would give a job without waiting.
    pub fn is_oldest_back(&mut self) -> bool {
        self.collected.is_some()
            || self.crew().is_none_or(|crew| {
                matches!(crew.board.lock().tickets.front(), Some(Ticket::Returned { .. }))
            })
    }

    /// Waits for the oldest job. With it comes whether a worker ran it.
    #[inline]
    pub fn oldest(&mut self) -> Option<(&mut J, bool)> {
        self.oldest_unless(false)
    }

    /// As `oldest`, but takes the job back if no worker has begun it.
    pub fn recall_oldest(&mut self) -> Option<(&mut J, bool)> {
        self.oldest_unless(true)
    }

    #[inline]
    fn oldest_unless(&mut self, recall: bool) -> Option<(&mut J, bool)> {
        if self.collected.is_none() && self.len() > 0 {
            self.collected = Some(self.collect(recall));
        }
        let was_run = self.collected?;
        Some((self.queue.front_mut()?.1.get_mut(), was_run))
    }

    /// Retires the oldest ticket, after which no worker can reach its job.
    #[inline(never)]
    fn collect(&mut self, recall: bool) -> bool {
        let Some(crew) = self.crew() else { return false };
        let mut board = crew.board.lock();
        let was_run = loop {
            match *board.tickets.front().unwrap() {
                Ticket::Returned { was_run } => break was_run,
                Ticket::Waiting(_) if recall || board.workers() == 0 => break false,
                _ => board = board.wait(Signal::Done, IDLE_LIMIT).0,
            }
        };
        board.tickets.pop_front();
        board.retired = board.retired.wrapping_add(1);
        was_run
    }

    pub fn release_oldest(&mut self) {
        if self.recall_oldest().is_some()
            && let Some((_, job)) = self.queue.pop_front()
        {
            // Below the open job, which may be half filled.
            self.spares.insert(0, job);
            self.collected = None;
        }
    }
}

impl<J: Job, S: System> Drop for Pool<J, S> {
    fn drop(&mut self) {
        let Some(crew) = self.crew() else { return };
        let mut board = crew.board.lock();
        board.closing = true;
        board.wake_all(Signal::Submitted);
        drop(board);
        crew.threads.drain(..).flatten().for_each(S::join);
    }
}
