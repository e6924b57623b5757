//! What a query may take from the statistics in Parquet footers.

use std::collections::HashMap;

use arrow_schema::Schema;
use datafusion::common::stats::Precision;
use datafusion::common::{ScalarValue, Statistics};
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::file::statistics::Statistics as ChunkStatistics;

use crate::error::{Error, Result};

/// Removes the bounds of each chunk of floats that may hold a NaN. Most writers leave NaN out of the
/// bounds, but in SQL it is the greatest value, so a scan would skip rows that match.
pub fn without_unsafe_bounds(footer: ParquetMetaData) -> Result<ParquetMetaData> {
    let mut footer = footer.into_builder();
    let mut row_groups = footer.take_row_groups();
    for chunk in row_groups
        .iter_mut()
        .flat_map(RowGroupMetaData::columns_mut)
    {
        if let Some(floats @ (ChunkStatistics::Float(_) | ChunkStatistics::Double(_))) =
            chunk.statistics()
            && floats.nan_count_opt() != Some(0)
        {
            let cleared = chunk.clone().into_builder().clear_statistics().build();
            *chunk = cleared.map_err(|cause| Error::data(cause.to_string()))?;
        }
    }
    Ok(footer.set_row_groups(row_groups).build())
}

/// The statistics of the table that has the columns of `schema` and the files of `footers`, from
/// which the optimiser guesses how many rows a filter or a join gives. Ranges are given as the
/// 64-bit integers that the files store, whatever the column's type.
pub fn table_statistics<'a>(
    schema: &Schema,
    footers: impl Iterator<Item = &'a ParquetMetaData>,
) -> Statistics {
    let mut rows = 0usize;
    let mut ranges: HashMap<&str, (i64, i64)> = HashMap::new();
    for row_group in footers.flat_map(ParquetMetaData::row_groups) {
        rows = rows.saturating_add(row_group.num_rows().max(0) as usize);
        for chunk in row_group.columns() {
            if let [name] = chunk.column_path().parts()
                && let Some((least, greatest)) = chunk.statistics().and_then(integer_range)
            {
                let range = ranges.entry(name).or_insert((least, greatest));
                *range = (range.0.min(least), range.1.max(greatest));
            }
        }
    }

    let mut statistics = Statistics::new_unknown(schema);
    statistics.num_rows = Precision::Inexact(rows);
    for (field, column) in schema
        .fields()
        .iter()
        .zip(&mut statistics.column_statistics)
    {
        if let Some(&(least, greatest)) = ranges.get(field.name().as_str()) {
            column.min_value = Precision::Inexact(ScalarValue::from(least));
            column.max_value = Precision::Inexact(ScalarValue::from(greatest));
        }
    }
    statistics
}

fn integer_range(statistics: &ChunkStatistics) -> Option<(i64, i64)> {
    match statistics {
        ChunkStatistics::Int32(values) => {
            Some(((*values.min_opt()?).into(), (*values.max_opt()?).into()))
        }
        ChunkStatistics::Int64(values) => Some((*values.min_opt()?, *values.max_opt()?)),
        _ => None,
    }
}
