//! Follows members from one header to the next, and searches for a header where that chain breaks.

use std::io;
use std::ops::Range;

use super::Edge;
use super::backlog::Backlog;
use super::header::{self, BLOCK, Header, is_zero};
use super::member::{self, Member};

/// A longer run of zeros counts as the archive's end without a look at what follows it.
pub const MAX_ZEROS: u64 = 256 << 10;
/// A search reads this many bytes at a time. The number is small, since a header is often near.
const SEARCH_LEN: usize = 16 * BLOCK;

/// What lies where a member ends.
#[derive(Clone, Copy, PartialEq)]
pub enum Follower {
    Header,
    /// An end marker, and then a header.
    NextArchive,
    /// This many zero bytes, which reach the end of the input or number `MAX_ZEROS`.
    End(u64),
    /// Zeros and then other bytes: data was appended to the archive, or the zeros are some file's.
    ZerosAndOther,
    Other,
    /// A gap, or the end of the input, comes too soon to tell.
    Edge,
}

impl Follower {
    /// Returns `None` if more bytes must arrive first.
    pub fn at(backlog: &Backlog, offset: u64, edge: Edge) -> io::Result<Option<Self>> {
        let zeros = zeros_at(backlog, offset)?;
        Ok(match backlog.block(offset + zeros)? {
            _ if zeros == MAX_ZEROS => Some(Self::End(zeros)),
            Some(block) => Some(match (Header::parse(&block).is_some(), zeros) {
                (true, 0) => Self::Header,
                (true, _) => Self::NextArchive,
                (false, 0) => Self::Other,
                (false, _) => Self::ZerosAndOther,
            }),
            None if edge.may_go_on() => None,
            None if edge == Edge::Gap || zeros == 0 => Some(Self::Edge),
            None if offset + zeros == backlog.end() => Some(Self::End(zeros)),
            None => Some(Self::ZerosAndOther),
        })
    }
}

/// The length of the whole blocks of zeros at `offset`, up to `MAX_ZEROS`.
pub fn zeros_at(backlog: &Backlog, offset: u64) -> io::Result<u64> {
    let mut len = 0;
    while len < MAX_ZEROS && backlog.block(offset + len)?.is_some_and(|block| is_zero(&block)) {
        len += BLOCK as u64;
    }
    Ok(len)
}

/// The first header that begins within `place`, at any byte.
pub fn find_header(backlog: &Backlog, mut place: Range<u64>) -> io::Result<Option<u64>> {
    let mut buffer = [0; SEARCH_LEN];
    loop {
        let piece = backlog.piece(place.start, place.end + BLOCK as u64 - 1, &mut buffer)?;
        match header::find(piece) {
            Some(index) => return Ok(Some(place.start + index as u64)),
            None if piece.len() < SEARCH_LEN => return Ok(None),
            None => place.start += (SEARCH_LEN - BLOCK + 1) as u64,
        }
    }
}

/// A run of members in which each begins where the one before it ends.
pub struct Series {
    pub start: u64,
    /// Where the members that have been followed so far end.
    pub end: u64,
    /// Where the last member's data begins. If that member's size is false, other headers may lie
    /// from here on.
    pub last_data: u64,
    pub members: u64,
    pub first_name: Vec<u8>,
    pub last_name: Vec<u8>,
    /// What follows the last member, once that is known.
    pub ending: Option<Follower>,
}

impl Series {
    pub fn new(start: u64) -> Self {
        let (first_name, last_name) = (vec![], vec![]);
        Self {
            start,
            end: start,
            last_data: start,
            members: 0,
            first_name,
            last_name,
            ending: None,
        }
    }

    /// Follows the members that begin before `limit`, as far as the bytes have arrived.
    pub fn follow(&mut self, backlog: &Backlog, limit: u64, edge: Edge) -> io::Result<()> {
        while self.ending.is_none() && self.end < limit {
            match Follower::at(backlog, self.end, edge)? {
                None => break,
                Some(Follower::Header) => match member::read(backlog, self.end)? {
                    Ok(member) => self.add(member),
                    Err(cause) if cause.is_incomplete && edge.may_go_on() => break,
                    Err(cause) => {
                        self.last_data = cause.understood;
                        self.ending = Some(if cause.is_incomplete {
                            Follower::Edge
                        } else {
                            Follower::Other
                        });
                    }
                },
                ending => self.ending = ending,
            }
        }
        Ok(())
    }

    fn add(&mut self, member: Member) {
        (self.end, self.last_data) = (member.end(), member.data.start);
        if self.members == 0 {
            self.first_name.clone_from(&member.name);
        }
        self.last_name = member.name;
        self.members += 1;
    }

    /// Where the zeros after the series end, or where its last member ends if no zeros follow.
    pub fn end_with_zeros(&self, backlog: &Backlog) -> io::Result<u64> {
        Ok(self.end + zeros_at(backlog, self.end)?)
    }
}
