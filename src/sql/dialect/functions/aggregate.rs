//! Aggregate functions, over groups or over windows.
//!
//! DataFusion's aggregates do the accumulating. The planners here give them Spark's types, and wrap
//! them in scalar functions where Spark checks for overflow or works out the result differently.

use std::sync::Arc;

use datafusion::functions_aggregate::array_agg::array_agg_udaf;
use datafusion::functions_aggregate::average::avg_udaf;
use datafusion::functions_aggregate::bool_and_or::{bool_and_udaf, bool_or_udaf};
use datafusion::functions_aggregate::correlation::corr_udaf;
use datafusion::functions_aggregate::count::count_udaf;
use datafusion::functions_aggregate::covariance::{covar_pop_udaf, covar_samp_udaf};
use datafusion::functions_aggregate::first_last::{first_value_udaf, last_value_udaf};
use datafusion::functions_aggregate::grouping::grouping_udaf;
use datafusion::functions_aggregate::min_max::{max_udaf, min_udaf};
use datafusion::functions_aggregate::percentile_cont::percentile_cont_udaf;
use datafusion::functions_aggregate::stddev::{stddev_pop_udaf, stddev_udaf};
use datafusion::functions_aggregate::sum::sum_udaf;
use datafusion::functions_aggregate::variance::{var_pop_udaf, var_samp_udaf};
use datafusion::logical_expr::{AggregateUDF, SortExpr, lit};

use super::aggregate_call::AggregateCall;
use super::{FunctionTable, array};
use crate::error::{Error, Result};
use crate::sql::dialect::arithmetic::{self, ArithmeticOp};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::MAX_PRECISION;
use crate::sql::dialect::types::SparkType::{self, *};
use crate::sql::dialect::{functions, logic, numbers};

/// The functions that accept `WITHIN GROUP (ORDER BY …)`.
pub const WITHIN_GROUP_FUNCTIONS: [&str; 3] = ["listagg", "string_agg", "percentile_cont"];

pub const FUNCTIONS: FunctionTable<AggregateCall> = &[
    ("count", count),
    ("count_if", count_if),
    ("sum try_sum", sum),
    ("avg mean", avg),
    ("min", |agg| extreme(agg, min_udaf())),
    ("max", |agg| extreme(agg, max_udaf())),
    ("first first_value any_value", first),
    ("last last_value", last),
    ("min_by max_by", min_or_max_by),
    ("bool_and every", |agg| logical(agg, bool_and_udaf())),
    ("bool_or any some", |agg| logical(agg, bool_or_udaf())),
    ("stddev stddev_samp", |agg| univariate(agg, stddev_udaf())),
    ("std", |agg| univariate(agg, stddev_udaf())),
    ("stddev_pop", |agg| univariate(agg, stddev_pop_udaf())),
    ("variance var_samp", |agg| univariate(agg, var_samp_udaf())),
    ("var_pop", |agg| univariate(agg, var_pop_udaf())),
    ("covar_samp", |agg| bivariate(agg, covar_samp_udaf())),
    ("covar_pop", |agg| bivariate(agg, covar_pop_udaf())),
    ("corr", |agg| bivariate(agg, corr_udaf())),
    ("median", median),
    ("percentile", percentile),
    ("percentile_cont", percentile_cont),
    ("percentile_approx approx_percentile", percentile_approx),
    ("approx_count_distinct", approx_count_distinct),
    ("listagg string_agg", listagg),
    ("collect_list array_agg", collect_list),
    ("collect_set", collect_set),
    ("grouping", grouping),
];

/// Spark gives the sum of a decimal this many more digits.
const SUM_EXTRA_DIGITS: u8 = 10;
/// Spark gives the average of a decimal this many more places.
const AVG_EXTRA_PLACES: u8 = 4;

/// Plans an aggregate that gives one of its input values, of any type.
fn select_value(agg: AggregateCall, function: Arc<AggregateUDF>) -> Result<TypedExpr> {
    let data_type = agg.call.arg_type(0);
    agg.coerce_and_apply(
        function,
        std::slice::from_ref(&data_type),
        data_type.clone(),
    )
}

/// Plans `min` or `max`. DataFusion's own do not order the nulls inside nested values.
fn extreme(mut agg: AggregateCall, function: Arc<AggregateUDF>) -> Result<TypedExpr> {
    let data_type = agg.call.arg_type(0);
    if !data_type.is_nested() {
        return select_value(agg, function);
    }
    agg.call.args[0] = agg.call.args[0].clone().order_key()?;
    select_value(agg, function)?.decode_order_key(data_type)
}

/// Plans an aggregate of booleans.
fn logical(agg: AggregateCall, function: Arc<AggregateUDF>) -> Result<TypedExpr> {
    agg.coerce_and_apply(function, &[Bool], Bool)
}

/// Plans a statistic of one column of doubles.
fn univariate(agg: AggregateCall, function: Arc<AggregateUDF>) -> Result<TypedExpr> {
    agg.coerce_and_apply(function, &[Double], Double)
}

/// Plans a statistic of two columns of doubles.
fn bivariate(agg: AggregateCall, function: Arc<AggregateUDF>) -> Result<TypedExpr> {
    agg.coerce_and_apply(function, &[Double, Double], Double)
}

/// `count(a, b, …)` counts the rows in which no argument is null.
fn count(agg: AggregateCall) -> Result<TypedExpr> {
    let mut args = agg.call.clone().check_arg_count(1, usize::MAX)?.args;
    if agg.distinct {
        for arg in args.iter_mut().filter(|arg| !arg.data_type.is_orderable()) {
            *arg = functions::map::sort_maps(arg.clone())?;
        }
    }
    if args.len() > 1 || args[0].data_type.is_nested() {
        args = vec![row_key(args)?];
    }
    agg.apply(count_udaf(), args, Long)
}

/// Combines several arguments into one, for `count(DISTINCT a, b)`. It is null if any of them is.
fn row_key(args: Vec<TypedExpr>) -> Result<TypedExpr> {
    const INITIAL_CAPACITY: usize = 48;
    Call::new("row_key", args).map_rows(Binary, |row| {
        let mut key = Vec::with_capacity(INITIAL_CAPACITY);
        for value in row.values() {
            append_key(&value, &mut key);
        }
        key.into()
    })
}

/// Appends bytes that are the same only for equal values. They show where they end, so that
/// `('ab', 'c')` and `('a', 'bc')` have different keys.
fn append_key(value: &SqlValue, key: &mut Vec<u8>) {
    /// UTF-8 never has this byte.
    const END_OF_TEXT: u8 = 0xFF;
    match value {
        SqlValue::Null => {}
        SqlValue::Bool(value) => key.push((*value).into()),
        SqlValue::Int(value) => key.extend(value.to_le_bytes()),
        SqlValue::Float(value) => key.extend(numbers::normalize_double(*value).to_le_bytes()),
        SqlValue::Decimal(value) => key.extend(value.to_le_bytes()),
        SqlValue::Text(text) => {
            key.extend_from_slice(text.as_bytes());
            key.push(END_OF_TEXT);
        }
        SqlValue::Bytes(bytes) => {
            key.extend(bytes.len().to_le_bytes());
            key.extend_from_slice(bytes);
        }
        SqlValue::List(elements) => {
            key.extend(elements.len().to_le_bytes());
            for element in elements {
                key.push(element.is_null().into());
                append_key(element, key);
            }
        }
    }
}

fn count_if(agg: AggregateCall) -> Result<TypedExpr> {
    let [condition] = agg.call.clone().coerce(&[Bool])?.into_args()?;
    let one_or_null = logic::case(
        vec![condition.expr],
        vec![TypedExpr::integer(1)],
        "count_if",
    )?;
    agg.apply(count_udaf(), vec![one_or_null], Long)
}

/// DataFusion's sums wrap around where Spark's fail. So a sum that could overflow is added up in a
/// wider type, and is checked afterwards.
fn sum(agg: AggregateCall) -> Result<TypedExpr> {
    let [input] = arithmetic::coerce_first_to_number(agg.call.clone())?.into_args()?;
    let name = &agg.call.name;
    let sum_as = |input_type: &SparkType, sum_type: SparkType| {
        agg.apply(sum_udaf(), vec![input.clone().cast(input_type)?], sum_type)
    };
    match input.data_type {
        Float | Double => sum_as(&Double, Double),
        Long => sum_as(&Decimal(20, 0), Decimal(20 + SUM_EXTRA_DIGITS, 0))?
            .cast_in_function(name, &Long),
        Decimal(precision, scale) if precision + SUM_EXTRA_DIGITS <= MAX_PRECISION => {
            let sum_type = Decimal(precision + SUM_EXTRA_DIGITS, scale);
            let unchecked = sum_as(&input.data_type, sum_type.clone())?;
            // Passing the sum through a function checks that it fits its precision.
            Call::new(name, [unchecked]).try_map_rows(sum_type, |row| Ok(row.value(0)))
        }
        Decimal(_, scale) => {
            // There is no wider type, so a sum of doubles tells whether the exact sum wrapped
            // around. The limit lies between the largest decimal, 1e38, and the largest `i128`,
            // 1.7e38.
            let limit = 1.5 * 10f64.powi((MAX_PRECISION - scale).into());
            let sum_type = Decimal(MAX_PRECISION, scale);
            let exact = sum_as(&input.data_type, sum_type.clone())?;
            let approximate = sum_as(&Double, Double)?;
            // This call is apart from the exact sum, so that its error shows no wrapped value.
            let guard =
                Call::new(name, [approximate]).try_map_rows(sum_type.clone(), move |row| {
                    if row.float(0).abs() < limit {
                        Ok(SqlValue::Decimal(0))
                    } else {
                        Err(EvalError::Overflow)
                    }
                })?;
            let unwrapped = logic::case(vec![guard.expr.is_not_null()], vec![exact], name)?;
            Call::new(name, [unwrapped]).try_map_rows(sum_type, |row| Ok(row.value(0)))
        }
        _ => sum_as(&Long, Long),
    }
}

/// The average of a decimal is its exact sum divided by its count. Any other is a double.
fn avg(mut agg: AggregateCall) -> Result<TypedExpr> {
    let Decimal(precision, scale) = agg.call.arg_type(0) else {
        return univariate(agg, avg_udaf());
    };
    agg.call = agg.call.check_arg_count(1, 1)?;
    let count = agg.apply(count_udaf(), agg.call.args.clone(), Long)?;
    let return_type = Decimal(
        (precision + AVG_EXTRA_PLACES).min(MAX_PRECISION),
        (scale + AVG_EXTRA_PLACES).min(MAX_PRECISION),
    );
    let division = Call::new("avg", [sum(agg)?, count]);
    arithmetic::apply_with_result_type(division, ArithmeticOp::Divide, return_type)
}

fn first(agg: AggregateCall) -> Result<TypedExpr> {
    select_value(take_ignore_nulls_arg(agg)?, first_value_udaf())
}

fn last(agg: AggregateCall) -> Result<TypedExpr> {
    select_value(take_ignore_nulls_arg(agg)?, last_value_udaf())
}

/// Turns `first(x, true)` into `first(x) IGNORE NULLS`.
fn take_ignore_nulls_arg(mut agg: AggregateCall) -> Result<AggregateCall> {
    if agg.call.args.len() == 2 {
        let flag = agg
            .call
            .literal_arg(1, |flag| flag.literal().filter(|_| flag.data_type == Bool))?;
        agg.ignore_nulls |= *flag == true.into();
        agg.call.args.pop();
    }
    Ok(agg)
}

/// `min_by(input, key)` is the first input in the order of the key, among rows whose key is not
/// null.
fn min_or_max_by(mut agg: AggregateCall) -> Result<TypedExpr> {
    if agg.window.is_some() {
        let error = unsupported(format_args!("{} over a window", agg.call.name));
        return Err(error.with_help("use first_value"));
    }
    let [input, key] = agg.call.clone().into_args()?;
    let has_key = key.expr.clone().is_not_null();
    agg.filter = Some(match agg.filter {
        Some(filter) => filter.and(has_key),
        None => has_key,
    });
    let is_ascending = agg.call.name == "min_by";
    agg.order_by = vec![key.order_key()?.expr.sort(is_ascending, false)];
    let return_type = input.data_type.clone();
    agg.apply(first_value_udaf(), vec![input], return_type)
}

fn median(mut agg: AggregateCall) -> Result<TypedExpr> {
    agg.call = agg.call.check_arg_count(1, 1)?;
    agg.call.args.push(TypedExpr::double(0.5));
    agg.coerce_and_apply(percentile_cont_udaf(), &[Double, Double], Double)
}

/// `percentile(input, fraction)`. DataFusion's own interpolates to six places only, which is exact
/// for the median alone. So we collect the values, and interpolate ourselves.
fn percentile(mut agg: AggregateCall) -> Result<TypedExpr> {
    agg.call = agg.call.coerce(&[Double, Double])?;
    let fraction = agg
        .call
        .literal_arg(1, |fraction| fraction.literal().map(|_| fraction.clone()))?;
    agg.call.args.pop();
    let values = collect_values(agg, Double)?;
    Call::new("percentile", [values, fraction]).try_map_rows(Double, |row| {
        let fraction = row.float(1);
        if !(0.0..=1.0).contains(&fraction) {
            return Err(EvalError::Invalid("the share must be from 0 to 1"));
        }
        Ok(interpolate_percentile(row.float_list(0), fraction).into())
    })
}

/// The value that lies `fraction` of the way through the sorted `values`, if there are any.
fn interpolate_percentile(mut values: Vec<f64>, fraction: f64) -> Option<f64> {
    values.sort_unstable_by(f64::total_cmp);
    let last_index = values.len().checked_sub(1)?;
    let rank = last_index as f64 * fraction;
    let low = values[rank.floor() as usize];
    let high = values[rank.ceil() as usize];
    if low == high {
        return Some(low);
    }
    Some((rank.ceil() - rank) * low + (rank - rank.floor()) * high)
}

/// `percentile_cont(fraction) WITHIN GROUP (ORDER BY input)` is `percentile(input, fraction)`.
fn percentile_cont(mut agg: AggregateCall) -> Result<TypedExpr> {
    let order = std::mem::take(&mut agg.order_by);
    if !matches!(order[..], [SortExpr { asc: true, .. }]) {
        return Err(Error::usage(
            "percentile_cont needs WITHIN GROUP (ORDER BY …), with one ascending key",
        ));
    }
    agg.call = agg.call.check_arg_count(1, 1)?;
    let input = agg.within_group.remove(0);
    agg.call.args.insert(0, input);
    percentile(agg)
}

/// `percentile_approx(input, fractions, accuracy)` picks an input value for one fraction, or for
/// each in an array. Ours is exact, which meets any accuracy.
fn percentile_approx(mut agg: AggregateCall) -> Result<TypedExpr> {
    let input_type = match agg.call.arg_type(0) {
        Text | Null => Double,
        other if other.is_number() || other.is_datetime() => other,
        _ => return Err(agg.call.type_mismatch()),
    };
    let has_several = agg.call.arg_type(1).is_array();
    let (fraction_type, return_type) = if has_several {
        (Double.array(), input_type.clone().array())
    } else {
        (Double, input_type.clone())
    };
    let arg_types = [input_type.clone(), fraction_type, Long];
    agg.call = agg.call.coerce_optional(2, &arg_types)?;
    let constant = |arg: &TypedExpr| arg.literal().map(|_| arg.clone());
    let fractions = agg.call.literal_arg(1, constant)?;
    agg.call.args.truncate(1);
    let call = Call::new(
        "percentile_approx",
        [collect_values(agg, input_type)?, fractions],
    );
    call.try_map_rows(return_type, move |row| {
        let mut values = row.list(0);
        values.retain(|value| !value.is_null());
        values.sort_unstable_by(SqlValue::compare);
        if values.is_empty() {
            return Ok(SqlValue::Null);
        }
        if !has_several {
            return nearest_rank(&values, row.float(1));
        }
        let fractions = row.float_list(1).into_iter();
        let picked = fractions.map(|fraction| nearest_rank(&values, fraction));
        Ok(SqlValue::List(picked.collect::<Result<_, _>>()?))
    })
}

/// The least of the `sorted` values that at least `fraction` of them do not exceed.
fn nearest_rank<'a>(sorted: &[SqlValue<'a>], fraction: f64) -> Result<SqlValue<'a>, EvalError> {
    if !(0.0..=1.0).contains(&fraction) {
        return Err(EvalError::Invalid("the share must be from 0 to 1"));
    }
    let rank = (fraction * sorted.len() as f64).ceil() as usize;
    Ok(sorted[rank.saturating_sub(1)].clone())
}

/// `approx_count_distinct(input, relative_error)`. Ours is exact, which meets any error.
fn approx_count_distinct(mut agg: AggregateCall) -> Result<TypedExpr> {
    let arg_types = [agg.call.arg_type(0), Double];
    agg.call = agg.call.coerce_optional(1, &arg_types)?;
    agg.call.args.truncate(1);
    if agg.window.is_some() {
        return functions::call("size", [collect_set(agg)?])?.cast(&Long);
    }
    agg.distinct = true;
    count(agg)
}

/// Collects the call's one argument in an array. The caller must allow for nulls in it, which
/// DataFusion drops only from a group, and for a null array if there are no rows.
fn collect_values(mut agg: AggregateCall, element_type: SparkType) -> Result<TypedExpr> {
    agg.ignore_nulls = agg.window.is_none();
    let array_type = element_type.clone().array();
    agg.coerce_and_apply(array_agg_udaf(), &[element_type], array_type)
}

/// Gives an array with no nulls, which is empty if there are no rows.
fn collect_list(agg: AggregateCall) -> Result<TypedExpr> {
    let element_type = agg.call.arg_type(0);
    if element_type == Null {
        let name = agg.call.name;
        return Err(Error::usage(format!("{name} needs values of some type")));
    }
    let values = collect_values(agg, element_type.clone())?;
    let call = Call::new("collected", [values]).accept_nulls();
    call.map_rows(element_type.array(), |row| {
        array::without_nulls(row.list(0))
    })
}

fn collect_set(agg: AggregateCall) -> Result<TypedExpr> {
    functions::call("array_distinct", [collect_list(agg)?])
}

/// `listagg(input, separator)` joins the values that are not null, and gives null if there are
/// none.
fn listagg(mut agg: AggregateCall) -> Result<TypedExpr> {
    let call = agg.call.clone().check_arg_count(1, 2)?;
    if call.arg_type(0) == Binary || call.arg_type(0).is_nested() {
        return Err(call.type_mismatch());
    }
    let separator = match call.args.len() {
        1 => "",
        _ => call.literal_arg(1, TypedExpr::literal_text)?,
    };
    agg.call.args.truncate(1);
    let texts = collect_list(agg)?.cast(&Text.array())?;
    let has_any = functions::call("size", [texts.clone()])?.expr.gt(lit(0));
    let joined = functions::call("array_join", [texts, TypedExpr::text(separator)])?;
    logic::case(vec![has_any], vec![joined], "listagg")
}

fn grouping(agg: AggregateCall) -> Result<TypedExpr> {
    let [key] = agg.call.clone().into_args()?;
    agg.apply(grouping_udaf(), vec![key], Int)?.cast(&Byte)
}
