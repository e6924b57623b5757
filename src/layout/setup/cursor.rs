//! Reads the tokens of one statement from left to right.

use super::token::{Token, TokenKind};
use super::{SetupError, SetupResult};
use crate::layout::MAX_POSITION;
use crate::layout::number_range::FixedPoint;

/// A place in a statement. A copy serves to look ahead.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    rest: &'a [Token<'a>],
    /// The token that was taken last, or else the first.
    previous: Token<'a>,
}

impl<'a> Iterator for Cursor<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        self.previous = *self.rest.split_off_first()?;
        Some(self.previous)
    }
}

impl<'a> Cursor<'a> {
    /// A cursor at the start of `tokens`. `None` if there are none.
    pub fn new(tokens: &'a [Token<'a>]) -> Option<Self> {
        Some(Self {
            rest: tokens,
            previous: *tokens.first()?,
        })
    }

    /// The token that has `count` others before it.
    pub fn ahead(&self, count: usize) -> Option<Token<'a>> {
        self.rest.get(count).copied()
    }

    /// The next token, or at the end the last one.
    pub fn here(&self) -> Token<'a> {
        self.ahead(0).unwrap_or(self.previous)
    }

    pub fn is_done(&self) -> bool {
        self.rest.is_empty()
    }

    /// Whether the next token is this word or symbol.
    pub fn is_at(&self, text: &str) -> bool {
        self.ahead(0).is_some_and(|token| token.is(text))
    }

    /// Whether the next token is of this kind.
    pub fn is_at_kind(&self, kind: TokenKind) -> bool {
        self.ahead(0).is_some_and(|token| token.kind == kind)
    }

    /// Takes the next token if it passes the test.
    pub fn next_if(&mut self, test: impl FnOnce(Token<'a>) -> bool) -> Option<Token<'a>> {
        self.ahead(0).filter(|&token| test(token))?;
        self.next()
    }

    /// Takes the next token if it is of this kind.
    pub fn next_of(&mut self, kind: TokenKind) -> Option<Token<'a>> {
        self.next_if(|token| token.kind == kind)
    }

    /// Takes the next token if it is this word or symbol.
    pub fn accept(&mut self, text: &str) -> bool {
        self.accept_any(&[text])
    }

    /// Takes the next token if it is one of these words or symbols.
    pub fn accept_any(&mut self, texts: &[&str]) -> bool {
        self.next_if(|token| token.is_any(texts)).is_some()
    }

    /// Takes this word or symbol, which must come next.
    pub fn expect(&mut self, text: &str) -> SetupResult<()> {
        if self.accept(text) {
            return Ok(());
        }
        Err(self.expected(&format!("\"{text}\"")))
    }

    /// Takes a variable's name, which must come next.
    pub fn name(&mut self) -> SetupResult<Token<'a>> {
        let name = self.next_of(TokenKind::Word);
        name.ok_or_else(|| self.expected("a variable's name"))
    }

    /// Takes a position or a count, which must come next.
    pub fn integer(&mut self) -> SetupResult<usize> {
        let parsed = self.ahead(0).and_then(|token| parse_integer(token.text));
        let integer = parsed.ok_or_else(|| self.expected("a position or a count"))?;
        self.next();
        Ok(integer)
    }

    /// Takes `7-12` or `7`, and returns its first and last column.
    pub fn columns(&mut self) -> SetupResult<(usize, usize)> {
        let start = self.integer()?;
        let end = if self.accept("-") {
            self.integer()?
        } else {
            start
        };
        Ok((start, end))
    }

    /// Takes a number with its sign, if one comes next.
    pub fn signed_number(&mut self) -> Option<FixedPoint> {
        let mut ahead = *self;
        let sign = ahead.next_if(|token| token.is_any(&["-", "+"]));
        let digits = ahead.next_of(TokenKind::Number)?;
        let sign = sign.map_or("", |sign| sign.text);
        let number = FixedPoint::parse(&format!("{sign}{}", digits.text))?;
        *self = ahead;
        Some(number)
    }

    /// Takes the tokens before the first one that passes the test, or else all of them.
    pub fn take_until(&mut self, test: impl Fn(Token<'a>) -> bool) -> Self {
        let count = self.rest.iter().take_while(|&&token| !test(token)).count();
        let taken = Self {
            rest: &self.rest[..count],
            ..*self
        };
        self.by_ref().take(count).for_each(drop);
        taken
    }

    /// The error for a statement that does not go on with `what`.
    pub fn expected(&self, what: &str) -> SetupError {
        self.here().error(match self.ahead(0) {
            Some(_) => format!("expected {what} here"),
            None => format!("expected {what} after this"),
        })
    }
}

/// Digits alone, whose value is small enough that positions can be added and multiplied.
pub fn parse_integer(text: &str) -> Option<usize> {
    let is_digits = text.bytes().all(|byte| byte.is_ascii_digit());
    let integer = text.parse().ok()?;
    (is_digits && integer <= MAX_POSITION).then_some(integer)
}

/// Takes a format such as `COMMA6.2` apart: its name in capitals, its width, and its decimal
/// places. A width or places that are not given are 0.
pub fn split_format(text: &str) -> Option<(String, usize, usize)> {
    let (head, places) = text.split_once('.').unwrap_or((text, ""));
    let name = head.trim_end_matches(|c: char| c.is_ascii_digit());
    let or_zero = |digits: &str| match digits {
        "" => Some(0),
        _ => parse_integer(digits),
    };
    let width = or_zero(&head[name.len()..])?;
    Some((name.to_ascii_uppercase(), width, or_zero(places)?))
}
