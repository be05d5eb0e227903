//! All that the library takes from the operating system, beyond ISO C's heap and stdio.

mod cpus;
mod errno;
mod file;
mod monitor;
mod process;
mod threads;

pub use cpus::usable_cpus;
pub use errno::Errno;
pub use file::{File, Supply};
pub use process::is_privileged;
pub use threads::Threads;
