//! Says how the shared library is linked.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=QUICKBZ2_SONAME");
    let soname = env::var("QUICKBZ2_SONAME").unwrap_or_else(|_| "libbz2.so.1.0".into());
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,{soname}");
    // Another libbz2 may be in the process, and our calls to our own exports must not reach it.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-Bsymbolic-functions");
    // Workers of a stream that was never ended must not lose their code to `dlclose`.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
}
