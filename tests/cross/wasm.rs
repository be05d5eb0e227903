//! A WebAssembly module around the crate, for `wasm.mjs`.

use quickbz2::{Compression, read};
use std::io::Read;
use std::sync::Mutex;

/// The input, and then the output.
static BYTES: Mutex<Vec<u8>> = Mutex::new(Vec::new());

/// Gives the address of the bytes, once there are `len` of them.
#[unsafe(no_mangle)]
extern "C" fn bytes(len: usize) -> *mut u8 {
    let mut bytes = BYTES.lock().unwrap();
    bytes.resize(len, 0);
    bytes.as_mut_ptr()
}

/// Compresses the bytes, or at level 0 decompresses them, and gives their new length.
#[unsafe(no_mangle)]
extern "C" fn convert(level: u32, threads: usize) -> usize {
    let mut bytes = BYTES.lock().unwrap();
    let input = std::mem::take(&mut *bytes);
    match level {
        0 => read::MultiBzDecoder::new(&input[..]).with_threads(threads).read_to_end(&mut bytes),
        _ => read::BzEncoder::new(&input[..], Compression::new(level))
            .with_threads(threads)
            .read_to_end(&mut bytes),
    }
    .unwrap()
}
