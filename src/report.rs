//! The lines that the library writes on standard error: stock's progress lines, at verbosity 2 and
//! above, and the message for a panic.

use crate::system::{File, Standard, standard_stream};
use core::ffi::c_int;
use quickbz2_core::{Event, Observer};

/// One line of text, formatted by hand. `fprintf` would take 8 kB of a stack that may have only 16
/// kB.
struct Line {
    bytes: [u8; 128],
    len: usize,
}

impl Line {
    fn print(parts: &[Part]) {
        let mut line = Self { bytes: [0; 128], len: 0 };
        for part in parts {
            match *part {
                Part::Text(text) => text.iter().for_each(|&byte| line.push(byte)),
                Part::Decimal(number) => {
                    let digits = (0..=number.checked_ilog10().unwrap_or(0)).rev();
                    digits.for_each(|place| line.push_digit(number / 10u32.pow(place) % 10));
                }
                Part::Crc(crc) => {
                    b"0x".iter().for_each(|&byte| line.push(byte));
                    (0..8).rev().for_each(|place| line.push_digit(crc >> (4 * place) & 15));
                }
            }
        }
        // SAFETY: standard error is null or open.
        let stderr = unsafe { File::new(standard_stream(Standard::Error)) };
        if let (Some(stderr), Some(text)) = (stderr, line.bytes.get(..line.len)) {
            stderr.write(text);
        }
    }

    fn push(&mut self, byte: u8) {
        if let Some(place) = self.bytes.get_mut(self.len) {
            *place = byte;
            self.len += 1;
        }
    }

    fn push_digit(&mut self, digit: u32) {
        self.push(b"0123456789abcdef"[digit as usize % 16]);
    }
}

enum Part<'a> {
    Text(&'a [u8]),
    Decimal(u32),
    Crc(u32),
}
use Part::{Crc, Decimal, Text};

#[cfg(all(panic = "abort", not(fuzzing), not(test)))]
pub fn internal_error(place: Option<&core::panic::Location>) {
    let (file, line) = place.map_or(("an unknown file", 0), |place| (place.file(), place.line()));
    Line::print(&[Text(b"quickbz2: internal error at ")]);
    Line::print(&[Text(file.as_bytes())]);
    Line::print(&[Text(b":"), Decimal(line), Text(b"; this is a bug in the library\n")]);
}

fn print_blocks(event: Event) {
    match event {
        Event::EncodingBlock { number, crc, stream_crc, len } => Line::print(&[
            Text(b"    block "),
            Decimal(number),
            Text(b": crc = "),
            Crc(crc),
            Text(b", combined CRC = "),
            Crc(stream_crc),
            Text(b", size = "),
            Decimal(len as u32),
            Text(b"\n"),
        ]),
        Event::EncodedStream { crc } => {
            Line::print(&[Text(b"    final combined CRC = "), Crc(crc), Text(b"\n   ")]);
        }
        Event::ReadingBlock { number } => {
            Line::print(&[Text(b"\n    ["), Decimal(number), Text(b": huff+mtf ")]);
        }
        Event::InvertingBlock => Line::print(&[Text(b"rt+rld")]),
        Event::DecodedBlock { .. } => Line::print(&[Text(b"]")]),
        Event::DecodedStream { .. } => {}
    }
}

fn print_blocks_and_crcs(event: Event) {
    match event {
        Event::DecodedBlock { stored_crc, crc } => {
            Line::print(&[Text(b" {"), Crc(stored_crc), Text(b", "), Crc(crc), Text(b"}]")]);
        }
        Event::DecodedStream { stored_crc, crc } => Line::print(&[
            Text(b"\n    combined CRCs: stored = "),
            Crc(stored_crc),
            Text(b", computed = "),
            Crc(crc),
        ]),
        _ => print_blocks(event),
    }
}

/// The codec's event callback that prints stock's progress lines for this verbosity.
pub fn observer(verbosity: c_int) -> Observer {
    Observer(match verbosity {
        ..2 => None,
        2 => Some(print_blocks),
        _ => Some(print_blocks_and_crcs),
    })
}
