//! `--recover=tar`: makes a whole tar archive of what is left of one.
//!
//! A gap has an unknown length, so it shifts every later header off tar's grid of 512 bytes. The
//! member that it cuts is filled up with zeros. Then the bytes are left out up to the next header,
//! at any offset, that `nesting` takes for the archive's own.

mod header;
mod member;
mod nesting;

use std::collections::TryReserveError;
use std::fmt::Arguments;
use std::io::{self, Read, Write};
use std::mem;

use header::{BLOCK, Header, is_zero};
use member::{Member, Parser, Step};
use nesting::{Clues, InnerArchive, Verdict};

/// Two blocks of zeros end an archive, and more fill up its last record.
const END_MARKER: u64 = 2 * BLOCK as u64;
const RECORD: u64 = 20 * BLOCK as u64;

/// What comes after the bytes in view.
#[derive(Clone, Copy, PartialEq)]
enum Edge {
    More,
    Gap,
    End,
}

enum State {
    /// A member's description is held back until it is whole, unless it outgrows the window. So
    /// many bytes of it are `held`.
    Description {
        parser: Parser,
        held: usize,
        is_partly_written: bool,
    },
    /// So many bytes are `left`, with the padding. The last header among the data is `inner`.
    Data {
        member: Member,
        left: u64,
        inner: Option<Member>,
    },
    /// Whatever follows the end of an archive with no gap.
    Trailer,
    Searching(LeftOut),
}

impl State {
    fn between_members() -> Self {
        Self::Description { parser: Parser::default(), held: 0, is_partly_written: false }
    }
}

#[derive(Default)]
struct LeftOut {
    start: u64,
    inner_members: u64,
    first_inner: Option<Member>,
}

pub struct TarRepair<'a, W> {
    output: W,
    say: &'a dyn Fn(Arguments),
    /// Input that is not dealt with yet: at most `window_len` bytes, from byte `offset` on.
    window: Vec<u8>,
    window_len: usize,
    offset: u64,
    state: State,
    clues: Clues,
    /// Zeros that stood where a header may. They are held back, because tar would stop at them.
    zeros: u64,
    /// The next member is the first that a search found.
    has_resumed: bool,
    written: u64,
    summary: Summary,
}

#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub whole_members: u64,
    pub filled_members: u64,
    pub left_out_bytes: u64,
    /// Otherwise the output is the input.
    pub is_repaired: bool,
}

/// Whether `bytes` begin a tar archive.
pub fn begins_archive(bytes: &[u8]) -> bool {
    bytes.first_chunk().and_then(Header::parse).is_some()
}

pub fn has_header(bytes: &[u8]) -> bool {
    header::find(bytes, false).is_some()
}

/// A name may hold anything, and goes to a terminal.
fn quoted(name: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(name))
}

impl<'a, W: Write> TarRepair<'a, W> {
    /// After a gap it looks at least half of `window_len` ahead.
    pub fn new(
        output: W,
        say: &'a dyn Fn(Arguments),
        window_len: usize,
    ) -> Result<Self, TryReserveError> {
        let (mut window, window_len) = (Vec::new(), window_len.max(4 * BLOCK));
        window.try_reserve_exact(window_len)?;
        Ok(Self {
            output,
            say,
            window,
            window_len,
            offset: 0,
            state: State::between_members(),
            clues: Clues::default(),
            zeros: 0,
            has_resumed: false,
            written: 0,
            summary: Summary::default(),
        })
    }

    pub fn push(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let (piece, rest) =
                bytes.split_at(bytes.len().min(self.window_len - self.window.len()));
            self.window.extend_from_slice(piece);
            bytes = rest;
            if !matches!(self.state, State::Searching(_)) || self.window.len() == self.window_len {
                self.drain(Edge::More)?;
            }
        }
        Ok(())
    }

    /// Some bytes are missing here.
    pub fn gap(&mut self) -> io::Result<()> {
        self.drain(Edge::Gap)?;
        self.break_off()
    }

    /// With no member to keep, it writes nothing.
    pub fn finish(mut self) -> io::Result<Summary> {
        self.drain(Edge::End)?;
        let is_whole = match &self.state {
            State::Description { parser, .. } => {
                parser.is_between_members() && (self.zeros > 0 || is_zero(&self.window))
            }
            state => matches!(state, State::Trailer),
        };
        if is_whole && !self.summary.is_repaired {
            self.write_zeros(self.zeros)?;
            self.output.write_all(&self.window)?;
        } else {
            self.break_off()?;
            if self.written > 0 {
                let end = (self.written + END_MARKER).next_multiple_of(RECORD);
                self.write_zeros(end - self.written)?;
            }
        }
        self.output.flush()?;
        Ok(self.summary)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.written += bytes.len() as u64;
        self.output.write_all(bytes)
    }

    fn write_zeros(&mut self, len: u64) -> io::Result<()> {
        self.written += io::copy(&mut io::repeat(0).take(len), &mut self.output)?;
        Ok(())
    }

    /// Deals with all of the window that it can, which is over half of a full one.
    fn drain(&mut self, edge: Edge) -> io::Result<()> {
        let (mut window, mut done) = (mem::take(&mut self.window), 0);
        while let Some(len) = self.step(&window[done..], edge)? {
            done += len;
            self.offset += len as u64;
        }
        window.drain(..done);
        self.window = window;
        Ok(())
    }

    /// Says how many of `bytes` it has dealt with, or `None` if it needs more.
    fn step(&mut self, bytes: &[u8], edge: Edge) -> io::Result<Option<usize>> {
        match &mut self.state {
            State::Description { .. } => self.read_description(bytes),
            State::Data { left: 0, .. } => {
                self.summary.whole_members += 1;
                self.state = State::between_members();
                Ok(Some(0))
            }
            State::Data { left, inner, .. } => {
                let blocks = bytes[..(*left).min(bytes.len() as u64) as usize].as_chunks().0;
                let mut headers = blocks.iter().rev().filter_map(Header::parse_with_magic);
                if let Some(header) = headers.find(|header| header.extension().is_none()) {
                    *inner = Some(Member::of(&header));
                }
                *left -= blocks.as_flattened().len() as u64;
                self.copy(blocks.as_flattened())
            }
            State::Trailer => self.copy(bytes),
            State::Searching(_) => Ok(self.search(bytes, edge)),
        }
    }

    fn copy(&mut self, bytes: &[u8]) -> io::Result<Option<usize>> {
        self.write(bytes)?;
        Ok(Some(bytes.len()).filter(|&len| len > 0))
    }

    fn read_description(&mut self, bytes: &[u8]) -> io::Result<Option<usize>> {
        let State::Description { parser, held, is_partly_written } = &mut self.state else {
            return Ok(None);
        };
        if *held >= self.window_len / 2 || *is_partly_written && *held > 0 {
            *is_partly_written = true;
            let len = mem::take(held);
            return self.copy(&bytes[..len]);
        }
        let Some(block) = bytes[*held..].first_chunk() else { return Ok(None) };
        let is_first = parser.is_between_members();
        if is_first && is_zero(block) {
            self.zeros += BLOCK as u64;
            return Ok(Some(BLOCK));
        }
        let step = parser.feed(block);
        let len = *held + BLOCK;
        *held = len;

        let zeros = mem::take(&mut self.zeros);
        let has_ended = zeros > 0 && !self.summary.is_repaired;
        if has_ended {
            self.write_zeros(zeros)?;
            self.clues.is_concatenation = true;
        }
        match step {
            Step::NotHeader if has_ended => self.state = State::Trailer,
            Step::NotHeader => {
                let byte = self.offset + (len - BLOCK) as u64;
                (self.say)(format_args!("no tar header at recovered byte {byte}"));
                if let Some(member) = self.clues.last_member.as_ref().filter(|_| is_first) {
                    (self.say)(format_args!(
                        "member {} may hold wrong data: no header follows it",
                        quoted(&member.name)
                    ));
                }
                self.clues.has_hidden_gaps = true;
                self.start_search()?;
            }
            step => {
                if zeros > 0 && !self.clues.is_concatenation {
                    (self.say)(format_args!(
                        "an archive ends before recovered byte {}: the members since the last \
                         gap may be those of a tar file that was stored in this one",
                        self.offset
                    ));
                }
                if let Step::Done(member) = step {
                    self.begin_data(member);
                    return self.copy(&bytes[..len]);
                }
            }
        }
        Ok(Some(0))
    }

    fn begin_data(&mut self, member: Member) {
        let before = self.clues.last_member.replace(member.clone());
        let lacks_pax = !member.has_pax && before.is_some_and(|before| before.has_pax);
        if mem::take(&mut self.has_resumed) && (member.may_lack_extension || lacks_pax) {
            (self.say)(format_args!(
                "member {} may have lost its long name or its pax header",
                quoted(&member.name)
            ));
        }
        self.state = State::Data { left: member.padded_len(), member, inner: None };
    }

    fn search(&mut self, bytes: &[u8], edge: Edge) -> Option<usize> {
        let State::Searching(left_out) = &mut self.state else { return None };
        if bytes.len() < if edge == Edge::More { self.window_len / 2 } else { BLOCK } {
            return None;
        }
        match self.clues.find_header(bytes) {
            None => return Some(bytes.len() - (BLOCK - 1)),
            Some(0) => {}
            Some(start) => return Some(start),
        }
        match self.clues.judge(bytes, self.offset, edge) {
            Verdict::Inner { skip, members, first } => {
                left_out.inner_members += members;
                left_out.first_inner = left_out.first_inner.take().or(first);
                Some(skip)
            }
            Verdict::Outer => {
                self.report_left_out();
                (self.state, self.has_resumed) = (State::between_members(), true);
                self.clues.inner = None;
                Some(0)
            }
        }
    }

    /// Gives up what the window still holds, since it does not go on.
    fn break_off(&mut self) -> io::Result<()> {
        let mut window = mem::take(&mut self.window);
        let taken = match &mut self.state {
            State::Data { left, .. } => {
                // It is less than a block.
                *left -= window.len() as u64;
                self.write(&window)?;
                window.len()
            }
            State::Description { .. } if is_zero(&window) => window.len(),
            _ => 0,
        };
        self.offset += taken as u64;
        self.start_search()?;
        self.offset += (window.len() - taken) as u64;
        window.clear();
        self.window = window;
        self.report_left_out();
        if let Some(inner) = &mut self.clues.inner {
            inner.has_resumed = false;
        }
        Ok(())
    }

    /// Completes what has been written of the current member.
    fn start_search(&mut self) -> io::Result<()> {
        if !mem::replace(&mut self.summary.is_repaired, true) {
            self.clues.last_before_gaps = self.clues.last_member.clone();
        }
        self.zeros = 0;
        let searching = State::Searching(LeftOut { start: self.offset, ..LeftOut::default() });
        match mem::replace(&mut self.state, searching) {
            State::Description { parser, is_partly_written: true, .. } => {
                self.complete_description(parser)?;
            }
            State::Description { parser, .. } => {
                if let Some(name) = parser.name() {
                    (self.say)(format_args!("left out member {}: its header is cut", quoted(name)));
                }
            }
            State::Data { member, left, inner } => {
                self.fill(&member, left)?;
                let end = self.offset.saturating_add(left);
                self.clues.inner =
                    inner.map(|last_member| InnerArchive { last_member, end, has_resumed: false });
            }
            State::Trailer => {
                self.write_zeros(self.written.next_multiple_of(BLOCK as u64) - self.written)?;
            }
            searching @ State::Searching(_) => self.state = searching,
        }
        Ok(())
    }

    /// Otherwise tar would apply the extensions that are written to the next member.
    fn complete_description(&mut self, mut parser: Parser) -> io::Result<()> {
        loop {
            let block = if parser.needs_header() { header::placeholder() } else { [0; BLOCK] };
            self.write(&block)?;
            if let Step::Done(member) = parser.feed(&block) {
                (self.say)(format_args!("the header of member {} is cut", quoted(&member.name)));
                return self.fill(&member, member.padded_len());
            }
        }
    }

    /// Writes zeros for the last `left` bytes of the member's data and padding.
    fn fill(&mut self, member: &Member, left: u64) -> io::Result<()> {
        let lost = left.saturating_sub(member.padded_len() - member.data_len);
        if lost == 0 {
            self.summary.whole_members += 1;
        } else {
            self.summary.filled_members += 1;
            (self.say)(format_args!(
                "member {} is cut: zeros stand for the last {lost} of its {} bytes",
                quoted(&member.name),
                member.data_len,
            ));
        }
        self.write_zeros(left)
    }

    fn report_left_out(&mut self) {
        let State::Searching(left_out) = &mut self.state else { return };
        let fresh = LeftOut { start: self.offset, ..LeftOut::default() };
        let (LeftOut { start, inner_members, first_inner }, end) =
            (mem::replace(left_out, fresh), self.offset);
        let inner = first_inner.map_or_else(String::new, |first| {
            let name = quoted(&first.name);
            format!("; they hold {inner_members} members of an inner archive, from {name} on")
        });
        if start < end {
            self.summary.left_out_bytes += end - start;
            (self.say)(format_args!(
                "left out recovered bytes {start} to {end}, whose place is unknown{inner}"
            ));
        }
    }
}
