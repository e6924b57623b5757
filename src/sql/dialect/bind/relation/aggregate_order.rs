//! Lets aggregates that depend on the order of their rows see the `ORDER BY` of a subquery.
//!
//! `SELECT collect_list(x) FROM (SELECT * FROM t ORDER BY y)` is a common idiom, because Spark
//! keeps that sort. DataFusion drops a sort that no node above it requires. So the sort's keys are
//! carried up as extra columns, and become the aggregate's own `ORDER BY`.

use datafusion::logical_expr::{Expr, LogicalPlan, SortExpr};

use crate::error::Result;
use crate::sql::dialect::bind::Binder;
use crate::sql::dialect::bind::projection::{append_columns, project};

/// DataFusion's names for the aggregates whose results depend on the order of their rows.
const ORDER_SENSITIVE: [&str; 3] = ["array_agg", "first_value", "last_value"];

impl Binder<'_> {
    /// If `plan` is sorted, gives its order to those of `aggregates` that need one and have none.
    /// Returns the plan with the columns that they then read.
    pub(super) fn inherit_input_order(
        &mut self,
        plan: LogicalPlan,
        aggregates: &mut [Expr],
    ) -> Result<LogicalPlan> {
        let mut unordered = Vec::new();
        for aggregate in aggregates {
            if let Expr::AggregateFunction(call) = aggregate
                && ORDER_SENSITIVE.contains(&call.func.name())
                && call.params.order_by.is_empty()
                && !call.params.distinct
            {
                unordered.push(&mut call.params);
            }
        }
        if unordered.is_empty() {
            return Ok(plan);
        }
        let Some((plan, keys)) = self.expose_sort_keys(&plan)? else {
            return Ok(plan);
        };
        for params in unordered {
            params.order_by.clone_from(&keys);
        }
        Ok(plan)
    }

    /// If the rows of `plan` come from a sort, through nodes that keep their order, returns the
    /// plan with the sort's keys as further columns, and the order by those columns.
    #[recursive::recursive]
    pub(super) fn expose_sort_keys(
        &mut self,
        plan: &LogicalPlan,
    ) -> Result<Option<(LogicalPlan, Vec<SortExpr>)>> {
        let input = match plan {
            LogicalPlan::Sort(sort) => {
                let mut keys = sort.expr.clone();
                let mut key_columns = Vec::new();
                for key in &mut keys {
                    key_columns.push(self.extract_to_column("order", &mut key.expr));
                }
                return Ok(Some((append_columns(plan.clone(), key_columns)?, keys)));
            }
            LogicalPlan::Projection(_) | LogicalPlan::Filter(_) | LogicalPlan::Limit(_) => {
                plan.inputs()[0]
            }
            _ => return Ok(None),
        };
        let Some((input, keys)) = self.expose_sort_keys(input)? else {
            return Ok(None);
        };
        // Rebuild this node over its new input. Only a projection would drop the key columns.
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
