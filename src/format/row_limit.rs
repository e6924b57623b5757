//! Limits the length of a row, so that a missing quote or line end cannot use up the memory.

use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::runtime::{MB, Resources, Size};

const DEFAULT_ROW_LIMIT: u64 = 128 * MB as u64;
/// Offsets into a block have 32 bits, and a block also holds the values that are unescaped from it.
const MAX_ROW_LIMIT: u64 = 1024 * MB as u64;
/// A row is in memory several times over on its way to a page, so a memory cap lowers the default
/// limit to this fraction of the cap.
const MEMORY_CAP_DIVISOR: u64 = 8;

/// The limit in bytes, from `--max-row-size` or by default.
pub fn max_row_size(layout: &Layout, resources: &Resources) -> Result<usize> {
    let limit = match (layout.max_row_size, resources.memory) {
        (Some(given), _) => given.0,
        (None, Some(cap)) => DEFAULT_ROW_LIMIT.min(cap.0 / MEMORY_CAP_DIVISOR),
        (None, None) => DEFAULT_ROW_LIMIT,
    };
    if limit > MAX_ROW_LIMIT {
        return Err(Error::usage("--max-row-size can be 1 GB at most"));
    }
    Ok(limit as usize)
}

/// What a row that is too long looks like, which suggests the cause.
pub enum LongRow {
    OneLine,
    SeveralLines,
}

/// The error for a row that is longer than `limit`.
pub fn row_too_long(limit: usize, row: LongRow) -> Error {
    let fix = match row {
        LongRow::OneLine => "check that the input has line ends",
        LongRow::SeveralLines => "look for a quote that is never closed",
    };
    let limit = Size(limit as u64);
    let help = format!("{fix}, or raise the limit with --max-row-size; --memory lowers it");
    Error::data(format!("the row is longer than the limit of {limit}")).with_help(help)
}
