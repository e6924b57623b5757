//! A table that some program wrote is read back whole with no options, or else with a warning or an
//! error. Either way, the counts of rows and other lines add up to the input's lines.

use super::Coverage;
use super::chunking::{ReadSettings, TestInput, TextTable};
use crate::format::lines;
use crate::layout::{Layout, OnError};
use crate::scan::ReadSizes;

/// The later a value is in this list, the more trouble it makes.
#[rustfmt::skip]
const TEXTS: &[&str] = &[
    "plain", "two words", "é", "#tag", "# of items", "a, b", "x;y", "a|b", "it's", "5\" nail",
    "say \"hi\", ok", "\"", "Source: a book", "two\nlines", "a\ttab", "C:\\temp", "ends in \\",
];

/// The programs whose output is imitated.
#[derive(Clone, Copy, PartialEq)]
enum Program {
    /// Quotes only where they are needed, as Excel and pandas write them.
    Rfc4180 {
        delimiter: char,
    },
    QuoteAll,
    R,
    Spark,
    Postgres,
    Mysql,
    W3c,
    Zeek,
    Vcf,
}

const PROGRAMS: [Program; 12] = [
    Program::Rfc4180 { delimiter: ',' },
    Program::Rfc4180 { delimiter: ',' },
    Program::Rfc4180 { delimiter: ';' },
    Program::Rfc4180 { delimiter: '\t' },
    Program::QuoteAll,
    Program::R,
    Program::Spark,
    Program::Postgres,
    Program::Mysql,
    Program::W3c,
    Program::Zeek,
    Program::Vcf,
];

type Row = Vec<Option<String>>;

/// Each byte makes one choice: of the program, the lines around the table, and then the cells.
pub fn check(data: &[u8]) -> Coverage {
    let &[program, shape, extras, trouble, ref cells @ ..] = data else {
        return Coverage::Skipped;
    };
    let program = PROGRAMS[usize::from(program) % PROGRAMS.len()];
    let mut texts = TEXTS[..=usize::from(trouble) % TEXTS.len()].to_vec();
    texts.retain(|text| program.can_write(text));
    let rows = make_rows(cells, 2 + usize::from(shape % 4), &texts);
    if rows.len() < 3 {
        return Coverage::Skipped;
    }
    let text = write_file(program, &rows, extras);
    let layout = Layout {
        on_error: Some(OnError::Skip),
        ..Layout::default()
    };
    let settings = ReadSettings {
        sizes: ReadSizes {
            sample: 16,
            block: 8 + usize::from(shape),
            chunk: 64 + usize::from(shape),
        },
        ..ReadSettings::default()
    };
    let Ok(table) = TestInput::new(text.as_bytes()).read(&layout, settings) else {
        return Coverage::Skipped;
    };
    let is_whole = table.rows == rows;
    assert!(is_whole || !table.warnings.is_empty(), "{text}\n{table:?}");
    check_line_counts(&table, &text, program);
    Coverage::checked_if(is_whole)
}

/// The first column numbers the rows, and the others have text, numbers and nulls.
fn make_rows(choices: &[u8], width: usize, texts: &[&str]) -> Vec<Row> {
    let make_cell = |(column, &choice): (usize, &u8)| match (column % 2, choice % 8) {
        (_, 0) => None,
        (0, _) => Some(texts[usize::from(choice / 8) % texts.len()].to_string()),
        _ => Some(choice.to_string()),
    };
    let make_row = |(number, choices): (usize, &[u8])| {
        let cells = choices.iter().enumerate().map(make_cell);
        std::iter::once(Some(number.to_string()))
            .chain(cells)
            .collect()
    };
    choices
        .chunks_exact(width - 1)
        .enumerate()
        .map(make_row)
        .collect()
}

/// The bits of `extras` add what people put around a table. Nobody edits a dump or a log, but
/// a log that is restarted repeats its directives.
fn write_file(program: Program, rows: &[Row], extras: u8) -> String {
    let is_dump = matches!(program, Program::Postgres | Program::Mysql);
    let directives = program.directives();
    let is_edited = !is_dump && directives.is_none();
    let has = |bit: u8| (is_edited || (bit == 2 && !is_dump)) && extras >> bit & 3 == 3;
    let names = ["id", "name", "size", "remark", "count"].map(|name| Some(name.to_string()));
    let names = program.write_row(&names[..rows[0].len()]);
    let header = format!("{}{names}", directives.unwrap_or(""));
    let header = header.replace("#CHROMid", "#CHROM");

    let mut lines = Vec::new();
    if has(0) {
        lines.extend(["Stock in March".into(), String::new()]);
    }
    if !is_dump {
        lines.push(header.clone());
    }
    for (index, row) in rows.iter().enumerate() {
        if index == 2 {
            lines.extend(has(2).then(|| header.clone()));
            lines.extend(has(3).then(|| "# counted again".into()));
            lines.extend(has(4).then(String::new));
        }
        lines.push(program.write_row(row));
    }
    if has(6) {
        lines.extend([String::new(), "Source: the stock list".into()]);
    }
    let line_end = if has(1) { "\r\n" } else { "\n" };
    lines.join(line_end) + line_end
}

impl Program {
    /// What a format that describes itself puts before the names.
    fn directives(self) -> Option<&'static str> {
        match self {
            Self::W3c => Some("#Version: 1.0\n#Fields: "),
            Self::Zeek => Some("#separator \\x09\n#unset_field\t-\n#fields\t"),
            Self::Vcf => Some("##fileformat=VCFv4.2\n#CHROM"),
            _ => None,
        }
    }

    /// These two have no escape for a tab or a line end.
    fn can_write(self, text: &str) -> bool {
        !matches!(self, Self::W3c | Self::Vcf) || !text.contains(['\t', '\n'])
    }

    fn write_row(self, row: &[Option<String>]) -> String {
        let delimiter = match self {
            Self::Rfc4180 { delimiter } => delimiter,
            Self::Postgres | Self::Mysql | Self::Zeek | Self::Vcf => '\t',
            Self::W3c => ' ',
            Self::QuoteAll | Self::R | Self::Spark => ',',
        };
        let write_cell = |cell: &Option<String>| match (cell, self) {
            (Some(value), _) => self.write_value(value, delimiter),
            (None, Self::R) => "NA".into(),
            (None, Self::Postgres | Self::Mysql) => "\\N".into(),
            (None, Self::W3c | Self::Zeek) => "-".into(),
            (None, Self::Vcf) => ".".into(),
            (None, _) => String::new(),
        };
        let cells: Vec<_> = row.iter().map(write_cell).collect();
        cells.join(&delimiter.to_string())
    }

    fn write_value(self, value: &str, delimiter: char) -> String {
        let needs_quotes = value.contains([delimiter, '"', '\n']);
        let quoted = || format!("\"{}\"", value.replace('"', "\"\""));
        let escaped = value.replace('\\', "\\\\");
        match self {
            Self::Rfc4180 { .. } | Self::W3c if needs_quotes => quoted(),
            Self::QuoteAll => quoted(),
            Self::R if value.parse::<u64>().is_err() => quoted(),
            Self::Spark if needs_quotes => format!("\"{}\"", escaped.replace('"', "\\\"")),
            Self::Postgres => escaped.replace('\n', "\\n").replace('\t', "\\t"),
            Self::Mysql => escaped.replace('\n', "\\\n").replace('\t', "\\\t"),
            Self::Zeek => escaped.replace('\n', "\\x0a").replace('\t', "\\x09"),
            _ => value.into(),
        }
    }
}

/// A row takes one line, and one more for each line end that is written out in its cells.
fn check_line_counts(table: &TextTable, text: &str, program: Program) {
    let cells = table.rows.iter().flatten().flatten();
    let inner_lines = match program {
        Program::Postgres | Program::Zeek => 0,
        _ => cells
            .map(|cell| lines::count_line_ends(cell.as_bytes()))
            .sum(),
    };
    let counts = table.lines;
    let other_lines = counts.header + counts.title + counts.comment + counts.note + counts.blank;
    let counted = table.rows.len() as u64 + inner_lines + table.rejected + other_lines;
    // A last line end that is taken for escaped is in a cell, and leaves its row with none.
    let last_cell = table.rows.last().and_then(|row| row.last()?.as_ref());
    let is_unended = text.ends_with("\\\n") && last_cell.is_some_and(|cell| cell.ends_with('\n'));
    let total = lines::count_line_ends(text.as_bytes()) + u64::from(is_unended);
    // A rejected row, or a dump that was misread, may have any number of lines.
    if table.rejected > 0 || (program == Program::Postgres && !table.warnings.is_empty()) {
        assert!(counted <= total, "{text}\n{table:?}");
    } else {
        assert_eq!(counted, total, "{text}\n{table:?}");
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::properties::seeded::{Cases, with_options};

    #[test]
    fn a_written_table_comes_back_whole_or_with_a_warning() {
        let generate = |random: &mut Rng| {
            let count = random.usize(16..60);
            with_options(random, count, "")
        };
        Cases {
            total: 500,
            min_checked: 425,
        }
        .run(generate, check);
    }

    /// Inputs with which the fuzzer has broken the property.
    #[test]
    fn rare_tables_come_back_whole_or_with_a_warning() {
        let stray_quotes_around_a_number = b"[\xB0\x9B\xEB][C+";
        check(stray_quotes_around_a_number);
        let backslash_above_a_comment = b"\x32\x76\x7B\xDC\x7A\x81\x9E\xB5\x48\x85\xC3\x2A\x4D\x2C\xC4\xD9\x2E\x79\xB7\x15\x9C\xF4\x6C\xAB\x8B\x65\x09\xAA\x77\x08";
        check(backslash_above_a_comment);
        let table_taken_for_titles =
            b"\x33\x76\x7B\xDC\x81\x9E\x2B\xB5\x48\x08\x33\x3D\x81\xCF\x20\x08\x33";
        check(table_taken_for_titles);
        let dump_joined_by_stray_quotes =
            b"\x5B\xB2\x05\xEB\x5B\x41\xBF\x7E\xF1\x7A\xB2\x9B\x36\x5B\x9B\x5F\x5B\xD4\x43\x6B";
        check(dump_joined_by_stray_quotes);
        let some_rows_joined =
            b"\x5B\xB2\xC7\xC7\xC7\xC7\xC7\xC7\xC7\xC7\xC7\xC7\xC7\xC7\xC7\x73\x6E\xC7\xC3\xC7\
            \xC7\xC7\xC7\xFA\x31\x85\x16\x7C\x2A\xC7\xC7\xC7\xC7\xC7\xC7\xC7\xC7\xBA\xBA";
        check(some_rows_joined);
    }
}
