//! Binds the functions that sqlparser has special syntax for, such as `EXTRACT(YEAR FROM d)` and
//! `TRIM(LEADING 'x' FROM s)`. Each becomes an ordinary call of a built-in function.

use datafusion::sql::sqlparser::ast::{self, CeilFloorKind, DateTimeField, TrimWhereField};

use crate::error::Result;
use crate::sql::dialect::bind::{Binder, NameScope};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions;
use crate::sql::dialect::typed_expr::TypedExpr;

impl Binder<'_> {
    /// Binds `EXTRACT`, `CEIL`, `FLOOR`, `POSITION`, `SUBSTRING`, `OVERLAY` or `TRIM`.
    pub(super) fn bind_function_syntax(
        &mut self,
        call: &ast::Expr,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        match call {
            ast::Expr::Extract { field, expr, .. } => {
                let field = TypedExpr::text(&field.to_string());
                functions::call("date_part", [field, self.bind_expr(expr, scope)?])
            }
            ast::Expr::Ceil { expr, field } => self.bind_rounding("ceil", expr, field, call, scope),
            ast::Expr::Floor { expr, field } => {
                self.bind_rounding("floor", expr, field, call, scope)
            }
            ast::Expr::Position { expr, r#in } => {
                self.bind_as_call("position", [&**expr, &**r#in], scope)
            }
            ast::Expr::Substring {
                expr,
                substring_from: Some(start),
                substring_for,
                ..
            } => {
                let mut args = vec![&**expr, &**start];
                args.extend(substring_for.as_deref());
                self.bind_as_call("substring", args, scope)
            }
            ast::Expr::Overlay {
                expr,
                overlay_what,
                overlay_from,
                overlay_for,
            } => {
                let mut args = vec![&**expr, &**overlay_what, &**overlay_from];
                args.extend(overlay_for.as_deref());
                self.bind_as_call("overlay", args, scope)
            }
            ast::Expr::Trim {
                trim_where,
                trim_what,
                expr,
                trim_characters,
            } => {
                let name = match trim_where {
                    Some(TrimWhereField::Leading) => "ltrim",
                    Some(TrimWhereField::Trailing) => "rtrim",
                    Some(TrimWhereField::Both) | None => "trim",
                };
                // The arguments are passed in the order in which they are written.
                let mut args = Vec::new();
                args.extend(trim_what.as_deref());
                args.push(&**expr);
                args.extend(trim_characters.iter().flatten());
                self.bind_as_call(name, args, scope)
            }
            _ => Err(unsupported(call)),
        }
    }

    /// Binds `CEIL` or `FLOOR` of a `number`, with or without a scale. An error shows `call`.
    fn bind_rounding(
        &mut self,
        name: &str,
        number: &ast::Expr,
        precision: &CeilFloorKind,
        call: &ast::Expr,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let mut args = vec![self.bind_expr(number, scope)?];
        match precision {
            CeilFloorKind::Scale(scale) => args.push(self.bind_literal(&scale.value)?),
            CeilFloorKind::DateTimeField(DateTimeField::NoDateTime) => {}
            CeilFloorKind::DateTimeField(_) => return Err(unsupported(call)),
        }
        functions::call(name, args)
    }
}
