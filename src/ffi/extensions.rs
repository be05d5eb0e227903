//! The `qbz2_` calls of `quickbz2.h`.

use super::last_input::LastInput;
use super::state::{self, Codec, State};
use super::types::*;
use super::{one_shot, whole_file};
use crate::environment;
use core::ffi::{c_int, c_void};
use quickbz2_core::blocks;
use quickbz2_core::{Level, Mode, Output};

/// The position that says there is no further block.
pub const QBZ2_NO_BLOCK: u64 = u64::MAX;
/// No block decodes to more bytes than this.
pub const QBZ2_MAX_BLOCK_OUTPUT: usize = 46_620_000;
/// Add this to qbz2_compress's level for the dense mode: many times as slow, and slightly smaller.
/// The output is one ordinary stream, never larger than without it. Its bytes are not stock's, and
/// may change between releases.
pub const QBZ2_DENSE: c_int = 256;

pub(super) fn thread_count(threads: c_int) -> Option<usize> {
    threads.try_into().ok().map(environment::or_every_cpu)
}

/// # Safety
/// `src` is null or has `src_len` bytes.
pub(super) unsafe fn source<'a>(src: *const c_void, src_len: usize) -> Option<&'a [u8]> {
    let valid = src_len == 0 || (!src.is_null() && isize::try_from(src_len).is_ok());
    // SAFETY: promised by the caller.
    valid.then(|| unsafe { state::input(src.cast(), src_len) })
}

/// # Safety
/// `dst_len` is null or valid, and `dst` is null or has room for that many bytes.
pub(super) unsafe fn destination<'a>(
    dst: *mut c_void,
    dst_len: *mut usize,
) -> Option<(Output<'a>, &'a mut usize)> {
    // SAFETY: promised by the caller.
    unsafe {
        let len = dst_len.as_mut().filter(|len| **len == 0 || !dst.is_null())?;
        Some((Output::new(dst.cast(), *len), len))
    }
}

/// Room that is enough for qbz2_compress at any level, or SIZE_MAX if that much cannot be counted.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub extern "system" fn qbz2_compress_bound(src_len: usize) -> usize {
    // Stock's manual promises 1% and 600 bytes. This leaves a wide margin.
    src_len.saturating_add(src_len / 16).saturating_add(2048)
}

/// Compresses src into one stream, with the bytes of BZ2_bzBuffToBuffCompress. *dst_len is the room
/// on entry, and the length on BZ_OK. level is 1 to 9, with or without QBZ2_DENSE. In all these calls,
/// 0 threads means all usable CPUs, and a buffer of length 0 may be null.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_compress(
    dst: *mut c_void,
    dst_len: *mut usize,
    src: *const c_void,
    src_len: usize,
    level: c_int,
    threads: c_int,
) -> c_int {
    let mode = if level & QBZ2_DENSE == 0 { Mode::Normal } else { Mode::Dense };
    // SAFETY: the caller's contract.
    let buffers = unsafe { destination(dst, dst_len).zip(source(src, src_len)) };
    let (Some(((mut output, dst_len), input)), Some(level), Some(threads)) =
        (buffers, Level::new(level & !QBZ2_DENSE), thread_count(threads))
    else {
        return BZ_PARAM_ERROR;
    };
    let code = if *dst_len == 0 {
        BZ_OUTBUFF_FULL
    } else {
        one_shot::compress(input, &mut output, level, mode, 0, threads)
    };
    if code == BZ_OK {
        *dst_len -= output.room();
    }
    code
}

/// Decompresses every stream in src. *dst_len is the room on entry, and afterwards the bytes written,
/// even on BZ_OUTBUFF_FULL, BZ_UNEXPECTED_EOF or a data error. After the first stream, bytes that do
/// not begin like another are ignored, as the bzip2 program ignores them.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_decompress(
    dst: *mut c_void,
    dst_len: *mut usize,
    src: *const c_void,
    src_len: usize,
    threads: c_int,
) -> c_int {
    // SAFETY: the caller's contract.
    let buffers = unsafe { destination(dst, dst_len).zip(source(src, src_len)) };
    let (Some(((mut output, dst_len), input)), Some(threads)) = (buffers, thread_count(threads))
    else {
        return BZ_PARAM_ERROR;
    };
    let code = whole_file::decompress(input, &mut output, threads).err().unwrap_or(BZ_OK);
    *dst_len -= output.room();
    code
}

/// Puts up to *len bytes in buffer, and sets *len to how many: 0 at the end of the input. Gives 0, or
/// anything else if it has failed.
pub type qbz2_read_fn = Option<
    unsafe extern "C" fn(context: *mut c_void, buffer: *mut c_void, len: *mut usize) -> c_int,
>;

/// Takes all len bytes. Gives 0, or anything else to stop.
pub type qbz2_write_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, bytes: *const c_void, len: usize) -> c_int>;

/// As qbz2_decompress, for input of any length, in bounded memory. Both functions get context, and
/// are called on this thread only; they must return. If one fails, the result is BZ_IO_ERROR, after
/// all output from before a failed read. With threads, it reads ahead of what it has written.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_decompress_stream(
    read_fn: qbz2_read_fn,
    write_fn: qbz2_write_fn,
    context: *mut c_void,
    threads: c_int,
) -> c_int {
    let (Some(read), Some(write), Some(threads)) = (read_fn, write_fn, thread_count(threads))
    else {
        return BZ_PARAM_ERROR;
    };
    let mut read = |buffer: &mut [u8]| {
        let mut len = buffer.len();
        // SAFETY: the caller's contract; the length is the buffer's.
        let has_failed = unsafe { read(context, buffer.as_mut_ptr().cast(), &mut len) } != 0;
        (!has_failed && len <= buffer.len()).then_some(len)
    };
    // SAFETY: as above.
    let mut write =
        |bytes: &[u8]| unsafe { write(context, bytes.as_ptr().cast(), bytes.len()) } == 0;
    whole_file::decompress_stream(&mut read, &mut write, threads).err().unwrap_or(BZ_OK)
}

/// Sets a stream's thread count, whatever QUICKBZ2_THREADS says. Call it after either Init and before
/// the first BZ2_bzCompress or BZ2_bzDecompress; later it gives BZ_SEQUENCE_ERROR. A decompressor
/// then reads ahead: when the input ends, call it without any until it gives no more output.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_set_threads(strm: *mut bz_stream, threads: c_int) -> c_int {
    // SAFETY: the caller's contract.
    let Some((state, threads)) = unsafe { State::of(strm) }.zip(thread_count(threads)) else {
        return BZ_PARAM_ERROR;
    };
    match &mut state.codec {
        _ if state.has_run => return BZ_SEQUENCE_ERROR,
        Codec::Compress(encoder) => encoder.pipeline.set_threads(threads),
        Codec::Decompress(decoder, last_input) => {
            decoder.pipeline.set_threads(threads);
            *last_input = (threads > 1).then(LastInput::default);
        }
        Codec::Unfinished => return BZ_PARAM_ERROR,
    }
    BZ_OK
}

/// Sets *block_bit to the bit position of the first block that begins at or after byte offset, or
/// to QBZ2_NO_BLOCK. src is the whole file. A damaged or cut place counts as a block, which then
/// fails to decode.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_find_block(
    src: *const c_void,
    src_len: usize,
    offset: usize,
    block_bit: *mut u64,
) -> c_int {
    // SAFETY: the caller's contract.
    let Some(file) = unsafe { source(src, src_len) }.filter(|_| !block_bit.is_null()) else {
        return BZ_PARAM_ERROR;
    };
    let Ok(found) = blocks::find_block(environment::tier(), file, offset) else {
        return BZ_MEM_ERROR;
    };
    // SAFETY: as above, and it is not null.
    unsafe { block_bit.write(found.unwrap_or(QBZ2_NO_BLOCK)) };
    BZ_OK
}

/// Decodes the block at block_bit and checks its CRC. *dst_len is the room on entry. On BZ_OK, and on
/// BZ_OUTBUFF_FULL, which writes nothing, it becomes the block's length and *next_bit the position of
/// the next block or QBZ2_NO_BLOCK. BZ_DATA_ERROR, BZ_DATA_ERROR_MAGIC and BZ_UNEXPECTED_EOF mean
/// damage at block_bit: to go on, search from byte block_bit / 8 + 1.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_decode_block(
    dst: *mut c_void,
    dst_len: *mut usize,
    src: *const c_void,
    src_len: usize,
    block_bit: u64,
    next_bit: *mut u64,
) -> c_int {
    // SAFETY: the caller's contract.
    let buffers = unsafe { destination(dst, dst_len).zip(source(src, src_len)) };
    let Some(((mut output, dst_len), file)) = buffers.filter(|_| !next_bit.is_null()) else {
        return BZ_PARAM_ERROR;
    };
    match blocks::decode_block(environment::tier(), file, block_bit, &mut output) {
        Ok((len, next)) => {
            // SAFETY: as above, and it is not null.
            unsafe { next_bit.write(next.unwrap_or(QBZ2_NO_BLOCK)) };
            if len <= core::mem::replace(dst_len, len) { BZ_OK } else { BZ_OUTBUFF_FULL }
        }
        Err(error) => state::error_code(error),
    }
}
