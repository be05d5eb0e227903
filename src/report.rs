//! The lines that stock writes on standard error at verbosity 2 and above.

use core::ffi::{CStr, c_int};

unsafe extern "C" {
    static mut stderr: *mut libc::FILE;
}

/// `format` takes at most four integers.
#[cold]
fn print(format: &CStr, [a, b, c, d]: [u32; 4]) {
    // SAFETY: the formats in this file ask for no more than these arguments.
    unsafe { libc::fprintf(stderr, format.as_ptr(), a, b, c, d) };
}

#[cfg(all(panic = "abort", not(fuzzing), not(test)))]
pub fn internal_error() {
    print(c"quickbz2: internal error; this is a bug in the library\n", [0; 4]);
}

#[derive(Clone, Copy)]
pub struct Verbosity(pub c_int);

impl Verbosity {
    fn at(self, level: c_int, format: &CStr, values: [u32; 4]) {
        if self.0 >= level {
            print(format, values);
        }
    }

    pub fn encoding_block(self, number: u32, crc: u32, stream_crc: u32, size: usize) {
        let format = c"    block %d: crc = 0x%08x, combined CRC = 0x%08x, size = %d\n";
        self.at(2, format, [number, crc, stream_crc, size as u32]);
    }

    pub fn encoded_stream(self, crc: u32) {
        self.at(2, c"    final combined CRC = 0x%08x\n   ", [crc, 0, 0, 0]);
    }

    pub fn reading_block(self, number: u32) {
        self.at(2, c"\n    [%d: huff+mtf ", [number, 0, 0, 0]);
    }

    pub fn unsorting_block(self) {
        self.at(2, c"rt+rld", [0; 4]);
    }

    pub fn decoded_block(self, stored_crc: u32, crc: u32) {
        self.at(3, c" {0x%08x, 0x%08x}", [stored_crc, crc, 0, 0]);
        self.at(2, c"]", [0; 4]);
    }

    pub fn decoded_stream(self, stored_crc: u32, crc: u32) {
        let format = c"\n    combined CRCs: stored = 0x%08x, computed = 0x%08x";
        self.at(3, format, [stored_crc, crc, 0, 0]);
    }
}
