//! Binds `UNION`, `INTERSECT` and `EXCEPT`.
//!
//! The columns of the two sides are matched by position, and the left side names them. `INTERSECT`
//! is a semi join and `EXCEPT` an anti join, on all columns, where a null equals a null.

use std::sync::Arc;

use datafusion::common::NullEquality;
use datafusion::logical_expr::{JoinType, LogicalPlan, LogicalPlanBuilder, Union};
use datafusion::sql::sqlparser::ast::{SetOperator, SetQuantifier};

use super::select_plan::check_comparable;
use crate::error::{Error, Result};
use crate::sql::dialect::bind::limits::check_plan_size;
use crate::sql::dialect::bind::projection::project;
use crate::sql::dialect::bind::{Binder, BoundRelation, NamedExpr};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::typed_expr::TypedExpr;

impl Binder<'_> {
    /// Combines two bound queries. Only `UNION ALL` keeps duplicate rows.
    pub(super) fn bind_set_operation(
        &mut self,
        mut left: BoundRelation,
        mut right: BoundRelation,
        operator: &SetOperator,
        quantifier: &SetQuantifier,
    ) -> Result<BoundRelation> {
        let is_distinct = match quantifier {
            SetQuantifier::None | SetQuantifier::Distinct => true,
            SetQuantifier::All if *operator == SetOperator::Union => false,
            _ => return Err(unsupported(format_args!("{operator} {quantifier}"))),
        };
        widen_to_common_types(&mut left.columns, &mut right.columns, operator)?;
        if is_distinct {
            check_comparable(&left.columns)?;
        }

        // A chain of unions makes one node, so that its plan is no deeper for being long.
        let extends_union = *operator == SetOperator::Union && is_plain_union(&left);
        let BoundRelation { plan, columns } = if extends_union {
            left
        } else {
            self.project_columns(left.plan, left.columns)?
        };
        let mut builder = match operator {
            SetOperator::Union => union(plan, right)?,
            SetOperator::Intersect => self.join_on_all_columns(plan, right, JoinType::LeftSemi)?,
            SetOperator::Except | SetOperator::Minus => {
                self.join_on_all_columns(plan, right, JoinType::LeftAnti)?
            }
        };
        if is_distinct {
            builder = builder.distinct()?;
        }
        let plan = builder.build()?;
        check_plan_size(&plan)?;
        Ok(BoundRelation { plan, columns })
    }

    fn join_on_all_columns(
        &mut self,
        left: LogicalPlan,
        right: BoundRelation,
        join_type: JoinType,
    ) -> Result<LogicalPlanBuilder> {
        let right = self.project_columns(right.plan, right.columns)?.plan;
        let keys = (left.schema().columns(), right.schema().columns());
        let builder = LogicalPlanBuilder::from(left);
        Ok(builder.join_detailed(right, join_type, keys, None, NullEquality::NullEqualsNull)?)
    }
}

/// Casts the columns at each position to their common type.
fn widen_to_common_types(
    left: &mut [NamedExpr],
    right: &mut [NamedExpr],
    operator: &SetOperator,
) -> Result<()> {
    if left.len() != right.len() {
        return Err(Error::usage(format!(
            "the sides of {operator} have {} and {} columns",
            left.len(),
            right.len()
        )));
    }
    for (left, right) in left.iter_mut().zip(right) {
        let pair = vec![left.value.clone(), right.value.clone()];
        let (mut widened, _) = TypedExpr::unify_by_position(pair, &operator.to_string())?;
        right.value = widened.remove(1);
        left.value = widened.remove(0);
    }
    Ok(())
}

/// Appends the rows of `right`, whose columns take the unique names of those of `left`.
fn union(left: LogicalPlan, right: BoundRelation) -> Result<LogicalPlanBuilder> {
    let mut renamed = Vec::new();
    for (column, field) in right.columns.into_iter().zip(left.schema().fields()) {
        renamed.push(column.value.expr.alias(field.name()));
    }
    let right = project(right.plan, renamed)?;
    let mut inputs = match left {
        LogicalPlan::Union(union) => union.inputs,
        other => vec![Arc::new(other)],
    };
    inputs.push(Arc::new(right));
    let union = Union::try_new_with_loose_types(inputs)?;
    Ok(LogicalPlanBuilder::from(LogicalPlan::Union(union)))
}

/// Whether `relation` is a `UNION ALL` whose columns need no cast.
fn is_plain_union(relation: &BoundRelation) -> bool {
    let is_column = |column: &NamedExpr| column.value.expr.try_as_col().is_some();
    matches!(relation.plan, LogicalPlan::Union(_)) && relation.columns.iter().all(is_column)
}
