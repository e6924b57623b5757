//! The commands that make codes missing: `MISSING VALUES`, and `RECODE` to `SYSMIS`.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::layout::NumberRange;
use crate::layout::setup::builder::Setup;
use crate::layout::setup::condition::Code;
use crate::layout::setup::cursor::Cursor;
use crate::layout::setup::token::{Token, TokenKind};
use crate::layout::setup::{SetupResult, recode};

/// What `MISSING VALUES` has declared, by the index of the variable. A later declaration replaces
/// an earlier one, and holds for the values as they are at the end.
#[derive(Default)]
pub struct DeclaredMissing<'a>(BTreeMap<usize, (Rc<[Code]>, Token<'a>)>);

impl<'a> DeclaredMissing<'a> {
    /// Reads the rest of `MISSING VALUES V1 V2 (9) / V3 (90 THRU HIGHEST)`.
    pub fn read(&mut self, setup: &mut Setup, mut cursor: Cursor<'a>) -> SetupResult<()> {
        while !cursor.is_done() {
            if cursor.accept_any(&["/", ","]) {
                continue;
            }
            let token = cursor.here();
            let indexes = read_variables(setup, &mut cursor)?;
            cursor.expect("(")?;
            let codes: Rc<[Code]> = read_codes(&mut cursor).into();
            if !cursor.accept(")") {
                return Err(cursor.expected("a missing code"));
            }
            for index in indexes {
                self.0.insert(index, (Rc::clone(&codes), token));
            }
        }
        Ok(())
    }

    /// Makes the codes null.
    pub fn apply(self, setup: &mut Setup) -> SetupResult<()> {
        for (index, (codes, token)) in self.0 {
            setup.add_missing(&[index], &codes, token)?;
        }
        Ok(())
    }
}

/// Reads the rest of `RECODE V1 V2 (-9, -8 = SYSMIS) / V3 (1 = 2)`. With `is_conditional`, it holds
/// only for some rows, and so is not applied.
pub fn read_recode(
    setup: &mut Setup,
    mut cursor: Cursor<'_>,
    is_conditional: bool,
) -> SetupResult<()> {
    while !cursor.is_done() {
        let token = cursor.here();
        let mut part = cursor.take_until(|token| token.is("/"));
        cursor.next();
        let indexes = read_variables(setup, &mut part)?;
        match read_codes_made_missing(part) {
            Some(codes) if !is_conditional => setup.add_missing(&indexes, &codes, token)?,
            _ if part.any(|token| token.is("into")) => setup.leave_unapplied(token),
            _ => recode::leave_recode(setup, &indexes, token)?,
        }
    }
    Ok(())
}

/// `None` if the recode does anything else than to make codes missing.
fn read_codes_made_missing(mut cursor: Cursor<'_>) -> Option<Vec<Code>> {
    let mut codes = Vec::new();
    while cursor.accept("(") {
        let is_else = cursor.accept("else");
        codes.extend(read_codes(&mut cursor));
        cursor.expect("=").ok()?;
        let is_understood = if is_else {
            cursor.accept("copy")
        } else {
            Code::read(&mut cursor)?.is_null()
        };
        if !is_understood || !cursor.accept(")") {
            return None;
        }
    }
    cursor.is_done().then_some(codes)
}

/// Takes codes and ranges, as long as there are any.
pub fn read_codes(cursor: &mut Cursor<'_>) -> Vec<Code> {
    let mut codes = Vec::new();
    while let Some(code) = read_range(cursor).or_else(|| Code::read(cursor)) {
        codes.push(code);
        cursor.accept(",");
    }
    codes
}

/// Takes `97 THRU 99`, `LO THRU -1` or `90 THRU HI`, if one comes next.
fn read_range(cursor: &mut Cursor<'_>) -> Option<Code> {
    let mut ahead = *cursor;
    let read_end = |ahead: &mut Cursor<'_>, open: &[&str]| match ahead.signed_number() {
        Some(number) => Some(Some(number)),
        None => ahead.accept_any(open).then_some(None),
    };
    let low = read_end(&mut ahead, &["lo", "low", "lowest"])?;
    ahead.next_if(|token| token.is_any(&["thru", "through"]))?;
    let range = match (low, read_end(&mut ahead, &["hi", "high", "highest"])?) {
        (Some(low), Some(high)) => NumberRange::between(low, high),
        (Some(low), None) => NumberRange::above(low, true),
        (None, Some(high)) => NumberRange::below(high, true),
        (None, None) => return None,
    };
    *cursor = ahead;
    Some(Code::Numbers(range))
}

/// Takes a list of variables, with `TO` or `ALL`, and returns their indexes. A name that the setup
/// does not read from the file is noted as not applied.
fn read_variables(setup: &mut Setup, cursor: &mut Cursor<'_>) -> SetupResult<Vec<usize>> {
    let mut indexes = Vec::new();
    while let Some(first) = cursor.next_of(TokenKind::Word) {
        let found: Vec<_> = if cursor.accept("to") {
            let last = cursor.name()?;
            match (setup.find(first.text), setup.find(last.text)) {
                ([from, ..], [to, ..]) => (*from..=*to).collect(),
                _ => Vec::new(),
            }
        } else if first.is("all") {
            (0..setup.variables().len()).collect()
        } else {
            setup.find(first.text).to_vec()
        };
        if found.is_empty() {
            setup.leave_unapplied(first);
        }
        setup.count_changes(found.len(), first)?;
        indexes.extend(found);
        cursor.accept(",");
    }
    Ok(indexes)
}
