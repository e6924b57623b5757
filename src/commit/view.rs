//! Looks at what lies in a target. Paths are relative to it, and the empty one is the target itself.

use std::ffi::OsString;
use std::io;
use std::path::Path;

use super::tree::{INNER_YARD, Kind, Tree, under};
use crate::error::{Error, Result};
use crate::runtime::check_cancelled;
use crate::store::parquet::{has_extension, has_magic};
use crate::store::{Entry, Location};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    Nothing,
    EmptyFolder,
    File,
    Folder,
}

impl Found {
    pub fn is_data(self) -> bool {
        matches!(self, Self::File | Self::Folder)
    }
}

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub tree: &'a dyn Tree,
    pub location: &'a Location,
    pub path: &'a Path,
    /// It may be a volume's root.
    pub pinned: bool,
}

impl View<'_> {
    fn failure(self, cause: io::Error) -> Error {
        Error::io(format_args!("write {}", self.location), cause)
    }

    pub fn look(self) -> Result<Found> {
        Ok(
            match self
                .tree
                .kind(self.path)
                .map_err(|cause| self.failure(cause))?
            {
                None => Found::Nothing,
                Some(Kind::File) => Found::File,
                Some(Kind::Folder) if self.contents(Path::new(""))?.is_empty() => {
                    Found::EmptyFolder
                }
                Some(Kind::Folder) => Found::Folder,
            },
        )
    }

    /// What a folder holds, less what belongs to the volume or to running jobs.
    pub fn contents(self, folder: &Path) -> Result<Vec<(OsString, Kind)>> {
        check_cancelled()?;
        let mut listing = self
            .tree
            .list(&under(self.path, folder))
            .map_err(|cause| self.failure(cause))?;
        if folder.as_os_str().is_empty() {
            listing
                .retain(|(name, _)| name != INNER_YARD && !(self.pinned && name == "lost+found"));
        }
        Ok(listing)
    }

    pub fn holds(self, relative: impl AsRef<Path>) -> Result<bool> {
        self.tree
            .exists(&self.path.join(relative))
            .map_err(|cause| self.failure(cause))
    }

    pub fn entry(self, file: &Path) -> Result<Entry> {
        self.tree
            .entry(&under(self.path, file))
            .map_err(|cause| self.failure(cause))
    }

    pub fn is_parquet(self, file: &Path) -> Result<bool> {
        Ok(has_extension(&under(self.path, file)) || has_magic(&self.entry(file)?)?)
    }
}
