//! The `qbz2_` calls that read and write through the caller's functions.

use super::feed::{BlockWriter, feed};
use super::{thread_count, whole_file_decoder};
use crate::ffi::state::settings;
use crate::ffi::types::*;
use crate::system::Threads;
use core::ffi::{c_int, c_void};
use quickbz2_core::blocks::{Loss, Salvage, Salvaged};
use quickbz2_core::decode::Error;
use quickbz2_core::pipeline::{Decoded, Pipeline};

/// A kind of loss: the input from start to end holds no valid block, so output of unknown length is
/// missing.
pub const QBZ2_LOSS_BYTES: c_int = 1;
/// A kind of loss: the blocks of a stream are all valid but its CRC is wrong, so whole blocks may be
/// missing. Both start and end are the stream's end.
pub const QBZ2_LOSS_STREAM_CRC: c_int = 2;
/// A kind of loss: the stream header from start to end is damaged. No output is missing.
pub const QBZ2_LOSS_HEADER: c_int = 3;

/// Puts up to *len bytes in buffer, and sets *len to how many: 0 at the end of the input. Returns 0,
/// or anything else if it has failed.
pub type qbz2_read_fn = Option<
    unsafe extern "C" fn(context: *mut c_void, buffer: *mut c_void, len: *mut usize) -> c_int,
>;

/// Takes all len bytes. Returns 0, or anything else to stop.
pub type qbz2_write_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, bytes: *const c_void, len: usize) -> c_int>;

/// Is told of one loss, after all output from before it has been written. kind is a QBZ2_LOSS_ value,
/// and start and end count bytes of the input. Returns 0, or anything else to stop.
pub type qbz2_loss_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, kind: c_int, start: u64, end: u64) -> c_int>;

/// Runs `feed` on the caller's functions.
///
/// # Safety
/// The two functions may be called with `context`, as their types describe.
unsafe fn feed_from_callbacks<P: Pipeline<Error: Into<Error>>>(
    mut pipeline: P,
    (read_fn, write_fn, context): (qbz2_read_fn, qbz2_write_fn, *mut c_void),
    take: impl FnMut(P::Item, &mut BlockWriter) -> Result<Option<c_int>, c_int>,
) -> c_int {
    let (Some(read), Some(write)) = (read_fn, write_fn) else { return BZ_PARAM_ERROR };
    let mut read = |buffer: &mut [u8]| {
        let mut len = buffer.len();
        // SAFETY: the caller allows the call, and `len` is the buffer's length.
        let has_failed = unsafe { read(context, buffer.as_mut_ptr().cast(), &mut len) } != 0;
        (!has_failed && len <= buffer.len()).then_some(len)
    };
    // SAFETY: the caller allows the call, and the length is the slice's.
    let mut write =
        |bytes: &[u8]| unsafe { write(context, bytes.as_ptr().cast(), bytes.len()) } == 0;
    feed(&mut pipeline, &mut read, &mut write, take).unwrap_or_else(|code| code)
}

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
    let Some(threads) = thread_count(threads) else { return BZ_PARAM_ERROR };
    let take = |item, writer: &mut BlockWriter| match item {
        Decoded::Block(mut block) | Decoded::DamagedBlock(mut block) => {
            writer.write_block(&mut block).and(Ok(None))
        }
        Decoded::End(_) => Ok(Some(BZ_OK)),
        _ => Ok(None),
    };
    // SAFETY: the C caller promises that its functions take this context.
    unsafe { feed_from_callbacks(whole_file_decoder(threads), (read_fn, write_fn, context), take) }
}

/// Writes the output of every valid block of a damaged file, and tells loss_fn, which may be null, of
/// each loss between them. It reads the input once, in bounded memory and linear time. The functions
/// are called as by qbz2_decompress_stream. Returns BZ_OK if no output is missing, and BZ_DATA_ERROR,
/// at the end of the input, if some may be.
#[cfg_attr(not(fuzzing), unsafe(no_mangle))]
pub unsafe extern "system" fn qbz2_recover(
    read_fn: qbz2_read_fn,
    write_fn: qbz2_write_fn,
    loss_fn: qbz2_loss_fn,
    context: *mut c_void,
    threads: c_int,
) -> c_int {
    let Some(threads) = thread_count(threads) else { return BZ_PARAM_ERROR };
    let mut code = BZ_OK;
    let take = |item, writer: &mut BlockWriter| {
        let (kind, bytes) = match item {
            Salvaged::Block(mut block) => return writer.write_block(&mut block).and(Ok(None)),
            Salvaged::Loss(Loss::Bytes(bytes)) => (QBZ2_LOSS_BYTES, bytes),
            Salvaged::Loss(Loss::StreamCrc { end }) => (QBZ2_LOSS_STREAM_CRC, end..end),
            Salvaged::Loss(Loss::Header { offset }) => (QBZ2_LOSS_HEADER, offset..offset + 4),
            Salvaged::End(_) => return Ok(Some(code)),
            _ => return Ok(None),
        };
        if kind != QBZ2_LOSS_HEADER {
            code = BZ_DATA_ERROR;
        }
        writer.flush()?;
        // SAFETY: the C caller promises that its function takes this context.
        let answer =
            loss_fn.map_or(0, |tell| unsafe { tell(context, kind, bytes.start, bytes.end) });
        if answer == 0 { Ok(None) } else { Err(BZ_IO_ERROR) }
    };
    let salvage = Salvage::<Threads>::new(settings(0, threads), false);
    // SAFETY: the C caller promises that its functions take this context.
    unsafe { feed_from_callbacks(salvage, (read_fn, write_fn, context), take) }
}
