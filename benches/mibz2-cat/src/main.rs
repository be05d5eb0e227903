//! Decodes standard input with mibz2's one-thread reader, as that crate has no program.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::fd::AsFd;

fn main() -> io::Result<()> {
    let mut decoder = mibz2::BzReader::new(io::stdin());
    // `Stdout` itself would search everything for line ends.
    let descriptor = io::stdout().as_fd().try_clone_to_owned()?;
    let mut output = BufWriter::with_capacity(128 * 1024, File::from(descriptor));
    io::copy(&mut decoder, &mut output)?;
    output.flush()
}
