//! Binds generators, the functions that make several rows out of one: `explode`, `posexplode` and
//! `stack`.
//!
//! A generator is first turned into one array for each column that it yields. An `Unnest` node then
//! walks those arrays side by side, and makes a row of each position.

use datafusion::common::{Column, NullHandling, UnnestOptions};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use datafusion::sql::sqlparser::ast::{self, FunctionArguments, Ident, LateralView};

use crate::error::{Error, Result};
use crate::sql::dialect::bind::expression::{StarArgument, reject_aggregate_clauses};
use crate::sql::dialect::bind::projection::append_columns;
use crate::sql::dialect::bind::{Binder, BoundRelation, NameScope, NamedExpr};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions::array;
use crate::sql::dialect::sql_value::SqlValue;
use crate::sql::dialect::syntax;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;
use crate::wording;

/// `stack` may make more rows than it has values, up to this many.
const MAX_PADDED_ROWS: usize = 100;

/// What becomes of an input row whose arrays are null or empty.
#[derive(Clone, Copy)]
pub enum EmptyArrays {
    /// It yields no rows.
    Drop,
    /// It yields one row, with nulls for the elements, as with `OUTER` or `explode_outer`.
    KeepAsNull,
}

/// Turns a generator's call into one array for each column that it yields, with its default name.
type Generator = fn(Call) -> Result<Vec<NamedExpr>>;

fn find_generator(name: &str) -> Option<Generator> {
    match name {
        "explode" | "explode_outer" => Some(explode),
        "posexplode" | "posexplode_outer" => Some(posexplode),
        "stack" => Some(stack),
        _ => None,
    }
}

/// Whether the function of this lower-case name is a generator.
pub fn is_generator(name: &str) -> bool {
    find_generator(name).is_some()
}

impl Binder<'_> {
    /// Adds the rows and the columns of a `LATERAL VIEW` to `relation`.
    pub(super) fn bind_lateral_view(
        &mut self,
        relation: &mut BoundRelation,
        view: &LateralView,
        scope: &NameScope,
    ) -> Result<()> {
        let call = &view.lateral_view;
        let aliases = &view.lateral_col_alias;
        let empty_arrays = if view.outer {
            EmptyArrays::KeepAsNull
        } else {
            EmptyArrays::Drop
        };
        let scope = scope.with_input(&relation.columns);
        let generated = self
            .bind_generator(&mut relation.plan, call, aliases, empty_arrays, &scope)?
            .ok_or_else(|| unsupported(format_args!("LATERAL VIEW {call}")))?;
        for mut column in generated {
            column.qualifier = Some(syntax::dotted_name(&view.lateral_view_name));
            relation.columns.push(column);
        }
        Ok(())
    }

    /// If `expr` calls a generator, adds its rows to `plan` and returns its columns, which are
    /// named by `aliases` if there are any. Returns `None` for any other expression.
    pub(super) fn bind_generator(
        &mut self,
        plan: &mut LogicalPlan,
        expr: &ast::Expr,
        aliases: &[Ident],
        mut empty_arrays: EmptyArrays,
        scope: &NameScope,
    ) -> Result<Option<Vec<NamedExpr>>> {
        let ast::Expr::Function(function) = expr else {
            return Ok(None);
        };
        let FunctionArguments::List(list) = &function.args else {
            return Ok(None);
        };
        let name = syntax::dotted_name(&function.name).to_lowercase();
        let Some(generator) = find_generator(&name) else {
            return Ok(None);
        };
        if self.find_sql_function(&name).is_some() {
            return Ok(None);
        }
        reject_aggregate_clauses(function)?;

        let call = self.bind_arguments(&name, &list.args, StarArgument::AllColumns, scope)?;
        let mut arrays = generator(call)?;
        if !aliases.is_empty() && aliases.len() != arrays.len() {
            let columns = wording::counted(arrays.len() as u64, "column");
            let message = format!(
                "{name} gives {columns} here, and AS names {}",
                aliases.len()
            );
            return Err(Error::usage(message));
        }
        for (array, alias) in arrays.iter_mut().zip(aliases) {
            array.name.clone_from(&alias.value);
        }
        if name.ends_with("_outer") {
            empty_arrays = EmptyArrays::KeepAsNull;
        }
        self.unnest(plan, arrays, empty_arrays).map(Some)
    }

    /// Gives `plan` one row for each position in `arrays`, and returns the columns that hold the
    /// arrays' elements.
    pub(super) fn unnest(
        &mut self,
        plan: &mut LogicalPlan,
        arrays: Vec<NamedExpr>,
        empty_arrays: EmptyArrays,
    ) -> Result<Vec<NamedExpr>> {
        let mut array_exprs = Vec::new();
        let mut array_columns = Vec::new();
        let mut elements = Vec::new();
        for NamedExpr { name, value, .. } in arrays {
            let element_type = array::element_type_of(&Call::new("explode", [value.clone()]))?;
            // One column holds the array below the `Unnest` node, and its elements above it.
            let column = Column::from_name(self.unique_name(&name));
            array_exprs.push(value.expr.alias(&column.name));
            array_columns.push(column.clone());
            elements.push(NamedExpr::new(
                name,
                TypedExpr::new(column.into(), element_type),
            ));
        }
        let options = UnnestOptions::new().with_null_handling(match empty_arrays {
            EmptyArrays::Drop => NullHandling::Drop,
            EmptyArrays::KeepAsNull => NullHandling::PreserveAndExpandEmpty,
        });
        let with_arrays = append_columns(plan.clone(), array_exprs)?;
        *plan = LogicalPlanBuilder::from(with_arrays)
            .unnest_columns_with_options(array_columns, options)?
            .build()?;
        Ok(elements)
    }
}

fn explode(call: Call) -> Result<Vec<NamedExpr>> {
    let array = array_argument(call)?;
    Ok(vec![NamedExpr::new("col", array)])
}

fn posexplode(call: Call) -> Result<Vec<NamedExpr>> {
    let array = array_argument(call)?;
    let positions = Call::new("positions", [array.clone()])
        .map_rows(SparkType::Int.array(), |row| {
            SqlValue::List((0..row.list(0).len()).map(SqlValue::from).collect())
        })?;
    Ok(vec![
        NamedExpr::new("pos", positions),
        NamedExpr::new("col", array),
    ])
}

/// The only argument of `call`, which must be an array.
fn array_argument(call: Call) -> Result<TypedExpr> {
    array::element_type_of(&call)?;
    let [array] = call.into_args()?;
    Ok(array)
}

/// `stack(2, a, b, c, d)` has the rows `a, b` and `c, d`. Nulls fill any cells that are left over.
fn stack(call: Call) -> Result<Vec<NamedExpr>> {
    let call = call.check_arg_count(2, usize::MAX)?;
    let values = &call.args[1..];
    let max_rows = values.len().max(MAX_PADDED_ROWS);
    let rows = match usize::try_from(call.literal_arg(0, TypedExpr::literal_integer)?) {
        Ok(rows) if (1..=max_rows).contains(&rows) => rows,
        _ => {
            return Err(Error::usage(format!(
                "stack makes from 1 to {MAX_PADDED_ROWS} rows, or one for each value"
            )));
        }
    };

    let width = values.len().div_ceil(rows);
    let null = TypedExpr::null(SparkType::Null)?;
    let mut arrays = Vec::new();
    for column in 0..width {
        let cell = |row: usize| values.get(row * width + column).unwrap_or(&null).clone();
        let cells: Vec<_> = (0..rows).map(cell).collect();
        let array = array::array_without_text_casts(Call::new("stack", cells))?;
        arrays.push(NamedExpr::new(format!("col{column}"), array));
    }
    Ok(arrays)
}
