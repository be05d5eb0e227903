//! The kinds of work. `batch` takes each input to the mode that the options name.

pub mod batch;
pub mod bzip2recover;
mod convert;
mod index;
mod job;
mod list;
mod pending;
mod range;
mod recover;
mod seeking;
mod small_files;
mod tar_repair;
mod transfer;
