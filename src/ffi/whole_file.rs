//! Decodes every stream of a file, as the `bzip2` program does.

use super::state::{Decoder, decompress_code, settings};
use super::types::*;
use crate::system::Errno;
use core::ffi::c_int;
use quickbz2_core::{Heap, Output, Regions};

/// What a callback is offered at a time: enough to make its cost small, and little for the cache.
const PIECE: usize = 1 << 17;

fn new_decoder(threads: usize) -> Decoder {
    let mut decoder = Decoder::new(settings(0, threads), false);
    decoder.join_streams();
    decoder
}

/// Gives the final code, if it is reached before the input or the room ends.
fn run(decoder: &mut Decoder, input: &mut &[u8], output: &mut Output) -> Option<c_int> {
    match decompress_code(decoder.run(input, output)) {
        BZ_OK => None,
        BZ_DATA_ERROR_MAGIC if decoder.streams_ended() > 0 => Some(BZ_OK),
        error => Some(error),
    }
}

fn code_at_end(decoder: &Decoder) -> c_int {
    if decoder.is_between_streams() { BZ_OK } else { BZ_UNEXPECTED_EOF }
}

pub fn decompress(mut input: &[u8], output: &mut Output, threads: usize) -> c_int {
    let mut decoder = new_decoder(threads);
    run(&mut decoder, &mut input, output).unwrap_or_else(|| {
        // With the output full, only one more byte can tell the two shortages apart.
        let mut byte = [0];
        let mut spare = Output::from(&mut byte[..]);
        let code =
            run(&mut decoder, &mut input, &mut spare).unwrap_or_else(|| code_at_end(&decoder));
        if spare.room() == 0 { BZ_OUTBUFF_FULL } else { code }
    })
}

/// `read` gives `None`, and `write` gives false, for a failure.
pub fn pump(
    read: &mut dyn FnMut(&mut [u8]) -> Option<usize>,
    write: &mut dyn FnMut(&[u8]) -> bool,
    threads: usize,
) -> Result<c_int, c_int> {
    let mut memory = Regions::new(Heap::GLOBAL, [PIECE; 2]).or(Err(BZ_MEM_ERROR))?;
    let [source, sink] = memory.prefixes([PIECE; 2]);
    let mut decoder = new_decoder(threads);
    decoder.read_ahead();
    loop {
        let len = read(source).ok_or_else(Errno::get);
        let mut input = &source[..len.unwrap_or(0)];
        let is_last = input.is_empty();
        loop {
            let mut output = Output::from(&mut *sink);
            let code = run(&mut decoder, &mut input, &mut output);
            let written = PIECE - output.room();
            if written > 0 && !write(&sink[..written]) {
                return Err(BZ_IO_ERROR);
            } else if let Some(code) = code {
                return Ok(code);
            }
            // Another call without input would have the workers catch up, and then stand idle.
            let is_drained = written < PIECE || (decoder.is_threaded() && !is_last);
            if input.is_empty() && is_drained {
                break;
            }
        }
        if let Err(errno) = len {
            errno.set();
            return Err(BZ_IO_ERROR);
        } else if is_last {
            return Ok(code_at_end(&decoder));
        }
    }
}
