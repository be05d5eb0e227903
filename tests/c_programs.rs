//! Runs the programs in `c-tests/` on the libraries that `make` builds, and inspects those files.
//!
//! The programs at the top of `c-tests/` state stock's behaviour, so they run on stock too. Those in
//! `c-tests/beyond-stock/` state what only this library promises.

use std::collections::BTreeSet;
use std::env::consts::ARCH;
use std::fs;
use std::io::{Write, stderr};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::Once;

const STOCK_FUNCTIONS: &str = "bzCompressInit bzCompress bzCompressEnd bzDecompressInit \
    bzDecompress bzDecompressEnd bzBuffToBuffCompress bzBuffToBuffDecompress bzReadOpen bzRead \
    bzReadGetUnused bzReadClose bzWriteOpen bzWrite bzWriteClose bzWriteClose64 bzopen bzdopen \
    bzread bzwrite bzflush bzclose bzerror bzlibVersion";

/// The programs whose outcome depends on which kernels run.
const FOR_EVERY_TIER: [&str; 5] =
    ["custom_allocator", "guard_pages", "same_bytes", "small_stack", "whole_buffers"];

/// Valgrind replaces the heap, the stack and `exec`, and cannot resume after a fault; the last three
/// programs repeat the same calls so often that it would take minutes.
const NOT_FOR_VALGRIND: [&str; 7] = [
    "system_heap",
    "small_stack",
    "set_uid",
    "thread_isolation",
    "fork",
    "thread_count",
    "thread_shortage",
];

/// The exit status of a program that this machine cannot run.
const SKIPPED: i32 = 77;

#[derive(Clone, Copy, Debug)]
enum Header {
    Ours,
    Stock,
}

#[derive(Clone, Copy, Debug)]
enum Library {
    Shared,
    Static,
    Stock,
}

/// A path under `build/`, which is brought up to date first.
fn built(path: &str) -> PathBuf {
    static MAKE: Once = Once::new();
    MAKE.call_once(|| {
        // It says which packages it installs.
        output_of(Command::new("make").arg("need-for-tests").stderr(Stdio::inherit()));
        output_of(Command::new("make").arg("all"));
    });
    Path::new(env!("CARGO_MANIFEST_DIR")).join("build").join(path)
}

fn scratch(test: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("c-programs").join(test);
    fs::create_dir_all(&folder).unwrap();
    folder
}

/// Goes past the harness's capture, so that counts and skips show in a passing run.
fn report(line: String) {
    stderr().write_all((line + "\n").as_bytes()).unwrap();
}

fn execute(command: &mut Command) -> Output {
    // Cargo points the loader at its own debug build.
    let output = command.env_remove("LD_LIBRARY_PATH").output();
    output.unwrap_or_else(|error| panic!("{command:?}: {error}"))
}

fn describe(command: &Command, output: &Output) -> String {
    let errors = String::from_utf8_lossy(&output.stderr);
    format!("{command:?}: {}\n{errors}", output.status)
}

fn output_of(command: &mut Command) -> String {
    let output = execute(command);
    assert!(output.status.success(), "{}", describe(command, &output));
    String::from_utf8(output.stdout).unwrap()
}

fn compiler(cpp: bool, standard: &str) -> Command {
    let target = format!("{ARCH}-unknown-linux-gnu");
    cc::Build::new()
        .cargo_metadata(false)
        .host(&target)
        .target(&target)
        .cpp(cpp)
        .std(standard)
        .opt_level(1)
        .debug(true)
        .warnings(true)
        .warnings_into_errors(true)
        .get_compiler()
        .to_command()
}

fn sources(folders: &[&str]) -> Vec<PathBuf> {
    let mut files: Vec<_> = folders
        .iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap())
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "c"))
        .collect();
    files.sort();
    files
}

fn is_among(source: &Path, names: &[&str]) -> bool {
    names.iter().any(|name| source.file_stem().unwrap() == *name)
}

/// A batch of programs, which goes on after a failure so as to show them all.
struct Batch {
    name: &'static str,
    passed: usize,
    failures: Vec<String>,
}

impl Batch {
    fn new(name: &'static str) -> Self {
        Self { name, passed: 0, failures: Vec::new() }
    }

    fn compile(&self, source: &Path, header: Header) -> PathBuf {
        let object = scratch(self.name).join(source.with_extension("o").file_name().unwrap());
        let mut command = compiler(false, "gnu11");
        if let Header::Ours = header {
            command.arg("-I").arg(built("include"));
        }
        output_of(command.args(["-Ic-tests", "-c", "-o"]).arg(&object).arg(source));
        object
    }

    fn run(&mut self, command: &mut Command) {
        let output = execute(command);
        match output.status.code() {
            Some(0) => self.passed += 1,
            Some(SKIPPED) => {
                let reason = String::from_utf8_lossy(&output.stdout);
                report(format!("skipped {command:?}: {}", reason.trim()));
            }
            _ => self.failures.push(describe(command, &output)),
        }
    }

    fn finish(self) {
        assert!(self.failures.is_empty(), "{}", self.failures.join("\n"));
        assert!(self.passed > 0);
        report(format!("C programs, {}: {} runs passed", self.name, self.passed));
    }
}

fn link(object: &Path, library: Library) -> PathBuf {
    let program = object.with_extension(format!("{library:?}").to_lowercase());
    let mut command = compiler(false, "gnu11");
    command.arg(object).arg("-o").arg(&program);
    match library {
        Library::Shared => command
            .arg(built("lib/libbz2.so"))
            .args(["-Xlinker", "-rpath", "-Xlinker"])
            .arg(built("lib")),
        Library::Static => command.arg(built("lib/libbz2.a")),
        Library::Stock => command.arg("-lbz2"),
    };
    output_of(command.args(["-pthread", "-ldl"]));
    program
}

#[test]
fn programs_pass_with_our_header() {
    let mut batch = Batch::new("our-header");
    for source in sources(&["c-tests", "c-tests/beyond-stock"]) {
        let object = batch.compile(&source, Header::Ours);
        let shared = link(&object, Library::Shared);
        batch.run(&mut Command::new(&shared));
        batch.run(&mut Command::new(link(&object, Library::Static)));
        if is_among(&source, &FOR_EVERY_TIER) {
            for tier in ["baseline", "avx2"] {
                batch.run(Command::new(&shared).env("QUICKBZ2_CPU", tier));
            }
        }
    }
    batch.finish();
}

#[test]
fn programs_pass_with_stocks_header_and_on_stock_itself() {
    let mut batch = Batch::new("stock-header");
    for source in sources(&["c-tests"]) {
        let object = batch.compile(&source, Header::Stock);
        batch.run(&mut Command::new(link(&object, Library::Shared)));
        batch.run(&mut Command::new(link(&object, Library::Static)));
        batch.run(Command::new(link(&object, Library::Stock)).env("EXPECT_STOCK", "1"));
    }
    batch.finish();
}

#[test]
fn valgrind_reports_nothing() {
    let mut batch = Batch::new("valgrind");
    for source in sources(&["c-tests", "c-tests/beyond-stock"]) {
        if !is_among(&source, &NOT_FOR_VALGRIND) {
            let program = link(&batch.compile(&source, Header::Ours), Library::Shared);
            let options = ["-q", "--error-exitcode=1", "--leak-check=full"];
            batch.run(Command::new("valgrind").args(options).arg(&program));
            if is_among(&source, &["same_bytes"]) {
                let mut portable = Command::new("valgrind");
                batch.run(portable.env("QUICKBZ2_CPU", "baseline").args(options).arg(program));
            }
        }
    }
    batch.finish();
}

/// Sandboxes allow the system calls that stock makes, and kill a program that makes another.
#[test]
fn one_thread_makes_no_system_call_that_stock_does_not() {
    let object =
        Batch::new("traced").compile(Path::new("c-tests/traced/one_thread.c"), Header::Ours);
    let calls_by_part = |library, arguments: &[&str]| {
        let (mut strace, trace) = (Command::new("strace"), scratch("traced").join("trace"));
        strace.envs(matches!(library, Library::Stock).then_some(("EXPECT_STOCK", "1")));
        output_of(strace.arg("-qo").arg(&trace).arg(link(&object, library)).args(arguments));
        let (trace, mut calls) = (fs::read_to_string(trace).unwrap(), BTreeSet::new());
        for part in trace.split("\"/part: ").skip(1) {
            let names = part.lines().skip(1).filter_map(|line| Some(line.split_once('(')?.0));
            calls.extend(names.map(|name| format!("{}: {name}", part.split('"').next().unwrap())));
        }
        calls
    };
    let allowed = calls_by_part(Library::Stock, &[]);
    assert!(allowed.contains("files: read") && !allowed.contains("memory: read"));
    for (library, arguments) in [(Library::Shared, &[][..]), (Library::Static, &["set"])] {
        let calls = calls_by_part(library, arguments);
        assert!(
            calls.is_subset(&allowed),
            "{library:?}: {:?}",
            calls.difference(&allowed).collect::<Vec<_>>()
        );
    }
}

#[test]
fn headers_compile_without_warnings_as_c89_and_cpp11() {
    let program = scratch("headers").join("program");
    for (language, standard) in [("c", "c89"), ("c", "c11"), ("c++", "c++11")] {
        for stdio in ["-UBZ_NO_STDIO", "-DBZ_NO_STDIO"] {
            for extensions in ["-UEXTENSIONS", "-DEXTENSIONS"] {
                output_of(
                    compiler(language == "c++", standard)
                        .args(["-pedantic", "-Wundef", "-Wshadow", stdio, extensions, "-I"])
                        .arg(built("include"))
                        .args(["-x", language, "c-tests/headers/strict.c", "-x", "none"])
                        .arg(built("lib/libbz2.a"))
                        .arg("-o")
                        .arg(&program),
                );
                output_of(&mut Command::new(&program));
            }
        }
    }
}

#[test]
fn an_exception_passes_through_the_library() {
    let program = scratch("exceptions").join("program");
    for library in ["lib/libbz2.so", "lib/libbz2.a"] {
        output_of(
            compiler(true, "c++11")
                .arg("-I")
                .arg(built("include"))
                .arg("c-tests/beyond-stock/throwing_allocator.cpp")
                .args(["-Xlinker", "-rpath", "-Xlinker"])
                .args([built("lib"), built(library), "-o".into(), program.clone()]),
        );
        output_of(&mut Command::new(&program));
    }
}

#[test]
fn the_api_is_exported_and_nothing_else() {
    let header = fs::read_to_string(built("include/quickbz2.h")).unwrap();
    let extensions = header.split("BZ_API(").skip(1).map(|rest| rest.split(')').next().unwrap());
    let stock = STOCK_FUNCTIONS.split(' ').map(|name| format!("BZ2_{name}"));
    let api: BTreeSet<_> = stock.chain(extensions.map(String::from)).collect();
    for (library, table) in [("lib/libbz2.so", "--dynamic"), ("lib/libbz2.a", "--extern-only")] {
        let options = [table, "--defined-only", "--format=just-symbols"];
        let listing = output_of(Command::new("nm").args(options).arg(built(library)));
        // tests/packaging/binaries checks the symbol versions, which are left out here.
        let exports: BTreeSet<_> = listing
            .lines()
            .filter(|line| !line.starts_with("QUICKBZ2_"))
            .map(|line| line.split('@').next().unwrap().to_owned())
            .collect();
        assert_eq!(exports, api, "{library}");
    }
}

#[test]
fn the_shared_library_needs_only_libc() {
    let headers = output_of(Command::new("objdump").arg("-p").arg(built("lib/libbz2.so")));
    let needed: Vec<_> = headers
        .lines()
        .filter_map(|line| line.trim().strip_prefix("NEEDED"))
        .map(str::trim)
        .collect();
    assert_eq!(needed, ["libc.so.6"]);
}

#[test]
fn the_shared_library_stays_within_its_size() {
    let stripped = scratch("size").join("stripped");
    output_of(Command::new("strip").arg(built("lib/libbz2.so")).arg("-o").arg(&stripped));
    let size = fs::metadata(stripped).unwrap().len();
    report(format!("the stripped library has {size} bytes"));
    assert!(size < 600_000);
}
