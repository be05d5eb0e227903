//! The `qbz2_` calls that find and decode one block of a file in memory.

use super::{destination, source};
use crate::environment;
use crate::ffi::state;
use crate::ffi::types::*;
use core::ffi::{c_int, c_void};
use quickbz2_core::blocks;

/// The position that says there is no further block.
pub const QBZ2_NO_BLOCK: u64 = u64::MAX;
/// No block decodes to more bytes than this.
pub const QBZ2_MAX_BLOCK_OUTPUT: usize = 46_620_000;

/// Sets *block_bit to the bit position of the first block that begins at or after byte offset, or
/// to QBZ2_NO_BLOCK. src is the whole file. A damaged or cut place counts as a block, which then
/// fails to decode. False blocks inside a valid one cannot mislead it. It costs as much as decoding a
/// few blocks, so search once and then follow qbz2_decode_block.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_find_block(
    src: *const c_void,
    src_len: usize,
    offset: usize,
    block_bit: *mut u64,
) -> c_int {
    // SAFETY: the C caller promises that each buffer has its stated length.
    let Some(file) = unsafe { source(src, src_len) }.filter(|_| !block_bit.is_null()) else {
        return BZ_PARAM_ERROR;
    };
    let Ok(found) = blocks::find_block(environment::tier(), file, offset) else {
        return BZ_MEM_ERROR;
    };
    // SAFETY: the C caller promises that the pointer is valid, and it is not null.
    unsafe { block_bit.write(found.unwrap_or(QBZ2_NO_BLOCK)) };
    BZ_OK
}

/// Decodes the block at block_bit and checks its CRC. *dst_len is the room on entry. On BZ_OK, and on
/// BZ_OUTBUFF_FULL, which writes nothing, it becomes the block's length and *next_bit the position of
/// the next block or QBZ2_NO_BLOCK. BZ_DATA_ERROR, BZ_DATA_ERROR_MAGIC and BZ_UNEXPECTED_EOF mean
/// damage at block_bit: qbz2_recover saves the rest of such a file.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_decode_block(
    dst: *mut c_void,
    dst_len: *mut usize,
    src: *const c_void,
    src_len: usize,
    block_bit: u64,
    next_bit: *mut u64,
) -> c_int {
    // SAFETY: the C caller promises that each buffer has its stated length.
    let buffers = unsafe { destination(dst, dst_len).zip(source(src, src_len)) };
    let Some(((mut output, dst_len), file)) = buffers.filter(|_| !next_bit.is_null()) else {
        return BZ_PARAM_ERROR;
    };
    match blocks::decode_block(environment::tier(), file, block_bit, &mut output) {
        Ok((len, next)) => {
            // SAFETY: the C caller promises that the pointer is valid, and it is not null.
            unsafe { next_bit.write(next.unwrap_or(QBZ2_NO_BLOCK)) };
            if len <= core::mem::replace(dst_len, len) { BZ_OK } else { BZ_OUTBUFF_FULL }
        }
        Err(error) => state::error_code(error),
    }
}
