//! Optimiser rules that make the `AND` of a `WHERE` or an `ON` short-circuit, as it does in Spark.
//!
//! `WHERE n <> 0 AND 10 / n > 1` must not divide by zero, but DataFusion evaluates every conjunct
//! (each operand of the `AND`) on whole batches. These rules let a conjunct that can fail see only
//! the rows that passed those before it.
//!
//! In other expressions, `logic` does this with a `CASE` as they are bound. That is too early here:
//! a filter must stay a plain conjunction for the optimiser to find join keys in it, and the
//! optimiser merges the filters of nested queries anyway. So these rules run after all others.

use std::sync::Arc;

use datafusion::common::DFSchema;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::utils::{find_valid_equijoin_key_pair, split_conjunction_owned};
use datafusion::logical_expr::{Expr, Join, LogicalPlan, Operator, lit};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};
use datafusion::physical_expr::{PhysicalExpr, ScalarFunctionExpr, conjunction, split_conjunction};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::filter::{FilterExec, FilterExecBuilder};

use super::{logic, udf};

/// A logical rule for the filter of a join, which is what is left of its condition once the keys
/// are taken out. It guards each conjunct that can fail with a `CASE` over those before it.
#[derive(Debug)]
pub struct ShortCircuitJoinFilter;

impl OptimizerRule for ShortCircuitJoinFilter {
    fn name(&self) -> &str {
        "short_circuit_join_filter"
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
        let mut conjuncts = split_conjunction_owned(filter.clone());
        let mut changed = false;
        // Going backwards, each guard is built from conjuncts that are not yet guarded themselves.
        for index in (1..conjuncts.len()).rev() {
            let conjunct = &conjuncts[index];
            // The optimiser makes several passes. A later one may still take an equality as a join
            // key, and it meets the guards that this one adds.
            if is_equijoin_key(conjunct, left.schema(), right.schema())? || is_guarded(conjunct) {
                continue;
            }
            if udf::can_fail(conjunct) {
                conjuncts[index] = guard(conjunct, &conjuncts[..index]);
                changed = true;
            }
        }
        if changed {
            *filter = logic::balanced_tree(conjuncts, Operator::And);
        }
        Ok(Transformed::new_transformed(plan, changed))
    }
}

/// A condition that evaluates `conjunct` only for the rows for which all of `earlier` are true.
pub fn guard(conjunct: &Expr, earlier: &[Expr]) -> Expr {
    let passed = earlier.iter().cloned().map(Expr::is_true);
    let terms = passed.chain([conjunct.clone()]).collect();
    logic::short_circuit_terms(terms, Operator::And).expr
}

/// Whether `conjunct` equates an expression over one side of a join with one over the other.
fn is_equijoin_key(conjunct: &Expr, left: &DFSchema, right: &DFSchema) -> Result<bool> {
    match conjunct {
        Expr::BinaryExpr(equality) if equality.op == Operator::Eq => {
            let pair = find_valid_equijoin_key_pair(&equality.left, &equality.right, left, right)?;
            Ok(pair.is_some())
        }
        _ => Ok(false),
    }
}

/// Whether `conjunct` has the form of a guard: `CASE WHEN … THEN false … END`.
fn is_guarded(conjunct: &Expr) -> bool {
    let Expr::Case(case) = conjunct else {
        return false;
    };
    let mut branches = case.when_then_expr.iter();
    branches.all(|(_, then)| **then == lit(false))
}

/// A physical rule that splits a filter into a chain of filters. Each conjunct that can fail starts
/// another.
#[derive(Debug)]
pub struct ShortCircuitFilter;

impl PhysicalOptimizerRule for ShortCircuitFilter {
    fn optimize(
        &self,
        plan: Arc<dyn ExecutionPlan>,
        _: &ConfigOptions,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        plan.transform_up(split_filter).data()
    }

    fn name(&self) -> &str {
        "short_circuit_filter"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

fn split_filter(node: Arc<dyn ExecutionPlan>) -> Result<Transformed<Arc<dyn ExecutionPlan>>> {
    let Some(filter) = node.downcast_ref::<FilterExec>() else {
        return Ok(Transformed::no(node));
    };
    let mut input = Arc::clone(filter.input());
    let mut pending = Vec::new();
    for conjunct in split_conjunction(filter.predicate()) {
        if !pending.is_empty() && can_fail(conjunct)? {
            let predicate = conjunction(pending.drain(..));
            input = Arc::new(FilterExec::try_new(predicate, input)?);
        }
        pending.push(Arc::clone(conjunct));
    }
    if Arc::ptr_eq(&input, filter.input()) {
        return Ok(Transformed::no(node));
    }
    // The last filter keeps the original's other settings, such as its projection.
    let last = FilterExecBuilder::from(filter)
        .with_input(input)
        .with_predicate(conjunction(pending))
        .build()?;
    Ok(Transformed::yes(Arc::new(last)))
}

/// Whether `expr` calls a function that some row could make fail.
fn can_fail(expr: &Arc<dyn PhysicalExpr>) -> Result<bool> {
    expr.exists(|node| {
        let call = node.downcast_ref::<ScalarFunctionExpr>();
        Ok(call.is_some_and(|call| udf::is_fallible_udf(call.fun())))
    })
}
