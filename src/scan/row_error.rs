//! Describes a bad row or a bad cell, as an error message or as an entry of the rejects file.

use std::fmt::Write;

use super::rejects::Reject;
use crate::column::{Arena, Span};
use crate::error::{Error, Excerpt};
use crate::format::fixed::OccursGroup;
use crate::format::{Format, Grid, Input, TokenizeError};
use crate::input::Charset;
use crate::parse::{ColumnParser, ParseError, Widening};
use crate::schema::PlannedColumn;
use crate::wording::counted;

/// A message shows this many characters of a value.
const MAX_SHOWN_CHARS: usize = 60;

/// Something wrong with one row of a block. A row can have several.
pub struct RowError<'a> {
    /// The row's text in the block.
    pub row: Span,
    /// The row's line, counted from 1 at the block's start.
    line: u64,
    kind: RowErrorKind<'a>,
}

pub enum RowErrorKind<'a> {
    /// A delimited row has too many fields, or too few.
    FieldCount { found: usize, expected: usize },
    /// The tokenizer could not find the row's fields or its end.
    Tokenize(TokenizeError),
    /// No `[[record]]` of the layout matches the row.
    UnknownRecordType,
    /// The field that says how often `group` repeats, which lies at `count`, is out of range.
    OccursCount { group: &'a OccursGroup, count: Span },
    /// The cell whose text is at `cell` could not be parsed.
    Cell {
        column: &'a PlannedColumn,
        parser: ColumnParser,
        cell: Span,
        error: ParseError,
    },
}

impl<'a> RowError<'a> {
    /// An error in the row of `grid` at `index`.
    pub fn new(grid: &mut Grid, text: &Arena, index: usize, kind: RowErrorKind<'a>) -> Self {
        let line = u64::from(grid.lines(text.bytes())[index]) + 1;
        Self {
            row: grid.rows[index],
            line,
            kind,
        }
    }

    /// Whether the row can be kept, with nulls where it is wrong.
    pub fn can_be_repaired(&self) -> bool {
        let has_no_cells = matches!(
            self.kind,
            RowErrorKind::Tokenize(_) | RowErrorKind::UnknownRecordType
        );
        !has_no_cells && !self.is_in_key()
    }

    /// Whether it is a bad cell in the key of an upsert.
    pub fn is_in_key(&self) -> bool {
        matches!(self.kind, RowErrorKind::Cell { column, .. } if column.options.is_key)
    }

    /// Whether no later row can be found.
    pub fn is_fatal(&self) -> bool {
        matches!(self.kind, RowErrorKind::Tokenize(error) if error.is_fatal())
    }

    /// The message for the user, with a suggested fix. Its line is counted from the block's start.
    /// `starts_table` says that the block is the table's first, and `offers_skip` that there may be
    /// good rows to keep.
    pub fn to_error(
        &self,
        input: &Input,
        text: &Arena,
        charset: Charset,
        starts_table: bool,
        offers_skip: bool,
    ) -> Error {
        let mut help = self.fix(text, starts_table && self.line == 1);
        if offers_skip && !self.is_fatal() {
            help += ", or set such rows aside with --on-error skip --rejects FILE";
        }
        let mut error = Error::data(self.reason(text, charset))
            .at_line(self.line)
            .with_help(help);
        if let Some(column) = self.column_name(input) {
            error = error.in_column(column);
        }
        let is_binary = input.structure.format.counts_records()
            && (charset.ebcdic().is_some() || !text.get(self.row).is_ascii());
        if is_binary {
            return error;
        }
        error.with_excerpt(self.excerpt(text, charset))
    }

    /// The entry for the rejects file. Its line is counted from the block's start, and a binary
    /// record is given in hex.
    pub fn to_reject(&self, input: &Input, text: &Arena, charset: Charset) -> Reject {
        let row = text.get(self.row);
        let is_printable =
            charset.ebcdic().is_none() && row.iter().all(|byte| (b' '..=b'~').contains(byte));
        let is_binary = input.structure.format.counts_records() && !is_printable;
        Reject {
            source: input.source.name.clone(),
            line: self.line,
            column: self.column_name(input).map(str::to_owned),
            reason: self.reason(text, charset),
            text: if is_binary {
                hex(row)
            } else {
                decode_escaping(row, charset)
            },
        }
    }

    fn column_name<'b>(&'b self, input: &'b Input) -> Option<&'b str> {
        match &self.kind {
            RowErrorKind::Tokenize(error)
                if let Format::Fixed(format) = &input.structure.format =>
            {
                format.shapes.column_name(*error)
            }
            RowErrorKind::Cell { column, .. } => Some(&column.declared.name),
            RowErrorKind::OccursCount { group, .. } => Some(&group.count_name),
            _ => None,
        }
    }

    /// The part of the row that is wrong. `None` if that is the whole row, or if it is a cell that
    /// was unescaped or decoded into a copy outside the row.
    fn culprit(&self) -> Option<Span> {
        match self.kind {
            RowErrorKind::Tokenize(TokenizeError::UnclosedQuote(quote)) => {
                Some(Span::new(quote, quote + 1))
            }
            RowErrorKind::OccursCount { count, .. } => Some(count),
            RowErrorKind::Cell { cell, .. } => {
                let is_in_row =
                    self.row.start <= cell.start && cell.end <= self.row.end && cell.end > 0;
                is_in_row.then_some(cell)
            }
            _ => None,
        }
    }

    fn excerpt(&self, text: &Arena, charset: Charset) -> Excerpt {
        let decode = |start, end| charset.decode_lossily(text.get(Span { start, end }));
        let culprit = self.culprit().unwrap_or(self.row);
        let before = decode(self.row.start, culprit.start);
        let marked = decode(culprit.start, culprit.end);
        let after = decode(culprit.end, self.row.end);
        let line = format!("{before}{marked}{after}");
        Excerpt::around(line.as_bytes(), before.len()..before.len() + marked.len())
    }

    fn reason(&self, text: &Arena, charset: Charset) -> String {
        match &self.kind {
            RowErrorKind::FieldCount { found, expected } => {
                let found = counted(*found as u64, "field");
                format!("the row has {found}, but should have {expected}")
            }
            RowErrorKind::Tokenize(error) => tokenize_reason(*error, text.get(self.row)),
            RowErrorKind::UnknownRecordType => "the record matches no record type".into(),
            RowErrorKind::OccursCount { group, count } => {
                let value = hex(text.get(*count));
                let offset = count.start - self.row.start;
                format!(
                    "0x{value} at offset {offset} is no count from 0 to {}",
                    group.max_count
                )
            }
            RowErrorKind::Cell { error, .. }
                if *error == ParseError::Missing && self.is_in_key() =>
            {
                "the key has no value".into()
            }
            RowErrorKind::Cell {
                column,
                parser,
                cell,
                error,
            } => {
                let value = self.shown_value(column, text.get(*cell), charset);
                let max = column
                    .options
                    .max
                    .as_ref()
                    .map_or("", |(written, _)| written);
                error.reason(&value, parser, max)
            }
        }
    }

    /// The start of a bad cell as text, or in hex for a packed or binary number.
    fn shown_value(&self, column: &PlannedColumn, cell: &[u8], charset: Charset) -> String {
        // A character has at most four bytes.
        let bytes = &cell[..cell.len().min(4 * MAX_SHOWN_CHARS)];
        let value = match self.culprit() {
            Some(span) if column.options.storage_decoder.is_some() => {
                format!("0x{} at offset {}", hex(bytes), span.start - self.row.start)
            }
            Some(_) => decode_escaping(bytes, charset),
            // A copy outside the row is in UTF-8 already.
            None => decode_escaping(bytes, Charset::Utf8),
        };
        match value.char_indices().nth(MAX_SHOWN_CHARS) {
            Some((cut, _)) => format!("{}…", &value[..cut]),
            None => value,
        }
    }

    /// Whether a backslash stands before the line end above the row, or before its own.
    fn touches_escaped_line_end(&self, text: &Arena) -> bool {
        let above = &text.bytes()[..self.row.start as usize];
        above.ends_with(b"\\\n") || text.get(self.row).ends_with(b"\\")
    }

    fn fix(&self, text: &Arena, is_first_row: bool) -> String {
        let fix = match &self.kind {
            RowErrorKind::FieldCount { found, expected }
                if found < expected && self.touches_escaped_line_end(text) =>
            {
                "give --dialect mysql if the backslash continues a value on the next line, \
                 fill short rows with nulls with --pad-rows"
            }
            // To drop the last lines from this one on would leave an empty table.
            RowErrorKind::FieldCount { found, expected } if found < expected && is_first_row => {
                "fill short rows with nulls with --pad-rows"
            }
            RowErrorKind::FieldCount { found, expected } if found < expected => {
                "fill short rows with nulls with --pad-rows, drop last lines with --skip-footer N"
            }
            RowErrorKind::FieldCount { found, expected }
                if *found == expected + 1 && is_first_row =>
            {
                "give --dialect r if the rows start with their names, \
                 check --delimiter, --quote and --escape"
            }
            RowErrorKind::FieldCount { .. } => "check --delimiter, --quote and --escape",
            RowErrorKind::Tokenize(TokenizeError::Utf8Line(encoding))
                if let Some(number) = encoding.strip_prefix("windows-") =>
            {
                &format!("read both with --encoding utf-8,cp{number}")
            }
            RowErrorKind::Tokenize(error) => tokenize_fix(*error),
            RowErrorKind::UnknownRecordType => {
                "add a [[record]] for it, with skip = true if it is not wanted"
            }
            RowErrorKind::OccursCount { .. } => {
                "check the copybook and --occurs-space, give codes their counts with --occurs-map"
            }
            RowErrorKind::Cell {
                column,
                parser,
                cell,
                error,
            } => cell_fix(column, parser, text.get(*cell), *error),
        };
        fix.into()
    }
}

fn cell_fix(
    column: &PlannedColumn,
    parser: &ColumnParser,
    cell: &[u8],
    error: ParseError,
) -> &'static str {
    let options = &column.options;
    let would_widen = || {
        Widening::default()
            .with_cell(cell, parser, options)
            .is_some()
    };
    match error {
        ParseError::Missing if options.is_key => "give the row a key",
        ParseError::Malformed
        | ParseError::OutOfRange
        | ParseError::TooManyPlaces
        | ParseError::WouldChange
            if options.type_is_inherited && !options.may_widen && would_widen() =>
        {
            "let the table's column widen with --evolve, name a null marker with --null"
        }
        _ => error.suggested_fix(cell, parser),
    }
}

fn tokenize_reason(error: TokenizeError, row: &[u8]) -> String {
    match error {
        TokenizeError::FieldCount(found) => {
            format!("the row has {}", counted(found as u64, "field"))
        }
        TokenizeError::UnclosedQuote(_) => "a quote opens here and is not closed".into(),
        TokenizeError::OtherNames => "the rows below this line have other columns".into(),
        TokenizeError::CutOff(length) => {
            let present = counted(row.len() as u64, "byte");
            format!("the input ends {present} into a record of {length}")
        }
        TokenizeError::UnknownType => format!(
            "0x{} starts no record type, so the record's end is unknown",
            hex(row)
        ),
        TokenizeError::CutNumber { .. } => {
            "the line ends inside this number, before the place where those of other lines end"
                .into()
        }
        TokenizeError::Utf8Line(encoding) => {
            format!("this line is UTF-8, and its columns move if it is read as {encoding}")
        }
        TokenizeError::MissingLines(found) => {
            format!(
                "the input ends {} into this record",
                counted(found as u64, "line")
            )
        }
        TokenizeError::LongLine { line, width } => {
            format!("line {line} of this record is wider than the {width} of the first records")
        }
        TokenizeError::BadLength => format!("0x{} is not the length of a record", hex(row)),
        TokenizeError::BadCount => format!(
            "0x{} is no count for its OCCURS, so the record's end is unknown",
            hex(row)
        ),
        TokenizeError::NoLineEnd(length) => {
            format!("no line end follows its {length} bytes, as one does in the records before it")
        }
    }
}

fn tokenize_fix(error: TokenizeError) -> &'static str {
    match error {
        TokenizeError::FieldCount(_) => "check --delimiter, --quote and --escape",
        TokenizeError::UnclosedQuote(_) => {
            "close it, use --quote none if quotes are plain text here"
        }
        TokenizeError::OtherNames => "split the file above this line, and convert each part",
        TokenizeError::CutOff(_) => "check the record length and that the file is whole",
        TokenizeError::UnknownType => {
            "add a [[record]] for it, or check the record_length of the record before it"
        }
        TokenizeError::CutNumber { .. } => {
            "check that the file is whole; if the number is, pad the line with spaces"
        }
        TokenizeError::Utf8Line(_) => "convert the file to one encoding",
        TokenizeError::MissingLines(_) | TokenizeError::LongLine { .. } => {
            "check --lines-per-record, and that no line is missing above"
        }
        TokenizeError::BadLength => {
            "check the record_format: rdw, bdw, rdw-data, rdw-le or rdw-le-data; \
             spanned records are not read"
        }
        TokenizeError::BadCount => "check the copybook, --occurs-space and --occurs-map",
        TokenizeError::NoLineEnd(_) => {
            "check that the file was transferred as binary, and is whole"
        }
    }
}

fn hex(bytes: &[u8]) -> String {
    let mut hex = String::new();
    for byte in bytes {
        let _ = write!(hex, "{byte:02X}");
    }
    hex
}

/// Decodes `bytes`, writing those that are invalid as `\xff`, so that a reject loses none.
fn decode_escaping(bytes: &[u8], charset: Charset) -> String {
    let mut text = String::new();
    match charset {
        Charset::Utf8 => {
            for chunk in bytes.utf8_chunks() {
                let _ = write!(text, "{}{}", chunk.valid(), chunk.invalid().escape_ascii());
            }
        }
        Charset::Ascii => {
            for &byte in bytes {
                if byte.is_ascii() {
                    text.push(char::from(byte));
                } else {
                    let _ = write!(text, "{}", byte.escape_ascii());
                }
            }
        }
        _ => text = charset.decode_lossily(bytes).into_owned(),
    }
    text
}
