//! Makes random sequences of calls from every family, right and wrong.

#![no_main]

use quickbz2_fuzz::Case;
use quickbz2_fuzz::harness::calls;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut case = Case::of_choices(input);
    let count = case.rng.within(1..=32);
    calls::run(case.ours, case.threads, count, &mut case.rng);
});
