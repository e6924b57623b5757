//! Lambdas: expressions that are evaluated for the elements of arrays, a batch of elements at once.
//!
//! A lambda is *closed* when it is planned. Whatever its body reads from the row becomes a further
//! argument of the function that takes the lambda, and the body is kept inside that function:
//!
//! ```text
//! transform(a, x -> x * n)    is    transform(a, n)    with the body    column 0 * column 2
//! ```
//!
//! So the optimiser sees an ordinary call, and cannot move a part of the body that can fail to
//! where it is evaluated for an empty array. `loops` has the three functions that take a lambda.
//! All of Spark's higher-order functions are made of those.

mod loops;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{Field, Schema, SchemaRef};
use datafusion::common::DFSchema;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::error::Result as DataFusionResult;
use datafusion::logical_expr::execution_props::ExecutionProps;
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::logical_expr::{Expr, Volatility, ident};
use datafusion::optimizer::simplify_expressions::ExprSimplifier;
use datafusion::physical_expr::{PhysicalExpr, create_physical_expr};

pub use self::loops::{fold, sort_by, transform};
use super::array_udf::ArrayUdf;
use super::error::to_datafusion_error;
use super::typed_expr::TypedExpr;
use super::types::SparkType;
use crate::error::{Error, Result};
use crate::runtime::check_cancelled;

/// A closed lambda of two parameters.
struct Lambda {
    /// Its columns are numbered: the two parameters, and then the captures.
    body: TypedExpr,
    /// What the body reads from outside, such as columns, aggregates and outer lambdas' parameters.
    captures: Vec<Expr>,
}

/// Plans a lambda's body, given expressions for its two parameters.
pub trait PlanBody: FnOnce(TypedExpr, TypedExpr) -> Result<TypedExpr> {}

impl<F: FnOnce(TypedExpr, TypedExpr) -> Result<TypedExpr>> PlanBody for F {}

impl Lambda {
    fn new(types: [SparkType; 2], plan_body: impl PlanBody) -> Result<Self> {
        let [first, second] = types.map(new_parameter);
        let parameters = [first.expr.clone(), second.expr.clone()];
        let TypedExpr {
            expr, data_type, ..
        } = plan_body(first, second)?;

        let mut inputs = parameters.to_vec();
        let closed = expr.transform_down(|node| {
            if !is_input(&node) {
                return Ok(Transformed::no(node));
            }
            let known = inputs.iter().position(|input| *input == node);
            let column = ident(known.unwrap_or(inputs.len()).to_string());
            if known.is_none() {
                inputs.push(node);
            }
            Ok(Transformed::new(column, true, TreeNodeRecursion::Jump))
        })?;
        let captures = inputs.split_off(parameters.len());
        for capture in &captures {
            if capture.exists(|node| Ok(parameters.contains(node)))? {
                return Err(Error::usage(
                    "an aggregate, a window or a subquery cannot use a lambda's parameter",
                ));
            }
        }
        let body = TypedExpr::new(closed.data, data_type);
        Ok(Self { body, captures })
    }

    /// Plans a call of `kernel`, which gets the body, the arrays of `args`, and those of the
    /// captures.
    fn call<const N: usize>(
        self,
        name: &str,
        args: [TypedExpr; N],
        return_type: SparkType,
        kernel: fn(&Body, &[ArrayRef], &[ArrayRef]) -> DataFusionResult<ArrayRef>,
    ) -> Result<TypedExpr> {
        let body = Body {
            expr: self.body.expr.clone(),
            compiled: OnceLock::new(),
        };
        let udf = ArrayUdf::new(name, return_type, move |arrays| {
            let (args, captures) = arrays.split_at(N);
            kernel(&body, args, captures)
        });
        let args = args.into_iter().map(|arg| arg.expr).chain(self.captures);
        udf.with_lambda(self.body.expr).call(args.collect())
    }
}

/// A column that stands for a parameter until its lambda is closed. No other has its name.
fn new_parameter(data_type: SparkType) -> TypedExpr {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let number = COUNT.fetch_add(1, Ordering::Relaxed);
    TypedExpr::new(ident(format!("parameter {number}")), data_type)
}

/// Whether a body cannot work out `node` by itself.
fn is_input(node: &Expr) -> bool {
    match node {
        // Such as `now()`, which must be the same all over the query.
        Expr::ScalarFunction(call) if call.args.is_empty() => {
            call.func.signature().volatility == Volatility::Stable
        }
        Expr::Column(_)
        | Expr::OuterReferenceColumn(..)
        | Expr::AggregateFunction(_)
        | Expr::WindowFunction(_)
        | Expr::ScalarSubquery(_)
        | Expr::InSubquery(_)
        | Expr::Exists(_) => true,
        _ => false,
    }
}

/// A lambda's body at run time. It is compiled at first use, when the captures' types are known.
struct Body {
    expr: Expr,
    compiled: OnceLock<(SchemaRef, Arc<dyn PhysicalExpr>)>,
}

impl Body {
    /// The result for each position in the arrays, which are all of one length.
    fn evaluate(
        &self,
        parameters: [ArrayRef; 2],
        captures: Vec<ArrayRef>,
    ) -> DataFusionResult<ArrayRef> {
        check_cancelled().map_err(to_datafusion_error)?;
        let columns: Vec<_> = parameters.into_iter().chain(captures).collect();
        let (schema, expr) = match self.compiled.get() {
            Some(compiled) => compiled,
            None => {
                let compiled = self.compile(&columns)?;
                self.compiled.get_or_init(|| compiled)
            }
        };
        let batch = RecordBatch::try_new(Arc::clone(schema), columns)?;
        expr.evaluate(&batch)?.into_array(batch.num_rows())
    }

    fn compile(
        &self,
        columns: &[ArrayRef],
    ) -> DataFusionResult<(SchemaRef, Arc<dyn PhysicalExpr>)> {
        let mut fields = Vec::new();
        for (index, column) in columns.iter().enumerate() {
            let data_type = column.data_type().clone();
            fields.push(Field::new(index.to_string(), data_type, true));
        }
        let schema = Arc::new(DFSchema::try_from(Schema::new(fields))?);
        // Some of DataFusion's functions only run once they are coerced and simplified.
        let context = SimplifyContext::builder().with_schema(Arc::clone(&schema));
        let simplifier = ExprSimplifier::new(context.build());
        let expr = simplifier.simplify(simplifier.coerce(self.expr.clone(), &schema)?)?;
        let properties = ExecutionProps::new();
        let expr = create_physical_expr(&expr, &schema, &properties, &Default::default())?;
        Ok((Arc::clone(schema.inner()), expr))
    }
}
