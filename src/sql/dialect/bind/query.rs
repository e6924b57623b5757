//! Whole queries: `WITH`, set operations, `VALUES`, `ORDER BY` and `LIMIT`.

use std::sync::Arc;

use arrow_schema::{Field, Schema};
use datafusion::common::{DFSchema, NullEquality};
use datafusion::logical_expr::{
    JoinType, LogicalPlan, LogicalPlanBuilder, SortExpr, Values, ident,
};
use datafusion::sql::sqlparser::ast::{
    self, Expr, LimitClause, OrderBy, OrderByKind, Query, SetExpr, SetOperator, SetQuantifier,
};

use super::names::same;
use super::window::sort;
use super::{Binder, Column, Names, Relation, placed, project, refuse, whole_number};
use crate::error::{Error, Result};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::value::Value;

impl Binder<'_> {
    /// The result's plan has just its columns. Of `names`, only those of outer queries count.
    #[recursive::recursive]
    pub(super) fn query(&mut self, query: &Query, names: &Names) -> Result<Relation> {
        let in_reach = self.named_queries.len();
        let bound = self.query_with_its_names(query, names);
        self.named_queries.truncate(in_reach);
        bound.map_err(|error| placed(error, query))
    }

    fn query_with_its_names(&mut self, query: &Query, names: &Names) -> Result<Relation> {
        refuse([
            (
                query.with.as_ref().is_some_and(|with| with.recursive),
                "WITH RECURSIVE",
            ),
            (query.fetch.is_some(), "FETCH"),
            (!query.locks.is_empty() || query.for_clause.is_some(), "FOR"),
            (
                query.settings.is_some() || query.format_clause.is_some(),
                "SETTINGS or FORMAT",
            ),
            (!query.pipe_operators.is_empty(), "the |> syntax"),
        ])?;
        for named in query.with.iter().flat_map(|with| &with.cte_tables) {
            let mut relation = self.query(&named.query, names)?;
            super::from::rename(&mut relation.columns, &named.alias)?;
            self.named_queries
                .push((named.alias.name.value.clone(), relation));
        }
        let mut relation = match (&*query.body, &query.order_by) {
            (SetExpr::Select(select), order) => self.select(select, order.as_ref(), names)?,
            (body, None) => self.body(body, names)?,
            (body, Some(order)) => {
                let Relation { plan, columns } = self.body(body, names)?;
                let keys = self.sort_keys(
                    order,
                    &columns,
                    &Names {
                        input: &columns,
                        ..*names
                    },
                )?;
                Relation {
                    plan: LogicalPlanBuilder::from(plan).sort(keys)?.build()?,
                    columns,
                }
            }
        };
        if let Some(clause) = &query.limit_clause {
            let LimitClause::LimitOffset {
                limit,
                offset,
                limit_by,
            } = clause
            else {
                return Err(unsupported(clause));
            };
            refuse([(!limit_by.is_empty(), "LIMIT BY")])?;
            let mut count = |expr: &Expr| {
                let count = whole_number(&self.expression(expr, &Names::default())?, "LIMIT")?;
                usize::try_from(count)
                    .map_err(|_| Error::usage("LIMIT and OFFSET cannot be negative"))
            };
            let skip = offset
                .as_ref()
                .map_or(Ok(0), |offset| count(&offset.value))?;
            let fetch = limit.as_ref().map(count).transpose()?;
            relation.plan = LogicalPlanBuilder::from(relation.plan)
                .limit(skip, fetch)?
                .build()?;
        }
        Ok(relation)
    }

    pub(super) fn sort_keys(
        &mut self,
        order: &OrderBy,
        outputs: &[Column],
        names: &Names,
    ) -> Result<Vec<SortExpr>> {
        match &order.kind {
            OrderByKind::All(options) => outputs
                .iter()
                .map(|column| sort(column.value.clone(), options))
                .collect(),
            OrderByKind::Expressions(keys) => keys
                .iter()
                .map(|key| sort(self.key(&key.expr, outputs, names)?, &key.options))
                .collect(),
        }
    }

    /// A key of `ORDER BY` or `GROUP BY`, where a whole number is the position of an output.
    pub(super) fn key(&mut self, expr: &Expr, outputs: &[Column], names: &Names) -> Result<Value> {
        if let Expr::Value(value) = expr
            && let ast::Value::Number(digits, false) = &value.value
            && let Ok(position) = digits.parse::<usize>()
        {
            let column = outputs
                .get(position.wrapping_sub(1))
                .map(|column| column.value.clone());
            return column.ok_or_else(|| {
                placed(
                    Error::usage(format!("the result has no column {position}")),
                    expr,
                )
            });
        }
        self.expression(expr, names)
    }

    #[recursive::recursive]
    fn body(&mut self, body: &SetExpr, names: &Names) -> Result<Relation> {
        match body {
            SetExpr::Select(select) => self.select(select, None, names),
            SetExpr::Query(query) => self.query(query, names),
            SetExpr::Values(values) => self.values(values),
            SetExpr::SetOperation {
                left,
                op,
                set_quantifier,
                right,
            } => {
                let sides = [self.body(left, names)?, self.body(right, names)?];
                self.set_operation(sides, op, set_quantifier)
                    .map_err(|error| placed(error, &**right))
            }
            _ => Err(unsupported(body)),
        }
    }

    fn set_operation(
        &mut self,
        sides: [Relation; 2],
        operator: &SetOperator,
        quantifier: &SetQuantifier,
    ) -> Result<Relation> {
        let all = match quantifier {
            SetQuantifier::None | SetQuantifier::Distinct => false,
            SetQuantifier::All if *operator == SetOperator::Union => true,
            _ => return Err(unsupported(format_args!("{operator} {quantifier}"))),
        };
        let [mut left, mut right] = sides;
        if left.columns.len() != right.columns.len() {
            let (left, right) = (left.columns.len(), right.columns.len());
            return Err(Error::usage(format!(
                "the sides of {operator} have {left} and {right} columns"
            )));
        }
        for (a, b) in left.columns.iter_mut().zip(&mut right.columns) {
            let (mut both, _) = Value::unify(
                vec![a.value.clone(), b.value.clone()],
                &operator.to_string(),
            )?;
            (b.value, a.value) = (both.remove(1), both.remove(0));
        }
        let Relation { plan, columns } = self.compute(left.plan, left.columns)?;
        let keys = plan.schema().columns();
        let left = LogicalPlanBuilder::from(plan);
        let combined = if *operator == SetOperator::Union {
            let named_alike = right
                .columns
                .into_iter()
                .zip(&keys)
                .map(|(column, key)| column.value.expr.alias(&key.name));
            left.union(project(right.plan, named_alike.collect())?)?
        } else {
            let right = self.compute(right.plan, right.columns)?.plan;
            let kind = if *operator == SetOperator::Intersect {
                JoinType::LeftSemi
            } else {
                JoinType::LeftAnti
            };
            let keys = (keys, right.schema().columns());
            left.join_detailed(right, kind, keys, None, NullEquality::NullEqualsNull)?
        };
        Ok(Relation {
            plan: if all { combined } else { combined.distinct()? }.build()?,
            columns,
        })
    }

    fn values(&mut self, values: &ast::Values) -> Result<Relation> {
        let width = values.rows.first().map_or(0, |row| row.content.len());
        if width == 0 || values.rows.iter().any(|row| row.content.len() != width) {
            return Err(Error::usage(
                "the rows of VALUES must have the same number of columns",
            ));
        }
        let (mut rows, mut fields, mut columns) =
            (vec![Vec::new(); values.rows.len()], Vec::new(), Vec::new());
        for at in 0..width {
            let cells = self.expressions(
                values.rows.iter().map(|row| &row.content[at]),
                &Names::default(),
            )?;
            let (cells, ty) = Value::unify(cells, "VALUES")?;
            rows.iter_mut()
                .zip(cells)
                .for_each(|(row, cell)| row.push(cell.expr));
            let name = self.fresh_name("col");
            fields.push(Field::new(&name, ty.arrow(), true));
            columns.push(Column::new(
                format!("col{}", at + 1),
                Value::new(ident(name), ty),
            ));
        }
        let schema = Arc::new(DFSchema::try_from(Schema::new(fields))?);
        Ok(Relation {
            plan: LogicalPlan::Values(Values {
                schema,
                values: rows,
            }),
            columns,
        })
    }

    pub(super) fn named_query(&self, name: &str) -> Option<Relation> {
        self.named_queries
            .iter()
            .rev()
            .find(|(known, _)| same(known, name))
            .map(|(_, relation)| relation.clone())
    }
}
