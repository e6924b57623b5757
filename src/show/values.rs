//! Formats Arrow's values and types as text, with the type names that the rest of fastetl uses.

use arrow_array::Array;
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::{DataType, FieldRef, TimeUnit};

use crate::error::{Error, Result};

/// Each value of `array` as text, with `None` for a null.
pub fn format_values(array: &dyn Array) -> Result<Vec<Option<String>>> {
    let options = FormatOptions::new()
        .with_null("null")
        .with_timestamp_format(Some("%Y-%m-%d %H:%M:%S%.f"))
        .with_timestamp_tz_format(Some("%Y-%m-%d %H:%M:%S%.f%:z"));
    let formatter = ArrayFormatter::try_new(array, &options).map_err(|cause| {
        let data_type = array.data_type();
        Error::data(format!("cannot print a value of type {data_type}: {cause}"))
    })?;
    let nulls = array.logical_nulls();
    let format_row = |row| {
        let is_valid = nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
        is_valid.then(|| formatter.value(row).to_string())
    };
    Ok((0..array.len()).map(format_row).collect())
}

/// A type as a layout file would name it, such as `decimal(9,2)`. Types that we never write get
/// names in the same style, such as `timestamp(ms)` or `list<string>`.
pub fn type_name(data_type: &DataType) -> String {
    use DataType::*;
    match data_type {
        Boolean => "bool".into(),
        Utf8 | LargeUtf8 | Utf8View => "string".into(),
        Binary | LargeBinary | BinaryView => "binary".into(),
        FixedSizeBinary(length) => format!("binary({length})"),
        Date32 | Date64 => "date".into(),
        Time32(unit) | Time64(unit) => with_unit("time", unit),
        Timestamp(unit, None) => with_unit("timestamp", unit),
        Timestamp(unit, Some(_)) => with_unit("timestamptz", unit),
        Interval(_) => "interval".into(),
        Decimal32(precision, scale)
        | Decimal64(precision, scale)
        | Decimal128(precision, scale)
        | Decimal256(precision, scale) => {
            format!("decimal({precision},{scale})")
        }
        List(item) | LargeList(item) | FixedSizeList(item, _) => {
            format!("list<{}>", type_name(item.data_type()))
        }
        Struct(fields) => {
            let describe =
                |field: &FieldRef| format!("{}: {}", field.name(), type_name(field.data_type()));
            let members: Vec<_> = fields.iter().map(describe).collect();
            format!("struct<{}>", members.join(", "))
        }
        Map(entries, _) => match entries.data_type() {
            Struct(pair) if pair.len() == 2 => {
                let key = type_name(pair[0].data_type());
                let value = type_name(pair[1].data_type());
                format!("map<{key}, {value}>")
            }
            _ => "map".into(),
        },
        other => other.to_string().to_lowercase(),
    }
}

/// Microseconds are the default unit, and are not shown.
fn with_unit(name: &str, unit: &TimeUnit) -> String {
    match unit {
        TimeUnit::Second => format!("{name}(s)"),
        TimeUnit::Millisecond => format!("{name}(ms)"),
        TimeUnit::Microsecond => name.to_owned(),
        TimeUnit::Nanosecond => format!("{name}(ns)"),
    }
}
