//! Chooses a column's parser from what its values have shown, and says whether that can still
//! change.

use super::numbers::NumberInference;
use super::{Ambiguity, InferenceState};
use crate::layout::Type;
use crate::parse::fast::{FastParser, NumberTarget};
use crate::parse::number::NumberFormat;
use crate::parse::options::{ColumnOptions, with_time_zone};
use crate::parse::parser::{ColumnParser, ValueFormat};

/// A parser, and anything about its choice that the user should be told.
type Decision = (ColumnParser, Option<Ambiguity>);

/// A float64 holds every integer up to this one.
const MAX_FLOAT64_INTEGER: i64 = 1 << 53;

const PLAIN_STRINGS: Decision = (ColumnParser::STRING, None);

/// A column that could be read in two ways is kept as strings, which changes no value.
fn strings_because(ambiguity: Ambiguity) -> Decision {
    (ColumnParser::STRING, Some(ambiguity))
}

impl InferenceState {
    /// The parser for the values so far. If the type is inferred, it reads them all without loss.
    pub fn parser(&self, options: &ColumnOptions) -> ColumnParser {
        let (parser, _) = self.parser_and_ambiguity(options);
        parser
    }

    /// The parser for the values so far, and anything uncertain about that choice.
    pub fn parser_and_ambiguity(
        &self,
        options: &ColumnOptions,
    ) -> (ColumnParser, Option<Ambiguity>) {
        let Some(data_type) = options.data_type else {
            return self.infer(options);
        };
        let data_type = match self.widening.data_type(options) {
            Some(Type::String) => return PLAIN_STRINGS,
            wider => wider.unwrap_or(data_type),
        };
        if let Some(format) = &options.format {
            return (ColumnParser::new(data_type, format.clone()), None);
        }
        if !data_type.is_temporal() {
            let format = ValueFormat::Number(self.format_of_declared_numbers());
            let ambiguity = self
                .points_may_be_thousands(options)
                .then_some(Ambiguity::AssumedPoint);
            return (ColumnParser::new(data_type, format), ambiguity);
        }
        let (format, ambiguity) = self.dates.format(options);
        let data_type = if self.dates.any_with_offset && options.zone_from_values {
            with_time_zone(data_type)
        } else {
            data_type
        };
        (ColumnParser::new(data_type, format), ambiguity)
    }

    fn format_of_declared_numbers(&self) -> NumberFormat {
        // One stray `1,5` is a bad cell, and must not turn every `1.230` into a thousand.
        let comma_is_safe = self.comma.any_grouped || !self.comma.any_ambiguous_separator;
        match (self.point.ruled_out, self.comma.ruled_out) {
            (true, false) if comma_is_safe => NumberFormat::DECIMAL_COMMA,
            (false, true) => NumberFormat::DECIMAL_POINT,
            _ => NumberFormat::PLAIN,
        }
    }

    fn infer(&self, options: &ColumnOptions) -> Decision {
        if options.numeric {
            return self.infer_numeric(options);
        }
        if !self.has_values {
            return PLAIN_STRINGS;
        }
        if !self.not_bool {
            return (ColumnParser::new(Type::Bool, ValueFormat::Bool), None);
        }
        if !self.point.ruled_out {
            let commas_may_be_decimal = self.point.any_grouped && !self.comma.ruled_out;
            let may_be_thousands = self.points_may_be_thousands(options);
            let points_are_likelier = options.is_comma_separated && !options.table_marks.has_commas;
            if commas_may_be_decimal || may_be_thousands && !points_are_likelier {
                return strings_because(Ambiguity::NumberSeparator);
            }
            let (parser, ambiguity) =
                infer_numbers(&self.point, NumberFormat::DECIMAL_POINT, options);
            return (
                parser,
                ambiguity.or(may_be_thousands.then_some(Ambiguity::AssumedPoint)),
            );
        }
        if !self.comma.ruled_out {
            // Without one comma to go by, `192.168.100.200` would pass for a number.
            if !self.comma.any_real && !options.decimal_comma {
                return strings_because(Ambiguity::NumberSeparator);
            }
            return infer_numbers(&self.comma, NumberFormat::DECIMAL_COMMA, options);
        }
        if !self.not_number {
            // Every value is a number, but some have a decimal point and some a decimal comma.
            return strings_because(Ambiguity::NumberSeparator);
        }
        self.infer_dates(options)
    }

    /// Whether values such as `30.000` fit both formats, and something speaks for thousands. With
    /// nothing to go by, a point is a decimal point.
    fn points_may_be_thousands(&self, options: &ColumnOptions) -> bool {
        let fits_both = !self.point.ruled_out && !self.comma.ruled_out;
        if !fits_both || !self.comma.any_ambiguous_separator {
            return false;
        }
        if options.table_marks.has_commas {
            return true;
        }
        if options.table_marks.has_points || self.point.has_long_bare_integer() {
            return false;
        }
        options.has_semicolons || self.point.is_unevenly_padded()
    }

    fn infer_dates(&self, options: &ColumnOptions) -> Decision {
        let Some(data_type) = self.dates.data_type(options.narrow) else {
            let ambiguity = (!self.not_date).then_some(Ambiguity::MixedDates);
            return (ColumnParser::STRING, ambiguity);
        };
        match self.dates.format(options) {
            (_, Some(Ambiguity::DateOrder)) => strings_because(Ambiguity::DateOrder),
            (format, ambiguity) => (ColumnParser::new(data_type, format), ambiguity),
        }
    }

    /// Whether no further value can change the parser. The format of declared numbers counts as
    /// final from the start: it is taken from the sample, and enforced after that.
    pub fn is_final(&self, options: &ColumnOptions) -> bool {
        match options.data_type {
            Some(data_type) if data_type.is_temporal() && options.format.is_none() => {
                self.dates.is_format_known()
                    || self.dates.style.is_some() && options.date_order.is_some()
            }
            Some(_) => true,
            None => self.not_bool && self.not_number && self.not_date,
        }
    }

    /// The fast parser for a column whose type is inferred, if it may have one. That reports only
    /// digit counts, so the values that it accepts must have nothing else left to show.
    pub fn fast_parser(
        &self,
        parser: &ColumnParser,
        options: &ColumnOptions,
    ) -> Option<FastParser> {
        let mut fast_parser = parser.fast_parser(options)?;
        // A larger integer may show that the column could not become a float64.
        if let FastParser::Number(_, NumberTarget::Integer { min, max }) = &mut fast_parser
            && !self.point.not_float64
        {
            *min = (*min).max(-MAX_FLOAT64_INTEGER);
            *max = (*max).min(MAX_FLOAT64_INTEGER);
        }
        self.allows_fast_parser(parser, options)
            .then_some(fast_parser)
    }

    fn allows_fast_parser(&self, parser: &ColumnParser, options: &ColumnOptions) -> bool {
        match parser.format {
            ValueFormat::Number(_) if options.numeric => parser.data_type != Type::Float32,
            ValueFormat::Number(_) if parser.data_type.integer_range().is_some() => true,
            ValueFormat::Number(_) => {
                let (chosen, other) = if self.point.ruled_out {
                    (&self.comma, &self.point)
                } else {
                    (&self.point, &self.comma)
                };
                parser.data_type != Type::Float32 && chosen.any_real && other.ruled_out
            }
            ValueFormat::Date(..) => self.dates.is_format_known(),
            _ => true,
        }
    }

    /// Whether some number has commas between its thousands.
    pub fn has_thousands_commas(&self) -> bool {
        self.point.any_grouped
    }

    /// Whether the values are numbers that can only be read with a decimal point.
    pub fn has_decimal_points(&self) -> bool {
        self.comma.ruled_out && !self.point.ruled_out && self.point.any_real
    }

    /// Whether the values are numbers that can only be read with a decimal comma.
    pub fn has_decimal_commas(&self) -> bool {
        self.point.ruled_out && !self.comma.ruled_out && self.comma.any_real
    }
}

fn infer_numbers(
    numbers: &NumberInference,
    format: NumberFormat,
    options: &ColumnOptions,
) -> Decision {
    // A value such as `1.500` is read in the format that the column's other values have shown.
    let relies_on_others = numbers.any_ambiguous_separator && !options.decimal_comma;
    // One file's values say nothing about a file that was written in another way.
    if relies_on_others && options.delimiters_differ {
        return strings_because(Ambiguity::NumberSeparator);
    }
    let Some(data_type) = numbers.data_type(options.narrow) else {
        return PLAIN_STRINGS;
    };
    let assumes_thousands = relies_on_others && format == NumberFormat::DECIMAL_COMMA;
    let parser = ColumnParser::new(data_type, ValueFormat::Number(format));
    (
        parser,
        assumes_thousands.then_some(Ambiguity::AssumedThousands),
    )
}
