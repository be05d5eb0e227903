//! With threads, readers and writers give what they give without.

use crate::support::{Sink, Source, noise, packed, read_all, with_wrong_crc};
use quickbz2::{Compression, bufread, read, write};
use std::io::ErrorKind::{BrokenPipe, InvalidInput, UnexpectedEof, WouldBlock};
use std::io::{Read, Write};
use std::sync::LazyLock;

const FAST: Compression = Compression::fast();
const COUNTS: [usize; 3] = [0, 2, 5];

static DATA: LazyLock<Vec<u8>> = LazyLock::new(|| noise(650_000));
static STREAM: LazyLock<Vec<u8>> = LazyLock::new(|| packed(&DATA));
/// Streams of many sizes, some of them empty.
static STREAMS: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let cuts = [0, 0, 10, 5000, 5000, 250_000, 260_000, 270_000, 280_000, DATA.len()];
    cuts.windows(2).flat_map(|cut| packed(&DATA[cut[0]..cut[1]])).collect()
});

#[test]
fn encoders_write_the_same_bytes() {
    for threads in COUNTS {
        let encoder = read::BzEncoder::new(&DATA[..], FAST).with_threads(threads);
        assert!(read_all(encoder, 5000) == (STREAM.clone(), vec![]));
        let mut encoder = write::BzEncoder::new(Vec::new(), FAST).with_threads(threads);
        DATA.chunks(70_001).for_each(|piece| encoder.write_all(piece).unwrap());
        assert!(encoder.finish().unwrap() == *STREAM);
    }
}

#[test]
fn dense_encoders_write_the_same_bytes() {
    let (data, level) = (&DATA[..210_000], FAST.dense());
    assert_eq!((level.level(), format!("{level:?}")), (1, "Compression(1, Dense)".into()));
    let dense = quickbz2::compress(data, level, 1);
    assert!(dense.len() < packed(data).len());
    let encoder = read::BzEncoder::new(data, level).with_threads(2);
    assert!(read_all(encoder, 5000) == (dense, vec![]));

    let [one, three] = [1, 3].map(|threads| {
        let mut encoder = write::BzEncoder::new(Vec::new(), level).with_threads(threads);
        for piece in data.chunks(104_999) {
            encoder.write_all(piece).and_then(|()| encoder.flush()).unwrap();
        }
        encoder.finish().unwrap()
    });
    assert!(one == three);
    assert!(read_all(bzip2::read::BzDecoder::new(&one[..]), 5000) == (data.to_vec(), vec![]));
}

#[test]
fn a_reader_waits_for_more_input_only_when_it_reads_ahead() {
    let small_streams: Vec<_> = DATA.chunks(10_000).flat_map(packed).collect();
    for file in [&*STREAM, &small_streams] {
        let new = |threads| {
            bufread::MultiBzDecoder::new(Source::new(file, 4096, &[])).with_threads(threads)
        };
        let taken = |mut decoder: bufread::MultiBzDecoder<Source>| {
            decoder.read_exact(&mut vec![0; 150_000]).unwrap();
            decoder.get_ref().consumed
        };
        assert!(taken(new(3)) <= taken(new(1)).next_multiple_of(4096));
        assert!(taken(new(3).with_read_ahead()) > taken(new(1)) + file.len() / 8);
    }
}

#[test]
fn an_encoder_with_one_thread_does_not_ask_its_source_again() {
    let source = Source::new(&DATA, 4096, &[(0, WouldBlock)]);
    let mut encoder = bufread::BzEncoder::new(source, FAST).with_threads(1);
    assert_eq!(encoder.read(&mut [0]).unwrap_err().kind(), WouldBlock);
}

#[test]
fn a_file_is_read_in_pieces_that_hold_many_blocks() {
    let file = STREAM.repeat(4);
    let mut decoder = read::MultiBzDecoder::new(&file[..]).with_threads(2);
    let mut data = vec![0; DATA.len() / 2];
    decoder.read_exact(&mut data).unwrap();
    assert!(file.len() - decoder.get_ref().len() > 3 * STREAM.len());
    decoder.read_to_end(&mut data).unwrap();
    assert!(data == DATA.repeat(4));
}

#[test]
fn a_writing_decoder_keeps_pace_with_one_thread() {
    for step in [3000, STREAM.len() / 2] {
        let progress = |threads| {
            let mut decoder = write::BzDecoder::new(Vec::new()).with_threads(threads);
            let write = |piece| decoder.write_all(piece).map(|()| decoder.get_ref().len()).unwrap();
            STREAM.chunks(step).map(write).collect::<Vec<_>>()
        };
        assert_eq!(progress(3), progress(1));
    }
}

#[test]
fn a_count_that_comes_late_changes_nothing() {
    let mut decoder = read::BzDecoder::new(&STREAM[..]);
    decoder.read_exact(&mut [0; 10]).unwrap();
    assert!(read_all(decoder.with_threads(3).with_read_ahead(), 5000).0 == DATA[10..]);
}

#[test]
fn a_decoder_leaves_the_source_alone_after_its_stream() {
    let file = [&STREAM[..], &STREAM].concat();
    for (threads, step) in [(2, 1000), (5, usize::MAX)] {
        let source = Source::new(&file, step, &[]);
        let mut decoder = bufread::BzDecoder::new(source).with_threads(threads).with_read_ahead();
        assert!(read_all(&mut decoder, 5000) == (DATA.clone(), vec![]));
        assert_eq!([decoder.get_ref().consumed, decoder.total_in() as usize], [STREAM.len(); 2]);

        // A socket that stays open would block at this point.
        let source = Source::new(&file, step, &[(STREAM.len(), BrokenPipe)]);
        let mut decoder = bufread::BzDecoder::new(source).with_threads(threads).with_read_ahead();
        assert!(read_all(&mut decoder, 5000) == (DATA.clone(), vec![]));
        assert_eq!(decoder.get_mut().read(&mut [0]).unwrap_err().kind(), BrokenPipe);
    }
}

#[test]
fn a_failing_source_holds_nothing_back() {
    let faults = |len: usize| [(len / 3, BrokenPipe), (len * 4 / 5, BrokenPipe), (len, BrokenPipe)];
    let encode = |threads| {
        let source = Source::new(&DATA, 3000, &faults(DATA.len()));
        read_all(bufread::BzEncoder::new(source, FAST).with_threads(threads), 1 << 20)
    };
    assert!(encode(3) == encode(1));
    for file in [&*STREAM, &*STREAMS] {
        let new = |threads| {
            let source = Source::new(file, 3000, &faults(file.len()));
            bufread::MultiBzDecoder::new(source).with_threads(threads)
        };
        for decoder in [new(3), new(3).with_read_ahead()] {
            let (data, errors) = read_all(decoder, 1 << 20);
            assert!(data == *DATA);
            assert_eq!(errors, read_all(new(1), 1 << 20).1);
        }
    }
}

#[test]
fn a_source_that_would_block_holds_nothing_back() {
    let cut = STREAM.len() * 2 / 3;
    let before_blocking = |threads| {
        let source = Source::new(&STREAM, 3000, &[(cut, WouldBlock); 1000]);
        let mut decoder = bufread::BzDecoder::new(source).with_threads(threads).with_read_ahead();
        let mut data = vec![0; 20_000];
        decoder.read_exact(&mut data).unwrap();
        assert_eq!(decoder.read(&mut []).unwrap(), 0);
        assert_eq!(decoder.read_to_end(&mut data).unwrap_err().kind(), WouldBlock);
        assert!([data.clone(), read_all(decoder, 5000).0].concat() == *DATA);
        data.len()
    };
    assert_eq!(before_blocking(3), before_blocking(1));
}

#[test]
fn a_bad_end_comes_after_all_that_is_valid() {
    let ends = [
        (b"junk".to_vec(), InvalidInput),
        (b"BZh9".to_vec(), UnexpectedEof),
        (with_wrong_crc(&packed(b"lost")), InvalidInput),
    ];
    for (end, kind) in ends {
        let file = [&STREAMS[..], &end].concat();
        for (threads, room) in [(1, 1 << 20), (2, 1 << 20), (5, 1000)] {
            let new = || read::MultiBzDecoder::new(&file[..]).with_threads(threads);
            for decoder in [new(), new().with_read_ahead()] {
                let (data, errors) = read_all(decoder, room);
                assert_eq!(errors, [(DATA.len(), kind)]);
                assert!(data == *DATA);
            }
        }
    }
}

#[test]
fn a_writing_decoder_catches_up_at_a_flush_and_stops_at_its_end() {
    let (head, tail) = STREAM.split_at(STREAM.len() * 2 / 3);
    let due = read_all(read::BzDecoder::new(head), 5000).0;
    for threads in COUNTS {
        let mut decoder =
            write::BzDecoder::new(Sink::default()).with_threads(threads).with_read_ahead();
        head.chunks(3000).for_each(|piece| decoder.write_all(piece).unwrap());
        assert_eq!(decoder.try_finish().unwrap_err().kind(), UnexpectedEof);
        assert!(decoder.get_ref().data == due);
        assert!(decoder.write_all(&[tail, b"junk"].concat()).is_err());
        assert_eq!(decoder.total_in(), STREAM.len() as u64);
        assert!(decoder.finish().unwrap().data == *DATA);
    }
    let mut decoder = write::BzDecoder::new(Sink::default()).with_threads(3).with_read_ahead();
    decoder.write_all(head).unwrap();
    decoder.flush().unwrap();
    assert_eq!(decoder.get_ref().flushes, [due.len()]);
}

#[test]
fn a_writing_decoder_reports_damage_that_it_still_held() {
    let mut head = STREAM[..STREAM.len() / 2].to_vec();
    head[STREAM.len() / 4] ^= 1;
    let mut decoder = write::BzDecoder::new(Vec::new()).with_threads(5).with_read_ahead();
    let result = decoder.write_all(&head).and_then(|()| decoder.try_finish());
    assert_eq!(result.unwrap_err().kind(), InvalidInput);
}
