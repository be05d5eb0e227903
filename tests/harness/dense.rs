//! The promises of the dense mode.

use bzip2_sys::{BZ_OK, BZ_STREAM_END};

use super::api::Library;
use super::bits::Bits;
use super::block::{BLOCK_MAGIC, END_MAGIC, GROUP};
use super::compare::{Evidence, assert_same};
use super::stock;

pub const QBZ2_DENSE: i32 = 256;
/// The longest code that stock writes.
const MAX_LENGTH: usize = 17;

struct Reader<'a> {
    packed: &'a [u8],
    bit: usize,
}

impl Reader<'_> {
    fn take(&mut self, width: usize) -> u64 {
        self.bit += width;
        Bits::peek(self.packed, self.bit - width, width).unwrap()
    }

    /// Reads a table, which must be complete and within the limit. Gives the number of codes of each
    /// length, and the length of end-of-block's, which is the last of that length.
    fn table(&mut self, alphabet: usize) -> ([u64; MAX_LENGTH + 1], usize) {
        let (mut counts, mut length) = ([0; MAX_LENGTH + 1], self.take(5) as usize);
        for _ in 0..alphabet {
            while self.take(1) == 1 {
                length = if self.take(1) == 0 { length + 1 } else { length - 1 };
            }
            assert!((1..=MAX_LENGTH).contains(&length), "a code of {length} bits");
            counts[length] += 1;
        }
        let space = counts.iter().fold(0, |space, count| 2 * space + count);
        assert_eq!(space, 1 << MAX_LENGTH, "an incomplete code");
        (counts, length)
    }

    /// Reads a code, and says whether it is end-of-block's.
    fn code(&mut self, (counts, last_length): &([u64; MAX_LENGTH + 1], usize)) -> bool {
        let mut rank = 0;
        for (length, &count) in counts.iter().enumerate().skip(1) {
            rank = 2 * rank + self.take(1);
            if rank < count {
                return (length, rank) == (*last_length, count - 1);
            }
            rank -= count;
        }
        unreachable!("the code is complete")
    }

    fn block(&mut self) {
        let (_crc, randomised, _origin) = (self.take(32), self.take(1), self.take(24));
        assert_eq!(randomised, 0);
        let rows = self.take(16).count_ones();
        let used: u32 = (0..rows).map(|_| self.take(16).count_ones()).sum();
        let (tables, groups) = (self.take(3) as usize, self.take(15));
        let mut order: Vec<_> = (0..tables).collect();
        let mut selectors = vec![];
        for _ in 0..groups {
            let place = (0..).take_while(|_| self.take(1) == 1).count();
            order[..=place].rotate_right(1);
            selectors.push(order[0]);
        }
        let tables: Vec<_> = (0..tables).map(|_| self.table(used as usize + 2)).collect();
        let ends_block = |&table: &usize| (0..GROUP).any(|_| self.code(&tables[table]));
        let last = selectors.iter().position(ends_block);
        assert_eq!(last, Some(selectors.len() - 1), "surplus selectors");
    }
}

/// Checks that a stream takes none of the format's liberties, and gives the number of its blocks.
pub fn check_plain_form(packed: &[u8]) -> usize {
    let mut reader = Reader { packed, bit: 32 };
    let mut blocks = 0;
    loop {
        match reader.take(48) {
            BLOCK_MAGIC => reader.block(),
            END_MAGIC => return blocks,
            magic => panic!("{magic:#x} is no magic"),
        }
        blocks += 1;
    }
}

/// Gives the stream that every library writes with each of the thread counts. It fits where the
/// normal one does, and stock decodes it.
pub fn compress(libraries: &[Library], data: &[u8], level: i32, threads: &[i32]) -> Vec<u8> {
    let _evidence = Evidence::new(data, (level, threads.to_vec()));
    let normal = stock::compress(data, level);
    let mut first = None;
    for library in libraries {
        for &threads in threads {
            let ours = library.compress_all(data, normal.len(), level + QBZ2_DENSE, threads);
            assert_eq!(ours.code, BZ_OK, "{}: larger than the normal stream", library.name);
            assert_same(library.name, &ours.output, first.get_or_insert(ours.output.clone()));
        }
    }
    let packed = first.unwrap();
    assert_eq!(packed[..4], normal[..4]);
    let verdict = stock::decompress(&packed);
    assert_eq!((verdict.code, verdict.taken), (BZ_STREAM_END, packed.len()));
    assert_same("stock", &verdict.output, data);
    check_plain_form(&packed);
    packed
}
