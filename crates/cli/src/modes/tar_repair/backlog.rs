//! Holds recovered bytes until the repair knows what to do with them.
//!
//! A header states its member's size before the data, but whether the data is all there shows only
//! afterwards. A pipe cannot be rewound to correct the header, so the whole member has to wait.
//! What does not fit in memory waits in a temporary file.

use std::collections::TryReserveError;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use super::header::{BLOCK, Block, is_zero};

/// A piece of this length that is all zeros becomes a hole in the temporary file, so that a mostly
/// empty disk image needs little room there.
const HOLE: usize = 1 << 16;

/// A queue of bytes. Every position is an offset in all the recovered bytes.
pub struct Backlog {
    /// The newest bytes, from `memory_start` on. It never grows past `capacity`.
    memory: Vec<u8>,
    memory_start: u64,
    capacity: usize,
    /// The bytes from `file_start` up to `memory_start`. The file is made when it is first needed.
    file: Option<File>,
    file_start: u64,
}

impl Backlog {
    pub fn new(capacity: usize) -> Result<Self, TryReserveError> {
        let mut memory = Vec::new();
        memory.try_reserve_exact(capacity)?;
        Ok(Self { memory, memory_start: 0, capacity, file: None, file_start: 0 })
    }

    pub fn capacity(&self) -> u64 {
        self.capacity as u64
    }

    pub fn end(&self) -> u64 {
        self.memory_start + self.memory.len() as u64
    }

    pub fn is_memory_full(&self) -> bool {
        self.memory.len() == self.capacity
    }

    /// Takes as many of `bytes` as fit in memory, and returns the rest.
    pub fn append<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let (piece, rest) = bytes.split_at(bytes.len().min(self.capacity - self.memory.len()));
        self.memory.extend_from_slice(piece);
        rest
    }

    /// Moves all that is in memory to the temporary file. After an error, every byte is still held.
    pub fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let mut len = self.memory_start - self.file_start;
        for piece in self.memory.chunks(HOLE) {
            if !is_zero(piece) {
                file.seek(SeekFrom::Start(len))?;
                file.write_all(piece)?;
            }
            len += piece.len() as u64;
        }
        file.set_len(len)?;
        self.memory_start = self.end();
        self.memory.clear();
        Ok(())
    }

    /// Says that no byte before `offset` will be read again.
    pub fn release(&mut self, offset: u64) {
        let Some(len) = offset.checked_sub(self.memory_start) else { return };
        // Dropping bytes moves the rest to the front. Doing so only when half of the bytes can go
        // keeps the total cost linear.
        if len as usize >= self.memory.len() / 2 {
            self.memory.drain(..len as usize);
            self.memory_start = offset;
        }
        (self.file, self.file_start) = (None, self.memory_start);
    }

    /// Fills `buffer` with the bytes from `offset` on, which must all be held.
    pub fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let in_file = self.memory_start.saturating_sub(offset).min(buffer.len() as u64);
        let (older, newer) = buffer.split_at_mut(in_file as usize);
        if let Some(mut file) = self.file.as_ref().filter(|_| in_file > 0) {
            file.seek(SeekFrom::Start(offset - self.file_start))?;
            file.read_exact(older)?;
        }
        let start = offset.saturating_sub(self.memory_start) as usize;
        newer.copy_from_slice(&self.memory[start..][..newer.len()]);
        Ok(())
    }

    /// The tar block at `offset`, or `None` if it has not all arrived.
    pub fn block(&self, offset: u64) -> io::Result<Option<Block>> {
        if self.end().saturating_sub(offset) < BLOCK as u64 {
            return Ok(None);
        }
        let mut block = [0; BLOCK];
        self.read(offset, &mut block)?;
        Ok(Some(block))
    }

    /// Fills as much of `buffer` as there are bytes from `start` up to `end`, and returns that
    /// part.
    pub fn piece<'a>(&self, start: u64, end: u64, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
        let len = end.min(self.end()).saturating_sub(start).min(buffer.len() as u64) as usize;
        if len > 0 {
            self.read(start, &mut buffer[..len])?;
        }
        Ok(&buffer[..len])
    }
}
