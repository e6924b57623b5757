//! Functions that make several rows of one: `explode`, `posexplode` and `stack`.

use datafusion::common::{self, NullHandling, UnnestOptions};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, ident};
use datafusion::sql::sqlparser::ast::{Expr, FunctionArguments, Ident};

use super::{Binder, Column, Names, extend};
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cell::Cell;
use crate::sql::dialect::functions::array;
use crate::sql::dialect::syntax;
use crate::sql::dialect::types::Type;
use crate::sql::dialect::value::Value;
use crate::wording;

pub const GENERATORS: [&str; 5] = [
    "explode",
    "explode_outer",
    "posexplode",
    "posexplode_outer",
    "stack",
];
/// `stack` may make more rows than it has values, up to this many.
const MOST_PADDED_ROWS: usize = 100;

impl Binder<'_> {
    /// If `expr` calls a generator, gives `plan` its rows, and returns its columns, under any `aliases`.
    pub(super) fn generate(
        &mut self,
        plan: &mut LogicalPlan,
        expr: &Expr,
        aliases: &[Ident],
        keeps_empty: bool,
        names: &Names,
    ) -> Result<Option<Vec<Column>>> {
        let Expr::Function(function) = expr else {
            return Ok(None);
        };
        let name = syntax::dotted(&function.name).to_lowercase();
        let (true, FunctionArguments::List(list)) = (GENERATORS.contains(&&*name), &function.args)
        else {
            return Ok(None);
        };
        let call = self.arguments(&name, &list.args, false, names)?;
        let mut arrays = if name == "stack" {
            stacked(call)?
        } else {
            exploded(call)?
        };
        if !aliases.is_empty() && aliases.len() != arrays.len() {
            let columns = wording::counted(arrays.len() as u64, "column");
            return Err(Error::usage(format!(
                "{name} gives {columns} here, and AS names {}",
                aliases.len()
            )));
        }
        arrays
            .iter_mut()
            .zip(aliases)
            .for_each(|(array, alias)| array.name.clone_from(&alias.value));
        self.unnest(plan, arrays, keeps_empty || name.ends_with("_outer"))
            .map(Some)
    }

    /// Gives `plan` a row for each position in `arrays`, and returns the columns of their elements.
    pub(super) fn unnest(
        &mut self,
        plan: &mut LogicalPlan,
        mut arrays: Vec<Column>,
        keeps_empty: bool,
    ) -> Result<Vec<Column>> {
        let (mut exprs, mut nested) = (Vec::new(), Vec::new());
        for Column { name, value, .. } in &mut arrays {
            let element = array::element_of(&Call::new("explode", [value.clone()]))?;
            let column = self.fresh_name(name);
            exprs.push(
                std::mem::replace(value, Value::new(ident(&column), element))
                    .expr
                    .alias(&column),
            );
            nested.push(common::Column::from_name(column));
        }
        let empty = if keeps_empty {
            NullHandling::PreserveAndExpandEmpty
        } else {
            NullHandling::Drop
        };
        let options = UnnestOptions::new().with_null_handling(empty);
        let builder = LogicalPlanBuilder::from(extend(plan.clone(), exprs)?);
        *plan = builder
            .unnest_columns_with_options(nested, options)?
            .build()?;
        Ok(arrays)
    }
}

fn exploded(call: Call) -> Result<Vec<Column>> {
    array::element_of(&call)?;
    let counts = call.name.starts_with("pos");
    let [array] = call.exactly()?;
    let mut arrays = Vec::new();
    if counts {
        let positions = Call::new("positions", [array.clone()])
            .gives(Type::Int.array(), |row| {
                Cell::List((0..row.list(0).len()).map(Cell::from).collect())
            })?;
        arrays.push(Column::new("pos", positions));
    }
    arrays.push(Column::new("col", array));
    Ok(arrays)
}

/// `stack(2, a, b, c, d)` has the rows `a, b` and `c, d`. Nulls fill what is left over.
fn stacked(call: Call) -> Result<Vec<Column>> {
    let call = call.counts(2, usize::MAX)?;
    let cells = &call.args[1..];
    let rows = usize::try_from(call.constant(0, Value::literal_integer)?).ok();
    let rows = rows.filter(|rows| (1..=cells.len().max(MOST_PADDED_ROWS)).contains(rows));
    let rows = rows.ok_or_else(|| {
        Error::usage(format!(
            "stack makes from 1 to {MOST_PADDED_ROWS} rows, or one for each value"
        ))
    })?;
    let (width, null) = (cells.len().div_ceil(rows), Value::null(Type::Null)?);
    let column = |at: usize| {
        let values = (0..rows).map(|row| cells.get(row * width + at).unwrap_or(&null).clone());
        Ok(Column::new(
            format!("col{at}"),
            array::of_one_kind(Call::new("stack", values.collect::<Vec<_>>()))?,
        ))
    };
    (0..width).map(column).collect()
}
