//! When an index may skip its comparison with the file.
//!
//! A stamp in an index records that the comparison has been made, and with which state of which
//! file. Every change to a file moves its time of last change (ctime), which no program can set. So
//! while the file still has that stamp, comparing again would give the same result.
//!
//! The trap is the one that git calls a racily clean entry: file times advance in ticks, and a second
//! change within one tick leaves them as they were. So the comparison begins only once the tick of the
//! last change is over, and the stamp must be the same before and after it.

use super::{Index, read_error};
use quickbz2_core::seek::{FileIdentity, compare};
use std::fs::File;
use std::io;
use std::time::{Duration, SystemTime};

/// Longer than a tick of a file system that stores fractions of a second: 10 ms on Linux at most,
/// and 16 ms on a Windows server.
const FINE_TICK: Duration = Duration::from_millis(25);
/// Longer than a tick of a file system that stores whole seconds, or only even seconds as FAT does.
const COARSE_TICK: Duration = Duration::from_secs(3);
/// A file whose size and output are both below this is decoded sooner than a tick passes.
const WORTH_A_STAMP: u64 = 256 << 10;

/// One state of one regular file: its device, inode, length, and times of modification and change.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct FileStamp {
    identity: FileIdentity,
    len: u64,
}

impl FileStamp {
    /// The file's stamp now. Only a regular file on Unix has one.
    pub fn of(file: &File) -> Option<Self> {
        let metadata = file.metadata().ok().filter(|metadata| metadata.is_file())?;
        Some(Self { identity: system::identity(&metadata)?, len: metadata.len() })
    }

    /// How long until the tick of the last change is surely over. Returns `None` if that is longer
    /// than `FINE_TICK`, or if the file's time or the clock is out of range.
    fn time_to_settle(self) -> Option<Duration> {
        let [.., seconds, nanoseconds] = self.identity;
        let tick = if nanoseconds == 0 { COARSE_TICK } else { FINE_TICK };
        let settled =
            Duration::from_secs(seconds).checked_add(Duration::from_nanos(nanoseconds) + tick)?;
        let now = SystemTime::UNIX_EPOCH.elapsed().ok()?;
        Some(settled.saturating_sub(now)).filter(|&wait| wait <= FINE_TICK)
    }
}

/// Whether `index` was [stamped](stamp) for this very file, and the file has not changed since.
pub fn is_trusted(index: &Index, file: &File) -> bool {
    let recorded =
        index.identity().map(|identity| FileStamp { identity, len: index.compressed_len() });
    recorded.is_some() && recorded == FileStamp::of(file)
}

/// Compares `index` with `file`, which must be readable, and records that they match.
///
/// Call it once the file has its final name, mode and times. It waits up to 25 ms if the file has
/// only just changed. A mismatch is an error that holds
/// [`OtherFile`](super::IndexError::OtherFile).
///
/// The index gets no stamp if the file has none, is small, has another length, or changes during
/// the comparison. Nor does it get one if the wait would be longer than 25 ms, as it is just after
/// a change on a file system that stores whole seconds.
pub fn stamp(index: &mut Index, file: &File) -> io::Result<()> {
    index.set_identity(None);
    let is_worth_it = index.compressed_len().max(index.uncompressed_len()) >= WORTH_A_STAMP;
    let before = FileStamp::of(file).filter(|it| is_worth_it && it.len == index.compressed_len());
    let Some((before, wait)) = before.and_then(|it| Some((it, it.time_to_settle()?))) else {
        return Ok(());
    };
    std::thread::sleep(wait);
    let mut failure = None;
    let mut source = |offset, buffer: &mut [u8]| {
        system::read_exact_at(file, buffer, offset).map_err(|error| failure = Some(error)).ok()?;
        Some(buffer.len())
    };
    compare(&mut source, index).map_err(|error| read_error(error, failure))?;
    index.set_identity((FileStamp::of(file) == Some(before)).then_some(before.identity));
    Ok(())
}

#[cfg(unix)]
mod system {
    use super::{File, FileIdentity, io};
    use std::os::unix::fs::{FileExt, MetadataExt};

    pub fn identity(it: &std::fs::Metadata) -> Option<FileIdentity> {
        let [a, b, c, d] =
            [it.mtime(), it.mtime_nsec(), it.ctime(), it.ctime_nsec()].map(i64::cast_unsigned);
        Some([it.dev(), it.ino(), a, b, c, d])
    }

    pub fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        file.read_exact_at(buffer, offset)
    }
}

/// Elsewhere `std` does not tell when a file last changed, so no file has a stamp.
#[cfg(not(unix))]
mod system {
    use super::{File, FileIdentity, io};

    pub fn identity(_: &std::fs::Metadata) -> Option<FileIdentity> {
        None
    }

    pub fn read_exact_at(_: &File, _: &mut [u8], _: u64) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
