//! Serializes the structs of `parquet.thrift` that describe a column, a column chunk and its pages.
//!
//! Each function writes the fields of the struct that it names, with the ids that they have there.

use parquet::basic::{BoundaryOrder, ConvertedType, LogicalType, TimeUnit};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::page_index::offset_index::OffsetIndexMetaData;
use parquet::file::statistics::Statistics;
use parquet::schema::types::Type as SchemaNode;

use super::thrift::{ThriftType, ThriftWriter};
use crate::store::parquet::page_bounds;

/// `SchemaElement`, for a leaf, a group or the root.
pub fn write_schema_element(out: &mut ThriftWriter, node: &SchemaNode) {
    let info = node.get_basic_info();
    if let &SchemaNode::PrimitiveType {
        physical_type,
        type_length,
        ..
    } = node
    {
        out.i32_field(1, physical_type as i32);
        if type_length >= 0 {
            out.i32_field(2, type_length);
        }
    }
    if info.has_repetition() {
        out.i32_field(3, info.repetition() as i32);
    }
    out.binary_field(4, info.name());
    if node.is_group() {
        out.i32_field(5, node.get_fields().len() as i32);
    }
    if info.converted_type() != ConvertedType::NONE {
        out.i32_field(6, info.converted_type() as i32);
    }
    if info.converted_type() == ConvertedType::DECIMAL {
        out.i32_field(7, node.get_scale());
        out.i32_field(8, node.get_precision());
    }
    if let Some(logical_type) = info.logical_type_ref() {
        out.struct_field(10, |out| write_logical_type(out, logical_type));
    }
}

/// `LogicalType`.
fn write_logical_type(out: &mut ThriftWriter, logical_type: &LogicalType) {
    match logical_type {
        LogicalType::String => out.struct_field(1, |_| {}),
        LogicalType::Map => out.struct_field(2, |_| {}),
        LogicalType::List => out.struct_field(3, |_| {}),
        LogicalType::Decimal(decimal) => out.struct_field(5, |out| {
            out.i32_field(1, decimal.scale);
            out.i32_field(2, decimal.precision);
        }),
        LogicalType::Date => out.struct_field(6, |_| {}),
        LogicalType::Time(time) => out.struct_field(7, |out| {
            write_time_type(out, time.is_adjusted_to_u_t_c, &time.unit);
        }),
        LogicalType::Timestamp(time) => out.struct_field(8, |out| {
            write_time_type(out, time.is_adjusted_to_u_t_c, &time.unit);
        }),
        LogicalType::Integer(integer) => out.struct_field(10, |out| {
            out.i8_field(1, integer.bit_width);
            out.bool_field(2, integer.is_signed);
        }),
        LogicalType::Unknown => out.struct_field(11, |_| {}),
        other => unreachable!("`schema` gives no column the type {other:?}"),
    }
}

/// `TimeType` or `TimestampType`.
fn write_time_type(out: &mut ThriftWriter, is_utc: bool, unit: &TimeUnit) {
    let unit_id = match unit {
        TimeUnit::MILLIS => 1,
        TimeUnit::MICROS => 2,
        TimeUnit::NANOS => 3,
    };
    out.bool_field(1, is_utc);
    out.struct_field(2, |out| out.struct_field(unit_id, |_| {}));
}

/// `ColumnMetaData`. `shift` is added to its offsets.
pub fn write_column_metadata(out: &mut ThriftWriter, chunk: &ColumnChunkMetaData, shift: i64) {
    out.i32_field(1, chunk.column_type() as i32);
    out.list_field(2, ThriftType::I32, chunk.encodings().count());
    for encoding in chunk.encodings() {
        out.integer_value(encoding as i64);
    }
    let path = chunk.column_path().parts();
    out.list_field(3, ThriftType::Binary, path.len());
    for name in path {
        out.binary_value(name.as_bytes());
    }
    out.i32_field(4, chunk.compression_codec() as i32);
    out.i64_field(5, chunk.num_values());
    out.i64_field(6, chunk.uncompressed_size());
    out.i64_field(7, chunk.compressed_size());
    out.i64_field(9, chunk.data_page_offset() + shift);
    if let Some(offset) = chunk.dictionary_page_offset() {
        out.i64_field(11, offset + shift);
    }
    if let Some(statistics) = chunk.statistics() {
        out.struct_field(12, |out| write_statistics(out, statistics));
    }
}

/// `Statistics`.
fn write_statistics(out: &mut ThriftWriter, statistics: &Statistics) {
    if let Some(count) = statistics.null_count_opt() {
        out.i64_field(3, count as i64);
    }
    if let Some((min, max)) = statistics.min_bytes_opt().zip(statistics.max_bytes_opt()) {
        out.binary_field(5, max);
        out.binary_field(6, min);
        out.bool_field(7, statistics.max_is_exact());
        out.bool_field(8, statistics.min_is_exact());
    }
    if let Some(count) = statistics.nan_count_opt() {
        out.i64_field(9, count as i64);
    }
}

/// `ColumnIndex`.
pub fn write_column_index(out: &mut ThriftWriter, index: &ColumnIndexMetaData) {
    let pages = 0..index.num_pages() as usize;
    let bounds = |page| page_bounds(index, page).unwrap_or_default();
    out.list_field(1, ThriftType::True, pages.len());
    for page in pages.clone() {
        out.bool_value(index.is_null_page(page));
    }
    out.list_field(2, ThriftType::Binary, pages.len());
    for (min, _) in pages.clone().map(bounds) {
        out.binary_value(min);
    }
    out.list_field(3, ThriftType::Binary, pages.len());
    for (_, max) in pages.map(bounds) {
        out.binary_value(max);
    }
    let order = index.get_boundary_order();
    out.i32_field(4, order.unwrap_or(BoundaryOrder::UNORDERED) as i32);
    for (id, counts) in [(5, index.null_counts()), (8, index.nan_counts())] {
        let Some(counts) = counts else {
            continue;
        };
        out.list_field(id, ThriftType::I64, counts.len());
        for &count in counts {
            out.integer_value(count);
        }
    }
}

/// `OffsetIndex`. `shift` is added to its offsets.
pub fn write_offset_index(out: &mut ThriftWriter, index: &OffsetIndexMetaData, shift: i64) {
    out.list_field(1, ThriftType::Struct, index.page_locations().len());
    for page in index.page_locations() {
        out.struct_value(|out| {
            out.i64_field(1, page.offset + shift);
            out.i32_field(2, page.compressed_page_size);
            out.i64_field(3, page.first_row_index);
        });
    }
}
