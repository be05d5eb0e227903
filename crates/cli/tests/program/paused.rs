//! A run of the program that stops before each system call that changes a file or a name.

use std::io::Read;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::{io, mem, ptr};

use crate::sandbox::{Run, Sandbox};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Create,
    Write,
    SyncFile,
    SyncFolder,
    Rename,
    Link,
    Unlink,
}

/// Only the thread that started it may use it.
pub struct Paused {
    pid: libc::pid_t,
    stderr: std::process::ChildStderr,
    /// What it is about to do, or else how it has ended.
    state: Result<Step, Option<i32>>,
}

impl Paused {
    /// Runs the program, on one thread, up to its first step.
    pub fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_quickbz2"));
        command.args(["-1n1"]).args(arguments.split(' ')).current_dir(sandbox.path(""));
        // SAFETY: the calls take no pointer but null, and a child of `fork` may make them.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
                let traced = libc::ptrace(libc::PTRACE_TRACEME, 0, 0usize, 0usize) == 0;
                if traced { Ok(()) } else { Err(io::Error::last_os_error()) }
            })
        };
        #[expect(clippy::zombie_processes, reason = "`wait` reaps it")]
        let child = command.env_clear().stderr(Stdio::piped()).spawn().unwrap();
        let (pid, stderr) = (child.id() as libc::pid_t, child.stderr.unwrap());
        let mut run = Self { pid, stderr, state: Ok(Step::Create) };
        run.wait();
        let options = libc::PTRACE_O_TRACESYSGOOD | libc::PTRACE_O_EXITKILL;
        // SAFETY: the request takes no pointer.
        unsafe { libc::ptrace(libc::PTRACE_SETOPTIONS, pid, 0usize, options as usize) };
        run.advance();
        run
    }

    pub fn next_step(&self) -> Option<Step> {
        self.state.ok()
    }

    /// Takes a step, and stops before the next.
    pub fn advance(&mut self) {
        let mut signal = 0;
        while self.state.is_ok() {
            // SAFETY: the request takes no pointer.
            unsafe { libc::ptrace(libc::PTRACE_SYSCALL, self.pid, 0usize, signal as usize) };
            let status = self.wait();
            signal = 0;
            if !libc::WIFSTOPPED(status) {
                self.state = Err(libc::WIFEXITED(status).then(|| libc::WEXITSTATUS(status)));
            } else if libc::WSTOPSIG(status) != libc::SIGTRAP | 0x80 {
                signal = libc::WSTOPSIG(status);
            } else if let Some(step) = self.step_being_entered() {
                self.state = Ok(step);
                return;
            }
        }
    }

    #[track_caller]
    pub fn advance_to(&mut self, step: Step) {
        while self.next_step().expect("the run ended before that step") != step {
            self.advance();
        }
    }

    /// The signal arrives after the next step.
    pub fn terminate(&self) {
        // SAFETY: it takes no pointer.
        assert_eq!(unsafe { libc::kill(self.pid, libc::SIGTERM) }, 0);
    }

    pub fn fail_writes(&self) {
        let none = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the one pointer that is not null is to a live value.
        let result = unsafe { libc::prlimit(self.pid, libc::RLIMIT_FSIZE, &none, ptr::null_mut()) };
        assert_eq!(result, 0);
    }

    pub fn finish(mut self) -> Run {
        while self.state.is_ok() {
            self.advance();
        }
        let mut stderr = String::new();
        self.stderr.read_to_string(&mut stderr).unwrap();
        Run { status: self.state.unwrap_err(), stdout: Vec::new(), stderr }
    }

    fn wait(&self) -> i32 {
        let mut status = 0;
        // SAFETY: the pointer is to a live number.
        assert_eq!(unsafe { libc::waitpid(self.pid, &mut status, 0) }, self.pid);
        status
    }

    fn step_being_entered(&self) -> Option<Step> {
        // SAFETY: zeros are a valid value, the call writes no more than its size, and `op` says
        // which part of the union it has filled.
        let call = unsafe {
            let mut call: libc::ptrace_syscall_info = mem::zeroed();
            let request = libc::PTRACE_GET_SYSCALL_INFO;
            assert!(libc::ptrace(request, self.pid, size_of_val(&call), &raw mut call) > 0);
            (call.op == libc::PTRACE_SYSCALL_INFO_ENTRY).then_some(call.u.entry)?
        };
        let is_folder =
            || std::path::Path::new(&format!("/proc/{}/fd/{}", self.pid, call.args[0])).is_dir();
        Some(match call.nr as libc::c_long {
            libc::SYS_openat if call.args[2] as i32 & libc::O_CREAT != 0 => Step::Create,
            libc::SYS_write if call.args[0] > 2 => Step::Write,
            libc::SYS_fsync if is_folder() => Step::SyncFolder,
            libc::SYS_fsync => Step::SyncFile,
            libc::SYS_renameat | libc::SYS_renameat2 => Step::Rename,
            libc::SYS_linkat => Step::Link,
            libc::SYS_unlinkat => Step::Unlink,
            #[cfg(any(target_arch = "x86_64", target_arch = "x86"))]
            libc::SYS_rename => Step::Rename,
            #[cfg(any(target_arch = "x86_64", target_arch = "x86"))]
            libc::SYS_unlink => Step::Unlink,
            _ => return None,
        })
    }
}
