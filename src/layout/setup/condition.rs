//! Reads a condition that picks codes of one variable, such as `V7 = 9 OR V7 >= 97 AND V7 <= 99`.
//!
//! The three languages differ only in how they spell the operators, so all spellings are taken.

use super::MAX_NESTING;
use super::cursor::Cursor;
use super::token::{Token, TokenKind};
use crate::layout::NumberRange;
use crate::layout::number_range::FixedPoint;

/// An `AND` multiplies the ranges on its two sides, so their number is limited.
const MAX_INTERSECTIONS: usize = 100;

/// Some of a variable's values.
#[derive(Clone, Debug, PartialEq)]
pub enum Code {
    Numbers(NumberRange),
    /// Without its padding. Empty text stands for a value that is missing already.
    Text(String),
}

impl Code {
    /// Takes a number, a string, or the point that stands for a missing value, if one comes next.
    pub fn read(cursor: &mut Cursor<'_>) -> Option<Self> {
        if let Some(number) = cursor.signed_number() {
            return Some(Self::Numbers(NumberRange::only(number)));
        }
        if let Some(text) = cursor.next_of(TokenKind::Text) {
            return Some(Self::Text(text.unquoted().trim().into()));
        }
        let point = cursor.next_if(|token| token.is_any(&[".", "$SYSMIS", "SYSMIS"]))?;
        // SAS and Stata also have the missing values `.a` to `.z`.
        cursor.next_if(|letter| {
            letter.kind == TokenKind::Word && letter.text.len() == 1 && letter.at == point.at + 1
        });
        Some(Self::Text(String::new()))
    }

    /// Whether it is a missing value.
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Text(text) if text.is_empty())
    }

    pub fn is_backwards(&self) -> bool {
        matches!(self, Self::Numbers(range) if range.is_empty())
    }

    /// How much it counts towards a setup's limits.
    pub fn size(&self) -> usize {
        match self {
            Self::Numbers(_) => 1,
            Self::Text(text) => 1 + text.len() / size_of::<NumberRange>(),
        }
    }

    /// As it is written in the data. `None` for a range.
    pub fn to_text(&self) -> Option<String> {
        match self {
            Self::Text(text) => Some(text.clone()),
            Self::Numbers(range) => Some(FixedPoint::parse(&range.to_string())?.to_string()),
        }
    }
}

/// Holds where the variable `name` has one of `codes`.
pub struct Condition<'a> {
    pub name: Token<'a>,
    pub codes: Vec<Code>,
}

impl<'a> Condition<'a> {
    /// `None` unless all that is left of `cursor` is such a condition.
    pub fn parse(mut cursor: Cursor<'a>) -> Option<Self> {
        let condition = Self::any_of(&mut cursor, 0)?;
        cursor.is_done().then_some(condition)
    }

    /// Its codes as they are written in the data. `None` if it has a range.
    pub fn texts(&self) -> Option<Vec<String>> {
        self.codes.iter().map(Code::to_text).collect()
    }

    fn any_of(cursor: &mut Cursor<'a>, depth: usize) -> Option<Self> {
        let mut condition = Self::all_of(cursor, depth)?;
        while cursor.accept_any(&["or", "|", "!"]) {
            let other = Self::all_of(cursor, depth)?;
            if !other.name.is(condition.name.text) {
                return None;
            }
            condition.codes.extend(other.codes);
        }
        Some(condition)
    }

    fn all_of(cursor: &mut Cursor<'a>, depth: usize) -> Option<Self> {
        let mut condition = Self::term(cursor, depth)?;
        while cursor.accept_any(&["and", "&"]) {
            condition = condition.and(Self::term(cursor, depth)?)?;
        }
        Some(condition)
    }

    fn and(self, other: Self) -> Option<Self> {
        let count = self.codes.len() * other.codes.len();
        if !other.name.is(self.name.text) || count > MAX_INTERSECTIONS {
            return None;
        }
        let mut codes = Vec::new();
        for left in &self.codes {
            for right in &other.codes {
                let (Code::Numbers(left), Code::Numbers(right)) = (left, right) else {
                    return None;
                };
                codes.push(Code::Numbers(left.intersection(*right)));
            }
        }
        Some(Self { codes, ..self })
    }

    fn term(cursor: &mut Cursor<'a>, depth: usize) -> Option<Self> {
        if depth < MAX_NESTING && cursor.accept("(") {
            let inner = Self::any_of(cursor, depth + 1)?;
            return cursor.accept(")").then_some(inner);
        }
        if let Some(value) = cursor.signed_number() {
            return Self::value_first(cursor, value);
        }
        let name = cursor.next_of(TokenKind::Word)?;
        if cursor.accept("(") {
            return Self::function(cursor, name);
        }
        let codes = if cursor.accept("in") {
            cursor.expect("(").ok()?;
            read_list(cursor)?
        } else if cursor.accept_any(&["=", "==", "eq"]) {
            vec![Code::read(cursor)?]
        } else {
            vec![read_comparison(cursor)?]
        };
        Some(Self { name, codes })
    }

    /// The rest of `9 < V`, or of SAS's `97 <= V <= 99`.
    fn value_first(cursor: &mut Cursor<'a>, value: FixedPoint) -> Option<Self> {
        let (is_less, is_included) = read_operator(cursor)?;
        let name = cursor.next_of(TokenKind::Word)?;
        let codes = vec![half_line(value, !is_less, is_included)];
        let first = Self { name, codes };
        let mut ahead = *cursor;
        if read_operator(&mut ahead).is_none() {
            return Some(first);
        }
        let codes = vec![read_comparison(cursor)?];
        first.and(Self { name, codes })
    }

    /// The rest of `inlist(V, 8, 9)` or `inrange(V, 97, 99)`, which SPSS calls `ANY` and `RANGE`.
    fn function(cursor: &mut Cursor<'a>, function: Token<'a>) -> Option<Self> {
        let name = cursor.next_of(TokenKind::Word)?;
        cursor.expect(",").ok()?;
        if function.is_any(&["inlist", "any"]) {
            let codes = read_list(cursor)?;
            return Some(Self { name, codes });
        }
        let low = cursor.signed_number()?;
        cursor.expect(",").ok()?;
        let high = cursor.signed_number()?;
        let codes = vec![Code::Numbers(NumberRange::between(low, high))];
        let is_range = function.is_any(&["inrange", "range"]) && cursor.accept(")");
        is_range.then_some(Self { name, codes })
    }
}

/// Takes codes up to and including a `)`.
fn read_list(cursor: &mut Cursor<'_>) -> Option<Vec<Code>> {
    let mut codes = Vec::new();
    while !cursor.accept(")") {
        codes.push(Code::read(cursor)?);
        cursor.accept(",");
    }
    Some(codes)
}

/// Takes `>= 97`.
fn read_comparison(cursor: &mut Cursor<'_>) -> Option<Code> {
    let (is_less, is_included) = read_operator(cursor)?;
    Some(half_line(cursor.signed_number()?, is_less, is_included))
}

/// Takes a comparison's operator. Returns whether it says "less", and whether it says "or equal".
fn read_operator(cursor: &mut Cursor<'_>) -> Option<(bool, bool)> {
    let operator = cursor.next()?;
    let is_less = operator.is_any(&["<", "lt", "<=", "le"]);
    let is_greater = operator.is_any(&[">", "gt", ">=", "ge"]);
    let is_included = operator.is_any(&["<=", "le", ">=", "ge"]);
    (is_less || is_greater).then_some((is_less, is_included))
}

fn half_line(value: FixedPoint, is_below: bool, is_included: bool) -> Code {
    Code::Numbers(if is_below {
        NumberRange::below(value, is_included)
    } else {
        NumberRange::above(value, is_included)
    })
}
