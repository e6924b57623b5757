//! What a commit asks of a store, so that the same rules and steps serve them all.

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};

use crate::store::Entry;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    File,
    Folder,
}

/// A store, to look at. Paths are absolute, and links are followed.
pub trait Tree {
    fn kind(&self, path: &Path) -> io::Result<Option<Kind>>;
    /// Sorted by name.
    fn list(&self, folder: &Path) -> io::Result<Vec<(OsString, Kind)>>;
    fn entry(&self, file: &Path) -> io::Result<Entry>;

    fn exists(&self, path: &Path) -> io::Result<bool> {
        Ok(self.kind(path)?.is_some())
    }
}

/// A store with real folders, which it renames in one step.
pub trait Folders: Tree {
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    /// Swaps two paths in one step; `false` if the store cannot.
    fn exchange(&self, a: &Path, b: &Path) -> io::Result<bool>;
    /// Removes a file or a whole folder, if it is there.
    fn remove(&self, path: &Path) -> io::Result<()>;
    /// Creates or replaces a small file.
    fn write(&self, file: &Path, bytes: &[u8]) -> io::Result<()>;
    fn read(&self, file: &Path) -> io::Result<Vec<u8>>;
    /// Returns once these files and folders would survive a power cut.
    fn sync(&self, paths: &[PathBuf]) -> io::Result<()>;
}

/// A point at which I/O can fail. Tests make each one fail in turn.
pub fn step(_name: &'static str) -> io::Result<()> {
    #[cfg(test)]
    super::faults::strike(_name)?;
    Ok(())
}

/// `root.join(relative)` without the slash that an empty `relative` would add.
pub fn under(root: &Path, relative: &Path) -> PathBuf {
    if relative.as_os_str().is_empty() {
        root.to_owned()
    } else {
        root.join(relative)
    }
}

/// The marker of a complete dataset.
pub const SUCCESS: &str = "_SUCCESS";

/// The name of the yard, where runs stage their files, when it has to lie inside the target.
pub const INNER_YARD: &str = ".fastetl";

/// The yard's usual place: `.NAME.fastetl`, beside the target.
pub fn yard_beside(target: &Path) -> PathBuf {
    const LONGEST_NAME: usize = 200;
    let mut name = target
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    if name.len() > LONGEST_NAME || name.contains(char::REPLACEMENT_CHARACTER) {
        let mut hasher = DefaultHasher::new();
        target.file_name().hash(&mut hasher);
        name = format!("{:x}", hasher.finish());
    }
    target.with_file_name(format!(".{name}{INNER_YARD}"))
}
