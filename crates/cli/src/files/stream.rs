//! The input and the output of a transfer. Both count their bytes.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::time::Duration;

use quickbz2::pipeline::{Arrival, Block, Source};

use crate::files::input::Input;
use crate::system::{self, Direction};
use crate::ui::report::Failure;

/// No write crosses a multiple of this offset in the output. Linux caches each write in contiguous
/// pieces of memory, each up to the size of the write. Larger pieces can take long to allocate, and
/// an unaligned write needs more pieces.
const WRITE_UNIT: u64 = 128 << 10;

/// Writes shorter than this are gathered, since copying them costs less than a system call.
const LEAST_WRITE: usize = 32 << 10;

/// Reads a file or a pipe, also one that is in non-blocking mode.
pub struct InputStream<'a> {
    file: &'a File,
    arrival: Arrival,
    /// Bytes that `peek` has read, and that `read` has yet to give.
    peeked: VecDeque<u8>,
    /// The bytes that `read` has given.
    pub total: u64,
}

impl<'a> InputStream<'a> {
    pub fn new(input: &'a Input) -> Self {
        let arrival = if input.is_regular { Arrival::Stored } else { Arrival::Live };
        Self { file: &input.file, arrival, peeked: VecDeque::new(), total: 0 }
    }

    /// Reads one more byte ahead, and gives it unless the input has ended. `read` gives it again.
    pub fn peek(&mut self) -> Result<Option<u8>, Failure> {
        let mut byte = [0];
        let count = self.read_file(&mut byte).map_err(Failure::Read)?;
        self.peeked.extend(&byte[..count]);
        Ok(byte[..count].first().copied())
    }

    fn read_file(&self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file;
        persist(file, Direction::Read, || file.read(buffer))
    }
}

impl Read for InputStream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count =
            if self.peeked.is_empty() { self.read_file(buffer) } else { self.peeked.read(buffer) }?;
        self.total += count as u64;
        Ok(count)
    }
}

impl Source for InputStream<'_> {
    fn arrival(&self) -> Arrival {
        self.arrival
    }

    fn wait(&mut self, limit: Duration) -> bool {
        !self.peeked.is_empty() || system::wait(self.file, Direction::Read, limit)
    }
}

/// Writes to a file or a pipe in pieces of an efficient size.
pub struct Sink<'a> {
    /// The file to write to. Without one, as for `-t`, the output is only counted.
    file: Option<&'a File>,
    /// Short writes that wait for `flush`. `total` already counts them.
    gathered: Vec<u8>,
    pub total: u64,
}

impl<'a> Sink<'a> {
    pub fn new(file: Option<&'a File>) -> Self {
        Self { file, gathered: Vec::new(), total: 0 }
    }

    /// Writes `bytes`, or gathers them if they are few. Call `flush` at the end.
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        let is_short = bytes.len() < LEAST_WRITE;
        let gathers =
            is_short && self.file.is_some() && self.gathered.try_reserve(bytes.len()).is_ok();
        if !gathers || self.gathered.len() + bytes.len() > 2 * LEAST_WRITE {
            self.flush()?;
        }
        self.total += bytes.len() as u64;
        if gathers {
            self.gathered.extend_from_slice(bytes);
            return Ok(());
        }
        self.send(bytes)
    }

    /// Writes `bytes`, and leaves nothing gathered.
    pub fn write_now(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.write(bytes)?;
        self.flush()
    }

    pub fn write_block(&mut self, block: &mut Block) -> Result<(), Failure> {
        self.write_part(block, block.output_len())
    }

    /// Writes the next `len` bytes of a block, which must have that many left.
    pub fn write_part(&mut self, block: &mut Block, mut len: usize) -> Result<(), Failure> {
        if self.file.is_none() {
            // Counting the bytes without reading them saves expanding the block's runs.
            self.total += len as u64;
            return Ok(());
        }
        while len > 0
            && let piece @ [_, ..] = block.unread()
        {
            let count = piece.len().min(len);
            self.write(&piece[..count])?;
            block.consume(count);
            len -= count;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<(), Failure> {
        let result = self.send(&self.gathered);
        self.gathered.clear();
        result
    }

    /// Writes `bytes` to the file. They are the last bytes that `total` counts.
    fn send(&self, mut bytes: &[u8]) -> Result<(), Failure> {
        let Some(mut file) = self.file else { return Ok(()) };
        while !bytes.is_empty() {
            let position = self.total - bytes.len() as u64;
            let piece = &bytes[..bytes.len().min((WRITE_UNIT - position % WRITE_UNIT) as usize)];
            match persist(file, Direction::Write, || file.write(piece)).map_err(Failure::Write)? {
                0 => return Err(Failure::Write(ErrorKind::WriteZero.into())),
                count => bytes = &bytes[count..],
            }
        }
        Ok(())
    }
}

/// Repeats a call that a signal broke off, or that found a non-blocking pipe not ready.
fn persist(
    file: &File,
    direction: Direction,
    mut call: impl FnMut() -> io::Result<usize>,
) -> io::Result<usize> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                system::wait(file, direction, Duration::from_secs(60));
            }
            result => return result,
        }
    }
}
