//! The oracle: libbz2 1.0.8 itself.

use std::sync::LazyLock;

use bzip2_sys::*;

use super::api::Library;
use super::bits::Bits;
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
    assert_eq!(
        version, "1.0.8, 13-Jul-2019",
        "{} is no reference",
        library.name
    );
    library
}

pub fn compress(data: &[u8], level: i32) -> Vec<u8> {
    let stream = Stream::encoder(&STOCK, Setup::level(level));
    drive::encode(stream, &[(BZ_FINISH, data)], Pace::AMPLE).output
}

/// Decodes the first stream.
pub fn decompress(packed: &[u8]) -> Decoded {
    drive::decode(Stream::decoder(&STOCK, Setup::DEFAULT), packed, Pace::AMPLE)
}

/// What the block at `bit` decodes to, whatever its CRC; empty if its symbols cannot be read.
pub fn block_output(packed: &[u8], bit: usize) -> Vec<u8> {
    let mut stream = Stream::decoder(&STOCK, Setup::DEFAULT);
    let mut code = stream.decompress(b"BZh9", 0).code;
    // With no room for output, the decoder stops where the block's symbols end.
    let mut next = bit;
    while code == BZ_OK && next < packed.len() * 8 {
        let end = (next + 8 * 4096).min(packed.len() * 8);
        let piece = Bits::of_range(packed, next..end).into_bytes();
        let step = stream.decompress(&piece, 0);
        code = step.code;
        next = end;
        if step.taken < piece.len() {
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
