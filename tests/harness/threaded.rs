//! A threaded encoder, and a decoder that reads ahead, may deliver output later than stock does, so
//! final results are compared.

use bzip2_sys::*;

use super::api::Library;
use super::compare::{Evidence, assert_same_compressed};
use super::drive::{self, Script};
use super::pace::Pace;
use super::rng::Rng;
use super::stock::{self, STOCK, Verdict};
use super::stream::{Setup, Stream};

/// Cuts `data` into runs and flushes, and a finish.
pub fn random_script<'a>(rng: &mut Rng, mut data: &'a [u8]) -> Vec<(i32, &'a [u8])> {
    let mut script = vec![];
    for _ in 0..rng.below(6) {
        // The second choice ends near where a level 1 block is full.
        let len = if rng.one_in(2) { rng.within(0..=data.len()) } else { 99_979 + rng.below(6) };
        let input = data.split_off(..len.min(data.len())).unwrap();
        script.push((rng.pick(&[BZ_RUN, BZ_RUN, BZ_FLUSH]), input));
    }
    if rng.one_in(2) {
        script.push((BZ_RUN, std::mem::take(&mut data)));
    }
    script.push((BZ_FINISH, data));
    script
}

pub fn encode(libraries: &'static [Library], setup: Setup, script: &Script, pace: Pace) {
    let (data, actions) = drive::summary(script);
    let _evidence = Evidence::new(&data, (setup, pace, actions));
    let expected = drive::encode(Stream::encoder(&STOCK, setup.for_stock()), script, pace);
    for library in libraries {
        let ours = drive::encode(Stream::encoder(library, setup), script, pace);
        assert_same_compressed(library.name, &ours.output, &expected.output);
        assert_eq!(ours.flushed, expected.flushed, "{}: output after each flush", library.name);
    }
}

/// Stock, given all the input that the library under test has taken and all the room it wants.
struct Follower {
    stream: Stream,
    taken: usize,
    code: i32,
}

impl Follower {
    fn catch_up(&mut self, packed: &[u8]) {
        let call = |input: &[u8], room| self.stream.decompress(input, room);
        self.code = drive::feed(&packed[self.taken..], Pace::fixed(1 << 30, 4096), call).0;
        self.taken = packed.len();
    }
}

/// Returns stock's result.
pub fn decode(libraries: &'static [Library], setup: Setup, packed: &[u8], pace: Pace) -> Verdict {
    let _evidence = Evidence::new(packed, (setup, pace));
    let expected = stock::decompress(packed);
    for library in libraries {
        let name = library.name;
        let mut ours = Stream::decoder(library, setup);
        let stream = Stream::decoder(&STOCK, Setup::DEFAULT);
        let mut stock = Follower { stream, taken: 0, code: BZ_OK };
        let mut taken = 0;
        // Some callers give all their input at once, and stop when it is taken.
        let mut is_first_input = true;
        let (code, _) = drive::feed(packed, pace, |input, room| {
            let step = ours.decompress(input, room);
            taken += step.taken;
            if step.code == BZ_OK && expected.code == BZ_STREAM_END {
                assert!(taken < expected.taken, "{name}: took the last byte, yet did not end");
            }
            if step.code == BZ_OK && (input.is_empty() || is_first_input) && step.written < room {
                stock.catch_up(&packed[..taken]);
                assert_eq!(
                    (step.code, ours.output().len()),
                    (stock.code, stock.stream.output().len()),
                    "{name}: code and output after {taken} bytes, when all output was due",
                );
            }
            is_first_input &= input.is_empty() || step.taken < input.len();
            step
        });
        assert_eq!(code, expected.code, "{name}: final code, after {taken} bytes");
        expected.assert_delivered(name, ours.output());
        if code == BZ_STREAM_END {
            assert_eq!(taken, expected.taken, "{name}: input taken");
        } else if code != BZ_OK {
            assert_eq!(
                ours.decompress(&packed[taken..], 9).code,
                code,
                "{name}: the error must stick"
            );
        }
    }
    expected
}

/// Ends a stream of each direction while its workers are busy.
pub fn abandon(library: &'static Library, setup: Setup, data: &[u8], packed: &[u8], rng: &mut Rng) {
    let mut encoder = Stream::encoder(library, setup);
    let mut decoder = Stream::decoder(library, setup);
    let (mut data, mut rest) = (data, packed);
    let action = rng.pick(&[BZ_RUN, BZ_FLUSH, BZ_FINISH]);
    for _ in 0..rng.within(1..=3) {
        data = &data[encoder.compress(action, data, rng.size(50_000)).taken..];
        rest = &rest[decoder.decompress(rest, rng.size(50_000)).taken..];
    }
    let is_prefix = stock::decompress(packed).output.starts_with(decoder.output());
    assert!(is_prefix, "{}: wrong bytes before End", library.name);
}
