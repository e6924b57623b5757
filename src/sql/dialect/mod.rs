//! Spark's SQL, with Spark 4's results, on DataFusion.
//!
//! A query means here what it means to Spark in ANSI mode with its session in UTC, or it is
//! refused. DataFusion's own SQL planner accepts much that it answers differently, so we go from
//! the syntax tree to a logical plan ourselves. DataFusion only optimises and runs that plan.
//!
//! | Step | Modules | Job |
//! |---|---|---|
//! | Parse | `tokens`, `pivot_tokens`, `syntax` | Turn text into a syntax tree, by Spark's grammar |
//! | Bind | `bind`, `user_definitions` | Resolve each name, and build the logical plan |
//! | Type | `types`, `type_syntax`, `typed_expr` | Spark's types, and expressions that know theirs |
//! | | `cast`, `arithmetic`, `logic`, `functions` | Plan casts, operators and built-in functions |
//! | | `call` | Checks a call's arguments, and makes an expression of a closure over rows |
//! | | `lambda` | Plans loops over the elements of arrays |
//! | | `order_key` | Makes DataFusion order floats and nested values as Spark does |
//! | Optimise | `short_circuit` | Keeps a condition that can fail from rows that Spark would not give it |
//! | | `optimize` | Orders joins by their estimated sizes, and computes equal subqueries once |
//! | Run | `udf`, `row`, `builder`, `sql_value` | Run such a closure over Arrow arrays |
//! | | `array_udf` | Runs a function of whole Arrow arrays |
//! | | `numbers`, `calendar`, `interval`, `date_pattern`, `java_regex`, `display` | Parse, round and format as Java does |
//!
//! To add a function, start at `functions/mod.rs`.

mod arithmetic;
mod array_udf;
mod bind;
mod builder;
mod calendar;
mod call;
mod cast;
mod date_pattern;
mod display;
mod error;
mod functions;
mod interval;
mod java_regex;
mod lambda;
mod logic;
mod numbers;
mod optimize;
mod order_key;
mod pivot_tokens;
mod row;
mod short_circuit;
mod sql_value;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;
mod type_syntax;
mod typed_expr;
mod types;
mod udf;
mod user_definitions;

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use datafusion::common::TableReference;
use datafusion::datasource::provider_as_source;
use datafusion::execution::SessionStateBuilder;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::{SessionConfig, SessionContext};
use datafusion::sql::sqlparser::ast::{self, Statement};

pub use self::bind::{ResultUse, TreeSize, names_input_files};
pub use self::error::to_datafusion_error;
pub use self::functions::random::RowSequence;
#[cfg(any(test, fuzzing))]
pub use self::functions::{csv::split_and_join as split_and_join_csv, json::find as find_in_json};
pub use self::syntax::{dotted_name, double_quoted_strings, parse, parse_expression};
pub use self::user_definitions::{SqlFunction, UserDefinitions};
use crate::error::{Error, Result};

/// Up to this size, one hash table for all threads costs less than dividing both sides among them.
const MAX_SHARED_HASH_TABLE_ROWS: usize = 2_000_000;
const MAX_SHARED_HASH_TABLE_BYTES: usize = 64 * crate::runtime::MB;

/// Creates a DataFusion session that can run the plans that [`plan_for`] makes.
pub fn session(mut config: SessionConfig, runtime: Arc<RuntimeEnv>) -> SessionContext {
    let optimizer = &mut config.options_mut().optimizer;
    // `optimize` has chosen each join's sides.
    optimizer.join_reordering = false;
    optimizer.hash_join_single_partition_threshold_rows = MAX_SHARED_HASH_TABLE_ROWS;
    optimizer.hash_join_single_partition_threshold = MAX_SHARED_HASH_TABLE_BYTES;
    let state = SessionStateBuilder::new()
        .with_config(config)
        .with_runtime_env(runtime)
        .with_default_features()
        .with_optimizer_rule(Arc::new(short_circuit::ShortCircuitJoinFilter))
        .with_query_planner(Arc::new(optimize::Planner))
        .with_physical_optimizer_rule(Arc::new(short_circuit::ShortCircuitFilter))
        .with_physical_optimizer_rule(Arc::new(optimize::FilterRowsInScan))
        .build();
    SessionContext::new_with_state(state)
}

/// Like [`plan_for`], for a result that is stored.
#[cfg(any(test, fuzzing))]
pub async fn plan(
    context: &SessionContext,
    statement: &Statement,
    scope: &UserDefinitions,
) -> Result<LogicalPlan> {
    plan_for(context, statement, scope, ResultUse::Stored).await
}

/// Plans a query over the tables of `context`, which must be registered under lower-case names.
pub async fn plan_for(
    context: &SessionContext,
    statement: &Statement,
    scope: &UserDefinitions,
    result_use: ResultUse,
) -> Result<LogicalPlan> {
    let Statement::Query(query) = statement else {
        return Err(Error::usage("only queries are supported")
            .with_help("start with SELECT, WITH or VALUES"));
    };
    // Looking a table up is async and binding is not, so all tables are looked up first.
    let schema = context
        .state_ref()
        .read()
        .schema_for_ref(TableReference::bare(""))?;
    let mut tables = HashMap::new();
    for name in referenced_tables(query) {
        if let Some(table) = schema.table(&name).await? {
            tables.insert(name, provider_as_source(table));
        }
    }
    bind::plan(query, scope, tables, schema.table_names(), result_use)
}

/// Every name that `query` uses as a table, in lower case.
fn referenced_tables(query: &ast::Query) -> Vec<String> {
    let mut names = Vec::new();
    let _ = ast::visit_relations(query, |name| {
        names.push(syntax::dotted_name(name).to_lowercase());
        ControlFlow::<()>::Continue(())
    });
    names
}
