//! Encodes with random sequences of actions and buffer sizes.

#![no_main]

use quickbz2_fuzz::Case;
use quickbz2_fuzz::harness::limits::ENCODER;
use quickbz2_fuzz::harness::pace::Pace;
use quickbz2_fuzz::harness::{files, lockstep, threaded};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut case = Case::with_body(input);
    let data = case.plain_data();
    let setup = case.setup(ENCODER.at(case.level));
    let uses_files = case.uses_files();
    let rng = &mut case.rng;
    if uses_files {
        files::check_write(case.ours, &data, setup, Pace::random(rng));
    } else if case.threads == 1 {
        lockstep::encode_erratically(case.ours, setup, &data, rng);
    } else {
        let script = threaded::random_script(rng, &data);
        threaded::encode(case.ours, setup, &script, Pace::any(rng));
    }
});
