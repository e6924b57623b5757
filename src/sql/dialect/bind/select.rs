//! One `SELECT`: binds its clauses, each with the names that it can see.

use datafusion::logical_expr::{self as planned, GroupingSet, LogicalPlan, LogicalPlanBuilder, Operator};
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Distinct, Expr, GroupByExpr, GroupByWithModifier, OrderBy, Select, SelectItem,
    SelectItemQualifiedWildcardKind, WildcardAdditionalOptions,
};

use super::label::label;
use super::stages::{self, Clauses};
use super::{Binder, Column, Names, Relation, names, placed, refuse};
use crate::error::{Error, Result};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::{logic, syntax};

impl Binder<'_> {
    pub(super) fn select(
        &mut self,
        select: &Select,
        order: Option<&OrderBy>,
        names: &Names,
    ) -> Result<Relation> {
        refuse([
            (matches!(select.distinct, Some(Distinct::On(_))), "DISTINCT ON"),
            (select.top.is_some(), "TOP"),
            (select.into.is_some(), "SELECT INTO"),
            (select.prewhere.is_some() || !select.connect_by.is_empty(), "PREWHERE or CONNECT BY"),
            (!select.cluster_by.is_empty(), "CLUSTER BY"),
            (!select.distribute_by.is_empty(), "DISTRIBUTE BY"),
            (!select.sort_by.is_empty(), "SORT BY"),
        ])?;
        let Relation { mut plan, columns: input } = self.source(select, names)?;
        let names = Names { input: &input, windows: &select.named_window, ..*names };
        if let Some(selection) = &select.selection {
            let filter = self.filter(selection, &names)?;
            if stages::has_aggregate(&filter) || stages::has_window(&filter) {
                let error = Error::usage("WHERE cannot hold an aggregate or a window function");
                return Err(placed(error.with_help("use HAVING, or filter in an outer query"), selection));
            }
            plan = LogicalPlanBuilder::from(plan).filter(filter)?.build()?;
        }
        let width = plan.schema().fields().len();
        let outputs = self.outputs(&select.projection, &mut plan, &names)?;
        let names = Names { aliases: &outputs, ..names };
        let group_by = self.group_by(&select.group_by, &outputs, &names)?;

        // HAVING takes a name for a grouping key first, then for an output.
        let keys = group_by.iter().flat_map(stages::keys_of);
        let is_key = |column: &&Column| keys.clone().any(|key| *key == column.value.expr);
        let mut preferred: Vec<_> = input.iter().filter(is_key).cloned().collect();
        let unshadowed = |output: &&Column| !preferred.iter().any(|key| names::same(&key.name, &output.name));
        let unshadowed: Vec<_> = outputs.iter().filter(unshadowed).cloned().collect();
        preferred.extend(unshadowed);
        let having = select
            .having
            .as_ref()
            .map(|having| self.filter(having, &Names { preferred: &preferred, ..names }));
        let having = having.transpose()?;
        let qualify = select.qualify.as_ref().map(|qualify| self.filter(qualify, &names)).transpose()?;
        let order =
            order.map(|order| self.sort_keys(order, &outputs, &Names { preferred: &outputs, ..names }));
        let order_by = order.transpose()?.unwrap_or_default();

        let distinct = select.distinct == Some(Distinct::Distinct);
        let mut clauses = Clauses { outputs, group_by, having, qualify, distinct, order_by };
        if plan.schema().fields().len() > width
            && (clauses.groups() || clauses.exprs().any(|expr| stages::has_window(expr)))
        {
            return Err(
                unsupported("explode beside an aggregate or a window").with_help("use LATERAL VIEW explode")
            );
        }
        self.stages(plan, clauses).map_err(|error| placed(error, select))
    }

    /// Left as a plain conjunction: `short_circuit` keeps its terms in order.
    fn filter(&mut self, condition: &Expr, names: &Names) -> Result<planned::Expr> {
        let terms = self.terms(condition, &BinaryOperator::And, names)?;
        Ok(logic::balanced(terms.into_iter().map(logic::plain_subquery).collect(), Operator::And))
    }

    fn outputs(
        &mut self,
        items: &[SelectItem],
        plan: &mut LogicalPlan,
        names: &Names,
    ) -> Result<Vec<Column>> {
        let mut outputs = Vec::new();
        for item in items {
            let (expr, alias) = match item {
                SelectItem::UnnamedExpr(expr) => (expr, None),
                SelectItem::ExprWithAlias { expr, alias } => (expr, Some(alias.value.clone())),
                SelectItem::Wildcard(options) => {
                    outputs.extend(star(None, options, names).map_err(|error| placed(error, item))?);
                    continue;
                }
                SelectItem::QualifiedWildcard(
                    SelectItemQualifiedWildcardKind::ObjectName(table),
                    options,
                ) => {
                    outputs.extend(
                        star(Some(&syntax::dotted(table)), options, names)
                            .map_err(|error| placed(error, item))?,
                    );
                    continue;
                }
                _ => return Err(placed(unsupported(item), item)),
            };
            let names = Names { aliases: &outputs, ..*names };
            outputs.push(match self.explode(plan, expr, false, &names)? {
                Some(element) => Column::new(alias.unwrap_or("col".into()), element),
                None => {
                    let value = self.expression(expr, &names)?;
                    Column::new(alias.unwrap_or_else(|| label(expr)), value)
                }
            });
        }
        if outputs.is_empty() {
            return Err(Error::usage("the SELECT has no columns"));
        }
        Ok(outputs)
    }

    fn group_by(
        &mut self,
        clause: &GroupByExpr,
        outputs: &[Column],
        names: &Names,
    ) -> Result<Vec<planned::Expr>> {
        let (keys, modifiers) = match clause {
            GroupByExpr::Expressions(keys, modifiers) => (keys, modifiers),
            GroupByExpr::All(modifiers) if modifiers.is_empty() => {
                let exprs = outputs.iter().map(|column| column.value.expr.clone());
                return Ok(exprs
                    .filter(|expr| !stages::has_aggregate(expr) && expr.any_column_refs())
                    .collect());
            }
            GroupByExpr::All(_) => return Err(unsupported(clause)),
        };
        let mut list = |keys: &[Expr]| {
            keys.iter().map(|key| Ok(self.key(key, outputs, names)?.expr)).collect::<Result<Vec<_>>>()
        };
        let mut sets = |key: &Expr| {
            let set = match key {
                Expr::GroupingSets(sets) => {
                    GroupingSet::GroupingSets(sets.iter().map(|set| list(set)).collect::<Result<_>>()?)
                }
                Expr::Rollup(sets) | Expr::Cube(sets) if sets.iter().any(|set| set.len() != 1) => {
                    return Err(unsupported(key));
                }
                Expr::Rollup(sets) => GroupingSet::Rollup(list(&sets.concat())?),
                Expr::Cube(sets) => GroupingSet::Cube(list(&sets.concat())?),
                _ => return Ok(list(std::slice::from_ref(key))?.remove(0)),
            };
            Ok(planned::Expr::GroupingSet(set))
        };
        let singly = || keys.iter().map(|key| vec![key.clone()]).collect();
        match &modifiers[..] {
            [] => keys.iter().map(sets).collect(),
            [GroupByWithModifier::Rollup] => Ok(vec![sets(&Expr::Rollup(singly()))?]),
            [GroupByWithModifier::Cube] => Ok(vec![sets(&Expr::Cube(singly()))?]),
            [GroupByWithModifier::GroupingSets(written)] => Ok(vec![sets(written)?]),
            _ => Err(unsupported(clause)),
        }
    }
}

/// `*`, `t.*` and `* EXCEPT (a, b)`.
fn star(table: Option<&str>, options: &WildcardAdditionalOptions, names: &Names) -> Result<Vec<Column>> {
    let mut columns: Vec<_> = names.input.iter().filter(|column| column.is_in(table)).cloned().collect();
    if let Some(table) = table {
        if columns.is_empty() {
            return Err(names::unknown_table(table, names.input));
        }
        // A `USING` column is there both in front and in its own place.
        let mut seen = std::collections::HashSet::new();
        columns.retain(|column| seen.insert(column.value.expr.to_string()));
    }
    for name in options
        .opt_except
        .iter()
        .flat_map(|except| [&except.first_element].into_iter().chain(&except.additional_elements))
    {
        Names { input: &columns, ..Names::default() }.resolve(std::slice::from_ref(name))?;
        columns.retain(|column| !names::same(&column.name, &name.value));
    }
    columns.iter().map(|column| Ok(Column::new(&column.name, column.read()?))).collect()
}
