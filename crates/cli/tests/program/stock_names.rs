//! Under stock's names the program does not surprise.

use crate::data::pack;
use crate::sandbox::Sandbox;

#[test]
fn a_request_for_a_listing_is_refused() {
    let sandbox = Sandbox::with(&[("a.bz2", &pack(b"text"))]);
    for name in ["bzip2", "bunzip2", "bzcat", "BUNZIP2.EXE", "lbunzip2"] {
        sandbox.install_as(name);
        for options in ["-l", "-dl", "-lv", "-dp2l"] {
            let run = sandbox.expect(&format!("{name} {options} a.bz2"), 1, &["unknown option -l"]);
            assert_eq!((&*sandbox.names(), run.stdout), ("a.bz2", vec![]));
        }
        assert!(!sandbox.run(&format!("{name} --help")).stderr.contains(" -l "));
    }
    sandbox.install_as("pbzip2");
    assert_eq!(sandbox.output("quickbz2 -ldc a.bz2; pbzip2 -ldc a.bz2"), b"texttext");
}

#[test]
fn options_that_would_only_be_ignored_are_refused() {
    let sandbox = Sandbox::with(&[("f", b"text"), ("a.bz2", &pack(b"text"))]);
    let options = [
        "-r",
        "-S .x",
        "-S5",
        "-b",
        "-b9",
        "-u",
        "-vr",
        "-p2r",
        "--read",
        "--sequential",
        "--loadavg",
    ];
    for name in ["bzip2", "bunzip2", "bzcat", "BZIP2.EXE"] {
        sandbox.install_as(name);
        for option in options {
            let run = sandbox.expect(&format!("{name} {option} f a.bz2"), 1, &["unknown option"]);
            assert_eq!((&*sandbox.names(), run.stdout), ("a.bz2 f", vec![]));
        }
        sandbox.expect(&format!("BZIP2=-r {name} f"), 1, &["unknown option -r"]);
        assert!(!sandbox.run(&format!("{name} --help")).stderr.contains("pbzip2"));
    }
    for name in ["pbzip2", "lbzip2"] {
        sandbox.install_as(name);
        assert_eq!(sandbox.output(&format!("{name} -dcu -r -S -b9 a.bz2")), b"text");
    }
}

#[test]
fn the_first_line_of_help_and_version_is_stocks_with_ours_added() {
    let (stock, ours) = (Sandbox::new(), Sandbox::new());
    for name in ["bzip2", "bunzip2", "bzcat"] {
        ours.install_as(name);
        for option in ["--help", "-h", "--version", "-V", "--license", "-L"] {
            let [stock, ours] = [&stock, &ours].map(|sandbox| {
                let said = sandbox.expect(&format!("{name} {option}"), 0, &[]).stderr;
                said.lines().next().unwrap().to_owned()
            });
            let stock = stock.strip_suffix('.').unwrap();
            assert_eq!(ours, format!("{stock}, quickbz2 {}.", env!("CARGO_PKG_VERSION")));
        }
    }
}
