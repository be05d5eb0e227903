//! `--recover`: writes every valid block, and reports what lies between them. `--recover=tar`
//! passes the blocks and the gaps through `tar_repair`.

use std::fmt::Arguments;
use std::io::{self, Write};
use std::mem;

use quickbz2::pipeline::{Block, Loss, Salvage, Salvaged};

use super::tar_repair::{self, Summary, TarRepair};
use crate::files::stream::Sink;
use crate::modes::transfer::{Completion, Transfer};
use crate::ui::report::Failure;

/// The shortest block takes 174 bits, for its magic, its header, two tables and two codes. A
/// shorter stretch of lost input can only be a damaged stream header or trailer, so no data is
/// missing there.
const LEAST_BLOCK_BYTES: u64 = 22;
/// The most that one block decodes to: each 5 of its 900,000 bytes can stand for a run of 259.
const MOST_BLOCK_OUTPUT: u64 = 900_000 / 5 * 259;

enum Piece<'a> {
    Block(&'a mut Block),
    /// Data is missing here, of at most this many bytes.
    Gap(u64),
}

pub fn run(transfer: &mut Transfer, say: &dyn Fn(Arguments)) -> Result<Completion, Failure> {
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
    if is_tar && ending == Completion::DataLost {
        say(format_args!(
            "this looks like a tar archive; --recover=tar writes one that tar can read"
        ));
    }
    Ok(ending)
}

pub fn run_on_tar(
    transfer: &mut Transfer,
    memory: usize,
    say: &dyn Fn(Arguments),
) -> Result<Completion, Failure> {
    // The repair takes the real output. The transfer gets a sink that only counts the recovered
    // bytes, for the messages.
    let mut output = mem::replace(&mut transfer.sink, Sink::new(None));
    let mut filter =
        TarRepair::new(SinkWriter(&mut output), say, memory).or(Err(Failure::OutOfMemory))?;
    let ending = salvage(transfer, "recovered", say, |piece, counter| {
        let block = match piece {
            Piece::Block(block) => block,
            Piece::Gap(capacity) => return filter.gap(capacity).map_err(Failure::Write),
        };
        while let bytes @ [_, ..] = block.unread() {
            let len = bytes.len();
            counter.write(bytes)?;
            filter.push(bytes).map_err(Failure::Write)?;
            block.consume(len);
        }
        Ok(())
    })?;
    let Summary { whole_members, filled_members, shortened_members, left_out_bytes, is_repaired } =
        filter.finish().map_err(Failure::Write)?;
    transfer.sink = output;
    if !is_repaired {
        return Ok(ending);
    }
    say(format_args!(
        "tar members whole: {whole_members}; filled with zeros: {filled_members}; \
         shortened: {shortened_members}; recovered bytes left out: {left_out_bytes}"
    ));
    Ok(Completion::DataLost)
}

/// Lets the tar repair use a `Sink` as an ordinary writer.
struct SinkWriter<'a, 'file>(&'a mut Sink<'file>);

impl Write for SinkWriter<'_, '_> {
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

/// Gives each valid block and each gap to `take`, which writes the blocks to the sink. A message
/// about a loss gives its place as "`counted` byte N", where N is the number of bytes written so
/// far and `counted` is a word such as "output".
fn salvage(
    transfer: &mut Transfer,
    counted: &str,
    say: &dyn Fn(Arguments),
    mut take: impl FnMut(Piece, &mut Sink) -> Result<(), Failure>,
) -> Result<Completion, Failure> {
    let (mut blocks, mut losses) = (0u64, 0u64);
    let ending = transfer.run(Salvage::new(transfer.codec)?, |item, sink| {
        match item {
            Salvaged::Block(mut block) => {
                take(Piece::Block(&mut block), sink)?;
                blocks += 1;
            }
            Salvaged::Loss(loss) => {
                report(&loss, format_args!("{counted} byte {}", sink.total), say);
                if let Loss::Bytes(lost) = &loss
                    && let most_blocks @ 1.. = (lost.end - lost.start) / LEAST_BLOCK_BYTES
                {
                    take(Piece::Gap(most_blocks.saturating_mul(MOST_BLOCK_OUTPUT)), sink)?;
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
    Ok(Completion::DataLost)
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
