//! The reading side of a `BZFILE`.
//!
//! The decoder is given the file in chunks, when stock's would be. With threads, later bytes are
//! read early for the workers to look at, but only those that need no waiting, and never past the
//! chunk in which the stream may end. What those reads meet, the end or a failure, is hidden until
//! stock would have met it.

use super::codec::Decoder;
use super::file_io::BUFFER_SIZE;
use super::state::decompress_code;
use super::types::*;
use crate::environment;
use crate::system::{self, Errno, File, Mark};
use core::ffi::c_int;
use quickbz2_core::pipeline::Window;
use quickbz2_core::{OutOfMemory, Output, Supply};

/// A live file that brings less than this in a moment is slower than one thread.
const WORTH_WAITING: usize = 4096;

/// What lies just beyond the window.
#[derive(Clone, Copy)]
enum Beyond {
    Unknown,
    /// It may be gone by the time it matters, if the file grows.
    End,
    Failure(Errno),
}

pub struct Reader {
    file: File,
    decoder: Decoder,
    /// The rest of the chunk that the decoder is in, and then what has been read ahead.
    window: Window,
    chunk_left: usize,
    beyond: Beyond,
    /// Found out when it is first needed.
    supply: Option<system::Supply>,
    /// Whether a live file had enough the last time, so that a moment's wait is likely to pay.
    is_flowing: bool,
    /// Why a peek failed. A later call reports that.
    peek_errno: Option<Errno>,
}

impl Reader {
    /// `unread` is at most `BUFFER_SIZE` bytes, which come before the file's own.
    pub fn new(file: File, decoder: Decoder, unread: &[u8]) -> Result<Self, OutOfMemory> {
        let mut window = Window::default();
        window.reserve(BUFFER_SIZE)?;
        window.append(unread)?;
        Ok(Self {
            file,
            decoder,
            window,
            chunk_left: unread.len(),
            beyond: Beyond::Unknown,
            supply: None,
            is_flowing: true,
            peek_errno: None,
        })
    }

    /// What stock's buffer would still hold.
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

    /// One call of `BZ2_bzDecompress` on the chunk.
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

    /// Leaves a stored file where stock would, for a caller that salvages what follows an error.
    #[cold]
    fn give_back(&mut self) {
        let ahead = self.bytes_ahead();
        if ahead > 0
            && matches!(self.file.supply(), system::Supply::Stored)
            && self.file.go_back(ahead)
        {
            self.window.truncate(self.chunk_left);
            self.beyond = Beyond::End;
        }
    }

    fn bytes_ahead(&self) -> usize {
        self.window.bytes().len() - self.chunk_left
    }

    /// Reads no further than the end of the chunk that the window ends in.
    fn read_at_most(&mut self, most: usize) -> Result<bool, OutOfMemory> {
        let wanted = most.min(BUFFER_SIZE - self.bytes_ahead() % BUFFER_SIZE);
        Ok(self.window.read(wanted, |room| self.file.read(room))? == wanted)
    }

    #[inline(never)]
    fn next_chunk(&mut self) -> Result<(), c_int> {
        if self.bytes_ahead() < BUFFER_SIZE && !self.is_at_end() {
            let mut failure = self.take_deferred_error();
            if failure.is_none() {
                // The window has had room for a chunk, so this cannot be refused.
                self.read_at_most(BUFFER_SIZE).or(Err(BZ_MEM_ERROR))?;
                failure = self.file.has_failed().then(Errno::get);
            }
            if let Some(errno) = failure {
                // Stock decodes no part of a chunk that failed.
                self.window.truncate(0);
                errno.set();
                return Err(BZ_IO_ERROR);
            }
        }
        self.chunk_left = self.bytes_ahead().min(BUFFER_SIZE);
        Ok(())
    }

    /// Stock's peek at the byte after the chunk. A failure looks like the end.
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
            // It has passed, and nothing was lost.
            return self.file.peek_fails();
        }
        is_at_end
    }

    /// Reports a read-ahead error when stock would meet it: at the window's end.
    #[inline]
    fn take_deferred_error(&mut self) -> Option<Errno> {
        let Beyond::Failure(errno) = core::mem::replace(&mut self.beyond, Beyond::Unknown) else {
            return None;
        };
        // Only meeting it again can set the file's error flag.
        self.file.peek_fails();
        Some(errno)
    }

    /// Reads for as long as the workers can use more, and no read has to wait.
    fn read_ahead(&mut self) {
        if !matches!(self.beyond, Beyond::Unknown)
            || self.file.has_met_end()
            || self.file.has_failed()
        {
            return;
        }
        let supply = *self.supply.get_or_insert_with(|| match environment::reads_ahead() {
            true => system::Supply::Stored,
            false => self.file.supply(),
        });
        let mut ready = 0;
        loop {
            if ready == 0 {
                ready = match supply {
                    system::Supply::Stored => usize::MAX,
                    // A pipe holds less than a block, so its writer needs a moment to go on.
                    system::Supply::Live => {
                        self.file.arrived(self.is_flowing && !self.decoder.has_result())
                    }
                    system::Supply::Unknown => {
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

    fn defer_end_or_error(&mut self) {
        self.beyond =
            if self.file.has_failed() { Beyond::Failure(Errno::get()) } else { Beyond::End };
        self.file.clear();
        self.decoder.look(self.window.bytes());
    }
}
