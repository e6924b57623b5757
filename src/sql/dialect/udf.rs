//! Makes a loop over rows into a scalar function (a UDF) that DataFusion can call.
//!
//! If a row fails, the error shows the call with that row's values in it, as in
//! `CAST('abc' AS INT): the text is not a valid INT`.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::{DataType, Schema, SchemaRef};
use datafusion::common::tree_node::TreeNode;
use datafusion::common::{DFSchema, ScalarValue, exec_datafusion_err};
use datafusion::error::Result as DataFusionResult;
use datafusion::logical_expr::{
    ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};
use datafusion::physical_expr::{PhysicalExpr, create_physical_expr};

use super::array_udf::ArrayUdf;
use super::builder::ResultBuilder;
use super::display::to_text;
use super::error::{abbreviate, to_datafusion_error};
use super::row::{ArgRow, ArrayReader};
use super::sql_value::{EvalError, SqlValue};
use super::types::SparkType;
use crate::error::Error;
use crate::runtime::check_cancelled;

/// Whether `function` is one of ours that some row could make fail.
pub fn is_fallible_udf(function: &ScalarUDF) -> bool {
    if let Some(udf) = function.inner().downcast_ref::<ArrayUdf>() {
        return udf.lambda().is_some_and(can_fail);
    }
    function
        .inner()
        .downcast_ref::<RowUdf>()
        .is_some_and(|udf| udf.is_fallible)
}

/// Whether some row could make any part of `expr` fail.
pub fn can_fail(expr: &Expr) -> bool {
    let found = expr.exists(|part| {
        Ok(matches!(part, Expr::ScalarFunction(call) if is_fallible_udf(&call.func)))
    });
    found.unwrap_or(true)
}

/// Makes `expr` ready to be evaluated outside a plan, over batches with this `schema`.
pub fn compile(expr: &Expr, schema: &SchemaRef) -> DataFusionResult<Arc<dyn PhysicalExpr>> {
    let schema = DFSchema::try_from(Arc::clone(schema))?;
    create_physical_expr(expr, &schema, &Default::default(), &Default::default())
}

/// The value of an expression that reads no column.
pub fn evaluate_constant(expr: &Expr) -> DataFusionResult<ScalarValue> {
    let no_columns = Arc::new(Schema::empty());
    let compiled = compile(expr, &no_columns)?;
    let one_row = RecordBatchOptions::new().with_row_count(Some(1));
    let batch = RecordBatch::try_new_with_options(no_columns, Vec::new(), &one_row)?;
    ScalarValue::try_from_array(&compiled.evaluate(&batch)?.into_array(1)?, 0)
}

/// Evaluates a function for a batch, given its arguments and its number of rows. It pushes each
/// row's result to the builder, and stops at the first row that fails.
pub type BatchFn =
    Box<dyn Fn(&[ArrayReader], usize, &mut ResultBuilder) -> Result<(), FailedRow> + Send + Sync>;

/// Works out a whole batch at once, if it holds only the usual cases. It gives `None` otherwise, and
/// the rows are then worked out one by one.
pub type FastPath = Arc<dyn Fn(&[ColumnarValue]) -> Option<ArrayRef> + Send + Sync>;

/// The row of a batch at which a function failed.
pub struct FailedRow {
    pub index: usize,
    pub error: EvalError,
}

/// One of our scalar functions, for one list of argument types.
///
/// Two are equal if their names and types are, because closures cannot be compared.
pub struct RowUdf {
    name: String,
    arg_types: Vec<SparkType>,
    return_type: SparkType,
    /// Whether some row could make it fail. The plan must then keep it from rows that Spark would
    /// skip.
    is_fallible: bool,
    hides_args: bool,
    signature: Signature,
    evaluate_batch: BatchFn,
    fast_path: Option<FastPath>,
}

impl RowUdf {
    pub fn new(
        name: String,
        arg_types: Vec<SparkType>,
        return_type: SparkType,
        is_fallible: bool,
        hides_args: bool,
        evaluate_batch: BatchFn,
    ) -> Self {
        Self {
            name,
            arg_types,
            return_type,
            is_fallible,
            hides_args,
            signature: Signature::user_defined(Volatility::Immutable),
            evaluate_batch,
            fast_path: None,
        }
    }

    pub fn with_fast_path(self, fast_path: Option<FastPath>) -> Self {
        Self { fast_path, ..self }
    }

    /// The function's results for a batch of `rows` rows.
    pub fn evaluate(&self, args: &[ColumnarValue], rows: usize) -> DataFusionResult<ArrayRef> {
        check_cancelled().map_err(to_datafusion_error)?;
        if let Some(results) = self.fast_path.as_ref().and_then(|evaluate| evaluate(args)) {
            return Ok(results);
        }
        let readers = args
            .iter()
            .map(|arg| self.reader_for(arg))
            .collect::<DataFusionResult<Vec<_>>>()?;
        let mut results = ResultBuilder::new(&self.return_type, rows);
        if let Err(failed) = (self.evaluate_batch)(&readers, rows, &mut results) {
            let row = ArgRow {
                readers: &readers,
                index: failed.index,
            };
            return Err(to_datafusion_error(self.row_error(row, failed.error)));
        }
        Ok(results.finish())
    }

    fn reader_for(&self, arg: &ColumnarValue) -> DataFusionResult<ArrayReader> {
        let reader = match arg {
            ColumnarValue::Array(array) => ArrayReader::column(array),
            ColumnarValue::Scalar(scalar) => ArrayReader::constant(&scalar.to_array()?),
        };
        reader.ok_or_else(|| exec_datafusion_err!("{} cannot read {}", self.name, arg.data_type()))
    }

    /// The error that a user sees when `row` fails.
    fn row_error(&self, row: ArgRow, cause: EvalError) -> Error {
        let reason = match cause {
            EvalError::Overflow => format!("the result does not fit {}", self.return_type),
            EvalError::Malformed => format!("the text is not a valid {}", self.return_type),
            EvalError::DivisionByZero => "division by zero".to_owned(),
            EvalError::Invalid(reason) => reason.to_owned(),
            EvalError::Fatal(reason) => reason,
        };
        let error = Error::data(format!("{}: {reason}", self.format_call(row)));
        match try_variant(&self.name) {
            Some(function) => error.with_help(format!("{function} gives null for such rows")),
            None => error,
        }
    }

    /// The call as SQL, with the values of `row` as its arguments.
    fn format_call(&self, row: ArgRow) -> String {
        let args: Vec<_> = row
            .values()
            .zip(&self.arg_types)
            .map(|(value, data_type)| format_arg(value, data_type))
            .collect();
        match (self.name.as_str(), &args[..]) {
            (name, _) if self.hides_args => format!("{name}(…)"),
            ("cast", [value]) => format!("CAST({value} AS {})", self.return_type),
            (operator @ ("+" | "-" | "*" | "/" | "%" | "div"), [left, right]) => {
                format!("{left} {operator} {right}")
            }
            (name, _) => format!("{name}({})", args.join(", ")),
        }
    }

    fn identity(&self) -> (&str, &[SparkType], &SparkType) {
        (&self.name, &self.arg_types, &self.return_type)
    }
}

/// An argument's value as an error shows it: shortened, and in quotes if it is text.
fn format_arg(value: SqlValue, data_type: &SparkType) -> String {
    const MAX_CHARS: usize = 60;
    let text = to_text(value, data_type).unwrap_or_default();
    let text = abbreviate(&text, MAX_CHARS);
    match data_type {
        SparkType::Text => format!("'{text}'"),
        _ => text,
    }
}

/// The function that gives null where the function or operator `name` fails, if there is one.
fn try_variant(name: &str) -> Option<&'static str> {
    match name {
        "+" => Some("try_add"),
        "-" => Some("try_subtract"),
        "*" => Some("try_multiply"),
        "/" => Some("try_divide"),
        "%" => Some("try_mod"),
        "cast" => Some("try_cast"),
        "to_date" => Some("try_to_date"),
        "to_timestamp" => Some("try_to_timestamp"),
        "element_at" => Some("try_element_at"),
        "to_number" => Some("try_to_number"),
        "to_binary" => Some("try_to_binary"),
        "parse_url" => Some("try_parse_url"),
        "url_decode" => Some("try_url_decode"),
        "validate_utf8" => Some("try_validate_utf8"),
        "aes_decrypt" => Some("try_aes_decrypt"),
        "make_timestamp" => Some("try_make_timestamp"),
        _ => None,
    }
}

impl ScalarUDFImpl for RowUdf {
    fn name(&self) -> &str {
        &self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn coerce_types(&self, _: &[DataType]) -> DataFusionResult<Vec<DataType>> {
        Ok(self.arg_types.iter().map(SparkType::to_arrow).collect())
    }

    fn return_type(&self, _: &[DataType]) -> DataFusionResult<DataType> {
        Ok(self.return_type.to_arrow())
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> DataFusionResult<ColumnarValue> {
        self.evaluate(&call.args, call.number_rows)
            .map(ColumnarValue::Array)
    }
}

impl fmt::Debug for RowUdf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.identity().fmt(f)
    }
}

impl PartialEq for RowUdf {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for RowUdf {}

impl Hash for RowUdf {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}
