//! `bzip2recover`: writes whatever lies between two magics as a stream of its own, in a file of
//! its own. As in stock, nothing is decoded, so `-t` must tell which of those files are valid.

use std::ffi::OsString;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use quickbz2::block::{self, Magic};

use crate::files::destination::Destination;
use crate::files::input::Input;
use crate::files::names;
use crate::files::stream::Sink;
use crate::ui::report::{Failure, Report, Status, refuse};

/// The fewest bits between two magics that count as a block. Stock takes anything shorter for a
/// trailer and the next header.
const MIN_BLOCK_BITS: u64 = 131;
/// A block is copied in pieces of this many bytes.
const PIECE_LEN: u64 = 256 << 10;

pub fn run(report: &Report, arguments: Vec<OsString>) -> Status {
    let [path] = &arguments[..] else {
        report.say("give one damaged .bz2 file; each of its blocks becomes a file rec*.bz2");
        return Status::Trouble;
    };
    let path = Path::new(path);
    split(report, path).map_or_else(
        |failure| {
            report.about(path, failure);
            Status::Trouble
        },
        |()| Status::Success,
    )
}

fn split(report: &Report, path: &Path) -> Result<(), Failure> {
    let input = &Input::new(path, File::open(path))?;
    let file = &*input.file;
    let blocks = find_blocks(file)?;
    if blocks.is_empty() {
        return refuse("no whole block was found");
    }
    for (number, bits) in (1..).zip(&blocks) {
        let name = names::recovered_block(path, number, blocks.len());
        let destination = Destination::create_from(input, &name, false)?;
        write_stream(file, bits.clone(), &mut Sink::new(Some(destination.file())))?;
        destination.close()?;
        destination.take_name()?;
        destination.keep();
        let (first, last, name) = (bits.start, bits.end - 1, name.display());
        report.line(format_args!("   block {number} runs from {first} to {last}: {name}"));
    }
    Ok(())
}

/// Finds each block's range of bits, from the end of its magic to the next magic.
fn find_blocks(file: &File) -> Result<Vec<Range<u64>>, Failure> {
    let mut blocks = Vec::new();
    let mut last: Option<(u64, Magic)> = None;
    for next in block::magics(file) {
        let next = next.map_err(Failure::of_read)?;
        let bits = last.map(|(bit, _)| bit + u64::from(Magic::BITS)..next.0);
        blocks.extend(bits.filter(|bits| bits.start + MIN_BLOCK_BITS <= bits.end));
        last = Some(next);
    }
    Ok(blocks)
}

fn write_stream(file: &File, bits: Range<u64>, sink: &mut Sink) -> Result<(), Failure> {
    sink.write(b"BZh9")?;
    sink.write(&Magic::Block.value().to_be_bytes()[2..])?;
    let mut bit = bits.start;
    while bits.end - bit >= 8 {
        let len = ((bits.end - bit) / 8).min(PIECE_LEN);
        sink.write(&bytes_at(file, bit, len as usize)?)?;
        bit += 8 * len;
    }

    // A block begins with its CRC, which is also the CRC of a stream that has no other block.
    let crc =
        bytes_at(file, bits.start, 4)?.into_iter().fold(0, |crc, byte| crc << 8 | u32::from(byte));
    let odd_bits = (bits.end - bit) as u32;
    let odd = u32::from(bytes_at(file, bit, 1)?[0]) >> (8 - odd_bits);
    let tail =
        (u128::from(odd) << Magic::BITS | u128::from(Magic::End.value())) << 32 | u128::from(crc);
    let tail_bits = odd_bits + Magic::BITS + 32;
    sink.write(&(tail << (128 - tail_bits)).to_be_bytes()[..tail_bits.div_ceil(8) as usize])?;
    sink.flush()
}

/// Reads `len` bytes that begin at any bit. That takes one byte more of the file, which is there
/// because a magic follows every block.
fn bytes_at(mut file: &File, bit: u64, len: usize) -> Result<Vec<u8>, Failure> {
    let mut packed = vec![0; len + 1];
    file.seek(SeekFrom::Start(bit / 8))
        .and_then(|_| file.read_exact(&mut packed))
        .map_err(Failure::Read)?;
    let pairs = packed.windows(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]]));
    Ok(pairs.map(|pair| (pair << (bit % 8) >> 8) as u8).collect())
}
