//! Has the query of an incremental output give the column that names each row's file, and tells
//! which other columns it passes on unchanged.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{
    Expr, GroupByExpr, Ident, Select, SelectItem, SetExpr, Statement, TableAlias, TableFactor,
    Visit, Visitor,
};

use super::Engine;
use crate::error::{Error, Result};

impl Engine {
    /// `statement` if it selects `column`, or else the same with that column added. Fails if its
    /// rows do not each come from one file, as those of a `GROUP BY` or a `DISTINCT` need not.
    pub fn with_file_column(&self, statement: &Statement, column: &str) -> Result<Statement> {
        let schema = self.plan(statement)?.schema();
        if is_computed(statement, column) {
            let message = format!(
                "an incremental output finds each file's rows by {column}, so a query cannot compute it"
            );
            return Err(Error::usage(message).with_help("give the computed column another name"));
        }
        let mut names = schema.fields().iter().map(|field| field.name());
        if names.any(|name| name.to_lowercase() == column.to_lowercase()) {
            return Ok(statement.clone());
        }
        let mut extended = statement.clone();
        if let Statement::Query(query) = &mut extended
            && let SetExpr::Select(select) = &mut *query.body
            && select.distinct.is_none()
        {
            let name = Expr::Identifier(Ident::with_quote('`', column));
            select.projection.push(SelectItem::UnnamedExpr(name));
            // `GROUP BY ALL` would take the column in, and so group other rows than were asked for.
            let groups_by_all = matches!(select.group_by, GroupByExpr::All(_));
            if !groups_by_all && self.plan(&extended).is_ok() {
                tracing::debug!(
                    column,
                    "the query gains the column that names each row's file"
                );
                return Ok(extended);
            }
        }
        let message = format!(
            "an incremental output stores each row's file, but this query has no column {column}"
        );
        Err(Error::usage(message).with_help(format!(
            "select {column} in each step and group by it too, or give the mode upsert and a key"
        )))
    }
}

/// Whether a result's `column` can only be a table's column of that name, as it is.
pub fn passes_on(statement: &Statement, column: &str) -> bool {
    let is_plain_select =
        matches!(statement, Statement::Query(query) if matches!(*query.body, SetExpr::Select(_)));
    is_plain_select && !is_computed(statement, column)
}

/// Whether any part of `statement` gives the name `column` to something else.
fn is_computed(statement: &Statement, column: &str) -> bool {
    statement
        .visit(&mut AliasFinder(column.to_lowercase()))
        .is_break()
}

/// Stops at an alias with this lower-case name.
struct AliasFinder(String);

impl AliasFinder {
    fn is_wanted(&self, name: &Ident) -> bool {
        name.value.to_lowercase() == self.0
    }

    fn renames(&self, item: &SelectItem) -> bool {
        let SelectItem::ExprWithAlias { expr, alias } = item else {
            return false;
        };
        let original = match expr {
            Expr::Identifier(name) => Some(name),
            Expr::CompoundIdentifier(parts) => parts.last(),
            _ => None,
        };
        self.is_wanted(alias) && !original.is_some_and(|name| self.is_wanted(name))
    }

    fn stop_if(is_found: bool) -> ControlFlow<()> {
        if is_found {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

impl Visitor for AliasFinder {
    type Break = ();

    fn pre_visit_select(&mut self, select: &Select) -> ControlFlow<()> {
        Self::stop_if(select.projection.iter().any(|item| self.renames(item)))
    }

    fn pre_visit_table_factor(&mut self, factor: &TableFactor) -> ControlFlow<()> {
        let (TableFactor::Table { alias, .. } | TableFactor::Derived { alias, .. }) = factor else {
            return ControlFlow::Continue(());
        };
        let mut columns = alias.iter().flat_map(|alias: &TableAlias| &alias.columns);
        Self::stop_if(columns.any(|column| self.is_wanted(&column.name)))
    }
}
