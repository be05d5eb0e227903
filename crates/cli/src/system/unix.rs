//! Linux, macOS and the BSDs.

use std::ffi::{CStr, CString, OsStr, c_char, c_int};
use std::fs::{File, Metadata, Permissions};
use std::io;
use std::mem::{self, ManuallyDrop};
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::ptr;
use std::sync::Once;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicI32, AtomicPtr};
use std::time::Duration;

use super::{Direction, INTERRUPTED};
use crate::report::Status;

/// The entry point. Rust's own would ignore SIGPIPE, and would turn a closed standard output into
/// `/dev/null`, where data is lost in silence.
///
/// # Safety
/// `values` points to `count` C strings.
#[cfg_attr(not(test), unsafe(no_mangle))]
#[cfg_attr(test, expect(dead_code))]
unsafe extern "C" fn main(count: c_int, values: *const *const c_char) -> c_int {
    fill_standard_descriptors();
    // SAFETY: the caller's promise.
    let argument = |index| unsafe { CStr::from_ptr(*values.add(index)) };
    let arguments = (0..count as usize).map(|index| OsStr::from_bytes(argument(index).to_bytes()));
    crate::run(arguments.map(OsStr::to_owned).collect()) as c_int
}

/// Keeps a file of ours from becoming standard error. What stands in for a closed descriptor is
/// open the wrong way, so that using it still fails.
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
    // SAFETY: `main` made sure that it is open, and this `File` never closes it.
    ManuallyDrop::new(unsafe { File::from_raw_fd(descriptor) })
}

pub fn stdin() -> ManuallyDrop<File> {
    standard(libc::STDIN_FILENO)
}

pub fn stdout() -> ManuallyDrop<File> {
    standard(libc::STDOUT_FILENO)
}

/// Closing a duplicate draws out the same errors, and leaves the descriptor itself valid.
pub fn close_stdout() -> io::Result<()> {
    stdout().try_clone().map_or(Ok(()), close)
}

/// Unlike a drop, it reports errors.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor is ours, and is not used again.
    let failed = unsafe { libc::close(file.into_raw_fd()) } != 0;
    if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Waits until a read or write would not block, and says whether that came in time.
pub fn wait(file: &File, direction: Direction, limit: Duration) -> bool {
    let events = match direction {
        Direction::Read => libc::POLLIN,
        Direction::Write => libc::POLLOUT,
    };
    let mut request = libc::pollfd { fd: file.as_raw_fd(), events, revents: 0 };
    // SAFETY: there is one request.
    unsafe { libc::poll(&mut request, 1, limit.as_millis() as c_int) > 0 }
}

pub fn create_private(path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(0o600).open(path)
}

/// Only root can give a file away, so failing to is no error. The bits that would run the file
/// as its owner or group are dropped, as a change of owner drops them.
pub fn copy_mode_and_owner(from: &Metadata, to: &File) -> io::Result<()> {
    const SET_UID: u32 = 0o4000;
    const SET_GID: u32 = 0o2000;
    const GROUP_EXECUTE: u32 = 0o010;
    let dropped = if from.mode() & GROUP_EXECUTE == 0 { SET_UID } else { SET_UID | SET_GID };
    // A change of owner costs far more than a look, and is seldom needed.
    let new = to.metadata()?;
    // The group comes before the mode, so that the wrong group never has access.
    if new.gid() != from.gid() {
        _ = fchown(to, None, Some(from.gid()));
    }
    let result = to.set_permissions(Permissions::from_mode(from.mode() & 0o7777 & !dropped));
    if new.uid() != from.uid() {
        _ = fchown(to, Some(from.uid()), None);
    }
    result
}

pub fn link_count(_: &File, metadata: &Metadata) -> u64 {
    metadata.nlink()
}

fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

pub fn is_same_file(a: &File, b: &File) -> bool {
    matches!((a.metadata(), b.metadata()), (Ok(a), Ok(b)) if identity(&a) == identity(&b))
}

/// The present metadata of `file`, which once had `earlier`, if `path` still leads to it.
pub fn metadata_by_name(path: &Path, _: &File, earlier: &Metadata) -> Option<Metadata> {
    path.metadata().ok().filter(|now| identity(now) == identity(earlier))
}

/// Whether another job has the terminal on standard error.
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

/// The name of the unfinished output, or null, or one of the two marks. Whoever swaps a name out
/// owns it. A handler may run on any thread, so blocking signals would not keep it away.
static PARTIAL: AtomicPtr<c_char> = AtomicPtr::new(ptr::null_mut());
/// `uninterrupted` is at work, and will act on a signal when it is done.
const BUSY: *mut c_char = ptr::without_provenance_mut(1);
/// A signal has come, and the process is about to end.
const SIGNALLED: *mut c_char = ptr::without_provenance_mut(2);
static SIGNAL: AtomicI32 = AtomicI32::new(0);

/// Lets `change` create, rename or remove the unfinished output and record its name, with no
/// signal in between. A signal removes the file so named. For the main thread only.
pub fn uninterrupted<T>(change: impl FnOnce(&mut Option<PathBuf>) -> T) -> T {
    static HANDLERS: Once = Once::new();
    HANDLERS.call_once(catch_signals);

    let claimed = PARTIAL.fetch_update(SeqCst, SeqCst, |old| (old != SIGNALLED).then_some(BUSY));
    let Ok(old) = claimed else {
        loop {
            // A handler on another thread is ending the process.
            std::thread::park();
        }
    };
    // SAFETY: it is no mark, so it came from `into_raw` below, and the swap made it ours.
    let old = (!old.is_null()).then(|| unsafe { CString::from_raw(old) });
    let mut partial = old.map(|name| OsStr::from_bytes(name.to_bytes()).into());
    let result = change(&mut partial);
    let new = partial.and_then(|path| CString::new(path.as_os_str().as_bytes()).ok());
    let new = new.map_or(ptr::null_mut(), CString::into_raw);
    if PARTIAL.compare_exchange(BUSY, new, SeqCst, SeqCst).is_err() {
        // SAFETY: `new` is null or a C string.
        unsafe { end_by_signal(SIGNAL.load(SeqCst), new) }
    }
    result
}

/// Stock answers these with exit status 1.
const REQUESTS_TO_STOP: [c_int; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];

/// A signal that we were told to ignore, as by `nohup`, stays ignored.
fn catch_signals() {
    use libc::{SIGABRT, SIGALRM, SIGBUS, SIGFPE, SIGILL, SIGPIPE, SIGPROF, SIGQUIT, SIGSEGV};
    use libc::{SIGSYS, SIGTRAP, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU, SIGXFSZ};
    let faults = [SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP];
    let limits = [SIGALRM, SIGPROF, SIGVTALRM, SIGXCPU, SIGXFSZ];
    let others = [SIGPIPE, SIGQUIT, SIGUSR1, SIGUSR2];
    for signal in REQUESTS_TO_STOP.into_iter().chain(faults).chain(limits).chain(others) {
        // SAFETY: zeros are a valid `sigaction`, and the handler makes only calls that one may.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            libc::sigaction(signal, ptr::null(), &mut action);
            if action.sa_sigaction == libc::SIG_DFL {
                action.sa_sigaction = on_signal as extern "C" fn(c_int) as usize;
                action.sa_flags = libc::SA_RESTART | libc::SA_NODEFER;
                libc::sigaction(signal, &action, ptr::null_mut());
            }
        }
    }
}

extern "C" fn on_signal(signal: c_int) {
    SIGNAL.store(signal, SeqCst);
    let partial = PARTIAL.swap(SIGNALLED, SeqCst);
    if partial != BUSY && partial != SIGNALLED {
        // SAFETY: it is no mark, so it is null or a C string, which nobody will free now.
        unsafe { end_by_signal(signal, partial) }
    }
}

/// # Safety
/// `partial` is null or a C string.
unsafe fn end_by_signal(signal: c_int, partial: *const c_char) -> ! {
    // SAFETY: the pointers are valid, and a signal handler may make all of these calls.
    unsafe {
        let removed = !partial.is_null() && libc::unlink(partial) == 0;
        if !REQUESTS_TO_STOP.contains(&signal) {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        } else if removed {
            libc::write(libc::STDERR_FILENO, INTERRUPTED.as_ptr().cast(), INTERRUPTED.len());
        }
        libc::_exit(Status::Trouble as c_int)
    }
}
