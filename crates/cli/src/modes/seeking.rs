//! The crate's seeking reader, set up within the program's memory cap.

use std::fs::File;
use std::io;

use quickbz2::DecodeError;
use quickbz2::seek::{Index, SeekableDecoder};

use super::job::Job;
use crate::files::input::Input;
use crate::ui::report::Failure;

/// Opens a reader on a seekable input. Without an index, the reader builds one as it goes.
pub fn open<'a>(
    job: &Job,
    input: &'a Input,
    index: Option<Index>,
) -> io::Result<SeekableDecoder<&'a File>> {
    let (codec, index_memory) = job.resources.for_seeking(index.as_ref().map_or(0, Index::memory));
    let mut reader = SeekableDecoder::with_options(&*input.file, codec)?;
    reader.limit_index_memory(index_memory);
    if let Some(index) = index {
        reader.set_index_for(index, &input.file).map_err(io::Error::other)?;
    }
    Ok(reader)
}

/// Turns an error of `reader` into the program's terms.
pub fn failure(error: io::Error, reader: &SeekableDecoder<&File>) -> Failure {
    match error.downcast::<DecodeError>() {
        Ok(error) => Failure::of_codec(error, reader.compressed_position()),
        Err(error) => Failure::of_read(error),
    }
}
