//! Warns of a source that reads a path which the same pipeline writes.
//!
//! Outputs are committed only at the end of a run, so such a source has none of the run's own rows.

use std::path::Path;

use super::catalog::Catalog;
use super::plan::{PipelinePlan, SourceDef, TableBody};
use super::source::SourceFiles;
use crate::error::Result;
use crate::store::Location;

/// A warning for each source that the run reads and each output that will change it.
pub fn own_output_warnings(plan: &PipelinePlan, tables: &Catalog) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for reader in &plan.tables {
        let name = &reader.name;
        let (TableBody::Source(source), Some(files)) = (&reader.body, tables.source_files(name))
        else {
            continue;
        };
        if tables.readers(name) == 0 && reader.outputs.is_empty() {
            continue;
        }
        for writer in &plan.tables {
            for output in &writer.outputs {
                let target = Location::parse(&output.target)?;
                if changes_source(&target, source, files)? {
                    warnings.push(format!(
                        "{name} reads {target} as it was before this run, without the rows that {} writes to it",
                        writer.name
                    ));
                }
            }
        }
    }
    Ok(warnings)
}

/// Whether `target` holds one of the source's files, or lies in a Parquet dataset that it names.
fn changes_source(target: &Location, source: &SourceDef, files: &SourceFiles) -> Result<bool> {
    let target = full_name(target)?;
    let is_inside = |inner: &str, outer: &str| Path::new(inner).starts_with(outer);
    for file in files.locations() {
        if is_inside(&full_name(&file)?, &target) {
            return Ok(true);
        }
    }
    for input in source.inputs.iter().filter(|_| files.is_parquet) {
        if is_inside(&target, &full_name(&Location::parse(input)?)?) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The URL or the absolute path of `location`, with links resolved if it exists.
fn full_name(location: &Location) -> Result<String> {
    let Some(path) = location.as_local() else {
        return Ok(location.to_string());
    };
    let resolved = match path.canonicalize() {
        Ok(resolved) => resolved,
        Err(_) => location.absolute()?.path().to_path_buf(),
    };
    Ok(resolved.to_string_lossy().into_owned())
}
