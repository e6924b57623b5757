//! Functions of text. Positions and lengths count characters, from 1.

use super::{Table, array};
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cell::{Cell, Fault, Outcome};
use crate::sql::dialect::row::Row;
use crate::sql::dialect::types::Type::*;
use crate::sql::dialect::value::Value;

/// The longest text that padding or repeating may make.
const MOST_BYTES: usize = 128 << 20;

pub const FUNCTIONS: Table = &[
    ("upper ucase", |call| {
        call.takes(&[Text])?
            .gives(Text, |row| row.text(0).to_uppercase().into())
    }),
    ("lower lcase", |call| {
        call.takes(&[Text])?
            .gives(Text, |row| row.text(0).to_lowercase().into())
    }),
    ("initcap", |call| {
        call.takes(&[Text])?
            .gives(Text, |row| capitalize(row.text(0)).into())
    }),
    (
        "length len char_length character_length",
        |call| match call.type_of(0) {
            Binary => call
                .takes(&[Binary])?
                .gives(Int, |row| row.bytes(0).len().into()),
            _ => call
                .takes(&[Text])?
                .gives(Int, |row| row.text(0).chars().count().into()),
        },
    ),
    ("octet_length", |call| {
        super::encoding::takes_bytes(call)?.gives(Int, |row| row.bytes(0).len().into())
    }),
    ("trim btrim ltrim rtrim", trim),
    ("substring substr", |call| {
        let call = not_binary(call)?.takes_from(2, &[Text, Int, Int])?;
        call.gives(Text, |row| {
            substring(row.text(0), row.int(1), row.int_or(2, i32::MAX.into())).into()
        })
    }),
    ("left", |call| {
        not_binary(call)?
            .takes(&[Text, Int])?
            .gives(Text, |row| first(row.text(0), row.int(1)).into())
    }),
    ("right", |call| {
        let call = call.takes(&[Text, Int])?;
        call.gives(Text, |row| {
            substring(row.text(0), -row.int(1), row.int(1)).into()
        })
    }),
    ("lpad", |call| {
        not_binary(call)?
            .takes_from(2, &[Text, Int, Text])?
            .tries(Text, |row| pad(row, true))
    }),
    ("rpad", |call| {
        not_binary(call)?
            .takes_from(2, &[Text, Int, Text])?
            .tries(Text, |row| pad(row, false))
    }),
    ("repeat", |call| {
        call.takes(&[Text, Int])?
            .tries(Text, |row| repeat(row.text(0), row.int(1)))
    }),
    ("space", |call| {
        call.takes(&[Int])?
            .tries(Text, |row| repeat(" ", row.int(0)))
    }),
    ("reverse", |call| match call.type_of(0) {
        ty @ Array(_) => call.counts(1, 1)?.gives(ty, |row| {
            Cell::List(row.list(0).into_iter().rev().collect())
        }),
        _ => not_binary(call)?.takes(&[Text])?.gives(Text, |row| {
            row.text(0).chars().rev().collect::<String>().into()
        }),
    }),
    ("concat", concat),
    ("concat_ws", concat_with_separator),
    ("replace", |call| {
        call.takes_from(2, &[Text, Text, Text])?
            .gives(Text, |row| match row.text(1) {
                "" => row.text(0).into(),
                old => row.text(0).replace(old, row.text_or(2, "")).into(),
            })
    }),
    ("translate", |call| {
        call.takes(&[Text, Text, Text])?.gives(Text, |row| {
            let (from, to) = (row.text(1), row.text(2));
            let swap = |c| {
                from.chars()
                    .position(|old| old == c)
                    .map_or(Some(c), |at| to.chars().nth(at))
            };
            row.text(0)
                .chars()
                .filter_map(swap)
                .collect::<String>()
                .into()
        })
    }),
    ("overlay", |call| {
        not_binary(call)?
            .takes_from(3, &[Text, Text, Int, Int])?
            .gives(Text, |row| {
                let (text, new, at) = (row.text(0), row.text(1), row.int(2));
                let length = Some(row.int_or(3, -1))
                    .filter(|&length| length >= 0)
                    .unwrap_or(new.chars().count() as i64);
                [
                    first(text, at - 1),
                    new,
                    substring(text, at + length, i32::MAX.into()),
                ]
                .concat()
                .into()
            })
    }),
    ("instr", |call| {
        call.takes(&[Text, Text])?
            .gives(Int, |row| locate(row.text(1), row.text(0), 1).into())
    }),
    ("locate position", |call| {
        call.takes_from(2, &[Text, Text, Int])?
            .seeing_nulls()
            .gives(Int, |row| match (row.cell(0), row.cell(1)) {
                _ if row.has(2) && row.cell(2) == Cell::Null => 0.into(),
                (Cell::Text(part), Cell::Text(text)) => {
                    locate(&part, &text, row.int_or(2, 1)).into()
                }
                _ => Cell::Null,
            })
    }),
    ("contains", |call| {
        call.takes(&[Text, Text])?
            .gives(Bool, |row| row.text(0).contains(row.text(1)).into())
    }),
    ("startswith", |call| {
        call.takes(&[Text, Text])?
            .gives(Bool, |row| row.text(0).starts_with(row.text(1)).into())
    }),
    ("endswith", |call| {
        call.takes(&[Text, Text])?
            .gives(Bool, |row| row.text(0).ends_with(row.text(1)).into())
    }),
    ("split_part", |call| {
        call.takes(&[Text, Text, Int])?.tries(Text, split_part)
    }),
    ("substring_index", |call| {
        call.takes(&[Text, Text, Int])?
            .gives(Text, |row| substring_index(row).into())
    }),
    ("ascii", |call| {
        call.takes(&[Text])?.gives(Int, |row| {
            row.text(0).chars().next().map_or(0, u32::from).into()
        })
    }),
    ("chr char", |call| {
        let call = call.takes(&[Long])?;
        call.gives(Text, |row| {
            String::from_iter((row.int(0) >= 0).then_some(char::from(row.int(0) as u8))).into()
        })
    }),
    ("levenshtein", |call| {
        call.takes(&[Text, Text])?.gives(Int, |row| {
            strsim::levenshtein(row.text(0), row.text(1)).into()
        })
    }),
];

/// Spark has a second version of these functions that counts bytes.
fn not_binary(call: Call) -> Result<Call> {
    if call.type_of(0) == Binary {
        Err(call.mismatch())
    } else {
        Ok(call)
    }
}

fn capitalize(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    for word in text.split_inclusive(' ') {
        let initial = first(word, 1);
        let (upper, lower) = (initial.to_uppercase(), word.to_lowercase());
        let (capital, rest) = upper.split_at(first(&upper, 1).len());
        result.extend([
            capital,
            &rest.to_lowercase(),
            &lower[initial.to_lowercase().len()..],
        ]);
    }
    result
}

fn trim(call: Call) -> Result<Value> {
    let (start, end) = (call.name != "rtrim", call.name != "ltrim");
    let mut call = call.takes_from(1, &[Text, Text])?;
    if call.name != "btrim" {
        // The others take the characters to remove first.
        call.args.reverse();
    }
    call.gives(Text, move |row| {
        let (mut text, unwanted) = (row.text(0), row.has(1).then(|| row.text(1)));
        let goes = |c| unwanted.map_or(c == ' ', |unwanted| unwanted.contains(c));
        if start {
            text = text.trim_start_matches(goes);
        }
        if end {
            text.trim_end_matches(goes)
        } else {
            text
        }
        .into()
    })
}

fn first(text: &str, count: i64) -> &str {
    let end = text
        .char_indices()
        .nth(count.max(0) as usize)
        .map_or(text.len(), |(at, _)| at);
    &text[..end]
}

fn substring(text: &str, position: i64, length: i64) -> &str {
    let start = if position < 0 {
        text.chars().count() as i64 + position
    } else {
        (position - 1).max(0)
    };
    first(&text[first(text, start).len()..], length + start.min(0))
}

fn pad(row: Row, in_front: bool) -> Outcome {
    let (text, filler) = (first(row.text(0), row.int(1)), row.text_or(2, " "));
    let missing = (row.int(1).max(0) as usize).saturating_sub(text.chars().count());
    let padding: String = filler
        .chars()
        .cycle()
        .take(within_limit(missing)?)
        .collect();
    Ok(if in_front {
        padding + text
    } else {
        text.to_owned() + &padding
    }
    .into())
}

fn repeat(text: &str, count: i64) -> Outcome<'static> {
    let count = count.max(0) as usize;
    within_limit(text.len().saturating_mul(count))?;
    Ok(text.repeat(count).into())
}

fn within_limit(bytes: usize) -> Result<usize, Fault> {
    if bytes <= MOST_BYTES {
        Ok(bytes)
    } else {
        Err(Fault::Other("the result is longer than 128 MB"))
    }
}

fn concat(call: Call) -> Result<Value> {
    if call.args.iter().any(|arg| matches!(arg.ty, Array(_))) {
        return array::concat(call);
    }
    if !call.args.is_empty() && call.args.iter().all(|arg| arg.ty == Binary) {
        return call.gives(Binary, |row| {
            (0..row.readers.len())
                .flat_map(|arg| row.bytes(arg))
                .copied()
                .collect::<Vec<_>>()
                .into()
        });
    }
    let types = vec![Text; call.args.len()];
    call.takes(&types)?.gives(Text, |row| {
        (0..row.readers.len())
            .map(|arg| row.text(arg))
            .collect::<String>()
            .into()
    })
}

fn concat_with_separator(call: Call) -> Result<Value> {
    let call = call.counts(1, usize::MAX)?;
    let wanted = |(at, arg): (usize, &Value)| {
        if at > 0 && matches!(arg.ty, Array(_)) {
            Text.array()
        } else {
            Text
        }
    };
    let types: Vec<_> = call.args.iter().enumerate().map(wanted).collect();
    call.takes(&types)?.seeing_nulls().gives(Text, |row| {
        let Cell::Text(separator) = row.cell(0) else {
            return Cell::Null;
        };
        let (mut joined, mut gap) = (String::with_capacity(64), "");
        let mut add = |cell: &Cell| {
            if let Cell::Text(text) = cell {
                joined.extend([gap, text]);
                gap = &separator;
            }
        };
        for cell in row.cells().skip(1) {
            if let Cell::List(cells) = &cell {
                cells.iter().for_each(&mut add)
            } else {
                add(&cell)
            }
        }
        joined.into()
    })
}

fn locate(part: &str, text: &str, from: i64) -> i64 {
    let skipped = first(text, from - 1).len();
    match text[skipped..].find(part) {
        _ if from < 1 => 0,
        _ if part.is_empty() => 1,
        Some(at) => text[..skipped + at].chars().count() as i64 + 1,
        None => 0,
    }
}

fn split_part(row: Row) -> Outcome {
    let (text, separator, position) = (row.text(0), row.text(1), row.int(2));
    let parts = if separator.is_empty() {
        vec![text]
    } else {
        text.split(separator).collect()
    };
    Ok(array::index_of(position, parts.len())?
        .map_or("", |at| parts[at])
        .into())
}

/// Separators may overlap.
fn substring_index(row: Row<'_>) -> &str {
    let (text, separator, count) = (row.text(0), row.text(1), row.int(2));
    let mut starts = text
        .char_indices()
        .map(|(at, _)| at)
        .filter(|&at| text[at..].starts_with(separator));
    match count {
        _ if count == 0 || separator.is_empty() => "",
        1.. => starts
            .nth(count as usize - 1)
            .map_or(text, |at| &text[..at]),
        _ => starts
            .nth_back((-count) as usize - 1)
            .map_or(text, |at| &text[at + separator.len()..]),
    }
}
