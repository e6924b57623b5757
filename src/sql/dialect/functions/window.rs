//! Functions that exist only over a window: ranks, and values from other rows.

use std::sync::Arc;

use datafusion::functions_window::{cume_dist, lead_lag, nth_value, ntile, rank, row_number};
use datafusion::logical_expr::{Expr, WindowUDF, lit};

use super::Table;
use super::aggregation::Aggregation;
use crate::error::{Error, Result};
use crate::sql::dialect::logic;
use crate::sql::dialect::types::Type::{self, *};
use crate::sql::dialect::value::Value;

pub const FUNCTIONS: Table<Aggregation> = &[
    ("row_number", |this| {
        ranking(this, row_number::row_number_udwf(), Int)
    }),
    ("rank", |this| ranking(this, rank::rank_udwf(), Int)),
    ("dense_rank", |this| {
        ranking(this, rank::dense_rank_udwf(), Int)
    }),
    ("percent_rank", |this| {
        ranking(this, rank::percent_rank_udwf(), Double)
    }),
    ("cume_dist", |this| {
        ranking(this, cume_dist::cume_dist_udwf(), Double)
    }),
    ("ntile", |this| {
        let tiles = this
            .call
            .clone()
            .takes(&[Int])?
            .constant(0, Value::literal_integer)?;
        Ok(Value::new(
            converted(ordered(&this, ntile::ntile_udwf(), vec![lit(tiles)])?, &Int),
            Int,
        ))
    }),
    ("lag", |this| neighbour(this, lead_lag::lag_udwf())),
    ("lead", |this| neighbour(this, lead_lag::lead_udwf())),
    ("nth_value", |this| {
        let position = this.call.constant(1, |position| {
            position.literal_integer().filter(|&position| position > 0)
        })?;
        let [value, _] = this.call.clone().exactly()?;
        Ok(Value::new(
            ordered(
                &this,
                nth_value::nth_value_udwf(),
                vec![value.expr, lit(position)],
            )?,
            value.ty,
        ))
    }),
];

fn ordered(this: &Aggregation, function: Arc<WindowUDF>, args: Vec<Expr>) -> Result<Expr> {
    match &this.window {
        Some(window) if !window.order_by.is_empty() => window.apply(function.into(), args, this),
        _ => Err(Error::usage(format!(
            "{} needs OVER (ORDER BY …)",
            this.call.name
        ))),
    }
}

fn converted(expr: Expr, ty: &Type) -> Expr {
    datafusion::logical_expr::cast(expr, ty.arrow())
}

fn ranking(this: Aggregation, function: Arc<WindowUDF>, ty: Type) -> Result<Value> {
    this.call.clone().takes(&[])?;
    Ok(Value::new(
        converted(ordered(&this, function, Vec::new())?, &ty),
        ty,
    ))
}

fn neighbour(this: Aggregation, function: Arc<WindowUDF>) -> Result<Value> {
    let ty = this.call.type_of(0);
    let call = this
        .call
        .clone()
        .takes_from(1, &[ty.clone(), Int, ty.clone()])?;
    let offset = lit(if call.args.len() == 1 {
        1
    } else {
        call.constant(1, Value::literal_integer)?
    });
    let shifted = |value: Expr, default: Option<Expr>| {
        ordered(
            &this,
            Arc::clone(&function),
            [value, offset.clone()].into_iter().chain(default).collect(),
        )
    };
    let value = call.args[0].expr.clone();
    match call.args.get(2) {
        Some(default) if default.literal().is_none() => {
            // DataFusion takes only a constant default, so a second look tells whether the row exists.
            let found = Value::new(shifted(value.clone(), None)?, ty);
            let missing = if this.ignores_nulls {
                found.expr.clone()
            } else {
                shifted(value.is_null(), None)?
            };
            logic::case(
                vec![missing.is_null()],
                vec![default.clone(), found],
                &call.name,
            )
        }
        default => Ok(Value::new(
            shifted(value, default.map(|default| default.expr.clone()))?,
            ty,
        )),
    }
}
