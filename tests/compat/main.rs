//! Holds the library that `make` built against stock libbz2, on every CPU tier.

#[path = "../harness/mod.rs"]
mod harness;
mod support;

mod decode;
mod encode;
mod oddities;
