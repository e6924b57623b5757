//! Binds the select list, and expands its stars.

use std::slice;

use datafusion::sql::sqlparser::ast::{
    ObjectName, SelectItem, SelectItemQualifiedWildcardKind, WildcardAdditionalOptions,
};

use super::default_alias::default_alias;
use super::generator::Generator;
use crate::error::{Error, Result};
use crate::sql::dialect::bind::errors::at_line_of;
use crate::sql::dialect::bind::name_scope::same_name;
use crate::sql::dialect::bind::{Binder, NameScope, NamedExpr};
use crate::sql::dialect::error::unsupported;

impl Binder<'_> {
    /// The output columns, as expressions over the input. An item can use the aliases of those
    /// before it. An item that calls a generator is also added to `generators`.
    pub(super) fn bind_select_list(
        &mut self,
        items: &[SelectItem],
        generators: &mut Vec<Generator>,
        scope: &NameScope,
    ) -> Result<Vec<NamedExpr>> {
        let mut outputs = Vec::new();
        for item in items {
            let columns = self
                .bind_select_item(item, generators, &scope.with_aliases(&outputs))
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
        generators: &mut Vec<Generator>,
        scope: &NameScope,
    ) -> Result<Vec<NamedExpr>> {
        use SelectItemQualifiedWildcardKind as Prefix;
        let (expr, aliases) = match item {
            SelectItem::UnnamedExpr(expr) => (expr, &[][..]),
            SelectItem::ExprWithAlias { expr, alias } => (expr, slice::from_ref(alias)),
            SelectItem::ExprWithAliases { expr, aliases } => (expr, &aliases[..]),
            SelectItem::Wildcard(options) => return expand_star(None, options, scope),
            SelectItem::QualifiedWildcard(Prefix::ObjectName(prefix), options) => {
                return expand_star(Some(prefix), options, scope);
            }
            SelectItem::QualifiedWildcard(..) => return Err(unsupported(item)),
        };
        if let Some((generator, columns)) = self.bind_generator(expr, aliases, scope)? {
            generators.push(generator);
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
    prefix: Option<&ObjectName>,
    options: &WildcardAdditionalOptions,
    scope: &NameScope,
) -> Result<Vec<NamedExpr>> {
    let mut columns = scope.expand_star(prefix)?;
    if let Some(except) = &options.opt_except {
        for name in std::iter::once(&except.first_element).chain(&except.additional_elements) {
            // An unknown or ambiguous name is an error here too.
            NameScope::of_columns(&columns).resolve(slice::from_ref(name))?;
            columns.retain(|column| !same_name(&column.name, &name.value));
        }
    }
    columns.iter().map(NamedExpr::checked).collect()
}
