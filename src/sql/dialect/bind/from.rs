//! `FROM`: tables, subqueries and joins.

use std::sync::Arc;

use arrow_schema::{DataType, Field, TimeUnit};
use datafusion::common::TableReference;
use datafusion::logical_expr::{self as planned, JoinType, LogicalPlanBuilder, Operator, lit};
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, Ident, JoinConstraint, JoinOperator, NullInclusion, PivotValueSource,
    Select, TableAlias, TableFactor, TableWithJoins,
};

use super::{Binder, Column, Names, Relation, names, placed, refuse};
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cell::Fault;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::types::Type;
use crate::sql::dialect::value::Value;
use crate::sql::dialect::{logic, syntax};
use crate::wording;

impl Binder<'_> {
    pub(super) fn source(&mut self, select: &Select, names: &Names) -> Result<Relation> {
        let mut source = None;
        for tables in &select.from {
            let right = self.joins(tables, names)?;
            source = Some(match source {
                Some(left) => {
                    self.join([left, right], JoinType::Inner, &JoinConstraint::None, names)?
                }
                None => right,
            });
        }
        let one_row = Relation {
            plan: LogicalPlanBuilder::empty(true).build()?,
            columns: Vec::new(),
        };
        let mut source = source.unwrap_or(one_row);
        for view in &select.lateral_views {
            let (call, names) = (
                &view.lateral_view,
                Names {
                    input: &source.columns,
                    ..*names
                },
            );
            let made = self.generate(
                &mut source.plan,
                call,
                &view.lateral_col_alias,
                view.outer,
                &names,
            );
            let made = made.and_then(|made| {
                made.ok_or_else(|| unsupported(format_args!("LATERAL VIEW {call}")))
            });
            for column in made.map_err(|error| placed(error, view))? {
                source.columns.push(Column {
                    table: Some(syntax::dotted(&view.lateral_view_name)),
                    ..column
                });
            }
        }
        Ok(source)
    }

    fn joins(&mut self, tables: &TableWithJoins, names: &Names) -> Result<Relation> {
        use JoinOperator as Sql;
        let mut left = self.table(&tables.relation, names)?;
        for join in &tables.joins {
            let (kind, constraint) = match &join.join_operator {
                Sql::Join(on) | Sql::Inner(on) | Sql::CrossJoin(on) => (JoinType::Inner, on),
                Sql::Left(on) | Sql::LeftOuter(on) => (JoinType::Left, on),
                Sql::Right(on) | Sql::RightOuter(on) => (JoinType::Right, on),
                Sql::FullOuter(on) => (JoinType::Full, on),
                Sql::Semi(on) | Sql::LeftSemi(on) => (JoinType::LeftSemi, on),
                Sql::Anti(on) | Sql::LeftAnti(on) => (JoinType::LeftAnti, on),
                _ => return Err(placed(unsupported(join.to_string().trim()), join)),
            };
            // Spark would turn the whole join, and the parser has only its last table turned.
            if matches!(
                join.relation,
                TableFactor::Pivot { .. } | TableFactor::Unpivot { .. }
            ) {
                let error =
                    unsupported("PIVOT or UNPIVOT after a join").with_help("use a subquery");
                return Err(placed(error, join));
            }
            let right = self.table(&join.relation, names)?;
            left = self
                .join([left, right], kind, constraint, names)
                .map_err(|error| placed(error, join))?;
        }
        Ok(left)
    }

    fn join(
        &mut self,
        sides: [Relation; 2],
        kind: JoinType,
        constraint: &JoinConstraint,
        names: &Names,
    ) -> Result<Relation> {
        let [mut left, mut right] = sides;
        let shared: Vec<_> = match constraint {
            JoinConstraint::Using(list) => list.iter().map(syntax::dotted).collect(),
            JoinConstraint::Natural => {
                let on_right = |name| {
                    right
                        .columns
                        .iter()
                        .any(|column| !column.hidden && names::same(&column.name, name))
                };
                let both = left
                    .columns
                    .iter()
                    .filter(|column| !column.hidden && on_right(&column.name));
                both.map(|column| column.name.clone()).collect()
            }
            _ => Vec::new(),
        };
        let (mut terms, mut columns) = (Vec::new(), Vec::new());
        for name in &shared {
            let (a, b) = (
                hide(&mut left.columns, name)?,
                hide(&mut right.columns, name)?,
            );
            terms.push(logic::compare(a.value.clone(), Operator::Eq, b.value.clone())?.expr);
            columns.push(match kind {
                JoinType::Full => {
                    Column::new(a.name, logic::coalesce(vec![a.value, b.value], "USING")?)
                }
                JoinType::Right => b,
                _ => a,
            });
        }
        columns.append(&mut left.columns);
        let without_right = columns.len();
        columns.append(&mut right.columns);
        if let JoinConstraint::On(on) = constraint {
            terms = self.terms(
                on,
                &BinaryOperator::And,
                &Names {
                    input: &columns,
                    ..*names
                },
            )?;
        }
        if matches!(kind, JoinType::LeftSemi | JoinType::LeftAnti) {
            columns.truncate(without_right);
        }
        let builder = LogicalPlanBuilder::from(left.plan);
        let joined = match kind {
            JoinType::Inner if terms.is_empty() => builder.cross_join(right.plan)?,
            _ => builder.join_on(
                right.plan,
                kind,
                if terms.is_empty() {
                    vec![lit(true)]
                } else {
                    terms
                },
            )?,
        };
        let plan = joined.build()?;
        if kind == JoinType::Full && !shared.is_empty() {
            self.compute(plan, columns)
        } else {
            Ok(Relation { plan, columns })
        }
    }

    fn table(&mut self, factor: &TableFactor, names: &Names) -> Result<Relation> {
        self.any_table(factor, names)
            .map_err(|error| placed(error, factor))
    }

    fn any_table(&mut self, factor: &TableFactor, names: &Names) -> Result<Relation> {
        let (mut relation, alias) = match factor {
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
                refuse([(
                    !with_hints.is_empty() || !partitions.is_empty(),
                    "a hint after a table",
                )])?;
                let name = syntax::dotted(name);
                let Relation { plan, mut columns } = self
                    .named_query(&name)
                    .map_or_else(|| self.scan(&name), Ok)?;
                columns
                    .iter_mut()
                    .for_each(|column| column.table = Some(name.clone()));
                // New names, since one table can be joined with itself.
                (self.compute(plan, columns)?, alias)
            }
            TableFactor::Derived {
                lateral: false,
                subquery,
                alias,
                sample: None,
            } => (self.query(subquery, names)?, alias),
            TableFactor::NestedJoin {
                table_with_joins,
                alias,
            } => (self.joins(table_with_joins, names)?, alias),
            TableFactor::Pivot {
                table,
                aggregate_functions,
                value_column,
                value_source: PivotValueSource::List(values),
                default_on_null: None,
                alias,
            } if value_column.len() == 1 => {
                let input = self.table(table, names)?;
                (
                    self.pivot(input, aggregate_functions, &value_column[0], values)?,
                    alias,
                )
            }
            TableFactor::Unpivot {
                table,
                value: Expr::Identifier(value),
                name,
                columns,
                null_inclusion,
                alias,
            } => {
                let input = self.table(table, names)?;
                let keeps_nulls = *null_inclusion == Some(NullInclusion::IncludeNulls);
                (
                    self.unpivot(input, [name, value], columns, keeps_nulls)?,
                    alias,
                )
            }
            _ => return Err(unsupported(factor)),
        };
        if let Some(alias) = alias {
            rename(&mut relation.columns, alias)?;
        }
        Ok(relation)
    }

    /// A table's columns, each converted to the Arrow type that holds its type in Spark.
    fn scan(&self, name: &str) -> Result<Relation> {
        let key = name.to_lowercase();
        let source = self.tables.get(&key).ok_or_else(|| {
            let known = self
                .table_names
                .iter()
                .chain(self.named_queries.iter().map(|(name, _)| name));
            Error::usage(format!("unknown table \"{name}\""))
                .with_help(wording::suggestion(name, known.map(String::as_str)))
        })?;
        let plan = LogicalPlanBuilder::scan(TableReference::bare(key), Arc::clone(source), None)?
            .build()?;
        let columns = plan
            .schema()
            .iter()
            .map(|(table, field)| stored_column((table, field).into(), field));
        Ok(Relation {
            columns: columns.collect::<Result<_>>()?,
            plan,
        })
    }
}

fn stored_column(expr: planned::Expr, field: &Field) -> Result<Column> {
    let Some(ty) = Type::of(field.data_type()) else {
        return Ok(Column {
            unreadable: true,
            ..Column::new(field.name(), Value::null(Type::Null)?)
        });
    };
    let value = match field.data_type() {
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            let nanos = Value::new(planned::cast(expr, DataType::Int64), Type::Long);
            Call::new("timestamp_nanos", [nanos]).tries(ty, |row| match row.int(0) % 1_000 {
                0 => Ok((row.int(0) / 1_000).into()),
                _ => Err(Fault::Other("a timestamp in SQL has only microseconds")),
            })?
        }
        stored if *stored == ty.arrow() => Value::new(expr, ty),
        _ => Value::new(planned::cast(expr, ty.arrow()), ty),
    };
    Ok(Column::new(field.name(), value))
}

/// Hides the column that `USING` names, and returns it as it was.
fn hide(columns: &mut [Column], name: &str) -> Result<Column> {
    let value = Names {
        input: columns,
        ..Names::default()
    }
    .resolve(&[Ident::new(name)])?;
    let column = columns
        .iter_mut()
        .find(|column| !column.hidden && column.value.expr == value.expr);
    let column = column.expect("a name was resolved to it");
    column.hidden = true;
    Ok(Column {
        hidden: false,
        ..column.clone()
    })
}

pub fn rename(columns: &mut Vec<Column>, alias: &TableAlias) -> Result<()> {
    columns.retain(|column| !column.hidden);
    if !alias.columns.is_empty() && alias.columns.len() != columns.len() {
        let (named, has) = (
            wording::counted(alias.columns.len() as u64, "column"),
            columns.len(),
        );
        return Err(Error::usage(format!(
            "{} names {named}, but has {has}",
            alias.name.value
        )));
    }
    columns
        .iter_mut()
        .for_each(|column| column.table = Some(alias.name.value.clone()));
    columns
        .iter_mut()
        .zip(&alias.columns)
        .for_each(|(column, new)| column.name.clone_from(&new.name.value));
    Ok(())
}
