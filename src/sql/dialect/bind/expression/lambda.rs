//! Binds a call of a function that takes lambdas, such as `filter(a, x -> x > 0)`.

use datafusion::sql::sqlparser::ast::{self, FunctionArg, FunctionArgExpr, LambdaFunction};

use super::StarArgument;
use crate::error::{Error, Result};
use crate::sql::dialect::bind::{Binder, NameScope, NamedExpr};
use crate::sql::dialect::functions::{self, higher_order};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::same_name;

impl Binder<'_> {
    /// Returns `None` unless this is a call of a higher-order function.
    pub(super) fn bind_higher_order(
        &mut self,
        name: &str,
        args: &[FunctionArg],
        scope: &NameScope,
    ) -> Result<Option<TypedExpr>> {
        let Some(planner) = functions::find(higher_order::FUNCTIONS, name) else {
            return Ok(None);
        };
        let mut lambdas: Vec<_> = args.iter().rev().map_while(as_lambda).collect();
        lambdas.reverse();
        // The lambda of `array_sort` is optional.
        if lambdas.is_empty() && functions::find_scalar(name).is_some() {
            return Ok(None);
        }
        let values = &args[..args.len() - lambdas.len()];
        let call = self.bind_arguments(name, values, StarArgument::AllColumns, scope)?;
        let mut lambdas = higher_order::Lambdas {
            function: name,
            parameter_counts: lambdas.iter().map(|lambda| lambda.params.len()).collect(),
            bind: &mut |index, values| self.bind_lambda_body(lambdas[index], values, scope),
        };
        planner(call, &mut lambdas).map(Some)
    }

    /// Binds a lambda's body, in which each parameter stands for one of `values`.
    fn bind_lambda_body(
        &mut self,
        lambda: &LambdaFunction,
        values: Vec<TypedExpr>,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let is_taken = |parameters: &[NamedExpr], name: &str| {
            parameters.iter().any(|other| same_name(&other.name, name))
        };
        let mut parameters = Vec::new();
        for (parameter, value) in lambda.params.iter().zip(values) {
            let name = &parameter.name.value;
            if is_taken(&parameters, name) {
                let message = format!("a lambda has two parameters called \"{name}\"");
                return Err(Error::usage(message));
            }
            parameters.push(NamedExpr::new(name, value));
        }
        for outer in scope.parameters {
            if !is_taken(&parameters, &outer.name) {
                parameters.push(outer.clone());
            }
        }
        let scope = NameScope {
            parameters: &parameters,
            ..*scope
        };
        self.bind_expr(&lambda.body, &scope)
    }
}

fn as_lambda(arg: &FunctionArg) -> Option<&LambdaFunction> {
    match arg {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(ast::Expr::Lambda(lambda))) => Some(lambda),
        _ => None,
    }
}
