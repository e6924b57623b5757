//! `PIVOT`, which is a grouping with a filtered aggregate for each value, and `UNPIVOT`, a `stack`.

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::functions_aggregate::expr_fn::count;
use datafusion::logical_expr::expr::NullTreatment;
use datafusion::logical_expr::{self as planned, LogicalPlanBuilder, Operator, lit};
use datafusion::sql::sqlparser::ast::{Expr, ExprWithAlias, Ident};

use super::label::label;
use super::stages::{self, Clauses};
use super::{Binder, Column, Names, Relation};
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::functions::array;
use crate::sql::dialect::types::Type;
use crate::sql::dialect::value::Value;
use crate::sql::dialect::{kernel, logic};

impl Binder<'_> {
    pub(super) fn pivot(
        &mut self,
        input: Relation,
        aggregates: &[ExprWithAlias],
        key: &Expr,
        values: &[ExprWithAlias],
    ) -> Result<Relation> {
        let names = Names {
            input: &input.columns,
            ..Names::default()
        };
        let key = self.expression(key, &names)?;
        let results =
            self.expressions(aggregates.iter().map(|aggregate| &aggregate.expr), &names)?;
        if !results
            .iter()
            .all(|result| stages::has_aggregate(&result.expr))
        {
            return Err(Error::usage(
                "PIVOT needs aggregates, such as sum(amount) or first(name)",
            ));
        }
        let mut outputs = unused(&input.columns, results.iter().chain([&key]))?;
        let group_by = outputs
            .iter()
            .map(|column| column.value.expr.clone())
            .collect();
        // Spark has two plans, and which it takes shows in `count` and `first`.
        let by_groups = results
            .iter()
            .all(|result| result.ty.is_number() || result.ty == Type::Bool);
        for ExprWithAlias { expr, alias } in values {
            let value = self.expression(expr, &Names::default())?;
            let title = match alias {
                Some(alias) => alias.value.clone(),
                None => title_of(value.clone(), expr)?,
            };
            let is_value = logic::compare(
                key.clone(),
                Operator::IsNotDistinctFrom,
                value.cast(&key.ty)?,
            )?
            .expr;
            for (aggregate, result) in aggregates.iter().zip(&results) {
                let name = match aggregates {
                    [_] => title.clone(),
                    _ => format!("{title}_{}", name_of(aggregate)),
                };
                let mut cell = Value::new(
                    only_where(result.expr.clone(), &is_value, !by_groups)?,
                    result.ty.clone(),
                );
                if by_groups {
                    let has_rows = only_where(count(lit(1)), &is_value, false)?.gt(lit(0i64));
                    cell = logic::case(vec![has_rows], vec![cell], "PIVOT")?;
                }
                outputs.push(Column::new(name, cell));
            }
        }
        self.stages(
            input.plan,
            Clauses {
                outputs,
                group_by,
                ..Clauses::default()
            },
        )
    }

    /// `titles` are those of the column of names and of the column of values.
    pub(super) fn unpivot(
        &mut self,
        input: Relation,
        titles: [&Ident; 2],
        turned: &[ExprWithAlias],
        keeps_nulls: bool,
    ) -> Result<Relation> {
        let Relation { mut plan, columns } = input;
        let names = Names {
            input: &columns,
            ..Names::default()
        };
        let values = self.expressions(turned.iter().map(|column| &column.expr), &names)?;
        let mut outputs = unused(&columns, &values)?;
        let labels = turned
            .iter()
            .map(|column| Value::text(&name_of(column)))
            .collect();
        let arrays = titles
            .into_iter()
            .zip([labels, values])
            .map(|(title, cells): (_, Vec<_>)| {
                Ok(Column::new(
                    &title.value,
                    array::of_one_kind(Call::new("UNPIVOT", cells))?,
                ))
            });
        let made = self.unnest(&mut plan, arrays.collect::<Result<_>>()?, false)?;
        if !keeps_nulls {
            plan = LogicalPlanBuilder::from(plan)
                .filter(made[1].value.expr.clone().is_not_null())?
                .build()?;
        }
        outputs.extend(made);
        self.compute(plan, outputs)
    }
}

/// The column for a value is named by its text.
fn title_of(value: Value, written: &Expr) -> Result<String> {
    let text = value.cast(&Type::Text)?;
    let title = text
        .literal()
        .map(|_| text.literal_text().unwrap_or("null").into());
    title.ok_or_else(|| {
        Error::usage(format!("PIVOT cannot name a column by {written}"))
            .with_help("add AS and a name")
    })
}

fn name_of(ExprWithAlias { expr, alias }: &ExprWithAlias) -> String {
    alias
        .as_ref()
        .map_or_else(|| label(expr), |alias| alias.value.clone())
}

/// The `columns` that none of `values` reads.
fn unused<'a>(
    columns: &[Column],
    values: impl IntoIterator<Item = &'a Value>,
) -> Result<Vec<Column>> {
    let read: Vec<_> = values
        .into_iter()
        .flat_map(|value| value.expr.column_refs())
        .collect();
    let is_read = |column: &Column| {
        column
            .value
            .expr
            .try_as_col()
            .is_some_and(|own| read.contains(&own))
    };
    let kept = columns
        .iter()
        .filter(|column| !column.hidden && !is_read(column));
    kept.map(|column| column.read().map(|_| column.clone()))
        .collect()
}

/// `expr` with each of its aggregates kept to the rows that meet `condition`. With `hides_others`,
/// it is as if the others held nulls: they cannot make an argument fail, and `first` skips all nulls.
fn only_where(
    expr: planned::Expr,
    condition: &planned::Expr,
    hides_others: bool,
) -> Result<planned::Expr> {
    let narrowed = expr.transform_up(|mut part| {
        let planned::Expr::AggregateFunction(call) = &mut part else {
            return Ok(Transformed::no(part));
        };
        let own = call.params.filter.take().map(|filter| *filter);
        call.params.filter = Some(Box::new(
            own.into_iter().fold(condition.clone(), planned::Expr::and),
        ));
        for arg in call
            .params
            .args
            .iter_mut()
            .filter(|arg| hides_others && kernel::can_fail(arg))
        {
            *arg = planned::when(condition.clone(), arg.clone()).end()?;
        }
        if hides_others && call.params.order_by.is_empty() && call.func.name().ends_with("_value") {
            call.params.null_treatment = Some(NullTreatment::IgnoreNulls);
        }
        Ok(Transformed::yes(part))
    });
    Ok(narrowed?.data)
}
