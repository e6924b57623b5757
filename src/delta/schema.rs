//! A table's columns as the log describes them, and their Arrow types.

use std::sync::Arc;

use arrow_schema::{DataType, Field as ArrowField, Fields, TimeUnit};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::column::{Field, arrow};
use crate::error::{Error, Result};
use crate::layout::Type;

/// The name of a timestamp without a time zone.
pub const TIMESTAMP_NTZ: &str = "timestamp_ntz";
/// The key in a column's metadata that holds what fastetl calls its label.
const COMMENT_KEY: &str = "comment";

/// A column, or a member of a struct.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Column {
    pub name: String,
    #[serde(rename = "type")]
    pub data_type: ColumnType,
    pub nullable: bool,
    #[serde(default)]
    pub metadata: Map<String, Value>,
}

/// A column's type. A whole schema is a struct.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum ColumnType {
    /// Such as `long` or `decimal(8,2)`.
    Primitive(String),
    Nested(Box<Nested>),
}

/// A type that is made of others.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(
    tag = "type",
    rename_all = "lowercase",
    rename_all_fields = "camelCase"
)]
pub enum Nested {
    Struct {
        fields: Vec<Column>,
    },
    Array {
        element_type: ColumnType,
        contains_null: bool,
    },
    Map {
        key_type: ColumnType,
        value_type: ColumnType,
        value_contains_null: bool,
    },
}

/// Fails unless a Delta table can have these columns, and be partitioned by those in `partition_by`.
pub fn check_columns(fields: &[Field], partition_by: &[String]) -> Result<()> {
    for field in fields {
        Column::of(field)?;
        // The log has partition values as text, and its readers do not agree on that of bytes.
        if field.data_type == Type::Binary && partition_by.iter().any(|it| field.has_name(it)) {
            return Err(
                Error::usage("a Delta table cannot be partitioned by binary values")
                    .in_column(&field.name)
                    .with_help("partition by another column"),
            );
        }
    }
    Ok(())
}

impl Column {
    /// A nullable column for `field`. Fails if Delta lacks its type.
    pub fn of(field: &Field) -> Result<Self> {
        let as_arrow = arrow::schema(std::slice::from_ref(field));
        let Some(data_type) = ColumnType::of(as_arrow.field(0).data_type()) else {
            let message = format!("Delta has no type that holds {}", field.data_type);
            return Err(Error::usage(message).in_column(&field.name).with_help(
                "keep it as text: give it the type string with --type, or in SQL cast it to STRING",
            ));
        };
        let mut column = Self::new(&field.name, data_type);
        column.set_label(field.label.as_deref());
        Ok(column)
    }

    fn new(name: &str, data_type: ColumnType) -> Self {
        Self {
            name: name.to_owned(),
            data_type,
            nullable: true,
            metadata: Map::new(),
        }
    }

    /// Its comment.
    pub fn label(&self) -> Option<&str> {
        self.metadata.get(COMMENT_KEY)?.as_str()
    }

    /// Replaces its comment, if there is a `label`.
    pub fn set_label(&mut self, label: Option<&str>) {
        if let Some(label) = label {
            self.metadata.insert(COMMENT_KEY.into(), label.into());
        }
    }

    /// Names are compared without regard to case.
    pub fn has_name(&self, name: &str) -> bool {
        self.name == name || self.name.to_lowercase() == name.to_lowercase()
    }

    /// The column as it is read, which is always nullable. Fails for a type such as `variant`.
    pub fn to_arrow(&self) -> Result<ArrowField> {
        let data_type = self.data_type.to_arrow();
        let data_type = data_type.map_err(|error| error.in_column(&self.name))?;
        Ok(ArrowField::new(&self.name, data_type, true))
    }
}

impl ColumnType {
    /// `None` if Delta has no type with exactly the values of `arrow_type`.
    fn of(arrow_type: &DataType) -> Option<Self> {
        let nested = match arrow_type {
            &DataType::Decimal128(precision, scale) => {
                return Some(Self::Primitive(format!("decimal({precision},{scale})")));
            }
            DataType::List(element) => Nested::Array {
                element_type: Self::of(element.data_type())?,
                contains_null: true,
            },
            DataType::Struct(members) => {
                let mut fields = Vec::new();
                for member in members {
                    fields.push(Column::new(member.name(), Self::of(member.data_type())?));
                }
                Nested::Struct { fields }
            }
            DataType::Map(entries, _) => {
                let DataType::Struct(pair) = entries.data_type() else {
                    return None;
                };
                Nested::Map {
                    key_type: Self::of(pair.first()?.data_type())?,
                    value_type: Self::of(pair.last()?.data_type())?,
                    value_contains_null: true,
                }
            }
            _ => {
                let mut known = primitive_types().into_iter();
                let (name, _) = known.find(|(_, known)| known == arrow_type)?;
                return Some(Self::Primitive(name.into()));
            }
        };
        Some(Self::Nested(Box::new(nested)))
    }

    /// The Arrow type in which its values are read.
    pub fn to_arrow(&self) -> Result<DataType> {
        let nested = match self {
            Self::Primitive(name) => return primitive_to_arrow(name),
            Self::Nested(nested) => nested.as_ref(),
        };
        Ok(match nested {
            Nested::Struct { fields } => {
                let members = fields.iter().map(Column::to_arrow);
                DataType::Struct(members.collect::<Result<_>>()?)
            }
            Nested::Array { element_type, .. } => {
                DataType::new_list(element_type.to_arrow()?, true)
            }
            Nested::Map {
                key_type,
                value_type,
                ..
            } => {
                let key = ArrowField::new("key", key_type.to_arrow()?, false);
                let value = ArrowField::new("value", value_type.to_arrow()?, true);
                let pair = DataType::Struct(Fields::from(vec![key, value]));
                DataType::Map(Arc::new(ArrowField::new("entries", pair, false)), false)
            }
        })
    }

    /// Whether `test` holds for this type, or for one inside it.
    pub fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.contains(test))
    }

    /// Whether it is the primitive type `name`, or has one inside.
    pub fn contains_primitive(&self, name: &str) -> bool {
        self.contains(&|part| matches!(part, Self::Primitive(own) if own == name))
    }

    /// The members, if it is a struct.
    pub fn members(&self) -> &[Column] {
        match self.as_nested() {
            Some(Nested::Struct { fields }) => fields,
            _ => &[],
        }
    }

    /// `None` if it is primitive.
    pub fn as_nested(&self) -> Option<&Nested> {
        match self {
            Self::Primitive(_) => None,
            Self::Nested(nested) => Some(nested),
        }
    }

    /// The types directly inside it.
    pub fn parts(&self) -> Vec<&Self> {
        match self.as_nested() {
            None => Vec::new(),
            Some(Nested::Struct { fields }) => fields.iter().map(|it| &it.data_type).collect(),
            Some(Nested::Array { element_type, .. }) => vec![element_type],
            Some(Nested::Map {
                key_type,
                value_type,
                ..
            }) => vec![key_type, value_type],
        }
    }
}

/// All primitive types that fastetl reads, but for decimals.
fn primitive_types() -> [(&'static str, DataType); 13] {
    let timestamp = |zone| DataType::Timestamp(TimeUnit::Microsecond, zone);
    [
        ("string", DataType::Utf8),
        ("binary", DataType::Binary),
        ("boolean", DataType::Boolean),
        ("byte", DataType::Int8),
        ("short", DataType::Int16),
        ("integer", DataType::Int32),
        ("long", DataType::Int64),
        ("float", DataType::Float32),
        ("double", DataType::Float64),
        ("date", DataType::Date32),
        ("timestamp", timestamp(Some("UTC".into()))),
        (TIMESTAMP_NTZ, timestamp(None)),
        ("void", DataType::Null),
    ]
}

fn primitive_to_arrow(name: &str) -> Result<DataType> {
    let mut known = primitive_types().into_iter();
    let found = known.find(|(known, _)| *known == name);
    let data_type = found.map(|(_, data_type)| data_type);
    data_type
        .or_else(|| parse_decimal_type(name))
        .ok_or_else(|| Error::data(format!("fastetl does not know Delta's type {name}")))
}

fn parse_decimal_type(name: &str) -> Option<DataType> {
    let arguments = name.strip_prefix("decimal(")?.strip_suffix(')')?;
    let (precision, scale) = arguments.split_once(',')?;
    let precision = precision.trim().parse().ok()?;
    Some(DataType::Decimal128(precision, scale.trim().parse().ok()?))
}
