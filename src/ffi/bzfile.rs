//! The eight calls that read and write a stream on a stdio file.

use super::codec::{BufferEncoder, one_stream_decoder};
use super::file_io::BUFFER_SIZE;
use super::handle::{Handle, Side};
use super::reader::Reader;
use super::state::{self, is_flag, is_verbosity, is_work_factor, settings};
use super::types::*;
use super::writer::Writer;
use crate::environment;
use crate::system::File;
use core::ffi::{c_int, c_uint, c_void};
use core::ptr::null_mut;
use libc::FILE;
use quickbz2_core::{Boxed, Level, Mode, Output};

/// The most bytes that BZ2_bzReadGetUnused gives, and that BZ2_bzReadOpen takes.
pub const BZ_MAX_UNUSED: c_int = 5000;
const _: () = assert!(BZ_MAX_UNUSED as usize == BUFFER_SIZE);

/// A stream on a file. Handles from all four open calls work with all the other calls.
pub type BZFILE = c_void;

/// Stores `value` through an optional out-parameter.
///
/// # Safety
/// `place` is null or can be written.
#[inline]
pub(super) unsafe fn set<T>(place: *mut T, value: T) {
    if !place.is_null() {
        // SAFETY: `place` is not null, so the caller promises that it is writable.
        unsafe { place.write(value) }
    }
}

/// Runs `call` on the handle `b`, and stores the resulting BZ_ code in the handle and in `bzerror`.
/// A null handle gives `BZ_PARAM_ERROR`.
///
/// # Safety
/// Each pointer is null or valid.
#[inline]
unsafe fn with_handle(
    bzerror: *mut c_int,
    b: *mut BZFILE,
    call: impl FnOnce(&mut Handle) -> Result<c_int, c_int>,
) -> c_int {
    // SAFETY: the caller promises that `b` is null or a handle that nothing else is using.
    let code = unsafe { b.cast::<Handle>().as_mut() }.map_or(BZ_PARAM_ERROR, |handle| {
        handle.last_code = call(handle).unwrap_or_else(|error| error);
        handle.last_code
    });
    // SAFETY: the caller promises that `bzerror` is null or writable.
    unsafe { set(bzerror, code) };
    code
}

/// Like `with_handle`, and frees the handle if `call` succeeds. Closing null succeeds.
///
/// # Safety
/// Each pointer is null or valid.
unsafe fn close(
    bzerror: *mut c_int,
    b: *mut BZFILE,
    call: impl FnOnce(&mut Handle) -> Result<c_int, c_int>,
) {
    // SAFETY: `b` is null or a handle that `opened` gave, and C does not use it after closing it.
    unsafe {
        if b.is_null() {
            set(bzerror, BZ_OK);
        } else if with_handle(bzerror, b, call) == BZ_OK {
            drop(Boxed::from_raw(b.cast::<Handle>()));
        }
    }
}

/// Gives a new handle to C, or null, and records the outcome in `bzerror`.
///
/// # Safety
/// `bzerror` is null or valid.
unsafe fn opened(bzerror: *mut c_int, handle: Result<Boxed<Handle>, c_int>) -> *mut BZFILE {
    // SAFETY: the caller promises that `bzerror` is null or writable.
    unsafe { set(bzerror, handle.as_ref().map_or_else(|&error| error, |_| BZ_OK)) };
    handle.map_or(null_mut(), |handle| handle.into_raw().cast())
}

/// Begins to read one stream from f. The nUnused bytes at unused come first: they are what
/// BZ2_bzReadGetUnused gave after the stream before. In all these calls bzerror may be null.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzReadOpen(
    bzerror: *mut c_int,
    f: *mut FILE,
    verbosity: c_int,
    small: c_int,
    unused: *mut c_void,
    nUnused: c_int,
) -> *mut BZFILE {
    let most_unused = if unused.is_null() { 0 } else { BZ_MAX_UNUSED };
    let valid = is_flag(small) && is_verbosity(verbosity) && (0..=most_unused).contains(&nUnused);
    let open = |file| {
        Handle::open(file, || {
            let decoder =
                one_stream_decoder(settings(verbosity, environment::threads()), small == 1);
            // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
            let unused = unsafe { state::input(unused.cast(), nUnused as usize) };
            Reader::new(file, decoder, unused).map(Side::Reading)
        })
    };
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe { opened(bzerror, File::new(f).filter(|_| valid).ok_or(BZ_PARAM_ERROR).and_then(open)) }
}

/// Frees a reading handle. The file stays open.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzReadClose(bzerror: *mut c_int, b: *mut BZFILE) {
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe {
        close(
            bzerror,
            b,
            |handle| if handle.is_writing { Err(BZ_SEQUENCE_ERROR) } else { Ok(BZ_OK) },
        )
    }
}

/// Straight after BZ_STREAM_END, gives the bytes that were read from the file but follow the
/// stream. Copy them before closing the handle.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzReadGetUnused(
    bzerror: *mut c_int,
    b: *mut BZFILE,
    unused: *mut *mut c_void,
    nUnused: *mut c_int,
) {
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe {
        with_handle(bzerror, b, |handle| {
            if handle.last_code != BZ_STREAM_END {
                return Err(BZ_SEQUENCE_ERROR);
            } else if unused.is_null() || nUnused.is_null() {
                return Err(BZ_PARAM_ERROR);
            }
            let bytes = handle.unread()?;
            (*unused, *nUnused) = (bytes.as_mut_ptr().cast(), bytes.len() as c_int);
            Ok(BZ_OK)
        });
    }
}

/// Reads up to len bytes, and returns how many. *bzerror is BZ_OK if that is len, or BZ_STREAM_END if
/// those were the last. After an error it returns 0.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzRead(
    bzerror: *mut c_int,
    b: *mut BZFILE,
    buf: *mut c_void,
    len: c_int,
) -> c_int {
    let valid = !buf.is_null() && len >= 0;
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe {
        let mut output = Output::new(buf.cast(), if valid { len as usize } else { 0 });
        let code = with_handle(bzerror, b, |handle| {
            if valid { handle.read(&mut output) } else { Err(BZ_PARAM_ERROR) }
        });
        if code < 0 { 0 } else { len - output.room() as c_int }
    }
}

/// Begins to write one stream to f. blockSize100k and workFactor are as for BZ2_bzCompressInit.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzWriteOpen(
    bzerror: *mut c_int,
    f: *mut FILE,
    blockSize100k: c_int,
    verbosity: c_int,
    workFactor: c_int,
) -> *mut BZFILE {
    let level =
        Level::new(blockSize100k).filter(|_| is_verbosity(verbosity) && is_work_factor(workFactor));
    let open = |(file, level)| {
        Handle::open(file, || {
            let encoder = BufferEncoder::new(
                settings(verbosity, environment::threads()),
                level,
                Mode::Normal,
            )?;
            Writer::new(file, encoder).map(Side::Writing)
        })
    };
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe { opened(bzerror, File::new(f).zip(level).ok_or(BZ_PARAM_ERROR).and_then(open)) }
}

/// Compresses len bytes into the file.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzWrite(
    bzerror: *mut c_int,
    b: *mut BZFILE,
    buf: *mut c_void,
    len: c_int,
) {
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe {
        with_handle(bzerror, b, |handle| {
            if buf.is_null() || len < 0 {
                Err(BZ_PARAM_ERROR)
            } else {
                handle.writer()?.write(state::input(buf.cast(), len as usize))
            }
        });
    }
}

/// Like BZ2_bzWriteClose64, with only the low halves of the totals.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzWriteClose(
    bzerror: *mut c_int,
    b: *mut BZFILE,
    abandon: c_int,
    nbytes_in: *mut c_uint,
    nbytes_out: *mut c_uint,
) {
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe { write_close(bzerror, b, abandon, [[nbytes_in, null_mut()], [nbytes_out, null_mut()]]) }
}

/// Ends the stream and flushes the file, unless abandon is set, and frees the handle. The file stays
/// open. Each total may be null. After an error the handle is still there: clear the file's error,
/// and close again with abandon set.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn BZ2_bzWriteClose64(
    bzerror: *mut c_int,
    b: *mut BZFILE,
    abandon: c_int,
    nbytes_in_lo32: *mut c_uint,
    nbytes_in_hi32: *mut c_uint,
    nbytes_out_lo32: *mut c_uint,
    nbytes_out_hi32: *mut c_uint,
) {
    // SAFETY: the C caller's pointers are null or valid, as `ffi.rs` requires.
    unsafe {
        write_close(
            bzerror,
            b,
            abandon,
            [[nbytes_in_lo32, nbytes_in_hi32], [nbytes_out_lo32, nbytes_out_hi32]],
        )
    }
}

/// Closes a writing handle. `halves` points to the low and high halves of the input total, and then
/// of the output total.
///
/// # Safety
/// Each pointer is null or valid.
unsafe fn write_close(
    bzerror: *mut c_int,
    b: *mut BZFILE,
    abandon: c_int,
    halves: [[*mut c_uint; 2]; 2],
) {
    let report = |totals: [u64; 2]| {
        for ([low, high], total) in halves.into_iter().zip(totals) {
            // SAFETY: the caller promises that each half is null or writable.
            unsafe {
                set(low, total as c_uint);
                set(high, (total >> 32) as c_uint);
            }
        }
    };
    let finish = |handle: &mut Handle| {
        handle.writer()?;
        report([0; 2]);
        handle.finish(abandon != 0).map(report).and(Ok(BZ_OK))
    };
    // SAFETY: the caller promises that `bzerror` and `b` are null or valid.
    unsafe { close(bzerror, b, finish) }
}
