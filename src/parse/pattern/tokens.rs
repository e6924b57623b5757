//! What a pattern is compiled to, whether it is written in Spark's letters or in strftime's.

/// A part of a date or time that is written as a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateField {
    Year,
    TwoDigitYear,
    Month,
    Day,
    DayOfYear,
    Hour0To23,
    Minute,
    Second,
    Hour1To12,
    Hour0To11,
    Hour1To24,
}

impl DateField {
    pub const COUNT: usize = Self::Hour1To24 as usize + 1;
}

/// One thing that a pattern expects in the text.
#[derive(Clone, Debug, PartialEq)]
pub enum DateToken {
    /// This byte, in upper or lower case.
    Literal(u8),
    /// A field, with the fewest and the most digits that it may have.
    Number(DateField, usize, usize),
    /// A fraction of a second, of up to this many digits.
    Fraction(usize),
    /// Seconds since 1970. This many of the last digits are a fraction.
    Epoch(u32),
    /// One space or more.
    Spaces,
    MonthName,
    Weekday,
    AmPm,
    Offset,
    /// A section that is skipped unless all of it matches.
    Optional(Vec<DateToken>),
}

impl DateToken {
    /// Whether a number of this token's may have more or fewer digits.
    pub fn has_variable_width(&self) -> bool {
        matches!(self, Self::Number(_, min, max) if min < max)
    }
}

/// Fixes the widths of numbers that touch. At most one of them may be short, or `111` could be cut
/// in two ways.
///
/// `count_exempt` says how many tokens at the start of such a run keep their variable width. None
/// does in a run with a fraction, since that is the part whose width varies.
pub fn fix_adjacent_widths(tokens: &mut [DateToken], count_exempt: fn(&[DateToken]) -> usize) {
    let is_fraction = |token: &DateToken| matches!(token, DateToken::Fraction(_));
    let is_digits =
        |token: &DateToken| matches!(token, DateToken::Number(..)) || is_fraction(token);
    for run in tokens.chunk_by_mut(|one, next| is_digits(one) && is_digits(next)) {
        let exempt = if run.iter().any(is_fraction) {
            0
        } else {
            count_exempt(run)
        };
        for token in &mut run[exempt..] {
            if let DateToken::Number(_, min, max) = token {
                *min = *max;
            }
        }
    }
}
