//! `make test-identity`: this machine's own files must compress to stock's bytes.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{env, fs, thread};

use bzip2_sys::*;

use crate::harness::compare::{difference, excused_blocks};
use crate::harness::drive;
use crate::harness::pace::Pace;
use crate::harness::rng::Rng;
use crate::harness::stock::STOCK;
use crate::harness::stream::{Setup, Stream};
use crate::support::{report, tiers};

const FOLDERS: [&str; 2] = ["/usr", "/opt"];
/// Keeps a few huge files from making up most of the total.
const MOST_PER_FILE: u64 = 20_000_000;

#[derive(Default)]
struct Tally {
    files: usize,
    bytes_by_level: [u64; 9],
    /// Files that differ only in the origins of large blocks with a long exact period.
    excused: usize,
    failures: Vec<String>,
}

impl Tally {
    fn bytes(&self) -> u64 {
        self.bytes_by_level.iter().sum()
    }
}

fn collect_files(folder: &Path, files: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        match entry.file_type() {
            Ok(kind) if kind.is_dir() => collect_files(&entry.path(), files),
            Ok(kind) if kind.is_file() => files.push(entry.path()),
            _ => {}
        }
    }
}

fn read_start(path: &Path) -> Option<Vec<u8>> {
    let mut data = vec![];
    fs::File::open(path).ok()?.take(MOST_PER_FILE).read_to_end(&mut data).ok()?;
    Some(data)
}

/// Levels and tiers take turns. Calls are made as the bzip2 program makes them.
fn compare(index: usize, path: &Path, data: &[u8], tally: &Mutex<Tally>) {
    let setup = Setup::level(1 + index as i32 % 9);
    let library = &tiers()[index / 9 % tiers().len()];
    let script = [(BZ_RUN, data), (BZ_FINISH, &[])];
    let [ours, stock] = [library, &STOCK]
        .map(|library| drive::encode(Stream::encoder(library, setup), &script, Pace::STDIO).output);
    let decoded = drive::decode(Stream::decoder(library, setup), &ours, Pace::STDIO);
    let outcome = match excused_blocks(&ours, &stock) {
        None => Err(difference(&ours, &stock)),
        Some(_) if decoded.code != BZ_STREAM_END || decoded.output != data => {
            Err("no round trip".into())
        }
        Some(blocks) => Ok(blocks),
    };
    let mut tally = tally.lock().unwrap();
    tally.files += 1;
    tally.bytes_by_level[index % 9] += data.len() as u64;
    match outcome {
        Ok(blocks) => tally.excused += usize::from(blocks > 0),
        Err(fault) => {
            let case = format!("{} at level {} on {}", path.display(), setup.level, library.name);
            tally.failures.push(format!("{case}: {fault}"));
        }
    }
}

#[test]
#[ignore = "takes minutes: run make test-identity"]
fn the_machines_own_files() {
    let wanted =
        1_000_000 * env::var("IDENTITY_MB").map_or(1000, |text| text.parse::<u64>().unwrap());
    let mut files = vec![];
    FOLDERS.iter().for_each(|folder| collect_files(Path::new(folder), &mut files));
    files.sort();
    Rng::new(0).shuffle(&mut files);

    let queue = Mutex::new(files.iter().enumerate());
    let tally = Mutex::new(Tally::default());
    let work = || {
        while tally.lock().unwrap().bytes() < wanted {
            let Some((index, path)) = queue.lock().unwrap().next() else {
                break;
            };
            if let Some(data) = read_start(path) {
                compare(index, path, &data, &tally);
            }
        }
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().unwrap().get() {
            scope.spawn(work);
        }
    });

    let tally = tally.into_inner().unwrap();
    let (files, excused, different) = (tally.files, tally.excused, tally.failures.len());
    report(format_args!(
        "{files} files, {} bytes (MB at levels 1 to 9: {:?}): {} identical, {excused} within the \
         exception for periodic blocks, {different} different",
        tally.bytes(),
        tally.bytes_by_level.map(|bytes| bytes / 1_000_000),
        files - excused - different,
    ));
    assert!(tally.failures.is_empty(), "{}", tally.failures.join("\n"));
    assert!(tally.bytes() >= wanted, "{FOLDERS:?} hold less than {wanted} bytes");
}
