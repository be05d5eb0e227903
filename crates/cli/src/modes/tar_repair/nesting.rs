//! Tells whether a header after a gap is the archive's own, or lies inside a member, as those of a
//! stored tar file do.
//!
//! It follows the members from that header on. The archive's own go on to its end. Inner ones break
//! off, or come to an end marker that another header follows. If neither is in view, or a gap that
//! left no trace may have broken them off, it goes by which archive they resemble. In doubt they
//! count as the archive's own, so that nothing is lost.

use std::cmp::Ordering;

use super::header::{self, BLOCK, Format, is_zero};
use super::member::{Member, Parser, Step};
use super::{END_MARKER, Edge, RECORD};

/// A gap is seldom longer: this is over nine full blocks of ordinary data.
const LONG_GAP: u64 = 8 << 20;

/// A member that holds tar headers, and that a gap has cut.
pub struct InnerArchive {
    pub last_member: Member,
    /// It ends before this byte of the input, since a gap only takes bytes away.
    pub end: u64,
    /// Members since the last gap have been taken for its own.
    pub has_resumed: bool,
}

#[derive(Default)]
pub struct Clues {
    pub last_member: Option<Member>,
    /// Unlike later members, this is sure to be the archive's own.
    pub last_before_gaps: Option<Member>,
    pub inner: Option<InnerArchive>,
    /// Whole archives have followed each other, so an end marker tells nothing.
    pub is_concatenation: bool,
    /// The archive's own members have broken off where no gap was known.
    pub has_hidden_gaps: bool,
}

pub enum Verdict {
    Outer,
    /// The search goes on after `skip` bytes, which hold the headers of so many members.
    Inner {
        skip: usize,
        members: u64,
        first: Option<Member>,
    },
}

/// How a series of members ends.
enum Ending {
    OutOfView,
    NoHeader,
    Zeros,
}

/// The zeros after a series of members, if no header follows them.
#[derive(PartialEq)]
enum Zeros {
    OutOfView,
    OneEnd,
    /// More than end one archive of the usual record size.
    TwoEnds,
}

struct Series {
    first: Option<Member>,
    members: u64,
    /// Where the last member's data begins. If its size is false, true headers may lie within it.
    last_data: usize,
    end: u64,
    ending: Ending,
}

fn follow(bytes: &[u8]) -> Series {
    let mut series =
        Series { first: None, members: 0, last_data: 0, end: 0, ending: Ending::OutOfView };
    let mut parser = Parser::default();
    while let Some(block) = after(bytes, series.end).first_chunk() {
        match parser.feed(block) {
            Step::NotHeader => {
                let is_marker = parser.is_between_members() && is_zero(block);
                series.ending = if is_marker { Ending::Zeros } else { Ending::NoHeader };
                break;
            }
            Step::NeedBlock => series.end += BLOCK as u64,
            Step::Done(member) => {
                series.last_data = series.end as usize + BLOCK;
                series.end = series.last_data as u64 + member.padded_len();
                series.members += 1;
                series.first.get_or_insert(member);
            }
        }
    }
    series
}

fn after(bytes: &[u8], len: u64) -> &[u8] {
    &bytes[len.min(bytes.len() as u64) as usize..]
}

/// Whether two members have the same format, and how many leading folders they share.
fn likeness(one: &Member, other: &Member) -> (bool, usize) {
    let shared = one.name.iter().zip(&other.name).take_while(|(one, other)| one == other);
    (one.format == other.format, shared.filter(|&(&byte, _)| byte == b'/').count())
}

impl Clues {
    pub fn find_header(&self, bytes: &[u8]) -> Option<usize> {
        header::find(bytes, self.last_member.as_ref().is_some_and(|it| it.format == Format::V7))
    }

    /// `bytes` begin with a header, at byte `offset` of the input, and reach up to `edge`.
    pub fn judge(&mut self, bytes: &[u8], offset: u64, edge: Edge) -> Verdict {
        let Series { first, members, last_data, end, ending } = follow(bytes);
        let (rest, end_offset) = (after(bytes, end), offset.saturating_add(end));
        let is_inner = match (&first, ending) {
            (Some(first), Ending::NoHeader) if self.may_end_at_hidden_gap(first) => {
                self.resembles_inner(first, end_offset, Zeros::OutOfView)
            }
            (_, Ending::NoHeader) => true,
            (None, _) => self.inner.as_ref().is_some_and(|inner| end_offset <= inner.end),
            (Some(_), Ending::Zeros)
                if !self.is_concatenation && self.find_header(rest).is_some() =>
            {
                true
            }
            (Some(first), Ending::Zeros) => {
                let zeros = rest.iter().take_while(|&&byte| byte == 0).count() as u64;
                let zeros =
                    if zeros < END_MARKER + RECORD { Zeros::OneEnd } else { Zeros::TwoEnds };
                self.resembles_inner(first, end_offset, zeros)
            }
            (Some(first), Ending::OutOfView) => {
                // The last member's size may reach over other members and the archive's end.
                let last_bytes = after(bytes, (bytes.len() as u64).saturating_sub(END_MARKER));
                let overruns = edge == Edge::End && end > bytes.len() as u64 && is_zero(last_bytes);
                overruns && self.find_header(&bytes[last_data..]).is_some()
                    || self.resembles_inner(first, end_offset, Zeros::OutOfView)
            }
        };
        if !is_inner {
            return Verdict::Outer;
        }
        let skip = if members > 0 { last_data } else { end as usize };
        Verdict::Inner { skip, members, first }
    }

    fn likeness_to_outer(&self, member: &Member) -> Option<(bool, usize)> {
        let outer = [&self.last_before_gaps, &self.last_member].into_iter().flatten();
        outer.map(|outer| likeness(member, outer)).max()
    }

    fn may_end_at_hidden_gap(&self, first: &Member) -> bool {
        self.has_hidden_gaps || matches!(self.likeness_to_outer(first), Some((true, 1..)))
    }

    /// For members from `first` up to byte `end`.
    fn resembles_inner(&mut self, first: &Member, end: u64, zeros: Zeros) -> bool {
        let Some(to_outer) = self.likeness_to_outer(first) else { return false };
        let Some(inner) = self.inner.as_mut().filter(|inner| end <= inner.end) else {
            // An archive's format changes only where another was appended to it.
            let (has_outer_format, _) = to_outer;
            return self.last_before_gaps.is_some() && !has_outer_format && zeros != Zeros::OneEnd;
        };
        inner.has_resumed = match likeness(first, &inner.last_member).cmp(&to_outer) {
            Ordering::Equal => {
                inner.has_resumed || zeros == Zeros::TwoEnds || inner.end - end > LONG_GAP
            }
            order => order.is_gt(),
        };
        inner.has_resumed
    }
}
