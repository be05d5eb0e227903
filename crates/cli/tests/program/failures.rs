//! Whatever goes wrong, no data is lost, and the message names the file and the cause.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use quickbz2::Compression;

use crate::data::{BLOCK, flipped, pack, text};
use crate::sandbox::Sandbox;

/// A limit on file size fails a write part of the way through, as a full disk does.
const NEARLY_FULL: &str = "trap '' XFSZ; ulimit -f 8;";

#[test]
fn a_full_disk_leaves_the_input_and_any_older_output() {
    let plain = text(3 * BLOCK);
    let packed = pack(&plain);
    for threads in [1, 3] {
        for (options, input, bytes, output) in [
            ("-1", "a", &plain, "a.bz2"),
            ("-d", "a.bz2", &packed, "a"),
            ("--recover", "a.bz2", &packed, "a"),
        ] {
            let script = format!("{NEARLY_FULL} quickbz2 -n{threads} {options} {input}");
            let phrases = [&format!("{input}: cannot write the output: File too large")[..]];
            let sandbox = Sandbox::with(&[(input, bytes)]);
            sandbox.expect(&script, 1, &phrases);
            assert_eq!(sandbox.names(), input);

            let sandbox = Sandbox::with(&[(input, bytes), (output, b"older")]);
            sandbox.expect(&format!("{script} -f"), 1, &phrases);
            assert_eq!(sandbox.names(), "a a.bz2");
            assert!(sandbox.read(input) == *bytes && sandbox.read(output) == b"older");
        }
    }
    let sandbox = Sandbox::with(&[("a.bz2", &packed)]);
    sandbox.install_as("bzip2recover");
    sandbox.expect(&format!("{NEARLY_FULL} bzip2recover a.bz2"), 1, &["File too large"]);
    sandbox.expect("quickbz2 -dc a.bz2 >/dev/full", 1, &["a.bz2: ", "No space left on device"]);
    assert_eq!(sandbox.names(), "a.bz2");
}

/// Each of these streams is one job.
#[test]
fn a_write_that_fails_in_the_background_is_an_error_whatever_follows() {
    const SECTOR: usize = 512;
    const SECTORS_PER_STREAM: usize = 1100;
    let stream = quickbz2::compress(&text(SECTOR * SECTORS_PER_STREAM), Compression::best(), 1);
    let valid = stream.repeat(3);
    for tail in [&b""[..], b"garbage", &stream[..100], &flipped(&stream, 5), &pack(b"text")] {
        let sandbox = Sandbox::with(&[("a.bz2", &[&valid, tail].concat())]);
        for streams in 1..=3 {
            let limit = format!("ulimit -c 0; ulimit -f {};", streams * SECTORS_PER_STREAM - 1);
            let script = format!("{limit} exec quickbz2 -dn3 a.bz2");
            sandbox.expect(&format!("trap '' XFSZ; {script}"), 1, &["File too large"]);
            assert_eq!(sandbox.command(&script).status().unwrap().signal(), Some(libc::SIGXFSZ));
            assert_eq!(sandbox.names(), "a.bz2");
        }
    }
}

#[test]
fn damage_anywhere_leaves_the_input_and_no_output() {
    let packed = [pack(&text(2 * BLOCK + 100)), pack(&text(500))].concat();
    let places = (5..packed.len()).step_by(packed.len() / 7).chain([packed.len() - 2]);
    for (at, threads) in places.zip([1, 3].into_iter().cycle()) {
        for (bytes, cause) in
            [(flipped(&packed, at), "data integrity error"), (packed[..at].to_vec(), "ends unexp")]
        {
            let sandbox = Sandbox::with(&[("a.bz2", &bytes)]);
            sandbox.expect(&format!("quickbz2 -dn{threads} a.bz2"), 2, &["a.bz2: ", cause]);
            assert_eq!(sandbox.names(), "a.bz2");
            sandbox.expect(&format!("echo older >a; quickbz2 -dfn{threads} a.bz2"), 2, &[cause]);
            assert_eq!(sandbox.names(), "a a.bz2");
            assert!(sandbox.read("a.bz2") == bytes && sandbox.read("a") == b"older\n");
        }
    }
}

#[test]
fn standard_output_gets_every_block_before_the_damage() {
    let plain = text(6 * BLOCK);
    let packed = pack(&plain);
    let at = packed.len() * 3 / 4;
    let sandbox = Sandbox::with(&[("cut", &packed[..at]), ("damaged", &flipped(&packed, at))]);
    for name in ["cut", "damaged"] {
        let [alone, threaded] =
            [1, 3].map(|count| sandbox.expect(&format!("quickbz2 -dcn{count} {name}"), 2, &[name]));
        assert!(alone.stdout.starts_with(&plain[..4 * BLOCK]) && alone.stdout == threaded.stdout);
        assert_eq!(alone.stderr, threaded.stderr);
    }
}

/// A worker decodes several such streams in one job, whose output is written in one piece.
#[test]
fn standard_output_gets_every_small_stream_before_the_damage() {
    let stream = pack(&text(40_000));
    let valid = stream.repeat(24);
    let mut beyond_its_level = quickbz2::compress(&text(110_000), Compression::best(), 1);
    beyond_its_level[3] = b'1';
    let faults = [
        ("header", flipped(&stream, 1)),
        ("magic", flipped(&stream, 5)),
        ("block CRC", flipped(&stream, 11)),
        ("stream CRC", flipped(&stream, stream.len() - 2)),
        ("level", beyond_its_level),
        ("none, but a block that is mostly runs", pack(&[0; 3_000_000])),
    ];
    for ((name, fault), count) in faults.iter().flat_map(|it| (12..17).map(move |n| (it, n))) {
        let (before, after) = valid.split_at(count * stream.len());
        let sandbox = Sandbox::with(&[("a.bz2", &[before, fault, after].concat())]);
        let [alone, threaded] =
            [1, 3].map(|threads| sandbox.run(&format!("quickbz2 -dcn{threads} a.bz2; echo $?")));
        assert!(alone.stdout.len() > count * 40_000, "{name} after {count}");
        assert!(alone.stdout == threaded.stdout, "{name} after {count}");
    }
}

#[test]
fn an_input_stays_if_its_garbage_holds_blocks() {
    let stream = pack(b"text");
    let sandbox = Sandbox::with(&[("a.bz2", &[stream.clone(), flipped(&stream, 1)].concat())]);
    sandbox.expect("chmod 640 a.bz2; quickbz2 -d a.bz2", 0, &["a.bz2: kept", "--recover"]);
    assert_eq!(sandbox.output("stat -c %a a"), b"640\n");
    assert_eq!(sandbox.names(), "a a.bz2");
}

#[test]
fn a_forced_input_stays_if_it_has_garbage() {
    let sandbox = Sandbox::with(&[("a.bz2", &[&pack(b"text")[..], b"garbage"].concat())]);
    sandbox.expect("quickbz2 -df a.bz2", 0, &["a.bz2: kept"]);
    assert_eq!(sandbox.output("cat a"), b"text");
    assert_eq!(sandbox.names(), "a a.bz2");
}

#[test]
fn an_input_stays_if_it_changes_while_it_is_read() {
    // `-vv` writes to a full pipe, which holds the program until the input has changed.
    for (change, names) in [("echo more >>a", "a"), ("echo other >b; mv b a", "a a.bz2")] {
        let sandbox = Sandbox::with(&[("a", &text(1000))]);
        let script = format!(
            "{{ head -c 65536 /dev/zero; quickbz2 -vv a; echo status $?; }} 2>&1 |
             {{ until [ -e a.bz2 ]; do sleep 0.01; done; {change}; tr -d '\\0' >&2; }}"
        );
        sandbox.expect(&script, 0, &["while it was read, so it is kept", "status 1"]);
        assert_eq!(sandbox.names(), names);
    }
}

#[test]
fn an_output_that_is_the_input_destroys_nothing() {
    let sandbox = Sandbox::with(&[("a", b"text")]);
    sandbox.expect("quickbz2 -c a >>a", 1, &["a: is also the output"]);
    sandbox.output("mv a a.bz2; ln -s a.bz2 a; quickbz2 -f a");
    assert_eq!(sandbox.output("quickbz2 -dc a.bz2"), b"text");
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let plain = text(6 * BLOCK);
    let sandbox = Sandbox::with(&[("a", &plain), ("a.bz2", &pack(&plain))]);
    for (prelude, signal) in [("", Some(libc::SIGPIPE)), ("trap '' PIPE;", None)] {
        for arguments in ["-1n3 a a", "-dn1 a.bz2 a.bz2", "-dn3 a.bz2", "--recover a.bz2"] {
            let mut command = sandbox.command(&format!("{prelude} exec quickbz2 -c {arguments}"));
            let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
            child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
            let ended = child.wait_with_output().unwrap();
            assert!(!ended.status.success());
            assert_eq!((ended.status.signal(), ended.stderr), (signal, vec![]), "{arguments}");
        }
    }
}

#[test]
fn refusals_name_the_file_and_the_cause() {
    let sandbox = Sandbox::with(&[("a", b"text"), ("b", b"text"), ("b.bz2", b"text")]);
    sandbox.output("mkdir folder; ln -s b link; ln a twin; mkfifo pipe");
    for (arguments, status, message) in [
        ("missing", 1, "missing: cannot open: No such file or directory"),
        ("folder", 1, "folder: is a directory"),
        ("link", 1, "link: is not a regular file"),
        ("pipe", 1, "pipe: is not a regular file"),
        ("a", 1, "a: has other hard links"),
        ("b", 1, "b: the output b.bz2 already exists"),
        ("b.bz2", 1, "b.bz2: already has the suffix .bz2"),
        ("-t b.bz2", 2, "b.bz2: not a bzip2 file"),
        ("<folder", 1, "(stdin): cannot read: Is a directory"),
    ] {
        sandbox.expect(
            &format!("quickbz2 {arguments}"),
            status,
            &[&format!("quickbz2: {message}")],
        );
    }
}

#[test]
fn running_out_of_memory_leaves_the_input_or_changes_nothing() {
    let plain = text(4 * BLOCK);
    let sandbox = Sandbox::with(&[("a", &plain)]);
    let wanted = sandbox.output("quickbz2 -1c a");
    let mut statuses = vec![];
    for kilobytes in [900, 1500, 3000, 5000, 8000, 20_000] {
        let run = sandbox.run(&format!("ulimit -d {kilobytes}; exec quickbz2 -1kn4 a"));
        if run.status == Some(0) {
            assert!(sandbox.output("cat a.bz2; rm a.bz2") == wanted);
        } else {
            assert_eq!((run.status, &*run.stderr), (Some(1), "quickbz2: a: out of memory\n"));
        }
        assert_eq!(sandbox.names(), "a");
        statuses.push(run.status);
    }
    assert_eq!((statuses[0], statuses[5]), (Some(1), Some(0)));
}

#[test]
fn decompressing_does_without_the_threads_and_memory_that_are_refused() {
    let plain = text(3 * BLOCK);
    let sandbox = Sandbox::with(&[("a.bz2", &pack(&plain).repeat(4))]);
    for megabytes in 8..70 {
        let script = format!("ulimit -d {megabytes}000; exec quickbz2 -dcn2 a.bz2");
        assert!(sandbox.output(&script) == plain.repeat(4), "{megabytes} MB");
    }
}

#[test]
fn threads_leave_memory_for_a_later_stream_of_a_higher_level() {
    let plain = text(BLOCK);
    let (low, high) = (pack(&plain), quickbz2::compress(&plain, Compression::best(), 1));
    // The low limits leave room for jobs but no worker. At the high ones, jobs grow until refused.
    for (streams, limits) in [(10, 6000..10_000), (300, 49_000..51_000)] {
        let sandbox = Sandbox::with(&[("a.bz2", &[low.repeat(streams), high.clone()].concat())]);
        for kilobytes in limits.step_by(500) {
            sandbox.output(&format!("ulimit -d {kilobytes}; exec quickbz2 -tn16 a.bz2"));
        }
    }
}
