//! The latest version of a table, as Parquet files with all that it takes to read them rightly.

use std::sync::Arc;

use arrow_schema::SchemaRef;
use parquet::arrow::arrow_reader::RowSelection;
use parquet::file::metadata::ParquetMetaData;

use super::column_mapping::rename_columns;
use super::{Definition, enclosing_table, is_table};
use crate::error::{Error, Result};
use crate::store::parquet::{corrupt_file_error, read_metadata};
use crate::store::{FileEntry, Location};

/// One version of a table.
pub struct Table {
    pub version: u64,
    pub definition: Definition,
    /// A file may lack some of these columns, or have them in a narrower type.
    pub schema: SchemaRef,
    /// Oldest first.
    pub files: Vec<DataFile>,
}

/// A Parquet file that is part of a table.
#[derive(Clone, Debug)]
pub struct DataFile {
    pub entry: FileEntry,
    /// As text, and outermost first. Null is `None`.
    pub partition_values: Vec<Option<String>>,
    /// The numbers of the rows that no longer count, from 0 and sorted.
    pub deleted_rows: Arc<[u64]>,
}

impl Table {
    /// The table that a reader's `input` names, or `None` if it names something else. A partition's
    /// folder is refused, because it also holds the files of older versions.
    pub fn open(input: &str) -> Result<Option<Self>> {
        if input == "-" {
            return Ok(None);
        }
        let location = Location::parse(input)?;
        if is_table(&location)? {
            return Self::load(&location).map(Some);
        }
        if let Some(table) = enclosing_table(&location, false)? {
            let message = format!("{location} is a part of the Delta table {table}");
            return Err(Error::usage(message).with_help(
                "only its log says which files count: read the table, and filter it with WHERE",
            ));
        }
        Ok(None)
    }

    #[cfg(feature = "delta")]
    fn load(location: &Location) -> Result<Self> {
        let snapshot = super::Snapshot::require(&super::TableFolder::open(location)?)?;
        let schema = snapshot.definition.arrow_schema();
        let schema = schema.map_err(|error| error.in_source(location))?;
        let mut files = Vec::new();
        for add in snapshot.files()? {
            files.push(snapshot.data_file(&add)?);
        }
        Ok(Self {
            version: snapshot.version(),
            definition: snapshot.definition,
            schema: Arc::new(schema),
            files,
        })
    }

    #[cfg(not(feature = "delta"))]
    fn load(location: &Location) -> Result<Self> {
        Err(super::missing_feature_error(location))
    }

    /// Reads the footer of one of its files, and gives the columns in it the table's names.
    pub fn read_footer(&self, file: &DataFile) -> Result<ParquetMetaData> {
        let footer = read_metadata(&file.entry)?;
        let rows = footer.file_metadata().num_rows().max(0) as u64;
        if file.deleted_rows.last().is_some_and(|&last| last >= rows) {
            let cause = "its deletion vector names a row that it does not have";
            return Err(corrupt_file_error(&file.entry, cause));
        }
        // Some writers store the partition columns in the files too, but the log's values count.
        let mut stored = self.definition.columns.clone();
        stored.retain(|column| !self.definition.is_partition_column(&column.name));
        rename_columns(footer, &stored, self.definition.column_mapping())
            .map_err(|cause| corrupt_file_error(&file.entry, cause))
    }

    /// The comment of the column `name`.
    pub fn label(&self, name: &str) -> Option<&str> {
        self.definition.column(name)?.label()
    }
}

/// The rows of a file with `row_count` rows that are not among the sorted `deleted_rows`.
pub fn live_rows(deleted_rows: &[u64], row_count: u64) -> RowSelection {
    let row_count = row_count as usize;
    let deleted = deleted_rows.iter().map(|&row| row as usize);
    let deleted = deleted.take_while(|&row| row < row_count);
    let starts = [0].into_iter().chain(deleted.clone().map(|row| row + 1));
    let ends = deleted.chain([row_count]);
    let ranges = starts.zip(ends).map(|(start, end)| start..end);
    RowSelection::from_consecutive_ranges(ranges.filter(|range| !range.is_empty()), row_count)
}
