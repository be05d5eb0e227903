//! An output file, which either becomes whole or goes away, and the removal of its input.
//!
//! Other runs may work on the same names meanwhile, so each step checks that a name still means
//! the file that it did. `removal` says how.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::files::removal::{Removal, Unfinished, private_path_beside, remove_if};
use crate::system::{self, Name, Version};
use crate::ui::report::Failure;

/// The file that an output is made from, and the name by which it was opened.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub path: &'a Path,
    pub file: &'a File,
}

/// Until `finish` succeeds, a drop or a signal removes the file, unless its input is gone. There
/// is one at a time, on the main thread.
pub struct Destination {
    file: Arc<File>,
    path: PathBuf,
    replacement: Option<Replacement>,
    synchronous: bool,
}

/// An older file stays until the new one is whole and takes its name.
struct Replacement {
    older: Option<Version>,
    /// Where the new file is being written.
    temporary: PathBuf,
}

/// A whole output under its own name. Dropping this leaves both it and its input.
pub struct Finished {
    file: Arc<File>,
    path: PathBuf,
}

impl Destination {
    /// For an output of `origin`, which only `Finished::remove_input` ever removes. Only its owner
    /// can read the new file.
    pub fn create_from(origin: Origin, path: &Path, replace: bool) -> Result<Self, Failure> {
        let created = match create_new(path, Some(origin)) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists && path.exists() => {
                Self::check_name(path, replace)?;
                refuse_unfinished_input(origin)?;
                create_instead_of(path, Some(origin))
            }
            created => created.map(|file| (file, None)),
        };
        Self::new(path, created)
    }

    /// For an output that gets its name only when it is whole, so that not even `SIGKILL` can leave
    /// a part of it there.
    pub fn create_whole(path: &Path, replace: bool) -> Result<Self, Failure> {
        Self::check_name(path, replace)?;
        let (older, temporary) = (Version::at(path).ok(), private_path_beside(path));
        let file = create_new(&temporary, None);
        Self::new(path, file.map(|file| (file, Some(Replacement { older, temporary }))))
    }

    pub fn check_name(path: &Path, replace: bool) -> Result<(), Failure> {
        let refusal = || Failure::Refused(format!("the output {} already exists", path.display()));
        (replace || path.symlink_metadata().is_err()).then_some(()).ok_or_else(refusal)
    }

    fn new(
        path: &Path,
        created: io::Result<(Arc<File>, Option<Replacement>)>,
    ) -> Result<Self, Failure> {
        let (file, replacement) = created
            .map_err(|error| Failure::cannot(format_args!("create {}", path.display()), &error))?;
        Ok(Self { file, path: path.into(), replacement, synchronous: false })
    }

    /// Whether `finish` waits until the file and its name are on the disk.
    pub fn synchronous(mut self, synchronous: bool) -> Self {
        self.synchronous = synchronous;
        self
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn finish(self) -> Result<Finished, Failure> {
        if self.synchronous {
            system::sync(&self.file).map_err(Failure::Write)?;
        }
        // Closing a duplicate draws out late write errors, and keeps the file's number ours.
        self.file.try_clone().and_then(system::close).map_err(Failure::Write)?;
        system::unmark_unfinished(&self.file);
        system::uninterrupted(|unfinished| self.take_name().map(|()| *unfinished = None))?;
        if self.synchronous {
            let folder = self.path.parent().filter(|folder| *folder != Path::new(""));
            system::sync_folder(folder.unwrap_or(Path::new(".")))
                .map_err(|error| Failure::cannot("put the output's folder on disk", &error))?;
        }
        Ok(Finished { file: self.file.clone(), path: self.path.clone() })
    }

    fn take_name(&self) -> Result<(), Failure> {
        let written = self.replacement.as_ref().map_or(&self.path, |it| &it.temporary);
        if !Name::new(written).is_entry_of(&self.file) {
            return Err(output_has_changed(&self.path));
        }
        let Some(Replacement { older, temporary }) = &self.replacement else { return Ok(()) };
        if Version::at(&self.path).is_ok_and(|now| Some(now) != *older) {
            return Err(output_has_changed(&self.path));
        }
        fs::rename(temporary, &self.path).map_err(|error| {
            Failure::cannot(format_args!("replace {}", self.path.display()), &error)
        })
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        system::uninterrupted(|unfinished| unfinished.take().map(|output| output.remove()));
    }
}

fn create_new(path: &Path, origin: Option<Origin>) -> io::Result<Arc<File>> {
    let input = origin.map(|it| it.file.try_clone().map(|file| (Name::new(it.path), file)));
    let (input, private) = (input.transpose()?, Name::new(&private_path_beside(path)));
    system::uninterrupted(|unfinished| {
        let file = Arc::new(system::create_private(path)?);
        system::mark_unfinished(&file);
        *unfinished = Some(Unfinished { output: (Name::new(path), file.clone()), input, private });
        Ok(file)
    })
}

/// If the input is another run's unfinished output, the file that we would replace is that run's
/// input, and the only whole copy. A run that gives up removes its output before the mark ends.
fn refuse_unfinished_input(origin: Origin) -> Result<(), Failure> {
    if system::is_marked_unfinished(origin.file) {
        Err(Failure::Refused("another run is still writing it".into()))
    } else if !Name::new(origin.path).leads_to(origin.file) {
        Err(Failure::Refused("something else has replaced or removed it".into()))
    } else {
        Ok(())
    }
}

fn create_instead_of(
    path: &Path,
    origin: Option<Origin>,
) -> io::Result<(Arc<File>, Option<Replacement>)> {
    if path.symlink_metadata()?.is_dir() {
        // No rename can replace a folder. Stock removes an empty one.
        fs::remove_dir(path)?;
        return Ok((create_new(path, origin)?, None));
    }
    let (older, temporary) = (Some(Version::at(path)?), private_path_beside(path));
    Ok((create_new(&temporary, origin)?, Some(Replacement { older, temporary })))
}

fn output_has_changed(path: &Path) -> Failure {
    Failure::Refused(format!("something else has replaced or removed {}", path.display()))
}

impl Finished {
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Removes the input, if its name is still the file that was read, that file is as it was
    /// `before` the first read, and this output is still in place.
    pub fn remove_input(self, origin: Origin, before: &Metadata) -> Result<(), Failure> {
        let stamp = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        let is_unchanged = || {
            !system::is_regular(origin.file, before)
                || origin.file.metadata().is_ok_and(|now| stamp(&now) == stamp(before))
        };
        let output = Name::new(&self.path);
        let is_redundant = |name: &Name| {
            // The name may be a link to the file that the output has replaced.
            (name.leads_to(origin.file) || name.leads_to(&self.file))
                && is_unchanged()
                && output.is_entry_of(&self.file)
        };
        let (input, private) = (Name::new(origin.path), private_path_beside(origin.path));
        let refuse = |reason: String| Err(Failure::Refused(reason));
        match system::uninterrupted(|_| remove_if(&input, &Name::new(&private), is_redundant)) {
            Removal::Removed => Ok(()),
            Removal::Failed(error) => Err(Failure::cannot("remove", &error)),
            Removal::Displaced => {
                refuse(format!("kept as {}, since its name has been taken", private.display()))
            }
            Removal::Kept if !output.is_entry_of(&self.file) => Err(output_has_changed(&self.path)),
            Removal::Kept if !input.exists() => refuse("something else has removed it".into()),
            Removal::Kept => refuse("changed while it was read, so it is kept".into()),
        }
    }
}
