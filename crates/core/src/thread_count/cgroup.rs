//! How many threads this process's cgroup allows, by its CPU quota and its memory limit. Both
//! versions of cgroups are read. The libraries and the program ask here when they are to use "every
//! CPU".

use crate::pipeline::{Decoder, Encoder};
use crate::{Level, MAX_THREADS, Mode, NoThreads};
use alloc::vec::Vec;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

const MOUNT: &[u8] = b"/sys/fs/cgroup";

/// One stream may take a third of the memory limit. Two streams, as in `bzcat | bzip2`, then still
/// leave a third for the programs around them and for the page cache.
const SHARES_OF_MEMORY: u64 = 3;

/// Gives the start of the file whose path is these parts joined, or `None` if it cannot be read.
pub type ReadFile<'a> = &'a dyn Fn(&[&[u8]]) -> Option<Vec<u8>>;

/// The most threads that the cgroup allows, from 1 to [`MAX_THREADS`]. `second` is the low bits of
/// a clock. The limits can change, but reading them costs more than a small stream does, so the
/// answer is kept until the next second.
pub fn most_threads(second: u16, read: ReadFile) -> usize {
    /// The second of the last answer in the high half, and that answer in the low half.
    static LAST: AtomicU32 = AtomicU32::new(0);
    let last = LAST.load(Relaxed);
    if last != 0 && (last >> 16) as u16 == second {
        return usize::from(last as u16);
    }
    let threads = threads_within_limits(read);
    _ = LAST.compare_exchange(last, u32::from(second) << 16 | threads as u32, Relaxed, Relaxed);
    threads
}

/// The bytes that one stream may take by default, if the cgroup limits memory.
pub fn memory_share(read: ReadFile) -> Option<usize> {
    share_of_memory_limit(read, &read(&[b"/proc/self/cgroup"])?)
}

fn threads_within_limits(read: ReadFile) -> usize {
    let Some(memberships) = read(&[b"/proc/self/cgroup"]) else { return MAX_THREADS };
    let cpus = cpu_quota(read, &memberships).unwrap_or(u64::MAX).min(MAX_THREADS as u64) as usize;
    let share = share_of_memory_limit(read, &memberships).unwrap_or(usize::MAX);
    (1..=cpus).rfind(|&threads| stream_memory(threads) <= share).unwrap_or(1)
}

/// The most bytes that a stream takes in either direction. The count is chosen before the direction
/// and the level are known.
fn stream_memory(threads: usize) -> usize {
    let encoder = Encoder::<NoThreads>::memory(Level::MAX, Mode::Normal, threads);
    encoder.max(Decoder::<NoThreads>::memory(Level::MAX, threads, false))
}

/// The least CPU quota of the process's group and its ancestors, in CPUs, rounded up.
fn cpu_quota(read: ReadFile, memberships: &[u8]) -> Option<u64> {
    let quotas =
        Cgroup::each(read, memberships, b"cpu", b"cpu.cfs_period_us").filter_map(|group| {
            let (quota, period) = if group.is_version_2() {
                let text = group.text(b"cpu.max")?;
                let mut numbers = text.split(u8::is_ascii_whitespace).map(parse_number);
                (numbers.next()??, numbers.next()??)
            } else {
                (group.number(b"cpu.cfs_quota_us")?, group.number(b"cpu.cfs_period_us")?)
            };
            (quota > 0 && period > 0).then(|| quota.div_ceil(period))
        });
    quotas.min()
}

fn share_of_memory_limit(read: ReadFile, memberships: &[u8]) -> Option<usize> {
    const VERSION_1_LIMIT: &[u8] = b"memory.limit_in_bytes";
    // Version 1 writes "no limit" as a number just below 2^63.
    const UNLIMITED: u64 = 1 << 62;
    let mut sees_ancestors = false;
    let limits = Cgroup::each(read, memberships, b"memory", VERSION_1_LIMIT).flat_map(|group| {
        if group.is_version_2() {
            // Above `memory.high` a process is not killed, but it is slowed almost to a stop.
            return [group.number(b"memory.max"), group.number(b"memory.high")];
        }
        let own = group.number(VERSION_1_LIMIT);
        sees_ancestors |= own.is_some() && !group.path.is_empty();
        let is_container = group.path.is_empty() && !sees_ancestors;
        [own, is_container.then(|| group.inherited_limit()).flatten()]
    });
    let limit = limits.flatten().min().filter(|&limit| limit < UNLIMITED)?;
    (limit / SHARES_OF_MEMORY).try_into().ok()
}

/// The folder of one cgroup.
struct Cgroup<'a> {
    read: ReadFile<'a>,
    /// The controller's folder below the mount point. Version 2 has none.
    controller_folder: &'a [u8],
    path: &'a [u8],
}

impl<'a> Cgroup<'a> {
    /// The process's group for `controller`, and then each ancestor, since any may have a limit. A
    /// container sees its own group at the mount point, whatever path is listed for the group. The
    /// walk ends at the mount point, so it finds that group too.
    ///
    /// `memberships` has a line `ID:CONTROLLERS:PATH` for each hierarchy, and version 2 lists no
    /// controllers. In version 1, `known_file` is a file by which to recognise the controller.
    fn each(
        read: ReadFile<'a>,
        memberships: &'a [u8],
        controller: &'a [u8],
        known_file: &'a [u8],
    ) -> impl Iterator<Item = Self> {
        let hierarchies = memberships.split(|&byte| byte == b'\n').filter_map(move |line| {
            let mut fields = line.splitn(3, |&byte| byte == b':').skip(1);
            let (listed, path) = (fields.next()?, fields.next()?);
            if listed.is_empty() {
                return Some((listed, path));
            }
            listed.split(|&byte| byte == b',').find(|&name| name == controller)?;
            // The folder need not be named as the kernel lists its controllers: some systems list
            // `cpuacct,cpu` and mount `cpu,cpuacct`, and a container may lack the links between them.
            let mut folders = [listed, controller, b"cpu,cpuacct", b"cpuacct,cpu"].into_iter();
            let folder = folders.find(|it| read(&[MOUNT, b"/", it, b"/", known_file]).is_some())?;
            Some((folder, path))
        });
        hierarchies.flat_map(move |(controller_folder, path)| {
            let path = path.strip_suffix(b"/").unwrap_or(path);
            let ends = (0..=path.len()).rev();
            ends.filter(move |&end| path.get(end).is_none_or(|&byte| byte == b'/'))
                .map(move |end| Self { read, controller_folder, path: &path[..end] })
        })
    }

    fn is_version_2(&self) -> bool {
        self.controller_folder.is_empty()
    }

    fn text(&self, file: &[u8]) -> Option<Vec<u8>> {
        (self.read)(&[MOUNT, b"/", self.controller_folder, self.path, b"/", file])
    }

    /// The first word of a file, as a number. Returns `None` if the file or the word is missing, or
    /// the word is no number. That includes "max" and -1, which mean no limit.
    fn number(&self, file: &[u8]) -> Option<u64> {
        parse_number(self.text(file)?.split(u8::is_ascii_whitespace).next()?)
    }

    /// In version 1, the least memory limit of all ancestors, also those that a container cannot see.
    fn inherited_limit(&self) -> Option<u64> {
        let statistics = self.text(b"memory.stat")?;
        let mut words = statistics.split(u8::is_ascii_whitespace);
        words.find(|&word| word == b"hierarchical_memory_limit")?;
        parse_number(words.next()?)
    }
}

fn parse_number(word: &[u8]) -> Option<u64> {
    core::str::from_utf8(word).ok()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::string::String;

    fn among<T>(files: &[(&str, &str)], ask: impl Fn(ReadFile) -> T) -> T {
        ask(&|parts| {
            let path = String::from_utf8(parts.concat()).unwrap().replace("//", "/");
            files.iter().find(|(name, _)| *name == path).map(|(_, text)| text.as_bytes().into())
        })
    }

    fn quota_among(files: &[(&str, &str)]) -> Option<usize> {
        Some(among(files, threads_within_limits)).filter(|&threads| threads < MAX_THREADS)
    }

    #[test]
    fn the_least_memory_limit_up_to_the_root_counts() {
        let group = ("/proc/self/cgroup", "0::/a/b\n");
        let own = ("/sys/fs/cgroup/a/b/memory.max", "max\n");
        let parent = ("/sys/fs/cgroup/a/memory.max", "900\n");
        let high = ("/sys/fs/cgroup/memory.high", "600\n");
        assert_eq!(among(&[group, own, (high.0, "")], memory_share), None);
        assert_eq!(among(&[group, own, parent], memory_share), Some(300));
        assert_eq!(among(&[group, own, parent, high], memory_share), Some(200));
    }

    #[test]
    fn version_1_tells_of_memory_limits_outside_the_container() {
        let group = ("/proc/self/cgroup", "5:cpu:/x\n4:memory:/task/1f\n0::/\n");
        let limit = |text| ("/sys/fs/cgroup/memory/memory.limit_in_bytes", text);
        let none = limit("9223372036854771712\n");
        let stat = ("/sys/fs/cgroup/memory/memory.stat", "rss 1\nhierarchical_memory_limit 600\n");
        assert_eq!(among(&[group, none], memory_share), None);
        assert_eq!(among(&[group, limit("900\n")], memory_share), Some(300));
        assert_eq!(among(&[group, none, stat], memory_share), Some(200));
    }

    #[test]
    fn threads_keep_to_a_third_of_the_memory_limit_and_to_the_quota() {
        let group = ("/proc/self/cgroup", "0::/\n");
        let quota = ("/sys/fs/cgroup/cpu.max", "2000000 100000\n");
        for (mebibytes, threads) in [(0u64, 1), (64, 1), (128, 2), (256, 7), (512, 16), (4096, 20)]
        {
            let limit = ("/sys/fs/cgroup/memory.max", &*alloc::format!("{}\n", mebibytes << 20));
            assert_eq!(quota_among(&[group, quota, limit]), Some(threads), "{mebibytes} MiB");
        }
    }

    #[test]
    fn the_least_quota_up_to_the_root_counts() {
        let group = ("/proc/self/cgroup", "0::/a/b\n");
        let own = ("/sys/fs/cgroup/a/b/cpu.max", "max 100000\n");
        let parent = ("/sys/fs/cgroup/a/cpu.max", "250000 100000\n");
        let root = ("/sys/fs/cgroup/cpu.max", "800000 100000\n");
        assert_eq!(quota_among(&[group, own]), None);
        assert_eq!(quota_among(&[group, own, root]), Some(8));
        assert_eq!(quota_among(&[group, own, parent, root]), Some(3));
        assert_eq!(quota_among(&[own, parent, root]), None);
    }

    #[test]
    fn version_1_has_its_own_files() {
        let group = ("/proc/self/cgroup", "5:cpuset:/x\n4:cpu,cpuacct:/docker/1f\n0::/\n");
        let period = ("/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
        let quota = |text| ("/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", text);
        assert_eq!(quota_among(&[group, period, quota("50000\n")]), Some(1));
        assert_eq!(quota_among(&[group, period, quota("-1\n")]), None);
    }

    #[test]
    fn version_1_may_be_mounted_under_another_name() {
        let folders = ["cpu", "cpu,cpuacct", "cpuacct,cpu"];
        for listed in folders.into_iter().chain(["cpuset,cpuacct,cpu"]) {
            for mounted in folders.into_iter().chain([listed]) {
                let file = |name| alloc::format!("/sys/fs/cgroup/{mounted}/cpu.cfs_{name}_us");
                let group = ("/proc/self/cgroup", &*alloc::format!("4:{listed}:/docker/1f\n"));
                let files = [group, (&file("period"), "100000\n"), (&file("quota"), "300000\n")];
                assert_eq!(quota_among(&files), Some(3), "{listed} at {mounted}");
            }
        }
    }
}
