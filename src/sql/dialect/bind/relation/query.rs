//! Binds a whole query: its `WITH` clause, then its body, then `ORDER BY` and `LIMIT`.

use std::sync::Arc;

use arrow_schema::{Field, Schema};
use datafusion::common::DFSchema;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, Values, ident};
use datafusion::sql::sqlparser::ast::{self, LimitClause, OrderBy, SetExpr};

use super::from::apply_table_alias;
use crate::error::{Error, Result};
use crate::sql::dialect::bind::errors::{at_line_of, expect_integer_literal, reject_if};
use crate::sql::dialect::bind::limits::check_plan_size;
use crate::sql::dialect::bind::{Binder, BoundRelation, NameScope, NamedExpr};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::typed_expr::TypedExpr;

impl Binder<'_> {
    /// Binds a query. The result's plan has exactly the query's columns. Of `scope`, only the names
    /// of enclosing queries matter.
    #[recursive::recursive]
    pub fn bind_query(&mut self, query: &ast::Query, scope: &NameScope) -> Result<BoundRelation> {
        let outer_ctes = self.ctes.len();
        let relation = self.bind_query_clauses(query, scope);
        // The query's own CTEs go out of scope with it.
        self.ctes.truncate(outer_ctes);
        relation.map_err(|error| at_line_of(error, query))
    }

    fn bind_query_clauses(
        &mut self,
        query: &ast::Query,
        scope: &NameScope,
    ) -> Result<BoundRelation> {
        reject_unsupported_clauses(query)?;
        for cte in query.with.iter().flat_map(|with| &with.cte_tables) {
            let mut relation = self.bind_query(&cte.query, scope)?;
            apply_table_alias(&mut relation.columns, &cte.alias)?;
            self.ctes.push((cte.alias.name.value.clone(), relation));
        }
        let mut relation = match (&*query.body, &query.order_by) {
            // A SELECT does its own sorting, since it can sort by columns that it does not select.
            (SetExpr::Select(select), order) => self.bind_select(select, order.as_ref(), scope)?,
            (body, None) => self.bind_query_body(body, scope)?,
            (body, Some(order)) => {
                let unsorted = self.bind_query_body(body, scope)?;
                self.sort_by_outputs(unsorted, order, scope)?
            }
        };
        if let Some(clause) = &query.limit_clause {
            relation.plan = self.bind_limit(relation.plan, clause)?;
        }
        check_plan_size(&relation.plan)?;
        Ok(relation)
    }

    #[recursive::recursive]
    fn bind_query_body(&mut self, body: &SetExpr, scope: &NameScope) -> Result<BoundRelation> {
        match body {
            SetExpr::Select(select) => self.bind_select(select, None, scope),
            SetExpr::Query(query) => self.bind_query(query, scope),
            SetExpr::Values(values) => self.bind_values(values),
            SetExpr::SetOperation {
                left,
                op,
                set_quantifier,
                right,
            } => {
                let bound_left = self.bind_query_body(left, scope)?;
                let bound_right = self.bind_query_body(right, scope)?;
                self.bind_set_operation(bound_left, bound_right, op, set_quantifier)
                    .map_err(|error| at_line_of(error, &**right))
            }
            _ => Err(unsupported(body)),
        }
    }

    /// Binds an `ORDER BY` that can only name the columns of `relation`, as after a `UNION`.
    fn sort_by_outputs(
        &mut self,
        relation: BoundRelation,
        order: &OrderBy,
        scope: &NameScope,
    ) -> Result<BoundRelation> {
        let BoundRelation { plan, columns } = relation;
        let keys = self.bind_order_by(order, &columns, &scope.with_input(&columns))?;
        let plan = LogicalPlanBuilder::from(plan).sort(keys)?.build()?;
        Ok(BoundRelation { plan, columns })
    }

    fn bind_limit(&mut self, plan: LogicalPlan, clause: &LimitClause) -> Result<LogicalPlan> {
        let LimitClause::LimitOffset {
            limit,
            offset,
            limit_by,
        } = clause
        else {
            return Err(unsupported(clause));
        };
        reject_if(!limit_by.is_empty(), "LIMIT BY")?;
        let skip = match offset {
            Some(offset) => self.bind_row_count(&offset.value)?,
            None => 0,
        };
        let fetch = match limit {
            Some(limit) => Some(self.bind_row_count(limit)?),
            None => None,
        };
        Ok(LogicalPlanBuilder::from(plan).limit(skip, fetch)?.build()?)
    }

    fn bind_row_count(&mut self, expr: &ast::Expr) -> Result<usize> {
        let value = self.bind_expr(expr, &NameScope::default())?;
        let count = expect_integer_literal(&value, "LIMIT")?;
        usize::try_from(count).map_err(|_| Error::usage("LIMIT and OFFSET cannot be negative"))
    }

    /// Binds `VALUES`. Its columns are `col1`, `col2` and so on, each of its cells' common type.
    fn bind_values(&mut self, values: &ast::Values) -> Result<BoundRelation> {
        let width = values.rows.first().map_or(0, |row| row.content.len());
        if width == 0 || values.rows.iter().any(|row| row.content.len() != width) {
            return Err(Error::usage(
                "the rows of VALUES must have the same number of columns",
            ));
        }
        let mut rows = vec![Vec::new(); values.rows.len()];
        let mut fields = Vec::new();
        let mut columns = Vec::new();
        for index in 0..width {
            let cells = values.rows.iter().map(|row| &row.content[index]);
            let cells = self.bind_exprs(cells, &NameScope::default())?;
            let (cells, data_type) = TypedExpr::unify(cells, "VALUES")?;
            for (row, cell) in rows.iter_mut().zip(cells) {
                row.push(cell.expr);
            }
            let unique_name = self.unique_name("col");
            fields.push(Field::new(&unique_name, data_type.to_arrow(), true));
            let value = TypedExpr::new(ident(unique_name), data_type);
            columns.push(NamedExpr::new(format!("col{}", index + 1), value));
        }
        let plan = LogicalPlan::Values(Values {
            schema: Arc::new(DFSchema::try_from(Schema::new(fields))?),
            values: rows,
        });
        Ok(BoundRelation { plan, columns })
    }
}

fn reject_unsupported_clauses(query: &ast::Query) -> Result<()> {
    let is_recursive = query.with.as_ref().is_some_and(|with| with.recursive);
    reject_if(is_recursive, "WITH RECURSIVE")?;
    reject_if(query.fetch.is_some(), "FETCH")?;
    reject_if(!query.locks.is_empty() || query.for_clause.is_some(), "FOR")?;
    let has_settings = query.settings.is_some() || query.format_clause.is_some();
    reject_if(has_settings, "SETTINGS or FORMAT")?;
    reject_if(!query.pipe_operators.is_empty(), "the |> syntax")
}
