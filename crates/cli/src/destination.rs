//! An output file, which either becomes whole or goes away.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process;

use crate::report::Failure;
use crate::system;

/// Until `finish` succeeds, a drop or a signal removes the file. There is one at a time.
pub struct Destination {
    file: Option<File>,
    /// Where it is being written.
    path: PathBuf,
    /// An older file, which stays until this one is whole and takes its name.
    replaces: Option<PathBuf>,
}

impl Destination {
    /// Only its owner can read the new file.
    pub fn create(path: &Path, replace: bool) -> Result<Self, Failure> {
        let name = path.display();
        let created = match Self::create_new(path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists && path.exists() => {
                if !replace {
                    return Err(Failure::Refused(format!("the output {name} already exists")));
                }
                Self::create_instead_of(path)
            }
            created => created,
        };
        created.map_err(|error| Failure::cannot(format_args!("create {name}"), &error))
    }

    fn create_new(path: &Path) -> io::Result<Self> {
        system::uninterrupted(|partial| {
            let file = system::create_private(path)?;
            *partial = Some(path.into());
            Ok(Self { file: Some(file), path: path.into(), replaces: None })
        })
    }

    fn create_instead_of(old: &Path) -> io::Result<Self> {
        if old.symlink_metadata()?.is_dir() {
            // No rename can replace a folder. Stock removes an empty one.
            return fs::remove_dir(old).and_then(|()| Self::create_new(old));
        }
        let mut attempt = 0;
        loop {
            let beside = old.with_file_name(format!(".quickbz2-{}-{attempt}", process::id()));
            match Self::create_new(&beside) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
                Err(error) => return Err(error),
                Ok(mut destination) => {
                    destination.replaces = Some(old.into());
                    return Ok(destination);
                }
            }
        }
    }

    pub fn file(&self) -> &File {
        self.file.as_ref().expect("only `finish` and `drop` close the file")
    }

    pub fn finish(mut self) -> Result<(), Failure> {
        self.file.take().map_or(Ok(()), system::close).map_err(Failure::Write)?;
        system::uninterrupted(|partial| {
            if let Some(old) = &self.replaces {
                let action = format!("replace {}", old.display());
                fs::rename(&self.path, old).map_err(|error| Failure::cannot(action, &error))?;
            }
            *partial = None;
            Ok(())
        })
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        self.file = None;
        system::uninterrupted(|partial| partial.take().map(fs::remove_file));
    }
}
