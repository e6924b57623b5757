//! The signs that a row holds names, where no numbers or dates below it show that.
//!
//! They decide little by themselves. A first row that has none of them is still the header, but the
//! user is warned that it could be a row.

use std::collections::HashSet;

use super::lookalike::{COLUMNS_EXAMINED, recurs};
use super::parsed_sample::{ParsedSample, SampleRow};
use crate::format::cell_kind::is_one_of;

/// Words that end a column's name, as in `Home address`, and seldom a value.
#[rustfmt::skip]
const LAST_WORDS: &[&str] = &[
    "address", "category", "code", "comment", "comments", "date", "description", "id", "key", "label",
    "name", "notes", "number", "status", "title", "type", "url", "value",
];
/// Words that are common names by themselves, but also end values such as `Kansas City`.
#[rustfmt::skip]
const WHOLE_NAMES: &[&str] = &[
    "abbreviation", "age", "amount", "answer", "area", "author", "brand", "capital", "city", "class",
    "color", "colour", "column", "company", "content", "count", "country", "county", "currency",
    "customer", "day", "department", "destination", "district", "domain", "email", "field", "file",
    "filename", "firstname", "from", "gender", "genre", "group", "host", "item", "job", "kind",
    "language", "lastname", "level", "link", "location", "login", "message", "model", "month", "note",
    "origin", "owner", "path", "phone", "place", "price", "product", "province", "question", "region",
    "remark", "role", "sentence", "sex", "site", "size", "source", "species", "state", "station",
    "street", "subject", "surname", "symbol", "tag", "tags", "target", "team", "term", "text", "time",
    "to", "town", "unit", "user", "username", "variable", "version", "word", "year", "zip",
    // The commonest in other European languages
    "codigo", "código", "land", "naam", "namn", "navn", "nazwa", "nom", "nombre", "nome", "ort", "pays",
    "país", "stadt", "ville",
];
/// How many cells of a column must agree on a style.
const MIN_STYLED_CELLS: usize = 3;
/// In a column of categories, each comes this many times on average.
const MIN_CATEGORY_REPEATS: usize = 4;

/// `name,type`: most of the row's filled cells are common names.
pub fn is_mostly_common_names(parsed: &ParsedSample, row: &SampleRow) -> bool {
    let names = parsed.cells(row).filter(|cell| is_common_name(cell));
    names.count() * 2 > parsed.count_filled(row)
}

/// Whether the row at `index` has a common name that is not also a value of its column.
pub fn has_common_name(parsed: &ParsedSample, index: usize) -> bool {
    let row = &parsed.rows[index];
    let is_name = |column| is_common_name(parsed.cell(row, column));
    let mut columns = 0..row.width().min(COLUMNS_EXAMINED);
    columns.any(|column| is_name(column) && !recurs(parsed, index, column))
        || is_mostly_common_names(parsed, row)
}

/// Whether the text of the row at `index` is written in another way than the text below it.
pub fn stands_out(parsed: &ParsedSample, index: usize) -> bool {
    let row = &parsed.rows[index];
    let columns = 0..row.width().min(COLUMNS_EXAMINED);
    let is_unlike_column = |column| {
        let cell = parsed.cell(row, column);
        let below = parsed.rows[index + 1..]
            .iter()
            .map(|other| parsed.cell(other, column));
        let below: Vec<_> = below.filter(|cell| !cell.is_empty()).collect();
        !cell.is_empty() && (has_own_style(cell, &below) || is_no_category(cell, &below))
    };
    are_counted(parsed, row)
        || (columns.clone().any(is_unlike_column)
            && !columns.clone().any(|column| recurs(parsed, index, column)))
}

/// `Country`, `Zip code`, `home_town` or `userId`.
fn is_common_name(cell: &[u8]) -> bool {
    let cell = cell.trim_ascii();
    let word_start = |at: &usize| {
        let is_hump = cell[at - 1].is_ascii_lowercase() && cell[*at].is_ascii_uppercase();
        is_hump || b" _".contains(&cell[at - 1])
    };
    let start = (1..cell.len()).rfind(word_start).unwrap_or(0);
    let (before, last_word) = cell.split_at(start);
    let spaces = before.iter().filter(|&&byte| byte == b' ').count();
    (spaces <= 2 && is_one_of(last_word, LAST_WORDS))
        || (spaces == 0 && is_one_of(last_word, WHOLE_NAMES))
}

/// `a,b,c` or `V1,V2`.
fn are_counted(parsed: &ParsedSample, row: &SampleRow) -> bool {
    const CELLS_COMPARED: usize = 3;
    let cells: Vec<_> = parsed.cells(row).take(CELLS_COMPARED).collect();
    let follows = |pair: &[&[u8]]| match (pair[0].split_last(), pair[1].split_last()) {
        (Some((last, stem)), Some((next, next_stem))) => {
            stem == next_stem && last.checked_add(1) == Some(*next)
        }
        _ => false,
    };
    match cells[..] {
        [only] => matches!(only, b"a" | b"s" | b"x" | b"V1"),
        _ => cells.windows(2).all(follows),
    }
}

/// `ANIMAL` above `Fox`, `Owl` and `Red deer`.
fn has_own_style(cell: &[u8], below: &[&[u8]]) -> bool {
    below.len() >= MIN_STYLED_CELLS
        && style(cell) != style(below[0])
        && below.iter().all(|other| style(other) == style(below[0]))
}

/// Whether the cell starts with a capital, has a small letter, and has a digit.
fn style(cell: &[u8]) -> [bool; 3] {
    let text = String::from_utf8_lossy(cell);
    [
        text.starts_with(char::is_uppercase),
        text.contains(char::is_lowercase),
        text.contains(char::is_numeric),
    ]
}

/// `door` above many an `open` and `shut`.
fn is_no_category(cell: &[u8], below: &[&[u8]]) -> bool {
    let categories: HashSet<_> = below.iter().collect();
    !below.is_empty()
        && categories.len() * MIN_CATEGORY_REPEATS <= below.len()
        && !categories.contains(&cell)
}
