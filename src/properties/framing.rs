//! However records are framed, what is read does not depend on where blocks and chunks end.

use super::Coverage;
use super::chunking::compare_readings;
use crate::layout::{Layout, OnError};

const COLUMNS: &str = "column = [{ name = 'a', width = 1 }, { name = 'b', width = 3 }]";
const SEGMENTED: &str = "01 R. 05 K PIC X. 05 A PIC X(3). 05 B REDEFINES A PIC 999.";
const REPEATING: &str = "01 R. 05 N PIC 9. 05 A PIC X OCCURS 0 TO 2 DEPENDING ON N. 05 Z PIC X.";
const TYPED: &str = "record = [
    { name = 'a', when = { start = 1, equals = '1' }, record_length = 4, column = [{ name = 'a', width = 4 }] },
    { name = 'b', when = { start = 1, equals = '2' }, record_length = 8, skip = true },
]";

/// A layout or a copybook, and the options that frame its records.
const FRAMINGS: &[(&str, &str)] = &[
    (COLUMNS, "lines_per_record = 2"),
    (COLUMNS, "lines_per_record = 3\ncomment = '2'"),
    (COLUMNS, "skip_bytes = 3\nskip_footer_bytes = 5"),
    (COLUMNS, "record_length = 4\nskip_bytes = 4"),
    (COLUMNS, "record_length = 4\nskip_footer_bytes = 8"),
    (COLUMNS, "record_length = 4\nskip_footer = 2"),
    (COLUMNS, "record_prefix = 1\nrecord_suffix = 1"),
    (
        COLUMNS,
        "record_length = 8\nrecord_prefix = 3\nrecord_suffix = 1",
    ),
    (TYPED, ""),
    (TYPED, "skip_bytes = 4\nskip_footer_bytes = 4"),
    (
        SEGMENTED,
        "segment_field = 'K'\nsegment = { 1 = 'A', 2 = 'B' }",
    ),
    (REPEATING, "occurs_space = 'shifted'"),
    (REPEATING, "occurs_space = 'padded'"),
];

/// The first byte chooses the framing, and the second how the input is read.
pub fn check(data: &[u8]) -> Coverage {
    let &[options, sizes, ref text @ ..] = data else {
        return Coverage::Skipped;
    };
    let (columns, framing) = FRAMINGS[usize::from(options / 2) % FRAMINGS.len()];
    let columns = match Layout::from_copybook(columns, "framing") {
        Ok(layout) => layout.to_toml(),
        Err(_) => columns.into(),
    };
    let mut layout = Layout::from_toml(&format!("{framing}\n{columns}"), "framing").unwrap();
    layout.on_error = options.is_multiple_of(2).then_some(OnError::Skip);
    compare_readings(&layout, sizes, text)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::properties::seeded::{Cases, mixture, one_of};

    #[test]
    fn records_do_not_depend_on_blocks_in_any_framing() {
        const RECORDS: [&str; 3] = [
            "1abc|2123|1  x|21231abc",
            "1abc\n|2123\n|1ab\n|2 45\n|1abc\r\n|\n",
            "1abc|2123|0z|1az|1é |\n|\x1A",
        ];
        let check_framing = |framing: u8| {
            let generate = |random: &mut Rng| {
                let records = RECORDS[random.usize(..RECORDS.len())];
                let text = mixture(random, records, "", 24) + one_of(random, "|||\n|1");
                // An odd size reads a file, which is far quicker than a pipe in tiny chunks.
                let options = [2 * framing + random.u8(..2), random.u8(..) | 1];
                [&options, text.as_bytes()].concat()
            };
            Cases {
                total: 40,
                min_checked: 4,
            }
            .run(generate, check);
        };
        let fails = |&framing: &u8| std::panic::catch_unwind(|| check_framing(framing)).is_err();
        let failed: Vec<_> = (0..FRAMINGS.len() as u8).filter(fails).collect();
        assert!(failed.is_empty(), "these framings failed: {failed:?}");
    }
}
