//! The settings of the whole process: its environment variables, and `qbz2_set_default_threads`.

use crate::system::{Mark, best_tier, is_privileged, usable_cpus, with_variable};
use core::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};
use quickbz2_core::{MAX_THREADS, Tier, parse_threads};

/// The best tier, or set of vector instructions, that the CPU and `QUICKBZ2_CPU` allow.
/// The variable is read once.
pub fn tier() -> Tier {
    const CAPS: [&[u8]; 3] = [b"", b"baseline", b"avx2"];
    /// `CAP` holds this until the variable has been read, and then an index into `CAPS`.
    const UNREAD: u8 = u8::MAX;
    static CAP: AtomicU8 = AtomicU8::new(UNREAD);
    let mut cap = CAP.load(Relaxed);
    if cap == UNREAD || cfg!(fuzzing) {
        let find = |name: &[u8]| CAPS.iter().position(|cap| name.eq_ignore_ascii_case(cap));
        cap = with_variable(c"QUICKBZ2_CPU", find).flatten().unwrap_or(0) as u8;
        // A plain store would do, but helgrind cannot tell that it is atomic, and reports a race.
        _ = CAP.compare_exchange(UNREAD, cap, Relaxed, Relaxed);
        // Every call that codes data asks for the tier, so the library's first use is noted here.
        Mark::Used.leave();
    }
    best_tier().capped(CAPS[usize::from(cap)])
}

/// The count last given to `qbz2_set_default_threads`, or `NOT_SET`.
static DEFAULT_THREADS: AtomicUsize = AtomicUsize::new(NOT_SET);
const NOT_SET: usize = usize::MAX;

pub fn set_default_threads(threads: usize) {
    // A plain store would do, but helgrind would report a race, as it would in `tier`.
    DEFAULT_THREADS.swap(threads.min(MAX_THREADS), Relaxed);
}

/// The thread count of a new stream: what the program has set, or else `QUICKBZ2_THREADS`, or else
/// 1. A set-uid program ignores the variable, which comes from a less privileged user.
pub fn threads() -> usize {
    let from_program = Some(DEFAULT_THREADS.load(Relaxed)).filter(|&count| count != NOT_SET);
    let from_variable =
        || with_variable(c"QUICKBZ2_THREADS", parse_threads)?.filter(|_| !is_privileged());
    from_program.or_else(from_variable).map_or(1, or_every_cpu)
}

/// Whether `QUICKBZ2_READ_AHEAD` is 1.
pub fn reads_ahead() -> bool {
    with_variable(c"QUICKBZ2_READ_AHEAD", |value| value == b"1") == Some(true)
}

/// Turns a thread count of 0 into the number of CPUs that the process may use.
pub fn or_every_cpu(threads: usize) -> usize {
    let count = if threads == 0 { usable_cpus() } else { threads };
    if count > 1 {
        Mark::ThreadsAsked.leave();
    } else if threads == 0 {
        Mark::OneCpu.leave();
    }
    count
}
