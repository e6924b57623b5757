//! Adds, subtracts and multiplies whole batches of decimals that fit 64 bits, as nearly all do.
//!
//! No such operation can overflow 128 bits, so the loop has no branch. It only notes whether some
//! operand or result was too large, and `decimal` then does the batch again row by row.

use std::iter::repeat;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Decimal128Type;
use arrow_array::{Array, ArrayRef, Decimal128Array};
use arrow_buffer::NullBuffer;
use arrow_schema::DataType;
use datafusion::logical_expr::ColumnarValue;

use super::ArithmeticOp;
use crate::sql::dialect::numbers::power_of_ten;
use crate::sql::dialect::types::{MAX_PRECISION, SparkType};
use crate::sql::dialect::udf::FastPath;

/// The fast path for `operator` on operands with these `scales`, unless its result is rounded.
pub fn fast_path(operator: ArithmeticOp, scales: [u8; 2], result: &SparkType) -> Option<FastPath> {
    let &SparkType::Decimal(precision, scale) = result else {
        return None;
    };
    let factor =
        |operand_scale| i64::try_from(power_of_ten(scale.checked_sub(operand_scale)?)).ok();
    let right_sign = match operator {
        ArithmeticOp::Add => 1,
        ArithmeticOp::Subtract => -1,
        ArithmeticOp::Multiply if scales[0] + scales[1] == scale => {
            return Some(Arc::new(move |args| {
                evaluate(args, precision, scale, product)
            }));
        }
        _ => return None,
    };
    let left_factor = factor(scales[0])?;
    let right_factor = factor(scales[1])? * right_sign;
    let sum = move |left, right| product(left, left_factor) + product(right, right_factor);
    Some(Arc::new(move |args| evaluate(args, precision, scale, sum)))
}

fn product(left: i64, right: i64) -> i128 {
    i128::from(left) * i128::from(right)
}

fn evaluate(
    args: &[ColumnarValue],
    precision: u8,
    scale: u8,
    operation: impl Fn(i64, i64) -> i128,
) -> Option<ArrayRef> {
    let limit = power_of_ten(precision).unsigned_abs();
    let mut all_fit = true;
    let apply = |(&left, &right): (&i128, &i128)| {
        let (narrow_left, narrow_right) = (left as i64, right as i64);
        let result = operation(narrow_left, narrow_right);
        all_fit &= i128::from(narrow_left) == left;
        all_fit &= i128::from(narrow_right) == right;
        all_fit &= result.unsigned_abs() < limit;
        result
    };
    let (left, right) = (unscaled(&args[0])?, unscaled(&args[1])?);
    let (lefts, rights) = (left.values().iter(), right.values().iter());
    let (values, nulls): (Vec<_>, _) = match args {
        [ColumnarValue::Array(_), ColumnarValue::Array(_)] => {
            let nulls = NullBuffer::union(left.nulls(), right.nulls());
            (lefts.zip(rights).map(apply).collect(), nulls)
        }
        [ColumnarValue::Array(_), _] if right.is_valid(0) => {
            let pairs = lefts.zip(repeat(&right.values()[0]));
            (pairs.map(apply).collect(), left.nulls().cloned())
        }
        [_, ColumnarValue::Array(_)] if left.is_valid(0) => {
            let pairs = repeat(&left.values()[0]).zip(rights);
            (pairs.map(apply).collect(), right.nulls().cloned())
        }
        _ => return None,
    };
    let data_type = DataType::Decimal128(precision, scale.cast_signed());
    let results = Decimal128Array::new(values.into(), nulls).with_data_type(data_type);
    all_fit.then(|| Arc::new(results) as ArrayRef)
}

/// The values of a decimal or an integer argument. A constant has one.
fn unscaled(arg: &ColumnarValue) -> Option<Decimal128Array> {
    let mut array = arg.to_array(1).ok()?;
    if array.data_type().is_integer() {
        array = arrow_cast::cast(&array, &DataType::Decimal128(MAX_PRECISION, 0)).ok()?;
    }
    array.as_primitive_opt::<Decimal128Type>().cloned()
}

#[cfg(test)]
mod tests {
    use datafusion::common::ScalarValue;

    use super::*;

    /// `values` of scale 2, and the integer `constant` on their right.
    fn apply(
        operator: ArithmeticOp,
        values: &[Option<i128>],
        constant: i32,
    ) -> Option<Vec<Option<i128>>> {
        let column = ColumnarValue::Array(Arc::new(Decimal128Array::from(values.to_vec())));
        let evaluate = fast_path(operator, [2, 0], &SparkType::Decimal(22, 2))?;
        let results = evaluate(&[column, ScalarValue::from(constant).into()])?;
        Some(results.as_primitive::<Decimal128Type>().iter().collect())
    }

    #[test]
    fn operands_are_brought_to_the_scale_of_the_result() {
        let values = [Some(150), None, Some(-5)];
        let differences = apply(ArithmeticOp::Subtract, &values, 2);
        assert_eq!(differences, Some(vec![Some(-50), None, Some(-205)]));
        let products = apply(ArithmeticOp::Multiply, &values, -3);
        assert_eq!(products, Some(vec![Some(-450), None, Some(15)]));
    }

    #[test]
    fn a_wide_operand_or_an_overflow_is_left_to_the_exact_loop() {
        assert_eq!(apply(ArithmeticOp::Add, &[Some(1), Some(1 << 63)], 1), None);
        assert_eq!(apply(ArithmeticOp::Multiply, &[Some(1 << 62)], 9_999), None);
    }
}
