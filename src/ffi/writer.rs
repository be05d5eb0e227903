//! The writing side of a `BZFILE`.

use super::codec::BufferEncoder;
use super::file_io::{BUFFER_SIZE, check};
use super::state::compress_code;
use super::types::*;
use crate::system::File;
use core::ffi::c_int;
use quickbz2_core::encode::Action;
use quickbz2_core::{Boxed, Heap, OutOfMemory, Output};

pub struct Writer {
    file: File,
    encoder: BufferEncoder,
    buffer: Boxed<[u8; BUFFER_SIZE]>,
    /// The counts of uncompressed bytes taken and of compressed bytes written.
    pub totals: [u64; 2],
}

impl Writer {
    pub fn new(file: File, encoder: BufferEncoder) -> Result<Self, OutOfMemory> {
        Ok(Self { file, encoder, buffer: Heap::GLOBAL.boxed_zeros()?, totals: [0; 2] })
    }

    pub fn write(&mut self, mut input: &[u8]) -> Result<c_int, c_int> {
        while !input.is_empty() {
            self.compress(Action::Run, &mut input)?;
        }
        Ok(BZ_OK)
    }

    pub fn end_stream(&mut self) -> Result<(), c_int> {
        while self.compress(Action::Finish, &mut &[][..])? != BZ_STREAM_END {}
        Ok(())
    }

    /// One step of compression, with its output written to the file.
    fn compress(&mut self, action: Action, input: &mut &[u8]) -> Result<c_int, c_int> {
        let (mut output, before) = (Output::from(&mut self.buffer[..]), input.len());
        let code = compress_code(self.encoder.run(Some(action), input, &mut output));
        let written = BUFFER_SIZE - output.room();
        self.totals[0] += (before - input.len()) as u64;
        self.totals[1] += written as u64;
        if written > 0 {
            if self.file.write(&self.buffer[..written]) < written {
                return Err(BZ_IO_ERROR);
            }
            check(self.file)?;
        }
        if code < 0 { Err(code) } else { Ok(code) }
    }
}
