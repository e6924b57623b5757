//! Every kernel finds the rows that the exact reader finds, wherever the blocks end.

use crate::column::{Arena, Column};
use crate::format::delimited::{Delimited, Delimiter, Dialect};
use crate::format::{Block, Consumed, Format, Grid, Slot, TokenizeError};
use crate::simd::Kernel;

/// A row's line, whether it has a fault, and its cells.
pub type Row = (u64, bool, Vec<Option<Vec<u8>>>);

/// The rows of `data`, taken `size` bytes at a time by `tokenize`.
pub fn rows(
    (format, slots): (&Format, &[Slot]),
    kernel: Kernel,
    (data, size): (&[u8], usize),
    tokenize: impl Fn(&mut Arena, Block, &mut Grid) -> Consumed,
) -> Vec<Row> {
    let (mut rows, mut at, mut lines, mut len) = (Vec::new(), 0, 0, size);
    let (mut text, mut grid, mut column) = (Arena::default(), Grid::default(), Column::default());
    while at < data.len() {
        text.truncate(0);
        let block = Block {
            len: text.push(&data[at..data.len().min(at + len)]).len(),
            stop: size,
            last: at + len >= data.len(),
        };
        let consumed = tokenize(&mut text, block, &mut grid);
        assert!(consumed.bytes > 0 || !block.last);
        len = if consumed.bytes == 0 { 2 * len } else { size };
        let first = rows.len();
        rows.extend(
            grid.lines(text.bytes())
                .iter()
                .map(|&line| (lines + u64::from(line), false, vec![None; slots.len()])),
        );
        grid.faults
            .iter()
            .for_each(|&(row, _)| rows[first + row].1 = true);
        grid.multibyte = true;
        for (number, &slot) in slots.iter().enumerate() {
            format.gather(kernel, &mut grid, slot, &mut text, &mut column);
            for (row, &span) in column.rows_with_values().zip(&column.spans) {
                rows[first + row].2[number] = Some(text.get(span).to_vec());
            }
        }
        if grid
            .faults
            .iter()
            .any(|(_, fault)| *fault == TokenizeError::BadLength)
        {
            break;
        }
        (at, lines) = (at + consumed.bytes, lines + consumed.lines);
    }
    rows
}

/// Returns the rows that all kernels and block sizes agree on.
fn agreed_rows(delimited: Delimited, data: &[u8], size: usize) -> Vec<Row> {
    let slots: Vec<_> = (0..delimited.width).map(Slot::Field).collect();
    let format = Format::Delimited(delimited.clone());
    let exact = rows(
        (&format, &slots),
        Kernel::Portable,
        (data, data.len()),
        |text, block, grid| delimited.tokenize_exactly(text, block, grid),
    );
    for (name, kernel) in Kernel::available() {
        for size in [size, data.len()] {
            let found = rows(
                (&format, &slots),
                kernel,
                (data, size),
                |text, block, grid| format.tokenize(kernel, text, block, grid),
            );
            assert_eq!(found, exact, "{name}, in blocks of {size}");
        }
    }
    assert!(
        format
            .guess_row_start(data)
            .is_none_or(|start| start <= data.len())
    );
    exact
}

/// The first two bytes choose the dialect and the size of a block.
pub fn delimited(data: &[u8]) {
    let [options, size, text @ ..] = data else {
        return;
    };
    let mut dialect = Dialect::default();
    match options >> 2 & 15 {
        0 => dialect.quote = None,
        1 => dialect.escape = Some(b'\\'),
        2 => dialect.comment = Some(b"#".into()),
        3 => dialect.delimiter = Delimiter::Whitespace,
        4 => dialect.delimiter = Delimiter::Text(b",;".into()),
        5 => dialect.skip_space = true,
        _ => {}
    }
    let format = Delimited {
        dialect,
        width: usize::from(options & 3) + 1,
        trailing_delimiter: options >> 2 & 15 == 6,
    };
    agreed_rows(format, text, usize::from(*size) + 1);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn format(width: usize) -> Delimited {
        Delimited {
            dialect: Dialect::default(),
            width,
            trailing_delimiter: false,
        }
    }

    #[test]
    fn kernels_agree_on_any_text() {
        crate::properties::on_mixtures(
            "a|bc|,|,|,|;|\"|\"|\"\"|\\|\n|\n|\r\n|\r|#| |a,b\n|\"a\",\"b\"\n",
            "",
            60,
            delimited,
        );
    }

    #[test]
    fn odd_text_is_read_as_the_manual_says() {
        for (text, expected) in [
            ("1,5\" nail\n2,\"a\"", "1|5\" nail;2|a"),
            ("\"a\"\"b\",\"\"\r\n,\r", "a\"b|;∅|∅"),
            ("\"Blue\" songs,\"x\"  \n", "\"Blue\" songs|x"),
            ("\n  \n1,\"a\nb\"\n\n", "1|a\nb"),
            ("1,\"open\n2,\"shut\"\n", "!∅|∅;2|shut"),
            ("1\n1,2,3\n", "!1|∅;!1|2"),
        ] {
            let cell = |cell: Option<Vec<u8>>| {
                cell.map_or("∅".into(), |cell| String::from_utf8(cell).unwrap())
            };
            let row = |(_, bad, cells): Row| {
                "!".repeat(bad.into()) + &cells.into_iter().map(cell).collect::<Vec<_>>().join("|")
            };
            let found: Vec<_> = agreed_rows(format(2), text.as_bytes(), 3)
                .into_iter()
                .map(row)
                .collect();
            assert_eq!(found.join(";"), expected);
        }
    }

    #[test]
    fn rows_equal_the_csv_crates() {
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..400 {
            let width = random.usize(2..6);
            let mut writer = csv::WriterBuilder::new()
                .terminator(if random.bool() {
                    csv::Terminator::CRLF
                } else {
                    csv::Terminator::Any(b'\n')
                })
                .quote_style(if random.bool() {
                    csv::QuoteStyle::Always
                } else {
                    csv::QuoteStyle::Necessary
                })
                .from_writer(Vec::new());
            let alphabet = ["a", "é", "0123456789", " ", ",", "\"", "\n", "\r\n"];
            for _ in 0..random.usize(1..40) {
                // Only some columns ever need quotes.
                let cell = |at| {
                    (0..random.usize(0..6))
                        .map(|_| alphabet[random.usize(..4 + at % 2 * 4)])
                        .collect::<String>()
                };
                writer.write_record((0..width).map(cell)).unwrap();
            }
            let text = writer.into_inner().unwrap();
            let records = csv::ReaderBuilder::new()
                .has_headers(false)
                .from_reader(&text[..])
                .into_byte_records();
            let expected: Vec<Vec<_>> = records
                .map(|record| record.unwrap().iter().map(<[u8]>::to_vec).collect())
                .collect();
            let found = agreed_rows(format(width), &text, random.usize(1..300));
            let cells =
                |(_, _, cells): Row| cells.into_iter().map(Option::unwrap_or_default).collect();
            assert_eq!(
                found.into_iter().map(cells).collect::<Vec<Vec<_>>>(),
                expected
            );
        }
    }
}
