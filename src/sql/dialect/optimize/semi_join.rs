//! Improves semi and anti joins, which `IN`, `EXISTS`, `INTERSECT` and `EXCEPT` become.
//!
//! They only ask whether a row has a match, but DataFusion's hash join still visits every pair of
//! rows with equal keys. That costs the square of a repeated key, unless the side that is only
//! looked in is first reduced to a row for each key.

use std::sync::Arc;

use datafusion::common::Column;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::functions_aggregate::min_max::{max, min};
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{
    Aggregate, BinaryExpr, Expr, ExprSchemable, Join, JoinType, LogicalPlan, Operator, binary_expr,
};

use super::estimate::{Estimate, has_columns_of};
use super::join_graph::{below_column_choice, is_movable};
use super::with_columns_of;
use crate::sql::dialect::short_circuit::guard;
use crate::sql::dialect::udf::can_fail;

/// Moves a semi join below the inner joins to its left, to the one table that it filters. It stays
/// where it is if those joins leave fewer rows than that table has.
pub fn push_down(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Join(semi) = &plan else {
        return Ok(Transformed::no(plan));
    };
    let mut expressions = plan.expressions().into_iter();
    let must_stay = expressions.any(|expr| can_fail(&expr) || expr.is_volatile());
    if semi.join_type != JoinType::LeftSemi || semi.filter.is_some() || must_stay {
        return Ok(Transformed::no(plan));
    }
    if !matches!(below_column_choice(&semi.left), LogicalPlan::Join(join) if is_movable(join)) {
        return Ok(Transformed::no(plan));
    }
    let max_rows = Estimate::of(&semi.left).rows;
    let pushed = filter_table(semi.left.as_ref().clone(), semi, max_rows)?;
    Ok(match pushed.transformed {
        true => Transformed::yes(with_columns_of(&plan, pushed.data)?),
        false => Transformed::no(plan),
    })
}

/// Applies `semi` to the input of the inner joins in `plan` that has its keys, if that input has no
/// more than `max_rows`.
#[recursive::recursive]
fn filter_table(plan: LogicalPlan, semi: &Join, max_rows: f64) -> Result<Transformed<LogicalPlan>> {
    let mut keys = semi.on.iter().map(|(key, _)| key);
    if !keys.all(|key| key.any_column_refs() && has_columns_of(plan.schema(), key)) {
        return Ok(Transformed::no(plan));
    }
    if matches!(below_column_choice(&plan), LogicalPlan::Join(join) if is_movable(join)) {
        return plan.map_children(|input| filter_table(input, semi, max_rows));
    }
    if semi.on.is_empty() || Estimate::of(&plan).rows > max_rows {
        return Ok(Transformed::no(plan));
    }
    Ok(Transformed::yes(LogicalPlan::Join(Join {
        schema: plan.schema().clone(),
        left: Arc::new(plan),
        ..semi.clone()
    })))
}

/// Groups the right side of a semi, anti or mark join by the columns of its keys.
pub fn summarize_lookup_side(mut plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Join(join) = &mut plan else {
        return Ok(Transformed::no(plan));
    };
    let only_looks_up = matches!(
        join.join_type,
        JoinType::LeftSemi | JoinType::LeftAnti | JoinType::LeftMark
    );
    if !only_looks_up {
        return Ok(Transformed::no(plan));
    }
    let by_extremes = ByExtremes::of(join)?;
    // Any other condition tells rows of one key apart, so few would be duplicates.
    if join.filter.is_some() && by_extremes.is_none() {
        return Ok(Transformed::no(plan));
    }
    let mut columns = join.right.schema().columns();
    columns.retain(|column| {
        let mut keys = join.on.iter();
        keys.any(|(_, key)| key.column_refs().contains(column))
    });
    let is_needless = by_extremes.is_none()
        && (columns.is_empty() || is_grouped_by_at_most(&join.right, columns.len()));
    if is_needless {
        return Ok(Transformed::no(plan));
    }
    let mut extremes = Vec::new();
    if let Some(rewritten) = by_extremes {
        extremes = rewritten.aggregates;
        join.filter = Some(rewritten.condition);
    }
    let keys = columns.into_iter().map(Expr::Column).collect();
    let summary = Aggregate::try_new(Arc::clone(&join.right), keys, extremes)?;
    join.right = Arc::new(LogicalPlan::Aggregate(summary));
    Ok(Transformed::yes(plan))
}

/// A join's one inequality, put in terms of the least and the greatest value on its right: some `b`
/// exceeds `a` exactly if the greatest `b` does.
struct ByExtremes {
    aggregates: Vec<Expr>,
    condition: Expr,
}

impl ByExtremes {
    fn of(join: &Join) -> Result<Option<Self>> {
        let terms = join.filter.as_ref().map(split_conjunction);
        let Some([Expr::BinaryExpr(BinaryExpr { left, op, right })]) = terms.as_deref() else {
            return Ok(None);
        };
        let is_split = |outer: &Expr, inner: &Expr| {
            has_columns_of(join.left.schema(), outer) && has_columns_of(join.right.schema(), inner)
        };
        let (outer, operator, inner) = match op.swap() {
            _ if is_split(left, right) => (left, *op, right),
            Some(swapped) if is_split(right, left) => (right, swapped, left),
            _ => return Ok(None),
        };
        // The extremes of floats and of nested values need not follow the order of a comparison.
        let data_type = inner.get_type(join.right.schema())?;
        let is_unordered = data_type.is_floating() || data_type.is_nested() || data_type.is_null();
        let is_volatile = outer.is_volatile() || inner.is_volatile();
        if is_unordered || join.null_aware || is_volatile || can_fail(inner) {
            return Ok(None);
        }
        // A mark join names its column after the table on its right.
        let table = join
            .right
            .schema()
            .iter()
            .find_map(|(table, _)| table.cloned());
        let least = (min(*inner.clone()), Column::new(table.clone(), "least"));
        let greatest = (max(*inner.clone()), Column::new(table, "greatest"));
        let extremes = match operator {
            Operator::Lt | Operator::LtEq => vec![greatest],
            Operator::Gt | Operator::GtEq => vec![least],
            Operator::NotEq => vec![least, greatest],
            _ => return Ok(None),
        };
        let mut aggregates = Vec::new();
        let mut comparisons = Vec::new();
        for (aggregate, column) in extremes {
            aggregates.push(aggregate.alias_qualified(column.relation.clone(), &column.name));
            let extreme = Expr::Column(column);
            let comparison = binary_expr(*outer.clone(), operator, extreme.clone());
            // With no key, an empty right side still gives a row, which must not make this fail.
            comparisons.push(guard(&comparison, &[extreme.is_not_null()]));
        }
        let condition = comparisons.into_iter().reduce(Expr::or);
        Ok(condition.map(|condition| Self {
            aggregates,
            condition,
        }))
    }
}

/// Whether `plan` has a row for each value of no more than `key_count` keys, as after the user's
/// own `DISTINCT`.
fn is_grouped_by_at_most(mut plan: &LogicalPlan, key_count: usize) -> bool {
    loop {
        plan = match plan {
            LogicalPlan::Projection(projection) => &projection.input,
            LogicalPlan::SubqueryAlias(alias) => &alias.input,
            LogicalPlan::Aggregate(grouping) => {
                return grouping.aggr_expr.is_empty() && grouping.group_expr.len() <= key_count;
            }
            _ => return false,
        };
    }
}
