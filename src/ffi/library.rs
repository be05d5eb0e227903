//! The calls of `quickbz2.h` that concern the whole library rather than one stream or buffer.

use super::extensions::{
    QBZ2_INDEX_CUT, QBZ2_INDEX_DAMAGED, QBZ2_INDEX_LATER_VERSION, QBZ2_INDEX_OTHER_FILE,
};
use super::types::*;
use crate::environment;
use core::ffi::{c_char, c_int};

/// Does for this process what setting QUICKBZ2_THREADS would, and wins over that variable. Every BZ2_
/// stream, file and one-shot call that begins later uses this many threads, also inside other libraries.
/// 0 means all usable CPUs. Results stay those of one thread, since no decompressor reads ahead.
/// Any thread may call it at any time. A negative count gives BZ_PARAM_ERROR and changes nothing.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub extern "system" fn qbz2_set_default_threads(threads: c_int) -> c_int {
    let Ok(threads) = threads.try_into() else { return BZ_PARAM_ERROR };
    environment::set_default_threads(threads);
    BZ_OK
}

/// Describes a return code in English. The text is static, and never null, even for an unknown code.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub extern "system" fn qbz2_strerror(code: c_int) -> *const c_char {
    let text = match code {
        BZ_OK => c"success",
        BZ_RUN_OK => c"ready for more input",
        BZ_FLUSH_OK => c"the flush needs more output room",
        BZ_FINISH_OK => c"the finish needs more output room",
        BZ_STREAM_END => c"end of stream",
        BZ_SEQUENCE_ERROR => c"the call is not allowed at this point",
        BZ_PARAM_ERROR => c"an argument is null or out of range",
        BZ_MEM_ERROR => c"out of memory",
        BZ_DATA_ERROR => c"the compressed data is damaged",
        BZ_DATA_ERROR_MAGIC => c"the data is not in bzip2 format",
        BZ_IO_ERROR => c"reading or writing failed",
        BZ_UNEXPECTED_EOF => c"the compressed data ends unexpectedly",
        BZ_OUTBUFF_FULL => c"the output buffer is too small",
        BZ_CONFIG_ERROR => c"the library was built wrongly for this platform",
        QBZ2_INDEX_DAMAGED => c"the index is damaged, or is no index",
        QBZ2_INDEX_CUT => c"the index is cut short",
        QBZ2_INDEX_LATER_VERSION => c"the index is from a later release",
        QBZ2_INDEX_OTHER_FILE => c"the index is from another file",
        _ => c"unknown return code",
    };
    text.as_ptr()
}
