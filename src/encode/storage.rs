//! Converts a batch's values to the form in which another program's table stores them. A value that
//! has no such form is an error, and is never rounded.

use chrono::DateTime;

use crate::column::{ColumnBuffer, PhysicalType, Storage, StoredField};
use crate::error::{Error, Result};
use crate::layout::Type;

/// The size of an INT96.
pub const INT96_BYTES: usize = 12;
const MICROS_PER_MILLI: i128 = 1000;
const NANOS_PER_MICRO: i128 = 1000;
const MICROS_PER_DAY: i128 = 86_400_000_000;
const JULIAN_DAY_OF_1970: i128 = 2_440_588;

/// The physical type in which the encoder takes the column's converted values. Of a
/// [`PhysicalType::WideDecimal`], it writes as many big-endian bytes as the column has.
pub fn physical_type(stored: &StoredField) -> PhysicalType {
    let data_type = stored.field.data_type;
    match stored.storage {
        Storage::Millis | Storage::UtcTimeMillis if data_type == Type::Time => PhysicalType::Int32,
        Storage::Unsigned(..=32) | Storage::Null => PhysicalType::Int32,
        Storage::Unsigned(_) | Storage::DecimalInt64 => PhysicalType::Int64,
        Storage::Int96 | Storage::DecimalBytes(_) => PhysicalType::WideDecimal,
        _ => PhysicalType::of(data_type),
    }
}

/// Whether [`convert`] has anything to change or to check.
pub fn needs_conversion(stored: &StoredField) -> bool {
    stored.storage != Storage::Native || stored.is_required
}

/// Fills `out` with the rows of `column`, as `stored` holds them.
pub fn convert(stored: &StoredField, column: &ColumnBuffer, out: &mut ColumnBuffer) -> Result<()> {
    let refuse = |message: String| {
        Error::data(message)
            .in_column(&stored.field.name)
            .with_help("correct the new rows, or write them to another table")
    };
    if stored.is_required && column.present.contains(&0) {
        let message = "the table allows no nulls in this column, but the new rows have one";
        return Err(refuse(message.into()));
    }
    if stored.storage == Storage::Null && column.present.contains(&1) {
        let message = "the table has no type for this column, but the new rows have a value";
        return Err(refuse(message.into()).with_help("give the column a type with --evolve"));
    }
    out.clear();
    out.present.extend_from_slice(&column.present);
    let (words, wide): (&[i64], &[i128]) = match PhysicalType::of(stored.field.data_type) {
        PhysicalType::ByteArray => {
            out.spans.extend_from_slice(&column.spans);
            return Ok(());
        }
        PhysicalType::WideDecimal => (&[], &column.wide),
        _ => (&column.words, &[]),
    };
    let physical_type = physical_type(stored);
    let words = words.iter().map(|&word| i128::from(word));
    for value in words.chain(wide.iter().copied()) {
        let value = convert_value(stored, value).map_err(refuse)?;
        match physical_type {
            PhysicalType::WideDecimal => out.wide.push(value),
            PhysicalType::Int32 => out.words.push((value as i32).into()),
            _ => out.words.push(value as i64),
        }
    }
    Ok(())
}

/// A decimal needs no check, since its storage holds every value of its precision.
fn convert_value(stored: &StoredField, value: i128) -> Result<i128, String> {
    match stored.storage {
        Storage::Int96 => Ok(to_int96(value)),
        Storage::Millis | Storage::UtcTimeMillis if value % MICROS_PER_MILLI != 0 => {
            let time = format_micros(value as i64, stored.field.data_type);
            Err(format!(
                "the table stores whole milliseconds, but the new rows have {time}"
            ))
        }
        Storage::Millis | Storage::UtcTimeMillis => Ok(value / MICROS_PER_MILLI),
        Storage::Unsigned(bits) if value >> bits != 0 => Err(format!(
            "the table stores unsigned integers of {bits} bits, but the new rows have {value}"
        )),
        _ => Ok(value),
    }
}

/// An INT96 is the nanosecond of the day and then the Julian day, both little-endian. Returns the
/// number whose last big-endian bytes are those.
fn to_int96(micros: i128) -> i128 {
    let day = micros.div_euclid(MICROS_PER_DAY) + JULIAN_DAY_OF_1970;
    let nanos = micros.rem_euclid(MICROS_PER_DAY) * NANOS_PER_MICRO;
    let mut bytes = (day << 64 | nanos).to_le_bytes();
    bytes.rotate_left(INT96_BYTES);
    i128::from_be_bytes(bytes)
}

fn format_micros(micros: i64, data_type: Type) -> String {
    match DateTime::from_timestamp_micros(micros) {
        Some(time) if data_type == Type::Time => time.time().to_string(),
        Some(time) => time.naive_utc().to_string(),
        None => format!("{micros} microseconds"),
    }
}
