//! Notices that a local file has changed since it was listed.
//!
//! A file is read more than once, and in pieces. If it changes meanwhile, its rows may be read
//! under another version's header, or its last value may be cut short.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// What changes when a file is written to or replaced.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FileStamp {
    size: u64,
    inode: u64,
    /// Seconds and nanoseconds.
    modified: (i64, i64),
}

impl FileStamp {
    /// The stamp of a file that has just been listed with `size`, which is how much will be read.
    pub fn of_listed(path: &Path, size: u64) -> Option<Self> {
        Self::of(path).map(|stamp| Self { size, ..stamp })
    }

    fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok()?;
        Some(Self {
            size: metadata.len(),
            inode: metadata.ino(),
            modified: (metadata.mtime(), metadata.mtime_nsec()),
        })
    }

    /// Whether the file at `path` has another stamp. One that is gone has not changed: it was
    /// either read whole before that, or could not be opened.
    pub fn is_outdated(self, path: &Path) -> bool {
        Self::of(path).is_some_and(|current| current != self)
    }
}
