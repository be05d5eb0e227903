//! The `qbz2_reader` calls on any file.

use std::ffi::{c_int, c_void};
use std::io::Read;
use std::{ptr, slice};

use bz2::ffi::*;

use crate::harness::bits::flip;
use crate::harness::rng::Rng;
use crate::harness::stock;

struct Reader(*mut qbz2_reader);

/// # Safety
/// `file` points to a `&[u8]`, and `buffer` has room for `*len` bytes.
unsafe extern "C" fn read_at(
    file: *mut c_void,
    buffer: *mut c_void,
    len: *mut usize,
    offset: u64,
) -> c_int {
    // SAFETY: promised by the caller. The library's buffer is initialised.
    unsafe {
        let mut rest = &file.cast::<&[u8]>().read()[offset as usize..];
        *len = rest.read(slice::from_raw_parts_mut(buffer.cast(), *len)).unwrap();
    }
    0
}

impl Reader {
    /// # Safety
    /// `file` outlives the reader.
    unsafe fn open(file: &&[u8], threads: c_int) -> Self {
        let (mut reader, context) = (ptr::null_mut(), ptr::from_ref(file).cast_mut().cast());
        // SAFETY: the context is what `read_at` expects.
        let code = unsafe {
            qbz2_reader_open(&mut reader, Some(read_at), context, file.len() as u64, threads)
        };
        assert_eq!(code, BZ_OK);
        Self(reader)
    }

    fn read(&self, offset: usize, mut len: usize) -> (c_int, Vec<u8>) {
        let mut bytes = vec![0; len];
        // SAFETY: the reader is open, and there is room for `len` bytes.
        let code =
            unsafe { qbz2_reader_read(self.0, bytes.as_mut_ptr().cast(), &mut len, offset as u64) };
        bytes.truncate(len);
        (code, bytes)
    }

    fn size(&self) -> Option<u64> {
        let mut size = 0;
        // SAFETY: the reader is open.
        (unsafe { qbz2_reader_size(self.0, &mut size) } == BZ_OK).then_some(size)
    }

    fn save_index(&self) -> Vec<u8> {
        let mut len = 0;
        // SAFETY: the reader is open, and there is room for `len` bytes each time.
        unsafe {
            assert_eq!(qbz2_reader_save_index(self.0, ptr::null_mut(), &mut len), BZ_OUTBUFF_FULL);
            let mut index = vec![0; len];
            assert_eq!(qbz2_reader_save_index(self.0, index.as_mut_ptr().cast(), &mut len), BZ_OK);
            index
        }
    }

    fn load_index(&self, index: &[u8], flags: c_int) -> c_int {
        // SAFETY: the reader is open, and the length is the index's.
        unsafe { qbz2_reader_load_index(self.0, index.as_ptr().cast(), index.len(), flags) }
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        // SAFETY: the reader is open, and is not used again.
        unsafe { qbz2_reader_close(self.0) };
    }
}

/// A valid file has stock's size and bytes, also through its saved index. Any other has no size.
pub fn check(packed: &[u8], threads: c_int, rng: &mut Rng) {
    let expected = stock::decompress_whole_file(packed);
    // SAFETY: `packed` lives to the end of this function.
    let [first, second] = [(); 2].map(|()| unsafe { Reader::open(&packed, threads) });
    assert_eq!(first.size(), (expected.code == BZ_OK).then_some(expected.output.len() as u64));
    if expected.code != BZ_OK {
        return;
    }
    let mut index = first.save_index();
    assert_eq!(second.load_index(&index, rng.pick(&[0, QBZ2_TRUST_INDEX])), BZ_OK);
    assert_eq!(second.load_index(&index[..rng.within(4..=index.len() - 1)], 0), QBZ2_INDEX_CUT);
    let bit = rng.below(8 * index.len());
    flip(&mut index, bit);
    assert_eq!(second.load_index(&index, 0), QBZ2_INDEX_DAMAGED);
    for reader in [first, second] {
        let (offset, len) = (rng.within(0..=expected.output.len()), rng.size(200_000));
        let rest = &expected.output[offset..];
        assert!(reader.read(offset, len) == (BZ_OK, rest[..len.min(rest.len())].to_vec()));
    }
}
