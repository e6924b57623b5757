//! On any sample the sniffer ends without a panic, and the offsets and line counts that it gives agree.

use crate::format::delimited::detect as delimited;
use crate::format::fixed::detect::widths;
use crate::format::lines::count_line_ends;
use crate::layout::Layout;

/// The first byte chooses the options.
pub fn sniffer(data: &[u8]) {
    let Some((&options, sample)) = data.split_first() else {
        return;
    };
    let whole = options & 1 == 0;
    let given = match options >> 1 & 7 {
        0 => Layout {
            skip: Some(1),
            ..Layout::default()
        },
        1 => Layout {
            header_rows: Some(2),
            ..Layout::default()
        },
        2 => Layout {
            delimiter: Some(" ".into()),
            header: Some(false),
            ..Layout::default()
        },
        _ => Layout::default(),
    };
    if let Ok(shape) = delimited::shape(sample, whole, &given) {
        assert!(!shape.names.is_empty());
        assert!(
            count_line_ends(&sample[..shape.data_start]) + 1
                >= (shape.skip + shape.header_rows) as u64
        );
        delimited::is_notes(
            &sample[shape.data_start..],
            whole,
            &shape.dialect,
            shape.names.len(),
        );
    }
    if let Some(columns) = widths::guess(sample, whole) {
        assert!(columns[0].start == 0 && columns.iter().all(|column| !column.is_empty()));
        assert!(columns.windows(2).all(|pair| pair[0].end == pair[1].start));
    }
}

#[test]
fn any_sample_gets_a_shape_or_an_error() {
    let pieces = "a|name|é|1|2020|2021|1,5|,|,|,|;|\t|::| |  |\"|'|\\|\n|\n|\n|\r\n|\r|#|# |sep=|---|kg|\x1a";
    super::on_mixtures(pieces, "", 30, sniffer);
}
