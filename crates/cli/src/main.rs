//! The `quickbz2` program. It stands in for `bzip2`, `bunzip2`, `bzcat` and `bzip2recover`.
//!
//! `args` reads the command line, `modes` does the work that it asks for, `files` opens, creates
//! and removes files, and `ui` talks to the user. Whatever differs between systems is in `system`.

// On Unix the entry point is `main` in `system/unix.rs`, which says why Rust's own will not do.
#![cfg_attr(all(unix, not(test)), no_main)]

mod args;
mod files;
mod modes;
mod system;
mod ui;

use std::ffi::OsString;

use args::parser::{self, Request};
use args::program::Program;
use modes::{batch, bzip2recover};
use ui::about::{answer, help, version};
use ui::report::{Report, Status};

#[cfg(windows)]
fn main() -> std::process::ExitCode {
    (run(system::start()) as u8).into()
}

fn run(arguments: Vec<OsString>) -> Status {
    let mut arguments = arguments.into_iter();
    let program = Program::called(&arguments.next().unwrap_or_default());
    let report = &Report::new(&program);
    if program.is_bzip2recover() {
        return bzip2recover::run(report, arguments.collect());
    }
    match parser::parse(&program, arguments) {
        Ok(Request::Work(options)) => batch::run(report, &options),
        Ok(Request::Help) => answer(&program, &help(&program)),
        Ok(Request::Version) => answer(&program, &version(&program)),
        Err(mistake) => {
            report.say(format_args!("{mistake}\nTry '{program} --help'."));
            Status::Trouble
        }
    }
}
