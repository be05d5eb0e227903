//! Opening, reading, writing and removing files, so that no data is ever lost.

pub mod commit;
pub mod destination;
pub mod indexes;
pub mod input;
pub mod names;
pub mod removal;
pub mod stream;
