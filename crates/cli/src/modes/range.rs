//! `--range`: writes some of a file's output, by way of its index if it has a good one.

use std::fs::File;
use std::io::{self, BufRead, ErrorKind, Seek, SeekFrom};
use std::ops::Range;

use quickbz2::DecodeError;
use quickbz2::pipeline::{Decoded, Decoder};
use quickbz2::seek::{IndexError, SeekableDecoder, read_index};

use super::index;
use super::job::Job;
use crate::files::input::Input;
use crate::files::stream::Sink;
use crate::modes::transfer::Transfer;
use crate::system;
use crate::ui::report::{Failure, Status, cause};

pub fn run(job: &mut Job, input: &Input, mut range: Range<u64>) -> Result<Status, Failure> {
    let (stdout, path) = (&*system::stdout(), index::path_for(input.name));
    if input.is_regular && !job.options.files.is_empty() {
        let mut sink = Sink::new(Some(stdout));
        let read = system::open_without_waiting(&path)
            .map(|index| by_index(job, &input.file, &index, &range, &mut sink));
        sink.flush()?;
        match read.unwrap_or_else(|error| Ok(Some(error)))? {
            None => return Ok(Status::Success),
            Some(error) if error.kind() == ErrorKind::NotFound => {}
            Some(error) => job.warn(&path, format_args!("{}; reading without it", cause(&error))),
        }
        range.start += sink.total;
        (&*input.file).rewind().map_err(Failure::Read)?;
    }
    from_start(&mut job.begin(input, Some(stdout)), range).and(Ok(Status::Success))
}

/// Gives what is wrong with the index, if anything. All that was written before then is right.
fn by_index(
    job: &Job,
    file: &File,
    index: &File,
    range: &Range<u64>,
    sink: &mut Sink,
) -> Result<Option<io::Error>, Failure> {
    let change_time = file.metadata().ok().and_then(|metadata| system::change_time(&metadata));
    let is_unchanged =
        index.metadata().and_then(|it| it.modified()).is_ok_and(|it| Some(it) == change_time);
    let index = match read_index(index) {
        Ok(index) => index,
        Err(error) => return Ok(Some(error)),
    };
    let mut reader =
        SeekableDecoder::with_options(file, job.codec).map_err(|it| failure(it, file))?;
    let set =
        if is_unchanged { SeekableDecoder::set_trusted_index } else { SeekableDecoder::set_index };
    if let Err(error) = set(&mut reader, index) {
        return Ok(Some(io::Error::other(error)));
    }
    reader.seek(SeekFrom::Start(range.start)).map_err(Failure::Read)?;
    while let left @ 1.. = range.end - range.start - sink.total {
        let piece = match reader.fill_buf() {
            Ok([]) => break,
            Ok(piece) => &piece[..left.min(piece.len() as u64) as usize],
            Err(error) if error.get_ref().is_some_and(|it| it.is::<IndexError>()) => {
                return Ok(Some(error));
            }
            Err(error) => return Err(failure(error, file)),
        };
        let len = piece.len();
        sink.write(piece)?;
        reader.consume(len);
        job.report.progress.advance({ file }.stream_position().unwrap_or(0));
    }
    Ok(None)
}

fn failure(error: io::Error, mut file: &File) -> Failure {
    match error.downcast::<DecodeError>() {
        Ok(error) => Failure::of_codec(error, file.stream_position().unwrap_or(0)),
        Err(error) => Failure::Read(error),
    }
}

/// Decodes as far as the range's end. Only valid blocks are written.
fn from_start(transfer: &mut Transfer, range: Range<u64>) -> Result<(), Failure> {
    transfer.run(Decoder::new(transfer.codec)?, 0, |item, sink| {
        let mut block = match item {
            Decoded::Block(block) => block,
            Decoded::End(_) => return Ok(Some(())),
            _ => return Ok(None),
        };
        let within =
            |offset: u64| offset.saturating_sub(block.offset()).min(block.output_len() as u64);
        let (start, end) = (within(range.start) as usize, within(range.end) as usize);
        block.consume(start);
        sink.write_part(&mut block, end - start)?;
        Ok((block.offset() + block.output_len() as u64 >= range.end).then_some(()))
    })
}
