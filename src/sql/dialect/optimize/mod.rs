//! Improves the plan that DataFusion's optimiser leaves, which joins tables in the order in which
//! they were written, and computes a subquery again at each use.
//!
//! | File | Job |
//! |---|---|
//! | `estimate`, `selectivity` | Guess how many rows a plan gives, from its tables' statistics |
//! | `join_graph`, `join_order` | Take neighbouring inner joins apart, and make the smallest first |
//! | `semi_join` | Keeps the joins for `IN` and `EXISTS` from being quadratic, and moves them early |
//! | `build_side` | Builds each hash table on the smaller input |
//! | `share` | Computes equal aggregations once |
//! | `scan_filter` | Drops rows in a Parquet scan that a join will not match |
//!
//! A wrong estimate costs time, and never changes a result.

mod build_side;
mod estimate;
mod join_graph;
mod join_order;
mod scan_filter;
mod selectivity;
mod semi_join;
mod share;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::common::tree_node::{TransformedResult, TreeNodeRecursion};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::execution::context::{QueryPlanner, SessionState};
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, Projection};
use datafusion::optimizer::optimize_projections::OptimizeProjections;
use datafusion::optimizer::{OptimizerContext, OptimizerRule};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_planner::{DefaultPhysicalPlanner, PhysicalPlanner};

pub use self::scan_filter::FilterRowsInScan;
use self::scan_filter::has_unreliable_bounds;

/// Runs after DataFusion's logical optimiser, and before its physical planner.
#[derive(Debug)]
pub struct Planner;

#[async_trait]
impl QueryPlanner for Planner {
    async fn create_physical_plan(
        &self,
        plan: &LogicalPlan,
        session: &dyn Session,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let plan = improve(plan.clone(), session.config_options())?;
        tracing::trace!("the plan is\n{}", plan.display_indent());
        let planner = DefaultPhysicalPlanner::default();
        // A hash join filters one input by the least and greatest keys of the other. Wrong
        // bounds would drop rows that match.
        if has_key_with_unreliable_bounds(&plan)?
            && let Some(state) = session.as_any().downcast_ref::<SessionState>()
        {
            let mut state = state.clone();
            let options = &mut state.config_mut().options_mut().optimizer;
            options.enable_join_dynamic_filter_pushdown = false;
            return planner.create_physical_plan(&plan, &state).await;
        }
        planner.create_physical_plan(&plan, session).await
    }
}

fn has_key_with_unreliable_bounds(plan: &LogicalPlan) -> Result<bool> {
    let mut is_found = false;
    plan.apply_with_subqueries(|node| {
        if let LogicalPlan::Join(join) = node {
            for (key, _) in &join.on {
                is_found |= has_unreliable_bounds(&key.get_type(join.left.schema())?);
            }
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    Ok(is_found)
}

fn improve(plan: LogicalPlan, options: &ConfigOptions) -> Result<LogicalPlan> {
    let mut joins = plan
        .transform_down_with_subqueries(semi_join::push_down)?
        .transform_data(|plan| plan.transform_up_with_subqueries(semi_join::summarize_lookup_side))?
        .transform_data(join_order::reorder_joins)?;
    if options.optimizer.prefer_hash_join {
        joins = joins
            .transform_data(|plan| plan.transform_up_with_subqueries(build_side::smaller_first))?;
    }
    let mut plan = joins.data;
    if joins.transformed {
        // Columns that were dropped between the old joins are dropped between the new ones.
        let pruned = OptimizeProjections::new().rewrite(plan, &OptimizerContext::new());
        plan = pruned.data()?;
    }
    share::share_equal_subplans(plan)
}

/// Gives `plan` the columns of `original`, which it replaces, in their order.
fn with_columns_of(original: &LogicalPlan, plan: LogicalPlan) -> Result<LogicalPlan> {
    let columns = original.schema().columns().into_iter().map(Expr::Column);
    let projection = Projection::try_new(columns.collect(), Arc::new(plan))?;
    Ok(LogicalPlan::Projection(projection))
}
