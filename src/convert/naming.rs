//! The name that an output gets if the user gives none, and names that mislead.

use std::path::{Path, PathBuf};

use super::Summary;
use crate::error::{Error, Result};
use crate::store::{Location, is_stream};

/// The input's name with `.parquet`: beside a local input, and here for a remote one.
pub fn default_target(inputs: &[String]) -> Result<String> {
    let unnamed = || Error::usage("the output needs a name").with_help("give one with -o");
    let input = match inputs {
        [input] => input,
        [_, .., last] if has_extension(Path::new(last), &["parquet"]) => {
            return Err(unnamed().with_help(format!(
                "every name is taken for an input; write -o {}",
                Location::parse(last)?
            )));
        }
        _ => return Err(unnamed()),
    };
    let location = Location::parse(input)?;
    let mut path: PathBuf = match location.as_local() {
        Some(path) if input == "-" || path.starts_with("/dev") && is_stream(path) => {
            return Ok("-".into());
        }
        Some(path) => path.components().collect(),
        None => location.file_name().into(),
    };
    if path.file_name().is_none()
        || !path.exists() && path.to_string_lossy().contains(['*', '?', '['])
    {
        return Err(unnamed());
    }
    if has_extension(&path, &["gz", "zst", "zstd", "bz2", "xz", "zip"]) {
        path.set_extension("");
    }
    // The `.03` of `sales.2024.03` is part of the name, and not a file type to replace.
    let has_file_type = path
        .extension()
        .is_some_and(|extension| extension.to_string_lossy().contains(char::is_alphabetic));
    let named = if has_file_type && !path.is_dir() {
        path.with_extension("parquet")
    } else {
        path.with_added_extension("parquet")
    };
    Ok(named.to_string_lossy().into_owned())
}

/// Warns when an output such as `out.csv` or `out.pq`, which looks like one file, became a folder.
pub fn misleading_name(summary: &Summary) -> Option<String> {
    let output = Path::new(&summary.output);
    let names_a_file = has_extension(
        output,
        &["csv", "tsv", "txt", "json", "jsonl", "xlsx", "pq", "parq"],
    );
    (names_a_file && output.is_dir() && !summary.ignored).then(|| {
        format!(
            "{} is a folder of Parquet files; for one file, end its name in .parquet",
            summary.output
        )
    })
}

fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension().is_some_and(|extension| {
        known
            .iter()
            .any(|known| extension.eq_ignore_ascii_case(known))
    })
}
