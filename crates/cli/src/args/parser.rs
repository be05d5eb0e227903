//! Reads the command line by stock's rules, odd as some are: flags and files come in any order,
//! long flags take effect after all short ones, and a lone `-` means nothing.

use std::env;
use std::ffi::{OsStr, OsString};
use std::ops::Range;
use std::path::PathBuf;

use lexopt::{Arg, Parser};
use quickbz2::Compression;

use crate::args::flags::{self, Effect, Flag, Takes};
use crate::args::options::{Mode, ProgramOptions, SyncPolicy};
use crate::args::program::Program;
use crate::args::sizes;

pub enum Request {
    Work(ProgramOptions),
    Help,
    Version,
}

/// One flag as it was given.
struct Given {
    effect: Effect,
    /// The flag's number, or for a level the flag's own digit.
    number: usize,
    range: Option<Range<u64>>,
    path: Option<PathBuf>,
    /// The short flags that follow the number in the same word, as in pbzip2's `-p4kv`.
    more_letters: String,
}

impl Given {
    fn new(effect: Effect, number: usize) -> Self {
        Self { effect, number, range: None, path: None, more_letters: String::new() }
    }
}

/// The command line, sorted by kind. A mistake stays in order among the flags, because a `--help`
/// before it shows the help instead of the error.
#[derive(Default)]
struct Words {
    short_flags: Vec<Result<Given, String>>,
    long_flags: Vec<Result<Given, String>>,
    files: Vec<PathBuf>,
}

pub fn parse(
    program: &Program,
    arguments: impl Iterator<Item = OsString>,
) -> Result<Request, String> {
    let mut all = ["BZIP2", "BZIP"].into_iter().flat_map(words_of_variable).chain(arguments);
    let mut words = Words::default();
    words.read(program, Parser::from_args(all.by_ref().take_while(|word| word != "--")));
    words.files.extend(all.filter(|word| word != "--").map(PathBuf::from));

    let decompresses = program.is_bunzip2() || program.is_bzcat();
    let mut options = ProgramOptions {
        mode: if decompresses { Mode::Decompress } else { Mode::Compress },
        repairs_tar: false,
        ranges: Vec::new(),
        writes_index: false,
        checks_every_block: false,
        index_path: None,
        has_l: false,
        level: Compression::best(),
        to_stdout: program.is_bzcat() && !words.files.is_empty(),
        keep: false,
        force: false,
        sync: SyncPolicy::BeforeRemoval,
        quiet: false,
        verbosity: 0,
        small: false,
        ignore_garbage: true,
        threads: None,
        megabytes: None,
        files: words.files,
    };
    let (mut level, mut is_dense, mut given_mode) = (9, false, None);
    for given in words.short_flags.into_iter().chain(words.long_flags) {
        let Given { effect, number, range, path, .. } = given?;
        options.ranges.extend(range);
        options.checks_every_block |= effect == Effect::Mode(Mode::Test);
        options.index_path = path.or(options.index_path);
        match effect {
            // A later `-z` or `-d` is ignored, so that `--list` or `--range` never replaces a file.
            Effect::Mode(Mode::Compress | Mode::Decompress)
                if matches!(given_mode, Some(Mode::List | Mode::Range)) => {}
            Effect::Mode(mode) => (given_mode, options.repairs_tar) = (Some(mode), false),
            Effect::RecoverTar => (given_mode, options.repairs_tar) = (Some(Mode::Recover), true),
            Effect::Index => options.writes_index = true,
            Effect::Stdout => options.to_stdout = true,
            Effect::Keep => options.keep = true,
            Effect::Force => options.force = true,
            Effect::Sync(policy) => options.sync = policy,
            Effect::Quiet => options.quiet = true,
            Effect::Verbose => options.verbosity += 1,
            Effect::Small => options.small = true,
            Effect::Level => level = number as u32,
            Effect::Fast => level = 1,
            Effect::Best => level = 9,
            Effect::Extreme => is_dense = true,
            Effect::Threads => options.threads = Some(number),
            Effect::Memory => options.megabytes = Some(number),
            Effect::IgnoreGarbage => options.ignore_garbage = number == 1,
            Effect::Help => return Ok(Request::Help),
            Effect::Version => return Ok(Request::Version),
            Effect::LoadAverage => options.has_l = true,
            Effect::Foreign | Effect::Nothing => {}
        }
    }
    options.mode = given_mode.unwrap_or(options.mode);
    if options.mode == Mode::Test && options.to_stdout {
        return Err("-c and -t cannot be used together".into());
    }
    if options.mode == Mode::Range && options.files.len() > 1 {
        return Err("--range takes one file".into());
    }
    options.to_stdout |=
        options.files.is_empty() || matches!(options.mode, Mode::List | Mode::Range);
    if options.writes_index {
        settle_index(&mut options, given_mode)?;
    }
    let level = if options.small { level.min(2) } else { level };
    let level = Compression::new(level);
    options.level = if is_dense { level.dense() } else { level };
    Ok(Request::Work(options))
}

/// Decides what `--index` means beside the mode that was given. By itself it is a mode.
fn settle_index(options: &mut ProgramOptions, given_mode: Option<Mode>) -> Result<(), String> {
    let is_named = options.index_path.is_some();
    if is_named && options.files.len() > 1 {
        return Err("--index=FILE names the index of one file".into());
    }
    match given_mode {
        None | Some(Mode::Test) => options.mode = Mode::Index,
        Some(Mode::Compress) if is_named || !options.to_stdout => {}
        Some(Mode::Decompress) if is_named => {}
        Some(Mode::List | Mode::Range) if is_named => options.writes_index = false,
        Some(Mode::Recover) => return Err("--index and --recover cannot be used together".into()),
        Some(_) => return Err("--index needs a name here, as in --index=FILE".into()),
    }
    Ok(())
}

/// Splits an environment variable at the white space of the C locale. As in stock, there is no
/// quoting.
fn words_of_variable(name: &str) -> Vec<OsString> {
    let value = env::var_os(name).unwrap_or_default();
    let words = value.as_encoded_bytes().split(|byte| matches!(byte, b' ' | b'\t'..=b'\r'));
    // SAFETY: the bytes are an `OsStr`'s, cut next to ASCII characters.
    let words = words.map(|word| unsafe { OsStr::from_encoded_bytes_unchecked(word) });
    words.filter(|word| !word.is_empty()).map(OsStr::to_owned).collect()
}

impl Words {
    fn read(&mut self, program: &Program, mut parser: Parser) {
        parser.set_short_equals(false);
        // `lexopt` fails only on a value that nobody took, and `take_flag` takes every value.
        while let Ok(Some(argument)) = parser.next() {
            match argument {
                Arg::Value(word) if word == "-" => {}
                Arg::Value(word) => self.files.push(word.into()),
                Arg::Long(name) => {
                    self.long_flags.push(take_flag(program, &format!("--{name}"), &mut parser));
                }
                Arg::Short(letter) => {
                    let given = take_flag(program, &format!("-{letter}"), &mut parser);
                    let more = given.as_ref().ok().map(|given| format!("-{}", given.more_letters));
                    self.short_flags.push(given);
                    self.read(program, Parser::from_args(more));
                }
            }
        }
    }
}

/// Looks up the flag `name`, and takes its value from `parser`.
fn take_flag(program: &Program, name: &str, parser: &mut Parser) -> Result<Given, String> {
    let flag = flags::find(name);
    let is_long = name.starts_with("--");
    let takes_value = flag.is_some_and(|flag| flag.takes != Takes::Nothing);
    let attached = if is_long || takes_value { parser.optional_value() } else { None };
    let flag = flag.filter(|flag| flag.is_taken_by(program)).ok_or_else(|| {
        let advice = if name == "-l" { "; --list shows what a file holds" } else { "" };
        format!("unknown option {name}{advice}")
    })?;
    let given = Given::new(flag.effect, name[1..].parse().unwrap_or(0));
    let may_cluster = !is_long && attached.is_some();
    let value = match (flag.takes, attached) {
        (Takes::Number | Takes::Range, None) => parser.value().unwrap_or_default(),
        (_, None) => return Ok(given),
        (_, Some(value)) => value,
    };
    let text = value.to_string_lossy();
    match flag.takes {
        Takes::Nothing if flag.effect == Effect::Mode(Mode::Recover) => {
            flags::find(&format!("{name}={text}"))
                .map(|flag| Given::new(flag.effect, 0))
                .ok_or_else(|| format!("{name} takes tar or no value, not '{text}'"))
        }
        Takes::Nothing => Err(format!("{name} takes no value")),
        Takes::OptionalPath if value.is_empty() => Err(format!("{name}= needs a file name")),
        Takes::OptionalPath => Ok(Given { path: Some(value.into()), ..given }),
        Takes::Range => sizes::parse_range(&text)
            .map(|range| Given { range: Some(range), ..given })
            .ok_or_else(|| {
                format!(
                    "{name} needs START:LENGTH or START: in bytes, such as 5G:64k, not '{text}'"
                )
            }),
        Takes::Number | Takes::OptionalNumber => with_number(flag, name, &text, may_cluster),
    }
}

/// Reads a flag's number. If `may_cluster`, other short flags may follow the digits.
fn with_number(flag: &Flag, name: &str, value: &str, may_cluster: bool) -> Result<Given, String> {
    let text = value.trim().trim_start_matches(['=', '+']);
    if let (Effect::Threads, Some(count)) = (flag.effect, quickbz2::parse_threads(text)) {
        return Ok(Given::new(flag.effect, count));
    }
    let letters = text.trim_start_matches(|letter: char| letter.is_ascii_digit());
    let digits = &text[..text.len() - letters.len()];
    let (allowed, wanted) = match flag.effect {
        Effect::Threads => (0..=usize::MAX, "a whole number of threads, or auto"),
        Effect::Memory => (1..=usize::MAX, "a whole number of megabytes, above 0"),
        Effect::IgnoreGarbage => (0..=1, "0 or 1"),
        _ => (0..=usize::MAX, "a whole number"),
    };
    let number = digits.parse().unwrap_or(usize::MAX);
    let is_flag = |letter| may_cluster && flags::find(&format!("-{letter}")).is_some();
    let has_number = !digits.is_empty() || flag.takes == Takes::OptionalNumber;
    let mut rest = letters.chars().filter(|letter| !letter.is_ascii_digit());
    if has_number && allowed.contains(&number) && rest.all(is_flag) {
        Ok(Given { more_letters: letters.to_owned(), ..Given::new(flag.effect, number) })
    } else if value.is_empty() {
        Err(format!("{name} needs {wanted}"))
    } else {
        Err(format!("{name} needs {wanted}, not '{value}'"))
    }
}
