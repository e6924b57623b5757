//! Binds `GROUP BY` to a list of *items*. An item is either one key, or a `ROLLUP`, a `CUBE` or
//! `GROUPING SETS` of several keys.

use datafusion::logical_expr::{Expr, GroupingSet};
use datafusion::sql::sqlparser::ast::{self, GroupByExpr, GroupByWithModifier};

use super::select_plan::has_aggregate;
use crate::error::Result;
use crate::sql::dialect::bind::{Binder, NameScope, NamedExpr};
use crate::sql::dialect::error::unsupported;

impl Binder<'_> {
    /// The items of `clause`. `GROUP BY ALL` and `GROUP BY 2` refer to `outputs`.
    pub(super) fn bind_group_by(
        &mut self,
        clause: &GroupByExpr,
        outputs: &[NamedExpr],
        scope: &NameScope,
    ) -> Result<Vec<Expr>> {
        let (items, modifiers) = match clause {
            GroupByExpr::Expressions(items, modifiers) => (items, modifiers),
            GroupByExpr::All(modifiers) if modifiers.is_empty() => {
                return Ok(keys_of_group_by_all(outputs));
            }
            GroupByExpr::All(_) => return Err(unsupported(clause)),
        };
        // `GROUP BY a, b WITH ROLLUP` means `GROUP BY ROLLUP(a, b)`.
        let one_set_each = || items.iter().map(|key| vec![key.clone()]).collect();
        let items = match &modifiers[..] {
            [] => &items[..],
            [GroupByWithModifier::Rollup] => &[ast::Expr::Rollup(one_set_each())],
            [GroupByWithModifier::Cube] => &[ast::Expr::Cube(one_set_each())],
            [GroupByWithModifier::GroupingSets(sets)] => std::slice::from_ref(sets),
            _ => return Err(unsupported(clause)),
        };
        items
            .iter()
            .map(|item| self.bind_grouping_item(item, outputs, scope))
            .collect()
    }

    fn bind_grouping_item(
        &mut self,
        item: &ast::Expr,
        outputs: &[NamedExpr],
        scope: &NameScope,
    ) -> Result<Expr> {
        let mut bind_key = |key: &ast::Expr| -> Result<Expr> {
            Ok(self.bind_ordinal_or_expr(key, outputs, scope)?.expr)
        };
        let mut bind_keys =
            |keys: &[ast::Expr]| -> Result<Vec<Expr>> { keys.iter().map(&mut bind_key).collect() };
        let grouping_set = match item {
            ast::Expr::GroupingSets(sets) => {
                let sets = sets.iter().map(|set| bind_keys(set));
                GroupingSet::GroupingSets(sets.collect::<Result<_>>()?)
            }
            // DataFusion has no form for the inner brackets of `ROLLUP((a, b), c)`.
            ast::Expr::Rollup(sets) | ast::Expr::Cube(sets)
                if sets.iter().any(|set| set.len() != 1) =>
            {
                return Err(unsupported(item));
            }
            ast::Expr::Rollup(sets) => GroupingSet::Rollup(bind_keys(&sets.concat())?),
            ast::Expr::Cube(sets) => GroupingSet::Cube(bind_keys(&sets.concat())?),
            key => return bind_key(key),
        };
        Ok(Expr::GroupingSet(grouping_set))
    }
}

/// `GROUP BY ALL` groups by each output that reads a column and has no aggregate.
fn keys_of_group_by_all(outputs: &[NamedExpr]) -> Vec<Expr> {
    outputs
        .iter()
        .map(|output| &output.value.expr)
        .filter(|expr| !has_aggregate(expr) && expr.any_column_refs())
        .cloned()
        .collect()
}

/// The distinct keys in one item of a `GROUP BY`.
pub fn grouping_keys(item: &Expr) -> Vec<&Expr> {
    match item {
        Expr::GroupingSet(set) => set.distinct_expr(),
        key => vec![key],
    }
}

/// Every occurrence of a key in one item of a `GROUP BY`.
pub fn grouping_keys_mut(item: &mut Expr) -> Vec<&mut Expr> {
    match item {
        Expr::GroupingSet(GroupingSet::Rollup(keys) | GroupingSet::Cube(keys)) => {
            keys.iter_mut().collect()
        }
        Expr::GroupingSet(GroupingSet::GroupingSets(sets)) => sets.iter_mut().flatten().collect(),
        key => vec![key],
    }
}
