//! Maps our data types and fields to Arrow's, and back.

use std::collections::HashSet;
use std::sync::Arc;

use arrow_schema::{DataType, Schema, SchemaRef, TimeUnit};

use super::labels::label_of;
use crate::column::Field;
use crate::error::{Error, Result};
use crate::layout::{MAX_NESTING, MAX_PRECISION, NestedType, Type};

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
        Type::Nested(nested) => nested_arrow_type(nested),
    }
}

fn nested_arrow_type(nested: &NestedType) -> DataType {
    let field =
        |name: &str, data_type: &Type| arrow_schema::Field::new(name, arrow_type(*data_type), true);
    match nested {
        NestedType::List(element) => DataType::new_list(arrow_type(*element), true),
        NestedType::Map(key, value) => {
            let pair = vec![
                field("key", key).with_nullable(false),
                field("value", value),
            ];
            let entries = arrow_schema::Field::new_struct("entries", pair, false);
            DataType::Map(Arc::new(entries), false)
        }
        NestedType::Struct(members) => {
            DataType::Struct(members.iter().map(|(name, it)| field(name, it)).collect())
        }
    }
}

/// The type of ours that holds every value of `arrow_type`, if there is one.
pub fn type_holding(arrow_type: &DataType) -> Option<Type> {
    type_at_depth(arrow_type, 0).ok()
}

/// `depth` counts the lists, maps and structs that `arrow_type` lies in.
fn type_at_depth(arrow_type: &DataType, depth: usize) -> Result<Type> {
    let child = |field: &arrow_schema::Field| type_at_depth(field.data_type(), depth + 1);
    let unwritable = || {
        Error::usage(format!("the type {arrow_type} cannot be written"))
            .with_help("cast it to a string or a number")
    };
    Ok(Type::nested(match arrow_type {
        flat if !flat.is_nested() => return flat_type_holding(flat).ok_or_else(unwritable),
        _ if depth == MAX_NESTING => {
            let message = format!("it is nested more than {MAX_NESTING} levels deep");
            return Err(Error::usage(message).with_help("write it as text, with to_json"));
        }
        DataType::List(element)
        | DataType::LargeList(element)
        | DataType::FixedSizeList(element, _) => NestedType::List(child(element)?),
        DataType::Map(entries, _) => match entries.data_type() {
            DataType::Struct(pair) if pair.len() == 2 => {
                NestedType::Map(child(&pair[0])?, child(&pair[1])?)
            }
            _ => return Err(unwritable()),
        },
        DataType::Struct(fields) => {
            check_members(fields)?;
            let members = fields.iter().map(|it| Ok((it.name().clone(), child(it)?)));
            NestedType::Struct(members.collect::<Result<_>>()?)
        }
        _ => return Err(unwritable()),
    }))
}

/// Fails on a struct that readers could not open.
fn check_members(members: &arrow_schema::Fields) -> Result<()> {
    if members.is_empty() {
        return Err(Error::usage("Parquet cannot hold a struct without fields")
            .with_help("give it a field, or leave it out"));
    }
    let mut names = HashSet::new();
    for name in members.iter().map(|member| member.name()) {
        if !names.insert(name.to_lowercase()) {
            let message = format!("a struct has two fields called \"{name}\"");
            return Err(Error::usage(message).with_help("rename one"));
        }
    }
    Ok(())
}

fn flat_type_holding(arrow_type: &DataType) -> Option<Type> {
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
        Arrow::Dictionary(_, values) => return flat_type_holding(values),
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
/// hold, such as an interval.
pub fn fields(schema: &Schema) -> Result<Vec<Field>> {
    let mut fields = Vec::new();
    for field in schema.fields() {
        let data_type =
            type_at_depth(field.data_type(), 0).map_err(|error| error.in_column(field.name()))?;
        fields.push(Field {
            name: field.name().clone(),
            data_type,
            label: label_of(field),
        });
    }
    Ok(fields)
}
