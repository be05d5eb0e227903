//! The command line, and the settings that follow from it.

pub mod flags;
pub mod options;
pub mod parser;
pub mod program;
pub mod resources;
mod sizes;
