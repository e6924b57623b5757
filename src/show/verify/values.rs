//! Decodes a column chunk's values, and checks its statistics and its column index against them.

use std::cmp::Ordering;
use std::fmt::Display;
use std::sync::Arc;

use parquet::basic::{BoundaryOrder, Type as ParquetType};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{AsBytes, DataType};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::order::{Comparison, comparison_of};
use super::{StatedChunk, check_count, fault};
use crate::error::Result;
use crate::runtime::check_cancelled;
use crate::store::parquet::page_bounds;

const BATCH_ROWS: usize = 8192;

/// What a file says about the values of a column chunk or of a page.
struct Stated<'a> {
    bounds: Option<(&'a [u8], &'a [u8])>,
    nulls: Option<u64>,
    nans: Option<u64>,
}

/// What some rows turned out to hold.
#[derive(Default)]
struct Found {
    rows: usize,
    values: u64,
    nulls: u64,
    nans: u64,
    /// Of the values that are not NaN. `None` also if the column has no order.
    bounds: Option<(Vec<u8>, Vec<u8>)>,
}

/// Returns whether the chunk has bounds that leave out a NaN.
pub(super) fn check(chunk: &StatedChunk<'_>) -> Result<bool> {
    let file = Arc::new(chunk.file.clone());
    let pages = SerializedPageReader::new(file, chunk.metadata, chunk.rows, None).map_err(fault)?;
    match get_column_reader(chunk.metadata.column_descr_ptr(), Box::new(pages)) {
        ColumnReader::BoolColumnReader(reader) => check_with(chunk, reader),
        ColumnReader::Int32ColumnReader(reader) => check_with(chunk, reader),
        ColumnReader::Int64ColumnReader(reader) => check_with(chunk, reader),
        ColumnReader::Int96ColumnReader(reader) => check_with(chunk, reader),
        ColumnReader::FloatColumnReader(reader) => check_with(chunk, reader),
        ColumnReader::DoubleColumnReader(reader) => check_with(chunk, reader),
        ColumnReader::ByteArrayColumnReader(reader) => check_with(chunk, reader),
        ColumnReader::FixedLenByteArrayColumnReader(reader) => check_with(chunk, reader),
    }
}

fn check_with<T: DataType>(
    chunk: &StatedChunk<'_>,
    mut reader: ColumnReaderImpl<T>,
) -> Result<bool> {
    let order = comparison_of(chunk.metadata.column_descr());
    let mut total = Found::default();
    if let Some((column_index, offset_index)) = chunk.column_index.zip(chunk.offset_index) {
        let locations = offset_index.page_locations();
        let stated_pages = column_index.num_pages() as usize;
        check_count("pages in the column index", stated_pages, locations.len())?;
        for page in 0..locations.len() {
            let next = locations.get(page + 1);
            let end = next.map_or(chunk.rows, |next| next.first_row_index as usize);
            let found = read_rows(&mut reader, end.saturating_sub(total.rows), order)?;
            check_page(column_index, page, &found, order)?;
            total.merge(&found, order);
        }
        check_boundary_order(column_index, order)?;
    }
    total.merge(&read_rows(&mut reader, usize::MAX, order)?, order);
    check_count("rows", chunk.rows, total.rows)?;

    let Some(statistics) = chunk.metadata.statistics() else {
        return Ok(false);
    };
    // The deprecated fields compare bytes as signed, so readers do not trust them.
    let is_bytes = matches!(
        chunk.metadata.column_type(),
        ParquetType::BYTE_ARRAY | ParquetType::FIXED_LEN_BYTE_ARRAY
    );
    let bounds = statistics.min_bytes_opt().zip(statistics.max_bytes_opt());
    let stated = Stated {
        bounds: bounds.filter(|_| !(is_bytes && statistics.is_min_max_deprecated())),
        nulls: statistics.null_count_opt(),
        nans: statistics.nan_count_opt(),
    };
    stated.check(&total, order, "the column's statistics")?;
    let has_number_as_max = stated.bounds.is_some_and(|(_, max)| !is_nan(max, order));
    Ok(total.nans > 0 && has_number_as_max)
}

/// Decodes `rows` rows, or as many as are left.
fn read_rows<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    order: Option<Comparison>,
) -> Result<Found> {
    let mut found = Found::default();
    let mut definitions = Vec::new();
    let mut repetitions = Vec::new();
    let mut values = Vec::new();
    while found.rows < rows {
        check_cancelled()?;
        definitions.clear();
        repetitions.clear();
        values.clear();
        let wanted = BATCH_ROWS.min(rows - found.rows);
        let read = reader.read_records(
            wanted,
            Some(&mut definitions),
            Some(&mut repetitions),
            &mut values,
        );
        let (row_count, value_count, level_count) =
            read.map_err(|cause| fault(format_args!("cannot decode its values: {cause}")))?;
        if row_count == 0 && level_count == 0 {
            break;
        }
        found.rows += row_count;
        found.values += value_count as u64;
        found.nulls += level_count.saturating_sub(value_count) as u64;
        for value in &values {
            found.add(value.as_bytes(), order);
        }
    }
    Ok(found)
}

fn check_page(
    index: &ColumnIndexMetaData,
    page: usize,
    found: &Found,
    order: Option<Comparison>,
) -> Result<()> {
    let subject = format!("the column index of data page {}", page + 1);
    if index.is_null_page(page) {
        check_count(format_args!("values in {subject}"), 0, found.values)?;
    }
    let count = |counts: Option<&Vec<i64>>| Some(*counts?.get(page)? as u64);
    let stated = Stated {
        bounds: page_bounds(index, page),
        nulls: count(index.null_counts()),
        nans: count(index.nan_counts()),
    };
    stated.check(found, order, subject)
}

/// Readers search the pages by halving, if the index says that their bounds are sorted.
fn check_boundary_order(index: &ColumnIndexMetaData, order: Option<Comparison>) -> Result<()> {
    let (compare, wrong) = match (order, index.get_boundary_order()) {
        (Some(compare), Some(BoundaryOrder::ASCENDING)) => (compare, Some(Ordering::Greater)),
        (Some(compare), Some(BoundaryOrder::DESCENDING)) => (compare, Some(Ordering::Less)),
        _ => return Ok(()),
    };
    let bounds = (0..index.num_pages() as usize).filter_map(|page| page_bounds(index, page));
    for ((min, max), (next_min, next_max)) in bounds.clone().zip(bounds.skip(1)) {
        if compare(min, next_min) == wrong || compare(max, next_max) == wrong {
            return Err(fault(
                "the column index calls its pages sorted, but they are not",
            ));
        }
    }
    Ok(())
}

fn is_nan(value: &[u8], order: Option<Comparison>) -> bool {
    order.is_some_and(|compare| compare(value, value).is_none())
}

impl Stated<'_> {
    /// Bounds may be wider than the values, as truncated ones are. `subject` is where they stand.
    fn check(&self, found: &Found, order: Option<Comparison>, subject: impl Display) -> Result<()> {
        if let Some(nulls) = self.nulls {
            check_count(format_args!("nulls in {subject}"), nulls, found.nulls)?;
        }
        if let Some(nans) = self.nans.filter(|_| order.is_some()) {
            check_count(format_args!("NaNs in {subject}"), nans, found.nans)?;
        }
        let (Some(compare), Some((min, max)), Some((least, greatest))) =
            (order, self.bounds, &found.bounds)
        else {
            return Ok(());
        };
        if compare(least, min) == Some(Ordering::Less) {
            return Err(fault(format_args!(
                "a value lies below the minimum in {subject}"
            )));
        }
        if compare(greatest, max) == Some(Ordering::Greater) {
            return Err(fault(format_args!(
                "a value lies above the maximum in {subject}"
            )));
        }
        Ok(())
    }
}

impl Found {
    /// Widens the bounds to hold `value`, or counts it as a NaN.
    fn add(&mut self, value: &[u8], order: Option<Comparison>) {
        let Some(compare) = order else {
            return;
        };
        if is_nan(value, order) {
            self.nans += 1;
            return;
        }
        let (min, max) = self
            .bounds
            .get_or_insert_with(|| (value.into(), value.into()));
        if compare(value, min) == Some(Ordering::Less) {
            value.clone_into(min);
        } else if compare(value, max) == Some(Ordering::Greater) {
            value.clone_into(max);
        }
    }

    fn merge(&mut self, other: &Self, order: Option<Comparison>) {
        self.rows += other.rows;
        self.values += other.values;
        self.nulls += other.nulls;
        self.nans += other.nans;
        if let Some((min, max)) = &other.bounds {
            self.add(min, order);
            self.add(max, order);
        }
    }
}
