//! Spark's SQL, with Spark 4's results, on DataFusion.
//!
//! A query means here what it means to Spark in ANSI mode with its session in UTC, or it is refused.
//! DataFusion's own SQL planner accepts much that it answers differently, so `bind` goes from the
//! syntax tree to a logical plan itself: it resolves each name, gives each expression Spark's type and
//! calls only what `functions` lists. DataFusion optimises and runs that plan.

mod arithmetic;
mod bind;
mod builder;
mod calendar;
mod call;
mod cast;
mod cell;
mod date_pattern;
mod error;
mod functions;
mod java_regex;
mod kernel;
mod logic;
mod numbers;
mod row;
mod scope;
mod short_circuit;
mod spelling;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;
mod types;
mod value;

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

pub use self::error::carried;
pub use self::scope::{Function, Scope};
pub use self::syntax::{double_quoted, parse, parse_expression};
use crate::error::{Error, Result};

/// A session that can run what [`plan`] makes.
pub fn session(mut config: SessionConfig, runtime: Arc<RuntimeEnv>) -> SessionContext {
    // Functions read plain strings, so views would only be copied again.
    config
        .options_mut()
        .execution
        .parquet
        .schema_force_view_types = false;
    let state = SessionStateBuilder::new()
        .with_config(config)
        .with_runtime_env(runtime)
        .with_default_features()
        .with_optimizer_rule(Arc::new(short_circuit::JoinInSteps))
        .with_physical_optimizer_rule(Arc::new(short_circuit::FilterInSteps))
        .build();
    SessionContext::new_with_state(state)
}

/// The plan of a query over the tables of `context`, which are registered under lower-case names.
pub async fn plan(
    context: &SessionContext,
    statement: &Statement,
    scope: &Scope,
) -> Result<LogicalPlan> {
    let Statement::Query(query) = statement else {
        return Err(Error::usage("only queries are supported")
            .with_help("start with SELECT, WITH or VALUES"));
    };
    let mut wanted = Vec::new();
    let _ = ast::visit_relations(query, |name| {
        wanted.push(syntax::dotted(name).to_lowercase());
        ControlFlow::<()>::Continue(())
    });
    let schema = context
        .state_ref()
        .read()
        .schema_for_ref(TableReference::bare(""))?;
    let mut tables = HashMap::new();
    for name in wanted {
        if let Some(table) = schema.table(&name).await? {
            tables.insert(name, provider_as_source(table));
        }
    }
    bind::plan(query, scope, tables, schema.table_names())
}
