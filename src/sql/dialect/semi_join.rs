//! An optimiser rule that keeps semi and anti joins from costing the square of a repeated key.
//!
//! `IN`, `EXISTS`, `INTERSECT` and `EXCEPT` become joins that only ask whether a row has a match.
//! DataFusion's hash join still visits every pair of rows with equal keys. So this rule removes the
//! duplicates from the side that is only looked in.

use std::sync::Arc;

use datafusion::common::tree_node::Transformed;
use datafusion::error::Result;
use datafusion::logical_expr::{Aggregate, Expr, JoinType, LogicalPlan};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

/// Groups the right side of a semi, anti or mark join by the columns of its keys.
#[derive(Debug)]
pub struct DistinctLookupSide;

impl OptimizerRule for DistinctLookupSide {
    fn name(&self) -> &str {
        "distinct_lookup_side"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(
        &self,
        mut plan: LogicalPlan,
        _: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        let LogicalPlan::Join(join) = &mut plan else {
            return Ok(Transformed::no(plan));
        };
        let only_looks_up = matches!(
            join.join_type,
            JoinType::LeftSemi | JoinType::LeftAnti | JoinType::LeftMark
        );
        // A condition besides the keys tells rows of one key apart, so few would be duplicates.
        if !only_looks_up || join.filter.is_some() {
            return Ok(Transformed::no(plan));
        }
        let mut columns = join.right.schema().columns();
        columns.retain(|column| {
            let mut keys = join.on.iter();
            keys.any(|(_, key)| key.column_refs().contains(column))
        });
        if columns.is_empty() || is_grouped_by_at_most(&join.right, columns.len()) {
            return Ok(Transformed::no(plan));
        }
        let keys = columns.into_iter().map(Expr::Column).collect();
        let distinct = Aggregate::try_new(Arc::clone(&join.right), keys, Vec::new())?;
        join.right = Arc::new(LogicalPlan::Aggregate(distinct));
        Ok(Transformed::yes(plan))
    }
}

/// Whether `plan` only removes duplicates, by no more than `key_count` keys. That is so after the
/// user's own `DISTINCT`, and after an earlier pass of this rule.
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
