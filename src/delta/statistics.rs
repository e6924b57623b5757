//! A data file's statistics for the log, added up from its footer.
//!
//! Readers skip a file whose bounds rule out a filter, so a bound that is too tight loses rows. A
//! column gets no bounds unless every one of its values is known to lie between them.
//!
//! If one column of a file cannot have bounds, as when it holds a NaN, none gets any. delta-rs takes
//! a bound that is missing beside others for null, and then finds no row that passes a filter on it.

use arrow_schema::{DataType, Schema, TimeUnit};
use chrono::{DateTime, Datelike, NaiveDate};
use parquet::basic::Type as PhysicalType;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};
use parquet::file::statistics::Statistics;
use serde_json::Value;

use super::Definition;
use super::schema::Column;
use crate::error::Result;
use crate::store::FileEntry;
use crate::store::parquet::arrow_schema;

/// Only so many columns get statistics unless the table says otherwise, which keeps the log small.
const DEFAULT_INDEXED_COLUMNS: usize = 32;
/// The years that every reader can parse.
const YEARS: std::ops::RangeInclusive<i32> = 1..=9999;
const MICROS_PER_MILLI: i128 = 1000;

/// What one file's footer says about its flat columns.
pub struct FileStatistics {
    pub rows: u64,
    columns: Vec<ColumnStatistics>,
}

struct ColumnStatistics {
    name: String,
    data_type: DataType,
    null_count: Option<u64>,
    bounds: Option<(Bound, Bound)>,
}

/// A minimum or a maximum. Booleans, dates, timestamps and decimals are integers.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
enum Bound {
    Integer(i128),
    Float(f64),
    Text(String),
}

/// Which way a bound may be rounded.
#[derive(Clone, Copy)]
enum Rounding {
    Down,
    Up,
}

impl FileStatistics {
    /// Adds up the row groups in the `footer` of `file`.
    pub fn of(file: &FileEntry, footer: &ParquetMetaData) -> Result<Self> {
        let schema: Schema = arrow_schema(file, footer)?;
        let leaves = footer.file_metadata().schema_descr();
        let mut columns = Vec::new();
        for leaf in 0..leaves.num_columns() {
            let field = schema.field(leaves.get_column_root_idx(leaf));
            if field.data_type().is_nested() {
                continue;
            }
            let chunks = || footer.row_groups().iter().map(|group| group.column(leaf));
            columns.push(ColumnStatistics {
                name: field.name().clone(),
                data_type: field.data_type().clone(),
                null_count: chunks().map(null_count).sum(),
                bounds: merge_bounds(chunks(), field.data_type()),
            });
        }
        Ok(Self {
            rows: footer.file_metadata().num_rows().max(0) as u64,
            columns,
        })
    }

    /// Whether the footer counts a null in the column `name`, or the file lacks that column.
    pub fn has_null_in(&self, name: &str) -> bool {
        let mut columns = self.columns.iter();
        let column = columns.find(|it| it.name.to_lowercase() == name.to_lowercase());
        column.is_none_or(|column| column.null_count.is_some_and(|count| count > 0))
    }

    /// The `stats` of an `add` action in `table`. It is put together as text, so that a decimal
    /// keeps all its digits.
    pub fn to_json(&self, table: &Definition) -> String {
        let mut minimums = Vec::new();
        let mut maximums = Vec::new();
        let mut null_counts = Vec::new();
        let mut has_all_bounds = true;
        for indexed in indexed_columns(table) {
            let Some(column) = self.columns.iter().find(|it| it.name == indexed.name) else {
                continue;
            };
            let key = Value::from(column.name.as_str());
            if let Some(count) = column.null_count {
                null_counts.push(format!("{key}:{count}"));
            }
            if column.null_count == Some(self.rows) {
                continue;
            }
            let table_type = indexed.data_type.to_arrow().ok();
            let has_table_type = table_type.as_ref() == Some(&column.data_type);
            match column.bounds_as_json().filter(|_| has_table_type) {
                Some((min, max)) => {
                    minimums.push(format!("{key}:{min}"));
                    maximums.push(format!("{key}:{max}"));
                }
                None => has_all_bounds = false,
            }
        }
        let object = |key, members: Vec<String>| format!("\"{key}\":{{{}}}", members.join(","));
        let mut members = vec![format!("\"numRecords\":{}", self.rows)];
        if has_all_bounds {
            members.push(object("minValues", minimums));
            members.push(object("maxValues", maximums));
        }
        members.push(object("nullCount", null_counts));
        format!("{{{}}}", members.join(","))
    }
}

impl ColumnStatistics {
    fn bounds_as_json(&self) -> Option<(String, String)> {
        let (min, max) = self.bounds.as_ref()?;
        let min = bound_to_json(min, &self.data_type, Rounding::Down)?;
        let max = bound_to_json(max, &self.data_type, Rounding::Up)?;
        Some((min, max))
    }
}

/// The columns that `table` wants statistics of.
fn indexed_columns(table: &Definition) -> Vec<&Column> {
    let stored = table.columns.iter();
    // Readers differ on whether a column without bounds counts towards the limit.
    let stored = stored.filter(|it| has_bounds(it) && !table.is_partition_column(&it.name));
    if let Some(list) = table.property("delta.dataSkippingStatsColumns") {
        let names = || list.split(',').map(|name| name.trim().trim_matches('`'));
        return stored
            .filter(|column| names().any(|name| column.has_name(name)))
            .collect();
    }
    let count = match table.property("delta.dataSkippingNumIndexedCols") {
        // -1 means all.
        Some(count) => count.parse().unwrap_or(usize::MAX),
        None => DEFAULT_INDEXED_COLUMNS,
    };
    stored.take(count).collect()
}

/// Whether readers expect bounds for a column of this type.
fn has_bounds(column: &Column) -> bool {
    column.data_type.as_nested().is_none() && !column.data_type.contains_primitive("binary")
}

fn null_count(chunk: &ColumnChunkMetaData) -> Option<u64> {
    chunk.statistics()?.null_count_opt()
}

/// `None` if there are no values, or if a chunk that has some states no bounds.
fn merge_bounds<'a>(
    chunks: impl Iterator<Item = &'a ColumnChunkMetaData>,
    data_type: &DataType,
) -> Option<(Bound, Bound)> {
    let mut merged: Option<(Bound, Bound)> = None;
    for chunk in chunks {
        if null_count(chunk) == Some(chunk.num_values() as u64) {
            continue;
        }
        let (min, max) = chunk_bounds(chunk, data_type)?;
        let (lowest, highest) = merged.get_or_insert_with(|| (min.clone(), max.clone()));
        if min < *lowest {
            *lowest = min;
        }
        if max > *highest {
            *highest = max;
        }
    }
    merged
}

fn chunk_bounds(chunk: &ColumnChunkMetaData, data_type: &DataType) -> Option<(Bound, Bound)> {
    let statistics = chunk.statistics()?;
    let physical_type = chunk.column_type();
    let is_trusted = match statistics {
        // NaN sorts above every number, and a footer's maximum leaves it out.
        Statistics::Float(_) | Statistics::Double(_) => statistics.nan_count_opt() == Some(0),
        // Early writers compared bytes as signed.
        Statistics::ByteArray(_) | Statistics::FixedLenByteArray(_) => {
            !statistics.is_min_max_deprecated()
        }
        _ => true,
    };
    let min = decode_bound(statistics.min_bytes_opt()?, physical_type, data_type)?;
    let max = decode_bound(statistics.max_bytes_opt()?, physical_type, data_type)?;
    is_trusted.then_some((min, max))
}

/// `None` for a type that has no bounds in the log.
fn decode_bound(bytes: &[u8], physical_type: PhysicalType, data_type: &DataType) -> Option<Bound> {
    Some(match (physical_type, data_type) {
        (PhysicalType::BOOLEAN, _) => Bound::Integer((*bytes.first()?).into()),
        (PhysicalType::INT32, _) => Bound::Integer(i32::from_le_bytes(array(bytes)?).into()),
        (PhysicalType::INT64, _) => Bound::Integer(i64::from_le_bytes(array(bytes)?).into()),
        (PhysicalType::FLOAT, _) => Bound::Float(f32::from_le_bytes(array(bytes)?).into()),
        (PhysicalType::DOUBLE, _) => Bound::Float(f64::from_le_bytes(array(bytes)?)),
        (PhysicalType::BYTE_ARRAY, DataType::Utf8) => {
            Bound::Text(str::from_utf8(bytes).ok()?.to_owned())
        }
        (PhysicalType::FIXED_LEN_BYTE_ARRAY, DataType::Decimal128(..)) => {
            let (&first, rest) = bytes.split_first()?;
            let append = |number: i128, &byte: &u8| number << 8 | i128::from(byte);
            Bound::Integer(rest.iter().fold((first as i8).into(), append))
        }
        _ => return None,
    })
}

fn array<const N: usize>(bytes: &[u8]) -> Option<[u8; N]> {
    bytes.try_into().ok()
}

/// `None` if JSON cannot state it.
fn bound_to_json(bound: &Bound, data_type: &DataType, rounding: Rounding) -> Option<String> {
    let number = match bound {
        Bound::Text(text) => return Some(Value::from(text.as_str()).to_string()),
        Bound::Float(float) => return float.is_finite().then(|| Value::from(*float).to_string()),
        &Bound::Integer(number) => number,
    };
    match data_type {
        DataType::Boolean => Some((number != 0).to_string()),
        DataType::Date32 => {
            let date = NaiveDate::from_epoch_days(number as i32)?;
            YEARS.contains(&date.year()).then(|| format!("\"{date}\""))
        }
        DataType::Timestamp(TimeUnit::Microsecond, zone) => {
            // The log has milliseconds.
            let millis = match rounding {
                Rounding::Down => number.div_euclid(MICROS_PER_MILLI),
                Rounding::Up => (number + MICROS_PER_MILLI - 1).div_euclid(MICROS_PER_MILLI),
            };
            let time = DateTime::from_timestamp_millis(millis as i64)?;
            let suffix = if zone.is_some() { "Z" } else { "" };
            let text = format!("\"{}{suffix}\"", time.format("%FT%T%.3f"));
            YEARS.contains(&time.year()).then_some(text)
        }
        &DataType::Decimal128(_, scale @ 1..) => Some(format_decimal(number, scale as usize)),
        DataType::Decimal128(_, 0) => Some(number.to_string()),
        _ => data_type.is_signed_integer().then(|| number.to_string()),
    }
}

fn format_decimal(unscaled: i128, scale: usize) -> String {
    let sign = if unscaled < 0 { "-" } else { "" };
    let digits = format!("{:0width$}", unscaled.unsigned_abs(), width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    format!("{sign}{whole}.{fraction}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bounds(number: i128, data_type: DataType) -> [Option<String>; 2] {
        let to_json = |rounding| bound_to_json(&Bound::Integer(number), &data_type, rounding);
        [Rounding::Down, Rounding::Up].map(to_json)
    }

    #[test]
    fn a_timestamp_is_rounded_outwards_even_before_1970() {
        let [min, max] = bounds(-1500, DataType::Timestamp(TimeUnit::Microsecond, None));
        assert_eq!(min.unwrap(), "\"1969-12-31T23:59:59.998\"");
        assert_eq!(max.unwrap(), "\"1969-12-31T23:59:59.999\"");
    }

    #[test]
    fn a_decimal_keeps_digits_that_a_double_would_lose() {
        let [min, _] = bounds(-12_345_678_901_234_567_890_123, DataType::Decimal128(30, 2));
        assert_eq!(min.unwrap(), "-123456789012345678901.23");
    }

    #[test]
    fn a_bound_that_readers_cannot_parse_is_left_out() {
        assert_eq!(bounds(3_000_000, DataType::Date32), [None, None]);
        let infinity = Bound::Float(f64::INFINITY);
        assert!(bound_to_json(&infinity, &DataType::Float64, Rounding::Up).is_none());
    }
}
