//! The filter behind `--recover=tar`: gaps, padding, and data that tar obeys.

use std::fs;
use std::ops::Range;

use crate::data::text;
use crate::tar_rig::*;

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

#[test]
fn an_undamaged_archive_comes_out_byte_for_byte() {
    for program in PROGRAMS {
        let Archive { bytes, members, .. } = mixed_archive(program);
        assert!(tar_repair::begins_archive(&bytes) && !tar_repair::begins_archive(&bytes[1..]));
        assert!(tar_repair::has_header(&bytes[1..]));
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
                0 => vec![(start, start + 1)],
                1 => vec![(start, later(5))],
                2 => vec![(start, later(2)), (later(6), later(9))],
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
        assert_eq!(repair(&archive.bytes[..left_out], &[], WINDOW).1.shortened_members, 1);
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
fn a_cut_description_that_outgrows_the_memory_is_left_out() {
    let mut archive = Archive::new(GNU);
    let place = archive.add(&long_name(GNU, "x"), b"data");
    archive.add_files("b", 1);
    archive.end();
    let (names, said) = archive.check(&[(1600, place.end)], 0);
    assert!(names == ["b0"] && said.contains("its header is cut"), "{said}");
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

#[test]
fn padding_stops_at_what_the_gaps_and_the_unplaced_bytes_can_have_held() {
    let mut archive = Archive::new(GNU);
    let data = text(3 << 20);
    let Range { start, end } = archive.add("big", &data);
    archive.add_files("b", 1);
    archive.end();
    let (most, cut) = (CAPACITY as usize, start + 512 + 1000);
    for (gaps, is_filled) in [
        (&[(cut, cut + most)][..], true),
        (&[(cut, cut + most + 1)], false),
        (&[(cut, cut + most), (end - most, end)], true),
        (&[(cut, cut + most), (end - most - 1, end)], false),
    ] {
        for window in [0, 8 * WINDOW] {
            let said = archive.check_strictly(gaps, window);
            let mut wanted = data[..1000].to_vec();
            wanted.resize(if is_filled { data.len() } else { 1000 }, 0);
            assert!(archive.sandbox.read("gnu/big") == wanted, "{gaps:?}");
            let phrase = "member \"big\" is cut: it is shortened to the first 1000 of its 3145728";
            assert_eq!(said.contains(phrase), !is_filled, "{said}");
        }
    }
}

#[test]
fn sizes_of_8_gib_are_read_and_shortened_in_base_256_and_in_pax_records() {
    for (program, described) in [("tar --format=gnu", 512), ("tar --format=posix", 1536)] {
        let mut archive = Archive::new(program);
        archive.add_files("b", 1);
        let script = format!("truncate -s 8G big; {program} -cf - big 2>&- | head -c 4000");
        let (start, mut output) = (archive.sandbox.output(&script), vec![]);
        let (_, said) = repair_to(&mut output, &[&start, &archive.bytes], WINDOW);
        assert!(said.contains("of its 8589934592 bytes"), "{said}");
        assert_eq!(archive.extract(&output, "", &said), ["big", "b0"]);
        for name in ["gnu/big", "bsd/big"] {
            assert_eq!(archive.sandbox.read(name).len(), 4000 - described);
        }
    }
}

#[test]
fn a_shortened_sparse_file_has_a_map_that_fits_its_data() {
    for program in PROGRAMS.into_iter().filter(|it| it.contains("-S") || *it == "bsdtar") {
        let mut archive = Archive::new(program);
        let end = archive.add_sparse("sparse", 400).end;
        archive.add_files("b", 1);
        archive.end();
        let said = archive.check_strictly(&[(end - 1_200_001, end)], WINDOW);
        assert!(said.contains("\"sparse\" is cut: it is shortened"), "{said}");
        let whole = archive.sandbox.read("in/sparse");
        for name in ["gnu/sparse", "bsd/sparse"] {
            let found = archive.sandbox.read(name);
            assert!(found[..800_000] == whole[..800_000], "{program}");
            assert!(found[900_000..].iter().all(|&byte| byte == 0), "{program}");
        }
    }
}

#[test]
fn a_false_size_hides_no_member() {
    let mut archive = Archive::new(GNU);
    archive.add_files("b", 3);
    archive.end();
    let last = archive.members[2].1.start;
    let (members, end) = archive.bytes.split_at(last);
    for (size, data) in [(1 << 50, &b""[..]), (1 << 50, b"abc"), (2000, b"abc"), (9000, b"")] {
        let (header, unbroken) = (header_of("false", b'0', size), [members, end].concat());
        for pieces in [&[&unbroken[..]][..], &[members, end]] {
            let first = [&header, data, pieces[0]].concat();
            let (pieces, mut output) = ([&[&first[..]], &pieces[1..]].concat(), vec![]);
            if size == 9000 && pieces.len() == 1 {
                // This is a valid archive, whose only member is a tar file.
                continue;
            }
            let (_, said) = repair_to(&mut output, &pieces, WINDOW);
            assert_eq!(archive.extract(&output, "", &said), ["false", "b0", "b1", "b2"], "{said}");
            assert!(output.len() <= 30720, "{said}");
        }
    }
}

#[test]
fn members_within_each_other_cost_linear_time_and_output() {
    let count = 20_000u64;
    for kind in [b'0', b'x', b'L', b'D'] {
        for beyond in [0, 7, 1 << 40] {
            let header =
                |n| [header_of("a", kind, (count - n) * 1024 + beyond), text(512)].concat();
            let input: Vec<_> = (1..=count).flat_map(header).chain(text(9999)).collect();
            let (output, ..) = repair(&input, &[(0, 0)], 64 * WINDOW);
            assert!(output.len() < 6 * input.len(), "{} for type {kind}", output.len());
        }
    }
}

/// A level 1 dump of the folder `in`, which has 300 files. Only `new` has changed since level 0.
fn incremental(format: &str) -> (Archive, usize) {
    let mut archive = Archive::new(GNU);
    archive.sandbox.output("cd in; seq -f 'a-file-with-the-number-%g' 300 | xargs touch");
    let tar = format!("tar --format={format} -g snapshot -cf");
    archive.bytes = archive.sandbox.output(&format!(
        "sleep 0.05; {tar} level0.tar in; sleep 0.05; echo new >in/new; {tar} - in"
    ));
    let listed = archive.bytes.windows(9).position(|it| it == b"number-20").unwrap();
    (archive, listed)
}

#[test]
fn a_damaged_listing_deletes_no_file() {
    for format in ["gnu", "posix"] {
        let (archive, at) = incremental(format);
        let hidden = [&archive.bytes[..at], &archive.bytes[at + 700..]].concat();
        for (bytes, gaps) in [(&archive.bytes, &[(at, at + 700)][..]), (&hidden, &[])] {
            let (output, _, said) = repair(bytes, gaps, WINDOW);
            assert_eq!(said.contains("\"in/\" becomes a plain folder"), format == "gnu", "{said}");
            fs::write(archive.sandbox.path("a.tar"), output).unwrap();
            archive.sandbox.output(
                "rm -rf out; mkdir out; tar -G -xf level0.tar -C out; tar -G -xf a.tar -C out
                diff -r in out/in",
            );
        }
    }
}

#[test]
fn a_listing_that_ends_early_is_not_obeyed_though_a_header_follows_it() {
    let listing = [&b"Yone\0\0"[..], &[0; 506]].concat();
    for (size, is_repaired) in [(6, false), (500, true)] {
        let bytes = [header_of("in/", b'D', size), listing.clone(), header_of("a", b'0', 0)];
        let (output, summary, _) = repair(&bytes.concat(), &[], WINDOW);
        assert_eq!((summary.is_repaired, output[156] == b'5'), (is_repaired, is_repaired));
    }
}

#[test]
fn a_listing_after_a_gap_is_obeyed_unless_it_may_be_a_stored_files() {
    for format in ["gnu", "posix"] {
        let (inner, _) = incremental(format);
        let mut outer = Archive::new(GNU);
        outer.add("in/mine", b"mine");
        let header = outer.add("stored.tar", &inner.bytes).start;
        outer.add_files("b", 1);
        outer.end();
        let restore =
            "mkdir -p out/in; touch out/in/mine; tar -G -xf a.tar -C out; test -e out/in/mine";
        for (bytes, gap, status) in
            [(&outer.bytes, (header, header + 9), 0), (&inner.bytes, (0, 0), 1)]
        {
            fs::write(outer.sandbox.path("a.tar"), repair(bytes, &[gap], WINDOW).0).unwrap();
            outer.sandbox.expect(restore, status, &[]);
        }
    }
}

#[test]
fn a_cut_member_that_tar_would_obey_is_left_out() {
    let mut archive = Archive::new(GNU);
    archive.add_files("b", 1);
    archive.end();
    let kinds = b"gxXLKANEIV".map(|kind| ("obeyed", kind));
    for (name, kind) in kinds.into_iter().chain([("folder/._b0", b'0')]) {
        let (cut, mut output) = ([header_of(name, kind, 2000), text(700)].concat(), vec![]);
        let (_, said) = repair_to(&mut output, &[&cut, &archive.bytes], WINDOW);
        assert!(output == archive.bytes && said.contains("left out"), "{}: {said}", kind as char);
    }
}

#[test]
fn an_end_marker_off_the_grid_makes_the_last_member_suspect() {
    let mut archive = Archive::new(GNU);
    archive.add("last", &text(3000));
    archive.end();
    archive.bytes.drain(1000..1100);
    assert!(repair(&archive.bytes, &[], WINDOW).2.contains("\"last\" may hold wrong data"));
}
