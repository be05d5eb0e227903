//! `--list`, `--index` and `--range`.

use std::fs;

use crate::data::{BLOCK, block_starts, flipped, pack, text};
use crate::sandbox::Sandbox;

/// Three streams with five blocks.
fn sample() -> (Vec<u8>, Vec<u8>) {
    let parts = [text(4 * BLOCK - 9), vec![], vec![0; 3_000_000]];
    (parts.concat(), parts.map(|part| pack(&part)).concat())
}

#[test]
fn a_list_has_a_row_for_each_valid_file_and_their_totals() {
    let (plain, file) = sample();
    let garbage = [&pack(b"")[..], &[1; 300_000]].concat();
    let sandbox = Sandbox::with(&[("a", &file), ("bad", &flipped(&file, 999)), ("b", &garbage)]);
    let run = sandbox.expect("quickbz2 --list a bad b", 2, &["bad: data integrity", "b: trailing"]);
    let listing = String::from_utf8(run.stdout).unwrap();
    let rows = listing.lines().map(|row| row.split_whitespace().collect::<Vec<_>>().join(" "));
    let (len, plain_len) = (file.len(), plain.len());
    let ratio = |len| plain_len as f64 / len as f64;
    let wanted = [
        "streams blocks compressed uncompressed ratio name".into(),
        format!("3 5 {len} {plain_len} {:.3} a", ratio(len)),
        "1 0 300014 0 0.000 b".into(),
        format!("4 5 {} {plain_len} {:.3} (totals)", len + 300_014, ratio(len + 300_014)),
    ];
    assert_eq!(rows.collect::<Vec<_>>(), wanted);
    assert_eq!(sandbox.names(), "a b bad");
    sandbox.expect("quickbz2 --list a >/dev/full", 1, &["cannot write"]);
}

#[test]
fn the_refusal_of_l_points_to_list() {
    let sandbox = Sandbox::with(&[("a.bz2", &pack(b"text"))]);
    sandbox.install_as("bunzip2");
    for program in ["quickbz2", "bunzip2"] {
        sandbox.expect(&format!("{program} -l a.bz2"), 1, &["--list"]);
    }
    assert_eq!(sandbox.names(), "a.bz2");
}

#[test]
fn a_later_mode_does_not_turn_a_look_into_a_change() {
    let sandbox = Sandbox::with(&[("a.bz2", &pack(b"text"))]);
    assert_eq!(sandbox.output("quickbz2 --range 1:2 --decompress a.bz2"), b"ex");
    let listing = sandbox.output("quickbz2 --list a.bz2");
    for mode in ["--decompress", "--compress"] {
        assert_eq!(sandbox.output(&format!("quickbz2 --list {mode} a.bz2")), listing);
    }
    assert_eq!(sandbox.names(), "a.bz2");
}

#[test]
fn every_way_to_make_an_index_gives_the_same_one() {
    // The dense mode cuts blocks where the data changes.
    let plain =
        [text(BLOCK + 50_000), (0..30_000).flat_map(u32::to_le_bytes).collect(), vec![0; 9000]]
            .concat();
    for (plain, options) in [(&plain[..], "-n1"), (&plain, "-n3"), (&plain, "--extreme"), (b"", "")]
    {
        let sandbox = Sandbox::with(&[("a", plain)]);
        sandbox.output(&format!("chmod 640 a; quickbz2 -1 {options} --index -z a"));
        assert_eq!(sandbox.output("stat -c '%n %a' *"), b"a.bz2 640\na.bz2.bzi 640\n");
        let index = sandbox.read("a.bz2.bzi");
        sandbox.expect("quickbz2 --index a.bz2", 1, &["a.bz2.bzi already exists"]);
        assert_eq!(
            sandbox.output("echo >a.bz2.bzi; quickbz2 -f --index a.bz2; cat a.bz2.bzi"),
            index
        );
        assert_eq!(sandbox.output("cat a.bz2 | quickbz2 --index"), index);
        assert!(sandbox.output("quickbz2 --range 0:1G a.bz2") == plain);
    }
}

#[test]
fn an_index_is_written_whole_or_not_at_all() {
    let (_, file) = sample();
    let many = pack(b"x").repeat(999);
    let sandbox =
        Sandbox::with(&[("bad", &flipped(&file, file.len() - 2)), ("many", &many), ("t", b"x")]);
    sandbox.expect("quickbz2 --index bad", 2, &["integrity"]);
    sandbox.expect("trap '' XFSZ; ulimit -f 1; quickbz2 --index many", 1, &["cannot write"]);
    sandbox.expect("quickbz2 -zc --index t", 1, &["--index"]);
    sandbox.expect("quickbz2 -d --index many", 1, &["--index"]);
    assert_eq!(sandbox.names(), "bad many t");
    sandbox.expect("echo >t.bz2.bzi; quickbz2 -z --index t", 1, &["already exists"]);
    assert_eq!(sandbox.names(), "bad many t t.bz2.bzi");
}

#[test]
fn a_range_gives_its_bytes_with_and_without_an_index() {
    let (plain, file) = sample();
    let sandbox = Sandbox::with(&[("a", &file), ("b", &file)]);
    sandbox.output("quickbz2 --index a");
    for (range, start, len) in [
        ("0:1", 0, 1),
        ("99980:2", BLOCK - 1, 2),
        ("300k:1M", 300 << 10, 1 << 20),
        ("'1 MB: 2KiB'", 1_000_000, 2048),
        ("3m:1g", 3 << 20, 1 << 30),
        ("1T:5", usize::MAX, 0),
        ("5:0", 5, 0),
        ("7:18446744073709551615", 7, usize::MAX),
    ] {
        let wanted = plain.get(start..).unwrap_or_default();
        for input in ["a", "-s a", "b", "<b", "-n1 <a"] {
            let output = sandbox.output(&format!("quickbz2 --range {range} {input}"));
            assert!(output == wanted[..len.min(wanted.len())], "{range} {input}");
        }
    }
    for range in ["", "5", "5:", ":5", "-1:5", "1.5M:1", "1x:1", "1:2:3", "99999999999T:1", "1é:1"]
    {
        sandbox.expect(&format!("quickbz2 a --range='{range}'"), 1, &["quickbz2: --range needs"]);
    }
    sandbox.expect("quickbz2 --range 0:1 a b", 1, &["--range takes one"]);
}

#[test]
fn an_index_spares_the_blocks_before_a_range() {
    let (plain, file) = sample();
    let sandbox = Sandbox::with(&[("a", &file)]);
    sandbox.output("quickbz2 --index a");
    fs::write(sandbox.path("a"), flipped(&file, block_starts(&file)[1] / 8 + 999)).unwrap();
    assert_eq!(sandbox.output("quickbz2 --range 250000:9 a"), plain[250_000..][..9]);
    let run = sandbox.expect("quickbz2 --range 0:1M a", 2, &["integrity"]);
    assert!(run.stdout == plain[..BLOCK]);
    assert!(
        sandbox
            .expect("rm a.bzi; quickbz2 --range 250000:9 a", 2, &["integrity"])
            .stdout
            .is_empty()
    );
}

#[test]
fn a_bad_index_gets_a_message_and_the_right_bytes() {
    let [other, file] =
        [10, 11].map(|len| [pack(b"head"), pack(&vec![b'-'; len]), pack(b"tail")].concat());
    assert_eq!(other.len(), file.len());
    let sandbox = Sandbox::with(&[("a", &file), ("other", &other)]);
    for (script, phrase) in [
        ("quickbz2 -c --index a | head -c 30", "cut short"),
        ("quickbz2 -c --index a | tr '\\004' x", "damaged"),
        ("cat a", "is no index"),
        ("quickbz2 -c --index other", "another file"),
        ("quickbz2 </dev/null | quickbz2 --index", "another file"),
    ] {
        let script = format!("{script} >a.bzi; touch -d yesterday a.bzi; quickbz2 --range 2:15 a");
        assert_eq!(sandbox.expect(&script, 0, &["a.bzi: ", phrase]).stdout, b"ad-----------ta");
    }
}
