//! Builds the plan of a bound `SELECT`: grouping, `HAVING`, generators, windows, `QUALIFY`, the
//! projection, `DISTINCT` and the sort, in that order.
//!
//! All clauses start as expressions over the input. Each node that is added computes some parts of
//! those expressions, and the parts are then replaced by the node's columns. For example, above the
//! `Aggregate` node, `sum(amount#1) + 1` becomes `aggregate#2 + 1`.

use datafusion::common::Column;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, SortExpr};

use super::generator::Generator;
use crate::error::{Error, Result};
use crate::sql::dialect::bind::projection::{append_columns, base_name, project};
use crate::sql::dialect::bind::{Binder, BoundRelation, NamedExpr};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::order_key::check_orderable;

/// The clauses of a `SELECT` that apply after `WHERE`, as expressions over its input.
#[derive(Default)]
pub struct BoundSelect {
    pub outputs: Vec<NamedExpr>,
    pub group_by: Vec<Expr>,
    pub having: Option<Expr>,
    pub generators: Vec<Generator>,
    pub qualify: Option<Expr>,
    pub distinct: bool,
    pub order_by: Vec<SortExpr>,
}

impl BoundSelect {
    /// The expressions that are evaluated after grouping, which is all but the grouping keys.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let outputs = self.outputs.iter().map(|output| &output.value.expr);
        let sort_keys = self.order_by.iter().map(|key| &key.expr);
        outputs
            .chain(&self.having)
            .chain(self.generators.iter().map(|generator| &generator.array))
            .chain(&self.qualify)
            .chain(sort_keys)
    }

    /// The same expressions as [`Self::exprs`], to be rewritten.
    pub fn exprs_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let outputs = self.outputs.iter_mut().map(|output| &mut output.value.expr);
        let sort_keys = self.order_by.iter_mut().map(|key| &mut key.expr);
        outputs
            .chain(&mut self.having)
            .chain(
                self.generators
                    .iter_mut()
                    .map(|generator| &mut generator.array),
            )
            .chain(&mut self.qualify)
            .chain(sort_keys)
    }

    /// The columns that the generators will add.
    pub fn generated_columns(&self) -> Vec<Column> {
        let generators = self.generators.iter();
        generators.map(|generator| generator.row.clone()).collect()
    }

    /// Whether the rows are grouped. Without `GROUP BY`, an aggregate or a `HAVING` makes them all
    /// one group.
    pub fn is_aggregation(&self) -> bool {
        !self.group_by.is_empty() || self.having.is_some() || self.exprs().any(has_aggregate)
    }
}

/// Expressions that a plan has already computed, each with the column that holds its value.
#[derive(Default)]
pub struct ComputedExprs(Vec<(Expr, Expr)>);

impl ComputedExprs {
    /// Records that `column` holds the value of `expr`.
    pub fn insert(&mut self, expr: Expr, column: Expr) {
        self.0.push((expr, column));
    }

    /// The first column that was recorded for `expr`.
    pub fn column_for(&self, expr: &Expr) -> Option<&Expr> {
        let (_, column) = self.0.iter().find(|(computed, _)| computed == expr)?;
        Some(column)
    }

    /// Replaces the largest computed parts of `expr` by their columns.
    pub fn substitute(&self, expr: &mut Expr) -> Result<()> {
        let substituted = std::mem::take(expr).transform_down(|node| {
            Ok(match self.column_for(&node) {
                Some(column) => Transformed::new(column.clone(), true, TreeNodeRecursion::Jump),
                None => Transformed::no(node),
            })
        })?;
        *expr = substituted.data;
        Ok(())
    }
}

impl Binder<'_> {
    /// Builds `select` on top of `plan`, its filtered input. The result has exactly the outputs.
    pub(super) fn plan_select(
        &mut self,
        mut plan: LogicalPlan,
        mut select: BoundSelect,
    ) -> Result<BoundRelation> {
        if select.is_aggregation() {
            plan = self.plan_aggregate(plan, &mut select)?;
        }
        if let Some(having) = select.having.take() {
            if has_window(&having) {
                let error = Error::usage("HAVING cannot hold a window function");
                return Err(error.with_help("filter in an outer query"));
            }
            check_before_generators(&having, &select.generated_columns())?;
            plan = LogicalPlanBuilder::from(plan).filter(having)?.build()?;
        }
        for generator in std::mem::take(&mut select.generators) {
            if has_window(&generator.array) {
                let error = unsupported("a window function inside a generator");
                return Err(error.with_help("work it out in a subquery"));
            }
            plan = generator.apply(plan)?;
        }
        plan = self.plan_windows(plan, &mut select)?;
        if let Some(qualify) = select.qualify.take() {
            plan = LogicalPlanBuilder::from(plan).filter(qualify)?.build()?;
        }
        self.plan_outputs_and_sort(plan, select)
    }

    /// Adds one `Window` node for each window function, innermost first. That costs no extra
    /// sorts, since DataFusion only sorts where the order changes.
    fn plan_windows(
        &mut self,
        mut plan: LogicalPlan,
        select: &mut BoundSelect,
    ) -> Result<LogicalPlan> {
        while let Some(window) = next_window(select) {
            let mut column = window.clone();
            let aliased = self.extract_to_column("window", &mut column);
            plan = LogicalPlanBuilder::from(plan).window([aliased])?.build()?;

            let mut computed = ComputedExprs::default();
            computed.insert(window, column);
            for expr in select.exprs_mut() {
                computed.substitute(expr)?;
            }
        }
        Ok(plan)
    }

    fn plan_outputs_and_sort(
        &mut self,
        plan: LogicalPlan,
        mut select: BoundSelect,
    ) -> Result<BoundRelation> {
        let mut computed = ComputedExprs::default();
        let mut exprs = Vec::new();
        for output in &mut select.outputs {
            let original = output.value.expr.clone();
            exprs.push(self.extract_to_column(&output.name, &mut output.value.expr));
            computed.insert(original, output.value.expr.clone());
        }
        let plan = if select.distinct {
            check_comparable(&select.outputs)?;
            let projected = LogicalPlanBuilder::from(project(plan, exprs)?);
            projected.distinct()?.build()?
        } else if select.order_by.is_empty() {
            project(plan, exprs)?
        } else {
            // The sort may use columns that are not selected, so they stay until it is done.
            append_columns(plan, exprs)?
        };
        let columns = select.outputs;
        if select.order_by.is_empty() {
            return Ok(BoundRelation { plan, columns });
        }

        for key in &mut select.order_by {
            computed.substitute(&mut key.expr)?;
            if let Some(name) = missing_column(&key.expr, &plan, &[]) {
                return Err(Error::usage(format!(
                    "after DISTINCT, ORDER BY cannot use \"{name}\", which is not selected"
                )));
            }
        }
        let sorted = LogicalPlanBuilder::from(plan)
            .sort(select.order_by)?
            .build()?;
        self.project_columns(sorted, columns)
    }
}

/// Fails if `expr`, which is evaluated before the select list's generators, reads what they give.
pub fn check_before_generators(expr: &Expr, generated: &[Column]) -> Result<()> {
    if expr
        .column_refs()
        .iter()
        .any(|column| generated.contains(column))
    {
        let error = Error::usage("a generator in the select list runs after grouping and HAVING");
        return Err(error.with_help("use LATERAL VIEW"));
    }
    Ok(())
}

/// Fails if rows of `columns` cannot be compared, to remove duplicates.
pub fn check_comparable(columns: &[NamedExpr]) -> Result<()> {
    let mut types = columns.iter().map(|column| &column.value.data_type);
    types.try_for_each(check_orderable)
}

/// The user's name for a column that `expr` reads and `plan` lacks, unless it is to be
/// `generated`.
pub fn missing_column<'a>(
    expr: &'a Expr,
    plan: &LogicalPlan,
    generated: &[Column],
) -> Option<&'a str> {
    // The references are a hash set. Taking the least makes the error the same on every run.
    let missing = expr
        .column_refs()
        .into_iter()
        .filter(|column| !plan.schema().has_column(column) && !generated.contains(column))
        .min()?;
    base_name(&missing.name)
}

/// A window function that is still to be planned, and has no other inside it.
fn next_window(select: &BoundSelect) -> Option<Expr> {
    select.exprs().find_map(innermost_window).cloned()
}

fn innermost_window(expr: &Expr) -> Option<&Expr> {
    // Parents are visited before their children, so the last match contains no other.
    let mut last = None;
    let _ = expr.apply(|node| {
        if matches!(node, Expr::WindowFunction(_)) {
            last = Some(node);
        }
        Ok(TreeNodeRecursion::Continue)
    });
    last
}

/// Whether `expr` calls a function with `OVER`.
pub fn has_window(expr: &Expr) -> bool {
    expr.exists(|node| Ok(matches!(node, Expr::WindowFunction(_))))
        .unwrap_or(false)
}

/// Whether `expr` calls an aggregate function without `OVER`.
pub fn has_aggregate(expr: &Expr) -> bool {
    expr.exists(|node| Ok(matches!(node, Expr::AggregateFunction(_))))
        .unwrap_or(false)
}
