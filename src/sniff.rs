//! Gives what a conversion would decide, as the text of a layout file.

use std::path::Path;

use crate::convert::Inputs;
use crate::error::{ErrorKind, Result};
use crate::layout::{Layout, OnError, is_foreign_layout};
use crate::runtime::Resources;
use crate::scan::{ReadReport, Scanner};
use crate::schema::to_layout;

/// A layout file, and what its user should know.
#[derive(serde::Serialize)]
pub struct Sniffed {
    pub toml: String,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Sniffed {
    /// For a `layout` that needs no data, such as a copybook's.
    pub fn of_layout(layout: Layout) -> Self {
        Self {
            toml: layout.to_toml(),
            notes: Vec::new(),
            warnings: layout.warnings,
        }
    }
}

/// Detects all that `given` leaves open. A copybook or a setup file as the only input is translated.
pub fn sniff(inputs: &Inputs, given: Layout, resources: &Resources) -> Result<Sniffed> {
    if let [path] = inputs.paths()
        && is_foreign_layout(Path::new(path))
    {
        let layout = Layout::load(Path::new(path))?;
        return Ok(Sniffed::of_layout(layout.overridden_by(given)));
    }
    // Nothing must be written, but a rejects file still implies that bad rows are skipped.
    let mut read_only = given.clone();
    if read_only.rejects.take().is_some() {
        read_only.on_error.get_or_insert(OnError::Skip);
    }
    let mut scanner = Scanner::open_sources(inputs.sources(resources)?, &read_only, resources)?;
    let ruler = scanner.inputs[0].ruled_lines()?;
    let mut warnings = Vec::new();
    match scanner.infer_types() {
        // A file that does not convert yet is the one that most needs a layout to edit.
        Err(error) if error.kind() == ErrorKind::Data => warnings.push(format!(
            "convert would stop, so the types are from the first rows only: {error}"
        )),
        other => other?,
    }
    let report = ReadReport::without_pass(&scanner);
    warnings.extend(report.warnings);

    let mut layout = to_layout(&scanner.inputs, &scanner.schema);
    layout.rejects = given.rejects;
    layout.on_error = given.on_error;
    let mut toml: String = ruler.iter().map(|line| format!("# {line}\n")).collect();
    if !ruler.is_empty() {
        toml.push('\n');
    }
    toml += &layout.to_toml();
    Ok(Sniffed {
        toml,
        notes: report.notes,
        warnings,
    })
}
