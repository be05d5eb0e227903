//! `quickbz2._native`: the codecs, and the file methods that a program calls once for each line.
//! `_native.pyi` has the signatures. In comments, "the standard module" is Python's `bz2`.

mod buffers;
mod compressor;
mod decompress;
mod decompressor;
mod errors;
mod file;
mod gil;
mod imports;
mod lines;
mod mixins;
mod range;
mod reader;
mod slot;
mod source;
mod text;
mod threads;
mod turns;
mod writer;

use pyo3::prelude::*;

// Free-threaded Python must turn the GIL on, or a buffer could change in the middle of a copy.
#[pymodule(gil_used = true)]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        compressor::{Compressor, compress},
        decompress::{OutputLimitError, decompress},
        decompressor::Decompressor,
        file::File,
        lines::split_lines,
        mixins::{BinaryMixin, TextMixin},
        range::RangeBlocks,
        text::TextLines,
        threads::{check_threads, set_default_threads},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        crate::imports::fill_cells(module)
    }
}
