//! A pipeline as plain data: parameters filled in, paths resolved, checks turned into SQL.
//!
//! Nothing here depends on what runs it, so one machine and a cluster start from the same plan.

use crate::error::{Error, ErrorKind, Excerpt};
use crate::layout::{Constant, Layout, choice};
use crate::output;
use crate::sql::dialect;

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
    pub options: output::Options,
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

    pub fn scope(&self) -> dialect::Scope {
        let functions = self.functions.iter().map(|function| function.definition.clone()).collect();
        dialect::Scope { functions, parameters: self.parameters.clone() }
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
        Self { text, place, written, reads: Vec::new() }
    }

    /// Puts `error`, whose line counts from the start of this text, at its line of the file.
    pub fn locate(&self, error: Error) -> Error {
        let Some(line) = error.line().filter(|_| self.written && !error.has_source()) else {
            return self.place.locate(error);
        };
        let above = line.saturating_sub(1);
        let error = match self.text.lines().nth(above as usize).map(str::trim) {
            Some(text) if error.excerpt().is_none() => {
                error.with_excerpt(Excerpt::around(text.as_bytes(), 0..text.len()))
            }
            _ => error,
        };
        error.in_source(&self.place.file).at_line(self.place.line + above)
    }
}
