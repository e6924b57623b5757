//! Functions that choose among their arguments, and those that test or cast one.
//!
//! Most become a `CASE`, so that an argument that is not chosen is not evaluated and cannot fail.

use datafusion::logical_expr::Operator;

use super::FunctionTable;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::logic;
use crate::sql::dialect::order_key::check_orderable;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};
use crate::sql::dialect::types::mixes_text;

pub const FUNCTIONS: FunctionTable = &[
    ("coalesce", coalesce),
    ("nvl ifnull", nvl),
    ("if", if_else),
    ("nvl2", nvl2),
    ("elt", elt),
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
    ("assert_true", assert_true),
    ("boolean tinyint smallint int bigint", cast_to_named_type),
    ("float double decimal", cast_to_named_type),
    ("string binary date timestamp", cast_to_named_type),
];

fn coalesce(call: Call) -> Result<TypedExpr> {
    logic::coalesce(call.check_arg_count(1, usize::MAX)?.args, "coalesce")
}

fn nvl(call: Call) -> Result<TypedExpr> {
    logic::coalesce(call.check_arg_count(2, 2)?.args, "nvl")
}

fn if_else(call: Call) -> Result<TypedExpr> {
    let [condition, if_true, otherwise] = call.into_args()?;
    let condition = logic::to_predicate(condition, "if")?;
    logic::case(vec![condition], vec![if_true, otherwise], "if")
}

fn nvl2(call: Call) -> Result<TypedExpr> {
    let [tested, if_not_null, if_null] = call.into_args()?;
    let condition = tested.expr.is_not_null();
    logic::case(vec![condition], vec![if_not_null, if_null], "nvl2")
}

/// `decode(value, search, result, …, default)`, in which a null matches a null.
pub fn decode(call: Call) -> Result<TypedExpr> {
    let (pairs, default) = call.args[1..].as_chunks();
    let mut conditions = Vec::new();
    let mut results = Vec::new();
    for [search, result] in pairs {
        let value = call.args[0].clone();
        conditions.push(logic::compare(value, Operator::IsNotDistinctFrom, search.clone())?.expr);
        results.push(result.clone());
    }
    // Spark's own default is a null STRING, which takes part in choosing the result's type.
    results.push(default.first().cloned().unwrap_or(TypedExpr::null(Text)?));
    logic::case(conditions, results, "decode")
}

/// `elt(position, …)` picks one of the texts or binaries that follow.
fn elt(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(2, usize::MAX)?;
    let all_binary = call.arg_types().skip(1).all(|choice| *choice == Binary);
    let return_type = if all_binary { Binary } else { Text };
    let mut types = vec![return_type.clone(); call.args.len()];
    types[0] = Int;
    let call = call.coerce(&types)?.accept_nulls();
    call.try_map_rows(return_type, |row| match row.value(0) {
        SqlValue::Int(position @ 1..) if row.has(position as usize) => {
            Ok(row.value(position as usize))
        }
        SqlValue::Int(_) => Err(EvalError::Invalid("there is no such argument")),
        _ => Ok(SqlValue::Null),
    })
}

fn null_if(call: Call) -> Result<TypedExpr> {
    let [arg, other] = call.into_args()?;
    null_if_equal(arg, other)
}

fn null_if_zero(call: Call) -> Result<TypedExpr> {
    let [arg] = call.into_args()?;
    null_if_equal(arg, TypedExpr::integer(0))
}

fn null_if_equal(arg: TypedExpr, other: TypedExpr) -> Result<TypedExpr> {
    let is_equal = logic::compare(arg.clone(), Operator::Eq, other)?;
    let null = TypedExpr::null(arg.data_type.clone())?;
    logic::case(vec![is_equal.expr], vec![null, arg], "nullif")
}

fn zero_if_null(call: Call) -> Result<TypedExpr> {
    let [arg] = call.into_args()?;
    logic::coalesce(vec![arg, TypedExpr::integer(0)], "nvl")
}

fn is_null(call: Call) -> Result<TypedExpr> {
    let [arg] = call.into_args()?;
    Ok(TypedExpr::boolean(arg.expr.is_null()))
}

fn is_not_null(call: Call) -> Result<TypedExpr> {
    let [arg] = call.into_args()?;
    Ok(TypedExpr::boolean(arg.expr.is_not_null()))
}

fn equal_null(call: Call) -> Result<TypedExpr> {
    let [left, right] = call.into_args()?;
    logic::compare(left, Operator::IsNotDistinctFrom, right)
}

/// Gives false for null.
fn is_nan(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Double])?.accept_nulls();
    call.map_rows(Bool, |row| {
        matches!(row.value(0), SqlValue::Float(value) if value.is_nan()).into()
    })
}

/// Gives the second argument where the first is NaN.
fn nanvl(call: Call) -> Result<TypedExpr> {
    let all_floats = call.arg_types().all(|data_type| *data_type == Float);
    let return_type = if all_floats { Float } else { Double };
    let call = call.coerce_both(&return_type)?.accept_nulls();
    call.map_rows(return_type, |row| match row.value(0) {
        SqlValue::Float(value) if value.is_nan() => row.value(1),
        first => first,
    })
}

fn greatest(call: Call) -> Result<TypedExpr> {
    let (call, return_type) = coerce_for_comparison(call)?;
    call.map_rows(return_type, |row| SqlValue::greatest(row.values()))
}

fn least(call: Call) -> Result<TypedExpr> {
    let (call, return_type) = coerce_for_comparison(call)?;
    call.map_rows(return_type, |row| SqlValue::least(row.values()))
}

/// Casts two or more arguments, which may be null, to their common type, and returns that type too.
fn coerce_for_comparison(call: Call) -> Result<(Call, SparkType)> {
    let call = call.check_arg_count(2, usize::MAX)?;
    call.arg_types().try_for_each(check_orderable)?;
    if mixes_text(call.arg_types()) {
        return Err(call.type_mismatch());
    }
    let (args, common_type) = TypedExpr::unify(call.args, &call.name)?;
    Ok((Call::new(&call.name, args).accept_nulls(), common_type))
}

fn type_of(call: Call) -> Result<TypedExpr> {
    let [arg] = call.into_args()?;
    Ok(TypedExpr::text(&arg.data_type.simple_name()))
}

/// The user's message appears in the error as the call's argument.
fn raise_error(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text])?.accept_nulls();
    call.try_map_rows(Null, |_| Err(EvalError::Invalid("the query says so")))
}

/// `assert_true(condition, message)` gives null, unless it fails.
fn assert_true(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(1, &[Bool, Text])?.accept_nulls();
    call.try_map_rows(Null, |row| match row.value(0) {
        SqlValue::Bool(true) => Ok(SqlValue::Null),
        _ => Err(EvalError::Invalid("the query says so")),
    })
}

/// `int(x)` is `CAST(x AS INT)`, and so on.
fn cast_to_named_type(call: Call) -> Result<TypedExpr> {
    let data_type = SparkType::parse(&call.name)?;
    let [arg] = call.into_args()?;
    arg.cast(&data_type)
}
