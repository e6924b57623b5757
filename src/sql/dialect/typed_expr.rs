//! A DataFusion expression together with its type in Spark, and the literals that make one.
//!
//! DataFusion's types cannot stand in for Spark's: an interval and a BIGINT are both `Int64` there.

use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Expr, cast, lit};

use super::error::unsupported;
use super::types::{MAX_PRECISION, SparkType};
use super::{interval, numbers};
use crate::error::{Error, Result};
use crate::layout::Constant;

/// A planned expression and its type in Spark.
#[derive(Clone, Debug)]
pub struct TypedExpr {
    /// Its Arrow type is always the one that holds the Spark type, so DataFusion finds nothing to
    /// coerce by its own rules.
    pub expr: Expr,
    pub data_type: SparkType,
    /// Whether this is a number from the query's text or an integer parameter, rather than a
    /// literal that constant folding made. Spark gives `10` a smaller decimal precision than
    /// `5 + 5`.
    pub is_source_literal: bool,
}

impl TypedExpr {
    /// `expr` must already have the Arrow type that holds `data_type`.
    pub fn new(expr: Expr, data_type: SparkType) -> Self {
        Self {
            expr,
            data_type,
            is_source_literal: false,
        }
    }

    /// Casts `expr` by DataFusion's rules, which is right only where they agree with Spark's.
    pub fn arrow_cast(expr: Expr, to: SparkType) -> Self {
        Self::new(cast(expr, to.to_arrow()), to)
    }

    /// The null literal of a type.
    pub fn null(data_type: SparkType) -> Result<Self> {
        let null = ScalarValue::try_from(&data_type.to_arrow())?;
        Ok(Self::new(lit(null), data_type))
    }

    /// An expression whose type is BOOLEAN.
    pub fn boolean(expr: Expr) -> Self {
        Self::new(expr, SparkType::Bool)
    }

    /// A STRING literal.
    pub fn text(text: &str) -> Self {
        Self::new(lit(text), SparkType::Text)
    }

    /// A DOUBLE literal.
    pub fn double(value: f64) -> Self {
        Self::new(lit(value), SparkType::Double)
    }

    /// An INT literal if `value` fits one, and otherwise a BIGINT.
    pub fn integer(value: i64) -> Self {
        let literal = match i32::try_from(value) {
            Ok(small) => Self::new(lit(small), SparkType::Int),
            Err(_) => Self::new(lit(value), SparkType::Long),
        };
        literal.into_source_literal()
    }

    /// The literal that a `:name` marker stands for.
    pub fn parameter(constant: &Constant) -> Self {
        match constant {
            Constant::Bool(value) => Self::boolean(lit(*value)),
            Constant::Int(value) => Self::integer(*value),
            Constant::Float(value) => Self::double(*value),
            Constant::Text(value) => Self::text(value),
        }
    }

    /// Parses a numeric literal such as `1`, `-1.50`, `1e3` or `1L`.
    pub fn parse_number(source: &str) -> Result<Self> {
        let digits = source.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let suffix = source[digits.len()..].to_uppercase();
        if suffix.is_empty()
            && let Ok(value) = digits.parse()
        {
            return Ok(Self::integer(value));
        }
        let out_of_range = || Error::usage(format!("{source} is not a number that SQL can hold"));
        let data_type = numeric_literal_type(digits, &suffix).ok_or_else(out_of_range)?;
        // The cast is folded to a literal unless it fails.
        let number = Self::text(digits).cast(&data_type)?;
        let fits = match number.literal() {
            Some(ScalarValue::Float32(Some(value))) => value.is_finite(),
            Some(ScalarValue::Float64(Some(value))) => value.is_finite(),
            other => other.is_some(),
        };
        if !fits {
            return Err(out_of_range());
        }
        Ok(number.into_source_literal())
    }

    /// Parses the text of an interval literal, such as `1 day 2 hours`.
    pub fn parse_interval(source: &str) -> Result<Self> {
        let Some((amount, interval)) = interval::parse(source) else {
            return Err(unsupported(format_args!("INTERVAL '{source}'")).with_help(
                "write INTERVAL 1 YEAR 2 MONTHS or INTERVAL 3 DAYS 4 HOURS; add the two kinds one by one",
            ));
        };
        Ok(Self::new(lit(amount), SparkType::Interval(interval)))
    }

    fn into_source_literal(self) -> Self {
        Self {
            is_source_literal: true,
            ..self
        }
    }

    /// The expression's value, if it is a literal or was folded to one. It may be null.
    pub fn literal(&self) -> Option<&ScalarValue> {
        self.expr.as_literal()
    }

    /// The value of a text literal that is not null.
    pub fn literal_text(&self) -> Option<&str> {
        self.literal()?.try_as_str()?
    }

    /// The value of an integer or interval literal that is not null.
    pub fn literal_integer(&self) -> Option<i64> {
        match *self.literal()? {
            ScalarValue::Int8(value) => value.map(Into::into),
            ScalarValue::Int16(value) => value.map(Into::into),
            ScalarValue::Int32(value) => value.map(Into::into),
            ScalarValue::Int64(value) => value,
            _ => None,
        }
    }

    /// Adds the cast that Spark adds where a `to` is expected. An error names `context`, which is
    /// the function or the clause that expects it.
    pub fn implicit_cast(self, to: &SparkType, context: &str) -> Result<Self> {
        if !self.data_type.casts_implicitly_to(to) {
            let message = format!("{context} needs {to}, not {}", self.data_type);
            return Err(Error::usage(message).with_help("add a CAST"));
        }
        self.cast(to)
    }

    /// Casts all of `exprs` to their common type, and returns that type too. An error names
    /// `context`.
    pub fn unify(exprs: Vec<Self>, context: &str) -> Result<(Vec<Self>, SparkType)> {
        let mut data_type = SparkType::Null;
        for expr in &exprs {
            data_type = common_type(&data_type, &expr.data_type, context)?;
        }
        let unified = exprs
            .into_iter()
            .map(|expr| expr.cast(&data_type))
            .collect::<Result<_>>()?;
        Ok((unified, data_type))
    }

    /// Like [`unify`](Self::unify), for a comparison or a set operation. There, structs of the same
    /// types match whatever their fields are called.
    pub fn unify_by_position(exprs: Vec<Self>, context: &str) -> Result<(Vec<Self>, SparkType)> {
        let first = exprs[0].data_type.clone();
        let rename = |expr: Self| match expr.data_type.same_structure(&first) {
            true => expr.cast(&first),
            false => Ok(expr),
        };
        Self::unify(
            exprs.into_iter().map(rename).collect::<Result<_>>()?,
            context,
        )
    }
}

/// The type that both `a` and `b` widen to, or an error that names `context`.
pub fn common_type(a: &SparkType, b: &SparkType, context: &str) -> Result<SparkType> {
    a.wider_type(b).ok_or_else(|| {
        Error::usage(format!("{context} cannot mix {a} and {b}")).with_help("add a CAST")
    })
}

/// The type of a numeric literal that is not a plain INT or BIGINT. `suffix` is in upper case.
fn numeric_literal_type(digits: &str, suffix: &str) -> Option<SparkType> {
    match suffix {
        "" if digits.contains(['e', 'E']) => Some(SparkType::Double),
        "" | "BD" => {
            let (precision, scale) = numbers::literal_precision_and_scale(digits)?;
            let fits = precision <= MAX_PRECISION.into();
            fits.then_some(SparkType::Decimal(precision as u8, scale as u8))
        }
        "Y" => Some(SparkType::Byte),
        "S" => Some(SparkType::Short),
        "L" => Some(SparkType::Long),
        "F" => Some(SparkType::Float),
        "D" => Some(SparkType::Double),
        _ => None,
    }
}
