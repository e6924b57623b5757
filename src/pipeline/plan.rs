//! A pipeline as plain data: parameters filled in, paths resolved, checks turned into SQL.
//!
//! Nothing here depends on what runs it, so one machine and a cluster start from the same plan.

use crate::commit::Mode;
use crate::error::{Error, ErrorKind, Excerpt, Result};
use crate::layout::{Constant, Layout, choice};
use crate::sql::{Statement, dialect};
use crate::write;

/// A whole pipeline, checked as far as that is possible without its inputs.
#[derive(Clone, Default)]
pub struct PipelinePlan {
    /// Bound to the `:name` markers in SQL, as values.
    pub parameters: Vec<(String, Constant)>,
    pub functions: Vec<FunctionDef>,
    /// Each comes after all the tables that it reads.
    pub tables: Vec<TableDef>,
    pub checks: Vec<CheckDef>,
}

/// A `[function.NAME]`.
#[derive(Clone)]
pub struct FunctionDef {
    pub definition: dialect::SqlFunction,
    pub place: FileLine,
}

/// A `[source.NAME]` or a `[table.NAME]`.
#[derive(Clone)]
pub struct TableDef {
    /// In lower case.
    pub name: String,
    pub body: TableBody,
    pub outputs: Vec<OutputDef>,
}

/// Where a table's rows come from.
#[derive(Clone)]
pub enum TableBody {
    Source(Box<SourceDef>),
    Query(SqlText),
}

/// Text that `layout` describes, or Parquet.
#[derive(Clone)]
pub struct SourceDef {
    pub inputs: Vec<String>,
    pub layout: Layout,
    /// A source named on the command line has none.
    pub place: Option<FileLine>,
}

/// One place to which a table is written.
#[derive(Clone)]
pub struct OutputDef {
    pub target: String,
    pub options: write::WriteOptions,
    pub place: FileLine,
}

/// One data quality check.
#[derive(Clone)]
pub struct CheckDef {
    pub name: String,
    /// The table that it was written under, if any.
    pub table: Option<String>,
    pub severity: Severity,
    /// The query for the rows that fail.
    pub sql: SqlText,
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
pub struct SqlText {
    pub text: String,
    /// Where the text starts, or the line that it was generated from.
    pub place: FileLine,
    /// The user wrote this text, so its lines are the file's.
    pub is_user_written: bool,
    /// The tables that it names, in lower case.
    pub reads: Vec<String>,
}

/// A line of a pipeline file or of a SQL file.
#[derive(Clone)]
pub struct FileLine {
    pub file: String,
    pub line: u64,
}

impl PipelinePlan {
    /// The table called `name`, which must be in lower case.
    pub fn table(&self, name: &str) -> Option<&TableDef> {
        self.tables.iter().find(|table| table.name == name)
    }

    /// The source called `name`, if that table is one.
    pub fn source_mut(&mut self, name: &str) -> Option<&mut SourceDef> {
        match &mut self
            .tables
            .iter_mut()
            .find(|table| table.name == name)?
            .body
        {
            TableBody::Source(source) => Some(source.as_mut()),
            TableBody::Query(_) => None,
        }
    }

    /// The SQL of its tables and of its checks.
    pub fn queries(&self) -> impl Iterator<Item = &SqlText> {
        let of_tables = self.tables.iter().filter_map(|table| match &table.body {
            TableBody::Query(sql) => Some(sql),
            TableBody::Source(_) => None,
        });
        of_tables.chain(self.checks.iter().map(|check| &check.sql))
    }

    /// The first of its queries that may call `input_file_name`.
    pub fn query_naming_files(&self) -> Option<&SqlText> {
        self.queries()
            .find(|sql| dialect::names_input_files(&sql.text))
    }

    /// The functions and parameters that its queries can use.
    pub fn scope(&self) -> dialect::UserDefinitions {
        let functions = self
            .functions
            .iter()
            .map(|function| function.definition.clone())
            .collect();
        dialect::UserDefinitions {
            functions,
            parameters: self.parameters.clone(),
        }
    }
}

impl TableDef {
    /// Gives `error` the place of this table's definition.
    pub fn locate(&self, error: Error) -> Error {
        match &self.body {
            TableBody::Source(source) => source.locate(error),
            TableBody::Query(sql) => sql.locate(error),
        }
    }

    /// Whether one of its outputs loads only new files.
    pub fn is_incremental(&self) -> bool {
        self.output_in(Mode::Incremental).is_some()
    }

    /// The output whose stored table its readers see in place of its own rows, if it has one.
    pub fn accumulating_output(&self) -> Option<&OutputDef> {
        self.output_in(Mode::Incremental)
            .or(self.output_in(Mode::Upsert))
    }

    fn output_in(&self, mode: Mode) -> Option<&OutputDef> {
        self.outputs
            .iter()
            .find(|output| output.options.mode() == mode)
    }

    /// The tables that it depends on directly.
    pub fn reads(&self) -> &[String] {
        match &self.body {
            TableBody::Source(_) => &[],
            TableBody::Query(sql) => &sql.reads,
        }
    }
}

impl FileLine {
    /// Puts `error` here, unless it is about a place in some other file, such as an input.
    pub fn locate(&self, error: Error) -> Error {
        if error.has_source() || error.kind() == ErrorKind::Interrupted {
            return error;
        }
        error.in_source(&self.file).at_line(self.line)
    }
}

impl SqlText {
    /// A query whose `reads` are still to be found.
    pub fn new(text: String, place: FileLine, is_user_written: bool) -> Self {
        Self {
            text,
            place,
            is_user_written,
            reads: Vec::new(),
        }
    }

    /// Parses the text, which must be exactly one query.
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
    pub fn place_of(&self, line: u64) -> FileLine {
        let above = if self.is_user_written {
            line.saturating_sub(1)
        } else {
            0
        };
        FileLine {
            line: self.place.line + above,
            ..self.place.clone()
        }
    }

    /// Puts `error`, whose line counts from the start of this text, at its line of the file.
    pub fn locate(&self, error: Error) -> Error {
        let Some(line) = error
            .line()
            .filter(|_| self.is_user_written && !error.has_source())
        else {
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

/// Whether `name` can be written without quotes, in SQL and in `${}`.
pub fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
