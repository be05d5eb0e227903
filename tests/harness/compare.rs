//! Comparisons whose failures say where to look.

use std::fmt::Debug;
use std::{env, fs, thread};

use super::bits::Bits;
use super::block::{BLOCK_MAGIC, ORIGIN_BITS, crc, shorten_runs};
use super::stock;

/// If the thread panics while this lives, prints the settings and saves the input.
pub struct Evidence<'a, Settings: Debug> {
    input: &'a [u8],
    settings: Settings,
}

impl<'a, Settings: Debug> Evidence<'a, Settings> {
    pub fn new(input: &'a [u8], settings: Settings) -> Self {
        Self { input, settings }
    }
}

impl<Settings: Debug> Drop for Evidence<'_, Settings> {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("settings: {:?}", self.settings);
            let path = env::temp_dir().join(format!("quickbz2-input-{:08x}", crc(self.input)));
            if fs::write(&path, self.input).is_ok() {
                eprintln!("input: {} bytes, saved as {}", self.input.len(), path.display());
            }
        }
    }
}

pub fn difference(ours: &[u8], stock: &[u8]) -> String {
    let same = ours.iter().zip(stock).take_while(|(ours, stock)| ours == stock).count();
    let [ours, stock] = [ours, stock].map(|bytes| {
        format!("{} bytes, then {:02x?}", bytes.len(), &bytes[same..bytes.len().min(same + 12)])
    });
    format!("the outputs agree up to byte {same}: ours has {ours}; stock's has {stock}")
}

#[track_caller]
pub fn assert_same(name: &str, ours: &[u8], stock: &[u8]) {
    assert!(ours == stock, "{name}: {}", difference(ours, stock));
}

#[track_caller]
pub fn assert_same_compressed(name: &str, ours: &[u8], stock: &[u8]) {
    assert!(excused_blocks(ours, stock).is_some(), "{name}: {}", difference(ours, stock));
}

/// Counts the blocks that differ as the one exception to identical output allows: in the origin of
/// a large, exactly periodic block with a long period. `None` if anything else differs.
pub fn excused_blocks(ours: &[u8], stock: &[u8]) -> Option<usize> {
    if ours.len() != stock.len() {
        return None;
    }
    let mut blocks = 0;
    let mut excused = 0..0;
    for byte in (0..ours.len()).filter(|&byte| ours[byte] != stock[byte]) {
        let changed = ours[byte] ^ stock[byte];
        for bit in (8 * byte..8 * byte + 8).filter(|bit| changed << (bit % 8) & 0x80 != 0) {
            if excused.contains(&bit) {
                continue;
            }
            let mut starts = ORIGIN_BITS.filter_map(|offset| bit.checked_sub(offset));
            let start = starts.find(|&start| Bits::peek(stock, start, 48) == Some(BLOCK_MAGIC))?;
            let output = stock::block_output(stock, start);
            if !has_free_origin(&shorten_runs(&output))
                || stock::block_output(ours, start) != output
            {
                return None;
            }
            blocks += 1;
            excused = start + ORIGIN_BITS.start..start + ORIGIN_BITS.end;
        }
    }
    Some(blocks)
}

fn has_free_origin(block: &[u8]) -> bool {
    let len = block.len();
    let is_period =
        |&period: &usize| len.is_multiple_of(period) && block[period..] == block[..len - period];
    len >= 10_000 && (1..len).find(is_period).is_some_and(|period| period > 200)
}
