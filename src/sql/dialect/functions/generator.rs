//! Generators, the functions that make several rows out of one, such as `explode`.
//!
//! A generator's planner gives an array of structs. The binder makes a row of each element, and a
//! column of each field.

use super::{FunctionTable, array, json, map, structs};
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::lambda;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;

/// A name that ends in `_outer` gives a row of nulls for an array that is null or empty.
pub const FUNCTIONS: FunctionTable = &[
    ("explode explode_outer", |call| explode(call, false)),
    ("posexplode posexplode_outer", |call| explode(call, true)),
    ("inline inline_outer", inline),
    ("json_tuple", json::json_tuple),
    ("stack", stack),
];

/// `stack` may make more rows than it has values, up to this many.
const MAX_PADDED_ROWS: usize = 100;

/// A row for each element of an array, or for each entry of a map.
fn explode(call: Call, with_position: bool) -> Result<TypedExpr> {
    let is_map = call.arg_type(0).is_map();
    let array = if is_map {
        map::entries(call)?
    } else {
        array::element_type_of(&call)?;
        let [array] = call.into_args()?;
        array
    };
    lambda::transform(array, |element, index| {
        let mut columns = Vec::from_iter(with_position.then_some(("pos", index)));
        if is_map {
            columns.extend(
                ["key", "value"]
                    .into_iter()
                    .zip(structs::all_fields(&element)?),
            );
        } else {
            columns.push(("col", element));
        }
        structs::new(columns)
    })
}

fn inline(call: Call) -> Result<TypedExpr> {
    if array::element_type_of(&call)?.fields().is_empty() {
        return Err(call.type_mismatch());
    }
    let [array] = call.into_args()?;
    Ok(array)
}

/// `stack(2, a, b, c, d)` has the rows `a, b` and `c, d`. Nulls fill any cells that are left over.
fn stack(call: Call) -> Result<TypedExpr> {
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
    let mut columns = Vec::new();
    for column in 0..width {
        let cell = |row: usize| values.get(row * width + column).unwrap_or(&null).clone();
        let cells: Vec<_> = (0..rows).map(cell).collect();
        columns.push(array::array_without_text_casts(Call::new("stack", cells))?);
    }
    let names = (0..width).map(|column| format!("col{column}"));
    array::zip(Call::new("stack", columns), names.collect())
}
