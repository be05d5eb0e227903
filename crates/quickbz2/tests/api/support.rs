//! Test data, and sources and sinks that misbehave to a plan.

use std::collections::VecDeque;
use std::io::{self, BufRead, ErrorKind, Read, Write};

/// Bytes with no run, so that each takes one byte of a block.
pub fn noise(len: usize) -> Vec<u8> {
    let (mut state, mut byte) = (len as u32, 0u8);
    let next = |_| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        byte = byte.wrapping_add(1 + (state >> 28) as u8);
        byte
    };
    (0..len).map(next).collect()
}

/// One stream of level 1, from the `bzip2` crate.
pub fn packed(data: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

/// A copy in which the first block's stored CRC is wrong.
pub fn with_wrong_crc(stream: &[u8]) -> Vec<u8> {
    let mut damaged = stream.to_vec();
    damaged[10] ^= 1;
    damaged
}

/// Gives `step` bytes at a time, and fails once at each of the given offsets.
pub struct Source<'a> {
    data: &'a [u8],
    pub consumed: usize,
    step: usize,
    faults: VecDeque<(usize, ErrorKind)>,
}

impl<'a> Source<'a> {
    pub fn new(data: &'a [u8], step: usize, faults: &[(usize, ErrorKind)]) -> Self {
        Self { data, consumed: 0, step, faults: faults.iter().copied().collect() }
    }
}

impl BufRead for Source<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let end = match self.faults.front() {
            Some(&(offset, kind)) if offset == self.consumed => {
                self.faults.pop_front();
                return Err(kind.into());
            }
            Some(&(offset, _)) => offset,
            None => self.data.len(),
        };
        Ok(&self.data[self.consumed..end.min((self.consumed + 1).next_multiple_of(self.step))])
    }

    fn consume(&mut self, len: usize) {
        self.consumed += len;
    }
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

/// Answers its first writes from a plan: with so many bytes at most, or with an error.
#[derive(Default)]
pub struct Sink {
    pub data: Vec<u8>,
    /// How much data there was at each flush.
    pub flushes: Vec<usize>,
    plan: VecDeque<Result<usize, ErrorKind>>,
}

impl Sink {
    pub fn new(plan: &[Result<usize, ErrorKind>]) -> Self {
        Self { plan: plan.iter().copied().collect(), ..Self::default() }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let most = self.plan.pop_front().unwrap_or(Ok(usize::MAX))?;
        self.data.write(&bytes[..bytes.len().min(most)])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.flushes.push(self.data.len());
        Ok(())
    }
}

/// All that a reader gives, and each error with the length of the output before it. It reads on
/// after an error that `Source` makes.
pub fn read_all(mut reader: impl Read, room: usize) -> (Vec<u8>, Vec<(usize, ErrorKind)>) {
    let (mut data, mut errors, mut buffer) = (Vec::new(), Vec::new(), vec![0; room]);
    loop {
        match reader.read(&mut buffer) {
            Ok(0) => return (data, errors),
            Ok(len) => data.extend(&buffer[..len]),
            Err(error) => {
                errors.push((data.len(), error.kind()));
                if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::UnexpectedEof) {
                    return (data, errors);
                }
            }
        }
    }
}
