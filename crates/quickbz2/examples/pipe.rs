//! Compresses or decompresses standard input to standard output.
//!
//! Usage: `pipe compress|decompress THREADS`, where 0 threads means every CPU.

use quickbz2::{Compression, bufread, write};
use std::io::{self, BufReader, BufWriter, Write};
use std::process::ExitCode;

const BUFFER_SIZE: usize = 1 << 17;

fn pipe(arguments: &[String]) -> io::Result<()> {
    let usage = || io::Error::other("usage: pipe compress|decompress THREADS");
    let [direction, threads] = arguments else { return Err(usage()) };
    let threads = threads.parse().map_err(|_| usage())?;
    let mut input = BufReader::with_capacity(BUFFER_SIZE, io::stdin().lock());
    let mut output = BufWriter::with_capacity(BUFFER_SIZE, io::stdout().lock());
    match direction.as_str() {
        "compress" => {
            let encoder = write::BzEncoder::new(&mut output, Compression::best());
            let mut encoder = encoder.with_threads(threads);
            io::copy(&mut input, &mut encoder)?;
            encoder.finish()?;
        }
        "decompress" => {
            // Nothing here answers the source, so output may as well lag behind a pipe.
            let decoder = bufread::MultiBzDecoder::new(input).with_threads(threads);
            io::copy(&mut decoder.with_read_ahead(), &mut output)?;
        }
        _ => return Err(usage()),
    }
    output.flush()
}

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let Err(error) = pipe(&arguments) else { return ExitCode::SUCCESS };
    eprintln!("pipe: {error}");
    ExitCode::FAILURE
}
