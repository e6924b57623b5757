//! Which partition each row belongs to, and that partition's folder as Spark would name it.

use std::fmt::Write;

use chrono::{DateTime, NaiveDate};
use hashbrown::HashMap;

use crate::column::{Batch, Field, Repr};
use crate::error::{Error, Result};
use crate::layout::Type;
use crate::store::hive;
use crate::wording::grouped;

/// File systems allow no longer name.
const LONGEST_FOLDER: usize = 255;

/// Numbers the partitions that one thread meets.
pub struct Partitions<'a> {
    keys: &'a [(usize, Field)],
    most: usize,
    /// One row's values, each after its length.
    key: Vec<u8>,
    numbers: HashMap<Vec<u8>, u32>,
    by_word: HashMap<u64, u32>,
    /// By number, each with a slash at its end.
    pub folders: Vec<String>,
    /// Some value was empty text.
    pub emptied: bool,
}

pub fn too_many<'a>(keys: impl IntoIterator<Item = &'a String>, most: usize) -> Error {
    let names: Vec<_> = keys.into_iter().map(String::as_str).collect();
    Error::data(format!(
        "partitioning by {} makes more than {} folders",
        names.join(", "),
        grouped(most as u64)
    ))
    .with_help("partition by a column with fewer values, or allow more with --max-partitions")
}

impl<'a> Partitions<'a> {
    pub fn new(keys: &'a [(usize, Field)], most: usize) -> Self {
        Self {
            keys,
            most,
            key: Vec::new(),
            numbers: HashMap::new(),
            by_word: HashMap::new(),
            folders: Vec::new(),
            emptied: false,
        }
    }

    pub fn clear(&mut self) {
        self.numbers.clear();
        self.by_word.clear();
        self.folders.clear();
        self.emptied = false;
    }

    /// Appends each row's partition to `out`.
    pub fn assign(&mut self, batch: Batch<'_>, out: &mut Vec<u32>) -> Result<()> {
        // A column with no nulls whose values each fit a word can be its own key.
        if let [(at, field)] = self.keys {
            let (column, text) = (&batch.columns[*at], batch.text.padded());
            match Repr::of(field.kind) {
                repr if repr == Repr::Wide || column.values(repr) < batch.rows => {}
                Repr::Text if column.spans.iter().any(|span| span.len() >= 8) => {}
                Repr::Text => {
                    let words = column
                        .spans
                        .iter()
                        .map(|&span| text.head::<1>(span)[0] | (span.len() as u64) << 56);
                    return self.assign_by_word(batch, words, out);
                }
                _ => {
                    return self.assign_by_word(
                        batch,
                        column.words.iter().map(|&word| word as u64),
                        out,
                    );
                }
            }
        }
        // For each key, how many of its values have been passed.
        let mut passed = vec![0; self.keys.len()];
        (0..batch.rows).try_for_each(|row| {
            self.number_of(batch, row, &mut passed)
                .map(|number| out.push(number))
        })
    }

    fn assign_by_word(
        &mut self,
        batch: Batch<'_>,
        words: impl Iterator<Item = u64>,
        out: &mut Vec<u32>,
    ) -> Result<()> {
        for (row, word) in words.enumerate() {
            out.push(match self.by_word.get(&word) {
                Some(&number) => number,
                None => self
                    .number_of(batch, row, &mut [row])
                    .inspect(|&number| _ = self.by_word.insert(word, number))?,
            });
        }
        Ok(())
    }

    fn number_of(&mut self, batch: Batch<'_>, row: usize, passed: &mut [usize]) -> Result<u32> {
        self.key.clear();
        for ((at, field), passed) in self.keys.iter().zip(passed) {
            let column = &batch.columns[*at];
            let mut push = |value: &[u8]| {
                self.key
                    .extend_from_slice(&(value.len() as u32).to_le_bytes());
                self.key.extend_from_slice(value);
            };
            match Repr::of(field.kind) {
                _ if column.present[row] == 0 => push(&[]),
                Repr::Text => {
                    self.emptied |= column.spans[*passed].len() == 0;
                    push(batch.text.get(column.spans[*passed]));
                }
                Repr::Wide => push(&column.wide[*passed].to_le_bytes()),
                _ => push(&i128::from(column.words[*passed]).to_le_bytes()),
            }
            *passed += usize::from(column.present[row]);
        }
        self.numbers
            .get(&self.key)
            .copied()
            .map_or_else(|| self.add(), Ok)
    }

    fn add(&mut self) -> Result<u32> {
        if self.folders.len() >= self.most.max(1) {
            return Err(too_many(
                self.keys.iter().map(|(_, field)| &field.name),
                self.most,
            ));
        }
        let (mut folder, mut rest) = (String::new(), &self.key[..]);
        for (_, field) in self.keys {
            let (len, after) = rest
                .split_first_chunk()
                .expect("each value follows its length");
            let value;
            (value, rest) = after.split_at(u32::from_le_bytes(*len) as usize);
            let name = hive::folder(&field.name, &spell(value, field.kind));
            if name.len() > LONGEST_FOLDER {
                let start: String = name.chars().take(40).collect();
                return Err(Error::data(format!(
                    "the folder {start}… would have a name of more than {LONGEST_FOLDER} bytes"
                ))
                .in_column(&field.name)
                .with_help("partition by a column with shorter values"));
            }
            let _ = write!(folder, "{name}/");
        }
        self.numbers
            .insert(self.key.clone(), self.folders.len() as u32);
        self.folders.push(folder);
        Ok(self.folders.len() as u32 - 1)
    }
}

/// A value as Spark casts it to a string. A null has no bytes, and stays empty.
fn spell(value: &[u8], kind: Type) -> String {
    let number = match value.try_into() {
        Ok(bytes) if Repr::of(kind) != Repr::Text => i128::from_le_bytes(bytes),
        _ => return String::from_utf8_lossy(value).into_owned(),
    };
    let clock = |instant: Option<DateTime<chrono::Utc>>, format| {
        let text = instant.map_or_else(
            || number.to_string(),
            |instant| instant.format(format).to_string(),
        );
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        } else {
            text
        }
    };
    match kind {
        Type::Bool => (number != 0).to_string(),
        Type::Float32 => java_float(format!("{:?}", f32::from_bits(number as u32))),
        Type::Float64 => java_float(format!("{:?}", f64::from_bits(number as u64))),
        Type::Decimal {
            scale: scale @ 1.., ..
        } => {
            let digits = format!("{:01$}", number.unsigned_abs(), usize::from(scale) + 1);
            let (whole, places) = digits.split_at(digits.len() - usize::from(scale));
            format!("{}{whole}.{places}", if number < 0 { "-" } else { "" })
        }
        Type::Date => NaiveDate::from_epoch_days(number as i32)
            .map_or_else(|| number.to_string(), |date| date.to_string()),
        Type::Time => clock(DateTime::from_timestamp_micros(number as i64), "%T%.f"),
        Type::Timestamp | Type::TimestampTz => {
            clock(DateTime::from_timestamp_micros(number as i64), "%F %T%.f")
        }
        Type::TimestampNs | Type::TimestampTzNs => clock(
            Some(DateTime::from_timestamp_nanos(number as i64)),
            "%F %T%.f",
        ),
        _ => number.to_string(),
    }
}

/// Java reads Rust's spelling of every float but the infinities.
fn java_float(text: String) -> String {
    text.replace("inf", "Infinity")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_spelled_as_spark_spells_them() {
        for (number, kind, expected) in [
            (
                -5,
                Type::Decimal {
                    precision: 6,
                    scale: 2,
                },
                "-0.05",
            ),
            (18_481, Type::Date, "2020-08-07"),
            (60_500_000, Type::Timestamp, "1970-01-01 00:01:00.5"),
            (60_000_000, Type::Timestamp, "1970-01-01 00:01:00"),
            (2f64.to_bits().into(), Type::Float64, "2.0"),
            (1, Type::Bool, "true"),
        ] {
            assert_eq!(spell(&i128::to_le_bytes(number), kind), expected);
        }
    }
}
