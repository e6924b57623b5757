//! Finds the partition that each row belongs to.
//!
//! A row's *key* is its values in the partition columns. A thread numbers the keys as it meets
//! them, and works out a partition's folder, such as `year=2024/month=5/`, only for a key that is
//! new.

use hashbrown::HashMap;

use super::context::Projection;
use super::partition_value::format_value;
use crate::column::{Batch, Field, PhysicalType};
use crate::error::{Error, Result};
use crate::store::hive;
use crate::wording::counted;

/// File systems allow no longer name.
const MAX_FOLDER_NAME_BYTES: usize = 255;
/// How much of a name that is too long is shown in the error.
const SHOWN_NAME_CHARS: usize = 40;

/// Numbers the partitions that one thread meets in a chunk, from 0.
pub struct Partitioner<'a> {
    columns: &'a Projection,
    max_partitions: usize,
    /// The current row's key: each value's length as a `u32`, then its bytes. A number takes 16
    /// bytes, and a null takes none.
    key: Vec<u8>,
    by_key: HashMap<Vec<u8>, u32>,
    /// A faster index in front of `by_key`, for a key that fits in one word.
    by_word: HashMap<u64, u32>,
    /// Each partition's folder, indexed by its number. Each level ends with a slash.
    pub folders: Vec<String>,
    /// Whether some value was empty text, which has the same key as null.
    pub has_empty_value: bool,
}

impl<'a> Partitioner<'a> {
    /// With no `columns`, all rows are in partition 0, whose folder is empty.
    pub fn new(columns: &'a Projection, max_partitions: usize) -> Self {
        Self {
            columns,
            max_partitions,
            key: Vec::new(),
            by_key: HashMap::new(),
            by_word: HashMap::new(),
            folders: Vec::new(),
            has_empty_value: false,
        }
    }

    /// Forgets all partitions.
    pub fn clear(&mut self) {
        self.by_key.clear();
        self.by_word.clear();
        self.folders.clear();
        self.has_empty_value = false;
    }

    /// Fills `out` with the number of each row's partition. Fails if there are too many partitions,
    /// or if a folder's name would be too long.
    pub fn assign(&mut self, batch: Batch<'_>, out: &mut Vec<u32>) -> Result<()> {
        out.clear();
        if self.columns.fields.is_empty() {
            self.folders.resize(1, String::new());
            out.resize(batch.rows, 0);
            return Ok(());
        }
        // The fast paths are for a single column without nulls, whose values each fit in a word.
        if let [field] = &self.columns.fields[..] {
            let column = &batch.columns[self.columns.indices[0]];
            let physical_type = PhysicalType::of(field.data_type);
            let has_nulls = column.value_count(physical_type) < batch.rows;
            match physical_type {
                _ if has_nulls => {}
                PhysicalType::WideDecimal => {}
                PhysicalType::ByteArray if column.spans.iter().any(|span| span.len() >= 8) => {}
                PhysicalType::ByteArray => {
                    // Up to seven bytes of text, and their length in the eighth.
                    let text = batch.text.padded();
                    let spans = column.spans.iter();
                    let words =
                        spans.map(|&span| text.head::<1>(span)[0] | (span.len() as u64) << 56);
                    return self.assign_by_word(batch, words, out);
                }
                _ => {
                    let words = column.words.iter().map(|&word| word as u64);
                    return self.assign_by_word(batch, words, out);
                }
            }
        }
        let mut value_indices = vec![0; self.columns.fields.len()];
        for row in 0..batch.rows {
            out.push(self.partition_of_row(batch, row, &mut value_indices)?);
        }
        Ok(())
    }

    /// `words` has a word for each row, which identifies its key.
    fn assign_by_word(
        &mut self,
        batch: Batch<'_>,
        words: impl Iterator<Item = u64>,
        out: &mut Vec<u32>,
    ) -> Result<()> {
        for (row, word) in words.enumerate() {
            let partition = match self.by_word.get(&word) {
                Some(&partition) => partition,
                None => {
                    let partition = self.partition_of_row(batch, row, &mut [row])?;
                    self.by_word.insert(word, partition);
                    partition
                }
            };
            out.push(partition);
        }
        Ok(())
    }

    /// Nulls take no place among a column's values, so `value_indices` tracks for each column how
    /// many values come before `row`. This advances them past the row.
    fn partition_of_row(
        &mut self,
        batch: Batch<'_>,
        row: usize,
        value_indices: &mut [usize],
    ) -> Result<u32> {
        self.key.clear();
        let columns = self.columns.fields.iter().zip(&self.columns.indices);
        for ((field, &column_index), value_index) in columns.zip(value_indices) {
            let column = &batch.columns[column_index];
            let mut push = |value: &[u8]| {
                let len = value.len() as u32;
                self.key.extend_from_slice(&len.to_le_bytes());
                self.key.extend_from_slice(value);
            };
            match PhysicalType::of(field.data_type) {
                _ if column.present[row] == 0 => push(&[]),
                PhysicalType::ByteArray => {
                    let span = column.spans[*value_index];
                    self.has_empty_value |= span.len() == 0;
                    push(batch.text.get(span));
                }
                PhysicalType::WideDecimal => push(&column.wide[*value_index].to_le_bytes()),
                _ => push(&i128::from(column.words[*value_index]).to_le_bytes()),
            }
            *value_index += usize::from(column.present[row]);
        }
        match self.by_key.get(&self.key) {
            Some(&partition) => Ok(partition),
            None => self.add_partition(),
        }
    }

    /// Gives the current key the next number.
    fn add_partition(&mut self) -> Result<u32> {
        let fields = &self.columns.fields;
        check_partition_count(self.folders.len() + 1, self.max_partitions, fields)?;
        let partition = self.folders.len() as u32;
        self.folders.push(folder_of_key(&self.key, fields)?);
        self.by_key.insert(self.key.clone(), partition);
        Ok(partition)
    }
}

/// Rows in the order of their groups, and within each in their own.
#[derive(Default)]
pub struct RowOrder {
    rows: Vec<u32>,
    /// Where in `rows` each group ends.
    ends: Vec<u32>,
}

impl RowOrder {
    /// A counting sort. `groups` has each row's group, which is below `group_count`.
    pub fn sort(&mut self, groups: &[u32], group_count: usize) {
        self.ends.clear();
        self.ends.resize(group_count, 0);
        for &group in groups {
            self.ends[group as usize] += 1;
        }
        // Each group's end begins at its start, and moves on with its rows.
        let mut start = 0;
        for end in &mut self.ends {
            start += std::mem::replace(end, start);
        }
        self.rows.resize(groups.len(), 0);
        for (row, &group) in groups.iter().enumerate() {
            let end = &mut self.ends[group as usize];
            self.rows[*end as usize] = row as u32;
            *end += 1;
        }
    }

    pub fn rows_of(&self, group: usize) -> &[u32] {
        let start = group.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.rows[start as usize..self.ends[group] as usize]
    }
}

fn folder_of_key(mut key: &[u8], fields: &[Field]) -> Result<String> {
    let mut folder = String::new();
    for field in fields {
        let (len, rest) = key
            .split_first_chunk()
            .expect("each value follows its length");
        let (value, rest) = rest.split_at(u32::from_le_bytes(*len) as usize);
        key = rest;
        let name = hive::partition_folder(&field.name, &format_value(value, field.data_type));
        if name.len() > MAX_FOLDER_NAME_BYTES {
            let start: String = name.chars().take(SHOWN_NAME_CHARS).collect();
            let message = format!(
                "the folder {start}… would have a name of more than {MAX_FOLDER_NAME_BYTES} bytes"
            );
            return Err(Error::data(message)
                .in_column(&field.name)
                .with_help("partition by a column with shorter values"));
        }
        folder.push_str(&name);
        folder.push('/');
    }
    Ok(folder)
}

/// Fails if partitioning by `fields` may not make `count` partitions. A table without partition
/// columns has no limit to pass.
pub fn check_partition_count(count: usize, max_partitions: usize, fields: &[Field]) -> Result<()> {
    if count > max_partitions && !fields.is_empty() {
        let names = fields.iter().map(|field| &field.name);
        return Err(too_many_partitions(names, max_partitions));
    }
    Ok(())
}

/// The error for partition `columns` that have more than `max_partitions` combinations of values.
pub fn too_many_partitions<'a>(
    columns: impl IntoIterator<Item = &'a String>,
    max_partitions: usize,
) -> Error {
    let names: Vec<_> = columns.into_iter().map(String::as_str).collect();
    Error::data(format!(
        "partitioning by {} makes more than {}",
        names.join(", "),
        counted(max_partitions as u64, "folder")
    ))
    .with_help("partition by a column with fewer values, or allow more with --max-partitions")
}
