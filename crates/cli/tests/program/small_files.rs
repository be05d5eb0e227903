//! Many small files, which are coded side by side, end as they do one at a time.

use std::fs;
use std::process::Stdio;

use crate::data::{flipped, pack, text};
use crate::sandbox::{Sandbox, wait_until};

/// All that can be seen of a run: its messages, status and output, and each file with its times.
fn outcome(files: &[(String, Vec<u8>)], command: &str) -> (Vec<u8>, String) {
    let sandbox = Sandbox::new();
    files.iter().for_each(|(name, bytes)| fs::write(sandbox.path(name), bytes).unwrap());
    let run = sandbox.run(&format!(
        "touch -d 2001-02-03 *; {command}; echo $?; stat -c '%n %X %Y' $(ls | grep -v '{0}'); cksum *",
        if command.contains(" -z") { "^f..$" } else { "bz2$" }
    ));
    (run.stdout, run.stderr)
}

#[test]
fn threads_change_nothing_that_can_be_seen() {
    let plain = |n: usize| (format!("f{n:02}"), text([30_000, 5, 0, 250_000, 9000][n % 5] + n / 5));
    let plain: Vec<_> = (0..16).map(plain).collect();
    let packed: Vec<_> =
        plain.iter().map(|(name, text)| (format!("{name}.bz2"), pack(text))).collect();
    let mut odd = packed.clone();
    odd[3].1.extend(b"garbage");
    odd[5].1 = text(9000);
    odd[10].1 = flipped(&odd[10].1, 999);
    odd[4].1 = [pack(&text(9000)), pack(&vec![0; 5_000_000])].concat();
    let blocked = [&plain[..], &packed[5..6]].concat();
    for (files, arguments) in [
        (&plain, "-zv f*"),
        (&plain, "-zc f* f00 missing f05"),
        (&plain, "-z f00 f00 f05 -m40"),
        (&blocked, "-z f??"),
        (&packed, "-dv f*"),
        (&odd, "-dv f*"),
        (&odd, "-tv f*"),
        (&odd, "-dcf f0*"),
    ] {
        let [alone, helped] =
            [1, 3].map(|n| outcome(files, &format!("quickbz2 -n{n} {arguments}")));
        assert!(alone == helped, "{arguments}: {}\n{}", alone.1, helped.1);
    }
}

/// The program waits at a full pipe, while the later files are coded already.
#[test]
fn a_file_that_changes_after_it_was_coded_is_coded_again() {
    let (first, second) = (text(400_000), text(9000));
    let sandbox = Sandbox::with(&[("a", &first), ("b", &second), ("c", &second)]);
    let mut command = sandbox.command("exec quickbz2 -1cn2 a b c");
    let child = command.stdout(Stdio::piped()).spawn().unwrap();
    let bytes_read = || {
        let figures = fs::read_to_string(format!("/proc/{}/io", child.id())).unwrap();
        figures.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap()
    };
    // The main thread reads its own file again, to compare it.
    wait_until(|| bytes_read() >= 2 * first.len() + 2 * second.len());
    let (changed, longer) = (flipped(&second, 5), [&second[..], b"more"].concat());
    fs::write(sandbox.path("b"), &changed).unwrap();
    fs::write(sandbox.path("c"), &longer).unwrap();
    assert!(
        child.wait_with_output().unwrap().stdout
            == [first, changed, longer].map(|it| pack(&it)).concat()
    );
}
