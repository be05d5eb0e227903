//! The `qbz2_reader` calls on any file.

use std::ffi::{c_int, c_void};
use std::io::Read;
use std::rc::Rc;
use std::{ptr, slice};

use bzip2_sys::{BZ_OK, BZ_OUTBUFF_FULL};

use super::api::{Extensions, Library};
use super::bits::flip;
use super::rng::Rng;
use super::stock;

const QBZ2_INDEX_DAMAGED: c_int = -101;
const QBZ2_INDEX_CUT: c_int = -102;
const QBZ2_TRUST_INDEX: c_int = 1;

struct Packed<'a>(&'a [u8]);

/// A `qbz2_reader` over a slice.
pub struct CReader<'a> {
    calls: &'a Extensions,
    reader: *mut c_void,
    /// The context of `read_at`, which must stay in place.
    _file: Rc<Packed<'a>>,
}

/// # Safety
/// `file` points to a `Packed`, and `buffer` has room for `*len` bytes.
unsafe extern "C" fn read_at(
    file: *mut c_void,
    buffer: *mut u8,
    len: *mut usize,
    offset: u64,
) -> c_int {
    // SAFETY: promised by the caller. The library's buffer is initialised.
    unsafe {
        let mut rest = &file.cast::<Packed>().read().0[offset as usize..];
        *len = rest.read(slice::from_raw_parts_mut(buffer, *len)).unwrap();
    }
    0
}

impl<'a> CReader<'a> {
    pub fn open(library: &'a Library, packed: &'a [u8], threads: c_int) -> Self {
        let (calls, file, mut reader) =
            (library.extensions(), Rc::new(Packed(packed)), ptr::null_mut());
        let (context, len) = (ptr::from_ref(&*file).cast_mut().cast(), packed.len() as u64);
        // SAFETY: the context is what `read_at` expects, and lives as long as the reader.
        let code = unsafe { (calls.reader_open)(&mut reader, read_at, context, len, threads) };
        assert_eq!(code, BZ_OK);
        Self { calls, reader, _file: file }
    }

    pub fn read(&self, offset: usize, mut len: usize) -> (c_int, Vec<u8>) {
        let mut bytes = vec![0; len];
        // SAFETY: the reader is open, and there is room for `len` bytes.
        let code = unsafe {
            (self.calls.reader_read)(self.reader, bytes.as_mut_ptr(), &mut len, offset as u64)
        };
        bytes.truncate(len);
        (code, bytes)
    }

    fn size(&self) -> Option<u64> {
        let mut size = 0;
        // SAFETY: the reader is open.
        (unsafe { (self.calls.reader_size)(self.reader, &mut size) } == BZ_OK).then_some(size)
    }

    fn save_index(&self) -> Vec<u8> {
        let mut len = 0;
        // SAFETY: the reader is open, and there is room for `len` bytes each time.
        unsafe {
            assert_eq!(
                (self.calls.reader_save_index)(self.reader, ptr::null_mut(), &mut len),
                BZ_OUTBUFF_FULL
            );
            let mut index = vec![0; len];
            assert_eq!(
                (self.calls.reader_save_index)(self.reader, index.as_mut_ptr(), &mut len),
                BZ_OK
            );
            index
        }
    }

    pub fn load_index(&self, index: &[u8], flags: c_int) -> c_int {
        // SAFETY: the reader is open, and the length is the index's.
        unsafe { (self.calls.reader_load_index)(self.reader, index.as_ptr(), index.len(), flags) }
    }
}

impl Drop for CReader<'_> {
    fn drop(&mut self) {
        // SAFETY: the reader is open, and is not used again.
        unsafe { (self.calls.reader_close)(self.reader) };
    }
}

/// A valid file has stock's size and bytes, also through its saved index. Any other has no size.
pub fn check(library: &Library, packed: &[u8], threads: c_int, rng: &mut Rng) {
    let expected = stock::decompress_whole_file(packed);
    let [first, second] = [(); 2].map(|()| CReader::open(library, packed, threads));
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
