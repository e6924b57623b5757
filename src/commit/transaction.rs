//! One run's output, in any store. A transaction chooses the committer, and tracks which files are
//! finished, so that only whole files are committed.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, IoSlice, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::UNIX_EPOCH;

use parquet::file::metadata::{FileMetaData, ParquetMetaData};
use parquet::schema::types::SchemaDescPtr;

use super::change::{LoadedListUpdate, TableChange};
use super::committer::{Committer, FileSink};
use super::conflict::conflict_error;
use super::copies::{CopyFolder, OpenCopy};
use super::delegation::{DelegatedFile, Delegation, FileNaming};
use super::existing::{DatasetSchema, ExistingData};
use super::loaded_list::segment_path;
use super::mode::{Mode, OutputShape, TableFormat};
use super::staged::{StagedFile, StagedFiles};
use super::stored_file::StoredFile;
use super::target::CommitRequest;
use super::{delta, local, remote, stream};
use crate::column::Field;
use crate::delta::{Definition, Effect};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::{check_cancelled, lock};
use crate::store::{FileEntry, Location, is_stream};

/// One run's output. Dropping it without a commit leaves the target as it was.
pub struct Transaction {
    committer: Box<dyn Committer>,
    run_id: String,
    naming: FileNaming,
    files: Arc<Mutex<FileTracker>>,
    change: Mutex<TableChange>,
    copy_folder: Option<CopyFolder>,
}

/// How a run means to write to a Delta table.
pub struct DeltaRequest {
    pub mode: Mode,
    /// The most that it may do to the table's rows, as far as its options tell.
    pub effect: Effect,
    pub partition_by: Vec<String>,
}

#[derive(Default)]
struct FileTracker {
    finished: StagedFiles,
    /// The number of [`NewFile`]s that exist.
    open_count: usize,
    /// Those of the finished files, if copies are kept.
    copies: Vec<StoredFile>,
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
        let request = CommitRequest {
            location: target.clone(),
            shape,
            mode,
            format: TableFormat::Parquet,
        };
        let run_id = new_run_id();
        let committer = begin_in_store(request, inputs, &run_id)?;
        Ok(committer.map(|committer| Self::new(committer, run_id)))
    }

    /// Like [`Self::begin`], for a Delta table. No commit to one deletes a file, so no input is at
    /// risk.
    pub fn begin_delta(target: &Location, request: DeltaRequest) -> Result<Option<Self>> {
        let staging = CommitRequest {
            location: target.clone(),
            shape: OutputShape::Dataset,
            // Whatever the mode does to the log, the folder only gains files.
            mode: match request.mode {
                Mode::Ignore => Mode::Ignore,
                _ => Mode::Append,
            },
            format: TableFormat::Delta,
        };
        let run_id = new_run_id();
        let Some(store) = begin_in_store(staging, &[], &run_id)? else {
            return Ok(None);
        };
        let committer = delta::begin(store, request, &run_id)?;
        Ok(committer.map(|committer| Self::new(committer, run_id)))
    }

    fn new(committer: Box<dyn Committer>, run_id: String) -> Self {
        Self {
            committer,
            run_id,
            naming: FileNaming::Unchanged,
            files: Arc::default(),
            change: Mutex::default(),
            copy_folder: None,
        }
    }

    /// Starts to stage files for another machine's run. It ends with [`Self::hand_over`], not with
    /// a commit.
    pub fn begin_delegated(delegation: &Delegation) -> Result<Self> {
        Ok(Self {
            committer: remote::begin_delegated(delegation, &new_run_id())?,
            run_id: delegation.run_id.clone(),
            naming: delegation.naming.clone(),
            files: Arc::default(),
            change: Mutex::default(),
            copy_folder: None,
        })
    }

    /// Makes the commit wait until the new data is on disk, even if it replaces nothing.
    pub fn require_sync(&mut self) {
        self.committer.require_sync();
    }

    /// Keeps the data that is on its way to a remote store within about `bytes`.
    pub fn limit_transfers(&mut self, bytes: usize) {
        self.committer.limit_transfers(bytes);
    }

    /// For a mode that keeps old rows, the data that was there when the run began.
    pub fn existing(&self) -> Option<ExistingData> {
        self.committer.target().existing()
    }

    /// The definition of the Delta table that was there when the run began, in any mode.
    pub fn delta_definition(&self) -> Option<&Definition> {
        self.committer.delta_definition()
    }

    /// States the columns of the new rows, partition columns included, before or after they are
    /// written. The last call counts. Fails if the table's format cannot hold them.
    pub fn declare_columns(&self, fields: &[Field]) -> Result<()> {
        self.committer.declare_columns(fields)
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
        let copy = self
            .copy_folder
            .as_ref()
            .map(CopyFolder::create)
            .transpose()?;
        let sink = self.committer.create(&relative);
        let sink = sink.map_err(|cause| write_error(&location, cause))?;
        lock(&self.files).open_count += 1;
        Ok(NewFile {
            sink,
            copy,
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

    /// Opens the one finished file for reading, if the store allows that. Either way, the caller
    /// must then [discard](Self::discard_files) the output.
    pub fn take_back_only_file(&self) -> Option<std::fs::File> {
        match &lock(&self.files).finished.files[..] {
            [only] => self.committer.take_back(&only.relative).ok(),
            _ => None,
        }
    }

    /// Removes all files staged so far and forgets all other changes, so that the output can be written again. No [`NewFile`] may
    /// still be open.
    pub fn discard_files(&self) -> Result<()> {
        let files = self.take_finished_files()?.files;
        let mut change = lock(&self.change);
        *change = TableChange {
            read_files: change.read_files.take(),
            ..TableChange::default()
        };
        let output = &self.committer.target().location;
        tracing::debug!(%output, files = files.len(), "discarding the staged files");
        self.committer.discard()
    }

    /// Makes the finished files visible. After an error the target is as it was, unless the error's
    /// help says otherwise. No [`NewFile`] may still be open.
    pub fn commit(mut self) -> Result<()> {
        check_cancelled()?;
        let mut staged = self.take_finished_files()?;
        staged.change = std::mem::take(&mut lock(&self.change));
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
        files.copies.clear();
        let mut staged = std::mem::take(&mut files.finished);
        staged.files.sort_by(|a, b| a.relative.cmp(&b.relative));
        Ok(staged)
    }
}

/// Reading and changing what the table holds already.
impl Transaction {
    /// The table, as the user wrote it.
    pub fn location(&self) -> &Location {
        &self.committer.target().location
    }

    /// The table's data files, sorted. Once this has been called, the commit fails with a conflict
    /// if another run has added or removed any.
    pub fn stored_files(&self) -> Result<Arc<[StoredFile]>> {
        let mut change = lock(&self.change);
        if let Some(files) = &change.read_files {
            return Ok(Arc::clone(files));
        }
        // A listing can fail because a rival has moved a folder away from under it.
        let listed = self.committer.stored_files();
        let files: Arc<[_]> = listed.or_else(|_| self.committer.stored_files())?.into();
        change.read_files = Some(Arc::clone(&files));
        Ok(files)
    }

    /// Copies each file that is created from here on into `temp_dir`, for [`Self::files_after_commit`].
    pub fn keep_copies(&mut self, temp_dir: &Path) -> Result<()> {
        self.copy_folder = Some(CopyFolder::new(temp_dir)?);
        Ok(())
    }

    /// The files that the table will have after an appending commit, with copies for the new ones.
    pub fn files_after_commit(&self) -> Result<Vec<StoredFile>> {
        let mut files = self.stored_files()?.to_vec();
        let change = lock(&self.change);
        files.retain(|file| !change.remove.contains(&file.relative));
        files.extend_from_slice(&lock(&self.files).copies);
        files.sort_by(|a, b| a.relative.cmp(&b.relative));
        Ok(files)
    }

    /// Has the commit take `files`, which are among [`Self::stored_files`], out of the table.
    pub fn remove_files<'a>(&self, files: impl IntoIterator<Item = &'a StoredFile>) {
        let paths = files.into_iter().map(|file| file.relative.clone());
        lock(&self.change).remove.extend(paths);
    }

    /// The relative paths of the files that have been staged and finished.
    pub fn staged_paths(&self) -> Vec<String> {
        let paths = lock(&self.files).finished.paths().into_iter();
        paths.map(|it| it.to_string_lossy().into_owned()).collect()
    }

    /// Has the commit give the table these columns. Partition columns are among them.
    pub fn set_schema(&self, fields: Vec<Field>) {
        lock(&self.change).new_schema = Some(fields);
    }

    /// The head of the table's list of loaded files, as it was when an `incremental` run began.
    pub fn loaded_list_head(&self) -> Option<u64> {
        self.committer.loaded_list_head()
    }

    /// Has the commit make `segment` the head of the list of loaded files, with the id `head`, and
    /// delete the `obsolete` segments. It fails with a conflict if another run has changed the list.
    pub fn set_loaded_list(&self, head: u64, segment: &[u8], obsolete: &[u64]) -> Result<()> {
        let relative = segment_path(head);
        let write = || {
            let mut sink = self.committer.create(Path::new(&relative))?;
            sink.write_all(segment)?;
            sink.finish()
        };
        write().map_err(|cause| write_error(&self.final_location(&relative), cause))?;
        lock(&self.change).loaded_list = Some(LoadedListUpdate {
            head,
            segment: StagedFile {
                relative: relative.into(),
                size: segment.len() as u64,
                rows: None,
            },
            obsolete: obsolete.iter().map(|&id| segment_path(id).into()).collect(),
        });
        Ok(())
    }

    /// Ends a run that has nothing to commit. It fails with a conflict, as a commit would, if the
    /// run has relied on the table's files and another has changed them.
    pub fn leave_unchanged(self) -> Result<()> {
        let change = lock(&self.change);
        if change.read_files.is_some() && self.committer.has_changed(&change)? {
            return Err(conflict_error(self.location()));
        }
        Ok(())
    }

    /// A conflict if another run has changed the table, and otherwise `error`. A file of the table
    /// may have been unreadable only because that run had removed it.
    pub fn conflict_if_changed(&self, error: Error) -> Error {
        let has_changed = || self.committer.has_changed(&lock(&self.change));
        if error.kind() == ErrorKind::Interrupted || !has_changed().unwrap_or(false) {
            return error;
        }
        tracing::debug!(%error, "this failed after another run had changed the table");
        conflict_error(&self.committer.target().location)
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
    copy: Option<OpenCopy>,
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
        let copy = self
            .copy
            .take()
            .map(|copy| copy.finish(&self.relative, self.size));
        let mut files = lock(&self.files);
        files.copies.extend(copy);
        files.add(file, || schema(&self.relative));
        Ok(())
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, mut slices: &[IoSlice<'_>]) -> io::Result<usize> {
        if self.copy.is_some() {
            // Then what was written is plain to see: the start of the first slice that has bytes.
            let first = slices.iter().position(|slice| !slice.is_empty());
            slices = first.map_or(&[], |first| &slices[first..=first]);
        }
        let written = self
            .sink
            .write_vectored(slices)
            .map_err(|cause| io::Error::new(cause.kind(), write_error(&self.location, cause)))?;
        if let (Some(copy), [bytes]) = (&mut self.copy, slices) {
            copy.write(&bytes[..written])?;
        }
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

/// The committer of the store that the target is in.
fn begin_in_store(
    request: CommitRequest,
    inputs: &[Location],
    run_id: &str,
) -> Result<Option<Box<dyn Committer>>> {
    match request.location.clone().as_remote() {
        Some(address) => remote::begin(address, request, inputs, run_id),
        None if is_stream(request.location.path()) => Ok(Some(stream::begin(request))),
        None => local::begin(request, inputs, run_id),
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
