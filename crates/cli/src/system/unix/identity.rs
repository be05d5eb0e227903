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

/// Both are asked for afresh, since on FAT a file's number can change while it is open.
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

    /// A symbolic link to the file does not count.
    pub fn is_entry_of(&self, file: &File) -> bool {
        are_same(self.status(libc::AT_SYMLINK_NOFOLLOW), status_of(file))
    }

    pub fn leads_to(&self, file: &File) -> bool {
        are_same(self.status(0), status_of(file))
    }

    pub fn rename_to(&self, new: &Self) -> io::Result<()> {
        // SAFETY: both are C strings.
        checked(unsafe { libc::rename(self.0.as_ptr(), new.0.as_ptr()) })
    }

    pub fn link_as(&self, new: &Self) -> io::Result<()> {
        // SAFETY: both are C strings.
        checked(unsafe { libc::linkat(AT_FDCWD, self.0.as_ptr(), AT_FDCWD, new.0.as_ptr(), 0) })
    }

    pub fn remove(&self) -> io::Result<()> {
        // SAFETY: it is a C string.
        checked(unsafe { libc::unlink(self.0.as_ptr()) })
    }
}

/// Identifies a file that is not held open. Its number may go to a new file, born later.
#[derive(PartialEq)]
pub struct Version(u64, u64, Option<SystemTime>);

impl Version {
    pub fn at(path: &Path) -> io::Result<Self> {
        let metadata = path.symlink_metadata()?;
        // Elsewhere, setting a file's times can move its birth.
        let birth = metadata.created().ok().filter(|_| cfg!(target_os = "linux"));
        Ok(Self(metadata.dev(), metadata.ino(), birth))
    }
}

/// The mark is an advisory lock on this one byte, which tells it from other programs' locks.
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

/// It never waits, and does nothing where there are no locks.
pub fn mark_unfinished(file: &File) {
    control_mark(file, libc::F_SETLK);
}

/// Closing a duplicate has released the lock already.
pub fn unmark_unfinished(_: &File) {}

pub fn is_marked_unfinished(file: &File) -> bool {
    control_mark(file, libc::F_GETLK).is_some_and(|lock| {
        lock.l_type != libc::F_UNLCK as libc::c_short && lock.l_start == MARK_OFFSET
    })
}
