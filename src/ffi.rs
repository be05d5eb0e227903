//! The C interface. Doc comments on its public items go into the headers, by cbindgen.
//!
//! Every function trusts what C's callers promise to libbz2 1.0.8, which comments call "stock":
//! a pointer is null or valid for its stated length, and one stream or handle is used by one
//! thread at a time.
//!
//! Exports are `extern "system"`, which is stock's `stdcall` on 32-bit Windows and C's convention
//! elsewhere. Callbacks are `extern "C"` everywhere.

#![allow(non_snake_case, non_camel_case_types, reason = "the names are the C interface's")]
#![allow(clippy::missing_safety_doc, reason = "the contract is stated once, above")]

mod bzfile;
mod codec;
mod extensions;
mod file_io;
mod handle;
mod heap;
mod last_input;
mod library;
mod one_shot;
mod reader;
mod state;
mod stream;
mod types;
mod writer;
mod zlib_style;

pub use {bzfile::*, extensions::*, library::*, one_shot::*, stream::*, types::*, zlib_style::*};
