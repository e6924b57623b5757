//! `to_number` and `to_char`, which read and write a number by a picture such as `S$9,999.99`.
//!
//! | In a picture | Stands for |
//! |---|---|
//! | `9` or `0` | A digit. Before the point, a group that starts with `0` must have all its digits |
//! | `,` or `G`, `.` or `D` | A thousands separator, and the decimal point |
//! | `$` | Itself |
//! | `S`, `MI` | A sign, and a minus sign. Either may come first or last |
//! | `PR`, at the end | Angle brackets around a negative number |

use std::sync::LazyLock;

use regex::Regex;

use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::numbers;
use crate::sql::dialect::sql_value::EvalError;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::MAX_PRECISION;
use crate::sql::dialect::types::SparkType::*;

/// `to_number(text, picture)` gives a decimal with the picture's digits.
pub fn to_number(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Text])?;
    let picture = Picture::of(&call)?;
    let precision = picture.integer_digits() + picture.scale;
    if precision > MAX_PRECISION.into() {
        return Err(Error::usage("a number's format has more than 38 digits"));
    }
    call.try_map_rows(Decimal(precision as u8, picture.scale as u8), move |row| {
        let mismatch = EvalError::Invalid("the text is not a number in this format");
        Ok(picture.parse(row.text(0)).ok_or(mismatch)?.into())
    })
}

/// `to_char(number, picture)` never rounds. It writes `#` for each digit if the number has too many.
pub fn to_char(call: Call) -> Result<TypedExpr> {
    let Some((precision, scale)) = call.arg_type(0).implicit_decimal() else {
        return Err(call.type_mismatch());
    };
    let call = call.coerce(&[Decimal(precision, scale), Text])?;
    let picture = Picture::of(&call)?;
    call.map_rows(Text, move |row| {
        picture.format(row.decimal(0), scale).into()
    })
}

#[derive(Clone, Copy)]
enum Sign {
    None,
    PlusOrMinus,
    Minus,
    Brackets,
}

/// Some digits before the point, between two separators.
struct Group {
    digits: usize,
    has_leading_zeros: bool,
}

struct Picture {
    sign_before: Sign,
    has_dollar: bool,
    groups: Vec<Group>,
    has_point: bool,
    scale: usize,
    sign_after: Sign,
}

impl Picture {
    /// The picture in a call's second argument.
    fn of(call: &Call) -> Result<Self> {
        let text = call.literal_arg(1, TypedExpr::literal_text)?;
        Self::new(&text.to_ascii_uppercase()).ok_or_else(|| {
            Error::usage(format!("'{text}' is not a number's format"))
                .with_help("write it like 'S$9,999.99', '000' or '999MI'")
        })
    }

    fn new(text: &str) -> Option<Self> {
        static PICTURE: LazyLock<Regex> = LazyLock::new(|| {
            let picture = r"^(S|MI|)(\$?)([09]+(?:[,G][09]+)*|)([.D][09]*|)(S|MI|PR|)$";
            Regex::new(picture).expect("the pattern is valid")
        });
        let (_, [before, dollar, integer, fraction, after]) = PICTURE.captures(text)?.extract();
        let has_two_signs = !before.is_empty() && !after.is_empty();
        if has_two_signs || !text.contains(['0', '9']) {
            return None;
        }
        let sign = |written| match written {
            "S" => Sign::PlusOrMinus,
            "MI" => Sign::Minus,
            "PR" => Sign::Brackets,
            _ => Sign::None,
        };
        let group = |digits: &str| Group {
            digits: digits.len(),
            has_leading_zeros: digits.starts_with('0'),
        };
        Some(Self {
            sign_before: sign(if after == "PR" { after } else { before }),
            has_dollar: !dollar.is_empty(),
            groups: integer.split([',', 'G']).map(group).collect(),
            has_point: !fraction.is_empty(),
            scale: fraction.len().saturating_sub(1),
            sign_after: sign(after),
        })
    }

    fn integer_digits(&self) -> usize {
        self.groups.iter().map(|group| group.digits).sum()
    }

    /// The unscaled value of `text`. Spaces among its digits are ignored.
    fn parse(&self, text: &str) -> Option<i128> {
        let (has_minus, rest) = match self.sign_before {
            Sign::PlusOrMinus | Sign::Minus if text.starts_with('-') => (true, &text[1..]),
            Sign::PlusOrMinus => (false, text.strip_prefix('+').unwrap_or(text)),
            Sign::Brackets => (false, text.strip_prefix('<').unwrap_or(text)),
            _ => (false, text),
        };
        let rest = rest.strip_prefix(if self.has_dollar { "$" } else { "" })?;
        let (is_negative, rest) = match (self.sign_after, rest.as_bytes().last()) {
            (Sign::PlusOrMinus | Sign::Minus, Some(b'-')) | (Sign::Brackets, Some(b'>')) => {
                (true, &rest[..rest.len() - 1])
            }
            (Sign::PlusOrMinus, Some(b'+')) => (false, &rest[..rest.len() - 1]),
            _ => (has_minus, rest),
        };
        if matches!(self.sign_after, Sign::Brackets) && is_negative != text.starts_with('<') {
            return None;
        }
        let number = rest.replace(char::is_whitespace, "");
        let (integer, fraction) = match number.split_once('.') {
            Some(parts) if self.has_point => parts,
            _ => (number.as_str(), ""),
        };
        let digits = integer.replace(',', "") + fraction;
        let is_number = digits.bytes().all(|byte| byte.is_ascii_digit());
        if !is_number || fraction.len() > self.scale || !self.fits_groups(integer) {
            return None;
        }
        let missing_places = (self.scale - fraction.len()) as u8;
        let magnitude = digits.parse::<i128>().ok()? * numbers::power_of_ten(missing_places);
        Some(if is_negative { -magnitude } else { magnitude })
    }

    fn fits_groups(&self, integer: &str) -> bool {
        let mut written = integer.rsplit(',');
        let all_fit = self.groups.iter().rev().all(|group| {
            let digits = written.next().map_or(0, str::len);
            digits == group.digits || (digits < group.digits && !group.has_leading_zeros)
        });
        all_fit && written.next().is_none()
    }

    fn format(&self, unscaled: i128, scale: u8) -> String {
        let (before, after) = self.signs(unscaled < 0);
        let (integer, fraction) = self.digits(unscaled.abs(), scale);
        let mut text = String::from(if self.has_dollar { "$" } else { "" });
        let mut digits = integer.chars();
        for (index, group) in self.groups.iter().enumerate() {
            if index > 0 {
                let follows_digit = text.ends_with(|c: char| c.is_ascii_digit());
                text.push(if follows_digit { ',' } else { ' ' });
            }
            let blank = if group.has_leading_zeros { '0' } else { ' ' };
            let of_group = digits.by_ref().take(group.digits);
            text.extend(of_group.map(|digit| if digit == ' ' { blank } else { digit }));
        }
        // A sign before the number goes after its leading spaces.
        text.insert_str(text.len() - text.trim_start().len(), before);
        if self.has_point {
            if text.ends_with(' ') {
                text.pop();
                text.push('0');
            }
            text.push(if fraction.is_empty() { ' ' } else { '.' });
            text += &fraction;
        }
        // A sign after the number goes before its trailing spaces.
        text.insert_str(text.trim_end().len(), after);
        text
    }

    /// What goes before the number and after it.
    fn signs(&self, is_negative: bool) -> (&'static str, &'static str) {
        let symbol = |sign| match (sign, is_negative) {
            (Sign::None, _) => "",
            (_, true) => "-",
            (Sign::PlusOrMinus, false) => "+",
            (_, false) => " ",
        };
        match self.sign_after {
            Sign::Brackets if is_negative => ("<", ">"),
            Sign::Brackets => ("", "  "),
            _ => (symbol(self.sign_before), symbol(self.sign_after)),
        }
    }

    /// The digits before the point, padded with spaces, and those after it, padded with zeros.
    fn digits(&self, magnitude: i128, scale: u8) -> (String, String) {
        let plain = numbers::format_decimal(magnitude, scale);
        let (integer, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
        let integer = integer.trim_start_matches('0');
        let fraction = fraction.trim_end_matches('0');
        match (
            self.integer_digits().checked_sub(integer.len()),
            self.scale.checked_sub(fraction.len()),
        ) {
            (Some(spaces), Some(zeros)) => (
                " ".repeat(spaces) + integer,
                fraction.to_owned() + &"0".repeat(zeros),
            ),
            _ => ("#".repeat(self.integer_digits()), "#".repeat(self.scale)),
        }
    }
}
