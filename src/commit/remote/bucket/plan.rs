//! Decides which keys a commit to S3 adds, replaces and deletes.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::journal::{BucketJournal, success_marker_path};
use super::requests::PendingFile;
use super::uploads::Uploads;
use crate::commit::file_system::ReadOnlyFs;
use crate::commit::mode::{Mode, OutputShape};
use crate::commit::paths::{STAGING_SUFFIX, join_relative, target_root};
use crate::commit::remote::fs::{RemoteFs, Snapshot, path_string};
use crate::commit::staged::StagedFiles;
use crate::commit::target::Target;
use crate::commit::view::TargetState;
use crate::error::Result;
use crate::store::remote::Bucket;

/// The changes of one commit.
pub struct BucketPlan {
    pub journal: BucketJournal,
    /// The files whose keys do not exist yet. The journal lists only their paths.
    pub additions: Vec<PendingFile>,
}

/// Lists the whole target if the mode deletes files. The other modes need not know every file.
pub fn snapshot_if_needed(fs: &RemoteFs<Bucket>, target: &Target) -> Result<Option<Snapshot>> {
    if !matches!(target.mode, Mode::Overwrite | Mode::OverwritePartitions) {
        return Ok(None);
    }
    let snapshot = fs.snapshot().map_err(|cause| target.write_error(cause))?;
    Ok(Some(snapshot))
}

/// Checks the target again, and plans the commit of `staged`. Returns `None` if there is nothing to
/// change. The caller must hold the target's lock.
pub fn plan_commit(
    bucket: &RemoteFs<Bucket>,
    target: &Target,
    uploads: &Uploads,
    staged: &StagedFiles,
) -> Result<Option<BucketPlan>> {
    let files = &staged.paths();
    let snapshot = snapshot_if_needed(bucket, target)?;
    let fs: &dyn ReadOnlyFs = match &snapshot {
        Some(snapshot) => snapshot,
        None => bucket,
    };
    let check = target.check_at_commit(fs, staged)?;
    let is_folder = check.state == TargetState::Folder;

    // A run without rows writes one file, to record the schema. That must not replace a partition.
    let has_no_rows = match &staged.files[..] {
        [] => true,
        [file] => file.rows == Some(0),
        _ => false,
    };
    if is_folder && target.mode.merges() && has_no_rows && !staged.change.changes_table() {
        tracing::debug!(output = %target.location, "there are no new rows, so the data stays as it is");
        return Ok(None);
    }
    if let Some(concurrent) = &check.concurrent_schema {
        target.check_schema(concurrent, staged.schema.clone())?;
    }

    let marker = success_marker_path(bucket);
    let had_success_marker = is_folder
        && fs
            .exists(marker.as_ref())
            .map_err(|cause| target.write_error(cause))?;
    let mut remove = match &snapshot {
        Some(snapshot) => overwritten_files(snapshot, target, files)?,
        None => BTreeSet::new(),
    };
    if let Some(placeholder) = check.placeholder {
        remove.insert(path_string(&target.path.join(placeholder)));
    }
    for path in staged.change.removed_paths() {
        remove.insert(path_string(&target.path.join(path)));
    }
    remove.remove(&marker);

    let mut additions = Vec::new();
    let mut replace = Vec::new();
    for file in uploads.finished_files() {
        remove.remove(&file.path);
        match snapshot
            .as_ref()
            .and_then(|snapshot| snapshot.file(&file.path))
        {
            Some(old) => replace.push((file, old.change_tag.clone())),
            None => additions.push(file),
        }
    }
    let journal = BucketJournal {
        add: additions.iter().map(|file| file.path.clone()).collect(),
        sizes: additions.iter().filter_map(|file| file.size).collect(),
        replace,
        remove: remove.into_iter().collect(),
        had_success_marker,
        needs_success_marker: target.shape == OutputShape::Dataset,
    };
    Ok(Some(BucketPlan { journal, additions }))
}

/// The old files that `files` take the place of: all of them, or those in the same partitions.
fn overwritten_files(
    snapshot: &Snapshot,
    target: &Target,
    files: &[PathBuf],
) -> Result<BTreeSet<String>> {
    let mut folders: BTreeSet<_> = files
        .iter()
        .map(|file| file.parent().unwrap_or(target_root()))
        .collect();
    if target.mode == Mode::Overwrite || folders.contains(target_root()) {
        folders = BTreeSet::from([target_root()]);
    }
    let inner_staging_dir = target.path.join(STAGING_SUFFIX);
    let mut overwritten = BTreeSet::new();
    for folder in folders {
        let path = join_relative(&target.path, folder);
        // For `overwrite`, the check of the mode has covered the whole target.
        if target.mode == Mode::OverwritePartitions && snapshot.is_folder(&path) {
            target.check_replaceable(snapshot, folder)?;
        }
        for file in snapshot.files_under(&path) {
            if !file.starts_with(&inner_staging_dir) {
                overwritten.insert(path_string(file));
            }
        }
    }
    // A dataset also replaces a single file that has its name.
    if target.shape == OutputShape::Dataset && snapshot.file(&target.path).is_some() {
        overwritten.insert(path_string(&target.path));
    }
    Ok(overwritten)
}
