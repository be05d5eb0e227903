//! Compresses, decompresses, tests or recovers one input, and decides whether it may be removed.

use std::fs::{File, FileTimes};
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use quickbz2::block;
use quickbz2::pipeline::Trailing;
use quickbz2::seek::Index;

use super::index::Indexer;
use super::job::{Job, Outcome};
use super::pending::{Epilogue, Pending};
use super::recover;
use super::transfer::Completion;
use crate::args::options::{Mode, ProgramOptions};
use crate::files::commit::Written;
use crate::files::destination::Destination;
use crate::files::indexes;
use crate::files::input::Input;
use crate::files::names;
use crate::files::stream::Sink;
use crate::system;
use crate::ui::report::{Failure, Status, cause};

/// Without an `output`, the input is only tested.
pub fn to_stream(job: &mut Job, input: &Input, output: Option<&File>) -> Result<Status, Failure> {
    let index_path = index_to_write(job.options, input, input.name)?;
    if let Some((path, output)) = index_path.as_ref().zip(output) {
        indexes::check_apart(path, output, None)?;
    }
    let (outcome, index) = code(job, input, output, index_path.is_some())?;
    if let Some((index, path)) = index.zip(index_path) {
        let written = (job.options.mode == Mode::Compress).then(system::reopen_stdout);
        let compressed = written.as_ref().map_or(Some(&*input.file), Option::as_ref);
        indexes::save(index, &path, compressed, job.options)?;
    }
    Ok(job.conclude(input.name, &outcome))
}

/// Writes the output beside the input, and hands both to `pending`, which finishes the work.
pub fn to_file<'a>(
    job: &mut Job,
    input: &Input<'a>,
    pending: &mut Pending<'a>,
) -> Result<Status, Failure> {
    let options = job.options;
    let output_path = output_path(options.mode, input.name);
    let index_path = index_to_write(options, input, &output_path)?;
    let destination = Destination::create_from(input, &output_path, options.force)?;
    if let Some(path) = &index_path {
        indexes::check_apart(path, destination.file(), Some(&output_path))?;
    }
    if options.mode != Mode::Compress && names::compressed_suffix(input.name).is_none() {
        let output = output_path.display();
        pending.warn(job, input.name, format!("unknown suffix, so the output is {output}"));
    }
    let (outcome, index) = code(job, input, Some(destination.file()), index_path.is_some())?;
    if outcome.ending == Completion::DataLost && outcome.bytes_out == 0 {
        return Ok(Status::Damage);
    }
    if let Err(error) = copy_attributes(job, input, destination.file()) {
        pending.warn(job, &output_path, format!("cannot set attributes: {}", cause(&error)));
    }
    destination.close()?;
    let mut index = index.zip(index_path);
    if let Some((index, path)) = index.take_if(|_| options.mode == Mode::Decompress) {
        indexes::save(index, &path, Some(&input.file), options)?;
    }

    let wants_removal = !options.keep && options.mode != Mode::Recover;
    let reason_to_keep =
        wants_removal.then(|| reason_to_keep(input, outcome.ending, options)).flatten();
    let input_to_remove = (wants_removal && reason_to_keep.is_none()).then(|| input.clone());
    let epilogue = Epilogue { name: input.name, outcome, reason_to_keep, index };
    pending.add(job, Written::new(destination, input_to_remove, options.sync), epilogue);
    Ok(Status::Success)
}

pub fn output_path(mode: Mode, input: &Path) -> PathBuf {
    if mode == Mode::Compress {
        return names::with_suffix(input, ".bz2");
    }
    names::original(input).unwrap_or_else(|| names::with_suffix(input, ".out"))
}

/// Where to save an index of the file `compressed`, if one is to be made along the way.
fn index_to_write(
    options: &ProgramOptions,
    input: &Input,
    compressed: &Path,
) -> Result<Option<PathBuf>, Failure> {
    if !options.writes_index {
        return Ok(None);
    }
    let path = indexes::path_for(compressed, options);
    // To extract, `tar -I` adds `-d` to the same command that made the archive and its index. So an
    // existing index is left alone, and is no error.
    if options.mode == Mode::Decompress && !options.force && path.is_file() {
        return Ok(None);
    }
    indexes::check_path(&path, input, options).and(Ok(Some(path)))
}

/// Compresses, decompresses, tests or recovers the input. If a worker of `small_files` has already
/// done that, its result is used.
fn code(
    job: &mut Job,
    input: &Input,
    output: Option<&File>,
    wants_index: bool,
) -> Result<(Outcome, Option<Index>), Failure> {
    if let Some(coded) = job.ahead.as_mut().and_then(|ahead| ahead.coded.take())
        && input.is_regular
        && coded.is_of(input)?
    {
        let mut sink = Sink::new(output);
        sink.write_now(&coded.output)?;
        let (bytes_in, bytes_out) = (coded.input_len(), sink.total);
        return Ok((Outcome { ending: Completion::Clean, bytes_in, bytes_out }, None));
    }
    let (options, tar_window) = (job.options, job.resources.tar_window);
    let say = &|text: std::fmt::Arguments| job.report.about(input.name, text);
    let mut indexer = wants_index.then(|| Indexer::new(job)).transpose()?;
    let transfer = &mut job.begin(input, output);
    let ending = match options.mode {
        Mode::Compress => transfer.compress(options.level, |item| {
            indexer.iter_mut().try_for_each(|it| it.add_encoded(item))
        }),
        Mode::Recover if options.repairs_tar => recover::run_on_tar(transfer, tar_window, say),
        Mode::Recover => recover::run(transfer, say),
        Mode::Decompress if options.force && !transfer.is_compressed()? => {
            indexer = None;
            transfer.copy()
        }
        _ => transfer.decompress(Trailing::Unread, |item| {
            indexer.iter_mut().try_for_each(|it| it.add_decoded(item))
        }),
    }?;
    if indexer.is_some() && ending != Completion::Clean {
        // An index records the file's whole length.
        transfer.skip_rest()?;
    }
    let outcome = Outcome::of(transfer, ending, options)?;
    let compressed_len =
        if options.mode == Mode::Compress { outcome.bytes_out } else { outcome.bytes_in };
    Ok((outcome, indexer.map(|indexer| indexer.finish(compressed_len))))
}

fn copy_attributes(job: &Job, input: &Input, output: &File) -> io::Result<()> {
    let Some(metadata) = &input.metadata else { return Ok(()) };
    system::copy_attributes(&input.file, metadata, output)?;
    // A worker that read the file ahead of its turn may have changed its time of access.
    let unread = job.ahead.as_ref().map(|ahead| &ahead.metadata);
    match unread.filter(|unread| unread.modified().ok() == metadata.modified().ok()) {
        Some(unread) => output.set_times(FileTimes::new().set_accessed(unread.accessed()?)),
        None => Ok(()),
    }
}

/// Says why the input must stay, if its trailing garbage may be worth something.
fn reason_to_keep(
    input: &Input,
    ending: Completion,
    options: &ProgramOptions,
) -> Option<&'static str> {
    let Completion::Garbage { offset } = ending else { return None };
    if holds_magic(&input.file, offset) {
        // A stream with a damaged header passes for trailing garbage, as does all that follows it.
        Some("the garbage holds compressed data; try --recover")
    } else {
        // With `-f`, stock saves the garbage by appending the whole compressed file to the output.
        // We do not, so we keep the input instead.
        options.force.then_some("the output lacks its trailing garbage")
    }
}

/// Whether a block or end-of-stream magic lies at or after `offset`. A read error counts as a
/// magic, so that the file is kept.
fn holds_magic(mut file: &File, offset: u64) -> bool {
    file.seek(SeekFrom::Start(offset)).is_ok() && block::magics(file).next().is_some()
}
