//! Every way to read a file, in C, in the crate and in the program, against stock's plain decode.
//!
//! The files have planted blocks and damage at the edges of streams, and they grow or are replaced
//! after they were indexed.

use std::fs::{self, File};
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

use bzip2_sys::*;
use quickbz2::pipeline::{Block, Decoded, Decoder, Feeder, Salvage, Salvaged, Trailing};
use quickbz2::seek::{SeekableDecoder, index_file};
use quickbz2::{Options, block};

use crate::harness::bits::{Bits, bits, flip};
use crate::harness::block::{self as built, stream};
use crate::harness::buffers::check_decompress_all;
use crate::harness::c_reader::{self, CReader};
use crate::harness::compare::{Evidence, assert_same};
use crate::harness::pipeline::output_of;
use crate::harness::rng::Rng;
use crate::harness::{block_access, crafted, data, stock};
use crate::support::{best_tier, for_seeds};

/// A front end's output, or `None` if it reported an error.
type Outcome = Option<Vec<u8>>;

/// A stream with false blocks inside a true one. They end on byte boundaries, as true streams do.
fn planted_stream(rng: &mut Rng) -> Vec<u8> {
    let decoy = crafted::decoys()[rng.within(2..=4)].clone();
    let decoy = Bits::of_bytes(&decoy.into_bytes()) + bits("0110").repeat(2 * rng.below(3));
    let payload = bits("0").repeat(rng.below(8)) + decoy.repeat(rng.within(1..=20));
    stream(9, [&built::Block::carrying(&payload), &built::Block::of_text(b"after").fields()])
}

fn some_streams(rng: &mut Rng) -> Vec<Vec<u8>> {
    let count = rng.within(1..=6);
    let one = |_| match rng.below(6) {
        0 => stock::compress(b"", 9),
        1 | 2 => planted_stream(rng),
        _ => {
            let len = 1 + rng.size(9000);
            stock::compress_in_blocks(&data::text(rng, len), 2000)
        }
    };
    (0..count).map(one).collect()
}

/// Joins the streams, and mostly does some harm near the edge of one.
fn with_damage(streams: &[Vec<u8>], rng: &mut Rng) -> Vec<u8> {
    let mut packed = streams.concat();
    let edge: usize = streams[..rng.within(1..=streams.len())].iter().map(Vec::len).sum();
    let near = (edge + rng.below(32)).saturating_sub(12).min(packed.len() - 1);
    match rng.below(9) {
        0 | 1 => flip(&mut packed, 8 * near + rng.below(8)),
        2 if edge < packed.len() => packed[edge + rng.below(4)] ^= 0x40,
        3 => drop(packed.splice(edge..edge, data::noise(rng, 9))),
        4 => drop(packed.drain(edge..packed.len().min(edge + rng.within(1..=4)))),
        5 => packed.truncate(near.max(1)),
        _ => {}
    }
    packed
}

fn scratch(test: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("front-ends").join(test);
    fs::create_dir_all(&folder).unwrap();
    folder.join("file.bz2")
}

/// The program's exit status and output.
fn program(options: &[&str], path: &Path) -> (i32, Vec<u8>) {
    // Loading the library also builds the program.
    best_tier();
    let program = Path::new(env!("CARGO_MANIFEST_DIR")).join("build/bin/quickbz2");
    let output = Command::new(program).args(options).arg(path).output().unwrap();
    (output.status.code().unwrap(), output.stdout)
}

fn program_range(path: &Path, Range { start, end }: Range<usize>) -> Outcome {
    let (status, output) = program(&["--range", &format!("{start}:{}", end - start)], path);
    (status == 0).then_some(output)
}

fn options(rng: &mut Rng) -> Options {
    Options::new().threads(rng.pick(&[1, 3]))
}

fn read_range(mut reader: impl Read + Seek, range: Range<usize>) -> Outcome {
    let mut output = vec![];
    reader.seek(SeekFrom::Start(range.start as u64)).ok()?;
    reader.take(range.len() as u64).read_to_end(&mut output).ok().and(Some(output))
}

fn through_feeder(packed: &[u8], rng: &mut Rng) -> Outcome {
    let decoder = Decoder::new(options(rng)).unwrap().with_trailing(Trailing::Searched);
    let mut feeder = Feeder::new(decoder, packed).with_pieces(1, rng.pick(&[1, 7, 9999]));
    let mut output = vec![];
    loop {
        match feeder.next_item().ok()? {
            Decoded::Block(mut block) => output.extend(output_of(&mut block)),
            Decoded::End(_) => return Some(output),
            _ => {}
        }
    }
}

fn check_whole_file_calls(packed: &[u8], path: &Path, expected: &Outcome, rng: &mut Rng) {
    check_decompress_all(best_tier(), packed, rng.pick(&[1, 3]), rng.size(999));
    c_reader::check(&best_tier()[0], packed, rng.pick(&[1, 3]), rng);
    let seekable = SeekableDecoder::with_options(Cursor::new(packed), options(rng)).unwrap();
    for (name, outcome) in [
        ("decompress", quickbz2::decompress(packed, usize::MAX, rng.pick(&[1, 3])).ok()),
        ("Feeder", through_feeder(packed, rng)),
        ("SeekableDecoder", read_range(seekable, 0..1 << 30)),
        ("--range", program_range(path, 0..1 << 30)),
    ] {
        assert!(outcome == *expected, "{name}");
    }
}

fn split_in_c(packed: &[u8], range: Range<usize>) -> Outcome {
    let found = block_access::read_range(&best_tier()[0], packed, range).into_iter();
    found.map(|(_, block)| block.ok()).collect::<Option<Vec<_>>>().map(|blocks| blocks.concat())
}

fn split_in_memory(packed: &[u8], range: Range<usize>) -> Outcome {
    let (mut output, mut next) = (vec![], block::find(packed, range.start).unwrap());
    while let Some(bit) = next.filter(|bit| bit / 8 < range.end as u64) {
        next = block::decode(packed, bit, &mut output).ok()?;
    }
    Some(output)
}

fn split_by_reader(packed: &[u8], range: Range<usize>) -> Outcome {
    let reader = SeekableDecoder::new(Cursor::new(packed)).unwrap();
    let blocks: io::Result<Vec<Block>> =
        reader.into_blocks(range.start as u64..range.end as u64).collect();
    Some(blocks.ok()?.iter_mut().flat_map(output_of).collect())
}

/// Ranges give the file's text. Of a damaged file they give the `original` text, or an error.
fn check_splits(packed: &[u8], expected: &Outcome, original: &[u8], rng: &mut Rng) {
    let mut cuts: Vec<_> =
        (0..12).map(|_| rng.below(packed.len())).chain([0, packed.len()]).collect();
    cuts.sort();
    let splits = [split_in_c, split_in_memory, split_by_reader];
    for (name, split) in ["C", "block::find", "blocks"].into_iter().zip(splits) {
        let parts: Option<Vec<_>> =
            cuts.windows(2).map(|cut| split(packed, cut[0]..cut[1])).collect();
        match (parts.map(|parts| parts.concat()), expected) {
            (Some(output), _) => {
                assert_same(name, &output, expected.as_deref().unwrap_or(original))
            }
            (None, Some(_)) => panic!("{name} reports damage in a valid file, cut at {cuts:?}"),
            (None, None) => {}
        }
    }
}

/// The three salvagers agree, and report no loss only if they have all of the text.
fn check_salvage(packed: &[u8], path: &Path, expected: &Outcome, original: &[u8], rng: &mut Rng) {
    let (in_c, losses) = best_tier()[0].recover(packed, 1 + rng.size(9999), rng.pick(&[1, 3]));
    let mut feeder = Feeder::new(Salvage::new(options(rng)).unwrap(), packed);
    let (mut output, mut gaps) = (vec![], vec![]);
    loop {
        match feeder.next_item().unwrap() {
            Salvaged::Block(mut block) => output.extend(output_of(&mut block)),
            Salvaged::Loss(_) => gaps.push(output.len()),
            _ => break,
        }
    }
    assert!(output == in_c.output && losses.iter().map(|loss| loss.0).eq(gaps));
    assert!(
        program(&["--recover", "-c"], path) == (if in_c.code == BZ_OK { 0 } else { 2 }, output)
    );
    if in_c.code == BZ_OK {
        assert_same("salvage", &in_c.output, expected.as_deref().unwrap_or(original));
    }
}

#[test]
fn planted_blocks_and_damage_at_the_edges_of_streams() {
    let path = &scratch("damage");
    for_seeds(150, |rng| {
        let streams = some_streams(rng);
        let packed = with_damage(&streams, rng);
        let _evidence = Evidence::new(&packed, "through every front end");
        fs::write(path, &packed).unwrap();
        let original = stock::decompress_all(&streams.concat()).output;
        let plain = stock::decompress_whole_file(&packed);
        let expected = (plain.code == BZ_OK).then_some(plain.output);
        check_whole_file_calls(&packed, path, &expected, rng);
        check_splits(&packed, &expected, &original, rng);
        check_salvage(&packed, path, &expected, &original, rng);
    });
}

/// Two streams of one size whose outputs differ in length. They are long enough to earn a stamp.
fn twins() -> [Vec<u8>; 2] {
    let streams: Vec<_> = (300_000..300_009).map(|len| stock::compress(&vec![0; len], 9)).collect();
    let pair = streams.windows(2).find(|pair| pair[0].len() == pair[1].len()).unwrap();
    [pair[0].clone(), pair[1].clone()]
}

#[test]
fn files_that_change_after_they_were_indexed() {
    let (path, [first, twin]) = (&scratch("change"), twins());
    let index_path = &index_file::path_beside(path);
    for_seeds(40, |rng| {
        let rest = some_streams(rng).concat();
        fs::write(path, [&first[..], &rest].concat()).unwrap();
        assert_eq!(program(&["--index", "-f"], path).0, 0);
        let mut file = File::options().read(true).write(true).open(path).unwrap();
        let modified = file.metadata().unwrap().modified().unwrap();
        let change = rng.pick(&["none", "append", "append damage", "overwrite", "rename"]);
        match change {
            "append" | "append damage" => {
                let mut more = [stock::compress(b"more", 1), some_streams(rng).concat()].concat();
                more[0] ^= u8::from(change == "append damage");
                file.seek(SeekFrom::End(0)).and_then(|_| file.write_all(&more)).unwrap();
            }
            "overwrite" => {
                file.write_all(&twin).and_then(|()| file.set_modified(modified)).unwrap()
            }
            "rename" => {
                let other = path.with_extension("new");
                fs::write(&other, [&twin[..], &rest].concat()).unwrap();
                fs::rename(other, path).unwrap();
            }
            _ => {}
        }

        let (packed, file) = (fs::read(path).unwrap(), &File::open(path).unwrap());
        let plain = stock::decompress_whole_file(&packed);
        let range = rng.within(299_990..=plain.output.len())..1 << 20;
        let expected = (plain.code == BZ_OK).then(|| plain.output[range.start..].to_vec());
        assert!(program_range(path, range.clone()) == expected, "--range after {change}");

        // The libraries refuse another file's index, where the program falls back to decoding.
        let expected = expected.filter(|_| !matches!(change, "overwrite" | "rename"));
        let index = index_file::find(path, usize::MAX).unwrap().unwrap();
        assert_eq!(index_file::is_trusted(&index, file), change == "none", "{change}");
        let mut reader = SeekableDecoder::with_options(file, options(rng)).unwrap();
        reader.set_index_for(index, file).unwrap();
        assert!(read_range(reader, range.clone()) == expected, "the crate after {change}");

        let reader = CReader::open(&best_tier()[0], &packed, rng.pick(&[1, 3]));
        assert_eq!(reader.load_index(&fs::read(index_path).unwrap(), 0), BZ_OK);
        let (code, output) = reader.read(range.start, range.len());
        assert!((code == BZ_OK).then_some(output) == expected, "C after {change}");
    });
}
