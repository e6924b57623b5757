//! Reads the columns' names from the rows of a header.

use super::parsed_sample::{ParsedSample, SampleRow};
use crate::format::delimited::row_reader::{RawField, RowReader};
use crate::format::line_kind::is_horizontal_rule;

/// One name for each column. Several rows are joined by spaces, so `Sales,` above `q1,q2` gives
/// `Sales q1` and `Sales q2`. A rule under the names is left out.
pub fn column_names(parsed: &ParsedSample, header: &[SampleRow]) -> Vec<String> {
    let reader = RowReader::new(&parsed.dialect);
    let read_name = |&field: &RawField| {
        let value = reader.value(parsed.sample.text, field);
        // Spaces around a name cannot be seen, and every query would have to repeat them.
        let name = if field.quoted {
            &value
        } else {
            value.trim_ascii()
        };
        String::from_utf8_lossy(name).into_owned()
    };
    let mut rows: Vec<Vec<String>> = Vec::new();
    for row in header {
        if rows.is_empty() || !is_horizontal_rule(parsed.line(row)) {
            rows.push(parsed.fields(row).iter().map(read_name).collect());
        }
    }
    let mut names = rows.pop().unwrap_or_default();
    for upper in rows.iter().rev() {
        prefix_with_groups(&mut names, upper);
    }
    names
}

/// Puts before each name the cell above it. An empty cell continues the group on its left, as a
/// merged cell does, until a column has no name in either row.
fn prefix_with_groups(names: &mut Vec<String>, upper: &[String]) {
    names.resize(names.len().max(upper.len()), String::new());
    let mut group = "";
    for (column, name) in names.iter_mut().enumerate() {
        let above = upper.get(column).map_or("", |text| text.trim());
        if !above.is_empty() || name.trim().is_empty() {
            group = above;
        }
        *name = format!("{group} {}", name.trim()).trim().into();
    }
}
