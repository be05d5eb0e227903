//! The feeding loop, the rule for trailing bytes, and where errors say that the damage is.

use crate::support::{Source as Faulty, noise, packed, with_wrong_crc};
use quickbz2::block::{self, Magic};
use quickbz2::pipeline::{Arrival, Decoded, Decoder, Ending, FeedError, Feeder, Source, Trailing};
use quickbz2::{DecodeError, Options};
use std::io::{self, Cursor, ErrorKind, Read};
use std::time::Duration;

impl Source for Faulty<'_> {}

fn decoder(threads: usize, trailing: Trailing) -> Decoder {
    Decoder::new(Options::new().threads(threads)).unwrap().with_trailing(trailing)
}

/// The length of the valid output up to the end or an error, and which of those it was.
fn run(
    feeder: &mut Feeder<Decoder, impl Source>,
) -> (usize, Result<Ending, FeedError<DecodeError>>) {
    let mut len = 0;
    loop {
        match feeder.next_item() {
            Ok(Decoded::Block(block)) => len += block.output_len(),
            Ok(Decoded::End(ending)) => return (len, Ok(ending)),
            Ok(_) => {}
            Err(error) => return (len, Err(error)),
        }
    }
}

/// The same however the input comes, with an error's offset.
fn ending_of(file: &[u8], trailing: Trailing) -> Result<Ending, (DecodeError, u64)> {
    let endings = [(1, 1), (1, 1 << 20), (3, 5), (3, 1 << 20)].map(|(threads, piece)| {
        let feeder = &mut Feeder::new(decoder(threads, trailing), file).with_pieces(piece, piece);
        run(feeder).1.map_err(|error| match error {
            FeedError::Codec { error, offset } => (error, offset),
            FeedError::Read(error) => panic!("{error}"),
        })
    });
    assert_eq!(endings, [endings[0]; 4]);
    endings[0]
}

#[test]
fn trailing_bytes_are_damage_if_they_show_lost_data() {
    let stream = packed(b"text");
    let offset = stream.len() as u64;
    let (ignored, damage) = (Ok(Ending::Garbage { offset }), Err((DecodeError::Corrupt, offset)));
    let far = [&[0; 50_000][..], &stream].concat();
    for (tail, expected) in [
        (&b"junk"[..], [ignored, ignored, ignored]),
        // The stream has lost its header and its block's magic, but its trailer shows it.
        (&stream[9..], [ignored, damage, damage]),
        (&stream[9..stream.len() - 3], [ignored, damage, damage]),
        // A stream without data is no loss.
        (&packed(b"")[1..], [ignored, ignored, ignored]),
        (&[&packed(b"")[1..], &stream[9..]].concat(), [ignored, damage, damage]),
        (&stream[1..], [ignored, damage, damage]),
        // The parser has taken the magic's first byte as the header's.
        (&stream[4..], [ignored, damage, damage]),
        (b"BZh1AY&SY", [damage, damage, damage]),
        (&far, [ignored, damage, damage]),
        (b"BZh9junk", [damage, damage, ignored]),
        (&with_wrong_crc(&packed(b"")), [damage, damage, damage]),
        (&with_wrong_crc(&stream), [Err((DecodeError::Corrupt, offset + 4)); 3]),
    ] {
        let file = [&stream, tail].concat();
        let rules = [Trailing::Unread, Trailing::Searched, Trailing::SearchedLeniently];
        assert_eq!(rules.map(|rule| ending_of(&file, rule)), expected, "{}", tail.escape_ascii());
    }
}

#[test]
fn damage_at_any_byte_of_a_last_stream_of_one_block_is_an_error() {
    let stream = packed(b"banana");
    for index in 0..stream.len() {
        let mut file = stream.repeat(2);
        file[stream.len() + index] ^= 0x80;
        let is_whole = |text: Vec<u8>| assert_eq!(text, b"bananabanana", "byte {index}");
        _ = quickbz2::decompress(&file, usize::MAX, 1).map(is_whole);
        for rule in [Trailing::Searched, Trailing::SearchedLeniently] {
            let reader = quickbz2::seek::SeekableDecoder::new(Cursor::new(&file)).unwrap();
            let text = std::io::read_to_string(reader.with_trailing(rule));
            assert_eq!(ending_of(&file, rule).is_err(), text.is_err(), "byte {index}");
            _ = text.map(String::into_bytes).map(is_whole);
        }
    }
}

#[test]
fn an_error_says_where_the_faulty_part_begins() {
    let file = packed(&noise(250_000));
    let starts: Vec<_> = block::magics(&file[..]).map(|it| it.unwrap().0 / 8).collect();
    assert_eq!(starts.len(), 4);
    for (start, distance) in starts.into_iter().zip([999, 2, 8, 8]) {
        let mut damaged = file.clone();
        damaged[start as usize + distance] ^= 1;
        let mut reader = quickbz2::seek::SeekableDecoder::new(Cursor::new(&damaged)).unwrap();
        assert!(reader.index().is_err());
        assert_eq!(reader.compressed_position(), start);
        let feeder = &mut Feeder::new(decoder(3, Trailing::Unread), &damaged[..]);
        assert!(matches!(run(feeder).1, Err(FeedError::Codec { offset, .. }) if offset == start));
    }
}

#[test]
fn a_read_error_comes_after_the_output_that_was_due_and_reading_goes_on() {
    let stream = packed(&noise(450_000));
    let file = stream.repeat(2);
    let faults = [(99, ErrorKind::Interrupted), (stream.len(), ErrorKind::TimedOut)];
    let feeder =
        &mut Feeder::new(decoder(3, Trailing::Searched), Faulty::new(&file, 9999, &faults));
    assert!(
        matches!(run(feeder), (450_000, Err(FeedError::Read(it))) if it.kind() == ErrorKind::TimedOut)
    );
    assert!(matches!(run(feeder), (450_000, Ok(Ending::Clean))));
    assert_eq!([feeder.position(), feeder.bytes_read()], [file.len() as u64; 2]);
}

#[test]
fn a_file_that_has_grown_is_resumed() {
    let stream = packed(b"text");
    let mut feeder = Feeder::new(decoder(2, Trailing::Searched), Cursor::new(stream.clone()));
    assert!(matches!(run(&mut feeder), (4, Ok(Ending::Clean))));
    feeder.source_mut().get_mut().extend(&stream[..20]);
    assert!(matches!(run(&mut feeder), (0, Ok(Ending::Clean))));
    feeder.resume();
    assert!(matches!(
        run(&mut feeder).1,
        Err(FeedError::Codec { error: DecodeError::Truncated, .. })
    ));
    feeder.source_mut().get_mut().extend(&stream[20..]);
    feeder.resume();
    assert!(matches!(run(&mut feeder), (4, Ok(Ending::Clean))));
}

/// Gives its bytes, and then stays silent for ever.
struct Pipe<'a>(&'a [u8], Arrival);

impl Read for Pipe<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        assert!(!self.0.is_empty(), "this read would never return");
        self.0.read(buffer)
    }
}

impl Source for Pipe<'_> {
    fn arrival(&self) -> Arrival {
        self.1
    }

    fn wait(&mut self, _: Duration) -> bool {
        !self.0.is_empty()
    }
}

#[test]
fn all_output_comes_before_a_read_that_would_wait() {
    let file = packed(&noise(950_000));
    for arrival in [Arrival::Live, Arrival::Unknown] {
        let mut feeder = Feeder::new(decoder(3, Trailing::Searched), Pipe(&file, arrival));
        assert!(matches!(feeder.next_buffered(), Ok(None)) && feeder.bytes_read() == 0);
        while !matches!(feeder.next_item().unwrap(), Decoded::StreamEnd { .. }) {}
        assert!(matches!(feeder.next_ready(), Ok(None)));
    }
}

#[test]
fn magics_are_found_across_the_reads_of_a_reader() {
    let file = [packed(&noise(250_000)), packed(b""), packed(b"x")].concat();
    let expected: Vec<(u64, Magic)> =
        std::iter::successors(block::find_magic(&file, 0), |it| block::find_magic(&file, it.0 + 1))
            .collect();
    assert_eq!(expected.len(), 7);
    for step in [1, 5, 1 << 20] {
        let source = Faulty::new(&file, step, &[(7, ErrorKind::Interrupted)]);
        assert_eq!(block::magics(source).collect::<io::Result<Vec<_>>>().unwrap(), expected);
    }
}
