//! Reads ingestion jobs in JSON: one source, its columns and a Parquet target, in Spark's words.
//!
//! Such a file becomes an ordinary [`ConvertRequest`]. Users have many of them, written for another
//! program, so an unknown key is a warning and not an error.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{apply_settings, not_one_of};
use crate::commit::Mode;
use crate::convert::{ConvertRequest, Inputs};
use crate::error::{Error, Excerpt, Result};
use crate::layout::{ColumnSpec, Constant, DateOrder, Layout, Type, Writer, one_or_many};
use crate::runtime::Resources;
use crate::scan::Scanner;
use crate::store::is_stream;
use crate::write::WriteOptions;

/// A job as a conversion, with the warnings that reading it gave.
pub struct JsonJob {
    pub request: ConvertRequest,
    pub warnings: Vec<String>,
    /// `inferSchema` is off, and the input may have columns that the job does not list.
    has_unlisted_strings: bool,
}

/// Reads the job in `text`, which came from the file at `path`. `settings` override `add_columns`.
/// It may read the start of the job's input, to learn its columns.
pub fn load_json(
    text: &str,
    path: &Path,
    settings: &[(String, String)],
    resources: &Resources,
) -> Result<JsonJob> {
    let mut job = from_json(text, settings).map_err(|error| error.in_source(path.display()))?;
    if job.has_unlisted_strings {
        job.declare_unlisted_columns(resources)?;
    }
    Ok(job)
}

impl JsonJob {
    /// Makes strings of the columns that the job does not list, as Spark does without
    /// `inferSchema`.
    fn declare_unlisted_columns(&mut self, resources: &Resources) -> Result<()> {
        let paths = self.request.inputs.paths();
        let layout = &mut self.request.layout;
        if paths
            .iter()
            .any(|path| path == "-" || is_stream(Path::new(path)))
        {
            let warning = "the input is a pipe, so columns that the job does not list are inferred";
            self.warnings.push(warning.into());
            return Ok(());
        }
        let schema = Scanner::open(paths, layout, resources)?.schema;
        for column in schema.columns() {
            let is_listed = layout
                .columns
                .iter()
                .any(|listed| listed.name == column.name);
            let is_added = layout
                .add
                .iter()
                .flatten()
                .any(|(name, _)| *name == column.name);
            if !is_listed && !is_added {
                layout
                    .types
                    .insert(column.name.clone(), Type::String.to_string());
            }
        }
        Ok(())
    }
}

#[derive(Deserialize)]
#[serde(expecting = "a job, as an object with source and target")]
struct JobFile {
    #[serde(deserialize_with = "one_or_many")]
    source: Option<Vec<String>>,
    target: String,
    #[serde(default)]
    metadata: ReadSection,
    #[serde(default)]
    parquet: WriteSection,
    add_columns: Option<Map<String, Value>>,
    #[serde(flatten)]
    unknown: Map<String, Value>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[serde(expecting = "an object of reading options")]
struct ReadSection {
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
    columns: Vec<JobColumn>,
    #[serde(flatten)]
    unknown: Map<String, Value>,
}

#[derive(Deserialize)]
#[serde(expecting = "a column, as an object with a name")]
struct JobColumn {
    name: String,
    #[serde(
        rename = "type",
        alias = "Datatype",
        alias = "datatype",
        alias = "dataType"
    )]
    data_type: Option<Type>,
    #[serde(rename = "dateFormat", alias = "timestampFormat")]
    format: Option<String>,
    #[serde(alias = "lenght")]
    length: Option<Constant>,
    #[serde(flatten)]
    unknown: Map<String, Value>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
#[serde(expecting = "an object of writing options")]
struct WriteSection {
    partition_by: Option<OneOrManyNames>,
    number_of_files: Option<Constant>,
    compression: Option<String>,
    savemode: Option<String>,
    partition_overwrite_mode: Option<String>,
    #[serde(flatten)]
    unknown: Map<String, Value>,
}

#[derive(Deserialize)]
struct OneOrManyNames(#[serde(deserialize_with = "one_or_many")] Option<Vec<String>>);

/// Like [`load_json`], but it reads no file.
pub fn from_json(text: &str, settings: &[(String, String)]) -> Result<JsonJob> {
    let file: JobFile = serde_json::from_str(text).map_err(|error| json_error(&error, text))?;
    let warnings = file.unknown_key_warnings();
    let mut constants = Vec::new();
    for (name, value) in file.add_columns.unwrap_or_default() {
        let invalid = |error| Error::usage(format!("add_columns: \"{name}\" must be {error}"));
        constants.push((name.clone(), Constant::deserialize(value).map_err(invalid)?));
    }
    apply_settings(&mut constants, settings, "added column")?;

    let infer_schema = parse_bool("inferSchema", file.metadata.infer_schema.as_ref())?;
    let mut layout = file.metadata.layout(infer_schema)?;
    layout.add = Some(constants).filter(|all| !all.is_empty());
    let has_unlisted_strings =
        !infer_schema && layout.delimiter.is_some() && !layout.columns.is_empty();
    let Some(paths) = file.source.filter(|paths| !paths.is_empty()) else {
        return Err(Error::usage("source is empty"));
    };
    let request = ConvertRequest {
        inputs: Inputs::Paths(paths),
        layout,
        target: file.target,
        write: file.parquet.options()?,
    };
    Ok(JsonJob {
        request,
        warnings,
        has_unlisted_strings,
    })
}

impl JobFile {
    fn unknown_key_warnings(&self) -> Vec<String> {
        let sections = [&self.unknown, &self.metadata.unknown, &self.parquet.unknown];
        let columns = self.metadata.columns.iter().map(|column| &column.unknown);
        let keys = sections.into_iter().chain(columns).flat_map(Map::keys);
        let mut warnings: Vec<_> = keys
            .map(|key| format!("the job's key \"{key}\" is unknown, and ignored"))
            .collect();
        warnings.sort();
        warnings.dedup();
        warnings
    }
}

impl ReadSection {
    fn layout(self, infer_schema: bool) -> Result<Layout> {
        let is_fixed = match self.extension.as_deref().map(str::to_lowercase).as_deref() {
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
        if is_fixed && self.columns.is_empty() {
            return Err(Error::usage(
                "a fixed-width job needs columns, each with a length",
            ));
        }
        let mut columns = Vec::new();
        for (listed, position) in self.columns.iter().zip(1..) {
            let mut column = self.typed_column(listed, infer_schema);
            if is_fixed {
                column.width = Some(listed.width()?);
            } else {
                column.field = Some(position);
            }
            columns.push(column);
        }
        // Spark turns quoting off with an empty string.
        let character = |text: String| if text.is_empty() { "none".into() } else { text };
        Ok(Layout {
            raw: Some(!infer_schema && columns.is_empty()),
            columns,
            header: Some(parse_bool("header", self.header.as_ref())?),
            delimiter: (!is_fixed).then(|| self.sep.unwrap_or_else(|| ",".into())),
            // Spark reads `NA` and `\N` as text, unless the job says otherwise.
            dialect: (!is_fixed).then_some(Writer::None),
            quote: self.quote.map(character),
            escape: self.escape.map(character),
            comment: self.comment.filter(|text| !text.is_empty()),
            null: self.null_value.map(|marker| vec![marker]),
            encoding: self.encoding,
            date_order_fallback: Some(DateOrder::Dmy),
            ..Layout::default()
        })
    }

    /// A listed column with its type and its format, which the job's own date formats may supply.
    fn typed_column(&self, listed: &JobColumn, infer_schema: bool) -> ColumnSpec {
        let default_format = match listed.data_type {
            Some(Type::Date) => self.date_format.clone(),
            Some(Type::Timestamp | Type::TimestampTz) => self.timestamp_format.clone(),
            _ => None,
        };
        let own_format = listed.format.clone().filter(|format| !format.is_empty());
        let may_be_temporal = listed.data_type.map_or(infer_schema, Type::is_temporal);
        ColumnSpec {
            name: listed.name.clone(),
            data_type: listed.data_type.or((!infer_schema).then_some(Type::String)),
            format: own_format.or(default_format).filter(|_| may_be_temporal),
            zone_from_values: listed.data_type.is_some_and(Type::is_temporal),
            ..ColumnSpec::default()
        }
    }
}

impl JobColumn {
    fn width(&self) -> Result<usize> {
        let missing = || Error::usage("a fixed-width column needs a length");
        parse_count("length", self.length.as_ref())
            .and_then(|width| width.ok_or_else(missing))
            .map_err(|error| error.in_column(&self.name))
    }
}

impl WriteSection {
    fn options(self) -> Result<WriteOptions> {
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
        Ok(WriteOptions {
            compression: lower(self.compression)
                .map(|name| name.parse())
                .transpose()
                .map_err(Error::usage)?,
            partition_by: Some(partition_by).filter(|names| !names.is_empty()),
            files: parse_count("number_of_files", self.number_of_files.as_ref())?,
            mode: Some(mode),
            ..WriteOptions::default()
        })
    }
}

/// Spark takes its options as text too, so `"true"` is true.
fn parse_bool(key: &str, value: Option<&Constant>) -> Result<bool> {
    let text = value.map_or("false".into(), |value| value.to_string());
    text.to_lowercase()
        .parse()
        .map_err(|_| not_one_of(key, &text, "true or false"))
}

fn parse_count(key: &str, value: Option<&Constant>) -> Result<Option<usize>> {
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

    fn job(keys: &str) -> Result<JsonJob> {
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
