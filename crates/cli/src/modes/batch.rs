//! Takes each input in turn to its mode, and decides whether a failure ends the run.

use std::io::{self, ErrorKind, IsTerminal};
use std::path::Path;

use super::job::Job;
use super::list::{self, Listing};
use super::pending::Pending;
use super::small_files::SmallFiles;
use super::{convert, index, range};
use crate::args::options::{Mode, ProgramOptions, SyncPolicy};
use crate::args::resources::Resources;
use crate::files::input::{self, Input};
use crate::system;
use crate::ui::report::{Failure, Report, Status, refuse};

const STDIN_NAME: &str = "(stdin)";

pub fn run(report: &Report, options: &ProgramOptions) -> Status {
    let resources = match Resources::new(options) {
        Ok(resources) => resources,
        Err(mistake) => {
            report.say(mistake);
            return Status::Trouble;
        }
    };
    if resources.memory.is_some() {
        system::return_freed_memory();
    }
    let mut pending = Pending::new(options, resources.codec.max_threads());
    report.progress.start(options);
    let names = options.files.iter().map(|path| path.as_os_str().len());
    let name_width = names.fold(STDIN_NAME.len(), usize::max);
    let codec = resources.codec;
    let mut job = Job { report, options, resources, codec, ahead: None, name_width };
    let mut listing = Listing::default();
    let mut small_files = SmallFiles::new(options, resources);

    let mut inputs: Vec<_> = options.files.iter().map(|path| Some(path.as_path())).collect();
    if inputs.is_empty() {
        inputs.push(None);
    }
    let mut status = Status::Success;
    for (index, &path) in inputs.iter().enumerate() {
        let name = path.unwrap_or(Path::new(STDIN_NAME));
        report.progress.next_file(name);
        if let Some(small_files) = &mut small_files {
            job.ahead = None;
            job.ahead = small_files.take(index);
            let shares_memory = resources.memory.is_some() && small_files.is_busy();
            job.codec = if shares_memory { codec.threads(1) } else { codec };
        }
        let result = match path {
            Some(path) if options.makes_files() => run_to_file(&mut job, path, &mut pending),
            Some(path) => input::open(path, options)
                .and_then(|input| run_without_output_file(&mut job, &input, &mut listing)),
            None => run_on_stdin(&mut job, name, &mut listing),
        };
        status = status.max(result.as_ref().map_or_else(Failure::status, |&status| status));
        match &result {
            Err(Failure::Write(error)) if error.kind() == ErrorKind::BrokenPipe => return status,
            Err(Failure::Skipped(_)) if options.quiet => {}
            Err(failure) => report.about(name, failure),
            Ok(_) => {}
        }
        if pending.has_write_failed || result.is_err_and(|it| ends_the_run(&it, options.mode)) {
            pending.commit(&job);
            if let Some(Some(next)) = inputs.get(index + 1).filter(|_| !options.quiet) {
                report.about(next, "not processed, nor is any later file");
            }
            return status.max(pending.status);
        }
    }
    pending.commit(&job);
    status = status.max(pending.status);
    if let Err(failure) = listing.finish() {
        report.say(failure);
        return status.max(Status::Trouble);
    }
    // Some file systems report a failed write only when the file is closed.
    if options.writes_stdout()
        && let Err(error) = finish_stdout(options.sync == SyncPolicy::Always)
    {
        report.say(Failure::Write(error));
        return status.max(Status::Trouble);
    }
    status
}

fn finish_stdout(synchronous: bool) -> io::Result<()> {
    let stdout = &*system::stdout();
    if synchronous && system::is_regular_file(stdout) {
        system::sync(stdout)?;
    }
    system::close_stdout()
}

/// Whether a failure makes the program give up on the remaining files, as stock does.
fn ends_the_run(failure: &Failure, mode: Mode) -> bool {
    match failure {
        Failure::Read(_) | Failure::Write(_) | Failure::OutOfMemory => true,
        Failure::Cut | Failure::Corrupt { .. } => {
            !matches!(mode, Mode::Test | Mode::List | Mode::Index)
        }
        _ => false,
    }
}

fn run_on_stdin(job: &mut Job, name: &Path, listing: &mut Listing) -> Result<Status, Failure> {
    let file = &*system::stdin();
    if job.options.mode != Mode::Compress && file.is_terminal() {
        return refuse("compressed data is not read from a terminal; try --help");
    }
    run_without_output_file(job, &Input::new(name, file.try_clone())?, listing)
}

/// Converts a file to one beside it, with the same result as if no earlier file were pending.
fn run_to_file<'a>(
    job: &mut Job,
    path: &'a Path,
    pending: &mut Pending<'a>,
) -> Result<Status, Failure> {
    let convert = |job: &mut Job, pending: &mut Pending<'a>| {
        convert::to_file(job, &input::open(path, job.options)?, pending)
    };
    if !pending.is_empty() && pending.admits(path, &convert::output_path(job.options.mode, path)) {
        match convert(job, pending) {
            // The disk may be full only because the pending inputs are still there.
            Err(Failure::Write(_) | Failure::Refused(_)) => pending.retract_warnings(),
            Err(failure) => {
                pending.commit(job);
                return Err(failure);
            }
            done => return done,
        }
    }
    pending.commit(job);
    convert(job, pending)
}

/// Tests or indexes the input, or writes to standard output.
fn run_without_output_file(
    job: &mut Job,
    input: &Input,
    listing: &mut Listing,
) -> Result<Status, Failure> {
    let stdout = &*system::stdout();
    let output = Some(stdout).filter(|_| job.options.writes_stdout());
    if job.options.mode == Mode::Compress && stdout.is_terminal() {
        return refuse("compressed data is not written to a terminal; try --help");
    }
    if output.is_some() && input.is_regular && system::is_same_file(&input.file, stdout) {
        return refuse("is also the output");
    }
    match job.options.mode {
        Mode::List => list::run(job, input, listing),
        Mode::Index => index::run(job, input),
        Mode::Range => range::run(job, input),
        _ => convert::to_stream(job, input, output),
    }
}
