//! A library as tables of function pointers, so that several can live in one process.

use std::ffi::{CStr, OsStr, c_char, c_int, c_uint, c_void};

use bzip2_sys::bz_stream;
use libloading::os::unix as dl;

/// Finds a function's address by its C name.
pub type Lookup<'a> = &'a dyn Fn(&str) -> Option<*const c_void>;

macro_rules! function_table {
    ($table:ident { $($field:ident = $symbol:ident($($argument:ty),*) $(-> $result:ty)?;)* }) => {
        pub struct $table {
            $(pub $field: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        impl $table {
            fn find(lookup: Lookup) -> Option<Self> {
                Some(Self {
                    $($field: {
                        type Function = unsafe extern "C" fn($($argument),*) $(-> $result)?;
                        let address = lookup(stringify!($symbol))?;
                        // SAFETY: the public headers give this name this signature.
                        unsafe { std::mem::transmute::<*const c_void, Function>(address) }
                    },)*
                })
            }
        }
    };
}

function_table!(Core {
    version = BZ2_bzlibVersion() -> *const c_char;
    compress_init = BZ2_bzCompressInit(*mut bz_stream, c_int, c_int, c_int) -> c_int;
    compress = BZ2_bzCompress(*mut bz_stream, c_int) -> c_int;
    compress_end = BZ2_bzCompressEnd(*mut bz_stream) -> c_int;
    decompress_init = BZ2_bzDecompressInit(*mut bz_stream, c_int, c_int) -> c_int;
    decompress = BZ2_bzDecompress(*mut bz_stream) -> c_int;
    decompress_end = BZ2_bzDecompressEnd(*mut bz_stream) -> c_int;
    compress_buffer =
        BZ2_bzBuffToBuffCompress(*mut u8, *mut c_uint, *const u8, c_uint, c_int, c_int, c_int) -> c_int;
    decompress_buffer =
        BZ2_bzBuffToBuffDecompress(*mut u8, *mut c_uint, *const u8, c_uint, c_int, c_int) -> c_int;
});

function_table!(Files {
    read_open = BZ2_bzReadOpen(*mut c_int, *mut libc::FILE, c_int, c_int, *const u8, c_int) -> *mut c_void;
    read = BZ2_bzRead(*mut c_int, *mut c_void, *mut u8, c_int) -> c_int;
    read_get_unused = BZ2_bzReadGetUnused(*mut c_int, *mut c_void, *mut *const u8, *mut c_int);
    read_close = BZ2_bzReadClose(*mut c_int, *mut c_void);
    write_open = BZ2_bzWriteOpen(*mut c_int, *mut libc::FILE, c_int, c_int, c_int) -> *mut c_void;
    write = BZ2_bzWrite(*mut c_int, *mut c_void, *const u8, c_int);
    write_close = BZ2_bzWriteClose(*mut c_int, *mut c_void, c_int, *mut c_uint, *mut c_uint);
    error = BZ2_bzerror(*mut c_void, *mut c_int) -> *const c_char;
    zlib_open = BZ2_bzopen(*const c_char, *const c_char) -> *mut c_void;
    zlib_open_descriptor = BZ2_bzdopen(c_int, *const c_char) -> *mut c_void;
    zlib_close = BZ2_bzclose(*mut c_void);
    zlib_read = BZ2_bzread(*mut c_void, *mut u8, c_int) -> c_int;
    zlib_write = BZ2_bzwrite(*mut c_void, *const u8, c_int) -> c_int;
    zlib_flush = BZ2_bzflush(*mut c_void) -> c_int;
});

type ReadFn = unsafe extern "C" fn(*mut c_void, *mut u8, *mut usize) -> c_int;
type WriteFn = unsafe extern "C" fn(*mut c_void, *const u8, usize) -> c_int;
type ReadAtFn = unsafe extern "C" fn(*mut c_void, *mut u8, *mut usize, u64) -> c_int;
type LossFn = unsafe extern "C" fn(*mut c_void, c_int, u64, u64) -> c_int;

function_table!(Extensions {
    compress_bound = qbz2_compress_bound(usize) -> usize;
    compress = qbz2_compress(*mut u8, *mut usize, *const u8, usize, c_int, c_int) -> c_int;
    decompress = qbz2_decompress(*mut u8, *mut usize, *const u8, usize, c_int) -> c_int;
    decompress_stream = qbz2_decompress_stream(ReadFn, WriteFn, *mut c_void, c_int) -> c_int;
    recover = qbz2_recover(ReadFn, WriteFn, LossFn, *mut c_void, c_int) -> c_int;
    set_threads = qbz2_set_threads(*mut bz_stream, c_int) -> c_int;
    reader_open = qbz2_reader_open(*mut *mut c_void, ReadAtFn, *mut c_void, u64, c_int) -> c_int;
    reader_read = qbz2_reader_read(*mut c_void, *mut u8, *mut usize, u64) -> c_int;
    reader_size = qbz2_reader_size(*mut c_void, *mut u64) -> c_int;
    reader_save_index = qbz2_reader_save_index(*mut c_void, *mut u8, *mut usize) -> c_int;
    reader_load_index = qbz2_reader_load_index(*mut c_void, *const u8, usize, c_int) -> c_int;
    reader_close = qbz2_reader_close(*mut c_void);
    find_block = qbz2_find_block(*const u8, usize, usize, *mut u64) -> c_int;
    decode_block = qbz2_decode_block(*mut u8, *mut usize, *const u8, usize, u64, *mut u64) -> c_int;
});

/// Builds a [`Lookup`] over functions that are linked into this program.
#[macro_export]
macro_rules! linked_functions {
    ($($name:ident),* $(,)?) => {
        &|symbol| match symbol {
            $(stringify!($name) => Some($name as *const std::ffi::c_void),)*
            _ => None,
        }
    };
}

pub struct Library {
    pub name: &'static str,
    pub core: Core,
    files: Option<Files>,
    extensions: Option<Extensions>,
}

impl Library {
    pub fn new(name: &'static str, lookup: Lookup) -> Self {
        Self {
            name,
            core: Core::find(lookup).unwrap_or_else(|| panic!("{name} lacks a stream function")),
            files: Files::find(lookup),
            extensions: Extensions::find(lookup),
        }
    }

    /// Loads a shared library for good, with its symbols hidden from every other.
    pub fn open(name: &'static str, path: impl AsRef<OsStr>) -> Result<Self, libloading::Error> {
        // SAFETY: neither stock nor quickbz2 runs code when it is loaded.
        let shared = unsafe { dl::Library::open(Some(path), dl::RTLD_NOW | dl::RTLD_LOCAL) }?;
        let library = Self::new(name, &|symbol| {
            // SAFETY: the symbol is taken as a bare address.
            let address = unsafe { shared.get::<*const c_void>(symbol.as_bytes()) };
            address.ok().map(|address| *address)
        });
        shared.into_raw();
        Ok(library)
    }

    pub fn version(&self) -> &'static str {
        // SAFETY: the call returns a static C string.
        let version = unsafe { CStr::from_ptr((self.core.version)()) };
        version.to_str().unwrap()
    }

    pub fn files(&self) -> &Files {
        self.files.as_ref().expect("the BZFILE functions")
    }

    pub fn extensions(&self) -> &Extensions {
        self.extensions.as_ref().expect("the qbz2_ functions")
    }
}
