//! Judges what is at a target: whether a mode may write there, and what it may delete.
//!
//! Only Parquet files and the markers that their writers leave are ever deleted, and never an input.

use std::{
    ffi::OsString,
    io,
    path::{Path, PathBuf},
};

use parquet::{basic::ConvertedType, file::metadata::ParquetMetaData};

use super::{
    Existing, Mode, SUCCESS, Shape,
    grow::can_grow,
    tree::{INNER_YARD, Kind, Tree, under},
};
use crate::{
    error::{Error, ErrorKind, Result},
    interrupt,
    store::{self, Entry, Location, parquet::read_metadata},
};

/// What the caller asked for.
pub struct Request {
    pub location: Location,
    pub shape: Shape,
    pub mode: Mode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    Nothing,
    EmptyFolder,
    File,
    Folder,
}

impl Found {
    pub fn is_data(self) -> bool {
        matches!(self, Self::File | Self::Folder)
    }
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

/// What two files must share to be read as one table.
#[derive(Clone, PartialEq)]
pub struct Schema {
    partition_by: Vec<String>,
    columns: Vec<String>,
}

impl Target {
    pub fn new(request: Request, path: PathBuf, inputs: Vec<PathBuf>) -> Self {
        let Request { location, shape, mode } = request;
        Self { location, path, shape, mode, pinned: false, inputs, at_start: None }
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
        self.mode == Mode::Ignore && self.look(tree).is_ok_and(Found::is_data)
    }

    /// The judgement at a run's start. `false`: the mode is `ignore`, and there is data.
    pub fn admit(&mut self, tree: &dyn Tree) -> Result<bool> {
        let found = self.look(tree)?;
        if self.mode == Mode::Ignore && found.is_data() {
            return Ok(false);
        }
        if matches!(found, Found::Folder | Found::EmptyFolder) && (self.mode.merges() || self.pinned) {
            self.shape = Shape::Dataset;
        }
        self.check_mode(tree, found)?;
        self.at_start = self.sample(tree, found)?;
        Ok(true)
    }

    /// The judgement when it is this run's turn to commit `files`.
    pub fn admit_again(&self, tree: &dyn Tree, files: &[PathBuf]) -> Result<Verdict> {
        let found = self.look(tree)?;
        self.check_mode(tree, found)?;
        let known = self.at_start.as_ref().map(|(_, schema)| schema);
        let is_partitioned = files.iter().any(|file| file.iter().count() > 1);
        let (theirs, placeholder) = match self.sample(tree, found)? {
            Some((now, _)) if now.is_placeholder && is_partitioned => {
                (None, Some(now.file.location.file_name()))
            }
            now => (now.map(|(_, schema)| schema).filter(|now| Some(now) != known), None),
        };
        Ok(Verdict { found, theirs, placeholder })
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

    fn look(&self, tree: &dyn Tree) -> Result<Found> {
        Ok(match tree.kind(&self.path).map_err(|cause| self.failure(cause))? {
            None => Found::Nothing,
            Some(Kind::File) => Found::File,
            Some(Kind::Folder) if self.contents(tree, Path::new(""))?.is_empty() => Found::EmptyFolder,
            Some(Kind::Folder) => Found::Folder,
        })
    }

    /// What a folder of the target holds, less what belongs to the volume or to running jobs.
    pub fn contents(&self, tree: &dyn Tree, relative: &Path) -> Result<Vec<(OsString, Kind)>> {
        interrupt::check()?;
        let mut listing = tree.list(&under(&self.path, relative)).map_err(|cause| self.failure(cause))?;
        if relative.as_os_str().is_empty() {
            listing.retain(|(name, _)| name != INNER_YARD && !(self.pinned && name == "lost+found"));
        }
        Ok(listing)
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
            (Mode::Overwrite, Found::File, Shape::Dataset) if !self.is_parquet(tree, &self.path)? => {
                Err(self.refusal("is a file, and not Parquet", "remove it yourself, or write somewhere else"))
            }
            (Mode::Overwrite, ..) => Ok(()),
            (_, Found::File, Shape::Dataset) => {
                Err(self.refusal("is a single file, not a dataset", ELSEWHERE))
            }
            (_, Found::Folder, Shape::File) => Err(self.refusal("is a folder, not a single file", ELSEWHERE)),
            (Mode::Append, Found::File, _) if !can_grow(&self.entry(tree, &self.path)?)? => Err(self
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
            if tree.exists(&self.path.join(log)).map_err(|cause| self.failure(cause))? {
                let why = format_args!("keeps a list of its files in {log}, which fastetl cannot add to");
                return Err(self.refusal(why, "write a plain dataset somewhere else, and load it from there"));
            }
        }
        Ok(())
    }

    /// Fails unless all that lies in the folder `relative` may be deleted.
    pub fn check_replaceable(&self, tree: &dyn Tree, relative: &Path) -> Result<()> {
        let folder = under(&self.path, relative);
        if let Some(input) = self.inputs.iter().find(|input| input.starts_with(&folder)) {
            let input = input.strip_prefix(&self.path).unwrap_or(input).display();
            let why = format_args!("holds the input {input}, which overwriting would delete");
            return Err(self.refusal(why, "write the output somewhere else"));
        }
        let marked = tree.exists(&self.path.join(SUCCESS)).map_err(|cause| self.failure(cause))?;
        match self.find_stranger(tree, relative, marked)? {
            None => Ok(()),
            Some(stranger) => Err(self.refusal(
                format_args!("holds {}, which is no part of a Parquet dataset", stranger.display()),
                "overwriting would delete it; move it away, or write somewhere else",
            )),
        }
    }

    /// A folder that is no partition passes only in a `marked` dataset: elsewhere it is likely
    /// to be a table of its own, and the target a whole lake.
    fn find_stranger(&self, tree: &dyn Tree, relative: &Path, marked: bool) -> Result<Option<PathBuf>> {
        for (name, kind) in self.contents(tree, relative)? {
            let (path, name) = (relative.join(&name), name.to_string_lossy());
            let stranger = match kind {
                _ if is_writers_litter(&name) => None,
                _ if store::is_hidden(&name) => Some(path),
                Kind::File => (!self.is_parquet(tree, &self.path.join(&path))?).then_some(path),
                Kind::Folder if marked || name.contains('=') => self.find_stranger(tree, &path, marked)?,
                Kind::Folder => Some(path),
            };
            if stranger.is_some() {
                return Ok(stranger);
            }
        }
        Ok(None)
    }

    fn is_parquet(&self, tree: &dyn Tree, file: &Path) -> Result<bool> {
        Ok(store::parquet::has_extension(file) || store::parquet::has_magic(&self.entry(tree, file)?)?)
    }

    pub fn entry(&self, tree: &dyn Tree, file: &Path) -> Result<Entry> {
        tree.entry(file).map_err(|cause| self.failure(cause))
    }

    fn sample(&self, tree: &dyn Tree, found: Found) -> Result<Option<(Existing, Schema)>> {
        let relative = match found {
            Found::File if self.mode.merges() => Some(PathBuf::new()),
            Found::Folder if self.mode.merges() => self.first_file(tree, Path::new(""))?,
            _ => None,
        };
        let Some(relative) = relative else { return Ok(None) };
        let file = self.entry(tree, &under(&self.path, &relative))?;
        let metadata = read_metadata(&file)?;
        let schema = Schema::of(&metadata, &relative);
        let is_visible = |(name, _): &&(OsString, Kind)| !store::is_hidden(&name.to_string_lossy());
        let is_placeholder = metadata.file_metadata().num_rows() == 0
            && relative.iter().count() == 1
            && self.contents(tree, Path::new(""))?.iter().filter(is_visible).count() == 1;
        let partition_by = schema.partition_by.clone();
        let partition_values = self.partition_values(tree, partition_by.len())?;
        Ok(Some((Existing { file, partition_by, partition_values, is_placeholder }, schema)))
    }

    /// The values in the names of the folders at each of `depth` levels.
    fn partition_values(&self, tree: &dyn Tree, depth: usize) -> Result<Vec<Vec<String>>> {
        let (mut folders, mut levels) = (vec![PathBuf::new()], Vec::new());
        for _ in 0..depth {
            let (mut below, mut values) = (Vec::new(), Vec::new());
            for folder in folders {
                for (name, _) in self.contents(tree, &folder)? {
                    let Some((_, value)) = store::hive::partitions(&Path::new(&name).join("file")).pop()
                    else {
                        continue;
                    };
                    if !store::is_hidden(&name.to_string_lossy()) {
                        values.extend(value);
                        below.push(folder.join(name));
                    }
                }
            }
            folders = below;
            levels.push(values);
        }
        Ok(levels)
    }

    /// Partitions come first: a file beside them can only be the empty one of a run without rows.
    fn first_file(&self, tree: &dyn Tree, relative: &Path) -> Result<Option<PathBuf>> {
        let mut contents = self.contents(tree, relative)?;
        contents.sort_by_key(|(_, kind)| *kind == Kind::File);
        for (name, kind) in contents {
            let (path, name) = (relative.join(&name), name.to_string_lossy());
            let file = match kind {
                _ if store::is_hidden(&name) => None,
                Kind::File => self.is_parquet(tree, &self.path.join(&path))?.then_some(path),
                Kind::Folder if name.contains('=') => self.first_file(tree, &path)?,
                Kind::Folder => None,
            };
            if file.is_some() {
                return Ok(file);
            }
        }
        Ok(None)
    }
}

/// What Spark, Hive, Dask, fastetl and file browsers leave in a dataset besides its data.
fn is_writers_litter(name: &str) -> bool {
    [SUCCESS, "_metadata", "_common_metadata", "_temporary", ".DS_Store"].contains(&name)
        || ["_started_", "_committed_", ".spark-staging-", ".hive-staging"]
            .iter()
            .any(|it| name.starts_with(it))
        || (name.starts_with('.') && (name.ends_with(".crc") || name.ends_with(INNER_YARD)))
        || name.ends_with("_$folder$")
}

impl Schema {
    pub fn of(metadata: &ParquetMetaData, relative: &Path) -> Self {
        let columns = metadata.file_metadata().schema_descr().columns().iter().map(|column| {
            let meaning = match column.converted_type() {
                ConvertedType::INT_32 | ConvertedType::INT_64 => None,
                _ => column.logical_type_ref(),
            };
            format!("{} {} {meaning:?}", column.path(), column.physical_type())
        });
        let partition_by = store::hive::partitions(relative).into_iter().map(|(name, _)| name).collect();
        Self { partition_by, columns: columns.collect() }
    }
}
