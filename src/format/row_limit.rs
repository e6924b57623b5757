//! How long a row may be.

use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::runtime::{MB, Resources, Size};

const MAX_ROW_SIZE: usize = 128 * MB;
/// Offsets into a block have 32 bits, and a block also holds what is rewritten from it.
const LARGEST_ROW_SIZE: usize = 1024 * MB;

/// A row is in memory several times over on its way to a page, so a memory cap lowers the default.
pub fn max_row_size(layout: &Layout, resources: &Resources) -> Result<usize> {
    match layout.max_row_size {
        Some(size) if size.0 > LARGEST_ROW_SIZE as u64 => {
            Err(Error::usage("--max-row-size can be 1 GB at most"))
        }
        Some(size) => Ok(size.0 as usize),
        None => Ok(resources.memory.map_or(MAX_ROW_SIZE, |cap| {
            (cap.0 / 8).min(MAX_ROW_SIZE as u64) as usize
        })),
    }
}

pub fn row_too_long(limit: usize, spans_lines: bool) -> Error {
    let hint = if spans_lines {
        "look for a quote that is never closed, "
    } else {
        "check that the input has line ends, "
    };
    Error::data(format!(
        "the row is longer than the limit of {}",
        Size(limit as u64)
    ))
    .with_help(format!(
        "{hint}or raise the limit with --max-row-size; --memory lowers it"
    ))
}
