//! Random sequences of calls from every family, right and wrong, with several streams open at once.

use std::ffi::c_int;
use std::ptr::null_mut;

use bzip2_sys::*;

use super::api::Library;
use super::bits::flip;
use super::lockstep::Lockstep;
use super::pace::Pace;
use super::rng::Rng;
use super::stock::{self, STOCK};
use super::stream::{Setup, Stream, unprepared};
use super::{buffers, data, files, threaded, zlib_style};

/// Makes `count` calls or short sessions. Streams that may use `threads` are checked on final results.
pub fn run(libraries: &'static [Library], threads: c_int, count: usize, rng: &mut Rng) {
    // Below this length a block's bytes are stock's without exception, so a stream may end anywhere.
    let len = rng.size(7000);
    let data = data::sample(rng, len);
    let mut packed = stock::compress_in_blocks(&data, 1 + len / rng.within(1..=4));
    packed.extend_from_within(..rng.size(packed.len()));
    if rng.one_in(4) {
        let bit = rng.below(8 * packed.len());
        flip(&mut packed, bit);
    }
    let new_encoder = || Lockstep::new(libraries, Setup::DEFAULT, Stream::encoder);
    let new_decoder = |setup| Lockstep::new(libraries, setup, Stream::decoder);
    let (mut encoder, mut decoder) = (new_encoder(), new_decoder(Setup::DEFAULT));
    for _ in 0..count {
        let setup = Setup { small: rng.one_in(3), ..Setup::DEFAULT.with_any_allocator(rng) };
        match rng.below(26) {
            0..7 => {
                let rest = &data[encoder.taken..];
                let offered = if rng.one_in(2) { rng.size(rest.len()) } else { rest.len() };
                let action = rng.pick(&[BZ_RUN, BZ_RUN, BZ_FLUSH, BZ_FINISH, -1, 3]);
                encoder.compress(action, &rest[..offered], rng.size(8000));
            }
            7..14 => {
                let rest = &packed[decoder.taken..];
                let step = decoder.decompress(&rest[..rng.size(rest.len())], rng.size(8000));
                if step.code < 0 {
                    decoder = new_decoder(setup);
                }
            }
            14 => drop(std::mem::replace(&mut encoder, new_encoder()).finish_encoding()),
            15 => decoder = new_decoder(setup),
            16 => encoder.ours.iter_mut().for_each(|stream| misuse(stream, true)),
            17 => decoder.ours.iter_mut().for_each(|stream| misuse(stream, false)),
            18 => check_init(libraries, rng),
            19 => {
                let level = rng.pick(&[1, 1, 1, 2, 0, 10]);
                let work_factor = rng.pick(&[0, 0, 0, 1, 250, 251, -1]);
                let setup = Setup { level, work_factor, threads, ..setup };
                buffers::check_compress(libraries, &data, rng.size(8000), setup);
            }
            20 => {
                let room = rng.pick(&[len, len + 1, len.saturating_sub(1), 0]);
                buffers::check_decompress(
                    libraries,
                    &packed[..packed.len() - rng.size(14)],
                    room,
                    setup,
                );
            }
            21 => files::check_write(libraries, &data, setup, Pace::random(rng)),
            22 => files::check_read(libraries, &packed, setup, Pace::random(rng)),
            23 | 24 => zlib_style::check_session(libraries, &data, &packed, rng),
            _ => {
                let library = &libraries[rng.below(libraries.len())];
                let len = if rng.by_luck(16) { 210_000 } else { 0 };
                let blocks = data::cycled(&[&data, &b"."[..]].concat(), len);
                threaded::abandon(library, Setup { threads, ..setup }, &blocks, &packed, rng);
            }
        }
    }
    encoder.finish_encoding();
}

/// Calls that must be refused, and leave the stream as it was.
fn misuse(stream: &mut Stream, is_encoder: bool) {
    let core = &stream.library.core;
    let own = &raw mut *stream.raw;
    // SAFETY: the library checks each stream before it follows the state, and the copy is only read.
    let codes = unsafe {
        let mut moved = own.read();
        let mut stateless = bz_stream { state: null_mut(), ..own.read() };
        let refused = [&raw mut moved, &raw mut stateless, null_mut()];
        let as_encoder = refused.into_iter().chain((!is_encoder).then_some(own));
        let as_decoder = refused.into_iter().chain(is_encoder.then_some(own));
        let encoding =
            as_encoder.flat_map(|raw| [(core.compress)(raw, BZ_FINISH), (core.compress_end)(raw)]);
        let decoding =
            as_decoder.flat_map(|raw| [(core.decompress)(raw), (core.decompress_end)(raw)]);
        encoding.chain(decoding).collect::<Vec<_>>()
    };
    assert_eq!(codes, [BZ_PARAM_ERROR; 14], "{}", stream.library.name);
}

/// Init with arguments in and out of range; then End, twice.
fn check_init(libraries: &[Library], rng: &mut Rng) {
    let mut argument =
        || rng.pick(&[1, 0, 1, 0, 2, 4, 5, 9, 10, 250, 251, -1, c_int::MAX, c_int::MIN]);
    let (first, second, third) = (argument(), argument(), argument());
    let codes = |library: &Library| {
        let core = &library.core;
        let [mut encoder, mut decoder] = [unprepared(), unprepared()];
        let (encoder, decoder) = (&raw mut *encoder, &raw mut *decoder);
        // SAFETY: End is called only on a stream whose Init succeeded.
        unsafe {
            [
                ((core.compress_init)(encoder, first, second, third), core.compress_end, encoder),
                ((core.decompress_init)(decoder, first, second), core.decompress_end, decoder),
            ]
            .map(|(code, end, raw)| (code, (code == BZ_OK).then(|| [end(raw), end(raw)])))
        }
    };
    for library in libraries {
        assert_eq!(
            codes(library),
            codes(&STOCK),
            "{}: Init({first}, {second}, {third})",
            library.name
        );
    }
}
