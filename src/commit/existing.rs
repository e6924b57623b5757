//! The columns and partitions of the data in a target, which new rows have to match.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use parquet::basic::ConvertedType;
use parquet::file::metadata::ParquetMetaData;

use super::tree::Kind;
use super::view::{Found, View};
use crate::error::Result;
use crate::store::parquet::read_metadata;
use crate::store::{self, Entry};

#[derive(Clone, Debug)]
pub struct Existing {
    /// One of its Parquet files.
    pub file: Entry,
    /// Its partition columns, outermost first, unescaped.
    pub partition_by: Vec<String>,
    /// For each of them, its values that are not null.
    pub partition_values: Vec<Vec<String>>,
    /// The file is a dataset's only one, and has no rows. Partitions may take its place.
    pub is_placeholder: bool,
}

/// What two files must share to be read as one table.
#[derive(Clone, PartialEq)]
pub struct Schema {
    partition_by: Vec<String>,
    columns: Vec<String>,
}

impl Schema {
    pub fn of(metadata: &ParquetMetaData, relative: &Path) -> Self {
        let columns = metadata
            .file_metadata()
            .schema_descr()
            .columns()
            .iter()
            .map(|column| {
                // Some writers mark a plain integer as one, and others do not.
                let meaning = match column.converted_type() {
                    ConvertedType::INT_32 | ConvertedType::INT_64 => None,
                    _ => column.logical_type_ref(),
                };
                format!("{} {} {meaning:?}", column.path(), column.physical_type())
            });
        let partition_by = store::hive::partitions(relative)
            .into_iter()
            .map(|(name, _)| name)
            .collect();
        Self {
            partition_by,
            columns: columns.collect(),
        }
    }
}

/// What one of the target's files, and the names of its folders, say of it.
pub fn sample(target: View, found: Found) -> Result<Option<(Existing, Schema)>> {
    let relative = match found {
        Found::File => Some(PathBuf::new()),
        Found::Folder => first_file(target, Path::new(""))?,
        _ => None,
    };
    let Some(relative) = relative else {
        return Ok(None);
    };
    let file = target.entry(&relative)?;
    let metadata = read_metadata(&file)?;
    let schema = Schema::of(&metadata, &relative);
    let is_visible = |(name, _): &&(OsString, Kind)| !store::is_hidden(&name.to_string_lossy());
    let is_placeholder = metadata.file_metadata().num_rows() == 0
        && relative.iter().count() == 1
        && target
            .contents(Path::new(""))?
            .iter()
            .filter(is_visible)
            .count()
            == 1;
    let partition_by = schema.partition_by.clone();
    let partition_values = partition_values(target, partition_by.len())?;
    Ok(Some((
        Existing {
            file,
            partition_by,
            partition_values,
            is_placeholder,
        },
        schema,
    )))
}

/// The values in the names of the folders at each of `depth` levels.
fn partition_values(target: View, depth: usize) -> Result<Vec<Vec<String>>> {
    let (mut folders, mut levels) = (vec![PathBuf::new()], Vec::new());
    for _ in 0..depth {
        let (mut below, mut values) = (Vec::new(), Vec::new());
        for folder in folders {
            for (name, _) in target.contents(&folder)? {
                let Some((_, value)) =
                    store::hive::partitions(&Path::new(&name).join("file")).pop()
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
fn first_file(target: View, relative: &Path) -> Result<Option<PathBuf>> {
    let mut contents = target.contents(relative)?;
    contents.sort_by_key(|(_, kind)| *kind == Kind::File);
    for (name, kind) in contents {
        let (path, name) = (relative.join(&name), name.to_string_lossy());
        let file = match kind {
            _ if store::is_hidden(&name) => None,
            Kind::File => target.is_parquet(&path)?.then_some(path),
            Kind::Folder if name.contains('=') => first_file(target, &path)?,
            Kind::Folder => None,
        };
        if file.is_some() {
            return Ok(file);
        }
    }
    Ok(None)
}
