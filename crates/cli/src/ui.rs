//! What the user sees: messages, help and progress.

pub mod about;
pub mod progress;
pub mod report;
pub mod summary;
pub mod trace;
