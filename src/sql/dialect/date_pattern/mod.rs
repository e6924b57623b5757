//! Spark's date patterns, such as `dd/MM/yyyy HH:mm`, for writing and for reading.

mod parser;
mod writer;

use chrono::Month;

pub use self::parser::Parser;
pub use self::writer::Writer;

#[derive(Clone, Copy)]
enum Piece {
    Literal(char),
    /// A letter, and how often it is repeated.
    Field(char, usize),
    /// The brackets around a part that may be missing.
    Open,
    Close,
}

fn pieces(pattern: &str) -> Result<Vec<Piece>, String> {
    let mut pieces = Vec::new();
    let (mut chars, mut quoted, mut open) = (pattern.chars().peekable(), false, 0);
    while let Some(c) = chars.next() {
        pieces.push(match c {
            '\'' if chars.next_if_eq(&c).is_some() => Piece::Literal(c),
            '\'' => {
                quoted = !quoted;
                continue;
            }
            _ if quoted => Piece::Literal(c),
            '[' => {
                open += 1;
                Piece::Open
            }
            ']' if open == 0 => {
                return Err(format!("the date pattern '{pattern}' has a ] with no ["));
            }
            ']' => {
                open -= 1;
                Piece::Close
            }
            _ if c.is_ascii_alphabetic() || "{}#".contains(c) => {
                let count = 1 + std::iter::from_fn(|| chars.next_if_eq(&c)).count();
                if count > most_repeats(c) {
                    return Err(refusal(pattern, c, count));
                }
                Piece::Field(c, count)
            }
            _ => Piece::Literal(c),
        });
    }
    if quoted {
        return Err(format!(
            "the date pattern '{pattern}' has a quote that is not closed"
        ));
    }
    pieces.extend(vec![Piece::Close; open]);
    Ok(pieces)
}

fn most_repeats(letter: char) -> usize {
    match letter {
        'a' => 1,
        'd' | 'H' | 'h' | 'K' | 'k' | 'm' | 's' => 2,
        'D' | 'Q' | 'X' | 'x' | 'Z' | 'z' => 3,
        'y' | 'M' | 'L' | 'E' => 4,
        'S' => 9,
        _ => 0,
    }
}

fn refusal(pattern: &str, letter: char, count: usize) -> String {
    format!(
        "{} is not supported in the date pattern '{pattern}'",
        letter.to_string().repeat(count)
    )
}

/// A month's or a day's name as `count` letters spell it.
fn shortened(name: &str, count: usize) -> &str {
    if count == 4 { name } else { &name[..3] }
}

fn month_name(month: u32) -> &'static str {
    Month::try_from(month as u8).map_or("", |month| month.name())
}
