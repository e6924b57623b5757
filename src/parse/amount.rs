//! Reads numbers as ledgers and spreadsheets format them: `$1,234.50`, `(12.00)`, `123.45-`,
//! `1 234,5 €`.
//!
//! Only a column that the user declares numeric is read in this way. Inference keeps such values as
//! text, because a number would lose the currency.

use super::number::{NumberFormat, NumberParts};

/// The block of currency signs from `₠` on has the euro, the rupee, the won and others.
const CURRENCY_BLOCK: std::ops::RangeInclusive<char> = '\u{20A0}'..='\u{20C0}';
/// Those outside that block. `¢` is not one of them, since it also changes the unit.
const OTHER_CURRENCY_SIGNS: [char; 5] = ['$', '£', '¥', '฿', '￥'];
/// `R$` and `US$` have letters before the sign.
const MAX_DOLLAR_PREFIX: usize = 2;
/// What stands between thousands, besides `.` and `,`.
const GROUP_SEPARATORS: [char; 5] = [' ', '\u{A0}', '\u{202F}', '\'', '’'];
const MINUS_SIGNS: [char; 2] = ['-', '−'];

/// `None` unless `text` is a number in `format`, plain or with at most one sign and one currency.
pub fn lex_amount(text: &[u8], format: NumberFormat) -> Option<NumberParts<'_>> {
    let plain = NumberParts::lex(text, format);
    // Every sampled number is also tried in the wrong format, so that must fail cheaply.
    if plain.is_some() || has_no_formatting(text) {
        return plain;
    }
    lex_formatted(str::from_utf8(text).ok()?, format)
}

/// Whether `text` has nothing but digits, points and commas, after any minus sign.
fn has_no_formatting(text: &[u8]) -> bool {
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    unsigned
        .iter()
        .all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','))
}

fn lex_formatted(text: &str, format: NumberFormat) -> Option<NumberParts<'static>> {
    // The currency may stand outside the sign, as in `$(5)`, or inside it, as in `-$5`.
    let (is_negative, digits) = match strip_currency(text) {
        Some(signed) => strip_sign(signed),
        None => {
            let (is_negative, unsigned) = strip_sign(text);
            (is_negative, strip_currency(unsigned).unwrap_or(unsigned))
        }
    };
    if digits.starts_with(['-', '+']) {
        return None;
    }
    let sign = if is_negative { "-" } else { "" };
    let plain = format!("{sign}{}", join_groups(digits, format)?);
    Some(NumberParts::lex(plain.as_bytes(), format)?.into_formatted())
}

/// What is left without the currency sign at either end. `None` if there is none.
fn strip_currency(text: &str) -> Option<&str> {
    let is_sign = |c: char| CURRENCY_BLOCK.contains(&c) || OTHER_CURRENCY_SIGNS.contains(&c);
    let after_letters = text.trim_start_matches(|c: char| c.is_ascii_uppercase());
    let is_short_prefix = text.len() - after_letters.len() <= MAX_DOLLAR_PREFIX;
    let after_dollar = after_letters.strip_prefix('$').filter(|_| is_short_prefix);
    let rest = after_dollar
        .or_else(|| text.strip_prefix(is_sign))
        .or_else(|| text.strip_suffix(is_sign))?;
    Some(rest.trim())
}

/// Whether `text` is negative, and what is left without its parentheses or its sign at either end.
fn strip_sign(text: &str) -> (bool, &str) {
    let in_parentheses = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'));
    let negated = in_parentheses
        .or_else(|| text.strip_prefix(MINUS_SIGNS))
        .or_else(|| text.strip_suffix(MINUS_SIGNS));
    if let Some(rest) = negated {
        return (true, rest.trim());
    }
    let rest = text.strip_prefix('+').or_else(|| text.strip_suffix('+'));
    (false, rest.unwrap_or(text).trim())
}

/// Turns `1 234.5` and `1'234.5` into `1234.5`. `None` if such a separator is not between
/// thousands.
fn join_groups(digits: &str, format: NumberFormat) -> Option<String> {
    if !digits.contains(GROUP_SEPARATORS) {
        return Some(digits.into());
    }
    let point = digits.find(char::from(format.point));
    let (whole, fraction) = digits.split_at(point.unwrap_or(digits.len()));
    let mut joined = String::new();
    for group in whole.split(GROUP_SEPARATORS) {
        let lengths = if joined.is_empty() { 1..=3 } else { 3..=3 };
        if !lengths.contains(&group.len()) || !group.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        joined.push_str(group);
    }
    Some(joined + fraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cents(text: &str, format: NumberFormat) -> Option<i128> {
        lex_amount(text.as_bytes(), format)?.scaled(2)
    }

    #[test]
    fn a_sign_and_a_currency_may_stand_on_either_side() {
        for text in [
            "$1,234.50",
            "US$ 1234.5",
            "1 234.50 €",
            "1'234.50",
            "1234.5+",
        ] {
            assert_eq!(
                cents(text, NumberFormat::DECIMAL_POINT),
                Some(123_450),
                "{text}"
            );
        }
        for text in [
            "-$5.25",
            "$-5.25",
            "(5.25)",
            "($5.25)",
            "£ (5.25)",
            "5.25-",
            "$5.25-",
            "−5.25",
        ] {
            assert_eq!(
                cents(text, NumberFormat::DECIMAL_POINT),
                Some(-525),
                "{text}"
            );
        }
        assert_eq!(
            cents("-1.234,50 €", NumberFormat::DECIMAL_COMMA),
            Some(-123_450)
        );
    }

    #[test]
    fn two_signs_two_currencies_and_other_units_are_no_amount() {
        for text in [
            "(-5)",
            "-5-",
            "--5",
            "+5-",
            "$5€",
            "$$5",
            "(5",
            "$",
            "-",
            "()",
            "5%",
            "5¢",
            "1 2",
            "12 34.5",
            "1.234 567",
            "$1,23",
            "5-3",
            "ABC$5",
        ] {
            assert_eq!(cents(text, NumberFormat::DECIMAL_POINT), None, "{text}");
        }
    }
}
