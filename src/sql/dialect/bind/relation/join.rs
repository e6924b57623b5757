//! Binds joins.
//!
//! A join's columns are those of its left side and then those of its right. With `USING (id)` or
//! `NATURAL`, one merged `id` comes first, and each side's own `id` can only be named as `a.id`.

use datafusion::logical_expr::{Expr, JoinType, LogicalPlan, LogicalPlanBuilder, Operator, lit};
use datafusion::sql::sqlparser::ast::{
    self, BinaryOperator, Ident, JoinConstraint, JoinOperator, TableFactor, TableWithJoins,
};

use super::generator::{EmptyArrays, is_lateral_function};
use crate::error::Result;
use crate::sql::dialect::bind::errors::at_line_of;
use crate::sql::dialect::bind::name_scope::same_name;
use crate::sql::dialect::bind::{Binder, BoundRelation, NameScope, NamedExpr};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::{logic, syntax};

impl Binder<'_> {
    /// Binds a table and the joins that follow it, from left to right.
    pub(super) fn bind_table_with_joins(
        &mut self,
        tables: &TableWithJoins,
        scope: &NameScope,
    ) -> Result<BoundRelation> {
        let first = self.bind_table_factor(&tables.relation, scope)?;
        self.bind_joins(first, &tables.joins, scope)
    }

    /// Applies `joins` to `left`, one after the other.
    pub(super) fn bind_joins(
        &mut self,
        mut left: BoundRelation,
        joins: &[ast::Join],
        scope: &NameScope,
    ) -> Result<BoundRelation> {
        for join in joins {
            let with_line = |error| at_line_of(error, join);
            let (join_type, constraint) = supported_join(join).map_err(with_line)?;
            if is_lateral_function(&join.relation) {
                left = self
                    .bind_lateral_join(left, &join.relation, join_type, constraint, scope)
                    .map_err(with_line)?;
                continue;
            }
            let right = self.bind_table_factor(&join.relation, scope)?;
            left = self
                .bind_join(left, right, join_type, constraint, scope)
                .map_err(with_line)?;
        }
        Ok(left)
    }

    /// Binds `JOIN LATERAL explode(…)`, whose generator reads the columns of `left`.
    fn bind_lateral_join(
        &mut self,
        mut left: BoundRelation,
        generator: &TableFactor,
        join_type: JoinType,
        constraint: &JoinConstraint,
        scope: &NameScope,
    ) -> Result<BoundRelation> {
        let empty_arrays = match join_type {
            JoinType::Inner => EmptyArrays::Drop,
            JoinType::Left => EmptyArrays::KeepAsNull,
            _ => return Err(unsupported("this kind of JOIN LATERAL")),
        };
        self.bind_table_function(&mut left, generator, empty_arrays, scope)?;
        let condition = match constraint {
            JoinConstraint::None => lit(true),
            JoinConstraint::On(on) => self.bind_filter(on, &scope.with_input(&left.columns))?,
            _ => return Err(unsupported("JOIN LATERAL with USING or NATURAL")),
        };
        if join_type == JoinType::Left && condition != lit(true) {
            let error = unsupported("LEFT JOIN LATERAL with a condition");
            return Err(error.with_help("write ON true, and use filter() on the array"));
        }
        left.plan = LogicalPlanBuilder::from(left.plan)
            .filter(condition)?
            .build()?;
        Ok(left)
    }

    /// Joins two bound relations by an `ON`, `USING` or `NATURAL` constraint, or by none.
    pub(super) fn bind_join(
        &mut self,
        mut left: BoundRelation,
        mut right: BoundRelation,
        join_type: JoinType,
        constraint: &JoinConstraint,
        scope: &NameScope,
    ) -> Result<BoundRelation> {
        let using_names = match constraint {
            JoinConstraint::Using(names) => names.iter().map(syntax::dotted_name).collect(),
            JoinConstraint::Natural => common_names(&left.columns, &right.columns),
            _ => Vec::new(),
        };
        let mut conjuncts = Vec::new();
        let mut columns = Vec::new();
        for name in &using_names {
            let left_key = take_using_column(&mut left.columns, name)?;
            let right_key = take_using_column(&mut right.columns, name)?;
            let equal = logic::compare(
                left_key.value.clone(),
                Operator::Eq,
                right_key.value.clone(),
            )?;
            conjuncts.push(equal.expr);
            columns.push(merge_using_column(left_key, right_key, join_type)?);
        }

        columns.append(&mut left.columns);
        let width_without_right = columns.len();
        columns.append(&mut right.columns);
        if let JoinConstraint::On(condition) = constraint {
            let both_sides = scope.with_input(&columns);
            conjuncts = self.bind_operands(condition, &BinaryOperator::And, &both_sides)?;
        }
        // In a semi or anti join, only the condition sees the right side.
        if matches!(join_type, JoinType::LeftSemi | JoinType::LeftAnti) {
            columns.truncate(width_without_right);
        }

        let plan = plan_join(left.plan, right.plan, join_type, conjuncts)?;
        if join_type == JoinType::Full && !using_names.is_empty() {
            // The merged columns are `coalesce` expressions, which become real columns here.
            return self.project_columns(plan, columns);
        }
        Ok(BoundRelation { plan, columns })
    }
}

/// The type and the constraint of `join`, or an error if it is of a form that is not supported.
fn supported_join(join: &ast::Join) -> Result<(JoinType, &JoinConstraint)> {
    let (join_type, constraint) = match &join.join_operator {
        JoinOperator::Join(on) | JoinOperator::Inner(on) | JoinOperator::CrossJoin(on) => {
            (JoinType::Inner, on)
        }
        JoinOperator::Left(on) | JoinOperator::LeftOuter(on) => (JoinType::Left, on),
        JoinOperator::Right(on) | JoinOperator::RightOuter(on) => (JoinType::Right, on),
        JoinOperator::FullOuter(on) => (JoinType::Full, on),
        JoinOperator::Semi(on) | JoinOperator::LeftSemi(on) => (JoinType::LeftSemi, on),
        JoinOperator::Anti(on) | JoinOperator::LeftAnti(on) => (JoinType::LeftAnti, on),
        _ => return Err(unsupported(join.to_string().trim())),
    };
    // Spark pivots the result of the whole join, but the parser attaches PIVOT to its last table.
    if let TableFactor::Pivot { .. } | TableFactor::Unpivot { .. } = join.relation {
        return Err(unsupported("PIVOT or UNPIVOT after a join").with_help("use a subquery"));
    }
    Ok((join_type, constraint))
}

/// The names that both sides of a `NATURAL` join have, in the order of the left side.
fn common_names(left: &[NamedExpr], right: &[NamedExpr]) -> Vec<String> {
    let is_on_right = |name: &str| {
        right
            .iter()
            .any(|column| !column.qualified_access_only && same_name(&column.name, name))
    };
    left.iter()
        .filter(|column| !column.qualified_access_only && is_on_right(&column.name))
        .map(|column| column.name.clone())
        .collect()
}

/// Returns a copy of the column that `USING` names. From then on, the original needs its qualifier.
fn take_using_column(columns: &mut [NamedExpr], name: &str) -> Result<NamedExpr> {
    let value = NameScope::of_columns(columns).resolve(&[Ident::new(name)])?;
    let original = columns
        .iter_mut()
        .find(|column| !column.qualified_access_only && column.value.expr == value.expr)
        .expect("a name was resolved to it");
    let copy = original.clone();
    original.qualified_access_only = true;
    Ok(copy)
}

/// The merged column of `USING`, which takes its value from a side that has the row.
fn merge_using_column(left: NamedExpr, right: NamedExpr, join_type: JoinType) -> Result<NamedExpr> {
    match join_type {
        JoinType::Full => {
            let either = logic::coalesce(vec![left.value, right.value], "USING")?;
            Ok(NamedExpr::new(left.name, either))
        }
        JoinType::Right => Ok(right),
        _ => Ok(left),
    }
}

fn plan_join(
    left: LogicalPlan,
    right: LogicalPlan,
    join_type: JoinType,
    conjuncts: Vec<Expr>,
) -> Result<LogicalPlan> {
    let builder = LogicalPlanBuilder::from(left);
    let joined = if !conjuncts.is_empty() {
        builder.join_on(right, join_type, conjuncts)?
    } else if join_type == JoinType::Inner {
        builder.cross_join(right)?
    } else {
        builder.join_on(right, join_type, [lit(true)])?
    };
    Ok(joined.build()?)
}
