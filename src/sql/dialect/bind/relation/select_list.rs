//! Binds the select list, and expands its stars.

use std::collections::HashSet;
use std::slice;

use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::sqlparser::ast::{
    SelectItem, SelectItemQualifiedWildcardKind, WildcardAdditionalOptions,
};

use super::default_alias::default_alias;
use super::generator::EmptyArrays;
use crate::error::{Error, Result};
use crate::sql::dialect::bind::errors::at_line_of;
use crate::sql::dialect::bind::name_scope::{same_name, unknown_qualifier};
use crate::sql::dialect::bind::{Binder, NameScope, NamedExpr};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::syntax;

impl Binder<'_> {
    /// The output columns, as expressions over `plan`. An item can use the aliases of those before
    /// it. An item that calls a generator also adds its rows and columns to `plan`.
    pub(super) fn bind_select_list(
        &mut self,
        items: &[SelectItem],
        plan: &mut LogicalPlan,
        scope: &NameScope,
    ) -> Result<Vec<NamedExpr>> {
        let mut outputs = Vec::new();
        for item in items {
            let columns = self
                .bind_select_item(item, plan, &scope.with_aliases(&outputs))
                .map_err(|error| at_line_of(error, item))?;
            outputs.extend(columns);
        }
        if outputs.is_empty() {
            return Err(Error::usage("the SELECT has no columns"));
        }
        Ok(outputs)
    }

    fn bind_select_item(
        &mut self,
        item: &SelectItem,
        plan: &mut LogicalPlan,
        scope: &NameScope,
    ) -> Result<Vec<NamedExpr>> {
        use SelectItemQualifiedWildcardKind::ObjectName;
        let (expr, aliases) = match item {
            SelectItem::UnnamedExpr(expr) => (expr, &[][..]),
            SelectItem::ExprWithAlias { expr, alias } => (expr, slice::from_ref(alias)),
            SelectItem::ExprWithAliases { expr, aliases } => (expr, &aliases[..]),
            SelectItem::Wildcard(options) => return expand_star(None, options, scope),
            SelectItem::QualifiedWildcard(ObjectName(table), options) => {
                return expand_star(Some(&syntax::dotted_name(table)), options, scope);
            }
            SelectItem::QualifiedWildcard(..) => return Err(unsupported(item)),
        };
        if let Some(columns) = self.bind_generator(plan, expr, aliases, EmptyArrays::Drop, scope)? {
            return Ok(columns);
        }
        let value = self.bind_expr(expr, scope)?;
        let name = match aliases {
            [] => default_alias(expr),
            [alias] => alias.value.clone(),
            _ => return Err(unsupported(item)),
        };
        Ok(vec![NamedExpr::new(name, value)])
    }
}

/// The columns that `*`, `t.*` or `* EXCEPT (a, b)` stands for.
fn expand_star(
    qualifier: Option<&str>,
    options: &WildcardAdditionalOptions,
    scope: &NameScope,
) -> Result<Vec<NamedExpr>> {
    let mut columns = scope.input.to_vec();
    columns.retain(|column| column.is_visible_as(qualifier));
    if let Some(qualifier) = qualifier {
        if columns.is_empty() {
            return Err(unknown_qualifier(qualifier, scope.input));
        }
        // A `USING` column occurs twice: at the front of the join, and among its table's columns.
        let mut seen = HashSet::new();
        columns.retain(|column| seen.insert(column.value.expr.to_string()));
    }
    if let Some(except) = &options.opt_except {
        for name in std::iter::once(&except.first_element).chain(&except.additional_elements) {
            // An unknown or ambiguous name is an error here too.
            NameScope::of_columns(&columns).resolve(slice::from_ref(name))?;
            columns.retain(|column| !same_name(&column.name, &name.value));
        }
    }
    columns
        .iter()
        .map(|column| Ok(NamedExpr::new(&column.name, column.checked_value()?)))
        .collect()
}
