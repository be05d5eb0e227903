//! Divides the input that lies ahead into spans, at whatever looks like a magic. A span is one large
//! block or a batch of small ones: enough work to be worth handing to another thread.
//!
//! Positions count bits from the start of all the input. No bit is searched twice, unless the scan
//! is restarted.

use super::waste::BLOCK_OVERHEAD;
use crate::blocks::{Magics, View};
use crate::cpu::Tier;
use crate::decode::magic::{self, Magic};
use crate::decode::{Place, Reader};
use crate::format::{Level, MAGIC_BITS};

/// The work that fills a batch. It takes a few milliseconds, against tens of microseconds to hand a
/// job over.
const BATCH_WORK: usize = 512_000;
/// This many spans at the start get only half a batch's work, so that even a short file has several
/// spans.
const EARLY_SPANS: u8 = 8;
/// Less work than this, at a stream's end, is left to the calling thread.
const LEAST_WORK: usize = 32_000;
/// The bytes of text that one compressed byte is assumed to stand for.
const TYPICAL_RATIO: usize = 4;
/// The ratio that is assumed for data that compresses unusually well.
const HIGH_RATIO: u64 = 64;
pub const MAX_SPAN_BLOCKS: usize = BATCH_WORK / BLOCK_OVERHEAD + 1;

/// The most bytes in a span: a batch, and then a block of incompressible data. The format allows
/// longer blocks, but no encoder has a reason to write one.
pub const fn max_span_bytes(level: Level) -> usize {
    BATCH_WORK / TYPICAL_RATIO + level.block_size() / 8 * 9
}

/// The bits that one job gets: from the end of a block magic to the start of a later magic.
#[derive(Clone, Copy)]
pub struct JobSpan {
    pub start: u64,
    pub end: u64,
}

impl JobSpan {
    pub fn bits(self) -> core::ops::Range<u64> {
        self.start..self.end
    }
}

#[derive(Clone, Copy)]
enum ScanState {
    /// No block magic has been found since this position.
    Searching { since: u64 },
    /// A span is open. `block` is the start of its last block, unless an end magic came after it.
    Gathering { start: u64, block: Option<u64>, work: usize },
    /// The bzip2 stream may end at `searched`, or has a block there that is too long for a span.
    /// Scanning goes on once the parser has passed that place.
    Stopped,
}

pub enum Scan {
    Span(JobSpan),
    /// More input would let the search go on.
    NeedInput,
    /// The search cannot go on until the parser has advanced.
    Blocked,
}

pub struct Scanner {
    tier: Tier,
    state: ScanState,
    early_spans_left: u8,
    /// Every true magic that lies ahead of the parser and begins before here has been seen.
    pub searched: u64,
    /// Whether the search goes on past an end magic.
    pub joins_streams: bool,
    /// The sizes of the last block that the parser has passed, as a guess at the next ones.
    pub recent: BlockSizes,
}

#[derive(Clone, Copy, Default)]
pub struct BlockSizes {
    pub compressed: u64,
    pub text_len: usize,
}

impl BlockSizes {
    /// Guesses the text length of a block of similar data with this compressed size. A block whose
    /// compressed size is far smaller is taken to be shorter: pbzip2 often ends a stream with a
    /// block of a few bytes, which is not worth a job.
    fn scaled_down_to(self, compressed: u64) -> usize {
        let len = self.text_len as u64;
        let ratio = len.div_ceil(self.compressed.max(1)).max(HIGH_RATIO);
        len.min(ratio * compressed) as usize
    }
}

impl Scanner {
    pub fn new(tier: Tier, joins_streams: bool) -> Self {
        Self {
            tier,
            state: ScanState::Searching { since: 0 },
            early_spans_left: EARLY_SPANS,
            searched: 0,
            joins_streams,
            recent: BlockSizes::default(),
        }
    }

    pub fn restart_at(&mut self, bit: u64) {
        (self.state, self.searched) = (ScanState::Searching { since: bit }, bit);
    }

    pub fn next(&mut self, view: View, place: Place, level: Level) -> Scan {
        self.notice_overtaking(view, place);
        loop {
            let anchor = match self.state {
                ScanState::Searching { since } => since,
                ScanState::Gathering { start, .. } => start,
                ScanState::Stopped => return Scan::Blocked,
            };
            let limit = anchor / 8 + max_span_bytes(level) as u64;
            let found = self.find(view.before(limit), place);
            match found {
                Ok((bit, magic)) => {
                    if let Some(span) = self.pass(bit, magic, view, level) {
                        return Scan::Span(span);
                    }
                }
                Err(Scan::NeedInput) if view.end() >= limit => {
                    self.state = ScanState::Stopped;
                }
                Err(scan) => return scan,
            }
        }
    }

    /// Drops the open span if the parser has already begun to read it.
    fn notice_overtaking(&mut self, view: View, place: Place) {
        let position = view.first_bit() - u64::from(place.held_before_magic().unwrap_or(0));
        let is_overtaken = match self.state {
            ScanState::Gathering { start, .. } => position + u64::from(MAGIC_BITS) > start,
            ScanState::Searching { since } => position > since,
            ScanState::Stopped => position > self.searched,
        };
        if is_overtaken {
            self.state = ScanState::Searching { since: position };
        }
    }

    fn find(&mut self, view: View, place: Place) -> Result<(u64, Magic), Scan> {
        match place {
            // The parser holds this magic's first bits, which are no longer in view.
            Place::BeforeMagic(held)
                if self.searched + u64::from(held.count()) <= view.first_bit() =>
            {
                let mut input = Reader::new(held, view.bytes);
                self.searched = view.first_bit() - u64::from(held.count());
                input.need(MAGIC_BITS).or(Err(Scan::NeedInput))?;
                return Ok((self.searched, magic::read(&mut input).ok_or(Scan::Blocked)?));
            }
            // The parser may be inside an end magic that the scanner has not seen.
            Place::Elsewhere if self.searched < view.first_bit() => return Err(Scan::Blocked),
            _ => {}
        }
        let mut magics = Magics::new(self.tier, view, self.searched);
        let found = magics.next();
        self.searched = magics.searched;
        found.ok_or(Scan::NeedInput)
    }

    /// Takes note of a magic, and gives the span that it closes.
    fn pass(&mut self, bit: u64, magic: Magic, view: View, level: Level) -> Option<JobSpan> {
        let after = bit + u64::from(MAGIC_BITS);
        let may_end = magic == Magic::End && !self.joins_streams;
        let block = (magic == Magic::Block).then_some(after);
        self.searched = bit + u64::from(!may_end);

        let (mut span, mut open) = (None, block.map(|start| (start, 0)));
        if let ScanState::Gathering { start, block: last, work } = self.state {
            let work = work + last.map_or(0, |last| self.guess_work(last, bit, magic, view));
            let batch = if self.early_spans_left > 0 { BATCH_WORK / 2 } else { BATCH_WORK };
            let enough = if may_end { LEAST_WORK } else { batch };
            if work >= enough.min(level.block_size() / 4 * 3) && bit > start {
                span = Some(JobSpan { start, end: bit });
                self.early_spans_left = self.early_spans_left.saturating_sub(1);
            } else {
                open = Some((start, work));
            }
        }
        self.state = match (open, self.state) {
            _ if may_end => ScanState::Stopped,
            (Some((start, work)), _) => ScanState::Gathering { start, block, work },
            (None, ScanState::Searching { since }) => ScanState::Searching { since },
            (None, _) => ScanState::Searching { since: bit },
        };
        span
    }

    /// Guesses the work of the block from `start` to `end`. The format does not store a block's
    /// length, but the block's origin pointer is half of that length on average.
    fn guess_work(&self, start: u64, end: u64, next: Magic, view: View) -> usize {
        const ORIGIN_OFFSET: u64 = 32 + 1;
        let origin_bit = (start + ORIGIN_OFFSET).saturating_sub(view.first_bit());
        let origin = Reader::at(view.bytes, origin_bit).take(24).unwrap_or(0) as usize;
        let compressed = (end.saturating_sub(start) + u64::from(MAGIC_BITS)).div_ceil(8);
        // Encoders give every block but a stream's last the same length, however well it
        // compresses.
        let like_recent = match next {
            Magic::Block => self.recent.text_len,
            Magic::End => self.recent.scaled_down_to(compressed),
        };
        BLOCK_OVERHEAD + like_recent.max(2 * origin).max(TYPICAL_RATIO * compressed as usize)
    }
}
