//! What Linux, macOS and FreeBSD have in common. Where they differ, it asks `os`.

mod fork;
mod lock;
#[cfg(not(target_os = "macos"))]
pub mod monotonic;
mod stdio;
mod threads;

pub use fork::process_identity;
pub use lock::Lock;
pub use stdio::{arrived, make_binary, standard_stream, supply};
pub use threads::{Thread, without_cancellation};
