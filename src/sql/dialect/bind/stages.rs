//! Lays a bound `SELECT` out as a plan: grouping, `HAVING`, windows, `QUALIFY`, outputs, `DISTINCT`, order.
//!
//! All clauses are bound over the input's columns. Each stage works out some of their parts, and puts
//! the columns that hold the results in their place.

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::functions_aggregate::expr_fn;
use datafusion::logical_expr::utils::find_aggregate_exprs;
use datafusion::logical_expr::{
    Aggregate, Expr, GroupingSet, LogicalPlan, LogicalPlanBuilder, SortExpr, ident, lit,
};

use super::{Binder, Column, Relation, extend, project};
use crate::error::{Error, Result};

#[derive(Default)]
pub struct Clauses {
    pub outputs: Vec<Column>,
    pub group_by: Vec<Expr>,
    pub having: Option<Expr>,
    pub qualify: Option<Expr>,
    pub distinct: bool,
    pub order_by: Vec<SortExpr>,
}

impl Clauses {
    /// The expressions that are worked out after grouping.
    pub fn exprs(&mut self) -> impl Iterator<Item = &mut Expr> {
        let outputs = self.outputs.iter_mut().map(|column| &mut column.value.expr);
        outputs
            .chain(&mut self.having)
            .chain(&mut self.qualify)
            .chain(self.order_by.iter_mut().map(|key| &mut key.expr))
    }

    pub fn groups(&mut self) -> bool {
        !self.group_by.is_empty()
            || self.having.is_some()
            || self.exprs().any(|expr| has_aggregate(expr))
    }
}

/// Pairs of an expression and the column that holds its value.
type Done = Vec<(Expr, Expr)>;

impl Binder<'_> {
    pub(super) fn stages(
        &mut self,
        mut plan: LogicalPlan,
        mut clauses: Clauses,
    ) -> Result<Relation> {
        if clauses.groups() {
            plan = self.aggregate(plan, &mut clauses)?;
        }
        if let Some(having) = clauses.having.take() {
            if has_window(&having) {
                return Err(Error::usage("HAVING cannot hold a window function")
                    .with_help("filter in an outer query"));
            }
            plan = LogicalPlanBuilder::from(plan).filter(having)?.build()?;
        }
        plan = self.windows(plan, &mut clauses)?;
        if let Some(qualify) = clauses.qualify.take() {
            plan = LogicalPlanBuilder::from(plan).filter(qualify)?.build()?;
        }
        let Clauses {
            mut outputs,
            distinct,
            mut order_by,
            ..
        } = clauses;
        let (mut done, mut exprs) = (Done::new(), Vec::new());
        for Column { name, value, .. } in &mut outputs {
            let before = value.expr.clone();
            exprs.push(self.set_aside(name, &mut value.expr));
            done.push((before, value.expr.clone()));
        }
        let mut builder = if distinct {
            LogicalPlanBuilder::from(plan).project(exprs)?.distinct()?
        } else if order_by.is_empty() {
            LogicalPlanBuilder::from(plan).project(exprs)?
        } else {
            extend(plan, exprs)?.into()
        };
        if order_by.is_empty() {
            return Ok(Relation {
                plan: builder.build()?,
                columns: outputs,
            });
        }
        for key in &mut order_by {
            replace(&mut key.expr, &done)?;
            if let Some(name) = missing_column(&key.expr, builder.plan()) {
                return Err(Error::usage(format!(
                    "after DISTINCT, ORDER BY cannot use \"{name}\", which is not selected"
                )));
            }
        }
        builder = builder.sort(order_by)?;
        self.compute(builder.build()?, outputs)
    }

    fn aggregate(&mut self, plan: LogicalPlan, clauses: &mut Clauses) -> Result<LogicalPlan> {
        // Keys and arguments become columns first, since DataFusion tells aggregates apart by their text.
        let (mut inputs, mut projected) = (Done::new(), Vec::new());
        let mut as_column = |expr: &mut Expr| {
            if has_aggregate(expr) || has_window(expr) {
                return Err(Error::usage(
                    "an aggregate or a window function cannot be grouped by or aggregated",
                ));
            }
            if let Some((_, column)) = inputs.iter().find(|(known, _)| known == expr) {
                *expr = column.clone();
            } else if !matches!(expr, Expr::Column(_)) {
                let before = expr.clone();
                projected.push(self.set_aside("part", expr));
                inputs.push((before, expr.clone()));
            }
            Ok(())
        };
        let (mut done, mut group_by) = (Done::new(), Vec::new());
        for mut item in std::mem::take(&mut clauses.group_by) {
            for key in keys_of_mut(&mut item) {
                let before = key.clone();
                as_column(key)?;
                done.extend(before.as_literal().is_none().then(|| (before, key.clone())));
            }
            if !group_by.contains(&item) {
                group_by.push(item);
            }
        }
        let written = find_aggregate_exprs(clauses.exprs().map(|expr| &*expr));
        let mut aggregates = written.clone();
        for aggregate in &mut aggregates {
            let Expr::AggregateFunction(call) = aggregate else {
                continue;
            };
            let params = &mut call.params;
            let parts = params
                .args
                .iter_mut()
                .chain(params.order_by.iter_mut().map(|key| &mut key.expr));
            for part in parts
                .chain(params.filter.as_deref_mut())
                .filter(|part| part.as_literal().is_none())
            {
                as_column(part)?;
            }
        }
        // With grouping sets, Spark has no grand total of no rows.
        let has_sets = group_by
            .iter()
            .any(|item| matches!(item, Expr::GroupingSet(_)));
        if has_sets || group_by.is_empty() && aggregates.is_empty() {
            let mut one = lit(1);
            projected.push(self.set_aside("one", &mut one));
            aggregates.push(expr_fn::count(one));
        }
        let count = aggregates.len();
        let plan = self.pass_order_on(plan, &mut aggregates)?;
        let mut plan = LogicalPlanBuilder::from(extend(plan, projected)?)
            .aggregate(group_by, aggregates)?
            .build()?;
        let mut keys = plan.schema().columns();
        let results = keys.split_off(keys.len() - count);
        if let Some(rows) = results.last().filter(|_| has_sets) {
            plan = LogicalPlanBuilder::from(plan)
                .filter(Expr::Column(rows.clone()).gt(lit(0i64)))?
                .build()?;
        }
        keys.retain(|key| key.name != Aggregate::INTERNAL_GROUPING_ID);
        let mut renamed: Vec<_> = keys.into_iter().map(Expr::Column).collect();
        for (before, result) in written.into_iter().zip(results) {
            let mut column = Expr::Column(result);
            renamed.push(self.set_aside("aggregate", &mut column));
            done.push((before, column));
        }
        let plan = project(plan, renamed)?;
        for expr in clauses.exprs() {
            replace(expr, &done)?;
            if let Some(name) = missing_column(expr, &plan) {
                let help = format!("add it to GROUP BY, or use any_value({name})");
                return Err(Error::usage(format!(
                    "column \"{name}\" is neither grouped by nor aggregated"
                ))
                .with_help(help));
            }
        }
        Ok(plan)
    }

    /// One step for each window function, innermost first. DataFusion sorts only where the order changes.
    fn windows(&mut self, mut plan: LogicalPlan, clauses: &mut Clauses) -> Result<LogicalPlan> {
        let next = |clauses: &mut Clauses| clauses.exprs().find_map(|expr| innermost_window(expr));
        while let Some(window) = next(clauses) {
            let name = self.fresh_name("window");
            plan = LogicalPlanBuilder::from(plan)
                .window([window.clone().alias(&name)])?
                .build()?;
            let done = vec![(window, ident(name))];
            clauses.exprs().try_for_each(|expr| replace(expr, &done))?;
        }
        Ok(plan)
    }
}

fn replace(expr: &mut Expr, done: &Done) -> Result<()> {
    let replaced = std::mem::take(expr).transform_down(|part| {
        Ok(match done.iter().find(|(known, _)| *known == part) {
            Some((_, column)) => Transformed::new(column.clone(), true, TreeNodeRecursion::Jump),
            None => Transformed::no(part),
        })
    });
    *expr = replaced?.data;
    Ok(())
}

/// The user's name for a column that `expr` reads and `plan` lacks.
fn missing_column<'a>(expr: &'a Expr, plan: &LogicalPlan) -> Option<&'a str> {
    let missing = expr
        .column_refs()
        .into_iter()
        .filter(|column| !plan.schema().has_column(column))
        .min()?;
    missing.name.rsplit_once('#').map(|(name, _)| name)
}

fn innermost_window(expr: &Expr) -> Option<Expr> {
    let mut found = None;
    let _ = expr.apply(|part| {
        if matches!(part, Expr::WindowFunction(_)) {
            found = Some(part);
        }
        Ok(TreeNodeRecursion::Continue)
    });
    found.cloned()
}

pub fn has_window(expr: &Expr) -> bool {
    expr.exists(|part| Ok(matches!(part, Expr::WindowFunction(_))))
        .unwrap_or(false)
}

pub fn has_aggregate(expr: &Expr) -> bool {
    expr.exists(|part| Ok(matches!(part, Expr::AggregateFunction(_))))
        .unwrap_or(false)
}

/// The keys in one item of a `GROUP BY`.
pub fn keys_of(item: &Expr) -> Vec<&Expr> {
    if let Expr::GroupingSet(set) = item {
        set.distinct_expr()
    } else {
        vec![item]
    }
}

fn keys_of_mut(item: &mut Expr) -> Vec<&mut Expr> {
    match item {
        Expr::GroupingSet(GroupingSet::Rollup(keys) | GroupingSet::Cube(keys)) => {
            keys.iter_mut().collect()
        }
        Expr::GroupingSet(GroupingSet::GroupingSets(sets)) => sets.iter_mut().flatten().collect(),
        key => vec![key],
    }
}
