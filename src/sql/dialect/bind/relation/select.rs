//! Binds the clauses of one `SELECT`, each with the names that it can see.
//!
//! | Clause | Looks a name up among |
//! |---|---|
//! | `WHERE` | the input |
//! | the select list | the input, then the items to its left |
//! | `GROUP BY`, `QUALIFY` | the input, then the select list |
//! | `HAVING` | the grouping keys, then the select list, then the input |
//! | `ORDER BY`, `SORT BY` | the select list, then the input |
//!
//! Whatever a name refers to, it is replaced by an expression over the input. `select_plan` then
//! builds the plan from those expressions.

use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Operator};
use datafusion::sql::sqlparser::ast::{self, BinaryOperator, Distinct, OrderBy, Select};

use super::group_by::{BoundGroupBy, grouping_keys};
use super::input_file::expose_input_file;
use super::order_by::sort_within_partitions;
use super::select_plan::{BoundSelect, has_aggregate, has_window};
use crate::error::{Error, Result};
use crate::sql::dialect::bind::errors::{at_line_of, reject_if};
use crate::sql::dialect::bind::name_scope::same_name;
use crate::sql::dialect::bind::{Binder, BoundRelation, NameScope, NamedExpr};
use crate::sql::dialect::logic;

impl Binder<'_> {
    /// Binds a `SELECT`, together with the `order` of the query whose body it is.
    pub(super) fn bind_select(
        &mut self,
        select: &Select,
        order: Option<&OrderBy>,
        scope: &NameScope,
    ) -> Result<BoundRelation> {
        reject_unsupported_clauses(select)?;
        let BoundRelation { mut plan, columns } = self.bind_from(select, scope)?;
        let input_file = expose_input_file(&mut plan)?;
        let scope = NameScope {
            input: &columns,
            input_file: input_file.as_ref(),
            windows: &select.named_window,
            ..*scope
        };
        if let Some(condition) = &select.selection {
            plan = self.bind_where(plan, condition, &scope)?;
        }

        let mut generators = Vec::new();
        let outputs = self.bind_select_list(&select.projection, &mut generators, &scope)?;
        let mut bound = self.bind_remaining_clauses(select, order, outputs, &scope)?;
        bound.generators = generators;
        self.plan_select(plan, bound)
            .map_err(|error| at_line_of(error, select))
    }

    fn bind_where(
        &mut self,
        plan: LogicalPlan,
        condition: &ast::Expr,
        scope: &NameScope,
    ) -> Result<LogicalPlan> {
        let predicate = self.bind_filter(condition, scope)?;
        if has_aggregate(&predicate) || has_window(&predicate) {
            let error = Error::usage("WHERE cannot hold an aggregate or a window function")
                .with_help("use HAVING, or filter in an outer query");
            return Err(at_line_of(error, condition));
        }
        Ok(LogicalPlanBuilder::from(plan).filter(predicate)?.build()?)
    }

    /// Binds the clauses that can name the select list's `outputs`.
    fn bind_remaining_clauses(
        &mut self,
        select: &Select,
        order: Option<&OrderBy>,
        outputs: Vec<NamedExpr>,
        scope: &NameScope,
    ) -> Result<BoundSelect> {
        let scope = scope.with_aliases(&outputs);
        let BoundGroupBy {
            items: group_by,
            group_filter,
        } = self.bind_group_by(&select.group_by, &outputs, &scope)?;

        let mut having = None;
        if let Some(condition) = &select.having {
            let preferred = columns_preferred_by_having(scope.input, &group_by, &outputs);
            having = Some(self.bind_filter(condition, &scope.with_preferred(&preferred))?);
        }
        let having = group_filter.into_iter().chain(having).reduce(Expr::and);
        let mut qualify = None;
        if let Some(condition) = &select.qualify {
            qualify = Some(self.bind_filter(condition, &scope)?);
        }

        let sort_scope = scope.with_preferred(&outputs);
        // All rows count as one of Spark's partitions. So the keys of DISTRIBUTE BY are only
        // checked, and SORT BY sorts the whole result unless there is an ORDER BY.
        self.bind_exprs(&select.distribute_by, &sort_scope)?;
        let partition_order = sort_within_partitions(select);
        let order_by = match order.or(partition_order.as_ref()) {
            Some(order) => self.bind_order_by(order, &outputs, &sort_scope)?,
            None => Vec::new(),
        };

        Ok(BoundSelect {
            outputs,
            group_by,
            having,
            generators: Vec::new(),
            qualify,
            distinct: select.distinct == Some(Distinct::Distinct),
            order_by,
        })
    }

    /// Binds the condition of `WHERE`, `HAVING` or `QUALIFY`. It stays a plain conjunction, whose
    /// conjuncts `short_circuit` later evaluates in order.
    pub(super) fn bind_filter(&mut self, condition: &ast::Expr, scope: &NameScope) -> Result<Expr> {
        let conjuncts = self.bind_operands(condition, &BinaryOperator::And, scope)?;
        let conjuncts = conjuncts
            .into_iter()
            .map(logic::nullable_in_subquery)
            .collect();
        Ok(logic::balanced_tree(conjuncts, Operator::And))
    }
}

fn reject_unsupported_clauses(select: &Select) -> Result<()> {
    let is_distinct_on = matches!(select.distinct, Some(Distinct::On(_)));
    reject_if(is_distinct_on, "DISTINCT ON")?;
    reject_if(select.into.is_some(), "SELECT INTO")?;
    reject_if(
        select.prewhere.is_some() || !select.connect_by.is_empty(),
        "PREWHERE or CONNECT BY",
    )
}

/// The input columns that are grouping keys, and the outputs whose names those do not hide.
fn columns_preferred_by_having(
    input: &[NamedExpr],
    group_by: &[Expr],
    outputs: &[NamedExpr],
) -> Vec<NamedExpr> {
    let keys: Vec<_> = group_by.iter().flat_map(grouping_keys).collect();
    let key_columns: Vec<_> = input
        .iter()
        .filter(|column| keys.contains(&&column.value.expr))
        .collect();
    let is_hidden = |name: &str| key_columns.iter().any(|key| same_name(&key.name, name));
    let visible_outputs = outputs.iter().filter(|output| !is_hidden(&output.name));
    let preferred = key_columns.iter().copied().chain(visible_outputs);
    preferred.cloned().collect()
}
