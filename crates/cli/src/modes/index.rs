//! `--index`: builds an index, of a compressed file or while one is being written or read.

use std::io::{IsTerminal, Seek};

use quickbz2::pipeline::{Decoded, Decoder, Encoded, Pipeline, Supply};
use quickbz2::seek::{Index, IndexBuilder, SeekableDecoder};

use super::job::{Job, Outcome};
use crate::files::indexes;
use crate::files::input::Input;
use crate::files::stream::Sink;
use crate::system;
use crate::ui::report::{Failure, Status, refuse};

/// Builds an index from an encoder's or a decoder's items, within a limit on its memory.
pub struct Indexer {
    builder: IndexBuilder,
    memory_limit: usize,
    /// Decodes the output of `--extreme`, because the encoder's items do not tell where that
    /// output's blocks begin.
    dense_decoder: Option<Decoder>,
}

impl Indexer {
    pub fn new(job: &Job) -> Result<Self, Failure> {
        let is_dense = job.options.indexes_dense_output();
        Ok(Self {
            builder: IndexBuilder::default(),
            memory_limit: job.resources.index_memory,
            dense_decoder: is_dense.then(|| Decoder::new(quickbz2::Options::new())).transpose()?,
        })
    }

    pub fn add_decoded(&mut self, item: &Decoded) -> Result<(), Failure> {
        self.builder.add_decoded(item)?;
        self.check_memory()
    }

    pub fn add_encoded(&mut self, item: &Encoded) -> Result<(), Failure> {
        if let Some(decoder) = &mut self.dense_decoder {
            let mut bytes = match item {
                Encoded::Block(block) => &block.bytes[..],
                Encoded::End { bytes, .. } => bytes,
            };
            while let Some(item) = decoder
                .next(&mut bytes, Supply::Paused)
                .map_err(|error| Failure::of_codec(error, decoder.error_offset()))?
            {
                self.builder.add_decoded(&item)?;
            }
        } else {
            self.builder.add_encoded(item)?;
        }
        self.check_memory()
    }

    fn check_memory(&self) -> Result<(), Failure> {
        (self.builder.memory() <= self.memory_limit).then_some(()).ok_or(Failure::IndexTooLarge)
    }

    pub fn finish(self, compressed_len: u64) -> Index {
        self.builder.finish(compressed_len)
    }
}

/// Indexes a compressed input.
pub fn run(job: &Job, input: &Input) -> Result<Status, Failure> {
    let (options, stdout) = (job.options, &*system::stdout());
    if options.to_stdout && options.index_path.is_none() {
        if stdout.is_terminal() {
            return refuse("an index is not written to a terminal; try --help");
        }
        let (index, outcome) = build(job, input)?;
        Sink::new(Some(stdout)).write_now(&index.to_bytes()?)?;
        return Ok(job.conclude(input.name, &outcome));
    }
    let path = indexes::path_for(input.name, options);
    indexes::check_path(&path, input, options)?;
    let may_extend = path.is_file() && input.is_seekable() && !options.checks_every_block;
    let extended = if may_extend { extend(job, input)? } else { None };
    let (index, outcome) = extended.map_or_else(|| build(job, input), Ok)?;
    if input.has_changed() {
        return refuse(indexes::CHANGED);
    }
    indexes::save(index, &path, Some(&input.file), options)?;
    Ok(job.conclude(input.name, &outcome))
}

fn build(job: &Job, input: &Input) -> Result<(Index, Outcome), Failure> {
    let mut indexer = Indexer::new(job)?;
    match job.inspect(input, |item| indexer.add_decoded(item)) {
        Ok(outcome) => Ok((indexer.finish(outcome.bytes_in), outcome)),
        // `tar -I 'quickbz2 --index=FILE' -c` ends up here, since it feeds us uncompressed data.
        Err(Failure::NotBzip2) if job.options.files.is_empty() && !job.options.quiet => {
            job.report.say("to compress the input and index the result, add -z");
            Err(Failure::NotBzip2)
        }
        Err(failure) => Err(failure),
    }
}

/// Extends the existing index if the file has only grown since it was indexed, which takes decoding
/// just the new part. Otherwise rewinds the input and returns `None`.
fn extend(job: &Job, input: &Input) -> Result<Option<(Index, Outcome)>, Failure> {
    // The reader keeps its own index, so the one that is saved is a second copy.
    let (codec, index_memory) = job.resources.for_seeking(job.resources.most_index_memory());
    let memory_limit = index_memory / 2;
    let try_to_extend = || {
        let older = indexes::load(input, job.options, memory_limit).ok()??;
        (older.compressed_len() < input.metadata.as_ref()?.len()).then_some(())?;
        let mut reader = SeekableDecoder::with_options(&*input.file, codec).ok()?;
        reader.limit_index_memory(memory_limit);
        reader.set_index_for(older, &input.file).ok()?;
        let ending = reader.ending().ok()?;
        Some((reader.index().ok()?.clone(), ending))
    };
    match try_to_extend() {
        Some((index, ending)) => {
            Outcome::of_index(&index, ending, job.options).map(|it| Some((index, it)))
        }
        None => (&*input.file).rewind().map_err(Failure::Read).and(Ok(None)),
    }
}
