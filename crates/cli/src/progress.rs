//! The progress bar. There is one for the whole run, and it appears after the first second.
//! A thread of its own draws it, since the main thread can wait long for a block or a pipe.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::options::Options;
use crate::{system, threads};

const DELAY: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(100);

/// Holds nothing when no bar is wanted.
#[derive(Default)]
pub struct Progress(Arc<Mutex<Option<Meter>>>);

fn lock(meter: &Mutex<Option<Meter>>) -> MutexGuard<'_, Option<Meter>> {
    meter.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Meter {
    began: Instant,
    /// The input bytes of the files that are done, and of the current one if its size is known.
    done: u64,
    current_len: Option<u64>,
    position: u64,
    name: String,
    /// The files still to come, last first, and their size, which is only sought for a bar.
    waiting: Vec<PathBuf>,
    total: Option<u64>,
    feeds_a_pipe: bool,
    bar: Option<ProgressBar>,
}

impl Progress {
    pub fn start(&self, options: &Options) {
        let writes_stdout = options.writes_stdout();
        let wanted = !options.quiet
            && options.verbosity < 2
            && io::stderr().is_terminal()
            && !(writes_stdout && io::stdout().is_terminal())
            && !(options.files.is_empty() && io::stdin().is_terminal())
            && env::var_os("TERM").is_none_or(|name| name != "dumb");
        if !wanted {
            return;
        }
        *lock(&self.0) = Some(Meter {
            began: Instant::now(),
            done: 0,
            current_len: None,
            position: 0,
            name: String::new(),
            waiting: options.files.iter().rev().cloned().collect(),
            total: None,
            feeds_a_pipe: writes_stdout && !system::is_regular_file(&system::stdout()),
            bar: None,
        });
        let meter = Arc::clone(&self.0);
        // If no thread can be had, the work goes on without a bar.
        threads::spawn(move || {
            thread::sleep(DELAY);
            while lock(&meter).as_mut().map(Meter::draw).is_some() {
                thread::sleep(REDRAW);
            }
        });
    }

    /// Call it for each file in turn, also for one that will be refused.
    pub fn next_file(&self, name: &Path) {
        if let Some(meter) = &mut *lock(&self.0) {
            meter.done += meter.current_len.unwrap_or(meter.position);
            meter.position = 0;
            meter.name = name.file_name().unwrap_or_default().to_string_lossy().into();
            meter.current_len = match meter.waiting.pop() {
                Some(path) => regular_len(fs::metadata(path)),
                None => regular_len(system::stdin().metadata())
                    .filter(|_| system::is_regular_file(&system::stdin())),
            };
        }
    }

    /// `position` counts the current file's input.
    pub fn advance(&self, position: u64) {
        if let Some(meter) = &mut *lock(&self.0) {
            meter.position = position;
        }
    }

    /// Takes the bar off the screen while `write` runs.
    pub fn make_way(&self, write: impl FnOnce()) {
        match lock(&self.0).as_ref().and_then(|meter| meter.bar.as_ref()) {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}

impl Drop for Progress {
    /// Clears the bar, and ends the thread.
    fn drop(&mut self) {
        *lock(&self.0) = None;
    }
}

fn regular_len(metadata: io::Result<fs::Metadata>) -> Option<u64> {
    metadata.ok().filter(fs::Metadata::is_file).map(|metadata| metadata.len())
}

impl Meter {
    fn draw(&mut self) {
        // The screen is another's while we run in the background, or feed a pager. And until its
        // first byte, the program that feeds us may be asking for a password.
        let is_unfed = self.current_len.is_none() && self.position == 0;
        if is_unfed || system::is_in_background() || self.feeds_a_pipe && system::is_terminal_raw()
        {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let waiting = self.waiting.iter().filter_map(|path| regular_len(fs::metadata(path)));
            self.total = self.current_len.map(|len| self.done + len + waiting.sum::<u64>());
            new_bar(self.total)
        });
        // The mean since the start: output comes a block at a time, so recent speed is jumpy.
        let position = self.done + self.position;
        let speed = position as f64 / self.began.elapsed().as_secs_f64();
        let mut figures = format!("{:.1} MB/s", speed / 1e6);
        if let Some(total) = self.total.filter(|_| position > 0) {
            let left = (total.saturating_sub(position) as f64 / speed).ceil() as u64;
            figures += &format!(", {}:{:02} left", left / 60, left % 60);
        }
        bar.update(|state| state.set_pos(position));
        bar.set_prefix(self.name.replace(char::is_control, "?"));
        bar.set_message(figures);
    }
}

fn new_bar(total: Option<u64>) -> ProgressBar {
    let template = match total {
        Some(_) => "{prefix:20!} [{wide_bar}] {percent:>3}%  {msg}",
        None => "{prefix:20!} {decimal_bytes}  {msg}",
    };
    let style = ProgressStyle::with_template(template).expect("the template is well-formed");
    let target = ProgressDrawTarget::term_like(Box::new(console::Term::buffered_stderr()));
    ProgressBar::with_draw_target(total, target)
        .with_style(style.progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear)
}
