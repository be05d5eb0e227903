//! `BZFILE` sessions recorded and held against the system's libbz2.

use std::ffi::{CStr, c_int, c_void};
use std::ptr::null_mut;

use bzip2_sys::*;

use super::api::{Files, Library};
use super::compare::{Evidence, assert_same, assert_same_compressed};
use super::pace::Pace;
use super::stock::SYSTEM;
use super::stream::Setup;

#[derive(Default)]
struct Record {
    /// What every call returned.
    calls: Vec<String>,
    /// Where every call left the `FILE`. With threads, reading is earlier and writing later.
    positions: Vec<i64>,
    /// What the end of each stream showed.
    endings: Vec<String>,
    bytes: Vec<u8>,
}

impl Record {
    fn assert_matches(&self, name: &str, expected: &Self, setup: Setup) {
        for (index, (ours, stock)) in self.calls.iter().zip(&expected.calls).enumerate() {
            assert_eq!(ours, stock, "{name}: call {index}");
        }
        assert!(setup.threads != 1 || self.positions == expected.positions, "{name}: ftell");
        assert_eq!(self.endings, expected.endings, "{name}");
    }
}

/// # Safety
/// `handle` must be open on `file`.
unsafe fn status(files: &Files, handle: *mut c_void, file: *mut libc::FILE) -> String {
    let mut code = 0;
    // SAFETY: the caller vouches for both, and the message is a static C string.
    let (message, is_eof) =
        unsafe { (CStr::from_ptr((files.error)(handle, &mut code)), libc::feof(file) != 0) };
    format!("bzerror {code} {message:?}, feof {is_eof}")
}

/// Reads stream after stream, handing the unused bytes on as the bzip2 program does.
fn read(files: &Files, packed: &[u8], setup: Setup, pace: Pace) -> Record {
    let mut record = Record::default();
    let mut sizes = pace.sizes();
    let (mut unused, mut buffer) = (vec![], vec![]);
    // SAFETY: each buffer is as long as it is said to be, and outlives its use; each handle is used
    // only between its open and its close.
    unsafe {
        // Only a file with a descriptor is read ahead.
        let file = libc::tmpfile();
        assert!(!file.is_null());
        assert_eq!(libc::fwrite(packed.as_ptr().cast(), 1, packed.len(), file), packed.len());
        libc::rewind(file);
        let mut code = BZ_STREAM_END;
        while code == BZ_STREAM_END {
            let (small, unused_len) = (setup.small.into(), unused.len() as c_int);
            let handle = (files.read_open)(&mut code, file, 0, small, unused.as_ptr(), unused_len);
            assert_eq!(code, BZ_OK);
            let mut output = vec![];
            while code == BZ_OK {
                let (_, room) = sizes();
                buffer.resize(buffer.len().max(room), 0);
                let len = (files.read)(&mut code, handle, buffer.as_mut_ptr(), room as c_int);
                output.extend(&buffer[..len as usize]);
                let status = status(files, handle, file);
                record.calls.push(format!("read {room}: {len}, {code}, {status}"));
                record.positions.push(libc::ftell(file));
            }
            if code == BZ_STREAM_END {
                let (mut result, mut start, mut len) = (0, unused.as_ptr(), 0);
                (files.read_get_unused)(&mut result, handle, &mut start, &mut len);
                unused = std::slice::from_raw_parts(start, len as usize).to_vec();
                let (status, at) = (status(files, handle, file), libc::ftell(file));
                record.endings.push(format!("{len} unused, {status}, ftell {at}"));
                record.bytes.extend(output.iter().chain(&unused));
            } else {
                record.endings.push(format!("error {code}, ftell {}", libc::ftell(file)));
                record.bytes.extend(output);
            }
            (files.read_close)(null_mut(), handle);
        }
        libc::fclose(file);
    }
    record
}

fn write(files: &Files, mut data: &[u8], setup: Setup, pace: Pace) -> Record {
    let mut record = Record::default();
    let mut sizes = pace.sizes();
    let (mut contents, mut contents_len, mut code) = (null_mut(), 0, 0);
    // SAFETY: each buffer is as long as it is said to be; the handle is used only while it is open,
    // and the file's contents only once it is closed.
    unsafe {
        let file = libc::open_memstream(&mut contents, &mut contents_len);
        let handle = (files.write_open)(&mut code, file, setup.level, 0, setup.work_factor);
        assert_eq!(code, BZ_OK);
        while !data.is_empty() {
            let (most, style) = sizes();
            let piece = data.split_off(..most.min(data.len())).unwrap();
            let (start, len) = (piece.as_ptr(), piece.len() as c_int);
            match style % 4 {
                3 => code = (files.zlib_write)(handle, start, len) + (files.zlib_flush)(handle),
                _ => (files.write)(&mut code, handle, start, len),
            }
            record.calls.push(format!("write {len}: {code}, {}", status(files, handle, file)));
            record.positions.push(libc::ftell(file));
        }
        let (mut total_in, mut total_out) = (0, 0);
        (files.write_close)(&mut code, handle, 0, &mut total_in, &mut total_out);
        record.endings.push(format!("close: {code}, {total_in} in, {total_out} out"));
        libc::fclose(file);
        record.bytes.extend(std::slice::from_raw_parts(contents.cast::<u8>(), contents_len));
        libc::free(contents.cast());
    }
    record
}

/// Here `setup.threads` only says what the environment asks for.
pub fn check_read(libraries: &[Library], packed: &[u8], setup: Setup, pace: Pace) {
    let _evidence = Evidence::new(packed, (setup, pace));
    let expected = read(SYSTEM.files(), packed, setup, pace);
    for library in libraries {
        let ours = read(library.files(), packed, setup, pace);
        ours.assert_matches(library.name, &expected, setup);
        assert_same(library.name, &ours.bytes, &expected.bytes);
    }
}

pub fn check_write(libraries: &[Library], data: &[u8], setup: Setup, pace: Pace) {
    let _evidence = Evidence::new(data, (setup, pace));
    let expected = write(SYSTEM.files(), data, setup, pace);
    for library in libraries {
        let ours = write(library.files(), data, setup, pace);
        ours.assert_matches(library.name, &expected, setup);
        assert_same_compressed(library.name, &ours.bytes, &expected.bytes);
    }
}
