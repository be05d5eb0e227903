//! Linux, macOS and the BSDs.

mod attributes;
mod identity;
mod signals;

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::fs::{File, Metadata};
use std::io;
use std::mem::{self, ManuallyDrop};
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::time::Duration;

use super::{Direction, ignore_refusal};
use crate::ui::report::Status;

pub use attributes::copy_attributes;
pub use identity::*;
pub use signals::uninterrupted;

/// The entry point. Rust's own would ignore SIGPIPE, and would turn a closed standard output into
/// `/dev/null`, where data is lost in silence.
///
/// # Safety
/// `values` points to `count` C strings.
#[cfg_attr(not(test), unsafe(no_mangle))]
#[cfg_attr(test, expect(dead_code))]
unsafe extern "C" fn main(count: c_int, values: *const *const c_char) -> c_int {
    fill_standard_descriptors();
    // SAFETY: the caller promises `count` C strings, and `index` is below `count`.
    let argument = |index| unsafe { CStr::from_ptr(*values.add(index)) };
    let arguments = (0..count as usize).map(|index| OsStr::from_bytes(argument(index).to_bytes()));
    crate::run(arguments.map(OsStr::to_owned).collect()) as c_int
}

/// Opens `/dev/null` for each standard descriptor that is closed, so that no file of ours gets its
/// number and receives messages. `/dev/null` is opened in the wrong direction, so that using the
/// descriptor still fails.
fn fill_standard_descriptors() {
    for (descriptor, access) in [(0, libc::O_WRONLY), (1, libc::O_RDONLY), (2, libc::O_RDONLY)] {
        // SAFETY: the path is a C string, and the lowest free descriptor is the one just tested.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) < 0
                && libc::open(c"/dev/null".as_ptr(), access) < 0
            {
                libc::_exit(Status::Trouble as c_int);
            }
        }
    }
}

fn standard(descriptor: c_int) -> ManuallyDrop<File> {
    // SAFETY: `main` made sure that the descriptor is open, and this `File` never closes it.
    ManuallyDrop::new(unsafe { File::from_raw_fd(descriptor) })
}

pub fn stdin() -> ManuallyDrop<File> {
    standard(libc::STDIN_FILENO)
}

pub fn stdout() -> ManuallyDrop<File> {
    standard(libc::STDOUT_FILENO)
}

/// Reports any write error that the file system has held back for standard output. Closing a
/// duplicate does that, and leaves standard output itself open.
pub fn close_stdout() -> io::Result<()> {
    stdout().try_clone().map_or(Ok(()), close)
}

/// Closes a file and, unlike a drop, reports any error.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor is ours, and is not used again.
    checked(unsafe { libc::close(file.into_raw_fd()) })
}

fn checked(result: c_int) -> io::Result<()> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Waits until a read or write would not block, and says whether that came in time.
pub fn wait(file: &File, direction: Direction, limit: Duration) -> bool {
    let events = match direction {
        Direction::Read => libc::POLLIN,
        Direction::Write => libc::POLLOUT,
    };
    let mut request = libc::pollfd { fd: file.as_raw_fd(), events, revents: 0 };
    // SAFETY: the pointer is to one live request, as the count says.
    unsafe { libc::poll(&mut request, 1, limit.as_millis() as c_int) > 0 }
}

pub fn create_private(path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(0o600).open(path)
}

pub fn link_count(_: &File, metadata: &Metadata) -> u64 {
    metadata.nlink()
}

/// Whether a file is a regular one. `metadata` is that of `file`.
pub fn is_regular(_: &File, metadata: &Metadata) -> bool {
    metadata.is_file()
}

/// Waits until the file is on the disk. It is no error if the file system does not support that.
pub fn sync(file: &File) -> io::Result<()> {
    // On macOS `std` asks for F_FULLFSYNC, which some file systems lack.
    let synced = match file.sync_all() {
        Err(error) if matches!(error.raw_os_error(), Some(libc::ENOTSUP | libc::ENOTTY)) => {
            // SAFETY: `fsync` takes no pointer.
            checked(unsafe { libc::fsync(file.as_raw_fd()) })
        }
        synced => synced,
    };
    synced.or_else(|error| match error.raw_os_error() {
        Some(libc::EINVAL | libc::ENOSYS | libc::ENOTSUP | libc::ENOTTY) => Ok(()),
        // Some systems sync only what is open for writing, which a folder never is.
        Some(libc::EBADF | libc::EISDIR) => Ok(()),
        _ => Err(error),
    })
}

/// Waits until the folder's names are on the disk.
pub fn sync_folder(path: &Path) -> io::Result<()> {
    match File::open(path) {
        Err(error) if matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE)) => {
            // With no descriptor to spare for the folder, syncing everything covers it.
            // SAFETY: `sync` takes no argument.
            unsafe { libc::sync() };
            Ok(())
        }
        opened => opened.and_then(|folder| sync(&folder)).or_else(ignore_refusal),
    }
}

/// Writes to standard error without allocating or locking, so a signal handler may call it.
pub fn write_stderr(parts: &[&[u8]]) {
    for part in parts {
        // SAFETY: the pointer and the length are a slice's.
        unsafe { libc::write(libc::STDERR_FILENO, part.as_ptr().cast(), part.len()) };
    }
}

/// Opens a file to read, without waiting for a writer if it has become a named pipe.
pub fn open_without_waiting(path: &Path) -> io::Result<File> {
    let open = |more| {
        File::options().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY | more).open(path)
    };
    // `O_NOATIME` leaves the time of access alone, but only the owner of a file may use it.
    #[cfg(target_os = "linux")]
    if let Ok(file) = open(libc::O_NOATIME) {
        return Ok(file);
    }
    open(0)
}

/// Makes glibc give large buffers back to the system when they are freed. Otherwise they stay
/// resident beside the next ones, and break the cap of `-m`.
pub fn return_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` takes no pointer. Setting the threshold stops glibc from raising it.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10)
    };
}

/// Whether the terminal on standard error has another job in the foreground.
pub fn is_in_background() -> bool {
    // SAFETY: neither call takes a pointer.
    let (foreground, ours) = unsafe { (libc::tcgetpgrp(libc::STDERR_FILENO), libc::getpgrp()) };
    foreground > 0 && foreground != ours
}

/// Whether a full-screen program has set up the terminal on standard error for itself.
pub fn is_terminal_raw() -> bool {
    // SAFETY: zeros are a valid `termios`, which the call may then fill.
    unsafe {
        let mut modes: libc::termios = mem::zeroed();
        libc::tcgetattr(libc::STDERR_FILENO, &mut modes) == 0 && modes.c_lflag & libc::ICANON == 0
    }
}
