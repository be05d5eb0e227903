//! A signal that would end the program first removes the unfinished outputs.

use std::ffi::c_int;
use std::sync::Once;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicI32, AtomicPtr};
use std::{mem, ptr};

use super::write_stderr;
use crate::files::removal::Unfinished;
use crate::system::INTERRUPTED;
use crate::ui::report::Status;

/// The list of unfinished outputs, or null before the first, or `BUSY` or `SIGNALLED`. Whoever
/// swaps the list out owns it. A handler may run on any thread, so blocking signals on the main
/// thread would not protect the list.
static UNFINISHED: AtomicPtr<Vec<Unfinished>> = AtomicPtr::new(ptr::null_mut());
/// `uninterrupted` is at work, and will act on a signal when it is done.
const BUSY: *mut Vec<Unfinished> = ptr::without_provenance_mut(1);
/// A signal has come, and the process is about to end.
const SIGNALLED: *mut Vec<Unfinished> = ptr::without_provenance_mut(2);
static SIGNAL: AtomicI32 = AtomicI32::new(0);

/// Lets `change` create, rename or remove files and update the list of unfinished outputs, with no
/// signal in between. A signal removes the outputs on that list. Only the main thread may call
/// this, and `change` must not call it again.
pub fn uninterrupted<T>(change: impl FnOnce(&mut Vec<Unfinished>) -> T) -> T {
    static HANDLERS: Once = Once::new();
    HANDLERS.call_once(catch_signals);

    let claimed = UNFINISHED.fetch_update(SeqCst, SeqCst, |old| (old != SIGNALLED).then_some(BUSY));
    let Ok(old) = claimed else {
        loop {
            // A handler on another thread is ending the process.
            std::thread::park();
        }
    };
    // SAFETY: `old` is not `SIGNALLED`, nor `BUSY` since calls do not nest. So unless null it came
    // from `into_raw` below, and the swap made it ours.
    let mut unfinished = if old.is_null() { Box::default() } else { unsafe { Box::from_raw(old) } };
    let result = change(&mut unfinished);
    let new = Box::into_raw(unfinished);
    if UNFINISHED.compare_exchange(BUSY, new, SeqCst, SeqCst).is_err() {
        // SAFETY: `new` is a live box, which nobody else has seen.
        end_by_signal(SIGNAL.load(SeqCst), unsafe { new.as_ref() })
    }
    result
}

/// The signals that stock answers with exit status 1. Any other signal is raised again after the
/// cleanup, so that the program dies of it.
const REQUESTS_TO_STOP: [c_int; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];

/// The signals that by default are ignored, or pause the program. Every other signal ends it.
const HARMLESS: &[c_int] = &[
    libc::SIGCHLD,
    libc::SIGCONT,
    libc::SIGTSTP,
    libc::SIGTTIN,
    libc::SIGTTOU,
    libc::SIGURG,
    libc::SIGWINCH,
    #[cfg(not(any(target_os = "linux", target_os = "android")))]
    libc::SIGINFO,
    #[cfg(not(any(target_os = "linux", target_os = "android")))]
    libc::SIGIO,
];

/// No system has a higher signal number. `sigaction` refuses any that is unknown or cannot be
/// caught.
const LAST_SIGNAL: c_int = 128;

/// Installs the handler for every signal that would end the program. A signal that is being
/// ignored, as under `nohup`, stays ignored.
fn catch_signals() {
    for signal in (1..=LAST_SIGNAL).filter(|signal| !HARMLESS.contains(signal)) {
        // SAFETY: zeros are a valid `sigaction`, and the handler makes only async-signal-safe
        // calls.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            if libc::sigaction(signal, ptr::null(), &mut action) == 0
                && action.sa_sigaction == libc::SIG_DFL
            {
                action.sa_sigaction = on_signal as extern "C" fn(c_int) as usize;
                action.sa_flags = libc::SA_RESTART | libc::SA_NODEFER;
                libc::sigaction(signal, &action, ptr::null_mut());
            }
        }
    }
}

extern "C" fn on_signal(signal: c_int) {
    SIGNAL.store(signal, SeqCst);
    let unfinished = UNFINISHED.swap(SIGNALLED, SeqCst);
    if unfinished != BUSY && unfinished != SIGNALLED {
        // SAFETY: the pointer is neither `BUSY` nor `SIGNALLED`, so it is null or a live box, which
        // nobody will free now.
        end_by_signal(signal, unsafe { unfinished.as_ref() })
    }
}

fn end_by_signal(signal: c_int, unfinished: Option<&Vec<Unfinished>>) -> ! {
    let removed = unfinished.is_some_and(|outputs| Unfinished::remove_all(outputs));
    // SAFETY: none of these calls takes a pointer, and a signal handler may make them.
    unsafe {
        if !REQUESTS_TO_STOP.contains(&signal) {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        } else if removed {
            write_stderr(&[INTERRUPTED]);
        }
        libc::_exit(Status::Trouble as c_int)
    }
}
