//! Runs `command_lines.txt` on stock's programs and on ours, and compares all that they leave.

use std::collections::BTreeMap;
use std::fs::{self, File, FileTimes, Permissions};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, UNIX_EPOCH};

use crate::data::{BLOCK, flipped, pack, text};
use crate::sandbox::{Sandbox, finish, without_privileges};

/// The files' time, in 2001. Any later one is the time of the run.
const MODIFIED: u64 = 1_000_000_000;

static FILES: LazyLock<Vec<(&str, Vec<u8>)>> = LazyLock::new(|| {
    let (plain, long) = (text(3000), text(2 * BLOCK + 5000));
    let (one, blocks) = (pack(&plain), pack(&long));
    vec![
        ("empty", vec![]),
        ("nothing.bz2", pack(b"")),
        ("streams.bz2", [&one[..], &pack(b""), &pack(b"the end\n")].concat()),
        ("cut.bz2", blocks[..blocks.len() * 3 / 4].to_vec()),
        ("damaged.bz2", flipped(&blocks, blocks.len() * 3 / 4)),
        ("wrong-crc.bz2", flipped(&one, one.len() - 2)),
        ("plain", plain),
        ("long", long),
        ("one.bz2", one),
        ("blocks.bz2", blocks),
    ]
});

/// A file is made only if the line names it.
fn sandbox_for(line: &str) -> Sandbox {
    let files = FILES.iter().filter(|(name, _)| line.contains(name));
    let files: Vec<_> = files.map(|(name, bytes)| (*name, &bytes[..])).collect();
    let sandbox = Sandbox::with(&files);
    let modified = UNIX_EPOCH + Duration::from_secs(MODIFIED);
    let accessed = modified - Duration::from_secs(1000);
    for (name, _) in files {
        let file = File::open(sandbox.path(name)).unwrap();
        file.set_permissions(Permissions::from_mode(0o654)).unwrap();
        file.set_times(FileTimes::new().set_modified(modified).set_accessed(accessed)).unwrap();
    }
    fs::create_dir(sandbox.path("folder")).unwrap();
    sandbox
}

fn digest(bytes: &[u8]) -> String {
    let mut hasher = DefaultHasher::new();
    bytes.hash(&mut hasher);
    let start = bytes[..bytes.len().min(60)].escape_ascii();
    format!("{} bytes, hash {:x}, \"{start}\"", bytes.len(), hasher.finish())
}

fn describe_files(root: &Path, folder: &Path, facts: &mut BTreeMap<PathBuf, String>) {
    for entry in fs::read_dir(root.join(folder)).unwrap().map(Result::unwrap) {
        let (name, it) = (folder.join(entry.file_name()), entry.metadata().unwrap());
        let time = Some(it.mtime()).filter(|&time| time <= MODIFIED as i64);
        let content = fs::read(entry.path()).map(|bytes| digest(&bytes)).unwrap_or_default();
        let (mode, links, owner) = (it.mode(), it.nlink(), (it.uid(), it.gid()));
        if it.is_dir() {
            describe_files(root, &name, facts);
        }
        facts.insert(name, format!("{mode:o} {links} {owner:?} {time:?} {content}"));
    }
}

/// What a line does, fact by fact. Our messages have their own words, so only their presence counts.
fn facts(line: &str, is_ours: bool) -> BTreeMap<PathBuf, String> {
    let sandbox = sandbox_for(line);
    if is_ours {
        for name in ["bzip2", "bunzip2", "bzcat", "bzip2recover"] {
            sandbox.install_as(name);
        }
    }
    let mut command = sandbox.command(line);
    if line.starts_with("chmod") {
        without_privileges(&mut command);
    }
    let run = finish(&mut command);
    let mut facts = BTreeMap::from([
        ("(status)".into(), format!("{:?}", run.status)),
        ("(stdout)".into(), digest(&run.stdout)),
        ("(is silent)".into(), run.stderr.is_empty().to_string()),
    ]);
    describe_files(&sandbox.path(""), Path::new(""), &mut facts);
    facts
}

#[test]
fn every_command_line_does_what_it_does_with_stock() {
    let help = Sandbox::new().expect("bzip2 --help", 0, &["1.0.8"]).stderr;
    assert!(!help.contains("quickbz2"), "the bzip2 on PATH must be stock's");

    let lines = include_str!("command_lines.txt").lines();
    let mut differences = String::new();
    for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let (stock, ours) = (facts(line, false), facts(line, true));
        assert_ne!(stock[Path::new("(status)")], "Some(127)", "a program is missing: {line}");
        for name in stock.keys().chain(ours.keys().filter(|name| !stock.contains_key(*name))) {
            let [stock, ours] = [&stock, &ours].map(|all| all.get(name).map_or("none", |it| it));
            if stock != ours {
                differences +=
                    &format!("{line}\n  {name:?}\n    stock: {stock}\n    ours:  {ours}\n");
            }
        }
    }
    assert!(differences.is_empty(), "\n{differences}");
}
