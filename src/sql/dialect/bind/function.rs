//! Calls of functions: built-in, aggregate, over a window, or the user's own.

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::sql::sqlparser::ast::{
    self, DuplicateTreatment, Expr, FunctionArg, FunctionArgExpr, FunctionArgumentClause,
    FunctionArguments, NullTreatment,
};

use super::generator::GENERATORS;
use super::names::same;
use super::window::sort;
use super::{Binder, Column, Names, refuse};
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions::aggregation::Aggregation;
use crate::sql::dialect::functions::{self, aggregate, window};
use crate::sql::dialect::types::Type;
use crate::sql::dialect::value::Value;
use crate::sql::dialect::{Function, syntax};
use crate::wording;

/// Aliases and the user's functions are written out where used, which can double the size at each step.
const MOST_PARTS: usize = 100_000;

impl Binder<'_> {
    pub(super) fn function(&mut self, function: &ast::Function, names: &Names) -> Result<Value> {
        let name = syntax::dotted(&function.name).to_lowercase();
        let (args, distinct, nulls) = match &function.args {
            FunctionArguments::None => (&[][..], false, function.null_treatment),
            FunctionArguments::List(list) => {
                let nulls = match list.clauses[..] {
                    [] => function.null_treatment,
                    [FunctionArgumentClause::IgnoreOrRespectNulls(nulls)] => Some(nulls),
                    _ => return Err(unsupported(function)),
                };
                (
                    &list.args[..],
                    list.duplicate_treatment == Some(DuplicateTreatment::Distinct),
                    nulls,
                )
            }
            FunctionArguments::Subquery(_) => return Err(unsupported(function)),
        };
        refuse([
            (
                !function.within_group.is_empty() && !aggregate::ORDERED.contains(&&*name),
                "WITHIN GROUP here",
            ),
            (
                function.parameters != FunctionArguments::None,
                "a second list of arguments",
            ),
        ])?;
        let own = self
            .scope
            .functions
            .iter()
            .find(|own| same(&own.name, &name));
        let over_rows = functions::find(aggregate::FUNCTIONS, &name)
            .or(functions::find(window::FUNCTIONS, &name));
        if let Some(plan) = over_rows.filter(|_| own.is_none()) {
            if nulls.is_some()
                && !["first", "last", "lag", "lead"].contains(&&*name)
                && !name.ends_with("_value")
            {
                return Err(unsupported(format_args!("IGNORE NULLS in {name}")));
            }
            let inner = Names {
                preferred: if function.over.is_some() {
                    names.preferred
                } else {
                    &[]
                },
                ..*names
            };
            let within_group =
                self.expressions(function.within_group.iter().map(|key| &key.expr), &inner)?;
            let order = within_group.iter().zip(&function.within_group);
            let order = order
                .map(|(key, written)| sort(key.clone(), &written.options))
                .collect::<Result<_>>()?;
            return plan(Aggregation {
                call: self.arguments(&name, args, name == "count" && !distinct, &inner)?,
                distinct,
                filter: function
                    .filter
                    .as_ref()
                    .map(|filter| self.condition(filter, &inner, "FILTER"))
                    .transpose()?,
                ignores_nulls: nulls == Some(NullTreatment::IgnoreNulls),
                within_group,
                order,
                window: function
                    .over
                    .as_ref()
                    .map(|over| self.window(over, names))
                    .transpose()?,
            });
        }
        if own.is_none() && functions::scalar(&name).is_none() {
            return Err(self.unknown_function(&name));
        }
        if distinct || nulls.is_some() || function.filter.is_some() || function.over.is_some() {
            return Err(Error::usage(format!(
                "{name} is not an aggregate, so it takes no DISTINCT, FILTER or OVER"
            )));
        }
        let call = self.arguments(&name, args, false, names)?;
        match own {
            Some(own) => self.inline(own, call),
            None => functions::call(&call.name, call.args),
        }
    }

    pub(super) fn arguments(
        &mut self,
        name: &str,
        args: &[FunctionArg],
        counts_rows: bool,
        names: &Names,
    ) -> Result<Call> {
        let with_unit = match (name, args.len()) {
            ("timestampadd" | "dateadd" | "date_add", 3) => Some("timestampadd"),
            ("timestampdiff" | "datediff" | "date_diff", 3) => Some("timestampdiff"),
            _ => None,
        };
        let mut values = Vec::new();
        for arg in args {
            match arg {
                FunctionArg::Unnamed(FunctionArgExpr::Expr(Expr::Identifier(unit)))
                    if with_unit.is_some() && values.is_empty() =>
                {
                    values.push(Value::text(&unit.value));
                }
                FunctionArg::Unnamed(FunctionArgExpr::Expr(expr)) => {
                    values.push(self.expression(expr, names)?)
                }
                FunctionArg::Unnamed(FunctionArgExpr::Wildcard) if counts_rows => {
                    values.push(Value::integer(1))
                }
                FunctionArg::Unnamed(FunctionArgExpr::Wildcard) => {
                    for column in names.input.iter().filter(|column| !column.hidden) {
                        values.push(column.read()?);
                    }
                }
                _ => return Err(unsupported(format_args!("the argument {arg}"))),
            }
        }
        Ok(Call::new(with_unit.unwrap_or(name), values))
    }

    fn unknown_function(&self, name: &str) -> Error {
        let help = match name {
            "rand" | "random" | "randn" | "uuid" | "monotonically_increasing_id" => {
                "it depends on how rows are split: use xxhash64 of a key and a seed, or row_number"
                    .into()
            }
            _ if GENERATORS.contains(&name) => {
                "use it as a whole column of a SELECT, or in a LATERAL VIEW".into()
            }
            "approx_count_distinct" => "use count(DISTINCT …)".into(),
            "percentile_approx" | "approx_percentile" => "use percentile".into(),
            _ => {
                let mut known: Vec<&str> = self
                    .scope
                    .functions
                    .iter()
                    .map(|own| own.name.as_str())
                    .collect();
                known.extend(functions::names().map(|name| -> &str { name }));
                let nearest = wording::suggestion(name, known);
                if nearest.ends_with('?') {
                    nearest
                } else {
                    "docs/from-spark.md lists the functions".into()
                }
            }
        };
        Error::usage(format!(
            "the function \"{name}\" is unknown or not supported"
        ))
        .with_help(help)
    }

    /// The function's body, with the call's arguments in it.
    fn inline(&mut self, function: &Function, call: Call) -> Result<Value> {
        let name = &function.name;
        if self.calling.contains(name) {
            return Err(Error::usage(format!(
                "functions call each other in a circle: {} → {name}",
                self.calling.join(" → ")
            )));
        }
        let args = call
            .counts(function.arguments.len(), function.arguments.len())?
            .args;
        let bound = args
            .into_iter()
            .zip(&function.arguments)
            .map(|(arg, (name, ty))| {
                Ok(Column {
                    table: Some(function.name.clone()),
                    ..Column::new(name, arg.cast(&Type::parse(ty)?)?)
                })
            });
        let input = bound.collect::<Result<Vec<_>>>()?;
        self.calling.push(name.clone());
        let body = syntax::parse_expression(&function.body)
            .and_then(|body| {
                self.expression(
                    &body,
                    &Names {
                        input: &input,
                        ..Names::default()
                    },
                )
            })
            .and_then(|body| body.cast(&Type::parse(&function.returns)?));
        self.calling.pop();
        // A line of the body would be taken for one of the query.
        body.map_err(|error| {
            let moved = Error::usage(format!("in function {name}: {}", error.message()));
            error.help().into_iter().fold(moved, Error::with_help)
        })
    }
}

pub fn within_size(value: Value) -> Result<Value> {
    let mut parts = 0;
    value.expr.apply(|_| {
        parts += 1;
        Ok(if parts > MOST_PARTS {
            TreeNodeRecursion::Stop
        } else {
            TreeNodeRecursion::Continue
        })
    })?;
    if parts > MOST_PARTS {
        return Err(Error::usage("an expression is too large")
            .with_help("work out a part of it in a subquery"));
    }
    Ok(value)
}
