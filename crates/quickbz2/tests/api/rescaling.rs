//! A thread count that changes in mid-stream changes no output.

use crate::support::{noise, packed};
use quickbz2::pipeline::{Decoded, Decoder, Encoded, Encoder, Pipeline, Poll, Supply};
use quickbz2::{Compression, Options};

const COUNTS: [usize; 7] = [3, 3, 1, 2, 4, 4, 1];

#[test]
fn a_decoder_takes_on_workers_and_drops_them() {
    let plain = noise(1_500_000);
    let file = [packed(&plain[..700_000]), packed(&plain[700_000..])].concat();
    let (mut decoder, mut output) = (Decoder::new(Options::new()).unwrap(), Vec::<u8>::new());
    for (mut input, count) in file.chunks(file.len() / 9).zip(COUNTS.iter().cycle()) {
        decoder.set_threads(*count);
        loop {
            match decoder.poll(&mut input, Supply::More).unwrap() {
                Poll::Ready(Decoded::Block(mut block)) => output.extend(block.unread()),
                Poll::Ready(_) => {}
                Poll::Pending => decoder.wait(),
                Poll::NeedInput => break,
            }
        }
    }
    loop {
        match decoder.next(&mut &[][..], Supply::Ended).unwrap() {
            Some(Decoded::Block(mut block)) => output.extend(block.unread()),
            Some(Decoded::End(_)) => break,
            _ => {}
        }
    }
    assert!(output == plain);
}

#[test]
fn an_encoder_keeps_the_block_that_it_is_filling() {
    let plain = noise(1_500_000);
    let (mut encoder, mut file) =
        (Encoder::new(Compression::fast(), Options::new()).unwrap(), vec![]);
    for (mut input, count) in plain.chunks(130_001).zip(COUNTS.iter().cycle()) {
        encoder.set_threads(*count);
        // Under `More`, workers still hold blocks at the next change, which must then do no harm.
        let supply = if *count == 2 { Supply::More } else { Supply::Paused };
        while let Some(Encoded::Block(block)) = encoder.next(&mut input, supply).unwrap() {
            file.extend(block.bytes);
        }
    }
    loop {
        match encoder.next(&mut &[][..], Supply::Ended).unwrap().unwrap() {
            Encoded::Block(block) => file.extend(block.bytes),
            Encoded::End { bytes, .. } => break file.extend(bytes),
        }
    }
    assert!(file == packed(&plain));
}
