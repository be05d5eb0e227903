//! The public interface, beside the `bzip2` crate and beyond it.

mod beyond;
mod feeder;
#[cfg(unix)]
mod index_files;
mod pipeline;
mod rescaling;
mod seek;
mod side_by_side;
mod support;
mod threads;
mod workers;
