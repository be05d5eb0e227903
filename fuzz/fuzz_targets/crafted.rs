//! Decodes streams built field by field, with odd tables and columns but true CRCs.

#![no_main]

use quickbz2_fuzz::harness::crafted;
use quickbz2_fuzz::{Case, is_modest};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut case = Case::of_choices(input);
    // The settings keep their place in the input however many choices the stream takes.
    let mut fields = case.rng.clone();
    (0..12).for_each(|_| _ = fields.byte());
    let packed = match case.threads {
        1 => crafted::stream(&mut fields),
        _ => crafted::stream_among_fillers(&mut fields),
    };
    if is_modest(&packed) {
        case.check_decoding(&packed);
    }
});
