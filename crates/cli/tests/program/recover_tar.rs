//! `--recover=tar`, from a damaged file to what tar extracts. `tar_filter` has the finer cases.

use std::fs;

use crate::data::{BLOCK, block_starts, flipped, pack, text};
use crate::sandbox::Sandbox;
use crate::tar_rig::header_of;

const MEMBERS: usize = 40;
/// With its header and padding, a member takes `STRIDE` bytes.
const LEN: usize = 15_000;
const STRIDE: usize = 512 + LEN.next_multiple_of(512);

/// `whole.tar` holds the files of the folder `in`.
fn with_archive() -> Sandbox {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("in")).unwrap();
    for (n, data) in text(MEMBERS * LEN).chunks(LEN).enumerate() {
        fs::write(sandbox.path(&format!("in/{n:02}")), data).unwrap();
    }
    sandbox.output("cd in; tar cf ../whole.tar *");
    sandbox
}

/// Each stream has one block, of exactly `BLOCK / 2` bytes.
fn pack_with_damage(sandbox: &Sandbox, lost: &[usize]) {
    let archive = sandbox.read("whole.tar");
    let streams = archive.chunks(BLOCK / 2).map(pack).enumerate();
    let streams = streams.map(|(n, it)| if lost.contains(&n) { flipped(&it, 12) } else { it });
    fs::write(sandbox.path("a.tar.bz2"), streams.collect::<Vec<_>>().concat()).unwrap();
}

#[test]
fn an_undamaged_archive_comes_out_whole_and_in_silence() {
    let sandbox = with_archive();
    pack_with_damage(&sandbox, &[]);
    sandbox.output("quickbz2 --recover=tar a.tar.bz2 && cmp a.tar whole.tar");
    sandbox.output("quickbz2 --recover <a.tar.bz2 | cmp - whole.tar");
    assert_eq!(sandbox.names(), "a.tar a.tar.bz2 in whole.tar");
    sandbox.expect("quickbz2 --recover=tar <a.tar.bz2 >/dev/full", 1, &["No space left"]);
    sandbox.expect("quickbz2 --recover=zip a.tar.bz2", 1, &["--recover", "'zip'"]);
}

#[test]
fn tar_extracts_every_member_that_survived() {
    let sandbox = with_archive();
    for lost in [&[3][..], &[0], &[12], &[0, 2, 3, 7, 11, 12]] {
        pack_with_damage(&sandbox, lost);
        let script = "rm -f a.tar; cat a.tar.bz2 | quickbz2 --recover=tar -m20 >a.tar";
        let run = sandbox.expect(script, 2, &["a gap at recovered byte", "tar members whole: "]);
        sandbox
            .output("rm -rf gnu bsd; mkdir gnu bsd; tar xf a.tar -C gnu; bsdtar xf a.tar -C bsd");
        sandbox.output("diff -r gnu bsd");

        let is_lost = |byte: usize| lost.contains(&(byte / (BLOCK / 2)));
        for n in 0..MEMBERS {
            let (name, start) = (format!("{n:02}"), n * STRIDE + 512);
            let mut wanted = sandbox.read(&format!("in/{name}"));
            let has_header = !(start - 512..start).any(is_lost);
            let cut = (0..LEN).position(|at| is_lost(start + at)).filter(|_| has_header);
            wanted[cut.unwrap_or(LEN)..].fill(0);
            let found = fs::read(sandbox.path("gnu").join(&name)).ok();
            assert!(found == has_header.then_some(wanted), "{name} without blocks {lost:?}");
            assert_eq!(run.stderr.contains(&format!("member \"{name}\" is cut")), cut.is_some());
        }
    }
}

#[test]
fn a_member_that_lacks_a_block_without_a_trace_is_named() {
    let sandbox = with_archive();
    let archive = sandbox.read("whole.tar");
    let file = [pack(&archive[..STRIDE + 2000]), pack(&archive[STRIDE + 3000..])].concat();
    fs::write(sandbox.path("a.tar.bz2"), file).unwrap();
    sandbox.expect("quickbz2 --recover=tar a.tar.bz2", 2, &["member \"01\" may hold wrong data"]);
}

#[test]
fn members_between_two_missing_streams_are_kept() {
    let sandbox = with_archive();
    for (folder, is_first_gap_hidden) in [("", true), ("in/", true), ("in/", false)] {
        let tar = if folder.is_empty() { "cd in; tar c *" } else { "tar c in/*" };
        let archive = sandbox.output(tar);
        let piece = |start, end| pack(&archive[start * STRIDE + 1000..end * STRIDE + 2000]);
        let damage = if is_first_gap_hidden { vec![] } else { flipped(&piece(2, 3), 12) };
        let start = pack(&archive[..2 * STRIDE + 2000]);
        let file = [start, damage, piece(4, 30), pack(&archive[33 * STRIDE + 1000..])].concat();
        fs::write(sandbox.path("a.bz2"), file).unwrap();
        let run =
            sandbox.expect("quickbz2 --recover=tar -c a.bz2 | tar t", 0, &["may hold wrong data"]);
        let names = String::from_utf8(run.stdout).unwrap();
        assert!((5..30).all(|n| names.contains(&format!("{folder}{n:02}\n"))), "{names}");
    }
}

#[test]
fn a_damaged_trailer_is_no_gap() {
    let sandbox = with_archive();
    let archive = sandbox.read("whole.tar");
    let (first, second) = (pack(&archive[..2000]), pack(&archive[2000..]));
    let file = [flipped(&first, first.len() - 8), flipped(&second, 0)].concat();
    fs::write(sandbox.path("a.tar.bz2"), file).unwrap();
    assert!(sandbox.expect("quickbz2 --recover=tar -c a.tar.bz2", 2, &[]).stdout == archive);
}

#[test]
fn a_cut_file_gives_an_archive_with_an_end() {
    let sandbox = with_archive();
    let packed = pack(&sandbox.read("whole.tar"));
    fs::write(sandbox.path("a.tar.bz2"), &packed[..block_starts(&packed)[2] / 8 + 50]).unwrap();
    let run = sandbox.expect("quickbz2 --recover=tar a.tar.bz2", 2, &["filled with zeros: 1;"]);
    let names = String::from_utf8(sandbox.output("tar tf a.tar")).unwrap();
    assert!(run.stderr.contains(&format!("\"{}\" is cut", names.lines().last().unwrap())));
}

#[test]
fn plain_recovery_mentions_the_option_for_a_tar_archive_only() {
    let sandbox = with_archive();
    let archive = sandbox.read("whole.tar");
    for lost in [0, 3] {
        pack_with_damage(&sandbox, &[lost]);
        let run = sandbox.expect("quickbz2 --recover -c a.tar.bz2", 2, &["--recover=tar"]);
        let (start, end) = (lost * (BLOCK / 2), (lost + 1) * (BLOCK / 2));
        assert!(run.stdout == [&archive[..start], &archive[end..]].concat());

        let sandbox = Sandbox::with(&[("whole.tar", &text(3 * BLOCK))]);
        pack_with_damage(&sandbox, &[lost]);
        assert!(!sandbox.expect("quickbz2 --recover <a.tar.bz2", 2, &[]).stderr.contains("=tar"));
        sandbox.expect("quickbz2 --recover=tar a.tar.bz2", 2, &["tar members whole: 0"]);
        assert_eq!(sandbox.names(), "a.tar.bz2 whole.tar");
    }
}

#[test]
fn a_member_that_outgrows_the_memory_is_shortened_between_pipes() {
    let data = text(1_000_000);
    let file = [pack(&header_of("x", b'0', 1 << 50)), pack(&data).repeat(30)].concat();
    let sandbox = Sandbox::with(&[("a.bz2", &file), ("wanted", &data.repeat(30))]);
    // The limit on data leaves no room for the member.
    let script =
        "mkdir tmp; cat a.bz2 | (ulimit -d 25000; TMPDIR=tmp quickbz2 --recover=tar -n1 -m12) |
        head -c 40M | tar -x && cmp x wanted && rmdir tmp";
    sandbox.expect(script, 0, &["\"x\" is cut: it is shortened to the first 30000000 of"]);
    sandbox.expect("TMPDIR=none quickbz2 --recover=tar -m12 <a.bz2 >/dev/null", 1, &["TMPDIR"]);
}

#[test]
fn without_a_temporary_file_a_long_member_is_passed_on_or_filled() {
    let sandbox = Sandbox::with(&[("long", &text(5_000_000)), ("short", b"short")]);
    sandbox.output("tar cf whole.tar long short");
    let repair = "TMPDIR=none quickbz2 --recover=tar -m12 -c a.tar.bz2";
    pack_with_damage(&sandbox, &[]);
    sandbox.output(&format!("{repair} | cmp - whole.tar"));
    pack_with_damage(&sandbox, &[90]);
    let run = sandbox.expect(&format!("{repair} | tar -t"), 0, &["\"long\" is cut: zeros stand"]);
    assert_eq!(run.stdout, b"long\nshort\n");
}

#[test]
fn a_lost_block_of_a_few_bytes_can_stand_for_46_mb_and_no_more() {
    let lost = flipped(&pack(&[0; 1000]), 12);
    assert!((22..44).contains(&(lost.len() - 14)));
    for (size, phrase) in [(46_620_000, "zeros stand"), (100_000_000, "shortened to")] {
        let file = [pack(&header_of("x", b'0', size)), lost.clone()].concat();
        let sandbox = Sandbox::with(&[("a.bz2", &file)]);
        sandbox.expect("quickbz2 --recover=tar -c a.bz2 | tar -t", 0, &[phrase]);
    }
}
