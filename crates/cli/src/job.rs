//! The work on each file: what is refused, where the output goes, and when the input may go.

mod index;
mod list;
mod range;

use std::fs::{File, FileTimes, Metadata};
use std::io::{self, ErrorKind, IsTerminal, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use quickbz2::pipeline::Decoded;

use crate::destination::{Destination, Origin};
use crate::options::{Mode, Options};
use crate::report::{Failure, Report, Status, cause};
use crate::resources::Resources;
use crate::small_files::{Ahead, SmallFiles};
use crate::stream::{Sink, Source};
use crate::transfer::{Buffer, Ending, Transfer};
use crate::window::Window;
use crate::{names, recover, system};

use index::Indexer;
use list::Listing;

const STDIN_NAME: &str = "(stdin)";

pub fn run_all(report: &Report, options: &Options) -> Status {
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
    report.progress.start(options);
    let names = options.files.iter().map(|path| path.as_os_str().len());
    let name_width = names.fold(STDIN_NAME.len(), usize::max);
    let (codec, tar_window, buffer) =
        (resources.codec, resources.tar_window, Buffer::new(resources.buffer_len));
    let mut jobs = Jobs {
        report,
        options,
        codec,
        tar_window,
        ahead: None,
        indexer: None,
        listing: Listing::default(),
        buffer,
        name_width,
    };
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
            jobs.ahead = None;
            jobs.ahead = small_files.take(index);
            let shares_memory = resources.memory.is_some() && small_files.is_busy();
            jobs.codec = if shares_memory { codec.threads(1) } else { codec };
        }
        let result = match path {
            Some(path) => jobs.run_on_file(path),
            None => jobs.run_on_stdin(name),
        };
        status = status.max(result.as_ref().map_or_else(Failure::status, |&status| status));
        let Err(failure) = result else { continue };
        match &failure {
            Failure::Write(error) if error.kind() == ErrorKind::BrokenPipe => return status,
            Failure::Skipped(_) if options.quiet => {}
            _ => report.about(name, &failure),
        }
        if ends_the_run(&failure, options.mode) {
            if let Some(Some(next)) = inputs.get(index + 1).filter(|_| !options.quiet) {
                report.about(next, "not processed, nor is any later file");
            }
            return status;
        }
    }
    if let Err(failure) = jobs.listing.finish() {
        report.say(failure);
        return status.max(Status::Trouble);
    }
    // Some file systems report a failed write only now.
    if options.writes_stdout()
        && let Err(error) = finish_stdout(options.synchronous)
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

/// Stock gives up on the remaining files after these.
fn ends_the_run(failure: &Failure, mode: Mode) -> bool {
    match failure {
        Failure::Read(_) | Failure::Write(_) | Failure::OutOfMemory => true,
        Failure::Cut | Failure::Corrupt { .. } => {
            !matches!(mode, Mode::Test | Mode::List | Mode::Index)
        }
        _ => false,
    }
}

struct Jobs<'a> {
    report: &'a Report<'a>,
    options: &'a Options,
    codec: quickbz2::Options,
    tar_window: usize,
    /// What another thread has made of the current file.
    ahead: Option<Ahead>,
    indexer: Option<Indexer>,
    listing: Listing,
    buffer: Buffer,
    /// `-v` lines up its figures.
    name_width: usize,
}

struct Input<'a> {
    name: &'a Path,
    file: &'a File,
    /// Not a pipe or a device.
    is_regular: bool,
}

struct Outcome {
    ending: Ending,
    bytes_in: u64,
    bytes_out: u64,
}

impl Outcome {
    fn of(transfer: &Transfer, ending: Ending, options: &Options) -> Result<Self, Failure> {
        if matches!(ending, Ending::Garbage { .. }) && !options.ignore_garbage {
            return Err(Failure::TrailingGarbage);
        }
        Ok(Self { ending, bytes_in: transfer.source.total, bytes_out: transfer.sink.total })
    }
}

fn refuse<T>(reason: &str) -> Result<T, Failure> {
    Err(Failure::Refused(reason.into()))
}

impl Jobs<'_> {
    fn warn(&self, name: &Path, text: impl std::fmt::Display) {
        if !self.options.quiet {
            self.report.about(name, text);
        }
    }

    fn run_on_stdin(&mut self, name: &Path) -> Result<Status, Failure> {
        let file = &*system::stdin();
        if self.options.mode != Mode::Compress && file.is_terminal() {
            return refuse("compressed data is not read from a terminal; try --help");
        }
        self.run_without_file(&Input { name, file, is_regular: system::is_regular_file(file) })
    }

    fn run_on_file(&mut self, path: &Path) -> Result<Status, Failure> {
        let Options { mode, force, to_stdout, .. } = *self.options;
        let makes_file = !to_stdout && !matches!(mode, Mode::Test | Mode::Index);
        let guards_links = makes_file && !force && mode != Mode::Recover;
        let cannot_open = |error| Failure::cannot("open", &error);
        let not_regular = || Failure::Skipped("is not a regular file; -f or -c takes it".into());

        // Opening a named pipe can wait for ever, so it is refused unopened.
        let kind = if guards_links { path.symlink_metadata() } else { path.metadata() };
        let kind = kind.map(|metadata| metadata.file_type());
        if let Some(suffix) = names::compressed_suffix(path).filter(|_| mode == Mode::Compress) {
            kind.map_err(cannot_open)?;
            let advice = if self.options.has_l { "; --list shows what it holds" } else { "" };
            return Err(Failure::Skipped(format!("already has the suffix {suffix}{advice}")));
        } else if kind.as_ref().is_ok_and(|kind| kind.is_dir()) {
            return refuse("is a directory");
        } else if guards_links && !kind.map_err(cannot_open)?.is_file() {
            return Err(not_regular());
        }
        let file = &File::open(path).map_err(cannot_open)?;
        if !makes_file {
            return self.run_without_file(&Input {
                name: path,
                file,
                is_regular: system::is_regular_file(file),
            });
        }
        let metadata = &file.metadata().map_err(cannot_open)?;
        // On Windows only the handle tells.
        if guards_links && !system::is_regular(file, metadata) {
            return Err(not_regular());
        }
        if guards_links && system::link_count(file, metadata) > 1 {
            return refuse("has other hard links; -f or -c takes it");
        }
        self.run_to_file(path, file, metadata)
    }

    /// Tests the input, or writes to standard output.
    fn run_without_file(&mut self, input: &Input) -> Result<Status, Failure> {
        let stdout = &*system::stdout();
        let output = Some(stdout).filter(|_| self.options.writes_stdout());
        if self.options.mode == Mode::Compress && stdout.is_terminal() {
            return refuse("compressed data is not written to a terminal; try --help");
        }
        if output.is_some() && input.is_regular && system::is_same_file(input.file, stdout) {
            return refuse("is also the output");
        }
        match self.options.mode {
            Mode::List => self.list(input),
            Mode::Index => self.index(input),
            Mode::Range(start, end) => self.write_range(input, start..end),
            _ => self.transfer(input, output).map(|outcome| self.conclude(input.name, &outcome)),
        }
    }

    fn run_to_file(
        &mut self,
        path: &Path,
        file: &File,
        metadata: &Metadata,
    ) -> Result<Status, Failure> {
        let Options { mode, force, keep, synchronous, .. } = *self.options;
        let output_path = self.output_path(path);
        let origin = Origin { path, file };
        if self.options.indexes {
            self.check_index_name(&output_path)?;
            self.indexer = Some(Indexer::new(self.options.is_dense())?);
        }
        let destination = Destination::create_from(origin, &output_path, force)?;
        let input = Input { name: path, file, is_regular: system::is_regular(file, metadata) };
        let outcome = self.transfer(&input, Some(destination.file()))?;
        if outcome.ending == Ending::DataLost && outcome.bytes_out == 0 {
            return Ok(Status::Damage);
        }
        let unread = self.ahead.as_ref().map(|ahead| &ahead.metadata);
        let unread = unread.filter(|unread| unread.modified().ok() == metadata.modified().ok());
        let copied = system::copy_attributes(file, metadata, destination.file()).and_then(|()| {
            unread.map_or(Ok(()), |unread| copy_access_time(unread, destination.file()))
        });
        if let Err(error) = copied {
            self.warn(&output_path, format_args!("cannot set attributes: {}", cause(&error)));
        }
        let finished = destination.synchronous(synchronous).finish()?;
        if let Some(indexer) = self.indexer.take() {
            self.save_index(&indexer.finish(), &output_path, finished.file())?;
        }

        let status = self.conclude(path, &outcome);
        let removes = !keep && mode != Mode::Recover;
        if removes && hides_blocks(file, outcome.ending) {
            let advice = "kept, since the garbage holds compressed data; try --recover";
            self.report.about(path, advice);
        } else if removes && self.options.force && matches!(outcome.ending, Ending::Garbage { .. })
        {
            // Stock saves those bytes, by appending the whole compressed file to the output.
            self.report.about(path, "kept, since the output lacks its trailing garbage");
        } else if removes {
            finished.remove_input(origin, metadata)?;
        }
        Ok(status)
    }

    fn output_path(&self, path: &Path) -> PathBuf {
        if self.options.mode == Mode::Compress {
            return names::with_suffix(path, ".bz2");
        }
        names::original(path).unwrap_or_else(|| {
            let output = names::with_suffix(path, ".out");
            self.warn(path, format_args!("unknown suffix, so the output is {}", output.display()));
            output
        })
    }

    fn transfer(&mut self, input: &Input, output: Option<&File>) -> Result<Outcome, Failure> {
        if let Some(coded) = self.ahead.as_mut().and_then(|ahead| ahead.coded.take())
            && input.is_regular
            && coded.is_of(input.file, self.buffer.bytes())?
        {
            let mut sink = Sink::new(output);
            sink.write(&coded.output).and_then(|()| sink.flush())?;
            return Ok(Outcome {
                ending: Ending::Clean,
                bytes_in: coded.input_len(),
                bytes_out: sink.total,
            });
        }
        let (options, report, tar_window) = (self.options, self.report, self.tar_window);
        let say = &|text: std::fmt::Arguments| report.about(input.name, text);
        let mut indexer = self.indexer.take();
        let transfer = &mut self.begin(input, output);
        let ending = match options.mode {
            Mode::Compress => transfer
                .compress(options.level, |item| indexer.as_mut().map_or(Ok(()), |it| it.add(item))),
            Mode::Recover if options.repairs_tar => recover::run_on_tar(transfer, tar_window, say),
            Mode::Recover => recover::run(transfer, say),
            mode => transfer.decompress(mode == Mode::Decompress && options.force, |_| Ok(())),
        }?;
        let outcome = Outcome::of(transfer, ending, options);
        self.indexer = indexer;
        outcome
    }

    /// Decodes the input for `observe` alone. The outcome counts trailing garbage as input too.
    fn inspect(
        &mut self,
        input: &Input,
        observe: impl FnMut(&Decoded) -> Result<(), Failure>,
    ) -> Result<Outcome, Failure> {
        let options = self.options;
        let transfer = &mut self.begin(input, None);
        let ending = transfer.decompress(false, observe)?;
        while ending != Ending::Clean && transfer.source.read(transfer.buffer)? > 0 {}
        Outcome::of(transfer, ending, options)
    }

    fn begin<'a>(&'a mut self, input: &Input<'a>, output: Option<&'a File>) -> Transfer<'a> {
        Transfer {
            source: Source::new(input.file, !input.is_regular),
            sink: Sink::new(output),
            buffer: self.buffer.bytes(),
            codec: self.codec,
            traces: self.options.verbosity > 1,
            progress: &self.report.progress,
        }
    }

    /// Says what there is to say about a finished file. The `-v` line has stock's form.
    fn conclude(&self, name: &Path, outcome: &Outcome) -> Status {
        let Outcome { ending, bytes_in, bytes_out } = *outcome;
        match ending {
            Ending::DataLost => return Status::Damage,
            Ending::Garbage { .. } => self.warn(name, "trailing garbage after EOF ignored"),
            Ending::Clean => {}
        }
        if self.options.verbosity > 0 {
            let ratio = bytes_out as f64 / bytes_in as f64;
            let summary = match self.options.mode {
                Mode::Compress if bytes_in == 0 => " no data compressed.".into(),
                Mode::Compress => format!(
                    "{:6.3}:1, {:6.3} bits/byte, {:5.2}% saved, {bytes_in} in, {bytes_out} out.",
                    bytes_in as f64 / bytes_out as f64,
                    8.0 * ratio,
                    100.0 * (1.0 - ratio),
                ),
                Mode::Test | Mode::List => "ok".into(),
                _ => "done".into(),
            };
            let padding = " ".repeat(self.name_width - name.as_os_str().len());
            self.report.line(format_args!("  {}: {padding}{summary}", name.display()));
        }
        Status::Success
    }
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
