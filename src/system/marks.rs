//! Tells `quickbz2-run --verbose` what the library did.
//!
//! `quickbz2-run` names a folder in `QUICKBZ2_MARKS`, and the library leaves a mark there, an empty
//! subfolder, for each kind of event. Making a folder takes no descriptor, and can harm no file.
//! Without the variable, no system call is made.

use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

#[derive(Clone, Copy)]
#[cfg_attr(general_posix, allow(dead_code))]
pub enum Mark {
    /// The library was given data to compress or decompress.
    Used,
    /// More than one thread was asked for.
    ThreadsAsked,
    /// Every usable CPU was asked for, and that came to one.
    OneCpu,
    WorkerStarted,
    WorkerRefused,
    /// A decoder was put in `small` mode, which has no workers.
    SmallMode,
    /// A decoder could not read ahead: it was a `bz_stream` without read-ahead that gave over 900
    /// kB, or a `BZFILE` on a `FileKind::Unknown`. This explains why no worker may have started.
    NoReadAhead,
}

impl Mark {
    /// Records the event, the first time that it happens in this process.
    pub fn leave(self) {
        static LEFT: AtomicU8 = AtomicU8::new(0);
        let bit = 1 << self as u8;
        // The load spares every later call a write to a line of cache that all threads share.
        if LEFT.load(Relaxed) & bit == 0 && LEFT.fetch_or(bit, Relaxed) & bit == 0 {
            #[cfg(unix)]
            super::Errno::preserved(|| self.make_folder());
        }
    }

    /// The subfolders' names are those that `packaging/launcher/quickbz2-run.in` looks for.
    #[cfg(unix)]
    #[cold]
    fn make_folder(self) -> Option<()> {
        let name = match self {
            Self::Used => c"/used",
            Self::ThreadsAsked => c"/threads-asked",
            Self::OneCpu => c"/one-cpu",
            Self::WorkerStarted => c"/worker-started",
            Self::WorkerRefused => c"/worker-refused",
            Self::SmallMode => c"/small-mode",
            Self::NoReadAhead => c"/no-read-ahead",
        };
        let path = super::with_variable(c"QUICKBZ2_MARKS", |folder| {
            let mut path = alloc::vec::Vec::new();
            path.try_reserve_exact(folder.len() + name.count_bytes() + 1).ok()?;
            path.extend_from_slice(folder);
            path.extend_from_slice(name.to_bytes_with_nul());
            Some(path).filter(|_| !folder.is_empty() && !super::is_privileged())
        })??;
        // SAFETY: the path ends with the name's NUL.
        unsafe { libc::mkdir(path.as_ptr().cast(), 0o700) };
        Some(())
    }
}
