//! Inferred types and their values equal those of a simple reference, which sees a whole column
//! before it decides. This has no fuzz target, since the reference knows only the values listed
//! here.

use std::collections::HashSet;

use fastrand::Rng;

use self::Category::*;
use super::chunking::{PIPED_ONE_IN, ReadSettings, TestInput};
use crate::layout::{Layout, Type};
use crate::scan::ReadSizes;

/// What a person would call a value.
#[derive(Clone, Copy, PartialEq)]
enum Category {
    Null,
    NullMarker,
    Int,
    /// It fits an `int64`, but not a `float64`.
    LongInt,
    /// It does not fit an `int64`.
    HugeInt,
    Fraction,
    /// A `float64` would lose some of its digits.
    LongFraction,
    Bool,
    Date,
    Timestamp,
    /// A timestamp with a time zone.
    Zoned,
    /// A date whose day and month could be swapped.
    EitherOrder,
    DayFirst,
    MonthFirst,
    Text,
}

/// Categories that can share a type are neighbours here.
const VALUES: &[(&str, Category)] = &[
    ("", Null),
    ("NA", NullMarker),
    ("0", Int),
    ("-17", Int),
    (" 42", Int),
    ("9007199254740993", LongInt),
    ("18446744073709551616", HugeInt),
    ("1.50", Fraction),
    ("-0.125", Fraction),
    ("7.250", Fraction),
    ("0.1234567890123456789", LongFraction),
    ("TRUE", Bool),
    ("false", Bool),
    ("2024-02-29", Date),
    ("2024-03-01 08:30:00.25", Timestamp),
    ("2024-03-01T08:30:00Z", Zoned),
    ("03/04/2021", EitherOrder),
    ("28/11/2021", DayFirst),
    ("11/28/2021", MonthFirst),
    ("007", Text),
    ("+4420", Text),
    ("ask", Text),
];

fn reference_type(cells: &[(&str, Category)]) -> Type {
    let has = |wanted| cells.iter().any(|&(_, category)| category == wanted);
    let only = |allowed: &[Category]| {
        let is_allowed =
            |category| matches!(category, Null | NullMarker) || allowed.contains(&category);
        cells.iter().all(|&(_, category)| is_allowed(category))
    };
    if only(&[]) || (has(HugeInt) && has(LongFraction)) {
        Type::String
    } else if only(&[Int, LongInt]) {
        Type::Int64
    } else if only(&[Int, Fraction]) {
        Type::Float64
    } else if only(&[Int, LongInt, HugeInt, Fraction, LongFraction]) {
        let scales = cells.iter().map(|(text, _)| split_at_point(text).1.len());
        let scale = scales.max().unwrap() as u8;
        Type::Decimal {
            precision: 38,
            scale,
        }
    } else if only(&[Bool]) {
        Type::Bool
    } else if only(&[Date]) {
        Type::Date
    } else if only(&[Date, Timestamp]) {
        Type::Timestamp
    } else if only(&[Zoned]) {
        Type::TimestampTz
    } else if only(&[EitherOrder, DayFirst, MonthFirst]) && has(DayFirst) != has(MonthFirst) {
        Type::Date
    } else {
        Type::String
    }
}

/// A number's digits before and after its decimal point.
fn split_at_point(text: &str) -> (&str, &str) {
    let text = text.trim();
    text.split_once('.').unwrap_or((text, ""))
}

/// How Arrow prints the cell in a column of `data_type`. `None` is a null.
fn reference_value(cell: (&str, Category), data_type: Type, is_day_first: bool) -> Option<String> {
    let (text, category) = cell;
    let value = match (data_type, category) {
        (_, Null) => return None,
        (Type::String, _) => text.into(),
        (_, NullMarker) => return None,
        (Type::Float64, _) => format!("{:?}", text.trim().parse::<f64>().unwrap()),
        (Type::Decimal { scale, .. }, _) if scale > 0 => {
            let (whole, fraction) = split_at_point(text);
            format!("{whole}.{fraction:0<width$}", width = scale.into())
        }
        (Type::Timestamp, Date) => format!("{text}T00:00:00"),
        // Arrow prints milliseconds with three digits.
        (_, Timestamp) => text.replace(' ', "T") + "0",
        (_, EitherOrder) if is_day_first => "2021-04-03".into(),
        (_, EitherOrder) => "2021-03-04".into(),
        (_, DayFirst | MonthFirst) => "2021-11-28".into(),
        (_, Bool) => text.to_lowercase(),
        _ => text.trim().into(),
    };
    Some(value)
}

/// A column of one value, with up to three others at random rows. Half of those are its neighbours.
fn random_column(random: &mut Rng) -> Vec<(&'static str, Category)> {
    let common = random.usize(..VALUES.len());
    let mut cells = vec![VALUES[common]; random.usize(1..40)];
    for _ in 0..random.usize(..4) {
        let other = if random.bool() {
            (common + VALUES.len() - 4 + random.usize(..9)) % VALUES.len()
        } else {
            random.usize(..VALUES.len())
        };
        let row = random.usize(..cells.len());
        cells[row] = VALUES[other];
    }
    cells
}

#[test]
fn types_and_values_equal_those_of_a_reference_that_reads_everything_twice() {
    let layout = Layout {
        delimiter: Some(",".into()),
        header: Some(true),
        skip: Some(0),
        header_rows: Some(1),
        ..Layout::default()
    };
    let mut random = Rng::with_seed(7);
    // The types of the columns whose values differ, and which are still not text.
    let mut widened_types = Vec::new();
    for case in 0..500_usize {
        let cells = random_column(&mut random);
        let rows: String = cells
            .iter()
            .map(|(text, _)| format!("{text},x\n"))
            .collect();
        let settings = ReadSettings {
            sizes: ReadSizes {
                sample: random.usize(1..60),
                block: random.usize(1..80),
                chunk: random.usize(20..120),
            },
            threads: random.usize(1..4),
            is_piped: case.is_multiple_of(PIPED_ONE_IN),
        };
        let input = TestInput::new(format!("v,k\n{rows}").as_bytes());
        let table = input.read(&layout, settings).unwrap();

        let data_type = reference_type(&cells);
        assert_eq!(table.fields[0].data_type, data_type, "{rows}");
        let is_day_first = cells.iter().any(|&(_, category)| category == DayFirst);
        let expected_row = |&cell| {
            vec![
                reference_value(cell, data_type, is_day_first),
                Some("x".into()),
            ]
        };
        let expected: Vec<_> = cells.iter().map(expected_row).collect();
        assert_eq!(table.rows, expected, "{rows}");

        if data_type != Type::String && cells.iter().any(|cell| *cell != cells[0]) {
            widened_types.push(std::mem::discriminant(&data_type));
        }
    }
    assert!(
        widened_types.len() >= 50,
        "only {} cases",
        widened_types.len()
    );
    let distinct: HashSet<_> = widened_types.into_iter().collect();
    assert!(distinct.len() >= 6, "only {} types", distinct.len());
}
