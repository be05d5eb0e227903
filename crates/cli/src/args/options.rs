//! What a command line asks for.

use std::ops::Range;
use std::path::PathBuf;

use quickbz2::Compression;

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Compress,
    Decompress,
    Test,
    Recover,
    List,
    Index,
    Range,
}

/// When the program waits until an output is on the disk.
#[derive(Clone, Copy, PartialEq)]
pub enum SyncPolicy {
    Never,
    /// Only before a file is removed or replaced. This is the default.
    BeforeRemoval,
    Always,
}

impl SyncPolicy {
    pub fn applies(self, removes_a_file: bool) -> bool {
        self == Self::Always || self == Self::BeforeRemoval && removes_a_file
    }
}

pub struct ProgramOptions {
    pub mode: Mode,
    pub repairs_tar: bool,
    /// The bytes of uncompressed data that `Mode::Range` writes, in order.
    pub ranges: Vec<Range<u64>>,
    /// Whether an index is built, in `Mode::Index` or while compressing or decompressing.
    pub writes_index: bool,
    /// Whether `-t` was given, so that `--index` and `--list` may skip no block.
    pub checks_every_block: bool,
    /// The FILE of `--index=FILE`.
    pub index_path: Option<PathBuf>,
    /// Whether `-l` was given. It has no effect, except that the refusal to compress a `.bz2` file
    /// then suggests `--list`.
    pub has_l: bool,
    pub level: Compression,
    pub to_stdout: bool,
    pub keep: bool,
    pub force: bool,
    pub sync: SyncPolicy,
    pub quiet: bool,
    pub verbosity: usize,
    pub small: bool,
    pub ignore_garbage: bool,
    /// The thread count, if an option gave one. 0 stands for every usable CPU.
    pub threads: Option<usize>,
    pub megabytes: Option<usize>,
    pub files: Vec<PathBuf>,
}

impl ProgramOptions {
    pub fn writes_stdout(&self) -> bool {
        self.to_stdout && self.mode != Mode::Test
    }

    /// Whether each input is converted to a file beside it.
    pub fn makes_files(&self) -> bool {
        !self.to_stdout && !matches!(self.mode, Mode::Test | Mode::Index)
    }

    /// Whether the output of `--extreme` is indexed, which takes a decoder beside the encoder.
    pub fn indexes_dense_output(&self) -> bool {
        self.writes_index && self.mode == Mode::Compress && self.level == self.level.dense()
    }
}
