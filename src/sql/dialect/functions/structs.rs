//! Makes structs, and reads their fields.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, StructArray};
use datafusion::common::utils::apply_parent_nulls;

use super::{FunctionTable, map};
use crate::error::{Error, Result};
use crate::sql::dialect::array_udf::ArrayUdf;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::lambda;
use crate::sql::dialect::sql_value::SqlValue;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::{SparkType, StructField, same_name};
use crate::wording;

/// The binder puts a name before each argument of `struct`.
pub const FUNCTIONS: FunctionTable = &[("named_struct struct", |call| new(named_args(call)?))];

/// Reads arguments of the form `'name', value, 'name', value`.
pub fn named_args(call: Call) -> Result<Vec<(String, TypedExpr)>> {
    check_pairs(&call)?;
    let mut named = Vec::new();
    for index in (0..call.args.len()).step_by(2) {
        let name = call.literal_arg(index, TypedExpr::literal_text)?;
        named.push((name.to_owned(), call.args[index + 1].clone()));
    }
    Ok(named)
}

/// Fails unless the arguments come in pairs.
pub fn check_pairs(call: &Call) -> Result<()> {
    let count = call.args.len();
    if count.is_multiple_of(2) {
        return Ok(());
    }
    let name = &call.name;
    Err(Error::usage(format!(
        "{name} takes an even number of arguments, not {count}"
    )))
}

/// Plans a struct of named values.
pub fn new<S: Into<String>>(values: impl IntoIterator<Item = (S, TypedExpr)>) -> Result<TypedExpr> {
    let (fields, args): (Vec<_>, Vec<_>) = values
        .into_iter()
        .map(|(name, value)| (StructField::new(name, value.data_type), value.expr))
        .unzip();
    let arrow_fields = StructField::to_arrow(&fields);
    let data_type = SparkType::Struct(fields);
    if args.is_empty() {
        return Call::new("struct", []).map_rows(data_type, |_| SqlValue::List(Vec::new()));
    }
    let udf = ArrayUdf::new("struct", data_type, move |args| {
        let structs = StructArray::try_new(arrow_fields.clone(), args.to_vec(), None)?;
        Ok(Arc::new(structs))
    });
    udf.call(args)
}

/// Plans the field at `index` of a struct. DataFusion's `get_field` goes by name, and Spark lets
/// names repeat.
pub fn field_at(value: &TypedExpr, index: usize) -> Result<TypedExpr> {
    let data_type = value.data_type.fields()[index].data_type.clone();
    let udf = ArrayUdf::new(format!("field_{index}"), data_type, move |args| {
        apply_parent_nulls(args[0].as_struct().column(index), args[0].nulls())
    });
    udf.call(vec![value.expr.clone()])
}

/// Plans all the fields of a struct.
pub fn all_fields(value: &TypedExpr) -> Result<Vec<TypedExpr>> {
    let count = value.data_type.fields().len();
    (0..count).map(|index| field_at(value, index)).collect()
}

/// Plans `value.name`: a struct's field, that field of each struct in an array, or a map's value.
pub fn member(value: TypedExpr, name: &str) -> Result<TypedExpr> {
    match (&value.data_type, value.data_type.element()) {
        (SparkType::Map(..), _) => map::subscript(value, TypedExpr::text(name)),
        (SparkType::Struct(fields), _) => field_at(&value, find_field(fields, name)?),
        (_, SparkType::Struct(_)) => lambda::transform(value, |element, _| member(element, name)),
        (other, _) => Err(Error::usage(format!("{other} has no field \"{name}\""))),
    }
}

fn find_field(fields: &[StructField], name: &str) -> Result<usize> {
    let mut matches = (0..fields.len()).filter(|&index| same_name(&fields[index].name, name));
    match (matches.next(), matches.next()) {
        (Some(index), None) => Ok(index),
        (Some(_), Some(_)) => Err(Error::usage(format!(
            "the name \"{name}\" fits more than one field"
        ))),
        (None, _) => {
            let known = fields.iter().map(|field| field.name.as_str());
            let error = Error::usage(format!("the struct has no field \"{name}\""));
            Err(error.with_help(wording::suggestion(name, known)))
        }
    }
}
