//! Tells from a row group's statistics and its partition that it cannot hold any of some keys.
//!
//! Values are compared as *ranks*, which are in the order of the values. The rank of text is that
//! of its first sixteen bytes. So two values may share a rank, which only keeps a row group in.

use std::ops::RangeInclusive;

use arrow_schema::DataType;
use parquet::file::statistics::Statistics;

use super::key::KeyBatch;
use super::parquet_file::ParquetFile;
use super::rows::{ColumnSource, repeat_value};
use crate::column::{Arena, ColumnBuffer, Field, PhysicalType, arrow};
use crate::error::Result;

/// Of up to so many keys, each one's ranks are kept. Of more, only the least and the greatest are.
const MAX_LISTED_KEYS: u64 = 1 << 16;

type Ranks = RangeInclusive<i128>;

const ALL_RANKS: Ranks = i128::MIN..=i128::MAX;

/// What values some keys have in each of their columns.
pub struct KeyBounds<'a> {
    fields: &'a [Field],
    /// For each column, ranges that cover its ranks and do not overlap, once they are sorted.
    ranges: Vec<Vec<Ranks>>,
    lists_keys: bool,
}

impl<'a> KeyBounds<'a> {
    /// For so many `keys` of these columns.
    pub fn new(fields: &'a [Field], keys: u64) -> Self {
        Self {
            fields,
            ranges: vec![Vec::new(); fields.len()],
            lists_keys: keys <= MAX_LISTED_KEYS,
        }
    }

    pub fn add(&mut self, batch: &KeyBatch<'_>) {
        let columns = self.fields.iter().zip(&batch.columns);
        for ((field, column), ranges) in columns.zip(&mut self.ranges) {
            let ranks = ranks(field, column, &batch.text).into_iter();
            if self.lists_keys {
                ranges.extend(ranks.map(|rank| rank..=rank));
                continue;
            }
            let ends = ranges.drain(..).flat_map(|it| [*it.start(), *it.end()]);
            let all: Vec<_> = ranks.chain(ends).collect();
            let bounds = all.iter().min().zip(all.iter().max());
            ranges.extend(bounds.map(|(&min, &max)| min..=max));
        }
    }

    /// Call this after the last key is added.
    pub fn sort(&mut self) {
        for ranges in &mut self.ranges {
            ranges.sort_unstable_by_key(|range| *range.start());
        }
    }

    /// False if no row of the row group can have one of the keys.
    pub fn may_match(&self, file: &ParquetFile, row_group: usize) -> Result<bool> {
        for (field, ranges) in self.fields.iter().zip(&self.ranges) {
            let stored = match ColumnSource::of(field, file) {
                ColumnSource::Null => return Ok(false),
                ColumnSource::Partition(text) => partition_ranks(field, &text)
                    .map_err(|error| file.place(error.in_column(&field.name)))?,
                ColumnSource::Stored(root) => {
                    stored_ranks(field, file, row_group, root).unwrap_or(ALL_RANKS)
                }
            };
            let first = ranges.partition_point(|range| range.end() < stored.start());
            if ranges.get(first).is_none_or(|it| it.start() > stored.end()) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The rank of each value. All floats have the same, since their statistics leave out NaNs.
fn ranks(field: &Field, column: &ColumnBuffer, text: &Arena) -> Vec<i128> {
    match PhysicalType::of(field.data_type) {
        PhysicalType::ByteArray => {
            let spans = column.spans.iter();
            spans.map(|&span| text_rank(text.get(span))).collect()
        }
        PhysicalType::WideDecimal => column.wide.clone(),
        PhysicalType::Float32 | PhysicalType::Float64 => vec![0; column.words.len()],
        _ => column.words.iter().map(|&word| word.into()).collect(),
    }
}

fn text_rank(text: &[u8]) -> i128 {
    let mut prefix = [0; 16];
    let len = text.len().min(prefix.len());
    prefix[..len].copy_from_slice(&text[..len]);
    i128::from_be_bytes(prefix) ^ i128::MIN
}

fn partition_ranks(field: &Field, text: &str) -> Result<Ranks> {
    let value = repeat_value(text, field.data_type, 1)?;
    let mut column = ColumnBuffer::default();
    let mut arena = Arena::default();
    arrow::from_array(&value, field.data_type, &mut column, &mut arena)?;
    let ranks = ranks(field, &column, &arena);
    Ok(ranks.first().map_or(ALL_RANKS, |&rank| rank..=rank))
}

/// `None` if the column at `root` has no statistics, or none that can be compared with the keys.
fn stored_ranks(field: &Field, file: &ParquetFile, row_group: usize, root: usize) -> Option<Ranks> {
    let stored_type = file.metadata.schema().field(root).data_type();
    let key_type = arrow::arrow_type(field.data_type);
    let are_integers = stored_type.is_signed_integer() && key_type.is_signed_integer();
    if !are_integers && *stored_type != key_type {
        return None;
    }
    match file.statistics(row_group, file.leaves(root).start)? {
        Statistics::Int32(bounds) => {
            Some((*bounds.min_opt()?).into()..=(*bounds.max_opt()?).into())
        }
        Statistics::Int64(bounds) => {
            Some((*bounds.min_opt()?).into()..=(*bounds.max_opt()?).into())
        }
        Statistics::ByteArray(bounds) if matches!(key_type, DataType::Utf8 | DataType::Binary) => {
            Some(text_rank(bounds.min_bytes_opt()?)..=text_rank(bounds.max_bytes_opt()?))
        }
        _ => None,
    }
}
