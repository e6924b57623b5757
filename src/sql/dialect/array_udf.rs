//! Makes a function of whole Arrow arrays into a scalar function that DataFusion can call.
//!
//! This is for work that moves no values, such as taking a struct's field, and for lambdas. A
//! function of one row at a time goes through `call`.

use std::fmt;
use std::hash::{Hash, Hasher};

use arrow_array::ArrayRef;
use arrow_schema::DataType;
use datafusion::common::ScalarValue;
use datafusion::error::Result as DataFusionResult;
use datafusion::logical_expr::{
    ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility, lit,
};

use super::typed_expr::TypedExpr;
use super::types::SparkType;
use crate::error::Result;

/// Works out a batch's results, given an array for each argument.
type Kernel = Box<dyn Fn(&[ArrayRef]) -> DataFusionResult<ArrayRef> + Send + Sync>;

/// Two are equal if their names, result types and lambdas are, because closures cannot be compared.
pub struct ArrayUdf {
    name: String,
    return_type: SparkType,
    /// The body of the lambda that the kernel evaluates, if it has one.
    lambda: Option<Expr>,
    signature: Signature,
    kernel: Kernel,
}

impl ArrayUdf {
    /// `kernel` must return the Arrow type that holds `return_type`.
    pub fn new(
        name: impl Into<String>,
        return_type: SparkType,
        kernel: impl Fn(&[ArrayRef]) -> DataFusionResult<ArrayRef> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            return_type,
            lambda: None,
            signature: Signature::user_defined(Volatility::Immutable),
            kernel: Box::new(kernel),
        }
    }

    /// Records that the kernel evaluates `body`. The function is then as fallible and as volatile.
    pub fn with_lambda(mut self, body: Expr) -> Self {
        if body.is_volatile() {
            self.signature.volatility = Volatility::Volatile;
        }
        self.lambda = Some(body);
        self
    }

    pub fn lambda(&self) -> Option<&Expr> {
        self.lambda.as_ref()
    }

    /// Plans a call with at least one argument. It is a literal if all arguments are.
    pub fn call(self, args: Vec<Expr>) -> Result<TypedExpr> {
        let return_type = self.return_type.clone();
        let expr = match self.fold(&args) {
            Some(constant) => lit(constant),
            None => ScalarUDF::new_from_impl(self).call(args),
        };
        Ok(TypedExpr::new(expr, return_type))
    }

    /// The result for constant arguments. A constant that fails is left for run time, since it may
    /// lie in a branch that no row takes.
    fn fold(&self, args: &[Expr]) -> Option<ScalarValue> {
        if self.signature.volatility == Volatility::Volatile {
            return None;
        }
        let arrays = args.iter().map(|arg| arg.as_literal()?.to_array().ok());
        let result = (self.kernel)(&arrays.collect::<Option<Vec<_>>>()?).ok()?;
        ScalarValue::try_from_array(&result, 0).ok()
    }

    fn identity(&self) -> (&str, &SparkType, Option<&Expr>) {
        (&self.name, &self.return_type, self.lambda())
    }
}

impl ScalarUDFImpl for ArrayUdf {
    fn name(&self) -> &str {
        &self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn coerce_types(&self, types: &[DataType]) -> DataFusionResult<Vec<DataType>> {
        Ok(types.to_vec())
    }

    fn return_type(&self, _: &[DataType]) -> DataFusionResult<DataType> {
        Ok(self.return_type.to_arrow())
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> DataFusionResult<ColumnarValue> {
        let arrays = call.args.iter().map(|arg| arg.to_array(call.number_rows));
        let arrays = arrays.collect::<DataFusionResult<Vec<_>>>()?;
        (self.kernel)(&arrays).map(ColumnarValue::Array)
    }
}

impl fmt::Debug for ArrayUdf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.identity().fmt(f)
    }
}

impl PartialEq for ArrayUdf {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for ArrayUdf {}

impl Hash for ArrayUdf {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}
