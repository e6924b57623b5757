//! A table's Parquet schema. Every column is optional, as Spark writes them.

use std::sync::Arc;

use parquet::basic::{ConvertedType, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::schema::types::{SchemaDescriptor, Type as Node};

use super::parquet_error;
use crate::column::{Field, Repr};
use crate::error::Result;
use crate::layout::Type;

#[derive(Clone)]
pub struct Schema {
    pub(super) descriptor: Arc<SchemaDescriptor>,
    pub(super) reprs: Arc<[Repr]>,
}

impl Schema {
    pub fn new(fields: &[Field]) -> Result<Self> {
        let leaves = fields
            .iter()
            .map(|field| leaf(field).map(Arc::new))
            .collect::<Result<_, _>>();
        let root = leaves.and_then(|leaves| {
            Node::group_type_builder("schema")
                .with_fields(leaves)
                .build()
        });
        Ok(Self {
            descriptor: Arc::new(SchemaDescriptor::new(Arc::new(
                root.map_err(parquet_error)?,
            ))),
            reprs: fields.iter().map(|field| Repr::of(field.kind)).collect(),
        })
    }
}

fn leaf(field: &Field) -> parquet::errors::Result<Node> {
    let physical = match Repr::of(field.kind) {
        Repr::Bool => Physical::BOOLEAN,
        Repr::Int32 => Physical::INT32,
        Repr::Int64 => Physical::INT64,
        Repr::Float32 => Physical::FLOAT,
        Repr::Float64 => Physical::DOUBLE,
        Repr::Wide => Physical::FIXED_LEN_BYTE_ARRAY,
        Repr::Text => Physical::BYTE_ARRAY,
    };
    let mut builder =
        Node::primitive_type_builder(&field.name, physical).with_repetition(Repetition::OPTIONAL);
    if physical == Physical::FIXED_LEN_BYTE_ARRAY {
        builder = builder.with_length(Repr::Wide.width() as i32);
    }
    let logical = match field.kind {
        Type::String => LogicalType::String,
        Type::Int8 => LogicalType::integer(8, true),
        Type::Int16 => LogicalType::integer(16, true),
        Type::Decimal { precision, scale } => {
            builder = builder
                .with_precision(precision.into())
                .with_scale(scale.into());
            LogicalType::decimal(scale.into(), precision.into())
        }
        Type::Date => LogicalType::Date,
        Type::Time => LogicalType::time(false, TimeUnit::MICROS),
        Type::Timestamp | Type::TimestampTz => {
            // Spark before 3.4 knows only the older annotation.
            builder = builder.with_converted_type(ConvertedType::TIMESTAMP_MICROS);
            LogicalType::timestamp(field.kind == Type::TimestampTz, TimeUnit::MICROS)
        }
        Type::TimestampNs | Type::TimestampTzNs => {
            LogicalType::timestamp(field.kind == Type::TimestampTzNs, TimeUnit::NANOS)
        }
        Type::Bool | Type::Int32 | Type::Int64 | Type::Float32 | Type::Float64 | Type::Binary => {
            return builder.build();
        }
    };
    builder.with_logical_type(Some(logical)).build()
}
