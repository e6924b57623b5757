//! Resolves the names in an expression to columns.
//!
//! A name is `amount` or `sales.amount`, where `sales` is the *qualifier*: a table's name or alias.
//! Names of fields may follow, as in `sales.buyer.age`. Case never matters, with or without backticks.

use std::collections::HashSet;
use std::sync::Arc;

use arrow_schema::Field;
use datafusion::logical_expr::Expr;
use datafusion::sql::sqlparser::ast::{
    FunctionArg, FunctionArgExpr, Ident, NamedWindowDefinition, ObjectName,
};

use crate::error::{Error, Result};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions::structs;
use crate::sql::dialect::syntax;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;
pub use crate::sql::dialect::types::same_name;
use crate::wording;

/// A column as the user sees it: a name, and the expression that the name stands for.
#[derive(Clone)]
pub struct NamedExpr {
    pub qualifier: Option<String>,
    pub name: String,
    pub value: TypedExpr,
    /// Marks one side's own copy of a `USING` column. It can only be named with its qualifier, and
    /// a plain `*` leaves it out.
    pub qualified_access_only: bool,
    /// Marks a stored column whose type SQL cannot handle, such as a duration. Only a query that
    /// uses the column fails.
    pub has_unsupported_type: bool,
}

impl NamedExpr {
    /// An ordinary column, without a qualifier.
    pub fn new(name: impl Into<String>, value: TypedExpr) -> Self {
        Self {
            qualifier: None,
            name: name.into(),
            value,
            qualified_access_only: false,
            has_unsupported_type: false,
        }
    }

    /// The column's value for use in an expression. Fails if its type is not supported.
    pub fn checked_value(&self) -> Result<TypedExpr> {
        if self.has_unsupported_type {
            let error = unsupported(format_args!("the type of column \"{}\"", self.name));
            return Err(error.with_help("leave the column out"));
        }
        Ok(self.value.clone())
    }

    /// The column as an ordinary one, without a qualifier. Fails if its type is not supported.
    pub fn checked(&self) -> Result<Self> {
        Ok(Self::new(&self.name, self.checked_value()?))
    }

    /// A column for each field of a struct.
    pub fn fields_of(value: &TypedExpr) -> Result<Vec<Self>> {
        let fields = std::iter::zip(value.data_type.fields(), structs::all_fields(value)?);
        Ok(fields
            .map(|(field, value)| Self::new(&field.name, value))
            .collect())
    }

    /// Whether a name or a `*` with this qualifier, or with none, can refer to the column.
    pub fn is_visible_as(&self, qualifier: Option<&str>) -> bool {
        match (qualifier, &self.qualifier) {
            (None, _) => !self.qualified_access_only,
            (Some(wanted), Some(own)) => same_name(own, wanted),
            (Some(_), None) => false,
        }
    }
}

/// Everything that an expression can name. A column is looked for in the first five fields, in
/// their order.
#[derive(Clone, Copy, Default)]
pub struct NameScope<'a> {
    /// The parameters of the lambdas that the expression is in.
    pub parameters: &'a [NamedExpr],
    /// Columns that hide the input's, except inside an aggregate. `ORDER BY` has the select list
    /// here, and `HAVING` the grouping keys too.
    pub preferred: &'a [NamedExpr],
    /// The columns of the `FROM` clause.
    pub input: &'a [NamedExpr],
    /// The items of the select list so far, which Spark calls lateral column aliases.
    pub aliases: &'a [NamedExpr],
    /// The scope of the enclosing query, if this one is a subquery in an expression.
    pub outer: Option<&'a NameScope<'a>>,
    /// The windows that the `WINDOW` clause defines.
    pub windows: &'a [NamedWindowDefinition],
    /// The value of `input_file_name()`, if the input's rows have one.
    pub input_file: Option<&'a Expr>,
}

impl<'a> NameScope<'a> {
    /// A scope that has only these columns.
    pub fn of_columns(input: &'a [NamedExpr]) -> Self {
        Self::default().with_input(input)
    }

    /// This scope with other input columns.
    pub fn with_input(self, input: &'a [NamedExpr]) -> Self {
        Self { input, ..self }
    }

    /// This scope with other preferred columns.
    pub fn with_preferred(self, preferred: &'a [NamedExpr]) -> Self {
        Self { preferred, ..self }
    }

    /// This scope with other lateral aliases.
    pub fn with_aliases(self, aliases: &'a [NamedExpr]) -> Self {
        Self { aliases, ..self }
    }

    /// The scope in which a subquery inside an expression of this scope starts.
    pub fn for_subquery(&'a self) -> Self {
        Self {
            outer: Some(self),
            ..Self::default()
        }
    }

    /// The value that `parts` name: a qualifier if any, a column, and any number of fields.
    pub fn resolve(&self, parts: &[Ident]) -> Result<TypedExpr> {
        let parts: Vec<_> = parts.iter().map(|part| part.value.as_str()).collect();
        if let Some(value) = self.find(&parts)? {
            return Ok(value);
        }
        let (name, prefix) = parts.split_last().expect("a name has a part");
        if let Some(without_fields) = self.find(prefix)? {
            return structs::member(without_fields, name);
        }
        let qualifier = (!prefix.is_empty()).then(|| prefix.join("."));
        Err(self.unknown_column(qualifier.as_deref(), name))
    }

    fn find(&self, parts: &[&str]) -> Result<Option<TypedExpr>> {
        let Some((column, fields)) = self.look_up(parts)? else {
            return Ok(None);
        };
        let mut fields = fields.iter().copied();
        fields.try_fold(column, structs::member).map(Some)
    }

    /// The column that `parts` start with, and the parts after it. The longest qualifier wins.
    fn look_up<'p>(&self, parts: &'p [&'p str]) -> Result<Option<(TypedExpr, &'p [&'p str])>> {
        for columns in [self.parameters, self.preferred, self.input, self.aliases] {
            for (index, name) in parts.iter().enumerate().rev() {
                let qualifier = (index > 0).then(|| parts[..index].join("."));
                let Some(column) = find_column(columns, qualifier.as_deref(), name)? else {
                    continue;
                };
                let value = column.checked_value()?;
                let fields = &parts[index + 1..];
                if fields.is_empty() || value.data_type.is_nested() {
                    return Ok(Some((value, fields)));
                }
            }
        }
        let Some(outer) = self.outer else {
            return Ok(None);
        };
        // A subquery sees the input of an enclosing query, but not its select list.
        let outer_inputs = NameScope {
            input: outer.input,
            outer: outer.outer,
            ..NameScope::default()
        };
        let value = outer_inputs.look_up(parts)?;
        Ok(value.map(|(value, fields)| (outer_reference(value), fields)))
    }

    /// The columns that `*`, `table.*` or `struct.*` stands for.
    pub fn expand_star(&self, prefix: Option<&ObjectName>) -> Result<Vec<NamedExpr>> {
        let qualifier = prefix.map(syntax::dotted_name);
        let mut columns = self.input.to_vec();
        columns.retain(|column| column.is_visible_as(qualifier.as_deref()));
        if let Some(prefix) = prefix {
            if columns.is_empty() {
                return self.expand_struct(prefix);
            }
            // A `USING` column occurs twice: at the front of the join, and among its table's columns.
            let mut seen = HashSet::new();
            columns.retain(|column| seen.insert(column.value.expr.to_string()));
        }
        Ok(columns)
    }

    /// The columns that an argument stands for, which must be a star.
    pub fn expand_star_argument(&self, arg: &FunctionArg) -> Result<Vec<NamedExpr>> {
        let columns = match arg {
            FunctionArg::Unnamed(FunctionArgExpr::Wildcard) => self.expand_star(None)?,
            FunctionArg::Unnamed(FunctionArgExpr::QualifiedWildcard(prefix)) => {
                self.expand_star(Some(prefix))?
            }
            _ => return Err(unsupported(format_args!("the argument {arg}"))),
        };
        columns.iter().map(NamedExpr::checked).collect()
    }

    fn expand_struct(&self, name: &ObjectName) -> Result<Vec<NamedExpr>> {
        let parts = name.0.iter().filter_map(|part| part.as_ident());
        let parts: Vec<_> = parts.map(|part| part.value.as_str()).collect();
        let Some(value) = self.find(&parts)? else {
            return Err(unknown_qualifier(&parts.join("."), self.input));
        };
        if !matches!(value.data_type, SparkType::Struct(_)) {
            let message = format!("{name}.* needs a struct, not {}", value.data_type);
            return Err(Error::usage(message));
        }
        NamedExpr::fields_of(&value)
    }

    fn unknown_column(&self, qualifier: Option<&str>, name: &str) -> Error {
        let all_columns: Vec<_> = std::iter::successors(Some(self), |scope| scope.outer)
            .flat_map(|scope| {
                [
                    scope.parameters,
                    scope.input,
                    scope.preferred,
                    scope.aliases,
                ]
            })
            .flatten()
            .collect();
        let mut candidates: Vec<_> = all_columns
            .iter()
            .filter(|column| column.is_visible_as(qualifier))
            .map(|column| column.name.as_str())
            .collect();
        let mut seen = HashSet::new();
        candidates.retain(|candidate| seen.insert(*candidate));

        let full_name = match qualifier {
            Some(qualifier) if candidates.is_empty() => {
                return unknown_qualifier(qualifier, all_columns);
            }
            Some(qualifier) => format!("{qualifier}.{name}"),
            None => name.to_string(),
        };
        Error::usage(format!("unknown column \"{full_name}\""))
            .with_help(wording::suggestion(name, candidates))
    }
}

/// Marks a column as one of an enclosing query, which makes the subquery correlated.
fn outer_reference(value: TypedExpr) -> TypedExpr {
    let expr = match value.expr {
        Expr::Column(column) => {
            let field = Field::new(&column.name, value.data_type.to_arrow(), true);
            Expr::OuterReferenceColumn(Arc::new(field), column)
        }
        other => other,
    };
    TypedExpr::new(expr, value.data_type)
}

/// The error for a qualifier that none of `columns` has.
fn unknown_qualifier<'a>(
    qualifier: &str,
    columns: impl IntoIterator<Item = &'a NamedExpr>,
) -> Error {
    let mut known: Vec<_> = columns
        .into_iter()
        .filter_map(|column| column.qualifier.as_deref())
        .collect();
    known.dedup();
    Error::usage(format!("FROM has no table \"{qualifier}\""))
        .with_help(wording::suggestion(qualifier, known))
}

/// The column with this name, if any. Several matches are only ambiguous if their values differ.
fn find_column<'a>(
    columns: &'a [NamedExpr],
    qualifier: Option<&str>,
    name: &str,
) -> Result<Option<&'a NamedExpr>> {
    let mut matches = columns
        .iter()
        .filter(|column| same_name(&column.name, name) && column.is_visible_as(qualifier));
    let Some(first) = matches.next() else {
        return Ok(None);
    };
    let Some(second) = matches.find(|other| other.value.expr != first.value.expr) else {
        return Ok(Some(first));
    };
    let help = match (&first.qualifier, &second.qualifier) {
        (Some(a), Some(b)) if a != b => format!("write {a}.{name} or {b}.{name}"),
        _ => "give the columns different names with AS".into(),
    };
    Err(Error::usage(format!("the name \"{name}\" fits more than one column")).with_help(help))
}
