//! Plans a call of a function: checks and casts its arguments, then makes an expression of a
//! closure that works out one row. `functions/mod.rs` has an example.
//!
//! DataFusion evaluates equal expressions only once, and two calls are equal when their names,
//! types and arguments are. So whatever a closure captures must follow from those three.

use std::sync::Arc;

use datafusion::common::ScalarValue;
use datafusion::logical_expr::{ColumnarValue, ScalarUDF, lit};

use super::builder::ResultBuilder;
use super::row::{ArgRow, ArrayReader};
use super::sql_value::{EvalError, EvalResult, SqlValue};
use super::typed_expr::TypedExpr;
use super::types::SparkType;
use super::udf::{self, BatchFn, FailedRow, FastPath, RowUdf};
use crate::error::{Error, Result};
use crate::wording;

/// A call of a function or an operator whose arguments are planned, and which is not yet planned
/// itself.
#[derive(Clone)]
pub struct Call {
    /// The name in lower case, which errors show. If it starts with `try_`, a row that fails is
    /// null.
    pub name: String,
    pub args: Vec<TypedExpr>,
    /// Whether the closure also gets the rows in which an argument is null.
    accepts_nulls: bool,
    fast_path: Option<FastPath>,
    /// Whether an argument may be a secret, which no error should show.
    hides_args: bool,
}

impl Call {
    pub fn new(name: &str, args: impl Into<Vec<TypedExpr>>) -> Self {
        Self {
            name: name.into(),
            args: args.into(),
            accepts_nulls: false,
            fast_path: None,
            hides_args: false,
        }
    }

    /// Fails unless there are `min` to `max` arguments. `usize::MAX` means that there is no limit.
    pub fn check_arg_count(self, min: usize, max: usize) -> Result<Self> {
        let count = self.args.len();
        if (min..=max).contains(&count) {
            return Ok(self);
        }
        let expected = if max == usize::MAX {
            format!("at least {}", wording::counted(min as u64, "argument"))
        } else if max == min {
            wording::counted(min as u64, "argument")
        } else {
            format!("{min} to {max} arguments")
        };
        let name = self.name;
        Err(Error::usage(format!(
            "{name} takes {expected}, not {count}"
        )))
    }

    /// The arguments, of which there must be exactly `N`.
    pub fn into_args<const N: usize>(self) -> Result<[TypedExpr; N]> {
        let args = self.check_arg_count(N, N)?.args;
        Ok(args.try_into().expect("the arguments were counted"))
    }

    /// Requires one argument for each of `types`, and casts it to that type as Spark does
    /// implicitly.
    pub fn coerce(self, types: &[SparkType]) -> Result<Self> {
        self.coerce_optional(types.len(), types)
    }

    /// Like [`coerce`](Self::coerce), but the arguments after the first `required` may be left out.
    pub fn coerce_optional(self, required: usize, types: &[SparkType]) -> Result<Self> {
        let mut call = self.check_arg_count(required, types.len())?;
        call.args = std::iter::zip(call.args, types)
            .map(|(arg, data_type)| arg.implicit_cast(data_type, &call.name))
            .collect::<Result<_>>()?;
        Ok(call)
    }

    /// Like [`coerce`](Self::coerce), for two arguments of one type.
    pub fn coerce_both(self, data_type: &SparkType) -> Result<Self> {
        self.coerce(&[data_type.clone(), data_type.clone()])
    }

    /// Casts the first argument as an explicit `CAST` would.
    pub fn cast_first_arg(mut self, to: &SparkType) -> Result<Self> {
        self.args[0] = self.args[0].clone().cast(to)?;
        Ok(self)
    }

    /// The type of the argument at `index`, or the null type if there is no such argument.
    pub fn arg_type(&self, index: usize) -> SparkType {
        self.args
            .get(index)
            .map_or(SparkType::Null, |arg| arg.data_type.clone())
    }

    pub fn arg_types(&self) -> impl Iterator<Item = &SparkType> {
        self.args.iter().map(|arg| &arg.data_type)
    }

    /// Reads an argument that must be a constant, because it decides the result's type or the work
    /// to do. Fails if `read` returns `None`.
    pub fn literal_arg<'a, T>(
        &'a self,
        index: usize,
        read: impl Fn(&'a TypedExpr) -> Option<T>,
    ) -> Result<T> {
        self.args.get(index).and_then(read).ok_or_else(|| {
            Error::usage(format!(
                "argument {} of {} must be a constant that is not null",
                index + 1,
                self.name
            ))
        })
    }

    /// The error for arguments whose types the function does not accept.
    pub fn type_mismatch(&self) -> Error {
        let types: Vec<_> = self.arg_types().map(SparkType::to_string).collect();
        Error::usage(format!("{} cannot take {}", self.name, types.join(" and ")))
            .with_help("add a CAST")
    }

    /// Passes rows with a null argument to the closure. By default their result is null, and the
    /// closure never sees them.
    pub fn accept_nulls(self) -> Self {
        Self {
            accepts_nulls: true,
            ..self
        }
    }

    /// Has `fast_path` try each batch before the closure over rows, whose results it must give.
    pub fn with_fast_path(self, fast_path: Option<FastPath>) -> Self {
        Self { fast_path, ..self }
    }

    /// Keeps the arguments' values out of the error for a row that fails.
    pub fn hide_args(self) -> Self {
        Self {
            hides_args: true,
            ..self
        }
    }

    /// Plans the call as `eval` applied to each row, for a function that no row can make fail.
    ///
    /// Every result must fit `return_type`. If one might not, use `try_map_rows`.
    pub fn map_rows(
        self,
        return_type: SparkType,
        eval: impl Fn(ArgRow) -> SqlValue + Send + Sync + 'static,
    ) -> Result<TypedExpr> {
        let evaluate_batch = self.loop_over_rows(move |row| Ok(eval(row)));
        let is_fallible = false;
        self.into_expr(return_type, is_fallible, evaluate_batch)
    }

    /// Plans the call as `eval` applied to each row, for a function that some rows make fail.
    ///
    /// A result that does not fit `return_type` is an overflow, which `eval` need not check for.
    pub fn try_map_rows(
        self,
        return_type: SparkType,
        eval: impl Fn(ArgRow) -> EvalResult + Send + Sync + 'static,
    ) -> Result<TypedExpr> {
        let evaluate_batch = self.loop_over_rows(eval);
        let is_fallible = !self.is_try();
        self.into_expr(return_type, is_fallible, evaluate_batch)
    }

    /// Plans the call as one of DataFusion's functions, which must be known to agree with Spark.
    /// The result is a literal if all arguments are.
    pub fn delegate_to(
        self,
        function: Arc<ScalarUDF>,
        return_type: SparkType,
    ) -> Result<TypedExpr> {
        let is_constant = self.literal_args().is_some();
        let args = self.args.into_iter().map(|arg| arg.expr).collect();
        let mut result = TypedExpr::arrow_cast(function.call(args), return_type);
        if is_constant && let Ok(folded) = udf::evaluate_constant(&result.expr) {
            result.expr = lit(folded);
        }
        Ok(result)
    }

    fn is_try(&self) -> bool {
        self.name.starts_with("try_")
    }

    /// Wraps `eval` in the loop over a batch. The loop is compiled for each closure, so that there
    /// is one dynamic call for a batch rather than for a row.
    fn loop_over_rows(
        &self,
        eval: impl Fn(ArgRow) -> EvalResult + Send + Sync + 'static,
    ) -> BatchFn {
        let accepts_nulls = self.accepts_nulls;
        let is_try = self.is_try();
        let evaluate_batch = move |readers: &[ArrayReader], rows, results: &mut ResultBuilder| {
            let skips_nulls = !accepts_nulls && readers.iter().any(ArrayReader::has_nulls);
            for index in 0..rows {
                if skips_nulls && readers.iter().any(|reader| reader.is_null(index)) {
                    results.push_null();
                    continue;
                }
                let row = ArgRow { readers, index };
                if let Err(error) = eval(row).and_then(|result| results.push(result)) {
                    if !is_try || matches!(error, EvalError::Fatal(_)) {
                        return Err(FailedRow { index, error });
                    }
                    results.push_null();
                }
            }
            Ok(())
        };
        Box::new(evaluate_batch)
    }

    /// The expression for the call. It is a literal if all arguments are.
    fn into_expr(
        self,
        return_type: SparkType,
        is_fallible: bool,
        evaluate_batch: BatchFn,
    ) -> Result<TypedExpr> {
        let udf = RowUdf::new(
            self.name.clone(),
            self.arg_types().cloned().collect(),
            return_type.clone(),
            is_fallible,
            self.hides_args,
            evaluate_batch,
        )
        .with_fast_path(self.fast_path.clone());
        // A constant that fails is left for run time, since it may lie in a branch that no row
        // takes.
        if let Some(literals) = self.literal_args()
            && let Ok(result) = udf.evaluate(&literals, 1)
        {
            let folded = ScalarValue::try_from_array(&result, 0)?;
            return Ok(TypedExpr::new(lit(folded), return_type));
        }
        let args = self.args.into_iter().map(|arg| arg.expr).collect();
        let expr = ScalarUDF::new_from_impl(udf).call(args);
        Ok(TypedExpr::new(expr, return_type))
    }

    /// The arguments' values, if all of them are literals.
    fn literal_args(&self) -> Option<Vec<ColumnarValue>> {
        self.args
            .iter()
            .map(|arg| arg.literal().cloned().map(ColumnarValue::Scalar))
            .collect()
    }
}
