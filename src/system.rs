//! All that the library takes from the operating system, beyond ISO C's heap and stdio.
//!
//! `os` is the one file that knows the system. Linux, macOS and FreeBSD share what is in `posix`.

mod errno;
mod file;
mod monitor;
mod threads;

#[cfg(target_os = "freebsd")]
mod freebsd;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "macos")]
mod macos;
#[cfg(unix)]
mod posix;
#[cfg(windows)]
mod windows;

#[cfg(target_os = "freebsd")]
use freebsd as os;
#[cfg(target_os = "linux")]
use linux as os;
#[cfg(target_os = "macos")]
use macos as os;
#[cfg(windows)]
use windows as os;

#[cfg(not(any(target_os = "freebsd", target_os = "linux", target_os = "macos", windows)))]
compile_error!("the C library needs a file for this system, like src/system/freebsd.rs");

pub use errno::Errno;
pub use file::{File, Standard, Supply};
pub use os::{best_tier, fopen, is_privileged, standard_stream, usable_cpus};
pub use threads::Threads;
