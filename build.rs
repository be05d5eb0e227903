//! Gives the shared library its soname.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=QUICKBZ2_SONAME");
    let soname = env::var("QUICKBZ2_SONAME").unwrap_or_else(|_| "libbz2.so.1.0".into());
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,{soname}");
}
