//! Binds the subqueries that occur inside expressions.
//!
//! Such a subquery can name the input columns of the queries around it. DataFusion's optimiser
//! later turns it into a join.

use std::sync::Arc;

use datafusion::logical_expr::{
    LogicalPlan, exists, in_subquery, not_exists, not_in_subquery, scalar_subquery,
};
use datafusion::sql::sqlparser::ast;

use crate::error::{Error, Result};
use crate::sql::dialect::bind::{Binder, NameScope};
use crate::sql::dialect::order_key::check_orderable;
use crate::sql::dialect::typed_expr::{TypedExpr, common_type};
use crate::sql::dialect::types::SparkType;

impl Binder<'_> {
    /// Binds `EXISTS (…)`, or if `negated`, `NOT EXISTS (…)`.
    pub(super) fn bind_exists(
        &mut self,
        subquery: &ast::Query,
        negated: bool,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let plan = Arc::new(self.bind_query(subquery, &scope.for_subquery())?.plan);
        let condition = if negated {
            not_exists(plan)
        } else {
            exists(plan)
        };
        Ok(TypedExpr::boolean(condition))
    }

    /// Binds a subquery that stands for its only value.
    pub(super) fn bind_scalar_subquery(
        &mut self,
        subquery: &ast::Query,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        // The null type widens to any other, so the column keeps its own.
        let (plan, data_type) = self.bind_one_column_subquery(subquery, &SparkType::Null, scope)?;
        Ok(TypedExpr::new(scalar_subquery(plan), data_type))
    }

    /// Binds `operand IN (SELECT …)`, or if `negated`, `operand NOT IN (SELECT …)`.
    pub(super) fn bind_in_subquery(
        &mut self,
        operand: &ast::Expr,
        subquery: &ast::Query,
        negated: bool,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let value = self.bind_expr(operand, scope)?;
        let (plan, data_type) = self.bind_one_column_subquery(subquery, &value.data_type, scope)?;
        check_orderable(&data_type)?;
        let value = value.cast(&data_type)?.expr;
        let condition = if negated {
            not_in_subquery(value, plan)
        } else {
            in_subquery(value, plan)
        };
        // Spark finds the answer with a join, and so gives false where standard SQL gives null.
        Ok(TypedExpr::boolean(condition.is_true()))
    }

    /// Binds a subquery that must have one column, and casts that column to its common type with
    /// `other_type`. Returns the plan and the common type.
    fn bind_one_column_subquery(
        &mut self,
        subquery: &ast::Query,
        other_type: &SparkType,
        scope: &NameScope,
    ) -> Result<(Arc<LogicalPlan>, SparkType)> {
        let mut relation = self.bind_query(subquery, &scope.for_subquery())?;
        let [column] = &mut relation.columns[..] else {
            return Err(Error::usage(format!(
                "this subquery must have 1 column, not {}",
                relation.columns.len()
            )));
        };
        let data_type = common_type(other_type, &column.value.data_type, "IN")?;
        column.value = column.value.clone().cast(&data_type)?;
        let plan = self.project_columns(relation.plan, relation.columns)?.plan;
        Ok((Arc::new(plan), data_type))
    }
}
