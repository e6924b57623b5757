//! Judges what is at a target: whether a mode may write there, and what it may delete.
//!
//! Only Parquet files and the markers that their writers leave are ever deleted, and never an input.

use std::io;
use std::path::{Path, PathBuf};

use super::existing::{self, Existing, Schema};
use super::grow::can_grow;
use super::mode::{Mode, Shape};
use super::strangers;
use super::tree::{Tree, under};
use super::view::{Found, View};
use crate::error::{Error, ErrorKind, Result};
use crate::store::{Entry, Location};

/// What the caller asked for.
pub struct Request {
    pub location: Location,
    pub shape: Shape,
    pub mode: Mode,
}

pub struct Verdict {
    pub found: Found,
    /// The schema to check the new files against, if another run has set one since the start.
    pub theirs: Option<Schema>,
    /// The name of a file without rows that the new partitions replace.
    pub placeholder: Option<String>,
}

pub struct Target {
    /// As the user wrote it, for messages.
    pub location: Location,
    /// Absolute, with links resolved.
    pub path: PathBuf,
    pub shape: Shape,
    pub mode: Mode,
    /// The folder itself must stay, so its contents are replaced piece by piece.
    pub pinned: bool,
    /// The inputs that are in the same store, resolved like `path`.
    inputs: Vec<PathBuf>,
    at_start: Option<(Existing, Schema)>,
}

impl Target {
    pub fn new(request: Request, path: PathBuf, inputs: Vec<PathBuf>) -> Self {
        let Request {
            location,
            shape,
            mode,
        } = request;
        Self {
            location,
            path,
            shape,
            mode,
            pinned: false,
            inputs,
            at_start: None,
        }
    }

    pub fn failure(&self, cause: io::Error) -> Error {
        Error::io(format_args!("write {}", self.location), cause)
    }

    fn refusal(&self, why: impl std::fmt::Display, help: &str) -> Error {
        Error::new(ErrorKind::Io, format!("{} {why}", self.location)).with_help(help)
    }

    pub fn existing(&self) -> Option<Existing> {
        self.at_start.as_ref().map(|(existing, _)| existing.clone())
    }

    /// For a run that may not write here: to find data and leave it alone needs no such right.
    pub fn is_ignored(&self, tree: &dyn Tree) -> bool {
        self.mode == Mode::Ignore && self.view(tree).look().is_ok_and(Found::is_data)
    }

    /// The judgement at a run's start. `false`: the mode is `ignore`, and there is data.
    pub fn admit(&mut self, tree: &dyn Tree) -> Result<bool> {
        let found = self.view(tree).look()?;
        if self.mode == Mode::Ignore && found.is_data() {
            return Ok(false);
        }
        if matches!(found, Found::Folder | Found::EmptyFolder)
            && (self.mode.merges() || self.pinned)
        {
            self.shape = Shape::Dataset;
        }
        self.check_mode(tree, found)?;
        self.at_start = self.sample(tree, found)?;
        Ok(true)
    }

    /// The judgement when it is this run's turn to commit `files`.
    pub fn admit_again(&self, tree: &dyn Tree, files: &[PathBuf]) -> Result<Verdict> {
        let found = self.view(tree).look()?;
        self.check_mode(tree, found)?;
        let known = self.at_start.as_ref().map(|(_, schema)| schema);
        let is_partitioned = files.iter().any(|file| file.iter().count() > 1);
        let (theirs, placeholder) = match self.sample(tree, found)? {
            Some((now, _)) if now.is_placeholder && is_partitioned => {
                (None, Some(now.file.location.file_name()))
            }
            now => (
                now.map(|(_, schema)| schema)
                    .filter(|now| Some(now) != known),
                None,
            ),
        };
        Ok(Verdict {
            found,
            theirs,
            placeholder,
        })
    }

    /// Checks the new files' schema, if it is known, against what another run has written.
    pub fn check_schema(&self, theirs: &Schema, ours: Option<Schema>) -> Result<()> {
        if ours.as_ref() == Some(theirs) {
            return Ok(());
        }
        Err(self.refusal(
            "was written by another run meanwhile, with other columns, types or partitions",
            "run again, so that the input is read with the types that are there now",
        ))
    }

    fn check_mode(&self, tree: &dyn Tree, found: Found) -> Result<()> {
        const ELSEWHERE: &str = "write somewhere else, or replace it with --mode overwrite";
        match (self.mode, found, self.shape) {
            (_, Found::Nothing | Found::EmptyFolder, _) => Ok(()),
            (_, Found::File, _) if self.inputs.contains(&self.path) => {
                Err(self.refusal("is an input too", "write the output somewhere else"))
            }
            (Mode::Error, ..) => Err(self.refusal(
                "already exists",
                "replace it with --mode overwrite, add to it with --mode append, or write somewhere else",
            )),
            (Mode::Ignore, ..) => {
                Err(self.refusal("was written by another run meanwhile", "its data is kept"))
            }
            (Mode::Overwrite, Found::Folder, _) => self.check_replaceable(tree, Path::new("")),
            (Mode::Overwrite, Found::File, Shape::Dataset)
                if !self.view(tree).is_parquet(Path::new(""))? =>
            {
                Err(self.refusal("is a file, and not Parquet", "remove it yourself, or write somewhere else"))
            }
            (Mode::Overwrite, ..) => Ok(()),
            (_, Found::File, Shape::Dataset) => {
                Err(self.refusal("is a single file, not a dataset", ELSEWHERE))
            }
            (_, Found::Folder, Shape::File) => Err(self.refusal("is a folder, not a single file", ELSEWHERE)),
            (Mode::Append, Found::File, _) if !can_grow(&self.view(tree).entry(Path::new(""))?)? => Err(self
                .refusal(
                    "is a single file, and only a local one that fastetl wrote can grow",
                    "append to a dataset: a name that does not end in .parquet",
                )),
            (_, Found::Folder, _) => self.check_has_no_log(tree),
            _ => Ok(()),
        }
    }

    /// Readers of these tables go by a log, and would never see files that are not in it.
    fn check_has_no_log(&self, tree: &dyn Tree) -> Result<()> {
        for log in ["_delta_log", "_spark_metadata", ".hoodie"] {
            if self.view(tree).holds(log)? {
                let why =
                    format_args!("keeps a list of its files in {log}, which fastetl cannot add to");
                return Err(self.refusal(
                    why,
                    "write a plain dataset somewhere else, and load it from there",
                ));
            }
        }
        Ok(())
    }

    /// The target in `tree`, to look at.
    pub fn view<'a>(&'a self, tree: &'a dyn Tree) -> View<'a> {
        View {
            tree,
            location: &self.location,
            path: &self.path,
            pinned: self.pinned,
        }
    }

    /// Fails unless all that lies in the folder `relative` may be deleted.
    pub fn check_replaceable(&self, tree: &dyn Tree, relative: &Path) -> Result<()> {
        let folder = under(&self.path, relative);
        if let Some(input) = self.inputs.iter().find(|input| input.starts_with(&folder)) {
            let input = input.strip_prefix(&self.path).unwrap_or(input).display();
            let why = format_args!("holds the input {input}, which overwriting would delete");
            return Err(self.refusal(why, "write the output somewhere else"));
        }
        match strangers::find(self.view(tree), relative)? {
            None => Ok(()),
            Some(stranger) => Err(self.refusal(
                format_args!(
                    "holds {}, which is no part of a Parquet dataset",
                    stranger.display()
                ),
                "overwriting would delete it; move it away, or write somewhere else",
            )),
        }
    }

    /// The data that new rows have to match, if they will lie beside it.
    fn sample(&self, tree: &dyn Tree, found: Found) -> Result<Option<(Existing, Schema)>> {
        if self.mode.merges() {
            existing::sample(self.view(tree), found)
        } else {
            Ok(None)
        }
    }

    pub fn entry(&self, tree: &dyn Tree, file: &Path) -> Result<Entry> {
        tree.entry(file).map_err(|cause| self.failure(cause))
    }
}
