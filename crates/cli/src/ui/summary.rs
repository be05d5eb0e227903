//! The line that `-v` shows for each file, in stock's form.

use std::path::Path;

use crate::args::options::Mode;

/// Names are padded to `name_width`, so that the figures line up.
pub fn line(name: &Path, name_width: usize, mode: Mode, bytes_in: u64, bytes_out: u64) -> String {
    let ratio = bytes_out as f64 / bytes_in as f64;
    let summary = match mode {
        Mode::Compress if bytes_in == 0 => " no data compressed.".into(),
        Mode::Compress => format!(
            "{:6.3}:1, {:6.3} bits/byte, {:5.2}% saved, {bytes_in} in, {bytes_out} out.",
            bytes_in as f64 / bytes_out as f64,
            8.0 * ratio,
            100.0 * (1.0 - ratio),
        ),
        Mode::Test | Mode::List => "ok".into(),
        _ => "done".into(),
    };
    let padding = " ".repeat(name_width - name.as_os_str().len());
    format!("  {}: {padding}{summary}", name.display())
}
