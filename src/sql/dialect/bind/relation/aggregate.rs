//! Plans the grouping of a `SELECT`.
//!
//! `SELECT a % 2, sum(b * 2) FROM t GROUP BY a % 2` becomes three nodes, here from the bottom up:
//!
//! ```text
//! Projection  a#1, b#2, a#1 % 2 AS part#3, b#2 * 2 AS part#4
//! Aggregate   keys: part#3    aggregates: sum(part#4)
//! Projection  part#3, sum(part#4) AS aggregate#5
//! ```
//!
//! The keys and arguments are made into columns first because DataFusion tells aggregates apart by
//! their text, which two different expressions can share.

use datafusion::functions_aggregate::expr_fn::count;
use datafusion::functions_aggregate::grouping::grouping_udaf;
use datafusion::logical_expr::utils::find_aggregate_exprs;
use datafusion::logical_expr::{
    Aggregate, Expr, ExprSchemable, LogicalPlan, LogicalPlanBuilder, lit,
};

use super::group_by::grouping_keys_mut;
use super::select_plan::{
    BoundSelect, ComputedExprs, check_before_generators, has_aggregate, has_window, missing_column,
};
use crate::error::{Error, Result};
use crate::sql::dialect::bind::Binder;
use crate::sql::dialect::bind::projection::{append_columns, project};
use crate::sql::dialect::functions::map;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;

/// The columns that are added below the `Aggregate` node, for its keys and arguments.
#[derive(Default)]
struct AggregateInputs {
    /// The aliased expressions that fill the columns.
    projection: Vec<Expr>,
    /// Lets an expression that occurs twice share one column.
    computed: ComputedExprs,
}

impl Binder<'_> {
    /// Groups `plan`, and rewrites the expressions of `select` to read the result. Fails if one of
    /// them uses a column that is neither a key nor inside an aggregate.
    pub(super) fn plan_aggregate(
        &mut self,
        plan: LogicalPlan,
        select: &mut BoundSelect,
    ) -> Result<LogicalPlan> {
        let mut inputs = AggregateInputs::default();
        let mut results = ComputedExprs::default();
        let mut items = std::mem::take(&mut select.group_by);
        complete_grouping_ids(select, &mut items)?;
        let selected_aggregates = find_aggregate_exprs(select.exprs());
        for expr in items.iter().chain(&selected_aggregates) {
            check_before_generators(expr, &select.generated_columns())?;
        }
        let group_by = self.extract_keys(items, &plan, &mut inputs, &mut results)?;
        let mut aggregates = selected_aggregates.clone();
        for aggregate in &mut aggregates {
            self.extract_arguments(aggregate, &mut inputs)?;
        }

        // A count of each group's rows is added last. Grouping sets need it for the filter below,
        // and DataFusion rejects an `Aggregate` with neither keys nor aggregates.
        let has_grouping_sets = group_by
            .iter()
            .any(|item| matches!(item, Expr::GroupingSet(_)));
        if has_grouping_sets || (group_by.is_empty() && aggregates.is_empty()) {
            let mut one = lit(1);
            inputs
                .projection
                .push(self.extract_to_column("one", &mut one));
            aggregates.push(count(one));
        }

        let aggregate_count = aggregates.len();
        let plan = self.inherit_input_order(plan, &mut aggregates)?;
        let plan = append_columns(plan, inputs.projection)?;
        let mut builder = LogicalPlanBuilder::from(plan).aggregate(group_by, aggregates)?;
        let mut key_columns = builder.schema().columns();
        let aggregate_columns = key_columns.split_off(key_columns.len() - aggregate_count);
        if has_grouping_sets && let Some(row_count) = aggregate_columns.last() {
            // DataFusion gives a grand total even for an empty input, and Spark does not.
            builder = builder.filter(Expr::Column(row_count.clone()).gt(lit(0i64)))?;
        }

        key_columns.retain(|key| key.name != Aggregate::INTERNAL_GROUPING_ID);
        let mut projection: Vec<_> = key_columns.into_iter().map(Expr::Column).collect();
        for (aggregate, column) in selected_aggregates.into_iter().zip(aggregate_columns) {
            let mut column = Expr::Column(column);
            projection.push(self.extract_to_column("aggregate", &mut column));
            results.insert(aggregate, column);
        }
        let plan = project(builder.build()?, projection)?;
        substitute_results(select, &results, &plan)?;
        Ok(plan)
    }

    /// Makes each grouping key a column, and records that column in `results`. Returns the items
    /// without duplicates.
    fn extract_keys(
        &mut self,
        items: Vec<Expr>,
        plan: &LogicalPlan,
        inputs: &mut AggregateInputs,
        results: &mut ComputedExprs,
    ) -> Result<Vec<Expr>> {
        let mut distinct_items = Vec::new();
        for mut item in items {
            for key in grouping_keys_mut(&mut item) {
                let original = key.clone();
                sort_maps_in(key, plan)?;
                self.extract_input(key, inputs)?;
                // A literal in the other clauses stays a literal, even if it is also a key.
                if original.as_literal().is_none() {
                    results.insert(original, key.clone());
                }
            }
            if !distinct_items.contains(&item) {
                distinct_items.push(item);
            }
        }
        Ok(distinct_items)
    }

    /// Makes columns of an aggregate's arguments, sort keys and filter, unless they are literals.
    fn extract_arguments(
        &mut self,
        aggregate: &mut Expr,
        inputs: &mut AggregateInputs,
    ) -> Result<()> {
        let Expr::AggregateFunction(call) = aggregate else {
            return Ok(());
        };
        let params = &mut call.params;
        let sort_keys = params.order_by.iter_mut().map(|key| &mut key.expr);
        let filter = params.filter.as_deref_mut();
        for expr in params.args.iter_mut().chain(sort_keys).chain(filter) {
            if expr.as_literal().is_none() {
                self.extract_input(expr, inputs)?;
            }
        }
        Ok(())
    }

    /// Replaces `expr` by a column of `inputs`, unless it is a column already.
    fn extract_input(&mut self, expr: &mut Expr, inputs: &mut AggregateInputs) -> Result<()> {
        if has_aggregate(expr) || has_window(expr) {
            return Err(Error::usage(
                "an aggregate or a window function cannot be grouped by or aggregated",
            ));
        }
        if let Some(column) = inputs.computed.column_for(expr) {
            *expr = column.clone();
        } else if !matches!(expr, Expr::Column(_)) {
            let original = expr.clone();
            inputs.projection.push(self.extract_to_column("part", expr));
            inputs.computed.insert(original, expr.clone());
        }
        Ok(())
    }
}

/// Makes maps that differ only in the order of their entries the same grouping key.
fn sort_maps_in(key: &mut Expr, plan: &LogicalPlan) -> Result<()> {
    let arrow_type = key.get_type(plan.schema())?;
    if let Some(data_type) = SparkType::from_arrow(&arrow_type)
        && !data_type.is_orderable()
    {
        *key = map::sort_maps(TypedExpr::new(key.clone(), data_type))?.expr;
    }
    Ok(())
}

/// Replaces the keys and aggregates in `select` by the columns of `grouped` that hold them.
fn substitute_results(
    select: &mut BoundSelect,
    results: &ComputedExprs,
    grouped: &LogicalPlan,
) -> Result<()> {
    let generated = select.generated_columns();
    for expr in select.exprs_mut() {
        results.substitute(expr)?;
        if let Some(name) = missing_column(expr, grouped, &generated) {
            let message = format!("column \"{name}\" is neither grouped by nor aggregated");
            let help = format!("add it to GROUP BY, or use any_value({name})");
            return Err(Error::usage(message).with_help(help));
        }
    }
    Ok(())
}

/// Gives all the keys of `group_by` to each `grouping_id()` that has no arguments.
fn complete_grouping_ids(select: &mut BoundSelect, group_by: &mut [Expr]) -> Result<()> {
    let bare = grouping_udaf().call(Vec::new());
    if !find_aggregate_exprs(select.exprs()).contains(&bare) {
        return Ok(());
    }
    let mut keys = Vec::new();
    for key in group_by.iter_mut().flat_map(grouping_keys_mut) {
        if !keys.contains(key) {
            keys.push(key.clone());
        }
    }
    let mut completed = ComputedExprs::default();
    completed.insert(bare, grouping_udaf().call(keys));
    select
        .exprs_mut()
        .try_for_each(|expr| completed.substitute(expr))
}
