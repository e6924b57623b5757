//! A fast parser gives the same value as the exact one, or leaves the cell to it. The exact parsers
//! agree with the standard library, an amount has the value of its digits, and no value or date
//! pattern makes any parser panic.

use super::Coverage;
use crate::column::{Arena, float32_word};
use crate::layout::{DateOrder, Type};
use crate::parse::amount::lex_amount;
use crate::parse::datetime::DateStyle;
use crate::parse::fast::{self, FastParser, UNPARSED};
use crate::parse::number::{NumberFormat, NumberParts};
use crate::parse::parser::ParsedValue;
use crate::parse::pattern::DatePattern;
use crate::parse::{ColumnOptions, ColumnParser, InferenceState, ValueFormat};
use crate::simd::Kernel;

const MAX_CELLS: usize = 80;
/// An amount with more decimal places is not compared.
const MAX_AMOUNT_PLACES: u8 = 12;
/// The fast parsers need a day, so they leave every cell of this pattern to the exact one.
const PATTERN_WITHOUT_DAY: &str = "yyyyM";

/// Each line is a cell, and also a date pattern for the next cell.
pub fn check(data: &[u8]) -> Coverage {
    let cells: Vec<_> = data.split(|&byte| byte == b'\n').take(MAX_CELLS).collect();
    for cell in &cells {
        check_inferred_type(cell);
        check_against_std(cell);
        check_amount(cell);
    }
    for pair in cells.windows(2) {
        check_date_pattern(pair[0], pair[1]);
    }
    let mut compared = 0;
    for parser in parsers() {
        compared += check_fast_parser(&parser, 0, &cells);
        compared += check_fast_parser(&parser, 2, &cells);
    }
    Coverage::checked_if(compared > 0)
}

fn pattern_format(text: &str) -> ValueFormat {
    ValueFormat::Pattern {
        pattern: DatePattern::new(text).unwrap().into(),
        first_year: 2000,
    }
}

/// A parser for each type and format that takes its own path through the fast parsers.
fn parsers() -> Vec<ColumnParser> {
    let mut parsers = Vec::new();
    let mut add = |data_type, format| parsers.push(ColumnParser { data_type, format });

    let decimal = |precision, scale| Type::Decimal { precision, scale };
    for data_type in [
        Type::Int8,
        Type::Int64,
        Type::Float32,
        Type::Float64,
        decimal(4, 2),
        decimal(18, 6),
        decimal(30, 15),
        decimal(38, 20),
    ] {
        add(data_type, ValueFormat::Number(NumberFormat::PLAIN));
        add(data_type, ValueFormat::Number(NumberFormat::DECIMAL_COMMA));
    }
    for format in [
        ValueFormat::Date(DateStyle::ISO, DateOrder::Mdy),
        ValueFormat::Date(DateStyle::YearLast(b'-'), DateOrder::Dmy),
        ValueFormat::Date(DateStyle::Compact, DateOrder::Mdy),
        pattern_format("yyyy-dd-MM'T'HH:mm:ss.SSS"),
        pattern_format(PATTERN_WITHOUT_DAY),
    ] {
        for data_type in [Type::Date, Type::Timestamp, Type::TimestampTz] {
            add(data_type, format.clone());
        }
    }
    add(Type::Bool, ValueFormat::Bool);
    parsers
}

/// Compares `parser` with its fast twin on every kernel. Returns how many values the twin gave.
fn check_fast_parser(parser: &ColumnParser, implied_decimals: i8, cells: &[&[u8]]) -> usize {
    let options = ColumnOptions {
        data_type: Some(parser.data_type),
        implied_decimals,
        ..ColumnOptions::default()
    };
    let Some(fast_parser) = parser.fast_parser(&options) else {
        return 0;
    };
    let mut arena = Arena::default();
    let spans: Vec<_> = cells.iter().map(|cell| arena.push(cell)).collect();
    let mut words = Vec::new();
    let mut compared = 0;
    for (name, kernel) in Kernel::available() {
        fast::parse(kernel, fast_parser, &arena, &spans, &mut words);
        let mut wide: Vec<_> = words.iter().map(|&word| i128::from(word)).collect();
        if let (FastParser::Number(syntax, _), Type::Decimal { precision, scale }) =
            (fast_parser, parser.data_type)
        {
            let numbers = fast::NumberCells {
                kernel,
                syntax,
                target: fast::NumberTarget::Decimal { precision, scale },
                text: &arena,
                cells: &spans,
            };
            fast::parse_remaining(numbers, &mut words[..], Some(&mut wide[..]));
        }
        for ((cell, &word), wide) in cells.iter().zip(&words).zip(wide) {
            if word == UNPARSED {
                continue;
            }
            let exact = parser.value(parser.lex(cell), implied_decimals);
            assert!(
                exact == Ok(ParsedValue::Word(word)) || exact == Ok(ParsedValue::Wide(wide)),
                "{name}, {parser:?}: {word} against {exact:?} on {}",
                cell.escape_ascii()
            );
            compared += 1;
        }
    }
    compared
}

/// The type that is inferred from a cell must accept that cell.
fn check_inferred_type(cell: &[u8]) -> Coverage {
    let options = ColumnOptions::default();
    let mut state = InferenceState::default();
    state.observe(cell, &options);
    let parser = state.parser(&options);
    if parser.format == ValueFormat::Text {
        return Coverage::Skipped;
    }
    let value = parser.value(parser.lex(cell), 0);
    assert!(value.is_ok(), "{parser:?}: {}", cell.escape_ascii());
    Coverage::Checked
}

/// A number has the same bits as the standard library gives it.
fn check_against_std(cell: &[u8]) -> Coverage {
    let Some(mut number) = NumberParts::lex(cell, NumberFormat::PLAIN) else {
        return Coverage::Skipped;
    };
    let Ok(text) = str::from_utf8(cell) else {
        return Coverage::Skipped;
    };
    let float64 = number.float64();
    if let Some(float) = float64 {
        let expected = text.parse().map(f64::to_bits);
        assert_eq!(Ok(float.to_bits()), expected, "{text}");
    }
    if let Some(float) = number.float32() {
        let expected = text.parse().map(float32_word);
        assert_eq!(Ok(float32_word(float)), expected, "{text}");
    }
    if let Ok(integer) = text.parse::<i64>() {
        assert_eq!(number.scaled(0), Some(integer.into()), "{text}");
    }
    Coverage::checked_if(float64.is_some())
}

/// An amount such as `($1,234.50)` is its digits, point and exponent, with a minus if it has any
/// mark for one. Nothing else in it may count.
fn check_amount(cell: &[u8]) -> Coverage {
    let mut coverage = Coverage::Skipped;
    for format in [NumberFormat::DECIMAL_POINT, NumberFormat::DECIMAL_COMMA] {
        let Some(mut amount) = lex_amount(cell, format) else {
            continue;
        };
        let text = str::from_utf8(cell).expect("an amount is UTF-8");
        let is_in_number = |c: char| c.is_ascii_digit() || c == char::from(format.point);
        let start = text.find(is_in_number).expect("an amount has a digit");
        let end = 1 + text.rfind(is_in_number).expect("an amount has a digit");
        let affixes = [&text[..start], &text[end..]].concat();
        let signs = affixes.matches(['-', '−', '(', '+']).count();
        assert!(signs <= 1, "{text}");

        let mut digits = text[start..end].to_owned();
        digits.retain(|c| is_in_number(c) || "eE+-".contains(c));
        let magnitude: f64 = digits.replace(',', ".").parse().expect(text);
        let is_negative = signs == 1 && !affixes.contains('+');
        let expected = if is_negative { -magnitude } else { magnitude };
        if amount.scaled(MAX_AMOUNT_PLACES).is_some() {
            assert_eq!(amount.float64(), Some(expected), "{text}");
        }
        // Whatever a declared type then asks of it must not panic.
        let _ = (amount.float64(), amount.float32());
        if amount.is_formatted {
            coverage = Coverage::Checked;
        }
    }
    coverage
}

/// A cell that matches a pattern has a time of day that is not negative.
fn check_date_pattern(pattern: &[u8], cell: &[u8]) -> Coverage {
    let Ok(Ok(pattern)) = str::from_utf8(pattern).map(DatePattern::new) else {
        return Coverage::Skipped;
    };
    let Some(parts) = pattern.parse(cell, 1930) else {
        return Coverage::Skipped;
    };
    assert!(parts.nanos >= 0);
    Coverage::Checked
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::properties::seeded::{Cases, one_of};

    fn digits(random: &mut Rng, max_count: usize) -> String {
        let count = random.usize(..=max_count);
        (0..count).map(|_| random.digit(10)).collect()
    }

    fn number(random: &mut Rng, max_digits: usize) -> String {
        let whole = digits(random, max_digits);
        let fraction = digits(random, max_digits);
        let exponent = one_of(random, "|||||||e-07|E5|e+123|e-40|e|e-|e1234");
        match random.u8(..5) {
            0 => format!("{whole}.{fraction}{exponent}"),
            1 => format!("-{whole},{fraction}"),
            2 => format!("-{whole}"),
            3 => format!("{whole}{fraction}{exponent}"),
            _ => whole,
        }
    }

    /// A date or a timestamp in one of the formats of [`parsers`]. Its parts may be just out of
    /// range.
    fn date(random: &mut Rng, max_digits: usize) -> String {
        let year = random.u16(..2100);
        let [month, day, hour, minute, second] = [14, 33, 26, 62, 62].map(|end| random.u8(..end));
        let date = match random.u8(..9) / 2 {
            0 => format!("{year:04}-{month:02}-{day:02}"),
            1 => format!("{day:02}-{month:02}-{year:04}"),
            2 => format!("{year:04}{month:02}{day:02}"),
            3 => format!("{year:04}-{day:02}-{month:02}"),
            _ => return format!("{year:04}{month}"),
        };
        let fraction = match random.u8(..4) {
            0 => return date,
            1 => String::new(),
            2 => format!(".{:03}", random.u16(..1000)),
            _ => format!(".{}", digits(random, max_digits)),
        };
        let separator = one_of(random, "T|T| ");
        let zone = one_of(random, "||||||Z| UTC|+01|-0530|+05:45|-18:59|+19|+01:60|-1");
        if random.u8(..8) == 0 {
            return format!("{date}{separator}{hour:02}:{minute:02}{zone}");
        }
        format!("{date}{separator}{hour:02}:{minute:02}:{second:02}{fraction}{zone}")
    }

    /// There are no dates if `max_digits` is small, since columns of short cells take their own
    /// path.
    fn value(random: &mut Rng, max_digits: usize) -> String {
        if max_digits > 4 && random.u8(..3) > 0 {
            date(random, max_digits)
        } else if random.u8(..5) == 0 {
            "TRUE".into()
        } else {
            number(random, max_digits)
        }
    }

    /// A value, in which one time in four a byte is replaced.
    fn near_value(random: &mut Rng, max_digits: usize) -> Vec<u8> {
        let mut cell = value(random, max_digits).into_bytes();
        if !cell.is_empty() && random.u8(..4) == 0 {
            let at = random.usize(..cell.len());
            cell[at] = *random.choice(b"0-+.,eE :/Z\x8A\xFF").unwrap();
        }
        cell
    }

    fn any_cell(random: &mut Rng) -> Vec<u8> {
        let max_digits = random.usize(2..12);
        near_value(random, max_digits)
    }

    #[test]
    fn each_fast_parser_agrees_with_the_exact_one_on_values_and_near_misses() {
        const MIN_VALUES: usize = 20;
        let mut random = Rng::with_seed(5);
        let parsers = parsers();
        let mut compared = vec![0; parsers.len()];
        for _ in 0..320 {
            let max_digits = random.usize(2..12);
            let mut column: Vec<_> = (0..MAX_CELLS)
                .map(|_| near_value(&mut random, max_digits))
                .collect();
            // The longest cell decides which parser is used.
            let max_len = random.choice([4, 8, 99, 99, 99]).unwrap();
            column.retain(|cell| cell.len() <= max_len);
            let cells: Vec<_> = column.iter().map(Vec::as_slice).collect();
            for (parser, compared) in parsers.iter().zip(&mut compared) {
                *compared += check_fast_parser(parser, 0, &cells);
                *compared += check_fast_parser(parser, 2, &cells);
            }
        }
        let mut undertested = Vec::new();
        for (parser, compared) in parsers.iter().zip(compared) {
            let has_fast_path = parser.fast_parser(&ColumnOptions::default()).is_some()
                && parser.format != pattern_format(PATTERN_WITHOUT_DAY);
            if has_fast_path && compared < MIN_VALUES * Kernel::available().len() {
                undertested.push((parser, compared));
            }
        }
        assert!(undertested.is_empty(), "{undertested:?}");
    }

    #[test]
    fn an_inferred_type_accepts_the_value_that_it_was_inferred_from() {
        Cases {
            total: 6400,
            min_checked: 1500,
        }
        .run(any_cell, check_inferred_type);
    }

    #[test]
    fn numbers_equal_the_standard_librarys() {
        Cases {
            total: 6400,
            min_checked: 1200,
        }
        .run(any_cell, check_against_std);
    }

    #[test]
    fn an_amount_has_the_value_of_its_digits() {
        const BEFORE: &str = "|||$|US$ |€|-|−|(|+| ";
        const NUMBERS: &str = "5|12.50|0,5|1,234.50|1.234,5|1 234|1'234.5|12 34|1e3|2E-2|.5|7.|,|";
        const AFTER: &str = "|||| €|£|-|)|+|%";
        let generate = |random: &mut Rng| {
            let parts = [BEFORE, BEFORE, NUMBERS, AFTER, AFTER];
            parts.map(|part| one_of(random, part)).concat().into_bytes()
        };
        Cases {
            total: 6400,
            min_checked: 500,
        }
        .run(generate, check_amount);
    }

    #[test]
    fn a_date_pattern_gives_a_valid_time_or_none() {
        const PATTERNS: &str = "yyyy-MM-dd['T'HH:mm:ss[.SSSSSS][XXX]]|%Y-%m-%dT%H:%M:%S.%f|\
            dd-MM-yyyy|yyyyMMdd|yyDDD|Hmm|%s|%s%3f";
        let generate = |random: &mut Rng| {
            let pattern = format!("{}\n", one_of(random, PATTERNS));
            [pattern.into_bytes(), any_cell(random)].concat()
        };
        let check_pair = |input: &[u8]| {
            let lines: Vec<_> = input.split(|&byte| byte == b'\n').collect();
            check_date_pattern(lines[0], lines[1])
        };
        Cases {
            total: 6400,
            min_checked: 200,
        }
        .run(generate, check_pair);
    }

    #[test]
    fn common_values_take_the_fast_path() {
        let parsers = parsers();
        for (data_type, cell) in [
            (Type::Int64, "-123456789012345"),
            (Type::Float64, "-1234.56789012"),
            (Type::Float64, "-0.30000000000000004"),
            (Type::Int64, "-123"),
            (Type::Int64, "-9223372036854775806"),
            (Type::Float64, "-1.2345678901234567e-100"),
            (Type::Float64, "1e-05"),
            (Type::Float32, "57.19"),
            (Type::Timestamp, "2024-02-29 23:59"),
            (Type::TimestampTz, "2024-02-29 23:59:59.123456-05:30"),
            (Type::Date, "2024-02-29"),
            (Type::Timestamp, "2024-02-29 23:59:59.123456"),
            (Type::TimestampTz, "2024-02-29T23:59:59Z"),
            (Type::Bool, "False"),
        ] {
            let parser = parsers
                .iter()
                .find(|parser| parser.data_type == data_type)
                .unwrap();
            let compared = check_fast_parser(parser, 0, &[cell.as_bytes()]);
            assert_eq!(compared, Kernel::available().len(), "{cell}");
            assert_eq!(check(cell.as_bytes()), Coverage::Checked);
        }
    }
}
