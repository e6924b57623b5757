//! Reads a pipeline file into a [`PipelinePlan`].
//!
//! Every mistake that can be found without opening an input is refused here, with its line.

use std::fs;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::DeValue;

use super::checks::CheckSpec;
use super::order;
use super::parameters::Parameters;
use super::plan::{
    CheckDef, FileLine, FunctionDef, OutputDef, PipelinePlan, Severity, SourceDef, SqlText,
    TableBody, TableDef, is_plain_name,
};
use super::toml_reader::{Document, Section};
use crate::error::{Error, Result};
use crate::job::read_text;
use crate::layout::{Constant, Layout};
use crate::sql::dialect;
use crate::write;

impl PipelinePlan {
    /// `text` is that of the file at `path`. `settings` are the `NAME=VALUE` pairs that override
    /// parameters.
    pub fn from_toml(text: &str, path: &Path, settings: &[(String, String)]) -> Result<Self> {
        let name = path.display().to_string();
        if text.trim().is_empty() {
            return Err(Error::usage("the pipeline is empty")
                .in_source(name)
                .with_help("it needs at least a [source.NAME] or a [table.NAME]"));
        }
        let document = Document { name: &name, text };
        let mut root = document.root()?;
        let mut defaults = Vec::new();
        for (name, value) in root.take_named("parameters")? {
            defaults.push((
                identifier(document, &name)?,
                document.read::<Constant>(value)?,
            ));
        }
        let output_defaults = root
            .take_value("defaults")
            .map(|value| document.section(value))
            .transpose()?;
        let sources = root.take_named("source")?;
        let queries = root.take_named("table")?;
        let functions = root.take_named("function")?;
        let checks = root.take_list("check");
        root.take::<String>("description")?;
        root.finish()?;

        let folder = path.parent().unwrap_or(Path::new(""));
        let parameters = Parameters::new(defaults, settings)?;
        let reader = PipelineReader::new(document, folder, parameters, output_defaults)?;
        let mut plan = PipelinePlan {
            parameters: reader.parameters.values.clone(),
            ..PipelinePlan::default()
        };
        for (name, value) in functions {
            let function = reader.function(&name, document.section(value)?)?;
            if plan
                .functions
                .iter()
                .any(|other| other.definition.name == function.definition.name)
            {
                return Err(defined_twice(document, &name));
            }
            plan.functions.push(function);
        }
        for (name, value) in sources {
            reader.table(&name, document.section(value)?, true, &mut plan)?;
        }
        for (name, value) in queries {
            reader.table(&name, document.section(value)?, false, &mut plan)?;
        }
        for value in checks {
            plan.checks
                .extend(reader.checks(document.section(value)?, None)?);
        }
        refuse_shared_targets(&plan)?;
        order::find_dependencies(&mut plan)?;
        order::sort_tables(&mut plan)?;
        Ok(plan)
    }
}

/// Reads the sections of one pipeline file.
struct PipelineReader<'a> {
    document: Document<'a>,
    /// The file's folder, from which its relative paths count.
    folder: &'a Path,
    parameters: Parameters,
    /// Each parameter as text, which for a number or a bool is TOML too.
    literals: Vec<String>,
    output_defaults: Option<Section<'a>>,
}

impl<'a> PipelineReader<'a> {
    fn new(
        document: Document<'a>,
        folder: &'a Path,
        parameters: Parameters,
        output_defaults: Option<Section<'a>>,
    ) -> Result<Self> {
        let literals = parameters
            .values
            .iter()
            .map(|(_, value)| value.to_string())
            .collect();
        let reader = Self {
            document,
            folder,
            parameters,
            literals,
            output_defaults,
        };
        // A mistake in `[defaults]` is reported even if no output uses them.
        if let Some(defaults) = &reader.output_defaults {
            reader.options::<write::WriteOptions>(defaults)?;
        }
        Ok(reader)
    }

    /// Adds a `[source.NAME]` or a `[table.NAME]` to `plan`, with its checks.
    fn table(
        &self,
        name: &Spanned<String>,
        mut section: Section,
        is_source: bool,
        plan: &mut PipelinePlan,
    ) -> Result<()> {
        let lower = identifier(self.document, name)?.to_lowercase();
        if plan.table(&lower).is_some() {
            return Err(defined_twice(self.document, name));
        }
        section.take::<String>("description")?;
        let outputs = section.take_list("output");
        let checks = section.take_list("check");
        let body = if is_source {
            TableBody::Source(Box::new(self.source(section)?))
        } else {
            TableBody::Query(self.required_sql(section)?)
        };
        for value in checks {
            plan.checks
                .extend(self.checks(self.document.section(value)?, Some(&lower))?);
        }
        let outputs = outputs
            .into_iter()
            .map(|value| self.output(value))
            .collect::<Result<_>>()?;
        plan.tables.push(TableDef {
            name: lower,
            body,
            outputs,
        });
        Ok(())
    }

    fn source(&self, mut section: Section) -> Result<SourceDef> {
        let paths = section.take_list("path");
        let layout_file = section.take_value("layout");
        let rejects = section.take_value("rejects");
        let mut layout: Layout = self.options(&section)?;
        let Some(place) = paths.first().map(|path| self.document.place(path.span())) else {
            return Err(section
                .error("this source has no path")
                .with_help("add path = \"FILE\""));
        };
        layout.rejects = rejects.map(|value| self.path(value)).transpose()?;
        if let Some(value) = layout_file {
            let place = self.document.place(value.span());
            let file =
                Layout::load(Path::new(&self.path(value)?)).map_err(|error| place.locate(error))?;
            layout = file.overridden_by(layout);
        }
        layout.validate().map_err(|error| place.locate(error))?;
        let inputs = paths
            .into_iter()
            .map(|value| self.pattern(value))
            .collect::<Result<_>>()?;
        Ok(SourceDef {
            inputs,
            layout,
            place: Some(place),
        })
    }

    /// An output is a path, or a table of a path and the writer's options.
    fn output(&self, value: Spanned<DeValue>) -> Result<OutputDef> {
        let place = self.document.place(value.span());
        let mut own_keys = Vec::new();
        let (path, mut options): (_, write::WriteOptions) =
            if let Some(table) = value.get_ref().as_table() {
                own_keys.extend(table.keys().map(|key| key.get_ref().to_string()));
                let mut section = self.document.section(value)?;
                let path = section.take_value("path");
                if let Some(defaults) = &self.output_defaults {
                    section.inherit(defaults);
                }
                let options = self.options(&section)?;
                (
                    path.ok_or_else(|| section.error("this output has no path"))?,
                    options,
                )
            } else {
                let defaults = self
                    .output_defaults
                    .as_ref()
                    .map(|defaults| self.options(defaults));
                (value, defaults.transpose()?.unwrap_or_default())
            };
        // `[defaults]` serve outputs of every mode.
        options.drop_unused_options(|key| own_keys.iter().all(|own| own != key));
        let target = self.path(path)?;
        if target == "-" {
            let error = Error::usage(
                "standard output cannot wait for the checks, so it cannot be an output",
            );
            return Err(place.locate(error.with_help("use fastetl sql --pipeline FILE -o -")));
        }
        Ok(OutputDef {
            target,
            options,
            place,
        })
    }

    fn function(&self, name: &Spanned<String>, mut section: Section) -> Result<FunctionDef> {
        let name = identifier(self.document, name)?.to_lowercase();
        let mut arguments = Vec::new();
        for (argument, data_type) in section.take_named("arguments")? {
            arguments.push((
                identifier(self.document, &argument)?,
                self.document.read(data_type)?,
            ));
        }
        section.take::<String>("description")?;
        let returns = section.take::<String>("returns")?;
        let untyped = section.error("this function does not say what it returns");
        let sql = self.required_sql(section)?;
        let returns =
            returns.ok_or_else(|| untyped.with_help("add a SQL type: returns = \"STRING\""))?;
        dialect::parse_expression(&sql.text).map_err(|error| sql.locate(error))?;
        let definition = dialect::SqlFunction {
            name,
            arguments,
            returns: returns.into_inner(),
            body: sql.text,
        };
        Ok(FunctionDef {
            definition,
            place: sql.place,
        })
    }

    fn checks(&self, mut section: Section, table: Option<&str>) -> Result<Vec<CheckDef>> {
        let place = self.document.place(section.span.clone());
        let name = section.take::<String>("name")?.map(Spanned::into_inner);
        let severity = section
            .take("severity")?
            .map_or(Severity::Error, Spanned::into_inner);
        let queries = match (self.sql(&mut section)?, table) {
            (Some(sql), _) => {
                section.finish()?;
                vec![(format!("the query at line {}", place.line), sql)]
            }
            (None, Some(table)) => {
                let rule: CheckSpec = self.options(&section)?;
                let queries = rule.queries(table).map_err(|error| place.locate(error))?;
                queries
                    .into_iter()
                    .map(|query| {
                        (
                            query.description,
                            SqlText::new(query.sql, place.clone(), false),
                        )
                    })
                    .collect()
            }
            (None, None) => {
                let error = section.error("a check outside any table needs sql or file");
                return Err(error
                    .with_help("write the other kinds under their table: [[table.NAME.check]]"));
            }
        };
        let is_single = queries.len() == 1;
        let check = |(description, sql)| {
            let name = match &name {
                Some(name) if is_single => name.clone(),
                Some(name) => format!("{name}: {description}"),
                None => description,
            };
            CheckDef {
                name,
                table: table.map(String::from),
                severity,
                sql,
            }
        };
        Ok(queries.into_iter().map(check).collect())
    }

    fn required_sql(&self, mut section: Section) -> Result<SqlText> {
        let sql = self.sql(&mut section)?;
        section.finish()?;
        sql.ok_or_else(|| {
            section
                .error("this has no SQL")
                .with_help("add sql = \"…\" or file = \"NAME.sql\"")
        })
    }

    fn sql(&self, section: &mut Section) -> Result<Option<SqlText>> {
        match (section.take::<String>("sql")?, section.take_value("file")) {
            (Some(_), Some(_)) => Err(section.error("give sql or file, not both")),
            (Some(text), None) => {
                let place = self.document.place_of_text(text.span());
                Ok(Some(SqlText::new(text.into_inner(), place, true)))
            }
            (None, Some(value)) => {
                let named_at = self.document.place(value.span());
                let file = self.path(value)?;
                let text = read_text(Path::new(&file)).map_err(|error| named_at.locate(error))?;
                Ok(Some(SqlText::new(text, FileLine { file, line: 1 }, true)))
            }
            (None, None) => Ok(None),
        }
    }

    fn path(&self, value: Spanned<DeValue>) -> Result<String> {
        let span = value.span();
        let template: String = self.document.read(value)?;
        self.parameters
            .path(&template, self.folder)
            .map_err(|error| self.document.at(span, error))
    }

    /// A path that may be a glob. Any `*` or `[` in the name of the pipeline's own folder is
    /// escaped.
    fn pattern(&self, value: Spanned<DeValue>) -> Result<String> {
        let path = self.path(value)?;
        let folder = self.folder.to_string_lossy();
        Ok(match path.strip_prefix(&*folder) {
            Some(rest) if rest.contains(['*', '?', '[']) && !Path::new(&path).exists() => {
                glob::Pattern::escape(&folder) + rest
            }
            _ => path,
        })
    }

    /// The rest of `section`, with parameters filled in. A value that is one parameter and no
    /// more keeps that parameter's type, so `files = "${files}"` is a number.
    fn options<'s, T: DeserializeOwned>(&'s self, section: &Section<'s>) -> Result<T> {
        section.rest(|value| {
            let Some(template) = value.get_ref().as_str() else {
                return Ok(());
            };
            let typed = self.typed_parameter(template);
            let filled = self
                .parameters
                .fill(template)
                .map_err(|error| self.document.at(value.span(), error))?;
            *value.get_mut() = typed.map_or(DeValue::String(filled.into()), Spanned::into_inner);
            Ok(())
        })
    }

    /// The number or bool that `template` stands for, if it is exactly one such `${name}`.
    fn typed_parameter(&self, template: &str) -> Option<Spanned<DeValue<'_>>> {
        let name = template.strip_prefix("${")?.strip_suffix('}')?;
        let values = &self.parameters.values;
        let index = values
            .iter()
            .position(|(known, value)| known == name && !matches!(value, Constant::Text(_)))?;
        DeValue::parse(&self.literals[index]).ok()
    }
}

fn identifier(document: Document, name: &Spanned<String>) -> Result<String> {
    let text = name.get_ref();
    if is_plain_name(text) {
        return Ok(text.clone());
    }
    let error = Error::usage(format!("\"{text}\" cannot be a name"));
    Err(document.at(
        name.span(),
        error.with_help("use letters, digits and _, and start with a letter"),
    ))
}

fn defined_twice(document: Document, name: &Spanned<String>) -> Error {
    let error = Error::usage(format!("\"{}\" is defined twice", name.get_ref()));
    document.at(
        name.span(),
        error.with_help("names match in any case, and sources are tables too"),
    )
}

/// Committing an output would undo any other that lies at the same path or inside it.
fn refuse_shared_targets(plan: &PipelinePlan) -> Result<()> {
    let outputs: Vec<_> = plan
        .tables
        .iter()
        .flat_map(|table| &table.outputs)
        .collect();
    let paths: Vec<_> = outputs
        .iter()
        .map(|output| real_path(&output.target))
        .collect();
    for (index, path) in paths.iter().enumerate() {
        let overlaps = |other: &PathBuf| other.starts_with(path) || path.starts_with(other);
        if let Some(other) = paths[..index].iter().position(overlaps) {
            let line = outputs[other].place.line;
            let error = Error::usage(format!("this output overlaps the one at line {line}"));
            return Err(outputs[index]
                .place
                .locate(error.with_help("give each output a path of its own")));
        }
    }
    Ok(())
}

/// `target` as an absolute path, with the links resolved in as much of it as exists.
fn real_path(target: &str) -> PathBuf {
    let path = std::path::absolute(target).unwrap_or_else(|_| target.into());
    for ancestor in path.ancestors() {
        if let (Ok(real), Ok(rest)) = (fs::canonicalize(ancestor), path.strip_prefix(ancestor)) {
            return real.join(rest);
        }
    }
    path
}
