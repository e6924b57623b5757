//! A fast parser gives what the exact one gives, or refuses; the exact one agrees with the
//! standard library; and no pattern or value makes any of them panic.

use crate::column::{Arena, float32_word};
use crate::layout::{DateOrder, Type};
use crate::parse::datetime::Spelling;
use crate::parse::fast::{self, REFUSED};
use crate::parse::number::{Marks, Number};
use crate::parse::parser::Value;
use crate::parse::pattern::Pattern;
use crate::parse::{ColumnOptions, ColumnParser, Form, InferenceState};
use crate::simd::Kernel;

fn readings() -> Vec<ColumnParser> {
    let decimal = |precision, scale| Type::Decimal { precision, scale };
    let numbers = [
        Type::Int8,
        Type::Int64,
        Type::Float32,
        Type::Float64,
        decimal(4, 2),
        decimal(18, 6),
        decimal(30, 15),
    ];
    let numbers = numbers
        .into_iter()
        .flat_map(|kind| [Marks::PLAIN, Marks::COMMA].map(|marks| (kind, Form::Number(marks))));
    let pattern = |text| Form::Pattern {
        pattern: Pattern::new(text).unwrap().into(),
        first_year: 2000,
    };
    let forms = [
        Form::Date(Spelling::ISO, DateOrder::Mdy),
        Form::Date(Spelling::YearLast(b'-'), DateOrder::Dmy),
        Form::Date(Spelling::Compact, DateOrder::Mdy),
        pattern("yyyy-dd-MM'T'HH:mm:ss.SSS"),
        pattern("yyyyM"),
    ];
    let dates = forms.into_iter().flat_map(|form| {
        [Type::Date, Type::Timestamp, Type::TimestampTz].map(|kind| (kind, form.clone()))
    });
    numbers
        .chain(dates)
        .chain([(Type::Bool, Form::Bool)])
        .map(|(kind, form)| ColumnParser { kind, form })
        .collect()
}

/// Each line is a cell, and also a date pattern for the next.
pub fn values(data: &[u8]) {
    let mut text = Arena::default();
    let cells: Vec<_> = data
        .split(|&byte| byte == b'\n')
        .take(80)
        .map(|cell| text.push(cell))
        .collect();
    let (kernels, mut words) = (Kernel::available(), Vec::new());
    for (reading, implied_decimals) in readings()
        .iter()
        .flat_map(|reading| [(reading, 0), (reading, 2)])
    {
        let rule = ColumnOptions {
            kind: Some(reading.kind),
            implied_decimals,
            ..ColumnOptions::default()
        };
        let Some(parser) = reading.fast(&rule) else {
            continue;
        };
        for (name, kernel) in &kernels {
            fast::parse(*kernel, parser, &text, &cells, &mut words);
            for (&cell, &word) in cells
                .iter()
                .zip(&words)
                .filter(|(_, word)| **word != REFUSED)
            {
                let exact = reading.value(reading.lex(text.get(cell)), implied_decimals);
                let agrees =
                    exact == Ok(Value::Word(word)) || exact == Ok(Value::Wide(word.into()));
                assert!(
                    agrees,
                    "{name}, {reading:?}: {word} against {exact:?} on {}",
                    text.get(cell).escape_ascii()
                );
            }
        }
    }
    cells
        .iter()
        .for_each(|&cell| check_exact_parsers(text.get(cell)));
    for pair in cells.windows(2) {
        let pattern = str::from_utf8(text.get(pair[0]))
            .ok()
            .and_then(|pattern| Pattern::new(pattern).ok());
        assert!(
            pattern
                .and_then(|pattern| pattern.parse(text.get(pair[1]), 1930))
                .is_none_or(|moment| moment.nanos >= 0)
        );
    }
}

fn check_exact_parsers(cell: &[u8]) {
    // Whatever type a value is inferred to have must take it.
    let (rule, mut evidence) = (ColumnOptions::default(), InferenceState::default());
    evidence.observe(cell, &rule);
    let reading = evidence.reading(&rule);
    assert!(reading.form == Form::Text || reading.value(reading.lex(cell), 0).is_ok());

    let (Some(mut number), Ok(cell)) = (Number::lex(cell, Marks::PLAIN), str::from_utf8(cell))
    else {
        return;
    };
    assert!(
        number
            .float64()
            .is_none_or(|float| cell.parse::<f64>().map(f64::to_bits) == Ok(float.to_bits())),
        "{cell}"
    );
    assert!(
        number
            .float32()
            .is_none_or(|float| cell.parse().map(float32_word) == Ok(float32_word(float))),
        "{cell}"
    );
    assert!(
        cell.parse::<i64>()
            .ok()
            .is_none_or(|integer| number.scaled(0) == Some(integer.into())),
        "{cell}"
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    fn digits(random: &mut fastrand::Rng, most: usize) -> String {
        (0..random.usize(..=most))
            .map(|_| random.digit(10))
            .collect()
    }

    #[test]
    fn parsers_agree_on_values_and_near_misses() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..80 {
            let most = random.usize(2..12);
            let mut cell = || {
                let (date, clock) = (
                    (random.u16(..2100), random.u8(..14), random.u8(..33)),
                    (random.u8(..26), random.u8(..62), random.u8(..62)),
                );
                let day_first = format!("{:02}-{:02}-{:04}", date.2, date.1, date.0);
                let date = format!("{:04}-{:02}-{:02}", date.0, date.1, date.2);
                let stamp = format!("{date}T{:02}:{:02}:{:02}", clock.0, clock.1, clock.2);
                let (whole, places) = (digits(&mut random, most), digits(&mut random, most));
                let spellings = [
                    format!("{whole}.{places}"),
                    format!("-{whole},{places}"),
                    format!("-{whole}"),
                    whole,
                    "TRUE".into(),
                ];
                let moments = [
                    day_first,
                    date.replace('-', ""),
                    date,
                    format!("{stamp}.{places}"),
                    format!("{stamp}.{places}Z"),
                    stamp,
                ];
                let mut cell = random
                    .choice(if most > 4 {
                        [&spellings[..], &moments].concat()
                    } else {
                        spellings.to_vec()
                    })
                    .unwrap()
                    .into_bytes();
                if !cell.is_empty() && random.u8(..4) == 0 {
                    let at = random.usize(..cell.len());
                    cell[at] = *random.choice(b"0-+.,eE :/Z\x8A\xFF").unwrap();
                }
                cell
            };
            values(&Vec::from_iter((0..80).map(|_| cell())).join(&b'\n'));
        }
    }

    #[test]
    fn the_common_spellings_take_the_fast_way() {
        for (kind, cell) in [
            (Type::Int64, "-123456789012345"),
            (Type::Float64, "-1234.56789012"),
            (Type::Float64, "-0.30000000000000004"),
            (Type::Float32, "57.19"),
            (Type::Date, "2024-02-29"),
            (Type::Timestamp, "2024-02-29 23:59:59.123456"),
            (Type::TimestampTz, "2024-02-29T23:59:59Z"),
            (Type::Bool, "False"),
        ] {
            let parser = readings()
                .iter()
                .find(|reading| reading.kind == kind)
                .unwrap()
                .fast(&ColumnOptions::default());
            let (mut text, mut words) = (Arena::default(), Vec::new());
            let cells = [text.push(cell.as_bytes())];
            fast::parse(Kernel::Portable, parser.unwrap(), &text, &cells, &mut words);
            assert_ne!(words, [REFUSED], "{cell}");
        }
    }
}
