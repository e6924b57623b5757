//! Wraps one of DataFusion's aggregates for use over a window. The wrapper changes three things.
//!
//! - It has no reversed form. To save a sort, DataFusion runs a window backwards if its input is
//!   sorted the other way, which would reverse a `collect_list`.
//! - It slides by `sliding`, unless the aggregate can take rows back exactly.
//! - It can summarise the aggregate's result. Otherwise a median over a partition would first give
//!   each row its own copy of all the partition's values.

use std::collections::HashSet;
use std::slice;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::{Accumulator, AggregateUDF, AggregateUDFImpl, Expr, Signature};
use datafusion::physical_expr::PhysicalExpr;

use super::sliding::SlidingAccumulator;
use crate::sql::dialect::udf;

/// The column in which a [`Summary`] reads the aggregate's result.
pub const SUMMARIZED_COLUMN: &str = "summarized";

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct WindowedAggregate {
    pub function: Arc<AggregateUDF>,
    pub summary: Option<Summary>,
}

/// An expression over [`SUMMARIZED_COLUMN`].
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Summary {
    pub expr: Expr,
    pub input_type: DataType,
    pub return_type: DataType,
    /// Whether a value that comes again changes nothing, as in a count of distinct values.
    pub ignores_repeats: bool,
}

impl Summary {
    fn compile(&self) -> Result<CompiledSummary> {
        let field = Field::new(SUMMARIZED_COLUMN, self.input_type.clone(), true);
        let schema = Arc::new(Schema::new(vec![field]));
        let expr = udf::compile(&self.expr, &schema)?;
        Ok(CompiledSummary { expr, schema })
    }
}

#[derive(Debug)]
struct CompiledSummary {
    expr: Arc<dyn PhysicalExpr>,
    schema: SchemaRef,
}

impl CompiledSummary {
    fn apply(&self, result: ScalarValue) -> Result<ScalarValue> {
        let row = RecordBatch::try_new(Arc::clone(&self.schema), vec![result.to_array()?])?;
        ScalarValue::try_from_array(&self.expr.evaluate(&row)?.into_array(1)?, 0)
    }
}

impl WindowedAggregate {
    fn summarized(
        &self,
        inner: Box<dyn Accumulator>,
        slides: bool,
    ) -> Result<Box<dyn Accumulator>> {
        let Some(summary) = &self.summary else {
            return Ok(inner);
        };
        Ok(Box::new(SummarizingAccumulator {
            inner,
            summary: summary.compile()?,
            seen: (summary.ignores_repeats && !slides).then(HashSet::new),
        }))
    }
}

impl AggregateUDFImpl for WindowedAggregate {
    fn name(&self) -> &str {
        self.function.name()
    }

    fn signature(&self) -> &Signature {
        self.function.signature()
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        Ok(types.to_vec())
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        match &self.summary {
            Some(summary) => Ok(summary.return_type.clone()),
            None => self.function.return_type(types),
        }
    }

    fn default_value(&self, data_type: &DataType) -> Result<ScalarValue> {
        let Some(summary) = &self.summary else {
            return self.function.default_value(data_type);
        };
        summary
            .compile()?
            .apply(self.function.default_value(&summary.input_type)?)
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        let slides = false;
        self.summarized(self.function.accumulator(args)?, slides)
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        let result = args.return_type();
        let retracts_exactly = match self.name() {
            "count" | "array_agg" => true,
            "sum" | "min" | "max" => result.is_numeric() && !result.is_floating(),
            _ => false,
        };
        let inner = if retracts_exactly {
            self.function.create_sliding_accumulator(args)?
        } else {
            Box::new(SlidingAccumulator::new(Arc::clone(&self.function), args)?)
        };
        let slides = true;
        self.summarized(inner, slides)
    }
}

#[derive(Debug)]
struct SummarizingAccumulator {
    inner: Box<dyn Accumulator>,
    summary: CompiledSummary,
    /// The values so far, if repeats are left out. Otherwise each row of a running frame would
    /// summarise all the rows before it.
    seen: Option<HashSet<ScalarValue>>,
}

impl Accumulator for SummarizingAccumulator {
    fn evaluate(&mut self) -> Result<ScalarValue> {
        self.summary.apply(self.inner.evaluate()?)
    }

    fn update_batch(&mut self, entering: &[ArrayRef]) -> Result<()> {
        let Some(seen) = &mut self.seen else {
            return self.inner.update_batch(entering);
        };
        for index in 0..entering[0].len() {
            if seen.insert(ScalarValue::try_from_array(&entering[0], index)?) {
                let value = entering[0].slice(index, 1);
                self.inner.update_batch(slice::from_ref(&value))?;
            }
        }
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        self.inner.supports_retract_batch()
    }

    fn retract_batch(&mut self, leaving: &[ArrayRef]) -> Result<()> {
        self.inner.retract_batch(leaving)
    }

    fn size(&self) -> usize {
        self.inner.size()
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        self.inner.state()
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.inner.merge_batch(states)
    }
}
