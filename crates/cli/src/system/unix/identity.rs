//! Which file a name or a descriptor means, and whether another run is still writing it.

use std::ffi::{CString, c_int};
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::SystemTime;
use std::{io, mem};

use libc::AT_FDCWD;
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
use libc::{fstat, fstatat, stat};
// On 32-bit glibc, the plain calls stop at 2 GiB.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
use libc::{fstat64 as fstat, fstatat64 as fstatat, stat64 as stat};

use super::checked;

fn status_of(file: &File) -> Option<stat> {
    // SAFETY: zeros are a valid `stat`, which the call may then fill.
    unsafe {
        let mut status = mem::zeroed();
        (fstat(file.as_raw_fd(), &mut status) == 0).then_some(status)
    }
}

/// Whether two results of `stat` describe one file. Callers ask for both afresh, since on FAT a
/// file's inode number can change while it is open.
fn are_same(a: Option<stat>, b: Option<stat>) -> bool {
    a.zip(b).is_some_and(|(a, b)| (a.st_dev, a.st_ino) == (b.st_dev, b.st_ino))
}

pub fn is_same_file(a: &File, b: &File) -> bool {
    are_same(status_of(a), status_of(b))
}

/// A path in the system's form. A signal handler may call every method but `new`.
pub struct Name(CString);

impl Name {
    /// A path with a zero byte becomes the empty one, which names no file either.
    pub fn new(path: &Path) -> Self {
        Self(CString::new(path.as_os_str().as_bytes()).unwrap_or_default())
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    fn status(&self, flags: c_int) -> Option<stat> {
        // SAFETY: the path is a C string, and zeros are a valid `stat`, which the call may fill.
        unsafe {
            let mut status = mem::zeroed();
            (fstatat(AT_FDCWD, self.0.as_ptr(), &mut status, flags) == 0).then_some(status)
        }
    }

    pub fn exists(&self) -> bool {
        self.status(libc::AT_SYMLINK_NOFOLLOW).is_some()
    }

    /// Whether this name is `file` itself. A symbolic link to the file does not count.
    pub fn is_entry_of(&self, file: &File) -> bool {
        are_same(self.status(libc::AT_SYMLINK_NOFOLLOW), status_of(file))
    }

    pub fn leads_to(&self, file: &File) -> bool {
        are_same(self.status(0), status_of(file))
    }

    pub fn rename_to(&self, new: &Self) -> io::Result<()> {
        // SAFETY: both paths are C strings.
        checked(unsafe { libc::rename(self.0.as_ptr(), new.0.as_ptr()) })
    }

    pub fn link_as(&self, new: &Self) -> io::Result<()> {
        // SAFETY: both paths are C strings.
        checked(unsafe { libc::linkat(AT_FDCWD, self.0.as_ptr(), AT_FDCWD, new.0.as_ptr(), 0) })
    }

    pub fn remove(&self) -> io::Result<()> {
        // SAFETY: the path is a C string.
        checked(unsafe { libc::unlink(self.0.as_ptr()) })
    }
}

/// Identifies a file that is not held open, by device, inode number and time of birth. The time is
/// needed because a new file may get the inode number of a removed one.
#[derive(PartialEq)]
pub struct FileId(u64, u64, Option<SystemTime>);

impl FileId {
    pub fn at(path: &Path) -> io::Result<Self> {
        let metadata = path.symlink_metadata()?;
        // Outside Linux, setting a file's times can move its time of birth.
        let birth = metadata.created().ok().filter(|_| cfg!(target_os = "linux"));
        Ok(Self(metadata.dev(), metadata.ino(), birth))
    }
}

/// An unfinished output is marked by an advisory lock on this one byte, far past its end. The odd
/// offset tells the mark from other programs' locks. The mark does not cover the instant between a
/// file's creation and the lock, a file system without locks, or other programs' outputs.
const MARK_OFFSET: libc::off_t = libc::off_t::MAX - 0xB2;

fn control_mark(file: &File, command: c_int) -> Option<libc::flock> {
    // SAFETY: zeros are a valid `flock`, which is what both commands take.
    unsafe {
        let mut lock: libc::flock = mem::zeroed();
        (lock.l_type, lock.l_whence) = (libc::F_WRLCK as _, libc::SEEK_SET as _);
        (lock.l_start, lock.l_len) = (MARK_OFFSET, 1);
        (libc::fcntl(file.as_raw_fd(), command, &raw mut lock) == 0).then_some(lock)
    }
}

/// Marks an output as unfinished. It never waits, and does nothing where there are no locks.
pub fn mark_unfinished(file: &File) {
    control_mark(file, libc::F_SETLK);
}

/// Nothing is left to do: closing a duplicate of the file has released the lock already.
pub fn unmark_unfinished(_: &File) {}

pub fn is_marked_unfinished(file: &File) -> bool {
    control_mark(file, libc::F_GETLK).is_some_and(|lock| {
        lock.l_type != libc::F_UNLCK as libc::c_short && lock.l_start == MARK_OFFSET
    })
}
