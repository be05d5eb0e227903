//! Reads all that describes one member: long names, pax records, the header and a sparse file's map.
//! Zeros cannot stand in for any of these, as they can for data.

use super::header::{self, BLOCK, Block, Extension, Format, Header};

/// Of a longer name or pax record, only so much is kept. Names serve only for messages and clues.
const MAX_TEXT: usize = 4200;
/// Says that the map of a GNU sparse file goes on in yet another block.
const HAS_NEXT_SPARSE_BLOCK: usize = 504;

#[derive(Clone)]
pub struct Member {
    pub name: Vec<u8>,
    pub format: Format,
    /// The bytes that follow its description, without their padding.
    pub data_len: u64,
    pub has_pax: bool,
    /// Its header looks like one that an extension would complete, and there is none.
    pub may_lack_extension: bool,
}

impl Member {
    pub fn of(header: &Header) -> Self {
        let (name, format) = (header.name(), header.format());
        Self { name, format, data_len: header.size, has_pax: false, may_lack_extension: false }
    }

    pub fn padded_len(&self) -> u64 {
        self.data_len.next_multiple_of(BLOCK as u64)
    }
}

pub enum Step {
    NeedBlock,
    Done(Member),
    NotHeader,
}

#[derive(Default)]
enum Next {
    #[default]
    FirstHeader,
    Header,
    Extension(Extension, u64),
    SparseBlock(Member),
    /// In pax's sparse form 1.0 the data begins with a count, and twice as many lines.
    SparseLines(Member, Option<u64>),
}

#[derive(Default)]
pub struct Parser {
    next: Next,
    /// The start of the name, record or line that is being read.
    text: Vec<u8>,
    /// The bytes still to come of a pax record, once its length has been read.
    record_left: Option<u64>,
    name: Option<Vec<u8>>,
    sparse_name: Option<Vec<u8>>,
    size: Option<u64>,
    has_pax: bool,
    has_long_link_name: bool,
    has_sparse_lines: bool,
}

impl Parser {
    pub fn is_between_members(&self) -> bool {
        matches!(self.next, Next::FirstHeader)
    }

    pub fn needs_header(&self) -> bool {
        matches!(self.next, Next::FirstHeader | Next::Header)
    }

    /// The member's name, if it has been read.
    pub fn name(&self) -> Option<&[u8]> {
        match &self.next {
            Next::SparseBlock(member) | Next::SparseLines(member, _) => Some(&member.name),
            _ => self.sparse_name.as_deref().or(self.name.as_deref()),
        }
    }

    /// After `Done` it is ready for the next member, and after `NotHeader` it is unchanged.
    pub fn feed(&mut self, block: &Block) -> Step {
        match std::mem::take(&mut self.next) {
            next @ (Next::FirstHeader | Next::Header) => match Header::parse(block) {
                Some(header) => self.read_header(&header),
                None => {
                    self.next = next;
                    Step::NotHeader
                }
            },
            Next::Extension(kind, left) => {
                let bytes = &block[..left.min(BLOCK as u64) as usize];
                match kind {
                    Extension::LongName => bytes.iter().for_each(|&byte| self.keep(byte)),
                    Extension::Pax => bytes.iter().for_each(|&byte| self.read_pax(byte)),
                    Extension::LongLinkName | Extension::GlobalPax => {}
                }
                self.go_on_with_extension(kind, left - bytes.len() as u64)
            }
            Next::SparseBlock(member) if block[HAS_NEXT_SPARSE_BLOCK] == 0 => self.done(member),
            Next::SparseBlock(member) => self.expect(Next::SparseBlock(member)),
            Next::SparseLines(member, lines_left) => self.read_lines(block, member, lines_left),
        }
    }

    fn expect(&mut self, next: Next) -> Step {
        self.next = next;
        Step::NeedBlock
    }

    fn done(&mut self, member: Member) -> Step {
        *self = Self::default();
        Step::Done(member)
    }

    fn keep(&mut self, byte: u8) {
        if self.text.len() < MAX_TEXT {
            self.text.push(byte);
        }
    }

    fn read_header(&mut self, header: &Header) -> Step {
        if let Some(kind) = header.extension() {
            return self.go_on_with_extension(kind, header.size);
        }
        let mut member = Member { has_pax: self.has_pax, ..Member::of(header) };
        member.data_len = if header.has_data() { self.size.unwrap_or(header.size) } else { 0 };
        member.may_lack_extension = !self.has_pax
            && (header.name_fills_its_field() && self.name.is_none()
                || header.link_name_fills_its_field() && !self.has_long_link_name
                || member.name.windows(14).any(|part| part == b"GNUSparseFile."));
        member.name = self.sparse_name.take().or(self.name.take()).unwrap_or(member.name);
        if header.has_sparse_block() {
            self.expect(Next::SparseBlock(member))
        } else if self.has_sparse_lines && member.data_len > 0 {
            self.expect(Next::SparseLines(member, None))
        } else {
            self.done(member)
        }
    }

    fn go_on_with_extension(&mut self, kind: Extension, left: u64) -> Step {
        if left > 0 {
            return self.expect(Next::Extension(kind, left));
        }
        match kind {
            Extension::LongName => self.name = Some(header::before_nul(&self.text).to_vec()),
            Extension::LongLinkName => self.has_long_link_name = true,
            Extension::Pax => self.has_pax = true,
            // An archive may end after this, so it counts as a member of its own.
            Extension::GlobalPax if !self.has_pax && self.name.is_none() => {
                let (name, format) = (b"pax_global_header".to_vec(), Format::Ustar);
                let member =
                    Member { name, format, data_len: 0, has_pax: false, may_lack_extension: false };
                return self.done(member);
            }
            Extension::GlobalPax => {}
        }
        (self.text, self.record_left) = (Vec::new(), None);
        self.expect(Next::Header)
    }

    /// A record is `LENGTH KEY=VALUE` and a newline. The length counts all of it.
    fn read_pax(&mut self, byte: u8) {
        match self.record_left {
            None if byte == b' ' => {
                let len = header::number(&self.text, 10);
                let left = len.and_then(|len| len.checked_sub(self.text.len() as u64 + 1));
                // After a malformed record, no other is read.
                self.record_left = Some(left.filter(|&left| left > 0).unwrap_or(u64::MAX));
                self.text.clear();
            }
            None => self.keep(byte),
            Some(1) => {
                let record = std::mem::take(&mut self.text);
                self.record_left = None;
                let mut parts = record.splitn(2, |&byte| byte == b'=');
                match (parts.next().unwrap_or_default(), parts.next().unwrap_or_default()) {
                    (_, b"") => {}
                    (b"path", name) => self.name = Some(name.to_vec()),
                    (b"size", size) => self.size = header::number(size, 10),
                    (b"GNU.sparse.name", name) => self.sparse_name = Some(name.to_vec()),
                    (b"GNU.sparse.major", major) => self.has_sparse_lines = major == b"1",
                    _ => {}
                }
            }
            Some(left) => {
                self.keep(byte);
                self.record_left = Some(left - 1);
            }
        }
    }

    fn read_lines(&mut self, block: &Block, mut member: Member, mut left: Option<u64>) -> Step {
        member.data_len = member.data_len.saturating_sub(BLOCK as u64);
        for &byte in block {
            match (byte, left) {
                (_, Some(0)) => break,
                (b'0'..=b'9', _) => self.keep(byte),
                (b'\n', None) => left = Some(2 * header::number(&self.text, 10).unwrap_or(0)),
                (b'\n', Some(lines)) => left = Some(lines - 1),
                _ => left = Some(0),
            }
        }
        if left == Some(0) || member.data_len == 0 {
            self.done(member)
        } else {
            self.expect(Next::SparseLines(member, left))
        }
    }
}
