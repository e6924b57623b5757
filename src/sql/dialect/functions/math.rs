//! Functions of numbers.

use std::f64::consts;

use datafusion::logical_expr::lit;

use super::Table;
use crate::error::Result;
use crate::sql::dialect::arithmetic::{self, Operator};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cast;
use crate::sql::dialect::cell::{Cell, Fault};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::numbers::{self, Rounding};
use crate::sql::dialect::types::MOST_DIGITS;
use crate::sql::dialect::types::Type::*;
use crate::sql::dialect::value::Value;

pub const FUNCTIONS: Table = &[
    ("abs", |call| arithmetic::negate(call, true)),
    ("negative", |call| arithmetic::negate(call, false)),
    ("positive", |call| {
        arithmetic::numeric(call)?.0.exactly().map(|[value]| value)
    }),
    ("try_add", |call| arithmetic::apply(call, Operator::Add)),
    ("try_subtract", |call| {
        arithmetic::apply(call, Operator::Subtract)
    }),
    ("try_multiply", |call| {
        arithmetic::apply(call, Operator::Multiply)
    }),
    ("try_divide", |call| {
        arithmetic::apply(call, Operator::Divide)
    }),
    ("mod try_mod", |call| {
        arithmetic::apply(call, Operator::Remainder)
    }),
    ("pmod", |call| arithmetic::apply(call, Operator::Modulo)),
    ("round", |call| round(call, Rounding::HalfUp)),
    ("bround", |call| round(call, Rounding::HalfEven)),
    ("floor", |call| to_whole(call, Rounding::Floor)),
    ("ceil ceiling", |call| to_whole(call, Rounding::Ceiling)),
    ("sign signum", |call| {
        of_double(call, |x| if x == 0.0 { x } else { x.signum() })
    }),
    ("rint", |call| of_double(call, f64::round_ties_even)),
    ("sqrt", |call| of_double(call, f64::sqrt)),
    ("cbrt", |call| of_double(call, f64::cbrt)),
    ("exp", |call| of_double(call, f64::exp)),
    ("expm1", |call| of_double(call, f64::exp_m1)),
    ("sin", |call| of_double(call, f64::sin)),
    ("cos", |call| of_double(call, f64::cos)),
    ("tan", |call| of_double(call, f64::tan)),
    ("asin", |call| of_double(call, f64::asin)),
    ("acos", |call| of_double(call, f64::acos)),
    ("atan", |call| of_double(call, f64::atan)),
    ("sinh", |call| of_double(call, f64::sinh)),
    ("cosh", |call| of_double(call, f64::cosh)),
    ("tanh", |call| of_double(call, f64::tanh)),
    ("degrees", |call| of_double(call, f64::to_degrees)),
    ("radians", |call| of_double(call, f64::to_radians)),
    ("ln", |call| logarithm(call, 0.0, f64::ln)),
    ("log10", |call| logarithm(call, 0.0, f64::log10)),
    ("log2", |call| {
        logarithm(call, 0.0, |x| x.ln() / consts::LN_2)
    }),
    ("log1p", |call| logarithm(call, -1.0, f64::ln_1p)),
    ("log", |call| match call.args.len() {
        1 => logarithm(call, 0.0, f64::ln),
        _ => of_two(call, |base, x| {
            if base <= 0.0 || x <= 0.0 {
                None
            } else {
                Some(x.ln() / base.ln())
            }
        }),
    }),
    ("pow power", |call| {
        of_two(call, |x, y| {
            Some(if x.abs() == 1.0 && !y.is_finite() {
                f64::NAN
            } else {
                x.powf(y)
            })
        })
    }),
    ("atan2", |call| {
        of_two(call, |y, x| Some((y + 0.0).atan2(x + 0.0)))
    }),
    ("hypot", |call| of_two(call, |x, y| Some(x.hypot(y)))),
    ("pi", |call| {
        call.takes(&[]).map(|_| Value::new(lit(consts::PI), Double))
    }),
    ("e", |call| {
        call.takes(&[]).map(|_| Value::new(lit(consts::E), Double))
    }),
    ("factorial", |call| {
        let call = call.takes(&[Int])?;
        call.gives(Long, |row| {
            (0..=20)
                .contains(&row.int(0))
                .then(|| (1..=row.int(0)).product::<i64>())
                .into()
        })
    }),
    ("shiftleft shiftright", shift_bits),
    ("format_number", format_number),
];

fn of_double(call: Call, function: fn(f64) -> f64) -> Result<Value> {
    call.takes(&[Double])?
        .gives(Double, move |row| function(row.float(0)).into())
}

fn of_two(call: Call, function: fn(f64, f64) -> Option<f64>) -> Result<Value> {
    call.takes(&[Double, Double])?.gives(Double, move |row| {
        function(row.float(0), row.float(1)).into()
    })
}

fn logarithm(call: Call, pole: f64, function: fn(f64) -> f64) -> Result<Value> {
    let call = call.takes(&[Double])?;
    call.gives(Double, move |row| {
        if row.float(0) <= pole {
            Cell::Null
        } else {
            function(row.float(0)).into()
        }
    })
}

fn round(call: Call, rounding: Rounding) -> Result<Value> {
    let (call, ty) = arithmetic::numeric(call)?;
    let call = call.takes_from(1, &[ty.clone(), Int])?;
    let places = if call.args.len() == 1 {
        0
    } else {
        call.constant(1, Value::literal_integer)?
    };
    if ty.is_float() {
        return call.gives(ty, move |row| {
            numbers::round_double(row.float(0), places, rounding).into()
        });
    }
    let Decimal(digits, scale) = ty else {
        return call.tries(ty, move |row| {
            let rounded = round_digits(row.decimal(0), 0, places, rounding)?;
            arithmetic::checked(rounded.try_into().ok())
        });
    };
    let kept = places.clamp(0, scale.into()) as u8;
    let digits = i64::from(digits - scale + 1 + kept)
        .max(1 - places)
        .min(MOST_DIGITS.into());
    call.tries(Decimal(digits as u8, kept), move |row| {
        Ok(round_digits(row.decimal(0), scale, places, rounding)?.into())
    })
}

/// The result has `places` decimal places, but no more than `scale` and no fewer than none.
fn round_digits(value: i128, scale: u8, places: i64, rounding: Rounding) -> Result<i128, Fault> {
    let rounded = numbers::shift(value, (places - i64::from(scale)).min(0), rounding)?;
    numbers::shift(rounded, (-places).max(0), rounding)
}

fn to_whole(call: Call, rounding: Rounding) -> Result<Value> {
    let (mut call, ty) = arithmetic::numeric(call.counts(1, 2)?)?;
    match ty {
        _ if call.args.len() == 2 => {
            let (digits, scale) =
                ty.digits()
                    .unwrap_or(if ty == Float { (14, 7) } else { (30, 15) });
            call.args[0] = call.args[0].clone().cast(&Decimal(digits, scale))?;
            round(call, rounding)
        }
        Decimal(_, 0) => Ok(call.args.remove(0)),
        Decimal(..) => round(call, rounding),
        Float | Double => call.tries(Long, move |row| {
            let value = row.float(0);
            Ok(cast::truncate(if rounding == Rounding::Floor {
                value.floor()
            } else {
                value.ceil()
            })?
            .into())
        }),
        _ => call.args.remove(0).cast(&Long),
    }
}

fn shift_bits(call: Call) -> Result<Value> {
    let (is_long, leftwards) = (call.type_of(0) == Long, call.name == "shiftleft");
    let ty = if is_long { Long } else { Int };
    call.takes(&[ty.clone(), Int])?.gives(ty, move |row| {
        let (value, by) = (row.int(0), row.int(1) as u32);
        match (is_long, leftwards) {
            (true, true) => value.wrapping_shl(by).into(),
            (true, false) => value.wrapping_shr(by).into(),
            (false, true) => (value as i32).wrapping_shl(by).into(),
            (false, false) => (value as i32).wrapping_shr(by).into(),
        }
    })
}

fn format_number(call: Call) -> Result<Value> {
    let (call, ty) = arithmetic::numeric(call)?;
    if call.type_of(1) == Text {
        return Err(
            unsupported("format_number with a pattern").with_help("give the decimal places")
        );
    }
    call.takes(&[ty.clone(), Int])?.tries(Text, move |row| {
        let places = row.int(1);
        let (digits, exponent, negative) = match ty.digits() {
            _ if places < 0 => return Ok(Cell::Null),
            Some((_, scale)) => (row.decimal(0), -i64::from(scale), row.decimal(0) < 0),
            None if !row.float(0).is_finite() => {
                return Err(Fault::Refused("the number is not finite".into()));
            }
            None => {
                // Java rounds the binary value here, but pads its shortest spelling with zeros.
                let (value, (digits, exponent)) =
                    (row.float(0), numbers::shortest_digits(row.float(0)));
                if -exponent > places && places <= MOST_DIGITS.into() {
                    let text = format!("{value:.*}", places as usize);
                    (
                        numbers::parse_decimal(&text, places as u8)?,
                        -places,
                        value.is_sign_negative(),
                    )
                } else {
                    (digits, exponent, value.is_sign_negative())
                }
            }
        };
        let scale = u8::try_from(places).map_err(|_| Fault::Overflow)?;
        let plain = numbers::spell_decimal(
            numbers::shift(digits.abs(), exponent + places, Rounding::HalfEven)?,
            scale,
        );
        let (whole, fraction) = plain.split_at(plain.find('.').unwrap_or(plain.len()));
        let groups: Vec<_> = whole
            .as_bytes()
            .rchunks(3)
            .rev()
            .map(String::from_utf8_lossy)
            .collect();
        Ok(format!(
            "{}{}{fraction}",
            if negative { "-" } else { "" },
            groups.join(",")
        )
        .into())
    })
}
