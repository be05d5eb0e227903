//! Gives the core the cgroup's files and the time, which it cannot get without `std`.

use alloc::vec::Vec;
use core::ffi::CStr;

/// The most threads that the cgroup's CPU quota and memory limit allow.
pub fn most_threads() -> usize {
    // SAFETY: `time` accepts a null pointer.
    let second = unsafe { libc::time(core::ptr::null_mut()) };
    quickbz2_core::cgroup::most_threads(second as u16, &read_file)
}

/// Reads the first 8 kB of the file whose path is `parts`, joined. Gives `None` if the path holds a
/// NUL, memory runs out, or the file cannot be read. One buffer holds the path and then the bytes.
fn read_file(parts: &[&[u8]]) -> Option<Vec<u8>> {
    const MOST: usize = 8192;
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(MOST + parts.iter().map(|part| part.len()).sum::<usize>()).ok()?;
    parts.iter().for_each(|part| bytes.extend_from_slice(part));
    bytes.push(0);
    let path = CStr::from_bytes_with_nul(&bytes).ok()?;
    // SAFETY: the path is a C string.
    let file = unsafe { libc::open(path.as_ptr(), libc::O_RDONLY | libc::O_CLOEXEC) };
    (file >= 0).then_some(())?;
    bytes.resize(MOST, 0);
    // SAFETY: the length is the buffer's, and the descriptor is ours.
    let len = unsafe {
        let len = libc::read(file, bytes.as_mut_ptr().cast(), bytes.len());
        libc::close(file);
        len
    };
    bytes.truncate(len.try_into().ok()?);
    Some(bytes)
}
