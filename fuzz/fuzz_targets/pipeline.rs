//! The block pipeline, salvage and seeking, with threads.

#![no_main]

use quickbz2_fuzz::harness::{crafted, pipeline};
use quickbz2_fuzz::{Case, is_modest};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut case = Case::with_body(input);
    if case.rng.one_in(8) {
        return pipeline::check_encoding(&case.plain_data(), &mut case.rng);
    }
    let packed = match case.rng.one_in(4) {
        true => crafted::stream_among_fillers(&mut case.rng),
        false => case.packed_data().unwrap_or_default(),
    };
    let packed = packed.repeat(case.rng.pick(&[1, 1, 3]));
    if is_modest(&packed) {
        pipeline::check(&packed, &mut case.rng);
    }
});
