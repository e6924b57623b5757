//! Spark's SQL, with Spark 4's results, on DataFusion.
//!
//! A query means here what it means to Spark in ANSI mode with its session in UTC, or it is refused.
//! DataFusion's own SQL planner accepts much that it answers differently, so `bind` goes from the
//! syntax tree to a logical plan itself: it resolves each name, gives each expression Spark's type and
//! calls only what `functions` lists. DataFusion optimises and runs that plan.

mod arithmetic;
mod bind;
mod calendar;
mod call;
mod cast;
mod cells;
mod date_pattern;
mod functions;
mod java_regex;
mod logic;
mod numbers;
mod short_circuit;
mod syntax;
#[cfg(test)]
mod tests;
mod types;
mod value;

use std::{collections::HashMap, ops::ControlFlow, sync::Arc};

use datafusion::{
    common::TableReference,
    datasource::provider_as_source,
    error::DataFusionError,
    execution::{SessionStateBuilder, runtime_env::RuntimeEnv},
    logical_expr::LogicalPlan,
    prelude::{SessionConfig, SessionContext},
    sql::sqlparser::ast::{self, Statement},
};

pub use self::syntax::{parse, parse_expression};
use crate::{Error, ErrorKind, Result, layout::Constant};

/// What a query can name besides tables.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub functions: Vec<Function>,
    /// The values of `:name` markers.
    pub parameters: Vec<(String, Constant)>,
}

/// One of the user's own functions, as Spark's `CREATE TEMPORARY FUNCTION … RETURN` makes it.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    /// Each argument's name and SQL type.
    pub arguments: Vec<(String, String)>,
    pub returns: String,
    /// A SQL expression over the arguments.
    pub body: String,
}

/// A session that can run what [`plan`] makes.
pub fn session(mut config: SessionConfig, runtime: Arc<RuntimeEnv>) -> SessionContext {
    // Functions read plain strings, so views would only be copied again.
    config.options_mut().execution.parquet.schema_force_view_types = false;
    let state = SessionStateBuilder::new()
        .with_config(config)
        .with_runtime_env(runtime)
        .with_default_features()
        .with_physical_optimizer_rule(Arc::new(short_circuit::FilterInSteps))
        .build();
    SessionContext::new_with_state(state)
}

/// The plan of a query over the tables of `context`, which are registered under lower-case names.
pub async fn plan(context: &SessionContext, statement: &Statement, scope: &Scope) -> Result<LogicalPlan> {
    let Statement::Query(query) = statement else {
        return Err(Error::usage("only queries are supported").with_help("start with SELECT, WITH or VALUES"));
    };
    let mut wanted = Vec::new();
    let _ = ast::visit_relations(query, |name| {
        wanted.push(syntax::dotted(name).to_lowercase());
        ControlFlow::<()>::Continue(())
    });
    let schema = context.state_ref().read().schema_for_ref(TableReference::bare(""))?;
    let mut tables = HashMap::new();
    for name in wanted {
        if let Some(table) = schema.table(&name).await? {
            tables.insert(name, provider_as_source(table));
        }
    }
    bind::plan(query, scope, tables, schema.table_names())
}

/// Our own error if one travelled through DataFusion, or else DataFusion's in our form.
pub fn error(error: DataFusionError) -> Error {
    let mut cause: Option<&(dyn std::error::Error + 'static)> = Some(&error);
    while let Some(inner) = cause {
        if let Some(ours) = inner.downcast_ref::<Error>() {
            return ours.clone();
        }
        cause = inner.source();
    }
    match error.find_root() {
        DataFusionError::Plan(message) => Error::usage(message),
        DataFusionError::NotImplemented(message) => Error::usage(format!("not supported: {message}")),
        root @ DataFusionError::SchemaError(..) => Error::usage(root.message()),
        DataFusionError::ResourcesExhausted(_) => {
            Error::new(ErrorKind::Io, "the query needs more memory than it may use")
                .with_help("raise --memory")
        }
        root @ (DataFusionError::IoError(_) | DataFusionError::ObjectStore(_)) => {
            Error::new(ErrorKind::Io, root.message())
        }
        root => Error::data(root.message()),
    }
}

impl From<DataFusionError> for Error {
    fn from(cause: DataFusionError) -> Self {
        error(cause)
    }
}

fn unsupported(what: impl std::fmt::Display) -> Error {
    const SHOWN: usize = 80;
    let what = what.to_string();
    let short: String = what.chars().take(SHOWN).collect();
    Error::usage(format!("{short}{} is not supported", if short.len() < what.len() { "…" } else { "" }))
}
