//! A call of a function over many rows, with its clauses, and the DataFusion expression for it.

use std::sync::Arc;

use datafusion::functions_window::nth_value;
use datafusion::logical_expr::expr::{
    AggregateFunction, NullTreatment, WindowFunction, WindowFunctionParams,
};
use datafusion::logical_expr::{
    AggregateUDF, Expr, SortExpr, WindowFrame, WindowFunctionDefinition,
};

use super::sliding::Afresh;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::logic;
use crate::sql::dialect::types::Type::{self, Bool};
use crate::sql::dialect::value::Value;

pub struct Aggregation {
    pub call: Call,
    pub distinct: bool,
    pub filter: Option<Expr>,
    pub ignores_nulls: bool,
    /// The keys of `WITHIN GROUP (ORDER BY …)`, and the order that they make.
    pub within_group: Vec<Value>,
    pub order: Vec<SortExpr>,
    pub window: Option<Window>,
}

impl Aggregation {
    pub fn of(&self, function: Arc<AggregateUDF>, takes: &[Type], ty: Type) -> Result<Value> {
        self.apply(function, self.call.clone().takes(takes)?.args, ty)
    }

    /// A function that gives one of the values that it takes.
    pub fn of_any(&self, function: Arc<AggregateUDF>) -> Result<Value> {
        self.of(function, &[self.call.type_of(0)], self.call.type_of(0))
    }

    /// Takes a last argument at `position` for `IGNORE NULLS`.
    pub fn with_null_flag(mut self, position: usize) -> Result<Self> {
        if self.call.args.len() == position + 1 {
            let flag = self
                .call
                .constant(position, |flag| flag.literal().filter(|_| flag.ty == Bool))?;
            self.ignores_nulls |= *flag == true.into();
            self.call.args.pop();
        }
        Ok(self)
    }

    pub fn nulls(&self) -> Option<NullTreatment> {
        self.ignores_nulls.then_some(NullTreatment::IgnoreNulls)
    }

    pub fn apply(
        &self,
        function: Arc<AggregateUDF>,
        mut args: Vec<Value>,
        ty: Type,
    ) -> Result<Value> {
        if let Some(filter) = &self.filter {
            // Rows that the filter drops must not make the argument fail.
            args[0] = logic::case(vec![filter.clone()], vec![args[0].clone()], "FILTER")?;
        }
        let args = args.into_iter().map(|arg| arg.expr).collect();
        let expr = match &self.window {
            Some(window) => window.apply(window.counterpart(function, &ty), args, self)?,
            None => {
                let (filter, order) = (self.filter.clone().map(Box::new), self.order.clone());
                Expr::AggregateFunction(AggregateFunction::new_udf(
                    function,
                    args,
                    self.distinct,
                    filter,
                    order,
                    self.nulls(),
                ))
            }
        };
        Ok(Value::new(expr, ty))
    }
}

/// What `OVER` says.
pub struct Window {
    pub partition_by: Vec<Expr>,
    pub order_by: Vec<SortExpr>,
    pub frame: WindowFrame,
}

impl Window {
    pub fn apply(
        &self,
        fun: WindowFunctionDefinition,
        args: Vec<Expr>,
        call: &Aggregation,
    ) -> Result<Expr> {
        if call.distinct || call.filter.is_some() || !call.order.is_empty() {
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
            null_treatment: call.nulls(),
            distinct: false,
        };
        Ok(WindowFunction { fun, params }.into())
    }

    /// The function that does the work of an aggregate with a result of `ty` over this window.
    pub fn counterpart(&self, aggregate: Arc<AggregateUDF>, ty: &Type) -> WindowFunctionDefinition {
        match aggregate.name() {
            "first_value" => nth_value::first_value_udwf().into(),
            "last_value" => nth_value::last_value_udwf().into(),
            _ if (ty.is_float() || *ty == Bool) && !self.frame.is_ever_expanding() => {
                Arc::new(AggregateUDF::from(Afresh(aggregate))).into()
            }
            _ => aggregate.into(),
        }
    }
}
