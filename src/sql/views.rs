//! The temporary views of a script.
//!
//! As in Spark, a view is its query's text, so replacing a view also changes the views that read
//! it. Each query gets the views that it needs as CTEs, and can then be planned by itself.

use std::collections::HashMap;

use datafusion::sql::sqlparser::ast::helpers::attached_token::AttachedToken;
use datafusion::sql::sqlparser::ast::{
    self, CreateView, Cte, Ident, ObjectType, Statement, TableAlias, TableAliasColumnDef,
};

use super::dialect::dotted_name;
use super::references::{UnresolvedTable, first_line, resolve_tables};
use crate::error::{Error, Result};

/// How deeply views may read other views. Spark has the same limit.
const MAX_DEPTH: usize = 100;

/// The views that a script has defined so far, by their lower-case names.
#[derive(Default)]
pub struct TemporaryViews(HashMap<String, CreateView>);

impl TemporaryViews {
    /// Takes a script's next statement. Returns it if it is a query, with the views that it reads.
    pub fn apply(&mut self, statement: Statement) -> Result<Option<Statement>> {
        let line = first_line(&statement);
        let done = match statement {
            Statement::Query(query) => return self.with_views(*query).map(Some),
            Statement::CreateView(view) if view.temporary => self.create(view),
            Statement::Drop {
                object_type: ObjectType::View,
                if_exists,
                names,
                ..
            } => names.iter().try_for_each(|name| self.drop(name, if_exists)),
            _ => Err(
                Error::usage("only queries and temporary views are supported").with_help(
                    "name a query with CREATE TEMPORARY VIEW, write its rows with -o, \
                     or see a file's columns with fastetl sniff or show",
                ),
            ),
        };
        done.map(|()| None).map_err(|error| error.at_line(line))
    }

    fn create(&mut self, view: CreateView) -> Result<()> {
        let name = dotted_name(&view.name).to_lowercase();
        if self.0.contains_key(&name) && !view.or_replace {
            return Err(Error::usage(format!("the view \"{name}\" exists already"))
                .with_help("write CREATE OR REPLACE TEMPORARY VIEW"));
        }
        self.0.insert(name.clone(), view);
        // This finds a cycle at the statement that makes it.
        self.add_cte(&name, &mut Vec::new(), &mut Vec::new())
    }

    fn drop(&mut self, name: &ast::ObjectName, if_exists: bool) -> Result<()> {
        let name = dotted_name(name).to_lowercase();
        if self.0.remove(&name).is_none() && !if_exists {
            return Err(Error::usage(format!("unknown view \"{name}\""))
                .with_help("write DROP VIEW IF EXISTS"));
        }
        Ok(())
    }

    fn with_views(&self, query: ast::Query) -> Result<Statement> {
        let mut ctes = Vec::new();
        let mut query = self.read_views_as_ctes(query, &mut ctes, &mut Vec::new())?;
        if !ctes.is_empty() {
            let with = query.with.get_or_insert(ast::With {
                with_token: AttachedToken::empty(),
                recursive: false,
                cte_tables: Vec::new(),
            });
            with.cte_tables.splice(..0, ctes);
        }
        Ok(Statement::Query(Box::new(query)))
    }

    /// Has `query` read a CTE in place of each view, and adds those to `ctes`. `readers` are the
    /// views whose queries lead to this one.
    fn read_views_as_ctes(
        &self,
        mut query: ast::Query,
        ctes: &mut Vec<Cte>,
        readers: &mut Vec<String>,
    ) -> Result<ast::Query> {
        resolve_tables(&mut query, |table: &UnresolvedTable| {
            let name = table.name.to_lowercase();
            if table.is_path || !self.0.contains_key(&name) {
                return Ok(None);
            }
            self.add_cte(&name, ctes, readers)?;
            Ok(Some(cte_name(&name)))
        })?;
        Ok(query)
    }

    /// Adds the view `name` to `ctes`, after the views that it reads.
    fn add_cte(&self, name: &str, ctes: &mut Vec<Cte>, readers: &mut Vec<String>) -> Result<()> {
        if ctes
            .iter()
            .any(|cte| cte.alias.name.value == cte_name(name))
        {
            return Ok(());
        }
        if readers.iter().any(|reader| reader == name) {
            return Err(Error::usage(format!("the view \"{name}\" reads itself"))
                .with_help("give the view another name"));
        }
        if readers.len() == MAX_DEPTH {
            let message = format!("views are nested more than {MAX_DEPTH} deep");
            return Err(Error::usage(message));
        }
        let view = &self.0[name];
        readers.push(name.into());
        let query = self.read_views_as_ctes((*view.query).clone(), ctes, readers)?;
        readers.pop();
        let columns = view.columns.iter().map(|column| TableAliasColumnDef {
            name: column.name.clone(),
            data_type: None,
        });
        ctes.push(Cte {
            alias: TableAlias {
                explicit: false,
                name: Ident::new(cte_name(name)),
                columns: columns.collect(),
                at: None,
            },
            query: Box::new(query),
            from: None,
            materialized: None,
            closing_paren_token: AttachedToken::empty(),
        });
        Ok(())
    }
}

/// A name that no CTE of the user's hides.
fn cte_name(view: &str) -> String {
    format!("{view} (view)")
}
