//! What a command line asks for.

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
    /// From the first byte of the output up to the second.
    Range(u64, u64),
}

/// When the program waits until an output is on the disk.
#[derive(Clone, Copy, PartialEq)]
pub enum SyncPolicy {
    Never,
    /// Before a file is removed or replaced.
    BeforeRemoval,
    Always,
}

impl SyncPolicy {
    pub fn applies(self, removes_a_file: bool) -> bool {
        self == Self::Always || self == Self::BeforeRemoval && removes_a_file
    }
}

pub struct Options {
    pub mode: Mode,
    pub repairs_tar: bool,
    /// Whether compressing also writes an index.
    pub indexes: bool,
    /// `-l` was given, perhaps for a listing.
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
    /// 0 stands for every usable CPU.
    pub threads: Option<usize>,
    pub megabytes: Option<usize>,
    pub files: Vec<PathBuf>,
}

impl Options {
    pub fn writes_stdout(&self) -> bool {
        self.to_stdout && self.mode != Mode::Test
    }

    /// Whether each input is converted to a file beside it.
    pub fn makes_files(&self) -> bool {
        !self.to_stdout && !matches!(self.mode, Mode::Test | Mode::Index)
    }

    pub fn is_dense(&self) -> bool {
        self.level == self.level.dense()
    }

    /// `--index` is a mode of its own, unless `-z` has been given.
    pub(super) fn settle_index(&mut self, given_mode: Option<Mode>) -> Result<(), String> {
        match given_mode {
            None | Some(Mode::Test) => (self.mode, self.indexes) = (Mode::Index, false),
            Some(Mode::Compress) if self.to_stdout => {
                return Err("--index with -z needs an output file to name the index after".into());
            }
            Some(Mode::Compress) => {}
            Some(_) => return Err("--index goes alone, or with -z".into()),
        }
        Ok(())
    }
}
