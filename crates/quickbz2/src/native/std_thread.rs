//! Worker threads from `std`, for every system but Linux.

#[cfg(windows)]
use {quickbz2_core::windows::loader, std::os::windows::io::AsRawHandle};

pub type Thread = std::thread::JoinHandle<()>;

pub fn spawn(main: impl FnOnce() + Send + 'static) -> Option<Thread> {
    #[cfg(windows)]
    loader::prepare_for_thread().then_some(())?;
    std::thread::Builder::new().spawn(main).ok()
}

#[cfg(windows)]
pub fn join(thread: Thread) {
    // SAFETY: `thread` keeps its handle open.
    unsafe { loader::join(thread.as_raw_handle()) };
}

#[cfg(not(windows))]
pub fn join(thread: Thread) {
    // A worker that panics gives its job back to the calling thread.
    _ = thread.join();
}
