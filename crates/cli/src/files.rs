//! Opening, reading, writing and removing files, so that no data is ever lost.

pub mod buffer;
pub mod commit;
pub mod destination;
pub mod input;
pub mod names;
pub mod removal;
pub mod stream;
pub mod window;
