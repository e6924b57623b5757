//! The text of a partition value in the log, and in a folder's name.

use arrow_array::cast::AsArray;
use arrow_array::types::TimestampMicrosecondType;
use arrow_array::{Array, StringArray};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::DataType;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use crate::error::{Error, Result};

/// `text` as fastetl writes it in the log, so that all spellings of one value become equal. Empty
/// text is null. Fails if it is no `data_type`.
///
/// An instant is written in UTC with a `Z`, because a reader takes one without a zone for its own
/// local time.
pub fn canonical_partition_value(
    text: Option<&str>,
    data_type: &DataType,
) -> Result<Option<String>> {
    let Some(text) = text.filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    let invalid = || Error::data(format!("the partition value {text} is no {data_type}"));
    canonical_text(text, data_type)
        .map(Some)
        .ok_or_else(invalid)
}

/// A Hive-style `folder` with those characters escaped too that a URL cannot hold, such as a space.
/// Polars refuses a table in a remote store that has one in a path. A name that would become too
/// long for a file system stays as it is.
pub fn portable_folder(folder: &str) -> String {
    const MAX_NAME_BYTES: usize = 255;
    const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'<').add(b'>').add(b'`').add(b'}');
    let mut portable = String::new();
    for name in folder.split_inclusive('/') {
        let escaped = utf8_percent_encode(name, ESCAPED).to_string();
        portable += if escaped.len() > MAX_NAME_BYTES {
            name
        } else {
            &escaped
        };
    }
    portable
}

fn canonical_text(text: &str, data_type: &DataType) -> Option<String> {
    if matches!(data_type, DataType::Utf8 | DataType::Binary) {
        return Some(text.to_owned());
    }
    let strict = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    let value = cast_with_options(&StringArray::from(vec![text]), data_type, &strict).ok()?;
    if let DataType::Timestamp(_, zone) = data_type {
        let times = value.as_primitive_opt::<TimestampMicrosecondType>()?;
        let format = match zone {
            Some(_) => "%FT%T%.6fZ",
            None => "%F %T%.6f",
        };
        return Some(times.value_as_datetime(0)?.format(format).to_string());
    }
    let printed = cast_with_options(&value, &DataType::Utf8, &strict).ok()?;
    let printed = printed.as_string::<i32>();
    // Java knows only the long spelling.
    printed
        .is_valid(0)
        .then(|| printed.value(0).replace("inf", "Infinity"))
}

#[cfg(test)]
mod tests {
    use arrow_schema::TimeUnit::Microsecond;

    use super::*;

    #[test]
    fn all_spellings_of_a_value_become_one() {
        let instant = DataType::Timestamp(Microsecond, Some("UTC".into()));
        let local = DataType::Timestamp(Microsecond, None);
        for (text, data_type, expected) in [
            ("007", &DataType::Utf8, "007"),
            ("007", &DataType::Int32, "7"),
            ("1.0E7", &DataType::Float64, "10000000.0"),
            ("-inf", &DataType::Float32, "-Infinity"),
            ("1.5", &DataType::Decimal128(8, 2), "1.50"),
            ("True", &DataType::Boolean, "true"),
            ("2024-03-01", &DataType::Date32, "2024-03-01"),
            (
                "2024-03-01 09:15:00.5",
                &local,
                "2024-03-01 09:15:00.500000",
            ),
            (
                "2024-03-01 09:15:00",
                &instant,
                "2024-03-01T09:15:00.000000Z",
            ),
            (
                "2024-03-01 09:15:00Z",
                &instant,
                "2024-03-01T09:15:00.000000Z",
            ),
        ] {
            let canonical = canonical_partition_value(Some(text), data_type).unwrap();
            assert_eq!(canonical.as_deref(), Some(expected));
        }
    }

    #[test]
    fn empty_text_is_null_and_other_text_must_fit_the_type() {
        let parse = |text| canonical_partition_value(Some(text), &DataType::Int32);
        assert_eq!(parse("").unwrap(), None);
        let error = parse("x").unwrap_err();
        assert_eq!(error.to_string(), "the partition value x is no Int32");
    }
}
