//! Memory: where it comes from, and how the stages see it.
//!
//! A stream reserves room for its largest block from a [`Heap`], as [`Regions`]. Each region is
//! zeroed only as far as it has been used, so a small stream pays for little of it and no byte is
//! ever seen uninitialised. Stages lay [`Plain`] types over those bytes.

mod heap;
mod plain;
mod regions;
mod shared;

pub use heap::{Boxed, Heap, OutOfMemory};
pub(crate) use plain::plain_struct;
pub use plain::{Arena, Plain, recast, recast_slice};
pub use regions::{Buffer, Regions};
pub use shared::Shared;

/// Every allocation, every region and every slice of an [`Arena`] starts on a cache line.
pub const ALIGNMENT: usize = 64;
