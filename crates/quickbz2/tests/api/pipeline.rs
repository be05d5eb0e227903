//! The public pipeline.

use crate::support::{noise, packed};
use quickbz2::pipeline::{Decoded, Decoder, Encoded, Encoder, Pipeline, Poll, Salvage, Supply};
use quickbz2::{Compression, Options, OutOfMemory};

const FAST: Compression = Compression::fast();

#[test]
fn blocks_know_their_places_and_outlive_their_decoder() {
    let plain = [noise(250_000), vec![0; 3_000_000], noise(200_000)].concat();
    let (mut encoder, mut input) =
        (Encoder::new(FAST, Options::new().threads(2)).unwrap(), &plain[..]);
    let (mut file, mut coded) = (vec![], vec![]);
    let trailer = loop {
        match encoder.next(&mut input, Supply::Ended).unwrap().unwrap() {
            Encoded::Block(block) => {
                file.extend(&block.bytes);
                coded.push((block.bits, block.input_len, block.crc));
            }
            Encoded::End { bytes, .. } => break bytes,
        }
    };
    file.extend(trailer);
    assert!(
        file == quickbz2::compress(&plain, FAST, 1) && encoder.position() == plain.len() as u64
    );

    let (mut decoder, mut input) = (Decoder::new(Options::new().threads(2)).unwrap(), &file[..]);
    let mut blocks = vec![];
    while let Some(Decoded::Block(block)) = decoder.next(&mut input, Supply::Ended).unwrap() {
        blocks.push(block);
    }
    assert_eq!(decoder.position(), file.len() as u64);
    drop(decoder);
    let decoded: Vec<_> =
        blocks.iter().map(|it| (it.bits(), it.output_len(), it.stored_crc())).collect();
    assert_eq!(decoded, coded);
    for block in &mut blocks {
        let middle = block.output_len() / 2;
        block.consume(middle);
        let offset = block.offset() as usize + middle;
        assert!(!block.unread().is_empty() && plain[offset..].starts_with(block.unread()));
    }
}

#[test]
fn a_poll_does_not_wait_for_a_worker() {
    let file = packed(&noise(2_000_000));
    let (mut decoder, mut input) = (Decoder::new(Options::new().threads(2)).unwrap(), &file[..]);
    let mut pending = 0;
    loop {
        match decoder.poll(&mut input, Supply::Ended).unwrap() {
            Poll::Ready(Decoded::End(_)) => break,
            Poll::Pending => pending += 1,
            _ => {}
        }
    }
    assert!(pending > 0);
}

#[test]
fn a_memory_limit_takes_threads_first_and_is_refused_last() {
    let limited = |limit| Options::new().threads(64).memory_limit(limit);
    let [least, one, two] =
        [limited(0), Options::new(), Options::new().threads(2)].map(Options::decoder_memory);
    assert!(least < one && one < two);
    assert_eq!(
        [two, two - 1, one - 1].map(|limit| limited(limit).decoder_memory()),
        [two, one, least]
    );
    assert!(Decoder::new(limited(least)).is_ok());
    assert_eq!(Decoder::new(limited(least - 1)).err(), Some(OutOfMemory));
    assert_eq!(Salvage::new(limited(least)).err(), Some(OutOfMemory));
    assert_eq!(Encoder::new(Compression::best(), limited(least)).err(), Some(OutOfMemory));
}

#[test]
fn options_tell_the_threads_and_the_memory_that_they_stand_for() {
    let cpus = std::thread::available_parallelism().unwrap().get();
    let threads = [0, 1, 7, 999].map(|count| Options::new().threads(count).max_threads());
    assert_eq!(threads[1..], [1, 7, 256]);
    // On Windows `std` counts otherwise.
    assert!(threads[0] == cpus.min(256) || cfg!(windows));
    assert!(2 * Options::new().small(true).decoder_memory() < Options::new().decoder_memory());
    let needed = Options::new().encoder_memory(FAST);
    let fits = |limit| Encoder::new(FAST, Options::new().memory_limit(limit)).is_ok();
    assert_eq!([needed, needed - 1].map(fits), [true, false]);
}
