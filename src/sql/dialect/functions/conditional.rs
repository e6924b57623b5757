//! Functions that choose among their arguments, and those that test or cast one.
//!
//! Most become a `CASE`, so that an argument that is not chosen is not evaluated and cannot fail.

use datafusion::logical_expr::Operator;

use super::FunctionTable;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cell::{Cell, Fault};
use crate::sql::dialect::logic;
use crate::sql::dialect::types::Type::{self, *};
use crate::sql::dialect::types::mixes_text;
use crate::sql::dialect::value::Value;

pub const FUNCTIONS: FunctionTable = &[
    ("coalesce", coalesce),
    ("nvl ifnull", nvl),
    ("if", if_else),
    ("nvl2", nvl2),
    ("nullif", null_if),
    ("nullifzero", null_if_zero),
    ("zeroifnull", zero_if_null),
    ("isnull", is_null),
    ("isnotnull", is_not_null),
    ("equal_null", equal_null),
    ("isnan", is_nan),
    ("nanvl", nanvl),
    ("greatest", greatest),
    ("least", least),
    ("typeof", type_of),
    ("raise_error", raise_error),
    ("boolean tinyint smallint int bigint", cast_to_named_type),
    ("float double decimal", cast_to_named_type),
    ("string binary date timestamp", cast_to_named_type),
];

fn coalesce(call: Call) -> Result<Value> {
    logic::coalesce(call.counts(1, usize::MAX)?.args, "coalesce")
}

fn nvl(call: Call) -> Result<Value> {
    logic::coalesce(call.counts(2, 2)?.args, "nvl")
}

fn if_else(call: Call) -> Result<Value> {
    let [condition, if_true, otherwise] = call.exactly()?;
    let condition = logic::condition(condition, "if")?;
    logic::case(vec![condition], vec![if_true, otherwise], "if")
}

fn nvl2(call: Call) -> Result<Value> {
    let [tested, if_not_null, if_null] = call.exactly()?;
    let condition = tested.expr.is_not_null();
    logic::case(vec![condition], vec![if_not_null, if_null], "nvl2")
}

fn null_if(call: Call) -> Result<Value> {
    let [arg, other] = call.exactly()?;
    null_if_equal(arg, other)
}

fn null_if_zero(call: Call) -> Result<Value> {
    let [arg] = call.exactly()?;
    null_if_equal(arg, Value::integer(0))
}

fn null_if_equal(arg: Value, other: Value) -> Result<Value> {
    let is_equal = logic::compare(arg.clone(), Operator::Eq, other)?;
    let null = Value::null(arg.ty.clone())?;
    logic::case(vec![is_equal.expr], vec![null, arg], "nullif")
}

fn zero_if_null(call: Call) -> Result<Value> {
    let [arg] = call.exactly()?;
    logic::coalesce(vec![arg, Value::integer(0)], "nvl")
}

fn is_null(call: Call) -> Result<Value> {
    let [arg] = call.exactly()?;
    Ok(Value::condition(arg.expr.is_null()))
}

fn is_not_null(call: Call) -> Result<Value> {
    let [arg] = call.exactly()?;
    Ok(Value::condition(arg.expr.is_not_null()))
}

fn equal_null(call: Call) -> Result<Value> {
    let [left, right] = call.exactly()?;
    logic::compare(left, Operator::IsNotDistinctFrom, right)
}

/// Gives false for null.
fn is_nan(call: Call) -> Result<Value> {
    let call = call.coerce(&[Double])?.accept_nulls();
    call.gives(Bool, |row| {
        matches!(row.value(0), Cell::Float(value) if value.is_nan()).into()
    })
}

/// Gives the second argument where the first is NaN.
fn nanvl(call: Call) -> Result<Value> {
    let all_floats = call.arg_types().all(|data_type| *data_type == Float);
    let return_type = if all_floats { Float } else { Double };
    let call = call.coerce_both(&return_type)?.accept_nulls();
    call.gives(return_type, |row| match row.value(0) {
        Cell::Float(value) if value.is_nan() => row.value(1),
        first => first,
    })
}

fn greatest(call: Call) -> Result<Value> {
    let (call, return_type) = coerce_for_comparison(call)?;
    call.gives(return_type, |row| Cell::greatest(row.values()))
}

fn least(call: Call) -> Result<Value> {
    let (call, return_type) = coerce_for_comparison(call)?;
    call.gives(return_type, |row| Cell::least(row.values()))
}

/// Casts two or more arguments, which may be null, to their common type, and returns that type too.
fn coerce_for_comparison(call: Call) -> Result<(Call, Type)> {
    let call = call.counts(2, usize::MAX)?;
    if mixes_text(call.arg_types()) {
        return Err(call.type_mismatch());
    }
    let (args, common_type) = Value::unify(call.args, &call.name)?;
    Ok((Call::new(&call.name, args).accept_nulls(), common_type))
}

fn type_of(call: Call) -> Result<Value> {
    let [arg] = call.exactly()?;
    Ok(Value::text(&arg.ty.to_string().to_lowercase()))
}

/// The user's message appears in the error as the call's argument.
fn raise_error(call: Call) -> Result<Value> {
    let call = call.coerce(&[Text])?.accept_nulls();
    call.tries(Null, |_| Err(Fault::Other("the query says so")))
}

/// `int(x)` is `CAST(x AS INT)`, and so on.
fn cast_to_named_type(call: Call) -> Result<Value> {
    let data_type = Type::parse(&call.name)?;
    let [arg] = call.exactly()?;
    arg.cast(&data_type)
}
