//! Reads one delimited row at a time, in any dialect.
//!
//! This defines what is right. The fast `separator_index` is tested against it, and leaves to it
//! every block that is not regular. Detection reads its samples with it too.

use std::borrow::Cow;

use memchr::{memchr, memchr2};

use super::escapes::EscapeStyle;
use super::{Delimiter, Dialect};
use crate::format::lines::line_end;

/// Where a field's value lies, without its quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RawField {
    pub start: usize,
    pub end: usize,
    pub quoted: bool,
    /// The value needs [`RowReader::unescape`].
    pub escaped: bool,
    /// The field opens with a quote but goes on after the closing one, as `"Blue" songs` does. It
    /// is taken as written, quotes included.
    pub misquoted: bool,
}

impl RawField {
    /// A field that is taken as written, although it holds a quote.
    #[inline(always)]
    pub fn misquoted(start: usize, end: usize) -> Self {
        Self {
            start,
            end,
            quoted: false,
            escaped: false,
            misquoted: true,
        }
    }
}

/// What starts at an offset in the text. `end` is the offset of a line end, or the text's length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParsedLine {
    /// A row of `fields` fields. With line ends inside quotes, it spans several lines.
    Row { end: usize, fields: usize },
    /// A blank line or a comment.
    Skipped { end: usize },
    /// The quote at `quote` is not closed, or only by a quote in the middle of a later line's
    /// field. `end` is the first line end after it.
    Unclosed { quote: usize, end: usize },
    /// The text stops before the line does.
    Incomplete,
}

/// Reads rows in one dialect.
pub struct RowReader<'a> {
    dialect: &'a Dialect,
    /// The bytes at which an unquoted field may stop.
    is_special: [bool; 256],
}

impl<'a> RowReader<'a> {
    pub fn new(dialect: &'a Dialect) -> Self {
        let mut is_special = [false; 256];
        let delimiter_starts = match &dialect.delimiter {
            Delimiter::Text(text) => &text[..1],
            Delimiter::Whitespace => b" \t",
        };
        let escape = dialect
            .escape
            .filter(|_| dialect.escape_style.applies_outside_quotes());
        for &byte in delimiter_starts.iter().chain(b"\r\n").chain(&escape) {
            is_special[usize::from(byte)] = true;
        }
        Self {
            dialect,
            is_special,
        }
    }

    /// Reads the line that starts at `start`, and passes each field to `on_field`. Those fields
    /// count only if the result is a `Row`. `is_last` says that no text follows, so that a line
    /// needs no line end.
    #[inline]
    pub fn read(
        &self,
        text: &[u8],
        start: usize,
        is_last: bool,
        mut on_field: impl FnMut(RawField),
    ) -> ParsedLine {
        let splits_at_whitespace = self.dialect.delimiter == Delimiter::Whitespace;
        let mut at = start;
        if splits_at_whitespace {
            at = skip_whitespace(text, at);
        }
        let line = &text[at..];
        if is_at_line_end(text, at)
            || self.dialect.is_comment(line)
            || self.dialect.is_end_of_data(line)
        {
            let end = line_end(text, at).unwrap_or(text.len());
            return if_complete(ParsedLine::Skipped { end }, text, end, is_last);
        }
        let mut fields = 0;
        loop {
            if self.dialect.skip_space {
                at += text[at..].iter().take_while(|&&byte| byte == b' ').count();
            }
            match self.read_field(text, &mut at, is_last) {
                Ok(field) => on_field(field),
                Err(line) => return line,
            }
            fields += 1;
            if splits_at_whitespace {
                at = skip_whitespace(text, at);
            }
            if is_at_line_end(text, at) {
                return if_complete(ParsedLine::Row { end: at, fields }, text, at, is_last);
            }
            if let Delimiter::Text(delimiter) = &self.dialect.delimiter {
                at += delimiter.len();
            }
        }
    }

    /// Whether `text` starts with a row of `width` fields, none of which is misquoted.
    pub fn is_regular_row(&self, text: &[u8], width: usize) -> bool {
        let mut is_misquoted = false;
        let line = self.read(text, 0, true, |field| is_misquoted |= field.misquoted);
        !is_misquoted && matches!(line, ParsedLine::Row { fields, .. } if fields == width)
    }

    /// Reads the field at `at`, and moves `at` to the delimiter or line end after it. If the line
    /// turns out to be no row, the error says what it is.
    #[inline(always)]
    fn read_field(
        &self,
        text: &[u8],
        at: &mut usize,
        is_last: bool,
    ) -> Result<RawField, ParsedLine> {
        let start = *at;
        let opens_field = |quote: &u8| text.get(start) == Some(quote);
        let Some(quote) = self.dialect.quote.filter(opens_field) else {
            let (end, escaped) = self.find_unquoted_end(text, start);
            *at = end;
            return Ok(RawField {
                start,
                end,
                quoted: false,
                escaped,
                misquoted: false,
            });
        };
        let Some((close, escaped)) = self.find_closing_quote(text, start + 1, quote) else {
            if is_last {
                return Err(unclosed_line(text, start, is_last));
            }
            return Err(ParsedLine::Incomplete);
        };
        let (end, _) = self.find_unquoted_end(text, close + 1);
        *at = end;
        if text[close + 1..end].iter().all(|&byte| byte == b' ') {
            return Ok(RawField {
                start: start + 1,
                end: close,
                quoted: true,
                escaped,
                misquoted: false,
            });
        }
        if !is_complete(text, end, is_last) {
            return Err(ParsedLine::Incomplete);
        }
        // Text follows the closing quote. If that quote is on a later line, it more likely opens
        // a field of that line.
        if line_end(&text[..close], start).is_some() {
            return Err(unclosed_line(text, start, is_last));
        }
        Ok(RawField::misquoted(start, end))
    }

    /// The end of the unquoted text at `at`, and whether it holds an escape.
    #[inline]
    fn find_unquoted_end(&self, text: &[u8], mut at: usize) -> (usize, bool) {
        let is_plain = |byte: &&u8| !self.is_special[usize::from(**byte)];
        let mut escaped = false;
        loop {
            at += text[at..].iter().take_while(is_plain).count();
            let Some(&byte) = text.get(at) else {
                return (at, escaped);
            };
            if Some(byte) == self.dialect.escape {
                let length = self.escaped_length(&text[at + 1..]);
                escaped |= length > 0;
                at += 1 + length;
                continue;
            }
            if byte == b'\r' && self.is_return_text(text, at) {
                at += 1;
                continue;
            }
            match &self.dialect.delimiter {
                // The first byte of a longer delimiter is plain text without the others.
                Delimiter::Text(whole)
                    if whole.len() > 1 && byte == whole[0] && !text[at..].starts_with(whole) =>
                {
                    at += 1;
                }
                _ => return (at, escaped),
            }
        }
    }

    /// Whether the CR at `at` is part of a value.
    #[inline(always)]
    fn is_return_text(&self, text: &[u8], at: usize) -> bool {
        self.dialect.keeps_lone_returns() && text.get(at + 1).is_some_and(|&next| next != b'\n')
    }

    /// The offset of the quote that closes a value which starts at `at`, and whether the value
    /// holds an escape or a doubled quote.
    fn find_closing_quote(&self, text: &[u8], mut at: usize, quote: u8) -> Option<(usize, bool)> {
        let mut escaped = false;
        loop {
            at += match self.dialect.escape {
                Some(escape) => memchr2(quote, escape, &text[at..])?,
                None => memchr(quote, &text[at..])?,
            };
            let length = if text[at] != quote {
                self.escaped_length(&text[at + 1..])
            } else if text.get(at + 1) == Some(&quote) {
                1
            } else {
                return Some((at, escaped));
            };
            escaped |= length > 0;
            at += 1 + length;
        }
    }

    /// How many bytes at the start of `rest` lose their usual meaning when an escape comes before
    /// them.
    #[inline(always)]
    fn escaped_length(&self, rest: &[u8]) -> usize {
        let Some(&byte) = rest.first() else {
            return 0;
        };
        if Some(byte) == self.dialect.quote {
            return 1;
        }
        let is_escape = Some(byte) == self.dialect.escape;
        match self.dialect.escape_style {
            EscapeStyle::InQuotes => usize::from(is_escape),
            EscapeStyle::QuoteOnly => 0,
            EscapeStyle::Hex => usize::from(is_escape || byte == b'x'),
            _ if rest.starts_with(b"\r\n") => 2,
            EscapeStyle::Postgres | EscapeStyle::Mysql => 1,
            EscapeStyle::Syntax => usize::from(self.is_special[usize::from(byte)]),
        }
    }

    /// Writes the value of the field whose text is `raw` to `out`, and returns its length. The
    /// value is never longer than `raw`.
    #[inline]
    pub fn unescape(&self, raw: &[u8], quoted: bool, out: &mut [u8]) -> usize {
        if self
            .dialect
            .active_escape_style()
            .is_some_and(EscapeStyle::has_sequences)
        {
            return self.dialect.unescape_sequences(raw, quoted, out);
        }
        let mut written = 0;
        let mut write = |piece: &[u8]| {
            out[written..written + piece.len()].copy_from_slice(piece);
            written += piece.len();
        };
        // Inside quotes, the first of two quotes acts as an escape for the second.
        let quote = self.dialect.quote.filter(|_| quoted);
        let escape = self.dialect.escape;
        let mut piece_start = 0;
        if let Some((one, other)) = quote.or(escape).zip(escape.or(quote)) {
            let mut at = 0;
            let find = |rest: &[u8]| {
                if one == other {
                    return memchr(one, rest);
                }
                memchr2(one, other, rest)
            };
            while let Some(found) = find(&raw[at..]) {
                at += found;
                let length = self.escaped_length(&raw[at + 1..]);
                if length > 0 {
                    write(&raw[piece_start..at]);
                    piece_start = at + 1;
                }
                at += 1 + length;
            }
        }
        write(&raw[piece_start..]);
        written
    }

    /// The unescaped value of a field of `text`.
    pub fn value<'t>(&self, text: &'t [u8], field: RawField) -> Cow<'t, [u8]> {
        let field = self.dialect.markers.without_formula(text, field);
        let raw = &text[field.start..field.end];
        if !field.escaped {
            return Cow::Borrowed(raw);
        }
        let mut value = vec![0; raw.len()];
        let length = self.unescape(raw, field.quoted, &mut value);
        value.truncate(length);
        Cow::Owned(value)
    }
}

#[inline(always)]
fn skip_whitespace(text: &[u8], at: usize) -> usize {
    let is_blank = |byte: &&u8| matches!(byte, b' ' | b'\t');
    at + text[at..].iter().take_while(is_blank).count()
}

#[inline(always)]
fn is_at_line_end(text: &[u8], at: usize) -> bool {
    matches!(text.get(at), None | Some(b'\n' | b'\r'))
}

/// Whether more text could not change what ends at `end`. A CR at the very end may be half of a
/// CRLF.
#[inline(always)]
fn is_complete(text: &[u8], end: usize, is_last: bool) -> bool {
    is_last || end + usize::from(text.get(end) == Some(&b'\r')) < text.len()
}

#[inline(always)]
fn if_complete(line: ParsedLine, text: &[u8], end: usize, is_last: bool) -> ParsedLine {
    if is_complete(text, end, is_last) {
        line
    } else {
        ParsedLine::Incomplete
    }
}

/// The result for a line with a quote, at `quote`, that is not closed.
fn unclosed_line(text: &[u8], quote: usize, is_last: bool) -> ParsedLine {
    let end = line_end(text, quote).unwrap_or(text.len());
    if_complete(ParsedLine::Unclosed { quote, end }, text, end, is_last)
}
