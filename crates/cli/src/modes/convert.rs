//! Compresses, decompresses, tests or recovers one input, and decides whether it may be removed.

use std::fs::{File, FileTimes};
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::index::{self, Indexer};
use super::job::{Job, Outcome};
use super::pending::{Epilogue, Pending};
use super::recover;
use super::transfer::Ending;
use crate::args::options::{Mode, Options};
use crate::files::commit::Written;
use crate::files::destination::Destination;
use crate::files::input::Input;
use crate::files::names;
use crate::files::stream::{Sink, Source};
use crate::files::window::Window;
use crate::system;
use crate::ui::report::{Failure, Status, cause};

/// Without an `output`, the input is only tested.
pub fn to_stream(job: &mut Job, input: &Input, output: Option<&File>) -> Result<Status, Failure> {
    let outcome = code(job, input, output, &mut None)?;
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
    let mut indexer = None;
    if options.indexes {
        index::check_name(job, &output_path)?;
        indexer = Some(Indexer::new(options.is_dense())?);
    }
    let destination = Destination::create_from(input, &output_path, options.force)?;
    if options.mode != Mode::Compress && names::compressed_suffix(input.name).is_none() {
        let output = output_path.display();
        job.warn(input.name, format_args!("unknown suffix, so the output is {output}"));
    }
    let outcome = code(job, input, Some(destination.file()), &mut indexer)?;
    if outcome.ending == Ending::DataLost && outcome.bytes_out == 0 {
        return Ok(Status::Damage);
    }
    if let Err(error) = copy_attributes(job, input, destination.file()) {
        job.warn(&output_path, format_args!("cannot set attributes: {}", cause(&error)));
    }
    destination.close()?;

    let wants_removal = !options.keep && options.mode != Mode::Recover;
    let reason_to_keep =
        wants_removal.then(|| reason_to_keep(input, outcome.ending, options)).flatten();
    let input_to_remove = (wants_removal && reason_to_keep.is_none()).then(|| input.clone());
    let epilogue =
        Epilogue { name: input.name, outcome, reason_to_keep, index: indexer.map(Indexer::finish) };
    pending.add(job, Written::new(destination, input_to_remove, options.sync), epilogue);
    Ok(Status::Success)
}

pub fn output_path(mode: Mode, input: &Path) -> PathBuf {
    if mode == Mode::Compress {
        return names::with_suffix(input, ".bz2");
    }
    names::original(input).unwrap_or_else(|| names::with_suffix(input, ".out"))
}

fn code(
    job: &mut Job,
    input: &Input,
    output: Option<&File>,
    indexer: &mut Option<Indexer>,
) -> Result<Outcome, Failure> {
    if let Some(coded) = job.ahead.as_mut().and_then(|ahead| ahead.coded.take())
        && input.is_regular
        && coded.is_of(&input.file, job.buffer.bytes())?
    {
        let mut sink = Sink::new(output);
        sink.write(&coded.output).and_then(|()| sink.flush())?;
        return Ok(Outcome {
            ending: Ending::Clean,
            bytes_in: coded.input_len(),
            bytes_out: sink.total,
        });
    }
    let (options, report, tar_window) = (job.options, job.report, job.tar_window);
    let say = &|text: std::fmt::Arguments| report.about(input.name, text);
    let transfer = &mut job.begin(input, output);
    let ending = match options.mode {
        Mode::Compress => transfer
            .compress(options.level, |item| indexer.as_mut().map_or(Ok(()), |it| it.add(item))),
        Mode::Recover if options.repairs_tar => recover::run_on_tar(transfer, tar_window, say),
        Mode::Recover => recover::run(transfer, say),
        mode => transfer.decompress(mode == Mode::Decompress && options.force, |_| Ok(())),
    }?;
    Outcome::of(transfer, ending, options)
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
fn reason_to_keep(input: &Input, ending: Ending, options: &Options) -> Option<&'static str> {
    let Ending::Garbage { offset } = ending else { return None };
    if holds_magic(&input.file, offset) {
        // A stream with a damaged header passes for trailing garbage, as does all that follows it.
        Some("the garbage holds compressed data; try --recover")
    } else {
        // With `-f`, stock saves the garbage by appending the whole compressed file to the output.
        options.force.then_some("the output lacks its trailing garbage")
    }
}

/// Whether a magic lies at or after `offset`. A read error counts as one, so that the file is kept.
fn holds_magic(mut file: &File, offset: u64) -> bool {
    file.seek(SeekFrom::Start(offset)).is_ok()
        && !matches!(Window::new(&mut Source::new(file, false)).next_magic(0), Ok(None))
}
