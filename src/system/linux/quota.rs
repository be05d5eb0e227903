//! The CPU quota of this process's cgroup, in version 1 or 2.

use alloc::vec::Vec;
use core::ffi::CStr;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// More than any thread count.
const UNLIMITED: usize = u16::MAX as usize;
const MOUNT: &[u8] = b"/sys/fs/cgroup";

/// The quota in CPUs, rounded up. It is read again each second, since it can change, but reading
/// it costs more than a small stream does.
pub fn cpus() -> usize {
    /// The second in the high half, and the quota in the low.
    static LAST: AtomicU32 = AtomicU32::new(0);
    // SAFETY: the pointer may be null.
    let second = unsafe { libc::time(core::ptr::null_mut()) } as u16;
    let last = LAST.load(Relaxed);
    if last != 0 && (last >> 16) as u16 == second {
        return usize::from(last as u16);
    }
    let cpus = least_quota(&read_file).unwrap_or(UNLIMITED).clamp(1, UNLIMITED);
    _ = LAST.compare_exchange(last, u32::from(second) << 16 | cpus as u32, Relaxed, Relaxed);
    cpus
}

/// Gives the start of the file whose path is these parts.
type Read<'a> = &'a dyn Fn(&[&[u8]]) -> Option<Vec<u8>>;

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

/// Each of the group's ancestors may have a quota. A container sees its own group at the mount
/// point, under whatever path, and is covered since the walk ends there.
fn least_quota(read: Read) -> Option<usize> {
    let groups = read(&[b"/proc/self/cgroup"])?;
    let quotas = groups.split(|&byte| byte == b'\n').filter_map(|line| {
        let mut fields = line.splitn(3, |&byte| byte == b':').skip(1);
        let (controllers, path) = (fields.next()?, fields.next()?);
        let has_cpu = controllers.split(|&byte| byte == b',').any(|name| name == b"cpu");
        (has_cpu || controllers.is_empty()).then_some(())?;
        let folder = if has_cpu { version_1_folder(read, controllers)? } else { b"" };
        let ends = (0..=path.len()).filter(|&end| path.get(end).is_none_or(|&byte| byte == b'/'));
        ends.filter_map(|end| quota_of(read, folder, &path[..end])).min()
    });
    quotas.min()
}

/// The folder need not be named as the kernel lists its controllers: some systems list
/// `cpuacct,cpu` and mount `cpu,cpuacct`, and a container may lack the links between such names.
fn version_1_folder<'a>(read: Read, controllers: &'a [u8]) -> Option<&'a [u8]> {
    [controllers, b"cpu", b"cpu,cpuacct", b"cpuacct,cpu"]
        .into_iter()
        .find(|folder| read(&[MOUNT, b"/", folder, b"/cpu.cfs_period_us"]).is_some())
}

/// `folder` is empty in version 2.
fn quota_of(read: Read, folder: &[u8], path: &[u8]) -> Option<usize> {
    let number = |name: &[u8], nth: usize| {
        let text = read(&[MOUNT, b"/", folder, path, b"/", name])?;
        let word = text.split(u8::is_ascii_whitespace).nth(nth)?;
        // "max" and -1 mean that there is no quota.
        word.iter().try_fold(0u64, |number, &digit| {
            number.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)?.into())
        })
    };
    let (quota, period) = match folder {
        [] => (number(b"cpu.max", 0)?, number(b"cpu.max", 1)?),
        _ => (number(b"cpu.cfs_quota_us", 0)?, number(b"cpu.cfs_period_us", 0)?),
    };
    (quota > 0 && period > 0).then(|| quota.div_ceil(period).min(UNLIMITED as u64) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::string::String;

    fn quota_among(files: &[(&str, &str)]) -> Option<usize> {
        least_quota(&|parts| {
            let path = String::from_utf8(parts.concat()).unwrap().replace("//", "/");
            files.iter().find(|(name, _)| *name == path).map(|(_, text)| text.as_bytes().into())
        })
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
