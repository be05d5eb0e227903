//! Two runs on one file, or a run and another program, never lose the data. Each order is brought
//! about by pausing the runs between their steps.

use std::fs;
use std::os::fd::AsRawFd;

use crate::data::{pack, text};
use crate::paused::{Paused, Step};
use crate::sandbox::{Run, Sandbox};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Finishes,
    IsTerminated,
    CannotWrite,
}

/// Takes up to `count` steps, and says whether the run goes on. The fate strikes at a write.
fn take_steps(run: &mut Paused, fate: Fate, count: usize) -> bool {
    for _ in 0..count {
        match (run.next_step(), fate) {
            (None, _) => break,
            (Some(Step::Write), Fate::IsTerminated) => run.terminate(),
            (Some(Step::Write), Fate::CannotWrite) => run.fail_writes(),
            _ => {}
        }
        run.advance();
    }
    run.next_step().is_some()
}

/// The first run takes some steps, the second takes some, and then each goes to its end.
fn try_every_order(fate: Fate) {
    let plain = text(300);
    let packed = pack(&plain);
    let (f, f_bz2) = (("f", &plain[..]), ("f.bz2", &packed[..]));
    let mut orders = 0;
    for (files, first, seconds) in [
        (&[f][..], "f", &["-f f", "-df f.bz2"][..]),
        (&[f_bz2], "-d f.bz2", &["-f f", "-df f.bz2"]),
        (&[f, f_bz2], "-f f", &["-f f", "-df f.bz2", "-d f.bz2"]),
        (&[f, f_bz2], "-df f.bz2", &["-f f", "f"]),
    ] {
        for second in seconds {
            let (mut first_steps, mut second_steps) = (0, 0);
            loop {
                let sandbox = Sandbox::with(files);
                let mut a = Paused::start(&sandbox, first);
                let a_goes_on = take_steps(&mut a, fate, first_steps);
                let mut b = Paused::start(&sandbox, second);
                let b_goes_on = take_steps(&mut b, Fate::Finishes, second_steps);
                take_steps(&mut a, fate, usize::MAX);
                let said = a.finish().stderr + &b.finish().stderr;

                let names = sandbox.names();
                let order = format!(
                    "{first_steps} steps of '{first}', {second_steps} of '{second}': [{names}] {said}"
                );
                let is_whole =
                    |(name, bytes)| fs::read(sandbox.path(name)).is_ok_and(|it| it == bytes);
                assert!(is_whole(f) || is_whole(f_bz2), "lost after {order}");
                for name in names.split(' ').filter(|&name| name != "f" && name != "f.bz2") {
                    assert!(said.contains(name), "left in silence after {order}");
                }
                orders += 1;
                (first_steps, second_steps) = match (a_goes_on, b_goes_on) {
                    (_, true) => (first_steps, second_steps + 1),
                    (true, false) => (first_steps + 1, 0),
                    (false, false) => break,
                };
            }
        }
    }
    assert!(orders > 100, "{orders}");
}

#[test]
fn every_order_of_two_runs_leaves_a_whole_copy() {
    try_every_order(Fate::Finishes);
}

#[test]
fn every_order_with_a_signal_leaves_a_whole_copy() {
    try_every_order(Fate::IsTerminated);
}

#[test]
fn every_order_with_a_write_error_leaves_a_whole_copy() {
    try_every_order(Fate::CannotWrite);
}

/// Pauses a run before `step`, runs `script`, and lets the run meet its fate.
fn disturbed(sandbox: &Sandbox, arguments: &str, step: Step, script: &str, fate: Fate) -> Run {
    let mut run = Paused::start(sandbox, arguments);
    run.advance_to(step);
    sandbox.output(script);
    take_steps(&mut run, fate, usize::MAX);
    run.finish()
}

#[track_caller]
fn assert_fails(run: &Run, phrase: &str) {
    assert!(run.status == Some(1) && run.stderr.contains(phrase), "{run:?}");
}

#[test]
fn an_unfinished_output_stays_if_its_input_is_gone() {
    for fate in [Fate::IsTerminated, Fate::CannotWrite] {
        for (script, names) in [("rm f", "f.bz2"), ("echo new >g; mv g f", "f f.bz2")] {
            let sandbox = Sandbox::with(&[("f", b"text")]);
            let run = disturbed(&sandbox, "f", Step::Write, script, fate);
            assert_fails(&run, "f.bz2: this output may be incomplete; kept");
            assert_eq!(sandbox.names(), names);
        }
    }
}

#[test]
fn another_file_under_the_name_of_the_output_stays_and_so_does_the_input() {
    for fate in [Fate::Finishes, Fate::IsTerminated, Fate::CannotWrite] {
        for (arguments, prelude) in [("f", ":"), ("-f f", "echo older >f.bz2")] {
            let sandbox = Sandbox::with(&[("f", b"text")]);
            sandbox.output(prelude);
            let run = disturbed(&sandbox, arguments, Step::Write, "echo new >g; mv g f.bz2", fate);
            assert_fails(
                &run,
                if fate == Fate::Finishes { "replaced or removed f.bz2" } else { "" },
            );
            assert_eq!(sandbox.output("ls -A; cat f f.bz2"), b"f\nf.bz2\ntextnew\n");
        }
    }
}

/// The run has looked at both names already, and found nothing amiss.
#[test]
fn a_change_at_the_last_moment_keeps_the_input() {
    for (script, phrase, content, names) in [
        ("echo new >g; mv g f", "f.bz2 holds the earlier file", "new\n", "f f.bz2"),
        ("echo more >>f", "changed while it was read", "textmore\n", "f"),
        ("rm f.bz2", "replaced or removed f.bz2", "text", "f"),
        ("rm f.bz2; ln -s f f.bz2", "replaced or removed f.bz2", "text", "f f.bz2"),
    ] {
        let sandbox = Sandbox::with(&[("f", b"text")]);
        assert_fails(&disturbed(&sandbox, "f", Step::Rename, script, Fate::Finishes), phrase);
        assert_eq!(sandbox.read("f"), content.as_bytes());
        assert_eq!(sandbox.names(), names);
    }
    let sandbox = Sandbox::with(&[("f", b"text")]);
    let run = disturbed(&sandbox, "f", Step::Unlink, "echo new >g; mv g f", Fate::Finishes);
    assert_eq!(run.status, Some(0));
    assert_eq!(sandbox.output("cat f; bzcat f.bz2"), b"new\ntext");
}

#[test]
fn an_input_that_cannot_have_its_name_back_replaces_nothing() {
    let sandbox = Sandbox::with(&[("f", b"text")]);
    let mut run = Paused::start(&sandbox, "f");
    run.advance_to(Step::Rename);
    sandbox.output("rm f.bz2");
    run.advance_to(Step::Link);
    sandbox.output("echo new >f");
    assert_fails(&run.finish(), "f: kept as .quickbz2-");
    assert_eq!(sandbox.output("cat f .quickbz2-*"), b"new\ntext");
}

#[test]
fn only_an_unfinished_output_is_refused_as_an_input() {
    let sandbox = Sandbox::with(&[("f.bz2", &pack(b"text"))]);
    let mut run = Paused::start(&sandbox, "-dk f.bz2");
    run.advance_to(Step::Write);
    sandbox.expect("quickbz2 -f f", 1, &["f: another run is still writing it"]);
    assert_eq!(run.finish().status, Some(0));

    let locked = fs::File::options().write(true).open(sandbox.path("f")).unwrap();
    // SAFETY: it takes no pointer.
    assert_eq!(unsafe { libc::lockf(locked.as_raw_fd(), libc::F_LOCK, 0) }, 0);
    assert_eq!(sandbox.output("flock f quickbz2 -f f; ls -A"), b"f.bz2\n");
}

#[test]
fn an_input_that_changes_leaves_no_outdated_output_and_any_older_one() {
    for (arguments, prelude, input, names) in [
        ("f", ":", "f", "f"),
        ("--no-sync f", ":", "f", "f"),
        ("-z --index f", ":", "f", "f"),
        ("-d f.bz2", "bzip2 f", "f.bz2", "f.bz2"),
        ("-f f", "echo older >f.bz2", "f", "f f.bz2"),
    ] {
        let sandbox = Sandbox::with(&[("f", b"text")]);
        sandbox.output(prelude);
        let script = format!("bzip2 </dev/null >>{input}");
        let run = disturbed(&sandbox, arguments, Step::Write, &script, Fate::Finishes);
        assert_fails(&run, "changed while it was read");
        assert_eq!(sandbox.names(), names, "{arguments}");
        assert!(arguments != "-f f" || sandbox.read("f.bz2") == b"older\n");
    }
}
