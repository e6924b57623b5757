//! Makes the smaller input of each join its left one, which DataFusion holds in memory.
//!
//! DataFusion can choose too, but its estimates see through few filters and joins.

use datafusion::common::tree_node::Transformed;
use datafusion::error::Result;
use datafusion::logical_expr::{Join, JoinType, LogicalPlan};

use super::estimate::Estimate;
use super::with_columns_of;

/// Swaps the inputs of `plan`, if it is a join whose right one is smaller.
pub fn smaller_first(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Join(join) = &plan else {
        return Ok(Transformed::no(plan));
    };
    // The joins for NOT IN, and for an IN that gives a value, exist in one direction only.
    let is_one_way = join.null_aware || join.join_type == JoinType::LeftMark;
    if is_one_way || Estimate::of(&join.left).rows <= Estimate::of(&join.right).rows {
        return Ok(Transformed::no(plan));
    }
    let keys = join.on.iter().cloned().map(|(left, right)| (right, left));
    let swapped = Join::try_new(
        join.right.clone(),
        join.left.clone(),
        keys.collect(),
        join.filter.clone(),
        join.join_type.swap(),
        join.join_constraint,
        join.null_equality,
        false,
    )?;
    with_columns_of(&plan, LogicalPlan::Join(swapped)).map(Transformed::yes)
}
