//! The public interface, beside the `bzip2` crate and beyond it.

mod beyond;
mod pipeline;
mod seek;
mod side_by_side;
mod support;
mod threads;
mod workers;
