//! The `qbz2_` calls of `quickbz2.h`. This file has the calls on whole buffers, `qbz2_set_threads`,
//! and the helpers that the submodules share.

mod callbacks;
mod feed;
mod seek;
mod single_blocks;

pub use {callbacks::*, seek::*, single_blocks::*};

use super::last_input::LastInput;
use super::one_shot;
use super::state::{self, Codec, State};
use super::types::*;
use crate::environment;
use crate::system::Threads;
use core::ffi::{c_int, c_void};
use quickbz2_core::pipeline::{Decoded, Decoder, Pipeline, Trailing};
use quickbz2_core::{Level, Mode, Output, Supply};

/// Add this to qbz2_compress's level for the dense mode: many times as slow, and slightly smaller.
/// The output is one ordinary stream, never larger than without it. Its bytes are not stock's, and
/// may change between releases.
pub const QBZ2_DENSE: c_int = 256;

fn thread_count(threads: c_int) -> Option<usize> {
    threads.try_into().ok().map(environment::or_every_cpu)
}

/// A decoder of every stream in a file.
fn whole_file_decoder(threads: usize) -> Decoder<Threads> {
    Decoder::new(state::settings(0, threads), false, true).with_trailing(Trailing::Searched)
}

/// The caller's input as a slice, or `None` if `src_len` is above `isize::MAX`, or if `src` is null
/// and `src_len` is not 0.
///
/// # Safety
/// `src` is null or has `src_len` bytes.
unsafe fn source<'a>(src: *const c_void, src_len: usize) -> Option<&'a [u8]> {
    let valid = src_len == 0 || (!src.is_null() && isize::try_from(src_len).is_ok());
    // SAFETY: the caller promises the bytes, and the pointer and length have been checked.
    valid.then(|| unsafe { state::input(src.cast(), src_len) })
}

/// The caller's output buffer and a reference to its length. Gives `None` if `dst_len` is null, or
/// if `dst` is null and `*dst_len` is not 0.
///
/// # Safety
/// `dst_len` is null or valid, and `dst` is null or has room for that many bytes.
unsafe fn destination<'a>(
    dst: *mut c_void,
    dst_len: *mut usize,
) -> Option<(Output<'a>, &'a mut usize)> {
    // SAFETY: the caller promises that both are valid unless they are null, which is checked.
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
    // SAFETY: the C caller promises that each buffer has its stated length.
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
/// even on BZ_OUTBUFF_FULL, BZ_UNEXPECTED_EOF or a data error. Bytes after the last stream are
/// ignored, unless they hold a block magic or the trailer of a stream that is not empty: then they
/// are a damaged stream, and give BZ_DATA_ERROR.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_decompress(
    dst: *mut c_void,
    dst_len: *mut usize,
    src: *const c_void,
    src_len: usize,
    threads: c_int,
) -> c_int {
    // SAFETY: the C caller promises that each buffer has its stated length.
    let buffers = unsafe { destination(dst, dst_len).zip(source(src, src_len)) };
    let (Some(((mut output, dst_len), mut input)), Some(threads)) =
        (buffers, thread_count(threads))
    else {
        return BZ_PARAM_ERROR;
    };
    let mut decoder = whole_file_decoder(threads);
    let code = loop {
        match decoder.next(&mut input, Supply::Ended) {
            Ok(Some(Decoded::Block(mut block) | Decoded::DamagedBlock(mut block))) => {
                if !output.put_block(&mut block) {
                    break BZ_OUTBUFF_FULL;
                }
            }
            Ok(Some(Decoded::End(_))) => break BZ_OK,
            Ok(_) => {}
            Err(error) => break state::error_code(error),
        }
    };
    *dst_len -= output.room();
    code
}

/// Sets a stream's thread count, whatever QUICKBZ2_THREADS says. Call it after either Init and before
/// the first BZ2_bzCompress or BZ2_bzDecompress; later it gives BZ_SEQUENCE_ERROR. A decompressor
/// then reads ahead: when the input ends, call it without any until it gives no more output.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_set_threads(strm: *mut bz_stream, threads: c_int) -> c_int {
    // SAFETY: the C caller promises that `strm` is null or valid.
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
