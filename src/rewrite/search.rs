//! Finds the stored rows that have one of some keys, and marks them.
//!
//! Footers and partitions rule out what they can. Of the other row groups, only the key's columns
//! are read.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use arrow_array::{ArrayRef, StringArray};

use super::key::KeyBatch;
use super::key_bounds::KeyBounds;
use super::key_set::KeySet;
use super::marks::RowMarks;
use super::parquet_file::{ParquetFile, items_or_error, open_each};
use super::rows::RowReader;
use crate::column::Field;
use crate::commit::StoredFile;
use crate::error::{Error, Result};
use crate::runtime::{DEFAULT_CHUNK_SIZE, Resources, in_order, lock};

/// For each file that was searched, by its position among the table's, the ids of its rows.
pub type SearchedFiles = BTreeMap<usize, Range<u64>>;

/// Takes some keys, and then searches a table for them.
pub struct KeySearch<'a> {
    /// Each thread makes its own batch from this one.
    keys: KeyBatch<'a>,
    bounds: Mutex<KeyBounds<'a>>,
    set: KeySet<'a>,
    marks: &'a RowMarks,
    resources: &'a Resources,
}

/// A row group, and the id of its first row.
type Task = (Arc<ParquetFile>, usize, u64);

impl<'a> KeySearch<'a> {
    /// A search for so many `keys` of these columns.
    pub fn new(
        fields: &'a [Field],
        keys: u64,
        marks: &'a RowMarks,
        resources: &'a Resources,
    ) -> Result<Self> {
        Ok(Self {
            keys: KeyBatch::new(fields),
            bounds: Mutex::new(KeyBounds::new(fields, keys)),
            set: KeySet::new(keys, marks, resources)?,
            marks,
            resources,
        })
    }

    /// Takes `values` as the keys, which have a single column.
    pub fn add_values(&self, values: &[String]) -> Result<()> {
        let array: ArrayRef = Arc::new(StringArray::from_iter_values(values));
        let ids = self.marks.allocate(values.len() as u64)?;
        let mut batch = self.keys.sibling();
        batch.load(&[array])?;
        self.insert(&batch, ids.start)
    }

    /// Takes the keys of the rows of `file`, whose ids start at `file_id`. Each row is marked whose
    /// key a later one has too. Fails on a key with a null.
    pub fn add_rows(&self, file: &Arc<ParquetFile>, file_id: u64) -> Result<()> {
        let task = |(index, rows): (_, Range<u64>)| Ok((file.clone(), index, file_id + rows.start));
        self.read_keys(file.row_groups().map(task), |batch, first_id| {
            check_no_nulls(batch, first_id - file_id)?;
            self.insert(batch, first_id)
        })
    }

    fn insert(&self, batch: &KeyBatch<'_>, first_id: u64) -> Result<()> {
        lock(&self.bounds).add(batch);
        self.set.insert(&batch.digests(first_id))
    }

    /// Marks each row of `files` that has one of the keys. The marks of the new rows, too, are
    /// complete only after this.
    pub fn search(self, files: &[StoredFile], partition_by: &[String]) -> Result<SearchedFiles> {
        self.set.finish_inserting()?;
        lock(&self.bounds).sort();
        let mut searched = SearchedFiles::new();
        let opened = open_each(files.iter().enumerate(), partition_by, self.resources);
        let tasks = opened.flat_map(|opened| {
            let tasks = opened.and_then(|(number, file)| self.plan(number, file, &mut searched));
            items_or_error(tasks.map(|tasks| tasks.into_iter().map(Ok)))
        });
        self.read_keys(tasks, |batch, first_id| {
            self.set.look_up(&batch.digests(first_id))
        })?;
        self.set.finish()?;
        tracing::debug!(
            files = files.len(),
            searched = searched.len(),
            "read the keys of the files that their statistics did not rule out"
        );
        Ok(searched)
    }

    /// The row groups of `file` that may hold a key. If there are any, it is added to `searched`.
    fn plan(
        &self,
        number: usize,
        mut file: ParquetFile,
        searched: &mut SearchedFiles,
    ) -> Result<Vec<Task>> {
        // Empty text is stored in null's partition. No key is null, so it cannot be mistaken.
        for (_, value) in &mut file.partition {
            value.get_or_insert_default();
        }
        let file = Arc::new(file);
        let mut candidates = Vec::new();
        for (index, rows) in file.row_groups() {
            if lock(&self.bounds).may_match(&file, index)? {
                candidates.push((index, rows.start));
            }
        }
        if candidates.is_empty() {
            return Ok(Vec::new());
        }
        let ids = self.marks.allocate(file.rows())?;
        searched.insert(number, ids.clone());
        let task = |(index, first_row)| (Arc::clone(&file), index, ids.start + first_row);
        Ok(candidates.into_iter().map(task).collect())
    }

    /// Gives `each` the keys of all `tasks`, on all threads, with the id of each batch's first row.
    fn read_keys(
        &self,
        tasks: impl Iterator<Item = Result<Task>> + Send,
        each: impl Fn(&KeyBatch<'a>, u64) -> Result<()> + Sync,
    ) -> Result<()> {
        let read = |keys: &mut KeyBatch<'a>, (file, row_group, mut first_id): Task| {
            for batch in RowReader::new(&file, row_group, keys.fields, None)? {
                let batch = batch?;
                keys.load(batch.columns())?;
                each(keys, first_id)?;
                first_id += batch.num_rows() as u64;
            }
            Ok(())
        };
        let threads = self.resources.budget(DEFAULT_CHUNK_SIZE)?.threads;
        in_order(threads, tasks, || self.keys.sibling(), read, |_, ()| Ok(()))
    }
}

/// Text has been checked as it was read, where its line is known. A query's result has not.
fn check_no_nulls(batch: &KeyBatch<'_>, first_row: u64) -> Result<()> {
    let columns = batch.fields.iter().zip(&batch.columns);
    let nulls = columns.filter_map(|(field, it)| Some((memchr::memchr(0, &it.present)?, field)));
    let Some((row, field)) = nulls.min_by_key(|(row, _)| *row) else {
        return Ok(());
    };
    let number = first_row + row as u64 + 1;
    Err(Error::data(format!("new row {number} has no key"))
        .in_column(&field.name)
        .with_help("give such rows a key, or leave them out"))
}
