//! The built-in functions: only those whose results are checked against Spark's, in tests/spark_sql.

pub mod aggregate;
pub mod aggregation;
pub mod array;
mod compiled;
mod conditional;
mod date;
mod encoding;
mod math;
mod murmur;
mod pattern;
mod sequence;
mod sliding;
mod string;
pub mod window;

use super::call::Call;
use super::value::Value;
use crate::error::Result;
use crate::sql::dialect::error::unsupported;

/// Each entry has a function's names, with spaces between them, and what plans a call of it.
type Table<Arguments = Call> = &'static [(&'static str, fn(Arguments) -> Result<Value>)];

const SCALAR: [Table; 7] = [
    array::FUNCTIONS,
    conditional::FUNCTIONS,
    date::FUNCTIONS,
    encoding::FUNCTIONS,
    math::FUNCTIONS,
    pattern::FUNCTIONS,
    string::FUNCTIONS,
];

pub fn find<Arguments>(
    table: Table<Arguments>,
    name: &str,
) -> Option<fn(Arguments) -> Result<Value>> {
    table
        .iter()
        .find(|(names, _)| names.split(' ').any(|known| known == name))
        .map(|(_, plan)| *plan)
}

pub fn scalar(name: &str) -> Option<fn(Call) -> Result<Value>> {
    SCALAR.iter().find_map(|table| find(table, name))
}

/// A call of the scalar function that some piece of syntax stands for.
pub fn call(name: &str, args: impl Into<Vec<Value>>) -> Result<Value> {
    scalar(name).ok_or_else(|| unsupported(name))?(Call::new(name, args))
}

pub fn names() -> impl Iterator<Item = &'static str> {
    let scalar = SCALAR.into_iter().flatten().map(|entry| entry.0);
    let others = aggregate::FUNCTIONS
        .iter()
        .chain(window::FUNCTIONS)
        .map(|entry| entry.0);
    scalar.chain(others).flat_map(|names| names.split(' '))
}
