//! Maps our data types and fields to Arrow's, and back.

use std::sync::Arc;

use arrow_schema::{DataType, Schema, SchemaRef, TimeUnit};

use crate::column::Field;
use crate::error::{Error, Result};
use crate::layout::{MAX_PRECISION, Type};

/// The Arrow type in which values of `data_type` are handed out.
pub fn arrow_type(data_type: Type) -> DataType {
    let utc = || Some("UTC".into());
    match data_type {
        Type::String => DataType::Utf8,
        Type::Binary => DataType::Binary,
        Type::Bool => DataType::Boolean,
        Type::Int8 => DataType::Int8,
        Type::Int16 => DataType::Int16,
        Type::Int32 => DataType::Int32,
        Type::Int64 => DataType::Int64,
        Type::Float32 => DataType::Float32,
        Type::Float64 => DataType::Float64,
        Type::Decimal { precision, scale } => DataType::Decimal128(precision, scale as i8),
        Type::Date => DataType::Date32,
        Type::Time => DataType::Time64(TimeUnit::Microsecond),
        Type::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, None),
        Type::TimestampTz => DataType::Timestamp(TimeUnit::Microsecond, utc()),
        Type::TimestampNs => DataType::Timestamp(TimeUnit::Nanosecond, None),
        Type::TimestampTzNs => DataType::Timestamp(TimeUnit::Nanosecond, utc()),
    }
}

/// The type of ours that holds every value of `arrow_type`, if there is one.
pub fn type_holding(arrow_type: &DataType) -> Option<Type> {
    use DataType as Arrow;
    Some(match arrow_type {
        Arrow::Null | Arrow::Utf8 | Arrow::LargeUtf8 | Arrow::Utf8View => Type::String,
        Arrow::Binary | Arrow::LargeBinary | Arrow::BinaryView | Arrow::FixedSizeBinary(_) => {
            Type::Binary
        }
        Arrow::Boolean => Type::Bool,
        Arrow::Int8 => Type::Int8,
        Arrow::Int16 | Arrow::UInt8 => Type::Int16,
        Arrow::Int32 | Arrow::UInt16 => Type::Int32,
        Arrow::Int64 | Arrow::UInt32 => Type::Int64,
        Arrow::UInt64 => Type::Decimal {
            precision: 20,
            scale: 0,
        },
        Arrow::Float16 | Arrow::Float32 => Type::Float32,
        Arrow::Float64 => Type::Float64,
        &(Arrow::Decimal32(precision, scale)
        | Arrow::Decimal64(precision, scale)
        | Arrow::Decimal128(precision, scale)
        | Arrow::Decimal256(precision, scale))
            if precision <= MAX_PRECISION =>
        {
            Type::Decimal {
                precision,
                scale: scale.try_into().ok()?,
            }
        }
        Arrow::Date32 | Arrow::Date64 => Type::Date,
        Arrow::Time32(_) | Arrow::Time64(TimeUnit::Microsecond) => Type::Time,
        Arrow::Timestamp(TimeUnit::Nanosecond, None) => Type::TimestampNs,
        Arrow::Timestamp(TimeUnit::Nanosecond, Some(_)) => Type::TimestampTzNs,
        Arrow::Timestamp(_, None) => Type::Timestamp,
        Arrow::Timestamp(_, Some(_)) => Type::TimestampTz,
        Arrow::Dictionary(_, values) => return type_holding(values),
        _ => return None,
    })
}

/// The Arrow schema of a table with these columns. Every column is nullable.
pub fn schema(fields: &[Field]) -> SchemaRef {
    let to_arrow =
        |field: &Field| arrow_schema::Field::new(&field.name, arrow_type(field.data_type), true);
    let arrow_fields: Vec<_> = fields.iter().map(to_arrow).collect();
    Arc::new(Schema::new(arrow_fields))
}

/// The columns in which data of `schema` is written. Fails on a column that none of our types can
/// hold, such as a list.
pub fn fields(schema: &Schema) -> Result<Vec<Field>> {
    let mut fields = Vec::new();
    for field in schema.fields() {
        let Some(data_type) = type_holding(field.data_type()) else {
            let message = format!("the type {} cannot be written", field.data_type());
            let help =
                "fastetl writes flat tables: cast the column to a string, or select its parts";
            return Err(Error::usage(message)
                .in_column(field.name())
                .with_help(help));
        };
        fields.push(Field {
            name: field.name().clone(),
            data_type,
            label: None,
        });
    }
    Ok(fields)
}
