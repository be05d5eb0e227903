//! Loads the built library, and names and counts the cases of a test.

use std::fmt::Display;
use std::io::{Write, stderr};
use std::path::Path;
use std::process::{self, Command};
use std::sync::LazyLock;
use std::{env, fs, thread};

use crate::harness::api::Library;
use crate::harness::rng::Rng;
use crate::harness::stock::{STOCK, SYSTEM};
use crate::harness::stream::Setup;

/// Set in a process that `in_child` started, to the argument for it.
const CHILD: &str = "COMPAT_CHILD";

/// The library that users get. Then the one with debug assertions, once for each tier that this
/// CPU has, from the lowest up.
pub fn tiers() -> &'static [Library] {
    static TIERS: LazyLock<Vec<Library>> = LazyLock::new(|| {
        LazyLock::force(&SYSTEM);
        if env::var_os(CHILD).is_none() {
            // SAFETY: C code reads the environment only once this initialiser has returned.
            unsafe { env::remove_var("QUICKBZ2_THREADS") };
            // SAFETY: as above.
            unsafe { env::remove_var("QUICKBZ2_READ_AHEAD") };
            let build =
                ["build", "--locked", "--quiet", "--profile=checked", "--package=libquickbz2"];
            assert!(
                Command::new(env!("CARGO")).args(build).status().unwrap().success(),
                "cargo build"
            );
            assert!(Command::new("make").arg("all").status().unwrap().success(), "make");
        }
        let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("build/lib/libbz2.so");
        let checked = Path::new(env!("CARGO_TARGET_TMPDIR")).join("../checked/libbz2.so");
        let mut libraries = vec![load("released", &released, "avx512")];
        for tier in tier_names() {
            libraries.push(load(tier, &checked, tier));
        }
        libraries
    });
    &TIERS
}

/// Values of `QUICKBZ2_CPU`. The last gives the best that the CPU has.
fn tier_names() -> &'static [&'static str] {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") {
        return &["baseline", "avx2", "avx512"];
    }
    &["baseline", "avx512"]
}

/// The highest tier alone, for what does not depend on the tier.
pub fn best_tier() -> &'static [Library; 1] {
    tiers().last_chunk().unwrap()
}

/// The tier is read once for each loaded file, so each tier gets a copy.
fn load(name: &'static str, built: &Path, tier: &str) -> Library {
    let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{}.so", process::id()));
    fs::copy(built, &copy).unwrap_or_else(|error| panic!("{}: {error}", built.display()));
    // SAFETY: no other thread can call into a copy of the library until all are loaded.
    unsafe { env::set_var("QUICKBZ2_CPU", tier) };
    let library = Library::open(name, &copy).unwrap();
    fs::remove_file(&copy).unwrap();
    assert_ne!(library.version(), STOCK.version(), "stock would be compared with itself");
    // Some work makes it read the variable now.
    library.compress_buffer(b"settle on a tier", 100, Setup::DEFAULT);
    library
}

fn test_name() -> String {
    thread::current().name().unwrap().into()
}

/// Prints a line even when the test passes.
pub fn report(message: impl Display) {
    let line = format!("[{}: {message}]\n", test_name());
    stderr().write_all(line.as_bytes()).unwrap();
}

/// Runs cases, names the one that fails, and reports how many ran.
#[derive(Default)]
pub struct Cases {
    count: usize,
    current: Option<String>,
}

impl Cases {
    pub fn run<T>(&mut self, name: impl Display, case: impl FnOnce() -> T) -> T {
        self.current = Some(name.to_string());
        let result = case();
        self.current = None;
        self.count += 1;
        result
    }
}

impl Drop for Cases {
    fn drop(&mut self) {
        if let Some(name) = &self.current {
            eprintln!("failed case: {name}");
        } else if !thread::panicking() {
            assert!(self.count > 0, "no case ran");
            report(format_args!("{} cases", self.count));
        }
    }
}

pub fn for_seeds(count: u64, mut case: impl FnMut(&mut Rng)) {
    let mut cases = Cases::default();
    for seed in 0..count {
        cases.run(format_args!("seed {seed}"), || case(&mut Rng::new(seed)));
    }
}

/// The argument, if this process was started by `in_child`.
pub fn child_argument() -> Option<String> {
    env::var(CHILD).ok()
}

/// Runs the current test again, alone in a new process, and returns its stderr. That is the way to
/// see the library's messages, count its threads, or give it another environment.
pub fn in_child(argument: &str, threads: Option<&str>) -> String {
    // The child builds no library.
    tiers();
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--exact", &test_name()]).env(CHILD, argument).env_remove("QUICKBZ2_THREADS");
    let output = command.envs(threads.map(|count| ("QUICKBZ2_THREADS", count))).output().unwrap();
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    let has_passed = output.status.success() && stdout.contains(" 1 passed");
    assert!(
        has_passed,
        "child {argument:?}, threads {threads:?}: {}\n{stdout}{stderr}",
        output.status
    );
    stderr.into()
}
