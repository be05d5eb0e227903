//! An output file, which either becomes whole or goes away, and the removal of its input.
//!
//! Other runs may work on the same names meanwhile, so each step checks that a name still means the
//! file that it did. `removal.rs` explains how, and `commit.rs` gives the order of the steps.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::files::input::Input;
use crate::files::names;
use crate::files::removal::{Removal, Unfinished, private_path_beside, remove_if};
use crate::system::{self, FileId, Name};
use crate::ui::report::{Failure, refuse};

/// A new output. Dropping it, or a signal, removes the file again unless its input is gone. That
/// stops once the output has been kept, has replaced an older file, or has taken the place of its
/// input. Only the main thread may call the methods that change names.
pub struct Destination {
    file: Arc<File>,
    path: PathBuf,
    replacement: Option<Replacement>,
}

/// With `-f`, an older output stays until the new one is whole and takes its name.
struct Replacement {
    older: FileId,
    /// Where the new file is being written.
    temporary: PathBuf,
}

impl Destination {
    /// Creates an output of `input`, which at first only its owner can read.
    pub fn create_from(input: &Input, path: &Path, replace: bool) -> Result<Self, Failure> {
        let created = match create_new(path, input) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists && path.exists() => {
                Self::check_name(path, replace)?;
                refuse_unfinished_input(input)?;
                create_instead_of(path, input)
            }
            created => created.map(|file| (file, None)),
        };
        let (file, replacement) = created
            .map_err(|error| Failure::cannot(format_args!("create {}", path.display()), &error))?;
        Ok(Self { file, path: path.into(), replacement })
    }

    /// Refuses a name that is taken, unless the file there may be replaced.
    pub fn check_name(path: &Path, replace: bool) -> Result<(), Failure> {
        let refusal = || Failure::Refused(format!("the output {} already exists", path.display()));
        (replace || path.symlink_metadata().is_err()).then_some(()).ok_or_else(refusal)
    }

    pub fn file(&self) -> &Arc<File> {
        &self.file
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The folder that holds the output's name.
    pub fn folder(&self) -> &Path {
        names::folder_of(&self.path)
    }

    pub fn replaces_a_file(&self) -> bool {
        self.replacement.is_some()
    }

    /// Ends the writing, and reports any write error that the file system has held back.
    pub fn close(&self) -> Result<(), Failure> {
        // Closing a duplicate descriptor reports those errors. The file itself stays open, so no
        // new file can get its inode number. If no descriptor is free, a sync reports the errors
        // too.
        let closed = self.file.try_clone().map_or_else(|_| system::sync(&self.file), system::close);
        closed.map_err(Failure::Write)?;
        system::unmark_unfinished(&self.file);
        Ok(())
    }

    /// Checks that the output has its name, or gives it the name in place of the older file.
    pub fn take_name(&self) -> Result<(), Failure> {
        system::uninterrupted(|unfinished| {
            self.rename_into_place()?;
            if self.replacement.is_some() {
                self.take_from(unfinished);
            }
            Ok(())
        })
    }

    /// Keeps both the output and its input. A drop or a signal no longer removes the output.
    pub fn keep(&self) {
        system::uninterrupted(|unfinished| self.take_from(unfinished));
    }

    /// Removes the input, if its name is still the file that was read, that file is unchanged, and
    /// this output is still in place. If the file has changed, the outdated output goes instead.
    pub fn remove_input(&self, input: &Input) -> Result<(), Failure> {
        let (input_name, output_name) = (Name::new(input.name), Name::new(&self.path));
        let is_redundant = |name: &Name| {
            // The input's name may be a symbolic link to the older output, and so now lead to ours.
            (name.leads_to(&input.file) || name.leads_to(&self.file))
                && !input.has_changed()
                && output_name.is_entry_of(&self.file)
        };
        let private = private_path_beside(input.name);
        system::uninterrupted(|unfinished| {
            self.take_from(unfinished);
            match remove_if(&input_name, &Name::new(&private), is_redundant) {
                Removal::Removed => Ok(()),
                Removal::Failed(error) => Err(Failure::cannot("remove", &error)),
                Removal::Displaced => {
                    refuse(format!("kept as {}, since its name has been taken", private.display()))
                }
                Removal::Kept if !output_name.is_entry_of(&self.file) => {
                    Err(output_has_changed(&self.path))
                }
                Removal::Kept if !input_name.exists() => refuse("something else has removed it"),
                Removal::Kept if input_name.leads_to(&input.file) => {
                    unfinished_output(&self.path, &self.file, input).remove();
                    Err(Failure::InputChanged)
                }
                // The output may now be the only copy of the file that was read.
                Removal::Kept => refuse(format!(
                    "was replaced while it was read, so it is kept; {} holds the earlier file",
                    self.path.display()
                )),
            }
        })
    }

    /// Takes this output off the list of those that a signal removes.
    fn take_from(&self, unfinished: &mut Vec<Unfinished>) -> Option<Unfinished> {
        let place = unfinished.iter().position(|it| Arc::ptr_eq(&it.output.1, &self.file))?;
        Some(unfinished.remove(place))
    }

    fn rename_into_place(&self) -> Result<(), Failure> {
        let written = self.replacement.as_ref().map_or(&self.path, |it| &it.temporary);
        if !Name::new(written).is_entry_of(&self.file) {
            return Err(output_has_changed(&self.path));
        }
        let Some(Replacement { older, temporary }) = &self.replacement else { return Ok(()) };
        // No system call checks and replaces in one step, so a change in between goes unnoticed.
        if FileId::at(&self.path).is_ok_and(|now| now != *older) {
            return Err(output_has_changed(&self.path));
        }
        fs::rename(temporary, &self.path).map_err(|error| {
            Failure::cannot(format_args!("replace {}", self.path.display()), &error)
        })
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        system::uninterrupted(|unfinished| {
            self.take_from(unfinished).map(|output| output.remove())
        });
    }
}

fn create_new(path: &Path, input: &Input) -> io::Result<Arc<File>> {
    system::uninterrupted(|unfinished| {
        let file = Arc::new(system::create_private(path)?);
        system::mark_unfinished(&file);
        unfinished.push(unfinished_output(path, &file, input));
        Ok(file)
    })
}

fn unfinished_output(path: &Path, file: &Arc<File>, input: &Input) -> Unfinished {
    Unfinished {
        output: (Name::new(path), file.clone()),
        input: (Name::new(input.name), input.file.clone()),
        private: Name::new(&private_path_beside(path)),
    }
}

/// Refuses to replace a file if the input is another run's unfinished output. The file to be
/// replaced would then be that run's input, and the only whole copy. Each run marks its unfinished
/// outputs with a lock. A run that gives up removes its output before it releases the lock, so an
/// unmarked input that still has its name is whole.
fn refuse_unfinished_input(input: &Input) -> Result<(), Failure> {
    if system::is_marked_unfinished(&input.file) {
        refuse("another run is still writing it")
    } else if !Name::new(input.name).leads_to(&input.file) {
        refuse("something else has replaced or removed it")
    } else {
        Ok(())
    }
}

fn create_instead_of(path: &Path, input: &Input) -> io::Result<(Arc<File>, Option<Replacement>)> {
    if path.symlink_metadata()?.is_dir() {
        // A rename cannot replace a folder by a file. Stock removes the folder if it is empty.
        fs::remove_dir(path)?;
        return Ok((create_new(path, input)?, None));
    }
    let (older, temporary) = (FileId::at(path)?, private_path_beside(path));
    Ok((create_new(&temporary, input)?, Some(Replacement { older, temporary })))
}

fn output_has_changed(path: &Path) -> Failure {
    Failure::Refused(format!("something else has replaced or removed {}", path.display()))
}
