//! Binds literals, and the `:name` markers that stand for parameters.

use datafusion::common::ScalarValue;
use datafusion::logical_expr::lit;
use datafusion::sql::sqlparser::ast;

use crate::error::{Error, Result};
use crate::sql::dialect::bind::{Binder, NameScope};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;
use crate::wording;

impl Binder<'_> {
    /// Binds a number, a string, `X'1F'`, `TRUE`, `FALSE`, `NULL` or `:name`.
    pub(super) fn bind_literal(&self, literal: &ast::Value) -> Result<TypedExpr> {
        match literal {
            ast::Value::Number(digits, is_long) => {
                let suffix = if *is_long { "L" } else { "" };
                TypedExpr::parse_number(&format!("{digits}{suffix}"))
            }
            ast::Value::SingleQuotedString(text) => Ok(TypedExpr::text(text)),
            ast::Value::HexStringLiteral(digits)
                if digits.bytes().all(|byte| byte.is_ascii_hexdigit()) =>
            {
                functions::call("unhex", [TypedExpr::text(digits)])
            }
            ast::Value::Boolean(value) => Ok(TypedExpr::boolean(lit(*value))),
            ast::Value::Null => Ok(TypedExpr::new(lit(ScalarValue::Null), SparkType::Null)),
            ast::Value::Placeholder(marker) if marker.starts_with(':') => {
                self.bind_parameter(&marker[1..])
            }
            _ => Err(unsupported(literal)),
        }
    }

    fn bind_parameter(&self, name: &str) -> Result<TypedExpr> {
        let parameters = &self.definitions.parameters;
        if let Some((_, constant)) = parameters.iter().find(|(known, _)| known == name) {
            return Ok(TypedExpr::parameter(constant));
        }
        let known = parameters.iter().map(|(known, _)| known.as_str());
        let error = Error::usage(format!("unknown parameter \"{name}\""));
        Err(error.with_help(wording::suggestion(name, known)))
    }

    /// Binds `DATE '2024-01-31'` or `TIMESTAMP '…'`.
    pub(super) fn bind_typed_literal(&self, literal: &ast::TypedString) -> Result<TypedExpr> {
        let data_type = SparkType::parse(&literal.data_type.to_string())?;
        let value = self.bind_literal(&literal.value.value)?.cast(&data_type)?;
        // The cast of a constant is folded into a literal only if it succeeds.
        if !data_type.is_datetime() || value.literal().is_none() {
            let message = format!("{literal} is not a valid date or timestamp");
            return Err(Error::usage(message));
        }
        Ok(value)
    }

    /// Binds an interval, which `syntax` has put in the form `INTERVAL '1 day 2 hours'`.
    pub(super) fn bind_interval(
        &mut self,
        interval: &ast::Interval,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let text = self.bind_expr(&interval.value, scope)?;
        TypedExpr::parse_interval(text.literal_text().unwrap_or_default())
    }
}
