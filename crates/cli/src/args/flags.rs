//! Every flag, in one table that serves both the parser and `--help`. A test checks that the man
//! page and the completions name whatever `--help` does.

use crate::args::options::{Mode, SyncPolicy};
use crate::args::program::Program;

#[derive(Clone, Copy, PartialEq)]
pub enum Effect {
    Mode(Mode),
    RecoverTar,
    Index,
    Stdout,
    Keep,
    Force,
    Sync(SyncPolicy),
    Quiet,
    Verbose,
    Small,
    /// One of `-1` to `-9`. The digit is the level.
    Level,
    Fast,
    Best,
    Extreme,
    Threads,
    Memory,
    IgnoreGarbage,
    Help,
    Version,
    /// pbzip2's `-l`. It has no effect, but whoever gives it may have meant `--list`.
    LoadAverage,
    /// Another option of lbzip2 or pbzip2, which has no effect here.
    Foreign,
    Nothing,
}

/// The value that a flag takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Takes {
    Nothing,
    Number,
    /// A number, if it is part of the same word.
    OptionalNumber,
    /// A file name, if it follows an `=`.
    OptionalPath,
    /// `START:LENGTH` or `START:`.
    Range,
}

pub struct Flag {
    /// The flag's spellings, separated by spaces.
    names: &'static str,
    pub takes: Takes,
    pub effect: Effect,
    help: &'static str,
}

const fn switch(names: &'static str, effect: Effect, help: &'static str) -> Flag {
    Flag { names, takes: Takes::Nothing, effect, help }
}

const fn setting(names: &'static str, effect: Effect, help: &'static str) -> Flag {
    Flag { names, takes: Takes::Number, effect, help }
}

const FLAGS: &[Flag] = &[
    switch("-z --compress", Effect::Mode(Mode::Compress), "compress FILE to FILE.bz2"),
    switch("-d --decompress", Effect::Mode(Mode::Decompress), "decompress FILE.bz2 to FILE"),
    switch("-t --test", Effect::Mode(Mode::Test), "check compressed files, and write nothing"),
    switch("--recover", Effect::Mode(Mode::Recover), "decompress a damaged file's valid blocks"),
    switch("--recover=tar", Effect::RecoverTar, "likewise, and repair the tar archive in it"),
    switch("--list", Effect::Mode(Mode::List), "show each file's streams, blocks, sizes and ratio"),
    Flag {
        takes: Takes::OptionalPath,
        ..switch("--index", Effect::Index, "write FILE.bzi for seeking; with -z, while compressing")
    },
    Flag {
        takes: Takes::Range,
        ..switch(
            "--range",
            Effect::Mode(Mode::Range),
            "write those uncompressed bytes; may be repeated",
        )
    },
    switch("-c --stdout", Effect::Stdout, "write to standard output, and keep the input"),
    switch("-k --keep", Effect::Keep, "keep the input"),
    switch("-f --force", Effect::Force, "replace outputs, accept links, copy plain input"),
    switch(
        "--no-sync",
        Effect::Sync(SyncPolicy::Never),
        "do not wait for the disk before removing a file",
    ),
    switch(
        "--synchronous",
        Effect::Sync(SyncPolicy::Always),
        "wait for the disk even if nothing is removed",
    ),
    switch("-1 -2 -3 -4 -5 -6 -7 -8 -9", Effect::Level, "block size, in 100 kB (default 9)"),
    switch("--fast", Effect::Fast, "the same as -1"),
    switch("--best", Effect::Best, "the same as -9"),
    switch(
        "--extreme",
        Effect::Extreme,
        "compress many times as slowly, for a slightly smaller file",
    ),
    setting(
        "-n -p -T --threads",
        Effect::Threads,
        "use N threads (default, 0 or auto: every usable CPU)",
    ),
    setting("-m", Effect::Memory, "use at most N MB of memory, by using fewer threads"),
    switch("-s --small", Effect::Small, "save memory: one thread, and level 2 at most"),
    setting(
        "--ignore-trailing-garbage",
        Effect::IgnoreGarbage,
        "0: other data after the last stream is an error",
    ),
    switch("-q --quiet", Effect::Quiet, "show no warnings and no progress bar"),
    switch("-v --verbose", Effect::Verbose, "report on each file; twice, on each block"),
    switch("-h --help", Effect::Help, "show this text"),
    switch("-V --version -L --license", Effect::Version, "show the version and the license"),
    switch(
        "--repetitive-fast --repetitive-best --exponential",
        Effect::Nothing,
        "no effect; accepted for bzip2's sake",
    ),
    switch(
        "-u --sequential --loadavg -r --read",
        Effect::Foreign,
        "no effect; accepted for lbzip2's and pbzip2's sake",
    ),
    Flag { takes: Takes::OptionalNumber, ..switch("-b -S", Effect::Foreign, "likewise") },
    switch("-l", Effect::LoadAverage, "likewise"),
];

pub fn find(name: &str) -> Option<&'static Flag> {
    FLAGS.iter().find(|flag| flag.names.split(' ').any(|known| known == name))
}

impl Flag {
    /// Whether the program accepts this flag under the name that it was called by. Under stock's
    /// names, such as `bzip2`, the options of lbzip2 and pbzip2 are refused, as stock refuses them.
    /// Whoever gives `-r` or `-S .x` there expects gzip's meaning, and must not lose the file.
    pub fn is_taken_by(&self, program: &Program) -> bool {
        match self.effect {
            Effect::LoadAverage => program.has_own_name() || program.is_pbzip2(),
            Effect::Foreign => program.has_own_name() || program.is_pbzip2() || program.is_lbzip2(),
            _ => true,
        }
    }

    fn usage(&self) -> String {
        let spell = |name: &str| match self.takes {
            Takes::Nothing => name.to_owned(),
            Takes::Range => format!("{name} START:[LENGTH]"),
            Takes::OptionalPath => format!("{name}[=INDEX]"),
            Takes::OptionalNumber => format!("{name}[N]"),
            Takes::Number if name.starts_with("--") => format!("{name}=N"),
            Takes::Number => format!("{name} N"),
        };
        self.names.split(' ').map(spell).collect::<Vec<_>>().join(", ")
    }
}

pub fn help(program: &Program) -> String {
    const COLUMN: usize = 20;
    let mut text = format!(
        "Usage: {program} [OPTION]... [FILE]...\n\
         Compress or decompress files in the bzip2 format, in place, on every CPU.\n\
         With no FILE, read standard input and write standard output.\n\n"
    );
    for flag in FLAGS.iter().filter(|flag| flag.is_taken_by(program)) {
        let mut usage = flag.usage();
        if usage.len() >= COLUMN {
            text += &format!("  {usage}\n");
            usage.clear();
        }
        text += &format!("  {usage:COLUMN$}{}\n", flag.help);
    }
    text + "\n--index=INDEX names the index to write, or for --range and --list to use.\n\
            Sizes take k, M, G and T. Without a LENGTH, a range runs to the end.\n\
            Called as bunzip2 it decompresses, and as bzcat it does so to standard output.\n\
            The words in the variables BZIP2 and BZIP count as the first arguments.\n\
            Without an option for them, the variable QUICKBZ2_THREADS sets the threads.\n\
            Exit status: 0 for success, 1 for trouble with a file or an option, 2 for damage.\n"
}
