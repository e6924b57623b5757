//! Lets DataFusion scan anything that can hand over batches from a blocking call.
//!
//! A scan is one partition, in the table's order. Whatever produces it works in parallel inside,
//! and DataFusion deals its batches out to the operators' partitions.

use std::fmt;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use async_trait::async_trait;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::stats::Precision;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result as Planned, Statistics};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::stream::RecordBatchReceiverStream;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, Partitioning, PlanProperties, StatisticsArgs,
};

use super::dialect::carried;
use crate::error::{Error, Result};

/// Enough for the producer to run ahead of a busy operator.
const BATCHES_AHEAD: usize = 8;

pub type Each<'a> = &'a mut (dyn FnMut(RecordBatch) -> Result<()> + Send);

pub trait Scannable: Send + Sync {
    fn schema(&self) -> SchemaRef;

    /// Roughly how many rows, so that a join builds its hash table on the smaller side.
    fn estimate(&self) -> Option<usize>;

    /// Gives `each` these columns of every row, in order, until it fails.
    fn read(&self, columns: &[usize], each: Each) -> Result<()>;
}

pub struct Provider(pub Arc<dyn Scannable>);

#[async_trait]
impl TableProvider for Provider {
    fn schema(&self) -> SchemaRef {
        self.0.schema()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    async fn scan(
        &self,
        _: &dyn Session,
        projection: Option<&[usize]>,
        _: &[Expr],
        _: Option<usize>,
    ) -> Planned<Arc<dyn ExecutionPlan>> {
        let schema = self.schema();
        let columns =
            projection.map_or_else(|| (0..schema.fields().len()).collect(), <[usize]>::to_vec);
        let properties = PlanProperties::new(
            EquivalenceProperties::new(Arc::new(schema.project(&columns)?)),
            Partitioning::UnknownPartitioning(1),
            EmissionType::Incremental,
            Boundedness::Bounded,
        );
        Ok(Arc::new(Scan {
            table: Provider(self.0.clone()),
            columns,
            properties: Arc::new(properties),
        }))
    }
}

#[derive(Debug)]
struct Scan {
    table: Provider,
    columns: Vec<usize>,
    properties: Arc<PlanProperties>,
}

impl ExecutionPlan for Scan {
    fn name(&self) -> &str {
        "Scan"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        Vec::new()
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Planned<TreeNodeRecursion>,
    ) -> Planned<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(
        self: Arc<Self>,
        _: Vec<Arc<dyn ExecutionPlan>>,
    ) -> Planned<Arc<dyn ExecutionPlan>> {
        Ok(self)
    }

    fn statistics_from_inputs(
        &self,
        _: &[Arc<Statistics>],
        _: &StatisticsArgs,
    ) -> Planned<Arc<Statistics>> {
        let num_rows = self
            .table
            .0
            .estimate()
            .map_or(Precision::Absent, Precision::Inexact);
        Ok(Arc::new(Statistics {
            num_rows,
            ..Statistics::new_unknown(&self.schema())
        }))
    }

    fn execute(&self, _: usize, context: Arc<TaskContext>) -> Planned<SendableRecordBatchStream> {
        let mut stream = RecordBatchReceiverStream::builder(self.schema(), BATCHES_AHEAD);
        let (table, columns, sender) = (self.table.0.clone(), self.columns.clone(), stream.tx());
        let most = context.session_config().batch_size();
        stream.spawn_blocking(move || {
            let outcome = table.read(&columns, &mut |batch| {
                (0..batch.num_rows()).step_by(most).try_for_each(|start| {
                    let piece = batch.slice(start, most.min(batch.num_rows() - start));
                    // A query with a limit stops listening early, and nobody sees this error.
                    sender
                        .blocking_send(Ok(piece))
                        .map_err(|_| Error::data("the query has ended"))
                })
            });
            outcome.map_err(carried)
        });
        Ok(stream.build())
    }
}

impl DisplayAs for Scan {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let schema = self.schema();
        write!(
            f,
            "Scan: {:?}",
            schema
                .fields()
                .iter()
                .map(|field| field.name())
                .collect::<Vec<_>>()
        )
    }
}

impl fmt::Debug for Provider {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Provider").finish_non_exhaustive()
    }
}
