//! A table comes back whole from the text that a writer makes of it. That holds if `--dialect`
//! names the writer. Otherwise it holds unless there is a warning or an error.

use super::Coverage;
use super::tokenized::TokenizerCase;
use crate::format::delimited::detect::detect_written_table;
use crate::format::delimited::{Delimited, Signs};
use crate::format::{FieldPosition, Format};
use crate::layout::{Layout, Writer};
use crate::simd::Kernel;

type Cell = Option<String>;

const WRITERS: [Writer; 5] = [
    Writer::Postgres,
    Writer::Mysql,
    Writer::Spark,
    Writer::R,
    Writer::Pandas,
];
#[rustfmt::skip]
const PIECES: &[&str] = &[
    "oak", "ash", "elm tree", "é", "n", "t", "NA", "\\", "\\N", "C:\\new", "\"", ",", "\t", "\n", "\r\n",
];
const MIN_ROWS: usize = 4;

/// The first byte chooses the writer. Each further four make a row, two for each cell of text.
pub fn check(data: &[u8]) -> Coverage {
    let Some((&choice, rest)) = data.split_first() else {
        return Coverage::Skipped;
    };
    let writer = WRITERS[usize::from(choice) % WRITERS.len()];
    let rows = rest.as_chunks::<4>().0.iter().zip(1..);
    let mut table: Vec<_> = rows
        .map(|(&[a, b, c, d], id)| vec![Some(format!("{id}")), make_cell(a, b), make_cell(c, d)])
        .collect();
    if table.len() < MIN_ROWS {
        return Coverage::Skipped;
    }
    // If every row had the same odd cells, the text could be another writer's of another table: with
    // only `"` between tabs, it has two quoted columns as surely as three plain ones.
    let plain_row = [&format!("{}", table.len() + 1), "oak", "ash"];
    table.push(plain_row.map(|cell| Some(cell.into())).into());
    let text = write_table(writer, &table);

    let named = Layout {
        dialect: Some(writer),
        delimiter: Some(delimiter(writer).into()),
        ..Layout::default()
    };
    assert_eq!(read(&text, &named).as_ref(), Some(&table), "{text:?}");

    // Without a null, nothing need show that a dump's quotes are text.
    let is_dump = matches!(writer, Writer::Postgres | Writer::Mysql);
    if is_dump && text.contains('"') && table.iter().flatten().all(Option::is_some) {
        return Coverage::Skipped;
    }
    let Some(detected) = read(&text, &Layout::default()) else {
        return Coverage::Skipped;
    };
    assert_eq!(detected, table, "{text:?}");
    Coverage::Checked
}

/// A null, or one or two of the pieces.
fn make_cell(first: u8, second: u8) -> Cell {
    let piece = |byte: u8| PIECES[usize::from(byte) % PIECES.len()];
    match (first, second) {
        (..32, _) => None,
        (_, ..128) => Some(piece(first).into()),
        _ => Some([piece(first), piece(second)].concat()),
    }
}

fn delimiter(writer: Writer) -> &'static str {
    match writer {
        Writer::Postgres | Writer::Mysql => "\t",
        _ => ",",
    }
}

fn write_table(writer: Writer, table: &[Vec<Cell>]) -> String {
    let mut text = String::from(match writer {
        Writer::Postgres | Writer::Mysql => "",
        Writer::R => "\"id\",\"kind\",\"note\"\n",
        _ => "id,kind,note\n",
    });
    for row in table {
        text.extend(row[0].as_deref());
        for cell in &row[1..] {
            text += delimiter(writer);
            text += &write_cell(writer, cell.as_deref());
        }
        text.push('\n');
    }
    text
}

fn write_cell(writer: Writer, cell: Option<&str>) -> String {
    let Some(cell) = cell else {
        return String::from(match writer {
            Writer::Postgres | Writer::Mysql => "\\N",
            Writer::R => "NA",
            _ => "",
        });
    };
    let escaped = cell.replace('\\', "\\\\");
    let needs_quotes = cell.contains([',', '"', '\n']);
    match writer {
        Writer::Postgres => {
            let escaped = escaped.replace('\t', "\\t");
            escaped.replace('\n', "\\n").replace('\r', "\\r")
        }
        Writer::Mysql => escaped.replace('\t', "\\\t").replace('\n', "\\\n"),
        Writer::Spark if needs_quotes => format!("\"{}\"", escaped.replace('"', "\\\"")),
        _ if needs_quotes || writer == Writer::R => format!("\"{}\"", cell.replace('"', "\"\"")),
        _ => cell.into(),
    }
}

/// The rows of `text`, or `None` if they come with a warning or an error.
fn read(text: &str, layout: &Layout) -> Option<Vec<Vec<Cell>>> {
    let written = detect_written_table(text.as_bytes(), true, layout, Signs::default());
    let table = written.ok()?.table;
    if !table.warnings.is_empty() {
        return None;
    }
    let width = table.names.len();
    let format = Format::Delimited(Delimited {
        dialect: table.dialect,
        width,
        trailing_delimiter: table.trailing_delimiter,
        ..Delimited::default()
    });
    let case = TokenizerCase {
        text: &text.as_bytes()[table.data_start..],
        format: &format,
        field_positions: &Vec::from_iter((0..width).map(FieldPosition::Index)),
    };
    let to_cell = |cell: Option<Vec<u8>>| cell.map(|bytes| String::from_utf8(bytes).unwrap());
    let rows = case.rows(Kernel::Portable, text.len()).into_iter();
    rows.map(|row| (!row.has_error).then(|| row.cells.into_iter().map(to_cell).collect()))
        .collect()
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::properties::seeded::{Cases, with_options};

    #[test]
    fn a_written_table_comes_back_whole_or_with_a_warning() {
        let generate = |random: &mut Rng| {
            let rows = random.usize(MIN_ROWS..12);
            with_options(random, 1 + 4 * rows, "")
        };
        Cases {
            total: 1000,
            min_checked: 700,
        }
        .run(generate, check);
    }

    #[test]
    fn a_line_end_that_may_be_escaped_above_a_blank_line_gets_a_warning() {
        let text = "1\t,\té\n2\t,\t,\n3\té\t\\\n\n4\toak\tash\n";
        assert_eq!(read(text, &Layout::default()), None);
    }

    #[test]
    fn text_that_makes_a_csv_file_look_like_a_dump_gets_a_warning() {
        let text = "id,kind,note\n1,oak,\n2,,ash\n3,\\N,\n4,elm,\\N\n";
        assert_eq!(read(text, &Layout::default()), None);
    }
}
