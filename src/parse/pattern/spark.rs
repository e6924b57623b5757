//! Compiles a pattern in Spark's letters, such as `dd/MM/yyyy[ HH:mm]`.

use super::lexer::{PatternItem, PatternLexer, PatternSyntaxError};
use super::tokens::{DateField, DateToken, fix_adjacent_widths};

const MAX_NESTING: usize = 8;
const UNPAIRED_BRACKETS: &str = "has brackets that do not pair up";

/// The error completes the sentence "the date format …".
pub fn compile(pattern: &str) -> Result<Vec<DateToken>, String> {
    let mut lexer = PatternLexer::new(pattern);
    compile_section(&mut lexer, 0)
}

/// Compiles up to the end of the pattern, or of the brackets that are `depth` deep.
fn compile_section(lexer: &mut PatternLexer<'_>, depth: usize) -> Result<Vec<DateToken>, String> {
    let mut tokens = Vec::new();
    while let Some(item) = lexer.next() {
        match item.map_err(describe)? {
            PatternItem::Literal(c) => push_literal(&mut tokens, c, 1),
            PatternItem::Field(letter, count) if letter.is_ascii_alphabetic() => {
                tokens.push(field_token(letter, count)?);
            }
            PatternItem::Field(reserved, count) => push_literal(&mut tokens, reserved, count),
            PatternItem::Open if depth == MAX_NESTING => return Err(UNPAIRED_BRACKETS.into()),
            PatternItem::Open => {
                let section = compile_section(lexer, depth + 1)?;
                tokens.push(DateToken::Optional(section));
            }
            PatternItem::Close => break,
        }
    }
    // `Hmm` reads both `930` and `1930`. In `dMyyyy` either number could be the short one, so
    // neither is.
    fix_adjacent_widths(&mut tokens, |run| {
        let variable = run.iter().filter(|token| token.has_variable_width());
        if variable.count() > 1 { 0 } else { run.len() }
    });
    Ok(tokens)
}

fn describe(error: PatternSyntaxError) -> &'static str {
    match error {
        PatternSyntaxError::UnclosedQuote => "has a quote that is not closed",
        PatternSyntaxError::UnopenedBracket => UNPAIRED_BRACKETS,
    }
}

fn push_literal(tokens: &mut Vec<DateToken>, c: char, count: usize) {
    let text = c.to_string().repeat(count);
    tokens.extend(text.bytes().map(DateToken::Literal));
}

fn field_token(letter: char, count: usize) -> Result<DateToken, String> {
    let two_digits = |field| DateToken::Number(field, count, 2);
    Ok(match (letter, count) {
        ('y' | 'u', 2) => DateToken::Number(DateField::TwoDigitYear, 2, 2),
        ('y' | 'u', 1..=4) => DateToken::Number(DateField::Year, 4, 4),
        ('M' | 'L', 1 | 2) => two_digits(DateField::Month),
        ('M' | 'L', 3 | 4) => DateToken::MonthName,
        ('d', 1 | 2) => two_digits(DateField::Day),
        ('D', 1..=3) => DateToken::Number(DateField::DayOfYear, count, 3),
        ('H', 1 | 2) => two_digits(DateField::Hour0To23),
        ('h', 1 | 2) => two_digits(DateField::Hour1To12),
        ('K', 1 | 2) => two_digits(DateField::Hour0To11),
        ('k', 1 | 2) => two_digits(DateField::Hour1To24),
        ('m', 1 | 2) => two_digits(DateField::Minute),
        ('s', 1 | 2) => two_digits(DateField::Second),
        ('S', 1..=9) => DateToken::Fraction(count),
        ('E', 1..=4) => DateToken::Weekday,
        ('a', 1 | 2) => DateToken::AmPm,
        ('X' | 'x' | 'Z' | 'z' | 'O', 1..=5) => DateToken::Offset,
        _ => {
            return Err(format!(
                "has \"{}\", which means nothing here; the letters are y M d D E H h K k m s S a X, \
                 and other text goes in single quotes",
                letter.to_string().repeat(count)
            ));
        }
    })
}
