//! Binds a call of a function.
//!
//! The name is looked for among the user's functions, then among the aggregate and window
//! functions, and last among the scalar ones. This file binds the arguments and clauses of the
//! call. The function's entry in `dialect::functions` then checks their types and builds the
//! expression.

use datafusion::sql::sqlparser::ast::{
    self, DuplicateTreatment, FunctionArg, FunctionArgExpr, FunctionArgumentClause,
    FunctionArguments, NullTreatment,
};

use crate::error::{Error, Result};
use crate::sql::dialect::bind::errors::reject_if;
use crate::sql::dialect::bind::name_scope::same_name;
use crate::sql::dialect::bind::relation::is_generator;
use crate::sql::dialect::bind::relation::{INPUT_FILE_NAME, bind_input_file_name};
use crate::sql::dialect::bind::sort_order::sort_expr;
use crate::sql::dialect::bind::{Binder, NameScope};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions::aggregate_call::AggregateCall;
use crate::sql::dialect::functions::{self, aggregate, window};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::{SqlFunction, syntax};
use crate::wording;

/// What a `*` among a call's arguments stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum StarArgument {
    /// All the input's columns, as in `concat(*)`.
    AllColumns,
    /// The constant 1, as in `count(*)`.
    One,
}

/// The parts of a call that sqlparser's tree holds in several forms, each in one form.
struct CallSyntax<'a> {
    /// In lower case.
    name: String,
    args: &'a [FunctionArg],
    distinct: bool,
    /// `IGNORE NULLS` or `RESPECT NULLS`, written inside the brackets or after them.
    null_treatment: Option<NullTreatment>,
}

impl<'a> CallSyntax<'a> {
    /// Fails if the call has a clause that is not supported.
    fn new(function: &'a ast::Function) -> Result<Self> {
        let mut call = Self {
            name: syntax::dotted_name(&function.name).to_lowercase(),
            args: &[],
            distinct: false,
            null_treatment: function.null_treatment,
        };
        match &function.args {
            FunctionArguments::None => {}
            FunctionArguments::Subquery(_) => return Err(unsupported(function)),
            FunctionArguments::List(list) => {
                call.args = &list.args;
                call.distinct = list.duplicate_treatment == Some(DuplicateTreatment::Distinct);
                match list.clauses[..] {
                    [] => {}
                    [FunctionArgumentClause::IgnoreOrRespectNulls(treatment)] => {
                        call.null_treatment = Some(treatment);
                    }
                    _ => return Err(unsupported(function)),
                }
            }
        }
        if !function.within_group.is_empty() {
            let takes_order = aggregate::WITHIN_GROUP_FUNCTIONS.contains(&call.name.as_str());
            reject_if(!takes_order, "WITHIN GROUP here")?;
        }
        let has_second_list = function.parameters != FunctionArguments::None;
        reject_if(has_second_list, "a second list of arguments")?;
        Ok(call)
    }
}

/// Fails if a call of a scalar function or a generator has a clause that is for aggregates.
pub fn reject_aggregate_clauses(function: &ast::Function) -> Result<()> {
    let written = CallSyntax::new(function)?;
    let has_aggregate_clause = written.distinct
        || written.null_treatment.is_some()
        || function.filter.is_some()
        || function.over.is_some();
    if has_aggregate_clause {
        return Err(Error::usage(format!(
            "{} is not an aggregate, so it takes no DISTINCT, FILTER or OVER",
            written.name
        )));
    }
    Ok(())
}

impl<'a> Binder<'a> {
    /// The user's function of this name, which hides any built-in one.
    pub fn find_sql_function(&self, name: &str) -> Option<&'a SqlFunction> {
        let mut sql_functions = self.definitions.functions.iter();
        sql_functions.find(|defined| same_name(&defined.name, name))
    }

    /// Binds a call of a scalar, aggregate or window function, or of one of the user's.
    pub(super) fn bind_function(
        &mut self,
        function: &ast::Function,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let written = CallSyntax::new(function)?;
        let name = &written.name;
        let sql_function = self.find_sql_function(name);
        if sql_function.is_none() {
            let aggregate_or_window = functions::find(aggregate::FUNCTIONS, name)
                .or(functions::find(window::FUNCTIONS, name));
            if let Some(build) = aggregate_or_window {
                return build(self.bind_aggregation(function, &written, scope)?);
            }
            if let Some(value) = self.bind_higher_order(name, written.args, scope)? {
                return reject_aggregate_clauses(function).map(|()| value);
            }
            if is_generator(name) {
                let message = format!("{name} gives rows, so it cannot be a part of an expression");
                let help = "use it as a whole column of a SELECT, or in a LATERAL VIEW";
                return Err(Error::usage(message).with_help(help));
            }
            if functions::find_scalar(name).is_none() && name != INPUT_FILE_NAME {
                return Err(self.unknown_function(name));
            }
        }

        reject_aggregate_clauses(function)?;
        let call = self.bind_arguments(name, written.args, StarArgument::AllColumns, scope)?;
        match sql_function {
            Some(sql_function) => self.inline_sql_function(sql_function, call),
            None if name == INPUT_FILE_NAME => bind_input_file_name(call, scope),
            None => functions::call(&call.name, call.args),
        }
    }

    /// Binds the arguments and the clauses of an aggregate or a window function.
    fn bind_aggregation(
        &mut self,
        function: &ast::Function,
        written: &CallSyntax,
        scope: &NameScope,
    ) -> Result<AggregateCall> {
        let name = written.name.as_str();
        let can_ignore_nulls =
            matches!(name, "first" | "last" | "lag" | "lead") || name.ends_with("_value");
        if written.null_treatment.is_some() && !can_ignore_nulls {
            return Err(unsupported(format_args!("IGNORE NULLS in {name}")));
        }
        // An aggregate reads the input's rows, so the select list does not hide their columns.
        let argument_scope = match function.over {
            Some(_) => *scope,
            None => scope.with_preferred(&[]),
        };

        let sort_keys = function.within_group.iter().map(|key| &key.expr);
        let within_group = self.bind_exprs(sort_keys, &argument_scope)?;
        let mut order = Vec::new();
        for (value, key) in within_group.iter().zip(&function.within_group) {
            order.push(sort_expr(value.clone(), &key.options)?);
        }
        let star = if name == "count" && !written.distinct {
            StarArgument::One
        } else {
            StarArgument::AllColumns
        };
        let call = self.bind_arguments(name, written.args, star, &argument_scope)?;
        let filter = match &function.filter {
            Some(filter) => Some(self.bind_condition(filter, "FILTER", &argument_scope)?),
            None => None,
        };
        let window = match &function.over {
            Some(over) => Some(self.bind_window(over, scope)?),
            None => None,
        };
        Ok(AggregateCall {
            call,
            distinct: written.distinct,
            filter,
            ignore_nulls: written.null_treatment == Some(NullTreatment::IgnoreNulls),
            within_group,
            order_by: order,
            window,
        })
    }

    /// Binds the arguments of a call of `name`, which is in lower case.
    ///
    /// With three arguments, `date_add` and `datediff` mean `timestampadd` and `timestampdiff`, and
    /// the call is renamed. Their first argument is then a unit, such as `DAY`, and not a column.
    pub fn bind_arguments(
        &mut self,
        name: &str,
        args: &[FunctionArg],
        star: StarArgument,
        scope: &NameScope,
    ) -> Result<Call> {
        if matches!(name, "struct" | "arrays_zip") && self.find_sql_function(name).is_none() {
            return Ok(Call::new(name, self.bind_as_fields(name, args, scope)?));
        }
        let name_with_unit = match (name, args.len()) {
            ("timestampadd" | "dateadd" | "date_add", 3) => Some("timestampadd"),
            ("timestampdiff" | "datediff" | "date_diff", 3) => Some("timestampdiff"),
            _ => None,
        };
        let mut values = Vec::new();
        for arg in args {
            let expects_unit = name_with_unit.is_some() && values.is_empty();
            match arg {
                FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => values.push(match expr {
                    ast::Expr::Identifier(unit) if expects_unit => TypedExpr::text(&unit.value),
                    _ => self.bind_expr(expr, scope)?,
                }),
                FunctionArg::Unnamed(FunctionArgExpr::Wildcard) if star == StarArgument::One => {
                    values.push(TypedExpr::integer(1));
                }
                _ if star == StarArgument::One => {
                    return Err(unsupported(format_args!("the argument {arg}")));
                }
                _ => {
                    let columns = scope.expand_star_argument(arg)?;
                    values.extend(columns.into_iter().map(|column| column.value));
                }
            }
        }
        Ok(Call::new(name_with_unit.unwrap_or(name), values))
    }

    fn unknown_function(&self, name: &str) -> Error {
        if let Some(advice) = functions::missing::advice(name) {
            let message = format!("the function \"{name}\" is Spark's, but is not supported");
            return Error::usage(message).with_help(advice);
        }
        let error = Error::usage(format!("the function \"{name}\" is unknown"));
        error.with_help(self.suggest_function(name))
    }

    fn suggest_function(&self, name: &str) -> String {
        let mut known: Vec<&str> = Vec::new();
        for function in &self.definitions.functions {
            known.push(&function.name);
        }
        for built_in in functions::names() {
            known.push(built_in);
        }
        // Only a slip of one key is put right: a name any further off does something else.
        known.retain(|candidate| {
            strsim::damerau_levenshtein(&name.to_lowercase(), &candidate.to_lowercase()) <= 1
        });
        let suggestion = wording::suggestion(name, known);
        if suggestion.ends_with('?') {
            suggestion
        } else {
            "docs/from-spark.md lists the functions".into()
        }
    }
}
