//! What this project's C library and program need beyond the public interface. None of it is
//! stable.

pub use crate::cpu::{Instructions, Tier};
pub use crate::dense::Mode;
pub use crate::format::{BLOCK_MAGIC, END_MAGIC, Level, MAGIC_BITS, STREAM_MAGIC, combine_crcs};
pub use crate::memory::{Boxed, Buffer, Heap, OutOfMemory, ReadBuffer, Regions};
pub use crate::observer::{Event, Observer};
pub use crate::output::Output;
pub use crate::parallel::*;

pub mod decode {
    pub use crate::decode::*;
}

pub mod encode {
    pub use crate::encode::*;
}

pub mod random_access {
    pub use crate::random_access::*;
}

/// Keeps its items unless this crate links `std`, which Cargo makes it do in any build that also
/// holds a package that wants it.
#[cfg(not(feature = "std"))]
#[doc(hidden)]
#[macro_export]
macro_rules! unless_std {
    ($($item:item)*) => { $($item)* };
}

#[cfg(feature = "std")]
#[doc(hidden)]
#[macro_export]
macro_rules! unless_std {
    ($($item:item)*) => {};
}
