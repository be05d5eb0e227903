//! How many worker threads a stream may have.

use core::ffi::CStr;

#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Threads(usize);

impl Threads {
    /// The calling thread does all the work.
    pub const ONE: Self = Self(1);
    pub const MAX: usize = 256;

    /// 0 means the CPUs that this thread may run on.
    pub fn new(count: usize) -> Self {
        Self(if count == 0 { usable_cpus() } else { count }.clamp(1, Self::MAX))
    }

    pub fn from_environment() -> Self {
        // SAFETY: the name is a C string. The value, if any, is one too, and is used at once.
        unsafe {
            let value = libc::getenv(c"QUICKBZ2_THREADS".as_ptr());
            if value.is_null() || is_privileged() {
                Self::ONE
            } else {
                Self::parse(CStr::from_ptr(value).to_bytes())
            }
        }
    }

    fn parse(text: &[u8]) -> Self {
        let text = text.trim_ascii();
        if text.eq_ignore_ascii_case(b"auto") {
            Self::new(0)
        } else if !text.is_empty() && text.iter().all(u8::is_ascii_digit) {
            Self::new(
                text.iter()
                    .fold(0, |count, digit| Self::MAX.min(10 * count + usize::from(digit - b'0'))),
            )
        } else {
            Self::ONE
        }
    }

    pub fn get(self) -> usize {
        self.0
    }
}

/// Set-uid, set-gid, or given capabilities.
fn is_privileged() -> bool {
    // SAFETY: `getauxval` has no preconditions.
    unsafe { libc::getauxval(libc::AT_SECURE) != 0 }
}

fn usable_cpus() -> usize {
    let mut mask = [0 as libc::c_ulong; 128];
    // SAFETY: the call writes no more than the size that it is given.
    unsafe { libc::sched_getaffinity(0, size_of_val(&mask), mask.as_mut_ptr().cast()) };
    mask.iter().map(|word| word.count_ones() as usize).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_people_type() {
        let all = usable_cpus().min(Threads::MAX);
        let sensible = [
            ("4", 4),
            (" 08\r\n", 8),
            ("0", all),
            ("auto", all),
            ("AUTO", all),
            ("99999999999999999999999", 256),
        ];
        let senseless =
            ["", " ", "-2", "+2", "2x", "2.0", "0x4", "4 4", "many"].map(|text| (text, 1));
        for (text, count) in sensible.into_iter().chain(senseless) {
            assert_eq!(Threads::parse(text.as_bytes()).get(), count, "{text:?}");
        }
    }
}
