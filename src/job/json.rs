//! Ingestion jobs in JSON: one source, its columns and a Parquet target, in Spark's words.
//!
//! Such a file becomes a [`convert::ConvertRequest`]. Users have many, written for another program, so a key
//! that is unknown here is a warning and not an error.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{apply_settings, not_one_of};
use crate::commit::Mode;
use crate::error::{Error, Excerpt, Result};
use crate::layout::{Column, Constant, DateOrder, Layout, Type, one_or_many};
use crate::runtime::Resources;
use crate::scan::Scanner;
use crate::store::is_stream;
use crate::{convert, write};

/// A job, and what its reader should be told about it.
pub struct Loaded {
    pub request: convert::ConvertRequest,
    pub warnings: Vec<String>,
    /// `inferSchema` is off, and the input may have columns that the job does not list.
    rest_are_strings: bool,
}

impl Loaded {
    /// Declares the columns that the job does not list, which takes a look at the input's start.
    pub fn complete(&mut self, resources: &Resources) -> Result<()> {
        let convert::ConvertRequest { inputs, layout, .. } = &mut self.request;
        let inputs = inputs.paths();
        if !self.rest_are_strings {
            return Ok(());
        }
        if inputs
            .iter()
            .any(|input| input == "-" || is_stream(Path::new(input)))
        {
            self.warnings.push(
                "the input is a pipe, so columns that the job does not list are inferred".into(),
            );
            return Ok(());
        }
        for field in Scanner::open(inputs, layout, resources)?
            .schema
            .to_arrow()
            .fields()
        {
            let added = layout.add.iter().flatten().map(|(name, _)| name);
            if !layout
                .columns
                .iter()
                .map(|column| &column.name)
                .chain(added)
                .any(|name| name == field.name())
            {
                layout
                    .types
                    .insert(field.name().clone(), Type::String.to_string());
            }
        }
        Ok(())
    }
}

#[derive(Deserialize)]
struct File {
    #[serde(deserialize_with = "one_or_many")]
    source: Option<Vec<String>>,
    target: String,
    #[serde(default)]
    metadata: Metadata,
    #[serde(default)]
    parquet: Parquet,
    add_columns: Option<Map<String, Value>>,
    #[serde(flatten)]
    unknown: Map<String, Value>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Metadata {
    extension: Option<String>,
    header: Option<Constant>,
    #[serde(alias = "delimiter")]
    sep: Option<String>,
    #[serde(alias = "charset")]
    encoding: Option<String>,
    infer_schema: Option<Constant>,
    quote: Option<String>,
    escape: Option<String>,
    comment: Option<String>,
    null_value: Option<String>,
    date_format: Option<String>,
    timestamp_format: Option<String>,
    columns: Vec<Field>,
    #[serde(flatten)]
    unknown: Map<String, Value>,
}

#[derive(Deserialize)]
struct Field {
    name: String,
    #[serde(
        rename = "type",
        alias = "Datatype",
        alias = "datatype",
        alias = "dataType"
    )]
    kind: Option<Type>,
    #[serde(rename = "dateFormat", alias = "timestampFormat")]
    format: Option<String>,
    #[serde(alias = "lenght")]
    length: Option<Constant>,
    #[serde(flatten)]
    unknown: Map<String, Value>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Parquet {
    partition_by: Option<Names>,
    number_of_files: Option<Constant>,
    compression: Option<String>,
    savemode: Option<String>,
    partition_overwrite_mode: Option<String>,
    #[serde(flatten)]
    unknown: Map<String, Value>,
}

#[derive(Deserialize)]
struct Names(#[serde(deserialize_with = "one_or_many")] Option<Vec<String>>);

/// `settings` are the `NAME=VALUE` pairs that override `add_columns`.
pub fn from_json(text: &str, settings: &[(String, String)]) -> Result<Loaded> {
    let file: File = serde_json::from_str(text).map_err(|error| json_error(&error, text))?;
    let unknown = [&file.unknown, &file.metadata.unknown, &file.parquet.unknown].into_iter();
    let unknown = unknown.chain(file.metadata.columns.iter().map(|field| &field.unknown));
    let mut warnings: Vec<_> = unknown
        .flat_map(Map::keys)
        .map(|key| format!("the job's key \"{key}\" is unknown, and ignored"))
        .collect();
    warnings.sort();
    warnings.dedup();

    let mut constants = Vec::new();
    for (name, value) in file.add_columns.unwrap_or_default() {
        let refusal = |error| Error::usage(format!("add_columns: \"{name}\" must be {error}"));
        constants.push((name.clone(), Constant::deserialize(value).map_err(refusal)?));
    }
    apply_settings(&mut constants, settings, "added column")?;
    let infers = switch("inferSchema", file.metadata.infer_schema.clone())?;
    let layout = Layout {
        add: Some(constants).filter(|all| !all.is_empty()),
        ..file.metadata.layout(infers)?
    };
    let rest_are_strings = !infers && layout.delimiter.is_some() && !layout.columns.is_empty();
    let inputs = file
        .source
        .filter(|all| !all.is_empty())
        .ok_or_else(|| Error::usage("source is empty"))?;
    let request = convert::ConvertRequest {
        inputs: convert::Inputs::Paths(inputs),
        layout,
        target: file.target,
        write: file.parquet.options()?,
    };
    Ok(Loaded {
        request,
        warnings,
        rest_are_strings,
    })
}

impl Metadata {
    fn layout(self, infers: bool) -> Result<Layout> {
        let fixed = match self.extension.as_deref().map(str::to_lowercase).as_deref() {
            None | Some("csv") => false,
            Some("text" | "txt") => true,
            Some(other) => {
                return Err(not_one_of(
                    "extension",
                    other,
                    "csv (delimited) or text (fixed width)",
                ));
            }
        };
        if fixed && self.columns.is_empty() {
            return Err(Error::usage(
                "a fixed-width job needs columns, each with a length",
            ));
        }
        let mut columns = Vec::new();
        for (at, field) in self.columns.into_iter().enumerate() {
            let format = field
                .format
                .filter(|format| !format.is_empty())
                .or_else(|| match field.kind {
                    Some(Type::Date) => self.date_format.clone(),
                    Some(Type::Timestamp | Type::TimestampTz) => self.timestamp_format.clone(),
                    _ => None,
                });
            let format = format.filter(|_| field.kind.map_or(infers, Type::is_temporal));
            let width = count("length", field.length.filter(|_| fixed))
                .map_err(|e| e.in_column(&field.name))?;
            if fixed && width.is_none() {
                return Err(
                    Error::usage("a fixed-width column needs a length").in_column(field.name)
                );
            }
            let (name, kind, field) = (
                field.name,
                field.kind.or((!infers).then_some(Type::String)),
                (!fixed).then_some(at + 1),
            );
            columns.push(Column {
                name,
                kind,
                format,
                width,
                field,
                ..Column::default()
            });
        }
        // Spark turns quoting off with an empty text.
        let character = |text: String| if text.is_empty() { "none".into() } else { text };
        Ok(Layout {
            raw: Some(!infers && columns.is_empty()),
            columns,
            header: Some(switch("header", self.header)?),
            delimiter: (!fixed).then(|| self.sep.unwrap_or_else(|| ",".into())),
            quote: self.quote.map(character),
            escape: self.escape.map(character),
            comment: self.comment.filter(|text| !text.is_empty()),
            null: self.null_value.map(|marker| vec![marker]),
            encoding: self.encoding,
            date_order_fallback: Some(DateOrder::Dmy),
            ..Layout::default()
        })
    }
}

impl Parquet {
    fn options(self) -> Result<write::WriteOptions> {
        let mut partition_by = self
            .partition_by
            .and_then(|names| names.0)
            .unwrap_or_default();
        partition_by.retain(|name| !name.is_empty());
        let lower = |text: Option<String>| text.map(|text| text.to_lowercase());
        let dynamic = match lower(self.partition_overwrite_mode).as_deref() {
            None | Some("dynamic") => !partition_by.is_empty(),
            Some("static") => false,
            Some(other) => {
                return Err(not_one_of(
                    "partition_overwrite_mode",
                    other,
                    "dynamic or static",
                ));
            }
        };
        let mode = match lower(self.savemode).as_deref() {
            None | Some("error" | "errorifexists" | "default") => Mode::Error,
            Some("overwrite") if dynamic => Mode::OverwritePartitions,
            Some("overwrite") => Mode::Overwrite,
            Some("append") => Mode::Append,
            Some("ignore") => Mode::Ignore,
            Some(other) => {
                return Err(not_one_of(
                    "savemode",
                    other,
                    "error, overwrite, append or ignore",
                ));
            }
        };
        Ok(write::WriteOptions {
            compression: lower(self.compression)
                .map(|name| name.parse())
                .transpose()
                .map_err(Error::usage)?,
            partition_by: Some(partition_by).filter(|names| !names.is_empty()),
            files: count("number_of_files", self.number_of_files)?,
            mode: Some(mode),
            ..write::WriteOptions::default()
        })
    }
}

/// Spark takes its options as text too, so `"true"` is true.
fn switch(key: &str, value: Option<Constant>) -> Result<bool> {
    let text = value.map_or("false".into(), |value| value.to_string());
    text.to_lowercase()
        .parse()
        .map_err(|_| not_one_of(key, &text, "true or false"))
}

fn count(key: &str, value: Option<Constant>) -> Result<Option<usize>> {
    let Some(text) = value.map(|value| value.to_string()) else {
        return Ok(None);
    };
    let count = text.parse().ok().filter(|count| *count > 0);
    count
        .map(Some)
        .ok_or_else(|| not_one_of(key, &text, "a whole number, from 1"))
}

fn json_error(error: &serde_json::Error, text: &str) -> Error {
    let message = error.to_string();
    let message = message
        .rsplit_once(" at line ")
        .map_or(message.as_str(), |(message, _)| message);
    let line = text
        .lines()
        .nth(error.line().saturating_sub(1))
        .unwrap_or_default();
    let spot = line.floor_char_boundary(error.column().saturating_sub(1));
    let excerpt = Excerpt::around(line.as_bytes(), spot..line.ceil_char_boundary(spot + 1));
    Error::usage(message)
        .at_line(error.line() as u64)
        .with_excerpt(excerpt)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn job(keys: &str) -> Result<Loaded> {
        from_json(
            &format!("{{\"source\": \"in.csv\", \"target\": \"out\",\n{keys}}}"),
            &[],
        )
    }

    #[test]
    fn overwrite_replaces_only_the_partitions_written_unless_it_is_static() {
        let mode = |keys| {
            job(&format!(r#""parquet": {{"savemode": "Overwrite"{keys}}}"#))
                .unwrap()
                .request
                .write
                .mode
        };
        assert_eq!(
            mode(r#", "partition_by": ["a", "b"]"#),
            Some(Mode::OverwritePartitions)
        );
        assert_eq!(
            mode(r#", "partition_by": "a", "partition_overwrite_mode": "static""#),
            Some(Mode::Overwrite)
        );
        assert_eq!(mode(r#", "partition_by": """#), Some(Mode::Overwrite));
        assert_eq!(mode(r#", "partition_by": null"#), Some(Mode::Overwrite));
    }

    #[test]
    fn options_left_out_are_sparks_defaults() {
        let layout = job(r#""metadata": {}"#).unwrap().request.layout;
        assert_eq!(
            (layout.header, layout.raw, layout.delimiter),
            (Some(false), Some(true), Some(",".into()))
        );
    }

    #[test]
    fn an_unknown_key_is_a_warning_and_an_unknown_type_is_an_error_with_its_line() {
        assert!(
            job(r#""metadata": {"seperator": ";"}"#).unwrap().warnings[0].contains("seperator")
        );
        let error = job(r#""metadata": {"columns": [{"name": "a", "type": "strng"}]}"#)
            .err()
            .unwrap();
        assert_eq!(
            (error.line(), error.message().contains("\"string\"")),
            (Some(2), true)
        );
    }
}
