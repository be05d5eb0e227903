//! The encoder's queue of blocks: the stream's own workspace until a second block is certain, and
//! from then on a pool.

use super::pool::{Job, Pool};
use super::{Setup, Threads};
use crate::cpu::Tier;
use crate::encode::{Coded, Queue, Text, Workspace, coded_size};
use crate::format::Level;
use crate::memory::{Allocator, Boxed, Buffer, OutOfMemory};

struct Block {
    text: Text,
    bytes: Buffer,
    coded: Coded,
    bits: Buffer,
}

// SAFETY: coding a block uses only buffers that the job and the workspace own.
unsafe impl Job for Block {
    type Scratch = Workspace;

    fn new(Setup { allocator, level, .. }: Setup) -> Result<Self, OutOfMemory> {
        let bytes = allocator.buffer(level.block_size())?;
        let bits = allocator.buffer(coded_size(level.block_size()))?;
        Ok(Self { text: Text::default(), bytes, coded: Coded::default(), bits })
    }

    fn scratch(setup: Setup) -> Result<Workspace, OutOfMemory> {
        Workspace::new(setup.allocator, setup.tier, setup.level)
    }

    fn run(&mut self, workspace: &mut Workspace) {
        workspace.text()[..self.text.len].copy_from_slice(&self.bytes[..self.text.len]);
        self.coded = workspace.encode(self.text);
        self.bits[..self.coded.size()].copy_from_slice(&workspace.coded()[..self.coded.size()]);
    }
}

pub struct Encoder {
    pub threads: Threads,
    setup: Setup,
    own: Workspace,
    pool: Option<Boxed<Pool<Block>>>,
}

impl Encoder {
    pub fn new(
        allocator: Allocator,
        tier: Tier,
        level: Level,
        threads: Threads,
    ) -> Result<Self, OutOfMemory> {
        let setup = Setup { allocator, tier, level };
        Ok(Self { threads, setup, own: Block::scratch(setup)?, pool: None })
    }
}

impl Queue for Encoder {
    #[inline]
    fn open_text(&mut self) -> Option<&mut [u8]> {
        match &mut self.pool {
            Some(pool) => Some(&mut pool.open()?.bytes),
            None => self.own.open_text(),
        }
    }

    fn submit(&mut self, text: Text, full: bool) {
        if full && self.threads != Threads::ONE {
            self.pool =
                Pool::new(self.setup, core::mem::replace(&mut self.threads, Threads::ONE)).ok();
            if let Some(block) = self.pool.as_mut().and_then(|pool| pool.open()) {
                block.bytes[..text.len].copy_from_slice(&self.own.text()[..text.len]);
            }
        }
        let Some(pool) = &mut self.pool else { return self.own.submit(text, full) };
        if let Some(block) = pool.open() {
            block.text = text;
        }
        pool.submit();
    }

    fn finish_oldest(&mut self) -> Option<Coded> {
        let Some(pool) = &mut self.pool else { return self.own.finish_oldest() };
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
            None => self.own.oldest(),
        }
    }

    fn release_oldest(&mut self) {
        match &mut self.pool {
            Some(pool) => pool.release_oldest(),
            None => self.own.release_oldest(),
        }
    }
}
