//! Reads a member's description: its long names, pax records, header, and a sparse file's map.
//!
//! Tar takes all of these as instructions, so the repair never fills a missing part with zeros. A
//! member whose description is incomplete is left out.

use std::io;
use std::ops::Range;

use super::backlog::Backlog;
use super::header::{self, BLOCK, Extension, Header, Kind, MAP_IN_BLOCK, MAP_IN_HEADER};
use super::series::find_header;

/// Only so much of a name is kept, which is more than Linux allows for a path.
const MAX_NAME: usize = 4200;
/// A buffer of this size holds any number, and the key of any pax record that matters here.
const MAX_WORD: usize = 64;

#[derive(Clone)]
pub struct Member {
    pub name: Vec<u8>,
    pub kind: Kind,
    /// Where its description begins.
    pub start: u64,
    /// The bytes that follow its description, without their padding.
    pub data: Range<u64>,
    /// The length of a sparse map that precedes `data` and is counted in the member's stated size.
    pub map_len: u64,
    /// The total length of the regions in a sparse map. Tar reads that much data, whatever the
    /// member's stated size.
    pub regions_len: u64,
    pub has_pax: bool,
    pub has_sparse_name: bool,
    /// Its pax records list a folder's files, as the data of a `Kind::Listing` does.
    pub has_pax_listing: bool,
    /// The header suggests a long name or pax records, but the member has none. Either a name fills
    /// its whole field, or the name is the made-up one of a sparse file.
    pub may_lack_extension: bool,
    /// A header within the description that may begin another member. If a stored tar file is cut
    /// short in or after a long name or pax records, these seem to describe the archive's next
    /// member.
    pub stray_header: Option<u64>,
}

impl Member {
    pub fn data_len(&self) -> u64 {
        self.data.end - self.data.start
    }

    /// Where the next header should be.
    pub fn end(&self) -> u64 {
        self.data.start + padded(self.data_len())
    }

    pub fn is_folder(&self) -> bool {
        matches!(self.kind, Kind::Folder | Kind::Listing) || self.name.ends_with(b"/")
    }

    /// Whether tar obeys the member: it carries a folder's listing, or other instructions that can
    /// change more than the one file that the member names.
    pub fn is_obeyed(&self) -> bool {
        self.kind == Kind::Listing
            || self.kind == Kind::Instructions && !self.data.is_empty()
            || self.has_pax_listing
    }

    /// Whether a listing is well-formed: names that each end in a zero byte, and then one more zero
    /// byte. If bytes are missing from the listing where no gap was noticed, the two zero bytes
    /// come before its stated end.
    pub fn is_whole_listing(&self, backlog: &Backlog) -> io::Result<bool> {
        let (mut buffer, mut offset, mut previous) = ([0; 8 * BLOCK], self.data.start, 0);
        while let piece @ [_, ..] = backlog.piece(offset, self.data.end, &mut buffer)? {
            for &byte in piece {
                offset += 1;
                if (previous, byte) == (0, 0) {
                    return Ok(offset == self.data.end);
                }
                previous = byte;
            }
        }
        Ok(self.data.is_empty())
    }
}

pub fn padded(len: u64) -> u64 {
    len.next_multiple_of(BLOCK as u64)
}

/// Why there is no member at some offset.
pub struct Unreadable {
    /// The description runs past the bytes that have arrived. Otherwise it is malformed.
    pub is_incomplete: bool,
    /// The bytes before this offset made sense as a description, so they hold no other member.
    pub understood: u64,
    pub name: Option<Vec<u8>>,
}

/// A part of a description that the repair may have to change.
pub enum Part {
    /// An extension's header is at this offset, and its data has this length.
    Extension(Extension, u64, u64),
    /// The padding after pax records.
    PaxPadding(Range<u64>),
    /// The decimal digits of the member's size.
    PaxSize(Range<u64>),
    /// The offset of the key of the pax record that lists a folder's files.
    PaxListingKey(u64),
    /// The decimal digits of the length of a sparse file's region, and their value.
    RegionLen(Range<u64>, u64),
    /// The member's own header.
    Header(u64),
    /// A further block of a GNU sparse map.
    MapBlock(u64),
}

pub fn read(backlog: &Backlog, start: u64) -> io::Result<Result<Member, Unreadable>> {
    read_before(backlog, start, u64::MAX)
}

/// As `read`, but a description counts as incomplete if a header or an extension runs past `limit`.
pub fn read_before(
    backlog: &Backlog,
    start: u64,
    limit: u64,
) -> io::Result<Result<Member, Unreadable>> {
    read_parts(backlog, start, limit, &mut |_| Ok(()))
}

/// As `read_before`, and gives each part to `visit`, in order.
pub fn read_parts(
    backlog: &Backlog,
    start: u64,
    limit: u64,
    visit: &mut dyn FnMut(Part) -> io::Result<()>,
) -> io::Result<Result<Member, Unreadable>> {
    let (limit, facts) = (limit.min(backlog.end()), Facts::default());
    let mut parser = MemberParser { backlog, limit, visit, understood: start, facts };
    let is_incomplete = match parser.member(start) {
        Ok(member) => return Ok(Ok(member)),
        Err(Stop::Io(error)) => return Err(error),
        Err(Stop::Incomplete) => true,
        Err(Stop::Malformed) => false,
    };
    let MemberParser { understood, facts, .. } = parser;
    let understood = facts.misnamed_header.unwrap_or(understood);
    Ok(Err(Unreadable { is_incomplete, understood, name: facts.sparse_name.or(facts.name) }))
}

enum Stop {
    Incomplete,
    Malformed,
    Io(io::Error),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// What the description has said so far.
#[derive(Default)]
struct Facts {
    name: Option<Vec<u8>>,
    /// A sparse file's real name, which overrides the made-up one in its header.
    sparse_name: Option<Vec<u8>>,
    size: Option<u64>,
    regions_len: u64,
    has_pax: bool,
    has_pax_listing: bool,
    has_long_name: bool,
    has_long_link_name: bool,
    /// Where the header after the first extension is.
    second_header: Option<u64>,
    /// The first header within the pax records' values.
    header_in_records: Option<u64>,
    /// Where the member's own header is, if its name does not fit the name in the extensions.
    misnamed_header: Option<u64>,
    /// Whether the data begins with a sparse map, as in pax's sparse form 1.0. One line holds the
    /// number of regions, and then each region has a line for its offset and one for its length.
    has_map_lines: bool,
}

struct MemberParser<'a> {
    backlog: &'a Backlog,
    limit: u64,
    visit: &'a mut dyn FnMut(Part) -> io::Result<()>,
    understood: u64,
    facts: Facts,
}

impl MemberParser<'_> {
    fn block(&self, offset: u64) -> Result<header::Block, Stop> {
        let is_within_limit = offset + BLOCK as u64 <= self.limit;
        self.backlog.block(offset)?.filter(|_| is_within_limit).ok_or(Stop::Incomplete)
    }

    fn member(&mut self, start: u64) -> Result<Member, Stop> {
        let (mut offset, mut previous) = (start, None);
        loop {
            let block = self.block(offset)?;
            let header = Header::parse(&block).ok_or(Stop::Malformed)?;
            let extension = header.extension();
            // Two extensions of the same kind in a row belong to two members, and the rest of the
            // first member is missing.
            if extension.is_some_and(|kind| kind != Extension::Attributes) && extension == previous
            {
                return Err(Stop::Malformed);
            }
            (self.understood, previous) = (offset + BLOCK as u64, extension);
            match extension {
                Some(kind) => offset = self.extension(kind, offset, header.size)?,
                None => return self.own_header(&header, start, offset),
            }
            self.facts.second_header.get_or_insert(offset);
        }
    }

    /// Reads the extension whose header is at `offset`, and returns where it ends.
    fn extension(&mut self, kind: Extension, offset: u64, len: u64) -> Result<u64, Stop> {
        let start = offset + BLOCK as u64;
        let end = start + padded(len);
        if end > self.limit {
            return Err(Stop::Incomplete);
        }
        (self.visit)(Part::Extension(kind, offset, len))?;
        let name = self.name(start..start + len)?;
        // A whole name ends at its only zero byte, and so is no header, however it may look.
        if kind == Extension::Pax || name.len() as u64 + 1 != len {
            match find_header(self.backlog, start..start + len)? {
                Some(header) if kind == Extension::Pax => {
                    self.facts.header_in_records.get_or_insert(header);
                }
                Some(_) => return Err(Stop::Malformed),
                None => {}
            }
        }
        match kind {
            Extension::LongName => {
                // If the name takes fewer tar blocks than its stated length does, these bytes are
                // other data, such as the next member's header.
                if name.len() < MAX_NAME && padded(name.len() as u64 + 1) < padded(len) {
                    return Err(Stop::Malformed);
                }
                (self.facts.name, self.facts.has_long_name) = (Some(name), true);
            }
            Extension::LongLinkName => self.facts.has_long_link_name = true,
            Extension::Pax => {
                self.facts.has_pax = true;
                while self.understood < start + len {
                    self.understood =
                        self.record(self.understood..start + len)?.ok_or(Stop::Malformed)?;
                }
                (self.visit)(Part::PaxPadding(start + len..end))?;
            }
            Extension::Attributes => {}
        }
        Ok(end)
    }

    fn own_header(&mut self, header: &Header, start: u64, offset: u64) -> Result<Member, Stop> {
        (self.visit)(Part::Header(offset))?;
        let Facts { has_pax, has_pax_listing, .. } = self.facts;
        let may_lack_extension = !has_pax
            && (header.name_fills_its_field() && self.facts.name.is_none()
                || header.link_name_fills_its_field() && !self.facts.has_long_link_name
                || header.name().windows(14).any(|part| part == b"GNUSparseFile."));
        let long_name = self.facts.sparse_name.as_ref().or(self.facts.name.as_ref());
        // A sparse file's header has a made-up name, which can be cut off anywhere.
        let is_made_up = self.facts.sparse_name.is_some() && header.name_fills_its_field();
        if !is_made_up && long_name.is_some_and(|it| !is_short_form(&header.name(), it)) {
            self.facts.misnamed_header = Some(offset);
        }
        let short_name = self.facts.name.get_or_insert_with(|| header.name());
        let name = self.facts.sparse_name.as_ref().unwrap_or(short_name).clone();

        let size = if header.has_data() { self.facts.size.unwrap_or(header.size) } else { 0 };
        let (mut data, mut map_len) = (offset + BLOCK as u64, 0);
        if header.is_gnu_sparse() {
            data = self.map_blocks(offset)?;
        } else if self.facts.has_map_lines && size > 0 {
            map_len = self.map_lines(data..data + size)?;
        }
        let len = size.checked_sub(map_len).ok_or(Stop::Malformed)?;
        let Facts { has_long_name, has_long_link_name, regions_len, .. } = self.facts;
        let may_be_two_members = self.facts.misnamed_header.is_some()
            || has_pax && (has_long_name || has_long_link_name)
            || regions_len > 0 && regions_len != len;
        let second_header = self.facts.second_header.filter(|_| may_be_two_members);
        Ok(Member {
            kind: match header.kind() {
                Kind::File if size > 0 && is_apple_double(&name) => Kind::AppleDouble,
                kind => kind,
            },
            name,
            start,
            data: data + map_len..data + map_len + len,
            map_len,
            regions_len,
            has_pax,
            has_sparse_name: self.facts.sparse_name.is_some(),
            has_pax_listing,
            may_lack_extension,
            stray_header: self.facts.header_in_records.into_iter().chain(second_header).min(),
        })
    }

    fn name(&self, place: Range<u64>) -> io::Result<Vec<u8>> {
        let mut buffer = [0; MAX_NAME];
        Ok(header::before_nul(self.backlog.piece(place.start, place.end, &mut buffer)?).to_vec())
    }

    /// Reads the decimal number that begins `place`, and ends at `separator` or with `place`.
    /// Returns where its digits are, and its value.
    fn decimal(&self, place: Range<u64>, separator: u8) -> io::Result<Option<(Range<u64>, u64)>> {
        let mut buffer = [0; MAX_WORD];
        let bytes = self.backlog.piece(place.start, place.end, &mut buffer)?;
        let digits = bytes.split(|&byte| byte == separator).next().filter(|it| !it.is_empty());
        Ok(digits.and_then(|digits| {
            Some((place.start..place.start + digits.len() as u64, header::number(digits, 10)?))
        }))
    }

    /// Reads the pax record that begins `place`, and returns where it ends. A record is
    /// `LENGTH KEY=VALUE` and a newline, and the length counts all of it.
    fn record(&mut self, place: Range<u64>) -> io::Result<Option<u64>> {
        let Some((digits, len)) = self.decimal(place.clone(), b' ')? else { return Ok(None) };
        let (key_start, end) = (digits.end + 1, place.start + len);
        if end <= key_start
            || end > place.end
            || self.backlog.piece(end - 1, end, &mut [0])? != b"\n"
        {
            return Ok(None);
        }
        let mut buffer = [0; MAX_WORD];
        let bytes = self.backlog.piece(key_start, end - 1, &mut buffer)?;
        let key = bytes.split(|&byte| byte == b'=').next().unwrap_or_default();
        let value = key_start + key.len() as u64 + 1..end - 1;
        match key {
            _ if value.is_empty() => {}
            b"path" => self.facts.name = Some(self.name(value)?),
            b"size" => {
                self.facts.size = self.decimal(value.clone(), b'\n')?.map(|(_, size)| size);
                (self.visit)(Part::PaxSize(value))?;
            }
            b"GNU.dumpdir" => {
                self.facts.has_pax_listing = true;
                (self.visit)(Part::PaxListingKey(key_start))?;
            }
            b"GNU.sparse.name" => self.facts.sparse_name = Some(self.name(value)?),
            b"GNU.sparse.major" => {
                self.facts.has_map_lines = matches!(self.decimal(value, b'\n')?, Some((_, 1)));
            }
            // Sparse form 0.0 has a record for each number, and form 0.1 has one list.
            b"GNU.sparse.numbytes" => _ = self.region_len(value, b'\n')?,
            b"GNU.sparse.map" => {
                let mut rest = value;
                while let Some(next) = self.region(rest.clone(), b',')? {
                    rest.start = next;
                }
            }
            _ => {}
        }
        Ok(Some(end))
    }

    /// Reads a region's offset and length from the start of `place`, and returns where they end.
    fn region(&mut self, place: Range<u64>, separator: u8) -> io::Result<Option<u64>> {
        let Some((digits, _)) = self.decimal(place.clone(), separator)? else { return Ok(None) };
        self.region_len(digits.end + 1..place.end, separator)
    }

    fn region_len(&mut self, place: Range<u64>, separator: u8) -> io::Result<Option<u64>> {
        let Some((digits, len)) = self.decimal(place, separator)? else { return Ok(None) };
        self.facts.regions_len = self.facts.regions_len.saturating_add(len);
        (self.visit)(Part::RegionLen(digits.clone(), len))?;
        Ok(Some(digits.end + 1))
    }

    /// Reads the map that begins `place`, and returns its length with its padding.
    fn map_lines(&mut self, place: Range<u64>) -> Result<u64, Stop> {
        let (digits, count) = self.decimal(place.clone(), b'\n')?.unzip();
        let mut next = digits.map(|digits| digits.end + 1);
        for _ in 0..count.unwrap_or(0) {
            let Some(start) = next else { break };
            self.understood = start.min(self.backlog.end());
            next = self.region(start..place.end, b'\n')?;
        }
        // Near the end of the bytes that have arrived, a number may be unreadable only because it
        // is cut short. The map is then incomplete, not malformed.
        let is_near_end = self.understood + 2 * MAX_WORD as u64 > self.backlog.end();
        match next.map(|end| padded(end - place.start)) {
            Some(len) if place.start + len <= self.backlog.end() => Ok(len),
            None if !is_near_end => Err(Stop::Malformed),
            _ => Err(Stop::Incomplete),
        }
    }

    /// Reads the GNU sparse map that begins in the header at `offset`, and returns where it ends.
    fn map_blocks(&mut self, mut offset: u64) -> Result<u64, Stop> {
        let mut map = MAP_IN_HEADER;
        loop {
            let (mut block, total) = (self.block(offset)?, &mut self.facts.regions_len);
            if map == MAP_IN_BLOCK && header::find(&block).is_some() {
                return Err(Stop::Malformed);
            }
            let add = |len| {
                *total = total.saturating_add(len);
                len
            };
            header::change_regions(&mut block[map.clone()], add).ok_or(Stop::Malformed)?;
            if map == MAP_IN_BLOCK {
                (self.visit)(Part::MapBlock(offset))?;
            }
            offset += BLOCK as u64;
            self.understood = offset;
            if block[map.end] == 0 {
                return Ok(offset);
            }
            map = MAP_IN_BLOCK;
        }
    }
}

/// Whether a header's `short` name can stand for the `long` name in an extension. Tar programs
/// shorten a path in different ways, but the last part of the result begins some part of the path.
fn is_short_form(short: &[u8], long: &[u8]) -> bool {
    // Some programs drop or replace the characters that are not ASCII.
    let is_ascii = long.is_ascii();
    let is_kept = |byte: &u8| is_ascii || byte.is_ascii_alphanumeric();
    let kept = |part: &[u8]| part.iter().copied().filter(is_kept).collect::<Vec<_>>();
    let last = short.split(|&byte| byte == b'/').rfind(|part| !part.is_empty());
    let last = kept(last.unwrap_or_default());
    long.split(|&byte| byte == b'/').any(|part| kept(part).starts_with(&last))
}

fn is_apple_double(name: &[u8]) -> bool {
    name.rsplit(|&byte| byte == b'/').next().is_some_and(|last| last.starts_with(b"._"))
}
