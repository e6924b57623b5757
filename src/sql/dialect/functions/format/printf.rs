//! `format_string(format, …)`, as Java's `Formatter` does it in the US locale.
//!
//! A field is `%[index$][flags][width][.precision]conversion`. Unlike C, Java rounds the shortest
//! digits of a double, and a half upwards, so `%.2f` of 2.675 is 2.68.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::group_digits;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::display::to_text;
use crate::sql::dialect::functions::compiled::CompiledArg;
use crate::sql::dialect::numbers::{self, Rounding};
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};

const WRONG_TYPE: EvalError =
    EvalError::Invalid("%d, %x, %o and %c need an integer, and %f, %e and %g a DOUBLE: add a CAST");
const DEFAULT_PRECISION: usize = 6;

/// Plans `format_string`, in which a null argument is written as `null`.
pub fn format_string(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(1, usize::MAX)?;
    let mut types: Vec<_> = call.arg_types().cloned().collect();
    types[0] = Text;
    // Spark would write the name of a Java object.
    if types.iter().any(|arg| arg.is_nested() || *arg == Binary) {
        return Err(call.type_mismatch());
    }
    let call = call.coerce(&types)?.accept_nulls();
    let format = CompiledArg::new(&call, 0, parse_format)?;
    call.try_map_rows(Text, move |row| {
        if row.value(0).is_null() {
            return Ok(SqlValue::Null);
        }
        format.with(row, |pieces| {
            let mut text = String::new();
            for piece in pieces {
                match piece {
                    Piece::Text(literal) => text += literal,
                    Piece::Field(field, arg) if row.has(*arg) => {
                        text += &field.format(row.value(*arg), &types[*arg])?;
                    }
                    Piece::Field(..) => {
                        return Err(EvalError::Invalid("the format needs more arguments"));
                    }
                }
            }
            Ok(text.into())
        })
    })
}

enum Piece {
    Text(String),
    /// A field, and the position of its argument in the call.
    Field(Field, usize),
}

fn parse_format(format: &str) -> Result<Vec<Piece>, String> {
    static FIELD: LazyLock<Regex> = LazyLock::new(|| {
        let field = r"%(?:([0-9]{1,5})\$)?([-#+ 0,(<]*)([0-9]{1,5})?(?:\.([0-9]{1,5}))?(.?)";
        Regex::new(field).expect("the pattern is valid")
    });
    let mut pieces = Vec::new();
    let mut parsed_bytes = 0;
    let mut unnumbered_fields = 0;
    let mut previous_arg = 0;
    for parts in FIELD.captures_iter(format) {
        let whole = parts.get_match();
        let invalid = || format!("{} is not supported in the format '{format}'", &parts[0]);
        pieces.push(Piece::Text(format[parsed_bytes..whole.start()].into()));
        parsed_bytes = whole.end();
        let field = Field::new(&parts).ok_or_else(invalid)?;
        match field.conversion {
            '%' => pieces.push(Piece::Text(field.pad("%".into()))),
            'n' => pieces.push(Piece::Text("\n".into())),
            _ => {
                if !field.has('<') {
                    previous_arg = number_in(&parts, 1).unwrap_or_else(|| {
                        unnumbered_fields += 1;
                        unnumbered_fields
                    });
                }
                if previous_arg == 0 {
                    return Err(invalid());
                }
                pieces.push(Piece::Field(field, previous_arg));
            }
        }
    }
    pieces.push(Piece::Text(format[parsed_bytes..].into()));
    Ok(pieces)
}

fn number_in(parts: &Captures, group: usize) -> Option<usize> {
    parts.get(group)?.as_str().parse().ok()
}

struct Field {
    flags: String,
    width: usize,
    precision: Option<usize>,
    /// In lower case.
    conversion: char,
    is_upper: bool,
}

impl Field {
    /// Returns `None` for a field that Java rejects, and for dates, hash codes and hex floats.
    fn new(parts: &Captures) -> Option<Self> {
        let written = parts[5].chars().next()?;
        let (legal_flags, takes_precision) = match written {
            's' | 'S' | 'b' | 'B' => ("<-", true),
            'c' | 'C' | '%' => ("<-", false),
            'n' => ("", false),
            'd' => ("<-+ 0,(", false),
            'x' | 'X' | 'o' => ("<-#0", false),
            'e' | 'E' => ("<-#+ 0(", true),
            'f' => ("<-#+ 0,(", true),
            'g' | 'G' => ("<-+ 0,(", true),
            _ => return None,
        };
        let field = Self {
            flags: parts[2].into(),
            width: number_in(parts, 3).unwrap_or(0),
            precision: number_in(parts, 4),
            conversion: written.to_ascii_lowercase(),
            is_upper: written.is_ascii_uppercase(),
        };
        // Each of these two flags needs a width, and excludes the other.
        let paddings = field.flags.matches(['-', '0']).count();
        let is_legal = field.flags.chars().all(|flag| legal_flags.contains(flag))
            && (takes_precision || field.precision.is_none())
            && paddings <= field.width.min(1);
        is_legal.then_some(field)
    }

    fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    fn format(&self, value: SqlValue, data_type: &SparkType) -> Result<String, EvalError> {
        let text = match (self.conversion, value) {
            ('b', SqlValue::Null | SqlValue::Bool(false)) => self.truncate("false"),
            ('b', _) => self.truncate("true"),
            (_, SqlValue::Null) => self.truncate("null"),
            // Spark passes a date or a timestamp as the number that it is stored as.
            ('s', SqlValue::Int(number)) => self.truncate(&number.to_string()),
            ('s', SqlValue::Decimal(unscaled)) => {
                self.truncate(&big_decimal_text(unscaled, data_type.scale()))
            }
            ('s', value) => self.truncate(&to_text(value, data_type)?),
            ('c', SqlValue::Int(code)) => {
                let character = u32::try_from(code).ok().and_then(char::from_u32);
                let no_such_character = EvalError::Invalid("there is no such character");
                character.ok_or(no_such_character)?.into()
            }
            ('d', SqlValue::Int(number)) => {
                self.signed(number < 0, &self.group(&number.unsigned_abs().to_string()))
            }
            ('x' | 'o', SqlValue::Int(number)) => self.unsigned(number, data_type),
            ('e' | 'f' | 'g', SqlValue::Float(number)) => self.float(number)?,
            _ => return Err(WRONG_TYPE),
        };
        Ok(self.pad(if self.is_upper {
            text.to_uppercase()
        } else {
            text
        }))
    }

    /// Java counts UTF-16 units, and writes `?` for half a pair.
    fn truncate(&self, text: &str) -> String {
        let Some(length) = self.precision else {
            return text.into();
        };
        let kept = char::decode_utf16(text.encode_utf16().take(length));
        kept.map(|c| c.unwrap_or('?')).collect()
    }

    fn pad(&self, text: String) -> String {
        let spaces = " ".repeat(self.width.saturating_sub(text.encode_utf16().count()));
        if self.has('-') {
            text + &spaces
        } else {
            spaces + &text
        }
    }

    fn group(&self, digits: &str) -> String {
        group_digits(digits, if self.has(',') { 3 } else { usize::MAX })
    }

    /// What goes before and after a number to show its sign.
    fn sign(&self, is_negative: bool) -> (&'static str, &'static str) {
        match is_negative {
            true if self.has('(') => ("(", ")"),
            true => ("-", ""),
            false if self.has('+') => ("+", ""),
            false if self.has(' ') => (" ", ""),
            false => ("", ""),
        }
    }

    fn signed(&self, is_negative: bool, magnitude: &str) -> String {
        let (before, after) = self.sign(is_negative);
        self.fill_with_zeros(before, &format!("{magnitude}{after}"))
    }

    fn fill_with_zeros(&self, prefix: &str, digits: &str) -> String {
        let width = if self.has('0') { self.width } else { 0 };
        let zeros = "0".repeat(width.saturating_sub(prefix.len() + digits.len()));
        [prefix, &zeros, digits].concat()
    }

    /// A negative number is written in two's complement, at the width of its type.
    fn unsigned(&self, number: i64, data_type: &SparkType) -> String {
        let unused_bits = i64::BITS - data_type.bit_width().unwrap_or(i64::BITS);
        let bits = number as u64 & (u64::MAX >> unused_bits);
        let (prefix, digits) = match self.conversion {
            'x' => ("0x", format!("{bits:x}")),
            _ => ("0", format!("{bits:o}")),
        };
        self.fill_with_zeros(if self.has('#') { prefix } else { "" }, &digits)
    }

    fn float(&self, number: f64) -> Result<String, EvalError> {
        if number.is_nan() {
            return Ok("NaN".into());
        }
        if number.is_infinite() {
            let (before, after) = self.sign(number < 0.0);
            return Ok([before, "Infinity", after].concat());
        }
        let precision = self.precision.unwrap_or(DEFAULT_PRECISION) as i64;
        let digits = Digits::of(number.abs());
        let magnitude = match self.conversion {
            'f' => self.fixed(digits, precision)?,
            'e' => self.scientific(digits, precision)?,
            // Here the precision counts significant digits.
            _ => {
                let places = precision.max(1) - 1;
                let power = digits.round(places - digits.power())?.power();
                if (-4..=places).contains(&power) {
                    self.fixed(digits, places - power)?
                } else {
                    self.scientific(digits, places)?
                }
            }
        };
        Ok(self.signed(number.is_sign_negative(), &magnitude))
    }

    fn fixed(&self, number: Digits, places: i64) -> Result<String, EvalError> {
        let rounded = number.round(places)?;
        let zeros = "0".repeat((rounded.exponent + places) as usize);
        let unscaled = format!("{}{zeros}", rounded.value);
        let padding = "0".repeat((places as usize + 1).saturating_sub(unscaled.len()));
        let digits = padding + &unscaled;
        let (integer, fraction) = digits.split_at(digits.len() - places as usize);
        let point = if places > 0 || self.has('#') { "." } else { "" };
        Ok([&self.group(integer), point, fraction].concat())
    }

    fn scientific(&self, number: Digits, places: i64) -> Result<String, EvalError> {
        let mut rounded = number.round(places - number.power())?;
        let power = rounded.power();
        rounded.exponent -= power;
        Ok(format!("{}e{power:+03}", self.fixed(rounded, places)?))
    }
}

/// A number that is not negative, as `value` times ten to the `exponent`.
#[derive(Clone, Copy)]
struct Digits {
    value: i128,
    exponent: i64,
}

impl Digits {
    fn of(number: f64) -> Self {
        let (value, exponent) = numbers::shortest_digits(number);
        Self { value, exponent }
    }

    /// The power of ten of the first digit.
    fn power(self) -> i64 {
        let after_first = self.value.checked_ilog10();
        after_first.map_or(0, |count| self.exponent + i64::from(count))
    }

    fn round(self, places: i64) -> Result<Self, EvalError> {
        let exponent = self.exponent.max(-places);
        let value = numbers::rescale(self.value, self.exponent - exponent, Rounding::HalfUp)?;
        Ok(Self { value, exponent })
    }
}

/// Java's `BigDecimal` writes a number below 0.000001 with an exponent.
fn big_decimal_text(unscaled: i128, scale: u8) -> String {
    let after_first = unscaled.unsigned_abs().checked_ilog10().unwrap_or(0) as u8;
    match scale.saturating_sub(after_first) {
        ..=6 => numbers::format_decimal(unscaled, scale),
        power => format!(
            "{}E-{power}",
            numbers::format_decimal(unscaled, after_first)
        ),
    }
}
