//! `--list`, `--index` and `--range`.

use std::fs;

use quickbz2::seek::Index;

use crate::data::{BLOCK, block_starts, flipped, pack, text};
use crate::sandbox::{Sandbox, finish, without_privileges};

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

/// What an index says of its file's content, without the stamp that ties it to one file.
fn unstamped(stored: &[u8]) -> Vec<u8> {
    let mut index = Index::from_bytes(stored).unwrap();
    index.set_identity(None);
    index.to_bytes().unwrap()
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
        let index = unstamped(&index);
        assert_eq!(sandbox.output("cat a.bz2 | quickbz2 --index"), index);
        for script in [
            "quickbz2 --index=i a.bz2".into(),
            "cat a.bz2 | quickbz2 --index=i".into(),
            "cat a.bz2 | quickbz2 -d --index=i >a".into(),
            "quickbz2 -dkf --index=i a.bz2".into(),
            "quickbz2 --index=/dev/stdout a.bz2 | cat >i".into(),
            format!("quickbz2 -1zc {options} --index=i a | cmp - a.bz2"),
            format!("quickbz2 -1z {options} --index=i <a >a.bz2"),
            format!("quickbz2 -1zf {options} --index=i a"),
        ] {
            assert_eq!(
                unstamped(&sandbox.output(&format!("rm -f i; {script} && cat i"))),
                index,
                "{script}"
            );
        }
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
        ("100k:", 100 << 10, usize::MAX),
        ("7:18446744073709551615", 7, usize::MAX),
    ] {
        let wanted = plain.get(start..).unwrap_or_default();
        for input in ["a", "-s a", "b", "<b", "-n1 <a"] {
            let output = sandbox.output(&format!("quickbz2 --range {range} {input}"));
            assert!(output == wanted[..len.min(wanted.len())], "{range} {input}");
        }
    }
    for range in ["", "5", ":", ":5", "-1:5", "1.5M:1", "1x:1", "1:2:3", "99999999999T:1", "1é:1"]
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

#[test]
fn several_ranges_come_out_in_the_order_given() {
    let (plain, file) = sample();
    let sandbox = Sandbox::with(&[("a", &file), ("b", &file)]);
    sandbox.output("quickbz2 --index a");
    let end = plain.len();
    for ranges in [
        &[(0, 2), (2, 3), (8, 2), (BLOCK - 1, 2), (3 * BLOCK, BLOCK), (end - 1, 9), (end + 9, 1)][..],
        &[(250_000, 9), (5, 9), (5, 9), (end - 3, 9), (7, 0), (BLOCK - 4, 9), (BLOCK, 9)],
        &[(end + 1, 1), (0, 1)],
    ] {
        let options: String =
            ranges.iter().map(|(start, len)| format!(" --range {start}:{len}")).collect();
        let parts =
            ranges.iter().map(|&(start, len)| &plain[start.min(end)..(start + len).min(end)]);
        let wanted = parts.collect::<Vec<_>>().concat();
        for script in
            ["@ a", "@ b", "@ <b", "cat b | @", "@ --index=a.bzi <b", "cat b | @ --index=a.bzi"]
        {
            let script = script.replace('@', &format!("quickbz2{options}"));
            assert!(sandbox.output(&script) == wanted, "{script}");
        }
    }
}

#[test]
fn a_range_that_reaches_the_end_tells_garbage_from_a_damaged_stream() {
    let stream = pack(b"text");
    for (tail, lenient_status) in
        [(b"garbage".to_vec(), 0), (flipped(&stream, 0), 2), (flipped(&stream, 3 + 4), 2)]
    {
        let sandbox = Sandbox::with(&[("a", &stream)]);
        sandbox.output("quickbz2 --index=before a");
        fs::write(sandbox.path("a"), [&stream[..], &tail].concat()).unwrap();
        sandbox.run("quickbz2 -d --index=after <a");
        let indexes = if sandbox.path("after").exists() { "before after" } else { "before" };
        let indexed = indexes.split(' ').map(|index| format!("--index={index} a"));
        for input in indexed.chain(["a".into(), "<a".into(), "--range 0:0 a".into()]) {
            assert_eq!(sandbox.output(&format!("quickbz2 --range 0:4 {input}")), b"text");
            for (options, status) in [("", lenient_status), ("--ignore-trailing-garbage=0", 2)] {
                let run =
                    sandbox.expect(&format!("quickbz2 {options} --range 1: {input}"), status, &[]);
                assert_eq!(
                    (&run.stdout[..], run.stderr.is_empty()),
                    (&b"ext"[..], status == 0),
                    "{input}"
                );
            }
        }
        for mode in ["--list", "--index"] {
            sandbox.expect(&format!("quickbz2 {mode} a"), lenient_status, &[]);
        }
    }
}

#[test]
fn tar_makes_and_extracts_an_indexed_archive_with_one_command() {
    let sandbox = Sandbox::with(&[("f", &text(3 * BLOCK))]);
    let tar = "tar -I 'quickbz2 -1z --index=a.bzi'";
    sandbox.output(&format!("{tar} -cf a.tbz f && {tar} -xOf a.tbz | cmp - f"));
    assert!(sandbox.output("quickbz2 --index=a.bzi --range 512:9 a.tbz") == sandbox.read("f")[..9]);
    sandbox.expect("tar -c f | quickbz2 --index=b.bzi", 2, &["add -z"]);
    assert_eq!(sandbox.names(), "a.bzi a.tbz f");
}

#[test]
fn a_file_in_a_read_only_folder_gets_its_index_elsewhere() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(
        "mkdir d; echo text | bzip2 >d/a; chmod 500 d; quickbz2 --index d/a
         quickbz2 --index=i d/a && quickbz2 --index=i --range 1: d/a; chmod 700 d",
    );
    without_privileges(&mut command);
    let run = finish(&mut command);
    assert!(run.stdout == b"ext\n" && run.stderr.contains("--index=FILE puts it"), "{run:?}");
}

#[test]
fn a_slip_in_naming_an_index_destroys_nothing() {
    let sandbox = Sandbox::with(&[("t", b"text"), ("a", &pack(b"text")), ("b", &pack(b"more"))]);
    for (arguments, phrase) in [
        ("--index=t a", "t already exists"),
        ("-f --index=a a", "is also the index"),
        ("-zf --index=./t t", "is also the index"),
        ("-z --index=./t.bz2 t", "is also the output"),
        ("-df --index=a.out a", "is also the output"),
        ("-dcf --index=t a >>t", "is also the output"),
        ("-f --index=b a", "would replace a bzip2 file"),
        ("-f --index=. a", "is a directory"),
        ("-z --index=missing/i t", "cannot create missing/i"),
        ("--index=i --range 0: a", "cannot read i"),
        ("--index=i --list a", "cannot read i"),
        ("--index=i a b", "one file"),
        ("--index= a", "needs a file name"),
        ("--index=i --recover a", "cannot be used together"),
    ] {
        sandbox.expect(&format!("quickbz2 {arguments}"), 1, &[phrase]);
        assert_eq!(
            sandbox.output("ls -A; cat t; bzcat a b"),
            b"a\nb\nt\ntexttextmore",
            "{arguments}"
        );
    }
}

/// Runs the program, and gives its output and how many bytes of the file `a` it has read.
fn bytes_read(sandbox: &Sandbox, arguments: &str) -> (Vec<u8>, usize) {
    let output = sandbox.output(&format!(
        "strace -o trace -P \"$PWD/a\" -e trace=read,pread64 quickbz2 {arguments} 2>/dev/null"
    ));
    let trace = String::from_utf8(sandbox.read("trace")).unwrap();
    (output, trace.lines().filter_map(|line| line.rsplit_once("= ")?.1.parse::<usize>().ok()).sum())
}

#[test]
fn a_list_uses_only_an_index_of_the_very_file() {
    let file = [&sample().1[..], b"garbage"].concat();
    let sandbox = Sandbox::with(&[("a", &file)]);
    let (wanted, _) = bytes_read(&sandbox, "--list a");
    sandbox.output("quickbz2 -q --index a; cp a.bzi i");
    for arguments in ["--list a", "--list --index=i a"] {
        let (listing, len) = bytes_read(&sandbox, arguments);
        assert!(listing == wanted && len < 1000, "{len}");
    }
    sandbox.expect("quickbz2 --list a", 0, &["trailing garbage"]);
    sandbox.expect("quickbz2 --list --ignore-trailing-garbage=0 a", 2, &["trailing garbage"]);
    fs::write(sandbox.path("b"), flipped(&file, 999)).unwrap();
    sandbox.expect("touch -r a b; mv b a; quickbz2 --list a", 2, &["integrity"]);
}

#[test]
fn only_the_index_of_a_file_that_has_grown_is_extended() {
    let (_, file) = sample();
    let sandbox = Sandbox::with(&[("a", &file), ("more", &pack(b"more"))]);
    sandbox.output("quickbz2 --index a; cat more >>a");
    assert!(bytes_read(&sandbox, "-f --index a").1 < file.len() / 2);
    assert_eq!(unstamped(&sandbox.read("a.bzi")), sandbox.output("quickbz2 -c --index a"));
    sandbox.output("cat more a >b; mv b a; quickbz2 -f --index a");
    assert_eq!(unstamped(&sandbox.read("a.bzi")), sandbox.output("quickbz2 -c --index a"));
}

#[test]
fn an_index_does_not_replace_an_older_output() {
    let sandbox = Sandbox::with(&[("g", b"older"), ("g.bz2", &pack(b"text"))]);
    sandbox.expect("quickbz2 -df --index=./g g.bz2", 1, &["is also the output"]);
    assert_eq!(sandbox.output("ls -A; cat g"), b"g\ng.bz2\nolder");
}

#[test]
fn a_test_decodes_the_blocks_that_an_index_covers() {
    let (_, file) = sample();
    let sandbox = Sandbox::with(&[("a", &file)]);
    sandbox.output("quickbz2 --index a");
    assert!(bytes_read(&sandbox, "-t --list a").1 >= file.len());
    fs::write(sandbox.path("a"), [flipped(&file, 999), pack(b"more")].concat()).unwrap();
    sandbox.expect("quickbz2 -tf --index a", 2, &["integrity"]);
}

#[test]
fn the_memory_cap_counts_the_index() {
    const STREAMS: usize = 200_000;
    let sandbox = Sandbox::with(&[("a", &pack(b"x").repeat(STREAMS))]);
    sandbox.expect("quickbz2 -m15 --index a", 1, &["index needs more memory than -m"]);
    assert_eq!(sandbox.names(), "a");
    sandbox.output("quickbz2 -m40 --index a");
    let ranges = format!("--range {}: --range 0:1 a", STREAMS - 2);
    let run =
        sandbox.expect(&format!("quickbz2 -m15 {ranges}"), 0, &["a.bzi: the index needs more"]);
    assert_eq!(run.stdout, b"xxx");
    assert_eq!(sandbox.output(&format!("quickbz2 -m40 {ranges}")), b"xxx");
}
