//! What is read from any input, errors and line numbers included, does not depend on how it is cut
//! into samples, blocks and chunks, on the number of threads, or on whether it is a file or a pipe.

use std::io::Cursor;

use arrow_array::RecordBatch;
use arrow_cast::display::array_value_to_string;
use tempfile::NamedTempFile;

use super::Coverage;
use crate::column::Field;
use crate::error::Result;
use crate::format::LineCounts;
use crate::input::Source;
use crate::layout::{Layout, OnError, Widths};
use crate::runtime::Resources;
use crate::scan::{PassOptions, ReadSizes, Scanner};

/// The first byte chooses the layout, and the second how the input is read.
pub fn check(data: &[u8]) -> Coverage {
    let &[options, sizes, ref text @ ..] = data else {
        return Coverage::Skipped;
    };
    compare_readings(&choose_layout(options), sizes, text)
}

/// Reads `text` in one piece, and in the small pieces that `sizes` chooses.
pub(super) fn compare_readings(layout: &Layout, sizes: u8, text: &[u8]) -> Coverage {
    let sizes = usize::from(sizes);
    let in_pieces = ReadSettings {
        sizes: ReadSizes {
            sample: 1 + sizes % 7,
            block: 1 + sizes % 31,
            chunk: 3 + sizes % 43,
        },
        threads: 1 + sizes % 3,
        is_piped: sizes.is_multiple_of(PIPED_ONE_IN),
    };
    let input = TestInput::new(text);
    let read = |settings| {
        input
            .read(layout, settings)
            .map_err(|error| error.to_string())
    };

    let expected = read(ReadSettings::default());
    assert_eq!(read(in_pieces), expected);
    Coverage::checked_if(expected.is_ok_and(|table| table.rows.len() > 1))
}

/// A pipe is cut into chunks up to the end of its last 256 KB segment, however short its text is.
/// With tiny chunks that is slow, so most cases read a file.
pub(super) const PIPED_ONE_IN: usize = 32;

fn choose_layout(options: u8) -> Layout {
    let on_error = [None, Some(OnError::Skip), Some(OnError::Null)];
    let mut layout = Layout {
        on_error: on_error[usize::from(options % 3)],
        ..Layout::default()
    };
    match options / 3 % 8 {
        0 => layout.widths = Some(Widths::Listed(vec![2, 3])),
        1 => layout.skip_footer = Some(1),
        2 => layout.narrow = Some(true),
        3 => {
            layout.header = Some(false);
            layout.types.insert("column_1".into(), "int8".into());
        }
        4 => layout.pad_rows = Some(true),
        _ => {}
    }
    layout
}

/// All that must make no difference to what is read.
pub(super) struct ReadSettings {
    pub sizes: ReadSizes,
    pub threads: usize,
    pub is_piped: bool,
}

impl Default for ReadSettings {
    fn default() -> Self {
        Self {
            sizes: ReadSizes::default(),
            threads: 1,
            is_piped: false,
        }
    }
}

/// All that a read gives, with the values as text.
#[derive(Debug, PartialEq)]
pub(super) struct TextTable {
    pub fields: Vec<Field>,
    pub rows: Vec<Vec<Option<String>>>,
    pub rejected: u64,
    pub lines: LineCounts,
    pub warnings: Vec<String>,
}

/// A text that can be read as a file or as a pipe. Both have one name, so that messages are equal.
pub(super) struct TestInput {
    text: Vec<u8>,
    file: NamedTempFile,
}

impl TestInput {
    pub fn new(text: &[u8]) -> Self {
        let file = NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        Self {
            text: text.to_vec(),
            file,
        }
    }

    pub fn read(&self, layout: &Layout, settings: ReadSettings) -> Result<TextTable> {
        let resources = Resources {
            threads: settings.threads,
            ..Resources::default()
        };
        let path = self.file.path().display().to_string();
        let sources = if settings.is_piped {
            let reader = Box::new(Cursor::new(self.text.clone()));
            vec![Source::from_reader(&path, reader, &resources)]
        } else {
            Source::find_all(&[path], &resources)?
        };
        let mut scanner = Scanner::from_sources(
            sources,
            layout,
            Default::default(),
            &resources,
            settings.sizes,
        )?;
        if layout.types.is_empty() {
            scanner.infer_types()?;
        } else {
            // Declared types spare a reader that first pass, and a late objection is then an error.
            // A conversion starts again instead.
            scanner.repeat_until_types_hold(|scanner, _| {
                let options = PassOptions::all_columns(scanner, scanner.budget()?);
                Ok((scanner.scan(&options, |_| (), |_, ()| Ok(()))?, ()))
            })?;
        }

        let mut rows = Vec::new();
        let report = scanner.read_batches(None, |batch| {
            rows.extend((0..batch.num_rows()).map(|row| format_row(&batch, row)));
            Ok(())
        })?;
        assert_eq!(report.rows, rows.len() as u64);
        Ok(TextTable {
            fields: scanner.schema.tables[0].fields(),
            rows,
            rejected: report.rejected,
            lines: report.lines,
            warnings: report.warnings,
        })
    }
}

fn format_row(batch: &RecordBatch, row: usize) -> Vec<Option<String>> {
    let mut cells = Vec::new();
    for array in batch.columns() {
        let format = || array_value_to_string(array, row).unwrap();
        cells.push(array.is_valid(row).then(format));
    }
    cells
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::properties::seeded::{Cases, one_of, with_options};

    /// The later a cell is in this list, the more trouble it makes.
    const CELLS: &str = "1|22|-3.5|x|é|NA|2024-01-31|\"a\nb\"|\"1,2\n3,4\"|\"|5\"|| |300|# c|#7|a|b|\0\0|Note: x|\\\"";

    /// A table of two columns, in which one row in twenty has any number of fields.
    fn table(random: &mut Rng) -> Vec<u8> {
        let mut cells: Vec<_> = CELLS.split('|').collect();
        cells.truncate(random.usize(2..=cells.len()));
        let line_end = one_of(random, "\n|\r\n|\r");
        let mut text = String::from("a,b\n");
        for _ in 0..random.usize(..25) {
            let is_ragged = random.u8(..20) == 0;
            let width = if is_ragged { random.usize(..4) } else { 2 };
            let row: Vec<_> = (0..width)
                .map(|_| cells[random.usize(..cells.len())])
                .collect();
            text += &row.join(",");
            text += line_end;
        }
        with_options(random, 2, text)
    }

    #[test]
    fn nothing_depends_on_where_the_input_is_cut() {
        Cases {
            total: 300,
            min_checked: 150,
        }
        .run(table, check);
    }

    #[test]
    fn the_first_bad_row_is_reported_even_while_types_are_inferred() {
        let declared = Layout {
            types: [("a".into(), "int8".into())].into(),
            ..Layout::default()
        };
        // In each, line 3 has a bad value and line 4 has too many fields.
        let out_of_range = b"a,b\n1,1\n300,2\n3,4,5\n6,7\n";
        let not_utf8 = b"a,b\nd\xC3\xA9j\xC3\xA0,1\n\xFF,2\n3,4,5\n6,7\n";
        for (layout, text, reason) in [
            (declared, &out_of_range[..], "does not fit int8"),
            (Layout::default(), not_utf8, "UTF-8"),
        ] {
            let read = TestInput::new(text).read(&layout, ReadSettings::default());
            let error = read.unwrap_err();
            assert_eq!(error.line(), Some(3));
            assert!(error.to_string().contains(reason), "{error}");
        }
    }

    /// Every column is text and the dialect is settled, so only the code page is left to check.
    #[test]
    fn a_guessed_code_page_is_checked_before_any_row_is_handed_on() {
        let input = b"\
            \xA7Xa,b\n\x00\x00+,5\"\r\",b\r2024-01-31,\\\"\rb,300,a\r\"1,2\n3,4\",300\rNA,\\\xFF\
            \xFF\xFF\xFF\xFF\xFF\xFF\x01a,1\r\\\",\xC3\xA9\r#7,1\r-3.5,-3.5\r\x8E,22\r\x20,-3.5\
            \r-3.5,\\\"\ra,\x00\x00\r\\\",Note:\x20x\r,-3.5\rx,\"\r1,\x20\r\xC3\xA9,-3.5\r1,22\r\
            b,\x00\x00\r";
        assert_eq!(check(input), Coverage::Checked);
    }
}
