//! Splits a pattern in Spark's letters into fields, literals and brackets.
//!
//! ```text
//! pattern   dd/MM['T'H]
//! items     Field(d, 2)  Literal(/)  Field(M, 2)  Open  Literal(T)  Field(H, 1)  Close
//! ```
//!
//! The lexer gives the letters no meaning. A layout's formats and SQL's functions both use it, and
//! each decides for itself which fields it supports.

use std::iter::Peekable;
use std::str::Chars;

const QUOTE: char = '\'';
/// Java keeps these for future fields, so they are lexed like letters.
const RESERVED: &str = "{}#";

/// One piece of a pattern.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PatternItem {
    /// A character that stands for itself.
    Literal(char),
    /// An ASCII letter or one of `{`, `}` and `#`, and how many times it is repeated.
    Field(char, usize),
    /// The `[` before a section that may be missing.
    Open,
    /// The `]` after it. The end of the pattern closes any section that is still open.
    Close,
}

/// Why a pattern cannot be split. Each caller words its own message.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PatternSyntaxError {
    UnclosedQuote,
    /// A `]` with no `[` before it.
    UnopenedBracket,
}

/// Yields a pattern's items in order, so that a caller can stop at the first error, be it the
/// lexer's or its own.
pub struct PatternLexer<'a> {
    chars: Peekable<Chars<'a>>,
    in_quotes: bool,
    open_brackets: usize,
}

impl<'a> PatternLexer<'a> {
    /// As in Spark, `''` is a quote wherever it stands, so `'o''clock'` is `o'clock`.
    pub fn new(pattern: &'a str) -> Self {
        Self {
            chars: pattern.chars().peekable(),
            in_quotes: false,
            open_brackets: 0,
        }
    }

    /// Handles a quote that was just consumed, and says whether it stands for a literal one.
    fn read_quote(&mut self) -> bool {
        if self.chars.next_if_eq(&QUOTE).is_none() {
            self.in_quotes = !self.in_quotes;
            return false;
        }
        true
    }

    fn read_unquoted(&mut self, first: char) -> Result<PatternItem, PatternSyntaxError> {
        match first {
            '[' => {
                self.open_brackets += 1;
                Ok(PatternItem::Open)
            }
            ']' if self.open_brackets == 0 => Err(PatternSyntaxError::UnopenedBracket),
            ']' => {
                self.open_brackets -= 1;
                Ok(PatternItem::Close)
            }
            _ if first.is_ascii_alphabetic() || RESERVED.contains(first) => {
                let mut count = 1;
                while self.chars.next_if_eq(&first).is_some() {
                    count += 1;
                }
                Ok(PatternItem::Field(first, count))
            }
            _ => Ok(PatternItem::Literal(first)),
        }
    }
}

impl Iterator for PatternLexer<'_> {
    type Item = Result<PatternItem, PatternSyntaxError>;

    fn next(&mut self) -> Option<Self::Item> {
        while let Some(c) = self.chars.next() {
            if c == QUOTE && !self.read_quote() {
                continue;
            }
            if c == QUOTE || self.in_quotes {
                return Some(Ok(PatternItem::Literal(c)));
            }
            return Some(self.read_unquoted(c));
        }
        if self.in_quotes {
            self.in_quotes = false;
            return Some(Err(PatternSyntaxError::UnclosedQuote));
        }
        self.open_brackets = self.open_brackets.checked_sub(1)?;
        Some(Ok(PatternItem::Close))
    }
}

#[cfg(test)]
mod tests {
    use super::PatternItem::{Close, Field, Literal, Open};
    use super::*;

    fn lex(pattern: &str) -> Result<Vec<PatternItem>, PatternSyntaxError> {
        PatternLexer::new(pattern).collect()
    }

    fn literal_text(lexer: PatternLexer<'_>) -> String {
        let to_char = |item| match item {
            Ok(Literal(c)) => c,
            other => panic!("{other:?} is not a literal"),
        };
        lexer.map(to_char).collect()
    }

    #[test]
    fn repeated_letters_are_one_field_and_the_end_closes_brackets() {
        let expected = [
            Field('d', 2),
            Literal('é'),
            Open,
            Literal('T'),
            Field('#', 2),
            Close,
        ];
        assert_eq!(lex("ddé['T'##").unwrap(), expected);
    }

    #[test]
    fn a_doubled_quote_is_literal_wherever_it_stands() {
        for (pattern, text) in [
            ("''", "'"),
            ("'''a]'''", "'a]'"),
            ("'o''clock'", "o'clock"),
            ("'a''''b'", "a''b"),
        ] {
            assert_eq!(literal_text(PatternLexer::new(pattern)), text);
        }
    }

    #[test]
    fn an_unpaired_quote_or_closing_bracket_is_an_error() {
        assert_eq!(lex("[d'a"), Err(PatternSyntaxError::UnclosedQuote));
        assert_eq!(lex("[d]]"), Err(PatternSyntaxError::UnopenedBracket));
    }
}
