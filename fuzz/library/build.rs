//! Sets `cfg(fuzzing)` outside cargo-fuzz too. It keeps the C names from clashing with stock's.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(fuzzing, general_posix)");
    println!("cargo::rustc-cfg=fuzzing");
}
