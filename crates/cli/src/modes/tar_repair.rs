//! `--recover=tar`: makes a well-formed tar archive from the valid blocks of a damaged bzip2 file.
//!
//! The "recovered bytes" are the data of those bzip2 blocks, and a "gap" is a place where damaged
//! blocks are missing from that data. A gap has an unknown length, so it shifts every later header
//! off tar's grid of 512 bytes. After a gap, the repair leaves out the bytes up to the next header,
//! at any offset.
//!
//! These files use four more terms:
//!
//! - A member's "description" is all that precedes its data: long names, pax records, the header
//!   and a sparse file's map.
//! - A "series" is a run of members in which each begins where the one before it ends.
//! - A "stored tar file" is a tar file that is itself a member of the archive. After a gap, its
//!   members can be mistaken for the archive's own.
//! - Tar "obeys" data that it takes as instructions and not as a file's content. An example is a
//!   "listing", an incremental archive's list of a folder's files: tar deletes the files that the
//!   listing lacks.
//!
//! The repair keeps three promises:
//!
//! - Every member that was recovered whole is written, even if it may be a stored tar file's. The
//!   exception is data that tar would obey and might apply to the wrong files.
//! - Zeros replace only a file's missing content, never data that tar obeys.
//! - No more zeros are filled in than there can be bytes missing.
//!
//! This file walks the archive. `settle` decides what becomes of each member.

mod backlog;
mod header;
mod member;
mod nesting;
mod output;
mod series;
mod settle;
mod taken_names;

use std::collections::TryReserveError;
use std::fmt::Arguments;
use std::io::{self, Write};
use std::{env, mem};

use backlog::Backlog;
use header::{BLOCK, Header, is_zero};
use member::{Member, Unreadable};
use nesting::{Origin, Reach};
use output::ArchiveWriter;
use series::{Series, find_header};
use settle::CutFile;
use taken_names::TakenNames;

/// Two tar blocks of zeros end an archive. More zeros then pad it to a multiple of `RECORD`.
const END_MARKER: u64 = 2 * BLOCK as u64;
const RECORD: u64 = 20 * BLOCK as u64;

/// What comes after the bytes that have arrived.
#[derive(Clone, Copy, PartialEq)]
enum Edge {
    More,
    /// More bytes will come, but the backlog has no room for them, so no member can wait for them.
    Full,
    Gap,
    End,
}

impl Edge {
    fn may_go_on(self) -> bool {
        matches!(self, Self::More | Self::Full)
    }
}

/// What the bytes at the current offset are.
enum Position {
    /// A header or an end marker should be here.
    Between,
    /// This member begins here. It is held back until enough later bytes have arrived to judge it.
    Holding(Member),
    /// The data of a file that did not fit in the backlog. The file's description has been written.
    Streaming(Member),
    /// Bytes that follow the end of an undamaged archive. They hold no header before `searched`.
    Trailer { searched: u64 },
    /// Bytes of no known member. They began at `start`.
    Searching { start: u64 },
}

enum Step {
    Again,
    /// Nothing more can be done until the bytes up to this offset have arrived, or until the `Edge`
    /// is no longer `More`.
    WaitFor(u64),
}

/// The state of the repair. Every offset is a position in the recovered bytes, in messages too.
pub struct TarRepair<'a, W> {
    backlog: Backlog,
    output: ArchiveWriter<W>,
    say: &'a dyn Fn(Arguments),
    state: Position,
    offset: u64,
    /// The offset that the last step is waiting for.
    awaited: u64,
    /// The number of zero bytes just read where a header was expected. They are held back, because
    /// tar would take them for the archive's end.
    zeros: u64,
    /// The member before the current one.
    previous: Option<Member>,
    /// A file that lacks the end of its data. It waits here until the repair knows whether to fill
    /// it up with zeros or to shorten it.
    cut_file: Option<CutFile>,
    /// The most bytes that the current gap can have held. A file that the gap cuts takes this
    /// allowance, and leaves 0 here.
    gap_capacity: u64,
    /// Where the last search found a header.
    resumed_at: Option<u64>,
    /// After damage, the series that began where the last search ended or after the last end
    /// marker. It is followed ahead of the current member, to learn how it ends.
    series: Option<Series>,
    /// Members stop waiting for the end of `series` once the bytes up to this offset have arrived.
    look_ahead_end: u64,
    reach: Reach,
    /// The furthest offset up to which `settle` has taken a member's bytes. A member that begins
    /// before it lies within the stated size of an earlier member.
    copied_end: u64,
    /// How many bytes have been written more than once, counted each time.
    overlap: u64,
    taken_names: TakenNames,
    /// Whether a second archive followed the first before any damage. The output then has an end
    /// marker in the middle.
    is_concatenation: bool,
    summary: Summary,
}

#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub whole_members: u64,
    pub filled_members: u64,
    pub shortened_members: u64,
    pub left_out_bytes: u64,
    /// If this is false, the output is the input.
    pub is_repaired: bool,
}

/// Whether `bytes` begin a tar archive.
pub fn begins_archive(bytes: &[u8]) -> bool {
    bytes.first_chunk().and_then(Header::parse).is_some()
}

pub fn has_header(bytes: &[u8]) -> bool {
    header::find(bytes).is_some()
}

/// Quotes and escapes a member's name, which may hold any bytes and goes to a terminal.
fn quoted(name: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(name))
}

fn no_room(what: Arguments) -> io::Error {
    let folder = env::temp_dir();
    io::Error::other(format!("{what}; set TMPDIR to a folder with more room than {folder:?}"))
}

impl<'a, W: Write> TarRepair<'a, W> {
    /// The repair takes about `memory` bytes, and gives its messages to `say`.
    pub fn new(
        output: W,
        say: &'a dyn Fn(Arguments),
        memory: usize,
    ) -> Result<Self, TryReserveError> {
        let memory = memory.max(8 * BLOCK);
        Ok(Self {
            backlog: Backlog::new(memory - memory / 8)?,
            output: ArchiveWriter::new(output),
            say,
            state: Position::Between,
            offset: 0,
            awaited: 0,
            zeros: 0,
            previous: None,
            cut_file: None,
            gap_capacity: 0,
            resumed_at: None,
            series: None,
            look_ahead_end: 0,
            reach: Reach::default(),
            copied_end: 0,
            overlap: 0,
            taken_names: TakenNames::new(memory / 8)?,
            is_concatenation: false,
            summary: Summary::default(),
        })
    }

    pub fn push(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            if self.backlog.is_memory_full() {
                self.make_room()?;
            }
            bytes = self.backlog.append(bytes);
            if self.backlog.end() >= self.awaited {
                self.drain(Edge::More)?;
            }
        }
        Ok(())
    }

    /// Records a gap after the bytes pushed so far. At most `capacity` bytes are missing in it.
    pub fn gap(&mut self, capacity: u64) -> io::Result<()> {
        self.gap_capacity = capacity;
        self.drain(Edge::Gap)?;
        let unclaimed = mem::take(&mut self.gap_capacity);
        self.cut_file.iter_mut().for_each(|file| file.allow(unclaimed));
        Ok(())
    }

    /// Ends the archive. If no member was found, the output stays empty.
    pub fn finish(mut self) -> io::Result<Summary> {
        self.drain(Edge::End)?;
        self.write_cut_file()?;
        if self.summary.is_repaired {
            self.output.end_archive()?;
            if self.is_concatenation {
                (self.say)(format_args!(
                    "several archives follow each other: tar needs -i for all"
                ));
            }
        }
        self.output.flush().and(Ok(self.summary))
    }

    fn make_room(&mut self) -> io::Result<()> {
        self.drain(Edge::More)?;
        if !self.backlog.is_memory_full() {
            return Ok(());
        }
        let Err(error) = self.backlog.spill() else { return Ok(()) };
        self.write_cut_file()?;
        self.drain(Edge::Full)?;
        match self.backlog.is_memory_full() {
            true => Err(no_room(format_args!("a long tar header needs a temporary file: {error}"))),
            false => Ok(()),
        }
    }

    /// Writes or leaves out all the bytes that need not wait for later ones. At a gap or at the end
    /// of the input, no byte waits.
    fn drain(&mut self, mut edge: Edge) -> io::Result<()> {
        loop {
            if edge == Edge::Full && self.backlog.end() - self.offset < self.backlog.capacity() / 4
            {
                edge = Edge::More;
            }
            self.follow_series(edge)?;
            if let Step::WaitFor(offset) = self.step(edge)? {
                self.awaited = offset;
                break;
            }
        }
        let open_series = self.series.as_ref().filter(|series| series.ending.is_none());
        let needed = [self.cut_file.as_ref().map(CutFile::start), open_series.map(|it| it.end)];
        self.backlog.release(needed.into_iter().flatten().fold(self.offset, u64::min));
        Ok(())
    }

    fn step(&mut self, edge: Edge) -> io::Result<Step> {
        match mem::replace(&mut self.state, Position::Between) {
            Position::Between => self.read_description(edge),
            Position::Holding(member) => self.settle(member, edge),
            Position::Streaming(member) => self.stream(member, edge),
            Position::Trailer { searched } => self.read_trailer(searched, edge),
            Position::Searching { start } => self.search(start, edge),
        }
    }

    /// Waits until the bytes from the current offset on have grown by half. Each attempt may read
    /// them all again, so this growth keeps the total time linear.
    fn wait_for_more(&self) -> Step {
        Step::WaitFor(self.backlog.end() + (self.backlog.end() - self.offset) / 2 + 1)
    }

    /// Follows the current series through the bytes that have arrived. When the series ends, warns
    /// if its members may be those of a stored tar file.
    fn follow_series(&mut self, edge: Edge) -> io::Result<()> {
        let Some(series) = self.series.as_mut().filter(|series| series.ending.is_none()) else {
            return Ok(());
        };
        series.follow(&self.backlog, u64::MAX, edge)?;
        let is_doubtful = Origin::of(series, self.reach) == Origin::Doubtful;
        if series.ending.is_some() && series.members > 0 && is_doubtful {
            (self.say)(format_args!(
                "kept the members from {} to {} ({} in all), which may be those of a tar file \
                 that was stored in this one",
                quoted(&series.first_name),
                quoted(&series.last_name),
                series.members,
            ));
        }
        Ok(())
    }

    fn read_description(&mut self, edge: Edge) -> io::Result<Step> {
        let mut buffer = [0; BLOCK];
        let block = self.backlog.piece(self.offset, u64::MAX, &mut buffer)?;
        if block.len() < BLOCK && edge.may_go_on() {
            return Ok(Step::WaitFor(self.offset + BLOCK as u64));
        }
        if is_zero(block) {
            self.zeros += block.len() as u64;
            self.offset += block.len() as u64;
            if edge == Edge::End && (1..BLOCK).contains(&block.len()) {
                // The end marker is off the grid, so bytes may be missing from the last member.
                self.suspect_previous();
            }
            match edge {
                _ if block.len() == BLOCK => {}
                Edge::End if !self.summary.is_repaired => self.begin_trailer(),
                _ => self.begin_search(self.offset),
            }
            return Ok(Step::Again);
        }
        match member::read(&self.backlog, self.offset)? {
            Ok(member) => {
                self.pass_end_marker()?;
                self.state = Position::Holding(member);
            }
            Err(cause) if cause.is_incomplete && edge.may_go_on() => {
                return Ok(self.wait_for_more());
            }
            Err(_) if self.zeros > 0 && !self.summary.is_repaired => self.begin_trailer(),
            Err(cause) => {
                self.report_unreadable(&cause);
                self.begin_search(cause.understood);
            }
        }
        Ok(Step::Again)
    }

    /// Deals with the zeros before a header, if there are any. They are copied while the archive is
    /// undamaged. After damage they are dropped, so that tar does not stop at them.
    fn pass_end_marker(&mut self) -> io::Result<()> {
        match mem::take(&mut self.zeros) {
            0 => {}
            zeros if !self.summary.is_repaired => {
                self.is_concatenation = true;
                self.output.zeros(zeros)?;
            }
            _ => self.begin_series(),
        }
        Ok(())
    }

    fn begin_series(&mut self) {
        (self.series, self.look_ahead_end) = (Some(Series::new(self.offset)), 0);
    }

    fn report_unreadable(&self, cause: &Unreadable) {
        if let Some(name) = &cause.name {
            (self.say)(format_args!("left out member {}: its header is cut", quoted(name)));
        } else if !cause.is_incomplete {
            (self.say)(format_args!("no tar header at recovered byte {}", self.offset));
        }
        if !cause.is_incomplete && cause.understood == self.offset {
            self.suspect_previous();
        }
    }

    fn suspect_previous(&self) {
        if let Some(member) = self.previous.as_ref().filter(|member| !member.data.is_empty()) {
            (self.say)(format_args!(
                "member {} may hold wrong data: no header follows it",
                quoted(&member.name)
            ));
        }
    }

    fn begin_trailer(&mut self) {
        self.state = Position::Trailer { searched: self.offset };
    }

    /// Bytes after the archive's end are passed on as they are, unless they hold more members.
    fn read_trailer(&mut self, searched: u64, edge: Edge) -> io::Result<Step> {
        let end = self.backlog.end();
        if edge == Edge::Gap || find_header(&self.backlog, searched..end)?.is_some() {
            self.suspect_previous();
            self.begin_search(searched);
            return self.output.pad().and(Ok(Step::Again));
        }
        let searched = end.saturating_sub(BLOCK as u64 - 1).max(searched);
        if edge != Edge::More {
            let passed = if edge == Edge::End { end } else { searched };
            self.output.zeros(mem::take(&mut self.zeros))?;
            self.output.copy(&self.backlog, mem::replace(&mut self.offset, passed)..passed)?;
        }
        self.state = Position::Trailer { searched };
        Ok(Step::WaitFor(end + BLOCK as u64))
    }

    /// Gives up the bytes from the current offset on, and looks for a header from `from` on.
    fn begin_search(&mut self, from: u64) {
        self.state = Position::Searching { start: self.offset.max(self.copied_end) };
        (self.offset, self.zeros, self.series) = (from, 0, None);
        self.summary.is_repaired = true;
    }

    fn search(&mut self, mut start: u64, edge: Edge) -> io::Result<Step> {
        let end = self.backlog.end();
        let found = find_header(&self.backlog, self.offset..end)?;
        let unsearched = if edge.may_go_on() { BLOCK as u64 - 1 } else { 0 };
        self.offset = found.unwrap_or(end.saturating_sub(unsearched).max(self.offset));
        if found.is_some() || self.cut_file.as_ref().is_some_and(|it| it.can_be_filled(self.offset))
        {
            self.write_cut_file()?;
        }
        if (found.is_some() || !edge.may_go_on()) && start < self.offset {
            self.summary.left_out_bytes += self.offset - start;
            (self.say)(format_args!(
                "left out recovered bytes {start} to {}, whose place is unknown",
                self.offset
            ));
            start = self.offset;
        }
        if found.is_some() {
            self.resumed_at = Some(self.offset);
            self.begin_series();
            return Ok(Step::Again);
        }
        self.state = Position::Searching { start };
        Ok(Step::WaitFor(end + BLOCK as u64))
    }
}
