//! The calls that work from one buffer to another, behind a safe interface.

use std::ffi::{c_int, c_void};
use std::io::Read;
use std::ops::Range;
use std::ptr::{null, null_mut};

use bzip2_sys::*;

use super::api::Library;
use super::compare::{Evidence, assert_same, assert_same_compressed};
use super::stock::{self, STOCK};
use super::stream::Setup;

const GUARD: [u8; 64] = [0xC5; 64];
const NO_BLOCK: u64 = u64::MAX;

pub struct Filled {
    pub code: c_int,
    /// The length as the call left it.
    pub len: usize,
    /// The buffer, up to that length.
    pub output: Vec<u8>,
}

fn fill(room: usize, call: impl FnOnce(*mut u8, &mut usize) -> c_int) -> Filled {
    let mut output = vec![0; room + GUARD.len()];
    output[room..].copy_from_slice(&GUARD);
    let mut len = room;
    let code = call(output.as_mut_ptr(), &mut len);
    assert_eq!(output[room..], GUARD, "wrote past a buffer of {room} bytes");
    output.truncate(len.min(room));
    Filled { code, len, output }
}

fn fill_narrow(room: usize, call: impl FnOnce(*mut u8, &mut u32) -> c_int) -> Filled {
    fill(room, |buffer, len| {
        let mut narrow = room as u32;
        let code = call(buffer, &mut narrow);
        *len = narrow as usize;
        code
    })
}

/// The `qbz2_` calls take null for an empty buffer.
fn fill_or_null(room: usize, call: impl FnOnce(*mut u8, &mut usize) -> c_int) -> Filled {
    fill(room, |buffer, len| call(if room == 0 { null_mut() } else { buffer }, len))
}

fn start_or_null(bytes: &[u8]) -> *const u8 {
    if bytes.is_empty() { null() } else { bytes.as_ptr() }
}

/// The context of the callbacks.
struct Pipes<'a> {
    input: &'a [u8],
    piece: usize,
    output: Vec<u8>,
    losses: Vec<ReportedLoss>,
}

/// The length of the output before a loss, its kind, and its bytes of input.
pub type ReportedLoss = (usize, c_int, Range<u64>);

unsafe extern "C" fn read_piece(context: *mut c_void, buffer: *mut u8, len: *mut usize) -> c_int {
    // SAFETY: `decompress_stream` passes its `Pipes`, and the library an initialised buffer.
    unsafe {
        let pipes = &mut *context.cast::<Pipes>();
        let buffer = std::slice::from_raw_parts_mut(buffer, pipes.piece.min(*len));
        *len = pipes.input.read(buffer).unwrap();
    }
    0
}

unsafe extern "C" fn write_piece(context: *mut c_void, bytes: *const u8, len: usize) -> c_int {
    // SAFETY: as above.
    unsafe { (*context.cast::<Pipes>()).output.extend(std::slice::from_raw_parts(bytes, len)) };
    0
}

unsafe extern "C" fn note_loss(context: *mut c_void, kind: c_int, start: u64, end: u64) -> c_int {
    // SAFETY: `recover` passes its `Pipes`.
    let pipes = unsafe { &mut *context.cast::<Pipes>() };
    pipes.losses.push((pipes.output.len(), kind, start..end));
    0
}

impl Library {
    /// Gives the library at most `piece` bytes at a time.
    pub fn recover(
        &self,
        packed: &[u8],
        piece: usize,
        threads: c_int,
    ) -> (Filled, Vec<ReportedLoss>) {
        let recover = self.extensions().recover;
        let mut pipes = Pipes { input: packed, piece, output: vec![], losses: vec![] };
        // SAFETY: the callbacks take this context.
        let code = unsafe {
            recover(read_piece, write_piece, note_loss, (&raw mut pipes).cast(), threads)
        };
        (Filled { code, len: pipes.output.len(), output: pipes.output }, pipes.losses)
    }

    /// Gives the library at most `piece` bytes at a time.
    pub fn decompress_stream(&self, packed: &[u8], piece: usize, threads: c_int) -> Filled {
        let decompress = self.extensions().decompress_stream;
        let mut pipes = Pipes { input: packed, piece, output: vec![], losses: vec![] };
        // SAFETY: the callbacks take this context.
        let code = unsafe { decompress(read_piece, write_piece, (&raw mut pipes).cast(), threads) };
        Filled { code, len: pipes.output.len(), output: pipes.output }
    }

    pub fn compress_buffer(&self, data: &[u8], room: usize, setup: Setup) -> Filled {
        let Setup { level, verbosity, work_factor, .. } = setup;
        let (source, source_len) = (data.as_ptr(), data.len() as u32);
        // SAFETY: both buffers are as long as they are said to be.
        fill_narrow(room, |buffer, len| unsafe {
            (self.core.compress_buffer)(
                buffer,
                len,
                source,
                source_len,
                level,
                verbosity,
                work_factor,
            )
        })
    }

    pub fn decompress_buffer(&self, packed: &[u8], room: usize, setup: Setup) -> Filled {
        let Setup { small, verbosity, .. } = setup;
        let (source, source_len) = (packed.as_ptr(), packed.len() as u32);
        // SAFETY: both buffers are as long as they are said to be.
        fill_narrow(room, |buffer, len| unsafe {
            (self.core.decompress_buffer)(buffer, len, source, source_len, small.into(), verbosity)
        })
    }

    pub fn compress_bound(&self, len: usize) -> usize {
        // SAFETY: the call takes no pointer.
        unsafe { (self.extensions().compress_bound)(len) }
    }

    pub fn compress_all(&self, data: &[u8], room: usize, level: c_int, threads: c_int) -> Filled {
        // SAFETY: both buffers are as long as they are said to be.
        fill_or_null(room, |buffer, len| unsafe {
            (self.extensions().compress)(
                buffer,
                len,
                start_or_null(data),
                data.len(),
                level,
                threads,
            )
        })
    }

    pub fn decompress_all(&self, packed: &[u8], room: usize, threads: c_int) -> Filled {
        // SAFETY: both buffers are as long as they are said to be.
        fill_or_null(room, |buffer, len| unsafe {
            (self.extensions().decompress)(
                buffer,
                len,
                start_or_null(packed),
                packed.len(),
                threads,
            )
        })
    }

    pub fn find_block(&self, packed: &[u8], offset: usize) -> Option<usize> {
        let find_block = self.extensions().find_block;
        let mut bit = 0;
        // SAFETY: the buffer is as long as it is said to be.
        let code = unsafe { find_block(start_or_null(packed), packed.len(), offset, &mut bit) };
        assert_eq!(code, BZ_OK, "{}: qbz2_find_block from byte {offset}", self.name);
        (bit != NO_BLOCK).then_some(bit as usize)
    }

    /// Also returns where the next block starts.
    pub fn decode_block(&self, packed: &[u8], bit: usize, room: usize) -> (Filled, Option<usize>) {
        let decode_block = self.extensions().decode_block;
        let mut next = NO_BLOCK;
        // SAFETY: both buffers are as long as they are said to be.
        let filled = fill_or_null(room, |buffer, len| unsafe {
            decode_block(buffer, len, start_or_null(packed), packed.len(), bit as u64, &mut next)
        });
        (filled, (next != NO_BLOCK).then_some(next as usize))
    }
}

/// Holds `BZ2_bzBuffToBuffCompress` and `qbz2_compress` against stock's one-shot.
pub fn check_compress(libraries: &[Library], data: &[u8], room: usize, setup: Setup) {
    let _evidence = Evidence::new(data, (room, setup));
    let expected = STOCK.compress_buffer(data, room, setup);
    for library in libraries {
        // With neither input nor room, stock's one-shot reports a sequence error; the extension does not.
        let extended = (setup.work_factor == 0 && expected.code != BZ_SEQUENCE_ERROR)
            .then(|| library.compress_all(data, room, setup.level, setup.threads));
        for ours in extended.into_iter().chain([library.compress_buffer(data, room, setup)]) {
            assert_eq!((ours.code, ours.len), (expected.code, expected.len), "{}", library.name);
            if ours.code == BZ_OK {
                assert_same_compressed(library.name, &ours.output, &expected.output);
                assert!(ours.len <= library.compress_bound(data.len()), "the bound is too low");
            }
        }
    }
}

/// Holds `BZ2_bzBuffToBuffDecompress` against stock's.
pub fn check_decompress(libraries: &[Library], packed: &[u8], room: usize, setup: Setup) {
    let _evidence = Evidence::new(packed, (room, setup));
    let expected = STOCK.decompress_buffer(packed, room, setup);
    for library in libraries {
        let ours = library.decompress_buffer(packed, room, setup);
        assert_eq!((ours.code, ours.len), (expected.code, expected.len), "{}", library.name);
        if ours.code == BZ_OK {
            assert_same(library.name, &ours.output, &expected.output);
        }
    }
}

/// Holds `qbz2_decompress` against stock's streams, with room to spare and with `short` bytes too
/// few, and `qbz2_decompress_stream` with reads of that size. Returns the code for the first.
pub fn check_decompress_all(
    libraries: &[Library],
    packed: &[u8],
    threads: c_int,
    short: usize,
) -> c_int {
    let _evidence = Evidence::new(packed, (threads, short));
    let expected = stock::decompress_whole_file(packed);
    for library in libraries {
        let name = library.name;
        let room = expected.output.len() + usize::from(expected.code != BZ_OK);
        let ours = library.decompress_all(packed, room, threads);
        assert_eq!((ours.code, ours.len), (expected.code, ours.output.len()), "{name}");
        expected.assert_delivered(name, &ours.output);
        let ours = library.decompress_stream(packed, short.max(1), threads);
        assert_eq!(ours.code, expected.code, "{name}: through callbacks");
        expected.assert_delivered(name, &ours.output);
        if let Some(room) = expected.due.checked_sub(short.max(1)) {
            let ours = library.decompress_all(packed, room, threads);
            assert_eq!((ours.code, ours.len), (BZ_OUTBUFF_FULL, room), "{name}");
            assert_same(name, &ours.output, &expected.output[..room]);
        }
    }
    expected.code
}

/// `qbz2_recover` gives a valid file's text, and of any other file it reports some loss. Its result
/// depends neither on the threads nor on the size of the reads.
pub fn check_recover(library: &Library, packed: &[u8], threads: c_int, piece: usize) {
    let expected = stock::decompress_whole_file(packed);
    let (whole, losses) = library.recover(packed, usize::MAX, 1);
    let (in_pieces, same_losses) = library.recover(packed, piece.max(1), threads);
    assert!(
        (whole.code, &whole.output, &losses) == (in_pieces.code, &in_pieces.output, &same_losses)
    );
    if expected.code == BZ_OK {
        assert_same(library.name, &whole.output, &expected.output);
    } else {
        // Salvage allows a block to be longer than its stream's level does.
        assert!(!losses.is_empty() || whole.len > expected.due, "damage passed in silence");
    }
}
