//! One `SELECT`: binds its clauses, each with the names that it can see.

use datafusion::logical_expr::{
    self as planned, GroupingSet, LogicalPlan, LogicalPlanBuilder, Operator,
};
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Distinct, Expr, GroupByExpr, GroupByWithModifier, OrderBy, OrderByExpr,
    OrderByKind, Select, SelectItem, SelectItemQualifiedWildcardKind, WildcardAdditionalOptions,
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
            (
                matches!(select.distinct, Some(Distinct::On(_))),
                "DISTINCT ON",
            ),
            (select.into.is_some(), "SELECT INTO"),
            (
                select.prewhere.is_some() || !select.connect_by.is_empty(),
                "PREWHERE or CONNECT BY",
            ),
        ])?;
        let Relation {
            mut plan,
            columns: input,
        } = self.source(select, names)?;
        let names = Names {
            input: &input,
            windows: &select.named_window,
            ..*names
        };
        if let Some(selection) = &select.selection {
            let filter = self.filter(selection, &names)?;
            if stages::has_aggregate(&filter) || stages::has_window(&filter) {
                let error = Error::usage("WHERE cannot hold an aggregate or a window function");
                return Err(placed(
                    error.with_help("use HAVING, or filter in an outer query"),
                    selection,
                ));
            }
            plan = LogicalPlanBuilder::from(plan).filter(filter)?.build()?;
        }
        let width = plan.schema().fields().len();
        let outputs = self.outputs(&select.projection, &mut plan, &names)?;
        let names = Names {
            aliases: &outputs,
            ..names
        };
        let group_by = self.group_by(&select.group_by, &outputs, &names)?;

        // HAVING takes a name for a grouping key first, then for an output.
        let keys = group_by.iter().flat_map(stages::keys_of);
        let is_key = |column: &&Column| keys.clone().any(|key| *key == column.value.expr);
        let mut preferred: Vec<_> = input.iter().filter(is_key).cloned().collect();
        let unshadowed = |output: &&Column| {
            !preferred
                .iter()
                .any(|key| names::same(&key.name, &output.name))
        };
        let unshadowed: Vec<_> = outputs.iter().filter(unshadowed).cloned().collect();
        preferred.extend(unshadowed);
        let having = select.having.as_ref().map(|having| {
            self.filter(
                having,
                &Names {
                    preferred: &preferred,
                    ..names
                },
            )
        });
        let having = having.transpose()?;
        let qualify = select
            .qualify
            .as_ref()
            .map(|qualify| self.filter(qualify, &names))
            .transpose()?;
        let sorting = Names {
            preferred: &outputs,
            ..names
        };
        // All rows count as one of Spark's partitions, so these keys are only checked.
        self.expressions(&select.distribute_by, &sorting)?;
        let local = local_order(select);
        let order = order
            .or(local.as_ref())
            .map(|order| self.sort_keys(order, &outputs, &sorting));
        let order_by = order.transpose()?.unwrap_or_default();

        let distinct = select.distinct == Some(Distinct::Distinct);
        let mut clauses = Clauses {
            outputs,
            group_by,
            having,
            qualify,
            distinct,
            order_by,
        };
        if plan.schema().fields().len() > width
            && (clauses.groups() || clauses.exprs().any(|expr| stages::has_window(expr)))
        {
            return Err(unsupported("a generator beside an aggregate or a window")
                .with_help("use LATERAL VIEW"));
        }
        self.stages(plan, clauses)
            .map_err(|error| placed(error, select))
    }

    /// Left as a plain conjunction: `short_circuit` keeps its terms in order.
    fn filter(&mut self, condition: &Expr, names: &Names) -> Result<planned::Expr> {
        let terms = self.terms(condition, &BinaryOperator::And, names)?;
        Ok(logic::balanced(
            terms.into_iter().map(logic::plain_subquery).collect(),
            Operator::And,
        ))
    }

    fn outputs(
        &mut self,
        items: &[SelectItem],
        plan: &mut LogicalPlan,
        names: &Names,
    ) -> Result<Vec<Column>> {
        let mut outputs = Vec::new();
        for item in items {
            let columns = self.item(
                item,
                plan,
                &Names {
                    aliases: &outputs,
                    ..*names
                },
            );
            outputs.extend(columns.map_err(|error| placed(error, item))?);
        }
        if outputs.is_empty() {
            return Err(Error::usage("the SELECT has no columns"));
        }
        Ok(outputs)
    }

    fn item(
        &mut self,
        item: &SelectItem,
        plan: &mut LogicalPlan,
        names: &Names,
    ) -> Result<Vec<Column>> {
        let (expr, aliases) = match item {
            SelectItem::UnnamedExpr(expr) => (expr, &[][..]),
            SelectItem::ExprWithAlias { expr, alias } => (expr, std::slice::from_ref(alias)),
            SelectItem::ExprWithAliases { expr, aliases } => (expr, &aliases[..]),
            SelectItem::Wildcard(options) => return star(None, options, names),
            SelectItem::QualifiedWildcard(
                SelectItemQualifiedWildcardKind::ObjectName(table),
                options,
            ) => {
                return star(Some(&syntax::dotted(table)), options, names);
            }
            SelectItem::QualifiedWildcard(..) => return Err(unsupported(item)),
        };
        if let Some(columns) = self.generate(plan, expr, aliases, false, names)? {
            return Ok(columns);
        }
        let value = self.expression(expr, names)?;
        match aliases {
            [] => Ok(vec![Column::new(label(expr), value)]),
            [alias] => Ok(vec![Column::new(&alias.value, value)]),
            _ => Err(unsupported(item)),
        }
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
            keys.iter()
                .map(|key| Ok(self.key(key, outputs, names)?.expr))
                .collect::<Result<Vec<_>>>()
        };
        let mut sets = |key: &Expr| {
            let set = match key {
                Expr::GroupingSets(sets) => GroupingSet::GroupingSets(
                    sets.iter().map(|set| list(set)).collect::<Result<_>>()?,
                ),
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

/// What `SORT BY` or `CLUSTER BY` asks of each partition.
fn local_order(select: &Select) -> Option<OrderBy> {
    let ascending = |key: &Expr| OrderByExpr {
        expr: key.clone(),
        options: Default::default(),
        with_fill: None,
    };
    let keys: Vec<_> = select
        .cluster_by
        .iter()
        .map(ascending)
        .chain(select.sort_by.clone())
        .collect();
    (!keys.is_empty()).then_some(OrderBy {
        kind: OrderByKind::Expressions(keys),
        interpolate: None,
    })
}

/// `*`, `t.*` and `* EXCEPT (a, b)`.
fn star(
    table: Option<&str>,
    options: &WildcardAdditionalOptions,
    names: &Names,
) -> Result<Vec<Column>> {
    let mut columns: Vec<_> = names
        .input
        .iter()
        .filter(|column| column.is_in(table))
        .cloned()
        .collect();
    if let Some(table) = table {
        if columns.is_empty() {
            return Err(names::unknown_table(table, names.input));
        }
        // A `USING` column is there both in front and in its own place.
        let mut seen = std::collections::HashSet::new();
        columns.retain(|column| seen.insert(column.value.expr.to_string()));
    }
    for name in options.opt_except.iter().flat_map(|except| {
        [&except.first_element]
            .into_iter()
            .chain(&except.additional_elements)
    }) {
        Names {
            input: &columns,
            ..Names::default()
        }
        .resolve(std::slice::from_ref(name))?;
        columns.retain(|column| !names::same(&column.name, &name.value));
    }
    columns
        .iter()
        .map(|column| Ok(Column::new(&column.name, column.read()?)))
        .collect()
}
