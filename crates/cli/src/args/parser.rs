//! Reads the command line by stock's rules, odd as some are: flags and files come in any order,
//! long flags take effect after all short ones, and a lone `-` means nothing.

use std::env;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use lexopt::{Arg, Parser};
use quickbz2::Compression;

use crate::args::flags::{self, Effect, Number};
use crate::args::options::{Mode, Options, SyncPolicy};
use crate::args::program::Program;
use crate::args::sizes;

pub enum Request {
    Work(Options),
    Help,
    Version,
}

/// One flag as it was given, with its number, or what is wrong with it.
type Given = Result<(Effect, usize), String>;

#[derive(Default)]
struct Words {
    short_flags: Vec<Given>,
    long_flags: Vec<Given>,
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
    let mut options = Options {
        mode: if decompresses { Mode::Decompress } else { Mode::Compress },
        repairs_tar: false,
        indexes: false,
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
        let (effect, number) = given?;
        match effect {
            // Whoever asks to look at a file must not find it replaced.
            Effect::Mode(Mode::Compress | Mode::Decompress)
                if matches!(given_mode, Some(Mode::List | Mode::Range(..))) => {}
            Effect::Mode(mode) => (given_mode, options.repairs_tar) = (Some(mode), false),
            Effect::RecoverTar => (given_mode, options.repairs_tar) = (Some(Mode::Recover), true),
            Effect::Index => options.indexes = true,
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
    if matches!(options.mode, Mode::Range(..)) && options.files.len() > 1 {
        return Err("--range takes one file".into());
    }
    options.to_stdout |=
        options.files.is_empty() || matches!(options.mode, Mode::List | Mode::Range(..));
    if options.indexes {
        options.settle_index(given_mode)?;
    }
    let level = if options.small { level.min(2) } else { level };
    let level = Compression::new(level);
    options.level = if is_dense { level.dense() } else { level };
    Ok(Request::Work(options))
}

/// Splits at the white space of the C locale. There is no quoting.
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
        // The parser fails only on a value that nobody took, and `take_flag` takes them all.
        while let Ok(Some(argument)) = parser.next() {
            match argument {
                Arg::Value(word) if word == "-" => {}
                Arg::Value(word) => self.files.push(word.into()),
                Arg::Long(name) => {
                    let given = take_flag(program, &format!("--{name}"), &mut parser);
                    self.long_flags.push(given.map(|(given, _)| given));
                }
                Arg::Short(letter) => {
                    match take_flag(program, &format!("-{letter}"), &mut parser) {
                        Ok((given, more_letters)) => {
                            self.short_flags.push(Ok(given));
                            self.read(program, Parser::from_args([format!("-{more_letters}")]));
                        }
                        Err(mistake) => self.short_flags.push(Err(mistake)),
                    }
                }
            }
        }
    }
}

/// Gives a flag with its number, and the flags that follow that number, as in pbzip2's `-p4kv`.
fn take_flag(
    program: &Program,
    name: &str,
    parser: &mut Parser,
) -> Result<((Effect, usize), String), String> {
    let flag = flags::find(name);
    let is_long = name.starts_with("--");
    let takes_number = flag.is_some_and(|flag| flag.number != Number::None);
    let attached = if is_long || takes_number { parser.optional_value() } else { None };
    let flag = flag.filter(|flag| flag.is_taken_by(program)).ok_or_else(|| {
        let advice = if name == "-l" { "; --list shows what a file holds" } else { "" };
        format!("unknown option {name}{advice}")
    })?;
    let may_cluster = !is_long && attached.is_some();
    let value = match (flag.number, attached) {
        (Number::None, Some(value)) if flag.effect == Effect::Mode(Mode::Recover) => {
            let value = value.to_string_lossy();
            let flag = flags::find(&format!("{name}={value}"));
            let flag =
                flag.ok_or_else(|| format!("{name} takes tar or no value, not '{value}'"))?;
            return Ok(((flag.effect, 0), String::new()));
        }
        (Number::None, Some(_)) => return Err(format!("{name} takes no value")),
        (Number::None | Number::Optional, None) => {
            return Ok(((flag.effect, name[1..].parse().unwrap_or(0)), String::new()));
        }
        (_, Some(value)) => value,
        (Number::Required | Number::Range, None) => parser.value().unwrap_or_default(),
    };

    let value = value.to_string_lossy();
    if flag.number == Number::Range {
        let mistake =
            || format!("{name} needs START:LENGTH in bytes, such as 5G:64k, not '{value}'");
        let (start, end) = sizes::parse_range(&value).ok_or_else(mistake)?;
        return Ok(((Effect::Mode(Mode::Range(start, end)), 0), String::new()));
    }
    let text = value.trim().trim_start_matches(['=', '+']);
    if let (Effect::Threads, Some(count)) = (flag.effect, quickbz2::parse_threads(text)) {
        return Ok(((flag.effect, count), String::new()));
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
    let has_number = !digits.is_empty() || flag.number == Number::Optional;
    let mut rest = letters.chars().filter(|letter| !letter.is_ascii_digit());
    if has_number && allowed.contains(&number) && rest.all(is_flag) {
        Ok(((flag.effect, number), letters.to_owned()))
    } else if value.is_empty() {
        Err(format!("{name} needs {wanted}"))
    } else {
        Err(format!("{name} needs {wanted}, not '{value}'"))
    }
}
