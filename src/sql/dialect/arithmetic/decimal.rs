//! Arithmetic in which one operand is a decimal, and the other a decimal or an integer.
//!
//! The result's precision and scale follow from the operands' by Spark's rules. The result is
//! worked out exactly, in 256 bits if need be, and is rounded once to that scale.

use super::ArithmeticOp::{self, *};
use super::{decimal_batch, int_or_overflow};
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::numbers::{divide_half_up, power_of_ten, rescale_wide};
use crate::sql::dialect::sql_value::{EvalError, EvalResult};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::{MAX_PRECISION, SparkType};

/// A result that would need more than 38 digits gives up decimal places, but keeps this many. A
/// quotient has at least as many.
const MIN_ADJUSTED_SCALE: u8 = 6;

/// Plans `operator` on the two arguments of `call`. A bare `NULL` among them gets `common_type`.
pub(super) fn apply(
    mut call: Call,
    operator: ArithmeticOp,
    common_type: &SparkType,
) -> Result<TypedExpr> {
    for arg in &mut call.args {
        if arg.data_type == SparkType::Null {
            *arg = TypedExpr::null(common_type.clone())?;
        }
    }
    let return_type = result_type(&call.args[0], operator, &call.args[1]);
    apply_with_result_type(call, operator, return_type)
}

/// The precision and scale that an operand has beside a decimal. There, an integer literal has only
/// the digits that it is written with: `100` is a DECIMAL(3,0), though other INTs are
/// DECIMAL(10,0).
pub fn operand_precision_and_scale(operand: &TypedExpr) -> (u8, u8) {
    if operand.is_source_literal
        && operand.data_type != SparkType::Byte
        && let Some(literal) = operand.literal_integer()
    {
        let digits = literal.unsigned_abs().to_string().len();
        return (digits as u8, 0);
    }
    operand.data_type.precision_and_scale().unwrap_or((1, 0))
}

fn result_type(left: &TypedExpr, operator: ArithmeticOp, right: &TypedExpr) -> SparkType {
    let (p1, s1) = operand_precision_and_scale(left);
    let (p2, s2) = operand_precision_and_scale(right);
    let (integer_digits, scale) = match operator {
        Add | Subtract => ((p1 - s1).max(p2 - s2) + 1, s1.max(s2)),
        Multiply => (p1 - s1 + p2 - s2 + 1, s1 + s2),
        Divide => (p1 - s1 + s2, (s1 + p2 + 1).max(MIN_ADJUSTED_SCALE)),
        Remainder | Pmod => ((p1 - s1).min(p2 - s2), s1.max(s2)),
        Quotient => return SparkType::Long,
    };
    let places_left = MAX_PRECISION.saturating_sub(integer_digits);
    let scale = scale.min(places_left.max(MIN_ADJUSTED_SCALE));
    SparkType::Decimal((integer_digits + scale).min(MAX_PRECISION), scale)
}

/// Plans `operator` on two decimals or integers, with its result rounded to `return_type`.
pub fn apply_with_result_type(
    call: Call,
    operator: ArithmeticOp,
    return_type: SparkType,
) -> Result<TypedExpr> {
    let left_scale = call.arg_type(0).scale();
    let right_scale = call.arg_type(1).scale();
    let operation = DecimalOperation {
        operator,
        left_scale,
        right_scale,
        exact_scale: match operator {
            Multiply => left_scale + right_scale,
            _ => left_scale.max(right_scale),
        },
        result_scale: return_type.scale(),
    };
    let fast_path = decimal_batch::fast_path(operator, [left_scale, right_scale], &return_type);
    call.with_fast_path(fast_path)
        .try_map_rows(return_type, move |row| {
            let left = row.decimal(0);
            let right = row.decimal(1);
            match operation.evaluate_narrow(left, right) {
                Some(result) => Ok(result.into()),
                None => operation.evaluate_wide(left, right),
            }
        })
}

/// An operator and the scales of its operands. Its methods take and return unscaled values.
struct DecimalOperation {
    operator: ArithmeticOp,
    left_scale: u8,
    right_scale: u8,
    /// The scale at which any result but a quotient needs no rounding.
    exact_scale: u8,
    result_scale: u8,
}

impl DecimalOperation {
    /// The fast path: a sum, a difference or a product that needs no rounding and fits 128 bits.
    #[inline]
    fn evaluate_narrow(&self, left: i128, right: i128) -> Option<i128> {
        if self.exact_scale != self.result_scale {
            return None;
        }
        let align = |value: i128, scale| value.checked_mul(power_of_ten(self.exact_scale - scale));
        match self.operator {
            Add => align(left, self.left_scale)?.checked_add(align(right, self.right_scale)?),
            Subtract => align(left, self.left_scale)?.checked_sub(align(right, self.right_scale)?),
            Multiply => left.checked_mul(right),
            _ => None,
        }
    }

    /// Any operation, in 256 bits.
    fn evaluate_wide(&self, left: i128, right: i128) -> EvalResult<'static> {
        let (left_places, right_places) = self.places_to_add();
        let a = rescale_wide(left, left_places)?;
        let b = rescale_wide(right, right_places)?;
        let exact = match self.operator {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide => return Ok(divide_half_up(a, b)?.into()),
            _ if right == 0 => return Err(EvalError::DivisionByZero),
            Quotient => {
                let quotient = (a / b).to_i128();
                return int_or_overflow(quotient.and_then(|wide| wide.try_into().ok()));
            }
            Pmod if (a % b).is_negative() => (a % b + b) % b,
            Remainder | Pmod => a % b,
        };
        let divisor = rescale_wide(1, self.exact_scale - self.result_scale)?;
        Ok(divide_half_up(exact, divisor)?.into())
    }

    /// How many zeros to append to each operand, so that the operation on integers gives a quotient
    /// at `result_scale`, and anything else at `exact_scale`.
    fn places_to_add(&self) -> (u8, u8) {
        match self.operator {
            Multiply => (0, 0),
            Divide => {
                let dividend_scale = self.result_scale + self.right_scale;
                (
                    dividend_scale.saturating_sub(self.left_scale),
                    self.left_scale.saturating_sub(dividend_scale),
                )
            }
            _ => (
                self.exact_scale - self.left_scale,
                self.exact_scale - self.right_scale,
            ),
        }
    }
}
