//! `quickbz2._native`: the Rust API, one class for each of its types. The standard module's
//! behaviour is built on them in Python, and `_native.pyi` has their signatures.

mod buffers;
mod decoder;
mod decompressor;
mod encoder;
mod errors;
mod lines;
mod seeker;

use pyo3::prelude::*;
use std::sync::{Mutex, PoisonError};

// Without the GIL, a buffer could change in the middle of a copy.
#[pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::{
        decoder::{Decoder, Item},
        decompressor::Decompressor,
        encoder::Encoder,
        lines::split_lines,
        seeker::{Blocks, Seeker},
    };
}

/// Makes a value `Sync`, as a class must be. It is never locked, since PyO3 checks each `&mut`.
struct Exclusive<T>(Mutex<T>);

impl<T> Exclusive<T> {
    fn new(value: T) -> Self {
        Self(Mutex::new(value))
    }

    fn get(&mut self) -> &mut T {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}
