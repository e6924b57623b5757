//! Binds generators, the functions that make several rows out of one, such as `explode`. One can
//! stand in the select list, in a `LATERAL VIEW`, or as a table.
//!
//! `functions::generator` plans the call as an array of structs. An `Unnest` node then makes a row
//! of each element, and the fields become columns.

use datafusion::common::{Column, NullHandling, UnnestOptions};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder};
use datafusion::sql::sqlparser::ast::{
    self, FunctionArg, FunctionArguments, Ident, LateralView, TableFactor,
};

use super::from::apply_table_alias;
use super::select_plan::{has_aggregate, has_window};
use crate::error::{Error, Result};
use crate::sql::dialect::bind::expression::{StarArgument, reject_aggregate_clauses};
use crate::sql::dialect::bind::projection::append_columns;
use crate::sql::dialect::bind::{Binder, BoundRelation, NameScope, NamedExpr};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions::{self, generator};
use crate::sql::dialect::syntax;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::same_name;
use crate::wording;

/// What becomes of an input row whose arrays are null or empty.
#[derive(Clone, Copy)]
pub enum EmptyArrays {
    /// It yields no rows.
    Drop,
    /// It yields one row, with nulls for the elements, as with `OUTER` or `explode_outer`.
    KeepAsNull,
}

/// Whether the function of this lower-case name is a generator.
pub fn is_generator(name: &str) -> bool {
    functions::find(generator::FUNCTIONS, name).is_some()
}

/// Whether `factor` is like `LATERAL explode(t.a)`, which reads the tables to its left.
pub fn is_lateral_function(factor: &TableFactor) -> bool {
    matches!(factor, TableFactor::Function { lateral: true, .. })
}

/// A bound call of a generator, whose rows are not yet in a plan.
pub struct Generator {
    /// The array of structs that becomes rows.
    pub array: Expr,
    /// The column that will hold each row's struct.
    pub row: Column,
    empty_arrays: EmptyArrays,
}

impl Generator {
    /// Repeats each row of `plan` for each element of the array.
    pub fn apply(self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let plan = append_columns(plan, vec![self.array.alias(&self.row.name)])?;
        unnest_columns(plan, vec![self.row], self.empty_arrays)
    }
}

/// A generator, and its columns as expressions over its row.
type BoundGenerator = (Generator, Vec<NamedExpr>);

impl Binder<'_> {
    /// Adds the rows and the columns of a `LATERAL VIEW` to `relation`.
    pub(super) fn bind_lateral_view(
        &mut self,
        relation: &mut BoundRelation,
        view: &LateralView,
        scope: &NameScope,
    ) -> Result<()> {
        let call = &view.lateral_view;
        let aliases = match &view.lateral_col_alias[..] {
            // `tokens` adds an empty name to a view that has none.
            [only] if only.value.is_empty() => &[],
            aliases => aliases,
        };
        let scope = scope.with_input(&relation.columns);
        let (mut generator, mut columns) = self
            .bind_generator(call, aliases, &scope)?
            .ok_or_else(|| unsupported(format_args!("LATERAL VIEW {call}")))?;
        if view.outer {
            generator.empty_arrays = EmptyArrays::KeepAsNull;
        }
        for column in &mut columns {
            column.qualifier = Some(syntax::dotted_name(&view.lateral_view_name));
        }
        self.add_generated(relation, (generator, columns))
    }

    /// Adds the rows and the columns of a generator that is written as a table to `relation`.
    pub(super) fn bind_table_function(
        &mut self,
        relation: &mut BoundRelation,
        factor: &TableFactor,
        empty_arrays: EmptyArrays,
        scope: &NameScope,
    ) -> Result<()> {
        let (name, args, alias) = match factor {
            TableFactor::Table {
                name,
                alias,
                args: Some(args),
                sample: None,
                with_ordinality: false,
                ..
            } => (name, &args.args, alias),
            TableFactor::Function {
                name,
                alias,
                args,
                with_ordinality: false,
                ..
            } => (name, args, alias),
            _ => return Err(unsupported(factor)),
        };
        let name = syntax::dotted_name(name).to_lowercase();
        let (mut generator, mut columns) = self
            .bind_generator_call(&name, args, &scope.with_input(&relation.columns))?
            .ok_or_else(|| unsupported(factor))?;
        if let EmptyArrays::KeepAsNull = empty_arrays {
            generator.empty_arrays = empty_arrays;
        }
        if let Some(alias) = alias {
            apply_table_alias(&mut columns, alias)?;
        }
        self.add_generated(relation, (generator, columns))
    }

    fn add_generated(&mut self, relation: &mut BoundRelation, bound: BoundGenerator) -> Result<()> {
        let (generator, mut columns) = bound;
        if has_aggregate(&generator.array) || has_window(&generator.array) {
            return Err(Error::usage(
                "FROM cannot hold an aggregate or a window function",
            ));
        }
        let mut fields = Vec::new();
        for column in &mut columns {
            fields.push(self.extract_to_column(&column.name, &mut column.value.expr));
        }
        relation.plan = append_columns(generator.apply(relation.plan.clone())?, fields)?;
        relation.columns.append(&mut columns);
        Ok(())
    }

    /// Binds `expr` if it calls a generator, whose columns are named by `aliases` if there are any.
    pub(super) fn bind_generator(
        &mut self,
        expr: &ast::Expr,
        aliases: &[Ident],
        scope: &NameScope,
    ) -> Result<Option<BoundGenerator>> {
        let ast::Expr::Function(function) = expr else {
            return Ok(None);
        };
        let FunctionArguments::List(list) = &function.args else {
            return Ok(None);
        };
        let name = syntax::dotted_name(&function.name).to_lowercase();
        let Some((generator, mut columns)) = self.bind_generator_call(&name, &list.args, scope)?
        else {
            return Ok(None);
        };
        reject_aggregate_clauses(function)?;
        if !aliases.is_empty() && aliases.len() != columns.len() {
            let count = wording::counted(columns.len() as u64, "column");
            let message = format!("{name} gives {count} here, and AS names {}", aliases.len());
            return Err(Error::usage(message));
        }
        for (column, alias) in columns.iter_mut().zip(aliases) {
            column.name.clone_from(&alias.value);
        }
        Ok(Some((generator, columns)))
    }

    /// Returns `None` unless `name` is that of a generator.
    fn bind_generator_call(
        &mut self,
        name: &str,
        args: &[FunctionArg],
        scope: &NameScope,
    ) -> Result<Option<BoundGenerator>> {
        let planner = functions::find(generator::FUNCTIONS, name);
        let (Some(planner), None) = (planner, self.find_sql_function(name)) else {
            return Ok(None);
        };
        let args: Vec<_> = args.iter().map(|arg| without_name(arg, name)).collect();
        let array = planner(self.bind_arguments(name, &args, StarArgument::AllColumns, scope)?)?;
        let row = Column::from_name(self.unique_name(name));
        let row_type = array.data_type.element().clone();
        let columns = NamedExpr::fields_of(&TypedExpr::new(row.clone().into(), row_type))?;
        let empty_arrays = if name.ends_with("_outer") {
            EmptyArrays::KeepAsNull
        } else {
            EmptyArrays::Drop
        };
        let generator = Generator {
            array: array.expr,
            row,
            empty_arrays,
        };
        Ok(Some((generator, columns)))
    }

    /// Gives `plan` one row for each position in `arrays`, and returns the columns that hold the
    /// arrays' elements.
    pub(super) fn unnest(
        &mut self,
        plan: &mut LogicalPlan,
        arrays: Vec<NamedExpr>,
        empty_arrays: EmptyArrays,
    ) -> Result<Vec<NamedExpr>> {
        let mut array_exprs = Vec::new();
        let mut array_columns = Vec::new();
        let mut elements = Vec::new();
        for NamedExpr { name, value, .. } in arrays {
            let element_type = value.data_type.element().clone();
            // One column holds the array below the `Unnest` node, and its elements above it.
            let column = Column::from_name(self.unique_name(&name));
            array_exprs.push(value.expr.alias(&column.name));
            array_columns.push(column.clone());
            elements.push(NamedExpr::new(
                name,
                TypedExpr::new(column.into(), element_type),
            ));
        }
        let with_arrays = append_columns(plan.clone(), array_exprs)?;
        *plan = unnest_columns(with_arrays, array_columns, empty_arrays)?;
        Ok(elements)
    }
}

fn unnest_columns(
    plan: LogicalPlan,
    columns: Vec<Column>,
    empty_arrays: EmptyArrays,
) -> Result<LogicalPlan> {
    let options = UnnestOptions::new().with_null_handling(match empty_arrays {
        EmptyArrays::Drop => NullHandling::Drop,
        EmptyArrays::KeepAsNull => NullHandling::PreserveAndExpandEmpty,
    });
    let unnested = LogicalPlanBuilder::from(plan).unnest_columns_with_options(columns, options)?;
    Ok(unnested.build()?)
}

/// Reads `explode(collection => a)` as `explode(a)`, and `inline(input => a)` as `inline(a)`.
fn without_name(arg: &FunctionArg, generator: &str) -> FunctionArg {
    let parameter = if generator.starts_with("inline") {
        "input"
    } else {
        "collection"
    };
    match arg {
        FunctionArg::Named { name, arg, .. } if same_name(&name.value, parameter) => {
            FunctionArg::Unnamed(arg.clone())
        }
        _ => arg.clone(),
    }
}
