//! Every way to ask for threads starts some. Their output cannot show it, being the same without.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

use crate::support::{Source, noise, packed};
use quickbz2::pipeline::{Decoder, Encoder, Pipeline, Salvage, Supply};
use quickbz2::seek::SeekableDecoder;
use quickbz2::{Action, Compress, Compression, Decompress, Options, bufread, read, write};
use std::cell::Cell;
use std::ffi::{c_char, c_int, c_void};
use std::io::{self, Cursor, ErrorKind, Read, Write};
use std::{mem, ptr};

type Pointer = *mut c_void;
type Create = unsafe extern "C" fn(Pointer, Pointer, Pointer, Pointer) -> c_int;

unsafe extern "C" {
    fn dlsym(handle: Pointer, name: *const c_char) -> Pointer;
}

thread_local!(static STARTED: Cell<usize> = const { Cell::new(0) });

/// Counts for each caller, since other tests start threads meanwhile.
#[unsafe(no_mangle)]
unsafe extern "C" fn pthread_create(id: Pointer, how: Pointer, run: Pointer, on: Pointer) -> c_int {
    const RTLD_NEXT: Pointer = ptr::without_provenance_mut(usize::MAX);
    STARTED.set(STARTED.get() + 1);
    // SAFETY: glibc has a function of this name and type, and the arguments were meant for it.
    unsafe {
        let create =
            mem::transmute::<Pointer, Create>(dlsym(RTLD_NEXT, c"pthread_create".as_ptr()));
        create(id, how, run, on)
    }
}

#[track_caller]
fn assert_uses_threads<T>(work: impl Fn(usize) -> T) {
    let [one, three] = [1, 3].map(|threads| {
        STARTED.set(0);
        work(threads);
        STARTED.get()
    });
    assert!(one == 0 && three > 0, "started {one} threads for a count of 1, and {three} for 3");
}

fn drain(mut reader: impl Read) {
    while let Err(error) = io::copy(&mut reader, &mut io::sink()) {
        assert_eq!(error.kind(), ErrorKind::WouldBlock);
    }
}

fn fill(mut writer: impl Write, bytes: &[u8]) {
    writer.write_all(bytes).unwrap();
}

fn run(mut pipeline: impl Pipeline<Error: std::fmt::Debug>, mut input: &[u8]) {
    for _ in 0..4 {
        pipeline.next(&mut input, Supply::Ended).unwrap();
    }
}

#[test]
fn encoders_start_workers() {
    let (data, level) = (&noise(650_000)[..], Compression::fast());
    assert_uses_threads(|n| quickbz2::compress(data, level, n));
    assert_uses_threads(|n| drain(read::BzEncoder::new(data, level).with_threads(n)));
    assert_uses_threads(|n| drain(bufread::BzEncoder::new(data, level).with_threads(n)));
    assert_uses_threads(|n| fill(write::BzEncoder::new(io::sink(), level).with_threads(n), data));
    assert_uses_threads(|n| run(Encoder::new(level, Options::new().threads(n)).unwrap(), data));
    assert_uses_threads(|n| {
        let mut stream = Compress::new(level, 0).with_threads(n);
        stream.compress(data, &mut vec![0; data.len()], Action::Finish).unwrap()
    });
}

#[test]
fn decoders_start_workers() {
    let file = &packed(&noise(650_000))[..];
    let options = |threads| Options::new().threads(threads);
    assert_uses_threads(|n| quickbz2::decompress(file, usize::MAX, n).unwrap());
    assert_uses_threads(|n| drain(read::BzDecoder::new(file).with_threads(n)));
    assert_uses_threads(|n| drain(read::MultiBzDecoder::new(file).with_threads(n)));
    assert_uses_threads(|n| drain(bufread::BzDecoder::new(file).with_threads(n)));
    assert_uses_threads(|n| drain(bufread::MultiBzDecoder::new(file).with_threads(n)));
    assert_uses_threads(|n| fill(write::BzDecoder::new(io::sink()).with_threads(n), file));
    assert_uses_threads(|n| run(Decoder::new(options(n)).unwrap(), file));
    assert_uses_threads(|n| run(Salvage::new(options(n)).unwrap(), file));
    assert_uses_threads(|n| {
        drain(SeekableDecoder::with_options(Cursor::new(file), options(n)).unwrap());
    });
    assert_uses_threads(|n| {
        const PIECE: usize = 8 << 10;
        let pauses = (0..file.len()).step_by(PIECE).chain([file.len()]);
        let source =
            Source::new(file, PIECE, &Vec::from_iter(pauses.map(|at| (at, ErrorKind::WouldBlock))));
        drain(bufread::MultiBzDecoder::new(source).with_threads(n).with_read_ahead());
    });
    assert_uses_threads(|n| {
        Decompress::new(false).with_threads(n).decompress(file, &mut vec![0; 650_000]).unwrap()
    });
}
