//! Finds the source whose files a query loads incrementally: its *feed*.
//!
//! Such a query sees only the feed's new files, and every other table whole. So it can join each
//! day's rows with a lookup table.

use std::collections::HashSet;

use super::plan::{PipelinePlan, SourceDef, TableBody, TableDef};
use super::source::is_parquet;
use crate::error::{Error, Result};
use crate::store::{self, Location};

/// The help for a query that cannot be loaded file by file.
pub const OTHER_MODES: &str = "give it the mode upsert and a key, or overwrite";

/// The name of the feed of a query that `reads` these tables. That is its only text source, or else
/// the only one that is more than one named file. The search does not go into tables that are
/// `seen_whole`.
pub fn find_feed(
    plan: &PipelinePlan,
    reads: &[String],
    seen_whole: impl Fn(&TableDef) -> bool,
) -> Result<String> {
    let mut needed: HashSet<_> = reads.iter().collect();
    let mut sources = Vec::new();
    for table in plan.tables.iter().rev() {
        if needed.contains(&table.name) && !seen_whole(table) {
            needed.extend(table.reads());
            if let TableBody::Source(source) = &table.body {
                sources.insert(0, (table.name.clone(), source));
            }
        }
    }
    // Beside a table that grows, one file is a lookup table. As the feed it would never be new again.
    let follows_loaded_table = plan
        .tables
        .iter()
        .any(|table| needed.contains(&table.name) && seen_whole(table) && table.is_incremental());
    if let [(only, _)] = &sources[..]
        && !follows_loaded_table
    {
        return Ok(only.clone());
    }
    let mut single_files = Vec::new();
    let mut folders = Vec::new();
    for (name, source) in sources {
        match kind_of(source)? {
            SourceKind::TextFile => single_files.push(name),
            SourceKind::TextFolder => folders.push(name),
            SourceKind::Other => {}
        }
    }
    let candidates = if folders.is_empty() && !follows_loaded_table {
        single_files
    } else {
        folders
    };
    match &candidates[..] {
        [] => Err(no_text_error()),
        [only] => Ok(only.clone()),
        several => {
            let message = format!(
                "an incremental query takes the new files of one source, but this one reads {}",
                several.join(" and ")
            );
            Err(Error::usage(message).with_help(
                "give that source as a folder or a glob, and the others as single files or Parquet",
            ))
        }
    }
}

/// The error for an incremental output whose rows come from no text files.
pub fn no_text_error() -> Error {
    Error::usage(
        "an incremental output takes the rows of new text files, and this one is made from none",
    )
    .with_help(OTHER_MODES)
}

enum SourceKind {
    TextFile,
    /// A folder, a glob or a list of paths.
    TextFolder,
    /// Parquet, or a pipe.
    Other,
}

fn kind_of(source: &SourceDef) -> Result<SourceKind> {
    let Some(input) = source.inputs.first().filter(|input| *input != "-") else {
        return Ok(SourceKind::Other);
    };
    let location = Location::parse(input)?;
    Ok(match store::find_any(input)?.first() {
        Some(file) if file.size.is_none() || is_parquet(file)? => SourceKind::Other,
        Some(file) if source.inputs.len() == 1 && file.location.path() == location.path() => {
            SourceKind::TextFile
        }
        _ => SourceKind::TextFolder,
    })
}

/// Fails if any output but the one of `loader` would be made from only the new files of `feed`.
pub fn check_feed_is_private(plan: &PipelinePlan, feed: &str, loader: &TableDef) -> Result<()> {
    if loader.outputs.len() > 1 {
        let message = format!(
            "{} is made from new files only, so it can have no other output",
            loader.name
        );
        return Err(
            Error::usage(message).with_help("write the other from a table that selects from it")
        );
    }
    let mut partial = HashSet::new();
    for table in plan.tables.iter().filter(|table| table.name != loader.name) {
        if table.name != feed && !table.reads().iter().any(|read| partial.contains(read)) {
            continue;
        }
        if !table.outputs.is_empty() {
            let message = format!(
                "{} takes only the new files of {feed}, but the output of {} needs them all",
                loader.name, table.name
            );
            let help = format!(
                "give {} a source of its own, with the same path",
                loader.name
            );
            return Err(Error::usage(message).with_help(help));
        }
        partial.insert(&table.name);
    }
    Ok(())
}
