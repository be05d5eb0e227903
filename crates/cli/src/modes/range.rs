//! `--range`: writes parts of a file's uncompressed data, in the order in which they were given.
//!
//! This mode seeks if there is an index, or if a range "goes back", that is, begins before the
//! previous range ends. Otherwise one pass from the start does the work, in constant memory. Only
//! bytes of valid blocks are ever written, so if seeking has to give up, the next method can go on
//! from the first byte that is still unwritten.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, Seek, SeekFrom};
use std::ops::Range;

use quickbz2::pipeline::{Decoded, Decoder, Trailing};
use quickbz2::seek::{Index, SeekableDecoder};

use super::job::Job;
use super::seeking;
use super::transfer::Completion;
use crate::files::indexes;
use crate::files::input::Input;
use crate::files::stream::Sink;
use crate::system;
use crate::ui::report::{Failure, Status};

/// The bytes that are yet to be written.
type Ranges = VecDeque<Range<u64>>;

pub fn run(job: &Job, input: &Input) -> Result<Status, Failure> {
    let ranges = &mut Ranges::from(job.options.ranges.clone());
    let goes_back = |ranges: &Ranges| ascending_count(ranges) < ranges.len();
    let index = job.load_index(input)?;
    let copy;
    let input = if input.is_seekable() {
        input
    } else if goes_back(ranges) {
        copy = copy_to_temporary_file(job, input)?;
        &copy
    } else {
        drop(index);
        return in_one_pass(job, input, ranges).and(Ok(Status::Success));
    };
    if let Some(index) = index
        && let Some(obstacle) = by_seeking(job, input, Some(index), ranges)?
    {
        job.warn_of_index(input, &obstacle);
    }
    if goes_back(ranges) {
        by_seeking(job, input, None, ranges)?;
    }
    while !ranges.is_empty() {
        (&*input.file).rewind().map_err(Failure::Read)?;
        in_one_pass(job, input, ranges)?;
    }
    Ok(Status::Success)
}

/// How many ranges at the front follow each other without going back.
fn ascending_count(ranges: &Ranges) -> usize {
    let mut pairs = ranges.iter().zip(ranges.iter().skip(1));
    pairs.position(|(first, next)| next.start < first.end).map_or(ranges.len(), |place| place + 1)
}

fn copy_to_temporary_file<'a>(job: &Job, input: &Input<'a>) -> Result<Input<'a>, Failure> {
    let cannot = |error| Failure::cannot("keep a temporary copy, for ranges that go back", &error);
    let file = tempfile::tempfile().map_err(cannot)?;
    job.begin(input, Some(&file)).copy().map_err(|failure| match failure {
        Failure::Write(error) => cannot(error),
        other => other,
    })?;
    Input::new(input.name, Ok(file))
}

/// Writes the ranges, or gives the reason why seeking had to stop: the index belongs to another
/// file, or there is no memory for it.
fn by_seeking(
    job: &Job,
    input: &Input,
    index: Option<Index>,
    ranges: &mut Ranges,
) -> Result<Option<io::Error>, Failure> {
    let mut reader = match seeking::open(job, input, index) {
        Ok(reader) => reader,
        Err(obstacle) => return Ok(Some(obstacle)),
    };
    let stdout = &*system::stdout();
    let mut sink = Sink::new(Some(stdout));
    let written = write_ranges(job, &mut reader, ranges, &mut sink);
    sink.flush()?;
    match written {
        Err(Failure::Read(error)) if indexes::is_unusable(&error) => Ok(Some(error)),
        Err(Failure::Read(error)) => Err(seeking::failure(error, &reader)),
        written => written.and(Ok(None)),
    }
}

/// Every error of `reader` comes back as `Failure::Read`, for the caller to sort out.
fn write_ranges(
    job: &Job,
    reader: &mut SeekableDecoder<&File>,
    ranges: &mut Ranges,
    sink: &mut Sink,
) -> Result<(), Failure> {
    while let Some(range) = ranges.front_mut() {
        reader.seek(SeekFrom::Start(range.start)).map_err(Failure::Read)?;
        while !range.is_empty() {
            let piece = reader.fill_buf().map_err(Failure::Read)?;
            if piece.is_empty() {
                Completion::from(reader.ending().map_err(Failure::Read)?).check(job.options)?;
                break;
            }
            let len = (range.end - range.start).min(piece.len() as u64);
            sink.write(&piece[..len as usize])?;
            reader.consume(len as usize);
            range.start += len;
            job.report.progress.advance(reader.compressed_position());
        }
        ranges.pop_front();
    }
    Ok(())
}

/// Decodes from the input's start, and writes the ranges at the front for as long as they ascend.
fn in_one_pass(job: &Job, input: &Input, ranges: &mut Ranges) -> Result<(), Failure> {
    let mut ascending: Ranges = ranges.drain(..ascending_count(ranges)).collect();
    let stdout = &*system::stdout();
    let decoder = Decoder::new(job.codec)?.with_trailing(Trailing::Searched);
    job.begin(input, Some(stdout)).run(decoder, |item, sink| {
        let mut block = match item {
            Decoded::Block(block) => block,
            Decoded::End(ending) => return Completion::from(ending).check(job.options).map(Some),
            _ => return Ok(None),
        };
        // The offset of the block's first byte that is still unread, and of its end.
        let (mut position, block_end) =
            (block.offset(), block.offset() + block.output_len() as u64);
        while let Some(range) = ascending.front() {
            let [start, end] = [range.start, range.end].map(|it| it.clamp(position, block_end));
            block.consume((start - position) as usize);
            sink.write_part(&mut block, (end - start) as usize)?;
            position = end;
            if range.end > block_end {
                return Ok(None);
            }
            ascending.pop_front();
        }
        Ok(Some(()))
    })
}
