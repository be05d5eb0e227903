//! The CPUs that this process may use.

use core::ffi::{c_int, c_void};

type Handle = *mut c_void;

#[link(name = "kernel32")]
unsafe extern "system" {
    safe fn GetActiveProcessorCount(group: u16) -> u32;
    safe fn GetActiveProcessorGroupCount() -> u16;
    safe fn GetCurrentProcess() -> Handle;
    fn GetProcessAffinityMask(process: Handle, own: &mut usize, system: &mut usize) -> c_int;
    fn GetProcessGroupAffinity(process: Handle, count: &mut u16, groups: *mut u16) -> c_int;
}

/// Windows has at most 2,048 CPUs, in groups of up to 64 that need not be full.
const MAX_GROUPS: usize = 128;

/// The number of usable CPUs, at least 1. From Windows 11 on, a process spans every processor group
/// unless it is given an affinity, while its mask still describes one group alone. So the groups
/// are asked for first.
pub fn usable_cpus() -> usize {
    let count = cpus_of_several_groups().unwrap_or_else(cpus_of_one_group);
    count.max(1) as usize
}

fn cpus_of_several_groups() -> Option<u32> {
    if GetActiveProcessorGroupCount() < 2 {
        return None;
    }
    let (mut groups, mut count) = ([0; MAX_GROUPS], MAX_GROUPS as u16);
    // SAFETY: the handle is valid, and the array has room for `count` numbers.
    let known =
        unsafe { GetProcessGroupAffinity(GetCurrentProcess(), &mut count, groups.as_mut_ptr()) };
    let cpus = groups.iter().take(count.into()).map(|&group| GetActiveProcessorCount(group));
    (known != 0 && count > 1).then(|| cpus.sum())
}

fn cpus_of_one_group() -> u32 {
    const ALL_GROUPS: u16 = u16::MAX;
    let (mut own, mut system) = (0, 0);
    // SAFETY: the handle is valid.
    let known = unsafe { GetProcessAffinityMask(GetCurrentProcess(), &mut own, &mut system) };
    if known == 0 || own == 0 { GetActiveProcessorCount(ALL_GROUPS) } else { own.count_ones() }
}
