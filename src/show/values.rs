//! Arrow's values and types, in the words that the rest of fastetl uses.

use arrow_array::Array;
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::{DataType, TimeUnit};

use crate::error::{Error, Result};

/// Each value as text; `None` for a null.
pub fn cells(array: &dyn Array) -> Result<Vec<Option<String>>> {
    let options = FormatOptions::new()
        .with_null("null")
        .with_timestamp_format(Some("%Y-%m-%d %H:%M:%S%.f"))
        .with_timestamp_tz_format(Some("%Y-%m-%d %H:%M:%S%.f%:z"));
    let formatter = ArrayFormatter::try_new(array, &options).map_err(|cause| {
        Error::data(format!(
            "cannot print a value of type {}: {cause}",
            array.data_type()
        ))
    })?;
    let nulls = array.logical_nulls();
    let is_valid = |row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
    Ok((0..array.len())
        .map(|row| is_valid(row).then(|| formatter.value(row).to_string()))
        .collect())
}

pub fn type_name(data_type: &DataType) -> String {
    use DataType::*;
    let with_unit = |name: &str, unit: &TimeUnit| match unit {
        TimeUnit::Second => format!("{name}(s)"),
        TimeUnit::Millisecond => format!("{name}(ms)"),
        TimeUnit::Microsecond => name.to_owned(),
        TimeUnit::Nanosecond => format!("{name}(ns)"),
    };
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
        Decimal32(digits, scale)
        | Decimal64(digits, scale)
        | Decimal128(digits, scale)
        | Decimal256(digits, scale) => {
            format!("decimal({digits},{scale})")
        }
        List(item) | LargeList(item) | FixedSizeList(item, _) => {
            format!("list<{}>", type_name(item.data_type()))
        }
        Struct(fields) => {
            let fields: Vec<_> = fields
                .iter()
                .map(|it| format!("{}: {}", it.name(), type_name(it.data_type())))
                .collect();
            format!("struct<{}>", fields.join(", "))
        }
        Map(entries, _) => match entries.data_type() {
            Struct(pair) if pair.len() == 2 => {
                format!(
                    "map<{}, {}>",
                    type_name(pair[0].data_type()),
                    type_name(pair[1].data_type())
                )
            }
            _ => "map".into(),
        },
        other => other.to_string().to_lowercase(),
    }
}
