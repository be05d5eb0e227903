//! Decodes every stream of a file, as the `bzip2` program does.

use super::state::{error_code, settings};
use super::types::*;
use crate::system::{Errno, Threads};
use core::ffi::c_int;
use quickbz2_core::pipeline::{Block, Decoded, Decoder, Pipeline, Trailing};
use quickbz2_core::{Heap, Output, Regions, Supply};

/// What a callback is offered at a time: enough to make its cost small, and little for the cache.
const PIECE: usize = 1 << 17;

/// Gives `take` each block that `input` yields, and says whether the file has ended.
fn decode(
    decoder: &mut Decoder<Threads>,
    mut input: &[u8],
    supply: Supply,
    take: &mut dyn FnMut(&mut Block) -> Result<(), c_int>,
) -> Result<bool, c_int> {
    while let Some(item) = decoder.next(&mut input, supply).map_err(error_code)? {
        match item {
            Decoded::Block(mut block) | Decoded::DamagedBlock(mut block) => take(&mut block)?,
            Decoded::End(_) => return Ok(true),
            _ => {}
        }
    }
    Ok(false)
}

pub fn decompress(input: &[u8], output: &mut Output, threads: usize) -> Result<bool, c_int> {
    let decoder =
        &mut Decoder::new(settings(0, threads), false, true).with_trailing(Trailing::Searched);
    let mut take = |block: &mut _| output.put_block(block).then_some(()).ok_or(BZ_OUTBUFF_FULL);
    decode(decoder, input, Supply::Ended, &mut take)
}

/// `read` gives `None`, and `write` gives false, for a failure.
pub fn decompress_stream(
    read: &mut dyn FnMut(&mut [u8]) -> Option<usize>,
    write: &mut dyn FnMut(&[u8]) -> bool,
    threads: usize,
) -> Result<(), c_int> {
    let mut memory = Regions::new(Heap::GLOBAL, [PIECE; 2]).or(Err(BZ_MEM_ERROR))?;
    let [source, sink] = memory.prefixes([PIECE; 2]);
    let decoder =
        &mut Decoder::new(settings(0, threads), false, true).with_trailing(Trailing::Searched);
    let mut send =
        |bytes: &[u8]| (bytes.is_empty() || write(bytes)).then_some(()).ok_or(BZ_IO_ERROR);
    loop {
        let len = read(source).ok_or_else(Errno::get);
        let supply =
            len.map_or(Supply::Paused, |len| if len == 0 { Supply::Ended } else { Supply::More });
        // Small blocks are gathered, so that calls are few. Large ones go from where they lie.
        let mut gathered = 0;
        let result = decode(decoder, &source[..len.unwrap_or(0)], supply, &mut |block| {
            while let Some(piece) = block.unread().chunks(PIECE).next() {
                let len = piece.len();
                if gathered + len > PIECE {
                    send(&sink[..core::mem::take(&mut gathered)])?;
                }
                if len == PIECE {
                    send(piece)?;
                } else {
                    sink[gathered..][..len].copy_from_slice(piece);
                    gathered += len;
                }
                block.consume(len);
            }
            Ok(())
        });
        send(&sink[..gathered])?;
        if result? {
            return Ok(());
        }
        len.map_err(Errno::set).or(Err(BZ_IO_ERROR))?;
    }
}
