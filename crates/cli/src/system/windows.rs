//! Windows. Its handles carry bytes as they are, so there is no binary mode to set.

mod identity;
mod wildcards;

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle, IntoRawHandle, RawHandle};
use std::path::Path;
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{env, process, slice, thread};

use windows_sys::Win32::Foundation::{CloseHandle, ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_ADD_FILE, FILE_FLAG_BACKUP_SEMANTICS, FILE_TYPE_DISK, GetFileType,
};
use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::Win32::System::Environment::GetCommandLineW;
use windows_sys::Win32::System::Pipes::PeekNamedPipe;
use windows_sys::core::BOOL;

use super::{Direction, INTERRUPTED, copy_times, ignore_refusal};
use crate::files::removal::Unfinished;
use crate::ui::report::Status;

pub use identity::*;

/// Gives the arguments, with wildcards expanded, since the shell does not do that.
pub fn start() -> Vec<OsString> {
    // SAFETY: the handler has the right type, and lives as long as the process.
    unsafe { SetConsoleCtrlHandler(Some(on_ctrl_c), 1) };
    // SAFETY: the system's string ends in a zero, and lasts as long as the process.
    let command_line = unsafe {
        let start = GetCommandLineW();
        slice::from_raw_parts(start, (0..).take_while(|&index| *start.add(index) != 0).count())
    };
    wildcards::expand(&String::from_utf16_lossy(command_line), env::args_os())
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

/// Reports any write error that the file system has held back for standard output. Closing a
/// duplicate does that, and leaves standard output itself open.
pub fn close_stdout() -> io::Result<()> {
    stdout().try_clone().map_or(Ok(()), close)
}

/// Closes a file and, unlike a drop, reports any error.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the handle is ours, and is not used again.
    let failed = unsafe { CloseHandle(file.into_raw_handle()) } == 0;
    if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Waits until a read or write would not block, and says whether that came in time. Windows can
/// tell this only for reading from a pipe, and only by polling. Any other file counts as ready.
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

/// Creates a new file. Windows has no mode, so the file gets the access rules of its folder.
pub fn create_private(path: &Path) -> io::Result<File> {
    File::create_new(path)
}

/// Copies the times and the read-only mark, which is all that Windows has to copy.
pub fn copy_attributes(_: &File, metadata: &Metadata, to: &File) -> io::Result<()> {
    let timed = copy_times(metadata, to);
    let mut permissions = to.metadata()?.permissions();
    permissions.set_readonly(metadata.permissions().readonly());
    to.set_permissions(permissions).and(timed)
}

/// Whether a file is a regular one. `metadata` is that of `file`, and by itself would call a pipe
/// or a device a file too.
pub fn is_regular(file: &File, metadata: &Metadata) -> bool {
    // SAFETY: `GetFileType` takes no pointer.
    metadata.is_file() && unsafe { GetFileType(file.as_raw_handle()) } == FILE_TYPE_DISK
}

/// Waits until the file is on the disk. It is no error if the file system does not support that.
pub fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| match error.raw_os_error().map(|code| code as u32) {
        Some(ERROR_INVALID_FUNCTION | ERROR_NOT_SUPPORTED) => Ok(()),
        _ => Err(error),
    })
}

/// Waits until the folder's names are on the disk. Flushing takes the right to write, which for a
/// folder is the right to add a file.
pub fn sync_folder(path: &Path) -> io::Result<()> {
    let mut options = File::options();
    options.access_mode(FILE_ADD_FILE).custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
    options.open(path).and_then(|folder| sync(&folder)).or_else(ignore_refusal)
}

pub fn write_stderr(parts: &[&[u8]]) {
    _ = io::stderr().write_all(String::from_utf8_lossy(&parts.concat()).as_bytes());
}

/// A Windows console has no background jobs.
pub fn is_in_background() -> bool {
    false
}

/// A console does not tell whether a pager is using it.
pub fn is_terminal_raw() -> bool {
    false
}

static UNFINISHED: Mutex<Vec<Unfinished>> = Mutex::new(Vec::new());

/// Lets `change` create, rename or remove files and update the list of unfinished outputs, with no
/// Ctrl-C in between. Ctrl-C removes the outputs on that list.
pub fn uninterrupted<T>(change: impl FnOnce(&mut Vec<Unfinished>) -> T) -> T {
    change(&mut UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Handles Ctrl-C, Ctrl-Break and a closing console. Windows runs it on a thread of its own.
extern "system" fn on_ctrl_c(_event: u32) -> BOOL {
    uninterrupted(|unfinished| {
        if Unfinished::remove_all(unfinished) {
            write_stderr(&[INTERRUPTED]);
        }
        process::exit(Status::Trouble as i32)
    })
}

/// Opens a file to read. On Windows a file's name cannot come to mean a pipe, so this never waits.
pub fn open_without_waiting(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// The Windows heap gives large buffers back to the system by itself.
pub fn return_freed_memory() {}
