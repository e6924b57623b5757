//! A call of an aggregate or window function with its clauses, and the DataFusion expression for
//! it.
//!
//! The binder fills in the clauses. A function's planner then chooses which of DataFusion's
//! functions to apply, and need not know whether the call is over a group or over a window.

use std::sync::Arc;

use datafusion::functions_aggregate::array_agg::array_agg_udaf;
use datafusion::functions_window::nth_value;
use datafusion::logical_expr::expr::{
    AggregateFunction, NullTreatment, WindowFunction, WindowFunctionParams,
};
use datafusion::logical_expr::{
    AggregateUDF, Expr, SortExpr, WindowFrame, WindowFunctionDefinition, ident,
};

use super::windowed::{SUMMARIZED_COLUMN, Summary, WindowedAggregate};
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::logic;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;

/// A call of a function over many rows.
pub struct AggregateCall {
    pub call: Call,
    pub distinct: bool,
    /// The condition of `FILTER (WHERE …)`.
    pub filter: Option<Expr>,
    /// Whether the call has `IGNORE NULLS`.
    pub ignore_nulls: bool,
    /// The keys of `WITHIN GROUP (ORDER BY …)`, with their types.
    pub within_group: Vec<TypedExpr>,
    /// The order in which the function gets a group's rows.
    pub order_by: Vec<SortExpr>,
    /// The `OVER` clause, if there is one.
    pub window: Option<OverClause>,
}

impl AggregateCall {
    /// Casts the call's arguments to `arg_types`, and applies `function` to them.
    pub(super) fn coerce_and_apply(
        &self,
        function: Arc<AggregateUDF>,
        arg_types: &[SparkType],
        return_type: SparkType,
    ) -> Result<TypedExpr> {
        let args = self.call.clone().coerce(arg_types)?.args;
        self.apply(function, args, return_type)
    }

    /// Applies `function` to `args` with the call's clauses. It must return the Arrow type of
    /// `return_type`.
    pub(super) fn apply(
        &self,
        function: Arc<AggregateUDF>,
        mut args: Vec<TypedExpr>,
        return_type: SparkType,
    ) -> Result<TypedExpr> {
        if let Some(filter) = &self.filter {
            // DataFusion evaluates the argument for all rows, but one that the filter drops must
            // not fail.
            args[0] = logic::case(vec![filter.clone()], vec![args[0].clone()], "FILTER")?;
        }
        let args = args.into_iter().map(|arg| arg.expr).collect();
        let expr = match &self.window {
            Some(window) => window.call(over_window(function, None), args, self)?,
            None => Expr::AggregateFunction(AggregateFunction::new_udf(
                function,
                args,
                self.distinct,
                self.filter.clone().map(Box::new),
                self.order_by.clone(),
                self.null_treatment(),
            )),
        };
        Ok(TypedExpr::new(expr, return_type))
    }

    /// Collects the first argument's values in an array of `element_type`, and plans `summary` of
    /// that. The array is null if there are no rows, and over a window it has nulls in it.
    pub(super) fn summarize(
        mut self,
        element_type: SparkType,
        summary: impl FnOnce(TypedExpr) -> Result<TypedExpr>,
    ) -> Result<TypedExpr> {
        let input = self.call.args.swap_remove(0);
        let input = input.implicit_cast(&element_type, &self.call.name)?;
        let array_type = element_type.array();
        let Some(window) = &self.window else {
            self.ignore_nulls = true;
            return summary(self.apply(array_agg_udaf(), vec![input], array_type)?);
        };
        let input_type = array_type.to_arrow();
        let result = summary(TypedExpr::new(ident(SUMMARIZED_COLUMN), array_type))?;
        let summary = Summary {
            expr: result.expr,
            input_type,
            ignores_repeats: matches!(&*self.call.name, "collect_set" | "approx_count_distinct"),
            return_type: result.data_type.to_arrow(),
        };
        let function = over_window(array_agg_udaf(), Some(summary));
        let expr = window.call(function, vec![input.expr], &self)?;
        Ok(TypedExpr::new(expr, result.data_type))
    }

    fn null_treatment(&self) -> Option<NullTreatment> {
        self.ignore_nulls.then_some(NullTreatment::IgnoreNulls)
    }
}

/// A planned `OVER (…)` clause.
pub struct OverClause {
    pub partition_by: Vec<Expr>,
    pub order_by: Vec<SortExpr>,
    pub frame: WindowFrame,
}

impl OverClause {
    /// Calls `function` over this window. Of the other clauses of `agg`, only `IGNORE NULLS` is
    /// allowed.
    pub(super) fn call(
        &self,
        function: WindowFunctionDefinition,
        args: Vec<Expr>,
        agg: &AggregateCall,
    ) -> Result<Expr> {
        if agg.distinct || agg.filter.is_some() || !agg.order_by.is_empty() {
            return Err(unsupported(
                "DISTINCT, FILTER or WITHIN GROUP over a window",
            ));
        }
        let params = WindowFunctionParams {
            args,
            partition_by: self.partition_by.clone(),
            order_by: self.order_by.clone(),
            window_frame: self.frame.clone(),
            filter: None,
            null_treatment: agg.null_treatment(),
            distinct: false,
        };
        Ok(Expr::from(WindowFunction {
            fun: function,
            params,
        }))
    }
}

/// The window function that does the work of an aggregate `function`.
fn over_window(function: Arc<AggregateUDF>, summary: Option<Summary>) -> WindowFunctionDefinition {
    match function.name() {
        "first_value" => nth_value::first_value_udwf().into(),
        "last_value" => nth_value::last_value_udwf().into(),
        _ => Arc::new(AggregateUDF::from(WindowedAggregate { function, summary })).into(),
    }
}
