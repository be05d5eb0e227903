//! `--list`: a row of counts and sizes for each file.

use std::path::Path;

use quickbz2::pipeline::Decoded;
use quickbz2::seek::{Index, index_file};

use super::job::{Job, Outcome};
use super::seeking;
use crate::files::input::Input;
use crate::files::stream::Sink;
use crate::system;
use crate::ui::report::{Failure, Status};

#[derive(Clone, Copy, Default)]
struct Row {
    streams: u64,
    blocks: u64,
    compressed: u64,
    uncompressed: u64,
}

#[derive(Default)]
pub struct Listing {
    files: usize,
    total: Row,
}

fn print(line: &str) -> Result<(), Failure> {
    let stdout = &*system::stdout();
    Sink::new(Some(stdout)).write_now(line.as_bytes())
}

impl Row {
    fn print(self, name: &Path) -> Result<(), Failure> {
        let Self { streams, blocks, compressed, uncompressed } = self;
        let (ratio, name) = (uncompressed as f64 / compressed as f64, name.display());
        print(&format!(
            "{streams:7} {blocks:8} {compressed:14} {uncompressed:14} {ratio:9.3} {name}\n"
        ))
    }
}

impl Listing {
    fn add(&mut self, row: Row, name: &Path) -> Result<(), Failure> {
        if self.files == 0 {
            print("streams   blocks     compressed   uncompressed     ratio name\n")?;
        }
        self.files += 1;
        self.total.streams += row.streams;
        self.total.blocks += row.blocks;
        self.total.compressed += row.compressed;
        self.total.uncompressed += row.uncompressed;
        row.print(name)
    }

    pub fn finish(&self) -> Result<(), Failure> {
        if self.files > 1 { self.total.print(Path::new("(totals)")) } else { Ok(()) }
    }
}

/// The format stores no lengths, so the file is decoded unless it has an index that can be trusted.
pub fn run(job: &Job, input: &Input, listing: &mut Listing) -> Result<Status, Failure> {
    let index = if job.options.checks_every_block { None } else { job.load_index(input)? };
    let index =
        index.filter(|index| input.is_seekable() && index_file::is_trusted(index, &input.file));
    let (row, outcome) = match index {
        Some(index) => count_by_index(job, input, index),
        None => count_by_decoding(job, input),
    }?;
    listing.add(
        Row { compressed: outcome.bytes_in, uncompressed: outcome.bytes_out, ..row },
        input.name,
    )?;
    Ok(job.conclude(input.name, &outcome))
}

fn count_by_decoding(job: &Job, input: &Input) -> Result<(Row, Outcome), Failure> {
    let mut row = Row::default();
    let outcome = job.inspect(input, |item| {
        row.streams += u64::from(matches!(item, Decoded::StreamEnd { .. }));
        row.blocks += u64::from(matches!(item, Decoded::Block(_)));
        Ok(())
    })?;
    Ok((row, outcome))
}

/// Reads nothing of the file but what follows its last stream.
fn count_by_index(job: &Job, input: &Input, index: Index) -> Result<(Row, Outcome), Failure> {
    let mut reader = seeking::open(job, input, Some(index)).map_err(Failure::of_read)?;
    let found = reader.ending().and_then(|ending| {
        let index = reader.index()?;
        let row = Row {
            streams: index.stream_count() as u64,
            blocks: index.block_count() as u64,
            ..Row::default()
        };
        Ok(Outcome::of_index(index, ending, job.options).map(|outcome| (row, outcome)))
    });
    found.map_err(|error| seeking::failure(error, &reader))?
}
