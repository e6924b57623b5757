//! Turns expressions into columns of a plan, each under a unique name.

use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, ident};

use super::{Binder, BoundRelation, NamedExpr};
use crate::error::Result;

impl Binder<'_> {
    /// A column name that no other column of the statement has, such as `amount#7` for `amount`.
    pub fn unique_name(&mut self, base: &str) -> String {
        self.last_column_id += 1;
        format!("{base}#{}", self.last_column_id)
    }

    /// Replaces `expr` by a reference to a new column, and returns the aliased expression that the
    /// caller must project to fill that column. `a + 1` becomes `b#7`, and `a + 1 AS b#7` is
    /// returned.
    pub fn extract_to_column(&mut self, base_name: &str, expr: &mut Expr) -> Expr {
        let name = self.unique_name(base_name);
        let original = std::mem::replace(expr, ident(&name));
        original.alias(name)
    }

    /// Projects `columns` over `plan`. The result's plan has exactly these columns, under new
    /// unique names.
    pub fn project_columns(
        &mut self,
        plan: LogicalPlan,
        mut columns: Vec<NamedExpr>,
    ) -> Result<BoundRelation> {
        let mut exprs = Vec::new();
        for column in &mut columns {
            exprs.push(self.extract_to_column(&column.name, &mut column.value.expr));
        }
        let plan = project(plan, exprs)?;
        Ok(BoundRelation { plan, columns })
    }
}

/// The base of a unique name: `amount` for `amount#7`.
pub fn base_name(unique_name: &str) -> Option<&str> {
    let (base, _id) = unique_name.rsplit_once('#')?;
    Some(base)
}

/// `plan` with `exprs` as its only columns.
pub fn project(plan: LogicalPlan, exprs: Vec<Expr>) -> Result<LogicalPlan> {
    Ok(LogicalPlanBuilder::from(plan).project(exprs)?.build()?)
}

/// `plan` with `exprs` as further columns, after its own.
pub fn append_columns(plan: LogicalPlan, exprs: Vec<Expr>) -> Result<LogicalPlan> {
    if exprs.is_empty() {
        return Ok(plan);
    }
    let existing = plan.schema().columns().into_iter().map(Expr::Column);
    project(plan, existing.chain(exprs).collect())
}
