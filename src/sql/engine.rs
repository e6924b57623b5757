//! Plans and runs queries over named tables.
//!
//! Every method blocks its caller, while DataFusion's tasks run on the engine's own Tokio threads.
//!
//! A query that only filters and projects, with no join, grouping, window or sort, returns rows in
//! its input's order, as it does in Spark. To keep that order it runs in one partition, so its
//! expressions are not evaluated in parallel.

use std::fs;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use datafusion::catalog::TableProvider;
use datafusion::common::cast::as_int64_array;
use datafusion::common::{DataFusionError, TableReference};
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

use super::batch_source::BatchSourceProvider;
use super::cached_table::CachedTable;
use super::dialect::ResultUse;
use super::labels::{ColumnLabels, Labels, labelled_schema};
use super::memory_budget::{MIN_CAPPED_PARTITIONS, MemoryBudget};
use super::memory_pool::OperatorMemoryPool;
use super::query::PlannedQuery;
use super::threads::QueryThreads;
use super::{ParquetTable, Statement, TextTable, dialect};
use crate::error::{Error, Result};
use crate::runtime::{MB, Resources, lock};

/// How many batches a query may compute ahead of its caller.
const PREFETCHED_BATCHES: usize = 2;

/// A DataFusion session in Spark's dialect, with its tables, its memory and its threads.
pub struct Engine {
    context: SessionContext,
    definitions: dialect::UserDefinitions,
    labels: Mutex<Labels>,
    budget: MemoryBudget,
    /// What the cached tables have left of their part of the budget.
    free_cache_bytes: Arc<AtomicUsize>,
    /// Whether every table can be read a second time.
    can_restart_queries: bool,
    threads: QueryThreads,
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
        let threads = QueryThreads::start(resources.threads)?;
        Ok(Self {
            context: dialect::session(config, environment),
            definitions,
            labels: Mutex::default(),
            free_cache_bytes: Arc::new(AtomicUsize::new(budget.cache_bytes)),
            budget,
            can_restart_queries: true,
            threads,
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
        let labels = match &definition {
            TableDefinition::SchemaOnly(_) => ColumnLabels::new(),
            TableDefinition::Text(table) => table.labels(),
            TableDefinition::Parquet(table) => table.labels(),
            TableDefinition::View(query) => self.labels_of(query),
        };
        let provider: Arc<dyn TableProvider> = match definition {
            TableDefinition::SchemaOnly(schema) => Arc::new(EmptyTable::new(schema)),
            TableDefinition::Text(table) => Arc::new(BatchSourceProvider::new(table)),
            TableDefinition::Parquet(table) => table,
            TableDefinition::View(query) => Arc::new(ViewTable::new(query.plan, None)),
        };
        self.register_provider(name, provider, labels)
    }

    /// Says that some table is a pipe, so that no query is started again after it has read from it.
    pub fn forbid_restarts(&mut self) {
        self.can_restart_queries = false;
    }

    /// Runs `query` at once and registers its rows as the table `name`, like Spark's `CACHE TABLE`.
    /// Returns the number of rows.
    pub fn cache_table(&self, name: &str, query: &PlannedQuery) -> Result<u64> {
        let free_bytes = self.free_cache_bytes.clone();
        let batches = self.run(query)?;
        let mut table = CachedTable::new(
            name,
            batches.stream.schema(),
            free_bytes,
            &self.budget.during_query,
        );
        for batch in batches {
            table.push(batch?)?;
        }

        let rows = table.row_count() as u64;
        let provider = BatchSourceProvider::new(Arc::new(table));
        self.register_provider(name, Arc::new(provider), self.labels_of(query))?;
        Ok(rows)
    }

    /// Binds a statement to the registered tables, without reading a row.
    pub fn plan(&self, statement: &Statement) -> Result<PlannedQuery> {
        self.plan_for(statement, ResultUse::Stored)
    }

    /// Like [`plan`](Self::plan), for a result that may be only printed.
    pub fn plan_for(&self, statement: &Statement, result_use: ResultUse) -> Result<PlannedQuery> {
        // The binder checks for Ctrl-C itself, so it can run on this thread.
        let planning = dialect::plan_for(&self.context, statement, &self.definitions, result_use);
        let plan = self.threads.wait(planning)??;
        Ok(PlannedQuery { plan })
    }

    /// The query for every row and column of the table `name`, even a hidden one.
    pub fn select_all(&self, name: &str) -> Result<PlannedQuery> {
        let lookup = self.context.table(TableReference::bare(name));
        let plan = self.threads.wait(lookup)??.into_unoptimized_plan();
        Ok(PlannedQuery { plan })
    }

    /// Runs DataFusion's analyzer, which finds the mistakes that only show once types are matched
    /// up. It reads no rows.
    pub fn analyze(&self, query: &PlannedQuery) -> Result<()> {
        let state = self.context.state();
        let plan = query.plan.clone();
        self.threads.run(async move {
            let analyzer = state.analyzer();
            analyzer.execute_and_check(plan, state.config_options(), |_, _| {})?;
            Ok(())
        })
    }

    /// The indexes of the columns that `query` reads from the table `name`, or `None` if the
    /// optimised plan does not tell.
    pub fn columns_read(&self, query: &PlannedQuery, name: &str) -> Option<Vec<usize>> {
        let state = self.context.state();
        let plan = query.plan.clone();
        let optimizing = async move { Ok(state.optimize(&plan)?) };
        let plan = self.threads.run(optimizing).ok()?;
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
        let joins_spill = self.budget.is_capped();
        let stream = self.start(query, joins_spill)?;
        let may_restart = self.can_restart_queries && !joins_spill;
        Ok(QueryBatches {
            schema: labelled_schema(&stream.schema(), &self.labels_of(query)),
            stream,
            engine: self,
            restartable: may_restart.then(|| query.clone()),
        })
    }

    /// The schema that [`Self::run`] would give. No rows are read.
    pub fn result_schema(&self, query: &PlannedQuery) -> Result<SchemaRef> {
        let state = self.session_state_for(query, self.budget.is_capped());
        let plan = query.plan.clone();
        let planning = async move { Ok(state.create_physical_plan(&plan).await?.schema()) };
        let schema = self.threads.run(planning)?;
        Ok(labelled_schema(&schema, &self.labels_of(query)))
    }

    fn start(&self, query: &PlannedQuery, joins_spill: bool) -> Result<SendableRecordBatchStream> {
        let state = self.session_state_for(query, joins_spill);
        let plan = query.plan.clone();
        self.threads.run(async move {
            let physical_plan = state.create_physical_plan(&plan).await?;
            Ok(prefetch(execute_stream(physical_plan, state.task_ctx())?))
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
    fn session_state_for(&self, query: &PlannedQuery, joins_spill: bool) -> SessionState {
        let sorts = query.sort_count();
        let settings = self.budget.sort_settings(sorts, joins_spill);
        let preserves_order = query.preserves_input_order();

        let mut state = self.context.state();
        *state.config_mut() = state.config().clone().with_batch_size(settings.batch_rows);
        let disk_manager = &state.runtime_env().disk_manager;
        disk_manager.set_max_spill_merge_fan_in(settings.merge_fan_in);
        if joins_spill {
            let options = state.config_mut().options_mut();
            // A sort-merge join can spill, and a hash join cannot.
            options.optimizer.prefer_hash_join = false;
            options.execution.sort_spill_reservation_bytes = MB;
            options.execution.target_partitions = self.budget.partitions.max(MIN_CAPPED_PARTITIONS);
        }
        if preserves_order || (query.must_repeat_its_draws() && !(joins_spill && query.has_joins()))
        {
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

    fn labels_of(&self, query: &PlannedQuery) -> ColumnLabels {
        lock(&self.labels).of_result(&query.plan)
    }

    fn register_provider(
        &self,
        name: &str,
        provider: Arc<dyn TableProvider>,
        labels: ColumnLabels,
    ) -> Result<()> {
        lock(&self.labels).set(name, labels);
        let name = TableReference::bare(name);
        self.context.deregister_table(name.clone())?;
        self.context.register_table(name, provider)?;
        Ok(())
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.threads.stop();
        // A thread that was left behind would keep DataFusion from removing its spill folder.
        for folder in self.context.runtime_env().disk_manager.temp_dir_paths() {
            let _ = fs::remove_dir_all(folder);
        }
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
    schema: SchemaRef,
    engine: &'a Engine,
    /// The query, for as long as it can start again with other joins: until it gives its first
    /// rows.
    restartable: Option<PlannedQuery>,
}

impl QueryBatches<'_> {
    /// The schema of every batch, with the columns' labels added.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let restartable = self.restartable.take();
        let next = self.engine.threads.wait(self.stream.next())?;
        match (next, restartable) {
            (Some(Err(error)), Some(query)) if is_hash_join_too_large(&error) => {
                tracing::debug!(
                    "a hash join does not fit in memory, so the query starts again with joins that spill"
                );
                let joins_spill = true;
                self.stream = self.engine.start(&query, joins_spill)?;
                self.next_batch()
            }
            (next, _) => next.transpose().map_err(Error::from),
        }
    }
}

impl Iterator for QueryBatches<'_> {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().transpose()
    }
}

/// The memory pool's error is the name of the operator that it refused.
fn is_hash_join_too_large(error: &DataFusionError) -> bool {
    matches!(error.find_root(), DataFusionError::ResourcesExhausted(name) if name.contains("HashJoin"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hash_join_that_does_not_fit_starts_again_unless_a_pipe_is_read() {
        let resources = Resources {
            threads: 2,
            ..Resources::default()
        };
        let mut engine = Engine::new(Default::default(), &resources).unwrap();
        engine.budget.operator_bytes = 24 * MB;
        engine.budget.during_query.memory = None;
        let environment = runtime_environment(&engine.budget, &resources).unwrap();
        engine.context = dialect::session(session_config(&engine.budget), environment);

        let side = "(SELECT id, rpad(id, 1000, 'x') AS s FROM range(30000))";
        let sql = format!("SELECT 1 FROM {side} a JOIN {side} b ON a.s = b.s");
        let query = engine.plan(&dialect::parse(&sql).unwrap()[0]).unwrap();
        assert_eq!(engine.count(&query).unwrap(), 30_000);

        engine.forbid_restarts();
        let error = engine.count(&query).unwrap_err();
        assert!(error.message().contains("needs more memory"), "{error}");
    }
}
