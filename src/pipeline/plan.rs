//! A pipeline as plain data: parameters filled in, paths resolved, checks turned into SQL.
//!
//! Nothing here depends on what runs it, so one machine and a cluster start from the same plan.

use crate::error::{Error, ErrorKind, Excerpt, Result};
use crate::layout::{Constant, Layout, choice};
use crate::sql::{Statement, dialect};
use crate::write;

#[derive(Clone, Default)]
pub struct Plan {
    /// Bound to the `:name` markers in SQL, as values.
    pub parameters: Vec<(String, Constant)>,
    pub functions: Vec<Function>,
    /// Each comes after all that it reads.
    pub tables: Vec<Table>,
    pub checks: Vec<Check>,
}

#[derive(Clone)]
pub struct Function {
    pub definition: dialect::Function,
    pub place: Place,
}

#[derive(Clone)]
pub struct Table {
    /// In lower case.
    pub name: String,
    pub body: Body,
    pub outputs: Vec<Output>,
}

#[derive(Clone)]
pub enum Body {
    Source(Box<Source>),
    Query(Sql),
}

/// Text that `layout` describes, or Parquet.
#[derive(Clone)]
pub struct Source {
    pub inputs: Vec<String>,
    pub layout: Layout,
    /// A source named on the command line has none.
    pub place: Option<Place>,
}

#[derive(Clone)]
pub struct Output {
    pub target: String,
    pub options: write::WriteOptions,
    pub place: Place,
}

#[derive(Clone)]
pub struct Check {
    pub name: String,
    /// The table that it was written under, if any.
    pub table: Option<String>,
    pub severity: Severity,
    /// Gives the rows that fail.
    pub sql: Sql,
}

choice! {
    /// What a failed check does to the run.
    Severity {
        Error,
        #[serde(alias = "warning")]
        Warn,
    }
}

/// One query, in Spark's dialect.
#[derive(Clone)]
pub struct Sql {
    pub text: String,
    /// Where the text starts, or what it was made from.
    pub place: Place,
    /// The user wrote this text, so its lines are the file's.
    pub written: bool,
    /// The tables that it names, in lower case.
    pub reads: Vec<String>,
}

/// A line of a pipeline file or of a SQL file.
#[derive(Clone)]
pub struct Place {
    pub file: String,
    pub line: u64,
}

impl Plan {
    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name == name)
    }

    /// The SQL of its tables and of its checks.
    pub fn queries(&self) -> impl Iterator<Item = &Sql> {
        let of_tables = self.tables.iter().filter_map(|table| match &table.body {
            Body::Query(sql) => Some(sql),
            Body::Source(_) => None,
        });
        of_tables.chain(self.checks.iter().map(|check| &check.sql))
    }

    pub fn scope(&self) -> dialect::Scope {
        let functions = self
            .functions
            .iter()
            .map(|function| function.definition.clone())
            .collect();
        dialect::Scope {
            functions,
            parameters: self.parameters.clone(),
        }
    }
}

impl Table {
    /// Puts `error` at what defines this table.
    pub fn locate(&self, error: Error) -> Error {
        match &self.body {
            Body::Source(source) => source.locate(error),
            Body::Query(sql) => sql.locate(error),
        }
    }

    pub fn reads(&self) -> &[String] {
        match &self.body {
            Body::Source(_) => &[],
            Body::Query(sql) => &sql.reads,
        }
    }
}

impl Place {
    /// Puts `error` here, unless it is about a place in some other file, such as an input.
    pub fn locate(&self, error: Error) -> Error {
        if error.has_source() || error.kind() == ErrorKind::Interrupted {
            return error;
        }
        error.in_source(&self.file).at_line(self.line)
    }
}

impl Sql {
    pub fn new(text: String, place: Place, written: bool) -> Self {
        Self {
            text,
            place,
            written,
            reads: Vec::new(),
        }
    }

    /// The one query that this holds.
    pub fn statement(&self) -> Result<Statement> {
        let statements = dialect::parse(&self.text).map_err(|error| self.locate(error))?;
        let [statement] = statements.try_into().map_err(|all: Vec<_>| {
            self.locate(Error::usage(format!(
                "expected one query here, found {}",
                all.len()
            )))
        })?;
        Ok(statement)
    }

    /// Where a line of this text lies.
    pub fn place_of(&self, line: u64) -> Place {
        let above = if self.written {
            line.saturating_sub(1)
        } else {
            0
        };
        Place {
            line: self.place.line + above,
            ..self.place.clone()
        }
    }

    /// Puts `error`, whose line counts from the start of this text, at its line of the file.
    pub fn locate(&self, error: Error) -> Error {
        let Some(line) = error.line().filter(|_| self.written && !error.has_source()) else {
            return self.place.locate(error);
        };
        let error = match self
            .text
            .lines()
            .nth(line.saturating_sub(1) as usize)
            .map(str::trim)
        {
            Some(text) if error.excerpt().is_none() => {
                error.with_excerpt(Excerpt::around(text.as_bytes(), 0..text.len()))
            }
            _ => error,
        };
        self.place_of(line).locate(error)
    }
}

/// Such a name needs no quotes in SQL, and none in `${}`.
pub fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
