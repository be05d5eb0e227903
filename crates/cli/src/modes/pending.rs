//! A batch of outputs that are written and wait to be committed together, so that small files share
//! their waits for the disk. To commit an output is to sync it and then remove its input (see
//! `files/commit.rs`). Until then the input is still there, and a signal removes the output.

use std::collections::VecDeque;
use std::mem;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use quickbz2::seek::Index;

use super::job::{Job, Outcome};
use crate::args::options::{Mode, ProgramOptions};
use crate::files::commit::{Written, commit, sync_ahead};
use crate::files::indexes;
use crate::system::{self, FileId, threads};
use crate::ui::report::{Failure, Status};

/// An input longer than this is committed alone, since one wait for the disk is short compared with
/// the time to compress or decompress it.
const MOST_INPUT_LEN: u64 = 1 << 20;
/// A batch ends at any of these three limits. They bound the descriptors that it holds, the disk
/// space that it takes for both copies, and the work that a signal undoes.
const MOST_FILES: usize = 256;
const MOST_OUTPUT_BYTES: u64 = 32 << 20;
const MOST_TIME: Duration = Duration::from_secs(1);
/// Each time a batch has grown by this many files, their syncs begin while the next are coded.
const SYNC_AHEAD_FILES: usize = 32;

/// What is left to do and to say once a file has been committed.
pub struct Epilogue<'a> {
    pub name: &'a Path,
    pub outcome: Outcome,
    /// Why the input stays although it was to be removed.
    pub reason_to_keep: Option<&'static str>,
    /// An index of the output, and the name to save it under.
    pub index: Option<(Index, PathBuf)>,
}

pub struct Pending<'a> {
    files: Vec<Written<'a>>,
    /// One for each of `files`.
    epilogues: Vec<Epilogue<'a>>,
    /// Warnings that must wait until the earlier files of the batch have been reported on. Each
    /// holds the number of those files, the name that the warning is about, and its text.
    warnings: VecDeque<(usize, PathBuf, String)>,
    /// The files that the commit will remove, replace or rely on.
    involved: Vec<FileId>,
    most_files: usize,
    began: Instant,
    /// The worst status of the files that have been committed.
    pub status: Status,
    /// Whether the commit of any file has failed with a write error, which ends the run.
    pub has_write_failed: bool,
}

impl<'a> Pending<'a> {
    /// Call this before any thread starts. Up to `threads` threads may each hold a file open.
    pub fn new(options: &ProgramOptions, threads: usize) -> Self {
        // A file that fails in a batch is done again, and these modes would repeat their reports.
        let reports_as_it_goes = options.mode == Mode::Recover || options.verbosity > 1;
        let mut most_files = 1;
        if options.makes_files() && options.files.len() > 1 && !reports_as_it_goes {
            // Each pending file holds its input and its output open.
            let reserve = threads + threads::MOST_WAITERS + 1;
            let wanted = reserve + 2 * options.files.len().min(MOST_FILES);
            most_files = system::spare_descriptors(wanted).saturating_sub(reserve) / 2;
        }
        Self {
            files: Vec::new(),
            epilogues: Vec::new(),
            warnings: VecDeque::new(),
            involved: Vec::new(),
            most_files,
            began: Instant::now(),
            status: Status::Success,
            has_write_failed: false,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    /// Whether work on these two names may begin while the batch waits. The input must be a small
    /// file. Neither name may mean a file of the batch, as in `-df a.bz2 a.bz2.bz2`, or be a
    /// symbolic link, which could lead to one.
    pub fn admits(&self, input: &Path, output: &Path) -> bool {
        let is_involved = |path| FileId::at(path).is_ok_and(|it| self.involved.contains(&it));
        input.symlink_metadata().is_ok_and(|it| it.is_file() && it.len() <= MOST_INPUT_LEN)
            && !is_involved(input)
            && !output.symlink_metadata().is_ok_and(|it| it.is_symlink() || is_involved(output))
    }

    /// Warns about the current file, but only after the reports on the files before it.
    pub fn warn(&mut self, job: &Job, name: &Path, text: String) {
        self.warnings.push_back((self.files.len(), name.into(), text));
        self.show_warnings(job, 0);
    }

    /// Drops the warnings about the current file, because the work on that file is to be done
    /// again.
    pub fn retract_warnings(&mut self) {
        self.warnings.retain(|(earlier, ..)| *earlier < self.files.len());
    }

    /// Shows the warnings that are due once `reported` files of the batch have had their reports.
    fn show_warnings(&mut self, job: &Job, reported: usize) {
        let due = self.warnings.partition_point(|(earlier, ..)| *earlier <= reported);
        self.warnings.drain(..due).for_each(|(_, name, text)| job.warn(&name, text));
    }

    /// Adds a file to the batch, and commits the batch unless it is worth waiting for more files.
    pub fn add(&mut self, job: &Job, written: Written<'a>, epilogue: Epilogue<'a>) {
        if self.files.is_empty() {
            self.began = Instant::now();
        }
        // A later path may lead through a symbolic link that this output is about to replace.
        let destination = &written.destination;
        let replaces_a_link = destination.replaces_a_file() && destination.path().is_symlink();
        let may_wait = (written.needs_sync() || !self.files.is_empty())
            && !replaces_a_link
            && epilogue.outcome.bytes_in <= MOST_INPUT_LEN
            && self.files.len() + 1 < self.most_files
            && self.began.elapsed() < MOST_TIME;
        if may_wait {
            let names = [epilogue.name, destination.path()];
            self.involved.extend(names.into_iter().flat_map(FileId::at));
        }
        self.files.push(written);
        self.epilogues.push(epilogue);
        let output_bytes: u64 = self.epilogues.iter().map(|it| it.outcome.bytes_out).sum();
        if !may_wait || output_bytes >= MOST_OUTPUT_BYTES {
            self.commit(job);
        } else if self.files.len().is_multiple_of(SYNC_AHEAD_FILES) {
            sync_ahead(&self.files[self.files.len() - SYNC_AHEAD_FILES..]);
        }
    }

    /// Commits the batch, and reports on each of its files.
    pub fn commit(&mut self, job: &Job) {
        self.involved.clear();
        let (batch, epilogues) = (mem::take(&mut self.files), mem::take(&mut self.epilogues));
        let outputs: Vec<_> = batch.iter().map(|it| it.destination.path().to_owned()).collect();
        let committed = commit(batch).into_iter().zip(epilogues).zip(outputs);
        for (index, ((result, epilogue), output)) in committed.enumerate() {
            let name = epilogue.name;
            let status =
                result.and_then(|()| epilogue.run(job, &output)).unwrap_or_else(|failure| {
                    job.report.about(name, &failure);
                    self.has_write_failed |= matches!(failure, Failure::Write(_));
                    failure.status()
                });
            self.status = self.status.max(status);
            self.show_warnings(job, index + 1);
        }
    }
}

impl Epilogue<'_> {
    fn run(self, job: &Job, output: &Path) -> Result<Status, Failure> {
        if let Some((index, path)) = self.index {
            // Saving stamps the index with the output's metadata. A rename changes that metadata,
            // so the index is saved only after the commit.
            let file = system::open_without_waiting(output).ok();
            indexes::save(index, &path, file.as_ref(), job.options)?;
        }
        let status = job.conclude(self.name, &self.outcome);
        if let Some(reason) = self.reason_to_keep {
            job.report.about(self.name, format_args!("kept, since {reason}"));
        }
        Ok(status)
    }
}
