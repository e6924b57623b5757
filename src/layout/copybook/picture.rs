//! What a PICTURE string says: text or a number, how long, and with how many decimal places.

use crate::layout::{MAX_POSITION, MAX_PRECISION};

/// The category of a picture, as COBOL calls it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Category {
    Text,
    /// `N` or `G`: text of two bytes a character. Only `N` can be UTF-16.
    Wide {
        is_national: bool,
    },
    Number,
    /// A number as it is printed, such as `$$,$$9.99CR`.
    Edited {
        decimal_comma: bool,
    },
    /// A printed number with an exponent.
    Scientific,
}

/// `S9(4)V99` is a signed number of six digits, two of them decimal places.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Picture {
    pub category: Category,
    /// In characters, a separate sign left out.
    pub length: usize,
    pub digits: usize,
    /// Decimal places. Negative for trailing zeros that are not stored, as in `99PPP`.
    pub places: i8,
    pub signed: bool,
}

/// Each of these, repeated, moves up to the first digit that is printed.
const FLOATING_SYMBOLS: [&str; 3] = ["+", "-", "$€£"];

/// Each symbol with its count: `S9(4)V99` is S, four 9, V, 9, 9. `CR` and `DB` are two `R`.
fn runs(text: &str) -> Result<Vec<(char, usize)>, String> {
    let text = text
        .to_ascii_uppercase()
        .replace("CR", "RR")
        .replace("DB", "RR");
    let mut runs = Vec::new();
    let mut rest = text.chars();
    while let Some(symbol) = rest.next() {
        if !"XANG9SVPZ*+-$€£.,B0/RE".contains(symbol) {
            return Err(format!("the symbol {symbol} is not supported"));
        }
        let mut count = 1;
        if let Some(inside) = rest.as_str().strip_prefix('(') {
            let (digits, after) = inside.split_once(')').ok_or("a bracket is not closed")?;
            let parsed = digits
                .parse()
                .ok()
                .filter(|count| (1..=MAX_POSITION).contains(count));
            count =
                parsed.ok_or_else(|| format!("({digits}) is no count from 1 to {MAX_POSITION}"))?;
            rest = after.chars();
        }
        runs.push((symbol, count));
    }
    Ok(runs)
}

/// How many of `symbols` the picture has.
fn count(runs: &[(char, usize)], symbols: &str) -> usize {
    runs.iter()
        .filter(|(symbol, _)| symbols.contains(*symbol))
        .map(|(_, count)| count)
        .sum()
}

impl Picture {
    /// The error says what is wrong with `text`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let runs = runs(text)?;
        let has = |symbols| count(&runs, symbols) > 0;
        let length = runs.iter().map(|(_, count)| count).sum::<usize>() - count(&runs, "SVP");
        // Of a row of floating signs or currencies, all but one may hold a digit.
        let floating: usize = FLOATING_SYMBOLS
            .iter()
            .map(|marks| count(&runs, marks).saturating_sub(1))
            .sum();
        let digits = count(&runs, "9Z*0") + floating;
        let text = Self {
            category: Category::Text,
            length,
            digits,
            places: 0,
            signed: has("S+-R"),
        };
        if count(&runs, "S") > usize::from(runs.first().is_some_and(|run| run.0 == 'S'))
            || count(&runs, "V") > 1
        {
            return Err("it can have one S, in front, and one V".into());
        }
        if has("NG") {
            if count(&runs, "NGB0/") < length || has("SVP") {
                return Err("N and G cannot be mixed with other symbols".into());
            }
            let category = Category::Wide {
                is_national: has("N"),
            };
            return Ok(Self { category, ..text });
        }
        if has("XA") {
            return if has("SVP") {
                Err("text cannot have S, V or P".into())
            } else {
                Ok(text)
            };
        }
        if digits == 0 {
            return Err("it has no place for a digit".into());
        }
        if has("E") {
            return Ok(Self {
                category: Category::Scientific,
                ..text
            });
        }
        let point = decimal_point(&runs);
        if is_formatted_text(&runs, point) {
            return Ok(text);
        }
        let places = places(&runs, point, digits);
        if digits + count(&runs, "P") > MAX_PRECISION.into() {
            return if length == digits && places == 0 && !text.signed {
                Ok(text)
            } else {
                Err(format!("a number has at most {MAX_PRECISION} digits"))
            };
        }
        let decimal_comma = point.is_some_and(|at| runs[at].0 == ',');
        let category = if length == count(&runs, "9") {
            Category::Number
        } else {
            Category::Edited { decimal_comma }
        };
        Ok(Self {
            category,
            places: places as i8,
            ..text
        })
    }
}

/// Whether the digits are a date or a phone number: `99/99/9999`, `99.99.99`, `999B9999`,
/// `999-9999`.
fn is_formatted_text(runs: &[(char, usize)], point: Option<usize>) -> bool {
    let points = point.map_or(0, |at| count(runs, &runs[at].0.to_string()));
    let is_digit = |run: &(char, usize)| run.0 == '9';
    let first_digit = runs.iter().position(is_digit).unwrap_or(0);
    let last_digit = runs.iter().rposition(is_digit).unwrap_or(0);
    count(runs, "/") > 0 || points > 1 || count(&runs[first_digit..last_digit], "B-") > 0
}

/// Which run is the decimal point. DECIMAL-POINT IS COMMA is declared in the program and not in its
/// copybook, so it has to be told from the picture: `Z.ZZ9,99`.
fn decimal_point(runs: &[(char, usize)]) -> Option<usize> {
    let last = |symbol| runs.iter().rposition(|run| run.0 == symbol);
    last('V').or(match (last('.'), last(',')) {
        (Some(period), Some(comma)) => Some(period.max(comma)),
        (None, Some(comma))
            if count(runs, ",") == 1 && (1..3).contains(&count(&runs[comma..], "9")) =>
        {
            Some(comma)
        }
        (period, _) => period,
    })
}

/// How many of the `digits` are decimal places. `P` stands for a zero that is not stored.
fn places(runs: &[(char, usize)], point: Option<usize>, digits: usize) -> isize {
    let unstored = count(runs, "P") as isize;
    match (runs.iter().position(|run| run.0 == 'P'), point) {
        (Some(first), _) if count(&runs[..first], "9Z*") == 0 => unstored + digits as isize,
        (Some(_), _) => -unstored,
        (None, Some(at)) => {
            let (before, after) = runs.split_at(at);
            let floats_on = |marks: &&str| count(before, marks) > 0;
            let floating: usize = FLOATING_SYMBOLS
                .into_iter()
                .filter(floats_on)
                .map(|marks| count(after, marks))
                .sum();
            (count(after, "9Z*0") + floating) as isize
        }
        (None, None) => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_picture_gives_its_length_digits_and_places() {
        let edited = Category::Edited {
            decimal_comma: false,
        };
        for (text, expected) in [
            ("x(3)X", (Category::Text, 4, 0, 0)),
            ("S9(4)V99", (Category::Number, 6, 6, 2)),
            ("SVPP9(3)", (Category::Number, 3, 3, 5)),
            ("99PPP", (Category::Number, 2, 2, -3)),
            ("$$,$$9.99CR", (edited, 11, 6, 2)),
            ("Z(6)VZZ-", (edited, 9, 8, 2)),
            ("---.--", (edited, 6, 4, 2)),
            (
                "Z.ZZ9,99",
                (
                    Category::Edited {
                        decimal_comma: true,
                    },
                    8,
                    6,
                    2,
                ),
            ),
            ("99/99/9999", (Category::Text, 10, 8, 0)),
            ("+9.99E+99", (Category::Scientific, 9, 6, 0)),
        ] {
            let picture = Picture::parse(text).unwrap();
            assert_eq!(
                (
                    picture.category,
                    picture.length,
                    picture.digits,
                    picture.places
                ),
                expected,
                "{text}"
            );
        }
    }

    #[test]
    fn a_malformed_picture_is_refused_with_its_reason() {
        for (text, expected) in [
            ("Q(4)", "the symbol Q"),
            ("NX", "cannot be mixed"),
            ("9(0)", "no count"),
            ("9(", "not closed"),
            ("S9(39)", "at most 38 digits"),
            ("9S", "one S, in front"),
            ("9V9V9", "one V"),
            ("SX", "text cannot have"),
            ("V", "no place for a digit"),
            ("9(99999999999999999999)", "no count"),
        ] {
            let error = Picture::parse(text).unwrap_err();
            assert!(error.contains(expected), "{text}: {error}");
        }
    }
}
