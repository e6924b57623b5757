//! Binds the `FROM` clause, and the *table factors* in it: tables, subqueries and the like, each
//! with its alias.

use std::sync::Arc;

use arrow_schema::{DataType, Field, TimeUnit};
use datafusion::common::TableReference;
use datafusion::logical_expr::{Expr, JoinType, LogicalPlanBuilder, cast};
use datafusion::sql::sqlparser::ast::{
    JoinConstraint, NullInclusion, PivotValueSource, Select, TableAlias, TableFactor,
    TableFunctionArgs,
};

use crate::error::{Error, Result};
use crate::sql::dialect::bind::errors::{at_line_of, reject_if};
use crate::sql::dialect::bind::name_scope::same_name;
use crate::sql::dialect::bind::{Binder, BoundRelation, NameScope, NamedExpr};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::sql_value::EvalError;
use crate::sql::dialect::syntax;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;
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
            // Without FROM, the input is one row that has no columns.
            None => BoundRelation {
                plan: LogicalPlanBuilder::empty(true).build()?,
                columns: Vec::new(),
            },
        };
        // A comma is a cross join.
        for next in select.from.iter().skip(1) {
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
        for (table, field) in plan.schema().iter() {
            columns.push(bind_stored_column(Expr::from((table, field)), field)?);
        }
        Ok(BoundRelation { plan, columns })
    }
}

/// A table's column, converted to the one Arrow type that represents its Spark type.
fn bind_stored_column(column: Expr, field: &Field) -> Result<NamedExpr> {
    let Some(spark_type) = SparkType::from_arrow(field.data_type()) else {
        let mut placeholder = NamedExpr::new(field.name(), TypedExpr::null(SparkType::Null)?);
        placeholder.has_unsupported_type = true;
        return Ok(placeholder);
    };
    let value = match field.data_type() {
        DataType::Timestamp(TimeUnit::Nanosecond, _) => nanos_to_micros(column, spark_type)?,
        stored if *stored == spark_type.to_arrow() => TypedExpr::new(column, spark_type),
        _ => TypedExpr::new(cast(column, spark_type.to_arrow()), spark_type),
    };
    Ok(NamedExpr::new(field.name(), value))
}

/// Converts a timestamp to microseconds. Unlike Arrow's cast, this fails rather than drop digits.
fn nanos_to_micros(timestamp: Expr, result_type: SparkType) -> Result<TypedExpr> {
    let nanos = TypedExpr::new(cast(timestamp, DataType::Int64), SparkType::Long);
    Call::new("timestamp_nanos", [nanos]).try_map_rows(result_type, |row| {
        let nanos = row.int(0);
        if nanos % NANOS_PER_MICRO != 0 {
            return Err(EvalError::Invalid(
                "a timestamp in SQL has only microseconds",
            ));
        }
        Ok((nanos / NANOS_PER_MICRO).into())
    })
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
