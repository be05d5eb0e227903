//! `--list`: a row of counts and sizes for each file.

use std::path::Path;

use quickbz2::pipeline::Decoded;

use super::job::Job;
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
    let mut sink = Sink::new(Some(stdout));
    sink.write(line.as_bytes()).and_then(|()| sink.flush())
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

/// The format stores no length, so this decodes the file.
pub fn run(job: &mut Job, input: &Input, listing: &mut Listing) -> Result<Status, Failure> {
    let mut row = Row::default();
    let outcome = job.inspect(input, |item| {
        row.streams += u64::from(matches!(item, Decoded::StreamEnd { .. }));
        row.blocks += u64::from(matches!(item, Decoded::Block(_)));
        Ok(())
    })?;
    let row = Row { compressed: outcome.bytes_in, uncompressed: outcome.bytes_out, ..row };
    listing.add(row, input.name)?;
    Ok(job.conclude(input.name, &outcome))
}
