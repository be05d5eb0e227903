//! `quickbz2._native`: the codecs, and every call of a file that a program makes for each line.
//! `_native.pyi` has the signatures.

mod buffers;
mod compressor;
mod decompress;
mod decompressor;
mod errors;
mod file;
mod lines;
mod range;
mod reader;
mod source;
mod text;
mod threads;
mod turns;
mod writer;

use pyo3::prelude::*;

// Without the GIL, a buffer could change in the middle of a copy.
#[pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::{
        compressor::{Compressor, compress},
        decompress::{OutputLimitError, decompress},
        decompressor::Decompressor,
        file::File,
        lines::split_lines,
        range::RangeBlocks,
        text::TextLines,
        threads::{check_threads, set_default_threads},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
