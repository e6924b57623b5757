//! Puts into words all that was detected, assumed or left out, so that none of it is silent.

use std::collections::HashMap;

use super::columns::{Origin, Planned};
use super::{Input, Pass, Table};
use crate::error::{Error, Result};
use crate::input::Charset;
use crate::layout::{DateOrder, Type};
use crate::parse::moment::Spelling;
use crate::parse::number::Marks;
use crate::parse::{Doubt, Form};
use crate::wording::{counted, grouped};

/// A line names this many columns or files, and counts the rest.
const NAMED: usize = 5;
const MOST_LINES: usize = 50;

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub rows: u64,
    pub rejected: u64,
    /// Rows that were kept, with nulls where they were wrong.
    pub repaired: u64,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// Remarks, each with the things that it is true of.
#[derive(Default)]
struct Remarks {
    in_order: Vec<(String, Vec<String>)>,
    places: HashMap<String, usize>,
}

impl Remarks {
    fn add(&mut self, remark: impl Into<String>, subject: String) {
        let place = *self
            .places
            .entry(remark.into())
            .or_insert_with_key(|remark| {
                self.in_order.push((remark.clone(), Vec::new()));
                self.in_order.len() - 1
            });
        self.in_order[place].1.push(subject);
    }

    /// Each of thousands of files may have a remark of its own.
    fn first_lines(self) -> impl Iterator<Item = String> {
        let more = self.in_order.len().saturating_sub(MOST_LINES) as u64;
        let rest =
            (more > 0).then(|| format!("and {} on other inputs", counted(more, "more remark")));
        self.lines("").take(MOST_LINES).chain(rest)
    }

    fn lines(self, noun: &str) -> impl Iterator<Item = String> {
        self.in_order.into_iter().map(move |(remark, subjects)| {
            let plural = if subjects.len() > 1 { "s" } else { "" };
            let lead = if noun.is_empty() {
                String::new()
            } else {
                format!("{noun}{plural} ")
            };
            let more = subjects.len().saturating_sub(NAMED);
            let tail = if more > 0 {
                format!(" and {} more", grouped(more as u64))
            } else {
                String::new()
            };
            format!(
                "{lead}{}{tail}: {remark}",
                subjects[..subjects.len() - more].join(", ")
            )
        })
    }
}

impl Table {
    fn columns(&self) -> impl Iterator<Item = &Planned> {
        self.relations.iter().flat_map(|relation| &relation.columns)
    }

    /// Refuses a column that is declared a date, if nothing tells its day from its month.
    pub fn check_doubts(&self) -> Result<()> {
        let undecided = |column: &&Planned| {
            column.rule.kind.is_some()
                && column.evidence.decide(&column.rule).1 == Some(Doubt::DateOrder)
        };
        self.columns().find(undecided).map_or(Ok(()), |column| {
            Err(Error::data("day and month could be swapped in every value")
                .in_source(&self.inputs[0].source.name)
                .in_column(&column.declared.name)
                .with_help("say which comes first with --date-order dmy or mdy, or give the column's format"))
        })
    }

    pub fn tally(&self, pass: &Pass) -> Tally {
        let counts = pass.counts;
        let mut tally = Tally {
            rows: counts.rows,
            rejected: counts.rejected,
            repaired: counts.repaired,
            ..Tally::default()
        };
        self.describe_inputs(&mut tally);
        self.describe_columns(pass.markers.iter().flatten().copied(), &mut tally);
        let listed = self
            .layout
            .rejects
            .as_ref()
            .map_or("; list them with --rejects FILE".into(), |path| {
                format!("; they are listed in {path}")
            });
        let first = pass
            .first_bad_row
            .as_ref()
            .map(|first| format!("{listed}. The first: {first}"))
            .unwrap_or_default();
        for (count, noun, what) in [
            (counts.rejected, "bad row", format!("skipped{first}")),
            (
                counts.repaired,
                "bad row",
                format!("kept, with bad cells null, short rows padded and extra fields cut{first}"),
            ),
            (
                counts.overlong,
                "row",
                "with text past the last column, which was ignored".into(),
            ),
            (
                counts.note_lines,
                "line",
                "of notes below the table left out; --skip-footer 0 reads them as rows".into(),
            ),
            (
                counts.misquoted,
                "field",
                "with text after the closing quote, kept as written; check --quote and --escape"
                    .into(),
            ),
            (
                counts.empty,
                "empty row",
                "of nothing but delimiters, kept as nulls".into(),
            ),
        ] {
            tally
                .warnings
                .extend((count > 0).then(|| format!("{} {what}", counted(count, noun))));
        }
        tally
    }

    /// What was detected in the samples, and what the types show so far.
    pub fn remarks(&self) -> Tally {
        let mut tally = Tally::default();
        self.describe_inputs(&mut tally);
        self.describe_columns(std::iter::repeat(0), &mut tally);
        tally
    }

    fn describe_inputs(&self, tally: &mut Tally) {
        let (mut notes, mut warnings) = (Remarks::default(), Remarks::default());
        for input in &self.inputs {
            let name = || input.source.name.clone();
            match input.encoding() {
                Charset::Utf8 => {}
                charset if !charset.extends_ascii() && charset.ebcdic().is_none() => {
                    notes.add(format!("the encoding is {}", charset.name()), name())
                }
                _ if self.layout.encoding.is_some() => {}
                Charset::Mixed(code_page) => warnings.add(
                    format!(
                        "cells that are not UTF-8 were read as {}; if that is wrong, give --encoding",
                        code_page.name()
                    ),
                    name(),
                ),
                charset => warnings.add(
                    format!("not UTF-8, so read as {}; if that is wrong, give --encoding", charset.name()),
                    name(),
                ),
            }
            input
                .shape
                .notes
                .iter()
                .for_each(|note| notes.add(note, name()));
            input
                .shape
                .warnings
                .iter()
                .for_each(|warning| warnings.add(warning, name()));
            self.missing_columns(input)
                .into_iter()
                .for_each(|remark| warnings.add(remark, name()));
        }
        tally.notes.extend(notes.first_lines());
        tally.warnings.extend(warnings.first_lines());
    }

    fn missing_columns(&self, input: &Input) -> Option<String> {
        let mut missing = Remarks::default();
        for (column, slot) in self.columns().zip(input.slots.iter().flatten()) {
            if column.origin == Origin::Input && slot.is_none() {
                missing.add(
                    "missing, so null in these rows",
                    format!("\"{}\"", column.declared.name),
                );
            }
        }
        missing.lines("column").next()
    }

    fn describe_columns(&self, markers: impl Iterator<Item = u64>, tally: &mut Tally) {
        let (mut notes, mut warnings) = (Remarks::default(), Remarks::default());
        for (column, markers) in self.columns().zip(markers) {
            let (name, rule) = (|| format!("\"{}\"", column.name), &column.rule);
            let (reading, doubt) = column.evidence.decide(rule);
            match (doubt, &reading.form) {
                (Some(doubt), _) => warnings.add(warning_of(doubt), name()),
                (None, &Form::Date(Spelling::YearLast(_), order))
                    if rule.date_order != Some(order) =>
                {
                    notes.add(format!("dates are {}", order_name(order)), name());
                }
                (None, &Form::Number(Marks::COMMA))
                    if !rule.decimal_comma && rule.form.is_none() =>
                {
                    notes.add("numbers have a decimal comma", name())
                }
                _ => {}
            }
            if column.declared.kind == Some(Type::Timestamp) && reading.kind == Type::TimestampTz {
                notes.add(
                    "the values have time zones, so the type is timestamptz",
                    name(),
                );
            }
            if markers > 0 && reading.form != Form::Text {
                notes.add(
                    "NA, N/A, NULL or \\N was read as null",
                    format!("{} ({})", name(), counted(markers, "cell")),
                );
            }
        }
        tally.notes.extend(notes.lines("column"));
        tally.warnings.extend(warnings.lines("column"));
    }
}

fn order_name(order: DateOrder) -> &'static str {
    if order == DateOrder::Dmy {
        "day first"
    } else {
        "month first"
    }
}

fn warning_of(doubt: Doubt) -> String {
    match doubt {
        Doubt::DateOrder => {
            "kept as text, since day and month could be swapped; give --date-order dmy or mdy"
                .into()
        }
        Doubt::AssumedOrder(order) => format!(
            "day and month could be swapped, and were read {}; give the format to be sure",
            order_name(order)
        ),
        Doubt::OtherOrder(order) => {
            format!(
                "read {}, since some dates do not exist in the order of --date-order",
                order_name(order)
            )
        }
        Doubt::MixedDates => {
            "kept as text, since its dates differ in format, order or time zone".into()
        }
        Doubt::Marks => {
            "kept as text, since a mark could stand before decimals or between thousands; \
                         give --decimal-comma, or a format as in --type NAME=float64:1,234.5"
                .into()
        }
        Doubt::AssumedThousands => {
            "numbers have a decimal comma, so those like 1.500 were read as \
                                    thousands; --decimal-comma confirms that"
                .into()
        }
    }
}
