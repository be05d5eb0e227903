//! Threads, the memory cap, and the other options that stock lacks.

use std::fs;
use std::io::{Read, Write};
use std::process::Stdio;

use crate::data::{BLOCK, pack, text};
use crate::sandbox::Sandbox;

#[test]
fn no_setting_changes_the_bytes() {
    let plain = text(5 * BLOCK);
    let sandbox = Sandbox::with(&[("a", &plain)]);
    let packed = sandbox.output("bzip2 -1k a; cat a.bz2");
    for options in [
        "",
        "-n 1",
        "-n3",
        "-n 0",
        "-n auto",
        "-T0",
        "-T 3",
        "--threads=AUTO",
        "--threads 2",
        "-p2",
        "-p 7",
        "-n 99999999999999999999999",
        "-m9",
        "-m 2000",
        "-p4m20k",
        "-u --sequential -r -l -b15 -S512",
    ] {
        assert!(sandbox.output(&format!("quickbz2 -1c {options} a")) == packed, "{options}");
        assert!(
            sandbox.output(&format!("cat a.bz2 | quickbz2 {options} -d")) == plain,
            "{options}"
        );
    }
}

#[test]
fn extreme_writes_a_smaller_file_that_stock_reads() {
    let plain = text(2 * BLOCK);
    let sandbox = Sandbox::with(&[("a", &plain)]);
    let packed = sandbox.output("quickbz2 -1 --extreme -n2 -k a; cat a.bz2");
    assert!(packed.len() < sandbox.output("bzip2 -1c a").len());
    assert!(packed == sandbox.output("cat a | quickbz2 --extreme -1 -n1"));
    assert!(sandbox.output("bzcat a.bz2") == plain);
    assert!(sandbox.output("quickbz2 --extreme -dc a.bz2") == plain);
}

#[test]
fn streams_of_any_level_and_length_follow_each_other() {
    let sandbox = Sandbox::with(&[("long", &text(3 * BLOCK)), ("short", &text(5000)), ("no", b"")]);
    sandbox.output("bzip2 -1c short no short long no >a; bzip2 -9c long short >>a; cat a a a >b");
    let plain = sandbox.output("bzcat b");
    for threads in [1, 2, 5] {
        assert!(sandbox.output(&format!("cat b | quickbz2 -dn{threads}")) == plain);
    }
}

#[test]
fn a_bad_value_gets_a_message_that_names_the_option() {
    let sandbox = Sandbox::with(&[("a", b"text")]);
    for (arguments, option) in [
        ("-n", "-n"),
        ("-n ''", "-n"),
        ("-n two", "-n"),
        ("-n -1", "-n"),
        ("-n 1.5", "-n"),
        ("-n 2k", "-n"),
        ("-n -- 2", "-n"),
        ("-n automatic", "-n"),
        ("-T", "-T"),
        ("--threads=", "--threads"),
        ("--threads=2k", "--threads"),
        ("-m auto", "-m"),
        ("-p", "-p"),
        ("-px", "-p"),
        ("-p2x", "-p"),
        ("-m0", "-m"),
        ("-m-5", "-m"),
        ("-m1G", "-m"),
        ("-m1", "-m"),
        ("-dm1", "-m"),
        ("--recover -m5", "-m"),
        ("--ignore-trailing-garbage=2", "--ignore-trailing-garbage"),
        ("--keep=yes", "--keep"),
    ] {
        sandbox.expect(&format!("quickbz2 a {arguments}"), 1, &[&format!("quickbz2: {option} ")]);
        assert_eq!(sandbox.names(), "a");
    }
    sandbox.expect("quickbz2 -kx a", 1, &["unknown option -x"]);
}

#[test]
fn trailing_garbage_can_be_made_an_error() {
    let sandbox = Sandbox::with(&[("a.bz2", &[&pack(b"text")[..], b"garbage"].concat())]);
    sandbox.expect("quickbz2 -d --ignore-trailing-garbage=0 a.bz2", 2, &["a.bz2: trailing"]);
    assert_eq!(sandbox.names(), "a.bz2");
    sandbox.expect("quickbz2 -d --ignore-trailing-garbage=1 a.bz2", 0, &["ignored"]);
    assert_eq!(sandbox.names(), "a");
}

/// The greatest value that a line of the process's status has while `len` bytes come out. More
/// must be due than a pipe holds, so that the process is still there.
fn peak(sandbox: &Sandbox, script: &str, field: &str, len: usize) -> usize {
    const PIECE: usize = 50_000;
    let mut child = sandbox.command(script).stdout(Stdio::piped()).spawn().unwrap();
    let mut output = child.stdout.take().unwrap();
    let samples = (0..len / PIECE).map(|_| {
        output.read_exact(&mut [0; PIECE]).unwrap();
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let value = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
        value.split_whitespace().next().unwrap().parse().unwrap()
    });
    let peak = samples.max().unwrap();
    drop(output);
    child.wait().unwrap();
    peak
}

#[test]
fn the_number_of_threads_is_as_asked() {
    let sandbox = Sandbox::with(&[("a", &text(20 * BLOCK))]);
    let workers = |prefix: &str, options: &str| {
        let script = format!("exec env {prefix} quickbz2 -1c {options} a");
        peak(&sandbox, &script, "Threads:", 400_000) - 1
    };
    // Workers start only as they are needed, so there may be fewer.
    let cpus = std::thread::available_parallelism().unwrap().get();
    assert!(cpus == 1 || (1..=cpus).contains(&workers("", "")));
    assert!((1..=3).contains(&workers("", "-n 3")));
    assert!((1..=2).contains(&workers("QUICKBZ2_THREADS=1", "-p2")));
    for options in ["-n auto", "-T0", "-Tauto", "--threads=0", "--threads=auto"] {
        assert!(cpus == 1 || (1..=cpus).contains(&workers("QUICKBZ2_THREADS=1", options)));
    }
    for options in ["-n 1", "-T1", "--threads=1"] {
        assert_eq!(workers("", options), 0);
    }
    assert_eq!(workers("", "-s"), 0);
    assert_eq!(workers("QUICKBZ2_THREADS=1", ""), 0);
    assert_eq!(workers("prlimit --data=30000000", "-n 3"), 0);
    // SAFETY: it takes no pointer.
    let cpu = unsafe { libc::sched_getcpu() };
    assert_eq!(workers(&format!("taskset -c {cpu}"), ""), 0);
}

/// The program sees made-up cgroup files, of both versions, in a mount namespace of its own.
#[test]
fn the_default_threads_keep_within_a_memory_limit() {
    let sandbox = Sandbox::with(&[("a", &text(20 * BLOCK))]);
    let has_one_cpu = std::thread::available_parallelism().unwrap().get() == 1;
    if has_one_cpu || sandbox.run("unshare -rm mount --bind . /sys/fs/cgroup").status != Some(0) {
        return eprintln!("skipped: this needs two CPUs and a mount namespace");
    }
    let workers = |limit: u64, options: &str| {
        let script = format!(
            "mkdir -p memory; echo {limit} | tee memory.max >memory/memory.limit_in_bytes
             exec unshare -rm sh -c 'mount --bind . /sys/fs/cgroup && exec quickbz2 -1c {options} a'"
        );
        peak(&sandbox, &script, "Threads:", 400_000) - 1
    };
    assert_eq!(workers(64 << 20, ""), 0);
    assert!((1..=2).contains(&workers(128 << 20, "")));
    assert_ne!(workers(64 << 20, "-n2"), 0);
}

#[test]
fn output_stays_in_order_for_a_slow_reader() {
    let parts = [text(6 * BLOCK), vec![b'0'; 2_500_000], text(7 * BLOCK), text(100)];
    let packed = parts.each_ref().map(|part| pack(part)).concat();
    let sandbox = Sandbox::with(&[("a.bz2", &packed.repeat(3))]);
    let output = sandbox.output("quickbz2 -dcn3 a.bz2 | dd bs=100 status=none");
    assert!(output == parts.concat().repeat(3));
}

#[test]
fn the_memory_cap_holds() {
    let sandbox = Sandbox::with(&[("a", &text(899_000))]);
    sandbox
        .output("quickbz2 -k a; for n in 1 2 3 4 5 6 7 8; do cat a >>b; cat a.bz2 >>b.bz2; done");
    for (arguments, len, caps) in
        [("b", 2_000_000, &[12, 35][..]), ("-d b.bz2", 6_000_000, &[7, 10, 50])]
    {
        let bytes = |cap| {
            let script = format!("exec quickbz2 -cn16 -m{cap} {arguments}");
            1024 * peak(&sandbox, &script, "VmHWM:", len)
        };
        for &cap in caps {
            let bytes = bytes(cap);
            assert!(bytes <= cap * 1_000_000, "-m{cap} {arguments}: {bytes}");
        }
    }
}

#[test]
fn the_memory_cap_holds_while_an_index_turns_out_too_large() {
    let sandbox = Sandbox::with(&[("a", &pack(b"x").repeat(1_000_000))]);
    sandbox.output("quickbz2 --index a");
    // The stored index has 9 MB. These caps leave room to read it, but not to parse it.
    for cap in [17, 20] {
        let script = format!("exec quickbz2 -m{cap} --range 0: a 2>warning");
        let bytes = 1024 * peak(&sandbox, &script, "VmHWM:", 50_000);
        assert!(bytes <= cap * 1_000_000, "-m{cap}: {bytes}");
        sandbox.output("grep 'the index needs more' warning");
    }
}

/// They would make resident what the cap counts on being left untouched.
#[test]
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn huge_pages_are_asked_for_only_without_a_cap() {
    let sandbox = Sandbox::with(&[("a", &text(899_000))]);
    let asks = |options: &str| {
        // The output does not fit the pipe, so the process is still there.
        let script = format!(
            "rm -f p; mkfifo p; quickbz2 -cn1 {options} a >p &
             {{ head -c 1 >/dev/null; grep -c '^VmFlags.* hg' /proc/$!/smaps; cat >/dev/null; }} <p; wait"
        );
        sandbox.output(&script) != b"0\n"
    };
    let has_them = fs::exists("/sys/kernel/mm/transparent_hugepage").unwrap();
    assert_eq!([asks(""), asks("-m99")], [has_them, false]);
}

#[test]
fn the_memory_cap_holds_over_several_files() {
    let sandbox = Sandbox::with(&[("a", &text(850_000)), ("long", &text(3_000_000))]);
    for cap in [12, 14, 45] {
        // The last file is a pipe, which keeps the process waiting.
        let script = format!(
            "rm -f p *.bz2; cp a b; cp a c; cp a d; cp a e; mkfifo p; quickbz2 -kf -n4 -m{cap} b c long d e p &
             exec 3>p; awk '/VmHWM/ {{ printf $2 }}' /proc/$!/status; exec 3>&-; wait"
        );
        let kilobytes: usize = String::from_utf8(sandbox.output(&script)).unwrap().parse().unwrap();
        assert!(1024 * kilobytes <= cap * 1_000_000, "-m{cap}: {kilobytes} kB");
    }
}

#[test]
fn a_live_pipe_gets_its_answer_before_the_input_ends() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("exec timeout 60 quickbz2 -dn3");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    for plain in [text(10), text(BLOCK + 10), text(20)] {
        let (input, output) = (child.stdin.as_mut().unwrap(), child.stdout.as_mut().unwrap());
        let mut answer = vec![0; plain.len()];
        input.write_all(&pack(&plain)).unwrap();
        output.read_exact(&mut answer).unwrap();
        assert!(answer == plain);
    }
    assert!(child.wait().unwrap().success());
}
