//! How many threads, how much memory and which instructions the codec may use.

use std::env;

use crate::args::options::{Mode, ProgramOptions};

const MEGABYTE: usize = 1_000_000;
/// The input buffer is large enough that system calls are few, and small enough to stay in the
/// cache.
const BUFFER_LEN: usize = 256 << 10;
/// What the program needs apart from the codec and its input buffer: its code, stacks and output.
const OWN_MEMORY: usize = 2_650_000;
/// Under an `-m` of up to this many megabytes, the input buffer shrinks to an eighth.
const TIGHT_CAP: usize = 16;
/// The bounds of the "tar window", the memory in which `--recover=tar` holds members back.
const MIN_TAR_WINDOW: usize = 2 * MEGABYTE;
const MAX_TAR_WINDOW: usize = 64 * MEGABYTE;
/// The least that `-m` sets aside for an index that is being built: enough for a gigabyte at level
/// 9.
const MIN_INDEX_MEMORY: usize = 50_000;

#[derive(Clone, Copy)]
pub struct Resources {
    pub codec: quickbz2::Options,
    /// The bytes that `-m` leaves once the program's own needs are met.
    pub memory: Option<usize>,
    /// The bytes that the tar window and the coding of small files keep within: the lesser of
    /// `memory` and the default share of the cgroup's limit.
    pub budget: Option<usize>,
    /// The most bytes that coding one file on one thread takes.
    pub memory_for_one: usize,
    pub buffer_len: usize,
    pub tar_window: usize,
    /// The most that an index may take while it is built.
    pub index_memory: usize,
}

/// Reads `QUICKBZ2_THREADS` as the C library does: a senseless value means one thread.
fn threads_from_variable() -> Option<usize> {
    let value = env::var_os("QUICKBZ2_THREADS").filter(|value| !value.is_empty())?;
    Some(value.to_str().and_then(quickbz2::parse_threads).unwrap_or(1))
}

impl Resources {
    /// Fails if `-m` allows less than the work needs on one thread.
    pub fn new(options: &ProgramOptions) -> Result<Self, String> {
        let asked = options.threads.or(options.small.then_some(1)).or_else(threads_from_variable);
        let threads = asked.unwrap_or(0);
        let is_tight = options.megabytes.is_some_and(|megabytes| megabytes <= TIGHT_CAP);
        let buffer_len = if is_tight { BUFFER_LEN / 8 } else { BUFFER_LEN };
        let own_memory = OWN_MEMORY + buffer_len;
        let cpu = env::var("QUICKBZ2_CPU").unwrap_or_default();
        let codec = quickbz2::Options::new().threads(threads).small(options.small).cpu_limit(&cpu);

        // Compressing holds one compressed block beside the encoder, at most 2% longer than the
        // block size. Indexing the output of `--extreme` takes a decoder as well.
        let copy = if options.mode == Mode::Compress {
            let is_decoded = options.indexes_dense_output();
            102_000 * options.level.level() as usize
                + if is_decoded { quickbz2::Options::new().decoder_memory() } else { 0 }
        } else {
            0
        };
        let memory =
            options.megabytes.map(|it| it.saturating_mul(MEGABYTE).saturating_sub(own_memory));
        // Reading the cgroup's files would be wasted on a single file that needs no tar window.
        let follows_cgroup = threads == 0 && (options.files.len() > 1 || options.repairs_tar);
        let share = follows_cgroup.then(quickbz2::default_memory_share).flatten();
        let budget = memory.into_iter().chain(share).min();
        // The tar window takes half of the memory that a one-thread salvage leaves free.
        let spare = budget.unwrap_or(usize::MAX).saturating_sub(codec.threads(1).salvage_memory());
        let tar_window =
            if options.repairs_tar { (spare / 2).clamp(MIN_TAR_WINDOW, MAX_TAR_WINDOW) } else { 0 };
        let codec_memory = |codec: quickbz2::Options| match options.mode {
            Mode::Compress => codec.encoder_memory(options.level),
            Mode::Range => codec.seeking_memory(),
            Mode::Decompress | Mode::Test | Mode::List | Mode::Index => codec.decoder_memory(),
            Mode::Recover => codec.salvage_memory(),
        };
        // An index's final size is unknown, so it gets half of the memory that one thread leaves
        // free.
        let index_share = memory.filter(|_| options.writes_index).map_or(0, |memory| {
            (memory.saturating_sub(copy + codec_memory(codec.threads(1))) / 2).max(MIN_INDEX_MEMORY)
        });
        let beside = copy + tar_window + index_share;
        let codec =
            memory.map_or(codec, |memory| codec.memory_limit(memory.saturating_sub(beside)));
        let memory_for_one = beside + codec_memory(codec.threads(1));
        if let Some(megabytes) = options.megabytes.filter(|_| memory < Some(memory_for_one)) {
            let least = (memory_for_one + own_memory).div_ceil(MEGABYTE);
            return Err(format!("-m {megabytes} is too little: this needs {least} MB"));
        }
        let index_memory =
            memory.map_or(usize::MAX, |memory| memory.saturating_sub(copy + codec_memory(codec)));
        Ok(Self { codec, memory, budget, buffer_len, memory_for_one, tar_window, index_memory })
    }

    /// The most memory that a loaded index may take: all that `-m` leaves beside the smallest
    /// seeking reader.
    pub fn most_index_memory(&self) -> usize {
        let reader = self.codec.threads(1).small(true).seeking_memory();
        self.memory.map_or(usize::MAX, |memory| memory.saturating_sub(reader))
    }

    /// The settings for a seeking reader whose index takes `loaded` bytes, and the size to which
    /// that index may grow.
    pub fn for_seeking(&self, loaded: usize) -> (quickbz2::Options, usize) {
        let Some(memory) = self.memory else { return (self.codec, usize::MAX) };
        let room_to_grow = self.most_index_memory().saturating_sub(loaded) / 8;
        let codec = self.codec.memory_limit(memory.saturating_sub(loaded + room_to_grow));
        (codec, memory.saturating_sub(codec.seeking_memory()))
    }
}
