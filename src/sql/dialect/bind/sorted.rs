//! Aggregates that depend on the order of their rows, over a subquery that has an `ORDER BY`.
//!
//! Spark keeps that sort, and `collect_list` over one is a common idiom. DataFusion drops a sort that
//! nothing above it asks for, so the aggregates are made to ask.

use datafusion::logical_expr::{Expr, LogicalPlan, SortExpr};

use super::{Binder, extend, project};
use crate::error::Result;

const SEE_ORDER: [&str; 3] = ["array_agg", "first_value", "last_value"];

impl Binder<'_> {
    /// Gives `aggregates` the order of `plan`, and returns the plan with the columns that this takes.
    pub(super) fn pass_order_on(
        &mut self,
        plan: LogicalPlan,
        aggregates: &mut [Expr],
    ) -> Result<LogicalPlan> {
        let calls = aggregates
            .iter_mut()
            .filter_map(|aggregate| match aggregate {
                Expr::AggregateFunction(call) if SEE_ORDER.contains(&call.func.name()) => {
                    Some(&mut call.params)
                }
                _ => None,
            });
        let calls: Vec<_> = calls
            .filter(|call| call.order_by.is_empty() && !call.distinct)
            .collect();
        let sorted = if calls.is_empty() {
            None
        } else {
            self.with_sort_keys(&plan)?
        };
        let Some((plan, keys)) = sorted else {
            return Ok(plan);
        };
        calls
            .into_iter()
            .for_each(|call| call.order_by.clone_from(&keys));
        Ok(plan)
    }

    /// If the rows of `plan` come sorted: the plan with the keys as further columns, and those keys.
    #[recursive::recursive]
    fn with_sort_keys(
        &mut self,
        plan: &LogicalPlan,
    ) -> Result<Option<(LogicalPlan, Vec<SortExpr>)>> {
        let input = match plan {
            LogicalPlan::Sort(sort) => {
                let mut keys = sort.expr.clone();
                let columns = keys
                    .iter_mut()
                    .map(|key| self.set_aside("order", &mut key.expr))
                    .collect();
                return Ok(Some((extend(plan.clone(), columns)?, keys)));
            }
            LogicalPlan::Projection(_) | LogicalPlan::Filter(_) | LogicalPlan::Limit(_) => {
                plan.inputs()[0]
            }
            _ => return Ok(None),
        };
        let Some((input, keys)) = self.with_sort_keys(input)? else {
            return Ok(None);
        };
        let mut exprs = plan.expressions();
        let plan = if matches!(plan, LogicalPlan::Projection(_)) {
            exprs.extend(keys.iter().map(|key| key.expr.clone()));
            project(input, exprs)?
        } else {
            plan.with_new_exprs(exprs, vec![input])?
        };
        Ok(Some((plan, keys)))
    }
}
