//! The two ends of a transfer. Both count their bytes.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::time::{Duration, Instant};

use quickbz2::pipeline::Block;

use crate::system::{self, Direction};
use crate::ui::report::Failure;

/// A pipe that is silent this long has paused. A busy one is hardly ever, even on a loaded machine.
const PAUSE: Duration = Duration::from_millis(30);
/// A pipe that only trickles counts as paused once its short silences add up to this.
const TRICKLE: Duration = Duration::from_millis(500);
/// No write crosses a multiple of this in a sink's output. Linux caches a write in contiguous memory
/// up to its size, and larger stretches can take long to get; unaligned writes take more of them.
const WRITE_UNIT: u64 = 128 << 10;

/// Less output than this is cheaper to copy than to write by a call of its own.
const LEAST_WRITE: usize = 32 << 10;

pub struct Source<'a> {
    file: &'a File,
    /// Its data may be yet to come.
    is_live: bool,
    waited: Duration,
    pub total: u64,
}

impl<'a> Source<'a> {
    pub fn new(file: &'a File, is_live: bool) -> Self {
        Self { file, is_live, waited: Duration::ZERO, total: 0 }
    }

    /// Waits a moment for data, and says whether it is time to deliver what the codec holds.
    pub fn has_paused(&mut self) -> bool {
        if !self.is_live {
            return false;
        }
        let began = Instant::now();
        let is_ready = system::wait(self.file, Direction::Read, PAUSE);
        self.waited += began.elapsed();
        let has_paused = !is_ready || self.waited >= TRICKLE;
        if has_paused {
            self.waited = Duration::ZERO;
        }
        has_paused
    }

    /// Gives 0 only at the end.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Failure> {
        let mut file = self.file;
        let count = persist(file, Direction::Read, || file.read(buffer)).map_err(Failure::Read)?;
        self.total += count as u64;
        Ok(count)
    }
}

pub struct Sink<'a> {
    /// Without one, the output is dropped.
    file: Option<&'a File>,
    /// The last bytes of `total`, which wait for `flush`.
    gathered: Vec<u8>,
    pub total: u64,
}

impl<'a> Sink<'a> {
    pub fn new(file: Option<&'a File>) -> Self {
        Self { file, gathered: Vec::new(), total: 0 }
    }

    /// Short writes are gathered.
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

    pub fn write_block(&mut self, block: &mut Block) -> Result<(), Failure> {
        self.write_part(block, block.output_len())
    }

    /// Writes the next `len` bytes of a block, which has so many.
    pub fn write_part(&mut self, block: &mut Block, mut len: usize) -> Result<(), Failure> {
        if self.file.is_none() {
            // This saves expanding its runs.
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

    /// `bytes` are the last of `total`.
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
