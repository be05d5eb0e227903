//! What the C library and the Rust crate both need from Windows for their threads.

mod cpus;
pub mod loader;

pub use cpus::usable_cpus;
