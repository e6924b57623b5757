//! Commits to a Delta table, in any store.
//!
//! The store's own committer stages the files, so a killed run is cleaned up as usual. The commit
//! needs neither its lock nor its journal:
//!
//! 1. **Publish** the files at their final paths, durably. No reader sees them yet, since the log
//!    does not name them.
//! 2. Read the log's latest version, and **check** that the run may follow it.
//! 3. **Create** the next entry, unless it exists. This is the commit point. If a rival has created
//!    it first, go back to step 2.
//! 4. Write a checkpoint if one is due. Its failure only makes readers slower.
//!
//! A run that fails deletes the files that it has published. One that is killed after step 1 leaves
//! them to `vacuum`.
//!
//! | File | Job |
//! |---|---|
//! | `new_files` | Describes the published files for the log |
//! | `entry` | Decides what a commit removes, and writes its actions |
//! | `log` | Changes the log's folder |
//! | `vacuum` | Deletes the files that no version needs |

mod entry;
mod log;
mod new_files;
#[cfg(test)]
pub(super) mod tests;
mod vacuum;

use std::io;
use std::path::Path;
use std::sync::Mutex;

use self::entry::Entry;
use self::log::{Attempt, LogWriter};
use self::new_files::describe_new_files;
pub use self::vacuum::vacuum;
use super::change::TableChange;
use super::committer::{Committer, FileSink, unfinished_commit_error};
use super::conflict::{conflict_error, retry_on_conflict};
use super::delegation::UploadReceipt;
use super::loaded_list::LOADED_LIST_APP_ID;
use super::mode::Mode;
use super::staged::StagedFiles;
use super::stored_file::StoredFile;
use super::target::Target;
use super::transaction::DeltaRequest;
use crate::column::Field;
use crate::delta::actions::Add;
use crate::delta::{self, Definition, Effect, Snapshot, TableFolder};
use crate::error::Result;
use crate::runtime::{check_cancelled, lock};
use crate::store::{FileEntry, Location};

struct DeltaCommitter {
    /// The store's own committer, which stages and publishes the files.
    store: Box<dyn Committer>,
    request: DeltaRequest,
    log: LogWriter,
    /// The table as it was when the run began.
    base: Option<Snapshot>,
    base_head: Option<u64>,
    /// The columns of the new rows.
    declared: Mutex<Vec<Field>>,
}

/// How an attempt to commit has ended, if it has not simply failed.
enum Outcome {
    /// Our entry follows this version, or is the first.
    Committed(Option<Box<Snapshot>>),
    /// The store has not said whether the entry exists.
    Unknown(io::Error),
}

/// Starts a run on the table that `store` stages files for. Returns `None` if the mode is `ignore`
/// and the table exists.
pub fn begin(
    store: Box<dyn Committer>,
    request: DeltaRequest,
    run_id: &str,
) -> Result<Option<Box<dyn Committer>>> {
    let folder = TableFolder::open(&store.target().location)?;
    let base = Snapshot::load(&folder)?;
    if base.is_some() && request.mode == Mode::Ignore {
        return Ok(None);
    }
    let mut committer = DeltaCommitter {
        store,
        request,
        log: LogWriter::new(folder, run_id),
        base: None,
        base_head: None,
        declared: Mutex::default(),
    };
    if let Some(base) = &base {
        committer.check_may_write(base, committer.request.effect)?;
        if committer.request.mode == Mode::Incremental {
            committer.base_head = loaded_list_head(base)?;
        }
    }
    committer.base = base;
    Ok(Some(Box::new(committer)))
}

/// An overwrite sets it to 0, because a `txn` cannot be removed.
fn loaded_list_head(snapshot: &Snapshot) -> Result<Option<u64>> {
    let head = snapshot.txn_version(LOADED_LIST_APP_ID)?;
    Ok(head.filter(|&head| head > 0).map(|head| head as u64))
}

impl DeltaCommitter {
    fn location(&self) -> &Location {
        &self.store.target().location
    }

    fn check_may_write(&self, snapshot: &Snapshot, effect: Effect) -> Result<()> {
        let target = self.store.target();
        if matches!(self.request.mode, Mode::Error | Mode::Ignore) {
            return target.reject_existing_data(self.request.mode);
        }
        let allowed = snapshot.definition.check_write(effect);
        allowed.map_err(|error| error.in_source(&target.location))
    }

    /// The definition that the table has once this run has followed `previous`.
    fn definition_after(
        &self,
        previous: Option<&Snapshot>,
        change: &TableChange,
    ) -> Result<Definition> {
        let old = previous.map(|snapshot| &snapshot.definition);
        let declared = lock(&self.declared);
        let fields = match (&change.new_schema, old) {
            (Some(fields), _) => fields,
            (None, Some(old)) if self.request.mode.merges() => return Ok(old.clone()),
            (None, _) => &*declared,
        };
        assert!(!fields.is_empty(), "every writer declares its columns");
        let old = old.cloned().unwrap_or_else(Definition::blank);
        let mut fields = fields.clone();
        // The columns of a table that evolves keep their places, and new ones follow them.
        if self.request.mode.merges() {
            let known = old.fields()?;
            let position = |field: &Field| known.iter().position(|it| it.has_name(&field.name));
            fields.sort_by_cached_key(|field| position(field).unwrap_or(usize::MAX));
        }
        old.with_columns(&fields, &self.request.partition_by)
    }

    /// The latest version, given a `known` one.
    fn latest(&self, known: Option<&Snapshot>) -> Result<Option<Snapshot>> {
        match known {
            Some(known) => known.refreshed().map(Some),
            None => Snapshot::load(&self.log.folder),
        }
    }

    /// Whether the versions up to `latest` have changed something that `change` relies on.
    fn conflicts_with(&self, latest: &Snapshot, change: &TableChange) -> Result<bool> {
        let Some(base) = &self.base else {
            return Ok(change.is_conditional());
        };
        if latest.version() == base.version() || !self.request.mode.merges() {
            return Ok(false);
        }
        let is_incremental = self.request.mode == Mode::Incremental;
        let changed = if !latest.definition.has_columns_of(&base.definition) {
            "columns"
        } else if is_incremental && loaded_list_head(latest)? != self.base_head {
            "list of loaded files"
        } else if change.read_files.is_some() && latest.files()? != base.files()? {
            "files"
        } else {
            return Ok(false);
        };
        tracing::debug!(output = %self.location(), "another run has changed the table's {changed}");
        Ok(true)
    }

    /// Marks the target as a Delta table, so that the files of a first commit are never taken for a
    /// plain dataset. Fails if another run has put one there.
    fn create_log_folder(&self) -> Result<()> {
        let target = self.target();
        if let Some(fs) = self.store.fs() {
            target.check_suits_delta(fs)?;
        }
        let created = self.log.create_folder();
        created.map_err(|cause| target.write_error(cause))
    }

    /// Steps 1 to 3, for files that were written for `definition`.
    fn publish_and_commit(&self, staged: &StagedFiles, definition: &Definition) -> Result<Outcome> {
        self.store.publish(staged)?;
        let added = describe_new_files(self.location(), &staged.files, definition)?;
        let mut latest = self.base.clone();
        // Only a lost race is tried again here, so other errors pass through as values. Any other
        // conflict needs the run to start again.
        retry_on_conflict(|| {
            latest = self.latest(latest.as_ref())?;
            let ended = self.try_entry(latest.as_ref(), &added, definition, &staged.change);
            ended
                .transpose()
                .ok_or_else(|| conflict_error(self.location()))
        })?
    }

    /// Tries to create the entry after `previous`. Returns `None` if a rival has created it first.
    fn try_entry(
        &self,
        previous: Option<&Snapshot>,
        added: &[Add],
        written_for: &Definition,
        change: &TableChange,
    ) -> Result<Option<Outcome>> {
        let definition = self.definition_after(previous, change)?;
        if let Some(previous) = previous {
            let effect = match change.remove.is_empty() {
                true => self.request.effect,
                false => Effect::RewritesFiles,
            };
            self.check_may_write(previous, effect)?;
            if !definition.has_columns_of(written_for) || self.conflicts_with(previous, change)? {
                return Err(conflict_error(self.location()));
            }
        }
        let entry = Entry {
            previous,
            definition: &definition,
            request: &self.request,
            added,
            change,
            run_id: &self.log.run_id,
        };
        let bytes = entry.to_bytes()?;
        let version = previous.map_or(0, |previous| previous.version() + 1);
        // This is the last moment at which an interruption changes nothing.
        check_cancelled()?;
        let attempt = self.log.create_entry(version, bytes);
        Ok(
            match attempt.map_err(|cause| self.target().write_error(cause))? {
                Attempt::Won => Some(Outcome::Committed(previous.cloned().map(Box::new))),
                Attempt::Lost => None,
                Attempt::Unknown(cause) => Some(Outcome::Unknown(cause)),
            },
        )
    }

    /// Step 4, and whatever else no longer decides whether the commit has happened.
    fn tidy_up(&self, previous: Option<&Snapshot>, staged: &StagedFiles) {
        let without_rows = staged.files.iter().filter(|file| file.rows == Some(0));
        let mut unused: Vec<_> = without_rows.map(|file| file.relative.clone()).collect();
        if let Some(list) = &staged.change.loaded_list {
            unused.extend_from_slice(&list.obsolete);
        }
        if self.base.is_none() {
            unused.push(LogWriter::marker_path());
        }
        let _ = self.log.delete(&unused);
        if let Some(previous) = previous
            && let Err(error) = self.checkpoint_if_due(previous)
        {
            tracing::debug!(%error, "the checkpoint has failed, and the next commit tries again");
        }
    }

    fn checkpoint_if_due(&self, previous: &Snapshot) -> Result<()> {
        let entries = previous.version() + 1 - previous.checkpoint_version();
        if entries < previous.definition.checkpoint_interval() {
            return Ok(());
        }
        let latest = previous.refreshed()?;
        tracing::debug!(output = %self.location(), version = latest.version(), "writing a checkpoint");
        for (relative, bytes) in latest.checkpoint()? {
            let stored = self.log.replace(&relative, bytes);
            stored.map_err(|cause| self.target().write_error(cause))?;
        }
        Ok(())
    }
}

impl Committer for DeltaCommitter {
    fn target(&self) -> &Target {
        self.store.target()
    }

    fn delta_definition(&self) -> Option<&Definition> {
        self.base.as_ref().map(|base| &base.definition)
    }

    fn declare_columns(&self, fields: &[Field]) -> Result<()> {
        delta::check_columns(fields, &self.request.partition_by)?;
        *lock(&self.declared) = fields.to_vec();
        Ok(())
    }

    fn stored_files(&self) -> Result<Vec<StoredFile>> {
        let Some(base) = &self.base else {
            return Ok(Vec::new());
        };
        let stored = |add: &Add| {
            let file = base.data_file(add)?;
            let partition_by = base.definition.partition_by();
            Ok(StoredFile::in_log(&add.path, file, partition_by))
        };
        let mut files: Vec<_> = base.files()?.iter().map(stored).collect::<Result<_>>()?;
        files.sort_by(|a, b| a.relative.cmp(&b.relative));
        Ok(files)
    }

    fn loaded_list_head(&self) -> Option<u64> {
        self.base_head
    }

    fn has_changed(&self, change: &TableChange) -> Result<bool> {
        match self.latest(self.base.as_ref())? {
            Some(latest) => self.conflicts_with(&latest, change),
            None => Ok(false),
        }
    }

    fn create(&self, relative: &Path) -> io::Result<Box<dyn FileSink>> {
        self.store.create(relative)
    }

    fn limit_transfers(&mut self, bytes: usize) {
        self.store.limit_transfers(bytes);
    }

    fn discard(&self) -> Result<()> {
        self.store.discard()
    }

    fn scratch_dir(&self) -> io::Result<Location> {
        self.store.scratch_dir()
    }

    fn adopt(&self, file: &FileEntry, relative: &Path) -> io::Result<()> {
        self.store.adopt(file, relative)
    }

    fn takes_uploads(&self) -> bool {
        self.store.takes_uploads()
    }

    fn adopt_upload(&self, upload: UploadReceipt, relative: &Path, size: u64) -> io::Result<()> {
        self.store.adopt_upload(upload, relative, size)
    }

    fn commit(&mut self, staged: &StagedFiles) -> Result<()> {
        let target = self.target();
        if self.base.is_none() && staged.files.is_empty() {
            tracing::debug!(output = %target.location, "no input had columns, so no table is created");
            return Ok(());
        }
        let definition = self.definition_after(self.base.as_ref(), &staged.change)?;
        if self.base.is_none() {
            self.create_log_folder()?;
        }
        let previous = match self.publish_and_commit(staged, &definition) {
            Ok(Outcome::Committed(previous)) => previous,
            Ok(Outcome::Unknown(cause)) => {
                let help = "the store has not said whether the commit has happened; look at the \
                    table with fastetl show before you load again";
                return Err(unfinished_commit_error(
                    target,
                    target.write_error(cause),
                    help,
                ));
            }
            Err(error) => {
                let _ = self.log.delete(&staged.all_paths());
                return Err(error);
            }
        };
        let synced = self.log.sync().map_err(|cause| target.write_error(cause));
        let help = "the new data is in place, but may not survive a power cut";
        synced.map_err(|error| error.with_help(help))?;
        self.tidy_up(previous.as_deref(), staged);
        Ok(())
    }
}
