//! Runs one stream to its end, as a well-behaved client would.

use std::ffi::c_int;

use bzip2_sys::*;

use super::heap::Usage;
use super::pace::Pace;
use super::stream::{Step, Stream};

/// Actions with their input. Each is repeated until it is complete.
pub type Script<'a> = [(c_int, &'a [u8])];

pub struct Encoded {
    pub output: Vec<u8>,
    /// The length of the output after each flush.
    pub flushed: Vec<usize>,
    pub usage: Usage,
}

pub struct Decoded {
    /// `BZ_OK` if the stream is cut short.
    pub code: c_int,
    pub taken: usize,
    pub output: Vec<u8>,
    pub usage: Usage,
}

/// All the input, and each action with its length.
pub fn summary(script: &Script) -> (Vec<u8>, Vec<(c_int, usize)>) {
    let data = script.iter().flat_map(|(_, input)| *input).copied().collect();
    (data, script.iter().map(|&(action, input)| (action, input.len())).collect())
}

/// Plays `script` through `call`, which takes an action, input and room.
pub fn play(script: &Script, pace: Pace, mut call: impl FnMut(c_int, &[u8], usize) -> Step) {
    let mut sizes = pace.sizes();
    for &(action, mut input) in script {
        while action != BZ_RUN || !input.is_empty() {
            let (most, room) = sizes();
            // A flush or finish must be offered all that is left of its input.
            let offered = if action == BZ_RUN { input.len().min(most.max(1)) } else { input.len() };
            let room = room.max(1);
            let Step { code, taken, written } = call(action, &input[..offered], room);
            input = &input[taken..];
            match (action, code) {
                (BZ_FLUSH, BZ_RUN_OK) | (BZ_FINISH, BZ_STREAM_END) => break,
                (BZ_RUN, BZ_RUN_OK) if taken == offered => {}
                (BZ_RUN, BZ_RUN_OK) | (BZ_FLUSH, BZ_FLUSH_OK) | (BZ_FINISH, BZ_FINISH_OK) => {
                    assert_eq!(written, room, "action {action} left both work and room");
                }
                _ => panic!("action {action} returned {code}"),
            }
        }
        assert!(input.is_empty(), "action {action} ended with input left");
    }
}

pub fn encode(mut stream: Stream, script: &Script, pace: Pace) -> Encoded {
    let mut flushed = vec![];
    play(script, pace, |action, input, room| {
        let step = stream.compress(action, input, room);
        if (action, step.code) == (BZ_FLUSH, BZ_RUN_OK) {
            flushed.push(stream.output().len());
        }
        step
    });
    Encoded { output: stream.take_output(), flushed, usage: stream.usage() }
}

/// Feeds `packed` through `call`, which takes input and room. Returns the last code and the total
/// taken.
pub fn feed(
    packed: &[u8],
    pace: Pace,
    mut call: impl FnMut(&[u8], usize) -> Step,
) -> (c_int, usize) {
    let mut sizes = pace.sizes();
    let mut taken = 0;
    loop {
        let (most, room) = sizes();
        let input = &packed[taken..packed.len().min(taken + most)];
        let is_exhausted = taken == packed.len();
        let step = call(input, room);
        taken += step.taken;
        if step.code != BZ_OK || (is_exhausted && step.written < room) {
            return (step.code, taken);
        }
        let is_blocked = step.taken == input.len() || step.written == room;
        assert!(is_blocked, "{step:?} left both input ({}) and room ({room})", input.len());
    }
}

pub fn decode(mut stream: Stream, packed: &[u8], pace: Pace) -> Decoded {
    let (code, taken) = feed(packed, pace, |input, room| stream.decompress(input, room));
    Decoded { code, taken, output: stream.take_output(), usage: stream.usage() }
}
