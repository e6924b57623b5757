//! Stands in for a value with a key that DataFusion orders as Spark orders the value.
//!
//! To Spark, -0.0 equals 0.0, and a null inside an array or a struct is always the least, wherever
//! the query puts the null rows. So a nested value's key is its bytes in Arrow's row format.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, BinaryArray, new_null_array};
use datafusion::arrow::row::{RowConverter, SortField};
use datafusion::common::float_semantics::normalize_floats;

use super::array_udf::ArrayUdf;
use super::call::Call;
use super::typed_expr::TypedExpr;
use super::types::SparkType;
use crate::error::{Error, Result};

impl TypedExpr {
    /// The key to sort this value by. It is null where the value is.
    pub fn order_key(self) -> Result<Self> {
        check_orderable(&self.data_type)?;
        let data_type = self.data_type.clone();
        if data_type.is_float() {
            // Adding 0.0 changes -0.0 and no other value.
            let call = Call::new("sort_key", [self]);
            return call.map_rows(data_type, |row| (row.float(0) + 0.0).into());
        }
        if !data_type.is_nested() {
            return Ok(self);
        }
        let converter = row_converter(&data_type)?;
        let encode = ArrayUdf::new("sort_key", SparkType::Binary, move |args| {
            let rows = converter.convert_columns(&[normalize_floats(&args[0])])?;
            let (offsets, bytes, _) = rows.try_into_binary()?.into_parts();
            let nulls = args[0].nulls().cloned();
            Ok(Arc::new(BinaryArray::new(offsets, bytes, nulls)))
        });
        encode.call(vec![self.expr])
    }

    /// The nested value of `data_type` that this is the [`order_key`](Self::order_key) of.
    pub fn decode_order_key(self, data_type: SparkType) -> Result<Self> {
        let converter = row_converter(&data_type)?;
        let null = new_null_array(&data_type.to_arrow(), 1);
        let decode = ArrayUdf::new("from_sort_key", data_type, move |args| {
            let null = converter.convert_columns(&[Arc::clone(&null)])?;
            let parser = converter.parser();
            let keys = args[0].as_binary::<i32>().iter();
            let rows = keys.map(|key| key.map_or(null.row(0), |key| parser.parse(key)));
            Ok(converter.convert_rows(rows)?.remove(0))
        });
        decode.call(vec![self.expr])
    }
}

/// Fails if values of this type can be neither sorted nor compared.
pub fn check_orderable(data_type: &SparkType) -> Result<()> {
    if data_type.is_orderable() {
        return Ok(());
    }
    let error = Error::usage(format!("values of {data_type} cannot be compared"));
    Err(error.with_help("for a map m, use array_sort(map_entries(m))"))
}

fn row_converter(data_type: &SparkType) -> datafusion::error::Result<RowConverter> {
    Ok(RowConverter::new(vec![SortField::new(
        data_type.to_arrow(),
    )])?)
}
