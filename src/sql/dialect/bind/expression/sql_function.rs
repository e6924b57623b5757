//! Inlines the functions that the user defined in SQL.
//!
//! A call is replaced by the function's body, in which each parameter stands for its argument. The
//! body sees no other columns.

use crate::error::{Error, Result};
use crate::sql::dialect::bind::limits::check_inlined_calls;
use crate::sql::dialect::bind::{Binder, NameScope, NamedExpr};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;
use crate::sql::dialect::{SqlFunction, syntax};

impl Binder<'_> {
    /// The body of `function` with the arguments of `call` in it. The arguments and the result are
    /// cast to their declared types.
    pub(super) fn inline_sql_function(
        &mut self,
        function: &SqlFunction,
        call: Call,
    ) -> Result<TypedExpr> {
        let name = &function.name;
        if self.function_stack.contains(name) {
            let callers = self.function_stack.join(" → ");
            return Err(Error::usage(format!(
                "functions call each other in a circle: {callers} → {name}"
            )));
        }
        self.inlined_calls += 1;
        check_inlined_calls(self.inlined_calls)?;
        let parameters = bind_parameters(function, call)?;

        self.function_stack.push(name.clone());
        let body = self.bind_function_body(function, &parameters);
        self.function_stack.pop();
        // A limit is reached by all the calls together, so no one function is to blame.
        check_inlined_calls(self.inlined_calls)?;
        body.map_err(|error| error_in_function(&error, name))
    }

    fn bind_function_body(
        &mut self,
        function: &SqlFunction,
        parameters: &[NamedExpr],
    ) -> Result<TypedExpr> {
        let body = syntax::parse_expression(&function.body)?;
        let value = self.bind_expr(&body, &NameScope::of_columns(parameters))?;
        value.cast(&SparkType::parse(&function.returns)?)
    }
}

/// The function's parameters as columns, which the body can name as `x` or as `function.x`.
fn bind_parameters(function: &SqlFunction, call: Call) -> Result<Vec<NamedExpr>> {
    let arity = function.arguments.len();
    let args = call.check_arg_count(arity, arity)?.args;
    let mut parameters = Vec::new();
    for (arg, (name, data_type)) in args.into_iter().zip(&function.arguments) {
        let mut parameter = NamedExpr::new(name, arg.cast(&SparkType::parse(data_type)?)?);
        parameter.qualifier = Some(function.name.clone());
        parameters.push(parameter);
    }
    Ok(parameters)
}

/// Names the function in `error`, and drops the error's line. That is a line of the function's
/// body, and would be mistaken for one of the query.
fn error_in_function(error: &Error, name: &str) -> Error {
    let reworded = Error::usage(format!("in function {name}: {}", error.message()));
    match error.help() {
        Some(help) => reworded.with_help(help),
        None => reworded,
    }
}
