//! Compares values in the order that a column's statistics follow.

use std::cmp::Ordering;

use parquet::basic::{SortOrder, Type as ParquetType};
use parquet::schema::types::ColumnDescriptor;

/// Compares two values in the PLAIN encoding, without a length. `None` if one is NaN or malformed.
pub type Comparison = fn(&[u8], &[u8]) -> Option<Ordering>;

/// `None` if the column's values have no order that is known here.
pub fn comparison_of(column: &ColumnDescriptor) -> Option<Comparison> {
    use ParquetType::{BOOLEAN, BYTE_ARRAY, DOUBLE, FIXED_LEN_BYTE_ARRAY, FLOAT, INT32, INT64};
    use SortOrder::{SIGNED, UNSIGNED};
    Some(match (column.physical_type(), column.sort_order()) {
        (FLOAT, _) => |a, b| compare_as(f32::from_le_bytes, a, b),
        (DOUBLE, _) => |a, b| compare_as(f64::from_le_bytes, a, b),
        (INT32, SIGNED) => |a, b| compare_as(i32::from_le_bytes, a, b),
        (INT32, UNSIGNED) => |a, b| compare_as(u32::from_le_bytes, a, b),
        (INT64, SIGNED) => |a, b| compare_as(i64::from_le_bytes, a, b),
        (INT64, UNSIGNED) => |a, b| compare_as(u64::from_le_bytes, a, b),
        (BOOLEAN | BYTE_ARRAY | FIXED_LEN_BYTE_ARRAY, UNSIGNED) => |a, b| Some(a.cmp(b)),
        (BYTE_ARRAY | FIXED_LEN_BYTE_ARRAY, _) if column.type_precision() > 0 => compare_decimals,
        _ => return None,
    })
}

fn compare_as<const N: usize, T: PartialOrd>(
    decode: fn([u8; N]) -> T,
    a: &[u8],
    b: &[u8],
) -> Option<Ordering> {
    decode(a.try_into().ok()?).partial_cmp(&decode(b.try_into().ok()?))
}

/// Big-endian two's complement numbers, of any lengths.
fn compare_decimals(a: &[u8], b: &[u8]) -> Option<Ordering> {
    let len = a.len().max(b.len());
    let signs = is_negative(b).cmp(&is_negative(a));
    Some(signs.then_with(|| sign_extended(a, len).cmp(sign_extended(b, len))))
}

fn is_negative(number: &[u8]) -> bool {
    number.first().is_some_and(|byte| byte & 0x80 != 0)
}

fn sign_extended(number: &[u8], len: usize) -> impl Iterator<Item = u8> {
    let fill = if is_negative(number) { 0xFF } else { 0 };
    std::iter::repeat_n(fill, len - number.len()).chain(number.iter().copied())
}
