//! Drives libraries with libbz2's ABI and compares them with stock. Shared by the compatibility
//! tests, which feed it seeds, and the fuzz targets, which feed it the fuzzer's bytes.

pub mod api;
pub mod bits;
pub mod block;
pub mod block_access;
pub mod buffers;
pub mod c_reader;
pub mod calls;
pub mod compare;
pub mod crafted;
pub mod data;
pub mod dense;
pub mod drive;
pub mod effort;
pub mod files;
pub mod heap;
pub mod limits;
pub mod lockstep;
#[path = "../../crates/quickbz2/src/native.rs"]
pub mod native;
pub mod pace;
pub mod pipeline;
pub mod rng;
pub mod stock;
pub mod stream;
pub mod threaded;
pub mod zlib_style;
