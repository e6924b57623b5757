//! Detecting a dialect or guessing widths never panics, and what is detected is consistent with the
//! sample.

use clap::ValueEnum;

use super::Coverage;
use crate::format::delimited::Signs;
use crate::format::delimited::detect as delimited;
use crate::format::fixed::detect::widths;
use crate::format::lines::count_line_ends;
use crate::layout::{Layout, Writer};

/// The first byte chooses the options.
pub fn check(data: &[u8]) -> Coverage {
    check_widths(data);
    check_dialect(data)
}

/// The lowest bit of the options says whether the sample is the whole file.
fn is_whole_file(options: u8) -> bool {
    options.is_multiple_of(2)
}

/// The data starts below the lines that are skipped and the header.
fn check_dialect(data: &[u8]) -> Coverage {
    let Some((&options, sample)) = data.split_first() else {
        return Coverage::Skipped;
    };
    let is_whole = is_whole_file(options);
    let mut layout = Layout::default();
    match options / 2 % 8 {
        0 => layout.skip = Some(1),
        1 => layout.header_rows = Some(2),
        2 => {
            layout.delimiter = Some(" ".into());
            layout.header = Some(false);
        }
        3 => {
            layout.dialect = Writer::value_variants()
                .get(usize::from(options / 16))
                .copied()
        }
        _ => {}
    }
    let written = delimited::detect_written_table(sample, is_whole, &layout, Signs::default());
    let Ok(shape) = written.map(|written| written.table) else {
        return Coverage::Skipped;
    };
    assert!(!shape.names.is_empty());
    let (above, rows) = sample.split_at(shape.data_start);
    // The last of those lines may lack its line end.
    let lines_above = count_line_ends(above) + 1;
    assert!(lines_above >= (shape.skip + shape.header_rows) as u64);
    // Either answer will do, as long as there is one.
    delimited::are_footnotes(rows, is_whole, &shape.format(shape.names.len()));
    Coverage::Checked
}

/// Guessed columns start at 0, are not empty, and leave no gaps.
fn check_widths(data: &[u8]) -> Coverage {
    let Some((&options, sample)) = data.split_first() else {
        return Coverage::Skipped;
    };
    let Some(columns) = widths::guess(sample, is_whole_file(options)) else {
        return Coverage::Skipped;
    };
    assert!(!columns.is_empty());
    let mut end = 0;
    for column in &columns {
        assert_eq!(column.start, end);
        assert!(!column.is_empty());
        end = column.end;
    }
    Coverage::checked_if(columns.len() > 1)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::properties::seeded::{Cases, mixture, one_of, with_options};

    #[test]
    fn any_sample_gets_a_consistent_dialect_or_an_error() {
        const PIECES: &str = "a|name|é|1|2020|2021|1,5|,|,|,|;|\t|::| |  |\"|'|\\|\n|\n|\n|\r\n|\r|\
            #|# |#Fields:|#fields|#CHROM|#separator |\\N|NA|=\"|\"a\"|sep=|---|kg|\x1a";
        let generate = |random: &mut Rng| {
            let sample = mixture(random, PIECES, "", 30);
            with_options(random, 1, sample)
        };
        Cases {
            total: 5000,
            min_checked: 2500,
        }
        .run(generate, check);
    }

    #[test]
    fn guessed_columns_cover_the_line_without_gaps() {
        const CELLS: &str = "|a|é|12|Rio Grande|2020-01-02|10:30:00|-----|a value that overflows";
        let aligned_rows = |random: &mut Rng| {
            let columns = random.usize(2..5);
            let mut sample = String::new();
            for _ in 0..random.usize(2..6) {
                for _ in 0..columns {
                    sample += &format!("{:12}", one_of(random, CELLS));
                }
                sample += one_of(random, "\n|\n|\r\n|\n\n");
            }
            with_options(random, 1, sample)
        };
        Cases {
            total: 1000,
            min_checked: 500,
        }
        .run(aligned_rows, check_widths);
    }
}
