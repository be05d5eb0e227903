//! How many threads, how much memory and which instructions a pipeline may use.

use crate::{Compression, Native, OutOfMemory};
use quickbz2_core::blocks::Salvage;
use quickbz2_core::pipeline::{Decoder, Encoder};
use quickbz2_core::{Heap, Level, MAX_THREADS, Settings, Tier};

/// Reads a [thread count](crate#threads) as people type it: digits, or `auto` for 0. Any other text
/// gives `None`.
pub fn parse_threads(text: &str) -> Option<usize> {
    quickbz2_core::parse_threads(text.as_bytes())
}

/// Resolves a caller's thread count, in which 0 stands for every usable CPU.
pub(crate) fn thread_count(threads: usize) -> usize {
    #[cfg(feature = "std")]
    if threads == 0 {
        return crate::process_limits::default_threads().min(MAX_THREADS);
    }
    threads.clamp(1, MAX_THREADS)
}

/// Settings for one thread and the best instructions that the CPU has.
pub(crate) fn settings() -> Settings {
    let settings = Settings { heap: crate::huge_pages::heap(), ..Settings::default() };
    // On ARM only the operating system knows the CPU's features, and the core cannot ask it.
    #[cfg(all(feature = "std", target_arch = "aarch64", target_endian = "little"))]
    if std::arch::is_aarch64_feature_detected!("neon")
        && std::arch::is_aarch64_feature_detected!("crc")
    {
        // SAFETY: these are that tier's instructions.
        let tier = unsafe { Tier::assume(quickbz2_core::Instructions::Neon) };
        return Settings { tier, ..settings };
    }
    settings
}

/// What a [pipeline](crate::pipeline) may use. None of this changes its output.
///
/// ```
/// let options = quickbz2::Options::new().threads(8).memory_limit(50_000_000);
/// assert!(options.decoder_memory() <= 50_000_000);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Options {
    threads: usize,
    memory_limit: usize,
    small: bool,
    tier: Tier,
}

/// The settings that keep to a memory limit or, if none do, those that take the least memory.
pub(crate) struct MemoryPlan {
    pub settings: Settings,
    pub small: bool,
    memory: usize,
    memory_limit: usize,
}

impl MemoryPlan {
    pub fn checked(self) -> Result<Self, OutOfMemory> {
        if self.memory <= self.memory_limit { Ok(self) } else { Err(OutOfMemory) }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl Options {
    /// One thread, and no limit.
    pub fn new() -> Self {
        Self { threads: 1, memory_limit: usize::MAX, small: false, tier: settings().tier }
    }

    /// Sets the [thread count](crate#threads).
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: thread_count(threads), ..self }
    }

    /// Limits memory to this many bytes, by using fewer threads and then the [small](Self::small)
    /// decoder. Blocks that the caller keeps, and the stacks of threads, do not count.
    #[must_use]
    pub fn memory_limit(self, memory_limit: usize) -> Self {
        Self { memory_limit, ..self }
    }

    /// Decodes on the calling thread, in less than half the memory and several times the time.
    #[must_use]
    pub fn small(self, small: bool) -> Self {
        Self { small, ..self }
    }

    /// Uses no better instructions than `baseline` or `avx2`. Any other name sets no limit.
    #[must_use]
    pub fn cpu_limit(self, name: &str) -> Self {
        Self { tier: self.tier.capped(name.as_bytes()), ..self }
    }

    /// The thread count, with 0 replaced by the number of usable CPUs. Under a memory limit, fewer
    /// threads may be used.
    pub fn max_threads(self) -> usize {
        self.threads
    }

    /// The most bytes that an encoder takes. If that is above the limit, no encoder can be made.
    pub fn encoder_memory(self, level: Compression) -> usize {
        self.encoder_plan(level).memory
    }

    /// The most bytes that a decoder takes.
    pub fn decoder_memory(self) -> usize {
        self.decoder_plan().memory
    }

    /// The most bytes that salvage takes.
    pub fn salvage_memory(self) -> usize {
        self.salvage_plan().memory
    }

    /// The most bytes that a [`SeekableDecoder`](crate::seek::SeekableDecoder) takes, apart from
    /// its [index](crate::seek::Index::memory).
    #[cfg(feature = "std")]
    pub fn seeking_memory(self) -> usize {
        self.seeking_plan().memory
    }

    #[cfg(feature = "std")]
    pub(crate) fn seeking_plan(self) -> MemoryPlan {
        self.plan(&quickbz2_core::seek::SeekReader::<Native>::memory)
    }

    pub(crate) fn encoder_plan(self, level: Compression) -> MemoryPlan {
        let memory =
            |threads, _| Encoder::<Native>::memory(level.format_level(), level.mode(), threads);
        self.plan(&memory)
    }

    pub(crate) fn decoder_plan(self) -> MemoryPlan {
        // Any later stream may have the largest blocks.
        self.plan(&|threads, small| Decoder::<Native>::memory(Level::MAX, threads, small))
    }

    pub(crate) fn salvage_plan(self) -> MemoryPlan {
        self.plan(&Salvage::<Native>::memory)
    }

    fn plan(self, memory: &dyn Fn(usize, bool) -> usize) -> MemoryPlan {
        let Self { memory_limit, tier, .. } = self;
        let fitting =
            (1..=self.threads).rfind(|&threads| memory(threads, self.small) <= memory_limit);
        let (threads, small) = (fitting.unwrap_or(1), self.small || fitting.is_none());
        // A limit relies on untouched memory not being resident, and huge pages would make it
        // resident.
        let heap = if memory_limit == usize::MAX { settings().heap } else { Heap::GLOBAL };
        let settings = Settings { heap, tier, threads, ..settings() };
        MemoryPlan { settings, small, memory: memory(threads, small), memory_limit }
    }
}
