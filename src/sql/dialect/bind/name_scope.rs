//! Resolves the names in an expression to columns.
//!
//! A name is `amount` or `sales.amount`, where `sales` is the *qualifier*: a table's name or alias.
//! Case never matters, with or without backticks.

use std::collections::HashSet;
use std::sync::Arc;

use arrow_schema::Field;
use datafusion::logical_expr::Expr;
use datafusion::sql::sqlparser::ast::{Ident, NamedWindowDefinition};

use crate::error::{Error, Result};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::typed_expr::TypedExpr;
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
    /// Marks a stored column whose type SQL cannot handle, such as a struct. Only a query that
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

    /// Whether a name or a `*` with this qualifier, or with none, can refer to the column.
    pub fn is_visible_as(&self, qualifier: Option<&str>) -> bool {
        match (qualifier, &self.qualifier) {
            (None, _) => !self.qualified_access_only,
            (Some(wanted), Some(own)) => same_name(own, wanted),
            (Some(_), None) => false,
        }
    }
}

/// Whether two identifiers are equal but for their case.
pub fn same_name(a: &str, b: &str) -> bool {
    if a.is_ascii() {
        a.eq_ignore_ascii_case(b)
    } else {
        a.to_lowercase() == b.to_lowercase()
    }
}

/// Everything that an expression can name. A column is looked for in the first four fields, in
/// their order.
#[derive(Clone, Copy, Default)]
pub struct NameScope<'a> {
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

    /// The value of the column that `parts` name. All parts but the last are its qualifier.
    pub fn resolve(&self, parts: &[Ident]) -> Result<TypedExpr> {
        let mut parts: Vec<_> = parts.iter().map(|part| part.value.as_str()).collect();
        let name = parts.pop().unwrap_or_default();
        let qualifier = (!parts.is_empty()).then(|| parts.join("."));
        let qualifier = qualifier.as_deref();
        self.look_up(qualifier, name)?
            .ok_or_else(|| self.unknown_column(qualifier, name))
    }

    fn look_up(&self, qualifier: Option<&str>, name: &str) -> Result<Option<TypedExpr>> {
        for columns in [self.preferred, self.input, self.aliases] {
            if let Some(column) = find_column(columns, qualifier, name)? {
                return column.checked_value().map(Some);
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
        let value = outer_inputs.look_up(qualifier, name)?;
        Ok(value.map(outer_reference))
    }

    fn unknown_column(&self, qualifier: Option<&str>, name: &str) -> Error {
        let all_columns: Vec<_> = std::iter::successors(Some(self), |scope| scope.outer)
            .flat_map(|scope| [scope.input, scope.preferred, scope.aliases])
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
pub fn unknown_qualifier<'a>(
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
