//! Lets a term of `WHERE` or `ON` that can fail see only the rows that passed the terms before it.
//!
//! `logic` does this with a `CASE`, but a `WHERE` must stay a plain conjunction for the optimiser to find
//! join keys in it, and the optimiser merges the filters of nested queries anyway. So these run last.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::utils::{find_valid_equijoin_key_pair, split_conjunction_owned};
use datafusion::logical_expr::{BinaryExpr, Expr, Join, LogicalPlan, Operator, lit};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};
use datafusion::physical_expr::{PhysicalExpr, ScalarFunctionExpr, conjunction, split_conjunction};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::filter::{FilterExec, FilterExecBuilder};

use super::{kernel, logic};

/// Guards the terms that are left in a join's condition once its keys are taken out.
#[derive(Debug)]
pub struct JoinInSteps;

impl OptimizerRule for JoinInSteps {
    fn name(&self) -> &str {
        "join_in_steps"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(
        &self,
        mut plan: LogicalPlan,
        _: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        let LogicalPlan::Join(Join {
            filter: Some(filter),
            left,
            right,
            ..
        }) = &mut plan
        else {
            return Ok(Transformed::no(plan));
        };
        let mut terms = split_conjunction_owned(filter.clone());
        let mut changed = false;
        for at in (1..terms.len()).rev() {
            // A later pass may still find a key in an equation, and meets the guards of this one.
            let stays = match &terms[at] {
                Expr::BinaryExpr(BinaryExpr {
                    left: one,
                    op: Operator::Eq,
                    right: other,
                }) => find_valid_equijoin_key_pair(one, other, left.schema(), right.schema())?
                    .is_some(),
                Expr::Case(case) => case
                    .when_then_expr
                    .iter()
                    .all(|(_, then)| **then == lit(false)),
                _ => false,
            };
            if !stays && kernel::can_fail(&terms[at]) {
                terms[at] = logic::connect(terms[..=at].to_vec(), Operator::And).expr;
                changed = true;
            }
        }
        if changed {
            *filter = logic::balanced(terms, Operator::And);
        }
        Ok(Transformed::new_transformed(plan, changed))
    }
}

/// Splits a filter before each term that can fail.
#[derive(Debug)]
pub struct FilterInSteps;

impl PhysicalOptimizerRule for FilterInSteps {
    fn optimize(
        &self,
        plan: Arc<dyn ExecutionPlan>,
        _: &ConfigOptions,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        plan.transform_up(|node| {
            let Some(filter) = node.downcast_ref::<FilterExec>() else {
                return Ok(Transformed::no(node));
            };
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
            let last = FilterExecBuilder::from(filter)
                .with_input(input)
                .with_predicate(conjunction(step));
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
        Ok(part
            .downcast_ref::<ScalarFunctionExpr>()
            .is_some_and(|f| kernel::function_fails(f.fun())))
    })
}
