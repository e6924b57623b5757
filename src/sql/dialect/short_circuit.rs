//! Splits a filter before each term that can fail, so that the term sees only rows that passed the others.
//!
//! `logic` does this with a `CASE`, but a `WHERE` must stay a plain conjunction for the optimiser to find
//! join keys in it, and the optimiser merges the filters of nested queries anyway. So this runs last.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::physical_expr::{PhysicalExpr, ScalarFunctionExpr, conjunction, split_conjunction};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::filter::{FilterExec, FilterExecBuilder};

use super::kernel;

#[derive(Debug)]
pub struct FilterInSteps;

impl PhysicalOptimizerRule for FilterInSteps {
    fn optimize(&self, plan: Arc<dyn ExecutionPlan>, _: &ConfigOptions) -> Result<Arc<dyn ExecutionPlan>> {
        plan.transform_up(|node| {
            let Some(filter) = node.downcast_ref::<FilterExec>() else { return Ok(Transformed::no(node)) };
            let (mut input, mut step) = (Arc::clone(filter.input()), Vec::new());
            for term in split_conjunction(filter.predicate()) {
                if !step.is_empty() && can_fail(term)? {
                    input = Arc::new(FilterExec::try_new(conjunction(step.drain(..)), input)?);
                }
                step.push(Arc::clone(term));
            }
            if Arc::ptr_eq(&input, filter.input()) {
                return Ok(Transformed::no(node));
            }
            let last = FilterExecBuilder::from(filter).with_input(input).with_predicate(conjunction(step));
            Ok(Transformed::yes(Arc::new(last.build()?) as _))
        })
        .data()
    }

    fn name(&self) -> &str {
        "filter_in_steps"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

fn can_fail(term: &Arc<dyn PhysicalExpr>) -> Result<bool> {
    term.exists(|part| {
        Ok(part.downcast_ref::<ScalarFunctionExpr>().is_some_and(|f| kernel::function_fails(f.fun())))
    })
}
