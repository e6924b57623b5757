//! Spark's data types, the Arrow type that holds each, and Spark's rules for coercing them.

use std::borrow::Cow;
use std::fmt;

use arrow_schema::{DataType, Field, Fields, TimeUnit};

use super::interval::IntervalType;

/// The value of `spark.sql.session.timeZone` whose results we give.
pub const SESSION_TIME_ZONE: &str = "UTC";
/// The most digits that a decimal can have.
pub const MAX_PRECISION: u8 = 38;
/// How deeply a type may be nested, since types and their values are walked by recursion.
pub const MAX_TYPE_DEPTH: usize = 32;

/// A data type of Spark SQL. It is displayed as in SQL: `BIGINT`, `ARRAY<STRING>`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SparkType {
    /// VOID, the type of a bare `NULL`.
    Null,
    Bool,
    /// TINYINT.
    Byte,
    /// SMALLINT.
    Short,
    Int,
    /// BIGINT.
    Long,
    Float,
    Double,
    /// A precision and a scale.
    Decimal(u8, u8),
    /// STRING.
    Text,
    Binary,
    Date,
    /// An instant.
    Timestamp,
    /// A wall-clock time, with no zone.
    TimestampNtz,
    /// A count of months or of microseconds.
    Interval(IntervalType),
    /// Months, days and microseconds together, held as the bytes of a `CalendarSpan`.
    CalendarInterval,
    Array(Box<SparkType>),
    /// The types of the keys and of the values.
    Map(Box<SparkType>, Box<SparkType>),
    Struct(Vec<StructField>),
}

/// A field of a struct. Several may have one name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct StructField {
    pub name: String,
    pub data_type: SparkType,
}

impl StructField {
    pub fn new(name: impl Into<String>, data_type: SparkType) -> Self {
        let name = name.into();
        Self { name, data_type }
    }

    /// The fields of the Arrow struct that holds a struct with `fields`.
    pub fn to_arrow(fields: &[Self]) -> Fields {
        let to_arrow = |field: &Self| Field::new(&field.name, field.data_type.to_arrow(), true);
        fields.iter().map(to_arrow).collect()
    }
}

impl SparkType {
    /// The type that Spark would read a column of this Arrow type as, if we support one.
    pub fn from_arrow(arrow_type: &DataType) -> Option<Self> {
        Self::from_arrow_with(arrow_type, |_| None)
    }

    /// Like [`from_arrow`](Self::from_arrow), but `exception` may choose the type of any part.
    pub fn from_arrow_with(
        arrow_type: &DataType,
        exception: fn(&DataType) -> Option<Self>,
    ) -> Option<Self> {
        use DataType as Arrow;
        if let Some(chosen) = exception(arrow_type) {
            return Some(chosen);
        }
        let of_field = |field: &Field| Self::from_arrow_with(field.data_type(), exception);
        Some(match arrow_type {
            Arrow::Null => Self::Null,
            Arrow::Boolean => Self::Bool,
            Arrow::Int8 => Self::Byte,
            Arrow::Int16 | Arrow::UInt8 => Self::Short,
            Arrow::Int32 | Arrow::UInt16 => Self::Int,
            Arrow::Int64 | Arrow::UInt32 => Self::Long,
            Arrow::UInt64 => Self::Decimal(20, 0),
            Arrow::Float16 | Arrow::Float32 => Self::Float,
            Arrow::Float64 => Self::Double,
            Arrow::Decimal32(precision, scale)
            | Arrow::Decimal64(precision, scale)
            | Arrow::Decimal128(precision, scale) => {
                Self::Decimal(*precision, u8::try_from(*scale).ok()?)
            }
            Arrow::Utf8 | Arrow::LargeUtf8 | Arrow::Utf8View => Self::Text,
            // Spark has no type for a time of day unless a flag is set. As text, one loses nothing.
            Arrow::Time32(_) | Arrow::Time64(_) => Self::Text,
            Arrow::Binary | Arrow::LargeBinary | Arrow::BinaryView | Arrow::FixedSizeBinary(_) => {
                Self::Binary
            }
            Arrow::Date32 | Arrow::Date64 => Self::Date,
            Arrow::Timestamp(_, Some(_)) => Self::Timestamp,
            Arrow::Timestamp(_, None) => Self::TimestampNtz,
            Arrow::Dictionary(_, values) => Self::from_arrow_with(values, exception)?,
            Arrow::List(element) | Arrow::LargeList(element) | Arrow::FixedSizeList(element, _) => {
                of_field(element)?.array()
            }
            Arrow::Map(entry, _) => match of_field(entry)?.children()[..] {
                [key, value] => Self::map(key.clone(), value.clone()),
                _ => return None,
            },
            Arrow::Struct(fields) => {
                let named = |field: &Field| Some(StructField::new(field.name(), of_field(field)?));
                Self::Struct(
                    fields
                        .iter()
                        .map(|field| named(field))
                        .collect::<Option<_>>()?,
                )
            }
            _ => return None,
        })
    }

    /// The one Arrow type that holds values of this type while a query runs.
    pub fn to_arrow(&self) -> DataType {
        match self {
            Self::Null => DataType::Null,
            Self::Bool => DataType::Boolean,
            Self::Byte => DataType::Int8,
            Self::Short => DataType::Int16,
            Self::Int => DataType::Int32,
            Self::Long | Self::Interval(_) => DataType::Int64,
            Self::Float => DataType::Float32,
            Self::Double => DataType::Float64,
            Self::Decimal(precision, scale) => DataType::Decimal128(*precision, *scale as i8),
            Self::Text => DataType::Utf8,
            Self::Binary | Self::CalendarInterval => DataType::Binary,
            Self::Date => DataType::Date32,
            Self::Timestamp => {
                DataType::Timestamp(TimeUnit::Microsecond, Some(SESSION_TIME_ZONE.into()))
            }
            Self::TimestampNtz => DataType::Timestamp(TimeUnit::Microsecond, None),
            Self::Array(element) => DataType::new_list(element.to_arrow(), true),
            Self::Map(key, value) => {
                let key = Field::new("key", key.to_arrow(), false);
                let value = Field::new("value", value.to_arrow(), true);
                let entries = Field::new_struct("entries", vec![key, value], false);
                DataType::Map(entries.into(), false)
            }
            Self::Struct(fields) => DataType::Struct(StructField::to_arrow(fields)),
        }
    }

    /// The type of an array whose elements have this type.
    pub fn array(self) -> Self {
        Self::Array(Box::new(self))
    }

    /// The type of an array's elements. Any other type is returned as it is.
    pub fn element(&self) -> &Self {
        match self {
            Self::Array(element) => element,
            _ => self,
        }
    }

    /// The type of a map from `key` to `value`.
    pub fn map(key: Self, value: Self) -> Self {
        Self::Map(Box::new(key), Box::new(value))
    }

    /// The type of a map's entries, `STRUCT<key, value>`, and `None` for any other type.
    pub fn entry(&self) -> Option<Self> {
        let Self::Map(key, value) = self else {
            return None;
        };
        let key = StructField::new("key", (**key).clone());
        let value = StructField::new("value", (**value).clone());
        Some(Self::Struct(vec![key, value]))
    }

    /// The fields of a struct. Any other type has none.
    pub fn fields(&self) -> &[StructField] {
        match self {
            Self::Struct(fields) => fields,
            _ => &[],
        }
    }

    /// The types that this one is made of, in the order in which they are written.
    pub fn children(&self) -> Vec<&Self> {
        match self {
            Self::Array(element) => vec![element],
            Self::Map(key, value) => vec![key, value],
            _ => self.fields().iter().map(|field| &field.data_type).collect(),
        }
    }

    /// The type of each item in the `SqlValue::List` that holds a nested value of this type.
    pub fn part_types(&self) -> impl Iterator<Item = Cow<'_, Self>> {
        let fields = self.fields().iter();
        let repeated = match self {
            Self::Array(element) => Some(Cow::Borrowed(&**element)),
            _ => self.entry().map(Cow::Owned),
        };
        let field_types = fields.map(|field| Cow::Borrowed(&field.data_type));
        field_types.chain(repeated.into_iter().cycle())
    }

    /// The pairs of children of two nested types, if they are of one kind and have equally many.
    pub fn zip_children<'a>(&'a self, other: &'a Self) -> Option<Vec<(&'a Self, &'a Self)>> {
        let (own, others) = (self.children(), other.children());
        let is_same_kind = std::mem::discriminant(self) == std::mem::discriminant(other);
        let is_alike = self.is_nested() && is_same_kind && own.len() == others.len();
        is_alike.then(|| own.into_iter().zip(others).collect())
    }

    /// Whether the types are equal but for the names of their fields.
    pub fn same_structure(&self, other: &Self) -> bool {
        match self.zip_children(other) {
            Some(pairs) => pairs.iter().all(|(a, b)| a.same_structure(b)),
            None => self == other,
        }
    }

    /// Whether `test` holds for this type, or for one inside it.
    pub fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.contains(test))
    }

    /// The width of an integer type, and `None` for any other type.
    pub fn bit_width(&self) -> Option<u32> {
        match self {
            Self::Byte => Some(8),
            Self::Short => Some(16),
            Self::Int => Some(32),
            Self::Long => Some(64),
            _ => None,
        }
    }

    pub fn is_integer(&self) -> bool {
        self.bit_width().is_some()
    }

    /// Whether this is FLOAT or DOUBLE.
    pub fn is_float(&self) -> bool {
        matches!(self, Self::Float | Self::Double)
    }

    pub fn is_decimal(&self) -> bool {
        matches!(self, Self::Decimal(..))
    }

    pub fn is_number(&self) -> bool {
        self.is_integer() || self.is_float() || self.is_decimal()
    }

    /// Whether this is a timestamp, with or without a zone.
    pub fn is_timestamp(&self) -> bool {
        matches!(self, Self::Timestamp | Self::TimestampNtz)
    }

    /// Whether this is a date or a timestamp.
    pub fn is_datetime(&self) -> bool {
        self.is_timestamp() || *self == Self::Date
    }

    pub fn is_interval(&self) -> bool {
        matches!(self, Self::Interval(_))
    }

    /// Whether this is an interval of either kind.
    pub fn is_any_interval(&self) -> bool {
        matches!(self, Self::Interval(_) | Self::CalendarInterval)
    }

    pub fn is_array(&self) -> bool {
        matches!(self, Self::Array(_))
    }

    pub fn is_map(&self) -> bool {
        matches!(self, Self::Map(..))
    }

    /// Whether this is an array, a map or a struct.
    pub fn is_nested(&self) -> bool {
        matches!(self, Self::Array(_) | Self::Map(..) | Self::Struct(_))
    }

    /// Whether values can be sorted and compared, which maps and calendar intervals cannot.
    pub fn is_orderable(&self) -> bool {
        !self.contains(&|part| part.is_map() || *part == Self::CalendarInterval)
    }

    /// The precision and scale of a decimal, or of the decimal that Spark casts an integer type to.
    pub fn precision_and_scale(&self) -> Option<(u8, u8)> {
        match self {
            Self::Byte => Some((3, 0)),
            Self::Short => Some((5, 0)),
            Self::Int => Some((10, 0)),
            Self::Long => Some((20, 0)),
            Self::Decimal(precision, scale) => Some((*precision, *scale)),
            _ => None,
        }
    }

    /// The precision and scale that Spark casts this type to, where a function takes any decimal.
    pub fn implicit_decimal(&self) -> Option<(u8, u8)> {
        match self {
            Self::Float => Some((14, 7)),
            Self::Double => Some((30, 15)),
            Self::Text | Self::Null => Some((MAX_PRECISION, 18)),
            _ => self.precision_and_scale(),
        }
    }

    /// The scale of a decimal, and zero for any other type.
    pub fn scale(&self) -> u8 {
        match self {
            Self::Decimal(_, scale) => *scale,
            _ => 0,
        }
    }

    /// The type that both are cast to when they are compared or share a column, if there is one.
    pub fn wider_type(&self, other: &Self) -> Option<Self> {
        use SparkType::*;
        Some(match (self, other) {
            (a, b) if a == b => a.clone(),
            (Null, a) | (a, Null) => a.clone(),
            (Text, a) | (a, Text) => match a {
                a if a.is_any_interval() || a.is_nested() => return None,
                a if a.is_integer() => Long,
                a if a.is_number() => Double,
                a => a.clone(),
            },
            (a, b) if a.is_integer() && b.is_integer() => {
                std::cmp::max_by_key(a, b, |integer| integer.bit_width()).clone()
            }
            (Float | Double, a) | (a, Float | Double) if a.is_number() => Double,
            (Timestamp, a) | (a, Timestamp) if a.is_datetime() => Timestamp,
            (TimestampNtz, Date) | (Date, TimestampNtz) => TimestampNtz,
            (Interval(a), Interval(b)) => Interval(a.union(*b)?),
            (Array(a), Array(b)) => a.wider_type(b)?.array(),
            (Map(a_key, a_value), Map(b_key, b_value)) => {
                Self::map(a_key.wider_type(b_key)?, a_value.wider_type(b_value)?)
            }
            (Struct(a), Struct(b)) if a.len() == b.len() => {
                let wider_field = |(a, b): (&StructField, &StructField)| {
                    let data_type = a.data_type.wider_type(&b.data_type)?;
                    same_name(&a.name, &b.name).then(|| StructField::new(&a.name, data_type))
                };
                Struct(a.iter().zip(b).map(wider_field).collect::<Option<_>>()?)
            }
            (a, b) => a.wider_decimal(b)?,
        })
    }

    /// The decimal that holds two exact types. It gives up decimal places rather than integer
    /// digits.
    fn wider_decimal(&self, other: &Self) -> Option<Self> {
        let (p1, s1) = self.precision_and_scale()?;
        let (p2, s2) = other.precision_and_scale()?;
        let integer_digits = (p1 - s1).max(p2 - s2);
        let scale = s1.max(s2).min(MAX_PRECISION - integer_digits);
        Some(Self::Decimal(integer_digits + scale, scale))
    }

    /// Whether Spark accepts this type for a function's argument of the type `to`, with no `CAST`.
    pub fn casts_implicitly_to(&self, to: &Self) -> bool {
        if let Some(pairs) = self.zip_children(to) {
            return pairs.iter().all(|(a, b)| a.casts_implicitly_to(b));
        }
        match (self, to) {
            (Self::Null, _) => true,
            (a, b) if a.is_nested() || b.is_nested() => false,
            (Self::Text, _) | (_, Self::Text) => true,
            (a, b) => {
                a == b || (a.is_number() && b.is_number()) || (a.is_datetime() && b.is_datetime())
            }
        }
    }

    /// The name that `typeof` gives: `struct<id:int,Tags:array<string>>`.
    pub fn simple_name(&self) -> String {
        match self {
            Self::Array(element) => format!("array<{}>", element.simple_name()),
            Self::Map(key, value) => format!("map<{},{}>", key.simple_name(), value.simple_name()),
            Self::Struct(fields) => {
                let name = |field: &StructField| {
                    format!("{}:{}", field.name, field.data_type.simple_name())
                };
                format!(
                    "struct<{}>",
                    Vec::from_iter(fields.iter().map(name)).join(",")
                )
            }
            _ => self.to_string().to_lowercase(),
        }
    }
}

/// Whether two identifiers are equal but for their case.
pub fn same_name(a: &str, b: &str) -> bool {
    if a.is_ascii() {
        a.eq_ignore_ascii_case(b)
    } else {
        a.to_lowercase() == b.to_lowercase()
    }
}

/// Whether `types` has both text and another type, not counting the null type. Many functions
/// reject such arguments, although `=` would cast the text.
pub fn mixes_text<'a>(types: impl IntoIterator<Item = &'a SparkType>) -> bool {
    let mut has_text = false;
    let mut has_other = false;
    for data_type in types {
        match data_type {
            SparkType::Text => has_text = true,
            SparkType::Null => {}
            _ => has_other = true,
        }
    }
    has_text && has_other
}

impl fmt::Display for SparkType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Null => "VOID",
            Self::Bool => "BOOLEAN",
            Self::Byte => "TINYINT",
            Self::Short => "SMALLINT",
            Self::Int => "INT",
            Self::Long => "BIGINT",
            Self::Float => "FLOAT",
            Self::Double => "DOUBLE",
            Self::Decimal(precision, scale) => return write!(f, "DECIMAL({precision},{scale})"),
            Self::Text => "STRING",
            Self::Binary => "BINARY",
            Self::Date => "DATE",
            Self::Timestamp => "TIMESTAMP",
            Self::TimestampNtz => "TIMESTAMP_NTZ",
            Self::Interval(interval) => return interval.fmt(f),
            Self::CalendarInterval => "INTERVAL",
            Self::Array(element) => return write!(f, "ARRAY<{element}>"),
            Self::Map(key, value) => return write!(f, "MAP<{key}, {value}>"),
            Self::Struct(fields) => {
                let text = |field: &StructField| format!("{}: {}", field.name, field.data_type);
                let fields = Vec::from_iter(fields.iter().map(text));
                return write!(f, "STRUCT<{}>", fields.join(", "));
            }
        })
    }
}
