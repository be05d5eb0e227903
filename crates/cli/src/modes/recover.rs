//! `--recover`: writes every valid block, and reports what lies between them. `--recover=tar` passes
//! the blocks and the gaps through `tar_repair`.

use std::fmt::Arguments;
use std::io::{self, Write};
use std::mem;

use quickbz2::pipeline::{Block, Loss, Salvage, Salvaged};

use super::tar_repair::{self, Summary, TarRepair};
use crate::files::stream::Sink;
use crate::modes::transfer::{Ending, Transfer};
use crate::ui::report::Failure;

/// No block is shorter: 174 bits for its magic, header, two tables and two codes. A shorter loss is
/// a damaged trailer or header.
const LEAST_BLOCK_BYTES: u64 = 22;

enum Piece<'a> {
    Block(&'a mut Block),
    Gap,
}

pub fn run(transfer: &mut Transfer, say: &dyn Fn(Arguments)) -> Result<Ending, Failure> {
    let (mut is_tar, mut is_start_lost) = (false, false);
    let ending = salvage(transfer, "output", say, |piece, sink| {
        let Piece::Block(block) = piece else {
            is_start_lost |= sink.total == 0;
            return Ok(());
        };
        is_tar = is_tar
            || sink.total == 0 && tar_repair::begins_archive(block.unread())
            || is_start_lost && tar_repair::has_header(block.unread());
        sink.write_block(block)
    })?;
    if is_tar && ending == Ending::DataLost {
        say(format_args!(
            "this looks like a tar archive; --recover=tar writes one that tar can read"
        ));
    }
    Ok(ending)
}

pub fn run_on_tar(
    transfer: &mut Transfer,
    window_len: usize,
    say: &dyn Fn(Arguments),
) -> Result<Ending, Failure> {
    // Meanwhile the transfer's own sink only counts the recovered bytes.
    let mut output = mem::replace(&mut transfer.sink, Sink::new(None));
    let mut filter =
        TarRepair::new(Writer(&mut output), say, window_len).or(Err(Failure::OutOfMemory))?;
    let ending = salvage(transfer, "recovered", say, |piece, counter| {
        let Piece::Block(block) = piece else { return filter.gap().map_err(Failure::Write) };
        while let bytes @ [_, ..] = block.unread() {
            let len = bytes.len();
            counter.write(bytes)?;
            filter.push(bytes).map_err(Failure::Write)?;
            block.consume(len);
        }
        Ok(())
    })?;
    let Summary { whole_members, filled_members, left_out_bytes, is_repaired } =
        filter.finish().map_err(Failure::Write)?;
    transfer.sink = output;
    if !is_repaired {
        return Ok(ending);
    }
    say(format_args!(
        "tar members whole: {whole_members}; filled with zeros: {filled_members}; \
         recovered bytes left out: {left_out_bytes}"
    ));
    Ok(Ending::DataLost)
}

struct Writer<'a, 'file>(&'a mut Sink<'file>);

impl Write for Writer<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(cause).and(Ok(bytes.len()))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(cause)
    }
}

fn cause(failure: Failure) -> io::Error {
    match failure {
        Failure::Write(error) => error,
        other => io::Error::other(other.to_string()),
    }
}

/// `take` writes each block to the sink. The messages call the sink's bytes `counted` ones.
fn salvage(
    transfer: &mut Transfer,
    counted: &str,
    say: &dyn Fn(Arguments),
    mut take: impl FnMut(Piece, &mut Sink) -> Result<(), Failure>,
) -> Result<Ending, Failure> {
    let (mut blocks, mut losses) = (0u64, 0u64);
    let ending = transfer.run(Salvage::new(transfer.codec)?, 0, |item, sink| {
        match item {
            Salvaged::Block(mut block) => {
                take(Piece::Block(&mut block), sink)?;
                blocks += 1;
            }
            Salvaged::Loss(loss) => {
                report(&loss, format_args!("{counted} byte {}", sink.total), say);
                if matches!(&loss, Loss::Bytes(lost) if lost.end - lost.start >= LEAST_BLOCK_BYTES)
                {
                    take(Piece::Gap, sink)?;
                }
                losses += u64::from(!matches!(loss, Loss::Header { .. }));
            }
            Salvaged::End(ending) => return Ok(Some(ending)),
            _ => {}
        }
        Ok(None)
    })?;
    if losses == 0 {
        return Ok(ending.into());
    }
    let bytes = transfer.sink.total;
    say(format_args!("blocks recovered: {blocks} ({bytes} bytes); losses: {losses}"));
    Ok(Ending::DataLost)
}

fn report(loss: &Loss, place: Arguments, say: &dyn Fn(Arguments)) {
    match loss {
        Loss::Bytes(lost) => say(format_args!(
            "lost bytes {} to {} of the file: a gap at {place}",
            lost.start, lost.end
        )),
        Loss::StreamCrc { end } => say(format_args!(
            "the stream that ends at byte {end} has the wrong CRC: whole blocks may be missing \
             before {place}"
        )),
        Loss::Header { offset } => {
            say(format_args!("the header at byte {offset} is damaged; it holds no data"));
        }
        _ => say(format_args!("damage before {place}")),
    }
}
