//! From a query's syntax tree to a logical plan, by Spark's rules for names and types.
//!
//! Every column in the plan gets a name of its own (`amount#7`), so that DataFusion never resolves a
//! name: what the user may call a column is kept beside the plan. Syntax that is not handled is refused.

mod expression;
mod from;
mod function;
mod generator;
mod label;
mod names;
mod pivot;
mod query;
mod select;
mod sorted;
mod stages;
mod window;

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, TableSource, ident};
use datafusion::sql::sqlparser::ast::{self, Query, Spanned, Visit, Visitor};

use self::names::{Column, Names};
use super::Scope;
use super::types::Type;
use super::value::Value;
use crate::error::{Error, Result};
use crate::sql::dialect::error::unsupported;

/// A plan and the columns that a query can name in it.
#[derive(Clone)]
struct Relation {
    plan: LogicalPlan,
    columns: Vec<Column>,
}

struct Binder<'a> {
    scope: &'a Scope,
    tables: HashMap<String, Arc<dyn TableSource>>,
    table_names: Vec<String>,
    /// The `WITH` queries in reach, innermost last.
    named_queries: Vec<(String, Relation)>,
    /// The user's functions whose bodies are being bound, innermost last.
    calling: Vec<String>,
    columns_made: usize,
    depth: usize,
}

pub fn plan(
    query: &Query,
    scope: &Scope,
    tables: HashMap<String, Arc<dyn TableSource>>,
    table_names: Vec<String>,
) -> Result<LogicalPlan> {
    let (named_queries, calling) = Default::default();
    let mut binder = Binder {
        scope,
        tables,
        table_names,
        named_queries,
        calling,
        columns_made: 0,
        depth: 0,
    };
    let Relation { plan, columns } = binder.query(query, &Names::default())?;
    let output = columns.iter().enumerate().map(|(at, column)| {
        if matches!(column.value.ty, Type::Interval(_)) {
            let help = "use datediff or timestampdiff, or cast it to BIGINT";
            return Err(Error::usage(format!(
                "\"{}\" is an interval, which no table can hold",
                column.name
            ))
            .with_help(help));
        }
        // Spark lets names repeat in a result; DataFusion does only under different tables.
        let repeated = columns
            .iter()
            .filter(|other| other.name == column.name)
            .count()
            > 1;
        Ok(column
            .value
            .expr
            .clone()
            .alias_qualified(repeated.then(|| format!("t{at}")), &column.name))
    });
    project(plan, output.collect::<Result<Vec<_>>>()?)
}

impl Binder<'_> {
    fn fresh_name(&mut self, hint: &str) -> String {
        self.columns_made += 1;
        format!("{hint}#{}", self.columns_made)
    }

    /// Works out each column's value over `plan`, as a new column of the result.
    fn compute(&mut self, plan: LogicalPlan, mut columns: Vec<Column>) -> Result<Relation> {
        let exprs: Vec<_> = columns
            .iter_mut()
            .map(|column| self.set_aside(&column.name, &mut column.value.expr))
            .collect();
        Ok(Relation {
            plan: project(plan, exprs)?,
            columns,
        })
    }

    /// Puts a new column in the place of `expr`, and returns what must be projected to fill that column.
    fn set_aside(&mut self, hint: &str, expr: &mut Expr) -> Expr {
        let name = self.fresh_name(hint);
        std::mem::replace(expr, ident(&name)).alias(name)
    }
}

fn project(plan: LogicalPlan, exprs: Vec<Expr>) -> Result<LogicalPlan> {
    Ok(LogicalPlanBuilder::from(plan).project(exprs)?.build()?)
}

/// `plan` with more columns.
fn extend(plan: LogicalPlan, more: Vec<Expr>) -> Result<LogicalPlan> {
    if more.is_empty() {
        return Ok(plan);
    }
    let all = plan
        .schema()
        .columns()
        .into_iter()
        .map(Expr::Column)
        .chain(more)
        .collect();
    project(plan, all)
}

/// Gives an error the line of `node`, unless a part of that has claimed it.
fn placed(error: Error, node: &impl Visit) -> Error {
    match error
        .line()
        .or_else(|| node.visit(&mut FirstLine).break_value())
    {
        None | Some(0) => error,
        Some(line) => error.at_line(line),
    }
}

/// Stops at the first name or value. sqlparser's own `span` overflows the stack on a long chain.
struct FirstLine;

impl Visitor for FirstLine {
    type Break = u64;

    fn pre_visit_select(&mut self, select: &ast::Select) -> ControlFlow<u64> {
        ControlFlow::Break(select.select_token.0.span.start.line)
    }

    fn pre_visit_relation(&mut self, name: &ast::ObjectName) -> ControlFlow<u64> {
        ControlFlow::Break(name.span().start.line)
    }

    fn pre_visit_expr(&mut self, expr: &ast::Expr) -> ControlFlow<u64> {
        use ast::Expr::{CompoundIdentifier, Function, Identifier, TypedString, Value};
        match expr {
            Function(function) => ControlFlow::Break(function.name.span().start.line),
            Identifier(_) | CompoundIdentifier(_) | Value(_) | TypedString(_) => {
                ControlFlow::Break(expr.span().start.line)
            }
            _ => ControlFlow::Continue(()),
        }
    }
}

/// Refuses the first clause that is present.
fn refuse<const N: usize>(clauses: [(bool, &str); N]) -> Result<()> {
    clauses
        .iter()
        .find(|(present, _)| *present)
        .map_or(Ok(()), |(_, name)| Err(unsupported(name)))
}

fn whole_number(value: &Value, user: &str) -> Result<i64> {
    value
        .literal_integer()
        .ok_or_else(|| Error::usage(format!("{user} needs a constant whole number")))
}
