//! Puts into words everything that was detected, assumed or left out, so that none of it is silent.
//!
//! A *note* says what was detected with confidence. A *warning* says what was assumed or left out,
//! and names the flag that decides it.

use std::collections::HashMap;

use super::Scanner;
use super::merge::PassResult;
use crate::format::{Input, LineCounts, LineTally, WarnedLines};
use crate::input::Charset;
use crate::layout::{DateOrder, Layout, Type};
use crate::parse::datetime::DateStyle;
use crate::parse::number::NumberFormat;
use crate::parse::{Ambiguity, ValueFormat};
use crate::schema::{ColumnOrigin, InputSchema, PlannedColumn};
use crate::wording::{counted, short_list};

/// Each of thousands of files may have a message of its own. Only this many are shown.
const MAX_INPUT_MESSAGES: usize = 50;

/// What the user should know about a table that was read.
#[derive(Clone, Debug, Default)]
pub struct ReadReport {
    /// Rows that were kept.
    pub rows: u64,
    /// Bad rows that were left out.
    pub rejected: u64,
    /// Bad rows that were kept, with nulls where they were wrong.
    pub repaired: u64,
    /// The lines that are no rows.
    pub lines: LineCounts,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl ReadReport {
    /// What was detected, and what the types show so far. It counts no rows.
    pub fn without_pass(scanner: &Scanner) -> Self {
        let mut report = Self::default();
        report.describe_inputs(scanner);
        report.describe_columns(&scanner.schema, std::iter::repeat(0));
        report
    }

    /// The same, with all that a complete pass has found.
    pub fn after_pass(scanner: &Scanner, pass: &PassResult) -> Self {
        let mut report = Self {
            rows: pass.counts.rows,
            rejected: pass.counts.rejected,
            repaired: pass.counts.repaired,
            lines: pass.tally.lines,
            ..Self::default()
        };
        for input in scanner.inputs.iter() {
            report.lines += input.lines_above;
        }
        let columns = pass.observations.tables.iter().flatten();
        report.describe_inputs(scanner);
        report.describe_columns(&scanner.schema, columns.map(|column| column.null_markers));
        report.describe_rows(&scanner.inputs.layout, pass);
        report.describe_lines(&pass.tally);
        report
    }

    fn describe_inputs(&mut self, scanner: &Scanner) {
        self.warnings
            .extend_from_slice(&scanner.inputs.layout.warnings);
        let mut notes = GroupedMessages::default();
        let mut warnings = GroupedMessages::default();
        for (name, message) in &scanner.inputs.remarks.notes {
            notes.add(*message, name);
        }
        for (name, message) in &scanner.inputs.remarks.warnings {
            warnings.add(*message, name);
        }
        for (index, input) in scanner.inputs.iter().enumerate() {
            let name = &input.source.name;
            notes.add_all(encoding_note(input), name);
            notes.add_all(input.structure.notes.iter().cloned(), name);
            warnings.add_all(encoding_warning(input, &scanner.inputs.layout), name);
            warnings.add_all(input.structure.warnings.iter().cloned(), name);
            warnings.add_all(missing_columns_warning(&scanner.schema, index), name);
        }
        self.notes.extend(notes.about_inputs());
        self.warnings.extend(warnings.about_inputs());
    }

    /// `null_markers` has each column's count of cells such as `NA`.
    fn describe_columns(&mut self, schema: &InputSchema, null_markers: impl Iterator<Item = u64>) {
        let mut notes = GroupedMessages::default();
        let mut warnings = GroupedMessages::default();
        for (column, null_markers) in schema.columns().zip(null_markers) {
            let name = format!("\"{}\"", column.name);
            let parser = column.parser();
            match column.ambiguity() {
                Some(ambiguity) => warnings.add(ambiguity_warning(ambiguity), &name),
                None => notes.add_all(format_note(column, &parser.format), &name),
            }
            if column.declared.data_type == Some(Type::Timestamp)
                && parser.data_type == Type::TimestampTz
            {
                notes.add(
                    "the values have time zones, so the type is timestamptz",
                    &name,
                );
            }
            if null_markers > 0 && parser.format != ValueFormat::Text {
                let subject = format!("{name} ({})", counted(null_markers, "cell"));
                notes.add("NA, N/A, NULL or \\N was read as null", &subject);
            }
        }
        self.notes.extend(notes.about_columns());
        self.warnings.extend(warnings.about_columns());
    }

    /// Warns of each kind of line that was left out or kept on a guess.
    fn describe_lines(&mut self, tally: &LineTally) {
        let such_as = |lines: &WarnedLines| match &lines.example {
            Some(example) => format!(", such as \"{example}\""),
            None => String::new(),
        };
        let mut warn = |count, noun, what: &str| {
            if count > 0 {
                self.warnings
                    .push(format!("{} {what}", counted(count, noun)));
            }
        };
        let example = such_as(&tally.guessed_comments);
        let what = format!("of # comments left out{example}; --comment '' reads them as rows");
        warn(tally.guessed_comments.count, "line", &what);
        let what =
            "of the header repeated among the rows left out; --comment '' reads them as rows";
        warn(tally.lines.header, "line", what);
        let what = "equal to the header kept, since any text fits the columns";
        warn(tally.header_like_rows, "row", what);
        let what = "of padding left out; --comment '' reads them as text";
        warn(tally.nul_bytes, "NUL byte", what);
        let example = such_as(&tally.footnotes);
        let what = format!(
            "of notes below the table left out{example}; --skip-footer 0 reads them as rows"
        );
        warn(tally.footnotes.count, "line", &what);
        let what = "at the end left out; --skip-footer 0 reads them as nulls";
        warn(tally.final_blank_lines, "blank line", what);
        let example = such_as(&tally.row_like_cells);
        let what = format!(
            "kept whole, with quoted lines that each look like a row{example}; --quote none splits them"
        );
        warn(tally.row_like_cells.count, "row", &what);
    }

    fn describe_rows(&mut self, layout: &Layout, pass: &PassResult) {
        let details = match (&pass.first_bad_row, &layout.rejects) {
            (None, _) => String::new(),
            (Some(first), None) => format!("; list them with --rejects FILE. The first: {first}"),
            (Some(first), Some(path)) => format!("; they are listed in {path}. The first: {first}"),
        };
        let mut warn = |count, noun, what: &str| {
            if count > 0 {
                self.warnings
                    .push(format!("{} {what}", counted(count, noun)));
            }
        };
        let counts = pass.counts;
        let repaired = "kept, with bad cells null, short rows padded and extra fields cut";
        warn(counts.rejected, "bad row", &format!("skipped{details}"));
        warn(counts.repaired, "bad row", &format!("{repaired}{details}"));
        warn(
            counts.unlisted_segments,
            "row",
            "with a value that no --segment names, so that every branch is null",
        );
        warn(
            counts.overlong,
            "row",
            "with text past the last column, which was ignored",
        );
        warn(
            counts.misquoted,
            "field",
            "with text after the closing quote, kept as written; check --quote and --escape",
        );
        warn(
            counts.empty,
            "empty row",
            "of nothing but delimiters, kept as nulls",
        );
    }
}

/// UTF-16 and UTF-32 cannot be mistaken for anything else, so they need no warning.
fn is_wide_unicode(charset: Charset) -> bool {
    !charset.extends_ascii() && charset.ebcdic().is_none()
}

fn encoding_note(input: &Input) -> Option<String> {
    let charset = input.encoding();
    is_wide_unicode(charset).then(|| format!("the encoding is {}", charset.name()))
}

fn encoding_warning(input: &Input, layout: &Layout) -> Option<String> {
    let charset = input.encoding();
    if charset == Charset::Utf8 || is_wide_unicode(charset) || layout.encoding.is_some() {
        return None;
    }
    let assumption = match charset {
        Charset::Mixed(code_page) => {
            format!("cells that are not UTF-8 were read as {}", code_page.name())
        }
        _ => format!("not UTF-8, so read as {}", charset.name()),
    };
    Some(format!("{assumption}; if that is wrong, give --encoding"))
}

fn missing_columns_warning(schema: &InputSchema, input: usize) -> Option<String> {
    let mut missing = GroupedMessages::default();
    for column in schema.columns() {
        if column.origin == ColumnOrigin::Input && column.field_positions.get(input).is_none() {
            missing.add(
                "missing, so null in these rows",
                &format!("\"{}\"", column.declared.name),
            );
        }
    }
    missing.about_columns().pop()
}

/// Mentions a format that was inferred, and is not the usual one.
fn format_note(column: &PlannedColumn, format: &ValueFormat) -> Option<String> {
    let options = &column.options;
    match *format {
        ValueFormat::Date(DateStyle::YearLast(_), order) if options.date_order != Some(order) => {
            Some(format!("dates are {}", order_name(order)))
        }
        ValueFormat::Number(NumberFormat::DECIMAL_COMMA)
            if !options.decimal_comma && options.format.is_none() =>
        {
            Some("numbers have a decimal comma".into())
        }
        ValueFormat::Number(NumberFormat::DECIMAL_POINT)
            if column.inference.has_thousands_commas() && options.format.is_none() =>
        {
            Some("numbers have commas between thousands".into())
        }
        _ => None,
    }
}

fn order_name(order: DateOrder) -> &'static str {
    if order == DateOrder::Dmy {
        "day first"
    } else {
        "month first"
    }
}

fn ambiguity_warning(ambiguity: Ambiguity) -> String {
    match ambiguity {
        Ambiguity::DateOrder => {
            "kept as text, since day and month could be swapped; give --date-order dmy or mdy"
                .into()
        }
        Ambiguity::AssumedOrder(order) => format!(
            "day and month could be swapped, and were read {}; give the format to be sure",
            order_name(order)
        ),
        Ambiguity::OtherOrder(order) => {
            format!(
                "read {}, since some dates do not exist in the order of --date-order",
                order_name(order)
            )
        }
        Ambiguity::NotNumeric => {
            "kept as text, since the layout says numeric but some value is not a number; \
             --type NAME=float64 shows its line"
                .into()
        }
        Ambiguity::MixedDates => {
            "kept as text, since its dates differ in format, order or time zone".into()
        }
        Ambiguity::NumberSeparator => {
            "kept as text, since a mark could stand before decimals or between thousands; \
             give --decimal-comma, or a format as in --type NAME=float64:1,234.5"
                .into()
        }
        Ambiguity::AssumedPoint => {
            "numbers like 1.500 were read with a decimal point, but it could stand between \
             thousands; give --decimal-comma, or a format as in --type NAME=float64:1,234.5"
                .into()
        }
        Ambiguity::AssumedThousands => {
            "numbers have a decimal comma, so those like 1.500 were read as \
             thousands; --decimal-comma confirms that"
                .into()
        }
    }
}

/// Gathers the columns or files that share a message, so that it is printed once:
/// `columns "a", "b": dates are day first`.
#[derive(Default)]
struct GroupedMessages {
    /// Each message with its subjects, in the order in which they were first added.
    groups: Vec<(String, Vec<String>)>,
    positions: HashMap<String, usize>,
}

impl GroupedMessages {
    fn add(&mut self, message: impl Into<String>, subject: &str) {
        let position = *self
            .positions
            .entry(message.into())
            .or_insert_with_key(|message| {
                self.groups.push((message.clone(), Vec::new()));
                self.groups.len() - 1
            });
        self.groups[position].1.push(subject.into());
    }

    fn add_all(&mut self, messages: impl IntoIterator<Item = String>, subject: &str) {
        for message in messages {
            self.add(message, subject);
        }
    }

    fn about_columns(self) -> Vec<String> {
        let line = |(message, columns): (String, Vec<String>)| {
            let noun = if columns.len() > 1 {
                "columns"
            } else {
                "column"
            };
            format!("{noun} {}: {message}", short_list(&columns))
        };
        self.groups.into_iter().map(line).collect()
    }

    fn about_inputs(self) -> Vec<String> {
        let shown = self.groups.iter().take(MAX_INPUT_MESSAGES);
        let mut lines: Vec<_> = shown
            .map(|(message, inputs)| format!("{}: {message}", short_list(inputs)))
            .collect();
        let hidden = (self.groups.len() - lines.len()) as u64;
        if hidden > 0 {
            lines.push(format!(
                "and {} on other inputs",
                counted(hidden, "more remark")
            ));
        }
        lines
    }
}
