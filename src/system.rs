//! All that the library takes from the operating system, beyond ISO C's heap and stdio.
//!
//! `os` stands for the target system's module, such as `linux`.
//! Linux, macOS and FreeBSD share what is in `posix`.
//! `build.rs` sets `general_posix` for every system but those and Windows.

mod errno;
mod file;
mod marks;
#[cfg(not(general_posix))]
mod monitor;
#[cfg(not(general_posix))]
mod threads;
mod variable;

#[cfg(all(target_os = "freebsd", not(general_posix)))]
mod freebsd;
#[cfg(general_posix)]
mod general_posix;
#[cfg(all(target_os = "linux", not(general_posix)))]
mod linux;
#[cfg(all(target_os = "macos", not(general_posix)))]
mod macos;
#[cfg(all(unix, not(general_posix)))]
mod posix;
#[cfg(windows)]
mod windows;

#[cfg(all(target_os = "freebsd", not(general_posix)))]
use freebsd as os;
#[cfg(general_posix)]
use general_posix as os;
#[cfg(all(target_os = "linux", not(general_posix)))]
use linux as os;
#[cfg(all(target_os = "macos", not(general_posix)))]
use macos as os;
#[cfg(windows)]
use windows as os;

pub use errno::Errno;
pub use file::{File, FileKind, Standard};
pub use marks::Mark;
pub use os::{best_tier, fopen, is_privileged, standard_stream, usable_cpus};
#[cfg(general_posix)]
pub use quickbz2_core::NoThreads as Threads;
#[cfg(not(general_posix))]
pub use threads::Threads;
pub use variable::with_variable;
