//! Compresses, decompresses, tests or recovers one input, and decides whether it may be removed.

use std::fs::{File, FileTimes, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::index::{self, Indexer};
use super::job::{Job, Outcome};
use super::recover;
use super::transfer::Ending;
use crate::args::options::{Mode, Options};
use crate::files::destination::{Destination, Origin};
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

/// `metadata` is the input's, from before the first read.
pub fn to_file(job: &mut Job, input: &Input, metadata: &Metadata) -> Result<Status, Failure> {
    let Input { name: path, file, .. } = *input;
    let Options { mode, force, keep, synchronous, .. } = *job.options;
    let output_path = output_path(job, path);
    let mut indexer = None;
    let origin = Origin { path, file };
    if job.options.indexes {
        index::check_name(job, &output_path)?;
        indexer = Some(Indexer::new(job.options.is_dense())?);
    }
    let destination = Destination::create_from(origin, &output_path, force)?;
    let outcome = code(job, input, Some(destination.file()), &mut indexer)?;
    if outcome.ending == Ending::DataLost && outcome.bytes_out == 0 {
        return Ok(Status::Damage);
    }
    let unread = job.ahead.as_ref().map(|ahead| &ahead.metadata);
    let unread = unread.filter(|unread| unread.modified().ok() == metadata.modified().ok());
    let copied = system::copy_attributes(file, metadata, destination.file()).and_then(|()| {
        unread.map_or(Ok(()), |unread| copy_access_time(unread, destination.file()))
    });
    if let Err(error) = copied {
        job.warn(&output_path, format_args!("cannot set attributes: {}", cause(&error)));
    }
    let finished = destination.synchronous(synchronous).finish()?;
    if let Some(indexer) = indexer {
        index::save(job, &indexer.finish(), &output_path, finished.file())?;
    }

    let status = job.conclude(path, &outcome);
    let removes = !keep && mode != Mode::Recover;
    if removes && hides_blocks(file, outcome.ending) {
        let advice = "kept, since the garbage holds compressed data; try --recover";
        job.report.about(path, advice);
    } else if removes && job.options.force && matches!(outcome.ending, Ending::Garbage { .. }) {
        // Stock saves those bytes, by appending the whole compressed file to the output.
        job.report.about(path, "kept, since the output lacks its trailing garbage");
    } else if removes {
        finished.remove_input(origin, metadata)?;
    }
    Ok(status)
}

fn output_path(job: &Job, path: &Path) -> PathBuf {
    if job.options.mode == Mode::Compress {
        return names::with_suffix(path, ".bz2");
    }
    names::original(path).unwrap_or_else(|| {
        let output = names::with_suffix(path, ".out");
        job.warn(path, format_args!("unknown suffix, so the output is {}", output.display()));
        output
    })
}

fn code(
    job: &mut Job,
    input: &Input,
    output: Option<&File>,
    indexer: &mut Option<Indexer>,
) -> Result<Outcome, Failure> {
    if let Some(coded) = job.ahead.as_mut().and_then(|ahead| ahead.coded.take())
        && input.is_regular
        && coded.is_of(input.file, job.buffer.bytes())?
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

fn copy_access_time(from: &Metadata, to: &File) -> io::Result<()> {
    to.set_times(FileTimes::new().set_accessed(from.accessed()?))
}

/// A stream with a damaged header passes for trailing garbage, and so does all that follows it.
fn hides_blocks(mut file: &File, ending: Ending) -> bool {
    let Ending::Garbage { offset } = ending else { return false };
    if file.seek(SeekFrom::Start(offset)).is_err() {
        return false;
    }
    let source = &mut Source::new(file, false);
    // If it cannot be read, it is safer kept.
    !matches!(Window::new(source).next_magic(0), Ok(None))
}
