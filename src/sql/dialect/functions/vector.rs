//! Functions of vectors, which are arrays of FLOAT. A vector with a null in it gives null.
//!
//! Sums are made in doubles, as in Spark.

use super::FunctionTable;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

pub const FUNCTIONS: FunctionTable = &[
    ("vector_inner_product", inner_product),
    ("vector_l2_distance", l2_distance),
    ("vector_cosine_similarity", cosine_similarity),
    ("vector_norm", vector_norm),
    ("vector_normalize", vector_normalize),
];

fn inner_product(call: Call) -> Result<TypedExpr> {
    compare(call, |a, b| Some(dot(a, b)))
}

fn l2_distance(call: Call) -> Result<TypedExpr> {
    compare(call, |a, b| {
        let difference: Vec<_> = std::iter::zip(a, b).map(|(a, b)| a - b).collect();
        Some(dot(&difference, &difference).sqrt())
    })
}

fn cosine_similarity(call: Call) -> Result<TypedExpr> {
    compare(call, |a, b| {
        let lengths = (dot(a, a) * dot(b, b)).sqrt();
        (lengths != 0.0).then(|| dot(a, b) / lengths)
    })
}

/// Plans a function of two vectors of one length.
fn compare(call: Call, measure: fn(&[f64], &[f64]) -> Option<f64>) -> Result<TypedExpr> {
    let call = call.coerce_both(&Float.array())?;
    call.try_map_rows(Float, move |row| match (vector(row, 0), vector(row, 1)) {
        (Some(a), Some(b)) if a.len() == b.len() => Ok(measure(&a, &b).into()),
        (Some(_), Some(_)) => Err(EvalError::Invalid("the vectors differ in length")),
        _ => Ok(SqlValue::Null),
    })
}

/// `vector_norm(vector, degree)`.
fn vector_norm(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(1, &[Float.array(), Float])?;
    call.try_map_rows(Float, |row| match vector(row, 0) {
        Some(vector) => Ok(norm(&vector, row)?.into()),
        None => Ok(SqlValue::Null),
    })
}

/// `vector_normalize(vector, degree)` gives null for a vector of zeros.
fn vector_normalize(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(1, &[Float.array(), Float])?;
    call.try_map_rows(Float.array(), |row| {
        let Some(vector) = vector(row, 0) else {
            return Ok(SqlValue::Null);
        };
        let norm = f64::from(norm(&vector, row)? as f32);
        if norm == 0.0 && !vector.is_empty() {
            return Ok(SqlValue::Null);
        }
        let scaled = vector.iter().map(|x| (x / norm).into());
        Ok(SqlValue::List(scaled.collect()))
    })
}

/// The norm of the degree that the second argument of `row` gives, or else of degree 2.
fn norm(vector: &[f64], row: ArgRow) -> Result<f64, EvalError> {
    let magnitudes = vector.iter().map(|x| x.abs());
    match row.has(1).then(|| row.float(1)) {
        Some(1.0) => Ok(magnitudes.fold(0.0, |sum, x| sum + x)),
        Some(2.0) | None => Ok(dot(vector, vector).sqrt()),
        Some(f64::INFINITY) => Ok(magnitudes.fold(0.0, f64::max)),
        Some(_) => Err(EvalError::Invalid("the degree must be 1, 2 or infinity")),
    }
}

fn vector(row: ArgRow, arg: usize) -> Option<Vec<f64>> {
    Some(row.float_list(arg)).filter(|values| values.len() == row.length(arg))
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    std::iter::zip(a, b).fold(0.0, |sum, (a, b)| sum + a * b)
}
