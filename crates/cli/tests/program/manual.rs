//! `--help`, the man page and the completions agree, and the example in the docs works.

use std::fs;

use crate::sandbox::Sandbox;

const FOLDER: &str = env!("CARGO_MANIFEST_DIR");

fn options_in(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-');
    words.filter(|word| word.starts_with('-'))
}

#[test]
fn every_option_is_in_the_man_page_and_the_completions() {
    let help = String::from_utf8(Sandbox::new().output("quickbz2 --help")).unwrap();
    let usages = help.lines().filter(|line| line.starts_with("  -"));
    let usages = usages.map(|line| line.trim().split("  ").next().unwrap());
    let options: Vec<_> = usages.flat_map(options_in).collect();
    assert!(options.contains(&"--recover") && options.contains(&"-9"));
    for (file, spellings) in [
        ("quickbz2.1", &[("\\-", "-"), ("\\fB", " ")][..]),
        ("completions/quickbz2.bash", &[]),
        ("completions/_quickbz2", &[]),
        ("completions/quickbz2.fish", &[(" -l ", " --"), (" -s ", " -")]),
    ] {
        let text = fs::read_to_string(format!("{FOLDER}/{file}")).unwrap();
        let text = spellings.iter().fold(text, |text, (from, to)| text.replace(from, to));
        for option in &options {
            assert!(options_in(&text).any(|word| word == *option), "{file} lacks {option}");
        }
    }
}

#[test]
fn bash_completes_options_and_suitable_files() {
    let sandbox = Sandbox::with(&[("a", b""), ("a.bz2", b"")]);
    fs::write(sandbox.path("index"), "").unwrap();
    for (words, wanted) in [
        ("--index = i", "index"),
        ("-k --reco", "--recover --recover=tar"),
        ("--recover =", "tar"),
        ("--recover a", "a.bz2"),
        ("--index a", "a.bz2"),
        ("-k a", "a"),
        ("-kd a", "a.bz2"),
        ("-T a", "auto"),
    ] {
        let script = format!(
            "bash -c '. \"$0\"; COMP_WORDS=(quickbz2 {words}) ; COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); _quickbz2
                printf %s \"${{COMPREPLY[*]}}\"' '{FOLDER}/completions/quickbz2.bash'"
        );
        assert_eq!(sandbox.output(&script), wanted.as_bytes());
    }
}

#[test]
fn the_opening_example_of_the_programs_page_works() {
    let page = fs::read_to_string(format!("{FOLDER}/../../docs/program.md")).unwrap();
    let example = page.split("```").nth(1).unwrap().strip_prefix("sh").unwrap();
    let sandbox = Sandbox::with(&[("notes.txt", b"one\ntwo\n")]);
    assert_eq!(sandbox.output(&format!("set -e; mkdir src; echo code >src/a{example}")), b"2\n");
    assert_eq!(sandbox.names(), "notes.txt src src.tar.bz2");
    assert_eq!(sandbox.output("cat notes.txt; tar -xjOf src.tar.bz2"), b"one\ntwo\ncode\n");
}
