//! Binds a query: turns its syntax tree into a logical plan, by Spark's rules for names and types.
//!
//! This is the job of Spark's analyzer, done in one recursive walk by the methods of [`Binder`].
//! They come in two families, which call each other:
//!
//! - `relation` binds whatever yields rows (a query, a `SELECT`, a table, a join) to a
//!   [`BoundRelation`]: a plan, and the columns that can be named in it.
//! - `expression` binds whatever yields a value to a `Value`: a DataFusion expression and its Spark
//!   type. It looks names up in a [`NameScope`], which the clause around it provides.
//!
//! ```text
//! bind_query                  WITH, ORDER BY, LIMIT
//! └ bind_query_body           UNION, INTERSECT, EXCEPT, VALUES
//!   └ bind_select
//!     ├ bind_from             tables, joins, PIVOT, LATERAL VIEW; a subquery → bind_query
//!     ├ WHERE                 ┐
//!     ├ bind_select_list      │ each expression → bind_expr → NameScope::resolve for a name
//!     ├ bind_group_by         │                               bind_function for a call
//!     ├ HAVING, QUALIFY       │                               bind_query for a subquery
//!     ├ bind_order_by         ┘
//!     └ plan_select           Aggregate → Filter → Unnest → Window → Filter → Projection → Sort
//! ```
//!
//! Every column of a plan gets a unique name, such as `amount#7`, so DataFusion never resolves a
//! name by its own rules. What the user calls the column is recorded next to the plan, in a
//! [`NamedExpr`], and only the final projection brings those names back.
//!
//! Syntax that is not handled is rejected, never ignored. To support more:
//!
//! | To add | Start at |
//! |---|---|
//! | A scalar, aggregate, window or higher-order function, or a generator | A table in `dialect::functions`; the binder needs no change |
//! | A function with an argument that is no value, such as a unit | `bind_arguments` in `expression/function.rs` |
//! | A function with keywords in its brackets | `expression/function_syntax.rs` |
//! | An operator | `expression/operator.rs` |
//! | Another kind of expression | An arm of `dispatch_expr` in `expression/mod.rs` |
//! | Access to a part of a nested value | `expression/access.rs`; for `a.b`, also `NameScope::resolve` |
//! | Another source of names | A field of [`NameScope`] |
//! | A clause of `SELECT` | `relation/select.rs` to bind it, `relation/select_plan.rs` to plan it |
//! | A clause of a whole query | `relation/query.rs` |
//! | A kind of table in `FROM` | An arm of `dispatch_table_factor` in `relation/from.rs` |
//!
//! In all these files, `ast::Expr` is sqlparser's syntax and a plain `Expr` is DataFusion's.

mod errors;
mod expression;
mod limits;
mod name_scope;
mod projection;
mod relation;
mod sort_order;

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::logical_expr::{LogicalPlan, TableSource};
use datafusion::sql::sqlparser::ast;

pub use self::limits::TreeSize;
use self::name_scope::{NameScope, NamedExpr};
use self::projection::project;
pub use self::relation::names_input_files;
use super::UserDefinitions;
use super::types::SparkType;
use crate::error::{Error, Result};

/// What will be done with a query's result.
#[derive(Clone, Copy, PartialEq)]
pub enum ResultUse {
    /// It is written, or read by another query, so each column must keep its type.
    Stored,
    /// It is only printed, so an interval can be given as its text.
    Printed,
}

/// A logical plan, and the columns that a query can name in it.
#[derive(Clone)]
struct BoundRelation {
    plan: LogicalPlan,
    /// Each is an expression over the output of `plan`.
    columns: Vec<NamedExpr>,
}

/// The state of binding one statement.
struct Binder<'a> {
    /// The user's functions and parameters.
    definitions: &'a UserDefinitions,
    /// The registered tables that the statement names, by their lower-case names.
    tables: HashMap<String, Arc<dyn TableSource>>,
    /// The names of all registered tables, to suggest one in an error.
    table_names: Vec<String>,
    /// The common table expressions (from `WITH`) that are in scope, the innermost last.
    ctes: Vec<(String, BoundRelation)>,
    /// The user's functions whose bodies are being bound, the innermost last.
    function_stack: Vec<String>,
    /// How many calls of the user's functions have been inlined.
    inlined_calls: usize,
    /// The number in the latest unique column name.
    last_column_id: usize,
    /// How many expressions enclose the one that is being bound.
    expr_depth: usize,
}

/// The logical plan of `query`, whose output columns are named as Spark names them.
///
/// `tables` holds the registered tables that the query reads, by their lower-case names.
/// `table_names` lists all registered tables, for suggestions.
pub fn plan(
    query: &ast::Query,
    definitions: &UserDefinitions,
    tables: HashMap<String, Arc<dyn TableSource>>,
    table_names: Vec<String>,
    result_use: ResultUse,
) -> Result<LogicalPlan> {
    let mut binder = Binder {
        definitions,
        tables,
        table_names,
        ctes: Vec::new(),
        function_stack: Vec::new(),
        inlined_calls: 0,
        last_column_id: 0,
        expr_depth: 0,
    };
    let relation = binder.bind_query(query, &NameScope::default())?;
    limits::check_pushed_conditions(&relation.plan)?;
    let plan = project_output_names(relation, result_use)?;
    binder.plan_row_sequences(plan)
}

/// Gives the result's columns the names that the user sees, in place of their unique ones.
fn project_output_names(relation: BoundRelation, result_use: ResultUse) -> Result<LogicalPlan> {
    let BoundRelation { plan, columns } = relation;
    let mut exprs = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        let name = &column.name;
        let mut value = column.value.clone();
        if value.data_type.contains(&SparkType::is_any_interval) {
            if result_use == ResultUse::Stored {
                let message = format!("\"{name}\" is an interval, which no table can hold");
                let help = "use datediff or timestampdiff, or cast it to BIGINT or STRING";
                return Err(Error::usage(message).with_help(help));
            }
            value = value.cast(&SparkType::Text)?;
        }
        // Spark lets a name repeat in a result. DataFusion only does under different qualifiers.
        let is_repeated = columns.iter().filter(|other| other.name == *name).count() > 1;
        let qualifier = is_repeated.then(|| format!("t{index}"));
        exprs.push(value.expr.alias_qualified(qualifier, name));
    }
    project(plan, exprs)
}
