//! An aggregate over a sliding window frame, for those that cannot take a row back.
//!
//! DataFusion retracts the rows that leave the frame. For doubles, subtracting a value does not undo
//! adding it: a huge value leaves its rounding error behind, and a NaN stays for good. Many other
//! aggregates cannot retract at all.
//!
//! So the frame is held as a queue made of two stacks. Its newer rows are in a running accumulator.
//! Each older row has the state of an accumulator over itself and the older rows after it:
//!
//! ```text
//!   older                     newer
//!   a+b+c   b+c   c     |     d+e        the result merges a+b+c with d+e
//! ```
//!
//! A row leaves by dropping its state. When no older row is left, the newer ones take their place.
//! Each row is accumulated twice, however wide the frame is.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef};
use arrow_schema::{FieldRef, Schema};
use datafusion::common::{ScalarValue, internal_err};
use datafusion::error::Result;
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::{Accumulator, AggregateUDF};
use datafusion::physical_expr::PhysicalExpr;

/// Slides an aggregate whose result does not depend on the order of its rows.
#[derive(Debug)]
pub struct SlidingAccumulator {
    factory: AccumulatorFactory,
    /// A state for each of the older rows, the oldest last.
    older: Vec<Vec<ScalarValue>>,
    /// The arguments of the newer rows, in the batches in which they entered.
    newer_rows: Vec<Vec<ArrayRef>>,
    newer: Box<dyn Accumulator>,
}

impl SlidingAccumulator {
    pub fn new(function: Arc<AggregateUDF>, args: AccumulatorArgs) -> Result<Self> {
        let factory = AccumulatorFactory {
            function,
            return_field: args.return_field,
            schema: args.schema.clone(),
            exprs: args.exprs.to_vec(),
            expr_fields: args.expr_fields.to_vec(),
        };
        Ok(Self {
            older: Vec::new(),
            newer_rows: Vec::new(),
            newer: factory.create()?,
            factory,
        })
    }

    fn make_newer_rows_older(&mut self) -> Result<()> {
        let mut suffix = self.factory.create()?;
        while let Some(batch) = self.newer_rows.pop() {
            for index in (0..batch[0].len()).rev() {
                let row: Vec<_> = batch.iter().map(|arg| arg.slice(index, 1)).collect();
                suffix.update_batch(&row)?;
                self.older.push(suffix.state()?);
            }
        }
        self.newer = self.factory.create()?;
        Ok(())
    }
}

impl Accumulator for SlidingAccumulator {
    fn update_batch(&mut self, entering: &[ArrayRef]) -> Result<()> {
        self.newer_rows.push(entering.to_vec());
        self.newer.update_batch(entering)
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn retract_batch(&mut self, leaving: &[ArrayRef]) -> Result<()> {
        for _ in 0..leaving[0].len() {
            if self.older.is_empty() {
                self.make_newer_rows_older()?;
            }
            self.older.pop();
        }
        Ok(())
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let Some(older) = self.older.last() else {
            return self.newer.evaluate();
        };
        let mut whole = self.factory.create()?;
        for state in [older, &self.newer.state()?] {
            let columns = state.iter().map(ScalarValue::to_array);
            whole.merge_batch(&columns.collect::<Result<Vec<_>>>()?)?;
        }
        whole.evaluate()
    }

    fn size(&self) -> usize {
        let state_size = self.older.last().map_or(0, ScalarValue::size_of_vec);
        size_of::<Self>() + self.older.len() * state_size + self.newer.size()
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        internal_err!("a window's frame is never split")
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        internal_err!("a window's frame is never split")
    }
}

/// A function, and an owned copy of the `AccumulatorArgs` that it needs.
#[derive(Debug)]
struct AccumulatorFactory {
    function: Arc<AggregateUDF>,
    return_field: FieldRef,
    schema: Schema,
    exprs: Vec<Arc<dyn PhysicalExpr>>,
    expr_fields: Vec<FieldRef>,
}

impl AccumulatorFactory {
    fn create(&self) -> Result<Box<dyn Accumulator>> {
        self.function.accumulator(AccumulatorArgs {
            return_field: Arc::clone(&self.return_field),
            schema: &self.schema,
            ignore_nulls: false,
            order_bys: &[],
            is_reversed: false,
            name: self.function.name(),
            is_distinct: false,
            exprs: &self.exprs,
            expr_fields: &self.expr_fields,
        })
    }
}
