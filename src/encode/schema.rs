//! A table's Parquet schema. Every column is optional, as Spark writes them.

use std::sync::Arc;

use parquet::basic::{ConvertedType, LogicalType, Repetition, TimeUnit, Type as ParquetType};
use parquet::file::metadata::KeyValue;
use parquet::schema::types::{SchemaDescriptor, Type as SchemaNode};

use super::parquet_error;
use crate::column::{Field, PhysicalType, arrow};
use crate::error::Result;
use crate::layout::Type;

/// The columns of a Parquet file that we write. It is cheap to clone.
#[derive(Clone)]
pub struct FileSchema {
    pub(super) descriptor: Arc<SchemaDescriptor>,
    pub(super) physical_types: Arc<[PhysicalType]>,
    /// The footer's entry for the columns' labels, if any has one.
    pub(super) labels: Option<Arc<KeyValue>>,
}

impl FileSchema {
    /// The columns, as a footer describes them.
    pub fn descriptor(&self) -> Arc<SchemaDescriptor> {
        Arc::clone(&self.descriptor)
    }

    /// A flat schema with these columns, in this order.
    pub fn new(fields: &[Field]) -> Result<Self> {
        let mut leaves = Vec::new();
        for field in fields {
            leaves.push(Arc::new(leaf_node(field).map_err(parquet_error)?));
        }
        let root = SchemaNode::group_type_builder("schema")
            .with_fields(leaves)
            .build()
            .map_err(parquet_error)?;
        Ok(Self {
            descriptor: Arc::new(SchemaDescriptor::new(Arc::new(root))),
            physical_types: fields
                .iter()
                .map(|field| PhysicalType::of(field.data_type))
                .collect(),
            labels: arrow::encode_labels(fields).map(Arc::new),
        })
    }
}

fn leaf_node(field: &Field) -> parquet::errors::Result<SchemaNode> {
    let physical_type = PhysicalType::of(field.data_type);
    let mut builder = SchemaNode::primitive_type_builder(&field.name, parquet_type(physical_type))
        .with_repetition(Repetition::OPTIONAL)
        .with_logical_type(logical_type(field.data_type));
    if physical_type == PhysicalType::WideDecimal {
        builder = builder.with_length(physical_type.width() as i32);
    }
    builder = match field.data_type {
        Type::Decimal { precision, scale } => builder
            .with_precision(precision.into())
            .with_scale(scale.into()),
        // Spark before 3.4 knows only the older annotation.
        Type::Timestamp | Type::TimestampTz => {
            builder.with_converted_type(ConvertedType::TIMESTAMP_MICROS)
        }
        _ => builder,
    };
    builder.build()
}

fn parquet_type(physical_type: PhysicalType) -> ParquetType {
    match physical_type {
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
fn logical_type(data_type: Type) -> Option<LogicalType> {
    Some(match data_type {
        Type::String => LogicalType::String,
        Type::Int8 => LogicalType::integer(8, true),
        Type::Int16 => LogicalType::integer(16, true),
        Type::Decimal { precision, scale } => LogicalType::decimal(scale.into(), precision.into()),
        Type::Date => LogicalType::Date,
        Type::Time => LogicalType::time(false, TimeUnit::MICROS),
        Type::Timestamp => LogicalType::timestamp(false, TimeUnit::MICROS),
        Type::TimestampTz => LogicalType::timestamp(true, TimeUnit::MICROS),
        Type::TimestampNs => LogicalType::timestamp(false, TimeUnit::NANOS),
        Type::TimestampTzNs => LogicalType::timestamp(true, TimeUnit::NANOS),
        Type::Bool | Type::Int32 | Type::Int64 | Type::Float32 | Type::Float64 | Type::Binary => {
            return None;
        }
    })
}
