//! Stata's two ways to give positions: `infix`, with columns, and an `infile` dictionary, with
//! widths.

use crate::layout::setup::SetupResult;
use crate::layout::setup::builder::Setup;
use crate::layout::setup::cursor::{Cursor, split_format};
use crate::layout::setup::token::{Token, TokenKind};
use crate::layout::setup::variable::{Informat, Place, Variable};

/// Reads specifications such as `2 lines 1: str town 1-6 long pay 2:7-13`.
pub fn read_infix(setup: &mut Setup, mut cursor: Cursor<'_>) -> SetupResult<()> {
    let mut line = 1;
    while !cursor.is_done() {
        if cursor.accept("/") {
            line += 1;
        } else if cursor.is_at_kind(TokenKind::Number) {
            let number = cursor.integer()?;
            match cursor.next() {
                Some(word) if word.is(":") => line = number,
                Some(word) if word.abbreviates("lines", 4) => setup.lines = number,
                Some(word) if word.abbreviates("firstlineoffile", 5) => skip_to(setup, number),
                other => {
                    let message = "expected \":\", lines or firstlineoffile after a number";
                    return Err(other.unwrap_or(cursor.here()).error(message));
                }
            }
        } else {
            let is_text = read_storage_type(&mut cursor);
            let name = cursor.name()?;
            if cursor.ahead(1).is_some_and(|token| token.is(":")) {
                line = cursor.integer()?;
                cursor.next();
            }
            let (start, end) = cursor.columns()?;
            let place = Place::new(line, start, end);
            setup.add(Variable::named(name, place, informat(is_text, 0))?)?;
        }
    }
    Ok(())
}

/// Reads entries such as `_column(10) double pay :labels %6.2f "Label"`.
pub fn read_infile(setup: &mut Setup, mut cursor: Cursor<'_>) -> SetupResult<()> {
    let mut line = 1;
    let mut column = 1;
    while !cursor.is_done() {
        let token = cursor.here();
        if token.abbreviates("_column", 4) {
            column = read_argument(&mut cursor)?;
        } else if token.is("_skip") {
            column += read_argument(&mut cursor)?;
        } else if token.is("_lines") {
            setup.lines = read_argument(&mut cursor)?;
        } else if token.is("_line") {
            line = read_argument(&mut cursor)?;
            column = 1;
        } else if token.is("_newline") {
            line += read_argument(&mut cursor)?;
            column = 1;
        } else if token.is("_lrecl") {
            setup.options.record_length = Some(read_argument(&mut cursor)?);
        } else if token.abbreviates("_firstlineoffile", 6) {
            skip_to(setup, read_argument(&mut cursor)?);
        } else {
            column += read_entry(setup, &mut cursor, line, column)?;
        }
        setup.lines = setup.lines.max(line);
    }
    Ok(())
}

/// Takes a directive and returns its argument, which is 1 if it has none.
fn read_argument(cursor: &mut Cursor<'_>) -> SetupResult<usize> {
    cursor.next();
    if !cursor.accept("(") {
        return Ok(1);
    }
    let argument = cursor.integer()?;
    cursor.expect(")")?;
    Ok(argument)
}

/// Reads a variable that starts at `column`, and returns its width.
fn read_entry(
    setup: &mut Setup,
    cursor: &mut Cursor<'_>,
    line: usize,
    column: usize,
) -> SetupResult<usize> {
    let has_text_type = read_storage_type(cursor);
    let name = cursor.name()?;
    if cursor.accept(":") {
        cursor.name()?;
    }
    let Some((width, places, letter)) = read_format(cursor) else {
        let message = format!("{} has no format with a width, such as %6f", name.text);
        let help = "if the data has delimiters between its values, convert it without --layout";
        return Err(name.error(message).with_help(help));
    };
    if let Some(label) = cursor.next_of(TokenKind::Text) {
        setup.set_label(name.text, &label.unquoted());
    }
    let informat = informat(has_text_type || letter.is("s"), places);
    let place = Place::new(line, column, (column + width).saturating_sub(1));
    setup.add(Variable::named(name, place, informat)?)?;
    Ok(width)
}

/// Takes `%6.2f`, and returns its width, its places and its letter.
fn read_format<'a>(cursor: &mut Cursor<'a>) -> Option<(usize, usize, Token<'a>)> {
    cursor.expect("%").ok()?;
    let (_, width, places) = split_format(cursor.next_of(TokenKind::Number)?.text)?;
    let letter = cursor.next_if(|token| token.is_any(&["f", "g", "e", "s"]))?;
    Some((width, places, letter))
}

/// Takes a type such as `long` or `str6`, if one comes next. Returns whether it is text.
fn read_storage_type(cursor: &mut Cursor<'_>) -> bool {
    if cursor.accept_any(&["byte", "int", "long", "float", "double"]) {
        return false;
    }
    let is_text_type = |token: Token<'_>| {
        let length = token.text.strip_prefix("str");
        length.is_some_and(|length| length == "L" || length.bytes().all(|b| b.is_ascii_digit()))
    };
    cursor.next_if(is_text_type).is_some()
}

fn informat(is_text: bool, places: usize) -> Informat {
    if is_text {
        Informat::Text
    } else {
        Informat::Number(places)
    }
}

fn skip_to(setup: &mut Setup, first_line: usize) {
    setup.options.skip = first_line.checked_sub(1).filter(|&lines| lines > 0);
}
