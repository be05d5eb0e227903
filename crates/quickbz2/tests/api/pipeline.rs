//! The public pipeline, and that every way to ask for workers gets them.

use crate::support::{noise, packed};
use quickbz2::pipeline::{Decoded, Decoder, Encoded, Encoder, Pipeline, Poll, Salvage, Supply};
use quickbz2::{
    Action, Compress, Compression, Decompress, Options, OutOfMemory, bufread, read, write,
};
use std::io::{self, BufReader, ErrorKind, Read, Write};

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

/// Says `WouldBlock` before each piece.
struct Hesitant<'a>(&'a [u8], bool);

impl Read for Hesitant<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        if self.1 { Err(ErrorKind::WouldBlock.into()) } else { self.0.read(buffer) }
    }
}

fn drain(mut reader: impl Read) {
    while let Err(error) = io::copy(&mut reader, &mut io::sink()) {
        assert_eq!(error.kind(), ErrorKind::WouldBlock);
    }
}

/// The time that this thread has run, which no other test can add to.
#[cfg(target_os = "linux")]
fn own_time() -> u64 {
    // The figure is brought up to date when the thread leaves its core.
    std::thread::sleep(std::time::Duration::from_millis(1));
    let figures = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap();
    figures.split(' ').next().unwrap().parse().unwrap()
}

/// Workers leave the calling thread a tenth of the work or less, so a half is far from both cases.
#[test]
#[cfg(target_os = "linux")]
fn every_thread_count_reaches_the_codec() {
    let plain = &noise(3_000_000)[..];
    let (file, room) = (&quickbz2::compress(plain, FAST, 2)[..], &mut vec![1; plain.len()]);
    let mut check = |name: &str, work: &dyn Fn(usize, &mut [u8])| {
        let [alone, helped] = [1, 3].map(|threads| {
            let runs = (0..3).map(|_| (own_time(), work(threads, room), own_time()));
            runs.map(|(before, (), after)| after - before).min().unwrap()
        });
        assert!(2 * helped < alone, "{name}: {helped} ns of {alone}");
    };
    check("compress", &|n, _| drop(quickbz2::compress(plain, FAST, n)));
    check("decompress", &|n, _| drop(quickbz2::decompress(file, usize::MAX, n)));
    check("Compress", &|n, room| {
        Compress::new(FAST, 0).with_threads(n).compress(plain, room, Action::Finish).unwrap();
    });
    check("Decompress", &|n, room| {
        _ = Decompress::new(false).with_threads(n).decompress(file, room)
    });
    check("read::BzEncoder", &|n, _| drain(read::BzEncoder::new(plain, FAST).with_threads(n)));
    check("read::BzDecoder", &|n, _| drain(read::BzDecoder::new(file).with_threads(n)));
    check("bufread::BzDecoder", &|n, _| drain(bufread::BzDecoder::new(file).with_threads(n)));
    check("write::BzEncoder", &|n, _| {
        write::BzEncoder::new(io::sink(), FAST).with_threads(n).write_all(plain).unwrap();
    });
    check("write::BzDecoder", &|n, _| {
        write::BzDecoder::new(io::sink()).with_threads(n).write_all(file).unwrap();
    });
    check("a source that would block", &|n, _| {
        let source = BufReader::new(Hesitant(file, false));
        drain(bufread::MultiBzDecoder::new(source).with_threads(n).with_read_ahead());
    });
    check("SeekableDecoder", &|n, _| {
        let (source, options) = (io::Cursor::new(file), Options::new().threads(n));
        drain(quickbz2::seek::SeekableDecoder::with_options(source, options).unwrap());
    });
}
