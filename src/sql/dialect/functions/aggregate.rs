//! Aggregate functions, over groups or over windows.
//!
//! DataFusion's aggregates do the accumulating. The planners here give them Spark's types, and wrap
//! them in scalar functions where Spark checks for overflow or works out the result differently.

use std::sync::Arc;

use datafusion::functions_aggregate::array_agg::array_agg_udaf;
use datafusion::functions_aggregate::average::avg_udaf;
use datafusion::functions_aggregate::bit_and_or_xor::{bit_and_udaf, bit_or_udaf, bit_xor_udaf};
use datafusion::functions_aggregate::bool_and_or::{bool_and_udaf, bool_or_udaf};
use datafusion::functions_aggregate::correlation::corr_udaf;
use datafusion::functions_aggregate::count::count_udaf;
use datafusion::functions_aggregate::covariance::{covar_pop_udaf, covar_samp_udaf};
use datafusion::functions_aggregate::first_last::{first_value_udaf, last_value_udaf};
use datafusion::functions_aggregate::grouping::grouping_udaf;
use datafusion::functions_aggregate::min_max::{max_udaf, min_udaf};
use datafusion::functions_aggregate::stddev::{stddev_pop_udaf, stddev_udaf};
use datafusion::functions_aggregate::sum::sum_udaf;
use datafusion::functions_aggregate::variance::{var_pop_udaf, var_samp_udaf};
use datafusion::logical_expr::{AggregateUDF, lit};

use super::aggregate_call::AggregateCall;
use super::regression::regression;
use super::{FunctionTable, array, merged, percentile};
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
pub const WITHIN_GROUP_FUNCTIONS: [&str; 5] = [
    "listagg",
    "string_agg",
    "mode",
    "percentile_cont",
    "percentile_disc",
];

pub const FUNCTIONS: FunctionTable<AggregateCall> = &[
    ("count", count),
    ("count_if", count_if),
    ("sum try_sum", sum),
    ("avg mean try_avg", avg),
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
    ("regr_count regr_avgx regr_avgy", regression),
    ("regr_sxx regr_syy regr_sxy", regression),
    ("regr_slope regr_intercept regr_r2", regression),
    ("skewness kurtosis", merged::shape),
    ("bit_and", |agg| bitwise(agg, bit_and_udaf())),
    ("bit_or", |agg| bitwise(agg, bit_or_udaf())),
    ("bit_xor", |agg| bitwise(agg, bit_xor_udaf())),
    ("bitmap_construct_agg", merged::bitmap_construct),
    ("bitmap_or_agg", merged::bitmap_or),
    ("bitmap_and_agg", merged::bitmap_and),
    ("median", percentile::median),
    ("mode", percentile::mode),
    ("percentile", percentile::percentile),
    ("percentile_cont percentile_disc", percentile::percentile),
    ("percentile_approx", percentile::percentile_approx),
    ("approx_percentile", percentile::percentile_approx),
    ("approx_count_distinct", approx_count_distinct),
    ("listagg string_agg", listagg),
    ("collect_list array_agg", collect_list),
    ("collect_set", collect_set),
    ("collect_union", collect_union),
    ("grouping", grouping),
    ("grouping_id", grouping_id),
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

/// Plans an aggregate of the bits of integers.
fn bitwise(agg: AggregateCall, function: Arc<AggregateUDF>) -> Result<TypedExpr> {
    if !agg.call.arg_type(0).is_integer() {
        return Err(agg.call.type_mismatch());
    }
    select_value(agg, function)
}

/// Plans a statistic of one column of doubles.
fn univariate(agg: AggregateCall, function: Arc<AggregateUDF>) -> Result<TypedExpr> {
    agg.coerce_and_apply(function, &[Double], Double)
}

/// Plans a statistic of two columns of doubles.
pub(super) fn bivariate(agg: AggregateCall, function: Arc<AggregateUDF>) -> Result<TypedExpr> {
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
fn sum(mut agg: AggregateCall) -> Result<TypedExpr> {
    if let interval @ Interval(_) = agg.call.arg_type(0) {
        agg.call.args[0].data_type = Long;
        let name = agg.call.name.clone();
        return Call::new(&name, [sum(agg)?]).try_map_rows(interval, |row| Ok(row.value(0)));
    }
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

/// The average of a decimal or an interval is its exact sum divided by its count. Any other is a
/// double.
pub(super) fn avg(mut agg: AggregateCall) -> Result<TypedExpr> {
    let input_type = agg.call.arg_type(0);
    if !input_type.is_decimal() && !input_type.is_interval() {
        return univariate(agg, avg_udaf());
    }
    agg.call = agg.call.check_arg_count(1, 1)?;
    let count = agg.apply(count_udaf(), agg.call.args.clone(), Long)?;
    let name = agg.call.name.clone();
    let division = Call::new(&name, [sum(agg)?, count]);
    let Decimal(precision, scale) = input_type else {
        return arithmetic::apply(division, ArithmeticOp::Divide);
    };
    let return_type = Decimal(
        (precision + AVG_EXTRA_PLACES).min(MAX_PRECISION),
        (scale + AVG_EXTRA_PLACES).min(MAX_PRECISION),
    );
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
/// null. With a count as its third argument, it gives an array of that many.
fn min_or_max_by(mut agg: AggregateCall) -> Result<TypedExpr> {
    if agg.window.is_some() {
        let error = unsupported(format_args!("{} over a window", agg.call.name));
        return Err(error.with_help("use first_value"));
    }
    let call = agg.call.clone().check_arg_count(2, 3)?;
    let input = call.args[0].clone();
    let key = call.args[1].clone();
    let has_key = key.expr.clone().is_not_null();
    agg.filter = Some(match agg.filter {
        Some(filter) => filter.and(has_key),
        None => has_key,
    });
    let is_ascending = agg.call.name == "min_by";
    agg.order_by = vec![key.order_key()?.expr.sort(is_ascending, false)];
    let return_type = input.data_type.clone();
    if call.args.len() == 2 {
        return agg.apply(first_value_udaf(), vec![input], return_type);
    }
    let count = call.literal_arg(2, TypedExpr::literal_integer)?;
    if count < 1 {
        let message = format!("argument 3 of {} must be above zero", call.name);
        return Err(Error::usage(message));
    }
    let all = agg.apply(array_agg_udaf(), vec![input], return_type.array())?;
    functions::call(
        "slice",
        [all, TypedExpr::integer(1), TypedExpr::integer(count)],
    )
}

/// `approx_count_distinct(input, relative_error)`. Ours is exact, which meets any error.
fn approx_count_distinct(mut agg: AggregateCall) -> Result<TypedExpr> {
    let arg_types = [agg.call.arg_type(0), Double];
    agg.call = agg.call.coerce_optional(1, &arg_types)?;
    agg.call.args.truncate(1);
    if agg.window.is_some() {
        return collect(agg, |values| {
            let distinct = functions::call("array_distinct", [values])?;
            functions::call("size", [distinct])?.cast(&Long)
        });
    }
    agg.distinct = true;
    count(agg)
}

/// Plans `summary` of an array of the call's one argument. The array has no nulls, and is empty if
/// there are no rows.
fn collect(
    mut agg: AggregateCall,
    summary: impl FnOnce(TypedExpr) -> Result<TypedExpr>,
) -> Result<TypedExpr> {
    agg.call = agg.call.check_arg_count(1, 1)?;
    let element_type = agg.call.arg_type(0);
    if element_type == Null {
        let name = agg.call.name;
        return Err(Error::usage(format!("{name} needs values of some type")));
    }
    agg.summarize(element_type.clone(), |values| {
        let call = Call::new("collected", [values]).accept_nulls();
        summary(call.map_rows(element_type.array(), |row| {
            array::without_nulls(row.list(0))
        })?)
    })
}

fn collect_list(agg: AggregateCall) -> Result<TypedExpr> {
    collect(agg, Ok)
}

fn collect_set(agg: AggregateCall) -> Result<TypedExpr> {
    collect(agg, |values| functions::call("array_distinct", [values]))
}

/// The distinct elements of all the arrays, but for null.
fn collect_union(agg: AggregateCall) -> Result<TypedExpr> {
    collect(agg, |arrays| {
        let elements = functions::call("flatten", [arrays])?;
        let present = functions::call("array_compact", [elements])?;
        functions::call("array_distinct", [present])
    })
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
    if call.arg_type(0) == Null {
        agg.call = agg.call.cast_first_arg(&Text)?;
    }
    collect(agg, |values| {
        let texts = values.cast(&Text.array())?;
        let has_any = functions::call("size", [texts.clone()])?.expr.gt(lit(0));
        let joined = functions::call("array_join", [texts, TypedExpr::text(separator)])?;
        logic::case(vec![has_any], vec![joined], "listagg")
    })
}

fn grouping(agg: AggregateCall) -> Result<TypedExpr> {
    let [key] = agg.call.clone().into_args()?;
    agg.apply(grouping_udaf(), vec![key], Int)?.cast(&Byte)
}

/// One bit of `grouping` for each key. If the call names no keys, the binder fills them in.
fn grouping_id(agg: AggregateCall) -> Result<TypedExpr> {
    agg.apply(grouping_udaf(), agg.call.args.clone(), Int)?
        .cast(&Long)
}
