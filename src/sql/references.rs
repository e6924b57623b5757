//! Finds the tables and files that a statement reads, before it is planned.
//!
//! A name that `WITH` defines, a common table expression or CTE, is neither. So
//! `WITH a AS (SELECT * FROM b) SELECT * FROM a, 'c.csv'` reads the table `b` and the file `c.csv`.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{
    self, Ident, ObjectName, Spanned, Statement, TableAlias, TableFactor, VisitMut, VisitorMut,
};

use crate::error::{Error, Result};
use crate::wording::suggestion;

/// A table or a file that is named after `FROM` or `JOIN`.
pub struct UnresolvedTable {
    pub name: String,
    /// Whether `name` is a path: `'sales.csv'`, or as Spark writes it, ``parquet.`sales` ``.
    pub is_path: bool,
    /// The line within the statement's text.
    pub line: Option<u64>,
}

impl UnresolvedTable {
    fn new(written: &ObjectName) -> Self {
        let parts: Vec<_> = written
            .0
            .iter()
            .filter_map(|part| part.as_ident())
            .collect();
        // sqlparser gives line 0 to a name that has no place in the text.
        let line = parts
            .first()
            .map(|part| part.span.start.line)
            .filter(|line| *line > 0);
        let (name, is_path) = match parts[..] {
            [name] => (name.value.clone(), looks_like_path(name)),
            [format, path] if is_file_format(format) && path.quote_style.is_some() => {
                (path.value.clone(), true)
            }
            _ => (written.to_string(), false),
        };
        Self {
            name,
            is_path,
            line,
        }
    }

    /// The error for a name that is none of the `known` tables. It suggests the nearest of them.
    pub fn not_found_error<'a>(&self, known: impl IntoIterator<Item = &'a str>) -> Error {
        let error = Error::usage(format!("unknown table \"{}\"", self.name))
            .with_help(suggestion(&self.name, known));
        match self.line {
            Some(line) => error.at_line(line),
            None => error,
        }
    }

    /// The alias that the query can use: `sales` for `FROM 'data/sales.csv'`.
    fn default_alias(&self) -> TableAlias {
        let path = self.name.trim_end_matches('/');
        let file_name = path.rsplit('/').next().unwrap_or_default();
        let stem = file_name.split('.').next().unwrap_or_default();
        TableAlias {
            explicit: true,
            name: Ident::with_quote('`', stem),
            columns: Vec::new(),
            at: None,
        }
    }
}

fn looks_like_path(name: &Ident) -> bool {
    matches!(name.quote_style, Some('\'' | '"')) || name.value.contains(['/', '.'])
}

fn is_file_format(name: &Ident) -> bool {
    matches!(name.value.to_lowercase().as_str(), "csv" | "parquet")
}

/// `name` in backticks, so that SQL reads it as one identifier whatever it holds.
pub fn quote_identifier(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

/// Calls `resolve` on every table and file that `statement` reads, and stops at its first error.
/// Where `resolve` returns a name, the statement is rewritten to read that table instead.
pub fn resolve_tables(
    statement: &mut impl VisitMut,
    mut resolve: impl FnMut(&UnresolvedTable) -> Result<Option<String>>,
) -> Result<()> {
    let mut visitor = TableVisitor {
        resolve: &mut resolve,
        cte_scopes: Vec::new(),
    };
    match statement.visit(&mut visitor) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(error) => Err(error),
    }
}

/// The line on which `statement` starts, within the text that it was parsed from.
pub fn first_line(statement: &Statement) -> u64 {
    let span = match statement {
        // sqlparser gives a `DROP` no place of its own.
        Statement::Drop { names, .. } if !names.is_empty() => names[0].span(),
        _ => statement.span(),
    };
    span.start.line.max(1)
}

/// It is not generic, since each type of visitor compiles a walk over all of SQL's syntax.
struct TableVisitor<'a> {
    resolve: &'a mut dyn FnMut(&UnresolvedTable) -> Result<Option<String>>,
    /// One for each query that is being visited, the outermost first.
    cte_scopes: Vec<CteScope>,
}

/// The names that one query's `WITH` defines.
struct CteScope {
    /// In lower case, in the order of their definitions.
    names: Vec<String>,
    /// How many of the `names` are visible so far. A CTE sees only those that come before it.
    visible: usize,
}

impl CteScope {
    fn defines(&self, lowercase_name: &str) -> bool {
        let mut visible = self.names.iter().take(self.visible);
        visible.any(|name| name == lowercase_name)
    }
}

impl TableVisitor<'_> {
    fn is_cte(&self, reference: &UnresolvedTable) -> bool {
        let name = reference.name.to_lowercase();
        !reference.is_path && self.cte_scopes.iter().any(|scope| scope.defines(&name))
    }
}

impl VisitorMut for TableVisitor<'_> {
    type Break = Error;

    fn pre_visit_query(&mut self, query: &mut ast::Query) -> ControlFlow<Error> {
        let ctes = query.with.iter().flat_map(|with| &with.cte_tables);
        let names = ctes.map(|cte| cte.alias.name.value.to_lowercase());
        // A recursive CTE also sees itself.
        let is_recursive = query.with.as_ref().is_some_and(|with| with.recursive);
        self.cte_scopes.push(CteScope {
            names: names.collect(),
            visible: usize::from(is_recursive),
        });
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &mut ast::Query) -> ControlFlow<Error> {
        self.cte_scopes.pop();
        // A query's CTEs are the first queries inside it to be visited, so each inner query that
        // ends makes one more name visible.
        if let Some(outer) = self.cte_scopes.last_mut() {
            outer.visible += 1;
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &mut TableFactor) -> ControlFlow<Error> {
        let TableFactor::Table {
            name,
            alias,
            args: None,
            ..
        } = factor
        else {
            return ControlFlow::Continue(());
        };
        let reference = UnresolvedTable::new(name);
        if self.is_cte(&reference) {
            return ControlFlow::Continue(());
        }
        match (self.resolve)(&reference) {
            Ok(Some(table)) => {
                alias.get_or_insert(reference.default_alias());
                *name = ObjectName::from(vec![Ident::with_quote('`', table)]);
                ControlFlow::Continue(())
            }
            Ok(None) => ControlFlow::Continue(()),
            Err(error) => ControlFlow::Break(error),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::dialect;

    fn tables(sql: &str) -> Vec<String> {
        let mut statements = dialect::parse(sql).unwrap();
        let mut found = Vec::new();
        resolve_tables(&mut statements[0], |reference| {
            let prefix = if reference.is_path { "path " } else { "" };
            found.push(format!("{prefix}{}", reference.name));
            Ok(None)
        })
        .unwrap();
        found
    }

    #[test]
    fn a_name_from_with_hides_a_table_only_after_its_definition() {
        assert_eq!(
            tables("WITH a AS (SELECT * FROM a), b AS (SELECT * FROM A, c) SELECT * FROM b"),
            ["a", "c"]
        );
        assert_eq!(
            tables("SELECT * FROM (WITH a AS (SELECT 1) SELECT * FROM a) JOIN a"),
            ["a"]
        );
        assert_eq!(
            tables("SELECT (SELECT max(x) FROM a) FROM b WHERE x IN (SELECT x FROM c)"),
            ["a", "b", "c"]
        );
    }

    #[test]
    fn a_quoted_name_is_a_path() {
        let found = tables("SELECT * FROM 'In/a.csv', parquet.`b`, `c`, \"d\"");
        assert_eq!(found, ["path In/a.csv", "path b", "c", "path d"]);
    }
}
