//! Index files: where they lie, when they are trusted, and how they are saved.
//!
//! ```no_run
//! use quickbz2::seek::{SeekableDecoder, index_file};
//! use std::{fs::File, path::Path};
//!
//! let path = Path::new("dump.xml.bz2");
//! let file = File::open(path)?;
//! let mut reader = SeekableDecoder::new(&file)?;
//! if let Some(index) = index_file::find(path, usize::MAX)? {
//!     reader.set_index_for(index, &file)?;
//! }
//! // If the file has grown since the index was saved, this decodes only the new part.
//! let mut index = reader.index()?.clone();
//! index_file::stamp(&mut index, &file)?;
//! index_file::save(&index, &index_file::path_beside(path), Some(&file))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use super::{Index, read_index_within};
use crate::DecodeError;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

pub use super::stamp::{is_trusted, stamp};

/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

/// The usual name of a compressed file's index: its own, with `.bzi` added.
pub fn path_beside(compressed: &Path) -> PathBuf {
    let mut path = compressed.as_os_str().to_owned();
    path.push(".bzi");
    path.into()
}

/// Loads the index [beside](path_beside) a compressed file, if a regular file of that name exists.
/// Anything else there is passed over, since opening a pipe could wait for ever.
pub fn find(compressed: &Path, memory_limit: usize) -> io::Result<Option<Index>> {
    let path = path_beside(compressed);
    path.is_file().then(|| load(&path, memory_limit)).transpose()
}

/// Loads an index. Errors are those of [`read_index`](super::read_index), and one of kind
/// `OutOfMemory` if the index's [memory](Index::memory) would exceed `memory_limit`.
pub fn load(path: &Path, memory_limit: usize) -> io::Result<Index> {
    read_index_within(File::open(path)?, memory_limit)
}

/// Saves an index under a name that a user has given.
///
/// A regular file is replaced whole or not at all, through any links, and is on the disk when this
/// returns. It gets the mode and owner of `compressed`. A pipe or a device is simply written to.
/// It refuses to replace a bzip2 file, with an error of kind `AlreadyExists`.
pub fn save(index: &Index, path: &Path, compressed: Option<&File>) -> io::Result<()> {
    if path.exists() && !path.is_file() {
        return fs::write(path, to_bytes(index)?);
    }
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = path.read_link() else { break };
        path = path.with_file_name(target);
    }
    let draft = Draft::write(index, &path, compressed)?;
    draft.file.sync_all()?;
    draft.publish()
}

fn to_bytes(index: &Index) -> io::Result<Vec<u8>> {
    Ok(index.to_bytes().map_err(DecodeError::from)?)
}

/// Naming the compressed file in place of its index is an easy slip, and would destroy the data.
fn is_bzip2_file(path: &Path) -> bool {
    let mut start = [0; 3];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"BZh"
}

/// An index in a temporary file, which is removed unless it is [published](Self::publish).
#[derive(Debug)]
pub struct Draft {
    file: File,
    path: PathBuf,
    /// The temporary file's name, or `None` once the index is published.
    temporary: Option<PathBuf>,
}

impl Draft {
    /// Writes the index beside `path`, with the mode and owner of `compressed`. It refuses a `path`
    /// that leads to a bzip2 file, with an error of kind `AlreadyExists`.
    pub fn write(index: &Index, path: &Path, compressed: Option<&File>) -> io::Result<Self> {
        if is_bzip2_file(path) {
            return Err(io::Error::new(
                ErrorKind::AlreadyExists,
                "an index would replace a bzip2 file",
            ));
        }
        let random = RandomState::new().hash_one(std::process::id());
        let temporary = path.with_file_name(format!(".{random:016x}.bzi"));
        let model = compressed.and_then(|file| file.metadata().ok()).filter(fs::Metadata::is_file);
        let file = create_like(&temporary, model.as_ref())?;
        let mut draft = Self { file, path: path.into(), temporary: Some(temporary) };
        draft.file.write_all(&to_bytes(index)?)?;
        Ok(draft)
    }

    /// The temporary file, to sync it or to set further attributes.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Gives the index its name, in place of any file or link that has it.
    pub fn publish(mut self) -> io::Result<()> {
        self.temporary.iter().try_for_each(|temporary| fs::rename(temporary, &self.path))?;
        self.temporary = None;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        self.temporary.iter().for_each(|temporary| _ = fs::remove_file(temporary));
    }
}

/// Creates a file that only those who can read `model` can read, since an index reveals facts about
/// the compressed file's content.
#[cfg(unix)]
fn create_like(path: &Path, model: Option<&fs::Metadata>) -> io::Result<File> {
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
    let Some(model) = model else { return File::create_new(path) };
    let file = File::options().write(true).create_new(true).mode(0o600).open(path)?;
    // Not every user may change a file's owner, and not every file system has owners and modes. A
    // step that is refused only leaves the file more private.
    let has_group = fchown(&file, None, Some(model.gid())).is_ok();
    let mode = model.mode() & if has_group { 0o666 } else { 0o606 };
    _ = file.set_permissions(fs::Permissions::from_mode(mode));
    _ = fchown(&file, Some(model.uid()), None);
    Ok(file)
}

#[cfg(not(unix))]
fn create_like(path: &Path, _: Option<&fs::Metadata>) -> io::Result<File> {
    File::create_new(path)
}
