//! The commands that make codes missing: `mvdecode`, and `recode` to `.`.

use crate::layout::NumberRange;
use crate::layout::setup::builder::Setup;
use crate::layout::setup::condition::Code;
use crate::layout::setup::cursor::Cursor;
use crate::layout::setup::token::{Token, TokenKind};
use crate::layout::setup::{SetupResult, recode};

/// Reads the rest of `mvdecode a b, mv(-9 -8 = .a \ 99)`, which starts at `first`.
pub fn read_mvdecode(
    setup: &mut Setup,
    first: Token<'_>,
    mut cursor: Cursor<'_>,
) -> SetupResult<()> {
    let mut indexes = read_variables(setup, &mut cursor)?;
    indexes.retain(|&index| setup.variables()[index].is_number());
    match read_decoded_codes(cursor) {
        Some(codes) => setup.add_missing(&indexes, &codes, first),
        None => recode::leave_recode(setup, &indexes, first),
    }
}

/// Reads the rest of `recode a b (-9 -8 = .) (97/99 = .a)`, which starts at `first`. With
/// `is_conditional`, it holds only for some rows, and so is not applied.
pub fn read_recode(
    setup: &mut Setup,
    first: Token<'_>,
    mut cursor: Cursor<'_>,
    is_conditional: bool,
) -> SetupResult<()> {
    let indexes = read_variables(setup, &mut cursor)?;
    match read_codes_made_missing(cursor) {
        Some(codes) if !is_conditional => setup.add_missing(&indexes, &codes, first),
        _ => recode::leave_recode(setup, &indexes, first),
    }
}

/// Takes a list of names or `_all`, and returns the variables' indexes. A name that the setup does
/// not read from the file is noted as not applied.
fn read_variables(setup: &mut Setup, cursor: &mut Cursor<'_>) -> SetupResult<Vec<usize>> {
    let mut indexes = Vec::new();
    for name in cursor.take_until(|token| token.kind != TokenKind::Word || token.is("if")) {
        let found = match name.text {
            "_all" => (setup.first_in_reach..setup.variables().len()).collect(),
            _ => setup.find(name.text).to_vec(),
        };
        if found.is_empty() {
            setup.leave_unapplied(name);
        }
        setup.count_changes(found.len(), name)?;
        indexes.extend(found);
    }
    Ok(indexes)
}

/// Reads `, mv(-9 -8 = .a \ 99)`.
fn read_decoded_codes(mut cursor: Cursor<'_>) -> Option<Vec<Code>> {
    for text in [",", "mv", "("] {
        cursor.expect(text).ok()?;
    }
    let mut codes = Vec::new();
    while !cursor.accept(")") {
        codes.push(Code::read(&mut cursor)?);
        cursor.accept_any(&["=", "\\", ","]);
    }
    Some(codes)
}

/// `None` if the rules do anything else than to make codes missing.
fn read_codes_made_missing(mut cursor: Cursor<'_>) -> Option<Vec<Code>> {
    let mut codes = Vec::new();
    while !cursor.is_done() {
        let has_parentheses = cursor.accept("(");
        while !cursor.accept("=") {
            let low = cursor.signed_number()?;
            codes.push(Code::Numbers(match cursor.accept("/") {
                true if cursor.accept("max") => NumberRange::above(low, true),
                true => NumberRange::between(low, cursor.signed_number()?),
                false => NumberRange::only(low),
            }));
        }
        if !Code::read(&mut cursor)?.is_null() || has_parentheses != cursor.accept(")") {
            return None;
        }
    }
    Some(codes)
}
