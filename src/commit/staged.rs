//! The finished files of one run, as its committer receives them.

use std::io;
use std::path::{Path, PathBuf};

use super::change::TableChange;
use super::existing::DatasetSchema;
use super::file_system::ReadOnlyFs;
use super::paths::join_relative;

/// A file that has been written to its end.
pub struct StagedFile {
    /// Its path relative to the target.
    pub relative: PathBuf,
    /// How many bytes it was given.
    pub size: u64,
    /// `None` if its writer did not say.
    pub rows: Option<u64>,
}

/// All the files that a commit is to publish.
#[derive(Default)]
pub struct StagedFiles {
    /// The data files. Sorted by path, once a committer has them.
    pub files: Vec<StagedFile>,
    /// The schema of the first Parquet file that was finished, which stands for them all. It comes
    /// from the writer, because a file that is staged in S3 cannot be read back.
    pub schema: Option<DatasetSchema>,
    pub change: TableChange,
}

impl StagedFiles {
    /// The data files' paths relative to the target.
    pub fn paths(&self) -> Vec<PathBuf> {
        let files = self.files.iter();
        files.map(|file| file.relative.clone()).collect()
    }

    /// Like [`Self::paths`], with the segment of the list of loaded files among them.
    pub fn all_paths(&self) -> Vec<PathBuf> {
        let mut paths: Vec<_> = self.all_files().map(|file| file.relative.clone()).collect();
        paths.sort();
        paths
    }

    fn all_files(&self) -> impl Iterator<Item = &StagedFile> {
        let segment = self.change.loaded_list.iter().map(|list| &list.segment);
        self.files.iter().chain(segment)
    }

    /// Fails unless the store has each file under `root`, with all the bytes that it was given.
    pub fn verify(&self, fs: &dyn ReadOnlyFs, root: &Path) -> io::Result<()> {
        for file in self.all_files() {
            let path = join_relative(root, &file.relative);
            let stored = fs.entry(&path)?.size.unwrap_or(0);
            if stored != file.size {
                return Err(wrong_size_error(&path, stored, file.size));
            }
        }
        Ok(())
    }
}

/// The error for a file that the store claimed to have taken, and does not hold whole.
pub fn wrong_size_error(path: &Path, stored: u64, written: u64) -> io::Error {
    let path = path.display();
    io::Error::other(format!(
        "the store has {stored} bytes of {path}, but {written} were written"
    ))
}
