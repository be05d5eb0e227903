//! The oracle: libbz2 1.0.8 itself.

use std::sync::LazyLock;

use bzip2_sys::*;

use super::api::Library;
use super::block_access::shows_data;
use super::compare::assert_same;
use super::drive::{self, Decoded};
use super::pace::Pace;
use super::stream::{Setup, Stream};

// In bzip2-sys's archive, though not in its bindings. Only their addresses are taken.
unsafe extern "C" {
    fn BZ2_bzlibVersion();
    fn BZ2_bzBuffToBuffCompress();
    fn BZ2_bzBuffToBuffDecompress();
}

/// Stock as bzip2-sys builds it: without stdio.
pub static STOCK: LazyLock<Library> = LazyLock::new(|| {
    let functions: super::api::Lookup = crate::linked_functions!(
        BZ2_bzlibVersion,
        BZ2_bzCompressInit,
        BZ2_bzCompress,
        BZ2_bzCompressEnd,
        BZ2_bzDecompressInit,
        BZ2_bzDecompress,
        BZ2_bzDecompressEnd,
        BZ2_bzBuffToBuffCompress,
        BZ2_bzBuffToBuffDecompress,
    );
    genuine(Library::new("stock", functions))
});

/// The system's stock, which has `BZFILE` and the verbose lines. It is found by soname, so it must
/// be loaded before any copy of quickbz2.
pub static SYSTEM: LazyLock<Library> = LazyLock::new(|| {
    let open = |soname| Library::open("the system's libbz2", soname);
    let library = open("libbz2.so.1.0").or_else(|_| open("libbz2.so.1"));
    genuine(library.expect("the system's libbz2"))
});

fn genuine(library: Library) -> Library {
    let version = library.version();
    assert_eq!(version, "1.0.8, 13-Jul-2019", "{} is no reference", library.name);
    library
}

pub fn compress(data: &[u8], level: i32) -> Vec<u8> {
    let stream = Stream::encoder(&STOCK, Setup::level(level));
    drive::encode(stream, &[(BZ_FINISH, data)], Pace::AMPLE).output
}

/// A level 1 stream with a block for each `block_len` bytes.
pub fn compress_in_blocks(data: &[u8], block_len: usize) -> Vec<u8> {
    let flushes = data.chunks(block_len).map(|block| (BZ_FLUSH, block));
    let script: Vec<_> = flushes.chain([(BZ_FINISH, &[][..])]).collect();
    drive::encode(Stream::encoder(&STOCK, Setup::DEFAULT), &script, Pace::AMPLE).output
}

/// The final result of decoding.
pub struct Verdict {
    /// `BZ_OK` if the stream is cut short.
    pub code: i32,
    pub taken: usize,
    pub output: Vec<u8>,
    /// How much of the output must be delivered. That is all, unless the last block ends before a
    /// run's count: how much of such a block stock delivers depends on the buffers.
    pub due: usize,
}

impl Verdict {
    #[track_caller]
    pub fn assert_delivered(&self, name: &str, output: &[u8]) {
        assert_same(name, output, &self.output[..output.len().clamp(self.due, self.output.len())]);
    }
}

/// Decodes the first stream.
pub fn decompress(packed: &[u8]) -> Verdict {
    let decode = |small, pace| {
        drive::decode(Stream::decoder(&STOCK, Setup { small, ..Setup::DEFAULT }), packed, pace)
    };
    let Decoded { code, taken, mut output, .. } = decode(false, Pace::AMPLE);
    let mut due = output.len();
    if code == BZ_DATA_ERROR {
        // Small mode counts all it writes; one call of the fast mode leaves an unfinished block out.
        output = decode(true, Pace::AMPLE).output;
        due = decode(false, Pace::fixed(packed.len(), output.len() + 1)).output.len();
    }
    Verdict { code, taken, output, due }
}

/// Decodes every stream as the bzip2 program does, and reports with the codes of `qbz2_decompress`.
pub fn decompress_all(packed: &[u8]) -> Verdict {
    let mut all = Verdict { code: BZ_OK, taken: 0, output: vec![], due: 0 };
    loop {
        let stream = decompress(&packed[all.taken..]);
        all.code = match stream.code {
            BZ_STREAM_END => BZ_OK,
            BZ_OK => BZ_UNEXPECTED_EOF,
            BZ_DATA_ERROR_MAGIC if all.taken > 0 => return all,
            error => error,
        };
        all.taken += stream.taken;
        all.due += stream.due;
        all.output.extend(stream.output);
        if all.code != BZ_OK || all.taken == packed.len() {
            return all;
        }
    }
}

/// As `decompress_all`, with our rule that trailing bytes which show lost data are damage.
pub fn decompress_whole_file(packed: &[u8]) -> Verdict {
    let all = decompress_all(packed);
    let hides_data = all.code == BZ_OK && shows_data(&packed[all.taken..]);
    Verdict { code: if hides_data { BZ_DATA_ERROR } else { all.code }, ..all }
}

/// What the block at `bit` decodes to, whatever its CRC; empty if its symbols cannot be read.
pub fn block_output(packed: &[u8], bit: usize) -> Vec<u8> {
    let mut stream = Stream::decoder(&STOCK, Setup::DEFAULT);
    let mut code = stream.decompress(b"BZh9", 0).code;
    // With no room for output, the decoder stops where the block's symbols end.
    let rest = packed.get(bit / 8..).unwrap_or_default();
    let pairs = rest.iter().zip(rest.iter().skip(1).chain([&0]));
    let mut aligned =
        pairs.map(|(&high, &low)| (u16::from_be_bytes([high, low]) << (bit % 8) >> 8) as u8);
    while code == BZ_OK {
        let piece: Vec<u8> = aligned.by_ref().take(1024).collect();
        let step = stream.decompress(&piece, 0);
        code = step.code;
        if step.taken < 1024 {
            break;
        }
    }
    while code == BZ_OK {
        let step = stream.decompress(&[], 1 << 16);
        code = step.code;
        if step.written == 0 {
            break;
        }
    }
    stream.take_output()
}
