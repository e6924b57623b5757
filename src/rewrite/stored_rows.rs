//! Takes out of a table the files that have marked rows or outdated columns, and stages what is
//! left of each in its place.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use super::copy::{FileCopy, write_copies};
use super::evolution::Evolution;
use super::marks::RowMarks;
use super::parquet_file::{ParquetFile, open_each};
use super::search::SearchedFiles;
use crate::commit::{Mode, StoredFile};
use crate::error::Result;
use crate::runtime::Budget;
use crate::table::canonical_partition;
use crate::write::{Destination, WriteTotals};

/// What is to become of a table's files. The new rows have been staged by now.
pub struct StoredRows<'a> {
    pub destination: &'a Destination,
    pub files: &'a [StoredFile],
    pub marks: &'a RowMarks,
    pub searched: &'a SearchedFiles,
    pub evolution: Option<&'a Evolution>,
    /// What the new rows came to.
    pub new: WriteTotals,
}

/// What rewriting has done.
#[derive(Default)]
pub struct Rewritten {
    /// The marked rows that have left the table.
    pub removed_rows: u64,
    /// The files that have left it.
    pub removed_files: u64,
    /// The files that take their places.
    pub written: WriteTotals,
}

impl StoredRows<'_> {
    /// Stages the files, and has the commit remove the old ones.
    pub fn rewrite(&self, budget: Budget) -> Result<Rewritten> {
        let candidates = self.candidates()?.into_iter();
        let candidates = candidates.map(|number| (number, &self.files[number]));
        let mut rewritten = Rewritten::default();
        let opened = open_each(candidates, &[], &self.destination.resources);
        let copies = opened.filter_map(|opened| {
            let copy = opened.and_then(|(number, file)| self.plan(number, file, &mut rewritten));
            copy.transpose()
        });
        rewritten.written = write_copies(copies, self.marks, self.destination, budget)?;
        Ok(rewritten)
    }

    /// The positions of the files that may have to change.
    fn candidates(&self) -> Result<Vec<usize>> {
        let Some(evolution) = self.evolution.filter(|it| it.may_outdate_files()) else {
            let mut numbers = Vec::new();
            for (&number, ids) in self.searched {
                if self.marks.count(ids.clone())? > 0 {
                    numbers.push(number);
                }
            }
            return Ok(numbers);
        };
        let mut numbers: Vec<_> = (0..self.files.len()).collect();
        if self.replaces_partitions() {
            let mut types = Vec::new();
            for name in self.destination.options.partition_by() {
                let field = evolution.fields.iter().find(|field| field.has_name(name));
                types.extend(field.map(|field| field.data_type));
            }
            let partition = |path: &str| canonical_partition(path, &types);
            let staged = self.destination.transaction()?.staged_paths();
            let replaced: HashSet<_> = staged.iter().map(|path| partition(path)).collect();
            numbers.retain(|&number| !replaced.contains(&partition(&self.files[number].folder)));
        }
        Ok(numbers)
    }

    /// If so, the commit drops all old files of each partition in which it finds a staged one.
    fn replaces_partitions(&self) -> bool {
        self.destination.options.mode() == Mode::OverwritePartitions
    }

    /// Has the commit remove the file if it must change, and returns the copy to take its place.
    fn plan(
        &self,
        number: usize,
        file: ParquetFile,
        rewritten: &mut Rewritten,
    ) -> Result<Option<FileCopy>> {
        let stored = &self.files[number];
        let own_columns = file.columns()?;
        let evolved = self.evolution.filter(|it| it.may_outdate_files());
        let evolved = evolved.and_then(|evolution| evolution.columns_for(&own_columns));
        let ids = self.mark_deleted_rows(number, &file)?;
        let marked = self.marks.count(ids.clone())?;
        let removed = marked.saturating_sub(stored.deleted_rows.len() as u64);
        if removed == 0 && evolved.is_none() && !self.replaces_partitions() {
            return Ok(None);
        }
        tracing::debug!(
            file = stored.relative,
            rows = file.rows(),
            removed,
            new_columns = evolved.is_some(),
            "this file is replaced"
        );
        self.destination.transaction()?.remove_files([stored]);
        rewritten.removed_rows += removed;
        rewritten.removed_files += 1;
        // A dataset needs a file to tell its columns, even if that has no rows.
        let is_last_file =
            self.new.files == 0 && rewritten.removed_files == self.files.len() as u64;
        if marked == file.rows() && !is_last_file {
            return Ok(None);
        }
        Ok(Some(FileCopy {
            source: Arc::new(file),
            ids,
            columns: evolved.unwrap_or(own_columns),
            path: self.destination.rewritten_path(&stored.folder, number),
        }))
    }

    /// Marks the rows that a Delta table has deleted, and returns the ids of all the file's rows.
    fn mark_deleted_rows(&self, number: usize, file: &ParquetFile) -> Result<Range<u64>> {
        let ids = match self.searched.get(&number) {
            Some(ids) => ids.clone(),
            None => self.marks.allocate(file.rows())?,
        };
        let deleted = &self.files[number].deleted_rows;
        if ids.end - ids.start != file.rows() || deleted.last() >= Some(&file.rows()) {
            return Err(file.corrupt("it does not have the rows that it had before"));
        }
        let mut deleted_ids = deleted.iter().map(|row| ids.start + row).collect();
        self.marks.mark(&mut deleted_ids)?;
        Ok(ids)
    }
}
