//! Functions that choose among their arguments, and those that ask about one.

use datafusion::logical_expr::{Operator, lit};

use super::Table;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cell::{Cell, Fault};
use crate::sql::dialect::logic;
use crate::sql::dialect::types::Type::{self, *};
use crate::sql::dialect::types::mixes_text;
use crate::sql::dialect::value::Value;

pub const FUNCTIONS: Table = &[
    ("coalesce", |call| {
        logic::coalesce(call.counts(1, usize::MAX)?.args, "coalesce")
    }),
    ("nvl ifnull", |call| {
        logic::coalesce(call.counts(2, 2)?.args, "nvl")
    }),
    ("if", |call| {
        let [test, yes, no] = call.exactly()?;
        logic::case(vec![logic::condition(test, "if")?], vec![yes, no], "if")
    }),
    ("nvl2", |call| {
        let [test, yes, no] = call.exactly()?;
        logic::case(vec![test.expr.is_not_null()], vec![yes, no], "nvl2")
    }),
    ("nullif", |call| {
        call.exactly()
            .and_then(|[value, other]| null_if(value, other))
    }),
    ("nullifzero", |call| {
        call.exactly()
            .and_then(|[value]| null_if(value, Value::integer(0)))
    }),
    ("zeroifnull", |call| {
        call.exactly()
            .and_then(|[value]| logic::coalesce(vec![value, Value::integer(0)], "nvl"))
    }),
    ("isnull", |call| {
        call.exactly()
            .map(|[value]| Value::condition(value.expr.is_null()))
    }),
    ("isnotnull", |call| {
        call.exactly()
            .map(|[value]| Value::condition(value.expr.is_not_null()))
    }),
    ("equal_null", |call| {
        call.exactly()
            .and_then(|[a, b]| logic::compare(a, Operator::IsNotDistinctFrom, b))
    }),
    ("isnan", |call| {
        let call = call.takes(&[Double])?.seeing_nulls();
        call.gives(Bool, |row| {
            matches!(row.cell(0), Cell::Float(value) if value.is_nan()).into()
        })
    }),
    ("nanvl", |call| {
        let ty = if call.args.iter().all(|arg| arg.ty == Float) {
            Float
        } else {
            Double
        };
        call.takes(&[ty.clone(), ty.clone()])?
            .seeing_nulls()
            .gives(ty, |row| match row.cell(0) {
                Cell::Float(value) if value.is_nan() => row.cell(1),
                cell => cell,
            })
    }),
    ("greatest least", extreme),
    ("typeof", |call| {
        call.exactly()
            .map(|[value]| Value::new(lit(value.ty.to_string().to_lowercase()), Text))
    }),
    ("raise_error", |call| {
        call.takes(&[Text])?
            .seeing_nulls()
            .tries(Null, |_| Err(Fault::Other("the query says so")))
    }),
    (
        "boolean tinyint smallint int bigint float double decimal string binary date timestamp",
        |call| {
            let ty = Type::parse(&call.name)?;
            call.exactly().and_then(|[value]| value.cast(&ty))
        },
    ),
];

fn null_if(value: Value, other: Value) -> Result<Value> {
    let same = logic::compare(value.clone(), Operator::Eq, other)?;
    logic::case(
        vec![same.expr],
        vec![Value::null(value.ty.clone())?, value],
        "nullif",
    )
}

fn extreme(call: Call) -> Result<Value> {
    let call = call.counts(2, usize::MAX)?;
    if mixes_text(call.args.iter().map(|arg| &arg.ty)) {
        return Err(call.mismatch());
    }
    let (args, ty) = Value::unify(call.args, &call.name)?;
    let greatest = call.name == "greatest";
    Call::new(&call.name, args)
        .seeing_nulls()
        .gives(ty, move |row| Cell::extreme(row.cells(), greatest))
}
