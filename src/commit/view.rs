//! Inspects what a target holds, by paths relative to it, with errors that name the target.

use std::ffi::OsStr;
use std::io;
use std::path::Path;

use super::file_system::{Listing, PathKind, ReadOnlyFs};
use super::paths::{STAGING_SUFFIX, join_relative, target_root};
use super::stored_file::StoredFile;
use crate::error::{Error, Result};
use crate::runtime::check_cancelled;
use crate::store::parquet::{has_extension, has_magic};
use crate::store::{FileEntry, Location, is_hidden};

/// What is at a target's path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TargetState {
    Missing,
    EmptyFolder,
    File,
    /// A folder with something in it.
    Folder,
}

impl TargetState {
    /// Whether there is anything that a write could harm.
    pub fn has_data(self) -> bool {
        matches!(self, Self::File | Self::Folder)
    }
}

/// A target in one file system. The empty path is the target itself.
#[derive(Clone, Copy)]
pub struct TargetView<'a> {
    pub fs: &'a dyn ReadOnlyFs,
    /// The target as the user wrote it, for messages.
    pub location: &'a Location,
    /// The target's absolute path in `fs`.
    pub path: &'a Path,
    /// If so, a `lost+found` in it belongs to the volume and is not data.
    pub may_be_volume_root: bool,
}

impl TargetView<'_> {
    pub fn state(self) -> Result<TargetState> {
        let kind = self.fs.path_kind(self.path);
        Ok(match kind.map_err(|cause| self.write_error(cause))? {
            None => TargetState::Missing,
            Some(PathKind::File) => TargetState::File,
            Some(PathKind::Folder) if self.is_empty()? => TargetState::EmptyFolder,
            Some(PathKind::Folder) => TargetState::Folder,
        })
    }

    /// What a folder holds, without the staging directory and a volume's `lost+found`.
    pub fn list(self, folder: &Path) -> Result<Listing> {
        check_cancelled()?;
        self.data_in(folder, self.fs.list(&join_relative(self.path, folder)))
    }

    /// Like [`Self::list`], but it may stop after the first few names.
    pub fn list_start(self, folder: &Path) -> Result<Listing> {
        const COUNT: usize = 8;
        check_cancelled()?;
        let listing = self.fs.list_start(&join_relative(self.path, folder), COUNT);
        self.data_in(folder, listing)
    }

    fn data_in(self, folder: &Path, listing: io::Result<Listing>) -> Result<Listing> {
        let mut listing = listing.map_err(|cause| self.write_error(cause))?;
        if folder == target_root() {
            listing.retain(|(name, _)| self.is_data(name));
        }
        Ok(listing)
    }

    fn is_empty(self) -> Result<bool> {
        // Two names at most are not data.
        let listing = self.fs.list_some(self.path, 3);
        let listing = listing.map_err(|cause| self.write_error(cause))?;
        Ok(!listing.iter().any(|(name, _)| self.is_data(name)))
    }

    /// Whether a name in the target's own folder is part of what the target holds.
    fn is_data(self, name: &OsStr) -> bool {
        let belongs_to_volume = self.may_be_volume_root && name == "lost+found";
        name != STAGING_SUFFIX && !belongs_to_volume
    }

    pub fn contains(self, relative: impl AsRef<Path>) -> Result<bool> {
        self.fs
            .exists(&self.path.join(relative))
            .map_err(|cause| self.write_error(cause))
    }

    pub fn kind_of(self, relative: impl AsRef<Path>) -> Result<Option<PathKind>> {
        self.fs
            .path_kind(&self.path.join(relative))
            .map_err(|cause| self.write_error(cause))
    }

    /// The files that a reader takes for the table's data, sorted. A single file has the empty path.
    pub fn data_files(self) -> Result<Vec<StoredFile>> {
        let listed = match self.state()? {
            TargetState::Missing | TargetState::EmptyFolder => return Ok(Vec::new()),
            TargetState::File => self.fs.entry(self.path).map(|entry| vec![entry]),
            TargetState::Folder => self.fs.list_files(self.path),
        };
        let mut files = Vec::new();
        for entry in listed.map_err(|cause| self.write_error(cause))? {
            let path = entry.location.path();
            let relative = path.strip_prefix(self.path).unwrap_or(path);
            let mut names = relative.iter();
            let is_visible = !names.any(|name| is_hidden(&name.to_string_lossy()));
            if is_visible && (has_extension(path) || has_magic(&entry)?) {
                let relative = relative.to_string_lossy().into_owned();
                files.push(StoredFile::new(relative, entry));
            }
        }
        files.sort_by(|a, b| a.relative.cmp(&b.relative));
        Ok(files)
    }

    pub fn entry(self, file: &Path) -> Result<FileEntry> {
        self.fs
            .entry(&join_relative(self.path, file))
            .map_err(|cause| self.write_error(cause))
    }

    /// Trusts a Parquet extension, and otherwise reads the file's last bytes.
    pub fn is_parquet(self, file: &Path) -> Result<bool> {
        Ok(has_extension(&join_relative(self.path, file)) || has_magic(&self.entry(file)?)?)
    }

    fn write_error(self, cause: io::Error) -> Error {
        Error::io(format_args!("write {}", self.location), cause)
    }
}
