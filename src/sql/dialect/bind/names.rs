//! What a name in an expression refers to. Case never matters, with or without backticks.

use std::sync::Arc;

use arrow_schema::Field;
use datafusion::logical_expr::Expr;
use datafusion::sql::sqlparser::ast::{Ident, NamedWindowDefinition};

use crate::error::{Error, Result};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::value::Value;
use crate::wording;

#[derive(Clone)]
pub struct Column {
    pub table: Option<String>,
    pub name: String,
    pub value: Value,
    /// One side's copy of a `USING` column, which needs its table's name in front and is not in `*`.
    pub hidden: bool,
    /// Of a type such as a struct, which only stands in the way of a query that names it.
    pub unreadable: bool,
}

impl Column {
    pub fn new(name: impl Into<String>, value: Value) -> Self {
        Self {
            table: None,
            name: name.into(),
            value,
            hidden: false,
            unreadable: false,
        }
    }

    pub fn read(&self) -> Result<Value> {
        if self.unreadable {
            return Err(
                unsupported(format_args!("the type of column \"{}\"", self.name))
                    .with_help("leave the column out"),
            );
        }
        Ok(self.value.clone())
    }

    pub fn is_in(&self, table: Option<&str>) -> bool {
        match table {
            Some(table) => self.table.as_deref().is_some_and(|own| same(own, table)),
            None => !self.hidden,
        }
    }
}

pub fn same(a: &str, b: &str) -> bool {
    if a.is_ascii() {
        a.eq_ignore_ascii_case(b)
    } else {
        a.to_lowercase() == b.to_lowercase()
    }
}

/// The columns in reach of an expression. A name is looked for in each field in turn.
#[derive(Clone, Copy, Default)]
pub struct Names<'a> {
    /// What `HAVING` and `ORDER BY` see first, except inside an aggregate.
    pub preferred: &'a [Column],
    pub input: &'a [Column],
    pub aliases: &'a [Column],
    /// Those of the query that this one is a subquery of.
    pub outer: Option<&'a Names<'a>>,
    pub windows: &'a [NamedWindowDefinition],
}

impl Names<'_> {
    pub fn resolve(&self, parts: &[Ident]) -> Result<Value> {
        let parts: Vec<_> = parts.iter().map(|part| part.value.as_str()).collect();
        let (name, table) = parts
            .split_last()
            .map_or(("", &[][..]), |(name, table)| (name, table));
        let table = (!table.is_empty()).then(|| table.join("."));
        self.look_up(table.as_deref(), name)?
            .ok_or_else(|| self.unknown(table.as_deref(), name))
    }

    fn look_up(&self, table: Option<&str>, name: &str) -> Result<Option<Value>> {
        for columns in [self.preferred, self.input, self.aliases] {
            if let Some(column) = find(columns, table, name)? {
                return column.read().map(Some);
            }
        }
        let Some(outer) = self.outer else {
            return Ok(None);
        };
        let found = Names {
            input: outer.input,
            outer: outer.outer,
            ..Names::default()
        }
        .look_up(table, name)?;
        Ok(found.map(|Value { expr, ty, .. }| match expr {
            Expr::Column(column) => {
                let field = Arc::new(Field::new(&column.name, ty.arrow(), true));
                Value::new(Expr::OuterReferenceColumn(field, column), ty)
            }
            expr => Value::new(expr, ty),
        }))
    }

    fn unknown(&self, table: Option<&str>, name: &str) -> Error {
        let levels = std::iter::successors(Some(self), |names| names.outer);
        let all: Vec<_> = levels
            .flat_map(|names| [names.input, names.preferred, names.aliases])
            .flatten()
            .collect();
        let mut near: Vec<_> = all
            .iter()
            .filter(|column| column.is_in(table))
            .map(|column| &*column.name)
            .collect();
        if let Some(table) = table.filter(|_| near.is_empty()) {
            return unknown_table(table, all);
        }
        let mut seen = std::collections::HashSet::new();
        near.retain(|name| seen.insert(*name));
        let prefix = table.map_or(String::new(), |table| format!("{table}."));
        Error::usage(format!("unknown column \"{prefix}{name}\""))
            .with_help(wording::suggestion(name, near))
    }
}

pub fn unknown_table<'a>(table: &str, columns: impl IntoIterator<Item = &'a Column>) -> Error {
    let mut tables: Vec<_> = columns
        .into_iter()
        .filter_map(|column| column.table.as_deref())
        .collect();
    tables.dedup();
    Error::usage(format!("FROM has no table \"{table}\""))
        .with_help(wording::suggestion(table, tables))
}

pub fn find<'a>(
    columns: &'a [Column],
    table: Option<&str>,
    name: &str,
) -> Result<Option<&'a Column>> {
    let mut found = columns
        .iter()
        .filter(|column| same(&column.name, name) && column.is_in(table));
    let Some(first) = found.next() else {
        return Ok(None);
    };
    let Some(second) = found.find(|other| other.value.expr != first.value.expr) else {
        return Ok(Some(first));
    };
    let help = match (&first.table, &second.table) {
        (Some(a), Some(b)) if a != b => format!("write {a}.{name} or {b}.{name}"),
        _ => "give the columns different names with AS".into(),
    };
    Err(Error::usage(format!("the name \"{name}\" fits more than one column")).with_help(help))
}
