//! A planned expression together with its type in Spark, and the literals that make one.

use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Expr, lit};

use super::error::unsupported;
use super::types::{MOST_DIGITS, Type, Unit};
use super::{calendar, numbers};
use crate::error::{Error, Result};
use crate::layout::Constant;

/// The Arrow type of `expr` is always `ty.arrow()`, so DataFusion finds nothing to coerce by its own rules.
#[derive(Clone, Debug)]
pub struct Value {
    pub expr: Expr,
    pub ty: Type,
    /// An integer that is written out or is a parameter, and not worked out from others.
    pub is_written: bool,
}

impl Value {
    pub fn new(expr: Expr, ty: Type) -> Self {
        Self {
            expr,
            ty,
            is_written: false,
        }
    }

    pub fn null(ty: Type) -> Result<Self> {
        Ok(Self::new(lit(ScalarValue::try_from(&ty.arrow())?), ty))
    }

    pub fn condition(expr: Expr) -> Self {
        Self::new(expr, Type::Bool)
    }

    pub fn text(text: &str) -> Self {
        Self::new(lit(text), Type::Text)
    }

    /// An INT if it fits one.
    pub fn integer(value: i64) -> Self {
        let (expr, ty) =
            i32::try_from(value).map_or((lit(value), Type::Long), |small| (lit(small), Type::Int));
        Self {
            expr,
            ty,
            is_written: true,
        }
    }

    pub fn parameter(constant: &Constant) -> Self {
        match constant {
            Constant::Bool(value) => Self::condition(lit(*value)),
            Constant::Int(value) => Self::integer(*value),
            Constant::Float(value) => Self::new(lit(*value), Type::Double),
            Constant::Text(value) => Self::text(value),
        }
    }

    /// A number as it is written in SQL: `1`, `-1.50`, `1e3`, `1L`.
    pub fn number(written: &str) -> Result<Self> {
        let digits = written.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let text = Self::text(digits);
        let exact = || {
            let (digits, scale) = numbers::size_of_literal(digits)?;
            (digits <= MOST_DIGITS.into()).then_some(Type::Decimal(digits as u8, scale as u8))
        };
        let ty = match written[digits.len()..].to_uppercase().as_str() {
            "" if digits.contains(['e', 'E']) => Some(Type::Double),
            "" => match digits.parse() {
                Ok(value) => return Ok(Self::integer(value)),
                Err(_) => exact(),
            },
            "Y" => Some(Type::Byte),
            "S" => Some(Type::Short),
            "L" => Some(Type::Long),
            "F" => Some(Type::Float),
            "D" => Some(Type::Double),
            "BD" => exact(),
            _ => None,
        };
        let value =
            ty.map(|ty| text.cast(&ty))
                .transpose()?
                .filter(|value| match value.literal() {
                    Some(ScalarValue::Float32(Some(value))) => value.is_finite(),
                    Some(ScalarValue::Float64(Some(value))) => value.is_finite(),
                    other => other.is_some(),
                });
        let value = value.map(|value| Self {
            is_written: true,
            ..value
        });
        value.ok_or_else(|| Error::usage(format!("{written} is not a number that SQL can hold")))
    }

    /// An interval such as `1 day 2 hours`.
    pub fn interval(written: &str) -> Result<Self> {
        let words: Vec<_> = written.split_whitespace().collect();
        let parts = words.chunks(2).map(|pair| {
            let (unit, size) = Unit::named(pair.get(1)?)?;
            let amount = match size {
                calendar::SECOND => numbers::parse_decimal(pair[0], 6).ok()?.try_into().ok()?,
                _ => pair[0].parse::<i64>().ok()?.checked_mul(size)?,
            };
            Some((amount, Type::Interval(unit)))
        });
        let sum = parts.reduce(|a, b| {
            let (a, b) = (a?, b?);
            Some((a.0.checked_add(b.0)?, a.1.wider(&b.1)?))
        });
        let (amount, ty) = sum.flatten().ok_or_else(|| {
            unsupported(format_args!("INTERVAL '{written}'")).with_help(
                "write INTERVAL 1 YEAR 2 MONTHS or INTERVAL 3 DAYS 4 HOURS; add the two kinds one by one",
            )
        })?;
        Ok(Self::new(lit(amount), ty))
    }

    pub fn literal(&self) -> Option<&ScalarValue> {
        self.expr.as_literal()
    }

    pub fn literal_text(&self) -> Option<&str> {
        self.literal()?.try_as_str()?
    }

    pub fn literal_integer(&self) -> Option<i64> {
        match *self.literal()? {
            ScalarValue::Int8(value) => value.map(Into::into),
            ScalarValue::Int16(value) => value.map(Into::into),
            ScalarValue::Int32(value) => value.map(Into::into),
            ScalarValue::Int64(value) => value,
            _ => None,
        }
    }

    /// The cast that Spark adds for `user`, which wants a `ty`.
    pub fn passed_as(self, ty: &Type, user: &str) -> Result<Self> {
        if !self.ty.passes_for(ty) {
            return Err(
                Error::usage(format!("{user} needs {ty}, not {}", self.ty)).with_help("add a CAST")
            );
        }
        self.cast(ty)
    }

    /// All of `values` in the type in which they meet.
    pub fn unify(values: Vec<Self>, user: &str) -> Result<(Vec<Self>, Type)> {
        let ty = values
            .iter()
            .try_fold(Type::Null, |ty, value| common_type(&ty, &value.ty, user))?;
        Ok((
            values
                .into_iter()
                .map(|value| value.cast(&ty))
                .collect::<Result<_>>()?,
            ty,
        ))
    }
}

pub fn common_type(a: &Type, b: &Type, user: &str) -> Result<Type> {
    a.wider(b).ok_or_else(|| {
        Error::usage(format!("{user} cannot mix {a} and {b}")).with_help("add a CAST")
    })
}
