//! Makes tar archives, and runs the filter behind `--recover=tar` on them with gaps at exact bytes.
//! GNU tar and bsdtar are the judges.

use std::cell::RefCell;
use std::fs;
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::FileExt;

pub use self::src::tar_repair;
use self::src::tar_repair::{Summary, TarRepair};
use crate::data::text;
use crate::sandbox::Sandbox;

#[path = "../../src/modes"]
mod src {
    pub mod tar_repair;
}

pub const WINDOW: usize = 1 << 20;
/// What each gap is said to have held at most.
pub const CAPACITY: u64 = 1 << 20;
pub const GNU: &str = "tar -S --format=gnu";
pub const PAX: &str = "tar -S --format=posix";
pub const USTAR: &str = "tar --format=ustar";

/// A gap's bytes. With none, the filter is still told of a gap.
pub type Gap = (usize, usize);

pub fn repair_to(output: impl Write, pieces: &[&[u8]], window: usize) -> (Summary, String) {
    let said = RefCell::new(String::new());
    let say = |text: std::fmt::Arguments| *said.borrow_mut() += &format!("{text}\n");
    let mut filter = TarRepair::new(output, &say, window).unwrap();
    for (index, piece) in pieces.iter().enumerate() {
        if index > 0 {
            filter.gap(CAPACITY).unwrap();
        }
        let len = [1 << 20, 777, 13][piece.len() % 3];
        piece.chunks(len).for_each(|chunk| filter.push(chunk).unwrap());
    }
    (filter.finish().unwrap(), said.into_inner())
}

pub fn repair(bytes: &[u8], gaps: &[Gap], window: usize) -> (Vec<u8>, Summary, String) {
    let starts = [0].into_iter().chain(gaps.iter().map(|gap| gap.1));
    let ends = gaps.iter().map(|gap| gap.0).chain([bytes.len()]);
    let pieces: Vec<_> = starts.zip(ends).map(|(start, end)| &bytes[start..end]).collect();
    let mut output = vec![];
    let (summary, said) = repair_to(&mut output, &pieces, window);
    (output, summary, said)
}

/// An archive of the files in `in`, put together member by member, so that their places are known.
pub struct Archive {
    pub sandbox: Sandbox,
    pub program: &'static str,
    pub bytes: Vec<u8>,
    pub members: Vec<(String, Range<usize>)>,
}

impl Archive {
    pub fn new(program: &'static str) -> Self {
        let sandbox = Sandbox::new();
        fs::create_dir(sandbox.path("in")).unwrap();
        Self { sandbox, program, bytes: vec![], members: vec![] }
    }

    pub fn add(&mut self, name: &str, data: &[u8]) -> Range<usize> {
        let path = self.sandbox.path("in").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, data).unwrap();
        self.add_existing(name)
    }

    pub fn add_sparse(&mut self, name: &str, pieces: u64) -> Range<usize> {
        let file = fs::File::create(self.sandbox.path("in").join(name)).unwrap();
        (1..=pieces).for_each(|piece| file.write_all_at(name.as_bytes(), piece << 13).unwrap());
        self.add_existing(name)
    }

    pub fn add_existing(&mut self, name: &str) -> Range<usize> {
        let alone = self.sandbox.output(&format!("{} -b1 -cf - -C in {name}", self.program));
        let start = self.bytes.len();
        self.bytes.extend(&alone[..alone.len() - 1024]);
        self.members.push((name.into(), start..self.bytes.len()));
        start..self.bytes.len()
    }

    pub fn add_files(&mut self, prefix: &str, count: usize) {
        (0..count).for_each(|n| _ = self.add(&format!("{prefix}{n}"), &text(700 + 300 * n)));
    }

    pub fn end(&mut self) {
        self.bytes.resize((self.bytes.len() + 1024).next_multiple_of(10240), 0);
    }

    /// Extracts `archive` with both programs, into `gnu` and `bsd`, and returns its members' names.
    #[track_caller]
    pub fn extract(&self, archive: &[u8], option: &str, context: &str) -> Vec<String> {
        fs::write(self.sandbox.path("a.tar"), archive).unwrap();
        let run = self.sandbox.run(&format!(
            "rm -rf gnu bsd; mkdir gnu bsd
            tar {option} -xvf a.tar -C gnu && bsdtar {option} -xf a.tar -C bsd"
        ));
        assert_eq!((run.status, &*run.stderr), (Some(0), ""), "{context}");
        String::from_utf8(run.stdout).unwrap().lines().map(Into::into).collect()
    }

    /// Both programs must extract every member that no gap touches. Gives all the names that they
    /// extracted, and the messages.
    #[track_caller]
    pub fn check(&self, gaps: &[Gap], window: usize) -> (Vec<String>, String) {
        let (output, summary, said) = repair(&self.bytes, gaps, window);
        let context = format!("{}, {gaps:?}:\n{said}", self.program);
        let whole = self.members.iter().filter(|(_, place)| {
            gaps.iter().all(|&(start, end)| end <= place.start || place.end <= start)
        });
        assert!(summary.is_repaired && output.len() % 10240 == 0, "{context}");
        if output.is_empty() {
            assert_eq!(whole.count(), 0, "{context}");
            return (vec![], said);
        }
        let names = self.extract(&output, "", &context);
        for (name, _) in whole {
            let read = |folder| fs::read(self.sandbox.path(folder).join(name)).ok();
            assert!(read("in") == read("gnu") && read("in") == read("bsd"), "{name} in {context}");
        }
        let counted = summary.whole_members + summary.filled_members + summary.shortened_members;
        assert_eq!(names.len() as u64, counted, "{context}");
        (names, said)
    }

    /// As `check`, and nothing else may be extracted.
    #[track_caller]
    pub fn check_strictly(&self, gaps: &[Gap], window: usize) -> String {
        let (names, said) = self.check(gaps, window);
        let is_member = |name: &String| self.members.iter().any(|member| member.0 == *name);
        assert!(names.iter().all(is_member), "{}, {gaps:?}: {names:?}\n{said}", self.program);
        said
    }
}

pub fn long_name(program: &str, last: &str) -> String {
    let folders = if program == USTAR { 1 } else { 7 };
    format!("{}/", "d".repeat(90)).repeat(folders) + &last.repeat(40)
}

pub const PROGRAMS: [&str; 7] = [
    GNU,
    PAX,
    USTAR,
    "tar -S --format=posix --sparse-version=0.0",
    "tar -S --format=posix --sparse-version=0.1",
    "bsdtar",
    "tar --format=v7",
];

/// A GNU header with the type `kind`, whose size is in base 256.
pub fn header_of(name: &str, kind: u8, size: u64) -> Vec<u8> {
    let mut block = vec![0; 512];
    let size = [&[0x80, 0, 0, 0][..], &size.to_be_bytes()].concat();
    let fields: [(usize, &[u8]); 7] = [
        (0, name.as_bytes()),
        (100, b"0000644\x000000000\x000000000"),
        (124, &size),
        (136, b"10000000000"),
        (148, b"        "),
        (156, &[kind]),
        (257, b"ustar  "),
    ];
    fields.iter().for_each(|(at, bytes)| block[*at..][..bytes.len()].copy_from_slice(bytes));
    let sum: u32 = block.iter().map(|&byte| u32::from(byte)).sum();
    block[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    block
}
