//! What this process may use when the caller asks for every CPU.

#[cfg(target_os = "linux")]
use quickbz2_core::cgroup;

/// One thread for each usable CPU, or fewer if the cgroup's memory limit is too low for so many.
pub fn default_threads() -> usize {
    // On Windows, `std` sees neither the affinity nor more than one processor group.
    #[cfg(windows)]
    let threads = quickbz2_core::windows::usable_cpus();
    #[cfg(not(windows))]
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    #[cfg(target_os = "linux")]
    if threads > 1 {
        let second = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        return threads.min(cgroup::most_threads(second as u16, &read_file));
    }
    threads
}

/// The bytes of memory that the default thread count stays within, if the cgroup limits memory. The
/// command-line program fits its own buffers to this.
pub fn default_memory_share() -> Option<usize> {
    #[cfg(target_os = "linux")]
    return cgroup::memory_share(&read_file);
    #[cfg(not(target_os = "linux"))]
    None
}

/// Reads the first 8 KiB of a file in `/proc` or `/sys`. One read gives all of such a small file,
/// and `fs::read` would make two more system calls.
#[cfg(target_os = "linux")]
fn read_file(parts: &[&[u8]]) -> Option<Vec<u8>> {
    use std::io::Read;
    use std::os::unix::ffi::OsStrExt;
    let mut file = std::fs::File::open(std::ffi::OsStr::from_bytes(&parts.concat())).ok()?;
    let mut bytes = vec![0; 8192];
    let len = file.read(&mut bytes).ok()?;
    bytes.truncate(len);
    Some(bytes)
}
