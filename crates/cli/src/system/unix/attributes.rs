//! What an output takes over from its input.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

use crate::system::copy_times;

/// Copies the times, mode and owner, and on macOS more. `metadata` is that of `from`, before it was
/// read. A step that fails does not stop the others.
pub fn copy_attributes(from: &File, metadata: &Metadata, to: &File) -> io::Result<()> {
    // The order matters. Extended attributes come before the times, because copying a resource fork
    // changes the modification time. The ACL and the mode come last, because they may forbid the
    // other steps.
    let extended = copy_extra(Extra::ExtendedAttributes, from, to);
    let timed = copy_times(metadata, to);
    let listed = copy_extra(Extra::AccessControlList, from, to);
    copy_mode_and_owner(metadata, to).and(timed).and(extended).and(listed)
}

enum Extra {
    ExtendedAttributes,
    AccessControlList,
}

/// Copies extended attributes or the ACL, as Apple's `bzip2` does. Pipes and some file systems have
/// neither, which is no error.
#[cfg(target_os = "macos")]
fn copy_extra(extra: Extra, from: &File, to: &File) -> io::Result<()> {
    use std::os::fd::AsRawFd;
    let flags = match extra {
        Extra::ExtendedAttributes => libc::COPYFILE_XATTR,
        Extra::AccessControlList => libc::COPYFILE_ACL,
    };
    let (from, to) = (from.as_raw_fd(), to.as_raw_fd());
    // SAFETY: both descriptors are open, and the state may be null.
    match super::checked(unsafe { libc::fcopyfile(from, to, std::ptr::null_mut(), flags) }) {
        Err(error) if error.raw_os_error() == Some(libc::ENOTSUP) => Ok(()),
        result => result,
    }
}

/// On other systems stock copies neither extended attributes nor the ACL.
#[cfg(not(target_os = "macos"))]
fn copy_extra(_: Extra, _: &File, _: &File) -> io::Result<()> {
    Ok(())
}

/// Copies the mode, group and owner. Only root can give a file away, so failing to is no error. The
/// set-user-ID bit is dropped, and so is the set-group-ID bit if the group may execute the file,
/// just as a change of owner drops them.
fn copy_mode_and_owner(from: &Metadata, to: &File) -> io::Result<()> {
    const SET_UID: u32 = 0o4000;
    const SET_GID: u32 = 0o2000;
    const GROUP_EXECUTE: u32 = 0o010;
    let dropped = if from.mode() & GROUP_EXECUTE == 0 { SET_UID } else { SET_UID | SET_GID };
    // A `chown` costs far more than a `stat`, and is seldom needed.
    let new = to.metadata()?;
    // The group comes before the mode, so that the wrong group never has access.
    if new.gid() != from.gid() {
        _ = fchown(to, None, Some(from.gid()));
    }
    let result = to.set_permissions(Permissions::from_mode(from.mode() & 0o7777 & !dropped));
    if new.uid() != from.uid() {
        _ = fchown(to, Some(from.uid()), None);
    }
    result
}
