//! What `-vv` shows: a line for each block and each stream.

use quickbz2::pipeline::{Decoded, Encoded};

use crate::ui::report::write_line;

#[derive(Default)]
pub struct Trace {
    blocks: u64,
    stream_crc: u32,
}

impl Trace {
    pub fn encoded(&mut self, item: &Encoded) {
        write_line(match item {
            Encoded::Block(block) => {
                (self.blocks, self.stream_crc) =
                    (self.blocks + 1, self.stream_crc.rotate_left(1) ^ block.crc);
                format!(
                    "    block {}: crc = {:#010x}, combined CRC = {:#010x}, size = {}",
                    self.blocks, block.crc, self.stream_crc, block.text_len
                )
            }
            Encoded::End { crc, .. } => format!("    final combined CRC = {crc:#010x}"),
        });
    }

    pub fn decoded(&mut self, item: &Decoded) {
        let (what, stored, computed) = match *item {
            Decoded::Block(ref block) | Decoded::DamagedBlock(ref block) => {
                ("block", block.stored_crc(), block.crc())
            }
            Decoded::StreamEnd { stored_crc, crc, .. } => ("stream", stored_crc, Some(crc)),
            _ => return,
        };
        if let Some(crc) = computed {
            write_line(format_args!(
                "    {what}: stored CRC = {stored:#010x}, computed = {crc:#010x}"
            ));
        }
    }
}
