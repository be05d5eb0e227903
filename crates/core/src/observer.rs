//! Where a stream reports its progress. The events are those that stock prints when it is verbose.

#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// A block is about to be coded. `len` counts its bytes after RLE1.
    EncodingBlock {
        number: u32,
        crc: u32,
        stream_crc: u32,
        len: usize,
    },
    EncodedStream {
        crc: u32,
    },
    /// A block's magic is read, and its Huffman codes come next.
    ReadingBlock {
        number: u32,
    },
    /// The codes are read, and the inverse BWT comes next.
    InvertingBlock,
    DecodedBlock {
        stored_crc: u32,
        crc: u32,
    },
    DecodedStream {
        stored_crc: u32,
        crc: u32,
    },
}

/// A function that is told of each event, on the calling thread only and in the stream's order.
#[derive(Clone, Copy, Default)]
pub struct Observer(pub Option<fn(Event)>);

impl Observer {
    #[inline]
    pub(crate) fn note(self, event: Event) {
        if let Some(observe) = self.0 {
            observe(event);
        }
    }
}
