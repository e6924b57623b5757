//! Every kernel finds the same delimited rows as the scalar tokenizer, wherever the blocks end.

use super::Coverage;
use super::tokenized::{TokenizedRow, TokenizerCase};
use crate::format::delimited::{Delimited, Delimiter, Dialect};
use crate::format::{FieldPosition, Format};
use crate::layout::{Layout, Writer};
use crate::simd::Kernel;

/// The first byte chooses the dialect and the number of fields, and the second the size of a block.
pub fn check(data: &[u8]) -> Coverage {
    let &[options, block_size, ref text @ ..] = data else {
        return Coverage::Skipped;
    };
    let mut format = Delimited {
        width: usize::from(options % 4) + 1,
        ..Delimited::default()
    };
    match options / 4 % 16 {
        0 => format.dialect.quote = None,
        1 => format.dialect.escape = Some(b'\\'),
        2 => format.dialect.comment = Some(b"#".into()),
        3 => format.dialect.delimiter = Delimiter::Whitespace,
        4 => format.dialect.delimiter = Delimiter::Text(b",;".into()),
        5 => format.dialect.skip_space = true,
        6 => format.trailing_delimiter = true,
        7 => format.dialect = written_by(Writer::Postgres, "none"),
        8 => format.dialect = written_by(Writer::Mysql, "none"),
        9 => format.dialect = written_by(Writer::Mysql, "\""),
        10 => format.dialect = written_by(Writer::Spark, "\""),
        11 => format.dialect = written_by(Writer::R, "\""),
        12 => format.dialect = written_by(Writer::Zeek, "none"),
        13 => format.dialect.markers.has_text_formulas = true,
        _ => {}
    }
    let rows = agreed_rows(format, text, usize::from(block_size) + 1);
    Coverage::checked_if(rows.iter().any(|row| !row.has_error))
}

/// The dialect of `writer`, with commas and its escapes.
fn written_by(writer: Writer, quote: &str) -> Dialect {
    let layout = Layout {
        dialect: Some(writer),
        quote: Some(quote.into()),
        escape: Some("\\".into()),
        ..Layout::default()
    };
    Dialect::from_layout(&layout).expect("the options are valid")
}

/// Asserts that all kernels and block sizes give the scalar tokenizer's rows, and returns them.
fn agreed_rows(delimited: Delimited, text: &[u8], block_size: usize) -> Vec<TokenizedRow> {
    let field_positions: Vec<_> = (0..delimited.width).map(FieldPosition::Index).collect();
    let format = Format::Delimited(delimited.clone());
    let case = TokenizerCase {
        text,
        format: &format,
        field_positions: &field_positions,
    };
    let expected = case.rows_from(Kernel::Portable, text.len(), |arena, block, grid| {
        delimited.tokenize_exactly(arena, block, grid)
    });
    for (name, kernel) in Kernel::available() {
        for size in [block_size, text.len()] {
            let rows = case.rows(kernel, size);
            assert_eq!(rows, expected, "{name}, in blocks of {size}");
        }
    }
    if let Some(start) = format.guess_row_start(text) {
        assert!(start <= text.len());
    }
    expected
}

#[cfg(test)]
mod tests {
    use csv::{QuoteStyle, Terminator};
    use fastrand::Rng;

    use super::*;
    use crate::properties::seeded::{Cases, mixture, with_options};

    fn csv_format(width: usize) -> Delimited {
        Delimited {
            width,
            ..Delimited::default()
        }
    }

    #[test]
    fn kernels_agree_on_any_text() {
        const PIECES: &str = "a|bc|,|,|,|;|\"|\"|\"\"|\\|\n|\n|\r\n|\r|#| |NA|\\N|\\t|\\.|-|\"=\"\"1\"\"\"|a,b\n|\"a\",\"b\"\n";
        let generate = |random: &mut Rng| {
            let text = mixture(random, PIECES, "", 60);
            with_options(random, 2, text)
        };
        Cases {
            total: 5000,
            min_checked: 2500,
        }
        .run(generate, check);
    }

    #[test]
    fn kernels_agree_on_regular_rows_with_spaces_before_their_fields() {
        let mut format = csv_format(3);
        format.dialect.skip_space = true;
        let mut random = Rng::with_seed(6);
        for _ in 0..300 {
            let mut text = Vec::new();
            for field in 0..3 * random.usize(1..30) {
                text.extend(vec![b' '; random.choice([0, 1, 1, 2, 70]).unwrap()]);
                let is_quoted = random.bool();
                let pieces = if is_quoted {
                    "|a| |, |\"\"|\n"
                } else {
                    "|a|b c"
                };
                let value = mixture(&mut random, pieces, "", 40);
                let quote = &b"\""[..usize::from(is_quoted)];
                text.extend([quote, value.as_bytes(), quote].concat());
                text.push(if field % 3 == 2 { b'\n' } else { b',' });
            }
            let rows = agreed_rows(format.clone(), &text, 500);
            assert!(rows.iter().all(|row| !row.has_error));
        }
    }

    /// The cells joined by `|`, with `∅` for a null and `!` in front of a row with an error.
    fn describe(row: &TokenizedRow) -> String {
        let cells = row.cells.iter().map(|cell| match cell {
            Some(bytes) => str::from_utf8(bytes).unwrap(),
            None => "∅",
        });
        let prefix = if row.has_error { "!" } else { "" };
        format!("{prefix}{}", cells.collect::<Vec<_>>().join("|"))
    }

    #[test]
    fn unusual_text_is_read_as_the_manual_says() {
        for (text, expected) in [
            ("1,5\" nail\n2,\"a\"", "1|5\" nail;2|a"),
            ("\"a\"\"b\",\"\"\r\n,\r", "a\"b|;∅|∅"),
            ("\"Blue\" songs,\"x\"  \n", "\"Blue\" songs|x"),
            ("\n  \n1,\"a\nb\"\n\n", "1|a\nb"),
            ("1,\"open\n2,\"shut\"\n", "!∅|∅;2|shut"),
            ("1\n1,2,3\n", "!1|∅;!1|2"),
        ] {
            let rows = agreed_rows(csv_format(2), text.as_bytes(), 3);
            let described: Vec<_> = rows.iter().map(describe).collect();
            assert_eq!(described.join(";"), expected);
        }
    }

    /// A file as the `csv` crate writes it, in one of its styles.
    fn well_formed_csv(random: &mut Rng, width: usize) -> Vec<u8> {
        const PLAIN: &str = "|a|é|0123456789| ";
        const NEEDING_QUOTES: &str = "|a|é|0123456789| |,|\"|\n|\r\n";
        let terminator = random.choice([Terminator::CRLF, Terminator::Any(b'\n')]);
        let quote_style = random.choice([QuoteStyle::Always, QuoteStyle::Necessary]);
        let mut writer = csv::WriterBuilder::new()
            .terminator(terminator.unwrap())
            .quote_style(quote_style.unwrap())
            .from_writer(Vec::new());
        for _ in 0..random.usize(1..40) {
            // Only every second column ever needs quotes.
            let cell = |column: usize| mixture(random, [PLAIN, NEEDING_QUOTES][column % 2], "", 5);
            writer.write_record((0..width).map(cell)).unwrap();
        }
        writer.into_inner().unwrap()
    }

    #[test]
    fn rows_equal_the_csv_crates() {
        let mut random = Rng::with_seed(4);
        for _ in 0..400 {
            let width = random.usize(2..6);
            let text = well_formed_csv(&mut random, width);
            let reader = csv::ReaderBuilder::new()
                .has_headers(false)
                .from_reader(&text[..]);
            let records: Vec<_> = reader.into_byte_records().map(Result::unwrap).collect();

            let rows = agreed_rows(csv_format(width), &text, random.usize(1..300));
            assert!(!rows.is_empty());
            assert_eq!(rows.len(), records.len());
            for (row, record) in rows.into_iter().zip(records) {
                assert!(!row.has_error);
                let cells: Vec<_> = row
                    .cells
                    .into_iter()
                    .map(Option::unwrap_or_default)
                    .collect();
                assert_eq!(record, cells);
            }
        }
    }
}
