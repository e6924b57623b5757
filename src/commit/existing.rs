//! Finds the columns and partitions of the data in a target, which new rows have to match.
//!
//! One file's footer stands for the whole dataset. The partition columns come from the names of
//! the folders above it, so only those folders are listed.

use std::path::{Path, PathBuf};

use parquet::basic::ConvertedType;
use parquet::file::metadata::ParquetMetaData;
use parquet::schema::types::ColumnDescriptor;
use serde::{Deserialize, Serialize};

use super::file_system::{Listing, PathKind};
use super::paths::{is_top_level, target_root};
use super::view::{TargetState, TargetView};
use crate::column::FileColumns;
use crate::error::Result;
use crate::store::parquet::{file_columns, read_metadata};
use crate::store::{FileEntry, hive, is_hidden};

/// The data that a target holds already.
#[derive(Clone, Debug)]
pub struct ExistingData {
    /// One of its Parquet files.
    pub file: FileEntry,
    /// That file's columns. They are read under the lock, since a rival may remove it afterwards.
    pub columns: Result<FileColumns>,
    /// Its partition columns, outermost first, unescaped.
    pub partition_by: Vec<String>,
    /// `file` is a dataset's only file and has no rows, as a run without rows leaves it. A
    /// partitioned write may replace it.
    pub is_placeholder: bool,
    pub(super) schema: DatasetSchema,
}

/// What two files must share to be read as one table. It is only good for comparing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DatasetSchema {
    partition_by: Vec<String>,
    columns: Vec<String>,
}

impl DatasetSchema {
    /// The schema of the file that has this footer and lies at `relative` in its dataset.
    pub fn of(footer: &ParquetMetaData, relative: &Path) -> Self {
        let columns = footer.file_metadata().schema_descr().columns();
        let partitions = hive::partition_values(relative);
        Self {
            partition_by: partitions.into_iter().map(|(name, _)| name).collect(),
            columns: columns.iter().map(|column| signature(column)).collect(),
        }
    }
}

/// A column's name and types, as text that is equal for columns that match.
fn signature(column: &ColumnDescriptor) -> String {
    // Some writers annotate a plain integer with a logical type, and others do not.
    let logical_type = match column.converted_type() {
        ConvertedType::INT_32 | ConvertedType::INT_64 => None,
        _ => column.logical_type_ref(),
    };
    let physical_type = column.physical_type();
    let length = column.type_length();
    let levels = column.max_def_level();
    format!(
        "{} {physical_type} {length} {logical_type:?} {levels}",
        column.path()
    )
}

/// Describes the data in a target. Returns `None` if it holds no Parquet file.
pub fn inspect(target: TargetView, state: TargetState) -> Result<Option<ExistingData>> {
    let relative = match state {
        TargetState::File => Some(PathBuf::new()),
        TargetState::Folder => first_parquet_file(target, target_root())?,
        TargetState::Missing | TargetState::EmptyFolder => None,
    };
    let Some(relative) = relative else {
        return Ok(None);
    };
    let file = target.entry(&relative)?;
    let footer = read_metadata(&file)?;
    let schema = DatasetSchema::of(&footer, &relative);
    let is_placeholder = footer.file_metadata().num_rows() == 0
        && is_top_level(&relative)
        && count_visible_names(target)? == 1;
    Ok(Some(ExistingData {
        columns: file_columns(&file, &footer),
        file,
        partition_by: schema.partition_by.clone(),
        is_placeholder,
        schema,
    }))
}

fn count_visible_names(target: TargetView) -> Result<usize> {
    let mut listing = target.list(target_root())?;
    listing.retain(|(name, _)| !is_hidden(&name.to_string_lossy()));
    Ok(listing.len())
}

/// The start of a listing nearly always leads to a file, so a large folder is seldom listed whole.
fn first_parquet_file(target: TargetView, folder: &Path) -> Result<Option<PathBuf>> {
    let start = target.list_start(folder)?;
    if let Some(file) = search_listing(target, folder, start.clone())? {
        return Ok(Some(file));
    }
    let mut rest = target.list(folder)?;
    rest.retain(|entry| start.binary_search(entry).is_err());
    search_listing(target, folder, rest)
}

/// Searches partitions before files, because a file beside partitions can only be the placeholder
/// that a run without rows left.
fn search_listing(
    target: TargetView,
    folder: &Path,
    mut listing: Listing,
) -> Result<Option<PathBuf>> {
    listing.sort_by_key(|(_, kind)| *kind == PathKind::File);
    for (name, kind) in listing {
        let path = folder.join(&name);
        let name = name.to_string_lossy();
        let file = match kind {
            _ if is_hidden(&name) => None,
            PathKind::File => target.is_parquet(&path)?.then_some(path),
            PathKind::Folder if name.contains('=') => first_parquet_file(target, &path)?,
            PathKind::Folder => None,
        };
        if file.is_some() {
            return Ok(file);
        }
    }
    Ok(None)
}
