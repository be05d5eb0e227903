//! The filter behind `--recover=tar`, on archives that follow or hold each other.

use std::ops::Range;
use std::{env, fs};

use crate::data::text;
use crate::tar_rig::*;

const DOUBT: &str = "may be those of a tar file that was stored in this one";

fn archive_of(program: &'static str, prefix: &str, count: usize) -> Archive {
    let mut archive = Archive::new(program);
    archive.add_files(prefix, count);
    archive.end();
    archive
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
fn the_members_of_concatenated_archives_are_all_kept() {
    let mut archive = archive_of(GNU, "a", 5);
    for (program, prefix) in [(PAX, "._b"), ("tar --format=v7", "c")] {
        archive.program = program;
        archive.add_files(prefix, 5);
        archive.end();
    }
    assert!(archive.check_strictly(&[(600, 700)], WINDOW).contains(DOUBT));

    // The first end marker has been written by the time that the gap comes.
    let start = archive.members[6].1.start;
    let (output, _, said) = repair(&archive.bytes, &[(start, start + 1600)], WINDOW);
    assert_eq!(archive.extract(&output, "--ignore-zeros", &said).len(), 14);
    assert!(said.contains("tar needs -i"), "{said}");

    // Other bytes lie between two archives, and shift the second.
    let bytes = [&archive_of(GNU, "z", 2).bytes[..], b"odd", &archive.bytes].concat();
    assert_eq!(archive.extract(&repair(&bytes, &[], WINDOW).0, "", "").len(), 17);
}

#[test]
fn the_members_of_a_stored_archive_are_kept_after_a_gap_with_a_warning() {
    for program in [GNU, PAX] {
        let plain = archive_of(program, "inner", 8).bytes;
        let shifted = [b"odd", &plain[..], b"more"].concat();
        let nested = around(program, &plain, 1).0.bytes;
        // The size of its last member reaches into the next outer member.
        let cut = &plain[..plain.iter().rposition(|&byte| byte != 0).unwrap() - 900];
        for inner in [&plain, &shifted, &nested, cut] {
            let (archive, place) = around(program, inner, 4);
            // The gap lies within it, over its header, or from the very start.
            for start in [place.start + 2000, place.start - 100, 0] {
                let (names, said) = archive.check(&[(start, place.start + 2100)], WINDOW);
                assert!(said.contains(DOUBT) || said.contains("begin within it"), "{said}");
                assert_eq!(names.contains(&"inner6".into()), *inner != nested[..], "{said}");
            }
        }
    }
}

#[test]
fn an_undamaged_archive_is_unchanged_if_other_bytes_follow_a_stored_one() {
    let inner = archive_of(GNU, "inner", 4);
    let (plain, last) = (&inner.bytes[..], &inner.members[3].1);
    let (nested, place) = around(PAX, plain, 0);
    let cuts = [last.start + 100, last.start + 1024, last.end - 700, last.end, plain.len() - 1];
    let (twice, nested) = (plain.repeat(2), &nested.bytes[..place.start + last.end - 700]);
    let stored = cuts.map(|len| &plain[..len]).into_iter();
    for stored in stored.chain([plain, &twice, &twice[..plain.len() + last.end], nested]) {
        for trailer in [text(600), vec![0; 100]] {
            let input = [around(GNU, stored, 0).0.bytes, trailer].concat();
            let (output, summary, said) = repair(&input, &[], WINDOW);
            assert!(output == input && !summary.is_repaired, "{}: {said}", stored.len());
        }
    }
}

#[test]
fn a_stored_archive_that_stops_after_a_header_hides_no_member() {
    // The size in that header leads to the header of `inner0`, which lies within `second.tar`.
    let cut = [header_of("first", b'0', 0), header_of("false", b'0', 512)].concat();
    let mut archive = Archive::new(GNU);
    let start = archive.add("first.tar", &cut).start;
    archive.add("second.tar", &archive_of(GNU, "inner", 2).bytes);
    archive.add_files("b", 2);
    archive.end();
    archive.check(&[(start, start + 600)], WINDOW);
}

#[test]
fn a_false_size_after_a_gap_hides_no_member_wherever_it_ends() {
    // In the second case, the member with the false size is itself a tar file that is cut short.
    for data in [vec![], header_of("deeper", b'0', 1024), text(512)] {
        let mut archive = Archive::new(GNU);
        archive.add("first.tar", &[header_of("false", b'0', 0), data].concat());
        archive.add("second.tar", &[header_of("inner", b'0', 2048), text(512)].concat());
        archive.add("zeros", &[0; 1024]);
        archive.add_files("b", 1);
        archive.end();
        for size in (512..archive.bytes.len() as u64).step_by(512) {
            archive.bytes[512..1024].copy_from_slice(&header_of("false", b'0', size));
            let (_, said) = archive.check(&[(0, 512)], WINDOW);
            assert!(size == 512 || said.contains("begin within it"), "{size}: {said}");
        }
    }
}

#[test]
fn a_false_size_that_ends_at_the_next_archive_is_exposed_by_the_member_around_it() {
    // The data of `false` is a whole archive, but the size of `cut.tar` ends within that data.
    let cut = [header_of("false", b'0', 10240 - 1536), header_of("first", b'0', 0)].concat();
    let mut archive = Archive::new(GNU);
    archive.add("first.tar", &[header_of("cut.tar", b'0', 1024), cut].concat());
    for prefix in ["a", "b"] {
        archive.add_files(prefix, 2);
        archive.end();
    }
    archive.check(&[(0, 512)], WINDOW);
}

#[test]
fn a_stored_archive_that_stops_within_a_description_takes_no_member() {
    for program in PROGRAMS.into_iter().filter(|it| !it.ends_with("v7")) {
        let mut inner = Archive::new(program);
        let named = inner.add(&long_name(program, "x"), b"");
        let sparse = inner.add_sparse("sparse", 30);
        for end in (512..named.end + 2560).step_by(512) {
            let start = if end > named.end { sparse.start } else { 0 };
            let mut archive = Archive::new(GNU);
            archive.add("cut.tar", &inner.bytes[start..end]);
            archive.add("next.tar", &header_of("inner", b'0', 0));
            archive.add_files("b", 1);
            archive.end();
            archive.check(&[(0, 512)], WINDOW);
        }
    }
}

#[test]
fn long_names_after_a_gap_are_not_taken_for_another_members() {
    for program in PROGRAMS.into_iter().filter(|it| !it.ends_with("v7") && *it != USTAR) {
        let mut archive = Archive::new(program);
        archive.add_files("a", 2);
        for name in [long_name(program, "x"), "y".repeat(200), "z".repeat(99) + "/z"] {
            archive.add(&name, b"data");
        }
        archive.add_sparse(&"s".repeat(120), 3);
        archive.end();
        let said = archive.check_strictly(&[(0, archive.members[1].1.start)], WINDOW);
        assert_eq!(said, "", "{program}");
    }
}

#[test]
fn many_series_within_one_member_cost_linear_time() {
    // Every header in the first half leads to the series in the second half, which breaks off.
    let count = 50_000u64;
    let leading = (1..=count).flat_map(|n| header_of("a", b'0', (count - n) * 512));
    let data = [leading.collect(), header_of("b", b'0', 0).repeat(count as usize), text(512)];
    let (data, next) = (data.concat(), header_of("next", b'0', 0));
    let input = [header_of("outer", b'0', data.len() as u64), data, next].concat();
    let (output, summary, _) = repair(&input, &[(0, 0)], 64 * WINDOW);
    assert!(output.starts_with(&input) && summary.whole_members == 2);
}

#[test]
fn a_stored_archive_stays_closed_up_to_a_gap() {
    let inner = around(GNU, &archive_of(GNU, "inner", 8).bytes, 1).0.bytes;
    for later in [0, 2] {
        let (archive, place) = around(GNU, &inner, later);
        assert!(!archive.check_strictly(&[(600, 700)], WINDOW).contains(DOUBT));
        archive.check_strictly(&[(place.start + 9000, place.end)], WINDOW);
    }
}

#[test]
fn a_doubtful_member_replaces_no_earlier_one() {
    for program in PROGRAMS {
        let long = if program.ends_with("v7") { "short".into() } else { long_name(program, "x") };
        let mut inner = Archive::new(program);
        inner.add("first", &text(3000));
        inner.add("a1", b"inner");
        inner.add(&long, b"inner");
        inner.add_sparse("sparse", 2);
        inner.end();
        let mut outer = Archive::new(program);
        for name in ["a1", &long, "sparse"] {
            outer.add(name, b"outer");
        }
        let start = outer.add("inner.tar", &inner.bytes).end - inner.bytes.len();
        outer.add_files("b", 1);
        outer.end();
        for (gap_start, window) in [(start - 100, 0), (start + 2000, WINDOW)] {
            let (names, said) = outer.check(&[(gap_start, start + 2100)], window);
            for name in ["a1", &long, "sparse"] {
                let is_it = |it: &&String| it.starts_with("recovered-") && it.ends_with(name);
                let renamed = names.iter().find(is_it).expect(&said);
                assert!(said.contains(&format!("is renamed to \"{renamed}\"")), "{said}");
                for folder in ["gnu", "bsd"] {
                    let found = outer.sandbox.read(&format!("{folder}/{renamed}"));
                    assert!(found == inner.sandbox.read(&format!("in/{name}")), "{program}");
                }
            }
        }
    }
}

#[test]
fn a_series_of_backups_keeps_its_names() {
    let mut archive = Archive::new(GNU);
    for _ in 0..3 {
        archive.add_files("a", 6);
        archive.end();
    }
    let start = archive.members[9].1.start;
    let (output, _, said) = repair(&archive.bytes, &[(start, start + 9)], WINDOW);
    let names = archive.extract(&output, "--ignore-zeros", &said);
    assert!(names.len() == 17 && names.iter().all(|name| name.len() == 2), "{said}");
}

#[test]
fn an_appended_version_of_a_file_still_replaces_the_old_one() {
    let mut archive = Archive::new(GNU);
    archive.add_files("a", 3);
    archive.add("a0", b"newer");
    archive.add_files("b", 9);
    archive.end();
    for window in [0, WINDOW] {
        archive.check_strictly(&[(2500, 2600)], window);
    }
}

/// A number below `limit`, from Knuth's MMIX generator.
fn below(state: &mut u64, limit: usize) -> usize {
    *state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
    (*state >> 33) as usize % limit
}

/// Files, sparse files, stored archives (some cut short or shifted) and end markers, in any order.
/// The names begin with `prefix`, also in a stored archive that is whole.
fn random_archive(state: &mut u64, prefix: &str, depth: usize) -> Archive {
    let mut archive = Archive::new(GNU);
    for n in 0..3 + below(state, 9 >> depth) {
        if n == 0 || below(state, 6) == 0 {
            if n > 0 {
                archive.end();
            }
            archive.program = PROGRAMS[below(state, PROGRAMS.len())];
        }
        let (name, len) = (format!("{prefix}{n}"), below(state, 6000));
        match below(state, 8) {
            0 | 1 | 5 if depth < 2 => {
                // With no end marker, nothing need show where its members stop. So its names differ.
                let form = below(state, 6);
                let prefix = if form < 4 { &format!("{name}-") } else { prefix };
                let Archive { bytes: mut inner, members, .. } =
                    random_archive(state, prefix, depth + 1);
                let end = members.last().unwrap().1.end;
                match form {
                    0 => inner.truncate(end - below(state, 4096)),
                    1 => inner.truncate(end - below(state, 8) * 512),
                    2 => inner.truncate(below(state, end)),
                    3 => inner.truncate(below(state, end / 512) * 512),
                    4 => _ = inner.splice(..0, text(len)),
                    _ => {}
                }
                archive.add(&name, &inner)
            }
            2 => archive.add_sparse(&name, 1 + len as u64 % 6),
            3 => archive.add(&name, &vec![0; len]),
            4 if !archive.program.ends_with("v7") => {
                archive.add(&format!("{}{name}", long_name(archive.program, "x")), &text(len))
            }
            _ => archive.add(&name, &text(len)),
        };
    }
    // If the last member were a stored archive and lost its header, its members would look exactly like
    // newer versions that `tar -r` has appended.
    archive.add(&format!("{prefix}-last"), &text(4096));
    archive.end();
    archive
}

/// `TAR_SEEDS=1000` makes this a long run.
#[test]
fn every_untouched_member_survives_random_gaps_in_random_archives() {
    for seed in 0..env::var("TAR_SEEDS").map_or(20, |count| count.parse().unwrap()) {
        let state = &mut { seed };
        let archive = random_archive(state, "m", 0);
        for round in 0..12 {
            let len = archive.bytes.len();
            let mut ends: Vec<_> = (0..2 + round % 3 * 2).map(|_| below(state, len)).collect();
            ends.sort();
            let mut gaps: Vec<Gap> = ends.chunks(2).map(|ends| (ends[0], ends[1])).collect();
            gaps.iter_mut().for_each(|gap| gap.1 = gap.1.min(gap.0 + (300 << round)));
            // Half of the rounds lose a member's first header, which opens a stored archive.
            if round % 4 < 2 {
                let start = archive.members[below(state, archive.members.len())].1.start;
                gaps.retain(|gap| gap.0 > start + 9);
                gaps.insert(0, (start, start + 9));
            }
            // Every fourth round has a gap that the filter is not told of.
            let (mut bytes, mut told) = (archive.bytes.clone(), gaps.clone());
            if let Some((start, end)) =
                told.pop_if(|gap| round % 4 == 3 && (gap.1 - gap.0) % 512 > 0)
            {
                bytes.drain(start..end);
            }
            let (mut output, _, said) = repair(&bytes, &told, [0, WINDOW][round % 2]);
            // If such a gap only shifts the end marker, the bytes are passed on as they are.
            output.resize(output.len().next_multiple_of(512).max(1024), 0);
            let context = format!("seed {seed}, round {round}, {gaps:?}:\n{said}");
            assert!(output.len() <= 5 * len + 10240, "{context}");
            let names = archive.extract(&output, "--ignore-zeros", &context);

            let first_gap = gaps[0].0;
            for (name, place) in &archive.members {
                if gaps.iter().any(|&(start, end)| start < place.end && place.start < end) {
                    continue;
                }
                let wanted = archive.sandbox.read(&format!("in/{name}"));
                let is_whole_as = |name: &String| {
                    let read = |folder| fs::read(archive.sandbox.path(folder).join(name)).ok();
                    ["gnu", "bsd"].iter().all(|folder| read(folder).as_ref() == Some(&wanted))
                };
                let mut renamed = names.iter().filter(|it| it.ends_with(&format!("/{name}")));
                let is_kept =
                    is_whole_as(name) || place.start > first_gap && renamed.any(is_whole_as);
                assert!(is_kept, "{name} in {context}");
            }
        }
    }
}
