//! Compiles a pattern in strftime's directives, such as `%d/%m/%Y`.

use std::iter::Peekable;
use std::str::Bytes;

use super::tokens::{DateField, DateToken, fix_adjacent_widths};
use crate::parse::cursor::NANO_DIGITS;

/// What may stand between the `%` and the letter. Only the dot and the digits have any effect.
const FLAGS: &[u8] = b"-_#:.0369";

/// The error completes the sentence "the date format …".
pub fn compile(pattern: &str) -> Result<Vec<DateToken>, String> {
    let mut tokens = Vec::new();
    push_tokens(&mut tokens, pattern)?;
    // strftime pads every number with zeros, but a spreadsheet may have dropped the first one's.
    fix_adjacent_widths(&mut tokens, |_| 1);
    let is_epoch = |token: &DateToken| matches!(token, DateToken::Epoch(_));
    let is_field = |token: &DateToken| {
        matches!(
            token,
            DateToken::Number(..) | DateToken::MonthName | DateToken::AmPm
        )
    };
    if tokens.iter().any(is_epoch) && tokens.iter().any(is_field) {
        return Err("has %s beside other parts of a date, which that holds already".into());
    }
    Ok(tokens)
}

fn push_tokens(tokens: &mut Vec<DateToken>, pattern: &str) -> Result<(), String> {
    let mut bytes = pattern.bytes().peekable();
    while let Some(byte) = bytes.next() {
        match byte {
            b'%' => Directive::read(&mut bytes)?.push_to(tokens)?,
            // As in `strptime`, spaces match any number of spaces, so that `%b %d` reads `Jan  5`.
            b' ' if tokens.last() == Some(&DateToken::Spaces) => {}
            b' ' => tokens.push(DateToken::Spaces),
            _ => tokens.push(DateToken::Literal(byte)),
        }
    }
    Ok(())
}

/// What follows a `%`, such as the `.3f` of `%.3f`.
struct Directive {
    has_dot: bool,
    width: Option<u32>,
    letter: u8,
}

impl Directive {
    fn read(bytes: &mut Peekable<Bytes<'_>>) -> Result<Self, String> {
        let mut has_dot = false;
        let mut width = None;
        while let Some(flag) = bytes.next_if(|flag| FLAGS.contains(flag)) {
            has_dot |= flag == b'.';
            width = char::from(flag).to_digit(10).or(width);
        }
        let letter = bytes.next().ok_or("ends in a lone %")?;
        Ok(Self {
            has_dot,
            width,
            letter,
        })
    }

    fn push_to(&self, tokens: &mut Vec<DateToken>) -> Result<(), String> {
        // In `%s%3f` nothing separates the two, so they are read as one number.
        if self.letter == b'f'
            && !self.has_dot
            && let Some(DateToken::Epoch(fraction_digits)) = tokens.last_mut()
        {
            *fraction_digits = self
                .width
                .ok_or("needs the fraction's width after %s, as in %s%3f")?;
            return Ok(());
        }
        match self.letter {
            b'F' => push_tokens(tokens, "%Y-%m-%d")?,
            b'D' => push_tokens(tokens, "%m/%d/%y")?,
            b'T' => push_tokens(tokens, "%H:%M:%S")?,
            b'R' => push_tokens(tokens, "%H:%M")?,
            b'e' => {
                tokens.push(DateToken::Optional(vec![DateToken::Literal(b' ')]));
                push_tokens(tokens, "%d")?;
            }
            _ => tokens.push(self.single_token()?),
        }
        Ok(())
    }

    fn single_token(&self) -> Result<DateToken, String> {
        let two_digits = |field| DateToken::Number(field, 1, 2);
        let fraction = DateToken::Fraction(NANO_DIGITS);
        Ok(match self.letter {
            b's' => DateToken::Epoch(0),
            b'Y' => DateToken::Number(DateField::Year, 4, 4),
            b'y' => DateToken::Number(DateField::TwoDigitYear, 2, 2),
            b'j' => DateToken::Number(DateField::DayOfYear, 1, 3),
            b'm' => two_digits(DateField::Month),
            b'd' => two_digits(DateField::Day),
            b'H' | b'k' => two_digits(DateField::Hour0To23),
            b'I' | b'l' => two_digits(DateField::Hour1To12),
            b'M' => two_digits(DateField::Minute),
            b'S' => two_digits(DateField::Second),
            b'f' if self.has_dot => DateToken::Optional(vec![DateToken::Literal(b'.'), fraction]),
            b'f' | b'g' => fraction,
            b'b' | b'B' | b'h' => DateToken::MonthName,
            b'a' | b'A' => DateToken::Weekday,
            b'p' | b'P' => DateToken::AmPm,
            b'z' | b'Z' => DateToken::Offset,
            b'%' => DateToken::Literal(b'%'),
            other => {
                return Err(format!(
                    "has %{}, which is not supported",
                    other.escape_ascii()
                ));
            }
        })
    }
}
