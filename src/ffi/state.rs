//! What `bz_stream.state` points to, and the conversion of buffers and results between C and the
//! codec.
//!
//! A `bz_stream` is reached only through raw pointers: before Init most of it may be uninitialised,
//! and the allocator keeps a pointer into it.

use super::codec::{BufferDecoder, BufferEncoder};
use super::heap;
use super::last_input::LastInput;
use super::types::*;
use crate::{environment, report};
use core::ffi::{c_int, c_uint};
use quickbz2_core::stock::{DecodeStatus, EncodeStatus, Misuse};
use quickbz2_core::{Boxed, Heap, OutOfMemory, Output, Settings, decode};

/// The codec's settings for a stream that allocates with `malloc`.
pub fn settings(verbosity: c_int, threads: usize) -> Settings {
    let (tier, observer) = (environment::tier(), report::observer(verbosity));
    Settings { heap: Heap::GLOBAL, tier, observer, threads }
}

#[allow(clippy::large_enum_variant, reason = "the state is boxed whole")]
pub enum Codec {
    Compress(BufferEncoder),
    /// A decoder. One that reads ahead also has its guess at the caller's last input.
    Decompress(BufferDecoder, Option<LastInput>),
    /// Init did not finish, because `bzalloc` left it by a C++ exception or by `longjmp`. Only End
    /// can follow.
    Unfinished,
}

pub struct State {
    /// The stream that Init was called on. As in stock, a copy of that structure is refused.
    owner: *mut bz_stream,
    /// Whether `BZ2_bzCompress` or `BZ2_bzDecompress` has been called, which fixes the thread
    /// count.
    pub has_run: bool,
    pub codec: Codec,
}

impl State {
    /// Gives `strm` a new state, for either Init call. `codec` may allocate only once, since an
    /// earlier allocation would leak if `bzalloc` jumped out of a later one.
    ///
    /// # Safety
    /// `strm` is valid, and each of its callbacks is null or a valid function.
    pub unsafe fn attach(
        strm: *mut bz_stream,
        codec: impl FnOnce(Heap) -> Result<Codec, OutOfMemory>,
    ) -> c_int {
        // SAFETY: the state is used only through this same `strm`, so the callbacks are there
        // whenever it allocates or frees.
        let heap = unsafe {
            (*strm).state = core::ptr::null_mut();
            heap::of_stream(strm)
        };
        // `bzalloc` may leave by `longjmp` while the codec allocates. So the state goes into `strm`
        // first, where End can free it.
        let Ok(state) = heap.boxed(Self { owner: strm, has_run: false, codec: Codec::Unfinished })
        else {
            return BZ_MEM_ERROR;
        };
        let state = state.into_raw();
        // SAFETY: `strm` and the state are valid.
        unsafe {
            (*strm).state = state.cast();
            let Ok(codec) = codec(heap) else {
                Self::detach(strm, |_| true);
                return BZ_MEM_ERROR;
            };
            (*state).codec = codec;
            ((*strm).total_in_lo32, (*strm).total_in_hi32) = (0, 0);
            ((*strm).total_out_lo32, (*strm).total_out_hi32) = (0, 0);
        }
        BZ_OK
    }

    /// The state of `strm`, if it has been initialised, and has not been moved or ended since.
    ///
    /// # Safety
    /// `strm` is null, or its state is null or was set by `attach`.
    #[inline]
    pub unsafe fn of<'a>(strm: *mut bz_stream) -> Option<&'a mut Self> {
        if strm.is_null() {
            return None;
        }
        // SAFETY: `strm` is not null, and a state that is not null is the one that `attach` boxed.
        unsafe { (*strm).state.cast::<Self>().as_mut() }.filter(|state| state.owner == strm)
    }

    /// Frees the state of `strm`, for either End call.
    ///
    /// # Safety
    /// As for `of`.
    pub unsafe fn detach(strm: *mut bz_stream, is_right_kind: fn(&Codec) -> bool) -> c_int {
        // SAFETY: a state that `of` accepts came from `into_raw`, and its pointer is cleared here.
        unsafe {
            if !Self::of(strm).is_some_and(|state| is_right_kind(&state.codec)) {
                return BZ_PARAM_ERROR;
            }
            drop(Boxed::from_raw((*strm).state.cast::<Self>()));
            (*strm).state = core::ptr::null_mut();
        }
        BZ_OK
    }
}

/// A C caller's input as a slice.
///
/// # Safety
/// `len` bytes at `start` can be read, and do not change while the result lives.
#[inline]
pub unsafe fn input<'a>(start: *const u8, len: usize) -> &'a [u8] {
    // SAFETY: the caller promises `len` readable bytes. C often passes null with length 0, which no
    // slice may be, so that case is kept apart.
    if len == 0 { &[] } else { unsafe { core::slice::from_raw_parts(start, len) } }
}

/// Runs `step` on the stream's buffers, and then advances the stream's pointers and totals.
///
/// # Safety
/// `strm` is valid, and so are its buffers.
#[inline]
pub unsafe fn with_buffers(
    strm: *mut bz_stream,
    step: impl FnOnce(&mut &[u8], &mut Output) -> c_int,
) -> c_int {
    fn add(low: &mut c_uint, high: &mut c_uint, count: c_uint) {
        let carry;
        (*low, carry) = low.overflowing_add(count);
        *high = high.wrapping_add(carry.into());
    }
    // SAFETY: the caller promises a valid stream and buffers. The pointers advance only within
    // those.
    unsafe {
        let mut input = input((*strm).next_in.cast(), (*strm).avail_in as usize);
        let mut output = Output::new((*strm).next_out.cast(), (*strm).avail_out as usize);
        let code = step(&mut input, &mut output);
        let taken = (*strm).avail_in - input.len() as c_uint;
        let written = (*strm).avail_out - output.room() as c_uint;
        (*strm).next_in = (*strm).next_in.wrapping_add(taken as usize);
        (*strm).next_out = (*strm).next_out.wrapping_add(written as usize);
        ((*strm).avail_in, (*strm).avail_out) = (input.len() as c_uint, output.room() as c_uint);
        add(&mut (*strm).total_in_lo32, &mut (*strm).total_in_hi32, taken);
        add(&mut (*strm).total_out_lo32, &mut (*strm).total_out_hi32, written);
        code
    }
}

#[inline]
pub fn compress_code(result: Result<EncodeStatus, Misuse>) -> c_int {
    match result {
        Ok(EncodeStatus::Running) => BZ_RUN_OK,
        Ok(EncodeStatus::Flushing) => BZ_FLUSH_OK,
        Ok(EncodeStatus::Finishing) => BZ_FINISH_OK,
        Ok(EncodeStatus::Ended) => BZ_STREAM_END,
        Err(Misuse::Parameter) => BZ_PARAM_ERROR,
        Err(Misuse::Sequence) => BZ_SEQUENCE_ERROR,
    }
}

#[inline]
pub fn decompress_code(result: Result<DecodeStatus, decode::Error>) -> c_int {
    match result {
        Ok(DecodeStatus::Unfinished) => BZ_OK,
        Ok(_) => BZ_STREAM_END,
        Err(error) => error_code(error),
    }
}

pub fn error_code(error: decode::Error) -> c_int {
    match error {
        decode::Error::Cut => BZ_UNEXPECTED_EOF,
        decode::Error::NotBzip2 => BZ_DATA_ERROR_MAGIC,
        decode::Error::Corrupt => BZ_DATA_ERROR,
        decode::Error::OutOfMemory => BZ_MEM_ERROR,
        decode::Error::AlreadyEnded => BZ_SEQUENCE_ERROR,
    }
}

pub fn is_verbosity(value: c_int) -> bool {
    (0..=4).contains(&value)
}

pub fn is_work_factor(value: c_int) -> bool {
    (0..=250).contains(&value)
}

pub fn is_flag(value: c_int) -> bool {
    (0..=1).contains(&value)
}
