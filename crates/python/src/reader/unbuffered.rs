//! A file's output at any position.
//!
//! The sequential decoder serves reads in order, and records where the blocks are. The seeker
//! serves offsets that the sequential decoder has already passed. Once a stored index (a
//! `FILE.bzi`, or one given to `load_index`) is in use, the seeker serves every offset.

use super::Sink;
use super::seeker::{Basis, Fault, Seeker, Trust};
use super::sequential::Sequential;
use crate::file::Progress;
use crate::source::{self, SharedSource};
use crate::threads::Allowance;
use crate::{errors, gil};
use pyo3::prelude::*;
use quickbz2::seek::{FileStamp, Index, index_file};
use std::fs::File;
use std::mem::{replace, take};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What a reader was opened with.
pub struct Origin {
    pub source: SharedSource,
    /// The absolute path, unless the caller gave a file object.
    pub path: Option<PathBuf>,
    pub allowance: Allowance,
    /// `io.DEFAULT_BUFFER_SIZE`: the standard module reads and buffers in chunks of this length.
    pub chunk_len: usize,
    pub progress: Arc<Progress>,
}

pub struct Unbuffered {
    pub origin: Origin,
    position: u64,
    /// A read or a seek has met the end. As in the standard module, reads then give nothing until a
    /// seek goes backwards, even if the file grows.
    has_ended: bool,
    /// Both decoders are made when they are first needed.
    sequential: Option<Box<Sequential>>,
    seeker: Option<Box<Seeker>>,
    has_looked_for_index: bool,
    /// The state of a file that was opened by path, when we last looked.
    stamp: Option<FileStamp>,
    /// The file has changed since the sequential decoder began, so that decoder's index may be
    /// wrong.
    is_sequential_stale: bool,
}

impl Unbuffered {
    pub fn new(origin: Origin) -> Self {
        Self {
            origin,
            position: 0,
            has_ended: false,
            sequential: None,
            seeker: None,
            has_looked_for_index: false,
            stamp: None,
            is_sequential_stale: false,
        }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    fn move_to(&mut self, py: Python, position: u64, compressed_position: u64) {
        let Origin { progress, path, source, .. } = &self.origin;
        if path.is_some() && compressed_position != progress.compressed() {
            // Output must not be lost over a failure to show progress.
            _ = source::show_progress(py, source, compressed_position);
        }
        progress.set_plain(position);
        progress.set_compressed(compressed_position);
        self.position = position;
    }

    /// Gives `sink` at most `limit` bytes, and returns their count, which is 0 only at the end.
    pub fn read(&mut self, py: Python, limit: usize, sink: &mut impl Sink) -> PyResult<usize> {
        if self.has_ended {
            return Ok(0);
        }
        let position = self.position;
        let by_seeker = match self.by_index(py, |seeker| seeker.read(py, position, limit, sink))? {
            Some(0) if self.notice_growth(py)? => return self.read(py, limit, sink),
            Some(count) => Some(count),
            None => self.read_passed(py, limit, sink)?,
        };
        let count = match by_seeker.zip(self.seeker.as_ref()) {
            Some((count, seeker)) => {
                self.move_to(py, position + count as u64, seeker.compressed_position);
                count
            }
            None => self.in_order(py, position.saturating_add(limit as u64), |sequential| {
                sequential.skip_to(py, position)?;
                sequential.step(py, limit, Some(sink))
            })?,
        };
        self.has_ended = count == 0;
        Ok(count)
    }

    /// Adds up to a chunk of output to an empty `buffer`, if short streams come next.
    pub fn read_short_streams(&mut self, py: Python, buffer: &mut Vec<u8>) -> PyResult<()> {
        let is_next = |it: &Sequential| it.position == self.position && it.is_between_streams();
        if self.has_ended || self.has_index() || !self.sequential.as_deref().is_some_and(is_next) {
            return Ok(());
        }
        py.check_signals()?;
        let room = self.origin.chunk_len;
        buffer.try_reserve(room).map_err(errors::no_memory)?;
        self.in_order(py, 0, |sequential| {
            sequential.read_short_streams(py, buffer, room);
            Ok(())
        })
    }

    /// Goes to `target`, or to the end if that comes first.
    pub fn seek(&mut self, py: Python, target: u64) -> PyResult<()> {
        if target < self.position {
            // To seek back, the standard module rereads the file, and so sees any change to it.
            self.has_ended = false;
            self.notice_change(py)?;
            if self.is_sequential_stale {
                self.forget_passed();
            }
        } else if self.has_ended || target == self.position {
            return Ok(());
        } else if self.has_index() {
            self.notice_change(py)?;
        }
        let passed = self.sequential.as_ref().map_or(0..=0, |it| it.position..=it.reach());
        if !passed.contains(&target) {
            self.look_for_index(py)?;
        }
        if let Some(reached) = self.reach_by_index(py, target)? {
            let compressed_position = self.seeker.as_ref().map_or(0, |it| it.compressed_position);
            self.move_to(py, reached, compressed_position);
        } else if target < *passed.start() {
            self.move_to(py, target, self.origin.progress.compressed());
        } else {
            self.in_order(py, target, |sequential| sequential.skip_to(py, target))?;
        }
        self.has_ended = self.position < target;
        Ok(())
    }

    /// Runs `call` on the sequential decoder, and then moves to that decoder's position, even if
    /// `call` fails. So output that an exception has dropped is not given later either, as in the
    /// standard module. `goal` is the position that `call` aims for, which tells a new decoder
    /// whether to start workers at once.
    fn in_order<R>(
        &mut self,
        py: Python,
        goal: u64,
        call: impl FnOnce(&mut Sequential) -> PyResult<R>,
    ) -> PyResult<R> {
        if self.sequential.is_none() {
            self.notice_change(py)?;
            self.is_sequential_stale = false;
        }
        let sequential = match &mut self.sequential {
            Some(sequential) => sequential,
            none => none.insert(Box::new(Sequential::new(py, &self.origin, goal)?)),
        };
        let was_behind = sequential.position < self.position;
        let result = call(sequential);
        let (position, compressed_position) = (sequential.position, sequential.compressed_position);
        // A decoder that fails while it catches up must not take the reader back with it.
        let least = if was_behind && result.is_err() { self.position } else { 0 };
        self.move_to(py, position.max(least), compressed_position);
        result
    }

    /// Rereads, with the seeker, output that the sequential decoder has passed. Gives `None` if the
    /// caller must decode in order: that decoder has not passed the position, or has just been
    /// dropped because the file no longer matches its index.
    fn read_passed(
        &mut self,
        py: Python,
        limit: usize,
        sink: &mut impl Sink,
    ) -> PyResult<Option<usize>> {
        let position = self.position;
        let Some(sequential) = self.sequential.as_ref().filter(|it| position < it.position) else {
            return Ok(None);
        };
        let seeker = match &mut self.seeker {
            Some(seeker) => seeker,
            none => none.insert(Box::new(Seeker::new(&self.origin, 0)?)),
        };
        seeker.follow(py, sequential, position)?;
        let limit = (sequential.position - position).min(limit as u64) as usize;
        match seeker.read(py, position, limit, sink) {
            Ok(count @ 1..) => Ok(Some(count)),
            Err(Fault::Passing(exception)) => Err(exception),
            // The file is damaged or has changed. Decoding it afresh gives the standard result.
            Ok(0) | Err(Fault::Mismatch(_)) => {
                self.forget_passed();
                Ok(None)
            }
        }
    }

    /// Drops the sequential decoder, and also the seeker if its index came from that decoder.
    fn forget_passed(&mut self) {
        (self.sequential, self.is_sequential_stale) = (None, false);
        self.seeker.take_if(|seeker| seeker.basis == Basis::Passed);
    }

    fn has_index(&self) -> bool {
        self.seeker.as_ref().is_some_and(|seeker| seeker.basis != Basis::Passed)
    }

    /// Runs `call` on the seeker. Gives `None` if there is no stored index, or if a `Basis::Found`
    /// index has met a mismatch and been dropped. With a loaded index, a mismatch is an error.
    fn by_index<R>(
        &mut self,
        py: Python,
        mut call: impl FnMut(&mut Seeker) -> Result<R, Fault>,
    ) -> PyResult<Option<R>> {
        let mut may_retry = true;
        while let Some(seeker) = self.seeker.as_mut().filter(|it| it.basis != Basis::Passed) {
            let (basis, result) = (seeker.basis, call(seeker));
            match result {
                // A stream that was still being appended at the last look may be whole by now.
                Err(Fault::Mismatch(_)) if take(&mut may_retry) && self.notice_growth(py)? => {}
                Err(Fault::Mismatch(_)) if basis == Basis::Found => self.seeker = None,
                result => return Ok(Some(result?)),
            }
        }
        Ok(None)
    }

    /// `target`, or the end of the output if that comes first, according to a stored index. Gives
    /// `None` when `by_index` does.
    fn reach_by_index(&mut self, py: Python, target: u64) -> PyResult<Option<u64>> {
        loop {
            let reached = self.by_index(py, |seeker| {
                match seeker.read(py, target, 1, &mut |_: &[u8]| Ok(()))? {
                    0 => seeker.with_whole_index(py, Index::uncompressed_len),
                    _ => Ok(target),
                }
            })?;
            if reached.is_none_or(|it| it == target) || !self.notice_growth(py)? {
                return Ok(reached);
            }
        }
    }

    /// Compares a file that was opened by path with its state at the last look, and says whether it
    /// has changed.
    fn notice_change(&mut self, py: Python) -> PyResult<bool> {
        if self.origin.path.is_none() {
            return Ok(false);
        }
        let stamp = source::with_system_file(py, &self.origin.source, FileStamp::of)?;
        let has_changed = self.stamp.is_some() && self.stamp != stamp;
        if has_changed {
            if let Some(seeker) = self.seeker.as_mut().filter(|it| it.basis != Basis::Passed) {
                seeker.compare_again(py, source::size(py, &self.origin.source)?);
            }
            self.is_sequential_stale = true;
        }
        self.stamp = stamp;
        Ok(has_changed)
    }

    /// Lets the seeker see what has been appended to the file, and says whether there may be any.
    fn notice_growth(&mut self, py: Python) -> PyResult<bool> {
        let has_changed = self.notice_change(py)?;
        let len = source::size(py, &self.origin.source)?;
        Ok(self.seeker.as_mut().is_some_and(|seeker| seeker.grow_to(py, len)) || has_changed)
    }

    /// A second handle of the file, for use without the GIL, or `None` if it was not opened by
    /// path.
    fn system_file(&self, py: Python) -> PyResult<Option<File>> {
        let clone = |_| source::with_system_file(py, &self.origin.source, File::try_clone);
        Ok(self.origin.path.as_ref().map(clone).transpose()?.transpose()?)
    }

    /// Uses `FILE.bzi`, if it exists and matches the file. Only the first call looks for it.
    fn look_for_index(&mut self, py: Python) -> PyResult<()> {
        if let Some(path) = &self.origin.path
            && !replace(&mut self.has_looked_for_index, true)
            && let Ok(Some(index)) = gil::detach(py, || index_file::find(path, usize::MAX))
            && let Err(exception) = self.use_index(py, index, Basis::Found, false)
            && let exception = gil::instantiated(py, exception)
            && !exception.is_instance_of::<pyo3::exceptions::PyOSError>(py)
        {
            return Err(exception);
        }
        Ok(())
    }

    fn use_index(&mut self, py: Python, index: Index, basis: Basis, trusted: bool) -> PyResult<()> {
        self.notice_change(py)?;
        let trust = match trusted {
            true => Trust::Always,
            false => self.system_file(py)?.map_or(Trust::Never, Trust::IfOf),
        };
        let mut seeker = Seeker::new(&self.origin, source::size(py, &self.origin.source)?)?;
        seeker.set_index(py, index, trust)?;
        seeker.basis = basis;
        (self.seeker, self.has_looked_for_index) = (Some(Box::new(seeker)), true);
        Ok(())
    }

    pub fn load_index(&mut self, py: Python, index: Index, trusted: bool) -> PyResult<()> {
        self.use_index(py, index, Basis::Loaded, trusted)
    }

    /// The index of the whole file. It decodes only what no stored index and no read has covered.
    pub fn whole_index(&mut self, py: Python) -> PyResult<Index> {
        self.look_for_index(py)?;
        self.notice_growth(py)?;
        if let Some(index) = self.by_index(py, |it| it.with_whole_index(py, Index::clone))? {
            return Ok(index);
        }
        let mut seeker = Seeker::new(&self.origin, source::size(py, &self.origin.source)?)?;
        if let Some(sequential) = self.sequential.as_ref().filter(|_| !self.is_sequential_stale) {
            seeker.follow(py, sequential, 0)?;
        }
        Ok(seeker.with_whole_index(py, Index::clone)?)
    }

    /// Writes the index of the whole file to `path`.
    pub fn save_index(&mut self, py: Python, path: &Path) -> PyResult<()> {
        let (mut index, file) = (self.whole_index(py)?, self.system_file(py)?);
        let result = gil::detach(py, || {
            file.iter().try_for_each(|file| index_file::stamp(&mut index, file))?;
            index_file::save(&index, path, file.as_ref())
        });
        result.map_err(|error| errors::of_index_file(py, error, path))
    }
}
