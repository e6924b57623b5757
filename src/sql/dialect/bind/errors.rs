//! What all parts of the binder need to report an error: its line, and a few common messages.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{self, Spanned, Visit, Visitor};

use crate::error::{Error, Result};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::typed_expr::TypedExpr;

/// Fails with "`feature` is not supported" if the query uses that feature.
pub fn reject_if(is_used: bool, feature: &str) -> Result<()> {
    if is_used {
        return Err(unsupported(feature));
    }
    Ok(())
}

/// The value of a constant integer. Otherwise the error says that `clause` needs one.
pub fn expect_integer_literal(value: &TypedExpr, clause: &str) -> Result<i64> {
    value
        .literal_integer()
        .ok_or_else(|| Error::usage(format!("{clause} needs a constant whole number")))
}

/// Gives `error` the line on which `node` starts, unless it has one already. So an error keeps the
/// line of the innermost node that failed.
pub fn at_line_of(error: Error, node: &impl Visit) -> Error {
    if error.line().is_some() {
        return error;
    }
    match node.visit(&mut FirstLineFinder) {
        // sqlparser gives line 0 to a node that has no place in the text.
        ControlFlow::Break(line) if line > 0 => error.at_line(line),
        _ => error,
    }
}

/// Stops at the first name, literal or `SELECT`, with its line. sqlparser's own `span` cannot be
/// used on a whole node, because it overflows the stack on a long chain of operators.
struct FirstLineFinder;

impl Visitor for FirstLineFinder {
    type Break = u64;

    fn pre_visit_select(&mut self, select: &ast::Select) -> ControlFlow<u64> {
        ControlFlow::Break(select.select_token.0.span.start.line)
    }

    fn pre_visit_relation(&mut self, name: &ast::ObjectName) -> ControlFlow<u64> {
        ControlFlow::Break(name.span().start.line)
    }

    fn pre_visit_expr(&mut self, expr: &ast::Expr) -> ControlFlow<u64> {
        match expr {
            ast::Expr::Function(function) => ControlFlow::Break(function.name.span().start.line),
            ast::Expr::Identifier(_)
            | ast::Expr::CompoundIdentifier(_)
            | ast::Expr::Value(_)
            | ast::Expr::TypedString(_) => ControlFlow::Break(expr.span().start.line),
            _ => ControlFlow::Continue(()),
        }
    }
}
