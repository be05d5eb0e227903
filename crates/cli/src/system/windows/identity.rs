//! Which file a name or a handle means, and whether another run is still writing it.

use std::fs::{self, File, Metadata};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::{Path, PathBuf};

use windows_sys::Win32::Foundation::ERROR_LOCK_VIOLATION;
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_OPEN_REPARSE_POINT,
    FILE_READ_ATTRIBUTES, GetFileInformationByHandle, LockFile, UnlockFile,
};

fn information(file: &File) -> io::Result<BY_HANDLE_FILE_INFORMATION> {
    let mut information = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the pointer is to a live value of the right type.
    let known = unsafe { GetFileInformationByHandle(file.as_raw_handle(), &mut information) } != 0;
    if known { Ok(information) } else { Err(io::Error::last_os_error()) }
}

pub fn link_count(file: &File, _: &Metadata) -> u64 {
    information(file).map_or(1, |information| information.nNumberOfLinks.into())
}

/// Identifies a file. NTFS does not give a removed file's index to the next one.
#[derive(PartialEq)]
pub struct FileId {
    volume: u32,
    index: [u32; 2],
}

impl FileId {
    pub fn at(path: &Path) -> io::Result<Self> {
        Self::of(&open_to_look(path, FILE_FLAG_OPEN_REPARSE_POINT)?)
    }

    fn of(file: &File) -> io::Result<Self> {
        let it = information(file)?;
        Ok(Self { volume: it.dwVolumeSerialNumber, index: [it.nFileIndexHigh, it.nFileIndexLow] })
    }
}

/// Opens a file for its attributes alone, so that no other program's use of its data is in the way.
fn open_to_look(path: &Path, flags: u32) -> io::Result<File> {
    let flags = flags | FILE_FLAG_BACKUP_SEMANTICS;
    File::options().access_mode(FILE_READ_ATTRIBUTES).custom_flags(flags).open(path)
}

/// Whether two handles mean one file. Both indexes are asked for afresh, since on FAT a rename can
/// change a file's index.
fn have_same_index(a: &File, b: &File) -> bool {
    let (Ok(a), Ok(b)) = (FileId::of(a), FileId::of(b)) else { return false };
    // Wine forgets the volume of a file that is renamed while it is open.
    a.index == b.index && (a.volume == b.volume || a.volume == 0 || b.volume == 0)
}

/// Whether two handles surely mean one file. Some file systems give every file the index 0, which
/// tells nothing.
pub fn is_same_file(a: &File, b: &File) -> bool {
    matches!((FileId::of(a), FileId::of(b)), (Ok(a), Ok(b)) if a == b && a.index != [0, 0])
}

pub struct Name(PathBuf);

impl Name {
    pub fn new(path: &Path) -> Self {
        Self(path.into())
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_os_str().as_encoded_bytes()
    }

    pub fn exists(&self) -> bool {
        self.0.symlink_metadata().is_ok()
    }

    /// Whether this name is `file` itself. A symbolic link to the file does not count.
    pub fn is_entry_of(&self, file: &File) -> bool {
        open_to_look(&self.0, FILE_FLAG_OPEN_REPARSE_POINT)
            .is_ok_and(|named| have_same_index(&named, file))
    }

    pub fn leads_to(&self, file: &File) -> bool {
        open_to_look(&self.0, 0).is_ok_and(|named| have_same_index(&named, file))
    }

    pub fn rename_to(&self, new: &Self) -> io::Result<()> {
        fs::rename(&self.0, &new.0)
    }

    pub fn link_as(&self, new: &Self) -> io::Result<()> {
        fs::hard_link(&self.0, &new.0)
    }

    pub fn remove(&self) -> io::Result<()> {
        fs::remove_file(&self.0)
    }
}

/// An unfinished output is marked by a lock on one byte, so far out that it is in no reader's way.
/// This is the high half of that byte's offset.
const MARK_OFFSET_HIGH: u32 = i32::MAX as u32;

fn try_mark(file: &File) -> io::Result<()> {
    // SAFETY: the handle is open, and the call takes no pointer.
    let locked = unsafe { LockFile(file.as_raw_handle(), 0, MARK_OFFSET_HIGH, 1, 0) } != 0;
    if locked { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Marks an output as unfinished. It never waits, and does nothing where there are no locks.
pub fn mark_unfinished(file: &File) {
    _ = try_mark(file);
}

pub fn unmark_unfinished(file: &File) {
    // SAFETY: the handle is open, and the call takes no pointer.
    unsafe { UnlockFile(file.as_raw_handle(), 0, MARK_OFFSET_HIGH, 1, 0) };
}

pub fn is_marked_unfinished(file: &File) -> bool {
    let tried = try_mark(file).map(|()| unmark_unfinished(file));
    tried.is_err_and(|error| error.raw_os_error() == Some(ERROR_LOCK_VIOLATION as i32))
}
