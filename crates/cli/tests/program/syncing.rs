//! An output is on the disk before a file is removed or replaced, and small files share that wait.

use std::fs;

use crate::data::pack;
use crate::paused::{Paused, Step};
use crate::sandbox::{Sandbox, finish, without_privileges};

use Step::{Create, Rename, SyncFile, SyncFolder, Unlink, Write};

#[test]
fn only_a_removal_or_a_replacement_waits_for_the_disk() {
    for (arguments, wanted) in [
        ("f", &[Create, Write, SyncFile, SyncFolder, Rename, Unlink][..]),
        ("-d folder/g.bz2", &[Create, Write, SyncFile, SyncFolder, Rename, Unlink]),
        ("-f h", &[Create, Write, SyncFile, Rename, SyncFolder, Rename, Unlink]),
        ("-kf h", &[Create, Write, SyncFile, Rename, SyncFolder]),
        ("-kf f", &[Create, Write]),
        ("--recover folder/g.bz2", &[Create, Write]),
        ("--index folder/g.bz2", &[Create, Unlink, Create, Write, Rename]),
        (
            "-f --index=h folder/g.bz2",
            &[Create, Unlink, Create, Write, SyncFile, Rename, SyncFolder],
        ),
        ("--no-sync f", &[Create, Write, Rename, Unlink]),
        ("--no-sync -kf h", &[Create, Write, Rename]),
        ("--synchronous -k f", &[Create, Write, SyncFile, SyncFolder]),
        (
            "-f f h",
            &[
                Create, Write, Create, Write, SyncFile, Rename, SyncFolder, Rename, Unlink, Rename,
                Unlink,
            ],
        ),
    ] {
        let sandbox = Sandbox::with(&[("f", b"text"), ("h", b"text"), ("h.bz2", b"older")]);
        sandbox.output("mkdir folder; bzip2 <f >folder/g.bz2");
        let mut run = Paused::start(&sandbox, arguments);
        let mut steps = Vec::new();
        while let Some(step) = run.next_step() {
            steps.push(step);
            run.advance();
        }
        steps.dedup();
        assert_eq!((&steps[..], run.finish().status), (wanted, Some(0)), "{arguments}");
    }
    let sandbox = Sandbox::with(&[("f", b"text")]);
    let script = "quickbz2 --synchronous -c f >g; quickbz2 --synchronous -d <g | cat";
    assert_eq!(sandbox.output(script), b"text");
}

/// Three folders of 100 files, of which each holds its own name.
fn many_files() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.output("mkdir a b c; for f in $(seq -f a/%g 100; seq -f b/%g 100; seq -f c/%g 100); do echo $f >$f; done");
    sandbox
}

#[test]
fn each_of_many_files_is_synced_before_its_input_goes() {
    let sandbox = many_files();
    sandbox.install_as("bzip2");
    sandbox.output("strace -fqy -o trace -e trace='fsync,/^rename' bzip2 ?/*");
    let trace = String::from_utf8(sandbox.read("trace")).unwrap();
    for folder in ["a", "b", "c"] {
        let folder_sync = format!("/work/{folder}>");
        assert!(trace.matches(&folder_sync).count() < 50, "{trace}");
        for number in 1..=100 {
            let synced = trace.find(&format!("/{folder}/{number}.bz2>")).unwrap();
            let removed = trace.find(&format!("\"{folder}/{number}\"")).unwrap();
            assert!(trace[synced..removed].contains(&folder_sync));
        }
    }
}

#[test]
fn many_files_need_only_a_few_descriptors() {
    let sandbox = many_files();
    let wanted = sandbox.output("ls -AR; cat ?/*");
    sandbox.output("(ulimit -n 60; quickbz2 ?/*) && (ulimit -n 8; quickbz2 -dn1 ?/*)");
    assert!(sandbox.output("ls -AR; cat ?/*") == wanted);
}

#[test]
fn two_spare_descriptors_are_enough_as_for_stock() {
    let sandbox = Sandbox::with(&[("a", b"text"), ("b", b"more")]);
    let watch = "strace -o trace -e trace=sync,/^unlink -e inject=sync:retval=0";
    sandbox.output(&format!("{watch} prlimit --nofile=5 quickbz2 a b"));
    assert_eq!(
        sandbox.output("bzcat ?.bz2; cut -c-4 trace"),
        b"textmoresync\nunli\nsync\nunli\n+++ \n"
    );
}

/// Reading the later files is slow, so workers hold them open when the first file's turn comes.
#[test]
fn workers_leave_descriptors_for_the_main_thread() {
    let sandbox = Sandbox::new();
    sandbox.output("for f in $(seq 8); do seq $f 999 >$f; done");
    let wanted = sandbox.output("cat *");
    let slow = "strace -f -o /dev/null -e inject=read:delay_enter=100000 $(seq -f -P$PWD/%g 2 8)";
    sandbox.output(&format!("{slow} prlimit --nofile=8 quickbz2 -n16 *"));
    assert!(sandbox.output("bzcat *") == wanted);
}

#[test]
fn warnings_come_once_and_in_the_order_of_the_files() {
    for prefix in ["", "strace -o /dev/null -e inject=write:error=ENOSPC:when=2"] {
        let packed = pack(b"text");
        let sandbox =
            Sandbox::with(&[("a.bz2", &packed), ("b", &packed), ("c", &packed), ("d", b"plain")]);
        let run = sandbox.expect(&format!("{prefix} quickbz2 -dvn1 a.bz2 b c d"), 2, &[]);
        let wanted = "  a.bz2:   done
quickbz2: b: unknown suffix, so the output is b.out
  b:       done
quickbz2: c: unknown suffix, so the output is c.out
  c:       done
quickbz2: d: unknown suffix, so the output is d.out
quickbz2: d: not a bzip2 file
";
        assert_eq!(run.stderr, wanted, "{prefix}");
    }
}

#[test]
fn only_a_real_failure_to_sync_keeps_the_input() {
    for (fault, status, names) in [
        ("error=EINVAL", 0, "a.bz2 b.bz2"),
        ("error=EOPNOTSUPP", 0, "a.bz2 b.bz2"),
        ("error=ENOSYS", 0, "a.bz2 b.bz2"),
        ("error=EIO:when=1", 1, "a b.bz2"),
        ("error=ENOSPC:when=2", 1, "a.bz2 b"),
        // The third sync is the folder's.
        ("error=EIO:when=3", 1, "a b"),
    ] {
        let sandbox = Sandbox::with(&[("a", b"text"), ("b", b"text")]);
        let script = format!("strace -o /dev/null -e inject=fsync:{fault} quickbz2 a b");
        sandbox.expect(&script, status, &[]);
        assert_eq!(sandbox.names(), names, "{fault}");
    }
}

#[test]
fn a_folder_that_cannot_be_read_is_no_error() {
    let sandbox = Sandbox::new();
    let script = "mkdir d; echo text >d/f; chmod 300 d; quickbz2 d/f; echo $?; chmod 700 d; ls d";
    let mut command = sandbox.command(script);
    without_privileges(&mut command);
    let run = finish(&mut command);
    assert_eq!((&run.stdout[..], &*run.stderr), (&b"0\nf.bz2\n"[..], ""));
}

#[test]
fn a_disk_that_is_full_of_pending_files_is_no_error() {
    let sandbox = Sandbox::with(&[("a", b"text"), ("b", b"more")]);
    sandbox.output("strace -o /dev/null -e inject=write:error=ENOSPC:when=2 quickbz2 -n1 a b");
    assert_eq!(sandbox.output("ls -A; bzcat *"), b"a.bz2\nb.bz2\ntextmore");
}

#[test]
fn a_signal_leaves_pending_files_as_they_were() {
    let sandbox = Sandbox::with(&[("a", b"text"), ("b", b"text"), ("b.bz2", b"older"), ("c", b"")]);
    let mut run = Paused::start(&sandbox, "-fv a b c");
    run.advance_to(SyncFile);
    run.terminate();
    let run = run.finish();
    assert!(run.status == Some(1) && !run.stderr.contains("saved"), "{run:?}");
    assert_eq!(sandbox.output("ls -A; cat b.bz2"), b"a\nb\nb.bz2\nc\nolder");
}

#[test]
fn files_that_depend_on_each_other_end_as_with_stock() {
    for arguments in [
        "f f",
        "-f f f",
        "-f f ./f link",
        "-d a.bz2 a.bz2.bz2",
        "-df a.bz2 a.bz2.bz2 a.bz2",
        "-df a.bz2.bz2 a.bz2",
        "-df a.bz a.bz2",
        "-dkf a.bz2.bz2 a.bz2 a.bz",
        "-f f g",
        "-df here.bz2 here/a.bz2",
    ] {
        let [stock, ours] = ["bzip2", "quickbz2"].map(|program| {
            let sandbox =
                Sandbox::with(&[("f", b"text"), ("a.bz2", &pack(b"1")), ("a.bz", &pack(b"2"))]);
            fs::write(sandbox.path("a.bz2.bz2"), pack(&pack(b"3"))).unwrap();
            sandbox.output("ln -s f link; cp f g; ln -s f g.bz2; cp a.bz here.bz2; ln -s . here");
            sandbox.run(&format!("{program} {arguments}; echo $?; ls -A; cksum *")).stdout
        });
        assert_eq!(String::from_utf8(ours), String::from_utf8(stock), "{arguments}");
    }
}
