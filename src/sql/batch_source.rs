//! Lets DataFusion scan any source that hands over its batches from one blocking call.
//!
//! A scan has one partition, which holds the rows in the table's order. The source may work in
//! parallel inside, and DataFusion repartitions its batches for the operators above the scan.

use std::fmt;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::stats::Precision;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result as DataFusionResult, Statistics};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::stream::RecordBatchReceiverStream;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, Partitioning, PlanProperties, StatisticsArgs,
};

use super::dialect::to_datafusion_error;
use crate::error::{Error, Result};

/// Enough batches for the source to run ahead of a busy operator.
const QUEUED_BATCHES: usize = 8;

/// Receives a source's batches, one at a time. It returns an error to stop the source.
pub type BatchConsumer<'a> = &'a mut (dyn FnMut(RecordBatch) -> Result<()> + Send);

/// A table that is read from its first row to its last by a blocking call.
pub trait BatchSource: Send + Sync {
    fn schema(&self) -> SchemaRef;

    /// Roughly how many rows there are, so that a join builds its hash table on the smaller side.
    fn estimated_rows(&self) -> Option<usize>;

    /// Gives `consume` the columns at these indexes for every row, in order, until it fails.
    fn read(&self, projection: &[usize], consume: BatchConsumer) -> Result<()>;
}

impl fmt::Debug for dyn BatchSource {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("BatchSource").finish_non_exhaustive()
    }
}

/// A [`BatchSource`] as a table of DataFusion's.
#[derive(Debug)]
pub struct BatchSourceProvider {
    source: Arc<dyn BatchSource>,
}

impl BatchSourceProvider {
    pub fn new(source: Arc<dyn BatchSource>) -> Self {
        Self { source }
    }
}

#[async_trait]
impl TableProvider for BatchSourceProvider {
    fn schema(&self) -> SchemaRef {
        self.source.schema()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn statistics(&self) -> Option<Statistics> {
        Some(row_statistics(&*self.source, &self.schema()))
    }

    async fn scan(
        &self,
        _session: &dyn Session,
        projection: Option<&[usize]>,
        _filters: &[Expr],
        _limit: Option<usize>,
    ) -> DataFusionResult<Arc<dyn ExecutionPlan>> {
        let schema = self.schema();
        let projection = match projection {
            Some(indexes) => indexes.to_vec(),
            None => (0..schema.fields().len()).collect(),
        };
        let properties = PlanProperties::new(
            EquivalenceProperties::new(Arc::new(schema.project(&projection)?)),
            Partitioning::UnknownPartitioning(1),
            EmissionType::Incremental,
            Boundedness::Bounded,
        );
        Ok(Arc::new(BatchSourceExec {
            source: self.source.clone(),
            projection,
            properties: Arc::new(properties),
        }))
    }
}

/// Statistics for the columns in `schema`, which tell only how many rows `source` has.
fn row_statistics(source: &dyn BatchSource, schema: &SchemaRef) -> Statistics {
    let mut statistics = Statistics::new_unknown(schema);
    if let Some(rows) = source.estimated_rows() {
        statistics.num_rows = Precision::Inexact(rows);
    }
    statistics
}

/// The leaf of a physical plan that reads a [`BatchSource`].
#[derive(Debug)]
struct BatchSourceExec {
    source: Arc<dyn BatchSource>,
    projection: Vec<usize>,
    properties: Arc<PlanProperties>,
}

impl ExecutionPlan for BatchSourceExec {
    fn name(&self) -> &str {
        "BatchSourceExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        Vec::new()
    }

    fn apply_expressions(
        &self,
        _visit: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> DataFusionResult<TreeNodeRecursion>,
    ) -> DataFusionResult<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(
        self: Arc<Self>,
        _children: Vec<Arc<dyn ExecutionPlan>>,
    ) -> DataFusionResult<Arc<dyn ExecutionPlan>> {
        Ok(self)
    }

    fn statistics_from_inputs(
        &self,
        _inputs: &[Arc<Statistics>],
        _args: &StatisticsArgs,
    ) -> DataFusionResult<Arc<Statistics>> {
        Ok(Arc::new(row_statistics(&*self.source, &self.schema())))
    }

    fn execute(
        &self,
        _partition: usize,
        context: Arc<TaskContext>,
    ) -> DataFusionResult<SendableRecordBatchStream> {
        let mut stream = RecordBatchReceiverStream::builder(self.schema(), QUEUED_BATCHES);
        let sender = stream.tx();
        let max_rows = context.session_config().batch_size();
        // The source's batches may be larger than the query's, so they are sent in slices.
        let mut send = move |batch: RecordBatch| {
            for start in (0..batch.num_rows()).step_by(max_rows) {
                let rows = max_rows.min(batch.num_rows() - start);
                if sender.blocking_send(Ok(batch.slice(start, rows))).is_err() {
                    // A query with a limit stops listening early, so nobody sees this error.
                    return Err(Error::data("the query has ended"));
                }
            }
            Ok(())
        };

        let source = self.source.clone();
        let projection = self.projection.clone();
        stream.spawn_blocking(move || {
            source
                .read(&projection, &mut send)
                .map_err(to_datafusion_error)
        });
        Ok(stream.build())
    }
}

impl DisplayAs for BatchSourceExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let schema = self.schema();
        let names: Vec<_> = schema.fields().iter().map(|field| field.name()).collect();
        write!(f, "{}: {names:?}", self.name())
    }
}
