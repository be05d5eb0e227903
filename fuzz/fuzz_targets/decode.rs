//! Decodes any bytes, with random buffer sizes and in every memory mode.

#![no_main]

use quickbz2_fuzz::Case;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut case = Case::with_body(input);
    if let Some(packed) = case.packed_data() {
        case.check_decoding(&packed);
    }
});
