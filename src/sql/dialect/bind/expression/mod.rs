//! Binds an expression to a `TypedExpr`: a DataFusion expression with its type in Spark.
//!
//! `bind_expr` is the entry point for every expression, at any depth. It enforces the limits on
//! size and gives errors their line. `dispatch_expr` has one arm for each kind of syntax, which
//! leads to:
//!
//! | File | Binds |
//! |---|---|
//! | `literal` | `1.5`, `'a'`, `DATE '2024-01-31'`, `INTERVAL 1 DAY`, `:parameter` |
//! | `access` | `lines[0].price`, `(a, b)`, and the arguments of `struct` |
//! | `lambda` | Calls with a lambda, such as `filter(a, x -> x > 0)` |
//! | `operator` | Unary and binary operators, `AND` and `OR`, casts |
//! | `predicate` | `IS TRUE`, `BETWEEN`, `IN (…)`, `LIKE`, `CASE` |
//! | `subquery` | `EXISTS (…)`, `IN (SELECT …)`, scalar subqueries |
//! | `function` | Calls, with `window` for their `OVER` and `sql_function` for the user's functions |
//! | `function_syntax` | Calls with keywords, such as `EXTRACT(YEAR FROM d)` |
//!
//! These files only take the syntax apart. What an operator or a function computes, and which types
//! it takes, is decided in `arithmetic`, `logic` and `functions`.

mod access;
mod function;
mod function_syntax;
mod lambda;
mod literal;
mod operator;
mod predicate;
mod sql_function;
mod subquery;
mod window;

use datafusion::logical_expr::Expr;
use datafusion::sql::sqlparser::ast::{self, CastKind};

pub use self::function::{StarArgument, reject_aggregate_clauses};
use super::errors::at_line_of;
use super::limits::{check_expr_size, check_type_size};
use super::{Binder, NameScope};
use crate::error::{Error, Result};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::{functions, logic};

/// How deeply expressions may be nested, since DataFusion walks them by recursion.
const MAX_DEPTH: usize = 200;

impl Binder<'_> {
    /// Binds `expr`, whose names are resolved in `scope`.
    #[recursive::recursive]
    pub fn bind_expr(&mut self, expr: &ast::Expr, scope: &NameScope) -> Result<TypedExpr> {
        if self.expr_depth >= MAX_DEPTH {
            let message = format!("an expression is nested more than {MAX_DEPTH} deep");
            return Err(at_line_of(Error::usage(message), expr));
        }
        self.expr_depth += 1;
        let value = self.dispatch_expr(expr, scope);
        self.expr_depth -= 1;
        value
            .and_then(|value| check_expr_size(&value.expr).map(|()| value))
            .and_then(|value| check_type_size(&value.data_type).map(|()| value))
            .map_err(|error| at_line_of(error, expr))
    }

    /// Binds each of `exprs`, in order.
    pub fn bind_exprs<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e ast::Expr>,
        scope: &NameScope,
    ) -> Result<Vec<TypedExpr>> {
        exprs
            .into_iter()
            .map(|expr| self.bind_expr(expr, scope))
            .collect()
    }

    /// Binds an expression that must be boolean. If it is not, the error names `needed_by`.
    fn bind_condition(
        &mut self,
        expr: &ast::Expr,
        needed_by: &str,
        scope: &NameScope,
    ) -> Result<Expr> {
        let value = self.bind_expr(expr, scope)?;
        logic::to_predicate(value, needed_by).map_err(|error| at_line_of(error, expr))
    }

    /// Binds syntax that stands for a call of the built-in scalar function `name`.
    fn bind_as_call<'e>(
        &mut self,
        name: &str,
        args: impl IntoIterator<Item = &'e ast::Expr>,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        functions::call(name, self.bind_exprs(args, scope)?)
    }

    fn dispatch_expr(&mut self, expr: &ast::Expr, scope: &NameScope) -> Result<TypedExpr> {
        use ast::Expr as Sql;
        match expr {
            Sql::Nested(inner) => self.bind_expr(inner, scope),

            // Names
            Sql::Identifier(name) => scope.resolve(std::slice::from_ref(name)),
            Sql::CompoundIdentifier(parts) => scope.resolve(parts),
            Sql::CompoundFieldAccess { root, access_chain } => {
                self.bind_access_chain(root, access_chain, scope)
            }

            // Literals
            Sql::Value(literal) => self.bind_literal(&literal.value),
            Sql::TypedString(literal) => self.bind_typed_literal(literal),
            Sql::Interval(interval) if interval.leading_field.is_none() => {
                self.bind_interval(interval, scope)
            }

            // Operators
            Sql::UnaryOp { op, expr } => self.bind_unary(op, expr, scope),
            Sql::BinaryOp { op, .. } if operator::is_and_or(op) => {
                self.bind_and_or(expr, op, scope)
            }
            Sql::BinaryOp { left, op, right } => self.bind_binary(left, op, right, scope),
            Sql::Cast {
                kind,
                expr,
                data_type,
                format: None,
            } if *kind != CastKind::SafeCast => self.bind_cast(expr, data_type, kind, scope),

            // Predicates
            Sql::IsTrue(operand) => self.bind_truth_test(operand, Expr::is_true, scope),
            Sql::IsNotTrue(operand) => self.bind_truth_test(operand, Expr::is_not_true, scope),
            Sql::IsFalse(operand) => self.bind_truth_test(operand, Expr::is_false, scope),
            Sql::IsNotFalse(operand) => self.bind_truth_test(operand, Expr::is_not_false, scope),
            Sql::IsUnknown(operand) => self.bind_truth_test(operand, Expr::is_null, scope),
            Sql::IsNotUnknown(operand) => self.bind_truth_test(operand, Expr::is_not_null, scope),
            Sql::IsNull(operand) => self.bind_as_call("isnull", [&**operand], scope),
            Sql::IsNotNull(operand) => self.bind_as_call("isnotnull", [&**operand], scope),
            Sql::IsDistinctFrom(a, b) => self.bind_null_safe_equal(a, b, true, scope),
            Sql::IsNotDistinctFrom(a, b) => self.bind_null_safe_equal(a, b, false, scope),
            Sql::Between {
                expr,
                negated,
                low,
                high,
            } => self.bind_between(expr, low, high, *negated, scope),
            Sql::InList {
                expr,
                list,
                negated,
            } => self.bind_in_list(expr, list, *negated, scope),
            Sql::Like { .. } | Sql::ILike { .. } => self.bind_like(expr, scope),
            Sql::RLike {
                negated,
                expr,
                pattern,
                ..
            } => self.bind_rlike(expr, pattern, *negated, scope),
            Sql::Case {
                operand,
                conditions,
                else_result,
                ..
            } => self.bind_case(
                operand.as_deref(),
                conditions,
                else_result.as_deref(),
                scope,
            ),

            // Subqueries
            Sql::Exists { subquery, negated } => self.bind_exists(subquery, *negated, scope),
            Sql::Subquery(subquery) => self.bind_scalar_subquery(subquery, scope),
            Sql::InSubquery {
                expr,
                subquery,
                negated,
            } => self.bind_in_subquery(expr, subquery, *negated, scope),

            // Calls
            Sql::Function(function) => self.bind_function(function, scope),
            Sql::Extract { .. }
            | Sql::Ceil { .. }
            | Sql::Floor { .. }
            | Sql::Position { .. }
            | Sql::Substring { .. }
            | Sql::Overlay { .. }
            | Sql::Trim { .. } => self.bind_function_syntax(expr, scope),

            Sql::Tuple(items) => self.bind_tuple(items, scope),
            _ => Err(unsupported(expr)),
        }
    }
}
