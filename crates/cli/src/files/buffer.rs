//! The buffer that input is read into.

/// Large enough that system calls are few, and small enough to stay in the cache.
pub const BUFFER_LEN: usize = 256 << 10;

/// Room for input, which lasts for the whole run.
pub struct Buffer(Vec<u8>);

impl Buffer {
    const CACHE_LINE: usize = 64;

    pub fn new(len: usize) -> Self {
        Self(vec![0; len + Self::CACHE_LINE])
    }

    /// On Zen 3 a `read` takes five times as long unless its room begins on a cache line.
    pub fn bytes(&mut self) -> &mut [u8] {
        let start = self.0.as_ptr().addr().wrapping_neg() % Self::CACHE_LINE;
        let len = self.0.len() - Self::CACHE_LINE;
        &mut self.0[start..][..len]
    }
}
