//! Huffman code lengths: the frequencies 5 1 1 2 give the lengths 1 3 3 2. Ties are broken as stock
//! breaks them, by the moves of a binary heap, so the heap stays; its sinking has no branch.

use crate::format::MAX_SYMBOLS;
use crate::memory::plain_struct;
use core::hint::select_unpredictable;

/// Stock's limit. The format allows 20.
pub const MAX_LENGTH: u8 = 17;

/// From the top: weight, 8 bits of height, 16 bits of node number. The number is not compared.
type Node = u64;
const WEIGHT_SHIFT: u32 = 24;
const HEIGHT_SHIFT: u32 = 16;
const NUMBER: u64 = 0xFFFF;
const HEIGHT: u64 = 0xFF << HEIGHT_SHIFT;

#[inline(always)]
fn lighter(a: Node, b: Node) -> bool {
    a | NUMBER < b
}

/// The root is `nodes[1]`. Place 0 is lighter than any node, and those past `len` are heavier.
struct NodeHeap<'a> {
    nodes: &'a mut [Node; MAX_SYMBOLS + 2],
    len: usize,
}

impl NodeHeap<'_> {
    #[inline(always)]
    fn rise(&mut self, mut place: usize, node: Node, passes: impl Fn(Node) -> bool) {
        while passes(self.nodes[place / 2]) {
            self.nodes[place] = self.nodes[place / 2];
            place /= 2;
        }
        self.nodes[place] = node;
    }

    #[inline(always)]
    fn push(&mut self, node: Node) {
        self.len += 1;
        self.rise(self.len, node, |parent| lighter(node, parent));
    }

    /// The last node would sink from the root until strictly below its lesser child. It gets to the
    /// same place with fewer branches if the hole goes to the bottom, and it rises from there.
    #[inline(always)]
    fn pop(&mut self) -> Node {
        let root = self.nodes[1];
        let last = core::mem::replace(&mut self.nodes[self.len], Node::MAX);
        self.len -= 1;
        if self.len > 0 {
            let mut hole = 1;
            while 2 * hole <= self.len {
                let (left, right) = (self.nodes[2 * hole], self.nodes[2 * hole + 1]);
                self.nodes[hole] = select_unpredictable(lighter(right, left), right, left);
                hole = 2 * hole + usize::from(lighter(right, left));
            }
            self.rise(hole, last, |parent| lighter(last, parent));
        }
        root
    }
}

plain_struct! {
    pub struct TreeScratch {
        nodes: [Node; MAX_SYMBOLS + 2],
        /// By node number: the leaves, then the inner nodes as they are made.
        parents: [u16; 2 * MAX_SYMBOLS],
        depths: [u16; 2 * MAX_SYMBOLS],
    }
}

/// `lengths` has at least two entries. As in stock, weights are halved until no code is too long.
#[inline(never)]
pub fn code_lengths(frequencies: &[u32], lengths: &mut [u8], scratch: &mut TreeScratch) {
    let TreeScratch { nodes, parents, depths } = scratch;
    nodes[0] = 0;
    nodes[1..lengths.len() + 2].fill(Node::MAX);
    let mut heap = NodeHeap { nodes, len: 0 };
    let root = 2 * lengths.len() - 2;
    for halvings in 0.. {
        for (number, &frequency) in (0..).zip(&frequencies[..lengths.len()]) {
            let weight = (0..halvings).fold(frequency.max(1), |weight, _| 1 + weight / 2);
            heap.push(u64::from(weight) << WEIGHT_SHIFT | number);
        }
        for number in lengths.len()..=root {
            let (a, b) = (heap.pop(), heap.pop());
            parents[(a & NUMBER) as usize] = number as u16;
            parents[(b & NUMBER) as usize] = number as u16;
            let height = (a & HEIGHT).max(b & HEIGHT) + (1 << HEIGHT_SHIFT);
            heap.push(
                ((a >> WEIGHT_SHIFT) + (b >> WEIGHT_SHIFT)) << WEIGHT_SHIFT
                    | height
                    | number as u64,
            );
        }
        if (heap.pop() >> HEIGHT_SHIFT) as u8 <= MAX_LENGTH {
            break;
        }
    }
    depths[root] = 0;
    for node in (0..root).rev() {
        depths[node] = depths[usize::from(parents[node])] + 1;
    }
    lengths.iter_mut().zip(depths).for_each(|(length, depth)| *length = *depth as u8);
}
