//! Keeps DataFusion from running an aggregate's window backwards.
//!
//! To save a sort, DataFusion reverses a window whose input is sorted the other way. An aggregate
//! then sees its rows last to first, which reverses a `collect_list`. A running total also becomes
//! a shrinking one, from which doubles cannot be retracted exactly (see `sliding`).

use std::sync::Arc;

use arrow_schema::DataType;
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, ReversedUDAF, Signature,
};

/// Wraps an aggregate so that it has no reversed form.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct ForwardAggregate(pub Arc<AggregateUDF>);

impl AggregateUDFImpl for ForwardAggregate {
    fn reverse_expr(&self) -> ReversedUDAF {
        ReversedUDAF::NotSupported
    }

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

    fn default_value(&self, data_type: &DataType) -> Result<ScalarValue> {
        self.0.default_value(data_type)
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        self.0.accumulator(args)
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        self.0.create_sliding_accumulator(args)
    }
}
