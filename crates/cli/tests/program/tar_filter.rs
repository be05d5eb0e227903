//! The filter behind `--recover=tar`, with gaps at exact bytes. GNU tar and bsdtar are the judges.

use std::cell::RefCell;
use std::fs;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use self::src::tar_repair::{self, Summary, TarRepair};
use crate::data::text;
use crate::sandbox::Sandbox;

#[path = "../../src/modes"]
mod src {
    pub mod tar_repair;
}

const WINDOW: usize = 1 << 20;
const GNU: &str = "tar -S --format=gnu";
const PAX: &str = "tar -S --format=posix";
const USTAR: &str = "tar --format=ustar";

/// A gap's bytes. With none, the filter is still told of a gap.
type Gap = (usize, usize);

fn repair_to(output: impl Write, pieces: &[&[u8]], window: usize) -> (Summary, String) {
    let said = RefCell::new(String::new());
    let say = |text: std::fmt::Arguments| *said.borrow_mut() += &format!("{text}\n");
    let mut filter = TarRepair::new(output, &say, window).unwrap();
    for (index, piece) in pieces.iter().enumerate() {
        if index > 0 {
            filter.gap().unwrap();
        }
        let len = [1 << 20, 777, 13][piece.len() % 3];
        piece.chunks(len).for_each(|chunk| filter.push(chunk).unwrap());
    }
    (filter.finish().unwrap(), said.into_inner())
}

fn repair(bytes: &[u8], gaps: &[Gap], window: usize) -> (Vec<u8>, Summary, String) {
    let starts = [0].into_iter().chain(gaps.iter().map(|gap| gap.1));
    let ends = gaps.iter().map(|gap| gap.0).chain([bytes.len()]);
    let pieces: Vec<_> = starts.zip(ends).map(|(start, end)| &bytes[start..end]).collect();
    let mut output = vec![];
    let (summary, said) = repair_to(&mut output, &pieces, window);
    (output, summary, said)
}

/// An archive of the files in `in`, put together member by member, so that their places are known.
struct Archive {
    sandbox: Sandbox,
    program: &'static str,
    bytes: Vec<u8>,
    members: Vec<(String, Range<usize>)>,
}

impl Archive {
    fn new(program: &'static str) -> Self {
        let sandbox = Sandbox::new();
        fs::create_dir(sandbox.path("in")).unwrap();
        Self { sandbox, program, bytes: vec![], members: vec![] }
    }

    fn add(&mut self, name: &str, data: &[u8]) -> Range<usize> {
        let path = self.sandbox.path("in").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, data).unwrap();
        self.add_existing(name)
    }

    fn add_sparse(&mut self, name: &str, pieces: u64) -> Range<usize> {
        let file = fs::File::create(self.sandbox.path("in").join(name)).unwrap();
        (1..=pieces).for_each(|piece| file.write_all_at(name.as_bytes(), piece << 13).unwrap());
        self.add_existing(name)
    }

    fn add_existing(&mut self, name: &str) -> Range<usize> {
        let alone = self.sandbox.output(&format!("{} -b1 -cf - -C in {name}", self.program));
        let start = self.bytes.len();
        self.bytes.extend(&alone[..alone.len() - 1024]);
        self.members.push((name.into(), start..self.bytes.len()));
        start..self.bytes.len()
    }

    fn add_files(&mut self, prefix: &str, count: usize) {
        (0..count).for_each(|n| _ = self.add(&format!("{prefix}{n}"), &text(700 + 300 * n)));
    }

    fn end(&mut self) {
        self.bytes.resize((self.bytes.len() + 1024).next_multiple_of(10240), 0);
    }

    /// Both programs must extract every member that no gap touches. Gives all the names that they
    /// extracted, and the messages.
    #[track_caller]
    fn check(&self, gaps: &[Gap], window: usize) -> (Vec<String>, String) {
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
        fs::write(self.sandbox.path("a.tar"), output).unwrap();
        let run = self
            .sandbox
            .run("rm -rf gnu bsd; mkdir gnu bsd; tar xvf a.tar -C gnu && bsdtar xf a.tar -C bsd");
        assert_eq!((run.status, &*run.stderr), (Some(0), ""), "{context}");
        for (name, _) in whole {
            let read = |folder| fs::read(self.sandbox.path(folder).join(name)).ok();
            assert!(read("in") == read("gnu") && read("in") == read("bsd"), "{name} in {context}");
        }
        let names: Vec<_> =
            String::from_utf8(run.stdout).unwrap().lines().map(Into::into).collect();
        assert_eq!(names.len() as u64, summary.whole_members + summary.filled_members, "{context}");
        (names, said)
    }

    /// As `check`, and nothing else may be extracted.
    #[track_caller]
    fn check_strictly(&self, gaps: &[Gap], window: usize) -> String {
        let (names, said) = self.check(gaps, window);
        let is_member = |name: &String| self.members.iter().any(|member| member.0 == *name);
        assert!(names.iter().all(is_member), "{}, {gaps:?}: {names:?}\n{said}", self.program);
        said
    }
}

fn long_name(program: &str, last: &str) -> String {
    let folders = if program == USTAR { 1 } else { 7 };
    format!("{}/", "d".repeat(90)).repeat(folders) + &last.repeat(40)
}

fn mixed_archive(program: &'static str) -> Archive {
    let mut archive = Archive::new(program);
    archive.add_files("a", 2);
    archive.add("empty", b"");
    if !program.ends_with("v7") {
        archive.add(&long_name(program, "x"), &text(1024));
    }
    archive.add("zeros", &[0; 2000]);
    archive.add_sparse("sparse", if program.contains("-S") { 70 } else { 1 });
    archive.add_files("b", 2);
    archive.end();
    archive
}

const PROGRAMS: [&str; 7] = [
    GNU,
    PAX,
    USTAR,
    "tar -S --format=posix --sparse-version=0.0",
    "tar -S --format=posix --sparse-version=0.1",
    "bsdtar",
    "tar --format=v7",
];

#[test]
fn an_undamaged_archive_comes_out_byte_for_byte() {
    for program in PROGRAMS {
        let Archive { bytes, members, .. } = mixed_archive(program);
        assert!(tar_repair::begins_archive(&bytes) && !tar_repair::begins_archive(&bytes[1..]));
        assert_eq!(tar_repair::has_header(&bytes[1..]), !program.ends_with("v7"));
        let unended = &bytes[..members.last().unwrap().1.end];
        let signed = [&bytes[..], &text(600)].concat();
        for input in [&bytes, unended, &bytes.repeat(2), &signed, &[0; 10240], &[]] {
            for window in [0, WINDOW] {
                let (output, summary, said) = repair(input, &[], window);
                assert!(output == input && !summary.is_repaired, "{program}: {said}");
                assert_eq!(said, "");
            }
        }
    }
}

#[test]
fn every_whole_member_survives_gaps_anywhere() {
    for program in PROGRAMS {
        let archive = mixed_archive(program);
        let len = archive.bytes.len();
        // In each block that describes a member, and near the end of its data.
        let near = |place: &Range<usize>| {
            let starts = (place.start..place.end).step_by(513).take(6);
            starts.chain([place.end - 1])
        };
        let places: Vec<_> = archive.members.iter().flat_map(|(_, place)| near(place)).collect();
        for (index, &start) in places.iter().enumerate() {
            let later = |count: usize| places.get(index + count).map_or(len, |&it| it.max(start));
            let gaps = match index % 4 {
                // A V7 header is searched for only once one has been seen.
                _ if start < 512 && program.ends_with("v7") => continue,
                0 => vec![(start, start + 1)],
                1 => vec![(start, later(5))],
                2 => vec![(start, later(2)), (later(6), later(9))],
                _ if program.ends_with("v7") => vec![(start, len)],
                _ => vec![(0, start / 2), (start, len)],
            };
            archive.check(&gaps, WINDOW);
        }
    }
}

#[test]
fn a_cut_member_is_filled_with_zeros_and_named() {
    for program in [GNU, PAX, USTAR] {
        let (mut archive, name, data) =
            (Archive::new(program), long_name(program, "x"), text(5000));
        let start = archive.add(&name, &data).end - 5120;
        archive.add_files("b", 1);
        archive.end();
        let said = archive.check_strictly(&[(start + 1000, start + 1100)], WINDOW);
        let (left_out, end) = (start + 1000, start + 5020);
        let wanted = format!(
            "member \"{name}\" is cut: zeros stand for the last 4000 of its 5000 bytes\n\
             left out recovered bytes {left_out} to {end}, whose place is unknown\n"
        );
        assert_eq!(said, wanted);
        assert!(
            archive.sandbox.read(&format!("gnu/{name}")) == [&data[..1000], &[0; 4000]].concat()
        );
        assert_eq!(repair(&archive.bytes, &[(left_out, start + 1100)], 0).1.left_out_bytes, 4020);

        // Only its padding is lost.
        assert_eq!(archive.check_strictly(&[(start + 5000, start + 5120)], WINDOW), "");
        // The archive was cut before it was compressed.
        assert_eq!(repair(&archive.bytes[..left_out], &[], WINDOW).1.filled_members, 1);
    }
}

#[test]
fn a_long_name_never_passes_to_another_member() {
    for program in [GNU, PAX] {
        let (mut archive, name) = (Archive::new(program), long_name(program, "x"));
        archive.add_files("a", 1);
        let place = archive.add(&name, b"data");
        archive.add_files("b", 1);
        archive.end();
        let header = place.end - 1024;
        let said = archive.check_strictly(&[(header + 9, place.end)], WINDOW);
        assert!(said.contains(&format!("left out member \"{name}\"")), "{said}");
        let (names, said) = archive.check(&[(place.start, header)], WINDOW);
        assert!(names[1] == name[..100] && said.contains("may have lost its long name"), "{said}");
    }
}

#[test]
fn a_description_that_outgrows_the_window_is_completed() {
    let mut archive = Archive::new(GNU);
    let place = archive.add(&long_name(GNU, "x"), b"data");
    archive.add_files("b", 1);
    archive.end();
    let (names, said) = archive.check(&[(1600, place.end)], 2048);
    assert!(names.len() == 2 && said.contains("the header of member"), "{said}");
}

#[test]
fn without_a_member_nothing_is_written() {
    for gaps in [&[][..], &[(0, 10)]] {
        let (output, summary, said) = repair(&text(5000), gaps, WINDOW);
        assert!(output.is_empty() && summary.is_repaired && said.contains("left out"), "{said}");
    }
}

#[test]
fn other_bytes_in_a_headers_place_count_as_a_gap() {
    let mut archive = mixed_archive(GNU);
    let (_, place) = archive.members.remove(1);
    archive.bytes[place.start] ^= 1;
    assert!(archive.check_strictly(&[], WINDOW).contains("no tar header at recovered byte 1536"));
}

fn inner_archive(program: &'static str, prefix: &str) -> Vec<u8> {
    let mut inner = Archive::new(program);
    inner.add_files(prefix, 8);
    inner.end();
    inner.bytes
}

/// An archive with `inner` as a member and so many members after it, and where `inner` lies.
fn around(program: &'static str, inner: &[u8], later: usize) -> (Archive, Range<usize>) {
    let mut archive = Archive::new(program);
    archive.add_files("a", 2);
    let end = archive.add("inner.tar", inner).end;
    archive.add_files("b", later);
    archive.end();
    (archive, end - inner.len().next_multiple_of(512)..end)
}

#[test]
fn an_inner_archive_is_told_by_how_it_ends() {
    for program in [GNU, PAX] {
        let plain = inner_archive(program, "inner");
        let shifted = [b"odd", &plain[..], b"more"].concat();
        let nested = around(program, &plain, 1).0.bytes;
        // Its last size reaches into the next outer member.
        let cut = &plain[..plain.iter().rposition(|&byte| byte != 0).unwrap() - 400];
        for inner in [&plain, &shifted, &nested, cut] {
            let (archive, place) = around(program, inner, 4);
            // Within it, over its header, and from the very start.
            for start in [place.start + 2000, place.start - 100, 0] {
                let said = archive.check_strictly(&[(start, place.start + 2100)], WINDOW);
                assert!(said.contains("members of an inner archive"), "{said}");
            }
        }
    }
}

#[test]
fn an_inner_archive_whose_end_is_out_of_view_is_told_by_its_format_or_folders() {
    for inner in [inner_archive(USTAR, "inner"), inner_archive(GNU, "folder/inner")] {
        let (archive, Range { start, end }) = around(GNU, &inner, 4);
        let first = (start + 600, start + 700);
        archive.check_strictly(&[first], 4096);
        archive.check_strictly(&[first, (start + 9000, end)], WINDOW);
        // Outer members that would fit in what is missing of it are kept.
        archive.check_strictly(&[(start + 600, end), (end + 4000, end + 4001)], WINDOW);
        around(GNU, &inner, 0).0.check_strictly(&[first], WINDOW);
    }
}

#[test]
fn another_format_tells_an_inner_archive_whose_own_header_is_lost() {
    let (archive, Range { start, end }) = around(GNU, &inner_archive(USTAR, "inner"), 4);
    archive.check_strictly(&[(start - 100, start)], 4096);
    archive.check_strictly(&[(start - 100, start), (start + 9000, end)], WINDOW);
}

#[test]
fn members_that_were_appended_in_another_format_are_kept() {
    let mut archive = Archive::new(GNU);
    archive.add_files("a", 2);
    archive.program = USTAR;
    archive.add_files("b", 3);
    archive.end();
    archive.check_strictly(&[(2500, archive.members[2].1.end - 10)], WINDOW);
}

#[test]
fn inner_members_that_cannot_be_told_cost_no_outer_one() {
    let (archive, place) = around(GNU, &inner_archive(GNU, "inner"), 4);
    let (_, said) = archive.check(&[(place.start - 100, place.start)], 4096);
    assert!(said.contains("may be those of a tar file that was stored in this one"), "{said}");
}

/// Counts its bytes, and keeps those from about 8 GiB on.
#[derive(Default)]
struct Tail(u64, Vec<u8>);

impl Write for Tail {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len() as u64;
        if self.0 > 1 << 33 {
            self.1.extend(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn sizes_of_8_gib_are_read_in_base_256_and_from_pax_records() {
    for (program, described) in [("tar --format=gnu", 512), ("tar --format=posix", 1536)] {
        let mut archive = Archive::new(program);
        archive.add_files("b", 1);
        let script = format!("truncate -s 8G big; {program} -cf - big 2>&- | head -c 4096");
        let (start, mut tail) = (archive.sandbox.output(&script), Tail::default());
        let (_, said) = repair_to(&mut tail, &[&start, &archive.bytes], WINDOW);
        assert!(said.contains("of its 8589934592 bytes"), "{said}");
        let next = tail.1.len() - (tail.0 - (1 << 33) - described) as usize;
        assert!(tail.1[next..].starts_with(&archive.bytes));
    }
}
