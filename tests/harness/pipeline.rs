//! Holds the pipeline, salvage and seeking against stock, however a file is fed to them.

use std::io::Read;

use bzip2_sys::*;
use quickbz2_core::blocks::{Loss, ReadError, Salvage, Salvaged};
use quickbz2_core::decode::Error;
use quickbz2_core::pipeline::{Block, Decoded, Decoder, Encoded, Encoder, Pipeline, Trailing};
use quickbz2_core::seek::{Index, IndexBuilder, SeekReader};
use quickbz2_core::{Level, Mode, Settings, Supply};

use super::compare::Evidence;
use super::native::Native;
use super::rng::Rng;
use super::stock;

fn settings(rng: &mut Rng) -> Settings {
    Settings { threads: rng.pick(&[1, 2, 5]), ..Settings::default() }
}

pub fn output_of(block: &mut Block) -> Vec<u8> {
    let mut output = vec![];
    while let piece @ [_, ..] = block.unread() {
        output.extend(piece);
        let len = piece.len();
        block.consume(len);
    }
    assert_eq!(output.len(), block.output_len());
    output
}

/// Feeds `packed` in random pieces, with random pauses, until `take` says that an item is the last.
fn feed<P: Pipeline>(
    mut pipeline: P,
    mut packed: &[u8],
    rng: &mut Rng,
    mut take: impl FnMut(P::Item) -> bool,
) -> Result<(), P::Error> {
    let (most, rarity) =
        (rng.pick(&[9, 5000, 1 << 20]).max(packed.len() / 500), rng.pick(&[2, 99]));
    loop {
        let mut piece = packed.split_off(..rng.size(most).min(packed.len())).unwrap();
        let supply = match packed {
            [] if rng.one_in(2) => Supply::Ended,
            _ if rng.one_in(rarity) => Supply::Paused,
            _ => Supply::More,
        };
        while let Some(item) = pipeline.next(&mut piece, supply)? {
            if take(item) {
                return Ok(());
            }
        }
        assert!(piece.is_empty() && supply != Supply::Ended, "it asked for input in vain");
    }
}

/// Gives the valid blocks' output, and the index if the whole file is valid.
fn decode(packed: &[u8], rng: &mut Rng) -> (Vec<u8>, Option<Index>) {
    let (mut output, mut valid_len, mut builder) = (vec![], 0, IndexBuilder::default());
    let decoder = Decoder::<Native>::new(settings(rng), rng.one_in(6), true)
        .with_trailing(Trailing::Searched);
    let result = feed(decoder, packed, rng, |mut item| {
        builder.add_decoded(&item).unwrap();
        if let Decoded::Block(block) | Decoded::DamagedBlock(block) = &mut item {
            assert_eq!(block.offset(), output.len() as u64);
            output.extend(output_of(block));
        }
        valid_len = if let Decoded::Block(_) = item { output.len() } else { valid_len };
        matches!(item, Decoded::End(_))
    });
    let expected = stock::decompress_whole_file(packed);
    let code = match result {
        Ok(()) => BZ_OK,
        Err(Error::Cut) => BZ_UNEXPECTED_EOF,
        Err(Error::NotBzip2) => BZ_DATA_ERROR_MAGIC,
        Err(_) => BZ_DATA_ERROR,
    };
    assert_eq!(code, expected.code);
    expected.assert_delivered("the pipeline", &output);
    output.truncate(valid_len);
    (output, result.ok().map(|()| builder.finish(packed.len() as u64)))
}

fn salvage(packed: &[u8], settings: Settings, rng: &mut Rng) -> (Vec<u8>, Vec<(usize, Loss)>) {
    let (mut output, mut losses) = (vec![], vec![]);
    let take = |item| {
        match item {
            Salvaged::Block(mut block) => output.extend(output_of(&mut block)),
            Salvaged::Loss(loss) => losses.push((output.len(), loss)),
            _ => return true,
        }
        false
    };
    feed(Salvage::<Native>::new(settings, rng.one_in(6)), packed, rng, take).unwrap();
    (output, losses)
}

pub fn source(packed: &[u8]) -> impl FnMut(u64, &mut [u8]) -> Option<usize> {
    move |offset, buffer| packed.get(offset as usize..).unwrap_or_default().read(buffer).ok()
}

/// Random reads give `plain`'s bytes. They may fail only from `sure_len` on.
pub fn read_at_random(
    packed: &[u8],
    index: Option<Index>,
    plain: &[u8],
    sure_len: usize,
    rng: &mut Rng,
) {
    let reader =
        &mut SeekReader::<Native>::new(settings(rng), rng.one_in(6), packed.len() as u64).unwrap();
    if index.is_some_and(|index| reader.set_index(&mut source(packed), index, false).is_err()) {
        return assert_eq!(sure_len, 0);
    }
    let mut offset = 0;
    for _ in 0..12 {
        if rng.one_in(2) {
            offset = rng.below(plain.len() + 2);
        }
        match reader.read_at(&mut source(packed), offset as u64) {
            Ok([]) => assert!(offset >= plain.len(), "an end at {offset}"),
            Ok(piece) => {
                assert!(plain[offset..].starts_with(piece), "wrong bytes at {offset}");
                offset += piece.len();
            }
            Err(error) => assert!(offset >= sure_len, "{error:?} at {offset}"),
        }
    }
}

/// The output of ranges that adjoin at random places, unless one fails.
fn read_in_ranges(packed: &[u8], rng: &mut Rng) -> Result<Vec<u8>, ReadError> {
    let len = packed.len();
    let mut cuts = [0, rng.below(len + 1), rng.below(len + 1), len + 1].map(|cut| cut as u64);
    cuts.sort();
    read_between(packed, &cuts, settings(rng))
}

pub fn read_between(packed: &[u8], cuts: &[u64], settings: Settings) -> Result<Vec<u8>, ReadError> {
    let reader = &mut SeekReader::<Native>::new(settings, false, packed.len() as u64)?;
    let (source, mut output) = (&mut source(packed), vec![]);
    for range in cuts.windows(2) {
        if reader.begin_range(source, range[0], range[1])? {
            while let Some(mut block) = reader.next_in_range(source, range[1])? {
                output.extend(output_of(&mut block));
            }
        }
    }
    Ok(output)
}

/// A reader that has seen only the start of a valid file comes to the same `index`, and so does one
/// that is given the index of that start.
fn check_growth(packed: &[u8], index: &Index, rng: &mut Rng) {
    let (source, len) = (&mut source(packed), packed.len() as u64);
    let early_len =
        if rng.one_in(2) { stock::decompress(packed).taken } else { rng.below(packed.len()) };
    let [mut early, mut late] = [early_len as u64, len]
        .map(|len| SeekReader::<Native>::new(settings(rng), false, len).unwrap());
    if let Ok(early_index) = early.index(source) {
        late.set_index(source, early_index.clone(), rng.one_in(2)).unwrap();
    }
    early.set_len(len);
    if rng.one_in(2) {
        early.compare_again();
    }
    assert_eq!([early.index(source), late.index(source)], [Ok(index); 2]);
}

pub fn check(packed: &[u8], rng: &mut Rng) {
    let _evidence = Evidence::new(packed, "through the pipeline");
    let (plain, index) = decode(packed, rng);

    let alone = salvage(packed, Settings::default(), rng);
    assert!(salvage(packed, Settings { threads: 3, ..Settings::default() }, rng) == alone);
    assert!(alone.0.starts_with(&plain), "salvage lost a block before the damage");
    let has_all = alone.0 == plain && alone.1.is_empty();
    assert!(index.is_some() || !has_all, "salvage passed damage in silence");

    if let Some(index) = index {
        assert_eq!(Index::from_bytes(&index.to_bytes().unwrap()).as_ref(), Ok(&index));
        let reader =
            &mut SeekReader::<Native>::new(settings(rng), false, packed.len() as u64).unwrap();
        assert_eq!(reader.index(&mut source(packed)), Ok(&index));
        check_growth(packed, &index, rng);
        read_at_random(packed, rng.one_in(2).then_some(index), &plain, usize::MAX, rng);
        assert!(read_in_ranges(packed, rng) == Ok(plain));
    } else {
        // After a seek, a block may be longer than its stream's level allows, as in salvage.
        read_at_random(packed, None, &alone.0, plain.len(), rng);
        let is_whole =
            |output| output == alone.0 && alone.1.iter().all(|it| !matches!(it.1, Loss::Bytes(_)));
        assert!(
            read_in_ranges(packed, rng).map_or(true, is_whole),
            "ranges lost a block in silence"
        );
    }
}

/// The encoder's items make a stream of `data`, and the index that a decoder would make of it.
pub fn check_encoding(data: &[u8], rng: &mut Rng) {
    let (mut packed, mut builder) = (vec![], IndexBuilder::default());
    let encoder =
        Encoder::<Native>::new(settings(rng), Level::new(1).unwrap(), Mode::Normal).unwrap();
    let take = |item| {
        builder.add_encoded(&item).unwrap();
        match &item {
            Encoded::Block(block) => packed.extend(&block.bytes),
            Encoded::End { bytes, .. } => packed.extend(bytes),
        }
        matches!(item, Encoded::End { .. })
    };
    feed(encoder, data, rng, take).unwrap();
    let (plain, index) = decode(&packed, rng);
    assert!(plain == data);

    let reader = &mut SeekReader::<Native>::new(settings(rng), false, packed.len() as u64).unwrap();
    reader.read_at(&mut source(&packed), rng.below(data.len() + 1) as u64).unwrap();
    reader.extend_index(&builder).unwrap();
    assert_eq!(reader.index(&mut source(&packed)).ok(), index.as_ref());
    assert_eq!(Some(builder.finish(packed.len() as u64)), index);
}
