//! Windows. Its handles carry bytes as they are, so there is no binary mode to set.

use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::os::windows::io::{AsRawHandle, FromRawHandle, IntoRawHandle, RawHandle};
use std::path::{Path, PathBuf};
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{process, thread};

use windows_sys::Win32::Foundation::CloseHandle;
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, GetFileInformationByHandle,
};
use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::Win32::System::Pipes::PeekNamedPipe;
use windows_sys::core::BOOL;

use super::{Direction, INTERRUPTED};
use crate::report::Status;

/// Gives the arguments, with wildcards expanded, since the shell does not do that.
pub fn start() -> Vec<OsString> {
    // SAFETY: the handler has the right type, and lives as long as the process.
    unsafe { SetConsoleCtrlHandler(Some(on_ctrl_c), 1) };
    wild::args_os().collect()
}

fn standard(handle: RawHandle) -> ManuallyDrop<File> {
    // SAFETY: a standard handle is open or null, on which calls fail. This `File` never closes it.
    ManuallyDrop::new(unsafe { File::from_raw_handle(handle) })
}

pub fn stdin() -> ManuallyDrop<File> {
    standard(io::stdin().as_raw_handle())
}

pub fn stdout() -> ManuallyDrop<File> {
    standard(io::stdout().as_raw_handle())
}

/// Closing a duplicate draws out the same errors, and leaves the handle itself valid.
pub fn close_stdout() -> io::Result<()> {
    stdout().try_clone().map_or(Ok(()), close)
}

/// Unlike a drop, it reports errors.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the handle is ours, and is not used again.
    let failed = unsafe { CloseHandle(file.into_raw_handle()) } == 0;
    if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Waits until a read or write would not block, and says whether that came in time. Only a pipe
/// that is read can be asked, and only by polling.
pub fn wait(file: &File, direction: Direction, limit: Duration) -> bool {
    let began = Instant::now();
    let Direction::Read = direction else { return true };
    loop {
        let (pipe, mut available) = (file.as_raw_handle(), 0);
        // SAFETY: the one pointer that is not null is to a live number.
        let asked =
            unsafe { PeekNamedPipe(pipe, null_mut(), 0, null_mut(), &mut available, null_mut()) };
        match began.elapsed() {
            _ if asked == 0 || available > 0 => return true,
            waited if waited >= limit => return false,
            // A sleep lasts up to 16 ms, far longer than a busy writer needs to refill a pipe.
            waited if waited < Duration::from_millis(1) => thread::yield_now(),
            _ => thread::sleep(Duration::from_millis(1)),
        }
    }
}

/// The file gets its folder's access rules.
pub fn create_private(path: &Path) -> io::Result<File> {
    File::create_new(path)
}

/// All that there is to copy is the read-only mark, and the attributes that come with it.
pub fn copy_mode_and_owner(from: &Metadata, to: &File) -> io::Result<()> {
    let mut permissions = to.metadata()?.permissions();
    permissions.set_readonly(from.permissions().readonly());
    to.set_permissions(permissions)
}

fn information(file: &File) -> Option<BY_HANDLE_FILE_INFORMATION> {
    let mut information = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the pointer is to a live value of the right type.
    let known = unsafe { GetFileInformationByHandle(file.as_raw_handle(), &mut information) } != 0;
    known.then_some(information)
}

pub fn link_count(file: &File, _: &Metadata) -> u64 {
    information(file).map_or(1, |information| information.nNumberOfLinks.into())
}

fn identity(file: &File) -> Option<[u32; 3]> {
    information(file).map(|it| [it.dwVolumeSerialNumber, it.nFileIndexHigh, it.nFileIndexLow])
}

/// Some file systems give every file the index 0, which tells nothing.
pub fn is_same_file(a: &File, b: &File) -> bool {
    identity(a).is_some_and(|a| a[1..] != [0, 0] && Some(a) == identity(b))
}

/// The present metadata of `file`, if `path` still leads to it.
pub fn metadata_by_name(path: &Path, file: &File, _: &Metadata) -> Option<Metadata> {
    file.metadata()
        .ok()
        .filter(|_| File::open(path).is_ok_and(|named| identity(&named) == identity(file)))
}

/// A console has no jobs.
pub fn is_in_background() -> bool {
    false
}

/// A console does not tell whether a pager is using it.
pub fn is_terminal_raw() -> bool {
    false
}

static PARTIAL: Mutex<Option<PathBuf>> = Mutex::new(None);

/// Lets `change` create, rename or remove the unfinished output and record its name, with no
/// Ctrl-C in between. Ctrl-C removes the file so named.
pub fn uninterrupted<T>(change: impl FnOnce(&mut Option<PathBuf>) -> T) -> T {
    change(&mut PARTIAL.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Runs on a thread of its own, also for Ctrl-Break and a closing console.
extern "system" fn on_ctrl_c(_event: u32) -> BOOL {
    uninterrupted(|partial| {
        if partial.take().is_some_and(|path| fs::remove_file(path).is_ok()) {
            _ = io::stderr().write_all(INTERRUPTED.as_bytes());
        }
        process::exit(Status::Trouble as i32)
    })
}
