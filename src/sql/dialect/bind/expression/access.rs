//! Binds access to the parts of a nested value, such as `t.lines[0].price`, and names the values
//! that go into a struct.

use datafusion::sql::sqlparser::ast::{self, AccessExpr, FunctionArg, FunctionArgExpr, Subscript};

use crate::error::Result;
use crate::sql::dialect::bind::{Binder, NameScope};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions::{self, array, map, structs};
use crate::sql::dialect::typed_expr::TypedExpr;

impl Binder<'_> {
    /// Binds `root`, and then applies each step of `chain` to it.
    pub(super) fn bind_access_chain(
        &mut self,
        root: &ast::Expr,
        chain: &[AccessExpr],
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let (mut value, steps) = match root {
            // The parser takes the qualifier of `t.parts[0]` for the root, and `.parts` for a step.
            ast::Expr::Identifier(first) => {
                let mut parts = vec![first.clone()];
                parts.extend(chain.iter().map_while(name_after_dot).cloned());
                (scope.resolve(&parts)?, &chain[parts.len() - 1..])
            }
            _ => (self.bind_expr(root, scope)?, chain),
        };
        for step in steps {
            value = match (step, name_after_dot(step)) {
                (_, Some(name)) => structs::member(value, &name.value)?,
                (AccessExpr::Subscript(Subscript::Index { index }), _) => {
                    subscript(value, self.bind_expr(index, scope)?)?
                }
                _ => return Err(unsupported(step)),
            };
        }
        Ok(value)
    }

    /// Binds `(a, b)`, which is `struct(a, b)`.
    pub(super) fn bind_tuple(
        &mut self,
        items: &[ast::Expr],
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let as_arg = |item: &ast::Expr| FunctionArg::Unnamed(FunctionArgExpr::Expr(item.clone()));
        let args: Vec<_> = items.iter().map(as_arg).collect();
        functions::call("struct", self.bind_as_fields("struct", &args, scope)?)
    }

    /// Binds the arguments of `struct` or `arrays_zip`, and puts the name of a field before each.
    /// That is its alias, or else the name of its column, or else made of its position.
    pub(super) fn bind_as_fields(
        &mut self,
        function: &str,
        args: &[FunctionArg],
        scope: &NameScope,
    ) -> Result<Vec<TypedExpr>> {
        let mut fields = Vec::new();
        for (index, arg) in args.iter().enumerate() {
            let FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) = arg else {
                let columns = scope.expand_star_argument(arg)?.into_iter();
                fields.extend(columns.map(|column| (column.name, column.value)));
                continue;
            };
            let name = match (own_name(expr), function) {
                (Some(name), _) => name.to_owned(),
                (None, "struct") => format!("col{}", index + 1),
                (None, _) => index.to_string(),
            };
            let value = match expr {
                ast::Expr::Named { expr, .. } => expr,
                _ => expr,
            };
            fields.push((name, self.bind_expr(value, scope)?));
        }
        let pairs = fields.into_iter();
        Ok(pairs
            .flat_map(|(name, value)| [TypedExpr::text(&name), value])
            .collect())
    }
}

/// Plans `value[index]`. As the index of a struct or of an array of them, a text names a field.
fn subscript(value: TypedExpr, index: TypedExpr) -> Result<TypedExpr> {
    let has_fields = !value.data_type.element().fields().is_empty();
    match index.literal_text() {
        Some(name) if has_fields => structs::member(value, name),
        _ if value.data_type.is_map() => map::subscript(value, index),
        _ => array::subscript(value, index),
    }
}

fn name_after_dot(step: &AccessExpr) -> Option<&ast::Ident> {
    match step {
        AccessExpr::Dot(ast::Expr::Identifier(name)) => Some(name),
        _ => None,
    }
}

/// The alias of `expr`, or the name of the column, field or key that it reads.
fn own_name(expr: &ast::Expr) -> Option<&str> {
    match expr {
        ast::Expr::Nested(inner) => own_name(inner),
        ast::Expr::Identifier(name) | ast::Expr::Named { name, .. } => Some(&name.value),
        ast::Expr::CompoundIdentifier(parts) => Some(&parts.last()?.value),
        ast::Expr::CompoundFieldAccess { access_chain, .. } => match access_chain.last()? {
            AccessExpr::Dot(name) => own_name(name),
            AccessExpr::Subscript(Subscript::Index {
                index: ast::Expr::Value(literal),
            }) => match &literal.value {
                ast::Value::SingleQuotedString(key) => Some(key),
                _ => None,
            },
            AccessExpr::Subscript(_) => None,
        },
        _ => None,
    }
}
