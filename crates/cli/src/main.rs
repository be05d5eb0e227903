//! The `quickbz2` program. It stands in for `bzip2`, `bunzip2`, `bzcat` and `bzip2recover`.
//!
//! `options` reads the command line, and `job` takes each file through `transfer` or `recover`
//! to a `destination`, while `small_files` codes the next ones. Only `removal` removes files. `split` is `bzip2recover`. Whatever differs
//! between systems is in `system`.

// On Unix the entry point is in `system`, which says why.
#![cfg_attr(all(unix, not(test)), no_main)]

mod destination;
mod flags;
mod job;
mod names;
mod options;
mod progress;
mod recover;
mod removal;
mod report;
mod resources;
mod sizes;
mod small_files;
mod split;
mod stream;
mod system;
mod tar_repair;
mod threads;
mod trace;
mod transfer;
mod window;

use std::ffi::OsString;
use std::io::{self, Write};

use names::Program;
use options::Request;
use report::{Report, Status};

#[cfg(windows)]
fn main() -> std::process::ExitCode {
    (run(system::start()) as u8).into()
}

fn run(arguments: Vec<OsString>) -> Status {
    let mut arguments = arguments.into_iter();
    let program = Program::called(&arguments.next().unwrap_or_default());
    let report = &Report::new(&program);
    if program.is_bzip2recover() {
        return split::run(report, arguments.collect());
    }
    match options::parse(&program, arguments) {
        Ok(Request::Work(options)) => job::run_all(report, &options),
        Ok(Request::Help) => answer(&program, &help(&program)),
        Ok(Request::Version) => answer(&program, &version(&program)),
        Err(mistake) => {
            report.say(format_args!("{mistake}\nTry '{program} --help'."));
            Status::Trouble
        }
    }
}

const OURS: &str = concat!("quickbz2 ", env!("CARGO_PKG_VERSION"));

/// What stock's program prints first when it runs on our library. Build scripts pick the version
/// from this line by its position.
fn stock_first_line() -> String {
    format!("bzip2, a block-sorting file compressor.  Version 1.0.8, 13-Jul-2019, {OURS}.")
}

fn help(program: &Program) -> String {
    let help = flags::help(program);
    if program.has_own_name() { help } else { format!("{}\n\n{help}", stock_first_line()) }
}

fn version(program: &Program) -> String {
    let license = concat!("License: ", env!("CARGO_PKG_LICENSE"), ". There is no warranty.");
    if program.has_own_name() {
        format!("{OURS}, compatible with bzip2 1.0.8\n{license}\n")
    } else {
        format!("{}\n{license}\n", stock_first_line())
    }
}

/// Scripts that call us by stock's names look for the answer on standard error.
fn answer(program: &Program, text: &str) -> Status {
    let written = if program.has_own_name() {
        system::stdout().write_all(text.as_bytes())
    } else {
        io::stderr().write_all(text.as_bytes())
    };
    if written.is_ok() { Status::Success } else { Status::Trouble }
}
