//! What is read from any input, errors and line numbers included, does not depend on how it is
//! cut into samples, blocks and chunks, nor on the number of threads.

use std::io::Cursor;

use arrow_cast::display::{ArrayFormatter, FormatOptions};

use crate::column::Field;
use crate::error::Result;
use crate::input::Source;
use crate::layout::{Layout, OnError, Widths};
use crate::runtime::Resources;
use crate::scan::{ReadSizes, Scanner};

#[derive(Debug, PartialEq)]
pub struct Read {
    pub fields: Vec<Field>,
    pub rows: Vec<Vec<Option<String>>>,
    pub rejected: u64,
    pub warnings: Vec<String>,
}

pub fn read(text: &[u8], layout: &Layout, threads: usize, grain: ReadSizes) -> Result<Read> {
    let resources = Resources {
        threads,
        ..Resources::default()
    };
    let source = Source::from_reader("input", Box::new(Cursor::new(text.to_vec())), &resources);
    let mut table = Scanner::from_sources(vec![source], layout, &[], &resources, grain)?;
    table.infer_types()?;
    let mut rows = Vec::new();
    let tally = table.read_batches(None, |batch| {
        let options = FormatOptions::new();
        for row in 0..batch.num_rows() {
            let cells = batch.columns().iter().map(|array| {
                array.is_valid(row).then(|| {
                    ArrayFormatter::try_new(array, &options)
                        .unwrap()
                        .value(row)
                        .to_string()
                })
            });
            rows.push(cells.collect());
        }
        Ok(())
    })?;
    assert_eq!(tally.rows, rows.len() as u64);
    Ok(Read {
        fields: table.schema.tables[0].fields(),
        rows,
        rejected: tally.rejected,
        warnings: tally.warnings,
    })
}

/// The first two bytes choose the options and the sizes.
pub fn reading(data: &[u8]) {
    let [options, size, text @ ..] = data else {
        return;
    };
    let mut layout = Layout {
        on_error: [None, Some(OnError::Skip), Some(OnError::Null)][usize::from(options % 3)],
        ..Layout::default()
    };
    match options / 3 % 8 {
        0 => layout.widths = Some(Widths::Listed(vec![2, 3])),
        1 => layout.skip_footer = Some(1),
        2 => layout.narrow = Some(true),
        3 => {
            (layout.header, layout.types) =
                (Some(false), [("column_1".into(), "int8".into())].into())
        }
        4 => layout.pad_rows = Some(true),
        _ => {}
    }
    let size = usize::from(*size);
    let tiny = ReadSizes {
        sample: 1 + size % 7,
        block: 1 + size % 31,
        chunk: 3 + size % 43,
    };
    let [whole, cut] = [(1, ReadSizes::default()), (1 + size % 3, tiny)]
        .map(|(threads, grain)| read(text, &layout, threads, grain));
    assert_eq!(
        cut.map_err(|error| error.to_string()),
        whole.map_err(|error| error.to_string())
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::Type;

    #[test]
    fn nothing_depends_on_where_the_input_is_cut() {
        let pieces = [
            "1",
            "22",
            "-3.5",
            "x",
            "é",
            "NA",
            "2024-01-31",
            "\"a\nb\"",
            "\"1,2\n3,4\"",
            "\"",
            "5\"",
            "",
            " ",
            "300",
        ];
        let mut random = fastrand::Rng::with_seed(6);
        for _ in 0..100 {
            let mut data = vec![random.u8(..), random.u8(..)];
            data.extend(b"a,b\n");
            let (most, end) = (
                random.usize(2..=pieces.len()),
                random.choice(["\n", "\r\n", "\r"]).unwrap(),
            );
            for _ in 0..random.usize(..25) {
                let width = if random.u8(..20) == 0 {
                    random.usize(..4)
                } else {
                    2
                };
                data.extend(
                    ((0..width)
                        .map(|_| pieces[random.usize(..most)])
                        .collect::<Vec<_>>()
                        .join(",")
                        + end)
                        .bytes(),
                );
            }
            assert!(
                std::panic::catch_unwind(|| reading(&data)).is_ok(),
                "on {}",
                data.escape_ascii()
            );
        }
    }

    #[test]
    fn the_first_bad_row_is_named_even_while_types_are_surveyed() {
        let declared = Layout {
            types: [("a".into(), "int8".into())].into(),
            ..Layout::default()
        };
        for (layout, bad) in [(declared, &b"300"[..]), (Layout::default(), b"\xFF")] {
            let first = if layout.types.is_empty() {
                "déjà"
            } else {
                "1"
            };
            let text = [
                format!("a,b\n{first},1\n").as_bytes(),
                bad,
                b",2\n3,4,5\n6,7\n",
            ]
            .concat();
            assert_eq!(
                read(&text, &layout, 1, ReadSizes::default())
                    .unwrap_err()
                    .line(),
                Some(3)
            );
        }
    }

    #[derive(Clone, Copy, PartialEq)]
    enum Kind {
        Null,
        Marker,
        Int,
        LongInt,
        HugeInt,
        Fraction,
        LongFraction,
        Bool,
        Date,
        Stamp,
        Zoned,
        EitherOrder,
        DayFirst,
        MonthFirst,
        Text,
    }
    use Kind::*;

    /// Values, each with what a person would call it.
    const VALUES: &[(&str, Kind)] = &[
        ("", Null),
        ("NA", Marker),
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
        ("2024-03-01 08:30:00.25", Stamp),
        ("2024-03-01T08:30:00Z", Zoned),
        ("03/04/2021", EitherOrder),
        ("28/11/2021", DayFirst),
        ("11/28/2021", MonthFirst),
        ("007", Text),
        ("+4420", Text),
        ("ask", Text),
    ];

    /// The type that a tool which has seen the whole column would give it.
    fn reference_type(cells: &[(&str, Kind)]) -> Type {
        let has = |kind| cells.iter().any(|cell| cell.1 == kind);
        let only = |kinds: &[Kind]| {
            cells
                .iter()
                .all(|cell| matches!(cell.1, Null | Marker) || kinds.contains(&cell.1))
        };
        let places = cells
            .iter()
            .filter_map(|cell| cell.0.split_once('.'))
            .map(|(_, places)| places.len() as u8)
            .max();
        match () {
            _ if only(&[]) => Type::String,
            _ if only(&[Int, LongInt]) => Type::Int64,
            _ if only(&[Int, Fraction]) => Type::Float64,
            _ if has(HugeInt) && has(LongFraction) => Type::String,
            _ if only(&[Int, LongInt, HugeInt, Fraction, LongFraction]) => Type::Decimal {
                precision: 38,
                scale: places.unwrap_or(0),
            },
            _ if only(&[Bool]) => Type::Bool,
            _ if only(&[Date]) => Type::Date,
            _ if only(&[Date, Stamp]) => Type::Timestamp,
            _ if only(&[Zoned]) => Type::TimestampTz,
            _ if only(&[EitherOrder, DayFirst, MonthFirst]) && has(DayFirst) != has(MonthFirst) => {
                Type::Date
            }
            _ => Type::String,
        }
    }

    fn reference_value(
        (text, kind): (&str, Kind),
        column: Type,
        day_first: bool,
    ) -> Option<String> {
        Some(match (column, kind) {
            (_, Null) => return None,
            (Type::String, _) => text.into(),
            (_, Marker) => return None,
            (Type::Float64, _) => format!("{:?}", text.trim().parse::<f64>().unwrap()),
            (
                Type::Decimal {
                    scale: scale @ 1.., ..
                },
                _,
            ) => {
                let (whole, places) = text.trim().split_once('.').unwrap_or((text.trim(), ""));
                format!("{whole}.{places:0<width$}", width = scale.into())
            }
            (Type::Timestamp, Date) => format!("{text}T00:00:00"),
            (_, Stamp) => text.replace(' ', "T") + "0",
            (_, EitherOrder) => if day_first {
                "2021-04-03"
            } else {
                "2021-03-04"
            }
            .into(),
            (_, DayFirst | MonthFirst) => "2021-11-28".into(),
            (_, Bool) => text.to_lowercase(),
            _ => text.trim().into(),
        })
    }

    #[test]
    fn types_and_values_equal_those_of_a_tool_that_reads_everything_twice() {
        let mut random = fastrand::Rng::with_seed(7);
        let layout = Layout {
            delimiter: Some(",".into()),
            header: Some(true),
            skip: Some(0),
            header_rows: Some(1),
            ..Layout::default()
        };
        for _ in 0..250 {
            // A run of one value, and then a few of its neighbours, or of any, at any row.
            let (usual, rows) = (random.usize(..VALUES.len()), random.usize(1..40));
            let mut cells = vec![VALUES[usual]; rows];
            for _ in 0..random.usize(..4) {
                let near = (usual + VALUES.len() + random.usize(..9) - 4) % VALUES.len();
                cells[random.usize(..rows)] = VALUES[if random.bool() {
                    near
                } else {
                    random.usize(..VALUES.len())
                }];
            }
            let text = cells
                .iter()
                .fold(String::from("v,k\n"), |text, cell| text + cell.0 + ",x\n");
            let grain = ReadSizes {
                sample: random.usize(1..60),
                block: random.usize(1..80),
                chunk: random.usize(20..120),
            };
            let found = read(text.as_bytes(), &layout, random.usize(1..4), grain).unwrap();

            let (kind, day_first) = (
                reference_type(&cells),
                cells.iter().any(|cell| cell.1 == DayFirst),
            );
            assert_eq!(found.fields[0].kind, kind, "{text}");
            let expected = cells
                .iter()
                .map(|&cell| vec![reference_value(cell, kind, day_first), Some("x".into())]);
            assert_eq!(found.rows, expected.collect::<Vec<_>>(), "{text}");
        }
    }
}
