//! How many threads a call uses, and the budget of worker threads that open files share. A file
//! that is busy coding holds a claim, and the workers are divided among the claims.

use pyo3::exceptions::{PyRuntimeWarning, PyValueError};
use pyo3::prelude::*;
use quickbz2::Options;
use std::ffi::CString;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

/// Below this many input bytes, counting the CPUs takes longer than threads could save.
const LEAST_FOR_THREADS: usize = 1 << 12;
/// A file renews its claim each time it has coded this many uncompressed bytes, about half a block.
const CLAIM_STEP: u64 = 1 << 19;
/// A claim lapses after this time. A file that needs longer for a `CLAIM_STEP` is too slow to gain
/// from workers.
const CLAIM_LIFE: Duration = Duration::from_secs(1);
/// A single worker is no faster than the calling thread.
const LEAST_WORKERS: usize = 2;

// These two mutexes are locked only with the GIL and never while Python code runs, so `fork` cannot
// find them locked.
static INSTALLED_COUNT: Mutex<Option<usize>> = Mutex::new(None);
static CLAIMS: Mutex<Vec<Claim>> = Mutex::new(Vec::new());

pub fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A `threads` argument. 0 stands for every usable CPU.
#[derive(Clone, Copy)]
pub struct Count(pub usize);

impl FromPyObject<'_, '_> for Count {
    type Error = PyErr;

    fn extract(object: Borrowed<PyAny>) -> PyResult<Self> {
        let count = usize::try_from(object.extract::<isize>()?);
        count.map(Self).map_err(|_| PyValueError::new_err("threads must not be negative"))
    }
}

/// Sets the count for calls that name none, ahead of `QUICKBZ2_THREADS`.
#[pyfunction]
pub fn set_default_threads(threads: Count) {
    *lock(&INSTALLED_COUNT) = Some(threads.0);
}

/// Raises what a call would raise for this `threads` argument.
#[pyfunction]
pub fn check_threads(_threads: Option<Count>) {}

/// The count that the argument, or else `quickbz2.install`, or else `QUICKBZ2_THREADS` asks for.
/// Gives `None` if none of them has a count. An invalid variable gives a warning, and is ignored.
pub fn chosen(py: Python, argument: Option<Count>) -> PyResult<Option<usize>> {
    if let Some(count) = argument.map(|it| it.0).or_else(|| *lock(&INSTALLED_COUNT)) {
        return Ok(Some(count));
    }
    let text = std::env::var_os("QUICKBZ2_THREADS").unwrap_or_default();
    let text = text.to_string_lossy();
    let count = quickbz2::parse_threads(&text);
    if count.is_none() && !text.trim().is_empty() {
        let message =
            format!("QUICKBZ2_THREADS={text:?} is ignored: it is not a number or \"auto\"");
        PyErr::warn(py, &py.get_type::<PyRuntimeWarning>(), &CString::new(message)?, 1)?;
    }
    Ok(count)
}

/// The options for one call that codes `len` bytes of input.
pub fn for_input(py: Python, argument: Option<Count>, len: usize) -> PyResult<Options> {
    let count = if len < LEAST_FOR_THREADS { 1 } else { chosen(py, argument)?.unwrap_or(0) };
    Ok(Options::new().threads(count))
}

/// Where a file's workers come from.
#[derive(Clone, Copy)]
pub enum Allowance {
    /// The file has this many threads to itself: the caller passed a positive count, or the default
    /// count is 1.
    Own(usize),
    /// All `Shared` files together have this many workers, where 0 is one for each CPU.
    Shared(usize),
}

impl Allowance {
    pub fn new(py: Python, argument: Option<Count>) -> PyResult<Self> {
        Ok(match (argument, chosen(py, argument)?.unwrap_or(0)) {
            (Some(_), count @ 1..) | (_, count @ 1) => Self::Own(count),
            (_, count) => Self::Shared(count),
        })
    }

    /// The options with which a file's codec begins.
    pub fn first_options(self) -> Options {
        Options::new().threads(if let Self::Own(count) = self { count } else { 1 })
    }
}

/// A codec whose thread count can change in mid-stream.
pub trait Rescale: Send + 'static {
    fn set_threads(&mut self, count: usize);
}

/// A file that is busy enough to use workers. `CLAIMS` has them in the order in which they came.
struct Claim {
    codec: Weak<Mutex<dyn Rescale>>,
    renewed: Instant,
}

impl Claim {
    /// Sets the codec's thread count, unless another thread has the codec locked. That codec gets
    /// its count when it next renews its claim.
    fn set_threads(&self, count: usize) {
        if let Some(codec) = self.codec.upgrade()
            && let Ok(mut codec) = codec.try_lock()
        {
            codec.set_threads(count);
        }
    }
}

/// A file's codec, which gets a share of the workers while the file is busy.
pub struct Budgeted<T> {
    codec: Arc<Mutex<T>>,
    allowance: Allowance,
    /// The uncompressed bytes that have been coded since the last renewal.
    progress: u64,
    renewed: Instant,
}

impl<T: Rescale> Budgeted<T> {
    /// `codec` must have been made with the allowance's first options.
    pub fn new(codec: T, allowance: Allowance) -> Self {
        Self { codec: Arc::new(Mutex::new(codec)), allowance, progress: 0, renewed: Instant::now() }
    }

    /// Locks the codec. That never waits, because our caller has the GIL, and another file holds
    /// this lock only while it has the GIL.
    #[inline]
    pub fn get(&self, _: Python) -> MutexGuard<'_, T> {
        lock(&self.codec)
    }

    /// Counts uncompressed bytes that the file has coded, or is about to, and renews or ends its
    /// claim after each `CLAIM_STEP`.
    #[inline]
    pub fn add_progress(&mut self, _: Python, len: u64) {
        self.progress += len;
        if self.progress >= CLAIM_STEP
            && let Allowance::Shared(total) = self.allowance
        {
            let total = Options::new().threads(total).max_threads();
            let steps = std::mem::take(&mut self.progress) as f64 / CLAIM_STEP as f64;
            let is_busy = self.renewed.elapsed().div_duration_f64(CLAIM_LIFE) < steps;
            self.allowance = Allowance::Shared(total);
            self.renew(is_busy, total);
        }
    }

    /// Claims workers at once, for a call that is sure to code much.
    pub fn expect_much(&mut self, py: Python) {
        self.renewed = Instant::now();
        self.add_progress(py, CLAIM_STEP);
    }

    /// Ends the claim of a file that has reached its end, so that other files get its workers.
    pub fn release(&mut self, _: Python) {
        if let Allowance::Shared(total @ 1..) = self.allowance {
            self.renew(false, total);
        }
    }

    /// Renews or ends this file's claim, ends those that have lapsed, and deals out the workers. If
    /// there are too few for every file, the files that came first get them.
    fn renew(&mut self, is_busy: bool, total: usize) {
        let (now, mut claims) = (Instant::now(), lock(&CLAIMS));
        let codec = Arc::downgrade(&self.codec) as Weak<Mutex<dyn Rescale>>;
        self.renewed = now;
        match claims.iter_mut().find(|claim| claim.codec.ptr_eq(&codec)) {
            Some(claim) => claim.renewed = now,
            None => claims.push(Claim { codec: codec.clone(), renewed: now }),
        }
        claims.retain(|claim| {
            let holds = claim.codec.strong_count() > 0
                && now.duration_since(claim.renewed) < CLAIM_LIFE
                && (is_busy || !claim.codec.ptr_eq(&codec));
            if !holds {
                claim.set_threads(1);
            }
            holds
        });
        let served = claims.len().min(total / LEAST_WORKERS);
        for (rank, claim) in claims.iter().enumerate() {
            claim.set_threads(if rank < served { total / served } else { 1 });
        }
    }
}
