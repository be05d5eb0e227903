//! A whole stream in one call, from memory to memory.

use super::codec::{BufferEncoder, one_stream_decoder};
use super::state::{
    self, compress_code, decompress_code, is_flag, is_verbosity, is_work_factor, settings,
};
use super::types::*;
use crate::environment;
use core::ffi::{c_char, c_int, c_uint};
use quickbz2_core::encode::Action;
use quickbz2_core::{Level, Mode, Output, Supply};

/// Compresses all of `input` into one stream, and gives the BZ_ code.
pub(super) fn compress(
    mut input: &[u8],
    output: &mut Output,
    level: Level,
    mode: Mode,
    verbosity: c_int,
    threads: usize,
) -> c_int {
    let Ok(mut stream) = BufferEncoder::new(settings(verbosity, threads), level, mode) else {
        return BZ_MEM_ERROR;
    };
    match compress_code(stream.run(Some(Action::Finish), &mut input, output)) {
        BZ_STREAM_END => BZ_OK,
        BZ_FINISH_OK => BZ_OUTBUFF_FULL,
        error => error,
    }
}

/// Runs the closure `code` from `source` to `dest`, and returns its BZ_ code. On `BZ_OK`,
/// `*dest_len` becomes the number of bytes written.
///
/// # Safety
/// Each pointer is null or valid.
unsafe fn between(
    dest: *mut c_char,
    dest_len: *mut c_uint,
    source: *const c_char,
    source_len: c_uint,
    code: impl FnOnce(&[u8], &mut Output) -> c_int,
) -> c_int {
    if dest.is_null() || dest_len.is_null() || source.is_null() {
        return BZ_PARAM_ERROR;
    }
    // SAFETY: no pointer is null, so the caller promises that each is valid for its length.
    unsafe {
        let mut output = Output::new(dest.cast(), *dest_len as usize);
        let code = code(state::input(source.cast(), source_len as usize), &mut output);
        if code == BZ_OK {
            *dest_len -= output.room() as c_uint;
        }
        code
    }
}

/// Compresses source into dest. *destLen is the room on entry, and the length on BZ_OK. Room for
/// 1% more than sourceLen, plus 600 bytes, is enough.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzBuffToBuffCompress(
    dest: *mut c_char,
    destLen: *mut c_uint,
    source: *mut c_char,
    sourceLen: c_uint,
    blockSize100k: c_int,
    verbosity: c_int,
    workFactor: c_int,
) -> c_int {
    let Some(level) =
        Level::new(blockSize100k).filter(|_| is_verbosity(verbosity) && is_work_factor(workFactor))
    else {
        return BZ_PARAM_ERROR;
    };
    let code = |input: &[u8], output: &mut Output| {
        compress(input, output, level, Mode::Normal, verbosity, environment::threads())
    };
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe { between(dest, destLen, source, sourceLen, code) }
}

/// Decompresses the first stream in source into dest, and ignores any others. *destLen is the room
/// on entry, and the length on BZ_OK.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzBuffToBuffDecompress(
    dest: *mut c_char,
    destLen: *mut c_uint,
    source: *mut c_char,
    sourceLen: c_uint,
    small: c_int,
    verbosity: c_int,
) -> c_int {
    if !is_flag(small) || !is_verbosity(verbosity) {
        return BZ_PARAM_ERROR;
    }
    let code = |mut input: &[u8], output: &mut Output| {
        let mut decoder =
            one_stream_decoder(settings(verbosity, environment::threads()), small == 1);
        match decompress_code(decoder.run(&mut input, output, Supply::Paused)) {
            BZ_STREAM_END => BZ_OK,
            BZ_OK if output.room() > 0 => BZ_UNEXPECTED_EOF,
            BZ_OK => BZ_OUTBUFF_FULL,
            error => error,
        }
    };
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe { between(dest, destLen, source, sourceLen, code) }
}
