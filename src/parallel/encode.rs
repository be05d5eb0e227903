//! The encoder's queue of blocks: the stream's own workspace until a second block is certain, and
//! from then on a pool.

use super::pool::{Job, Pool};
use super::{Setup, Threads};
use alloc::vec::Vec;
use quickbz2::internals::Level;
use quickbz2::internals::Tier;
use quickbz2::internals::encode::{Coded, Queue, Text, Workspace, coded_size};
use quickbz2::internals::{Boxed, Heap, OutOfMemory};

struct Block {
    text: Text,
    bytes: Vec<u8>,
    coded: Coded,
    bits: Vec<u8>,
}

// SAFETY: coding a block uses only buffers that the job and the workspace own.
unsafe impl Job for Block {
    type Scratch = Workspace;

    fn new(Setup { level, .. }: Setup) -> Result<Self, OutOfMemory> {
        let bytes = super::zeros(level.block_size())?;
        let bits = super::zeros(coded_size(level.block_size()))?;
        Ok(Self { text: Text::default(), bytes, coded: Coded::default(), bits })
    }

    fn scratch(setup: Setup) -> Result<Workspace, OutOfMemory> {
        Workspace::new(setup.allocator, setup.tier, setup.level)
    }

    fn run(&mut self, workspace: &mut Workspace) {
        workspace.text(self.text.len).copy_from_slice(&self.bytes[..self.text.len]);
        self.coded = workspace.encode(self.text);
        self.bits[..self.coded.size()].copy_from_slice(workspace.coded(self.coded));
    }
}

pub struct Encoder {
    pub threads: Threads,
    setup: Setup,
    own: Workspace,
    queued: Option<Text>,
    coded: Coded,
    pool: Option<Boxed<Pool<Block>>>,
}

impl Encoder {
    pub fn new(
        allocator: Heap,
        tier: Tier,
        level: Level,
        threads: Threads,
    ) -> Result<Self, OutOfMemory> {
        let setup = Setup { allocator, tier, level };
        Ok(Self {
            threads,
            setup,
            own: Block::scratch(setup)?,
            pool: None,
            queued: None,
            coded: Coded::default(),
        })
    }
}

impl Queue for Encoder {
    #[inline]
    fn open_text(&mut self, len: usize) -> Option<&mut [u8]> {
        match &mut self.pool {
            Some(pool) => Some(&mut pool.open()?.bytes),
            None => self.queued.is_none().then(|| self.own.text(len)),
        }
    }

    fn submit(&mut self, text: Text, full: bool) {
        if full && self.threads != Threads::ONE {
            self.pool =
                Pool::new(self.setup, core::mem::replace(&mut self.threads, Threads::ONE)).ok();
            if let Some(block) = self.pool.as_mut().and_then(|pool| pool.open()) {
                block.bytes[..text.len].copy_from_slice(self.own.text(text.len));
            }
        }
        let Some(pool) = &mut self.pool else { return self.queued = Some(text) };
        if let Some(block) = pool.open() {
            block.text = text;
        }
        pool.submit();
    }

    fn finish_oldest(&mut self) -> Option<Coded> {
        let Some(pool) = &mut self.pool else {
            self.coded = self.own.encode(self.queued?);
            return Some(self.coded);
        };
        let (block, was_run) = pool.oldest()?;
        if !was_run {
            block.run(&mut self.own);
        }
        Some(block.coded)
    }

    #[inline]
    fn oldest(&mut self) -> &mut [u8] {
        match self.pool.as_mut().and_then(|pool| pool.oldest()) {
            Some((block, _)) => &mut block.bits,
            None => self.own.coded(self.coded),
        }
    }

    fn release_oldest(&mut self) {
        match &mut self.pool {
            Some(pool) => pool.release_oldest(),
            None => self.queued = None,
        }
    }
}
