//! Binds `GROUP BY` to a list of *items*. An item is either one key, or a `ROLLUP`, a `CUBE` or
//! `GROUPING SETS` of several keys.

use datafusion::functions_aggregate::expr_fn::grouping;
use datafusion::logical_expr::{Expr, GroupingSet, lit};
use datafusion::sql::sqlparser::ast::{self, GroupByExpr, GroupByWithModifier};

use super::select_plan::has_aggregate;
use crate::error::{Error, Result};
use crate::sql::dialect::bind::limits::check_grouping_sets;
use crate::sql::dialect::bind::{Binder, NameScope, NamedExpr};
use crate::sql::dialect::error::unsupported;

/// A bound `GROUP BY`.
pub struct BoundGroupBy {
    pub items: Vec<Expr>,
    /// A condition that removes any groups which the query did not ask for.
    pub group_filter: Option<Expr>,
}

impl From<Vec<Expr>> for BoundGroupBy {
    fn from(items: Vec<Expr>) -> Self {
        Self {
            items,
            group_filter: None,
        }
    }
}

impl Binder<'_> {
    /// The items of `clause`. `GROUP BY ALL` and `GROUP BY 2` refer to `outputs`.
    pub(super) fn bind_group_by(
        &mut self,
        clause: &GroupByExpr,
        outputs: &[NamedExpr],
        scope: &NameScope,
    ) -> Result<BoundGroupBy> {
        let (items, modifiers) = match clause {
            GroupByExpr::Expressions(items, modifiers) => (items, modifiers),
            GroupByExpr::All(modifiers) if modifiers.is_empty() => {
                return Ok(keys_of_group_by_all(outputs).into());
            }
            GroupByExpr::All(_) => return Err(unsupported(clause)),
        };
        // `GROUP BY a, b WITH ROLLUP` means `GROUP BY ROLLUP(a, b)`.
        let one_set_each = || items.iter().map(|key| vec![key.clone()]).collect();
        let items = match &modifiers[..] {
            [] | [GroupByWithModifier::GroupingSets(_)] => &items[..],
            [GroupByWithModifier::Rollup] => &[ast::Expr::Rollup(one_set_each())],
            [GroupByWithModifier::Cube] => &[ast::Expr::Cube(one_set_each())],
            _ => return Err(unsupported(clause)),
        };
        let mut bound_items = Vec::new();
        for item in items {
            bound_items.push(self.bind_grouping_item(item, outputs, scope)?);
        }
        let group_by = match &modifiers[..] {
            [GroupByWithModifier::GroupingSets(sets)] => {
                sets_of_keys(bound_items, self.bind_grouping_item(sets, outputs, scope)?)?
            }
            _ => bound_items.into(),
        };
        check_grouping_sets(&group_by.items)?;
        Ok(group_by)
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

/// `GROUP BY a, b GROUPING SETS (…)`, with no comma before the sets, groups by the sets alone. They
/// can use only those keys, and a key that is in none of them is always null.
fn sets_of_keys(mut keys: Vec<Expr>, mut item: Expr) -> Result<BoundGroupBy> {
    let used = grouping_keys(&item);
    if !keys.is_empty() && used.iter().any(|key| !keys.contains(key)) {
        let error = Error::usage("GROUPING SETS has a key that GROUP BY does not list");
        return Err(error.with_help("list it, or put a comma before GROUPING SETS"));
    }
    keys.retain(|key| !used.contains(&key));
    let mut group_filter = None;
    if let (Some(unused), Expr::GroupingSet(GroupingSet::GroupingSets(sets))) =
        (keys.first(), &mut item)
    {
        // DataFusion knows only the keys of some set. So the others get a set, whose groups we
        // drop.
        group_filter = Some(grouping(unused.clone()).eq(lit(1)));
        sets.push(keys);
    }
    Ok(BoundGroupBy {
        items: vec![item],
        group_filter,
    })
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
