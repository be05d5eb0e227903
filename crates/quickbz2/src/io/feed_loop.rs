//! The one loop that feeds a codec from a reader. The readers and [`Feeder`] all run it.
//!
//! A codec that is told [`Supply::More`] holds output back so that its workers get ahead. The loop
//! lets it do so only while more input really comes soon. Before a read that may take long, and
//! before a read error is reported, the codec *catches up*: it gives all the output that is due.
//!
//! [`Feeder`]: crate::pipeline::Feeder

use core::panic::AssertUnwindSafe;
use quickbz2_core::Supply;
use std::io::{Error, ErrorKind, Result};
use std::time::{Duration, Instant};

/// A pipe that is silent this long has paused. A busy one hardly ever is, even on a loaded machine.
const PAUSE: Duration = Duration::from_millis(30);
/// A pipe that only trickles counts as paused once its short silences add up to this.
const TRICKLE: Duration = Duration::from_millis(500);

/// How a source's bytes arrive, which decides whether to read ahead of the output.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Arrival {
    /// The bytes are all there, as in a file. The source is read ahead freely.
    Stored,
    /// The bytes come over time, as through a pipe, and the source can tell when some are there.
    /// The source is read ahead until it has been silent for 30 ms, or has trickled for half a
    /// second.
    Live,
    /// Any read may wait for long. All output that is due comes before each read.
    Unknown,
}

/// Buffered input, as the loop sees it.
pub trait Upstream {
    /// As in `BufRead`.
    fn fill_buf(&mut self) -> Result<&[u8]>;
    fn consume(&mut self, len: usize);
    fn arrival(&self) -> Arrival;
    /// Waits at most `limit` for live input, and returns whether a read would now return at once.
    fn wait(&mut self, limit: Duration) -> bool;
}

/// Which reads a call may make.
#[derive(Clone, Copy, PartialEq)]
pub enum Reads {
    None,
    WithoutWaiting,
    Any,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// The codec is offered the buffered input, which is read first if there is none.
    Offer,
    /// The codec has taken all input, and may still have output under this supply.
    Drain(Supply),
    /// The codec has asked for input under this supply.
    Starved(Supply),
}

pub struct FeedLoop {
    phase: Phase,
    /// The time spent waiting for live input since the codec last caught up.
    waited: Duration,
    /// A read error, which waits until all output from before it has been given.
    failure: Option<AssertUnwindSafe<Error>>,
}

impl FeedLoop {
    pub fn new() -> Self {
        Self { phase: Phase::Starved(Supply::Paused), waited: Duration::ZERO, failure: None }
    }

    /// Makes the next run ask the source first, even if the codec has output or the input has ended.
    #[inline]
    pub fn ask_source_first(&mut self) {
        if self.failure.is_none() {
            self.phase = Phase::Offer;
        }
    }

    /// Lets a source that had ended be read again.
    pub fn forget_end(&mut self) {
        if self.phase == Phase::Drain(Supply::Ended) {
            self.phase = Phase::Drain(Supply::Paused);
        }
    }

    /// Gives input to `step` until `step` returns a result. Returns `None` if going on would take a
    /// read that `reads` does not allow.
    #[inline]
    pub fn run<T>(
        &mut self,
        upstream: &mut impl Upstream,
        reads: Reads,
        mut step: impl FnMut(&mut &[u8], Supply) -> Option<T>,
    ) -> Result<Option<T>> {
        loop {
            let reads_ahead = upstream.arrival() != Arrival::Unknown;
            let (mut input, supply) = match self.phase {
                Phase::Starved(supply) => {
                    let Some(phase) = self.relieve(upstream, supply, reads)? else {
                        return Ok(None);
                    };
                    self.phase = phase;
                    continue;
                }
                Phase::Drain(supply) => (&[][..], supply),
                Phase::Offer => match upstream.fill_buf() {
                    // The end is announced in a call of its own, without input. An encoder's block
                    // boundaries can differ if the end comes together with the last input.
                    Ok([]) => (&[][..], Supply::Ended),
                    Ok(input) => (input, if reads_ahead { Supply::More } else { Supply::Paused }),
                    Err(error) if !reads_ahead || error.kind() == ErrorKind::Interrupted => {
                        self.phase = Phase::Starved(Supply::Paused);
                        return Err(error);
                    }
                    Err(error) => {
                        self.failure = Some(AssertUnwindSafe(error));
                        (&[][..], Supply::Paused)
                    }
                },
            };
            let offered = input.len();
            let (result, left) = (step(&mut input, supply), input.len());
            if offered > 0 {
                upstream.consume(offered - left);
            }
            self.phase = match result {
                _ if left > 0 => Phase::Offer,
                Some(_) => Phase::Drain(supply),
                None => Phase::Starved(supply),
            };
            if result.is_some() {
                // A `WouldBlock` is not kept for later, since a stale one could make the caller
                // miss a wake-up. The source is asked again.
                self.failure.take_if(|failure| failure.kind() == ErrorKind::WouldBlock);
                return Ok(result);
            }
        }
    }

    /// Decides what a codec that has asked for input gets: more input, or word that none comes soon.
    fn relieve(
        &mut self,
        upstream: &mut impl Upstream,
        supply: Supply,
        reads: Reads,
    ) -> Result<Option<Phase>> {
        if let Some(failure) = self.failure.take() {
            return Err(failure.0);
        }
        Ok(match (reads, upstream.arrival()) {
            (Reads::None, _) => None,
            (_, Arrival::Stored) => Some(Phase::Offer),
            (_, Arrival::Unknown) if supply == Supply::More => Some(Phase::Drain(Supply::Paused)),
            (Reads::WithoutWaiting, Arrival::Unknown) => None,
            (Reads::WithoutWaiting, _) => upstream.wait(Duration::ZERO).then_some(Phase::Offer),
            // Catching up leaves the workers idle, so it is done only when the input has paused.
            (_, Arrival::Live) if supply == Supply::More && self.has_paused(upstream) => {
                Some(Phase::Drain(Supply::Paused))
            }
            _ => Some(Phase::Offer),
        })
    }

    fn has_paused(&mut self, upstream: &mut impl Upstream) -> bool {
        let began = Instant::now();
        let is_ready = upstream.wait(PAUSE);
        self.waited += began.elapsed();
        let has_paused = !is_ready || self.waited >= TRICKLE;
        if has_paused {
            self.waited = Duration::ZERO;
        }
        has_paused
    }
}
