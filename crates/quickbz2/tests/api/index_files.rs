//! When an index file is trusted, and how it is saved.

use crate::support::packed;
use quickbz2::seek::{Index, IndexError, SeekableDecoder, index_file};
use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// A compressed file of this many zeros, in a new folder, and its index.
fn indexed_file(folder: &str, len: usize) -> (PathBuf, File, Index) {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("index-files").join(folder);
    _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    let path = folder.join("file.bz2");
    fs::write(&path, packed(&vec![0; len])).unwrap();
    let file = File::open(&path).unwrap();
    let index = SeekableDecoder::new(&file).unwrap().index().unwrap().clone();
    (path, file, index)
}

#[test]
fn only_the_very_file_is_trusted_and_only_while_it_is_unchanged() {
    let (path, file, mut index) = indexed_file("trust", 300_000);
    assert!(!index_file::is_trusted(&index, &file));
    fs::write(&path, fs::read(&path).unwrap()).unwrap();
    index_file::stamp(&mut index, &file).unwrap();
    let metadata = file.metadata().unwrap();
    let changed = Duration::new(metadata.ctime() as u64, metadata.ctime_nsec() as u32);
    assert!(SystemTime::UNIX_EPOCH.elapsed().unwrap() > changed + Duration::from_millis(20));

    let index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
    assert!(index_file::is_trusted(&index, &file));
    let copy = path.with_extension("copy");
    fs::copy(&path, &copy).unwrap();
    assert!(!index_file::is_trusted(&index, &File::open(copy).unwrap()));
    fs::write(&path, fs::read(&path).unwrap()).unwrap();
    file.set_modified(metadata.modified().unwrap()).unwrap();
    assert!(!index_file::is_trusted(&index, &file));
}

#[test]
fn a_file_that_changed_while_it_was_indexed_gets_no_stamp() {
    let (path, file, mut index) = indexed_file("changed", 300_000);
    let mut bytes = fs::read(&path).unwrap();
    *bytes.iter_mut().nth_back(2).unwrap() ^= 1;
    fs::write(&path, bytes).unwrap();
    let error = index_file::stamp(&mut index, &file).unwrap_err();
    assert_eq!(error.downcast::<IndexError>().unwrap(), IndexError::OtherFile);
    assert!(!index_file::is_trusted(&index, &file));
}

#[test]
fn an_index_is_saved_whole_with_its_files_mode_and_never_over_data() {
    let (path, file, index) = indexed_file("save", 99);
    let (beside, target) = (index_file::path_beside(&path), path.with_file_name("target"));
    assert_eq!(index_file::find(&path, usize::MAX).unwrap(), None);
    file.set_permissions(fs::Permissions::from_mode(0o750)).unwrap();
    symlink("target", &beside).unwrap();
    index_file::save(&index, &beside, Some(&file)).unwrap();
    assert_eq!(target.metadata().unwrap().mode() & 0o777, 0o640);
    assert_eq!(index_file::find(&path, index.memory()).unwrap().as_ref(), Some(&index));
    let too_large = index_file::find(&path, index.memory() - 1).unwrap_err();
    assert_eq!(too_large.kind(), ErrorKind::OutOfMemory);

    assert_eq!(index_file::save(&index, &path, None).unwrap_err().kind(), ErrorKind::AlreadyExists);
    drop(index_file::Draft::write(&index, &path.with_file_name("dropped"), None).unwrap());
    assert_eq!(path.parent().unwrap().read_dir().unwrap().count(), 3);
}
