//! How many threads, how much memory and which instructions the codec may use.

use std::env;

use quickbz2::internals::{
    Level, MAX_THREADS, Observer, Settings, Tier, decoder_memory, encoder_memory,
};

use crate::options::{Mode, Options};
use crate::report;

const MEGABYTE: usize = 1_000_000;
/// What the program needs apart from the codec: its code, stacks and buffers.
const OWN_MEMORY: usize = 3 * MEGABYTE;
/// The small decoder has 2.5 bytes for each byte of a block, and its tables.
const SMALL_DECODER_MEMORY: usize = Level::MAX.block_size() * 5 / 2 + MEGABYTE / 4;

#[derive(Clone, Copy)]
pub struct Resources {
    pub tier: Tier,
    pub small: bool,
    threads: usize,
    observer: Observer,
}

pub fn tier() -> Tier {
    Tier::best().capped(env::var_os("QUICKBZ2_CPU").unwrap_or_default().as_encoded_bytes())
}

/// The variable reads as it does in the library, where a senseless value means one thread.
fn threads_from_variable() -> Option<usize> {
    let value = env::var_os("QUICKBZ2_THREADS").filter(|value| !value.is_empty())?;
    let value = value.to_str().unwrap_or_default().trim();
    Some(if value.eq_ignore_ascii_case("auto") { 0 } else { value.parse().unwrap_or(1) })
}

impl Resources {
    /// Fails if `-m` allows less than the least that will do.
    pub fn new(options: &Options) -> Result<Self, String> {
        let asked = options.threads.or(options.small.then_some(1)).or_else(threads_from_variable);
        let mut threads = match asked {
            None | Some(0) => crate::system::usable_cpus(),
            Some(count) => count,
        }
        .min(MAX_THREADS);
        let mut small = options.small;

        if let Some(megabytes) = options.megabytes {
            let cap = megabytes.saturating_mul(MEGABYTE).saturating_sub(OWN_MEMORY);
            // Any later stream may have the largest blocks.
            let need = |threads| match options.mode {
                Mode::Compress => encoder_memory(options.level, options.encoding, threads),
                Mode::Decompress | Mode::Test => decoder_memory(Level::MAX, threads),
                Mode::Recover => decoder_memory(Level::MAX, 1) + crate::recover::WINDOW_MEMORY,
            };
            threads = (2..=threads).rfind(|&threads| need(threads) <= cap).unwrap_or(1);
            small |= need(1) > cap;
            let least = match options.mode {
                Mode::Decompress | Mode::Test => SMALL_DECODER_MEMORY,
                Mode::Compress | Mode::Recover => need(1),
            };
            if cap < least {
                let least = (least + OWN_MEMORY).div_ceil(MEGABYTE);
                return Err(format!("-m {megabytes} is too little: this needs {least} MB"));
            }
        }
        let observer = Observer((options.verbosity > 1).then_some(report::trace));
        Ok(Self { tier: tier(), small, threads, observer })
    }

    pub fn settings(self) -> Settings {
        let Self { tier, observer, threads, .. } = self;
        Settings { tier, observer, threads, ..Settings::default() }
    }
}
