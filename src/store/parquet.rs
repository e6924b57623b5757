//! Recognises a Parquet file and reads its footer, wherever the file is.
//!
//! A file ends with its footer and then a *trailer* of eight bytes: the footer's length, and
//! `PAR1`.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use arrow_schema::{DataType, FieldRef, Schema, TimeUnit};
use parquet::arrow::{ARROW_SCHEMA_META_KEY, parquet_to_arrow_schema};
use parquet::basic::{ConvertedType, LogicalType, Repetition, Type as ParquetType};
use parquet::data_type::AsBytes;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::page_index::column_index::{ColumnIndexMetaData, PrimitiveColumnIndex};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor, Type as SchemaNode, TypePtr};

use super::{FileEntry, Location};
use crate::column::{Field, FileColumns, PhysicalType, Storage, StoredField, arrow};
use crate::error::{Error, Result};
use crate::runtime::KB;

/// What a file starts and ends with.
pub const MAGIC: &[u8] = b"PAR1";
const ENCRYPTED_MAGIC: &[u8] = b"PARE";
const TRAILER_BYTES: u64 = 8;
/// The magic at a file's start, and the trailer.
const MIN_FILE_BYTES: u64 = MAGIC.len() as u64 + TRAILER_BYTES;

/// How much of a file's end is read first. Most footers fit in this, and then cost one request.
const FOOTER_PREFETCH_BYTES: u64 = 64 * KB as u64;

/// Reads and decodes a file's footer, without its page indexes.
pub fn read_metadata(entry: &FileEntry) -> Result<ParquetMetaData> {
    let location = &entry.location;
    let Some(size) = entry.size else {
        let error = Error::data("Parquet is read from its end, and this has no known size");
        return Err(error
            .in_source(location)
            .with_help("save it to a file first"));
    };
    let tail = location.read_range(size.saturating_sub(FOOTER_PREFETCH_BYTES)..size)?;
    if tail.ends_with(ENCRYPTED_MAGIC) {
        return Err(Error::data("encrypted Parquet cannot be read").in_source(location));
    }
    let Some((before_trailer, footer_length)) = split_trailer(&tail) else {
        return Err(not_parquet_error(location));
    };
    if footer_length as u64 + MIN_FILE_BYTES > size {
        return Err(corrupt_file_error(
            entry,
            "its footer is longer than the file",
        ));
    }
    let footer = match before_trailer.len().checked_sub(footer_length) {
        Some(start) => tail.slice(start..before_trailer.len()),
        None => {
            let end = size - TRAILER_BYTES;
            location.read_range(end - footer_length as u64..end)?
        }
    };
    ParquetMetaDataReader::decode_metadata(&footer)
        .map_err(|cause| corrupt_file_error(entry, cause))
}

/// Splits a file's last bytes into those before the trailer, and the footer's length. Returns
/// `None` if they do not end as Parquet does.
pub fn split_trailer(tail: &[u8]) -> Option<(&[u8], usize)> {
    let (before_trailer, length) = tail.strip_suffix(MAGIC)?.split_last_chunk()?;
    Some((before_trailer, u32::from_le_bytes(*length) as usize))
}

/// A file's schema as Arrow has it, whatever its writer embedded. An INT96 is what it is in Spark:
/// an instant in microseconds.
pub fn arrow_schema(entry: &FileEntry, footer: &ParquetMetaData) -> Result<Schema> {
    let descriptor = footer.file_metadata().schema_descr();
    let schema = parquet_to_arrow_schema(descriptor, None);
    let schema = schema.map_err(|cause| corrupt_file_error(entry, cause))?;
    let instant = DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()));
    Ok(with_int96_as(&instant, &schema, footer))
}

/// The `schema` of a file, in which each leaf that is stored as INT96 has the type `timestamp`.
pub fn with_int96_as(timestamp: &DataType, schema: &Schema, footer: &ParquetMetaData) -> Schema {
    let mut leaves = footer.file_metadata().schema_descr().columns().iter();
    let mut retype = |data_type: &DataType| match leaves.next() {
        Some(leaf) if leaf.physical_type() == ParquetType::INT96 => timestamp.clone(),
        _ => data_type.clone(),
    };
    let fields = schema.fields().iter();
    let fields: Vec<_> = fields.map(|it| retype_leaves(it, &mut retype)).collect();
    Schema::new(fields)
}

/// `retype` gives the new type of each leaf, in their order.
fn retype_leaves(field: &FieldRef, retype: &mut impl FnMut(&DataType) -> DataType) -> FieldRef {
    let data_type = match field.data_type() {
        DataType::List(element) => DataType::List(retype_leaves(element, retype)),
        DataType::Map(entries, sorted) => DataType::Map(retype_leaves(entries, retype), *sorted),
        DataType::Struct(members) => {
            DataType::Struct(members.iter().map(|it| retype_leaves(it, retype)).collect())
        }
        leaf => retype(leaf),
    };
    Arc::new(field.as_ref().clone().with_data_type(data_type))
}

/// A file's columns, with their labels and the types that fastetl has for them.
pub fn fields(entry: &FileEntry, footer: &ParquetMetaData) -> Result<Vec<Field>> {
    let mut fields = arrow::fields(&arrow_schema(entry, footer)?)?;
    let mut labels = arrow::decode_labels(footer.file_metadata());
    for field in &mut fields {
        field.label = labels.remove(&field.name);
    }
    Ok(fields)
}

/// A file's columns, with their labels, the types that fastetl has for them, and how it stores
/// them. Fails if fastetl cannot store one in the same way.
pub fn file_columns(entry: &FileEntry, footer: &ParquetMetaData) -> Result<FileColumns> {
    let schema = arrow_schema(entry, footer)?;
    let metadata = footer.file_metadata();
    let mut labels = arrow::decode_labels(metadata);
    let mut fields = Vec::new();
    let descriptor = metadata.schema_descr();
    let mut leaves = descriptor.columns().iter();
    let nodes = descriptor.root_schema().get_fields();
    for (arrow_field, node) in schema.fields().iter().zip(nodes) {
        let stored = stored_field(arrow_field, node, &mut leaves);
        let mut stored = stored.ok_or_else(|| unmatched_storage_error(entry, arrow_field, node))?;
        stored.field.label = labels.remove(arrow_field.name());
        fields.push(stored);
    }
    let mut pairs = metadata.key_value_metadata().into_iter().flatten();
    let embedded = pairs.find(|pair| pair.key == ARROW_SCHEMA_META_KEY);
    Ok(FileColumns {
        fields,
        arrow_schema: embedded.and_then(|pair| pair.value.clone()),
    })
}

/// `None` if the encoder cannot store a field as `node` does. Takes the field's own of `leaves`.
fn stored_field<'a>(
    arrow_field: &arrow_schema::Field,
    node: &SchemaNode,
    leaves: &mut impl Iterator<Item = &'a ColumnDescPtr>,
) -> Option<StoredField> {
    let data_type = arrow::type_holding(arrow_field.data_type())?;
    let mut storage = Storage::Native;
    let mut children = Vec::new();
    if data_type.is_nested() {
        let (fields, nodes) = standard_children(arrow_field.data_type(), node)?;
        for (field, node) in fields.iter().zip(nodes) {
            children.push(stored_field(field, node, leaves)?);
        }
    } else {
        storage = leaf_storage(arrow_field, leaves.next()?, PhysicalType::of(data_type))?;
    }
    Some(StoredField {
        field: Field {
            name: arrow_field.name().clone(),
            data_type,
            label: None,
        },
        storage,
        is_required: !arrow_field.is_nullable(),
        children,
    })
}

/// The children of a nested field, as Arrow and as Parquet describe them. `None` for a list in one
/// of the forms that came before the standard's three levels, and for a group such as a variant.
fn standard_children<'a>(
    data_type: &'a DataType,
    node: &'a SchemaNode,
) -> Option<(&'a [FieldRef], &'a [TypePtr])> {
    let info = node.get_basic_info();
    if node.is_primitive() || info.repetition() == Repetition::REPEATED {
        return None;
    }
    let (fields, parent) = match (data_type, node.get_fields()) {
        (DataType::Struct(members), _) if info.logical_type_ref().is_none() => (&members[..], node),
        (DataType::List(element), [repeated]) if repeated.name() == "list" => {
            (std::slice::from_ref(element), repeated.as_ref())
        }
        (DataType::Map(entries, _), [repeated]) => match entries.data_type() {
            DataType::Struct(pair) => (&pair[..], repeated.as_ref()),
            _ => return None,
        },
        _ => return None,
    };
    let nodes = parent.is_group().then(|| parent.get_fields())?;
    (nodes.len() == fields.len()).then_some((fields, nodes))
}

/// `None` if the encoder has no such storage. `native` is how a table of our own would store it.
fn leaf_storage(
    arrow_field: &arrow_schema::Field,
    column: &ColumnDescriptor,
    native: PhysicalType,
) -> Option<Storage> {
    let is_utc_time = match column.logical_type_ref() {
        Some(LogicalType::Time(time)) => time.is_adjusted_to_u_t_c,
        Some(
            LogicalType::String
            | LogicalType::Decimal(_)
            | LogicalType::Date
            | LogicalType::Timestamp(_)
            | LogicalType::Integer(_),
        ) => false,
        Some(LogicalType::Unknown) => {
            let is_flat = column.path().parts().len() == 1;
            let is_usual = is_flat && column.physical_type() == ParquetType::INT32;
            return is_usual.then_some(Storage::Null);
        }
        Some(_) => return None,
        // The older annotations of a time mean UTC.
        None => true,
    };
    Some(match (column.converted_type(), column.physical_type()) {
        (_, ParquetType::INT96) => Storage::Int96,
        (ConvertedType::JSON | ConvertedType::BSON | ConvertedType::ENUM, _) => return None,
        (ConvertedType::DECIMAL, _) => decimal_storage(column, native)?,
        (_, ParquetType::FIXED_LEN_BYTE_ARRAY) => return None,
        _ => match arrow_field.data_type() {
            DataType::UInt8 => Storage::Unsigned(8),
            DataType::UInt16 => Storage::Unsigned(16),
            DataType::UInt32 => Storage::Unsigned(32),
            DataType::UInt64 => Storage::Unsigned(64),
            DataType::Time32(_) if is_utc_time => Storage::UtcTimeMillis,
            DataType::Time64(_) if is_utc_time => Storage::UtcTime,
            DataType::Time32(_) | DataType::Timestamp(TimeUnit::Millisecond, _) => Storage::Millis,
            _ => Storage::Native,
        },
    })
}

/// `native` is how a table of our own would store the decimal `column`.
fn decimal_storage(column: &ColumnDescriptor, native: PhysicalType) -> Option<Storage> {
    Some(
        match (column.physical_type(), column.type_length(), native) {
            (ParquetType::INT32, _, PhysicalType::Int32)
            | (ParquetType::INT64, _, PhysicalType::Int64)
            | (ParquetType::FIXED_LEN_BYTE_ARRAY, 16, PhysicalType::WideDecimal) => Storage::Native,
            (ParquetType::INT64, ..) => Storage::DecimalInt64,
            (ParquetType::FIXED_LEN_BYTE_ARRAY, len @ 1..=16, _) => {
                Storage::DecimalBytes(len as u8)
            }
            _ => return None,
        },
    )
}

fn unmatched_storage_error(
    entry: &FileEntry,
    field: &arrow_schema::Field,
    node: &SchemaNode,
) -> Error {
    let info = node.get_basic_info();
    let stored_as = match info.logical_type_ref() {
        _ if node.is_group() || field.data_type().is_nested() => {
            format!("a kind of {}", field.data_type())
        }
        Some(logical_type) => format!("{} ({logical_type:?})", node.get_physical_type()),
        None => format!("{} ({})", node.get_physical_type(), info.converted_type()),
    };
    Error::data(format!(
        "it is stored as {stored_as}, which fastetl cannot write"
    ))
    .in_column(field.name())
    .in_source(&entry.location)
    .with_help("write the new rows somewhere else, and add them with the table's own writer")
}

/// The minimum and the maximum that a column index states for `page`, in the PLAIN encoding. `None`
/// for a page of nulls.
pub fn page_bounds(index: &ColumnIndexMetaData, page: usize) -> Option<(&[u8], &[u8])> {
    fn of<T: AsBytes>(index: &PrimitiveColumnIndex<T>, page: usize) -> Option<(&[u8], &[u8])> {
        let (min, max) = index.min_value(page).zip(index.max_value(page))?;
        Some((min.as_bytes(), max.as_bytes()))
    }
    match index {
        ColumnIndexMetaData::BOOLEAN(index) => of(index, page),
        ColumnIndexMetaData::INT32(index) => of(index, page),
        ColumnIndexMetaData::INT64(index) => of(index, page),
        ColumnIndexMetaData::INT96(index) => of(index, page),
        ColumnIndexMetaData::FLOAT(index) => of(index, page),
        ColumnIndexMetaData::DOUBLE(index) => of(index, page),
        ColumnIndexMetaData::BYTE_ARRAY(index)
        | ColumnIndexMetaData::FIXED_LEN_BYTE_ARRAY(index) => {
            index.min_value(page).zip(index.max_value(page))
        }
    }
}

/// Whether a file's name says that it is Parquet. Hive's names do not; see [`has_magic`].
pub fn has_extension(path: &Path) -> bool {
    const EXTENSIONS: [&str; 3] = ["parquet", "parq", "pq"];
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}

/// Whether a file ends as Parquet does.
pub fn has_magic(entry: &FileEntry) -> Result<bool> {
    let Some(size @ MIN_FILE_BYTES..) = entry.size else {
        return Ok(false);
    };
    let last_bytes = entry.location.read_range(size - MAGIC.len() as u64..size)?;
    Ok(last_bytes == MAGIC)
}

/// The error for a file that does not end as Parquet does.
pub fn not_parquet_error(location: &Location) -> Error {
    let error = Error::data("not a Parquet file, or one that was cut short").in_source(location);
    if has_extension(location.path()) {
        error
    } else {
        error.with_help("if it is text, look at it with fastetl sniff, or convert it first")
    }
}

/// The error for a Parquet file that cannot be decoded.
pub fn corrupt_file_error(entry: &FileEntry, cause: impl fmt::Display) -> Error {
    Error::data(format!("cannot read this Parquet file: {cause}")).in_source(&entry.location)
}
