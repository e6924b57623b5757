//! Fixed-width rows are the same with every kernel and block size, and lines are cut as the
//! standard library would cut them.

use super::delimited::rows;
use crate::format::fixed::{Fixed, Framing, Measure};
use crate::format::{Format, Slot};
use crate::layout::RecordFormat;
use crate::simd::Kernel;

const RANGES: [(usize, usize); 3] = [(0, 2), (2, 7), (1, 3)];

/// The first two bytes choose the framing and the size of a block.
pub fn fixed(data: &[u8]) {
    let [options, size, text @ ..] = data else {
        return;
    };
    let (framing, measure) = match options & 7 {
        0 => (Framing::Length(7), Measure::Bytes),
        1 => (Framing::Variable(RecordFormat::Rdw), Measure::Bytes),
        2 => (Framing::Variable(RecordFormat::Bdw), Measure::Bytes),
        3 => (Framing::Variable(RecordFormat::RdwLeData), Measure::Bytes),
        4 => (
            Framing::Lines {
                comment: Some(b"#".into()),
            },
            Measure::BytesIfLength(7),
        ),
        _ => (Framing::Lines { comment: None }, Measure::Chars),
    };
    let (format, slots) = (
        Format::Fixed(Fixed { framing, measure }),
        RANGES.map(|(start, end)| Slot::Range { start, end }),
    );
    let read = |kernel, size| {
        rows(
            (&format, &slots),
            kernel,
            (text, size),
            |text, block, grid| format.tokenize(kernel, text, block, grid),
        )
    };
    let whole = read(Kernel::Portable, text.len());
    for (name, kernel) in Kernel::available() {
        assert_eq!(read(kernel, usize::from(*size) + 1), whole, "{name}");
    }
    if let (Measure::Chars, Ok(text)) = (measure, str::from_utf8(text)) {
        let cut = |line: &str, (start, end)| {
            Some(
                line.chars()
                    .take(end)
                    .skip(start)
                    .collect::<String>()
                    .into_bytes(),
            )
            .filter(|cell| !cell.is_empty())
        };
        let text = text.replace("\r\n", "\n");
        let lines = (0..)
            .zip(text.split(['\n', '\r']))
            .filter(|(_, line)| line.contains(|c| c != ' '));
        assert_eq!(
            whole,
            Vec::from_iter(lines.map(|(number, line)| (
                number,
                false,
                RANGES.map(|range| cut(line, range)).to_vec()
            )))
        );
    }
}

#[test]
fn rows_do_not_depend_on_blocks() {
    super::on_mixtures(
        "a|bcd|é|東| |\n|\r\n|\r|#|\0\x05\0\0x|\0\x09\0\0|\x01|\x02|\x03",
        "",
        40,
        fixed,
    );
}
