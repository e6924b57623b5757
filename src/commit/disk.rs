//! The local file system, as a commit uses it.
//!
//! Every call that changes something passes [`step`] first, where tests make it fail.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::{CWD, RenameFlags};
use rustix::io::Errno;

use super::tree::{Folders, Kind, Tree, step};
use crate::store::{Entry, Location};

pub struct Disk;

impl Tree for Disk {
    fn kind(&self, path: &Path) -> io::Result<Option<Kind>> {
        match fs::metadata(path).or_else(|_| fs::symlink_metadata(path)) {
            Ok(metadata) => Ok(Some(if metadata.is_dir() {
                Kind::Folder
            } else {
                Kind::File
            })),
            Err(cause)
                if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(None)
            }
            Err(cause) => Err(cause),
        }
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<(OsString, Kind)>> {
        let mut listing = Vec::new();
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let kind = entry.file_type()?;
            let is_folder = kind.is_dir() || (kind.is_symlink() && entry.path().is_dir());
            listing.push((
                entry.file_name(),
                if is_folder { Kind::Folder } else { Kind::File },
            ));
        }
        listing.sort();
        Ok(listing)
    }

    fn entry(&self, file: &Path) -> io::Result<Entry> {
        let metadata = fs::metadata(file)?;
        Ok(Entry {
            location: Location::local(file),
            size: metadata.is_file().then_some(metadata.len()),
        })
    }
}

impl Folders for Disk {
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        step("rename")?;
        fs::rename(from, to)
    }

    fn exchange(&self, a: &Path, b: &Path) -> io::Result<bool> {
        let exchanged = step("exchange").and_then(|()| {
            Ok(rustix::fs::renameat_with(
                CWD,
                a,
                CWD,
                b,
                RenameFlags::EXCHANGE,
            )?)
        });
        match exchanged {
            Err(cause) if is_unsupported(&cause) => Ok(false),
            other => other.map(|()| true),
        }
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        step("remove")?;
        match fs::symlink_metadata(path) {
            Ok(metadata) if metadata.is_dir() => fs::remove_dir_all(path),
            Ok(_) => fs::remove_file(path),
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
            Err(cause) => Err(cause),
        }
    }

    fn write(&self, file: &Path, bytes: &[u8]) -> io::Result<()> {
        step("write")?;
        fs::write(file, bytes)
    }

    fn read(&self, file: &Path) -> io::Result<Vec<u8>> {
        step("read")?;
        fs::read(file)
    }

    fn sync(&self, paths: &[PathBuf]) -> io::Result<()> {
        // Syncing the volume costs one flush, but it waits for other programs' writes too.
        const WORTH_A_VOLUME: usize = 32;
        step("sync")?;
        if paths.len() > WORTH_A_VOLUME && system::sync_volume(&File::open(&paths[0])?)? {
            return Ok(());
        }
        paths
            .iter()
            .try_for_each(|path| match File::open(path)?.sync_all() {
                Err(cause) if is_unsupported(&cause) => Ok(()),
                other => other,
            })
    }
}

pub fn is_unsupported(cause: &io::Error) -> bool {
    let codes = [Errno::INVAL, Errno::NOSYS, Errno::NOTSUP, Errno::NOLCK];
    cause.kind() == ErrorKind::Unsupported
        || Errno::from_io_error(cause).is_some_and(|code| codes.contains(&code))
}

pub fn make_folder(path: &Path) -> io::Result<()> {
    step("make folder")?;
    fs::create_dir(path)
}

/// Best effort: the folder may well be in use.
pub fn remove_if_empty(folder: &Path) {
    let _ = step("remove folder").and_then(|()| fs::remove_dir(folder));
}

/// Gives `new` the owner, group and permissions of `old`, as far as this user may.
pub fn inherit_access(old: &fs::Metadata, new: &Path) {
    let _ = std::os::unix::fs::chown(new, Some(old.uid()), Some(old.gid()))
        .or_else(|_| std::os::unix::fs::chown(new, None, Some(old.gid())));
    let _ = fs::set_permissions(new, old.permissions());
}

/// Hard-links into `to` whatever lies under `from` and is missing there.
pub fn link_missing(from: &Path, to: &Path) -> io::Result<()> {
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (old, new) = (entry.path(), to.join(entry.file_name()));
        let is_folder = entry.file_type()?.is_dir();
        let made = if is_folder {
            make_folder(&new)
        } else {
            step("link").and_then(|()| fs::hard_link(&old, &new))
        };
        match made {
            Err(cause) if cause.kind() != ErrorKind::AlreadyExists => return Err(cause),
            // A partition that is a link to elsewhere cannot be merged with a staged folder.
            Err(cause) if !is_folder && new.symlink_metadata()?.is_dir() => return Err(cause),
            _ if is_folder => {
                link_missing(&old, &new)?;
                inherit_access(&entry.metadata()?, &new);
            }
            _ => {}
        }
    }
    Ok(())
}

/// Whether a rename cannot reach `folder` from the folder above it.
pub fn is_mount_point(folder: &Path) -> bool {
    let device = |path: &Path| fs::metadata(path).map(|metadata| metadata.dev()).ok();
    folder
        .parent()
        .is_none_or(|parent| device(parent) != device(folder))
        || system::is_bind_mount(folder)
}

#[cfg(target_os = "linux")]
mod system {
    use rustix::fs::{AtFlags, StatxAttributes, StatxFlags};

    use super::*;

    pub fn sync_volume(file: &File) -> io::Result<bool> {
        rustix::fs::syncfs(file)?;
        Ok(true)
    }

    pub fn is_bind_mount(folder: &Path) -> bool {
        rustix::fs::statx(CWD, folder, AtFlags::empty(), StatxFlags::empty())
            .is_ok_and(|status| status.stx_attributes.contains(StatxAttributes::MOUNT_ROOT))
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use super::*;

    pub fn sync_volume(_: &File) -> io::Result<bool> {
        Ok(false)
    }

    pub fn is_bind_mount(_: &Path) -> bool {
        false
    }
}
