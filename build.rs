//! Says how the shared library is linked on each system, and which systems get `general_posix.rs`.
//!
//! `QUICKBZ2_SONAME` is the name that programs will record. The default is stock's.

use std::{env, fs, path::PathBuf};

fn link_with(argument: &str) {
    println!("cargo::rustc-cdylib-link-arg={argument}");
}

fn elf(soname: &str) {
    link_with(&format!("-Wl,-soname,{soname}"));
    // Another libbz2 may be in the process, and our calls to our own exports must not reach it.
    link_with("-Wl,-Bsymbolic-functions");
    // Workers of a stream that was never ended must not lose their code to `dlclose`.
    link_with("-Wl,-z,nodelete");
}

fn linux(soname: &str) {
    elf(soname);
    // `make` links with this file, so a change to it must cause a new link.
    println!("cargo::rerun-if-changed=packaging/compile/symbols.map");
    // Without LTO, the unwinding tables of `core` name this routine of `std`, so the library would
    // not load. To an unwinder, an address of 0 means that there is no such routine.
    link_with("-Wl,--defsym=rust_eh_personality=0");
}

/// These systems get no workers, so the library needs only options that every ELF linker has.
fn general_elf(soname: &str) {
    link_with(&format!("-Wl,-h,{soname}"));
    link_with("-Wl,-Bsymbolic");
}

fn mach_o(name: &str) {
    // `make install` writes the final path over this name, so the header is padded to leave room.
    link_with(&format!("-Wl,-install_name,@rpath/{name}"));
    link_with("-Wl,-headerpad_max_install_names");
    link_with("-Wl,-compatibility_version,1.0.0");
    link_with("-Wl,-current_version,1.0.8");
}

/// Makes the import library ask for `name`, to which the DLL must then be renamed.
fn mingw(name: &str) {
    let definition = PathBuf::from(env::var_os("OUT_DIR").unwrap()).join("name.def");
    fs::write(&definition, format!("LIBRARY {name}\n")).unwrap();
    link_with(definition.to_str().unwrap());
    // Rust lists the exports by their plain names, as stock does. On x86 their symbols end in `@N`.
    link_with("-Wl,--enable-stdcall-fixup");
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=QUICKBZ2_SONAME");
    let chosen = env::var("QUICKBZ2_SONAME").ok();
    let name_or = |default| chosen.as_deref().unwrap_or(default);
    let target = |key| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap();
    let os = target("OS");
    match os.as_str() {
        "windows" if target("ENV") == "gnu" => mingw(name_or("bz2.dll")),
        "windows" => {}
        _ if target("VENDOR") == "apple" => mach_o(name_or("libbz2.1.0.dylib")),
        "linux" => linux(name_or("libbz2.so.1.0")),
        "freebsd" => elf(name_or("libbz2.so.4")),
        "android" => general_elf(name_or("libbz2.so")),
        _ => general_elf(name_or("libbz2.so.1")),
    }
    println!("cargo::rustc-check-cfg=cfg(general_posix)");
    if !["freebsd", "linux", "macos", "windows"].contains(&os.as_str()) {
        println!("cargo::rustc-cfg=general_posix");
    }
}
