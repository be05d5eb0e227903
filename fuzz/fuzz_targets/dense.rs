//! Compresses in the dense mode. Stock decodes the output, which is no larger than stock's own.

#![no_main]

use quickbz2_fuzz::Case;
use quickbz2_fuzz::harness::dense;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut case = Case::with_body(input);
    let data = case.plain_data();
    // Threads start only with a second block.
    let has_blocks = data.len() > 80_000 * case.level as usize;
    let threads = if has_blocks && case.threads > 1 { &[1, case.threads][..] } else { &[1] };
    dense::compress(case.ours, &data, case.level, threads);
});
