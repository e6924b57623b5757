//! Has the query of an incremental output give the column that names each row's file.

use datafusion::sql::sqlparser::ast::{Expr, GroupByExpr, Ident, SelectItem, SetExpr, Statement};

use super::Engine;
use crate::error::{Error, Result};

impl Engine {
    /// `statement` if it selects `column`, or else the same with that column added. Fails if its
    /// rows do not each come from one file, as those of a `GROUP BY` or a `DISTINCT` need not.
    pub fn with_file_column(&self, statement: &Statement, column: &str) -> Result<Statement> {
        let schema = self.plan(statement)?.schema();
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
