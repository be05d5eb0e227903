//! What the calling thread and the workers share, and the life of a worker.

use super::Job;
use crate::parallel::{Guard, MAX_THREADS, Monitor, Signal};
use alloc::collections::VecDeque;
use core::ptr::NonNull;
use core::time::Duration;

/// A worker leaves after this long without a job, so an abandoned stream keeps no thread.
pub const IDLE_LIMIT: Duration = Duration::from_millis(250);

pub enum Ticket<J> {
    /// The job is lent to whichever worker takes this.
    Waiting(NonNull<J>),
    Running,
    /// The job is the calling thread's again.
    Returned {
        was_run: bool,
    },
}

// SAFETY: a ticket stands for an exclusive borrow of its job.
unsafe impl<J: Send> Send for Ticket<J> {}

pub struct Board<J> {
    /// One for each job in the queue, oldest first.
    pub tickets: VecDeque<Ticket<J>>,
    /// How many tickets have left the front, modulo the word size.
    pub retired: usize,
    /// By seat: whether a worker is there that will look at the tickets again.
    pub seated: [bool; MAX_THREADS],
    pub closing: bool,
}

impl<J> Board<J> {
    pub fn workers(&self) -> usize {
        self.seated.iter().filter(|&&seated| seated).count()
    }

    pub fn unfinished(&self) -> usize {
        self.tickets.iter().filter(|ticket| !matches!(ticket, Ticket::Returned { .. })).count()
    }

    /// Takes the oldest waiting job, with its ticket's number.
    fn take(&mut self) -> Option<(usize, NonNull<J>)> {
        self.tickets.iter_mut().enumerate().find_map(|(place, ticket)| {
            let Ticket::Waiting(job) = *ticket else { return None };
            *ticket = Ticket::Running;
            Some((self.retired.wrapping_add(place), job))
        })
    }
}

/// Returns a job, also if running it panics. The worker's seat is then empty.
struct Loan<'a, J, M: Monitor<Board<J>>> {
    board: &'a M,
    seat: usize,
    number: usize,
    job: NonNull<J>,
    was_run: bool,
}

impl<J, M: Monitor<Board<J>>> Drop for Loan<'_, J, M> {
    fn drop(&mut self) {
        let mut board = self.board.lock();
        let place = self.number.wrapping_sub(board.retired);
        // Indexing would link in string formatting, for its panic message.
        *board.tickets.get_mut(place).unwrap() = Ticket::Returned { was_run: self.was_run };
        board.seated[self.seat] = self.was_run;
        // The calling thread only ever waits for the oldest.
        if place == 0 {
            board.unlock_and_wake_one(Signal::Done);
        }
    }
}

/// # Safety
/// The job of every waiting ticket is valid, and is left to the workers until it is returned.
pub unsafe fn work<J: Job>(board: &impl Monitor<Board<J>>, seat: usize, scratch: &mut J::Scratch) {
    while let Some((number, job)) = next_job(board, seat) {
        let mut loan = Loan { board, seat, number, job, was_run: false };
        // SAFETY: this worker alone took the ticket, and the loan returns it only afterwards.
        unsafe { loan.job.as_mut() }.run(scratch);
        loan.was_run = true;
    }
}

/// Gives `None`, and leaves the seat, when the pool closes or has been idle for too long.
fn next_job<J>(board: &impl Monitor<Board<J>>, seat: usize) -> Option<(usize, NonNull<J>)> {
    let (mut board, mut is_idle) = (board.lock(), false);
    while !board.closing {
        if let Some(job) = board.take() {
            return Some(job);
        } else if is_idle {
            break;
        }
        (board, is_idle) = board.wait(Signal::Submitted, IDLE_LIMIT);
    }
    board.seated[seat] = false;
    None
}
