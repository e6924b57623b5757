//! Local copies of a run's staged files, so that the run can read its table as it will be.
//!
//! The staged files themselves will not do, because one in S3 cannot be read before the commit.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use tempfile::TempDir;

use super::stored_file::StoredFile;
use crate::error::{Error, Result};
use crate::store::{FileEntry, Location};

/// A temporary folder of copies. Dropping it deletes them.
pub struct CopyFolder {
    folder: TempDir,
    count: AtomicU64,
}

/// The copy of one file, while that is written.
pub struct OpenCopy {
    file: File,
    path: PathBuf,
}

impl CopyFolder {
    /// Makes the folder in `temp_dir`.
    pub fn new(temp_dir: &Path) -> Result<Self> {
        let folder = tempfile::Builder::new()
            .prefix("fastetl-")
            .tempdir_in(temp_dir);
        Ok(Self {
            folder: folder.map_err(|cause| copy_error(temp_dir, cause))?,
            count: AtomicU64::new(0),
        })
    }

    /// Starts a copy. It has a number for a name, since a partition's may be too long for this disk.
    pub fn create(&self) -> Result<OpenCopy> {
        let number = self.count.fetch_add(1, Ordering::Relaxed);
        let path = self.folder.path().join(number.to_string());
        let file = File::create_new(&path).map_err(|cause| copy_error(&path, cause))?;
        Ok(OpenCopy { file, path })
    }
}

impl OpenCopy {
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = self.file.write_all(bytes);
        written.map_err(|cause| copy_error(&self.path, cause))
    }

    /// The copy, as the file that will be at `relative` in the table.
    pub fn finish(self, relative: &Path, size: u64) -> StoredFile {
        let entry = FileEntry {
            location: Location::local(self.path),
            size: Some(size),
        };
        StoredFile::new(relative.to_string_lossy().into_owned(), entry)
    }
}

fn copy_error(path: &Path, cause: io::Error) -> Error {
    Error::io(format_args!("write {}", path.display()), cause)
        .with_help("make room there, or name another folder with --temp-dir or TMPDIR")
}
