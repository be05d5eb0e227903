//! The reading side of a `BZFILE`.
//!
//! Stock reads a file in chunks of `BUFFER_SIZE` bytes, and callers can observe when it does. So
//! our decoder gets the same chunks at the same moments. With threads, later bytes are also read
//! ahead, for the worker threads. Reading ahead never goes past the chunk in which the stream may
//! end, and never blocks unless `QUICKBZ2_READ_AHEAD` is 1. If it meets the end of the file or an
//! error, the caller learns of that only when stock would have met it.

use super::codec::BufferDecoder;
use super::file_io::BUFFER_SIZE;
use super::state::decompress_code;
use super::types::*;
use crate::environment;
use crate::system::{Errno, File, FileKind, Mark};
use core::ffi::c_int;
use quickbz2_core::pipeline::Window;
use quickbz2_core::{OutOfMemory, Output, Supply};

/// A pipe or socket that delivers fewer bytes than this in a millisecond is slower than one
/// decoding thread, so waiting for it to feed the workers gains nothing.
const WORTH_WAITING: usize = 4096;

/// What reading ahead has found in the file just after the last byte of `Reader::window`.
#[derive(Clone, Copy)]
enum Beyond {
    Unknown,
    /// The end of the file. It is checked again when the decoder gets there, since the file may
    /// grow.
    End,
    Failure(Errno),
}

pub struct Reader {
    file: File,
    decoder: BufferDecoder,
    /// The rest of the chunk that the decoder is in, and then what has been read ahead.
    window: Window,
    /// How many of the window's first bytes belong to the current chunk.
    chunk_left: usize,
    beyond: Beyond,
    /// The kind of file, or `None` until reading ahead first needs to know.
    kind: Option<FileKind>,
    /// Whether the pipe or socket had at least `WORTH_WAITING` bytes ready when it was last asked.
    /// Only then is a short wait for more worthwhile.
    is_flowing: bool,
    /// The `errno` of a read that failed in `is_at_end`, kept for the later call that reports it.
    peek_errno: Option<Errno>,
}

impl Reader {
    /// `unread` is at most `BUFFER_SIZE` bytes, which come before the file's own.
    pub fn new(file: File, decoder: BufferDecoder, unread: &[u8]) -> Result<Self, OutOfMemory> {
        let mut window = Window::default();
        window.reserve(BUFFER_SIZE)?;
        window.append(unread)?;
        Ok(Self {
            file,
            decoder,
            window,
            chunk_left: unread.len(),
            beyond: Beyond::Unknown,
            kind: None,
            is_flowing: true,
            peek_errno: None,
        })
    }

    /// The undecoded rest of the current chunk, which is what stock's buffer would still hold.
    pub fn unread(&mut self) -> &mut [u8] {
        &mut self.window.bytes_mut()[..self.chunk_left]
    }

    /// Gives `BZ_OK` when the output is full, or `BZ_STREAM_END`.
    #[inline]
    pub fn read(&mut self, output: &mut Output) -> Result<c_int, c_int> {
        while output.room() > 0 {
            if self.file.has_failed() {
                self.peek_errno.into_iter().for_each(Errno::set);
                return Err(BZ_IO_ERROR);
            }
            self.peek_errno = None;
            if self.chunk_left == 0 {
                self.next_chunk()?;
            }
            let code =
                if self.decoder.fill_from_staged(output) { BZ_OK } else { self.decode(output) };
            if code != BZ_OK {
                return if code == BZ_STREAM_END { Ok(code) } else { Err(code) };
            } else if self.is_at_end() && self.chunk_left == 0 && output.room() > 0 {
                return Err(BZ_UNEXPECTED_EOF);
            }
        }
        Ok(BZ_OK)
    }

    /// Decodes from the current chunk, as one of stock's calls of `BZ2_bzDecompress` would.
    #[inline(never)]
    fn decode(&mut self, output: &mut Output) -> c_int {
        if self.decoder.pipeline.is_threaded() && self.decoder.look(self.window.bytes()) {
            Errno::preserved(|| self.read_ahead());
        }
        let (mut input, ahead) = (self.window.bytes(), self.bytes_ahead());
        let result = self.decoder.run_keeping(&mut input, ahead, output, Supply::Paused);
        let taken = self.window.bytes().len() - input.len();
        self.window.consume(taken);
        self.chunk_left -= taken;
        if result.is_err() {
            Errno::preserved(|| self.give_back());
        }
        decompress_code(result)
    }

    /// Seeks back over the bytes that were read ahead, so that the file's position is stock's. A
    /// caller may go on from there to salvage what follows an error.
    #[cold]
    fn give_back(&mut self) {
        let ahead = self.bytes_ahead();
        if ahead > 0 && matches!(self.file.kind(), FileKind::Stored) && self.file.go_back(ahead) {
            self.window.truncate(self.chunk_left);
            self.beyond = Beyond::End;
        }
    }

    /// How many bytes of the window lie after the current chunk.
    fn bytes_ahead(&self) -> usize {
        self.window.bytes().len() - self.chunk_left
    }

    /// Adds up to `most` bytes to the window, but none past the end of the window's last chunk.
    /// Says whether the file gave all that was asked for.
    fn read_at_most(&mut self, most: usize) -> Result<bool, OutOfMemory> {
        let wanted = most.min(BUFFER_SIZE - self.bytes_ahead() % BUFFER_SIZE);
        Ok(self.window.read(wanted, |room| self.file.read(room))? == wanted)
    }

    #[inline(never)]
    fn next_chunk(&mut self) -> Result<(), c_int> {
        if self.bytes_ahead() < BUFFER_SIZE && !self.is_at_end() {
            let mut failure = self.take_deferred_error();
            if failure.is_none() {
                // `new` reserved room for a chunk, so this read needs no more memory.
                self.read_at_most(BUFFER_SIZE).or(Err(BZ_MEM_ERROR))?;
                failure = self.file.has_failed().then(Errno::get);
            }
            if let Some(errno) = failure {
                // Stock decodes no part of a chunk whose read failed.
                self.window.truncate(0);
                errno.set();
                return Err(BZ_IO_ERROR);
            }
        }
        self.chunk_left = self.bytes_ahead().min(BUFFER_SIZE);
        Ok(())
    }

    /// Whether no byte follows the current chunk. As in stock, a read error counts as the end.
    #[inline]
    fn is_at_end(&mut self) -> bool {
        if self.bytes_ahead() > 0 {
            return false;
        }
        let failure = self.take_deferred_error();
        let is_at_end = failure.is_some() || self.file.peek_fails();
        if is_at_end && self.file.has_failed() {
            self.peek_errno = failure.or(self.peek_errno).or(Some(Errno::get()));
        } else if failure.is_some() {
            // The read-ahead error was transient, so the file can be read again.
            return self.file.peek_fails();
        }
        is_at_end
    }

    /// Takes the error that reading ahead met, now that the decoder has reached that place in the
    /// file.
    #[inline]
    fn take_deferred_error(&mut self) -> Option<Errno> {
        let Beyond::Failure(errno) = core::mem::replace(&mut self.beyond, Beyond::Unknown) else {
            return None;
        };
        // stdio has no call that sets a file's error flag, so the failing read is tried again.
        self.file.peek_fails();
        Some(errno)
    }

    /// Reads into the window until the workers have enough input, or the next read could block.
    /// `QUICKBZ2_READ_AHEAD=1` makes every file count as one whose reads cannot block.
    fn read_ahead(&mut self) {
        if !matches!(self.beyond, Beyond::Unknown)
            || self.file.has_met_end()
            || self.file.has_failed()
        {
            return;
        }
        let kind = *self.kind.get_or_insert_with(|| match environment::reads_ahead() {
            true => FileKind::Stored,
            false => self.file.kind(),
        });
        let mut ready = 0;
        loop {
            if ready == 0 {
                ready = match kind {
                    FileKind::Stored => usize::MAX,
                    // A pipe holds less than a block, so its writer needs a moment to refill it.
                    FileKind::Live => {
                        self.file.arrived(self.is_flowing && !self.decoder.has_result())
                    }
                    FileKind::Unknown => {
                        Mark::NoReadAhead.leave();
                        0
                    }
                };
                self.is_flowing = ready >= WORTH_WAITING;
            }
            let before = self.bytes_ahead();
            match self.read_at_most(ready) {
                Ok(true) if ready > 0 => ready -= self.bytes_ahead() - before,
                Ok(false) => return self.defer_end_or_error(),
                _ => return,
            }
            if !self.decoder.look(self.window.bytes()) {
                return;
            }
        }
    }

    /// Notes why reading ahead came up short, and clears the file's flags so that the caller sees
    /// nothing yet.
    fn defer_end_or_error(&mut self) {
        self.beyond =
            if self.file.has_failed() { Beyond::Failure(Errno::get()) } else { Beyond::End };
        self.file.clear();
        self.decoder.look(self.window.bytes());
    }
}
