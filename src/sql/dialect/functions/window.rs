//! Functions that exist only over a window: ranks, and values from other rows. They are
//! DataFusion's, given Spark's types. Any function of `aggregate` can be used over a window too.

use std::sync::Arc;

use datafusion::functions_window::cume_dist::cume_dist_udwf;
use datafusion::functions_window::lead_lag::{lag_udwf, lead_udwf};
use datafusion::functions_window::nth_value::nth_value_udwf;
use datafusion::functions_window::ntile::ntile_udwf;
use datafusion::functions_window::rank::{dense_rank_udwf, percent_rank_udwf, rank_udwf};
use datafusion::functions_window::row_number::row_number_udwf;
use datafusion::logical_expr::{Expr, WindowUDF, lit};

use super::FunctionTable;
use super::aggregate_call::AggregateCall;
use crate::error::{Error, Result};
use crate::sql::dialect::logic;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};

pub const FUNCTIONS: FunctionTable<AggregateCall> = &[
    ("row_number", |agg| rank(agg, row_number_udwf(), Int)),
    ("rank", |agg| rank(agg, rank_udwf(), Int)),
    ("dense_rank", |agg| rank(agg, dense_rank_udwf(), Int)),
    ("percent_rank", |agg| rank(agg, percent_rank_udwf(), Double)),
    ("cume_dist", |agg| rank(agg, cume_dist_udwf(), Double)),
    ("ntile", ntile),
    ("lag", |agg| lag_or_lead(agg, lag_udwf())),
    ("lead", |agg| lag_or_lead(agg, lead_udwf())),
    ("nth_value", nth_value),
];

/// Calls `function` over the call's window, which must have an `ORDER BY`.
fn over_ordered_window(
    agg: &AggregateCall,
    function: Arc<WindowUDF>,
    args: Vec<Expr>,
) -> Result<Expr> {
    match &agg.window {
        Some(window) if !window.order_by.is_empty() => window.call(function.into(), args, agg),
        _ => Err(Error::usage(format!(
            "{} needs OVER (ORDER BY …)",
            agg.call.name
        ))),
    }
}

/// Plans a ranking function, whose arguments Spark ignores. DataFusion's ranks are unsigned, so
/// they are cast.
fn rank(agg: AggregateCall, function: Arc<WindowUDF>, return_type: SparkType) -> Result<TypedExpr> {
    if !agg.call.name.ends_with("rank") {
        agg.call.clone().check_arg_count(0, 0)?;
    }
    let rank = over_ordered_window(&agg, function, Vec::new())?;
    Ok(TypedExpr::arrow_cast(rank, return_type))
}

fn ntile(agg: AggregateCall) -> Result<TypedExpr> {
    let call = agg.call.clone().coerce(&[Int])?;
    let buckets = call.literal_arg(0, TypedExpr::literal_integer)?;
    let bucket = over_ordered_window(&agg, ntile_udwf(), vec![lit(buckets)])?;
    Ok(TypedExpr::arrow_cast(bucket, Int))
}

/// `nth_value(input, position)`.
fn nth_value(agg: AggregateCall) -> Result<TypedExpr> {
    let positive_integer = |arg: &TypedExpr| arg.literal_integer().filter(|&position| position > 0);
    let position = agg.call.literal_arg(1, positive_integer)?;
    let [input, _] = agg.call.clone().into_args()?;
    let nth = over_ordered_window(&agg, nth_value_udwf(), vec![input.expr, lit(position)])?;
    Ok(TypedExpr::new(nth, input.data_type))
}

/// `lag(input, offset, default)`, and `lead` with the same arguments.
fn lag_or_lead(agg: AggregateCall, function: Arc<WindowUDF>) -> Result<TypedExpr> {
    let data_type = agg.call.arg_type(0);
    let types = [data_type.clone(), Int, data_type.clone()];
    let call = agg.call.clone().coerce_optional(1, &types)?;
    let offset = match call.args.len() {
        1 => 1,
        _ => call.literal_arg(1, TypedExpr::literal_integer)?,
    };
    let in_other_row = |input: Expr, default: Option<Expr>| {
        let mut args = vec![input, lit(offset)];
        args.extend(default);
        over_ordered_window(&agg, Arc::clone(&function), args)
    };
    let input = call.args[0].expr.clone();
    let default = match call.args.get(2) {
        Some(default) if default.literal().is_none() => default.clone(),
        constant => {
            let constant = constant.map(|default| default.expr.clone());
            return Ok(TypedExpr::new(in_other_row(input, constant)?, data_type));
        }
    };
    // DataFusion takes only a constant default, so any other goes in a `CASE`. That needs a probe
    // which is null only if the other row does not exist. `input IS NULL` is never null in a row
    // that does.
    let found = TypedExpr::new(in_other_row(input.clone(), None)?, data_type);
    let probe = if agg.ignore_nulls {
        found.expr.clone()
    } else {
        in_other_row(input.is_null(), None)?
    };
    logic::case(vec![probe.is_null()], vec![default, found], &call.name)
}
