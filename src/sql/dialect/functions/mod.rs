//! The built-in functions. Each one's results are checked against Spark's, in `tests/spark_sql`.
//!
//! Every topic has a table, `FUNCTIONS`, that maps a name to a *planner*. A planner runs once for
//! each call in a query. It checks and casts the arguments, and returns an expression.
//!
//! # Adding a function
//!
//! This is all that `startswith` takes.
//!
//! 1. Write its planner in the topic's file. The first step says what the arguments must be, and
//!    the second gives the result's type and works out one row. A row with a null argument is null,
//!    and never reaches the closure.
//!
//!    ```text
//!    fn starts_with(call: Call) -> Result<TypedExpr> {
//!        let call = call.coerce(&[Text, Text])?;
//!        call.map_rows(Bool, |row| row.text(0).starts_with(row.text(1)).into())
//!    }
//!    ```
//!
//! 2. Add it to the topic's table. Aliases go in the same string, with spaces between them.
//!
//!    ```text
//!    ("startswith", starts_with),
//!    ```
//!
//! 3. Add cases to a file in `tests/spark_sql/cases`, one a line. The table `t` has a column of
//!    each type, with nulls and extreme values (see `setup.toml`). Give each call that fails a line
//!    of its own.
//!
//!    ```text
//!    startswith(s, 'He'), startswith(s, ''), startswith(i, 7) FROM t
//!    startswith('a')
//!    ```
//!
//! 4. Record Spark's answers with `python tests/spark_sql/remake.py strings`, which needs PySpark
//!    and Java, and commit what it writes. If Spark fails with an error class that
//!    `tests/spark_sql/errors.toml` does not have yet, add there which of our errors corresponds to
//!    it.
//!
//! 5. List the name in `docs/from-spark.md`, and run `cargo test sql::dialect`. It fails if a name
//!    has no case or is not in that list. Take the name out of `missing`.
//!
//! | If the function | Use |
//! |---|---|
//! | Has optional arguments | `Call::coerce_optional`, and `ArgRow::int_or` and the like |
//! | Can fail for some rows | `Call::try_map_rows`. An alias that starts with `try_` then gives null for them |
//! | Has a result for a null argument | `Call::accept_nulls`, and `ArgRow::value` |
//! | Needs a constant argument | `Call::literal_arg` |
//! | Compiles an argument, such as a pattern | `compiled::CompiledArg` |
//! | Is in DataFusion, with Spark's results | A line in `delegated`, or else `Call::delegate_to` |
//! | Takes a lambda, or yields rows | The tables in `higher_order` and `generator` |
//! | Aggregates rows, or needs a window | The tables in `aggregate` and `window` |

pub mod aggregate;
pub mod aggregate_call;
pub mod array;
mod bits;
mod charset;
mod cipher;
mod compiled;
mod conditional;
pub mod csv;
mod date;
mod delegated;
mod encoding;
mod format;
pub mod generator;
pub mod higher_order;
pub mod json;
pub mod map;
mod math;
mod merged;
pub mod missing;
mod murmur;
mod pattern;
mod percentile;
pub mod random;
mod regression;
mod sequence;
mod session;
mod sliding;
mod string;
pub mod structs;
mod text_format;
mod url;
mod vector;
pub mod window;
mod windowed;

use super::call::Call;
use super::error::unsupported;
use super::typed_expr::TypedExpr;
use crate::error::Result;

/// Plans one call of a function. For a function over many rows, `C` is the call with its clauses.
type Planner<C = Call> = fn(C) -> Result<TypedExpr>;

/// Each entry has a function's names, in lower case and with spaces between them, and its planner.
type FunctionTable<C = Call> = &'static [(&'static str, Planner<C>)];

const SCALAR_TABLES: &[FunctionTable] = &[
    array::FUNCTIONS,
    bits::FUNCTIONS,
    charset::FUNCTIONS,
    cipher::FUNCTIONS,
    conditional::FUNCTIONS,
    csv::FUNCTIONS,
    date::FUNCTIONS,
    delegated::FUNCTIONS,
    encoding::FUNCTIONS,
    format::FUNCTIONS,
    json::FUNCTIONS,
    map::FUNCTIONS,
    math::FUNCTIONS,
    pattern::FUNCTIONS,
    random::FUNCTIONS,
    session::FUNCTIONS,
    string::FUNCTIONS,
    structs::FUNCTIONS,
    url::FUNCTIONS,
    vector::FUNCTIONS,
];

/// The planner that `table` has for a lower-case name.
pub fn find<P: Copy>(table: &[(&str, P)], name: &str) -> Option<P> {
    table
        .iter()
        .find(|(names, _)| names.split(' ').any(|known| known == name))
        .map(|(_, planner)| *planner)
}

/// The planner of the scalar function with this lower-case name.
pub fn find_scalar(name: &str) -> Option<Planner> {
    SCALAR_TABLES.iter().find_map(|table| find(table, name))
}

/// Plans a call of the scalar function with this lower-case name.
pub fn call(name: &str, args: impl Into<Vec<TypedExpr>>) -> Result<TypedExpr> {
    let planner = find_scalar(name).ok_or_else(|| unsupported(name))?;
    planner(Call::new(name, args))
}

/// Every name of every built-in function.
pub fn names() -> impl Iterator<Item = &'static str> {
    let scalar = SCALAR_TABLES.iter().copied().flat_map(names_in);
    scalar
        .chain(names_in(aggregate::FUNCTIONS))
        .chain(names_in(window::FUNCTIONS))
        .chain(names_in(higher_order::FUNCTIONS))
        .chain(names_in(generator::FUNCTIONS))
}

fn names_in<P>(table: &'static [(&'static str, P)]) -> impl Iterator<Item = &'static str> {
    table.iter().flat_map(|(names, _)| names.split(' '))
}
