//! Byte counts and ranges as people type them.

use std::ops::Range;

/// Reads a number of bytes. As with `head -c`, the suffixes `k`, `M`, `G` and `T` are powers of
/// 1,024, as are `KiB` and so on, while `kB`, `MB` and so on are powers of 1,000.
fn parse_size(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_lowercase();
    let unit = text.trim_start_matches(|letter: char| letter.is_ascii_digit());
    let number: u64 = text[..text.len() - unit.len()].parse().ok()?;
    let mut letters = unit.trim_start().chars();
    let Some(prefix) = letters.next() else { return Some(number) };
    let base: u64 = match letters.as_str() {
        "" | "ib" => 1024,
        "b" => 1000,
        _ => return None,
    };
    number.checked_mul(base.pow("kmgt".find(prefix)? as u32 + 1))
}

/// Reads `START:LENGTH`, or `START:`, which runs to the end.
pub fn parse_range(text: &str) -> Option<Range<u64>> {
    let (start, len) = text.split_once(':')?;
    let start = parse_size(start)?;
    let len = if len.trim().is_empty() { u64::MAX } else { parse_size(len)? };
    Some(start..start.saturating_add(len))
}
