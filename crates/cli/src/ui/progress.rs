//! The progress bar. There is one for the whole run, and it appears after the first second.
//! A thread of its own draws it, since the main thread can wait long for a block or a pipe.
//! The usual crate for bars needs libm, whose loading adds a tenth to a run on a small file.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use console::Term;

use crate::args::options::ProgramOptions;
use crate::system::{self, threads};

const DELAY: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(100);
const NAME_COLUMNS: usize = 20;

/// The bar's state, which the drawing thread shares. It holds `None` when no bar is wanted.
#[derive(Default)]
pub struct Progress(Arc<Mutex<Option<Meter>>>);

fn lock(meter: &Mutex<Option<Meter>>) -> MutexGuard<'_, Option<Meter>> {
    meter.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Meter {
    began: Instant,
    /// The input bytes of the files that are done.
    done: u64,
    /// The current file's length, if it is known, and how much of it is done.
    current_len: Option<u64>,
    position: u64,
    name: String,
    /// The files still to come, last first.
    waiting: Vec<PathBuf>,
    /// The length of all inputs together. It is worked out only when a bar is first drawn.
    total: Option<u64>,
    feeds_a_pipe: bool,
    /// Whether the bar is on the screen.
    is_shown: bool,
}

impl Progress {
    pub fn start(&self, options: &ProgramOptions) {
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
            is_shown: false,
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

    /// Moves on to the file `name`. Call it for each file in turn, also for one that will be
    /// refused.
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

    /// Records that `position` bytes of the current file's input are done.
    pub fn advance(&self, position: u64) {
        if let Some(meter) = &mut *lock(&self.0) {
            meter.position = position;
        }
    }

    /// Takes the bar off the screen while `write` runs. The next redrawing brings it back.
    pub fn make_way(&self, write: impl FnOnce()) {
        let mut meter = lock(&self.0);
        meter.iter_mut().for_each(Meter::clear);
        write();
    }
}

impl Drop for Progress {
    /// Clears the bar, and makes the drawing thread end.
    fn drop(&mut self) {
        lock(&self.0).take().iter_mut().for_each(Meter::clear);
    }
}

fn regular_len(metadata: io::Result<fs::Metadata>) -> Option<u64> {
    metadata.ok().filter(fs::Metadata::is_file).map(|metadata| metadata.len())
}

impl Meter {
    fn draw(&mut self) {
        // No bar is drawn while we run in the background or feed a pager, since the screen then
        // belongs to another program. Nor is one drawn before the first byte from a pipe, since the
        // program that feeds us may be asking for a password.
        let is_unfed = self.current_len.is_none() && self.position == 0;
        if is_unfed || system::is_in_background() || self.feeds_a_pipe && system::is_terminal_raw()
        {
            return;
        }
        if let (None, Some(len)) = (self.total, self.current_len) {
            let waiting = self.waiting.iter().filter_map(|path| regular_len(fs::metadata(path)));
            self.total = Some(self.done + len + waiting.sum::<u64>());
        }
        let terminal = Term::buffered_stderr();
        // Some terminals begin a new line as soon as the last column is written.
        let columns = usize::from(terminal.size().1).saturating_sub(1);
        let line = fitted(&self.line(columns), columns);
        _ = terminal.write_str(&format!("\r{line}")).and_then(|()| terminal.flush());
        self.is_shown = true;
    }

    fn line(&self, columns: usize) -> String {
        let name = fitted(&self.name.replace(char::is_control, "?"), NAME_COLUMNS);
        // The speed is the mean since the start. Output comes a block at a time, so a recent speed
        // would jump about.
        let position = (self.done + self.position) as f64;
        let speed = position / self.began.elapsed().as_secs_f64();
        let mut figures = format!("{:.1} MB/s", speed / 1e6);
        let Some(total) = self.total.map(|total| (total as f64).max(position).max(1.0)) else {
            return format!("{name} {:.1} MB  {figures}", position / 1e6);
        };
        if position > 0.0 {
            let left = ((total - position) / speed + 0.5) as u64;
            figures += &format!(", {}:{:02} left", left / 60, left % 60);
        }
        let figures = format!("] {:3}%  {figures}", (100.0 * position / total) as u32);
        let len = columns.saturating_sub(NAME_COLUMNS + " [".len() + figures.len());
        let bar = "=".repeat((len as f64 * position / total) as usize) + ">";
        format!("{name} [{}{figures}", fitted(&bar, len))
    }

    fn clear(&mut self) {
        if std::mem::take(&mut self.is_shown) {
            _ = Term::stderr().clear_line();
        }
    }
}

/// Cuts or pads `text` to at most so many columns. A line that wrapped could not be drawn over, so
/// every character beyond ASCII counts as a wide one.
fn fitted(text: &str, mut columns: usize) -> String {
    let mut fits = |&character: &char| {
        let left = columns.checked_sub(if character.is_ascii() { 1 } else { 2 });
        left.map(|left| columns = left).is_some()
    };
    let kept: String = text.chars().take_while(&mut fits).collect();
    kept + &" ".repeat(columns)
}
