//! A stdio stream, and what can be known of it without reading.

use super::os;
use core::ffi::{c_int, c_long};
use libc::FILE;

// The `libc` crate leaves this function out on Windows.
unsafe extern "C" {
    fn clearerr(file: *mut FILE);
}

/// The standard streams, numbered as their descriptors are.
#[derive(Clone, Copy)]
pub enum Standard {
    Input,
    Output,
    Error,
}

/// Whether reading a file can block, which decides how far it may be read ahead.
#[derive(Clone, Copy)]
#[cfg_attr(general_posix, allow(dead_code))]
pub enum FileKind {
    /// A regular file or a disk, where no read waits on another program.
    Stored,
    /// A pipe or socket, for which the system can say how many bytes have arrived.
    Live,
    /// Anything else, such as a terminal or a stream from `fopencookie`. Any read may block for
    /// ever.
    Unknown,
}

/// A stdio stream that is open.
#[derive(Clone, Copy)]
#[repr(transparent)]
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

    pub fn has_failed(self) -> bool {
        // SAFETY: the file is open.
        unsafe { libc::ferror(self.0) != 0 }
    }

    pub fn has_met_end(self) -> bool {
        // SAFETY: the file is open.
        unsafe { libc::feof(self.0) != 0 }
    }

    /// Clears the file's error flag and its end-of-file flag.
    pub fn clear(self) {
        // SAFETY: the file is open.
        unsafe { clearerr(self.0) }
    }

    /// Whether no further byte can be read.
    pub fn peek_fails(self) -> bool {
        // SAFETY: the file is open.
        unsafe {
            let next = libc::fgetc(self.0);
            next == libc::EOF || libc::ungetc(next, self.0) == libc::EOF
        }
    }

    pub fn read(self, buffer: &mut [u8]) -> usize {
        // SAFETY: the file is open, and the length is the buffer's.
        unsafe { libc::fread(buffer.as_mut_ptr().cast(), 1, buffer.len(), self.0) }
    }

    /// Seeks back by `count` bytes, and says whether that worked.
    pub fn go_back(self, count: usize) -> bool {
        // SAFETY: the file is open.
        let seek = |count: c_long| unsafe { libc::fseek(self.0, -count, libc::SEEK_CUR) };
        c_long::try_from(count).map(seek) == Ok(0)
    }

    pub fn write(self, bytes: &[u8]) -> usize {
        // SAFETY: the file is open, and the length is that of the bytes.
        unsafe { libc::fwrite(bytes.as_ptr().cast(), 1, bytes.len(), self.0) }
    }

    pub fn flush(self) {
        // SAFETY: the file is open.
        unsafe { libc::fflush(self.0) };
    }

    pub(super) fn descriptor(self) -> c_int {
        // SAFETY: the file is open.
        unsafe { libc::fileno(self.0) }
    }

    pub fn is_stdin_or_stdout(self) -> bool {
        #[cfg(general_posix)]
        return os::is_stdin_or_stdout(self);
        #[cfg(not(general_posix))]
        [Standard::Input, Standard::Output].map(os::standard_stream).contains(&self.0)
    }

    pub fn make_binary(self) {
        os::make_binary(self);
    }

    pub fn kind(self) -> FileKind {
        os::kind(self)
    }

    /// How many bytes of a pipe or socket can be read without blocking: `usize::MAX` once the
    /// writer has gone. If `patient`, this first waits up to a millisecond for some to arrive, or
    /// on Windows yields the CPU.
    pub fn arrived(self, patient: bool) -> usize {
        os::arrived(self, patient)
    }
}
