//! The `qbz2_reader_` calls of `quickbz2.h`.

use super::{destination, source, thread_count};
use crate::ffi::state::{error_code, settings};
use crate::ffi::types::*;
use crate::system::Threads;
use core::ffi::{c_int, c_void};
use quickbz2_core::blocks::{ReadAt, ReadError};
use quickbz2_core::seek::{Index, IndexError, MAX_FILE_LEN, SeekReader};
use quickbz2_core::{Boxed, Heap};

/// The index is damaged, or is no index.
pub const QBZ2_INDEX_DAMAGED: c_int = -101;
/// The index is cut short.
pub const QBZ2_INDEX_CUT: c_int = -102;
/// The index is from a later release.
pub const QBZ2_INDEX_LATER_VERSION: c_int = -103;
/// The index is from another file, or the file has changed.
pub const QBZ2_INDEX_OTHER_FILE: c_int = -104;
/// For qbz2_reader_load_index: you vouch that the index is this file's. That saves a small read for
/// each stream. With the index of a very similar file, output can then come from the wrong offset.
pub const QBZ2_TRUST_INDEX: c_int = 1;

/// Puts up to *len bytes of the compressed file, from byte offset on, in buffer, and sets *len to how
/// many. Returns 0, or anything else if it has failed.
pub type qbz2_read_at_fn = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        buffer: *mut c_void,
        len: *mut usize,
        offset: u64,
    ) -> c_int,
>;

/// Reads one file's output at any offset. One thread at a time may use it.
pub struct qbz2_reader {
    reader: SeekReader<Threads>,
    read_at: qbz2_read_at_fn,
    context: *mut c_void,
}

type Call<'a> = dyn FnMut(&mut SeekReader<Threads>, &mut ReadAt) -> Result<c_int, ReadError> + 'a;

/// Runs `call` on the reader and a wrapper of the caller's `read_at`, and gives the BZ_ code.
///
/// # Safety
/// `reader` is null or open.
unsafe fn with_reader(reader: *mut qbz2_reader, call: &mut Call) -> c_int {
    // SAFETY: the caller promises that `reader` is null or open.
    let Some(qbz2_reader { reader, read_at: Some(read_at), context }) =
        (unsafe { reader.as_mut() })
    else {
        return BZ_PARAM_ERROR;
    };
    let mut source = |offset, buffer: &mut [u8]| {
        let mut len = buffer.len();
        // SAFETY: the function and its context came together to `qbz2_reader_open`, and `len` is
        // the buffer's length.
        let has_failed =
            unsafe { read_at(*context, buffer.as_mut_ptr().cast(), &mut len, offset) } != 0;
        (!has_failed && len <= buffer.len()).then_some(len)
    };
    call(reader, &mut source).unwrap_or_else(|error| match error {
        ReadError::Source => BZ_IO_ERROR,
        ReadError::Decode(error) => error_code(error),
        ReadError::OtherFile => QBZ2_INDEX_OTHER_FILE,
    })
}

/// Sets *reader to a reader of a compressed file of src_len bytes, below 2^59, or to null. It reads
/// nothing yet. read_at gets context, is called only on the thread of a qbz2_reader_ call, and must
/// return. If it fails, that call gives BZ_IO_ERROR, and can be repeated.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_reader_open(
    reader: *mut *mut qbz2_reader,
    read_at: qbz2_read_at_fn,
    context: *mut c_void,
    src_len: u64,
    threads: c_int,
) -> c_int {
    if reader.is_null() {
        return BZ_PARAM_ERROR;
    }
    let threads = thread_count(threads).filter(|_| read_at.is_some() && src_len < MAX_FILE_LEN);
    let opened = threads.ok_or(BZ_PARAM_ERROR).and_then(|threads| {
        let reader = SeekReader::new(settings(0, threads), false, src_len);
        reader
            .and_then(|reader| Heap::GLOBAL.boxed(qbz2_reader { reader, read_at, context }))
            .or(Err(BZ_MEM_ERROR))
    });
    let code = opened.as_ref().err().copied().unwrap_or(BZ_OK);
    // SAFETY: the C caller promises that `reader` is valid, and it is not null.
    unsafe { reader.write(opened.map_or(core::ptr::null_mut(), Boxed::into_raw)) };
    code
}

/// Writes the output from byte offset on. *dst_len is the room on entry, and afterwards the bytes
/// written, also on an error. With BZ_OK they are fewer only at the output's end. Every byte that is
/// written has passed its block's CRC. Without an index, it first decodes as far as offset, once.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_reader_read(
    reader: *mut qbz2_reader,
    dst: *mut c_void,
    dst_len: *mut usize,
    mut offset: u64,
) -> c_int {
    // SAFETY: the C caller promises that the buffer has its stated length.
    let Some((mut output, dst_len)) = (unsafe { destination(dst, dst_len) }) else {
        return BZ_PARAM_ERROR;
    };
    let mut read = |reader: &mut SeekReader<_>, source: &mut ReadAt| {
        while output.room() > 0
            && let piece @ [_, ..] = reader.read_at(source, offset)?
        {
            offset += output.put(piece) as u64;
        }
        Ok(BZ_OK)
    };
    // SAFETY: the C caller promises that `reader` is null or open.
    let code = unsafe { with_reader(reader, &mut read) };
    *dst_len -= output.room();
    code
}

/// Sets *size to the length of the whole output. Without an index, it decodes the rest of the file.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_reader_size(reader: *mut qbz2_reader, size: *mut u64) -> c_int {
    if size.is_null() {
        return BZ_PARAM_ERROR;
    }
    // SAFETY: the C caller promises an open reader and a valid `size`, which is not null.
    unsafe {
        with_reader(reader, &mut |reader, source| {
            size.write(reader.index(source)?.uncompressed_len());
            Ok(BZ_OK)
        })
    }
}

/// Writes the index, as a .bzi file holds it, after decoding what the reader has not seen. *dst_len
/// is the room on entry. On BZ_OK, and on BZ_OUTBUFF_FULL, which writes nothing, it becomes the length.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_reader_save_index(
    reader: *mut qbz2_reader,
    dst: *mut c_void,
    dst_len: *mut usize,
) -> c_int {
    // SAFETY: the C caller promises that the buffer has its stated length.
    let Some((mut output, dst_len)) = (unsafe { destination(dst, dst_len) }) else {
        return BZ_PARAM_ERROR;
    };
    let mut save = |reader: &mut SeekReader<_>, source: &mut ReadAt| {
        let stored = reader.index(source)?.to_bytes()?;
        *dst_len = stored.len();
        if stored.len() > output.room() {
            return Ok(BZ_OUTBUFF_FULL);
        }
        output.put(&stored);
        Ok(BZ_OK)
    };
    // SAFETY: the C caller promises that `reader` is null or open.
    unsafe { with_reader(reader, &mut save) }
}

/// Gives the reader a saved index of its file, or of that file before it grew. flags is 0 or
/// QBZ2_TRUST_INDEX. On an error the reader stays as it was. A later call can still give
/// QBZ2_INDEX_OTHER_FILE, since the index is compared with the file as it is needed.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_reader_load_index(
    reader: *mut qbz2_reader,
    src: *const c_void,
    src_len: usize,
    flags: c_int,
) -> c_int {
    // SAFETY: the C caller promises that the buffer has its stated length.
    let Some(stored) = unsafe { source(src, src_len) }.filter(|_| flags & !QBZ2_TRUST_INDEX == 0)
    else {
        return BZ_PARAM_ERROR;
    };
    let mut load = |reader: &mut SeekReader<_>, file: &mut ReadAt| match Index::from_bytes(stored) {
        Ok(index) => reader.set_index(file, index, flags == QBZ2_TRUST_INDEX).and(Ok(BZ_OK)),
        Err(IndexError::Truncated) => Ok(QBZ2_INDEX_CUT),
        Err(IndexError::LaterVersion) => Ok(QBZ2_INDEX_LATER_VERSION),
        Err(IndexError::OutOfMemory) => Ok(BZ_MEM_ERROR),
        Err(_) => Ok(QBZ2_INDEX_DAMAGED),
    };
    // SAFETY: the C caller promises that `reader` is null or open.
    unsafe { with_reader(reader, &mut load) }
}

/// Frees a reader, which may be null, and ends its workers.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_reader_close(reader: *mut qbz2_reader) {
    if !reader.is_null() {
        // SAFETY: an open reader came from `into_raw`, and the C caller does not use it again.
        drop(unsafe { Boxed::from_raw(reader) });
    }
}
