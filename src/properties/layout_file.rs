//! Any text is either refused as a layout file, or gives a layout that prints and reads back the same.

use crate::layout::Layout;

pub fn layout_file(data: &[u8]) {
    let Ok(layout) = Layout::from_toml(&String::from_utf8_lossy(data), "fuzz") else {
        return;
    };
    let printed = layout.to_toml();
    // Compared as text, since a NaN is not equal to itself.
    assert_eq!(
        Layout::from_toml(&printed, "printed")
            .expect(&printed)
            .to_toml(),
        printed
    );
}

#[test]
fn a_layout_that_is_accepted_reads_back() {
    let lines = "[[column]]\nname = 'a'|[[column]]\nname = 'b'|[[record]]\nname = 'r'|\
        [[record.column]]\nname = 'c'|width = 2|width = 0|start = 3|end = 9223372036854775807|end = 4|\
        field = 1|type = 'decimal(5,2)'|null = 1.0|max = nan|map = { 1 = true }|storage = 'binary'|\
        sign = 'leading'|occurs = 'o'|parent = 'r'|skip = true|when = { equals = '6' }|widths = [1, 2]|\
        widths = 'guess'|add = { a = inf }|max_row_size = '1.5KB'|wdith = 1|\
        [[occurs]]\nname = 'o'\ndepending_on = 'a'\nstart = 3\nwidth = 1\ntimes = 2";
    super::on_mixtures(lines, "\n", 6, layout_file);
}
