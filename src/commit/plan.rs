//! Works out the renames that bring staged files into a target, in a store with real folders.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::existing::Schema;
use super::journal::Step;
use super::mode::{Mode, Shape};
use super::target::{Target, Verdict};
use super::tree::{SUCCESS, Tree, under};
use super::view::Found;
use crate::error::Result;
use crate::store::parquet::read_metadata;

/// Judges the target again, and plans the commit of `files`, which lie in `staged`.
/// It must be this run's turn.
pub fn plan(
    tree: &dyn Tree,
    target: &Target,
    staged: &Path,
    files: &[PathBuf],
) -> Result<(Found, Vec<Step>)> {
    let Verdict {
        found,
        theirs,
        placeholder,
    } = target.admit_again(tree, files)?;
    let merging = found == Found::Folder && target.mode.merges();
    let staged_entry = |file| target.entry(tree, &under(staged, file));
    // A run without rows writes one file, for the schema's sake. It must not replace any partition.
    let no_rows = match files {
        [file] if merging => {
            read_metadata(&staged_entry(file)?)?
                .file_metadata()
                .num_rows()
                == 0
        }
        _ => files.is_empty(),
    };
    if merging && no_rows {
        return Ok((found, Vec::new()));
    }
    if let (Some(theirs), Some(file)) = (theirs, files.first()) {
        target.check_schema(
            &theirs,
            Some(Schema::of(&read_metadata(&staged_entry(file)?)?, file)),
        )?;
    }
    let steps = match found {
        Found::Nothing => vec![Step::Add(PathBuf::new())],
        Found::File if target.shape == Shape::File => vec![Step::Add(PathBuf::new())],
        _ if !merging => replace_all(tree, target, staged, files)?,
        _ if target.mode == Mode::OverwritePartitions
            && files.iter().any(|file| file.iter().count() == 1) =>
        {
            target.check_replaceable(tree, Path::new(""))?;
            replace_all(tree, target, staged, files)?
        }
        _ => placeholder
            .map(|name| Step::Remove(name.into()))
            .into_iter()
            .chain(merge(tree, target, files)?)
            .collect(),
    };
    Ok((found, steps))
}

fn replace_all(
    tree: &dyn Tree,
    target: &Target,
    staged: &Path,
    files: &[PathBuf],
) -> Result<Vec<Step>> {
    if !target.pinned {
        let witness = files.first().cloned().unwrap_or_else(|| SUCCESS.into());
        return Ok(vec![Step::Swap {
            path: PathBuf::new(),
            witness,
        }]);
    }
    // The marker goes first and comes last, so it is never there beside half a table.
    let mut old = target.view(tree).contents(Path::new(""))?;
    old.sort_by_key(|(name, _)| name != SUCCESS);
    let mut new = tree.list(staged).map_err(|cause| target.failure(cause))?;
    new.sort_by_key(|(name, _)| name == SUCCESS);
    let removals = old.into_iter().map(|(name, _)| Step::Remove(name.into()));
    Ok(removals
        .chain(new.into_iter().map(|(name, _)| Step::Add(name.into())))
        .collect())
}

/// A file moves in with the highest folder above it that the target lacks.
fn merge(tree: &dyn Tree, target: &Target, files: &[PathBuf]) -> Result<Vec<Step>> {
    let mut steps = BTreeMap::new();
    'files: for file in files {
        let mut path = PathBuf::new();
        for part in file {
            path.push(part);
            if steps.contains_key(&path) {
                continue 'files;
            }
            if !target.view(tree).holds(&path)? {
                steps.insert(path.clone(), Step::Add(path));
                continue 'files;
            }
            if target.mode == Mode::OverwritePartitions && Some(path.as_path()) == file.parent() {
                target.check_replaceable(tree, &path)?;
                steps.insert(
                    path.clone(),
                    Step::Swap {
                        path,
                        witness: file.clone(),
                    },
                );
                continue 'files;
            }
        }
        return Err(target.failure(std::io::Error::other(format!(
            "{} exists already",
            file.display()
        ))));
    }
    Ok(steps.into_values().collect())
}
