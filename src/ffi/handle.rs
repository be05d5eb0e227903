//! What a `BZFILE` points to: a stream, a buffer and a stdio file.

use super::state::{Codec, compress_code, decompress_code};
use super::types::*;
use core::ffi::c_int;
use core::ops::Range;
use libc::FILE;
use quickbz2::internals::Output;
use quickbz2::internals::encode::Action;
use quickbz2::internals::{Boxed, Heap, OutOfMemory};

/// Callers can see this size, through the file's position and the unused bytes.
pub const BUFFER_SIZE: usize = 5000;

/// A stdio stream that is open.
#[derive(Clone, Copy)]
pub struct File(*mut FILE);

impl File {
    /// # Safety
    /// `file` is null, or stays open for as long as the result is used.
    pub unsafe fn new(file: *mut FILE) -> Option<Self> {
        (!file.is_null()).then_some(Self(file))
    }

    pub fn as_ptr(self) -> *mut FILE {
        self.0
    }

    pub fn check(self) -> Result<(), c_int> {
        // SAFETY: the file is open.
        if unsafe { libc::ferror(self.0) } == 0 { Ok(()) } else { Err(BZ_IO_ERROR) }
    }

    fn is_at_end(self) -> bool {
        // SAFETY: the file is open.
        unsafe {
            let next = libc::fgetc(self.0);
            next == libc::EOF || libc::ungetc(next, self.0) == libc::EOF
        }
    }

    fn read(self, buffer: &mut [u8]) -> Result<usize, c_int> {
        // SAFETY: the file is open, and the length is the buffer's.
        let len = unsafe { libc::fread(buffer.as_mut_ptr().cast(), 1, buffer.len(), self.0) };
        self.check().and(Ok(len))
    }

    fn write(self, bytes: &[u8]) -> Result<(), c_int> {
        // SAFETY: the file is open, and the length is that of the bytes.
        let len = unsafe { libc::fwrite(bytes.as_ptr().cast(), 1, bytes.len(), self.0) };
        if len == bytes.len() { self.check() } else { Err(BZ_IO_ERROR) }
    }

    fn flush(self) -> Result<(), c_int> {
        // SAFETY: the file is open.
        unsafe { libc::fflush(self.0) };
        self.check()
    }
}

pub struct Handle {
    pub file: File,
    pub last_code: c_int,
    codec: Codec,
    buffer: Boxed<[u8; BUFFER_SIZE]>,
    unread: Range<usize>,
    /// When writing: bytes taken and bytes written.
    totals: [u64; 2],
}

impl Handle {
    /// `unread` is at most `BUFFER_SIZE` bytes, which come before the file's own.
    pub fn open(
        file: File,
        unread: &[u8],
        codec: impl FnOnce() -> Result<Codec, OutOfMemory>,
    ) -> Result<Boxed<Self>, c_int> {
        file.check()?;
        let allocate = || {
            let mut buffer = Heap::GLOBAL.boxed_zeros::<[u8; BUFFER_SIZE]>()?;
            buffer[..unread.len()].copy_from_slice(unread);
            let unread = 0..unread.len();
            Heap::GLOBAL.boxed(Self {
                file,
                last_code: BZ_OK,
                codec: codec()?,
                buffer,
                unread,
                totals: [0; 2],
            })
        };
        allocate().or(Err(BZ_MEM_ERROR))
    }

    pub fn is_writing(&self) -> bool {
        matches!(self.codec, Codec::Compress(_))
    }

    pub fn unread(&mut self) -> &mut [u8] {
        &mut self.buffer[self.unread.clone()]
    }

    /// Gives `BZ_OK` when the output is full, or `BZ_STREAM_END`.
    #[inline]
    pub fn read(&mut self, output: &mut Output) -> Result<c_int, c_int> {
        let Codec::Decompress(decoder) = &mut self.codec else { return Err(BZ_SEQUENCE_ERROR) };
        while output.room() > 0 {
            let mut refilled = self.file.check();
            if refilled.is_ok() && self.unread.is_empty() && !self.file.is_at_end() {
                refilled = self.file.read(&mut *self.buffer).map(|len| self.unread = 0..len);
            }
            if refilled.is_err() && decoder.fill_from_workers(output) {
                // The file remembers its error for a later call.
                break;
            }
            refilled?;
            let mut input = &self.buffer[self.unread.clone()];
            let mut code = decompress_code(decoder.run(&mut input, output));
            self.unread.start = self.unread.end - input.len();
            let starved = code == BZ_OK && self.file.is_at_end() && input.is_empty();
            if starved {
                // Threads may hold output back until a call brings no input.
                code = decompress_code(decoder.run(&mut input, output));
            }
            match code {
                BZ_STREAM_END => return Ok(code),
                BZ_OK if starved && output.room() > 0 => return Err(BZ_UNEXPECTED_EOF),
                BZ_OK => {}
                error => return Err(error),
            }
        }
        Ok(BZ_OK)
    }

    /// One step of compression, with its output written to the file.
    #[inline]
    fn compress(&mut self, action: Action, input: &mut &[u8]) -> Result<c_int, c_int> {
        let Codec::Compress(stream) = &mut self.codec else { return Err(BZ_SEQUENCE_ERROR) };
        let (mut output, before) = (Output::from(&mut self.buffer[..]), input.len());
        let code = compress_code(stream.run(Some(action), input, &mut output));
        let written = BUFFER_SIZE - output.room();
        self.totals[0] += (before - input.len()) as u64;
        self.totals[1] += written as u64;
        if written > 0 {
            self.file.write(&self.buffer[..written])?;
        }
        if code < 0 { Err(code) } else { Ok(code) }
    }

    pub fn write(&mut self, mut input: &[u8]) -> Result<c_int, c_int> {
        self.check_writable()?;
        while !input.is_empty() {
            self.compress(Action::Run, &mut input)?;
        }
        Ok(BZ_OK)
    }

    pub fn check_writable(&self) -> Result<(), c_int> {
        if self.is_writing() { self.file.check() } else { Err(BZ_SEQUENCE_ERROR) }
    }

    /// Ends the stream, unless it is abandoned or has failed, and gives the totals.
    pub fn finish(&mut self, abandon: bool) -> Result<[u64; 2], c_int> {
        if !abandon {
            while self.last_code == BZ_OK
                && self.compress(Action::Finish, &mut &[][..])? != BZ_STREAM_END
            {}
            self.file.flush()?;
        }
        Ok(self.totals)
    }
}
