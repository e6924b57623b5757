//! The operations that a commit needs from a store, so that one set of checks and one journal
//! serve every store.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use crate::store::{FileEntry, is_hidden};

/// What an existing path names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PathKind {
    File,
    Folder,
}

impl PathKind {
    pub fn from_is_folder(is_folder: bool) -> Self {
        if is_folder { Self::Folder } else { Self::File }
    }
}

/// The names in one folder, sorted.
pub type Listing = Vec<(OsString, PathKind)>;

/// A store that can be inspected. Paths are absolute, and symbolic links are followed.
pub trait ReadOnlyFs {
    /// What `path` names, or `None` if it does not exist.
    fn path_kind(&self, path: &Path) -> io::Result<Option<PathKind>>;

    fn list(&self, folder: &Path) -> io::Result<Listing>;

    /// The first `count` or more of a folder's names, in a store where a long listing is slow.
    fn list_start(&self, folder: &Path, _count: usize) -> io::Result<Listing> {
        self.list(folder)
    }

    /// Like [`Self::list_start`], but they may be any of the names, and others each time.
    fn list_some(&self, folder: &Path, count: usize) -> io::Result<Listing> {
        self.list_start(folder, count)
    }

    /// The location and size of a file, with which it can be read.
    fn entry(&self, file: &Path) -> io::Result<FileEntry>;

    /// The files under `folder`, at any depth and in any order. Those with a hidden name in their
    /// path may be left out.
    fn list_files(&self, folder: &Path) -> io::Result<Vec<FileEntry>> {
        let mut files = Vec::new();
        for (name, kind) in self.list(folder)? {
            match kind {
                _ if is_hidden(&name.to_string_lossy()) => {}
                PathKind::File => files.push(self.entry(&folder.join(name))?),
                PathKind::Folder => files.extend(self.list_files(&folder.join(name))?),
            }
        }
        Ok(files)
    }

    fn exists(&self, path: &Path) -> io::Result<bool> {
        Ok(self.path_kind(path)?.is_some())
    }
}

/// A store with real folders, which it renames atomically.
pub trait MutableFs: ReadOnlyFs {
    /// Moves a file or a folder. A file replaces any file at `to`.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;

    /// Swaps two paths atomically. Returns `false`, and changes nothing, if the store cannot.
    fn exchange(&self, a: &Path, b: &Path) -> io::Result<bool>;

    /// Removes a file or a whole folder. A missing one is no error.
    fn remove(&self, path: &Path) -> io::Result<()>;

    /// Creates or replaces a small file.
    fn write(&self, file: &Path, bytes: &[u8]) -> io::Result<()>;

    /// Reads the whole of a small file.
    fn read(&self, file: &Path) -> io::Result<Vec<u8>>;

    /// Returns once these files and folders would survive a power cut.
    fn sync(&self, paths: &[PathBuf]) -> io::Result<()>;
}
