//! Runs the opening examples of the README and of the library's pages, as the pages give them.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::harness::stock;
use crate::support::best_tier;

fn first_example(page: &str) -> &str {
    page.split("```").nth(1).unwrap().split_once('\n').unwrap().1
}

/// A new folder with a `dump.xml.bz2`, and that file's text.
fn folder_with_dump(name: &str) -> (PathBuf, Vec<u8>) {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("pages").join(name);
    _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    let part: String = (0..9999).map(|n| format!("<row>{n}</row>\n")).collect();
    fs::write(folder.join("dump.xml.bz2"), stock::compress(part.as_bytes(), 1).repeat(45)).unwrap();
    (folder, part.repeat(45).into())
}

/// The output of a shell script, which finds the built program and library.
fn run(script: &str, folder: &Path) -> Vec<u8> {
    // Loading the library also builds it and the program.
    best_tier();
    let build = Path::new(env!("CARGO_MANIFEST_DIR")).join("build");
    let output = Command::new("sh")
        .args(["-ec", script])
        .env("PATH", format!("{}/bin:{}", build.display(), env::var("PATH").unwrap()))
        .env("PKG_CONFIG_PATH", build.join("lib/pkgconfig"))
        .env("LD_LIBRARY_PATH", build.join("lib"))
        .current_dir(folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

#[test]
fn read_part_of_a_file() {
    let (folder, text) = folder_with_dump("seeking");
    let output = run(first_example(include_str!("../../docs/seeking.md")), &folder);
    let ranges = [&text[5 << 20..][..64 << 10], &text[6 << 20..]].concat();
    let listing = String::from_utf8_lossy(output.strip_prefix(&ranges[..]).unwrap());
    assert!(listing.contains(&text.len().to_string()), "{listing}");
    assert!(folder.join("dump.xml.bz2.bzi").exists());
}

#[test]
fn c_calls_beyond_libbz2() {
    let ((folder, text), page) = (folder_with_dump("c"), include_str!("../../docs/extensions.md"));
    fs::write(folder.join("cat.c"), first_example(page)).unwrap();
    let build = page.split_once("Build it with `").unwrap().1.split('`').next().unwrap();
    assert!(run(&format!("{build}; ./a.out <dump.xml.bz2"), &folder) == text);
}

#[test]
fn readme() {
    let (folder, _) = folder_with_dump("readme");
    // The lines that call `make` are how this test came to run.
    let lines = first_example(include_str!("../../README.md")).lines();
    let example = lines.filter(|line| !line.starts_with("make ")).collect::<Vec<_>>().join("\n");
    let setup =
        r#"mkdir build crates; ln -s "${LD_LIBRARY_PATH%/lib}/bin" build; mv dump.* crates"#;
    assert_eq!(run(&format!("{setup}\n{example}"), &folder), b"crates/\ncrates/dump.xml.bz2\n");
}

#[test]
fn threads_and_smaller_files() {
    let size = |name, page| {
        let (folder, text) = folder_with_dump(name);
        fs::write(folder.join("big.tar"), &text[..300_000]).unwrap();
        run(first_example(page), &folder);
        let packed = fs::read(folder.join("big.tar.bz2")).unwrap();
        assert!(stock::decompress(&packed).output == text[..300_000]);
        packed.len()
    };
    let usual = size("threads", include_str!("../../docs/threads.md"));
    assert!(size("dense", include_str!("../../docs/dense.md")) < usual);
}
