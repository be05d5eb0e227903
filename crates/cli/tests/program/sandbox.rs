//! A scratch folder in which shell commands run, with our program or with stock's.

use std::fs;
use std::os::unix::fs::symlink;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{self, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};
use std::{env, thread};

pub struct Sandbox(PathBuf);

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Sandbox {
    /// Here `bzip2` and its other names are stock's, and `quickbz2` is ours.
    pub fn new() -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("program-{}-{}", process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let sandbox = Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join(name));
        for folder in ["bin", "work"] {
            fs::create_dir_all(sandbox.0.join(folder)).unwrap();
        }
        sandbox.install_as("quickbz2");
        sandbox
    }

    pub fn with(files: &[(&str, &[u8])]) -> Self {
        let sandbox = Self::new();
        files.iter().for_each(|(name, bytes)| fs::write(sandbox.path(name), bytes).unwrap());
        sandbox
    }

    pub fn install_as(&self, name: &str) {
        symlink(env!("CARGO_BIN_EXE_quickbz2"), self.0.join("bin").join(name)).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join("work").join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// In order, and apart by spaces.
    pub fn names(&self) -> String {
        let entries = fs::read_dir(self.path("")).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
        names.sort();
        names.join(" ".as_ref()).into_string().unwrap()
    }

    pub fn command(&self, script: &str) -> Command {
        let path = format!("{}:{}", self.0.join("bin").display(), env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        command.args(["-c", script]).current_dir(self.path("")).stdin(Stdio::null());
        command.env_clear().env("PATH", path).env("TERM", "xterm");
        command
    }

    pub fn run(&self, script: &str) -> Run {
        finish(&mut self.command(script))
    }

    /// Gives the standard output of a script that must succeed in silence.
    #[track_caller]
    pub fn output(&self, script: &str) -> Vec<u8> {
        let run = self.run(script);
        assert_eq!((run.status, &*run.stderr), (Some(0), ""), "{script}");
        run.stdout
    }

    /// Runs a script that must end with `status`, and say all of `phrases`.
    #[track_caller]
    pub fn expect(&self, script: &str, status: i32, phrases: &[&str]) -> Run {
        let run = self.run(script);
        let has_said_all = phrases.iter().all(|phrase| run.stderr.contains(phrase));
        assert!(
            run.status == Some(status) && has_said_all,
            "{script}: {:?}, {}",
            run.status,
            run.stderr
        );
        run
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.0);
    }
}

pub fn finish(command: &mut Command) -> Run {
    let process::Output { status, stdout, stderr } = command.output().unwrap();
    Run { status: status.code(), stdout, stderr: String::from_utf8_lossy(&stderr).into() }
}

/// Makes modes bind root too. For any other user they do already, and the call fails.
pub fn without_privileges(command: &mut Command) {
    let drop_them = || {
        // SAFETY: it takes no pointer.
        unsafe { libc::prctl(libc::PR_SET_SECUREBITS, libc::SECBIT_NOROOT) };
        Ok(())
    };
    // SAFETY: the closure makes one system call, which a child of `fork` may.
    unsafe { command.pre_exec(drop_them) };
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < Duration::from_secs(60), "waited in vain");
        thread::sleep(Duration::from_millis(2));
    }
}
