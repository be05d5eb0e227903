//! Tells `packaging/compile/build` the target, linker and compiler flags that Cargo has chosen.
//!
//! Those can come from many variables and configuration files, and Cargo shows the outcome only to a
//! build script. Each answer goes into a file of its own, in the folder `QUICKBZ2_ANSWERS`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, error::Error, fs};

/// Separates the flags in `CARGO_ENCODED_RUSTFLAGS`.
const SEPARATOR: &str = "\x1f";

/// Flags that keep the builder's folders out of panic messages and debug information.
/// Of two flags that match a path, the later one wins.
fn path_flags() -> Result<Vec<String>, Box<dyn Error>> {
    let sysroot = Command::new(env::var("RUSTC")?).args(["--print", "sysroot"]).output()?.stdout;
    let standard_library = Path::new(str::from_utf8(&sysroot)?.trim()).join("lib/rustlib/src/rust");
    let default_home = || Some(env::home_dir()?.join(".cargo"));
    let cargo_home = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(default_home);
    let top = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(3).map(PathBuf::from);
    let workspace = env::var_os("QUICKBZ2_WORKSPACE").map(PathBuf::from);
    let names =
        [(cargo_home, "cargo"), (Some(standard_library), "rust"), (top, "."), (workspace, ".")];
    let flag = |(folder, name): (Option<PathBuf>, _)| {
        Some(format!("--remap-path-prefix={}={name}", folder?.display()))
    };
    Ok(names.into_iter().filter_map(flag).collect())
}

fn main() -> Result<(), Box<dyn Error>> {
    // A file that does not exist counts as changed, so this script runs every time.
    println!("cargo::rerun-if-changed=always");
    let Some(answers) = env::var_os("QUICKBZ2_ANSWERS").map(PathBuf::from) else { return Ok(()) };

    // The user's own flags come last, so that they win. A linker among them is reported as the
    // linker instead, since it would displace `packaging/compile/link-driver`.
    let mut flags = path_flags()?;
    let mut linker = env::var("RUSTC_LINKER").unwrap_or_default();
    let configured = env::var("CARGO_ENCODED_RUSTFLAGS")?.replace(&format!("-C{SEPARATOR}"), "-C");
    for flag in configured.split_terminator(SEPARATOR) {
        match flag.strip_prefix("-Clinker=") {
            Some(named) => linker = named.into(),
            None => flags.push(flag.into()),
        }
    }
    fs::write(answers.join("target"), env::var("TARGET")?)?;
    fs::write(answers.join("linker"), linker)?;
    fs::write(answers.join("rustflags"), flags.join(SEPARATOR))?;
    Ok(())
}
