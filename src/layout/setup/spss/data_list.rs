//! The two commands that give positions: `DATA LIST`, and `GET DATA`, which counts from 0.

use crate::layout::Storage;
use crate::layout::setup::builder::{MAX_VARIABLES, Setup, read_name_or_range};
use crate::layout::setup::cursor::{Cursor, parse_integer, split_format};
use crate::layout::setup::token::{Token, TokenKind};
use crate::layout::setup::variable::{DateParts, Informat, Place, Variable};
use crate::layout::setup::{MAX_NESTING, SetupError, SetupResult};

const OPTIONS: [&str; 11] = [
    "file", "fixed", "free", "list", "records", "record", "skip", "table", "notable", "encoding",
    "end",
];

/// Whether what follows the words `DATA LIST` is that command, and not prose about it.
pub fn is_data_list(mut cursor: Cursor<'_>) -> bool {
    if cursor.is_at("/") || cursor.here().is_any(&OPTIONS) {
        return true;
    }
    let is_part = |token: Token<'_>| token.kind == TokenKind::Number || token.is_any(&["(", "to"]);
    cursor.next_of(TokenKind::Word).is_some() && cursor.take(2).any(is_part)
}

/// Reads what follows the words `DATA LIST`.
pub fn read_data_list(setup: &mut Setup, mut cursor: Cursor<'_>) -> SetupResult<()> {
    let records = read_options(setup, &mut cursor)?;
    setup.lines = setup.lines.max(records.unwrap_or(0));
    let mut reader = FieldReader {
        setup,
        line: 0,
        column: 1,
    };
    while !cursor.is_done() {
        if cursor.accept("/") {
            reader.line = read_line_number(&mut cursor, reader.line)?;
            reader.column = 1;
        } else if !cursor.accept(",") {
            reader.line = reader.line.max(1);
            if let Some(records) = records.filter(|&records| records < reader.line) {
                let message = format!("this is on line {}, but RECORDS is {records}", reader.line);
                return Err(cursor.here().error(message));
            }
            reader.read_fields(&mut cursor)?;
        }
    }
    Ok(())
}

/// Returns how many lines a record has, if the options say so.
fn read_options(setup: &mut Setup, cursor: &mut Cursor<'_>) -> SetupResult<Option<usize>> {
    let mut records = None;
    while let Some(option) = cursor.next_if(|token| token.is_any(&OPTIONS)) {
        cursor.accept("=");
        match option.text.to_ascii_lowercase().as_str() {
            "free" | "list" => return Err(not_fixed(option)),
            "records" | "record" => records = Some(cursor.integer()?),
            // Early versions wrote `FIXED (2)` for `RECORDS=2`.
            "fixed" if cursor.accept("(") => {
                records = Some(cursor.integer()?);
                cursor.expect(")")?;
            }
            "skip" => setup.options.skip = Some(cursor.integer()?),
            "encoding" => read_encoding(setup, cursor),
            "file" | "end" => skip_file_name(cursor),
            _ => {}
        }
        cursor.accept(",");
    }
    Ok(records)
}

/// A name that lacks its quotes, such as `data-filename`, is several tokens with no space between.
fn skip_file_name(cursor: &mut Cursor<'_>) {
    let mut last = cursor.next();
    while let Some(token) = last {
        last = cursor.next_if(|next| next.at == token.span().end && !next.is("/"));
    }
}

fn read_encoding(setup: &mut Setup, cursor: &mut Cursor<'_>) {
    let name = cursor.next().map(Token::unquoted);
    setup.options.encoding = name.filter(|name| !name.eq_ignore_ascii_case("locale"));
}

/// The number after a `/`, or else the line after `previous`.
fn read_line_number(cursor: &mut Cursor<'_>, previous: usize) -> SetupResult<usize> {
    if cursor.is_at_kind(TokenKind::Number) {
        return cursor.integer();
    }
    Ok(previous + 1)
}

/// Reads what follows the words `GET DATA`.
pub fn read_get_data(setup: &mut Setup, mut cursor: Cursor<'_>) -> SetupResult<()> {
    let first = cursor.here();
    let mut is_fixed = false;
    while let Some(option) = cursor.next() {
        if option.abbreviates("variables", 3) {
            cursor.accept("=");
            break;
        }
        if !cursor.accept("=") {
            continue;
        }
        match option.text.to_ascii_lowercase().as_str() {
            "arrangement" => is_fixed = cursor.accept("fixed"),
            "fixcase" => setup.lines = cursor.integer()?,
            "firstcase" => setup.options.skip = cursor.integer()?.checked_sub(1).filter(|&n| n > 0),
            "encoding" => read_encoding(setup, &mut cursor),
            "importcase" | "importcases" if !cursor.is_at("all") => setup.leave_unapplied(option),
            _ => {}
        }
    }
    if !is_fixed {
        return Err(not_fixed(first));
    }
    let mut line = 0;
    while !cursor.is_done() {
        if cursor.accept("/") {
            // The Text Wizard closes with `/MAP`, which only prints the variables.
            if cursor.is_at("map") && cursor.ahead(1).is_none() {
                break;
            }
            line = read_line_number(&mut cursor, line)?;
            continue;
        }
        let name = cursor.name()?;
        let (start, end) = cursor.columns()?;
        line = line.max(1);
        // `3X` is a field that is not read.
        if cursor.next_of(TokenKind::Number).is_some() {
            cursor.expect("x")?;
            continue;
        }
        let format = cursor.next_of(TokenKind::Word);
        let format = format.ok_or_else(|| cursor.expected("a format such as F4.0 or A6"))?;
        // Unlike in `DATA LIST`, the 2 of `F7.2` is only for display, and implies no places.
        let informat = match read_format(format, (end + 1).saturating_sub(start), 0)?.0 {
            Informat::Number(_) => Informat::Number(0),
            other => other,
        };
        let place = Place::new(line, start + 1, end + 1);
        setup.add(Variable::named(name, place, informat)?)?;
    }
    Ok(())
}

fn not_fixed(token: Token<'_>) -> SetupError {
    let help = "if the data has delimiters between its values, convert it without --layout";
    let message = "this command does not read fixed columns";
    token.error(message).with_help(help)
}

/// An entry of a list such as `(T5, 2X, 3F2.1, /, A8)`.
#[derive(Clone, Copy)]
enum FormatItem {
    Field(Informat, usize),
    Skip(usize),
    ToColumn(usize),
    NextLine,
}

/// Reads the variables of a `DATA LIST`.
struct FieldReader<'r> {
    setup: &'r mut Setup,
    line: usize,
    /// Where a field starts that is given only a width.
    column: usize,
}

impl FieldReader<'_> {
    /// Reads some names, and then either their columns or a list of their formats.
    fn read_fields(&mut self, cursor: &mut Cursor<'_>) -> SetupResult<()> {
        let token = cursor.here();
        let names = read_new_names(cursor)?;
        if cursor.accept("(") {
            let items = read_format_list(cursor, 0)?;
            self.setup.count_changes(items.len(), token)?;
            return self.add_by_formats(&names, &items, token);
        }
        let (start, end) = cursor.columns()?;
        let total = (end + 1).saturating_sub(start);
        if total % names.len() != 0 {
            let count = names.len();
            let message =
                format!("{count} variables cannot share the columns {start}-{end} evenly");
            return Err(token.error(message));
        }
        let width = total / names.len();
        let informat = read_column_format(cursor, width)?;
        if width == 0 {
            let place = Place::new(self.line, start, end);
            return Variable::named(token, place, informat).map(drop);
        }
        self.column = start;
        let mut names = names.iter();
        names.try_for_each(|name| self.add(name, token, informat, width))
    }

    fn add_by_formats(
        &mut self,
        names: &[String],
        items: &[FormatItem],
        token: Token<'_>,
    ) -> SetupResult<()> {
        let mismatch = || token.error("the numbers of variables and formats differ");
        let mut names = names.iter();
        for &item in items {
            match item {
                FormatItem::Field(informat, width) => {
                    self.add(names.next().ok_or_else(mismatch)?, token, informat, width)?;
                }
                FormatItem::Skip(count) => self.column += count,
                FormatItem::ToColumn(column) => self.column = column,
                FormatItem::NextLine => {
                    self.line += 1;
                    self.column = 1;
                }
            }
        }
        names.next().map_or(Ok(()), |_| Err(mismatch()))
    }

    fn add(
        &mut self,
        name: &str,
        token: Token<'_>,
        informat: Informat,
        width: usize,
    ) -> SetupResult<()> {
        let start = self.column;
        self.column += width;
        let place = Place::new(self.line, start, self.column.saturating_sub(1));
        let variable = Variable::new(name, token.span(), place, informat)?;
        self.setup.add(variable)
    }
}

/// Reads at least one name. `Q1 TO Q3` stands for three.
fn read_new_names(cursor: &mut Cursor<'_>) -> SetupResult<Vec<String>> {
    let mut names = Vec::new();
    while names.is_empty() || cursor.is_at_kind(TokenKind::Word) {
        read_name_or_range(cursor, "to", &mut names)?;
    }
    Ok(names)
}

/// Reads what may follow the columns of a field of this `width`: `(A)`, `(2)` or `(COMMA,2)`.
pub fn read_column_format(cursor: &mut Cursor<'_>, width: usize) -> SetupResult<Informat> {
    if !cursor.accept("(") {
        return Ok(Informat::Number(0));
    }
    let format = cursor.next_of(TokenKind::Word);
    cursor.accept(",");
    let places = if cursor.is_at(")") {
        0
    } else {
        cursor.integer()?
    };
    cursor.expect(")")?;
    match format {
        Some(format) => Ok(read_format(format, width, places)?.0),
        None => Ok(Informat::Number(places)),
    }
}

/// Reads formats up to a `)`, with each repetition written out.
fn read_format_list(cursor: &mut Cursor<'_>, depth: usize) -> SetupResult<Vec<FormatItem>> {
    let mut items = Vec::new();
    while !cursor.accept(")") {
        let token = cursor.here();
        let times = if cursor.is_at_kind(TokenKind::Number) {
            cursor.integer()?
        } else {
            1
        };
        let repeated = if cursor.accept("/") {
            vec![FormatItem::NextLine]
        } else if cursor.accept("x") {
            items.push(FormatItem::Skip(times));
            Vec::new()
        } else if depth < MAX_NESTING && cursor.accept("(") {
            read_format_list(cursor, depth + 1)?
        } else {
            vec![read_format_item(cursor)?]
        };
        if times == 0 || items.len() + repeated.len() * times > MAX_VARIABLES {
            return Err(token.error("a list of formats can have 1 to 100,000 entries"));
        }
        items.extend(repeated.repeat(times));
        cursor.accept(",");
    }
    Ok(items)
}

fn read_format_item(cursor: &mut Cursor<'_>) -> SetupResult<FormatItem> {
    let token = cursor.next_of(TokenKind::Word);
    let token = token.ok_or_else(|| cursor.expected("a format such as F4.0 or A6"))?;
    if let Some(column) = token.text.strip_prefix(['T', 't']).and_then(parse_integer) {
        return Ok(FormatItem::ToColumn(column));
    }
    match read_format(token, 0, 0)? {
        (_, 0) => Err(token.error("this format needs a width")),
        (informat, width) => Ok(FormatItem::Field(informat, width)),
    }
}

/// A format such as `F7.2`, and its width. `width` and `places` serve where it states none.
fn read_format(token: Token<'_>, width: usize, places: usize) -> SetupResult<(Informat, usize)> {
    let unknown = || {
        let message = format!("the format {} is not supported", token.text);
        let help = "write A in place of its letters, to read the field as text";
        token.error(message).with_help(help)
    };
    let (name, own_width, own_places) = split_format(token.text).ok_or_else(unknown)?;
    let width = if width == 0 { own_width } else { width };
    let places = places.max(own_places);
    let informat = match name.as_str() {
        "A" => Informat::Text,
        "AUTO" => Informat::Unknown,
        "F" | "N" | "E" | "COMMA" | "DOLLAR" | "PCT" => Informat::Number(places),
        "Z" => Informat::Stored(Storage::Zoned, places),
        "SDATE" => Informat::date(DateParts::YearMonthDay, width),
        "ADATE" => Informat::date(DateParts::MonthDayYear, width),
        "EDATE" => Informat::date(DateParts::DayMonthYear, width),
        "DATE" => Informat::date(DateParts::DayNameYear, width),
        "TIME" => Informat::Time,
        "DATETIME" | "DTIME" | "JDATE" | "MONTH" | "MOYR" | "MTIME" | "QYR" | "WKDAY" | "WKYR"
        | "YMDHMS" => Informat::DateAsText,
        _ => return Err(unknown()),
    };
    Ok((informat, width))
}
