//! Finds the tables and files that a query reads. A name that `WITH` defines is neither.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{
    Ident, ObjectName, Query, Spanned, Statement, TableAlias, TableFactor, VisitMut, VisitorMut,
};

use crate::error::{Error, Result};
use crate::wording::suggestion;

/// What stands after `FROM` or `JOIN`.
pub struct Reference {
    pub name: String,
    /// Written as `'sales.csv'`, or as Spark writes it, ``parquet.`sales` ``.
    pub is_path: bool,
    /// Within the query's text.
    pub line: Option<u64>,
}

impl Reference {
    /// The error for a name that is none of the `known`.
    pub fn unknown<'a>(&self, known: impl IntoIterator<Item = &'a str>) -> Error {
        let error = Error::usage(format!("unknown table \"{}\"", self.name));
        self.line.into_iter().fold(
            error.with_help(suggestion(&self.name, known)),
            Error::at_line,
        )
    }
}

/// A name as SQL writes it, whatever it holds.
pub fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

/// Calls `each` on every reference. If it returns a name, the query reads that table instead.
pub fn each_table(
    statement: &mut Statement,
    each: impl FnMut(&Reference) -> Result<Option<String>>,
) -> Result<()> {
    statement
        .visit(&mut Finder {
            each,
            scopes: Vec::new(),
        })
        .break_value()
        .map_or(Ok(()), Err)
}

/// The line on which `statement` starts, within the text that it was parsed from.
pub fn first_line(statement: &Statement) -> u64 {
    statement.span().start.line.max(1)
}

struct Finder<F> {
    each: F,
    /// One for each query that is being visited, the outermost first.
    scopes: Vec<Scope>,
}

struct Scope {
    /// What this query's `WITH` defines.
    names: Vec<String>,
    /// How many of them have been visited. A definition sees only those before it.
    defined: usize,
}

impl<F: FnMut(&Reference) -> Result<Option<String>>> VisitorMut for Finder<F> {
    type Break = Error;

    fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<Error> {
        let definitions = query.with.iter().flat_map(|with| &with.cte_tables);
        let names = definitions
            .map(|definition| definition.alias.name.value.to_lowercase())
            .collect();
        let recursive = query.with.as_ref().is_some_and(|with| with.recursive);
        self.scopes.push(Scope {
            names,
            defined: usize::from(recursive),
        });
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &mut Query) -> ControlFlow<Error> {
        self.scopes.pop();
        // A query's definitions are the first queries inside it to be visited.
        if let Some(outer) = self.scopes.last_mut() {
            outer.defined += 1;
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
        let reference = reference(name);
        let lower = reference.name.to_lowercase();
        let defines = |scope: &Scope| {
            scope
                .names
                .iter()
                .take(scope.defined)
                .any(|name| *name == lower)
        };
        if !reference.is_path && self.scopes.iter().any(defines) {
            return ControlFlow::Continue(());
        }
        match (self.each)(&reference) {
            Ok(Some(table)) => {
                // `FROM 'data/sales.csv'` answers to `sales`.
                let file = reference
                    .name
                    .trim_end_matches('/')
                    .rsplit('/')
                    .next()
                    .unwrap_or_default();
                let stem = Ident::with_quote('`', file.split('.').next().unwrap_or_default());
                alias.get_or_insert(TableAlias {
                    explicit: true,
                    name: stem,
                    columns: Vec::new(),
                    at: None,
                });
                *name = ObjectName::from(vec![Ident::with_quote('`', table)]);
                ControlFlow::Continue(())
            }
            Ok(None) => ControlFlow::Continue(()),
            Err(error) => ControlFlow::Break(error),
        }
    }
}

fn reference(name: &ObjectName) -> Reference {
    let parts: Vec<_> = name.0.iter().filter_map(|part| part.as_ident()).collect();
    let line = parts
        .first()
        .map(|part| part.span.start.line)
        .filter(|line| *line > 0);
    let is_format = |part: &Ident| ["csv", "parquet"].contains(&part.value.to_lowercase().as_str());
    let (name, is_path) = match parts[..] {
        [only] => {
            let is_path =
                matches!(only.quote_style, Some('\'' | '"')) || only.value.contains(['/', '.']);
            (only.value.clone(), is_path)
        }
        [format, path] if is_format(format) && path.quote_style.is_some() => {
            (path.value.clone(), true)
        }
        _ => (name.to_string(), false),
    };
    Reference {
        name,
        is_path,
        line,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::dialect;

    fn tables(sql: &str) -> Vec<String> {
        let mut found = Vec::new();
        each_table(&mut dialect::parse(sql).unwrap()[0], |reference| {
            found.push(format!(
                "{}{}",
                if reference.is_path { "path " } else { "" },
                reference.name
            ));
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
