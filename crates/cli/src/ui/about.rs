//! The answers to `--help` and `--version`.

use std::io::{self, Write};

use crate::args::flags;
use crate::args::program::Program;
use crate::system;
use crate::ui::report::Status;

const OURS: &str = concat!("quickbz2 ", env!("CARGO_PKG_VERSION"));

/// What stock's program prints first when it runs on our library. Build scripts pick the version
/// from this line by its position.
fn stock_first_line() -> String {
    format!("bzip2, a block-sorting file compressor.  Version 1.0.8, 13-Jul-2019, {OURS}.")
}

pub fn help(program: &Program) -> String {
    let help = flags::help(program);
    if program.has_own_name() { help } else { format!("{}\n\n{help}", stock_first_line()) }
}

pub fn version(program: &Program) -> String {
    let license = concat!("License: ", env!("CARGO_PKG_LICENSE"), ". There is no warranty.");
    if program.has_own_name() {
        format!("{OURS}, compatible with bzip2 1.0.8\n{license}\n")
    } else {
        format!("{}\n{license}\n", stock_first_line())
    }
}

/// Prints `text` to standard output. Under stock's names it goes to standard error, where scripts
/// look for it.
pub fn answer(program: &Program, text: &str) -> Status {
    let written = if program.has_own_name() {
        system::stdout().write_all(text.as_bytes())
    } else {
        io::stderr().write_all(text.as_bytes())
    };
    if written.is_ok() { Status::Success } else { Status::Trouble }
}
