//! Holds the library that `make` built against stock libbz2, on every CPU tier.

#[path = "../harness/mod.rs"]
mod harness;
mod support;

mod block_access;
mod calls;
mod decode;
mod encode;
mod hostile;
mod identity;
mod memory;
mod oddities;
mod periodic;
mod threads;
mod vectors;
mod verbosity;
mod whole_buffers;
