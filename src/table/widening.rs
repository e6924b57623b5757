//! Which types a stored column may take on, without a change to any of its values.

use crate::layout::{MAX_PRECISION, Type};

/// The type of a `stored` column once it has taken values of the type `new`. `None` if it cannot.
///
/// A float64 rounds integers beyond 2^53, and a decimal has at most 38 digits. So whoever converts
/// to those must still check each value.
pub fn widened(stored: Type, new: Type) -> Option<Type> {
    let is_integer = |data_type: Type| data_type.integer_range().is_some();
    let max_of = |integer: Type| integer.integer_range().map(|(_, max)| max);
    match (stored, new) {
        _ if stored == new => Some(stored),
        _ if is_integer(stored) && is_integer(new) => {
            Some(std::cmp::max_by_key(stored, new, |&it| max_of(it)))
        }
        (Type::String, other) | (other, Type::String) if is_integer(other) => Some(Type::String),
        (Type::Float32, Type::Int8 | Type::Int16) => Some(Type::Float32),
        (Type::Float64, Type::Float32) => Some(Type::Float64),
        (Type::Float64, other) | (other, Type::Float32 | Type::Float64) if is_integer(other) => {
            Some(Type::Float64)
        }
        (Type::Date, Type::Timestamp) | (Type::Timestamp, Type::Date) => Some(Type::Timestamp),
        _ => {
            let (stored_digits, stored_scale) = exact_digits(stored)?;
            let (new_digits, new_scale) = exact_digits(new)?;
            let scale = stored_scale.max(new_scale);
            let precision = (stored_digits.max(new_digits) + scale).min(MAX_PRECISION);
            Some(Type::Decimal { precision, scale })
        }
    }
}

/// How many digits an integer or a decimal can have before its point, and after it.
fn exact_digits(data_type: Type) -> Option<(u8, u8)> {
    if let Type::Decimal { precision, scale } = data_type {
        return Some((precision - scale, scale));
    }
    let (_, max) = data_type.integer_range()?;
    Some((max.ilog10() as u8 + 1, 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_widens_only_where_its_values_stay_exact() {
        for (stored, new, expected) in [
            ("int16", "int64", Some("int64")),
            ("int64", "int8", Some("int64")),
            ("int32", "float32", Some("float64")),
            ("float64", "int64", Some("float64")),
            ("int64", "string", Some("string")),
            ("string", "int32", Some("string")),
            ("int32", "decimal(4,2)", Some("decimal(12,2)")),
            ("decimal(6,2)", "decimal(5,4)", Some("decimal(8,4)")),
            ("decimal(38,0)", "decimal(3,1)", Some("decimal(38,1)")),
            ("date", "timestamp", Some("timestamp")),
            ("timestamp", "date", Some("timestamp")),
            ("date", "timestamptz", None),
            ("timestamp", "timestamptz", None),
            ("float64", "string", None),
            ("float32", "float64", None),
            ("date", "string", None),
            ("bool", "string", None),
            ("decimal(6,2)", "string", None),
            ("decimal(6,2)", "float64", None),
            ("string", "float64", None),
        ] {
            let found = widened(stored.parse().unwrap(), new.parse().unwrap());
            let found = found.map(|data_type| data_type.to_string());
            assert_eq!(found.as_deref(), expected, "{stored} and {new}");
        }
    }
}
