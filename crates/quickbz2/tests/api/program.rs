// A program that uses all of the `bzip2` crate, and notes what it sees. In the middle of a stream
// that crate's decoder takes a few bytes more than libbz2, so input is counted only at the end.

use crate::support::{Sink, Source, noise, packed, read_all, with_wrong_crc};
use bzip2::{Action, Compress, Compression, Decompress, Error, Status, bufread, read, write};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::io::ErrorKind::{BrokenPipe, Interrupted, WouldBlock};
use std::io::{self, Cursor, Read, Write};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe, catch_unwind};

type Log = Vec<String>;

macro_rules! note {
    ($log:ident: $($value:expr),+) => {{
        $($log.push(format!("{} = {:?}", stringify!($value), $value));)+
    }};
}

const FAST: Compression = Compression::fast();
/// The least input that fills a block of level 1. Where its last byte goes depends on the actions.
const FULL_BLOCK: usize = 99_982;
const TEXT: &[u8] = b"hello world";

fn digest(value: &(impl Hash + ?Sized)) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

fn does_panic<T>(call: impl FnOnce() -> T) -> bool {
    catch_unwind(AssertUnwindSafe(call)).is_err()
}

/// Short files: valid, followed by something, cut and damaged.
fn files() -> Vec<Vec<u8>> {
    let (valid, empty) = (packed(TEXT), packed(b""));
    let mut files: Vec<_> = [0, 2, 4, 20, valid.len() - 1].map(|len| valid[..len].to_vec()).into();
    for next in [&b""[..], b"junk", b"BZ", b"BZh1junk", &valid, &empty, &with_wrong_crc(&valid)] {
        files.push([&valid, next].concat());
    }
    let mut wrong_trailer = valid.clone();
    wrong_trailer[valid.len() - 2] ^= 1;
    files.push([&valid[..], &wrong_trailer].concat());
    files.push([&empty[..], &empty, &valid].concat());
    files.extend([with_wrong_crc(&valid), wrong_trailer, empty, b"X".to_vec()]);
    files
}

pub fn values(log: &mut Log) {
    const LEVEL: u32 = Compression::new(3).level();
    const TRIED: Option<Compression> = Compression::try_new(9);
    #[allow(deprecated)]
    let none = Compression::none();
    note!(log: LEVEL, TRIED == Some(Compression::best()), FAST, Compression::default(), none);
    note!(log: [0, 1, 10, 265, u32::MAX].map(Compression::try_new), format!("{FAST:#?}"));
    note!(log: [Action::Run, Action::Flush, Action::Finish].map(|action| (action, action as i32)));
    use Status::*;
    for status in [Ok, FlushOk, RunOk, FinishOk, StreamEnd, MemNeeded] {
        let (Ok | FlushOk | RunOk | FinishOk | StreamEnd | MemNeeded) = status;
        note!(log: status, status as i32);
    }
    for error in [Error::Sequence, Error::Data, Error::DataMagic, Error::Param] {
        let (Error::Sequence | Error::Data | Error::DataMagic | Error::Param) = error;
        note!(log: error, error as i32, error.to_string(), io::Error::from(error));
        note!(log: std::error::Error::source(&error).is_some());
    }
}

pub fn panics(log: &mut Log) {
    #[allow(deprecated)]
    let none = Compression::none();
    note!(log: [0, 1, 9, 10].map(|level| does_panic(|| Compression::new(level))));
    note!(log: [0, 250, 251].map(|factor| does_panic(|| Compress::new(FAST, factor))));
    note!(log: does_panic(|| Compress::new(none, 0)));

    let mut decoder = write::BzDecoder::new(Vec::new());
    note!(log: decoder.write(&packed(TEXT)), decoder.finish(), decoder.write(b"x"));
    note!(log: does_panic(|| decoder.finish()), does_panic(|| decoder.get_ref().len()));
}

pub fn types(log: &mut Log) {
    fn is_easy<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() -> bool {
        size_of::<T>() < 256
    }
    fn is_value<T: Copy + Eq + std::fmt::Debug>() -> bool {
        size_of::<T>() <= 8
    }
    /// These ask for no bound on the source.
    fn unwrap<R>(
        all: (bufread::BzEncoder<R>, bufread::BzDecoder<R>, read::MultiBzDecoder<R>),
    ) -> (u64, [R; 3]) {
        let totals = all.0.total_in() + all.1.total_out();
        (totals, [all.0.into_inner(), all.1.into_inner(), all.2.into_inner()])
    }
    type Bytes = Cursor<Vec<u8>>;
    note!(log: is_value::<Compression>(), is_value::<(Action, Status, Error)>());
    note!(log: is_easy::<Compress>(), is_easy::<Decompress>());
    note!(log: is_easy::<read::BzEncoder<Bytes>>(), is_easy::<bufread::BzEncoder<Bytes>>());
    note!(log: is_easy::<read::BzDecoder<Bytes>>(), is_easy::<bufread::BzDecoder<Bytes>>());
    note!(log: is_easy::<read::MultiBzDecoder<Bytes>>(), is_easy::<write::BzEncoder<Bytes>>());
    note!(log: is_easy::<bufread::MultiBzDecoder<Bytes>>(), is_easy::<write::BzDecoder<Bytes>>());
    let (encoder, decoder) = (bufread::BzEncoder::new(TEXT, FAST), bufread::BzDecoder::new(TEXT));
    note!(log: unwrap((encoder, decoder, read::MultiBzDecoder::new(TEXT))));
}

pub fn compress_calls(log: &mut Log) {
    // Every order of three calls, each with or without input, and with no, little or ample room.
    let calls: Vec<_> = [Action::Run, Action::Flush, Action::Finish]
        .into_iter()
        .flat_map(|action| [(&b""[..], 0), (b"", 99), (TEXT, 5), (TEXT, 99)].map(|c| (action, c)))
        .collect();
    for order in 0..calls.len().pow(3) {
        let mut stream = Compress::new(FAST, 30);
        for place in 0..3 {
            let (action, (input, room)) = calls[order / calls.len().pow(place) % calls.len()];
            let mut output = vec![0; room];
            note!(log: (action, input.len(), room), stream.compress(input, &mut output, action));
            note!(log: (stream.total_in(), stream.total_out(), digest(&output)));
        }
    }
    let (data, mut stream) = (noise(FULL_BLOCK), Compress::new(FAST, 0));
    let (mut head, mut output) = ([MaybeUninit::uninit(); 4], Vec::with_capacity(FULL_BLOCK));
    note!(log: stream.compress_uninit(&data, &mut head, Action::Finish), stream.total_out());
    // SAFETY: the first call fills its room.
    output.extend(head.map(|byte| unsafe { byte.assume_init() }));
    note!(log: stream.compress_vec(b"", &mut Vec::new(), Action::Finish));
    note!(log: stream.compress_vec(b"", &mut output, Action::Finish), digest(&output));
}

pub fn decompress_calls(log: &mut Log) {
    for (file, small) in files().iter().flat_map(|file| [(file, false), (file, true)]) {
        for room in [0, 4, TEXT.len(), 99] {
            let (mut stream, mut output) = (Decompress::new(small), Vec::with_capacity(room));
            for _ in 0..2 {
                let result =
                    stream.decompress_vec(&file[stream.total_in() as usize..], &mut output);
                note!(log: result, output, stream.total_out());
                match result {
                    Ok(Status::StreamEnd) => note!(log: stream.total_in()),
                    Ok(_) => {}
                    Err(_) => break,
                }
            }
        }
    }
    let (file, mut stream, mut output) = (packed(TEXT), Decompress::new(false), [0; 20]);
    note!(log: stream.decompress_uninit(&file, &mut [MaybeUninit::uninit(); 6]));
    note!(log: stream.decompress(&file[stream.total_in() as usize..], &mut output), output);
}

pub fn reading_encoders(log: &mut Log) {
    for len in [0, 1, FULL_BLOCK - 1, FULL_BLOCK, FULL_BLOCK + 1, 210_000] {
        let data = noise(len);
        let faults = [(0, Interrupted), (len / 2, WouldBlock), (len, BrokenPipe)];
        let mut encoder = bufread::BzEncoder::new(Source::new(&data, usize::MAX, &faults), FAST);
        for room in [7, 50_000, 7, 50_000].into_iter().chain([40_000; 8]) {
            let mut buffer = vec![0; room];
            note!(log: len, encoder.read(&mut buffer), digest(&buffer), encoder.get_ref().consumed);
            note!(log: encoder.total_in(), encoder.total_out());
        }
        let mut encoder = read::BzEncoder::new(&data[..], FAST);
        note!(log: digest(&read_all(&mut encoder, 999)), encoder.total_in(), encoder.total_out());
    }
    let mut encoder = read::BzEncoder::new(TEXT, Compression::default());
    note!(log: encoder.read(&mut []), encoder.total_in(), read_all(encoder, 1));
}

pub fn runs(log: &mut Log) {
    for len in [3, 4, 5, 254, 255, 256, 259, 260, 1000] {
        let data = [&noise(9), &vec![7; len][..], TEXT, &vec![0; len]].concat();
        note!(log: len, read_all(read::BzEncoder::new(&data[..], FAST), 999));
        note!(log: digest(&read_all(read::BzDecoder::new(&packed(&data)[..]), 99)));
    }
}

pub fn reading_decoders(log: &mut Log) {
    for file in files() {
        for (step, rooms) in [(99, [0, 0, 5, 0, 6, 9]), (1, [11; 6]), (30, [99; 6])] {
            let faults = [(file.len().min(9), Interrupted), (file.len().min(44), WouldBlock)];
            let faults = if step == 30 { &faults[..] } else { &[] };
            let mut decoder = bufread::BzDecoder::new(Source::new(&file, step, faults));
            for room in rooms {
                let mut buffer = vec![0; room];
                let result = decoder.read(&mut buffer);
                note!(log: (&file, step, room), result, buffer, decoder.total_out());
                match result.map_err(|error| error.kind()) {
                    Err(io::ErrorKind::InvalidInput) => break,
                    Ok(len) if len > 0 || room == 0 => {}
                    _ => note!(log: decoder.total_in(), decoder.get_mut().consumed),
                }
            }
        }
        let followed = [&file[..], &[0; 10_000]].concat();
        let mut decoder = read::BzDecoder::new(&followed[..]);
        note!(log: read_all(&mut decoder, 99), decoder.total_out(), decoder.into_inner().len());
    }
}

pub fn many_streams(log: &mut Log) {
    for file in files() {
        for (step, room) in [(999, 999), (999, TEXT.len()), (999, 2 * TEXT.len()), (1, 4), (30, 99)]
        {
            let decoder = bufread::MultiBzDecoder::new(Source::new(&file, step, &[]));
            note!(log: (&file, step, room), read_all(decoder, room));
        }
        for len in [TEXT.len(), 2 * TEXT.len()] {
            note!(log: read::MultiBzDecoder::new(&file[..]).read_exact(&mut vec![0; len]));
        }
        note!(log: io::read_to_string(read::MultiBzDecoder::new(&file[..])));
    }
    // A file that grows by whole streams can be read on after its end.
    let mut decoder = bufread::MultiBzDecoder::new(Cursor::new(Vec::new()));
    for _ in 0..2 {
        decoder.get_mut().get_mut().extend(packed(TEXT));
        note!(log: read_all(&mut decoder, 99));
    }
}

pub fn writing_encoder(log: &mut Log) {
    let plan = [Err(Interrupted), Ok(2), Err(WouldBlock), Ok(1), Err(BrokenPipe)];
    for (len, flushes) in [(0, 0), (0, 2), (3, 1), (FULL_BLOCK, 0), (FULL_BLOCK, 1), (210_000, 2)] {
        for plan in [&[][..], &plan] {
            let (data, mut sink) = (noise(len), Sink::new(plan));
            let mut encoder = write::BzEncoder::new(&mut sink, FAST);
            let mut rest = &data[..];
            while !rest.is_empty() {
                let result = encoder.write(rest);
                note!(log: result, encoder.total_out(), encoder.get_ref().data.len());
                rest = &rest[result.unwrap_or(0)..];
            }
            for _ in 0..flushes {
                while let Err(error) = encoder.flush() {
                    note!(log: error);
                }
                note!(log: encoder.total_in(), encoder.total_out(), encoder.get_mut().data.len());
            }
            note!(log: encoder.write(b""), encoder.get_ref().data.len());
            match flushes {
                0 => {
                    note!(log: encoder.try_finish(), encoder.try_finish(), encoder.finish().is_ok())
                }
                1 => note!(log: encoder.write(b"more"), encoder.finish().is_ok()),
                _ => drop(encoder),
            }
            note!(log: (len, flushes, plan), sink.data.len(), digest(&sink.data), sink.flushes);
        }
    }
}

pub fn writing_decoder(log: &mut Log) {
    let plan = [Err(Interrupted), Ok(2), Err(WouldBlock)];
    let long = [packed(&[7; 100_000]), packed(&noise(150_000))];
    for file in files().iter().chain(&long) {
        for (step, plan) in [(usize::MAX, &[][..]), (usize::MAX, &plan), (1000, &[])] {
            let mut sink = Sink::new(plan);
            let mut decoder = write::BzDecoder::new(&mut sink);
            let mut rest = &file[..];
            note!(log: (digest(file), step, plan), decoder.write(b""));
            while !rest.is_empty() {
                match decoder.write(&rest[..rest.len().min(step)]) {
                    Ok(0) => break,
                    Ok(taken) => rest = &rest[taken..],
                    Err(error) => note!(log: error),
                }
            }
            if step != 1000 {
                note!(log: decoder.flush(), decoder.try_finish(), decoder.finish().is_ok());
            }
            let is_valid = read_all(read::BzDecoder::new(&file[..]), 999).1.is_empty();
            note!(log: decoder.total_out(), is_valid.then(|| (decoder.total_in(), rest.len())));
            drop(decoder);
            note!(log: sink.data.len(), digest(&sink.data), sink.flushes);
        }
    }
}

pub fn duplex_sources(log: &mut Log) {
    macro_rules! write_through {
        ($($reader:expr),*) => {$(
            let mut reader = $reader;
            note!(log: reader.write(TEXT), reader.flush(), reader.get_ref().position());
            note!(log: reader.into_inner());
        )*};
    }
    let new = || Cursor::new(Vec::new());
    write_through!(read::BzEncoder::new(new(), FAST), read::BzDecoder::new(new()));
    write_through!(bufread::BzEncoder::new(new(), FAST), bufread::BzDecoder::new(new()));
    write_through!(bufread::MultiBzDecoder::new(new()));
}
