//! `bzip2recover`: writes whatever lies between two magics as a stream of its own, in a file of
//! its own. As in stock, nothing is decoded, so `-t` must tell which of those files are valid.

use std::ffi::OsString;
use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use quickbz2::block::Magic;

use crate::files::buffer::BUFFER_LEN;
use crate::files::destination::Destination;
use crate::files::input::Input;
use crate::files::names;
use crate::files::stream::{Sink, Source};
use crate::files::window::Window;
use crate::ui::report::{Failure, Report, Status};

/// Stock takes anything shorter for a trailer and the next header.
const MIN_BLOCK_BITS: u64 = 131;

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
    let mut file = &*input.file;
    let blocks = find_blocks(&mut Window::new(&mut Source::new(file, false)))?;
    if blocks.is_empty() {
        return Err(Failure::Refused("no whole block was found".into()));
    }
    file.seek(SeekFrom::Start(0)).map_err(Failure::Read)?;
    let source = &mut Source::new(file, false);
    let window = &mut Window::new(source);
    for (number, bits) in (1..).zip(&blocks) {
        let name = names::recovered_block(path, number, blocks.len());
        let destination = Destination::create_from(input, &name, false)?;
        write_stream(window, bits.clone(), &mut Sink::new(Some(destination.file())))?;
        destination.close()?;
        destination.take_name()?;
        destination.keep();
        let (first, last, name) = (bits.start, bits.end - 1, name.display());
        report.line(format_args!("   block {number} runs from {first} to {last}: {name}"));
    }
    Ok(())
}

/// The bits of each block, without its magic.
fn find_blocks(window: &mut Window) -> Result<Vec<Range<u64>>, Failure> {
    let mut blocks = Vec::new();
    let mut last: Option<(u64, Magic)> = None;
    while let Some(next) = window.next_magic(last.map_or(0, |(bit, _)| bit + 1))? {
        let bits = last.map(|(bit, _)| bit + u64::from(Magic::BITS)..next.0);
        blocks.extend(bits.filter(|bits| bits.start + MIN_BLOCK_BITS <= bits.end));
        last = Some(next);
    }
    Ok(blocks)
}

fn write_stream(window: &mut Window, bits: Range<u64>, sink: &mut Sink) -> Result<(), Failure> {
    let mut bytes = b"BZh9".to_vec();
    bytes.extend(&Magic::Block.value().to_be_bytes()[2..]);

    // A block begins with its CRC, which is also the CRC of a stream that has no other block.
    let crc = window.field(bits.start, 32)?.ok_or(Failure::Cut)?;
    let (shift, mut bit) = (bits.start % 8, bits.start);
    while bits.end - bit >= 8 {
        let len = ((bits.end - bit) / 8).min(BUFFER_LEN as u64) as usize;
        let packed = window.view(bit / 8, len + 1)?.get(..=len).ok_or(Failure::Cut)?;
        let pairs = packed.windows(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]]));
        bytes.extend(pairs.map(|pair| (pair << shift >> 8) as u8));
        sink.write(&bytes)?;
        bytes.clear();
        bit += 8 * len as u64;
    }

    let odd_bits = (bits.end - bit) as u32;
    let odd = window.field(bit, odd_bits)?.ok_or(Failure::Cut)?;
    let tail =
        (u128::from(odd) << Magic::BITS | u128::from(Magic::End.value())) << 32 | u128::from(crc);
    let tail_bits = odd_bits + Magic::BITS + 32;
    sink.write(&(tail << (128 - tail_bits)).to_be_bytes()[..tail_bits.div_ceil(8) as usize])?;
    sink.flush()
}
