//! How many threads a caller can ask for.

#[cfg(target_os = "linux")]
pub mod cgroup;

/// A larger thread count is taken as this one.
pub const MAX_THREADS: usize = 256;

/// Reads a thread count as people type it. `auto` gives 0, which stands for every usable CPU. Any
/// other text that is not a string of digits gives `None`.
pub fn parse_threads(text: &[u8]) -> Option<usize> {
    let text = text.trim_ascii();
    if text.eq_ignore_ascii_case(b"auto") {
        return Some(0);
    }
    let append = |count: usize, digit: &u8| MAX_THREADS.min(10 * count + usize::from(digit - b'0'));
    (!text.is_empty() && text.iter().all(u8::is_ascii_digit)).then(|| text.iter().fold(0, append))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_counts_that_people_type() {
        let many = "99999999999999999999999";
        for (text, count) in [("4", 4), (" 08\n", 8), ("0", 0), ("AUTO", 0), (many, 256)] {
            assert_eq!(parse_threads(text.as_bytes()), Some(count), "{text:?}");
        }
        for text in ["", "-2", "+2", "2x", "2.0", "0x4", "4 4", "many"] {
            assert_eq!(parse_threads(text.as_bytes()), None, "{text:?}");
        }
    }
}
