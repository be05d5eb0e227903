//! Removes a file only when it is certain which file that is, and that its data is elsewhere too.
//!
//! Another run of the program can give a name to a new file between our check of that name and our
//! `unlink`. So the file first moves to a name that only this process uses, and is checked there.
//! Suppose that two runs each want to remove one of two copies. Each moves its own copy away before
//! it looks for the other, so at most one of them finds the other copy and goes ahead.
//!
//! The rename has two drawbacks. It copies a file that lies in a lower layer of an overlay file
//! system. And it can fail, as on a full disk; the file is then checked and removed under its own
//! name.
//!
//! A signal handler runs `remove_if` and `Unfinished::remove`, so on Unix they do not allocate.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::UNIX_EPOCH;
use std::{io, process};

use crate::system::{self, Name};

/// Makes an unused name in the folder of `path`. The clock time in it tells apart processes that
/// have the same ID, in two containers or on two machines.
pub fn private_path_beside(path: &Path) -> PathBuf {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let time = UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u32;
    let count = COUNT.fetch_add(1, Relaxed);
    path.with_file_name(format!(".quickbz2-{}-{time:08x}-{count}", process::id()))
}

pub enum Removal {
    Removed,
    Kept,
    /// The file is kept under the private name, because another file has taken its original name.
    Displaced,
    Failed(io::Error),
}

/// Removes the file at `name` if `is_redundant` holds for it, both before and after it has moved to
/// `private`, a name from `private_path_beside`.
pub fn remove_if(name: &Name, private: &Name, is_redundant: impl Fn(&Name) -> bool) -> Removal {
    let remove = |name: &Name| match is_redundant(name).then(|| name.remove()) {
        Some(Ok(())) => Removal::Removed,
        Some(Err(error)) => Removal::Failed(error),
        None => Removal::Kept,
    };
    if !is_redundant(name) {
        return Removal::Kept;
    }
    if name.rename_to(private).is_err() {
        // A full disk may have no room for another name, so the file is judged under its own.
        return remove(name);
    }
    match remove(private) {
        Removal::Removed => Removal::Removed,
        removal if move_back(private, name) => removal,
        _ => Removal::Displaced,
    }
}

/// Gives a file its name back. A hard link is tried first, because unlike a rename it never
/// replaces a file, but not every file system has links.
fn move_back(private: &Name, name: &Name) -> bool {
    if private.link_as(name).is_ok() {
        _ = private.remove();
        return true;
    }
    !name.exists() && private.rename_to(name).is_ok()
}

/// An output that is not yet whole, or not yet on the disk. It and its input stay open, so that no
/// new file gets their inode numbers.
pub struct Unfinished {
    pub output: (Name, Arc<File>),
    pub input: (Name, Arc<File>),
    pub private: Name,
}

impl Unfinished {
    /// Removes each of the outputs after a signal, and returns whether any was removed.
    pub fn remove_all(outputs: &[Self]) -> bool {
        outputs.iter().filter(|output| output.remove()).count() > 0
    }

    /// Removes the output, if its name is still our file and the input is still there. Says
    /// whether it did, and tells the user of anything that it leaves behind.
    pub fn remove(&self) -> bool {
        let (name, output) = &self.output;
        let has_input = || self.input.0.leads_to(&self.input.1);
        let tell = |name: &Name, text: &str| {
            system::write_stderr(&[b"quickbz2: ", name.as_bytes(), b": ", text.as_bytes(), b"\n"]);
        };
        match remove_if(name, &self.private, |name| name.is_entry_of(output) && has_input()) {
            Removal::Removed => return true,
            Removal::Kept if !name.is_entry_of(output) => {}
            Removal::Kept => {
                tell(name, "this output may be incomplete; kept, as its input is gone")
            }
            Removal::Displaced => tell(&self.private, "kept here, as its own name has been taken"),
            Removal::Failed(_) => tell(name, "this output is incomplete, and cannot be removed"),
        }
        false
    }
}
