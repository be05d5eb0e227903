//! The index's parser, and a reader that is given whatever it accepts.

#![no_main]

use std::sync::LazyLock;

use quickbz2_core::seek::{Index, SeekReader};
use quickbz2_core::{NoThreads, Settings};
use quickbz2_fuzz::harness::block::crc;
use quickbz2_fuzz::harness::pipeline::source;
use quickbz2_fuzz::harness::stock;

static FILE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    [&b"one two three"[..], b"", &[0; 999]]
        .map(|part| stock::compress_in_blocks(part, 400))
        .concat()
});

fn reader() -> SeekReader<NoThreads> {
    SeekReader::new(Settings::default(), false, FILE.len() as u64).unwrap()
}

static BODY: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let stored = reader().index(&mut source(&FILE)).unwrap().to_bytes().unwrap();
    stored[20..stored.len() - 4].to_vec()
});

/// With the right length and CRCs, which a fuzzer would never find.
fn sealed(version: u8, body: &[u8]) -> Vec<u8> {
    let len = body.len() as u64 + 24;
    let prelude = [&b"BZix"[..], &[version, 0, 0, 0], &len.to_le_bytes()].concat();
    [&prelude, &crc(&prelude).to_le_bytes()[..], body, &crc(body).to_le_bytes()].concat()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut changed = BODY.clone();
    for change in input.chunks_exact(2).take(usize::from(input.first().unwrap_or(&0) % 4) + 1) {
        changed[usize::from(change[0]) % BODY.len()] ^= change[1];
    }
    let version = *input.last().unwrap_or(&0);
    assert_eq!(Index::from_bytes(&sealed(version, &BODY)).is_ok(), version == 1);
    let stamped = sealed(2, &[&[version; 48][..], &changed].concat());
    // The file may have shrunk since it was opened.
    let file = &FILE[..if version < 128 { FILE.len() } else { input.len().min(FILE.len()) }];
    for stored in [input.to_vec(), sealed(1, input), sealed(2, input), sealed(1, &changed), stamped]
    {
        let Ok(index) = Index::from_bytes(&stored) else { continue };
        assert_eq!(Index::from_bytes(&index.to_bytes().unwrap()).as_ref(), Ok(&index));
        let (len, mut reader) = (index.uncompressed_len(), reader());
        if reader.set_index(&mut source(file), index, input.len().is_multiple_of(2)).is_ok() {
            for offset in [len / 2, 0, 13, len.saturating_sub(1), len] {
                let piece = reader.read_at(&mut source(file), offset);
                assert!(piece.map_or(true, |piece| piece.is_empty() == (offset >= len)));
            }
        }
    }
});
