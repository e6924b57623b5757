//! Aggregates that DataFusion lacks, and whose state is a few bytes: moments and bitmaps.
//!
//! Scalar functions make a state of each row, and a result of the last state. In between, one
//! aggregate merges the states, so each function only has to say how two are merged.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_schema::DataType;
use datafusion::common::ScalarValue;
use datafusion::error::Result as DataFusionResult;
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::{Accumulator, AggregateUDFImpl, Signature, Volatility};

use super::aggregate_call::AggregateCall;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

/// The size of each of Spark's bitmaps.
const BITMAP_BYTES: usize = 4096;

/// Merges the second state into the first.
type Merge = fn(&mut Vec<u8>, &[u8]);

/// Plans `skewness` or `kurtosis`, which are null unless the values differ.
pub fn shape(agg: AggregateCall) -> Result<TypedExpr> {
    let [input] = agg.call.clone().coerce(&[Double])?.into_args()?;
    let state = Call::new("moments", [input]).map_rows(Binary, |row| {
        let moments: Moments = [1.0, row.float(0), 0.0, 0.0, 0.0];
        bytemuck::bytes_of(&moments).to_vec().into()
    })?;
    let merged = merge_states(&agg, state, merge_moments)?;
    let is_skewness = agg.call.name == "skewness";
    Call::new(&agg.call.name, [merged]).map_rows(Double, move |row| {
        let [count, _, m2, m3, m4]: Moments = bytemuck::pod_read_unaligned(row.bytes(0));
        match is_skewness {
            _ if m2 == 0.0 => SqlValue::Null,
            true => (count.sqrt() * m3 / (m2 * m2 * m2).sqrt()).into(),
            false => (count * m4 / (m2 * m2) - 3.0).into(),
        }
    })
}

/// A count, a mean, and the sums of the second, third and fourth powers of the distances from it.
type Moments = [f64; 5];

/// Pébay's formulas, in "Formulas for robust, one-pass parallel computation of covariances and
/// arbitrary-order statistical moments".
fn merge_moments(state: &mut Vec<u8>, other: &[u8]) {
    let [n1, mean1, a2, a3, a4]: Moments = bytemuck::pod_read_unaligned(state);
    let [n2, mean2, b2, b3, b4]: Moments = bytemuck::pod_read_unaligned(other);
    let delta = mean2 - mean1;
    let step = delta / (n1 + n2);
    let m2 = a2 + b2 + delta * step * n1 * n2;
    let m3 = a3 + b3 + step * step * delta * n1 * n2 * (n1 - n2) + 3.0 * step * (n1 * b2 - n2 * a2);
    let m4 = (a4 + b4)
        + step * step * step * delta * n1 * n2 * (n1 * n1 - n1 * n2 + n2 * n2)
        + 6.0 * step * step * (n1 * n1 * b2 + n2 * n2 * a2)
        + 4.0 * step * (n1 * b3 - n2 * a3);
    let merged: Moments = [n1 + n2, mean1 + step * n2, m2, m3, m4];
    *state = bytemuck::bytes_of(&merged).to_vec();
}

/// `bitmap_construct_agg(position)` sets each row's bit.
pub fn bitmap_construct(mut agg: AggregateCall) -> Result<TypedExpr> {
    let one_bit = agg.call.clone().coerce(&[Long])?;
    let one_bit = one_bit.try_map_rows(Binary, |row| {
        let position = row.int(0) as usize;
        if position >= BITMAP_BYTES * 8 {
            return Err(EvalError::Invalid("a position must be from 0 to 32767"));
        }
        let mut bytes = vec![0; position / 8 + 1];
        bytes[position / 8] = 1 << (position % 8);
        Ok(bytes.into())
    })?;
    agg.call.args = vec![one_bit];
    bitmap_or(agg)
}

/// `bitmap_or_agg(bitmap)`.
pub fn bitmap_or(agg: AggregateCall) -> Result<TypedExpr> {
    merge_bitmaps(agg, 0, |state, other| {
        state.resize(BITMAP_BYTES, 0);
        std::iter::zip(state, other).for_each(|(byte, other)| *byte |= other);
    })
}

/// `bitmap_and_agg(bitmap)`.
pub fn bitmap_and(agg: AggregateCall) -> Result<TypedExpr> {
    merge_bitmaps(agg, u8::MAX, |state, other| {
        state.truncate(other.len());
        std::iter::zip(state, other).for_each(|(byte, other)| *byte &= other);
    })
}

/// The result of no rows is filled with `if_empty`.
fn merge_bitmaps(agg: AggregateCall, if_empty: u8, merge: Merge) -> Result<TypedExpr> {
    let [bitmap] = agg.call.clone().coerce(&[Binary])?.into_args()?;
    let merged = merge_states(&agg, bitmap, merge)?;
    let call = Call::new(&agg.call.name, [merged]).accept_nulls();
    call.map_rows(Binary, move |row| {
        if row.value(0).is_null() {
            return vec![if_empty; BITMAP_BYTES].into();
        }
        let mut bitmap = row.bytes(0).to_vec();
        bitmap.resize(BITMAP_BYTES, 0);
        bitmap.into()
    })
}

/// Plans the merger of each row's `state`. It is null if all of them are.
fn merge_states(agg: &AggregateCall, state: TypedExpr, merge: Merge) -> Result<TypedExpr> {
    if agg.distinct {
        return Err(unsupported(format_args!("DISTINCT in {}", agg.call.name)));
    }
    let function = MergingAggregate {
        name: agg.call.name.clone(),
        merge,
        signature: Signature::exact(vec![DataType::Binary], Volatility::Immutable),
    };
    agg.apply(Arc::new(function.into()), vec![state], Binary)
}

/// Two are equal if their names are, because functions cannot be compared.
#[derive(Debug)]
struct MergingAggregate {
    name: String,
    merge: Merge,
    signature: Signature,
}

impl AggregateUDFImpl for MergingAggregate {
    fn name(&self) -> &str {
        &self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> DataFusionResult<DataType> {
        Ok(DataType::Binary)
    }

    fn accumulator(&self, _: AccumulatorArgs) -> DataFusionResult<Box<dyn Accumulator>> {
        let merge = self.merge;
        Ok(Box::new(MergingAccumulator { state: None, merge }))
    }
}

impl PartialEq for MergingAggregate {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for MergingAggregate {}

impl Hash for MergingAggregate {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

#[derive(Debug)]
struct MergingAccumulator {
    state: Option<Vec<u8>>,
    merge: Merge,
}

impl Accumulator for MergingAccumulator {
    fn update_batch(&mut self, states: &[ArrayRef]) -> DataFusionResult<()> {
        for other in states[0].as_binary::<i32>().iter().flatten() {
            match &mut self.state {
                Some(state) => (self.merge)(state, other),
                None => self.state = Some(other.to_vec()),
            }
        }
        Ok(())
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> DataFusionResult<()> {
        self.update_batch(states)
    }

    fn evaluate(&mut self) -> DataFusionResult<ScalarValue> {
        Ok(ScalarValue::Binary(self.state.clone()))
    }

    fn state(&mut self) -> DataFusionResult<Vec<ScalarValue>> {
        Ok(vec![self.evaluate()?])
    }

    fn size(&self) -> usize {
        size_of::<Self>() + self.state.as_ref().map_or(0, Vec::capacity)
    }
}
