//! Writes the repaired archive, and changes a member's description where the repair asks for that.

use std::io::{self, Read, Write};
use std::ops::Range;

use super::backlog::Backlog;
use super::header::{self, BLOCK, Block, Extension, Header, Kind, MAP_IN_BLOCK, MAP_IN_HEADER};
use super::member::{self, Member, Part, padded};
use super::{END_MARKER, RECORD};

const COPY_LEN: usize = 1 << 16;

/// How a member in the output is to differ from the member in the input.
#[derive(Default)]
pub struct Changes {
    /// The member keeps only this many bytes of its data.
    pub data_len: Option<u64>,
    pub name: Option<Vec<u8>>,
    /// The member is a folder, and is written without its list of files.
    pub drops_listing: bool,
}

pub struct ArchiveWriter<W> {
    writer: W,
    written: u64,
    buffer: Vec<u8>,
}

impl<W: Write> ArchiveWriter<W> {
    pub fn new(writer: W) -> Self {
        Self { writer, written: 0, buffer: vec![0; COPY_LEN] }
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.written += bytes.len() as u64;
        self.writer.write_all(bytes)
    }

    pub fn copy(&mut self, backlog: &Backlog, mut place: Range<u64>) -> io::Result<()> {
        while let piece @ [_, ..] = backlog.piece(place.start, place.end, &mut self.buffer)? {
            self.writer.write_all(piece)?;
            self.written += piece.len() as u64;
            place.start += piece.len() as u64;
        }
        Ok(())
    }

    pub fn zeros(&mut self, len: u64) -> io::Result<()> {
        self.written += io::copy(&mut io::repeat(0).take(len), &mut self.writer)?;
        Ok(())
    }

    /// Fills up the current tar block.
    pub fn pad(&mut self) -> io::Result<()> {
        self.zeros(padded(self.written) - self.written)
    }

    /// Writes an end marker, unless the output is empty.
    pub fn end_archive(&mut self) -> io::Result<()> {
        match self.written {
            0 => Ok(()),
            written => self.zeros((written + END_MARKER).next_multiple_of(RECORD) - written),
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    /// Writes the member's description, with the changes and otherwise as it is.
    pub fn describe(
        &mut self,
        backlog: &Backlog,
        member: &Member,
        changes: &Changes,
    ) -> io::Result<()> {
        let mut copied = member.start;
        if changes.data_len.is_some() || changes.name.is_some() || changes.drops_listing {
            let mut editor = Editor { backlog, member, changes, unmapped: changes.data_len };
            member::read_parts(backlog, member.start, u64::MAX, &mut |part| {
                let Some((place, bytes)) = editor.replacement(part)? else { return Ok(()) };
                self.copy(backlog, copied..place.start)?;
                copied = place.end;
                self.write(&bytes)
            })?
            .ok();
        }
        self.copy(backlog, copied..member.data.start)
    }
}

struct Editor<'a> {
    backlog: &'a Backlog,
    member: &'a Member,
    changes: &'a Changes,
    /// If the member is shortened: the bytes of its data that no sparse region has claimed yet.
    unmapped: Option<u64>,
}

impl Editor<'_> {
    /// If `part` must change, returns the range of the input to replace and the bytes to put there.
    fn replacement(&mut self, part: Part) -> io::Result<Option<(Range<u64>, Vec<u8>)>> {
        let Changes { data_len, name, drops_listing } = self.changes;
        let size = data_len.map(|len| self.member.map_len + len);
        let block_at = |offset| offset..offset + BLOCK as u64;
        // With leading zeros a smaller number takes the same room, so no record's length changes.
        let decimal = |digits: Range<u64>, value: u64| {
            let mut text = value.to_string().into_bytes();
            let zeros = ((digits.end - digits.start) as usize).saturating_sub(text.len());
            text.splice(..0, std::iter::repeat_n(b'0', zeros));
            (digits, text)
        };
        Ok(match part {
            Part::Extension(Extension::LongName, offset, len) if name.is_some() => {
                Some((offset..offset + BLOCK as u64 + padded(len), vec![]))
            }
            Part::Extension(Extension::Pax, offset, len) if name.is_some() => {
                let mut block = self.block(offset)?;
                header::set_size(&mut block, len + self.name_records().len() as u64);
                header::seal(&mut block);
                Some((block_at(offset), block.to_vec()))
            }
            Part::PaxPadding(padding) if name.is_some() => {
                let (mut bytes, room) = (self.name_records(), padding.end - padding.start);
                let excess = (bytes.len() as u64).saturating_sub(room);
                bytes.resize((room + padded(excess)) as usize, 0);
                Some((padding, bytes))
            }
            Part::PaxSize(digits) => size.map(|size| decimal(digits, size)),
            Part::PaxListingKey(key) if *drops_listing => Some((key..key + 8, b"comment=".into())),
            Part::RegionLen(digits, len) => Some(decimal(digits, self.claim(len))),
            Part::MapBlock(offset) => {
                let mut block = self.block(offset)?;
                header::change_regions(&mut block[MAP_IN_BLOCK], |len| self.claim(len));
                Some((block_at(offset), block.to_vec()))
            }
            Part::Header(offset) => {
                let header = self.own_header(offset, size)?;
                Some((block_at(offset), [&self.long_name()[..], &header].concat()))
            }
            _ => None,
        })
    }

    fn block(&self, offset: u64) -> io::Result<Block> {
        let mut block = [0; BLOCK];
        self.backlog.read(offset, &mut block).and(Ok(block))
    }

    fn own_header(&mut self, offset: u64, size: Option<u64>) -> io::Result<Block> {
        let mut block = self.block(offset)?;
        if Header::parse(&block).is_some_and(|header| header.is_gnu_sparse()) {
            header::change_regions(&mut block[MAP_IN_HEADER], |len| self.claim(len));
        }
        if let Some(size) = size {
            header::set_size(&mut block, size);
        }
        if self.changes.drops_listing && self.member.kind == Kind::Listing {
            header::set_folder_type(&mut block);
        }
        header::seal(&mut block);
        Ok(block)
    }

    /// How much of a sparse region of `len` bytes is kept. Tar reads what the map says, whatever
    /// the member's size, so the map must shrink with the data.
    fn claim(&mut self, len: u64) -> u64 {
        let Some(unmapped) = &mut self.unmapped else { return len };
        let kept = len.min(*unmapped);
        *unmapped -= kept;
        kept
    }

    /// Pax records with the new name. They follow the member's own records, and so override them.
    fn name_records(&self) -> Vec<u8> {
        let keys = ["path", "GNU.sparse.name"];
        let keys = &keys[..if self.member.has_sparse_name { 2 } else { 1 }];
        let name = self.changes.name.as_deref().unwrap_or_default();
        let record = |key: &&str| {
            // A record's length counts its own digits, a space, an equals sign and a newline.
            let rest = key.len() + name.len() + 3;
            let digits = |len: usize| len.to_string().len();
            let len = rest + digits(rest + digits(rest));
            [format!("{len} {key}=").as_bytes(), name, b"\n"].concat()
        };
        keys.iter().flat_map(record).collect()
    }

    /// A GNU long name with the new name, if the member has no pax records to carry it.
    fn long_name(&self) -> Vec<u8> {
        let Some(name) = self.changes.name.as_ref().filter(|_| !self.member.has_pax) else {
            return vec![];
        };
        let len = name.len() as u64 + 1;
        let mut bytes = [&header::for_long_name(len)[..], name].concat();
        bytes.resize(BLOCK + padded(len) as usize, 0);
        bytes
    }
}
