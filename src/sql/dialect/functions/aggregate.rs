//! Aggregate functions, over groups or over windows: DataFusion's, given Spark's types and overflow checks.

use datafusion::functions_aggregate::{
    array_agg, average, bool_and_or, correlation, count, covariance, first_last, grouping, min_max,
    percentile_cont, stddev, sum, variance,
};
use datafusion::logical_expr::{Expr, SortExpr, lit};

use super::aggregation::Aggregation;
use super::{Table, array};
use crate::error::{Error, Result};
use crate::sql::dialect::arithmetic::{self, Operator};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cell::{Cell, Fault};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::types::MOST_DIGITS;
use crate::sql::dialect::types::Type::{self, *};
use crate::sql::dialect::value::Value;
use crate::sql::dialect::{logic, numbers};

/// Those that take `WITHIN GROUP`.
pub const ORDERED: [&str; 3] = ["listagg", "string_agg", "percentile_cont"];

pub const FUNCTIONS: Table<Aggregation> = &[
    ("count", count),
    ("count_if", |mut this| {
        let [test] = this.call.clone().takes(&[Bool])?.exactly()?;
        this.call.args = vec![logic::case(
            vec![test.expr],
            vec![Value::integer(1)],
            "count_if",
        )?];
        count(this)
    }),
    ("sum try_sum", sum),
    ("avg mean", average),
    ("min", |this| this.of_any(min_max::min_udaf())),
    ("max", |this| this.of_any(min_max::max_udaf())),
    ("first first_value any_value", |this| {
        this.with_null_flag(1)?
            .of_any(first_last::first_value_udaf())
    }),
    ("last last_value", |this| {
        this.with_null_flag(1)?
            .of_any(first_last::last_value_udaf())
    }),
    ("min_by max_by", extreme_by),
    ("bool_and every", |this| {
        this.of(bool_and_or::bool_and_udaf(), &[Bool], Bool)
    }),
    ("bool_or any some", |this| {
        this.of(bool_and_or::bool_or_udaf(), &[Bool], Bool)
    }),
    ("stddev stddev_samp std", |this| {
        this.of(stddev::stddev_udaf(), &[Double], Double)
    }),
    ("stddev_pop", |this| {
        this.of(stddev::stddev_pop_udaf(), &[Double], Double)
    }),
    ("variance var_samp", |this| {
        this.of(variance::var_samp_udaf(), &[Double], Double)
    }),
    ("var_pop", |this| {
        this.of(variance::var_pop_udaf(), &[Double], Double)
    }),
    ("covar_samp", |this| {
        this.of(covariance::covar_samp_udaf(), &[Double, Double], Double)
    }),
    ("covar_pop", |this| {
        this.of(covariance::covar_pop_udaf(), &[Double, Double], Double)
    }),
    ("corr", |this| {
        this.of(correlation::corr_udaf(), &[Double, Double], Double)
    }),
    ("median", |mut this| {
        this.call = this.call.counts(1, 1)?;
        this.call.args.push(Value::new(lit(0.5), Double));
        this.of(
            percentile_cont::percentile_cont_udaf(),
            &[Double, Double],
            Double,
        )
    }),
    ("percentile", percentile),
    ("percentile_cont", |mut this| {
        let [SortExpr { asc: true, .. }] = std::mem::take(&mut this.order)[..] else {
            return Err(Error::usage(
                "percentile_cont needs WITHIN GROUP (ORDER BY …), with one ascending key",
            ));
        };
        this.call = this.call.counts(1, 1)?;
        this.call.args.insert(0, this.within_group.remove(0));
        percentile(this)
    }),
    ("listagg string_agg", list),
    ("collect_list array_agg", collect),
    ("collect_set", |this| {
        super::call("array_distinct", [collect(this)?])
    }),
    ("grouping", |this| {
        let [key] = this.call.clone().exactly()?;
        this.apply(grouping::grouping_udaf(), vec![key], Int)?
            .cast(&Byte)
    }),
];

fn count(this: Aggregation) -> Result<Value> {
    let mut args = this.call.clone().counts(1, usize::MAX)?.args;
    if args.len() > 1 {
        let key = Call::new("row_key", args).gives(Binary, |row| {
            let mut key = Vec::with_capacity(48);
            row.cells().for_each(|cell| append_key(&cell, &mut key));
            key.into()
        });
        args = vec![key?];
    }
    this.apply(count::count_udaf(), args, Long)
}

/// Bytes that are the same just for equal values, and that show where they end.
fn append_key(cell: &Cell, key: &mut Vec<u8>) {
    match cell {
        Cell::Null => {}
        Cell::Bool(value) => key.push((*value).into()),
        Cell::Int(value) => key.extend(value.to_le_bytes()),
        Cell::Float(value) => key.extend(numbers::canonical(*value).to_le_bytes()),
        Cell::Decimal(value) => key.extend(value.to_le_bytes()),
        Cell::Text(text) => {
            // UTF-8 never has this byte.
            key.extend_from_slice(text.as_bytes());
            key.push(0xFF);
        }
        Cell::Bytes(bytes) => {
            key.extend(bytes.len().to_le_bytes());
            key.extend_from_slice(bytes);
        }
        Cell::List(cells) => {
            key.extend(cells.len().to_le_bytes());
            for cell in cells {
                key.push((*cell == Cell::Null).into());
                append_key(cell, key);
            }
        }
    }
}

fn sum(this: Aggregation) -> Result<Value> {
    let (call, ty) = arithmetic::numeric(this.call.clone())?;
    let [value] = call.exactly()?;
    let add_up = |each: Type, total: Type| {
        this.apply(sum::sum_udaf(), vec![value.clone().cast(&each)?], total)
    };
    match ty {
        Float | Double => add_up(Double, Double),
        // DataFusion's sums wrap around, so these are added up with room to spare.
        Long => add_up(Decimal(20, 0), Decimal(30, 0))?.cast_by(&this.call.name, &Long),
        Decimal(digits, scale) if digits + 10 > MOST_DIGITS => {
            // With no room to spare, a rough sum beside the exact one tells whether that wrapped around.
            let total = Decimal(MOST_DIGITS, scale);
            let sums = [add_up(ty, total.clone())?, add_up(Double, Double)?];
            let limit = 1.5 * 10f64.powi((MOST_DIGITS - scale).into());
            let checked = Call::new(&this.call.name, sums);
            checked.tries(total, move |row| {
                if row.float(1).abs() < limit {
                    Ok(row.cell(0))
                } else {
                    Err(Fault::Overflow)
                }
            })
        }
        Decimal(digits, scale) => {
            let total = Decimal(digits + 10, scale);
            Call::new(&this.call.name, [add_up(ty, total.clone())?])
                .tries(total, |row| Ok(row.cell(0)))
        }
        _ => add_up(Long, Long),
    }
}

fn average(mut this: Aggregation) -> Result<Value> {
    let Decimal(digits, scale) = this.call.type_of(0) else {
        return this.of(average::avg_udaf(), &[Double], Double);
    };
    this.call = this.call.counts(1, 1)?;
    let rows = this.apply(count::count_udaf(), this.call.args.clone(), Long)?;
    let ty = Decimal((digits + 4).min(MOST_DIGITS), (scale + 4).min(MOST_DIGITS));
    arithmetic::on_digits(Call::new("avg", [sum(this)?, rows]), Operator::Divide, ty)
}

fn extreme_by(mut this: Aggregation) -> Result<Value> {
    if this.window.is_some() {
        return Err(
            unsupported(format_args!("{} over a window", this.call.name))
                .with_help("use first_value"),
        );
    }
    let [value, key] = this.call.clone().exactly()?;
    this.filter = this
        .filter
        .into_iter()
        .chain([key.expr.clone().is_not_null()])
        .reduce(Expr::and);
    this.order = vec![key.expr.sort(this.call.name == "min_by", false)];
    let ty = value.ty.clone();
    this.apply(first_last::first_value_udaf(), vec![value], ty)
}

/// DataFusion's own interpolates to six places only, which is exact for the median alone.
fn percentile(mut this: Aggregation) -> Result<Value> {
    this.call = this.call.takes(&[Double, Double])?;
    let share = this
        .call
        .constant(1, |share| share.literal().map(|_| share.clone()))?;
    this.call.args.pop();
    this.ignores_nulls = this.window.is_none();
    let values = this.of(array_agg::array_agg_udaf(), &[Double], Double.array())?;
    Call::new("percentile", [values, share]).tries(Double, |row| {
        if !(0.0..=1.0).contains(&row.float(1)) {
            return Err(Fault::Other("the share must be from 0 to 1"));
        }
        let mut values = row.floats(0);
        values.sort_unstable_by(f64::total_cmp);
        let Some(last) = values.len().checked_sub(1) else {
            return Ok(Cell::Null);
        };
        let at = last as f64 * row.float(1);
        let (low, high) = (values[at.floor() as usize], values[at.ceil() as usize]);
        Ok(if low == high {
            low
        } else {
            (at.ceil() - at) * low + (at - at.floor()) * high
        }
        .into())
    })
}

fn collect(mut this: Aggregation) -> Result<Value> {
    let ty = this.call.type_of(0);
    if ty == Null {
        return Err(Error::usage(format!(
            "{} needs values of some type",
            this.call.name
        )));
    }
    this.ignores_nulls = this.window.is_none();
    let values = this.of(
        array_agg::array_agg_udaf(),
        std::slice::from_ref(&ty),
        ty.clone().array(),
    )?;
    Call::new("collected", [values])
        .seeing_nulls()
        .gives(ty.array(), |row| {
            array::kept(row.list(0), |cell| *cell != Cell::Null)
        })
}

fn list(mut this: Aggregation) -> Result<Value> {
    let call = this.call.clone().counts(1, 2)?;
    if matches!(call.type_of(0), Binary | Array(_)) {
        return Err(call.mismatch());
    }
    let separator = if call.args.len() == 1 {
        ""
    } else {
        call.constant(1, Value::literal_text)?
    };
    this.call.args.truncate(1);
    let texts = collect(this)?.cast(&Text.array())?;
    let has_any = super::call("size", [texts.clone()])?.expr.gt(lit(0));
    logic::case(
        vec![has_any],
        vec![super::call("array_join", [texts, Value::text(separator)])?],
        "listagg",
    )
}
