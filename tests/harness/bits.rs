//! Strings of bits, most significant first, as the format stores them.

#[derive(Clone, Default)]
pub struct Bits {
    bytes: Vec<u8>,
    len: usize,
}

/// Reads fields apart by spaces: `0110` is those bits, and `15:300` or `16:0x8000` is a number of
/// that width.
pub fn bits(fields: &str) -> Bits {
    let mut bits = Bits::default();
    for field in fields.split_whitespace() {
        let (width, digits, radix) = match field.split_once(':') {
            None => (field.len(), field, 2),
            Some((width, number)) => match number.strip_prefix("0x") {
                Some(digits) => (width.parse().unwrap(), digits, 16),
                None => (width.parse().unwrap(), number, 10),
            },
        };
        bits.push(width, u64::from_str_radix(digits, radix).unwrap());
    }
    bits
}

impl Bits {
    pub fn number(width: usize, value: u64) -> Self {
        let mut bits = Self::default();
        bits.push(width, value);
        bits
    }

    pub fn of_bytes(bytes: &[u8]) -> Self {
        Self { bytes: bytes.to_vec(), len: 8 * bytes.len() }
    }

    /// The number at bit `start` of `bytes`, if all of it is there.
    pub fn peek(bytes: &[u8], start: usize, width: usize) -> Option<u64> {
        let append = |value, bit| value << 1 | u64::from(bit_at(bytes, bit));
        (start + width <= 8 * bytes.len()).then(|| (start..start + width).fold(0, append))
    }

    pub fn push(&mut self, mut width: usize, value: u64) {
        assert!(value >> width == 0, "{value} does not fit in {width} bits");
        while width > 0 {
            let free = 8 - self.len % 8;
            if free == 8 {
                self.bytes.push(0);
            }
            let moved = free.min(width);
            width -= moved;
            let piece = (value >> width) as u8 & (0xFF >> (8 - moved));
            self.bytes[self.len / 8] |= piece << (free - moved);
            self.len += moved;
        }
    }

    pub fn append(&mut self, other: &Self) {
        for (index, &byte) in other.bytes.iter().enumerate() {
            let width = (other.len - 8 * index).min(8);
            self.push(width, u64::from(byte) >> (8 - width));
        }
    }

    pub fn repeat(&self, times: usize) -> Self {
        std::iter::repeat_n(self, times).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = bool> {
        (0..self.len).map(|bit| bit_at(&self.bytes, bit))
    }

    pub fn count(&self) -> usize {
        self.len
    }

    /// Pads with zeros.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }
}

fn bit_at(bytes: &[u8], bit: usize) -> bool {
    bytes[bit / 8] << (bit % 8) & 0x80 != 0
}

pub fn flip(bytes: &mut [u8], bit: usize) {
    bytes[bit / 8] ^= 0x80 >> (bit % 8);
}

impl FromIterator<bool> for Bits {
    fn from_iter<I: IntoIterator<Item = bool>>(source: I) -> Self {
        let mut bits = Self::default();
        source.into_iter().for_each(|bit| bits.push(1, bit.into()));
        bits
    }
}

impl<'a> std::iter::Sum<&'a Self> for Bits {
    fn sum<I: Iterator<Item = &'a Self>>(parts: I) -> Self {
        let mut bits = Self::default();
        parts.for_each(|part| bits.append(part));
        bits
    }
}

impl std::ops::Add for Bits {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.append(&other);
        self
    }
}
