//! Describes the files that a run has published, for the log.
//!
//! A file's statistics come from its footer as the store has it, whichever machine wrote it. Its
//! partition comes from the names of its folders.

use std::path::Path;
use std::time::UNIX_EPOCH;

use arrow_schema::Schema;

use crate::commit::staged::StagedFile;
use crate::delta::actions::{Add, PartitionValues, encode_path};
use crate::delta::{Definition, FileStatistics, canonical_partition_value};
use crate::error::{Error, Result};
use crate::runtime::in_order;
use crate::store::parquet::read_metadata;
use crate::store::{FileEntry, Location, hive};

/// Reading a footer from a remote store is mostly waiting.
const REMOTE_THREADS: usize = 16;

/// The time, as the log has it.
pub fn now_millis() -> i64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as i64
}

/// An `add` action for each of `files` that has rows. Fails if one has a null where the table's
/// `definition` allows none.
pub fn describe_new_files(
    table: &Location,
    files: &[StagedFile],
    definition: &Definition,
) -> Result<Vec<Add>> {
    let describer = FileDescriber {
        table,
        definition,
        schema: definition.arrow_schema()?,
        now_millis: now_millis(),
    };
    let threads = match table.as_local() {
        Some(_) => 1,
        None => files.len().clamp(1, REMOTE_THREADS),
    };
    let tasks = files.iter().filter(|file| file.rows != Some(0)).map(Ok);
    let mut added = Vec::new();
    let describe = |(): &mut (), file| describer.describe(file);
    let collect = |(): &mut (), add| {
        added.extend(add);
        Ok(())
    };
    in_order(threads, tasks, || (), describe, collect)?;
    Ok(added)
}

struct FileDescriber<'a> {
    table: &'a Location,
    definition: &'a Definition,
    schema: Schema,
    now_millis: i64,
}

impl FileDescriber<'_> {
    /// `None` if the file has no rows.
    fn describe(&self, file: &StagedFile) -> Result<Option<Add>> {
        let relative = file.relative.to_string_lossy();
        let entry = FileEntry {
            location: self.table.join(&relative),
            size: Some(file.size),
        };
        let statistics = FileStatistics::of(&entry, &read_metadata(&entry)?)?;
        if statistics.rows == 0 {
            return Ok(None);
        }
        let partition_values = self.partition_values(&file.relative)?;
        for name in self.definition.required_columns() {
            let has_null = match partition_values.get(name) {
                Some(value) => value.is_none(),
                None => statistics.has_null_in(name),
            };
            if has_null {
                let message = "the table allows no nulls in this column, but the new rows have one";
                return Err(Error::data(message)
                    .in_column(name)
                    .with_help("correct the new rows, or write them to another table"));
            }
        }
        Ok(Some(Add {
            path: encode_path(&relative),
            partition_values,
            size: file.size,
            modification_time: self.now_millis,
            data_change: true,
            stats: Some(statistics.to_json(self.definition)),
            deletion_vector: None,
        }))
    }

    fn partition_values(&self, relative: &Path) -> Result<PartitionValues> {
        let folders = hive::partition_values(relative);
        let mut values = PartitionValues::new();
        for name in self.definition.partition_by() {
            let is_named = |other: &str| other.to_lowercase() == name.to_lowercase();
            let field = self.schema.fields().iter().find(|it| is_named(it.name()));
            let folder = folders.iter().find(|(column, _)| is_named(column));
            let Some((field, (_, text))) = field.zip(folder) else {
                let message = format!("{} lies in no partition", relative.display());
                return Err(Error::data(message).in_column(name));
            };
            let value = canonical_partition_value(text.as_deref(), field.data_type());
            values.insert(name.clone(), value.map_err(|it| it.in_column(name))?);
        }
        Ok(values)
    }
}
