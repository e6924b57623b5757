//! A session for tests, with the tables, functions and parameters of `tests/spark_sql/setup.toml`.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use arrow_array::RecordBatch;
use datafusion::arrow::compute::concat_batches;
use datafusion::datasource::MemTable;
use datafusion::prelude::{SessionConfig, SessionContext};
use serde::Deserialize;

use crate::error::{Error, Result};
use crate::layout::Constant;
use crate::sql::dialect::display::to_text;
use crate::sql::dialect::row::ArrayReader;
use crate::sql::dialect::sql_value::SqlValue;
use crate::sql::dialect::types::SparkType;
use crate::sql::dialect::{self, SqlFunction, UserDefinitions};

/// Reads a file by its path from the project's root.
pub fn read_project_file(path: &str) -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    fs::read_to_string(root.join(path)).expect(path)
}

/// A query's result, in the form in which `remake.py` records Spark's.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct QueryResult {
    /// Empty in the record of a case that is only a list of expressions.
    pub names: Vec<String>,
    pub types: Vec<String>,
    /// Each value cast to a string.
    pub rows: Vec<Vec<Option<String>>>,
}

#[derive(Deserialize)]
struct SetupFile {
    tables: HashMap<String, String>,
    parameters: HashMap<String, Constant>,
    functions: HashMap<String, FunctionSetup>,
}

/// A function's arguments with their types, its result type and its body.
type FunctionSetup = (Vec<(String, String)>, String, String);

pub struct TestSession {
    pub context: SessionContext,
    pub scope: UserDefinitions,
    runtime: tokio::runtime::Runtime,
}

impl TestSession {
    pub fn new() -> Self {
        let setup = read_project_file("tests/spark_sql/setup.toml");
        let setup: SetupFile = toml::from_str(&setup).unwrap();
        let to_function = |(name, (arguments, returns, body))| SqlFunction {
            name,
            arguments,
            returns,
            body,
        };
        let config = SessionConfig::new().with_target_partitions(2);
        let runtime = tokio::runtime::Builder::new_current_thread().build();
        let session = Self {
            context: dialect::session(config, Arc::default()),
            scope: UserDefinitions {
                functions: setup.functions.into_iter().map(to_function).collect(),
                parameters: setup.parameters.into_iter().collect(),
            },
            runtime: runtime.unwrap(),
        };
        for (name, sql) in setup.tables {
            let batch = session.run(&sql).unwrap();
            let table = MemTable::try_new(batch.schema(), vec![vec![batch]]).unwrap();
            let table = Arc::new(table);
            session.context.register_table(name, table).unwrap();
        }
        session
    }

    /// Runs a query, and returns all its rows in one batch.
    pub fn run(&self, sql: &str) -> Result<RecordBatch> {
        self.runtime.block_on(async {
            let statements = dialect::parse(sql)?;
            let plan = dialect::plan(&self.context, &statements[0], &self.scope).await?;
            let schema = Arc::clone(plan.schema().inner());
            let frame = self.context.execute_logical_plan(plan).await?;
            let batches = frame.collect().await?;
            Ok(concat_batches(&schema, &batches).expect("results have the plan's types"))
        })
    }

    /// Runs a query, and returns its result as text.
    pub fn result(&self, sql: &str) -> Result<QueryResult> {
        let batch = self.run(sql)?;
        let mut result = QueryResult {
            rows: vec![Vec::new(); batch.num_rows()],
            ..QueryResult::default()
        };
        for (field, column) in batch.schema().fields().iter().zip(batch.columns()) {
            let data_type = SparkType::from_arrow(field.data_type()).unwrap();
            result.names.push(field.name().clone());
            result.types.push(data_type.simple_name());
            let reader = ArrayReader::column(column).unwrap();
            for (index, row) in result.rows.iter_mut().enumerate() {
                row.push(match reader.value(index) {
                    SqlValue::Null => None,
                    value => Some(to_text(value, &data_type).unwrap().into_owned()),
                });
            }
        }
        Ok(result)
    }

    /// Runs a query that must fail, and returns its error.
    pub fn error(&self, sql: &str) -> Error {
        self.run(sql).expect_err(sql)
    }
}
