//! Gives any file to the `qbz2_` calls that parse: whole, split in two, salvaged, at any bit
//! and at any offset.

#![no_main]

use quickbz2_fuzz::harness::{block_access, buffers, c_reader, crafted};
use quickbz2_fuzz::{Case, is_modest};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut case = Case::with_body(input);
    let Some(mut packed) = case.packed_data() else {
        return;
    };
    let rng = &mut case.rng;
    if rng.one_in(4) {
        packed.splice(..0, crafted::stream(&mut rng.fork()));
        if !is_modest(&packed) {
            return;
        }
    }
    // An exact allocation lets the sanitizer see a read past the end.
    let packed = packed.into_boxed_slice();
    let library = &case.ours[0];
    buffers::check_decompress_all(case.ours, &packed, case.threads, rng.size(5000));
    block_access::check_any_file(library, &packed, rng.within(0..=packed.len()));
    _ = block_access::decode(library, &packed, rng.within(0..=8 * packed.len()));
    c_reader::check(library, &packed, case.threads, rng);
    buffers::check_recover(library, &packed, case.threads, rng.size(5000));
});
