//! Makes the same calls on stock and on each library under test, and compares them call for call.

use std::ffi::c_int;

use bzip2_sys::*;

use super::api::Library;
use super::compare::{Evidence, assert_same, assert_same_compressed, difference};
use super::drive::{self, Decoded, Script};
use super::pace::Pace;
use super::rng::Rng;
use super::stock::STOCK;
use super::stream::{Setup, Step, Stream};

pub struct Lockstep {
    stock: Stream,
    pub ours: Vec<Stream>,
    calls: usize,
    /// The input taken so far.
    pub taken: usize,
}

impl Lockstep {
    pub fn new(
        libraries: &'static [Library],
        setup: Setup,
        start: fn(&'static Library, Setup) -> Stream,
    ) -> Self {
        let ours = libraries.iter().map(|library| start(library, setup)).collect();
        Self { stock: start(&STOCK, setup.for_stock()), ours, calls: 0, taken: 0 }
    }

    /// Names the call that stock has just made.
    fn describe(&self, step: Step, input: &[u8], room: usize) -> String {
        let written = self.stock.output().len() - step.written;
        let Self { calls, taken, .. } = self;
        let offered = input.len();
        format!(
            "call {calls} (avail_in {offered}, avail_out {room}, after {taken} in, {written} out)"
        )
    }

    pub fn compress(&mut self, action: c_int, input: &[u8], room: usize) -> Step {
        self.calls += 1;
        let expected = self.stock.compress(action, input, room);
        for index in 0..self.ours.len() {
            let step = self.ours[index].compress(action, input, room);
            let (ours, name) = (self.ours[index].output(), self.ours[index].library.name);
            assert!(
                step == expected,
                "{name}: action {action}, {}:\n  ours  {step:?}\n  stock {expected:?}\n  {}",
                self.describe(expected, input, room),
                difference(ours, self.stock.output()),
            );
        }
        self.taken += expected.taken;
        expected
    }

    /// The bytes are compared last, because judging a periodic block takes all of it.
    pub fn finish_encoding(mut self) -> Vec<u8> {
        for stream in &self.ours {
            assert_same_compressed(stream.library.name, stream.output(), self.stock.output());
        }
        self.stock.take_output()
    }

    pub fn decompress(&mut self, input: &[u8], room: usize) -> Step {
        self.calls += 1;
        let start = self.stock.output().len();
        let expected = self.stock.decompress(input, room);
        for index in 0..self.ours.len() {
            let step = self.ours[index].decompress(input, room);
            let name = self.ours[index].library.name;
            assert!(
                step == expected || (step.code < 0 && step.code == expected.code),
                "{name}: {}:\n  ours  {step:?}\n  stock {expected:?}",
                self.describe(expected, input, room),
            );
            let stream = &mut self.ours[index];
            if matches!(step.code, BZ_DATA_ERROR | BZ_DATA_ERROR_MAGIC) {
                let again = stream.decompress(&input[step.taken..], room);
                assert_eq!(
                    (again.code, again.written),
                    (step.code, 0),
                    "{name}: the error must stick"
                );
            } else if step.code >= 0 && stream.output()[start..] != self.stock.output()[start..] {
                assert_same(name, stream.output(), self.stock.output());
            }
        }
        self.taken += expected.taken;
        expected
    }
}

/// Returns the compressed stream.
pub fn encode(libraries: &'static [Library], setup: Setup, script: &Script, pace: Pace) -> Vec<u8> {
    let (data, actions) = drive::summary(script);
    let _evidence = Evidence::new(&data, (setup, pace, actions));
    let mut all = Lockstep::new(libraries, setup, Stream::encoder);
    drive::play(script, pace, |action, input, room| all.compress(action, input, room));
    all.finish_encoding()
}

/// Encodes with random actions, among them calls that can move nothing and calls out of order.
pub fn encode_erratically(libraries: &'static [Library], setup: Setup, data: &[u8], rng: &mut Rng) {
    let pace = Pace::random(rng);
    let _evidence = Evidence::new(data, (setup, pace));
    let mut all = Lockstep::new(libraries, setup, Stream::encoder);
    let mut sizes = pace.sizes();
    let flush_odds = rng.pick(&[10_000, 300, 20, 3]);
    let mut flushes_left = 40;
    // The flush or finish in progress, and where its input ends.
    let mut promised: Option<(c_int, usize)> = None;
    loop {
        let (most, room) = sizes();
        let start = all.taken;
        let any_end = data.len().min(start + most);
        let (action, end) = match promised {
            Some(_) if rng.one_in(16) => (rng.pick(&[BZ_RUN, BZ_FLUSH, BZ_FINISH, 3]), any_end),
            Some(call) => call,
            None if rng.one_in(64) => (rng.pick(&[-1, 3]), any_end),
            None if any_end == data.len() && rng.one_in(2) => (BZ_FINISH, any_end),
            None if flushes_left > 0 && rng.one_in(flush_odds) => {
                flushes_left -= 1;
                (BZ_FLUSH, any_end)
            }
            None if start == data.len() && rng.one_in(2) => (BZ_FINISH, any_end),
            None => (BZ_RUN, any_end),
        };
        if promised.is_none() && matches!(action, BZ_FLUSH | BZ_FINISH) {
            promised = Some((action, end));
        }
        match all.compress(action, &data[start..end], room).code {
            BZ_RUN_OK => promised = None,
            BZ_STREAM_END => break,
            _ => {}
        }
    }
    for action in [BZ_RUN, BZ_FLUSH, BZ_FINISH] {
        all.compress(action, &[], 10);
    }
    all.finish_encoding();
}

/// Returns stock's result.
pub fn decode(libraries: &'static [Library], setup: Setup, packed: &[u8], pace: Pace) -> Decoded {
    let _evidence = Evidence::new(packed, (setup, pace));
    let mut all = Lockstep::new(libraries, setup, Stream::decoder);
    let (code, taken) = drive::feed(packed, pace, |input, room| all.decompress(input, room));
    if code == BZ_STREAM_END {
        all.decompress(b"BZh1", 10);
    }
    Decoded { code, taken, output: all.stock.take_output(), usage: all.stock.usage() }
}
