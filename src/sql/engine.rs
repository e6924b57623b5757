//! Plans and runs queries over named tables. Callers block; DataFusion's tasks run behind them.
//!
//! A query that only picks and computes, with no join, grouping, window or sort, keeps its input's
//! order, as it does in Spark. That costs it the parallel evaluation of its expressions.

use std::sync::Arc;
use std::time::Duration;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use datafusion::catalog::TableProvider;
use datafusion::common::TableReference;
use datafusion::datasource::ViewTable;
use datafusion::datasource::empty::EmptyTable;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::execution::disk_manager::{DiskManagerBuilder, DiskManagerMode};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::execute_stream;
use datafusion::physical_plan::stream::RecordBatchReceiverStream;
use datafusion::prelude::{SessionConfig, SessionContext};
use futures::StreamExt;
use tokio::runtime::{Builder, Runtime};

use super::kept::Kept;
use super::memory::Shares;
use super::pool::Pool;
use super::query::Query;
use super::scan::Provider;
use super::{ParquetTable, Statement, TextTable, dialect};
use crate::error::{Error, Result};
use crate::runtime::{MB, Resources, Run, check_cancelled};

/// How long a wait lasts before it looks for Ctrl-C.
const PATIENCE: Duration = Duration::from_millis(100);

pub struct Engine {
    context: SessionContext,
    scope: dialect::Scope,
    shares: Shares,
    runtime: Runtime,
}

/// What a name can stand for.
pub enum Relation {
    /// Columns alone: enough to check the queries that read it.
    Declared(SchemaRef),
    Text(Arc<TextTable>),
    Parquet(Arc<ParquetTable>),
    /// Computed as a part of each query that reads it.
    View(Box<Query>),
}

impl Engine {
    pub fn new(scope: dialect::Scope, resources: &Resources) -> Result<Self> {
        let shares = Shares::of(resources)?;
        let mut config = SessionConfig::new().with_target_partitions(shares.partitions);
        let options = config.options_mut();
        // Files are split among partitions by size, whichever thread is quicker.
        options.execution.enable_file_stream_work_stealing = false;
        // A small table is not dealt out, so its sums of floats are made in order, as Spark makes them.
        options
            .execution
            .use_row_number_estimates_to_optimize_partitioning = true;
        if resources.memory.is_some() {
            // A hash join cannot spill.
            options.optimizer.prefer_hash_join = false;
            options.execution.sort_spill_reservation_bytes = MB;
        }
        let pool = Arc::new(Pool::new(shares.operators, shares.partitions));
        let disk = DiskManagerBuilder::default()
            .with_mode(DiskManagerMode::Directories(vec![
                resources.temp_dir.clone(),
            ]))
            .with_max_temp_directory_size(u64::MAX);
        let environment = RuntimeEnvBuilder::new()
            .with_memory_pool(pool)
            .with_disk_manager_builder(disk);
        let environment = environment
            .build_arc()
            .map_err(|cause| resources.temp_error(cause.into()))?;
        let run = Run::current();
        let runtime = Builder::new_multi_thread()
            .on_thread_start(move || run.attach_thread())
            .worker_threads(resources.threads.max(1))
            // Expressions are evaluated by recursion, and users' can be long.
            .thread_stack_size(16 * MB)
            .enable_time()
            .build()
            .map_err(|cause| Error::io("start threads", cause))?;
        Ok(Self {
            context: dialect::session(config, environment),
            scope,
            shares,
            runtime,
        })
    }

    /// What a reader or a writer may use while a query runs.
    pub fn resources_beside(&self) -> &Resources {
        &self.shares.beside
    }

    /// What other work may use while no query runs.
    pub fn resources_between(&self) -> &Resources {
        &self.shares.between
    }

    /// Gives `name` a meaning, in place of any that it had. Queries planned before keep the old one.
    pub fn define(&self, name: &str, relation: Relation) -> Result<()> {
        match relation {
            Relation::Declared(schema) => self.register(name, Arc::new(EmptyTable::new(schema))),
            Relation::Text(table) => self.register(name, Arc::new(Provider(table))),
            Relation::Parquet(table) => self.register(name, table),
            Relation::View(query) => self.register(name, Arc::new(ViewTable::new(query.0, None))),
        }
    }

    /// Runs `query` now, and has `name` stand for its rows. Returns how many there are.
    pub fn keep(&mut self, name: &str, query: &Query) -> Result<u64> {
        let mut room = self.shares.kept;
        let batches = self.run(query)?;
        let kept = Kept::collect(batches.schema(), batches, &mut room, &self.shares.beside)?;
        self.shares.kept = room;
        let rows = kept.rows as u64;
        self.register(name, Arc::new(Provider(Arc::new(kept))))?;
        Ok(rows)
    }

    pub fn plan(&self, statement: &Statement) -> Result<Query> {
        self.runtime
            .block_on(dialect::plan(&self.context, statement, &self.scope))
            .map(Query)
    }

    /// The query for every row of the table `name`.
    pub fn all_of(&self, name: &str) -> Result<Query> {
        let table = self
            .runtime
            .block_on(self.context.table(TableReference::bare(name)))?;
        Ok(Query(table.into_unoptimized_plan()))
    }

    /// Finds the mistakes that show only once types are matched up, without reading a row.
    pub fn analyze(&self, query: &Query) -> Result<()> {
        let state = self.context.state();
        state
            .analyzer()
            .execute_and_check(query.0.clone(), state.config_options(), |_, _| {})?;
        Ok(())
    }

    /// The places of the columns that `query` reads from the table `name`. `None` if that is unclear.
    pub fn columns_read(&self, query: &Query, name: &str) -> Option<Vec<usize>> {
        let mut scans = Vec::new();
        Query(self.context.state().optimize(&query.0).ok()?).each_step(|step| match step {
            LogicalPlan::TableScan(scan) if scan.table_name.table() == name => {
                scans.push(scan.projection.as_deref().map(<[usize]>::to_vec));
            }
            _ => {}
        });
        let read: Vec<_> = scans.into_iter().collect::<Option<_>>()?;
        // A scan that was planned away under guessed types may come back under the settled ones.
        (read.len() == query.scans().iter().filter(|scan| *scan == name).count())
            .then(|| read.concat())
    }

    pub fn run(&self, query: &Query) -> Result<Batches<'_>> {
        let mut state = self.context.state();
        let sorting = self.shares.sorting(query.sorts());
        *state.config_mut() = state.config().clone().with_batch_size(sorting.batch_rows);
        state
            .runtime_env()
            .disk_manager
            .set_max_spill_merge_fan_in(sorting.runs_in_a_merge);
        if query.keeps_order() {
            state.config_mut().options_mut().execution.target_partitions = 1;
        }
        let start = async {
            let mut rows = execute_stream(
                state.create_physical_plan(&query.0).await?,
                state.task_ctx(),
            )?;
            // A task of its own goes on computing while the caller deals with a batch.
            let mut ahead = RecordBatchReceiverStream::builder(rows.schema(), 2);
            let sender = ahead.tx();
            ahead.spawn(async move {
                while let Some(batch) = rows.next().await {
                    if sender.send(Ok(batch?)).await.is_err() {
                        break;
                    }
                }
                Ok(())
            });
            Ok::<_, Error>(ahead.build())
        };
        Ok(Batches {
            stream: self.runtime.block_on(start)?,
            runtime: &self.runtime,
        })
    }

    pub fn count(&self, query: &Query) -> Result<u64> {
        self.run(&query.counting()?)?.try_fold(0, |total, batch| {
            let batch = batch?;
            let counts = datafusion::common::cast::as_int64_array(batch.column(0))?;
            Ok(total + counts.values().iter().sum::<i64>() as u64)
        })
    }

    fn register(&self, name: &str, table: Arc<dyn TableProvider>) -> Result<()> {
        self.context.deregister_table(TableReference::bare(name))?;
        self.context
            .register_table(TableReference::bare(name), table)?;
        Ok(())
    }
}

/// A running query's rows. Dropping this stops the query.
pub struct Batches<'a> {
    stream: SendableRecordBatchStream,
    runtime: &'a Runtime,
}

impl Batches<'_> {
    pub fn schema(&self) -> SchemaRef {
        self.stream.schema()
    }
}

impl Iterator for Batches<'_> {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Err(error) = check_cancelled() {
                return Some(Err(error));
            }
            let next = async { tokio::time::timeout(PATIENCE, self.stream.next()).await };
            if let Ok(next) = self.runtime.block_on(next) {
                return next.map(|batch| batch.map_err(Error::from));
            }
        }
    }
}
