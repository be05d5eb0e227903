//! Cargo wants a library here. The work is done by `build.rs`.

#![no_std]
