//! Binds the `FROM` clause, and the *table factors* in it: tables, subqueries and the like, each
//! with its alias.

use std::sync::Arc;

use arrow_schema::{DataType, Field, TimeUnit};
use datafusion::common::TableReference;
use datafusion::logical_expr::{Expr, JoinType, LogicalPlanBuilder};
use datafusion::sql::sqlparser::ast::{
    JoinConstraint, NullInclusion, PivotValueSource, Select, TableAlias, TableFactor,
    TableFunctionArgs,
};

use super::generator::{EmptyArrays, is_lateral_function};
use crate::error::{Error, Result};
use crate::sql::dialect::bind::errors::{at_line_of, reject_if};
use crate::sql::dialect::bind::name_scope::same_name;
use crate::sql::dialect::bind::{Binder, BoundRelation, NameScope, NamedExpr};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::sql_value::{EvalError, EvalResult, SqlValue};
use crate::sql::dialect::syntax;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;
use crate::store::FILE_URL_COLUMN;
use crate::wording;

const NANOS_PER_MICRO: i64 = 1_000;

impl Binder<'_> {
    /// The input of `select`: its `FROM` clause with its lateral views.
    pub(super) fn bind_from(
        &mut self,
        select: &Select,
        scope: &NameScope,
    ) -> Result<BoundRelation> {
        let mut relation = match select.from.first() {
            Some(first) => self.bind_table_with_joins(first, scope)?,
            None => one_row()?,
        };
        // A comma is a cross join.
        for next in select.from.iter().skip(1) {
            if is_lateral_function(&next.relation) {
                self.bind_table_function(&mut relation, &next.relation, EmptyArrays::Drop, scope)?;
                relation = self.bind_joins(relation, &next.joins, scope)?;
                continue;
            }
            let right = self.bind_table_with_joins(next, scope)?;
            let no_condition = JoinConstraint::None;
            relation = self.bind_join(relation, right, JoinType::Inner, &no_condition, scope)?;
        }
        for view in &select.lateral_views {
            self.bind_lateral_view(&mut relation, view, scope)
                .map_err(|error| at_line_of(error, view))?;
        }
        Ok(relation)
    }

    /// Binds one table, subquery, bracketed join, `PIVOT` or `UNPIVOT`, and applies its alias.
    pub(super) fn bind_table_factor(
        &mut self,
        factor: &TableFactor,
        scope: &NameScope,
    ) -> Result<BoundRelation> {
        let with_line = |error| at_line_of(error, factor);
        let (mut relation, alias) = self
            .dispatch_table_factor(factor, scope)
            .map_err(with_line)?;
        if let Some(alias) = alias {
            apply_table_alias(&mut relation.columns, alias).map_err(with_line)?;
        }
        Ok(relation)
    }

    /// Returns the bound factor, and the alias that is still to be applied to it.
    fn dispatch_table_factor<'f>(
        &mut self,
        factor: &'f TableFactor,
        scope: &NameScope,
    ) -> Result<(BoundRelation, &'f Option<TableAlias>)> {
        match factor {
            TableFactor::Table {
                name,
                alias,
                args: None,
                sample: None,
                version: None,
                with_hints,
                partitions,
                ..
            } => {
                let has_hint = !with_hints.is_empty() || !partitions.is_empty();
                reject_if(has_hint, "a hint after a table")?;
                Ok((self.bind_table_name(&syntax::dotted_name(name))?, alias))
            }
            TableFactor::Table {
                name,
                alias,
                args:
                    Some(TableFunctionArgs {
                        args,
                        settings: None,
                    }),
                sample: None,
                with_ordinality: false,
                ..
            } if same_name(&syntax::dotted_name(name), "range") => {
                Ok((self.bind_range(args)?, alias))
            }
            TableFactor::Table { args: Some(_), .. } | TableFactor::Function { .. } => {
                let mut relation = one_row()?;
                self.bind_table_function(&mut relation, factor, EmptyArrays::Drop, scope)?;
                Ok((relation, &None))
            }
            TableFactor::Derived {
                lateral: false,
                subquery,
                alias,
                sample: None,
            } => Ok((self.bind_query(subquery, scope)?, alias)),
            TableFactor::NestedJoin {
                table_with_joins,
                alias,
            } => Ok((self.bind_table_with_joins(table_with_joins, scope)?, alias)),
            TableFactor::Pivot {
                table,
                aggregate_functions,
                value_column,
                value_source: PivotValueSource::List(values),
                default_on_null: None,
                alias,
            } if value_column.len() == 1 => {
                let input = self.bind_table_factor(table, scope)?;
                let pivoted =
                    self.bind_pivot(input, aggregate_functions, &value_column[0], values)?;
                Ok((pivoted, alias))
            }
            TableFactor::Unpivot {
                table,
                value,
                name,
                columns,
                null_inclusion,
                alias,
            } => {
                let input = self.bind_table_factor(table, scope)?;
                let include_nulls = *null_inclusion == Some(NullInclusion::IncludeNulls);
                let unpivoted = self.bind_unpivot(input, name, value, columns, include_nulls)?;
                Ok((unpivoted, alias))
            }
            _ => Err(unsupported(factor)),
        }
    }

    /// The innermost CTE of this name, or else the registered table.
    fn bind_table_name(&mut self, name: &str) -> Result<BoundRelation> {
        let cte = self.ctes.iter().rfind(|(cte, _)| same_name(cte, name));
        let mut relation = match cte {
            Some((_, relation)) => relation.clone(),
            None => self.scan_table(name)?,
        };
        for column in &mut relation.columns {
            column.qualifier = Some(name.to_string());
        }
        // Each use gets unique names of its own, since a table can be joined with itself.
        self.project_columns(relation.plan, relation.columns)
    }

    fn scan_table(&self, name: &str) -> Result<BoundRelation> {
        let lowercase_name = name.to_lowercase();
        let Some(source) = self.tables.get(&lowercase_name) else {
            let cte_names = self.ctes.iter().map(|(cte, _)| cte);
            let known = self.table_names.iter().chain(cte_names).map(String::as_str);
            let error = Error::usage(format!("unknown table \"{name}\""));
            return Err(error.with_help(wording::suggestion(name, known)));
        };
        let table = TableReference::bare(lowercase_name);
        let plan = LogicalPlanBuilder::scan(table, Arc::clone(source), None)?.build()?;
        let mut columns = Vec::new();
        let stored = plan.schema().iter();
        for (table, field) in stored.filter(|(_, field)| field.name() != FILE_URL_COLUMN) {
            columns.push(bind_stored_column(Expr::from((table, field)), field)?);
        }
        Ok(BoundRelation { plan, columns })
    }
}

/// One row that has no columns, which is the input of a `SELECT` without `FROM`.
fn one_row() -> Result<BoundRelation> {
    Ok(BoundRelation {
        plan: LogicalPlanBuilder::empty(true).build()?,
        columns: Vec::new(),
    })
}

/// A table's column, converted to the one Arrow type that represents its Spark type.
fn bind_stored_column(column: Expr, field: &Field) -> Result<NamedExpr> {
    let Some(spark_type) = SparkType::from_arrow(field.data_type()) else {
        let mut placeholder = NamedExpr::new(field.name(), TypedExpr::null(SparkType::Null)?);
        placeholder.has_unsupported_type = true;
        return Ok(placeholder);
    };
    // Arrow's cast of nanoseconds would drop digits, so they are read as numbers and checked.
    let nanos_as_long = |stored: &DataType| {
        matches!(stored, DataType::Timestamp(TimeUnit::Nanosecond, _)).then_some(SparkType::Long)
    };
    let read_type = SparkType::from_arrow_with(field.data_type(), nanos_as_long);
    let read_type = read_type.expect("the column's type is supported");
    let mut value = if *field.data_type() == read_type.to_arrow() {
        TypedExpr::new(column, read_type.clone())
    } else {
        TypedExpr::arrow_cast(column, read_type.clone())
    };
    if read_type != spark_type {
        let call = Call::new("timestamp_nanos", [value]);
        value = call.try_map_rows(spark_type.clone(), move |row| {
            nanos_to_micros(row.value(0), &read_type, &spark_type)
        })?;
    }
    Ok(NamedExpr::new(field.name(), value))
}

/// Converts the parts of `value` that are numbers in the type `from`, and timestamps in `to`.
fn nanos_to_micros<'a>(value: SqlValue<'a>, from: &SparkType, to: &SparkType) -> EvalResult<'a> {
    match value {
        _ if from == to => Ok(value),
        SqlValue::Int(nanos) if nanos % NANOS_PER_MICRO == 0 => {
            Ok((nanos / NANOS_PER_MICRO).into())
        }
        SqlValue::Int(_) => Err(EvalError::Invalid(
            "a timestamp in SQL has only microseconds",
        )),
        SqlValue::List(parts) => {
            let types = from.part_types().zip(to.part_types());
            let converted = std::iter::zip(parts, types)
                .map(|(part, (from, to))| nanos_to_micros(part, &from, &to));
            Ok(SqlValue::List(converted.collect::<Result<_, _>>()?))
        }
        _ => Ok(value),
    }
}

/// Applies `AS t` or `AS t (a, b)`: `t` becomes every column's qualifier, and `a` and `b` their
/// names. The columns that only an earlier qualifier could name are dropped.
pub fn apply_table_alias(columns: &mut Vec<NamedExpr>, alias: &TableAlias) -> Result<()> {
    columns.retain(|column| !column.qualified_access_only);
    let table = &alias.name.value;
    if !alias.columns.is_empty() && alias.columns.len() != columns.len() {
        let named = wording::counted(alias.columns.len() as u64, "column");
        let message = format!("{table} names {named}, but has {}", columns.len());
        return Err(Error::usage(message));
    }
    for column in columns.iter_mut() {
        column.qualifier = Some(table.clone());
    }
    for (column, column_alias) in columns.iter_mut().zip(&alias.columns) {
        column.name.clone_from(&column_alias.name.value);
    }
    Ok(())
}
