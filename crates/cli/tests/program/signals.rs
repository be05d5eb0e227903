//! A signal leaves the input and no partial output. The input is a named pipe, which holds the
//! program in mid-file for as long as a test needs.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Stdio};

use libc::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

use crate::data::{BLOCK, pack, text};
use crate::sandbox::{Sandbox, wait_until};

const CANNOT_BE_CAUGHT: [i32; 2] = [libc::SIGKILL, libc::SIGSTOP];
/// SIGCONT is last, since it undoes the three before it.
const HARMLESS: [i32; 7] = {
    use libc::{SIGCHLD, SIGCONT, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH};
    [SIGCHLD, SIGURG, SIGWINCH, SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT]
};

/// Runs `script` until it has written part of its output.
fn start(sandbox: &Sandbox, script: &str, input: &str, bytes: &[u8]) -> (Child, File) {
    sandbox.output(&format!("mkfifo {input}"));
    let mut command = sandbox.command(&format!("ulimit -c 0; {script} -f {input}"));
    let reset = || {
        for signal in [SIGHUP, SIGINT, SIGQUIT] {
            // SAFETY: it takes no pointer. A background job inherits these as ignored.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        Ok(())
    };
    // SAFETY: a child of `fork` may call `signal`.
    let child = unsafe { command.pre_exec(reset) }.stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = File::create(sandbox.path(input)).unwrap();
    pipe.write_all(bytes).unwrap();
    let is_long = |name: &str| fs::metadata(sandbox.path(name)).is_ok_and(|it| it.len() > 1000);
    wait_until(|| sandbox.names().split(' ').any(is_long));
    (child, pipe)
}

fn send(child: &Child, signal: i32) {
    // SAFETY: it takes no pointer.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

#[test]
fn every_fatal_signal_removes_the_partial_output() {
    let plain = text(2 * BLOCK + 10);
    let packed = pack(&plain);
    // The C library keeps the numbers between these two ranges for itself.
    let signals = (1..32).chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
    let signals =
        signals.filter(|signal| !CANNOT_BE_CAUGHT.contains(signal) && !HARMLESS.contains(signal));
    let jobs = [("-1n1", "a", &plain), ("-dn3", "a.bz2", &packed), ("-1n3", "a", &plain)];
    for (signal, (options, input, bytes)) in signals.zip(jobs.into_iter().cycle()) {
        let sandbox = Sandbox::new();
        let (mut child, _pipe) = start(&sandbox, &format!("exec quickbz2 {options}"), input, bytes);
        send(&child, signal);
        let status = child.wait().unwrap();
        assert_eq!(sandbox.names(), input, "signal {signal}");
        if [SIGINT, SIGTERM, SIGHUP].contains(&signal) {
            let mut message = String::new();
            child.stderr.unwrap().read_to_string(&mut message).unwrap();
            assert!(status.code() == Some(1) && message.contains("interrupted"), "{message}");
        } else {
            assert_eq!(status.signal(), Some(signal));
        }
    }
}

#[test]
fn a_signal_spares_finished_files_and_an_older_output() {
    let sandbox = Sandbox::with(&[("done", b"text"), ("a.bz2", b"older")]);
    let (mut child, _pipe) = start(&sandbox, "exec quickbz2 -1 done", "a", &text(2 * BLOCK));
    send(&child, SIGTERM);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(sandbox.names(), "a a.bz2 done.bz2");
    assert_eq!(sandbox.output("cat a.bz2; bzcat done.bz2"), b"oldertext");
}

#[test]
fn an_ignored_or_harmless_signal_changes_nothing() {
    let (sandbox, plain) = (Sandbox::new(), text(2 * BLOCK));
    let (mut child, pipe) = start(&sandbox, "trap '' HUP; exec quickbz2 -1", "a", &plain);
    send(&child, SIGHUP);
    HARMLESS.into_iter().for_each(|signal| send(&child, signal));
    drop(pipe);
    assert!(child.wait().unwrap().success());
    assert!(sandbox.output("bzcat a.bz2") == plain);
}

#[test]
fn a_limit_on_file_size_removes_the_partial_output() {
    let sandbox = Sandbox::with(&[("a", &text(BLOCK))]);
    let status = sandbox.command("ulimit -c 0; ulimit -f 8; exec quickbz2 a").status().unwrap();
    assert_eq!((status.signal(), &*sandbox.names()), (Some(libc::SIGXFSZ), "a"));
}
