//! Seeking, and the stored index.

use crate::support::{noise, packed};
use quickbz2::seek::{Index, IndexError, SeekableDecoder, read_index};
use quickbz2::{DecodeError, Options};
use std::io::{self, BufRead, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};

/// Notes the length of each read, and fails when told to.
struct Store<'a> {
    file: Cursor<&'a [u8]>,
    reads: Vec<usize>,
    fails: bool,
}

impl Read for Store<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reads.push(buffer.len());
        if self.fails { Err(ErrorKind::TimedOut.into()) } else { self.file.read(buffer) }
    }
}

impl Seek for Store<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

fn open(file: &[u8], threads: usize) -> SeekableDecoder<Store<'_>> {
    let store = Store { file: Cursor::new(file), reads: vec![], fails: false };
    SeekableDecoder::with_options(store, Options::new().threads(threads)).unwrap()
}

fn index_of(file: &[u8]) -> Index {
    open(file, 1).index().unwrap().clone()
}

fn read_at(reader: &mut (impl Read + Seek), offset: usize, len: usize) -> io::Result<Vec<u8>> {
    reader.seek(SeekFrom::Start(offset as u64))?;
    let mut bytes = vec![];
    reader.take(len as u64).read_to_end(&mut bytes).and(Ok(bytes))
}

fn cause<E: std::error::Error + Copy + 'static>(error: io::Error) -> E {
    *error.into_inner().unwrap().downcast().unwrap()
}

#[test]
fn it_seeks_as_a_cursor_does() {
    let parts = [noise(350_000), vec![], vec![0; 9_000_000], b"a\nb\n".to_vec(), noise(150_000)];
    let (plain, file) = (parts.concat(), parts.map(|part| packed(&part)).concat());
    let file = [&file[..], b"garbage"].concat();
    for (threads, index) in [(1, None), (3, None), (2, Some(index_of(&file)))] {
        let (mut reader, mut cursor) = (open(&file, threads), Cursor::new(&plain));
        index.into_iter().for_each(|index| reader.set_index(index).unwrap());
        use SeekFrom::*;
        for to in
            [Start(99_000), Current(-100_000), Start(5_000_000), Current(-3_000_000), End(-10)]
                .into_iter()
                .chain([
                    End(5),
                    End(-99_999_999),
                    Start(9_349_999),
                    Start(u64::MAX),
                    Current(1),
                    Start(0),
                ])
        {
            assert_eq!(
                reader.seek(to).map_err(|it| it.kind()),
                cursor.seek(to).map_err(|it| it.kind())
            );
            let [mut ours, mut wanted] = [vec![], vec![]];
            reader.by_ref().take(4000).read_until(b'\n', &mut ours).unwrap();
            cursor.by_ref().take(4000).read_until(b'\n', &mut wanted).unwrap();
            assert!(ours == wanted, "{to:?}");
        }
        assert!(read_at(&mut reader, 0, usize::MAX).unwrap() == plain);
    }
}

#[test]
fn it_reads_only_what_it_needs_in_few_pieces() {
    let plain = noise(3_000_000);
    let file = packed(&plain);
    let (mut reader, block) = (open(&file, 4), file.len() / 30);
    let index = reader.index().unwrap().clone();
    assert!(reader.get_ref().reads.len() <= 4, "{:?}", reader.get_ref().reads);
    assert!(index.to_bytes().unwrap().len() < file.len() / 1000);

    reader.set_index(index).unwrap();
    for (offset, reads) in
        [(2_000_000, 2), (2_001_000, 0), (99_000, 2), (2_002_000, 0), (2_999_999, 1)]
    {
        reader.get_mut().reads.clear();
        assert!(plain[offset..].starts_with(&read_at(&mut reader, offset, 4096).unwrap()));
        let lens = &reader.get_ref().reads;
        assert!(
            lens.len() == reads && lens.iter().all(|&len| len < block * 11 / 10),
            "{offset}: {lens:?}"
        );
    }
}

#[test]
fn a_call_can_be_repeated_after_the_source_has_failed() {
    let plain = noise(1_500_000);
    let file = packed(&plain);
    for threads in [1, 3] {
        let (mut reader, mut output, mut failures) = (open(&file, threads), vec![], 0);
        while output.len() < plain.len() {
            reader.get_mut().fails = true;
            assert_eq!(
                reader.read_to_end(&mut output).err().map_or(ErrorKind::TimedOut, |it| it.kind()),
                ErrorKind::TimedOut
            );
            (reader.get_mut().fails, failures) = (false, failures + 1);
            reader.by_ref().take(1).read_to_end(&mut output).unwrap();
        }
        assert!(output == plain && failures > 1);
    }
}

#[test]
fn with_an_index_damage_stops_only_the_reads_that_meet_it() {
    let plain = noise(450_000);
    let mut file = packed(&plain);
    let (index, middle) = (index_of(&file), file.len() / 2);
    file[middle] ^= 1;
    let mut reader = open(&file, 2);
    assert_eq!(
        cause::<DecodeError>(read_at(&mut reader, 400_000, 9).unwrap_err()),
        DecodeError::Corrupt
    );
    reader.set_index(index).unwrap();
    assert_eq!(
        cause::<DecodeError>(read_at(&mut reader, 225_000, 9).unwrap_err()),
        DecodeError::Corrupt
    );
    assert_eq!(read_at(&mut reader, 400_000, 9).unwrap(), plain[400_000..][..9]);
}

/// Such a block can need more bytes than the index says that it has.
#[test]
fn with_an_index_a_damaged_end_of_a_block_is_an_error() {
    let (first, second) = (packed(&noise(300)), packed(&noise(3000)));
    let file = [&first[..], &second].concat();
    let (index, end) = (index_of(&file), file.len() - 11);
    for bit in 8 * (end - 4)..8 * end {
        let mut damaged = file.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        let mut reader = open(&damaged, 1);
        reader.set_trusted_index(index.clone()).unwrap();
        assert!(read_at(&mut reader, 400, 1).is_err(), "bit {bit}");
    }
}

#[test]
fn a_wrong_stream_crc_is_found_also_after_a_seek() {
    let mut file = packed(&noise(950_000));
    let at = file.len() - 2;
    file[at] ^= 1;
    let mut reader = open(&file, 1);
    for offset in [600_000, 0, 940_000] {
        read_at(&mut reader, offset, 1).unwrap();
    }
    assert_eq!(
        cause::<DecodeError>(reader.seek(SeekFrom::End(0)).unwrap_err()),
        DecodeError::Corrupt
    );
}

/// The two files differ only in one stream, which has the same size but a longer output.
#[test]
fn the_index_of_a_very_similar_file_gives_no_wrong_bytes() {
    let [first, second] =
        [10, 11].map(|len| [packed(b"head"), packed(&vec![0; len]), packed(b"tail")].concat());
    assert_eq!(first.len(), second.len());
    let mut reader = open(&second, 1);
    reader.set_index(index_of(&first)).unwrap();
    assert_eq!(read_at(&mut reader, 0, 4).unwrap(), b"head");
    for result in [read_at(&mut reader, 14, 4).map(drop), reader.seek(SeekFrom::End(0)).map(drop)] {
        assert_eq!(cause::<IndexError>(result.unwrap_err()), IndexError::OtherFile);
    }
    reader.set_trusted_index(index_of(&first)).unwrap();
    assert_eq!(read_at(&mut reader, 14, 4).unwrap(), b"tail");
    assert_eq!(cause::<IndexError>(read_at(&mut reader, 5, 1).unwrap_err()), IndexError::OtherFile);
    assert_eq!(reader.set_index(index_of(&packed(b"short"))), Err(IndexError::OtherFile));
}

/// As when a download into a file of its full length goes on.
#[test]
fn an_index_does_not_hide_a_stream_that_was_garbage() {
    let damaged = [b"X", &packed(b"tail")[1..]].concat();
    let cases = [
        (&packed(b"tail")[..], Ok(b"tail".to_vec())),
        (b"BZ", Err(DecodeError::Truncated)),
        (&damaged, Err(DecodeError::Corrupt)),
    ];
    for (later, expected) in cases {
        let index = index_of(&[packed(b"head"), vec![0; later.len()]].concat());
        let file = [&packed(b"head"), later].concat();
        let mut reader = open(&file, 1);
        reader.set_trusted_index(index).unwrap();
        assert_eq!(read_at(&mut reader, 0, 4).unwrap(), b"head");
        assert_eq!(read_at(&mut reader, 4, 9).map_err(cause), expected);
    }
}

#[test]
fn the_index_of_a_grown_file_is_extended_without_decoding_the_old_part() {
    let (old, new) = (packed(&noise(950_000)), packed(b"appended"));
    let file = [&old[..], &new].concat();
    let mut reader = open(&file, 2);
    reader.set_index(index_of(&old)).unwrap();
    assert_eq!(reader.index().unwrap(), &index_of(&file));
    assert!(reader.get_ref().reads.iter().sum::<usize>() < 200, "{:?}", reader.get_ref().reads);
    assert_eq!(read_at(&mut reader, 950_000, 99).unwrap(), b"appended");
}

#[test]
fn a_reader_is_told_of_a_file_that_has_grown_shrunk_or_been_rewritten() {
    let [ten, eleven] = [10, 11].map(|len| [packed(&vec![0; len]), packed(b"tail")].concat());
    let mut reader = SeekableDecoder::new(Cursor::new(ten.clone())).unwrap();
    for (file, len) in [(ten.repeat(2), 28), (eleven, 15)] {
        reader.index().unwrap();
        reader.set_len(file.len() as u64);
        *reader.get_mut().get_mut() = file;
        assert_eq!(reader.seek(SeekFrom::End(0)).unwrap(), len);
    }
    *reader.get_mut().get_mut() = ten;
    reader.compare_again();
    assert_eq!(
        cause::<IndexError>(read_at(&mut reader, 11, 4).unwrap_err()),
        IndexError::OtherFile
    );
}

#[test]
fn an_index_grows_no_further_than_its_limit() {
    let file = packed(b"line").repeat(100);
    let memory = index_of(&file).memory();
    for (limit, expected) in [(memory, Ok(100)), (memory / 2, Err(DecodeError::OutOfMemory))] {
        let mut reader = open(&file, 1);
        reader.limit_index_memory(limit);
        assert_eq!(reader.index().map(Index::stream_count).map_err(cause), expected);
    }
}

/// A stream's CRC is the same for any block that comes 64 times.
#[test]
fn repeated_blocks_do_not_hide_a_change_from_the_index() {
    let [first, second] = [10, 11].map(|len| {
        let mut encoder = quickbz2::write::BzEncoder::new(vec![], quickbz2::Compression::fast());
        for _ in 0..64 {
            encoder.write_all(&vec![0; len]).and_then(|()| encoder.flush()).unwrap();
        }
        encoder.write_all(b"tail").and_then(|()| encoder.finish()).unwrap()
    });
    assert!(first.len() == second.len() && first.ends_with(&second[second.len() - 10..]));
    let mut reader = open(&second, 1);
    reader.set_index(index_of(&first)).unwrap();
    assert_eq!(
        cause::<IndexError>(read_at(&mut reader, 640, 4).unwrap_err()),
        IndexError::OtherFile
    );
}

/// Three streams: `seq 30000` at level 1, an empty one, and 5,000 zeros.
const FILE: &[u8] = include_bytes!("../fixtures/version-1.bz2");
/// As the first release with an index wrote it. It must never be made anew.
const INDEX: &[u8] = include_bytes!("../fixtures/version-1.bz2.bzi");

#[test]
fn an_index_of_version_1_opens() {
    let index = read_index(INDEX).unwrap();
    assert_eq!((index.compressed_len(), index.uncompressed_len()), (FILE.len() as u64, 173_894));
    assert_eq!(index, index_of(FILE));
    assert_eq!(Index::from_bytes(&index.to_bytes().unwrap()).as_ref(), Ok(&index));
    let mut reader = open(FILE, 1);
    reader.set_index(index).unwrap();
    assert_eq!(read_at(&mut reader, 168_888, 8).unwrap(), b"30000\n\0\0");
}

/// The same index with a stamp, as the first release with stamps wrote it. It must never be made anew.
const STAMPED_INDEX: &[u8] = include_bytes!("../fixtures/version-2.bz2.bzi");

#[test]
fn an_index_of_version_2_opens() {
    let (index, mut expected) = (read_index(STAMPED_INDEX).unwrap(), index_of(FILE));
    expected.set_identity(Some([2049, 1_234_567, 1_798_761_600, 5, 1_798_761_601, 999_999_999]));
    assert_eq!(index, expected);
    assert_eq!(index.to_bytes().unwrap(), STAMPED_INDEX);
    let mut reader = open(FILE, 1);
    reader.set_index(index).unwrap();
    assert_eq!(read_at(&mut reader, 168_888, 8).unwrap(), b"30000\n\0\0");
    assert_eq!(reader.index().unwrap().to_bytes().unwrap(), INDEX);
}

/// A block's header has the same kind of CRC, of its bytes.
fn with_crc(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().chain(packed(bytes)[10..14].iter().rev()).copied().collect()
}

fn prelude(version: u32, len: u64) -> Vec<u8> {
    with_crc(&[&b"BZix"[..], &version.to_le_bytes(), &len.to_le_bytes()].concat())
}

#[test]
fn records_that_overlap_are_refused() {
    // A file of 100 bytes with a trailer at bit 32, and another so many bits later.
    let opens = |distance: u8| {
        let body = with_crc(&[100, 2 * 32 + 1, 2 * distance + 1, 1]);
        Index::from_bytes(&[prelude(1, 20 + body.len() as u64), body].concat()).is_ok()
    };
    assert_eq!([79, 80].map(opens), [false, true]);
}

#[test]
fn a_bad_index_says_what_is_wrong() {
    let error = |bytes: &[u8]| cause::<IndexError>(read_index(bytes).unwrap_err());
    for len in 0..INDEX.len() {
        assert_eq!(error(&INDEX[..len]), IndexError::Truncated);
    }
    for bit in 0..8 * INDEX.len() {
        let mut flipped = INDEX.to_vec();
        flipped[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(error(&flipped), IndexError::Damaged, "bit {bit}");
    }
    assert_eq!(error(&[INDEX, b"x"].concat()), IndexError::Damaged);
    assert_eq!(error(FILE), IndexError::Damaged);

    let sealed = |version, len| [prelude(version, len), INDEX[20..].to_vec()].concat();
    assert_eq!(sealed(1, INDEX.len() as u64), INDEX);
    assert_eq!(error(&sealed(3, 5)), IndexError::LaterVersion);
    assert_eq!(error(&sealed(1, u64::MAX)), IndexError::Truncated);
    assert_eq!(error(&sealed(1, 0)), IndexError::Damaged);
}

#[test]
fn adjoining_ranges_give_each_block_once() {
    let plain = noise(9_000_000);
    let file = plain.chunks(1_234_567).flat_map(packed).collect::<Vec<_>>();
    let (mut reader, mut output) = (open(&file, 2), vec![]);
    for start in (0..file.len() as u64).step_by(700_001) {
        for block in reader.blocks(start..start + 700_001) {
            output.extend_from_slice(block.unwrap().unread());
        }
    }
    assert!(output == plain);
    assert_eq!(read_at(&mut reader, 5, 5).unwrap(), plain[5..10]);
}

#[test]
fn a_range_reports_a_damaged_header() {
    let file = [packed(b"one"), b"XZh1".to_vec(), packed(b"two")[4..].to_vec()].concat();
    let results: Vec<_> = open(&file, 1).blocks(0..u64::MAX).map(|block| block.is_ok()).collect();
    assert_eq!(results, [true, false]);
}

/// The search first looks at 2.4 MB, which may end within the next block or its magic.
#[test]
fn a_range_finds_a_block_after_long_damage_or_many_empty_streams() {
    let block = packed(&noise(9000));
    let damage = (2_399_970..2_400_030).step_by(3).chain([2_399_000]).map(|len| vec![0; len]);
    let empty = (171_426..171_431).map(|count| packed(b"").repeat(count));
    for before in damage.chain(empty) {
        let (len, file) = (before.len(), [&before[..], &block].concat());
        let mut reader = open(&file, 1);
        let starts: Vec<_> =
            reader.blocks(9..u64::MAX).map(|it| it.unwrap().bits().start).collect();
        assert_eq!(starts, [8 * len as u64 + 32]);
    }
}
