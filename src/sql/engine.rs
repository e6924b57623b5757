//! Plans and runs queries over named tables.
//!
//! Every method blocks its caller, while DataFusion's tasks run on the engine's own Tokio threads.
//!
//! A query that only filters and projects, with no join, grouping, window or sort, returns rows in
//! its input's order, as it does in Spark. To keep that order it runs in one partition, so its
//! expressions are not evaluated in parallel.

use std::sync::Arc;
use std::time::Duration;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use datafusion::catalog::TableProvider;
use datafusion::common::TableReference;
use datafusion::common::cast::as_int64_array;
use datafusion::datasource::ViewTable;
use datafusion::datasource::empty::EmptyTable;
use datafusion::execution::disk_manager::{DiskManagerBuilder, DiskManagerMode};
use datafusion::execution::runtime_env::{RuntimeEnv, RuntimeEnvBuilder};
use datafusion::execution::{SendableRecordBatchStream, SessionState};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::execute_stream;
use datafusion::physical_plan::stream::RecordBatchReceiverStream;
use datafusion::prelude::{SessionConfig, SessionContext};
use futures::StreamExt;
use tokio::runtime::{Builder, Runtime};

use super::batch_source::BatchSourceProvider;
use super::cached_table::CachedTable;
use super::memory_budget::MemoryBudget;
use super::memory_pool::OperatorMemoryPool;
use super::query::PlannedQuery;
use super::{ParquetTable, Statement, TextTable, dialect};
use crate::error::{Error, Result};
use crate::runtime::{MB, Resources, Run, check_cancelled};

/// How often a caller that waits for a batch checks for Ctrl-C.
const CANCEL_POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Expressions are evaluated by recursion, and those that users write can be long.
const THREAD_STACK_BYTES: usize = 16 * MB;
/// How many batches a query may compute ahead of its caller.
const PREFETCHED_BATCHES: usize = 2;

/// A DataFusion session in Spark's dialect, with its tables, its memory and its threads.
pub struct Engine {
    context: SessionContext,
    definitions: dialect::UserDefinitions,
    budget: MemoryBudget,
    runtime: Runtime,
}

/// What a table's name stands for.
pub enum TableDefinition {
    /// Columns without rows, which is enough to check the queries that read the table.
    SchemaOnly(SchemaRef),
    Text(Arc<TextTable>),
    Parquet(Arc<ParquetTable>),
    /// A query that is computed again as a part of each query that reads it.
    View(Box<PlannedQuery>),
}

impl Engine {
    /// Starts an engine with no tables. Fails if the memory cap is too low for SQL.
    pub fn new(definitions: dialect::UserDefinitions, resources: &Resources) -> Result<Self> {
        let budget = MemoryBudget::new(resources)?;
        let config = session_config(&budget);
        let environment = runtime_environment(&budget, resources)?;
        let runtime = start_threads(resources)?;
        Ok(Self {
            context: dialect::session(config, environment),
            definitions,
            budget,
            runtime,
        })
    }

    /// What a reader or a writer may use while a query runs.
    pub fn resources_during_query(&self) -> &Resources {
        &self.budget.during_query
    }

    /// What other work, such as a conversion, may use while no query runs.
    pub fn resources_between_queries(&self) -> &Resources {
        &self.budget.between_queries
    }

    /// Registers a table, in place of any other of that name. Queries that are already planned
    /// still read the table that they were planned with.
    pub fn register_table(&self, name: &str, definition: TableDefinition) -> Result<()> {
        let provider: Arc<dyn TableProvider> = match definition {
            TableDefinition::SchemaOnly(schema) => Arc::new(EmptyTable::new(schema)),
            TableDefinition::Text(table) => Arc::new(BatchSourceProvider::new(table)),
            TableDefinition::Parquet(table) => table,
            TableDefinition::View(query) => Arc::new(ViewTable::new(query.plan, None)),
        };
        self.register_provider(name, provider)
    }

    /// Runs `query` at once and registers its rows as the table `name`, like Spark's `CACHE TABLE`.
    /// Returns the number of rows.
    pub fn cache_table(&mut self, name: &str, query: &PlannedQuery) -> Result<u64> {
        let mut free_bytes = self.budget.cache_bytes;
        let batches = self.run(query)?;
        let mut table = CachedTable::new(name, batches.schema(), &self.budget.during_query);
        for batch in batches {
            table.push(batch?, &mut free_bytes)?;
        }
        self.budget.cache_bytes = free_bytes;

        let rows = table.row_count() as u64;
        let provider = BatchSourceProvider::new(Arc::new(table));
        self.register_provider(name, Arc::new(provider))?;
        Ok(rows)
    }

    /// Binds a statement to the registered tables, without reading a row.
    pub fn plan(&self, statement: &Statement) -> Result<PlannedQuery> {
        let planning = dialect::plan(&self.context, statement, &self.definitions);
        let plan = self.runtime.block_on(planning)?;
        Ok(PlannedQuery { plan })
    }

    /// The query for every row and column of the table `name`.
    pub fn select_all(&self, name: &str) -> Result<PlannedQuery> {
        let lookup = self.context.table(TableReference::bare(name));
        let plan = self.runtime.block_on(lookup)?.into_unoptimized_plan();
        Ok(PlannedQuery { plan })
    }

    /// Runs DataFusion's analyzer, which finds the mistakes that only show once types are matched
    /// up. It reads no rows.
    pub fn analyze(&self, query: &PlannedQuery) -> Result<()> {
        let state = self.context.state();
        let analyzer = state.analyzer();
        analyzer.execute_and_check(query.plan.clone(), state.config_options(), |_, _| {})?;
        Ok(())
    }

    /// The indexes of the columns that `query` reads from the table `name`, or `None` if the
    /// optimised plan does not tell.
    pub fn columns_read(&self, query: &PlannedQuery, name: &str) -> Option<Vec<usize>> {
        let plan = self.context.state().optimize(&query.plan).ok()?;
        let optimized = PlannedQuery { plan };
        let mut projections = Vec::new();
        optimized.visit_nodes(|node| {
            if let LogicalPlan::TableScan(scan) = node
                && scan.table_name.table() == name
            {
                projections.push(scan.projection.as_deref().map(<[usize]>::to_vec));
            }
        });

        // The optimiser may have removed a scan because of a type that is still a guess. That scan
        // could come back under the final types, and its columns are unknown.
        let scans_written = query
            .scanned_tables()
            .iter()
            .filter(|table| *table == name)
            .count();
        if projections.len() != scans_written {
            return None;
        }
        let projections: Vec<_> = projections.into_iter().collect::<Option<_>>()?;
        Some(projections.concat())
    }

    /// Starts `query`. Its rows are computed as the caller takes them.
    pub fn run(&self, query: &PlannedQuery) -> Result<QueryBatches<'_>> {
        let state = self.session_state_for(query);
        let stream = self.runtime.block_on(async {
            let physical_plan = state.create_physical_plan(&query.plan).await?;
            execute_stream(physical_plan, state.task_ctx()).map(prefetch)
        })?;
        Ok(QueryBatches {
            stream,
            runtime: &self.runtime,
        })
    }

    /// Runs `query` only to count its rows.
    pub fn count(&self, query: &PlannedQuery) -> Result<u64> {
        let mut total = 0;
        for batch in self.run(&query.count_rows()?)? {
            let batch = batch?;
            let counts = as_int64_array(batch.column(0))?;
            total += counts.values().iter().sum::<i64>() as u64;
        }
        Ok(total)
    }

    /// A copy of the session's state, with the settings that suit this query.
    fn session_state_for(&self, query: &PlannedQuery) -> SessionState {
        let sorts = query.sort_count();
        let settings = self.budget.sort_settings(sorts);
        let preserves_order = query.preserves_input_order();

        let mut state = self.context.state();
        *state.config_mut() = state.config().clone().with_batch_size(settings.batch_rows);
        let disk_manager = &state.runtime_env().disk_manager;
        disk_manager.set_max_spill_merge_fan_in(settings.merge_fan_in);
        if preserves_order {
            state.config_mut().options_mut().execution.target_partitions = 1;
        }
        tracing::debug!(
            partitions = state.config().target_partitions(),
            preserves_order,
            sorts,
            batch_rows = settings.batch_rows,
            "starting a query"
        );
        state
    }

    fn register_provider(&self, name: &str, provider: Arc<dyn TableProvider>) -> Result<()> {
        let name = TableReference::bare(name);
        self.context.deregister_table(name.clone())?;
        self.context.register_table(name, provider)?;
        Ok(())
    }
}

fn session_config(budget: &MemoryBudget) -> SessionConfig {
    let mut config = SessionConfig::new().with_target_partitions(budget.partitions);
    let options = config.options_mut();
    let execution = &mut options.execution;
    // Files are divided among partitions by their sizes, and not by which thread is quicker.
    execution.enable_file_stream_work_stealing = false;
    // A small table stays in one partition, so its floats are summed in order, as Spark sums them.
    execution.use_row_number_estimates_to_optimize_partitioning = true;
    if budget.is_capped() {
        execution.sort_spill_reservation_bytes = MB;
        // A sort-merge join can spill, and a hash join cannot.
        options.optimizer.prefer_hash_join = false;
    }
    config
}

/// Gives the operators their memory pool, and the folder to which they spill.
fn runtime_environment(budget: &MemoryBudget, resources: &Resources) -> Result<Arc<RuntimeEnv>> {
    let pool = OperatorMemoryPool::new(budget.operator_bytes, budget.partitions);
    let spill_dirs = vec![resources.temp_dir.clone()];
    let disk_manager = DiskManagerBuilder::default()
        .with_mode(DiskManagerMode::Directories(spill_dirs))
        .with_max_temp_directory_size(u64::MAX);
    RuntimeEnvBuilder::new()
        .with_memory_pool(Arc::new(pool))
        .with_disk_manager_builder(disk_manager)
        .build_arc()
        .map_err(|cause| resources.temp_error(cause.into()))
}

fn start_threads(resources: &Resources) -> Result<Runtime> {
    let run = Run::current();
    Builder::new_multi_thread()
        .on_thread_start(move || run.attach_thread())
        .worker_threads(resources.threads.max(1))
        .thread_stack_size(THREAD_STACK_BYTES)
        .enable_time()
        .build()
        .map_err(|cause| Error::io("start threads", cause))
}

/// Polls `stream` in a task of its own, which goes on computing while the caller handles a batch.
fn prefetch(mut stream: SendableRecordBatchStream) -> SendableRecordBatchStream {
    let mut prefetched = RecordBatchReceiverStream::builder(stream.schema(), PREFETCHED_BATCHES);
    let sender = prefetched.tx();
    prefetched.spawn(async move {
        while let Some(batch) = stream.next().await {
            if sender.send(Ok(batch?)).await.is_err() {
                // The caller has dropped the query.
                break;
            }
        }
        Ok(())
    });
    prefetched.build()
}

/// The rows of a running query. Dropping this stops the query.
pub struct QueryBatches<'a> {
    stream: SendableRecordBatchStream,
    runtime: &'a Runtime,
}

impl QueryBatches<'_> {
    /// The schema of every batch.
    pub fn schema(&self) -> SchemaRef {
        self.stream.schema()
    }
}

impl Iterator for QueryBatches<'_> {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Err(error) = check_cancelled() {
                return Some(Err(error));
            }
            // The timer must be created inside the runtime, hence the `async` block.
            let poll =
                async { tokio::time::timeout(CANCEL_POLL_INTERVAL, self.stream.next()).await };
            if let Ok(next) = self.runtime.block_on(poll) {
                return next.map(|batch| batch.map_err(Error::from));
            }
        }
    }
}
