//! A text of a few bytes is sorted by insertion, in less time than the other steps take to go
//! through their 256 buckets.

use super::ring::{Alphabet, MARGIN, Ring};
use crate::simd::window;

/// The longest text whose rotations fit a key.
pub const MAX_LEN: usize = 32;

/// Replaces a text that is no repeat of a shorter word by its last column, and gives the origin.
#[inline(never)]
pub fn transform(padded: &mut [u8], len: usize) -> usize {
    let ring = Ring::new(padded, len, Alphabet::Bytes);
    let key = |start: u8| {
        [0, 16].map(|at| u128::from_be_bytes(*window(ring.bytes(), usize::from(start) + at)))
    };
    let mut order = [0; MAX_LEN];
    for start in 1..len as u8 {
        let (own, mut row) = (key(start), usize::from(start));
        while row > 0 && own < key(order[row - 1]) {
            order[row] = order[row - 1];
            row -= 1;
        }
        order[row] = start;
    }
    let column = order.map(|start| ring.before()[usize::from(start)]);
    padded[MARGIN..][..len].copy_from_slice(&column[..len]);
    order.iter().take_while(|&&start| start != 0).count()
}
