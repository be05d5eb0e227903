//! What the program does on a pseudo-terminal: its refusals, and the progress bar.

use std::fs::File;
use std::io::Read;
use std::os::fd::{FromRawFd, OwnedFd};
use std::{ptr, thread};

use crate::data::{pack, text};
use crate::sandbox::Sandbox;

/// Runs a script with all three standard descriptors on a terminal. Gives its status and the screen.
fn on_terminal(sandbox: &Sandbox, script: &str) -> (Option<i32>, String) {
    let (mut master, mut slave) = (0, 0);
    let size = libc::winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: the pointers are valid or may be null, and the two descriptors are new.
    let (master, slave) = unsafe {
        assert_eq!(libc::openpty(&mut master, &mut slave, ptr::null_mut(), ptr::null(), &size), 0);
        (File::from_raw_fd(master), OwnedFd::from_raw_fd(slave))
    };
    let end = || slave.try_clone().unwrap();
    // Another test's child may inherit the terminal, so a mark tells where the output ends.
    let mut command =
        sandbox.command(&format!("({script}); status=$?; printf '\\a'; exit $status"));
    let mut child = command.stdin(end()).stdout(end()).stderr(end()).spawn().unwrap();
    let bytes = std::io::BufReader::new(master).bytes().map(Result::unwrap);
    let screen = String::from_utf8(bytes.take_while(|&byte| byte != 7).collect()).unwrap();
    (child.wait().unwrap().code(), screen)
}

#[test]
fn compressed_data_stays_off_a_terminal() {
    let sandbox = Sandbox::with(&[("a", b"text"), ("a.bz2", &pack(b"text"))]);
    for arguments in ["", "<a", "-f <a", "-c a", "-d", "-df", "-t", "-d >/dev/null"] {
        for program in ["bzip2", "quickbz2"] {
            let (status, screen) = on_terminal(&sandbox, &format!("{program} {arguments}"));
            assert!(status == Some(1) && screen.contains("terminal"), "{program} {arguments}");
        }
    }
    assert_eq!(on_terminal(&sandbox, "quickbz2 -dc a.bz2"), (Some(0), "text".into()));
}

#[test]
fn slow_work_shows_a_bar_unless_it_is_unwanted() {
    const CLEAR_LINE: &str = "\x1b[2K";
    const WIDE_NAME: &str = "とても長い名前のファイルを縮めたもの.bz2";
    let packed = &pack(&text(700_000));
    let sandbox = &Sandbox::with(&[("a.bz2", packed), (WIDE_NAME, packed)]);
    // Whenever the work begins, it then waits over a second for its reader.
    let slowly = |command: &str| {
        let script = format!("{command} | (head -c 150000; sleep 1.5; cat) >/dev/null");
        let (status, screen) = on_terminal(sandbox, &script);
        assert_eq!(status, Some(0));
        screen
    };
    let commands = [
        "quickbz2 -dc a.bz2",
        "quickbz2 --recover <a.bz2",
        "cat a.bz2 | quickbz2 -d",
        "quickbz2 -dcv a.bz2",
        &format!("quickbz2 -dc {WIDE_NAME}"),
        "quickbz2 -dcq a.bz2",
        "quickbz2 -dc a.bz2 2>messages",
        "TERM=dumb quickbz2 -dc a.bz2",
    ];
    let [file, recovery, pipe, verbose, wide, unwanted @ ..] = thread::scope(|scope| {
        commands.map(|command| scope.spawn(|| slowly(command))).map(|run| run.join().unwrap())
    });
    for screen in [&file, &recovery] {
        assert!(["] ", "%", " MB/s", " left"].iter().all(|part| screen.contains(part)), "{screen}");
        assert!(screen.ends_with(CLEAR_LINE), "{screen:?}");
    }
    assert!(file.contains("a.bz2"), "{file}");
    let columns = |line: &str| line.chars().map(|it| if it.is_ascii() { 1 } else { 2 }).sum();
    for screen in [&file, &pipe, &wide] {
        assert_eq!(screen.split('\r').map(columns).max(), Some(79), "{screen}");
    }
    assert!(pipe.contains(" MB/s") && !pipe.contains(" left"), "{pipe}");
    assert!(verbose.contains(&format!("{CLEAR_LINE}  a.bz2:   done\r\n")), "{verbose:?}");
    assert_eq!(unwanted, ["", "", ""]);
    assert_eq!(sandbox.read("messages"), b"");
}

#[test]
fn no_bar_hides_a_prompt_that_comes_before_the_input() {
    let script = "(sleep 1.3; echo password: >&2; echo text) | quickbz2 >a.bz2";
    let (status, screen) = on_terminal(&Sandbox::new(), script);
    assert!(status == Some(0) && screen.starts_with("password:"), "{screen:?}");
}

#[test]
fn quick_work_shows_no_bar() {
    let sandbox = Sandbox::with(&[("a", b"text")]);
    // A loaded machine can hold up any one run.
    assert!((0..5).any(|_| on_terminal(&sandbox, "quickbz2 -kf a") == (Some(0), String::new())));
}
