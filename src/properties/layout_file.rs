//! Any text is either refused as a layout file, or gives a layout that reads back the same once it
//! is printed.

use super::Coverage;
use crate::layout::Layout;

pub fn check(data: &[u8]) -> Coverage {
    let Ok(layout) = Layout::from_toml(&String::from_utf8_lossy(data), "fuzz") else {
        return Coverage::Skipped;
    };
    let printed = layout.to_toml();
    let read_back = Layout::from_toml(&printed, "printed").expect(&printed);
    // The layouts are compared as text, since a NaN is not equal to itself.
    assert_eq!(read_back.to_toml(), printed);
    Coverage::checked_if(!printed.is_empty())
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::check;
    use crate::properties::seeded::{Cases, mixture, one_of};

    /// Table headers and keys, both right and wrong, to be put together in any order.
    const LINES: &str = "[[column]]\nname = 'a'|[[column]]\nname = 'b'|[[record]]\nname = 'r'|\
        [[record.column]]\nname = 'c'|width = 2|width = 0|start = 3|end = 9223372036854775807|\
        end = 4|field = 1|type = 'decimal(5,2)'|null = 1.0|max = nan|map = { 1 = true }|\
        storage = 'binary'|sign = 'leading'|occurs = 'o'|parent = 'r'|skip = true|\
        when = { equals = '6' }|widths = [1, 2]|widths = 'guess'|add = { a = inf }|\
        max_row_size = '1.5KB'|wdith = 1|\
        [[occurs]]\nname = 'o'\ndepending_on = 'a'\nstart = 3\nwidth = 1\ntimes = 2";

    /// A layout in which each key stands in a table that takes it.
    fn layout(random: &mut Rng) -> Vec<u8> {
        const OPTIONS: &str = "|add = { z = inf, a = 'x' }|max_row_size = '1.5KB'|null = ['', 1]|\
            delimiter = '\t'|type = { c0 = 'date:d' }|on_error = 'skip'|select = 'c0'";
        const COLUMN_KEYS: &str = "|type = 'decimal(5,2)'|null = 1.0|max = 99.5|required = true|\
            map = { 1 = true }|rename = 'é'|implied_decimals = -2|storage = 'binary'|\
            storage = 'zoned'\nsign = 'leading'|type = 'date'\nformat = 'dd/MM/yy'";
        let mut text = format!("{}\n", one_of(random, OPTIONS));
        let mut header = "[[column]]";
        if random.bool() {
            text += "[[record]]\nname = 'r'\nwhen = { start = 1, equals = '6' }\n";
            header = "[[record.column]]";
        }
        for number in 0..random.usize(1..4) {
            let position = one_of(random, "width = 2|start = 3\nend = 4|start = 9\nwidth = 4");
            let keys = one_of(random, COLUMN_KEYS);
            text += &format!("{header}\nname = 'c{number}'\n{position}\n{keys}\n");
        }
        text.into()
    }

    #[test]
    fn a_printed_layout_reads_back() {
        Cases {
            total: 500,
            min_checked: 250,
        }
        .run(layout, check);
    }

    #[test]
    fn jumbled_keys_are_refused_or_read_back() {
        let jumble = |random: &mut Rng| mixture(random, LINES, "\n", 6).into();
        Cases {
            total: 5000,
            min_checked: 200,
        }
        .run(jumble, check);
    }
}
