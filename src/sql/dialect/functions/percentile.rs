//! Aggregates that collect all their values, and pick from them in order: percentiles and the mode.
//!
//! DataFusion's percentile interpolates to six places only, which is exact for the median alone.

use datafusion::functions_aggregate::percentile_cont::percentile_cont_udaf;

use super::aggregate_call::AggregateCall;
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};

pub fn median(mut agg: AggregateCall) -> Result<TypedExpr> {
    agg.call = agg.call.check_arg_count(1, 1)?;
    agg.call.args.push(TypedExpr::double(0.5));
    if agg.window.is_some() || agg.call.arg_type(0).is_interval() {
        return percentile(agg);
    }
    agg.coerce_and_apply(percentile_cont_udaf(), &[Double, Double], Double)
}

/// `percentile(input, fractions)`, and `percentile_cont` or `percentile_disc` of some fractions
/// `WITHIN GROUP (ORDER BY input)`. Only the last of the three does not interpolate.
pub fn percentile(mut agg: AggregateCall) -> Result<TypedExpr> {
    let is_discrete = agg.call.name == "percentile_disc";
    let has_order = is_discrete || agg.call.name == "percentile_cont";
    let is_descending = has_order && take_ordered_input(&mut agg)?;
    agg.call = agg.call.check_arg_count(2, 2)?;
    let (input_type, value_type) = match agg.call.arg_type(0) {
        Interval(interval) => (Interval(interval), Interval(interval.with_all_units())),
        _ => (Double, Double),
    };
    let is_interval = value_type.is_interval();
    let fractions = constant_fractions(&agg.call)?;
    let return_type = one_for_each(&fractions, value_type);
    let name = format!("percentile{}", if is_discrete { "_disc" } else { "" });
    let direction = TypedExpr::integer(is_descending.into());
    agg.summarize(input_type, |values| {
        Call::new(&name, [values, fractions, direction]).try_map_rows(return_type, move |row| {
            let mut sorted = row.float_list(0);
            sorted.sort_unstable_by(f64::total_cmp);
            if row.int(2) == 1 {
                sorted.reverse();
            }
            pick_each(row, sorted.len(), |fraction| {
                let value = if is_discrete {
                    sorted[nearest_rank(sorted.len(), fraction)]
                } else {
                    interpolate(&sorted, fraction)
                };
                if is_interval {
                    SqlValue::Int(value as i64)
                } else {
                    SqlValue::Float(value)
                }
            })
        })
    })
}

/// `percentile_approx(input, fractions, accuracy)` picks input values. Ours is exact, which meets
/// any accuracy.
pub fn percentile_approx(mut agg: AggregateCall) -> Result<TypedExpr> {
    agg.call = agg.call.check_arg_count(2, 3)?;
    let input_type = match agg.call.arg_type(0) {
        Text | Null => Double,
        other if other.is_number() || other.is_datetime() || other.is_interval() => other,
        _ => return Err(agg.call.type_mismatch()),
    };
    let fractions = constant_fractions(&agg.call)?;
    let return_type = one_for_each(&fractions, input_type.clone());
    agg.summarize(input_type, |values| {
        Call::new("percentile_approx", [values, fractions]).try_map_rows(return_type, |row| {
            let sorted = sorted_values(row);
            pick_each(row, sorted.len(), |fraction| {
                sorted[nearest_rank(sorted.len(), fraction)].clone()
            })
        })
    })
}

/// `mode(input, true)`, or `mode() WITHIN GROUP (ORDER BY input)`: the most frequent value, and of
/// several the first in order. Spark's `mode(input)` may give any of those.
pub fn mode(mut agg: AggregateCall) -> Result<TypedExpr> {
    let is_descending = agg.call.args.is_empty() && take_ordered_input(&mut agg)?;
    let data_type = agg.call.arg_type(0);
    agg.call = agg.call.coerce_optional(1, &[data_type.clone(), Bool])?;
    if agg.call.args.len() == 2 && *agg.call.literal_arg(1, TypedExpr::literal)? != true.into() {
        let error = unsupported("a mode that breaks ties as Spark's hash table does");
        return Err(error.with_help("write mode(x, true), for the least of the most frequent"));
    }
    let direction = TypedExpr::integer(is_descending.into());
    agg.summarize(data_type.clone(), |values| {
        Call::new("mode", [values, direction]).map_rows(data_type, |row| {
            let mut sorted = sorted_values(row);
            // Of equally long runs, `max_by_key` gives the last.
            if row.int(1) == 0 {
                sorted.reverse();
            }
            let runs = sorted.chunk_by(|a, b| a.compare(b).is_eq());
            let longest = runs.max_by_key(|run| run.len());
            longest.map(|run| run[0].clone()).into()
        })
    })
}

/// Makes the key of `WITHIN GROUP` the first argument. Returns whether it is descending.
fn take_ordered_input(agg: &mut AggregateCall) -> Result<bool> {
    let [key] = &std::mem::take(&mut agg.order_by)[..] else {
        let name = &agg.call.name;
        let message = format!("{name} needs WITHIN GROUP (ORDER BY …), with one key");
        return Err(Error::usage(message));
    };
    agg.call.args.insert(0, agg.within_group.remove(0));
    Ok(!key.asc)
}

/// The second argument, as one double or an array of them.
fn constant_fractions(call: &Call) -> Result<TypedExpr> {
    let fractions = call.literal_arg(1, |arg| arg.literal().map(|_| arg.clone()))?;
    let data_type = one_for_each(&fractions, Double);
    fractions.implicit_cast(&data_type, &call.name)
}

fn one_for_each(fractions: &TypedExpr, data_type: SparkType) -> SparkType {
    if fractions.data_type.is_array() {
        data_type.array()
    } else {
        data_type
    }
}

/// The values in the first argument that are not null.
fn sorted_values(row: ArgRow<'_>) -> Vec<SqlValue<'_>> {
    let mut values = row.list(0);
    values.retain(|value| !value.is_null());
    values.sort_unstable_by(SqlValue::compare);
    values
}

/// Picks among `count` values for the fraction in the second argument, or for each in its array.
fn pick_each<'a>(
    row: ArgRow,
    count: usize,
    pick: impl Fn(f64) -> SqlValue<'a>,
) -> Result<SqlValue<'a>, EvalError> {
    let checked_pick = |fraction| match fraction {
        SqlValue::Float(fraction @ 0.0..=1.0) => Ok(pick(fraction)),
        _ => Err(EvalError::Invalid("the share must be from 0 to 1")),
    };
    match row.value(1) {
        _ if count == 0 => Ok(SqlValue::Null),
        SqlValue::List(fractions) => {
            let picked = fractions.into_iter().map(checked_pick);
            Ok(SqlValue::List(picked.collect::<Result<_, _>>()?))
        }
        fraction => checked_pick(fraction),
    }
}

/// The value that lies `fraction` of the way through `sorted`.
fn interpolate(sorted: &[f64], fraction: f64) -> f64 {
    let rank = (sorted.len() - 1) as f64 * fraction;
    let low = sorted[rank.floor() as usize];
    let high = sorted[rank.ceil() as usize];
    if low == high {
        return low;
    }
    (rank.ceil() - rank) * low + (rank - rank.floor()) * high
}

/// The index of the first of `count` sorted values that has `fraction` of them at or before it.
fn nearest_rank(count: usize, fraction: f64) -> usize {
    ((fraction * count as f64).ceil() as usize).saturating_sub(1)
}
