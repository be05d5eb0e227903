//! `--index`: writes `FILE.bzi`, for a compressed file or while one is being made.

use std::fs::File;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use quickbz2::pipeline::{Decoded, Decoder, Encoded, Pipeline, Supply};
use quickbz2::seek::{Index, IndexBuilder};

use super::job::Job;
use crate::files::commit::{Written, commit};
use crate::files::destination::Destination;
use crate::files::input::Input;
use crate::files::names;
use crate::files::stream::Sink;
use crate::system;
use crate::ui::report::{Failure, Status, cause, refuse};

pub fn path_for(compressed: &Path) -> PathBuf {
    names::with_suffix(compressed, ".bzi")
}

/// Makes the index of what an encoder gives.
pub struct Indexer {
    builder: IndexBuilder,
    /// Only decoding tells where the dense mode has cut its blocks.
    decoder: Option<Decoder>,
    len: u64,
}

impl Indexer {
    pub fn new(is_dense: bool) -> Result<Self, Failure> {
        let decoder = is_dense.then(|| Decoder::new(quickbz2::Options::new())).transpose()?;
        Ok(Self { builder: IndexBuilder::default(), decoder, len: 0 })
    }

    pub fn add(&mut self, item: &Encoded) -> Result<(), Failure> {
        let mut bytes = match item {
            Encoded::Block(block) => &block.bytes[..],
            Encoded::End { bytes, .. } => bytes,
        };
        self.len += bytes.len() as u64;
        let Some(decoder) = &mut self.decoder else { return Ok(self.builder.add_encoded(item)?) };
        let failure = |error| Failure::of_codec(error, self.len);
        while let Some(item) = decoder.next(&mut bytes, Supply::Paused).map_err(failure)? {
            self.builder.add_decoded(&item)?;
        }
        Ok(())
    }

    pub fn finish(self) -> Index {
        self.builder.finish(self.len)
    }
}

fn write(index: &Index, file: &File) -> Result<(), Failure> {
    let mut sink = Sink::new(Some(file));
    sink.write(&index.to_bytes()?).and_then(|()| sink.flush())
}

pub fn run(job: &mut Job, input: &Input) -> Result<Status, Failure> {
    let stdout = &*system::stdout();
    if !job.options.to_stdout {
        check_name(job, input.name)?;
    } else if stdout.is_terminal() {
        return refuse("an index is not written to a terminal; try --help");
    }
    let mut builder = IndexBuilder::default();
    let outcome = job.inspect(input, |item: &Decoded| Ok(builder.add_decoded(item)?))?;
    let index = builder.finish(outcome.bytes_in);
    if job.options.to_stdout {
        write(&index, stdout)?;
    } else {
        if input.has_changed() {
            return refuse("changed while it was read, so it gets no index");
        }
        save(job, &index, input.name, &input.file)?;
    }
    Ok(job.conclude(input.name, &outcome))
}

/// Fails before the work is done, if its result could not be saved.
pub fn check_name(job: &Job, compressed: &Path) -> Result<(), Failure> {
    Destination::check_name(&path_for(compressed), job.options.force)
}

/// The index gets the mode and owner of the compressed `file`. As its time it gets the time of
/// that file's last change, which tells `--range` that the two still belong together.
pub fn save(job: &Job, index: &Index, name: &Path, file: &File) -> Result<(), Failure> {
    let path = path_for(name);
    let destination = Destination::create_whole(&path, job.options.force)?;
    write(index, destination.file())?;
    let stamped = file.metadata().and_then(|metadata| {
        system::copy_attributes(file, &metadata, destination.file())?;
        system::change_time(&metadata).map_or(Ok(()), |time| destination.file().set_modified(time))
    });
    if let Err(error) = stamped {
        job.warn(&path, format_args!("cannot set attributes: {}", cause(&error)));
    }
    destination.close()?;
    commit(vec![Written::new(destination, None, job.options.sync)]).remove(0)
}

pub fn save_for_output(job: &Job, index: Index, output: &Path) -> Result<(), Failure> {
    let file = File::open(output).map_err(|error| Failure::cannot("index the output", &error))?;
    save(job, &index, output, &file)
}
