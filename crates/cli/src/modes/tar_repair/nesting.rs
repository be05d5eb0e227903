//! Judges the headers that lie within a member's data, and members that may lie within another.
//!
//! A tar file that is stored in the archive has headers too. After a gap, its members look just
//! like the archive's own, and its end marker looks like the joint of two concatenated archives. So
//! this module never leaves a member out. It only decides which members may be a stored tar file's,
//! and whether a member's stated size is so large that it hides later members.

use std::io;

use super::backlog::Backlog;
use super::header::{BLOCK, Header, is_zero};
use super::member::{self, Member};
use super::series::{Follower, Series, find_header, zeros_at};
use super::{END_MARKER, Edge, RECORD};

/// How far the rest of a cut member can reach in the recovered bytes. A gap only takes bytes away,
/// so that rest cannot lie past the member's stated end. `any` is the furthest such end.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    pub any: u64,
    /// The furthest stated end of a cut or suspect member that was seen to hold tar headers.
    pub stored: u64,
}

/// Whether a series that follows a gap belongs to the archive itself or to a stored tar file.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// The series runs to the archive's end.
    Archive,
    /// The end of the series is lost or too far ahead, or the series would fit in a cut member.
    Unknown,
    /// There is a sign that the series belongs to a stored tar file.
    Doubtful,
}

impl Origin {
    pub fn of(series: &Series, reach: Reach) -> Self {
        match series.ending {
            _ if series.end <= reach.stored => Self::Doubtful,
            None | Some(Follower::Edge) => Self::Unknown,
            // More zeros than one end marker and one record's padding suggest two archives' ends.
            Some(Follower::End(zeros)) if zeros < END_MARKER + RECORD => {
                if series.end <= reach.any { Self::Unknown } else { Self::Archive }
            }
            Some(_) => Self::Doubtful,
        }
    }
}

pub fn is_stored_archive(backlog: &Backlog, member: &Member) -> io::Result<bool> {
    Ok(has_header_at(backlog, member.data.start)? && !member.data.is_empty())
}

fn has_header_at(backlog: &Backlog, offset: u64) -> io::Result<bool> {
    Ok(backlog.block(offset)?.is_some_and(|block| Header::parse(&block).is_some()))
}

/// Whether the input reaches the member's stated end, and what lies there can follow a member.
fn is_size_plausible(backlog: &Backlog, member: &Member, follower: Follower) -> bool {
    member.end() <= backlog.end() && follower != Follower::Other
}

/// The first header from `offset` on that lies within the member's stated size, but may be another
/// member's and not this one's data.
///
/// This test is for an archive that has shown no damage so far. The member is then the archive's
/// own, and its size is too large only if bzip2 blocks are missing where no gap was noticed.
pub fn hidden_header(
    backlog: &Backlog,
    member: &Member,
    mut offset: u64,
    follower: Follower,
    edge: Edge,
) -> io::Result<Option<u64>> {
    let end = member.end();
    let mut first = None;
    while let Some(start) = find_header(backlog, offset..end)? {
        first.get_or_insert(start);
        if !is_size_plausible(backlog, member, follower) {
            return Ok(first);
        }
        // A false size can end in zeros by chance. In that case the members that it hides form a
        // series that reaches `end`.
        let mut series = Series::new(start);
        series.follow(backlog, end, edge)?;
        if series.members > 0 && series.end_with_zeros(backlog)? >= end {
            return Ok(first);
        }
        offset = series.last_data.max(start + 1);
    }
    Ok(None)
}

/// Like `hidden_header`, for a member that follows damage. Such a member may be the last one of a
/// stored tar file that was cut short. Its size is then false, whatever lies at its stated end.
///
/// The members that a false size hides follow each other up to the stated end or past it, with
/// nothing but end markers between them. So the last of them covers the last byte of the data that
/// is not zero. Looking for that one member takes a single pass, whereas following the series from
/// every header would take quadratic time. If there is such a member, any earlier header may be the
/// archive's own too, so the result is the first header.
///
/// `is_contradicted` means that an earlier member's stated end lies within this member.
pub fn hidden_header_after_damage(
    backlog: &Backlog,
    member: &Member,
    follower: Follower,
    is_contradicted: bool,
) -> io::Result<Option<u64>> {
    let end = member.end();
    let first = find_header(backlog, member.data.start..end)?;
    if first.is_none() || !is_size_plausible(backlog, member, follower) {
        return Ok(first);
    }
    let zeros_start = start_of_last_zeros(backlog, member)?;
    if !is_contradicted && is_whole_stored_archive(backlog, member, zeros_start)? {
        return Ok(None);
    }
    let mut next = first;
    while let Some(start) = next {
        let (inner_end, described) = match member::read_before(backlog, start, end)? {
            Ok(inner) => (inner.end(), inner.data.start),
            Err(cause) if cause.is_incomplete => return Ok(first),
            Err(cause) => (cause.understood, cause.understood),
        };
        if inner_end >= zeros_start {
            return Ok(first);
        }
        next = find_header(backlog, described.max(start + 1)..end)?;
    }
    Ok(None)
}

/// Where the zero bytes begin with which the member's data and padding end.
fn start_of_last_zeros(backlog: &Backlog, member: &Member) -> io::Result<u64> {
    let (mut offset, mut block) = (member.end(), [0; BLOCK]);
    while offset > member.data.start {
        offset -= BLOCK as u64;
        backlog.read(offset, &mut block)?;
        if let Some(index) = block.iter().rposition(|&byte| byte != 0) {
            return Ok(offset + index as u64 + 1);
        }
    }
    Ok(offset)
}

/// Whether the member's data is one whole tar archive, with an end marker of its own. The data is
/// all zeros from `zeros_start` on.
///
/// A false size gives the same bytes if it ends exactly where the next of several concatenated
/// archives begins, or if it ends in the zeros of a file's content. That chance is accepted,
/// because otherwise every stored tar file after a gap would have to be unpacked.
fn is_whole_stored_archive(
    backlog: &Backlog,
    member: &Member,
    zeros_start: u64,
) -> io::Result<bool> {
    let (mut offset, end) = (member.data.start, member.end());
    while offset < zeros_start {
        let Ok(inner) = member::read_before(backlog, offset, end)? else { return Ok(false) };
        offset = inner.end();
    }
    if member.data.end != end || offset + END_MARKER > end {
        return Ok(false);
    }
    // Unless a header follows, the zeros must be too many for one end marker and its padding.
    let has_next_header = has_header_at(backlog, end)?;
    let later_zeros = zeros_at(backlog, end)?;
    Ok(has_next_header || later_zeros > 0 && end + later_zeros - offset >= END_MARKER + RECORD)
}

/// Returns the offset at which the search for hidden headers should begin. If the member looks like
/// a stored tar file, the series at the start of its data is that file's content, and the search
/// skips it.
pub fn past_stored_archive(backlog: &Backlog, member: &Member, edge: Edge) -> io::Result<u64> {
    let (mut offset, is_cut) = (member.data.start, member.end() > backlog.end());
    if member.data.end != member.end() {
        // A tar file's length is a multiple of 512, and this member's is not. So the member is no
        // stored tar file, and the search must cover all of its data.
        return Ok(offset);
    }
    // Each round goes one level deeper: the last member of a cut stored tar file may itself be a
    // stored tar file.
    loop {
        let mut series = Series::new(offset);
        series.follow(backlog, member.end(), edge)?;
        match series.ending {
            _ if series.members == 0 => return Ok(offset),
            // This series ends as the whole archive does, before the member's stated end. So its
            // members may be the archive's own, and the search must not skip them.
            Some(Follower::End(_)) if is_cut => return Ok(offset),
            Some(Follower::End(_) | Follower::NextArchive) => return Ok(series.end),
            Some(Follower::ZerosAndOther) => offset = series.last_data,
            _ if is_cut => offset = series.last_data,
            _ => return Ok(offset),
        }
    }
}

/// Whether the input from `offset` to its end holds no header, and does not end as an archive does.
pub fn is_trailer(backlog: &Backlog, offset: u64) -> io::Result<bool> {
    let end = backlog.end();
    let ends_with_marker = (end - offset).is_multiple_of(BLOCK as u64)
        && backlog.block(end - BLOCK as u64)?.is_some_and(|block| is_zero(&block));
    Ok(!ends_with_marker && find_header(backlog, offset..end)?.is_none())
}

/// Like `past_stored_archive`, for the archive's last member when other bytes follow the end
/// marker. Skips every header that can be reached from the start of the member's data by following
/// sizes, even in a stored tar file that was cut short or concatenated.
///
/// The archive's own members could be reached in that way only if the missing bytes were whole tar
/// blocks. But then the input would still end as an archive does, which `is_trailer` has ruled out.
pub fn past_linked_headers(backlog: &Backlog, member: &Member) -> io::Result<u64> {
    let mut offset = member.data.start;
    loop {
        let mut series = Series::new(offset);
        series.follow(backlog, member.end(), Edge::End)?;
        offset = match series.ending {
            _ if series.members == 0 => return Ok(series.last_data),
            Some(Follower::NextArchive) => series.end_with_zeros(backlog)?,
            _ => series.last_data,
        };
    }
}
