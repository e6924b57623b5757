//! Reads one delimited row at a time, in any dialect. This defines what is right: the fast
//! index is tested against it, and hands it every block that is not regular.

use std::borrow::Cow;

use memchr::{memchr, memchr2};

use super::{Delimiter, Dialect};
use crate::format::lines::line_end;

/// Where a field's value lies, its quotes left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub start: usize,
    pub end: usize,
    pub quoted: bool,
    /// The value needs [`Reader::unescape`].
    pub escaped: bool,
    /// It opens with a quote but goes on after the closing one, so it is taken as written.
    pub misquoted: bool,
}

/// What lies at a place in the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    /// A row of `fields` fields, whose line end is at `end`.
    Row { end: usize, fields: usize },
    /// A blank line or a comment.
    Skipped { end: usize },
    /// The quote at `at` is not closed, or only by a quote in the middle of a later line's field.
    /// `end` is the first line end after it.
    Unclosed { at: usize, end: usize },
    /// The text stops before the line does.
    Incomplete,
}

pub struct Reader<'a> {
    dialect: &'a Dialect,
    /// The bytes at which a plain field may stop.
    stops: [bool; 256],
}

enum Quoted {
    Closed { at: usize, escaped: bool },
    Open,
}

impl<'a> Reader<'a> {
    pub fn new(dialect: &'a Dialect) -> Self {
        let mut stops = [false; 256];
        let delimiters = match &dialect.delimiter {
            Delimiter::Text(text) => &text[..1],
            Delimiter::Whitespace => b" \t",
        };
        for &byte in delimiters.iter().chain(b"\r\n").chain(&dialect.escape) {
            stops[usize::from(byte)] = true;
        }
        Self { dialect, stops }
    }

    /// Reads the line that starts at `start`, and passes each field to `found`. `last` says that
    /// no text follows, so a line needs no line end. Fields mean something only for a `Row`.
    #[inline]
    pub fn read(
        &self,
        text: &[u8],
        start: usize,
        last: bool,
        mut found: impl FnMut(Field),
    ) -> Line {
        let whitespace = self.dialect.delimiter == Delimiter::Whitespace;
        // A CR at the very end may be half of a CRLF.
        let ends =
            |end: usize| last || end + usize::from(text.get(end) == Some(&b'\r')) < text.len();
        let at_line_end = |at: usize| matches!(text.get(at), None | Some(b'\n' | b'\r'));
        let mut at = if whitespace {
            self.past_padding(text, start)
        } else {
            start
        };
        if at_line_end(at)
            || self
                .dialect
                .comment
                .as_ref()
                .is_some_and(|mark| text[at..].starts_with(mark))
        {
            let end = line_end(text, at).unwrap_or(text.len());
            return if ends(end) {
                Line::Skipped { end }
            } else {
                Line::Incomplete
            };
        }
        let mut fields = 0;
        loop {
            if self.dialect.skip_space {
                at += text[at..].iter().take_while(|&&byte| byte == b' ').count();
            }
            let mut field = Field {
                start: at,
                end: at,
                quoted: false,
                escaped: false,
                misquoted: false,
            };
            if let Some(quote) = self
                .dialect
                .quote
                .filter(|quote| text.get(at) == Some(quote))
            {
                let unclosed = || match line_end(text, field.start).unwrap_or(text.len()) {
                    end if ends(end) => Line::Unclosed {
                        at: field.start,
                        end,
                    },
                    _ => Line::Incomplete,
                };
                let Quoted::Closed { at: close, escaped } = self.quoted(text, at + 1, quote) else {
                    return if last { unclosed() } else { Line::Incomplete };
                };
                (at, _) = self.plain(text, close + 1);
                if text[close + 1..at].iter().all(|&byte| byte == b' ') {
                    field = Field {
                        start: field.start + 1,
                        end: close,
                        quoted: true,
                        escaped,
                        ..field
                    };
                } else if !ends(at) {
                    return Line::Incomplete;
                } else if line_end(&text[..close], field.start).is_some() {
                    return unclosed();
                } else {
                    field = Field {
                        end: at,
                        misquoted: true,
                        ..field
                    };
                }
            } else {
                (at, field.escaped) = self.plain(text, at);
                field.end = at;
            }
            found(field);
            fields += 1;
            if whitespace {
                at = self.past_padding(text, at);
            }
            if at_line_end(at) {
                return if ends(at) {
                    Line::Row { end: at, fields }
                } else {
                    Line::Incomplete
                };
            }
            if let Delimiter::Text(delimiter) = &self.dialect.delimiter {
                at += delimiter.len();
            }
        }
    }

    fn past_padding(&self, text: &[u8], at: usize) -> usize {
        at + text[at..]
            .iter()
            .take_while(|byte| matches!(byte, b' ' | b'\t'))
            .count()
    }

    /// The end of unquoted text, and whether it holds an escape.
    #[inline]
    fn plain(&self, text: &[u8], mut at: usize) -> (usize, bool) {
        let mut escaped = false;
        loop {
            at += text[at..]
                .iter()
                .take_while(|&&byte| !self.stops[usize::from(byte)])
                .count();
            let Some(&byte) = text.get(at) else {
                return (at, escaped);
            };
            if Some(byte) == self.dialect.escape {
                let covered = self.escaped_length(&text[at + 1..]);
                escaped |= covered > 0;
                at += 1 + covered;
                continue;
            }
            match &self.dialect.delimiter {
                Delimiter::Text(whole)
                    if whole.len() > 1 && byte == whole[0] && !text[at..].starts_with(whole) =>
                {
                    at += 1;
                }
                _ => return (at, escaped),
            }
        }
    }

    fn quoted(&self, text: &[u8], mut at: usize, quote: u8) -> Quoted {
        let mut escaped = false;
        loop {
            let rest = &text[at..];
            let found = self
                .dialect
                .escape
                .map_or_else(|| memchr(quote, rest), |mark| memchr2(quote, mark, rest));
            let Some(found) = found else {
                return Quoted::Open;
            };
            at += found;
            let covered = match text[at] == quote {
                true if text.get(at + 1) == Some(&quote) => 1,
                true => return Quoted::Closed { at, escaped },
                false => self.escaped_length(&text[at + 1..]),
            };
            escaped |= covered > 0;
            at += 1 + covered;
        }
    }

    /// How many bytes at the start of `rest` an escape before them makes plain.
    fn escaped_length(&self, rest: &[u8]) -> usize {
        match rest {
            [b'\r', b'\n', ..] => 2,
            [byte, ..] => {
                usize::from(self.stops[usize::from(*byte)] || Some(*byte) == self.dialect.quote)
            }
            [] => 0,
        }
    }

    /// Writes the value of the field whose text is `raw`, and returns its length, which is no more.
    #[inline]
    pub fn unescape(&self, raw: &[u8], quoted: bool, out: &mut [u8]) -> usize {
        let quote = self.dialect.quote.filter(|_| quoted);
        let (mut from, mut at, mut written) = (0, 0, 0);
        let mut keep = |piece: &[u8]| {
            out[written..written + piece.len()].copy_from_slice(piece);
            written += piece.len();
        };
        if let Some((one, other)) = quote
            .or(self.dialect.escape)
            .zip(self.dialect.escape.or(quote))
        {
            while let Some(found) = memchr2(one, other, &raw[at..]) {
                at += found;
                let covered = self.escaped_length(&raw[at + 1..]);
                if covered > 0 {
                    keep(&raw[from..at]);
                    from = at + 1;
                }
                at += 1 + covered;
            }
        }
        keep(&raw[from..]);
        written
    }

    pub fn value<'t>(&self, text: &'t [u8], field: Field) -> Cow<'t, [u8]> {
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
