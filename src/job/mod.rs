//! The files that `fastetl run` takes.
//!
//! JSON ingestion jobs are read in `json`. This file has what they share with pipelines: reading
//! the file, applying `--set`, and checking and describing outputs. Unlike `pipeline`, it needs no
//! SQL.

mod json;

use std::fs;
use std::io::Read;
use std::path::Path;

use arrow_schema::Schema;

#[cfg(any(test, fuzzing))]
pub use self::json::from_json;
pub use self::json::load_json;
use crate::convert::{ConvertRequest, summary_columns};
use crate::error::{Error, Result};
use crate::layout::Constant;
use crate::runtime::{MB, Resources, Size};
use crate::scan::Scanner;
use crate::store::Location;
use crate::wording::{printable, suggestion};
use crate::write::WriteOptions;

/// A data file given by mistake is refused at once.
const MAX_FILE_SIZE: Size = Size(16 * MB as u64);

/// Applies `--set NAME=VALUE` to `values`. A new value takes the type of the one that it replaces,
/// so `007` stays text if the default was text. `noun` is what an error calls a value.
pub fn apply_settings(
    values: &mut [(String, Constant)],
    settings: &[(String, String)],
    noun: &str,
) -> Result<()> {
    for (name, text) in settings {
        let Some(at) = values.iter().position(|(known, _)| known == name) else {
            let help = suggestion(name, values.iter().map(|(known, _)| known.as_str()));
            return Err(Error::usage(format!("--set: unknown {noun} \"{name}\"")).with_help(help));
        };
        let (value, expected) = match values[at].1 {
            Constant::Bool(_) => (
                text.to_lowercase().parse().ok().map(Constant::Bool),
                "true or false",
            ),
            Constant::Int(_) => (text.parse().ok().map(Constant::Int), "a whole number"),
            Constant::Float(_) => (text.parse().ok().map(Constant::Float), "a number"),
            Constant::Text(_) => (Some(Constant::Text(text.clone())), "text"),
        };
        let expected = format!("{expected}, like its default, {}", values[at].1);
        values[at].1 =
            value.ok_or_else(|| not_one_of(&format!("--set: {name}"), text, &expected))?;
    }
    Ok(())
}

/// Typed `settings` as [`apply_settings`] takes them.
pub fn settings_as_text(settings: &[(String, Constant)]) -> Vec<(String, String)> {
    let as_text = |(name, value): &(String, Constant)| (name.clone(), value.to_string());
    settings.iter().map(as_text).collect()
}

/// Refuses to partition by a column that `schema` does not have. `owner` names the table in the
/// error.
pub fn check_partitions(options: &WriteOptions, schema: &Schema, owner: &str) -> Result<()> {
    let names = || schema.fields().iter().map(|field| field.name().as_str());
    let is_unknown = |key: &&String| !names().any(|name| name.to_lowercase() == key.to_lowercase());
    match options.partition_by.iter().flatten().find(is_unknown) {
        Some(key) => Err(
            Error::usage(format!("{owner} has no column \"{key}\" to partition by"))
                .with_help(suggestion(key, names())),
        ),
        None => Ok(()),
    }
}

/// Whether `text` is a JSON job rather than a pipeline. No TOML file starts with a brace.
pub fn is_json(text: &str) -> bool {
    text.trim_start().starts_with('{')
}

/// What a JSON job would read and write, for `--dry-run`.
pub fn describe(request: &ConvertRequest, resources: &Resources) -> Result<String> {
    let paths = request.inputs.paths();
    let schema = Scanner::open(paths, &request.layout, resources)?.schema;
    check_partitions(&request.write, &schema.to_arrow(), "the job")?;
    let mut inputs = Vec::new();
    for path in paths {
        inputs.push(Location::parse(path)?.to_string());
    }
    let columns: Vec<_> = summary_columns(&schema)
        .iter()
        .map(|column| format!("{} {}", column.name, column.kind))
        .collect();
    let lines = [
        format!("reads    {}", inputs.join(", ")),
        format!("columns  {}", columns.join(", ")),
        format!(
            "writes   {}",
            describe_output(&request.target, &request.write)
        ),
    ];
    Ok(lines.map(|line| printable(&line) + "\n").concat())
}

/// A target, without any credentials that it holds, and the options that are set for it.
pub fn describe_output(target: &str, options: &WriteOptions) -> String {
    let options = serde_json::json!(options);
    let set = options
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(_, value)| !value.is_null());
    let options: String = set
        .map(|(key, value)| format!(", {key} = {value}"))
        .collect();
    Location::parse(target).map_or_else(|_| target.into(), |location| location.to_string())
        + &options
}

/// Reads a pipeline, a job or a file of SQL, without the byte-order mark that some editors add.
pub fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let read = fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_SIZE.0 + 1).read_to_end(&mut bytes));
    read.map_err(|cause| {
        Error::usage(format!("cannot read {}: {cause}", path.display())).caused_by(cause)
    })?;
    if bytes.len() as u64 > MAX_FILE_SIZE.0 {
        let error = Error::usage(format!(
            "a pipeline, a job or a file of SQL has at most {MAX_FILE_SIZE}"
        ));
        return Err(error
            .in_source(path.display())
            .with_help("if this is data, give it to fastetl convert"));
    }
    let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
    if malformed {
        return Err(Error::usage("this is not UTF-8 text")
            .in_source(path.display())
            .with_help("save it as UTF-8"));
    }
    Ok(text.into_owned())
}

fn not_one_of(key: &str, value: &str, choices: &str) -> Error {
    Error::usage(format!("{key} cannot be \"{value}\"")).with_help(format!("write {choices}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_keeps_the_type_of_what_it_replaces() {
        let mut values = [
            ("code".into(), Constant::Text("1".into())),
            ("day".into(), Constant::Int(1)),
        ];
        let mut set = |name: &str, text: &str| {
            apply_settings(&mut values, &[(name.into(), text.into())], "parameter")
        };
        set("code", "007").unwrap();
        set("day", "2").unwrap();
        assert_eq!(
            set("day", "monday").unwrap_err().message(),
            "--set: day cannot be \"monday\""
        );
        assert_eq!(
            set("dya", "3").unwrap_err().help(),
            Some("did you mean \"day\"?")
        );
        assert_eq!(
            values.map(|(_, value)| value),
            [Constant::Text("007".into()), Constant::Int(2)]
        );
    }
}
