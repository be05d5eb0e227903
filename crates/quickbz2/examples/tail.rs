//! Writes a bzip2 file's output from a given byte on, by way of `FILE.bzi` if that is there.
//!
//! Usage: `tail FILE START THREADS`, where 0 threads means every CPU.

use quickbz2::Options;
use quickbz2::seek::{SeekableDecoder, index_file};
use std::error::Error;
use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [path, start, threads] = &arguments[..] else {
        return Err("usage: tail FILE START THREADS".into());
    };
    let options = Options::new().threads(threads.parse()?);
    let file = File::open(path)?;
    let mut reader = SeekableDecoder::with_options(&file, options)?;
    if let Some(index) = index_file::find(path.as_ref(), usize::MAX)? {
        reader.set_index_for(index, &file)?;
    }
    reader.seek(SeekFrom::Start(start.parse()?))?;
    let mut output = BufWriter::with_capacity(1 << 17, io::stdout().lock());
    io::copy(&mut reader, &mut output)?;
    Ok(output.flush()?)
}
