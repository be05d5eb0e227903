//! A worker's output, for a caller that can use it where it lies.

use super::results::Results;
use core::mem::replace;
use core::ops::Range;

/// Part of a job's results. The decoder waits for as long as it lives.
pub struct Loan<'a> {
    pub(super) results: &'a mut Results,
    pub(super) range: Range<usize>,
}

/// Output with the memory that holds it, so the decoder can go on.
pub struct Parcel {
    results: Results,
    range: Range<usize>,
}

impl Loan<'_> {
    pub fn bytes(&self) -> &[u8] {
        &self.results.bytes()[self.range.clone()]
    }

    /// Takes the job's memory, and leaves it that of `spent`, or else new memory. It gives nothing
    /// if the job has results that are yet to be delivered, or if memory is refused.
    pub fn trade(&mut self, spent: &mut Option<Parcel>) -> Option<Parcel> {
        if self.range.end < self.results.bytes().len() {
            return None;
        }
        let capacity = self.results.capacity();
        let mut other = match spent.take().filter(|spent| spent.results.capacity() == capacity) {
            Some(spent) => spent.results,
            None => Results::new(capacity).ok()?,
        };
        other.clear();
        let range = replace(&mut self.range, 0..0);
        Some(Parcel { results: replace(self.results, other), range })
    }
}

impl Parcel {
    pub fn bytes(&self) -> &[u8] {
        &self.results.bytes()[self.range.clone()]
    }
}
