//! Binds `PIVOT` and `UNPIVOT`, by rewriting them to simpler operations.
//!
//! `PIVOT (sum(x) FOR k IN (1, 2))` groups by all the other columns, and has a filtered aggregate
//! for each value: `sum(x) FILTER (WHERE k <=> 1)` and `sum(x) FILTER (WHERE k <=> 2)`.
//!
//! `UNPIVOT (v FOR n IN (a, b))` is `stack(2, 'a', a, 'b', b) AS (n, v)`, next to all other
//! columns.

use datafusion::common::Result as DataFusionResult;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::functions_aggregate::expr_fn::count;
use datafusion::logical_expr::expr::{AggregateFunction, NullTreatment};
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, Operator, lit, when};
use datafusion::sql::sqlparser::ast::{self, ExprWithAlias, Ident};

use super::default_alias::default_alias;
use super::generator::EmptyArrays;
use super::select_plan::{BoundSelect, has_aggregate};
use crate::error::{Error, Result};
use crate::sql::dialect::bind::{Binder, BoundRelation, NameScope, NamedExpr};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions::array;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;
use crate::sql::dialect::{logic, pivot_tokens, udf};
use crate::wording;

/// Spark has two plans for a pivot, and their results differ for `count` and `first`.
#[derive(Clone, Copy, PartialEq)]
enum PivotStrategy {
    /// Spark groups by the pivot column too, and then spreads those groups over the columns. So a
    /// cell that has no rows is null, even for `count`. It does this if every aggregate gives a
    /// number or a boolean.
    GroupByPivotColumn,
    /// Spark aggregates all rows for each cell, with null arguments for the rows of other values.
    /// So those rows cannot make an argument fail, and `first` and `last` skip all nulls.
    NullOutOtherRows,
}

impl Binder<'_> {
    /// Binds `input PIVOT (aggregates FOR pivot_column IN (pivot_values))`.
    pub(super) fn bind_pivot(
        &mut self,
        input: BoundRelation,
        aggregates: &[ExprWithAlias],
        pivot_column: &ast::Expr,
        pivot_values: &[ExprWithAlias],
    ) -> Result<BoundRelation> {
        let aggregates: Vec<_> = aggregates.iter().map(pivot_tokens::unwrap).collect();
        let scope = NameScope::of_columns(&input.columns);
        let pivot_column = self.bind_expr(pivot_column, &scope)?;
        let exprs = aggregates.iter().map(|aggregate| &aggregate.expr);
        let bound_aggregates = self.bind_exprs(exprs, &scope)?;
        let strategy = pivot_strategy(&bound_aggregates)?;

        let used = bound_aggregates.iter().chain([&pivot_column]);
        let mut outputs = unreferenced_columns(&input.columns, used)?;
        let group_by = outputs.iter().map(|key| key.value.expr.clone()).collect();
        for pivot_value in pivot_values {
            let value = self.bind_expr(&pivot_value.expr, &NameScope::default())?;
            let value_name = pivot_value_name(pivot_value, &value)?;
            let value = value.cast(&pivot_column.data_type)?;
            let is_match =
                logic::compare(pivot_column.clone(), Operator::IsNotDistinctFrom, value)?;
            for (aggregate, bound) in aggregates.iter().zip(&bound_aggregates) {
                let name = match aggregates[..] {
                    [_] => value_name.clone(),
                    _ => format!("{value_name}_{}", alias_or_default(aggregate)),
                };
                let cell = pivot_cell(bound, &is_match.expr, strategy)?;
                outputs.push(NamedExpr::new(name, cell));
            }
        }
        let select = BoundSelect {
            outputs,
            group_by,
            ..BoundSelect::default()
        };
        self.plan_select(input.plan, select)
    }

    /// Binds `input UNPIVOT (value_columns FOR name_column IN (unpivoted))`. With several value
    /// columns, each item of `unpivoted` is a list of as many columns.
    pub(super) fn bind_unpivot(
        &mut self,
        input: BoundRelation,
        name_column: &Ident,
        value_columns: &ast::Expr,
        unpivoted: &[ExprWithAlias],
        include_nulls: bool,
    ) -> Result<BoundRelation> {
        let BoundRelation { mut plan, columns } = input;
        let value_columns = tuple_items(value_columns);
        let width = value_columns.len();
        let mut names = Vec::new();
        let mut values = Vec::new();
        for item in unpivoted {
            let exprs = tuple_items(&item.expr);
            if exprs.len() != width {
                let expected = wording::counted(width as u64, "column");
                return Err(Error::usage(format!(
                    "each item of this UNPIVOT needs {expected}"
                )));
            }
            names.push(TypedExpr::text(&alias_or_default(item)));
            values.extend(self.bind_exprs(exprs, &NameScope::of_columns(&columns))?);
        }
        let mut outputs = unreferenced_columns(&columns, &values)?;

        let names = array::array_without_text_casts(Call::new("UNPIVOT", names))?;
        let mut arrays = vec![NamedExpr::new(&name_column.value, names)];
        for (index, value_column) in value_columns.iter().enumerate() {
            let ast::Expr::Identifier(name) = value_column else {
                return Err(unsupported(format_args!("UNPIVOT into {value_column}")));
            };
            let cells: Vec<_> = values[index..].iter().step_by(width).cloned().collect();
            let cells = array::array_without_text_casts(Call::new("UNPIVOT", cells))?;
            arrays.push(NamedExpr::new(&name.value, cells));
        }
        let name_and_values = self.unnest(&mut plan, arrays, EmptyArrays::Drop)?;
        if !include_nulls {
            let is_present = |cell: &NamedExpr| cell.value.expr.clone().is_not_null();
            let tests = name_and_values[1..].iter().map(is_present).collect();
            let has_value = logic::balanced_tree(tests, Operator::Or);
            plan = LogicalPlanBuilder::from(plan).filter(has_value)?.build()?;
        }
        outputs.extend(name_and_values);
        self.project_columns(plan, outputs)
    }
}

/// The plan that Spark takes for these expressions. Fails unless each of them has an aggregate.
fn pivot_strategy(aggregates: &[TypedExpr]) -> Result<PivotStrategy> {
    if !aggregates.iter().all(|value| has_aggregate(&value.expr)) {
        return Err(Error::usage(
            "PIVOT needs aggregates, such as sum(amount) or first(name)",
        ));
    }
    let is_number_or_bool =
        |value: &TypedExpr| value.data_type.is_number() || value.data_type == SparkType::Bool;
    if aggregates.iter().all(is_number_or_bool) {
        Ok(PivotStrategy::GroupByPivotColumn)
    } else {
        Ok(PivotStrategy::NullOutOtherRows)
    }
}

/// `aggregate` over only the rows for which `is_match` holds.
fn pivot_cell(
    aggregate: &TypedExpr,
    is_match: &Expr,
    strategy: PivotStrategy,
) -> Result<TypedExpr> {
    let filtered = filter_aggregates(aggregate.expr.clone(), is_match, strategy)?;
    let cell = TypedExpr::new(filtered, aggregate.data_type.clone());
    match strategy {
        PivotStrategy::NullOutOtherRows => Ok(cell),
        PivotStrategy::GroupByPivotColumn => {
            let row_count = filter_aggregates(count(lit(1)), is_match, strategy)?;
            logic::case(vec![row_count.gt(lit(0i64))], vec![cell], "PIVOT")
        }
    }
}

/// Adds `condition` to the `FILTER` of every aggregate call in `expr`.
fn filter_aggregates(expr: Expr, condition: &Expr, strategy: PivotStrategy) -> Result<Expr> {
    let filtered = expr.transform_up(|mut node| {
        let Expr::AggregateFunction(call) = &mut node else {
            return Ok(Transformed::no(node));
        };
        let filter = match call.params.filter.take() {
            Some(own_filter) => condition.clone().and(*own_filter),
            None => condition.clone(),
        };
        call.params.filter = Some(Box::new(filter));
        if strategy == PivotStrategy::NullOutOtherRows {
            null_out_other_rows(call, condition)?;
        }
        Ok(Transformed::yes(node))
    })?;
    Ok(filtered.data)
}

/// Makes `call` behave as if its arguments were null wherever `condition` does not hold.
fn null_out_other_rows(call: &mut AggregateFunction, condition: &Expr) -> DataFusionResult<()> {
    // A `FILTER` does not stop the arguments from being evaluated on the other rows.
    for arg in &mut call.params.args {
        if udf::can_fail(arg) {
            *arg = when(condition.clone(), arg.clone()).end()?;
        }
    }
    let is_first_or_last = call.func.name().ends_with("_value") && call.params.order_by.is_empty();
    if is_first_or_last {
        call.params.null_treatment = Some(NullTreatment::IgnoreNulls);
    }
    Ok(())
}

/// The name of the column for one pivot value: its alias, or else the bound `value` as text.
fn pivot_value_name(written: &ExprWithAlias, value: &TypedExpr) -> Result<String> {
    if let Some(alias) = &written.alias {
        return Ok(alias.value.clone());
    }
    let text = value.clone().cast(&SparkType::Text)?;
    if text.literal().is_none() {
        let error = Error::usage(format!("PIVOT cannot name a column by {}", written.expr));
        return Err(error.with_help("add AS and a name"));
    }
    Ok(text.literal_text().unwrap_or("null").into())
}

fn alias_or_default(item: &ExprWithAlias) -> String {
    match &item.alias {
        Some(alias) => alias.value.clone(),
        None => {
            let parts: Vec<_> = tuple_items(&item.expr).iter().map(default_alias).collect();
            parts.join("_")
        }
    }
}

/// The items of `(a, b)` or of `(a)`, or else `expr` alone.
fn tuple_items(expr: &ast::Expr) -> &[ast::Expr] {
    match expr {
        ast::Expr::Tuple(items) => items,
        ast::Expr::Nested(item) => std::slice::from_ref(item),
        _ => std::slice::from_ref(expr),
    }
}

/// The columns of `*` that none of `values` reads. Fails if one has an unsupported type.
fn unreferenced_columns<'a>(
    columns: &[NamedExpr],
    values: impl IntoIterator<Item = &'a TypedExpr>,
) -> Result<Vec<NamedExpr>> {
    let referenced: Vec<_> = values
        .into_iter()
        .flat_map(|value| value.expr.column_refs())
        .collect();
    let mut unreferenced = Vec::new();
    for column in columns {
        let plan_column = column.value.expr.try_as_col();
        let is_referenced = plan_column.is_some_and(|own| referenced.contains(&own));
        if !column.qualified_access_only && !is_referenced {
            column.checked_value()?;
            unreferenced.push(column.clone());
        }
    }
    Ok(unreferenced)
}
