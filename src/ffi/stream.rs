//! The six stream calls, and the version.

use super::codec::{BufferEncoder, one_stream_decoder};
use super::last_input::LastInput;
use super::state::{
    Codec, State, compress_code, decompress_code, is_flag, is_verbosity, is_work_factor, settings,
    with_buffers,
};
use super::types::*;
use crate::environment;
use crate::system::Mark;
use core::ffi::{c_char, c_int, c_uint};
use quickbz2_core::encode::Action;
use quickbz2_core::{Level, Mode, Output, Settings, Supply};

/// Begins a compressed stream. blockSize100k is the level, 1 to 9. A verbosity of 2 or more
/// reports each block on standard error. workFactor must be 0 to 250, and has no effect.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzCompressInit(
    strm: *mut bz_stream,
    blockSize100k: c_int,
    verbosity: c_int,
    workFactor: c_int,
) -> c_int {
    let Some(level) =
        Level::new(blockSize100k).filter(|_| !strm.is_null() && is_work_factor(workFactor))
    else {
        return BZ_PARAM_ERROR;
    };
    let settings = settings(verbosity, environment::threads());
    // SAFETY: `strm` is not null, and the C caller has set its callbacks, as Init requires.
    unsafe {
        State::attach(strm, |heap| {
            BufferEncoder::new(Settings { heap, ..settings }, level, Mode::Normal)
                .map(Codec::Compress)
        })
    }
}

/// Compresses from next_in to next_out. Once a BZ_FLUSH or BZ_FINISH has begun, repeat it, adding
/// no input, until it gives BZ_RUN_OK or BZ_STREAM_END.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzCompress(strm: *mut bz_stream, action: c_int) -> c_int {
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    let Some(State { codec: Codec::Compress(stream), has_run, .. }) = (unsafe { State::of(strm) })
    else {
        return BZ_PARAM_ERROR;
    };
    *has_run = true;
    let action = match action {
        BZ_RUN => Some(Action::Run),
        BZ_FLUSH => Some(Action::Flush),
        BZ_FINISH => Some(Action::Finish),
        _ => None,
    };
    // SAFETY: `strm` has a state, so it is valid, and the C caller vouches for its buffers.
    unsafe { with_buffers(strm, |input, output| compress_code(stream.run(action, input, output))) }
}

/// Frees a compressed stream, finished or not.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzCompressEnd(strm: *mut bz_stream) -> c_int {
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe { State::detach(strm, |codec| !matches!(codec, Codec::Decompress(..))) }
}

/// Begins to decompress a stream. verbosity is 0 to 4. If small is 1, it takes less than half the
/// memory and several times as long.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzDecompressInit(
    strm: *mut bz_stream,
    verbosity: c_int,
    small: c_int,
) -> c_int {
    if strm.is_null() || !is_flag(small) || !is_verbosity(verbosity) {
        return BZ_PARAM_ERROR;
    }
    let settings = settings(verbosity, environment::threads());
    // SAFETY: `strm` is not null, and the C caller has set its callbacks, as Init requires.
    unsafe {
        State::attach(strm, |heap| {
            let decoder = one_stream_decoder(Settings { heap, ..settings }, small == 1);
            let reads_ahead = decoder.pipeline.is_threaded() && environment::reads_ahead();
            Ok(Codec::Decompress(decoder, reads_ahead.then(LastInput::default)))
        })
    }
}

/// Decompresses from next_in to next_out. BZ_OK asks for more input or more room. At BZ_STREAM_END,
/// whatever follows the stream is still at next_in.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzDecompress(strm: *mut bz_stream) -> c_int {
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    let Some(State { codec: Codec::Decompress(decoder, last_input), has_run, .. }) =
        (unsafe { State::of(strm) })
    else {
        return BZ_PARAM_ERROR;
    };
    *has_run = true;
    let run = |input: &mut &[u8], output: &mut Output| {
        decompress_code(match last_input {
            None => decoder.run(input, output, Supply::Paused),
            Some(last_input) => last_input.run(decoder, input, output),
        })
    };
    // SAFETY: `strm` has a state, so it is valid, and the C caller vouches for its buffers.
    unsafe { with_buffers(strm, run) }
}

/// Frees a decompressing stream, finished or not.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzDecompressEnd(strm: *mut bz_stream) -> c_int {
    const LARGEST_BLOCK: c_uint = 900_000;
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    // `strm` is not null if it has a state.
    unsafe {
        if let Some(State { codec: Codec::Decompress(_, None), .. }) = State::of(strm)
            && ((*strm).total_out_lo32 > LARGEST_BLOCK || (*strm).total_out_hi32 > 0)
        {
            Mark::NoReadAhead.leave();
        }
        State::detach(strm, |codec| !matches!(codec, Codec::Compress(_)))
    }
}

/// The version of libbz2 that this library stands in for, and then its own.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub extern "system" fn BZ2_bzlibVersion() -> *const c_char {
    concat!("1.0.8, 13-Jul-2019, quickbz2 ", env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
