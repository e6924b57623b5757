//! A table's Parquet schema.

use std::sync::Arc;

use parquet::basic::{ConvertedType, LogicalType, Repetition, TimeUnit, Type as ParquetType};
use parquet::schema::types::{SchemaDescriptor, Type as SchemaNode, TypePtr};

use super::{parquet_error, storage};
use crate::column::{Field, FileColumns, PhysicalType, Storage, StoredField};
use crate::error::Result;
use crate::layout::{NestedType, Type};

/// The columns of a Parquet file that we write. It is cheap to clone.
#[derive(Clone)]
pub struct FileSchema {
    pub(super) descriptor: Arc<SchemaDescriptor>,
    pub(super) columns: Arc<FileColumns>,
}

impl FileSchema {
    /// The columns, as a footer describes them.
    pub fn descriptor(&self) -> Arc<SchemaDescriptor> {
        Arc::clone(&self.descriptor)
    }

    /// A schema with these columns, in this order, as a table of our own stores them.
    pub fn new(fields: &[Field]) -> Result<Self> {
        Self::stored_as(FileColumns::native(fields))
    }

    /// A schema that stores its columns as some other file does.
    pub fn stored_as(columns: FileColumns) -> Result<Self> {
        let fields = nodes(&columns.fields).map_err(parquet_error)?;
        let root = SchemaNode::group_type_builder("schema")
            .with_fields(fields)
            .build()
            .map_err(parquet_error)?;
        Ok(Self {
            descriptor: Arc::new(SchemaDescriptor::new(Arc::new(root))),
            columns: Arc::new(columns),
        })
    }
}

fn nodes(fields: &[StoredField]) -> parquet::errors::Result<Vec<TypePtr>> {
    let node = |stored: &StoredField| match stored.field.data_type {
        Type::Nested(nested) => group_node(stored, nested).map(Arc::new),
        _ => leaf_node(stored).map(Arc::new),
    };
    fields.iter().map(node).collect()
}

/// A list or a map has the standard three levels: itself, a repeated group, and its children.
fn group_node(stored: &StoredField, nested: &NestedType) -> parquet::errors::Result<SchemaNode> {
    let children = nodes(&stored.children)?;
    let group =
        SchemaNode::group_type_builder(&stored.field.name).with_repetition(repetition(stored));
    let (logical_type, repeated_name) = match nested {
        NestedType::Struct(_) => return group.with_fields(children).build(),
        NestedType::List(_) => (LogicalType::List, "list"),
        NestedType::Map(..) => (LogicalType::Map, "key_value"),
    };
    let repeated = SchemaNode::group_type_builder(repeated_name)
        .with_repetition(Repetition::REPEATED)
        .with_fields(children)
        .build()?;
    group
        .with_logical_type(Some(logical_type))
        .with_fields(vec![Arc::new(repeated)])
        .build()
}

fn repetition(stored: &StoredField) -> Repetition {
    if stored.is_required {
        Repetition::REQUIRED
    } else {
        Repetition::OPTIONAL
    }
}

fn leaf_node(stored: &StoredField) -> parquet::errors::Result<SchemaNode> {
    let parquet_type = parquet_type(stored);
    let logical_type = logical_type(stored);
    let mut builder = SchemaNode::primitive_type_builder(&stored.field.name, parquet_type)
        .with_repetition(repetition(stored));
    if let Storage::DecimalBytes(len) = stored.storage {
        builder = builder.with_length(len.into());
    } else if parquet_type == ParquetType::FIXED_LEN_BYTE_ARRAY {
        builder = builder.with_length(PhysicalType::WideDecimal.width() as i32);
    }
    builder = match &logical_type {
        Some(LogicalType::Decimal(decimal)) => builder
            .with_precision(decimal.precision)
            .with_scale(decimal.scale),
        // Spark before 3.4 knows only the older annotation.
        Some(LogicalType::Timestamp(timestamp)) if timestamp.unit == TimeUnit::MICROS => {
            builder.with_converted_type(ConvertedType::TIMESTAMP_MICROS)
        }
        _ => builder,
    };
    builder.with_logical_type(logical_type).build()
}

fn parquet_type(stored: &StoredField) -> ParquetType {
    match storage::physical_type(stored) {
        _ if stored.storage == Storage::Int96 => ParquetType::INT96,
        PhysicalType::Bool => ParquetType::BOOLEAN,
        PhysicalType::Int32 => ParquetType::INT32,
        PhysicalType::Int64 => ParquetType::INT64,
        PhysicalType::Float32 => ParquetType::FLOAT,
        PhysicalType::Float64 => ParquetType::DOUBLE,
        PhysicalType::WideDecimal => ParquetType::FIXED_LEN_BYTE_ARRAY,
        PhysicalType::ByteArray => ParquetType::BYTE_ARRAY,
    }
}

/// `None` for a type that its physical type describes in full.
fn logical_type(stored: &StoredField) -> Option<LogicalType> {
    let unit = match stored.storage {
        Storage::Int96 => return None,
        Storage::Null => return Some(LogicalType::Unknown),
        Storage::Unsigned(bits) => return Some(LogicalType::integer(bits as i8, false)),
        Storage::Millis | Storage::UtcTimeMillis => TimeUnit::MILLIS,
        _ => TimeUnit::MICROS,
    };
    let is_utc_time = matches!(stored.storage, Storage::UtcTime | Storage::UtcTimeMillis);
    Some(match stored.field.data_type {
        Type::String => LogicalType::String,
        Type::Int8 => LogicalType::integer(8, true),
        Type::Int16 => LogicalType::integer(16, true),
        Type::Decimal { precision, scale } => LogicalType::decimal(scale.into(), precision.into()),
        Type::Date => LogicalType::Date,
        Type::Time => LogicalType::time(is_utc_time, unit),
        Type::Timestamp => LogicalType::timestamp(false, unit),
        Type::TimestampTz => LogicalType::timestamp(true, unit),
        Type::TimestampNs => LogicalType::timestamp(false, TimeUnit::NANOS),
        Type::TimestampTzNs => LogicalType::timestamp(true, TimeUnit::NANOS),
        Type::Nested(_) => unreachable!("a leaf is flat"),
        Type::Bool | Type::Int32 | Type::Int64 | Type::Float32 | Type::Float64 | Type::Binary => {
            return None;
        }
    })
}
