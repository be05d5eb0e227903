//! Random calls, right and wrong, on a handle from `BZ2_bzopen` or `BZ2_bzdopen`, held against the
//! system's libbz2.

use std::ffi::{CStr, CString, c_int};
use std::fs::File;
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd};
use std::os::unix::fs::FileExt;
use std::ptr::{null, null_mut};

use bzip2_sys::*;

use super::api::{Files, Library};
use super::compare::{Evidence, assert_same};
use super::data;
use super::rng::Rng;
use super::stock::SYSTEM;

fn file_in_memory(contents: &[u8]) -> File {
    // SAFETY: the name is a C string, and the new descriptor has no other owner.
    let file = unsafe {
        let descriptor = libc::memfd_create(c"quickbz2".as_ptr(), libc::MFD_CLOEXEC);
        assert!(descriptor >= 0);
        File::from_raw_fd(descriptor)
    };
    file.write_all_at(contents, 0).unwrap();
    file
}

/// Returns each call's result, and the bytes read followed by those left in the file.
fn session(files: &Files, mut data: &[u8], packed: &[u8], rng: &mut Rng) -> (Vec<String>, Vec<u8>) {
    let mode_len = rng.below(4);
    let mode = CString::new(data::letters(rng, mode_len, b"rwwsb0129+")).unwrap();
    let file = file_in_memory(packed);
    let path = format!("/proc/self/fd/{}", file.as_raw_fd());
    let (mut results, mut bytes) = (vec![format!("mode {mode:?}")], vec![]);
    let mut buffer = [0; 8000];
    // SAFETY: the strings are C strings, no length exceeds its buffer, and the handle is used only
    // between its open and its close.
    unsafe {
        let handle = match rng.one_in(2) {
            true => (files.zlib_open)(CString::new(&*path).unwrap().as_ptr(), mode.as_ptr()),
            false => {
                (files.zlib_open_descriptor)(file.try_clone().unwrap().into_raw_fd(), mode.as_ptr())
            }
        };
        assert!(!handle.is_null(), "mode {mode:?}");
        for _ in 0..rng.below(12) {
            let len = rng.size(buffer.len());
            let (call, result) = match rng.below(12) {
                0..4 => {
                    let count = (files.zlib_read)(handle, buffer.as_mut_ptr(), len as c_int);
                    bytes.extend(&buffer[..count.max(0) as usize]);
                    ("read", count)
                }
                4..8 => {
                    let piece = data.split_off(..len.min(data.len())).unwrap();
                    ("write", (files.zlib_write)(handle, piece.as_ptr(), piece.len() as c_int))
                }
                8 => ("flush", (files.zlib_flush)(handle)),
                9 => ("read to null", (files.zlib_read)(handle, null_mut(), len as c_int)),
                10 => ("write from null", (files.zlib_write)(handle, null(), len as c_int)),
                _ => ("read a negative length", (files.zlib_read)(handle, buffer.as_mut_ptr(), -1)),
            };
            let mut code = 0;
            let message = CStr::from_ptr((files.error)(handle, &mut code));
            results.push(format!("{call}, {len}: {result}, {code} {message:?}"));
            // What stock does after a data error is undefined.
            if matches!(code, BZ_DATA_ERROR | BZ_DATA_ERROR_MAGIC) {
                break;
            }
        }
        (files.zlib_close)(handle);
    }
    bytes.extend(std::fs::read(path).unwrap());
    (results, bytes)
}

/// A writer is given `data`, and a reader finds `packed`. The environment must ask for no threads.
pub fn check_session(libraries: &[Library], data: &[u8], packed: &[u8], rng: &mut Rng) {
    let _evidence = Evidence::new(packed, "a zlib-style session");
    let choices = rng.clone();
    let (expected_results, expected_bytes) = session(SYSTEM.files(), data, packed, rng);
    for library in libraries {
        let (results, bytes) = session(library.files(), data, packed, &mut choices.clone());
        assert_eq!(results, expected_results, "{}", library.name);
        assert_same(library.name, &bytes, &expected_bytes);
    }
}
