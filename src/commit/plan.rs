//! Plans the renames that bring staged files into a target, in a store with real folders.
//!
//! For example, the target holds `k=a` and `k=b`, and the run has staged `k=b/1.parquet` and
//! `k=c/2.parquet`:
//!
//! | Mode | Steps |
//! |---|---|
//! | `overwrite` | swap the whole target |
//! | `overwrite-partitions` | swap `k=b`, add `k=c` |
//! | `append` | add `k=b/1.parquet`, add `k=c` |
//!
//! The files that a run removes are moved out before any is added.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};

use parquet::file::metadata::ParquetMetaData;

use super::change::TableChange;
use super::existing::DatasetSchema;
use super::file_system::ReadOnlyFs;
use super::journal::RenameStep;
use super::mode::{Mode, OutputShape};
use super::paths::{SUCCESS_MARKER, is_top_level, join_relative, target_root};
use super::staged::StagedFiles;
use super::target::{CommitCheck, Target};
use super::view::TargetState;
use crate::error::Result;
use crate::store::parquet::read_metadata;

/// The renames of one commit.
pub struct RenamePlan {
    /// What was at the target when the plan was made.
    pub state: TargetState,
    pub steps: Vec<RenameStep>,
}

/// Checks the target again, and plans the commit of `files`, which lie in `staged`. The caller must
/// hold the target's lock.
pub fn plan_renames(
    fs: &dyn ReadOnlyFs,
    target: &Target,
    staged: &Path,
    files: &StagedFiles,
) -> Result<RenamePlan> {
    let check = target.check_at_commit(fs, files)?;
    let planner = RenamePlanner {
        fs,
        target,
        staged,
        files: &files.paths(),
        all_files: &files.all_paths(),
        change: &files.change,
    };
    Ok(RenamePlan {
        state: check.state,
        steps: planner.steps(check)?,
    })
}

struct RenamePlanner<'a> {
    fs: &'a dyn ReadOnlyFs,
    target: &'a Target,
    staged: &'a Path,
    /// The data files.
    files: &'a [PathBuf],
    /// Those, and any segment of the list of loaded files.
    all_files: &'a [PathBuf],
    change: &'a TableChange,
}

impl RenamePlanner<'_> {
    fn steps(&self, check: CommitCheck) -> Result<Vec<RenameStep>> {
        let target = self.target;
        let merges = check.state == TargetState::Folder && target.mode.merges();
        if merges && !self.change.changes_table() && self.has_no_rows()? {
            tracing::debug!(output = %target.location, "there are no new rows, so the data stays as it is");
            return Ok(Vec::new());
        }
        if let Some(concurrent) = &check.concurrent_schema
            && let Some(file) = self.files.first()
        {
            let schema = DatasetSchema::of(&self.staged_footer(file)?, file);
            target.check_schema(concurrent, Some(schema))?;
        }

        let file_replaces_file =
            check.state == TargetState::File && target.shape == OutputShape::File;
        if check.state == TargetState::Missing || file_replaces_file {
            return Ok(vec![RenameStep::Add(PathBuf::new())]);
        }
        if !merges {
            return self.replace_all();
        }
        // A dataset without partition columns is its own single partition.
        let is_unpartitioned = self.files.iter().any(|file| is_top_level(file));
        if target.mode == Mode::OverwritePartitions && is_unpartitioned {
            target.check_replaceable(self.fs, target_root())?;
            return self.replace_all();
        }
        let mut removed = self.change.removed_paths();
        removed.extend(check.placeholder.map(PathBuf::from));
        let removed = self.with_emptied_folders(removed)?;
        let mut steps: Vec<_> = removed.iter().cloned().map(RenameStep::Remove).collect();
        // A partition that is swapped takes its old files with it.
        let additions = self.merge()?;
        let swaps = additions
            .iter()
            .filter(|step| matches!(step, RenameStep::Swap { .. }));
        let swapped: BTreeSet<_> = swaps.map(RenameStep::path).collect();
        steps.retain(|step| !step.path().ancestors().any(|path| swapped.contains(path)));
        steps.extend(additions);
        Ok(steps)
    }

    /// Puts each folder that would be left empty in the place of what is `removed` from it. Its
    /// name would otherwise still count as a partition.
    fn with_emptied_folders(&self, mut removed: BTreeSet<PathBuf>) -> Result<BTreeSet<PathBuf>> {
        let folders_above = |files: &mut dyn Iterator<Item = &PathBuf>| -> BTreeSet<PathBuf> {
            let folders = files.flat_map(|file| file.ancestors().skip(1));
            folders.map(Path::to_owned).collect()
        };
        let mut filled = folders_above(&mut self.all_files.iter());
        filled.insert(PathBuf::new());
        let shrunk = folders_above(&mut removed.iter());
        // In reverse order, a folder comes after those in it.
        for folder in shrunk.iter().rev().filter(|path| !filled.contains(*path)) {
            let listing = self.target.view(self.fs).list(folder)?;
            let paths: Vec<_> = listing.iter().map(|(name, _)| folder.join(name)).collect();
            if paths.iter().all(|path| removed.contains(path)) {
                for path in &paths {
                    removed.remove(path);
                }
                removed.insert(folder.clone());
            }
        }
        Ok(removed)
    }

    /// A run without rows writes one file, to record the schema. That must not replace a partition.
    fn has_no_rows(&self) -> Result<bool> {
        match self.files {
            [] => Ok(true),
            [file] => Ok(self.staged_footer(file)?.file_metadata().num_rows() == 0),
            _ => Ok(false),
        }
    }

    fn staged_footer(&self, file: &Path) -> Result<ParquetMetaData> {
        let path = join_relative(self.staged, file);
        read_metadata(&self.target.entry(self.fs, &path)?)
    }

    fn replace_all(&self) -> Result<Vec<RenameStep>> {
        if !self.target.in_place {
            let first_file = self.files.first().cloned();
            return Ok(vec![RenameStep::Swap {
                path: PathBuf::new(),
                new_file: first_file.unwrap_or_else(|| SUCCESS_MARKER.into()),
            }]);
        }
        // `_SUCCESS` is removed first and added last, so it never lies beside half a table.
        let mut old = self.target.view(self.fs).list(target_root())?;
        old.sort_by_key(|(name, _)| name != SUCCESS_MARKER);
        let new = self.fs.list(self.staged);
        let mut new = new.map_err(|cause| self.target.write_error(cause))?;
        new.sort_by_key(|(name, _)| name == SUCCESS_MARKER);

        let removals = old
            .into_iter()
            .map(|(name, _)| RenameStep::Remove(name.into()));
        let additions = new
            .into_iter()
            .map(|(name, _)| RenameStep::Add(name.into()));
        Ok(removals.chain(additions).collect())
    }

    /// The steps that put the files beside the old ones, sorted by path.
    fn merge(&self) -> Result<Vec<RenameStep>> {
        let mut steps = BTreeMap::new();
        for file in self.all_files {
            if let Some(step) = self.step_for(file, &steps)? {
                steps.insert(step.path().to_owned(), step);
            }
        }
        Ok(steps.into_values().collect())
    }

    /// The step that moves `file` in, or `None` if one of `planned` does so already. A file moves
    /// with the highest folder above it that the target lacks, or with the partition that it
    /// replaces.
    fn step_for(
        &self,
        file: &Path,
        planned: &BTreeMap<PathBuf, RenameStep>,
    ) -> Result<Option<RenameStep>> {
        let mut path = PathBuf::new();
        for name in file {
            path.push(name);
            if planned.contains_key(&path) {
                return Ok(None);
            }
            if !self.target.view(self.fs).contains(&path)? {
                return Ok(Some(RenameStep::Add(path)));
            }
            let is_own_partition = Some(path.as_path()) == file.parent();
            if self.target.mode == Mode::OverwritePartitions && is_own_partition {
                self.target.check_replaceable(self.fs, &path)?;
                let new_file = file.to_owned();
                return Ok(Some(RenameStep::Swap { path, new_file }));
            }
        }
        let cause = io::Error::other(format!("{} exists already", file.display()));
        Err(self.target.write_error(cause))
    }
}
