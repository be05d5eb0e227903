//! Holds the library against stock libbz2: as `make` builds it, and with its assertions on for
//! every CPU tier.

#[path = "../harness/mod.rs"]
mod harness;
mod support;

mod block_access;
mod calls;
mod decode;
mod dense;
mod encode;
mod front_ends;
mod hostile;
mod identity;
mod memory;
mod oddities;
mod pages;
mod periodic;
mod pipeline;
mod repetitive;
mod thread_bounds;
mod thread_variable;
mod threads;
mod vectors;
mod verbosity;
mod whole_buffers;
