//! The limits on the size of a bound query, which `docs/pipelines.md` states.
//!
//! A short text can stand for a huge plan, because CTEs, aliases and the user's functions are
//! copied to wherever they are used. A query past a limit is refused before DataFusion starts to
//! optimise it. The binder calls these checks at each step, so they also notice Ctrl-C for it.

use std::collections::HashMap;

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::{Expr, GroupingSet, LogicalPlan};

use crate::error::{Error, Result};
use crate::runtime::check_cancelled;
use crate::sql::dialect::types::{MAX_TYPE_DEPTH, SparkType};

/// How many nodes a bound expression may have.
const MAX_EXPR_NODES: usize = 100_000;
/// How deep a bound expression may be. It is cloned and dropped by recursion.
const MAX_EXPR_DEPTH: usize = 1_000;
/// How many types a nested type may be made of.
const MAX_TYPE_NODES: usize = 20_000;
/// How many calls of the user's functions one statement may inline.
const MAX_INLINED_CALLS: usize = 10_000;
/// How many nodes a plan may have, with each use of a CTE counted in full.
const MAX_PLAN_STEPS: usize = 10_000;
/// How many nodes of a plan may lie on top of each other.
const MAX_PLAN_DEPTH: usize = 1_000;
/// How many sets of keys a `GROUP BY` may stand for. A `CUBE` of 12 keys has this many.
const MAX_GROUPING_SETS: usize = 4_096;

const SPLIT_THE_QUERY: &str = "make some of its CTEs or subqueries tables of a pipeline";

/// The size of a tree, with a shared branch counted each time that it occurs.
#[derive(Clone, Copy, Default)]
pub struct TreeSize {
    pub nodes: usize,
    pub depth: usize,
}

impl TreeSize {
    /// Measures `plan` with its subqueries. It stops once it is past a limit.
    pub fn of_plan(plan: &LogicalPlan) -> Result<Self> {
        let mut size = Self::default();
        size.add_plan(plan, 1)?;
        Ok(size)
    }

    #[recursive::recursive]
    fn add_plan(&mut self, plan: &LogicalPlan, depth: usize) -> Result<()> {
        self.add_node(depth);
        if self.nodes > MAX_PLAN_STEPS {
            return Ok(());
        }
        for input in plan.inputs() {
            self.add_plan(input, depth + 1)?;
        }
        for subquery in subqueries(plan)? {
            self.add_plan(&subquery, depth + 1)?;
        }
        Ok(())
    }

    #[recursive::recursive]
    fn add_expr(&mut self, expr: &Expr, depth: usize) -> datafusion::error::Result<()> {
        self.add_node(depth);
        if self.nodes <= MAX_EXPR_NODES {
            expr.apply_children(|child| {
                self.add_expr(child, depth + 1)?;
                Ok(TreeNodeRecursion::Continue)
            })?;
        }
        Ok(())
    }

    fn add_node(&mut self, depth: usize) {
        self.nodes += 1;
        self.depth = self.depth.max(depth);
    }
}

/// The subqueries in the expressions of this one node.
fn subqueries(plan: &LogicalPlan) -> Result<Vec<LogicalPlan>> {
    let mut found = Vec::new();
    plan.apply_subqueries(|subquery| {
        found.push(subquery.clone());
        Ok(TreeNodeRecursion::Continue)
    })?;
    Ok(found)
}

/// Fails if `expr` has too many nodes, or is too deep.
pub fn check_expr_size(expr: &Expr) -> Result<()> {
    check_cancelled()?;
    let mut size = TreeSize::default();
    size.add_expr(expr, 1)?;
    if size.nodes > MAX_EXPR_NODES || size.depth > MAX_EXPR_DEPTH {
        let error = Error::usage("an expression is too large");
        return Err(error.with_help("work out a part of it in a subquery"));
    }
    Ok(())
}

/// Fails if a nested type is too deep, or has too many parts. Each step of `struct(s, s) AS s`
/// doubles them.
pub fn check_type_size(data_type: &SparkType) -> Result<()> {
    let mut size = TreeSize::default();
    let mut pending = vec![(data_type, 0)];
    while let Some((part, depth)) = pending.pop() {
        size.add_node(depth);
        pending.extend(part.children().into_iter().map(|child| (child, depth + 1)));
    }
    if size.nodes > MAX_TYPE_NODES || size.depth > MAX_TYPE_DEPTH {
        let error = Error::usage("a nested type is too large");
        return Err(error.with_help("keep its parts in columns of their own"));
    }
    Ok(())
}

/// Fails if a statement has inlined too many `calls` of the user's functions.
pub fn check_inlined_calls(calls: usize) -> Result<()> {
    check_cancelled()?;
    if calls > MAX_INLINED_CALLS {
        let message =
            format!("the query's functions expand to more than {MAX_INLINED_CALLS} calls");
        return Err(Error::usage(message).with_help("have them call each other fewer times"));
    }
    Ok(())
}

/// Fails if `plan` has too many nodes, or is too deep.
pub fn check_plan_size(plan: &LogicalPlan) -> Result<()> {
    check_cancelled()?;
    let size = TreeSize::of_plan(plan)?;
    let message = if size.nodes > MAX_PLAN_STEPS {
        format!("the query expands to more than {MAX_PLAN_STEPS} steps")
    } else if size.depth > MAX_PLAN_DEPTH {
        format!("the query is more than {MAX_PLAN_DEPTH} steps deep")
    } else {
        return Ok(());
    };
    Err(Error::usage(message).with_help(SPLIT_THE_QUERY))
}

/// Fails if the items of a `GROUP BY` multiply out to too many sets of keys.
pub fn check_grouping_sets(items: &[Expr]) -> Result<()> {
    let sets_in = |item: &Expr| match item {
        Expr::GroupingSet(GroupingSet::Cube(keys)) => 2usize.saturating_pow(keys.len() as u32),
        Expr::GroupingSet(GroupingSet::Rollup(keys)) => keys.len() + 1,
        Expr::GroupingSet(GroupingSet::GroupingSets(sets)) => sets.len(),
        _ => 1,
    };
    if items.iter().map(sets_in).fold(1, usize::saturating_mul) > MAX_GROUPING_SETS {
        let message = format!("GROUP BY makes more than {MAX_GROUPING_SETS} grouping sets");
        return Err(Error::usage(message).with_help("list those that you need in GROUPING SETS"));
    }
    Ok(())
}

/// For each column of a plan, how many nodes its expression has in terms of stored columns.
type ColumnSizes = HashMap<String, usize>;

/// Fails if a condition would grow too large as the optimiser moves it towards the tables.
///
/// On its way, each column in it is replaced by that column's expression. So below thirty steps of
/// `n + n AS n`, the condition `n > 0` has a billion nodes.
pub fn check_pushed_conditions(plan: &LogicalPlan) -> Result<()> {
    column_sizes(plan).map(drop)
}

#[recursive::recursive]
fn column_sizes(plan: &LogicalPlan) -> Result<ColumnSizes> {
    let mut sizes = ColumnSizes::new();
    for input in plan.inputs() {
        for (name, size) in column_sizes(input)? {
            // The sides of a union have the same names.
            let largest = sizes.entry(name).or_default();
            *largest = size.max(*largest);
        }
    }
    for subquery in subqueries(plan)? {
        check_pushed_conditions(&subquery)?;
    }
    let condition = match plan {
        LogicalPlan::Projection(projection) => {
            let mut projected = ColumnSizes::new();
            for (expr, field) in projection.expr.iter().zip(plan.schema().fields()) {
                projected.insert(field.name().clone(), expanded_size(expr, &sizes)?);
            }
            return Ok(projected);
        }
        LogicalPlan::Filter(filter) => Some(&filter.predicate),
        LogicalPlan::Join(join) => join.filter.as_ref(),
        _ => None,
    };
    if let Some(condition) = condition
        && expanded_size(condition, &sizes)? > MAX_EXPR_NODES
    {
        let error = Error::usage("a condition is too large once its columns are written out");
        return Err(error.with_help("write the columns to a file first, and filter that"));
    }
    Ok(sizes)
}

fn expanded_size(expr: &Expr, sizes: &ColumnSizes) -> Result<usize> {
    let mut total = 0usize;
    expr.apply(|node| {
        total = total.saturating_add(match node {
            Expr::Column(column) => sizes.get(&column.name).copied().unwrap_or(1),
            Expr::Alias(_) => 0,
            _ => 1,
        });
        Ok(TreeNodeRecursion::Continue)
    })?;
    Ok(total)
}
