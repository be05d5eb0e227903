//! The pool under `shuttle`, a scheduler that explores interleavings and reports a deadlock.

use super::*;
use core::cell::Cell;
use core::time::Duration;
use shuttle::rand::{Rng, thread_rng};
use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::sync::{Condvar, Mutex};
use shuttle::{Config, Runner, thread};

// All of shuttle's threads run on the test's own, so these are shared among them.
thread_local! {
    /// Only so many waits may time out, or a lost wake-up would not show.
    static TIMEOUTS_LEFT: Cell<u32> = const { Cell::new(0) };
    static IS_LOADER_LOCKED: Cell<bool> = const { Cell::new(false) };
    static LIVE_JOBS: Cell<usize> = const { Cell::new(0) };
}

shuttle::lazy_static! {
    static ref LOADER: Mutex<()> = Mutex::new(());
}

fn one_in(count: u32) -> bool {
    thread_rng().gen_range(0..count) == 0
}

struct Model<const NEEDS_LOADER: bool>;

// SAFETY: these are the promises of shuttle's threads and mutex, and no thread vanishes.
unsafe impl<const NEEDS_LOADER: bool> System for Model<NEEDS_LOADER> {
    type Monitor<T: Send + 'static> = ModelMonitor<T>;
    type Thread = thread::JoinHandle<()>;
    const NEEDS_LOADER: bool = NEEDS_LOADER;

    fn start(main: impl FnOnce() + Send + 'static) -> Option<Self::Thread> {
        let begin = || drop(LOADER.lock());
        (!one_in(8)).then(|| thread::spawn(move || (begin(), main()).1))
    }

    fn join(thread: Self::Thread) {
        thread.join().unwrap();
    }

    fn epoch() -> u64 {
        0
    }
}

struct ModelMonitor<T>(Mutex<T>, [Condvar; 2]);

impl<T: Send + 'static> Monitor<T> for ModelMonitor<T> {
    fn new(value: T) -> Option<Self> {
        Some(Self(Mutex::new(value), Default::default()))
    }

    fn update(&self, change: impl FnOnce(&mut T) -> Option<Signal>) {
        let signal = change(&mut self.0.lock().unwrap());
        let notify =
            if signal == Some(Signal::Closed) { Condvar::notify_all } else { Condvar::notify_one };
        signal.into_iter().for_each(|signal| notify(&self.1[signal.condition()]));
    }

    fn wait_for<R>(
        &self,
        signal: Signal,
        _: Duration,
        mut check: impl FnMut(&mut T, bool) -> Option<R>,
    ) -> R {
        let (mut value, mut times_out) = (self.0.lock().unwrap(), false);
        loop {
            if let Some(result) = check(&mut value, times_out) {
                return result;
            }
            times_out = IS_LOADER_LOCKED.get() || TIMEOUTS_LEFT.get() > 0 && one_in(2);
            value = if times_out {
                TIMEOUTS_LEFT.set(TIMEOUTS_LEFT.get().saturating_sub(1));
                drop(value);
                thread::yield_now();
                self.0.lock().unwrap()
            } else {
                self.1[signal.condition()].wait(value).unwrap()
            };
        }
    }
}

#[derive(Default)]
struct CountedJob {
    number: u32,
    runs: u32,
    is_running: bool,
}

impl Job for CountedJob {
    type Setup = ();
    type Scratch = ();
    type Label = u32;

    fn new((): ()) -> Result<Self, OutOfMemory> {
        (LIVE_JOBS.get() == 0 || !one_in(10)).then_some(()).ok_or(OutOfMemory)?;
        LIVE_JOBS.set(LIVE_JOBS.get() + 1);
        Ok(Self::default())
    }

    fn scratch((): ()) -> Result<(), OutOfMemory> {
        (!one_in(10)).then_some(()).ok_or(OutOfMemory)
    }

    fn run(&mut self, (): &mut ()) {
        assert!(LIVE_JOBS.get() > 0 && !self.is_running);
        self.is_running = true;
        thread::sleep(Duration::ZERO);
        (self.is_running, self.runs) = (false, self.runs + 1);
    }
}

impl Drop for CountedJob {
    fn drop(&mut self) {
        assert!(!self.is_running || std::thread::panicking());
        LIVE_JOBS.set(LIVE_JOBS.get() - 1);
    }
}

/// Each job comes back once, in order, having been run as often as the pool says.
fn use_a_pool<const NEEDS_LOADER: bool>() {
    TIMEOUTS_LEFT.set(thread_rng().gen_range(0..4));
    IS_LOADER_LOCKED.set(NEEDS_LOADER && one_in(3));
    let loader = IS_LOADER_LOCKED.get().then(|| LOADER.lock());
    let mut pool =
        Pool::<CountedJob, Model<NEEDS_LOADER>>::new((), thread_rng().gen_range(1..4)).unwrap();
    let (mut submitted, mut collected) = (0, 0);
    for _ in 0..thread_rng().gen_range(1..14) {
        if one_in(2)
            && let Some(job) = pool.open()
        {
            (job.number, job.runs) = (submitted, 0);
            pool.submit(submitted, !one_in(6));
            submitted += 1;
        } else if let Some(label) = pool.oldest_label()
            && (one_in(2) || pool.is_oldest_back())
        {
            let (job, was_run) =
                if one_in(4) { pool.cancel_oldest() } else { pool.oldest() }.unwrap();
            assert_eq!((label, job.number, job.is_running), (collected, collected, false));
            assert_eq!(core::mem::take(&mut job.runs), u32::from(was_run));
            if one_in(4) {
                pool.resubmit_oldest();
            } else {
                pool.release_oldest();
                collected += 1;
            }
        }
        assert_eq!(pool.len() as u32, submitted - collected);
    }
    drop(pool);
    assert_eq!(LIVE_JOBS.get(), 0);
    drop(loader);
}

#[test]
fn no_interleaving_deadlocks_or_loses_or_doubles_a_job() {
    const RUNS: usize = 4000;
    for scenario in [use_a_pool::<false> as fn(), use_a_pool::<true>] {
        Runner::new(RandomScheduler::new_from_seed(1, RUNS), Config::new()).run(scenario);
        Runner::new(PctScheduler::new_from_seed(1, 3, RUNS), Config::new()).run(scenario);
    }
}
