//! Ingestion jobs in JSON: one source, its columns and a Parquet target, in Spark's words.
//!
//! Such a file becomes a [`convert::Job`]. Users have many, written for another program, so a key
//! that is unknown here is a warning and not an error.

use std::fs;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::error::{Error, Excerpt, Result};
use crate::layout::{Column, Constant, DateOrder, Layout, Type, one_or_many};
use crate::output::commit::{Mode, is_stream};
use crate::read::Table;
use crate::resources::Resources;
use crate::size::{MB, Size};
use crate::store::Location;
use crate::{convert, output};

/// A data file given by mistake is refused at once.
const LARGEST_FILE: Size = Size(16 * MB as u64);

/// A job, and what its reader should be told about it.
pub struct Loaded {
    pub job: convert::Job,
    pub warnings: Vec<String>,
    /// `inferSchema` is off, and the input may have columns that the job does not list.
    rest_are_strings: bool,
}

impl Loaded {
    /// Declares the columns that the job does not list, which takes a look at the input's start.
    pub fn complete(&mut self, resources: &Resources) -> Result<()> {
        let convert::Job { inputs, layout, .. } = &mut self.job;
        if !self.rest_are_strings {
            return Ok(());
        }
        if inputs.iter().any(|input| input == "-" || is_stream(Path::new(input))) {
            self.warnings
                .push("the input is a pipe, so columns that the job does not list are inferred".into());
            return Ok(());
        }
        for field in Table::open(inputs, layout, resources)?.schema().fields() {
            let added = layout.add.iter().flatten().map(|(name, _)| name);
            if !layout.columns.iter().map(|column| &column.name).chain(added).any(|name| name == field.name())
            {
                layout.types.insert(field.name().clone(), Type::String.to_string());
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
    #[serde(rename = "type", alias = "Datatype", alias = "datatype", alias = "dataType")]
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
    let layout =
        Layout { add: Some(constants).filter(|all| !all.is_empty()), ..file.metadata.layout(infers)? };
    let rest_are_strings = !infers && layout.delimiter.is_some() && !layout.columns.is_empty();
    let inputs = file.source.filter(|all| !all.is_empty()).ok_or_else(|| Error::usage("source is empty"))?;
    let job = convert::Job { inputs, layout, target: file.target, output: file.parquet.options()? };
    Ok(Loaded { job, warnings, rest_are_strings })
}

impl Metadata {
    fn layout(self, infers: bool) -> Result<Layout> {
        let fixed = match self.extension.as_deref().map(str::to_lowercase).as_deref() {
            None | Some("csv") => false,
            Some("text" | "txt") => true,
            Some(other) => {
                return Err(not_one_of("extension", other, "csv (delimited) or text (fixed width)"));
            }
        };
        if fixed && self.columns.is_empty() {
            return Err(Error::usage("a fixed-width job needs columns, each with a length"));
        }
        let mut columns = Vec::new();
        for (at, field) in self.columns.into_iter().enumerate() {
            let format = field.format.filter(|format| !format.is_empty()).or_else(|| match field.kind {
                Some(Type::Date) => self.date_format.clone(),
                Some(Type::Timestamp | Type::TimestampTz) => self.timestamp_format.clone(),
                _ => None,
            });
            let format = format.filter(|_| field.kind.map_or(infers, Type::is_temporal));
            let width =
                count("length", field.length.filter(|_| fixed)).map_err(|e| e.in_column(&field.name))?;
            if fixed && width.is_none() {
                return Err(Error::usage("a fixed-width column needs a length").in_column(field.name));
            }
            let (name, kind, field) =
                (field.name, field.kind.or((!infers).then_some(Type::String)), (!fixed).then_some(at + 1));
            columns.push(Column { name, kind, format, width, field, ..Column::default() });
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
    fn options(self) -> Result<output::Options> {
        let mut partition_by = self.partition_by.and_then(|names| names.0).unwrap_or_default();
        partition_by.retain(|name| !name.is_empty());
        let lower = |text: Option<String>| text.map(|text| text.to_lowercase());
        let dynamic = match lower(self.partition_overwrite_mode).as_deref() {
            None | Some("dynamic") => !partition_by.is_empty(),
            Some("static") => false,
            Some(other) => return Err(not_one_of("partition_overwrite_mode", other, "dynamic or static")),
        };
        let mode = match lower(self.savemode).as_deref() {
            None | Some("error" | "errorifexists" | "default") => Mode::Error,
            Some("overwrite") if dynamic => Mode::OverwritePartitions,
            Some("overwrite") => Mode::Overwrite,
            Some("append") => Mode::Append,
            Some("ignore") => Mode::Ignore,
            Some(other) => return Err(not_one_of("savemode", other, "error, overwrite, append or ignore")),
        };
        Ok(output::Options {
            compression: lower(self.compression)
                .map(|name| name.parse())
                .transpose()
                .map_err(Error::usage)?,
            partition_by: Some(partition_by).filter(|names| !names.is_empty()),
            files: count("number_of_files", self.number_of_files)?,
            mode: Some(mode),
            ..output::Options::default()
        })
    }
}

/// Spark takes its options as text too, so `"true"` is true.
fn switch(key: &str, value: Option<Constant>) -> Result<bool> {
    let text = value.map_or("false".into(), |value| value.to_string());
    text.to_lowercase().parse().map_err(|_| not_one_of(key, &text, "true or false"))
}

fn count(key: &str, value: Option<Constant>) -> Result<Option<usize>> {
    let Some(text) = value.map(|value| value.to_string()) else { return Ok(None) };
    let count = text.parse().ok().filter(|count| *count > 0);
    count.map(Some).ok_or_else(|| not_one_of(key, &text, "a whole number, from 1"))
}

fn not_one_of(key: &str, value: &str, choices: &str) -> Error {
    Error::usage(format!("{key} cannot be \"{value}\"")).with_help(format!("write {choices}"))
}

fn json_error(error: &serde_json::Error, text: &str) -> Error {
    let message = error.to_string();
    let message = message.rsplit_once(" at line ").map_or(message.as_str(), |(message, _)| message);
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    let spot = line.floor_char_boundary(error.column().saturating_sub(1));
    let excerpt = Excerpt::around(line.as_bytes(), spot..line.ceil_char_boundary(spot + 1));
    Error::usage(message).at_line(error.line() as u64).with_excerpt(excerpt)
}

/// Replaces the named values. Each keeps the type that it had, so `007` stays text where text was.
pub fn apply_settings(
    values: &mut [(String, Constant)],
    settings: &[(String, String)],
    noun: &str,
) -> Result<()> {
    for (name, text) in settings {
        let Some(at) = values.iter().position(|(known, _)| known == name) else {
            let help = crate::wording::suggestion(name, values.iter().map(|(known, _)| known.as_str()));
            return Err(Error::usage(format!("--set: unknown {noun} \"{name}\"")).with_help(help));
        };
        let (value, expected) = match values[at].1 {
            Constant::Bool(_) => (text.to_lowercase().parse().ok().map(Constant::Bool), "true or false"),
            Constant::Int(_) => (text.parse().ok().map(Constant::Int), "a whole number"),
            Constant::Float(_) => (text.parse().ok().map(Constant::Float), "a number"),
            Constant::Text(_) => (Some(Constant::Text(text.clone())), "text"),
        };
        let expected = format!("{expected}, like its default, {}", values[at].1);
        values[at].1 = value.ok_or_else(|| not_one_of(&format!("--set: {name}"), text, &expected))?;
    }
    Ok(())
}

/// A target, without any credentials that it holds, and the options that are set for it.
pub fn describe_output(target: &str, options: &output::Options) -> String {
    let options = serde_json::json!(options);
    let set = options.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    let options: String = set.map(|(key, value)| format!(", {key} = {value}")).collect();
    Location::parse(target).map_or_else(|_| target.into(), |location| location.to_string()) + &options
}

/// A file that a person wrote, without the byte-order mark that some editors add.
pub fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let read = fs::File::open(path).and_then(|file| file.take(LARGEST_FILE.0 + 1).read_to_end(&mut bytes));
    read.map_err(|cause| Error::usage(format!("cannot read {}: {cause}", path.display())))?;
    if bytes.len() as u64 > LARGEST_FILE.0 {
        let error = Error::usage(format!("a pipeline, a job or a file of SQL has at most {LARGEST_FILE}"));
        return Err(error.in_source(path.display()).with_help("if this is data, give it to fastetl convert"));
    }
    let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
    if malformed {
        return Err(Error::usage("this is not UTF-8 text")
            .in_source(path.display())
            .with_help("save it as UTF-8"));
    }
    Ok(text.into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn job(keys: &str) -> Result<Loaded> {
        from_json(&format!("{{\"source\": \"in.csv\", \"target\": \"out\",\n{keys}}}"), &[])
    }

    #[test]
    fn overwrite_replaces_only_the_partitions_written_unless_it_is_static() {
        let mode =
            |keys| job(&format!(r#""parquet": {{"savemode": "Overwrite"{keys}}}"#)).unwrap().job.output.mode;
        assert_eq!(mode(r#", "partition_by": ["a", "b"]"#), Some(Mode::OverwritePartitions));
        assert_eq!(
            mode(r#", "partition_by": "a", "partition_overwrite_mode": "static""#),
            Some(Mode::Overwrite)
        );
        assert_eq!(mode(r#", "partition_by": """#), Some(Mode::Overwrite));
        assert_eq!(mode(r#", "partition_by": null"#), Some(Mode::Overwrite));
    }

    #[test]
    fn options_left_out_are_sparks_defaults() {
        let layout = job(r#""metadata": {}"#).unwrap().job.layout;
        assert_eq!(
            (layout.header, layout.raw, layout.delimiter),
            (Some(false), Some(true), Some(",".into()))
        );
    }

    #[test]
    fn an_unknown_key_is_a_warning_and_an_unknown_type_is_an_error_with_its_line() {
        assert!(job(r#""metadata": {"seperator": ";"}"#).unwrap().warnings[0].contains("seperator"));
        let error = job(r#""metadata": {"columns": [{"name": "a", "type": "strng"}]}"#).err().unwrap();
        assert_eq!((error.line(), error.message().contains("\"string\"")), (Some(2), true));
    }

    #[test]
    fn a_setting_keeps_the_type_of_what_it_replaces() {
        let mut values = [("code".into(), Constant::Text("1".into())), ("day".into(), Constant::Int(1))];
        let mut set =
            |name: &str, text: &str| apply_settings(&mut values, &[(name.into(), text.into())], "parameter");
        assert!(set("code", "007").is_ok() && set("day", "2").is_ok());
        assert!(set("day", "monday").is_err() && set("dya", "3").is_err());
        assert_eq!(values.map(|(_, value)| value), [Constant::Text("007".into()), Constant::Int(2)]);
    }
}
