//! The constants and the stream structure of `bzlib.h`.

use core::ffi::{c_char, c_int, c_uint, c_void};

/// Action: take input, and write what is ready.
pub const BZ_RUN: c_int = 0;
/// Action: take all input and end the block. The block's last bits are written only later.
pub const BZ_FLUSH: c_int = 1;
/// Action: take all input and end the stream.
pub const BZ_FINISH: c_int = 2;

/// Success.
pub const BZ_OK: c_int = 0;
/// A run made progress, or a flush is complete.
pub const BZ_RUN_OK: c_int = 1;
/// The flush needs more room: call again with BZ_FLUSH.
pub const BZ_FLUSH_OK: c_int = 2;
/// The finish needs more room: call again with BZ_FINISH.
pub const BZ_FINISH_OK: c_int = 3;
/// The stream is complete.
pub const BZ_STREAM_END: c_int = 4;
/// The call is not allowed at this point.
pub const BZ_SEQUENCE_ERROR: c_int = -1;
/// An argument is null or out of range.
pub const BZ_PARAM_ERROR: c_int = -2;
/// Memory could not be had.
pub const BZ_MEM_ERROR: c_int = -3;
/// The compressed data is damaged.
pub const BZ_DATA_ERROR: c_int = -4;
/// The data does not begin as bzip2 data does.
pub const BZ_DATA_ERROR_MAGIC: c_int = -5;
/// Reading or writing the file failed: see errno.
pub const BZ_IO_ERROR: c_int = -6;
/// The compressed data is cut short.
pub const BZ_UNEXPECTED_EOF: c_int = -7;
/// The output does not fit.
pub const BZ_OUTBUFF_FULL: c_int = -8;
/// Never returned by this library.
pub const BZ_CONFIG_ERROR: c_int = -9;

/// One stream, in either direction. Set bzalloc, bzfree and opaque before Init, and do not move
/// the structure between Init and End.
#[repr(C)]
pub struct bz_stream {
    /// The next byte of input.
    pub next_in: *mut c_char,
    /// How many bytes are at next_in.
    pub avail_in: c_uint,
    /// Input so far: the low half of the count.
    pub total_in_lo32: c_uint,
    /// The high half of the input count.
    pub total_in_hi32: c_uint,
    /// Where the next byte of output goes.
    pub next_out: *mut c_char,
    /// The room at next_out.
    pub avail_out: c_uint,
    /// Output so far: the low half of the count.
    pub total_out_lo32: c_uint,
    /// The high half of the output count.
    pub total_out_hi32: c_uint,
    /// Private to the library.
    pub state: *mut c_void,
    /// Called with opaque, a number of items and their size. Null means malloc.
    pub bzalloc: Option<unsafe extern "C" fn(*mut c_void, c_int, c_int) -> *mut c_void>,
    /// Called with opaque and what bzalloc gave. Null means free.
    pub bzfree: Option<unsafe extern "C" fn(*mut c_void, *mut c_void)>,
    /// Passed to bzalloc and bzfree.
    pub opaque: *mut c_void,
}
