//! What the reading and the writing side of a `BZFILE` share.

use super::types::BZ_IO_ERROR;
use crate::system::File;
use core::ffi::c_int;

/// The bytes that stock reads or writes at a time. Callers can observe this size, in the file's
/// position and in what `BZ2_bzReadGetUnused` gives, so ours must be the same.
pub const BUFFER_SIZE: usize = 5000;

/// Gives `BZ_IO_ERROR` if the file's error flag is set.
pub fn check(file: File) -> Result<(), c_int> {
    if file.has_failed() { Err(BZ_IO_ERROR) } else { Ok(()) }
}
