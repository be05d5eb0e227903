//! What the `bzip2` crate lacks, and where it would panic or hang.

use crate::support::{Sink, Source, noise, packed, read_all, with_wrong_crc};
use quickbz2::{Action, Compress, Compression, DecodeError, Error, block, bufread, write};
use quickbz2::{compress, decompress};
use std::io::{self, ErrorKind, Read, Write};
use std::panic::catch_unwind;

const FAST: Compression = Compression::fast();

#[test]
fn one_call_compresses_as_a_single_finish_does() {
    for len in [0, 1, 99_982, 350_000] {
        let (data, mut wanted) = (noise(len), Vec::with_capacity(len + 100));
        let mut stream = bzip2::Compress::new(bzip2::Compression::fast(), 0);
        stream.compress_vec(&data, &mut wanted, bzip2::Action::Finish).unwrap();
        for threads in [0, 1, 3, usize::MAX] {
            assert!(compress(&data, FAST, threads) == wanted);
            assert!(decompress(&wanted, usize::MAX, threads).unwrap() == data);
        }
    }
}

#[test]
fn one_call_keeps_to_its_limit() {
    for data in [vec![], vec![1], vec![0; 1 << 20], noise(250_000)] {
        let file = [packed(&data), packed(b""), packed(&data)].concat();
        let len = 2 * data.len();
        for threads in [1, 3] {
            let output = decompress(&file, len, threads).unwrap();
            assert!(output == data.repeat(2) && output.capacity() <= len + 8);
            for limit in [0, len / 2, len.saturating_sub(1)].into_iter().filter(|_| len > 0) {
                assert_eq!(decompress(&file, limit, threads), Err(DecodeError::TooLong));
            }
        }
    }
}

#[test]
fn one_call_names_each_fault() {
    let valid = packed(b"valid");
    let then = |end: &[u8]| [&valid, end].concat();
    for threads in [1, 3] {
        let decode = |file: &[u8]| decompress(file, 10, threads);
        for len in 0..valid.len() {
            assert_eq!(decode(&valid[..len]), Err(DecodeError::Truncated));
        }
        assert_eq!(decode(b"junk"), Err(DecodeError::NotBzip2));
        assert_eq!(decode(&then(b"junk")).unwrap(), b"valid");
        assert_eq!(decode(&then(b"BZ")), Err(DecodeError::Truncated));
        assert_eq!(decode(&then(&with_wrong_crc(&valid))), Err(DecodeError::Corrupt));
    }
    assert_eq!(io::Error::from(DecodeError::Truncated).kind(), ErrorKind::UnexpectedEof);
}

#[test]
fn blocks_are_followed_across_streams_and_damage() {
    let (long_runs, text) = (vec![0; 3_000_000], noise(150_000));
    let lost = with_wrong_crc(&packed(b"lost"));
    let file = [&packed(&long_runs)[..], &lost, &packed(&text), &lost[..20]].concat();
    let (mut output, mut errors) = (b"kept".to_vec(), Vec::new());
    let mut next = block::find(&file, 0).unwrap();
    assert_eq!(next, Some(32));
    while let Some(bit) = next {
        next = block::decode(&file, bit, &mut output).unwrap_or_else(|error| {
            errors.push(error);
            block::find(&file, bit as usize / 8 + 1).unwrap()
        });
    }
    assert!(output == [b"kept", &long_runs[..], &text].concat());
    assert_eq!(errors, [DecodeError::Corrupt, DecodeError::Truncated]);
    assert_eq!(block::decode(&file, 33, &mut output), Err(DecodeError::NotBzip2));
    assert_eq!(block::decode(&file, u64::MAX, &mut output), Err(DecodeError::Truncated));
    assert_eq!(block::find(&file, usize::MAX), Ok(None));
}

#[test]
fn a_magic_is_found_at_or_after_a_bit() {
    let file = [packed(b""), packed(b"text")].concat();
    let found = [0, 32, 33, 145].map(|from| block::find_magic(&file[..30], from));
    let (end, first) = (Some((32, block::Magic::End)), Some((144, block::Magic::Block)));
    assert_eq!(found, [end, end, first, None]);
}

#[test]
fn a_run_without_room_is_an_error() {
    let (data, mut stream) = (noise(150_000), Compress::new(FAST, 0));
    stream.compress(&data, &mut [], Action::Run).unwrap();
    assert_eq!(stream.compress(&data, &mut [], Action::Run), Err(Error::Param));
}

#[test]
fn empty_reads_do_an_encoder_no_harm() {
    let data = noise(150_000);
    let mut encoder = bufread::BzEncoder::new(Source::new(&data, 60_000, &[]), FAST);
    let mut output = Vec::new();
    loop {
        (0..4).for_each(|_| assert_eq!(encoder.read(&mut []).unwrap(), 0));
        if (&mut encoder).take(9000).read_to_end(&mut output).unwrap() == 0 {
            break;
        }
    }
    assert!(output == packed(&data));
}

#[test]
fn an_encoder_ignores_a_source_that_grows_after_its_end() {
    let mut encoder = bufread::BzEncoder::new(&b"first"[..], FAST);
    encoder.read_exact(&mut [0; 4]).unwrap();
    *encoder.get_mut() = b"second";
    assert_eq!(read_all(encoder, 5).0, packed(b"first")[4..]);
}

#[test]
fn a_flush_that_failed_is_completed_by_the_next_call() {
    let data = noise(90_000);
    for more in [&b""[..], b"more"] {
        let mut encoder = write::BzEncoder::new(Sink::new(&[Err(ErrorKind::WouldBlock)]), FAST);
        encoder.write_all(&data).unwrap();
        assert_eq!(encoder.flush().unwrap_err().kind(), ErrorKind::WouldBlock);
        encoder.write_all(more).unwrap();
        let file = encoder.finish().unwrap().data;
        assert!(decompress(&file, usize::MAX, 1).unwrap() == [&data, more].concat());
    }
}

#[test]
fn a_finished_encoder_refuses_writes_and_still_flushes() {
    let data = noise(90_000);
    let mut encoder = write::BzEncoder::new(Sink::new(&[Err(ErrorKind::WouldBlock)]), FAST);
    encoder.write_all(&data).unwrap();
    encoder.try_finish().unwrap_err();
    for _ in 0..2 {
        let error = encoder.write(b"late").unwrap_err();
        assert_eq!(error.downcast::<Error>().unwrap(), Error::Sequence);
        encoder.flush().unwrap();
    }
    let sink = encoder.finish().unwrap();
    assert!(sink.data == packed(&data) && sink.flushes == [sink.data.len(); 2]);
}

#[test]
fn a_full_sink_is_an_error() {
    let encoder = write::BzEncoder::new(io::Cursor::new([0; 5]), FAST);
    assert_eq!(encoder.finish().unwrap_err().kind(), ErrorKind::WriteZero);
}

#[test]
fn dropping_a_decoder_delivers_every_whole_block_of_a_cut_stream() {
    let (data, mut output) = (vec![7; 100_000], Vec::new());
    let stream = packed(&data);
    write::BzDecoder::new(&mut output).write_all(&stream[..stream.len() - 10]).unwrap();
    assert!(output == data);
}

#[test]
fn a_sink_that_has_panicked_is_not_written_on_drop() {
    struct Panicking;
    impl Write for Panicking {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            panic!("a second panic while unwinding would abort")
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    catch_unwind(|| write::BzEncoder::new(Panicking, FAST).flush()).unwrap_err();
    let mut decoder = write::BzDecoder::new(Panicking);
    catch_unwind(move || decoder.write_all(&packed(b"text")).and(decoder.flush())).unwrap_err();
}

#[test]
fn a_seeking_decoder_goes_on_from_what_a_decoder_has_seen() {
    use quickbz2::pipeline::{Decoder, Pipeline, Supply};
    use quickbz2::seek::{IndexBuilder, SeekableDecoder};
    use std::io::{Cursor, Seek, SeekFrom};

    let data = noise(250_000);
    let file = compress(&data, FAST, 1).repeat(2);
    let wanted = SeekableDecoder::new(Cursor::new(&file)).unwrap().index().unwrap().clone();
    let mut decoder = Decoder::new(quickbz2::Options::new()).unwrap();
    let (mut seen, mut input) = (IndexBuilder::default(), &file[..]);
    // Each stream has three blocks and a trailer.
    for item in 0..8 {
        seen.add_decoded(&decoder.next(&mut input, Supply::Ended).unwrap().unwrap()).unwrap();
        let mut reader = SeekableDecoder::new(Cursor::new(file.clone())).unwrap();
        if item > 1 {
            // Decoding the second block again would fail.
            reader.get_mut().get_mut()[file.len() / 4] ^= 1;
        }
        reader.read_exact(&mut [0]).unwrap();
        reader.extend_index(&seen).unwrap();
        reader.seek(SeekFrom::Start(249_000)).unwrap();
        assert!(read_all(&mut reader, 9999) == ([&data[249_000..], &data].concat(), vec![]));
        assert_eq!(reader.index().unwrap(), &wanted);
    }
}
