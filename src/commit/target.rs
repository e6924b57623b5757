//! Decides whether a mode may write to a target, and what it may delete there.
//!
//! The rules are the same in every store. Only Parquet files and their writers' metadata are ever
//! deleted, and never an input. The target is checked twice, each time under the lock: when the run
//! begins, to fail early, and when it commits, because another run may have changed it.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use super::append_file::can_append_to;
use super::change::TableChange;
use super::conflict::conflict_error;
use super::existing::{self, DatasetSchema, ExistingData};
use super::file_system::ReadOnlyFs;
use super::mode::{Mode, OutputShape, TableFormat};
use super::paths::{join_relative, target_root};
use super::staged::StagedFiles;
use super::stored_file::StoredFile;
use super::view::{TargetState, TargetView};
use super::{foreign_files, loaded_list};
use crate::delta::LOG_FOLDER;
use crate::error::{Error, ErrorKind, Result};
use crate::store::{FileEntry, Location};

/// Where and how the caller asked to write.
pub struct CommitRequest {
    pub location: Location,
    pub shape: OutputShape,
    pub mode: Mode,
    pub format: TableFormat,
}

/// What the check at commit time found.
pub struct CommitCheck {
    pub state: TargetState,
    /// The target's schema, if another run has set or changed it since this one began. The new
    /// files must pass [`Target::check_schema`] against it.
    pub concurrent_schema: Option<DatasetSchema>,
    /// The name of a file without rows, which the new partitions replace.
    pub placeholder: Option<String>,
}

/// The file or folder that a run writes, and the rules for writing it.
pub struct Target {
    /// As the user wrote it, for messages.
    pub location: Location,
    /// Absolute, with symbolic links resolved.
    pub path: PathBuf,
    pub shape: OutputShape,
    pub mode: Mode,
    /// The folder itself cannot be renamed, as when it is a mount point, so its contents are
    /// replaced one by one.
    pub in_place: bool,
    format: TableFormat,
    /// The inputs that are in the same store, resolved like `path`.
    inputs: Vec<PathBuf>,
    existing_at_begin: Option<ExistingData>,
    /// The head of the list of loaded files. Only `incremental` looks for it.
    head_at_begin: Option<u64>,
}

impl Target {
    pub fn new(request: CommitRequest, path: PathBuf, inputs: Vec<PathBuf>) -> Self {
        Self {
            location: request.location,
            path,
            shape: request.shape,
            mode: request.mode,
            in_place: false,
            format: request.format,
            inputs,
            existing_at_begin: None,
            head_at_begin: None,
        }
    }

    /// The data that new rows have to match, as it was when the run began.
    pub fn existing(&self) -> Option<ExistingData> {
        self.existing_at_begin.clone()
    }

    /// The head of the list of loaded files, as it was when the run began.
    pub fn loaded_list_head(&self) -> Option<u64> {
        self.head_at_begin
    }

    /// Inspects the target through `fs`.
    pub fn view<'a>(&'a self, fs: &'a dyn ReadOnlyFs) -> TargetView<'a> {
        TargetView {
            fs,
            location: &self.location,
            path: &self.path,
            may_be_volume_root: self.in_place,
        }
    }

    /// The file at an absolute path in `fs`, such as a staged one.
    pub fn entry(&self, fs: &dyn ReadOnlyFs, file: &Path) -> Result<FileEntry> {
        fs.entry(file).map_err(|cause| self.write_error(cause))
    }

    /// An I/O error, reported as a failure to write the target.
    pub fn write_error(&self, cause: io::Error) -> Error {
        Error::io(format_args!("write {}", self.location), cause)
    }

    /// Whether the mode is `ignore` and there is data. A run that could not take the lock asks
    /// this, because leaving data alone needs no permission to write.
    pub fn can_skip_without_lock(&self, fs: &dyn ReadOnlyFs) -> bool {
        let can_skip =
            self.mode == Mode::Ignore && self.view(fs).state().is_ok_and(TargetState::has_data);
        if can_skip {
            tracing::debug!(
                output = %self.location,
                "the target cannot be locked, but it has data and the mode is ignore, so nothing is written"
            );
        }
        can_skip
    }

    /// Checks the target when the run begins, and records what it holds. Returns `false` if there
    /// is nothing to do, because the mode is `ignore` and there is data.
    pub fn check_at_begin(&mut self, fs: &dyn ReadOnlyFs) -> Result<bool> {
        if self.format == TableFormat::Delta {
            let is_ignored = self.mode == Mode::Ignore && self.holds_other_than_delta(fs)?;
            return Ok(!is_ignored && self.check_suits_delta(fs).map(|()| true)?);
        }
        let state = self.view(fs).state()?;
        tracing::debug!(
            output = %self.location,
            found = ?state,
            mode = ?self.mode,
            "{}", self.intended_action(state)
        );
        if self.mode == Mode::Ignore && state.has_data() {
            return Ok(false);
        }
        let is_folder = matches!(state, TargetState::Folder | TargetState::EmptyFolder);
        let folder_stays = is_folder && (self.mode.merges() || self.in_place);
        if folder_stays && self.shape == OutputShape::File {
            tracing::debug!(output = %self.location, "the folder stays, so the file is written into it");
            self.shape = OutputShape::Dataset;
        }
        self.check_mode(fs, state)?;
        self.existing_at_begin = self.data_to_match(fs, state)?;
        self.head_at_begin = self.find_head(fs)?;
        if let Some(existing) = &self.existing_at_begin {
            tracing::debug!(
                file = %existing.file.location,
                partition_by = ?existing.partition_by,
                is_placeholder = existing.is_placeholder,
                "new rows must match the schema of an existing file"
            );
        }
        Ok(true)
    }

    /// Fails unless the target is a Delta table, or can become one. Its log decides the rest.
    pub fn check_suits_delta(&self, fs: &dyn ReadOnlyFs) -> Result<()> {
        if !self.holds_other_than_delta(fs)? {
            return Ok(());
        }
        self.reject(
            "exists, and is no Delta table",
            "write the Delta table somewhere else; fastetl sql can copy old rows into it",
        )
    }

    fn holds_other_than_delta(&self, fs: &dyn ReadOnlyFs) -> Result<bool> {
        let view = self.view(fs);
        Ok(view.state()?.has_data() && !view.contains(LOG_FOLDER)?)
    }

    /// The error for data that the mode `error` has found, or `ignore` after the run began.
    pub fn reject_existing_data(&self, mode: Mode) -> Result<()> {
        match mode {
            Mode::Ignore => self.reject("was written by another run meanwhile", "its data is kept"),
            _ => self.reject(
                "already exists",
                "add to it with --mode append, choose another --mode, or write somewhere else",
            ),
        }
    }

    /// Checks the target again, just before `staged` is committed.
    pub fn check_at_commit(
        &self,
        fs: &dyn ReadOnlyFs,
        staged: &StagedFiles,
    ) -> Result<CommitCheck> {
        let state = self.view(fs).state()?;
        tracing::debug!(output = %self.location, found = ?state, "checking the target again before the commit");
        self.check_mode(fs, state)?;
        if staged.change.is_conditional() && self.has_changed(fs, &staged.change)? {
            return Err(conflict_error(&self.location));
        }
        let mut check = CommitCheck {
            state,
            concurrent_schema: None,
            placeholder: None,
        };
        let Some(existing) = self.data_to_match(fs, state)? else {
            return Ok(check);
        };
        let is_partitioned = staged
            .files
            .iter()
            .any(|file| file.relative.iter().count() > 1);
        let schema_at_begin = self.existing_at_begin.as_ref().map(|data| &data.schema);
        if existing.is_placeholder && is_partitioned {
            tracing::debug!(file = %existing.file.location, "the new partitions replace a file without rows");
            check.placeholder = Some(existing.file.location.file_name());
        } else if Some(&existing.schema) != schema_at_begin {
            tracing::debug!(file = %existing.file.location, "another run has set the target's schema meanwhile");
            check.concurrent_schema = Some(existing.schema);
        }
        Ok(check)
    }

    /// Whether the table's schema, its list of loaded files, or the files that `change` has read
    /// are no longer as the run saw them.
    pub fn has_changed(&self, fs: &dyn ReadOnlyFs, change: &TableChange) -> Result<bool> {
        if self.find_head(fs)? != self.head_at_begin {
            tracing::debug!(output = %self.location, "another run has changed the list of loaded files");
            return Ok(true);
        }
        let existing = self.data_to_match(fs, self.view(fs).state()?)?;
        let schema_at_begin = self.existing_at_begin.as_ref().map(|data| &data.schema);
        if existing.as_ref().map(|data| &data.schema) != schema_at_begin {
            tracing::debug!(output = %self.location, "another run has changed the schema");
            return Ok(true);
        }
        let Some(read_files) = &change.read_files else {
            return Ok(false);
        };
        let identity = |file: &StoredFile| (file.relative.clone(), file.entry.size);
        let files = self.view(fs).data_files()?;
        let is_same = files
            .iter()
            .map(identity)
            .eq(read_files.iter().map(identity));
        if !is_same {
            tracing::debug!(output = %self.location, "another run has added or removed files");
        }
        Ok(!is_same)
    }

    fn find_head(&self, fs: &dyn ReadOnlyFs) -> Result<Option<u64>> {
        match self.mode {
            Mode::Incremental => loaded_list::find_head(self.view(fs)),
            _ => Ok(None),
        }
    }

    /// Fails unless the new files' schema is known, and equal to the one that another run has set.
    pub fn check_schema(
        &self,
        concurrent: &DatasetSchema,
        new: Option<DatasetSchema>,
    ) -> Result<()> {
        if new.as_ref() == Some(concurrent) {
            return Ok(());
        }
        self.reject(
            "was written by another run meanwhile, with other columns, types or partitions",
            "run again, so that the input is read with the types that are there now",
        )
        .map_err(Error::into_conflict)
    }

    /// Fails unless everything in the folder `relative` may be deleted.
    pub fn check_replaceable(&self, fs: &dyn ReadOnlyFs, relative: &Path) -> Result<()> {
        let folder = join_relative(&self.path, relative);
        if let Some(input) = self.inputs.iter().find(|input| input.starts_with(&folder)) {
            let input = input.strip_prefix(&self.path).unwrap_or(input).display();
            return self.reject(
                format_args!("holds the input {input}, which overwriting would delete"),
                "write the output somewhere else",
            );
        }
        if let Some(foreign) = foreign_files::find_first(self.view(fs), relative)? {
            let foreign = foreign.display();
            return self.reject(
                format_args!("holds {foreign}, which is no part of a Parquet dataset"),
                "overwriting would delete it; move it away, or write somewhere else",
            );
        }
        Ok(())
    }

    /// What the mode makes of `state`, for the log.
    fn intended_action(&self, state: TargetState) -> &'static str {
        match self.mode {
            _ if !state.has_data() => "the target has no data, so it will be created",
            Mode::Error => "the target has data, which the mode does not allow",
            Mode::Ignore => "the target has data, so nothing is written",
            Mode::Overwrite => "the target has data, which is to be replaced",
            Mode::OverwritePartitions => {
                "the target has data, and the partitions that get rows are to be replaced"
            }
            Mode::Append | Mode::Incremental | Mode::Upsert => {
                "the target has data, which is to be added to"
            }
        }
    }

    fn check_mode(&self, fs: &dyn ReadOnlyFs, state: TargetState) -> Result<()> {
        if !state.has_data() {
            return Ok(());
        }
        if state == TargetState::File && self.inputs.contains(&self.path) {
            return self.reject("is an input too", "write the output somewhere else");
        }
        match self.mode {
            Mode::Error | Mode::Ignore => self.reject_existing_data(self.mode),
            Mode::Overwrite => self.check_overwrite(fs, state),
            Mode::Append | Mode::OverwritePartitions | Mode::Incremental | Mode::Upsert => {
                self.check_merge(fs, state)
            }
        }
    }

    fn check_overwrite(&self, fs: &dyn ReadOnlyFs, state: TargetState) -> Result<()> {
        if state == TargetState::Folder {
            return self.check_replaceable(fs, target_root());
        }
        if self.shape == OutputShape::Dataset && !self.view(fs).is_parquet(target_root())? {
            return self.reject(
                "is a file, and not Parquet",
                "move it away, or write somewhere else",
            );
        }
        Ok(())
    }

    fn check_merge(&self, fs: &dyn ReadOnlyFs, state: TargetState) -> Result<()> {
        const HELP: &str = "write somewhere else";
        match (state, self.shape) {
            (TargetState::File, OutputShape::Dataset) => {
                self.reject("is a single file, not a dataset", HELP)
            }
            (TargetState::File, OutputShape::File) => self.check_single_file_append(fs),
            (_, OutputShape::File) => self.reject("is a folder, not a single file", HELP),
            (_, OutputShape::Dataset) => self.check_has_no_table_log(fs),
        }
    }

    fn check_single_file_append(&self, fs: &dyn ReadOnlyFs) -> Result<()> {
        if self.mode == Mode::Append && !can_append_to(&self.view(fs).entry(target_root())?)? {
            return self.reject(
                "is a single file, and only a local one that fastetl wrote can grow",
                "append to a dataset: a name that does not end in .parquet",
            );
        }
        Ok(())
    }

    /// Readers of Delta, Spark streaming and Hudi tables go by a log, and would never see files
    /// that are not in it.
    fn check_has_no_table_log(&self, fs: &dyn ReadOnlyFs) -> Result<()> {
        for log in [LOG_FOLDER, "_spark_metadata", ".hoodie"] {
            if self.view(fs).contains(log)? {
                return self.reject(
                    format_args!("keeps a list of its files in {log}, which fastetl cannot add to"),
                    "write a plain dataset somewhere else, and load it from there",
                );
            }
        }
        Ok(())
    }

    /// The data that new rows have to match, if they will lie beside any.
    fn data_to_match(
        &self,
        fs: &dyn ReadOnlyFs,
        state: TargetState,
    ) -> Result<Option<ExistingData>> {
        if !self.mode.merges() {
            return Ok(None);
        }
        existing::inspect(self.view(fs), state)
    }

    /// Fails with a sentence whose subject is the target.
    fn reject(&self, predicate: impl Display, help: &str) -> Result<()> {
        let message = format!("{} {predicate}", self.location);
        Err(Error::new(ErrorKind::Io, message)
            .caused_by(io::ErrorKind::AlreadyExists.into())
            .with_help(help))
    }
}
