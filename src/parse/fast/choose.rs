//! Chooses the fast parser for a column's type and format.

use super::number::MAX_DIGITS;
use super::shuffle::{ISO_DATE_LEN, ISO_TIMESTAMP_LEN};
use super::{FastParser, NumberSyntax, NumberTarget};
use crate::layout::Type;
use crate::parse::datetime::DateStyle;
use crate::parse::number::NumberFormat;
use crate::parse::options::ColumnOptions;
use crate::parse::parser::{ColumnParser, MAX_WORD_PRECISION, ValueFormat};
use crate::parse::pattern::DatePattern;

impl ColumnParser {
    /// The fast parser for the common values of this type and format, if there is one.
    pub fn fast_parser(&self, options: &ColumnOptions) -> Option<FastParser> {
        match (&self.format, self.data_type) {
            (ValueFormat::Bool, _) => Some(FastParser::Bool),
            (ValueFormat::Number(format), data_type) => number_parser(*format, data_type, options),
            (ValueFormat::Date(DateStyle::ISO, _), data_type) => iso_parser(data_type),
            (format, Type::Date) => shuffled_parser(format, false),
            (format, Type::Timestamp) => shuffled_parser(format, true),
            _ => None,
        }
    }
}

fn number_parser(
    format: NumberFormat,
    data_type: Type,
    options: &ColumnOptions,
) -> Option<FastParser> {
    let is_declared = options.data_type.is_some();
    let implied_decimals = u8::try_from(options.implied_decimals).ok()?;
    if implied_decimals > MAX_DIGITS {
        return None;
    }
    let target = match data_type {
        Type::Float64 => NumberTarget::Float64,
        Type::Float32 => NumberTarget::Float32,
        // The first `1.` among inferred integers changes how their type is chosen, and digit counts
        // would not show it.
        Type::Decimal { scale: 0, .. } if !is_declared => return None,
        Type::Decimal { precision, scale } => NumberTarget::Decimal {
            precision: precision.min(MAX_WORD_PRECISION),
            scale,
        },
        _ if implied_decimals == 0 => {
            let (min, max) = data_type.integer_range()?;
            NumberTarget::Integer { min, max }
        }
        _ => return None,
    };
    let may_lose_digits = is_declared && !options.lossless;
    let syntax = NumberSyntax {
        point: format.point,
        may_lose_digits,
        // Leading zeros count as digits here, which would keep a narrow type from being the
        // smallest.
        may_lose_zeros: may_lose_digits || options.numeric && !options.narrow,
        implied_decimals,
    };
    Some(FastParser::Number(syntax, target))
}

fn iso_parser(data_type: Type) -> Option<FastParser> {
    match data_type {
        Type::Date => Some(FastParser::IsoDate),
        Type::Timestamp => Some(FastParser::IsoTimestamp),
        Type::TimestampTz => Some(FastParser::ZonedTimestamp),
        _ => None,
    }
}

fn shuffled_parser(format: &ValueFormat, has_time: bool) -> Option<FastParser> {
    let iso_len = if has_time {
        ISO_TIMESTAMP_LEN
    } else {
        ISO_DATE_LEN
    };
    let shuffle = if let ValueFormat::Pattern { pattern, .. } = format {
        pattern.to_shuffle(iso_len)?
    } else {
        // Without a pattern the time may be written in many ways, and the commonest is assumed.
        let mut pattern = format.pattern()?;
        if has_time {
            pattern.push_str(" HH:mm:ss");
        }
        DatePattern::new(&pattern).ok()?.to_shuffle(iso_len)?
    };
    Some(FastParser::Shuffled { shuffle, has_time })
}
