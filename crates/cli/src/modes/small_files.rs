//! Codes (compresses or decompresses) the next small files on worker threads, since a file of one
//! block keeps only one core busy.
//!
//! The workers write only to memory, and their results may be discarded. The main thread still
//! takes each file through all its checks in turn, and uses a result only if the file then holds
//! the bytes that were coded. If a worker meets an error or trailing garbage, the main thread codes
//! that file again and shows the messages.

use std::collections::VecDeque;
use std::fs::Metadata;
use std::io::{Read, Seek};
use std::iter::successors;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex};

use quickbz2::Compression;
use quickbz2::block::{self, Magic};
use quickbz2::pipeline::{Decoded, Decoder, Encoded, Encoder, Ending, Pipeline, Supply};

use crate::args::options::{Mode, ProgramOptions};
use crate::args::resources::Resources;
use crate::files::input::Input;
use crate::files::names;
use crate::files::stream::InputStream;
use crate::system::{self, threads};
use crate::ui::report::Failure;

/// A file shorter than this is coded in less time than it takes to hand it to a worker.
const LEAST_LEN: u64 = 2000;
/// The bytes to allow for one block, plain or compressed.
const BLOCK_ROOM: usize = 1_020_000;
/// A file of more blocks than this keeps several cores busy by itself.
const MOST_BLOCKS: usize = 4;
/// The descriptors that the main thread needs: for an input, an output, and that output's folder.
const MAIN_DESCRIPTORS: usize = 3;

/// A file's content when a worker read it, and the result of coding that.
pub struct Coded {
    input: Vec<u8>,
    pub output: Vec<u8>,
}

/// What has been done to a file ahead of its turn.
pub struct Ahead {
    /// The file's metadata from before the worker read it, which may change its time of access.
    pub metadata: Metadata,
    pub coded: Option<Coded>,
}

impl Coded {
    /// Whether `input` still holds the bytes that the worker read. If not, `input` is rewound.
    pub fn is_of(&self, input: &Input) -> Result<bool, Failure> {
        let (mut source, mut rest) = (InputStream::new(input), &self.input[..]);
        let mut buffer = [0; 32 << 10];
        loop {
            let len = source.read(&mut buffer).map_err(Failure::Read)?;
            match rest.strip_prefix(&buffer[..len]) {
                Some([]) if len == 0 => return Ok(true),
                Some(later) if len > 0 => rest = later,
                _ => return (&*input.file).rewind().map_err(Failure::Read).and(Ok(false)),
            }
        }
    }

    pub fn input_len(&self) -> u64 {
        self.input.len() as u64
    }
}

/// How each file is coded.
#[derive(Clone, Copy)]
struct Recipe {
    mode: Mode,
    level: Compression,
    codec: quickbz2::Options,
    /// The most blocks that a file may have.
    blocks: usize,
}

type Task = (PathBuf, Metadata, SyncSender<Ahead>);

/// The main thread's view of the workers. Tasks and results move through channels.
pub struct SmallFiles<'a> {
    files: &'a [PathBuf],
    recipe: Recipe,
    /// The index in `files` of the first file that has not been considered for a worker.
    next: usize,
    /// The files that workers have, in order: the index in `files`, and where the result arrives.
    under_way: VecDeque<(usize, Receiver<Ahead>)>,
    tasks: Sender<Task>,
    inbox: Arc<Mutex<Receiver<Task>>>,
    workers: usize,
    max_workers: usize,
}

impl<'a> SmallFiles<'a> {
    /// Gives `None` if workers cannot help, or if the memory or the limit on open files allows
    /// fewer than two. Call it before any thread starts.
    pub fn new(options: &'a ProgramOptions, resources: Resources) -> Option<Self> {
        let ProgramOptions { mode, level, ref files, .. } = *options;
        let threads = resources.codec.max_threads();
        let is_plain_work =
            matches!(mode, Mode::Compress | Mode::Decompress | Mode::Test) && !options.writes_index;
        if files.len() < 2 || threads < 2 || !is_plain_work || options.verbosity > 1 {
            return None;
        }
        // Each worker holds a file open, which must never make the main thread's `open` fail.
        let descriptors = system::spare_descriptors(threads + MAIN_DESCRIPTORS);
        let threads = descriptors.saturating_sub(MAIN_DESCRIPTORS);
        // Each worker needs memory for a codec, and for the input and output of two files. The main
        // thread needs memory for a codec, and for the input and output of one file.
        let workers_for = |blocks: usize| {
            let each = resources.memory_for_one + 2 * 2 * blocks * BLOCK_ROOM;
            let fitting = resources.budget.map_or(usize::MAX, |budget| {
                budget.saturating_sub(resources.memory_for_one + 2 * blocks * BLOCK_ROOM) / each
            });
            threads.min(fitting)
        };
        let takes_longer_files = files.len() >= threads && workers_for(MOST_BLOCKS) == threads;
        let blocks = if takes_longer_files { MOST_BLOCKS } else { 1 };
        let max_workers = Some(workers_for(blocks)).filter(|&workers| workers > 1)?;
        let recipe = Recipe { mode, level, codec: resources.codec.threads(1), blocks };
        let ((tasks, inbox), under_way) = (mpsc::channel(), VecDeque::new());
        let inbox = Arc::new(Mutex::new(inbox));
        Some(Self { files, recipe, next: 0, under_way, tasks, inbox, workers: 0, max_workers })
    }

    /// Whether later files are with the workers, and so take memory.
    pub fn is_busy(&self) -> bool {
        !self.under_way.is_empty()
    }

    /// Keeps the workers supplied, and waits for the result of the file at `index` if a worker has
    /// it. Call it for each file in turn.
    pub fn take(&mut self, index: usize) -> Option<Ahead> {
        self.next = self.next.max(index);
        while self.under_way.len() <= 2 * self.max_workers && self.consider_next() {
            self.next += 1;
        }
        self.under_way.front().filter(|(first, _)| *first == index)?;
        self.under_way.pop_front()?.1.recv().ok()
    }

    /// Gives the next file to a worker if it is suitable, and returns whether to consider the one
    /// after. No file after a large one is begun, because the large one is to get all cores and
    /// memory.
    fn consider_next(&mut self) -> bool {
        let Some(path) = self.files.get(self.next) else { return false };
        let is_skipped =
            self.recipe.mode == Mode::Compress && names::compressed_suffix(path).is_some();
        let metadata = match path.metadata() {
            Ok(metadata) if !is_skipped && !metadata.is_dir() => metadata,
            _ => return true,
        };
        if !metadata.is_file() || metadata.len() > self.recipe.room() as u64 {
            return false;
        } else if metadata.len() < LEAST_LEN {
            return self.is_busy();
        }
        if self.workers < self.max_workers.min(self.under_way.len() + 1) {
            let (inbox, recipe) = (Arc::clone(&self.inbox), self.recipe);
            match threads::spawn(move || work(&inbox, recipe)) {
                true => self.workers += 1,
                false => self.max_workers = self.workers,
            }
        }
        let (reply, result) = mpsc::sync_channel(1);
        let is_sent = self.workers > 0 && self.tasks.send((path.clone(), metadata, reply)).is_ok();
        self.under_way.extend(is_sent.then_some((self.next, result)));
        is_sent
    }
}

fn work(inbox: &Mutex<Receiver<Task>>, recipe: Recipe) {
    while let Some((path, metadata, reply)) = inbox.lock().ok().and_then(|inbox| inbox.recv().ok())
    {
        _ = reply.send(Ahead { coded: recipe.code(&path, &metadata), metadata });
    }
}

impl Recipe {
    /// The most bytes that a file's input may have, and likewise its output.
    fn room(self) -> usize {
        self.blocks * BLOCK_ROOM
    }

    fn code(self, path: &Path, metadata: &Metadata) -> Option<Coded> {
        let (mut input, mut output) = (Vec::new(), Vec::new());
        input.try_reserve_exact(metadata.len() as usize).ok()?;
        system::open_without_waiting(path)
            .ok()?
            .take(metadata.len())
            .read_to_end(&mut input)
            .ok()?;
        let mut put = |bytes: &[u8]| {
            (output.len() + bytes.len() <= self.room()).then_some(())?;
            output.try_reserve_exact(bytes.len()).ok().map(|()| output.extend_from_slice(bytes))
        };
        match self.mode {
            Mode::Compress => self.compress(&input, &mut put),
            _ => self.decompress(&input, &mut put),
        }?;
        Some(Coded { input, output })
    }

    fn compress(self, mut input: &[u8], put: &mut dyn FnMut(&[u8]) -> Option<()>) -> Option<()> {
        let (mut encoder, mut supply) = (Encoder::new(self.level, self.codec).ok()?, Supply::More);
        loop {
            match encoder.next(&mut input, supply).ok()? {
                Some(Encoded::Block(block)) => put(&block.bytes)?,
                Some(Encoded::End { bytes, .. }) => return put(&bytes),
                None => supply = Supply::Ended,
            }
        }
    }

    fn decompress(self, mut input: &[u8], put: &mut dyn FnMut(&[u8]) -> Option<()>) -> Option<()> {
        let magics =
            successors(block::find_magic(input, 0), |(bit, _)| block::find_magic(input, bit + 1));
        magics
            .filter(|&(_, magic)| magic == Magic::Block)
            .nth(self.blocks)
            .is_none()
            .then_some(())?;
        let mut decoder = Decoder::new(self.codec).ok()?;
        loop {
            match decoder.next(&mut input, Supply::Ended).ok()?? {
                Decoded::Block(mut block) if self.mode == Mode::Decompress => {
                    while let piece @ [_, ..] = block.unread() {
                        let len = piece.len();
                        put(piece)?;
                        block.consume(len);
                    }
                }
                Decoded::End(ending) => return (ending == Ending::Clean).then_some(()),
                _ => {}
            }
        }
    }
}
