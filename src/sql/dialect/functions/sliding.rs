//! Aggregates over a sliding window frame, recomputed from the frame's rows for each row, as Spark
//! does.
//!
//! DataFusion instead retracts the rows that leave the frame. For doubles, subtracting a value does
//! not undo adding it: a huge value leaves its rounding error behind, and a NaN stays for good. Its
//! aggregates of booleans cannot retract at all.

use std::sync::Arc;

use arrow_array::{ArrayRef, new_empty_array};
use arrow_schema::{DataType, FieldRef, Schema};
use datafusion::arrow::compute::concat;
use datafusion::common::{ScalarValue, internal_err};
use datafusion::error::Result;
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::{Accumulator, AggregateUDF, AggregateUDFImpl, Signature};
use datafusion::physical_expr::PhysicalExpr;

/// Wraps an aggregate so that it never has to retract a row.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct RecomputedAggregate(pub Arc<AggregateUDF>);

impl AggregateUDFImpl for RecomputedAggregate {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn signature(&self) -> &Signature {
        self.0.signature()
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        Ok(types.to_vec())
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        self.0.return_type(types)
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        let empty_column = |field: &FieldRef| new_empty_array(field.data_type());
        Ok(Box::new(FrameAccumulator {
            columns: args.expr_fields.iter().map(empty_column).collect(),
            function: Arc::clone(&self.0),
            return_field: args.return_field,
            schema: args.schema.clone(),
            exprs: args.exprs.to_vec(),
            expr_fields: args.expr_fields.to_vec(),
        }))
    }
}

/// Holds the rows of the frame, and gives all of them to a new accumulator for each result.
#[derive(Debug)]
struct FrameAccumulator {
    /// For each argument, its values in the frame's rows, oldest first.
    columns: Vec<ArrayRef>,
    function: Arc<AggregateUDF>,
    // The rest are the `AccumulatorArgs` for a new accumulator.
    return_field: FieldRef,
    schema: Schema,
    exprs: Vec<Arc<dyn PhysicalExpr>>,
    expr_fields: Vec<FieldRef>,
}

impl Accumulator for FrameAccumulator {
    fn update_batch(&mut self, entering: &[ArrayRef]) -> Result<()> {
        for (column, entering) in self.columns.iter_mut().zip(entering) {
            *column = concat(&[column, entering])?;
        }
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn retract_batch(&mut self, leaving: &[ArrayRef]) -> Result<()> {
        for (column, leaving) in self.columns.iter_mut().zip(leaving) {
            *column = column.slice(leaving.len(), column.len() - leaving.len());
        }
        Ok(())
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let mut accumulator = self.function.accumulator(AccumulatorArgs {
            return_field: Arc::clone(&self.return_field),
            schema: &self.schema,
            ignore_nulls: false,
            order_bys: &[],
            is_reversed: false,
            name: self.function.name(),
            is_distinct: false,
            exprs: &self.exprs,
            expr_fields: &self.expr_fields,
        })?;
        accumulator.update_batch(&self.columns)?;
        accumulator.evaluate()
    }

    fn size(&self) -> usize {
        let column_sizes = self
            .columns
            .iter()
            .map(|column| column.get_array_memory_size());
        size_of::<Self>() + column_sizes.sum::<usize>()
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        internal_err!("a window's frame is never split")
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        internal_err!("a window's frame is never split")
    }
}
