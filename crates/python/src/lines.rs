//! Lines in the layout of an Arrow string array.

use pyo3::exceptions::{PyMemoryError, PyOverflowError};
use pyo3::prelude::*;

/// Gives the lines of `text` without their ends, as 32-bit offsets and the joined bytes. As in
/// Spark's text reader, a line ends with LF, CR or both.
#[pyfunction]
pub fn split_lines(text: &[u8]) -> PyResult<(Vec<u8>, Vec<u8>)> {
    i32::try_from(text.len()).map_err(|_| PyOverflowError::new_err("a line is over 2 GB long"))?;
    let (mut offsets, mut joined) = (0i32.to_ne_bytes().to_vec(), Vec::new());
    joined.try_reserve_exact(text.len()).map_err(|_| PyMemoryError::new_err(()))?;
    let mut rest = text;
    while !rest.is_empty() {
        let (line, end) = rest.split_at(memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len()));
        joined.extend_from_slice(line);
        offsets.extend_from_slice(&(joined.len() as i32).to_ne_bytes());
        rest = end.strip_prefix(b"\r\n").or(end.get(1..)).unwrap_or_default();
    }
    Ok((offsets, joined))
}
