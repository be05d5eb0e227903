//! Bounds the work that threads waste, on files whose blocks hide false blocks and magics.

#![no_main]

use quickbz2_fuzz::Case;
use quickbz2_fuzz::harness::crafted;
use quickbz2_fuzz::harness::effort::{self, Caller};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut case = Case::with_body(input);
    let caller = Caller {
        threads: case.rng.pick(&[2, 8, 32]),
        piece: case.rng.pick(&[usize::MAX, 1 << 16, 5000, 61]),
        reads_ahead: case.rng.one_in(2),
        joins_streams: case.rng.one_in(2),
        wanted: case.rng.pick(&[5_000_000, 300_000, 1]),
    };
    let packed = match case.rng.one_in(4) {
        true => case.packed_data().unwrap_or_default(),
        false => crafted::wasteful_stream(&mut case.rng),
    };
    effort::check(&packed.repeat(case.rng.pick(&[1, 1, 3, 40])), caller);
});
