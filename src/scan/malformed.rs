//! Finds the rows of a block that are wrong as a whole, such as those with too few fields.
//!
//! The tokenizer flags every row that is not as wide as the widest record type. Whether that is an
//! error depends on the row's own type and on `--pad-rows`, which is decided here.

use super::Scanner;
use super::row_error::{RowError, RowErrorKind};
use crate::format::{BlockReader, Format, Input, InputSet, TokenizeError, UNMATCHED};
use crate::layout::OnError;

/// The malformed rows of a block.
#[derive(Default)]
pub struct MalformedRows<'a> {
    pub errors: Vec<RowError<'a>>,
    /// For each row of the block, whether it is left out. Empty if none is.
    pub dropped: Vec<bool>,
}

/// Checks the block that `blocks` has loaded. With record types, `row_types` has each row's.
pub fn find_malformed_rows<'a>(
    scanner: &Scanner,
    input: &Input,
    blocks: &mut BlockReader,
    row_types: &[usize],
) -> MalformedRows<'a> {
    let inputs = &scanner.inputs;
    let BlockReader { text, grid, .. } = blocks;
    let width = match &input.structure.format {
        Format::Delimited(format) => Some(format.width).filter(|&width| width > 0),
        Format::Fixed(_) => None,
    };
    let mut found = Vec::new();
    let mut check = |row: usize, error: Option<TokenizeError>| {
        let record_type = row_types.get(row).copied();
        found.extend(check_row(inputs, width, record_type, error).map(|kind| (row, kind)));
    };
    // A row that the tokenizer accepts may still have too many fields for its own type, or no type.
    if inputs.record_types.is_some() && (width.is_some() || row_types.contains(&UNMATCHED)) {
        let mut flagged = grid.errors.iter().peekable();
        for row in 0..grid.rows.len() {
            let error = flagged.next_if(|(flagged_row, _)| *flagged_row == row);
            check(row, error.map(|(_, error)| *error));
        }
    } else {
        for &(row, error) in &grid.errors {
            check(row, Some(error));
        }
    }

    let mut malformed = MalformedRows::default();
    for (row, kind) in found {
        let error = RowError::new(grid, text, row, kind);
        if scanner.on_error != OnError::Null || !error.can_be_repaired() {
            malformed.dropped.resize(grid.rows.len(), false);
            malformed.dropped[row] = true;
        }
        malformed.errors.push(error);
    }
    malformed
}

/// What is wrong with one row, if anything. `width` is the number of fields that the tokenizer
/// expects, and is `None` for fixed-width text.
fn check_row<'a>(
    inputs: &InputSet,
    width: Option<usize>,
    record_type: Option<usize>,
    error: Option<TokenizeError>,
) -> Option<RowErrorKind<'a>> {
    let found = match error {
        None => width,
        Some(TokenizeError::FieldCount(fields)) => Some(fields),
        Some(error) => return Some(RowErrorKind::Tokenize(error)),
    };
    if record_type == Some(UNMATCHED) {
        return Some(RowErrorKind::UnknownRecordType);
    }
    let found = found?;
    let mut expected = width?;
    if let (Some(record_types), Some(index)) = (&inputs.record_types, record_type) {
        let record_type = &record_types.all[index];
        let is_skipped = record_type.table.is_none();
        expected = record_type.fields;
        if is_skipped || (found > expected && record_type.allows_extra_fields) {
            return None;
        }
    }
    let is_padded = found < expected && inputs.layout.pad_rows == Some(true);
    if found == expected || is_padded {
        return None;
    }
    Some(RowErrorKind::FieldCount { found, expected })
}
