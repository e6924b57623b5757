//! Adds up the footers and the first rows of a dataset's files into one [`DatasetDescription`].
//!
//! The files need not have the same columns. Columns are merged by name, and a column counts as
//! null in the files that lack it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow_schema::{DataType, Fields};
use parquet::file::metadata::ParquetMetaData;

use super::first_rows::ParquetFile;
use super::values::type_name;
use super::{ColumnDescription, DatasetDescription};
use crate::column::arrow::decode_labels;
use crate::delta;
use crate::error::Result;
use crate::store::{FileEntry, Location};

/// The name and value of each partition folder in a file's path. A null has no value.
pub type PartitionValues = Vec<(String, Option<String>)>;

/// The names and types of a file's columns, followed by the names of its partition columns.
type FileSignature = Vec<(String, Option<String>)>;

/// Gathers a [`DatasetDescription`], one file at a time.
#[derive(Default)]
pub struct DescriptionBuilder {
    description: DatasetDescription,
    /// Each column's index in the description. A file may have several columns of one name, so the
    /// key also counts how many of that name come before it.
    column_indices: HashMap<(String, usize), usize>,
    partitions: HashSet<PartitionValues>,
    first_signature: Option<FileSignature>,
    /// The first file with another signature than that.
    differing_file: Option<Location>,
    /// How many columns a Delta table has. Its files may have others, which do not count.
    table_width: Option<usize>,
    max_rows: usize,
    /// How many of the first rows have been read.
    rows_read: usize,
}

impl DescriptionBuilder {
    /// A builder that reads the values of the dataset's first `max_rows` rows.
    pub fn new(max_rows: usize) -> Self {
        Self {
            max_rows,
            ..Self::default()
        }
    }

    /// Like [`Self::new`], for the files of a Delta `table`, whose log has the columns.
    pub fn for_table(table: &delta::Table, max_rows: usize) -> Self {
        let mut builder = Self::new(max_rows);
        for field in table.schema.fields() {
            let is_partition = table.definition.is_partition_column(field.name());
            let column = builder.column(field.name(), 0, field.data_type(), is_partition);
            column.label = table.label(field.name()).map(String::from);
        }
        builder.table_width = Some(table.schema.fields().len());
        builder.description.partition_by = table.definition.partition_by().to_vec();
        builder.description.delta_version = Some(table.version);
        builder
    }

    /// Adds a file of this `partition`, but not its `deleted_rows`.
    pub fn add_file(
        &mut self,
        file: &FileEntry,
        partition: PartitionValues,
        deleted_rows: &[u64],
        footer: Arc<ParquetMetaData>,
    ) -> Result<()> {
        let parquet = ParquetFile::new(file, Arc::clone(&footer))?;
        let first_rows = parquet.first_rows(self.max_rows - self.rows_read, deleted_rows)?;
        let fields = parquet.fields();
        let rows = row_count(&footer) - deleted_rows.len() as u64;
        self.add_stored_columns(fields, &footer, rows, first_rows.columns);

        let partition_columns = without_repeated_names(&partition);
        self.add_partition_columns(&partition_columns, fields, rows, first_rows.count);
        if self.table_width.is_none() {
            self.check_signature(file, fields, partition_columns);
        }
        if !partition.is_empty() {
            self.partitions.insert(partition);
        }

        self.rows_read += first_rows.count;
        let totals = &mut self.description;
        for column in &mut totals.columns {
            column.first_values.resize(self.rows_read, None);
        }
        totals.rows = totals.rows.saturating_add(rows);
        totals.files += 1;
        totals.row_groups += footer.num_row_groups() as u64;
        totals.bytes += file.size.unwrap_or(0);
        if let Some(writer) = footer.file_metadata().created_by() {
            totals.created_by.insert(writer.to_owned());
        }
        Ok(())
    }

    /// The description of all files that were added. `location` is what the user named.
    pub fn finish(self, location: &Location) -> DatasetDescription {
        let mut description = self.description;
        description.path = location.to_string();
        description.partitions = self.partitions.len() as u64;
        description
            .columns
            .truncate(self.table_width.unwrap_or(usize::MAX));
        description.columns.sort_by_key(|column| column.partition);
        for column in &mut description.columns {
            if let Some(nulls) = &mut column.nulls {
                *nulls = nulls.saturating_add(description.rows - column.rows);
            }
        }
        if let Some(file) = self.differing_file {
            let warning =
                format!("{file} differs from the first file in its columns, types or partitions");
            description.warnings.push(warning);
        }
        description
    }

    /// For a file of which so many `rows` count. `first_values` has the values that were read of each of `fields`.
    fn add_stored_columns(
        &mut self,
        fields: &Fields,
        footer: &ParquetMetaData,
        rows: u64,
        first_values: Vec<Vec<Option<String>>>,
    ) {
        let leaves = leaves_by_field(footer, fields.len());
        let mut labels = decode_labels(footer.file_metadata());
        let mut name_counts = HashMap::new();
        for ((field, leaves), values) in fields.iter().zip(leaves).zip(first_values) {
            let name_count = name_counts.entry(field.name()).or_insert(0);
            let column = self.column(field.name(), *name_count, field.data_type(), false);
            *name_count += 1;
            if column.label.is_none() {
                column.label = labels.remove(field.name());
            }
            column.rows = column.rows.saturating_add(rows);
            if rows < row_count(footer) {
                // The footer does not say which of its nulls were in the deleted rows.
                column.nulls = None;
            }
            column.first_values.extend(values);
            for row_group in footer.row_groups() {
                for chunk in leaves
                    .iter()
                    .filter_map(|&leaf| row_group.columns().get(leaf))
                {
                    column.add_chunk(chunk);
                }
            }
        }
    }

    /// For a file with these `stored` columns and so many `rows`, of which `rows_read` were read.
    fn add_partition_columns(
        &mut self,
        partition: &PartitionValues,
        stored: &Fields,
        rows: u64,
        rows_read: usize,
    ) {
        for (name, value) in partition {
            if !self.description.partition_by.contains(name) {
                self.description.partition_by.push(name.clone());
            }
            // Some writers store a partition column in the files too.
            if stored.find(name).is_some() {
                continue;
            }
            let column = self.column(name, 0, &DataType::Utf8, true);
            if value.is_some() {
                column.rows = column.rows.saturating_add(rows);
            }
            column.first_values.extend(vec![value.clone(); rows_read]);
        }
    }

    /// Notes `file` if it is the first that differs from the first file.
    fn check_signature(&mut self, file: &FileEntry, stored: &Fields, partition: PartitionValues) {
        let mut signature = FileSignature::new();
        for field in stored {
            signature.push((field.name().clone(), Some(type_name(field.data_type()))));
        }
        for (name, _) in partition {
            signature.push((name, None));
        }
        match &self.first_signature {
            None => self.first_signature = Some(signature),
            Some(first) if *first != signature && self.differing_file.is_none() => {
                self.differing_file = Some(file.location.clone());
            }
            Some(_) => {}
        }
    }

    /// The column that comes after `occurrence` others of its `name`. It is added if it is new.
    fn column(
        &mut self,
        name: &str,
        occurrence: usize,
        data_type: &DataType,
        is_partition: bool,
    ) -> &mut ColumnDescription {
        let columns = &mut self.description.columns;
        let key = (name.to_owned(), occurrence);
        let index = *self.column_indices.entry(key).or_insert(columns.len());
        if index == columns.len() {
            let mut column = ColumnDescription::new(name, data_type, is_partition);
            column.first_values.resize(self.rows_read, None);
            columns.push(column);
        }
        &mut columns[index]
    }
}

/// A damaged footer's negative count is taken as zero.
fn row_count(footer: &ParquetMetaData) -> u64 {
    footer.file_metadata().num_rows().max(0) as u64
}

/// For each top-level field, the indices of its leaf columns. A nested field may have several.
fn leaves_by_field(footer: &ParquetMetaData, field_count: usize) -> Vec<Vec<usize>> {
    let schema = footer.file_metadata().schema_descr();
    let mut leaves = vec![Vec::new(); field_count];
    for leaf in 0..schema.num_columns() {
        if let Some(field_leaves) = leaves.get_mut(schema.get_column_root_idx(leaf)) {
            field_leaves.push(leaf);
        }
    }
    leaves
}

/// If a path names a partition column twice, the outer folder counts.
fn without_repeated_names(partition: &PartitionValues) -> PartitionValues {
    let mut names = HashSet::new();
    let firsts = partition.iter().filter(|(name, _)| names.insert(name));
    firsts.cloned().collect()
}
