//! The local file system, as a commit uses it.
//!
//! Each call that creates, moves or removes something passes a [`fail_point`] first.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::{Access, CWD, RenameFlags, renameat_with};
use rustix::io::Errno;

use super::access::inherit_access;
use super::close::close;
use crate::commit::faults::fail_point;
use crate::commit::file_system::{Listing, MutableFs, PathKind, ReadOnlyFs};
use crate::store::{FileEntry, Location};

/// This machine's file system.
pub struct LocalFs;

impl ReadOnlyFs for LocalFs {
    fn path_kind(&self, path: &Path) -> io::Result<Option<PathKind>> {
        const MISSING: [ErrorKind; 2] = [ErrorKind::NotFound, ErrorKind::NotADirectory];
        // A dangling link counts as a file.
        match fs::metadata(path).or_else(|_| fs::symlink_metadata(path)) {
            Ok(metadata) => Ok(Some(PathKind::from_is_folder(metadata.is_dir()))),
            Err(cause) if MISSING.contains(&cause.kind()) => Ok(None),
            Err(cause) => Err(cause),
        }
    }

    fn list(&self, folder: &Path) -> io::Result<Listing> {
        self.list_some(folder, usize::MAX)
    }

    fn list_some(&self, folder: &Path, count: usize) -> io::Result<Listing> {
        let mut listing = Vec::new();
        for entry in fs::read_dir(folder)?.take(count) {
            let entry = entry?;
            let file_type = entry.file_type()?;
            let is_folder = file_type.is_dir() || (file_type.is_symlink() && entry.path().is_dir());
            listing.push((entry.file_name(), PathKind::from_is_folder(is_folder)));
        }
        listing.sort();
        Ok(listing)
    }

    fn entry(&self, file: &Path) -> io::Result<FileEntry> {
        let metadata = fs::metadata(file)?;
        Ok(FileEntry {
            location: Location::local(file),
            size: metadata.is_file().then_some(metadata.len()),
        })
    }
}

impl MutableFs for LocalFs {
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fail_point("rename")?;
        fs::rename(from, to)
    }

    fn exchange(&self, a: &Path, b: &Path) -> io::Result<bool> {
        match rename_exchange(a, b) {
            Ok(()) => Ok(true),
            Err(cause) if is_unsupported(&cause) => Ok(false),
            Err(cause) => Err(cause),
        }
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fail_point("remove")?;
        match fs::symlink_metadata(path) {
            Ok(metadata) if metadata.is_dir() => fs::remove_dir_all(path),
            Ok(_) => fs::remove_file(path),
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
            Err(cause) => Err(cause),
        }
    }

    fn write(&self, file: &Path, bytes: &[u8]) -> io::Result<()> {
        fail_point("write")?;
        let mut file = File::create(file)?;
        file.write_all(bytes)?;
        close(file)
    }

    fn read(&self, file: &Path) -> io::Result<Vec<u8>> {
        fail_point("read")?;
        fs::read(file)
    }

    fn sync(&self, paths: &[PathBuf]) -> io::Result<()> {
        // Syncing the whole volume costs only one flush, but waits for other programs' writes too.
        const MAX_SEPARATE_SYNCS: usize = 32;
        fail_point("sync")?;
        if paths.len() > MAX_SEPARATE_SYNCS && platform::sync_volume(&File::open(&paths[0])?)? {
            return Ok(());
        }
        for path in paths {
            if let Err(cause) = File::open(path)?.sync_all()
                && !is_unsupported(&cause)
            {
                return Err(cause);
            }
        }
        Ok(())
    }
}

fn rename_exchange(a: &Path, b: &Path) -> io::Result<()> {
    fail_point("exchange")?;
    renameat_with(CWD, a, CWD, b, RenameFlags::EXCHANGE)?;
    Ok(())
}

/// Gives the file `from` the name `to`, and fails if that is taken. It may keep its old name too.
pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    fail_point("rename")?;
    match renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE).map_err(io::Error::from) {
        // NFS has only links.
        Err(cause) if is_unsupported(&cause) => hard_link(from, to),
        renamed => renamed,
    }
}

/// Whether an error means that this file system lacks the operation, as NFS and FUSE often do.
pub fn is_unsupported(cause: &io::Error) -> bool {
    const CODES: [Errno; 4] = [Errno::INVAL, Errno::NOSYS, Errno::NOTSUP, Errno::NOLCK];
    cause.kind() == ErrorKind::Unsupported
        || Errno::from_io_error(cause).is_some_and(|code| CODES.contains(&code))
}

/// Creates one folder. Its parent must exist, and it must not.
pub fn create_folder(path: &Path) -> io::Result<()> {
    fail_point("make folder")?;
    fs::create_dir(path)
}

/// Failure is expected and ignored, because another run may be using the folder.
pub fn remove_if_empty(folder: &Path) {
    if fail_point("remove folder").is_ok() {
        let _ = fs::remove_dir(folder);
    }
}

/// Whether there are at most `limit` files and folders under `root`. It reads no more than that
/// many.
pub fn has_at_most(root: &Path, limit: usize) -> io::Result<bool> {
    let mut count = 0;
    let mut unvisited = vec![root.to_owned()];
    while let Some(folder) = unvisited.pop() {
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            count += 1;
            if count > limit {
                return Ok(false);
            }
            if entry.file_type()?.is_dir() {
                unvisited.push(entry.path());
            }
        }
    }
    Ok(true)
}

/// Hard-links into the table `to` each file that the table `from` has under `folder`, at any depth,
/// unless it is there already or is `left_out`. The last two are relative to the tables.
pub fn link_missing(
    from: &Path,
    to: &Path,
    folder: &Path,
    left_out: &BTreeSet<PathBuf>,
) -> io::Result<()> {
    for entry in fs::read_dir(from.join(folder))? {
        let entry = entry?;
        let relative = folder.join(entry.file_name());
        if left_out.contains(&relative) {
            continue;
        }
        let old = entry.path();
        let new = to.join(&relative);
        if entry.file_type()?.is_dir() {
            if let Err(cause) = create_folder(&new)
                && cause.kind() != ErrorKind::AlreadyExists
            {
                return Err(cause);
            }
            link_missing(from, to, &relative, left_out)?;
            inherit_access(&old, &new);
        } else if let Err(cause) = hard_link(&old, &new) {
            // If `new` is a folder, `old` is a partition that is a symbolic link to somewhere else.
            // The two cannot be merged.
            if cause.kind() != ErrorKind::AlreadyExists || new.symlink_metadata()?.is_dir() {
                return Err(cause);
            }
        }
    }
    Ok(())
}

fn hard_link(old: &Path, new: &Path) -> io::Result<()> {
    fail_point("link")?;
    fs::hard_link(old, new)
}

/// `root` and the folders under it, at any depth. Symbolic links are not followed.
pub fn folder_and_subfolders(root: PathBuf) -> io::Result<Vec<PathBuf>> {
    let mut folders = Vec::new();
    let mut unvisited = vec![root];
    while let Some(folder) = unvisited.pop() {
        for entry in fs::read_dir(&folder)? {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                unvisited.push(entry.path());
            }
        }
        folders.push(folder);
    }
    Ok(folders)
}

/// Whether this user cannot create anything in `folder`.
pub fn is_read_only(folder: &Path) -> bool {
    rustix::fs::access(folder, Access::WRITE_OK).is_err()
}

/// Whether `folder` is the root of a mount, so that nothing can be renamed into it from its parent.
pub fn is_mount_point(folder: &Path) -> bool {
    let Some(parent) = folder.parent() else {
        return true;
    };
    let device = |path: &Path| fs::metadata(path).map(|metadata| metadata.dev()).ok();
    device(parent) != device(folder) || platform::is_bind_mount(folder)
}

#[cfg(target_os = "linux")]
mod platform {
    use rustix::fs::{AtFlags, StatxAttributes, StatxFlags};

    use super::*;

    /// Syncs the whole volume that `file` is on. Returns `false` where that is not possible.
    pub fn sync_volume(file: &File) -> io::Result<bool> {
        rustix::fs::syncfs(file)?;
        Ok(true)
    }

    /// A bind mount may be on the same device as its parent.
    pub fn is_bind_mount(folder: &Path) -> bool {
        rustix::fs::statx(CWD, folder, AtFlags::empty(), StatxFlags::empty())
            .is_ok_and(|status| status.stx_attributes.contains(StatxAttributes::MOUNT_ROOT))
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    use super::*;

    pub fn sync_volume(_file: &File) -> io::Result<bool> {
        Ok(false)
    }

    pub fn is_bind_mount(_folder: &Path) -> bool {
        false
    }
}
