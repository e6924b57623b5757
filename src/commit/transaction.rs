//! One run's output, in any store. A transaction chooses the committer, and tracks which files are
//! finished, so that only whole files are committed.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::UNIX_EPOCH;

use parquet::file::metadata::{FileMetaData, ParquetMetaData};
use parquet::schema::types::SchemaDescPtr;

use super::committer::{Committer, FileSink};
use super::delegation::{DelegatedFile, Delegation, FileNaming};
use super::existing::{DatasetSchema, ExistingData};
use super::mode::{Mode, OutputShape};
use super::staged::{StagedFile, StagedFiles};
use super::target::CommitRequest;
use super::{local, remote, stream};
use crate::error::{Error, Result};
use crate::runtime::{check_cancelled, lock};
use crate::store::{FileEntry, Location, is_stream};

/// One run's output. Dropping it without a commit leaves the target as it was.
pub struct Transaction {
    committer: Box<dyn Committer>,
    run_id: String,
    naming: FileNaming,
    files: Arc<Mutex<FileTracker>>,
}

#[derive(Default)]
struct FileTracker {
    finished: StagedFiles,
    /// The number of [`NewFile`]s that exist.
    open_count: usize,
}

impl Transaction {
    /// Recovers the killed runs on `target`, and checks that `mode` allows writing there without
    /// deleting one of `inputs`. Returns `None` if the mode is `ignore` and there is data.
    pub fn begin(
        target: &Location,
        shape: OutputShape,
        mode: Mode,
        inputs: &[Location],
    ) -> Result<Option<Self>> {
        let run_id = new_run_id();
        let request = CommitRequest {
            location: target.clone(),
            shape,
            mode,
        };
        let committer = match target.as_remote() {
            Some(address) => remote::begin(address, request, inputs, &run_id)?,
            None if is_stream(target.path()) => Some(stream::begin(request)),
            None => local::begin(request, inputs, &run_id)?,
        };
        Ok(committer.map(|committer| Self {
            committer,
            run_id,
            naming: FileNaming::Unchanged,
            files: Arc::default(),
        }))
    }

    /// Starts to stage files for another machine's run. It ends with [`Self::hand_over`], not with
    /// a commit.
    pub fn begin_delegated(delegation: &Delegation) -> Result<Self> {
        Ok(Self {
            committer: remote::begin_delegated(delegation, &new_run_id())?,
            run_id: delegation.run_id.clone(),
            naming: delegation.naming.clone(),
            files: Arc::default(),
        })
    }

    /// Makes the commit wait until the new data is on disk, even if it replaces nothing.
    pub fn require_sync(&mut self) {
        self.committer.require_sync();
    }

    /// For `append` and `overwrite-partitions`, the data that was there when the run began.
    pub fn existing(&self) -> Option<ExistingData> {
        self.committer.target().existing()
    }

    /// The run's id. It goes into part files' names, so that those of two runs never collide. Later
    /// runs' ids sort later.
    pub fn run_id(&self) -> &str {
        &self.run_id
    }

    /// Starts the file at `relative` in the dataset, or with `""` the single file.
    pub fn create(&self, relative: &str) -> Result<NewFile> {
        let relative = self.naming.apply(relative);
        let location = self.final_location(&relative);
        let relative = self.checked_path(&relative)?;
        let sink = self.committer.create(&relative);
        let sink = sink.map_err(|cause| write_error(&location, cause))?;
        lock(&self.files).open_count += 1;
        Ok(NewFile {
            sink,
            relative,
            size: 0,
            location,
            files: Arc::clone(&self.files),
        })
    }

    /// The scratch directory: a folder in the target's store, where other machines can leave files
    /// for [`Self::adopt`]. No reader sees it, and it is removed when this run ends.
    pub fn scratch_dir(&self) -> Result<Location> {
        self.committer
            .scratch_dir()
            .map_err(|cause| self.committer.target().write_error(cause))
    }

    /// Stages a finished file from the scratch directory, as if it had been created at `relative`.
    pub fn adopt(&self, file: &FileEntry, relative: &str) -> Result<()> {
        check_cancelled()?;
        let location = self.final_location(relative);
        let path = self.checked_path(relative)?;
        let adopted = self.committer.adopt(file, &path);
        adopted.map_err(|cause| write_error(&location, cause))?;
        let staged = StagedFile {
            relative: path,
            size: file.size.unwrap_or(0),
            rows: None,
        };
        lock(&self.files).add(staged, || None);
        Ok(())
    }

    /// What another machine needs to upload files for [`Self::adopt_delegated`]. Returns `None` if
    /// the store can rename, so that files are better left in the scratch directory.
    pub fn delegate(&self, mut naming: FileNaming) -> Result<Option<Delegation>> {
        if !self.committer.takes_uploads() {
            return Ok(None);
        }
        if let FileNaming::Single(relative) = &mut naming {
            *relative = self.checked_path(relative)?.to_string_lossy().into_owned();
        }
        Ok(Some(Delegation {
            target: self.committer.target().location.clone(),
            run_id: self.run_id.clone(),
            scratch_dir: self.scratch_dir()?,
            naming,
        }))
    }

    /// Ends a delegated transaction, and returns its finished files in the order of their paths.
    pub fn hand_over(self) -> Result<Vec<DelegatedFile>> {
        let mut staged = self.take_finished_files()?;
        let uploads = self.committer.hand_over(&staged);
        let uploads = uploads.map_err(|cause| self.committer.target().write_error(cause))?;
        let mut files = Vec::new();
        for (file, upload) in staged.files.into_iter().zip(uploads) {
            files.push(DelegatedFile {
                relative: file.relative.to_string_lossy().into_owned(),
                size: file.size,
                rows: file.rows.unwrap_or(0),
                schema: staged.schema.take(),
                upload,
            });
        }
        Ok(files)
    }

    /// Stages a file that a delegated transaction has handed over.
    pub fn adopt_delegated(&self, file: DelegatedFile) -> Result<()> {
        let location = self.final_location(&file.relative);
        let path = self.checked_path(&file.relative)?;
        let adopted = self.committer.adopt_upload(file.upload, &path, file.size);
        adopted.map_err(|cause| write_error(&location, cause))?;
        let staged = StagedFile {
            relative: path,
            size: file.size,
            rows: Some(file.rows),
        };
        lock(&self.files).add(staged, || file.schema);
        Ok(())
    }

    /// Removes all files staged so far, so that the output can be written again. No [`NewFile`] may
    /// still be open.
    pub fn discard_files(&self) -> Result<()> {
        let files = self.take_finished_files()?.files;
        let output = &self.committer.target().location;
        tracing::debug!(%output, files = files.len(), "discarding the staged files");
        self.committer.discard()
    }

    /// Makes the finished files visible. After an error the target is as it was, unless the error's
    /// help says otherwise. No [`NewFile`] may still be open.
    pub fn commit(mut self) -> Result<()> {
        check_cancelled()?;
        let staged = self.take_finished_files()?;
        self.committer.commit(&staged)?;
        let output = &self.committer.target().location;
        tracing::debug!(%output, files = staged.files.len(), "committed");
        Ok(())
    }

    /// How messages name the file at `relative`.
    fn final_location(&self, relative: &str) -> Location {
        self.committer.target().location.join(relative)
    }

    /// A new file's path relative to the target. Fails if it would lie outside.
    fn checked_path(&self, relative: &str) -> Result<PathBuf> {
        let target = self.committer.target();
        let mut components = Path::new(relative).components();
        if !components.all(|component| matches!(component, Component::Normal(_))) {
            let location = self.final_location(relative);
            return Err(Error::usage(format!(
                "{location} lies outside {}",
                target.location
            )));
        }
        // The caller writes a single file, but the target is a folder, like Spark's
        // `sales.parquet/`.
        if relative.is_empty() && target.shape == OutputShape::Dataset {
            return Ok(format!("part-00000-{}.parquet", self.run_id).into());
        }
        Ok(relative.into())
    }

    fn take_finished_files(&self) -> Result<StagedFiles> {
        let mut files = lock(&self.files);
        if files.open_count > 0 {
            let cause = io::Error::other("a file is still being written");
            return Err(self.committer.target().write_error(cause));
        }
        let mut staged = std::mem::take(&mut files.finished);
        staged.files.sort_by(|a, b| a.relative.cmp(&b.relative));
        Ok(staged)
    }
}

impl FileTracker {
    /// `schema` is called only if none is known yet.
    fn add(&mut self, file: StagedFile, schema: impl FnOnce() -> Option<DatasetSchema>) {
        self.finished.files.push(file);
        if self.finished.schema.is_none() {
            self.finished.schema = schema();
        }
    }
}

/// A staged file that is being written, unbuffered. If it is dropped unfinished, it is no part of
/// the output.
pub struct NewFile {
    sink: Box<dyn FileSink>,
    relative: PathBuf,
    size: u64,
    /// Where it will be after the commit, for messages.
    location: Location,
    files: Arc<Mutex<FileTracker>>,
}

impl NewFile {
    /// Ends the file, and adds it to those that the transaction will commit.
    pub fn finish(self) -> Result<()> {
        self.finish_as(None, |_| None)
    }

    /// Like [`Self::finish`], for a Parquet file with these columns and this many rows.
    pub fn finish_parquet(self, columns: SchemaDescPtr, rows: u64) -> Result<()> {
        self.finish_as(Some(rows), |relative| {
            let file = FileMetaData::new(1, rows as i64, None, None, columns, None);
            let footer = ParquetMetaData::new(file, Vec::new());
            Some(DatasetSchema::of(&footer, relative))
        })
    }

    fn finish_as(
        mut self,
        rows: Option<u64>,
        schema: impl FnOnce(&Path) -> Option<DatasetSchema>,
    ) -> Result<()> {
        self.sink
            .finish()
            .map_err(|cause| write_error(&self.location, cause))?;
        let file = StagedFile {
            relative: self.relative.clone(),
            size: self.size,
            rows,
        };
        lock(&self.files).add(file, || schema(&self.relative));
        Ok(())
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self
            .sink
            .write(bytes)
            .map_err(|cause| io::Error::new(cause.kind(), write_error(&self.location, cause)))?;
        self.size += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for NewFile {
    fn drop(&mut self) {
        lock(&self.files).open_count -= 1;
    }
}

fn write_error(location: &Location, cause: io::Error) -> Error {
    Error::io(format_args!("write {location}"), cause)
}

/// The time in milliseconds, then 40 random bits, as 21 hexadecimal digits.
pub(super) fn new_run_id() -> String {
    const RANDOM_BITS: u32 = 40;
    let millis = UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
    let random = RandomState::new().hash_one(std::process::id()) >> (u64::BITS - RANDOM_BITS);
    format!("{millis:011x}{random:010x}")
}
