//! `--recover`: writes every valid block, and reports what lies between them.

use std::fmt::Arguments;

use quickbz2::pipeline::{Loss, Salvage, Salvaged};

use crate::report::Failure;
use crate::transfer::{Ending, Transfer};

pub fn run(transfer: &mut Transfer, say: &dyn Fn(Arguments)) -> Result<Ending, Failure> {
    let (mut blocks, mut losses) = (0u64, 0u64);
    let ending = transfer.run(Salvage::new(transfer.codec)?, 0, |item, sink| {
        match item {
            Salvaged::Block(mut block) => {
                sink.write_block(&mut block)?;
                blocks += 1;
            }
            Salvaged::Loss(loss) => {
                report(&loss, sink.total, say);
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

fn report(loss: &Loss, output_byte: u64, say: &dyn Fn(Arguments)) {
    match loss {
        Loss::Bytes(lost) => say(format_args!(
            "lost bytes {} to {} of the file: a gap at output byte {output_byte}",
            lost.start, lost.end
        )),
        Loss::StreamCrc { end } => say(format_args!(
            "the stream that ends at byte {end} has the wrong CRC: whole blocks may be missing \
             before output byte {output_byte}"
        )),
        Loss::Header { offset } => {
            say(format_args!("the header at byte {offset} is damaged; it holds no data"));
        }
        _ => say(format_args!("damage before output byte {output_byte}")),
    }
}
