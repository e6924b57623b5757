//! Fixed-width rows are the same with every kernel and block size, and lines are cut into the same
//! characters as the standard library gives.

use super::Coverage;
use super::tokenized::{TokenizedRow, TokenizerCase};
use crate::format::fixed::{Fixed, Framing, WidthUnit};
use crate::format::{FieldPosition, Format};
use crate::layout::RecordFormat;
use crate::simd::Kernel;

/// The start and end of each field. The last overlaps the others.
const FIELDS: [(usize, usize); 3] = [(0, 2), (2, 7), (1, 3)];
const RECORD_LENGTH: usize = 7;

/// The first byte chooses the framing, and the second the size of a block.
pub fn check(data: &[u8]) -> Coverage {
    let &[options, block_size, ref text @ ..] = data else {
        return Coverage::Skipped;
    };
    let framing = match options % 8 {
        0 => Framing::Length(RECORD_LENGTH),
        1 => Framing::Variable(RecordFormat::Rdw),
        2 => Framing::Variable(RecordFormat::Bdw),
        3 => Framing::Variable(RecordFormat::RdwLeData),
        4 => Framing::Lines {
            comment: Some(b"#".into()),
        },
        _ => Framing::Lines { comment: None },
    };
    let measure = match options % 8 {
        0..=3 => WidthUnit::Bytes,
        4 => WidthUnit::BytesIfLength(RECORD_LENGTH),
        _ => WidthUnit::Chars,
    };
    let case = TokenizerCase {
        text,
        format: &Format::Fixed(Fixed::plain(framing, measure)),
        field_positions: &FIELDS.map(|(start, end)| FieldPosition::Range { start, end }),
    };

    let rows = case.rows(Kernel::Portable, text.len());
    for (name, kernel) in Kernel::available() {
        let in_blocks = case.rows(kernel, usize::from(block_size) + 1);
        assert_eq!(in_blocks, rows, "{name}");
    }
    if let WidthUnit::Chars = measure
        && let Ok(text) = str::from_utf8(text)
    {
        assert_eq!(rows, reference_rows(text));
    }
    Coverage::checked_if(rows.iter().any(|row| !row.has_error))
}

/// The lines of `text` that are not blank, cut at character positions in the simplest way.
fn reference_rows(text: &str) -> Vec<TokenizedRow> {
    let text = text.replace("\r\n", "\n");
    let mut rows = Vec::new();
    for (number, line) in text.split(['\n', '\r']).enumerate() {
        if line.chars().all(|c| c == ' ') {
            continue;
        }
        let cut = |(start, end)| {
            let cell: String = line.chars().take(end).skip(start).collect();
            (!cell.is_empty()).then(|| cell.into_bytes())
        };
        rows.push(TokenizedRow {
            line: number as u64,
            has_error: false,
            cells: FIELDS.map(cut).to_vec(),
        });
    }
    rows
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::check;
    use crate::properties::seeded::{Cases, mixture, with_options};

    const PIECES: &str = "a|bcd|é|東| |\n|\r\n|\r|#|\0\x05\0\0x|\0\x09\0\0|\x01|\x02|\x03";

    #[test]
    fn rows_do_not_depend_on_blocks() {
        let generate = |random: &mut Rng| {
            let text = mixture(random, PIECES, "", 40);
            with_options(random, 2, text)
        };
        Cases {
            total: 5000,
            min_checked: 2500,
        }
        .run(generate, check);
    }

    /// Puts a big-endian descriptor word, which counts itself, in front of `data`.
    fn with_descriptor(data: &[u8]) -> Vec<u8> {
        let [high, low] = (data.len() as u16 + 4).to_be_bytes();
        [&[high, low, 0, 0], data].concat()
    }

    /// Random bytes seldom start with a valid length, so these records are framed properly.
    #[test]
    fn records_that_state_their_length_do_not_depend_on_blocks() {
        let generate = |random: &mut Rng| {
            let framing = random.u8(1..=3);
            let mut input = vec![framing, random.u8(..40)];
            for _ in 0..random.usize(1..10) {
                let record = mixture(random, PIECES, "", 5).into_bytes();
                input.extend(match framing {
                    1 => with_descriptor(&record),
                    2 => with_descriptor(&with_descriptor(&record).repeat(random.usize(1..4))),
                    _ => [&(record.len() as u32).to_le_bytes(), &record[..]].concat(),
                });
            }
            input
        };
        Cases {
            total: 600,
            min_checked: 600,
        }
        .run(generate, check);
    }
}
